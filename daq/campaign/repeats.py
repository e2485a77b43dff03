"""Finds the points that repeat a condition, judges them, and says the verdict in words."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev

from daq.campaign.records import NAMES
from daq.campaign.visits import Conditions, Visit, visits_of
from daq.dataset import Dataset
from daq.plans.condition import Condition
from reduction.analysis.repeats import OFF_SATURATION, Difference, Judgement, compared, judge

MOST_JUDGED = 100  # the latest repeats of one condition, since every two are compared
_MOST_NAMED = 3


@dataclass(frozen=True)
class Change:
    """One repeat's result against the first repeat's, as shares of that."""

    visit: Visit
    value: float  # in SI, as it was measured
    change: float  # with the difference between their conditions taken out
    allowed: float  # NaN for the first


@dataclass(frozen=True)
class Repeats:
    """The points that count at one condition, in order of time."""

    condition: Condition
    visits: tuple[Visit, ...]

    @cached_property
    def judgement(self) -> Judgement:
        return judge([visit.repeat for visit in self._judged])

    @property
    def _judged(self) -> tuple[Visit, ...]:
        return self.visits[-MOST_JUDGED:]

    @property
    def agree(self) -> bool:
        return self.judgement.agree

    @property
    def odd(self) -> list[Visit]:
        """Those that are out of line; or all that are in dispute, if `judgement.told` is false."""
        return [self._judged[n] for n in sorted(self.judgement.odd)]

    @property
    def keys(self) -> list[str]:
        """The results that were compared in the section that is held: one of heat, and one of friction."""
        own = {each.key for each in self.judgement.differences if each.section == self.visits[0].section}
        return [key for key in compared(own) if key in NAMES]

    def drift(self, key: str) -> list[Change]:
        """How a result of the section that is held has moved since the first repeat that has it."""
        section = self.visits[0].section
        own = [each for each in self.judgement.differences if (each.section, each.key) == (section, key)]
        later = [each for each in own if each.first == own[0].first]
        first = [Change(self._judged[each.first], each.values[0], 0.0, math.nan) for each in later[:1]]
        return first + [Change(self._judged[d.second], d.values[1], d.share, d.allowed_share) for d in later]

    def spread(self, key: str) -> float:
        """The standard deviation of a result over the repeats, as a share of its mean; NaN if it has none."""
        levels = [1 + each.change for each in self.drift(key)]
        return stdev(levels) / abs(fmean(levels)) if levels else math.nan

    def closest_call(self, key: str) -> Difference | None:
        """The two repeats, in any section, whose difference is largest for what is allowed."""
        own = (each for each in self.judgement.differences if each.key == key)
        return max(own, key=lambda each: each.excess, default=None)

    @property
    def verdict(self) -> str:
        """One or more sentences; empty if nothing could be compared."""
        judgement, odd = self.judgement, self.odd
        if judgement.agree:
            calls = (call for key in self.keys if (call := self.closest_call(key)))
            within = [
                f"{NAMES[d.key]} {percent(d.share)} apart ({percent(d.allowed_share)} allowed)" for d in calls
            ]
            return f"The repeats agree: {', '.join(within)}." if within else ""
        if not judgement.told:
            worst = judgement.conflicts[0]
            found = [self._against(worst.second), "Which is wrong cannot be told yet."]
        else:
            found = [self._against(n) for n in sorted(judgement.odd)[:_MOST_NAMED]]
            if len(odd) > _MOST_NAMED:
                found.append(f"{len(odd) - _MOST_NAMED} more are out of line.")
        if suspects := list(dict.fromkeys(visit.file for visit in odd if visit.repeat.suspect)):
            found.append(f"Look for air in the loop in {' and '.join(suspects[:_MOST_NAMED])}.")
        return " ".join(found)

    def _against(self, n: int) -> str:
        """How one repeat differs from the one that it conflicts with most."""
        judgement = self.judgement
        own = [each for each in judgement.conflicts if n in (each.first, each.second)]
        own.sort(key=lambda each: judgement.told and {each.first, each.second} <= judgement.odd)
        pair = own[0].first, own[0].second
        worst = {each.key: each for each in reversed(own) if (each.first, each.second) == pair}
        conflicts = [worst[key] for key in compared(worst)]
        several = len(self._judged[n].repeat.sections) > 1
        parts = [_told(each, n) + f" in section {each.section}" * several for each in conflicts]
        one, other = self._judged[n], self._judged[sum(pair) - n]
        text = f"{one.name} against {other.name}: {'; '.join(parts)}."
        unshared = list(dict.fromkeys(name for each in conflicts for name in each.unshared))
        if unshared and one.plant == other.plant and not (one.tabulated or other.tabulated):
            text += f" That allows for another zero or calibration of {', '.join(unshared)}."
        return text


def _told(difference: Difference, n: int) -> str:
    """As seen from the repeat `n`."""
    later = n == difference.second
    size, base = (
        (difference.size, difference.values[0]) if later else (-difference.size, difference.values[1])
    )
    if difference.key == OFF_SATURATION:
        side = "further from" if size > 0 else "nearer to"
        return f"the refrigerant is {abs(size):.1f} K {side} saturation ({difference.allowed:.1f} K allowed)"
    base = abs(base) or abs(size)
    side = "higher" if size > 0 else "lower"
    allowed = percent(difference.allowed / base)
    return f"{NAMES[difference.key]} is {percent(size / base)} {side} ({allowed} allowed)"


def percent(share: float) -> str:
    return f"{100 * abs(share):.{1 if abs(share) < 0.1 else 0}f} %"


def find_repeats(datasets: Sequence[Dataset]) -> list[Repeats]:
    """Each condition that has two or more steady, valid points that were not rejected. It needs no plan.

    Points of different fluids or tubes, and simulated and real ones, are never repeats of each other.
    """
    visits = [visit for visit in visits_of(datasets)[0] if visit.counts]
    known: dict[object, Conditions] = defaultdict(Conditions)
    groups: dict[tuple[object, int], list[Visit]] = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: visit.target is None):
        kind = visit.specimen, visit.simulated
        if (n := known[kind].find(visit)) is not None:
            groups[kind, n].append(visit)
        elif condition := _condition(visit):
            groups[kind, len(known[kind].all)].append(visit)
            known[kind].add(condition)
    order = {visit: n for n, visit in enumerate(visits)}
    found = [
        Repeats(known[kind].all[n], tuple(sorted(own, key=order.__getitem__)))
        for (kind, n), own in groups.items()
        if len(own) > 1
    ]
    return sorted(found, key=lambda each: order[each.visits[0]])


def _condition(visit: Visit) -> Condition:
    """What control held, or else where the rig was."""
    if visit.target and visit.distance(visit.target) <= 1:
        return visit.target
    liquid = visit.readings.get("x", 0.0) <= 0
    keys = ("G", "subcooling", "T_coolant", "T_sat") if liquid else ("G", "x", "q", "T_sat")
    found = {key: visit.readings[key] for key in keys if key in visit.readings and key in visit.tolerances}
    return found if "G" in found else {}
