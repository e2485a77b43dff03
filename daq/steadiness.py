"""Judges whether a rig is steady, by the limits and the judge that its rig file names."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from daq.renewal import Held, Renewal, deciding_channels
from daq.rig import Rig
from reduction.reducer import Reducer
from reduction.results import QUANTITIES, Result
from reduction.steadiness.detector import Verdict, Waiting
from reduction.steadiness.judges import make_detector
from reduction.steadiness.ripple import binned
from reduction.uncertainty import window_statistics

Floats = NDArray[np.float64]
Columns = Mapping[str, Floats]

UNSTABLE_FLOW = "unstable flow"
"""The refrigerant's flow swings by over ±10 %, so no mean can stand for it"""
TOO_WIDE = "swings too far to average"
"""A result of the mean readings is over half its tolerance from the mean of that result"""
LARGEST_FLOW_SWING = 0.1  # of the mean, either way; h does not follow G in proportion, nor at once
LARGEST_PARTING = 0.5  # of a result's tolerance, between the reduction of the mean and the mean reduction
_SWINGING = ("noisy", "oscillating")
_SLICES = 24  # in a window; their means keep a swing, but not the sensors' noise


@dataclass(frozen=True)
class SteadyCriterion:
    """A channel or result that must stay within a tolerance for the rig to be steady."""

    key: str
    section: int | None  # None for a channel
    tolerance: float
    relative: bool  # then the tolerance, and any span that a verdict gives, is a share of the value

    def value(self, channels: Mapping[str, float], results: tuple[Result, ...]) -> float:
        """What the detector is given: the logarithm, if the tolerance is a share."""
        if self.section is None:
            value = channels[self.key]
        else:
            # A run with subcooled liquid has no quality to wait for, and its other limits decide.
            if QUANTITIES[self.key].two_phase and results[0].values["x_eq_in"] < 0:
                return -1.0
            value = results[self.section - 1].values.get(self.key, math.nan)
        if self.relative:
            return math.log(abs(value)) if value else math.nan
        return value


def steady_criteria(rig: Rig) -> dict[str, SteadyCriterion]:
    """By the name that verdicts use: a channel's, or a result's, as "h" or with several sections "h[2]"."""
    found = {}
    count = len(rig.arrangement.sections)
    for key, limit in rig.steady_limits.items():
        if key in rig.channels:
            found[key] = SteadyCriterion(key, None, limit.size, limit.relative)
            continue
        for section in rig.sections_watching(key):
            found[key if count == 1 else f"{key}[{section}]"] = SteadyCriterion(
                key, section, limit.size, limit.relative
            )
    return found


class RecentScans:
    """Every channel's values over the last `span` seconds."""

    def __init__(self, names: tuple[str, ...], span: float) -> None:
        self._names, self._span = names, span
        self._rows: deque[tuple[float, ...]] = deque()
        self._held: deque[Held] = deque()

    def add(self, t: float, channels: Mapping[str, float], held: Held = ()) -> None:
        self._held.append(held)
        self._rows.append((t, *[channels.get(name, math.nan) for name in self._names]))
        while self._rows[0][0] <= t - self._span:
            self._rows.popleft()
            self._held.popleft()

    def held(self, count: int) -> list[Held]:
        """What was held in each of the latest `count` scans."""
        return list(self._held)[len(self._held) - count :]

    def last(self, seconds: float = math.inf) -> tuple[Floats, Columns]:
        """The times and columns of the scans that are less than `seconds` older than the latest."""
        start = self._rows[-1][0] - seconds if self._rows else 0.0
        rows = list(takewhile(lambda row: row[0] > start, reversed(self._rows)))[::-1]
        t, *columns = np.array(rows).reshape(-1, len(self._names) + 1).T.copy()
        return t, dict(zip(self._names, columns, strict=True))


class Steadiness:
    """Gives each scan its verdict, in the same way for live, replayed and batch readings.

    It owns the detector and the recent scans. Where the mean is judged, it also refuses a swing that is too
    large for the mean to stand for it. A scan that only repeats readings is not judged, and keeps the
    verdict before it.
    """

    def __init__(self, rig: Rig, reducer: Reducer) -> None:
        self._rig, self._reducer, self.criteria = rig, reducer, steady_criteria(rig)
        tolerances = {name: each.tolerance for name, each in self.criteria.items()}
        self._detector = make_detector(tolerances, rig.steady_window, rig.judge, rig.longest_window)
        self.recent = RecentScans(tuple(rig.channels), max(rig.longest_window, 3 * rig.steady_window))
        self.verdict = Verdict(False, {}, (), None)
        self.counted = False  # whether the latest scan was judged
        self._renewal = Renewal(deciding_channels(rig, reducer))
        self._checked: tuple[float, bool] | None = None
        self._refusal: Waiting | None = None

    def update(
        self, t: float, channels: Mapping[str, float], results: tuple[Result, ...], held: Held = ()
    ) -> Verdict:
        self.recent.add(t, channels, held)
        self.counted = self._renewal.counts(held)
        if not self.counted:
            return self.verdict
        values = {name: each.value(channels, results) for name, each in self.criteria.items()}
        verdict = self._detector.update(t, values)
        if self._rig.judge == "mean" and all(each.reason in _SWINGING for each in verdict.waiting):
            if (turn := (t // self._rig.steady_window, verdict.steady)) != self._checked:
                self._checked, self._refusal = turn, self._swing(verdict.window or self._rig.steady_window)
            if refusal := self._refusal:
                others = (each for each in verdict.waiting if each.name != refusal.name)
                verdict = Verdict(False, {**verdict.channels, refusal.name: False}, (refusal, *others), None)
        self.verdict = verdict
        return verdict

    def _swing(self, seconds: float) -> Waiting | None:
        """Finds a swing that cannot be averaged, in the last `seconds`."""
        t, columns = self.recent.last(seconds)
        flow, deviation, _ = window_statistics(columns[self._rig.arrangement.mass_flow])
        if flow > 0 and (swing := math.sqrt(2) * deviation / flow) > LARGEST_FLOW_SWING:
            name = next((name for name, each in self.criteria.items() if each.key == "G"), "G")
            return Waiting(name, swing, LARGEST_FLOW_SWING, UNSTABLE_FLOW)
        count = min(round(_SLICES * seconds / self._rig.steady_window), len(t))
        slices = binned(t, np.column_stack(list(columns.values())), count)
        slices = np.vstack([slices, slices.mean(axis=0)])
        sections = self._reducer.arrays(dict(zip(columns, slices.T, strict=True)))
        for name, each in self.criteria.items():
            if each.section and each.key in (values := sections[each.section - 1].values):
                parts, whole = values[each.key][:-1], values[each.key].item(-1)
                if math.isfinite(whole) and whole and np.isfinite(parts).any():
                    parting = abs(np.nanmean(parts) - whole) / (abs(whole) if each.relative else 1.0)
                    if parting > LARGEST_PARTING * each.tolerance:
                        return Waiting(name, float(parting), LARGEST_PARTING * each.tolerance, TOO_WIDE)
        return None
