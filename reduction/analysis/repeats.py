"""Judges whether repeats of one condition agree, and finds the odd one.

Repeats share their sensors' bias, so the full uncertainty would hide a real change. Two results may differ
by their scatter, by what separates their conditions, and by those biases that they do not share.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import NormalDist

from reduction.uncertainty import COVERAGE

FALSE_ALARMS = 0.01  # the share of honest groups that may be called disagreeing, over all their comparisons
# At 95 %, for what is slower than a window and so not in its scatter: the room, and the end of settling.
WANDER = 0.01  # of a result
WANDER_OF_SATURATION = 0.1  # K
OFF_SATURATION = "T_sat_error"  # compared by its size; it shows air in the loop


@dataclass(frozen=True)
class Bias:
    """What one sensor or constant adds to an estimate's uncertainty."""

    size: float  # at 95 %, in the estimate's unit
    state: Hashable  # equal for two estimates if it was the same sensor, under the same calibration
    offset: float = 0.0  # by a zero or match, as a share of the sensor's accuracy


@dataclass(frozen=True)
class Estimate:
    value: float
    scatter: float  # of the mean, at 95 %
    biases: Mapping[str, Bias] = field(default_factory=dict)  # by input


Section = Mapping[str, Estimate]  # by the keys of a Result, and "coolant_flow"; only what is valid


@dataclass(frozen=True)
class Repeat:
    """One point, as far as comparing it with others needs."""

    sections: Mapping[int, Section]  # by number
    suspect: bool = False  # its refrigerant was off saturation
    deciding: bool = False  # it was run because the repeats before it disagreed


@dataclass(frozen=True)
class Sensitivity:
    """A result goes as `of(condition)` to the power `exponent` ± `doubt`."""

    key: str
    of: Callable[[float], float]
    exponent: float
    doubt: float

    def step(self, first: float, second: float) -> float:
        return math.log(self.of(second) / self.of(first))


def _wetness(x: float) -> float:
    return 1 - x


# Wide enough for the usual correlations, from stratified flow to annular flow and for liquid alone.
_HEAT = (
    Sensitivity("G", abs, 0.5, 0.5),
    Sensitivity("x", abs, 0.4, 0.4),
    Sensitivity("x", _wetness, 0.0, 0.2),
    Sensitivity("q", abs, -0.1, 0.25),
    Sensitivity("p", abs, -0.4, 0.6),
)
_FRICTION = (
    Sensitivity("G", abs, 1.7, 0.6),
    Sensitivity("x", abs, 0.8, 0.5),
    Sensitivity("x", _wetness, 0.1, 0.2),
    Sensitivity("p", abs, -1.0, 1.0),
)
SENSITIVITIES: Mapping[str, Sequence[Sensitivity]] = {
    "h": _HEAT,
    "h_bulk": _HEAT,
    "UA": (*_HEAT, Sensitivity("coolant_flow", abs, 0.4, 0.4)),
    "dpdz_friction": _FRICTION,
    "dp": _FRICTION,
    OFF_SATURATION: (),
}
CONDITIONS = ("G", "x", "q", "p")
KINDS = (("h", "h_bulk", "UA"), ("dpdz_friction", "dp"), (OFF_SATURATION,))


@dataclass(frozen=True)
class Difference:
    """One result of the repeat `second`, less that of the earlier repeat `first`, in the result's unit."""

    first: int
    second: int
    section: int
    key: str
    values: tuple[float, float]  # as they were measured
    size: float  # once the first is moved to the second's condition
    allowed: float
    unshared: tuple[str, ...]  # the inputs that were zeroed, calibrated or replaced between the two

    @property
    def excess(self) -> float:
        """Above 1 if they disagree."""
        return abs(self.size) / self.allowed

    @property
    def share(self) -> float:
        return self.size / abs(self.values[0])

    @property
    def allowed_share(self) -> float:
        return self.allowed / abs(self.values[0])


@dataclass(frozen=True)
class Judgement:
    """Repeats are named by their index."""

    differences: tuple[Difference, ...] = ()
    odd: frozenset[int] = frozenset()  # those that are out of line; all in dispute, unless `told`
    told: bool = False
    settled: bool = False  # a deciding repeat has confirmed the others, and outvoted `odd`

    @property
    def conflicts(self) -> list[Difference]:
        """The worst first."""
        return sorted((each for each in self.differences if each.excess > 1), key=lambda each: -each.excess)

    @property
    def agree(self) -> bool:
        return not self.odd


def judge(repeats: Sequence[Repeat]) -> Judgement:
    """Compares every two of the repeats, which are in order of time."""
    pairs = list(_comparable(repeats))
    if not pairs:
        return Judgement()
    widening = NormalDist().inv_cdf(1 - FALSE_ALARMS / (2 * len(pairs))) / COVERAGE  # Bonferroni
    differences = tuple(_difference(repeats, *pair, widening) for pair in pairs)
    disputes = {(each.first, each.second) for each in differences if each.excess > 1}
    if not disputes:
        return Judgement(differences)
    if outvoted := _outvoted(repeats, differences, disputes):
        return Judgement(differences, outvoted, told=True, settled=True)
    odd = _odd(repeats, disputes)
    return Judgement(differences, odd or frozenset(n for pair in disputes for n in pair), told=bool(odd))


def compared(valid: Container[str]) -> list[str]:
    """Of each kind of result, the first that is valid."""
    return [found for keys in KINDS if (found := next((key for key in keys if key in valid), None))]


def _comparable(repeats: Sequence[Repeat]) -> Iterator[tuple[int, int, int, str]]:
    for (first, one), (second, other) in combinations(enumerate(repeats), 2):
        for number in sorted(one.sections.keys() & other.sections.keys()):
            both = one.sections[number].keys() & other.sections[number].keys()
            for key in compared(both):
                if one.sections[number][key].value:
                    yield first, second, number, key


def _difference(
    repeats: Sequence[Repeat], first: int, second: int, section: int, key: str, widening: float
) -> Difference:
    one, other = repeats[first].sections[section], repeats[second].sections[section]
    a, b = one[key], other[key]
    moved, shares = 0.0, []
    for each in SENSITIVITIES[key]:
        if each.key in one and each.key in other:
            was, now = one[each.key], other[each.key]
            if not (each.of(was.value) > 0 and each.of(now.value) > 0):
                continue
            step = each.step(was.value, now.value)
            moved += each.exponent * step
            # Two conditions that read alike may still differ, by their own scatter and unshared bias.
            hidden = _apart(was, now) / each.of(was.value)
            shares += [each.doubt * step, math.hypot(each.exponent, each.doubt / COVERAGE) * hidden]
    expected = a.value * math.exp(moved)
    level = (abs(expected) + abs(b.value)) / 2
    wander = WANDER_OF_SATURATION if key == OFF_SATURATION else WANDER * level
    allowed = widening * math.hypot(_apart(a, b), wander, wander, level * math.hypot(*shares))
    unshared = tuple(name for name, size in _unshared(a, b).items() if size > wander / 2)
    return Difference(first, second, section, key, (a.value, b.value), b.value - expected, allowed, unshared)


def _apart(one: Estimate, other: Estimate) -> float:
    """How far two estimates of one true value may lie from each other, at 95 %."""
    unshared = _unshared(one, other)
    # A shared bias weighs differently if, say, the coolant's flow was another.
    shared = [
        bias.size - other.biases[name].size for name, bias in one.biases.items() if name not in unshared
    ]
    return math.hypot(one.scatter, other.scatter, *unshared.values(), *shared)


def _unshared(one: Estimate, other: Estimate) -> dict[str, float]:
    found, none = {}, Bias(0.0, object())
    for name in {**one.biases, **other.biases}:
        a, b = one.biases.get(name, none), other.biases.get(name, none)
        if a.state != b.state:
            found[name] = math.hypot(a.size, b.size)
        elif a.offset != b.offset:
            # The sensor may have drifted by as much as the new zero took away, or not at all.
            by_zero = abs(a.offset - b.offset) * max(a.size, b.size)
            found[name] = min(math.hypot(by_zero, a.size - b.size), math.hypot(a.size, b.size))
    return found


def _odd(repeats: Sequence[Repeat], disputes: set[tuple[int, int]]) -> frozenset[int]:
    """Those that were off saturation, or else those that a majority speaks against. Empty if neither."""
    if all(repeats[a].suspect != repeats[b].suspect for a, b in disputes):
        return frozenset(n for pair in disputes for n in pair if repeats[n].suspect)
    odd: set[int] = set()
    while counts := Counter(n for pair in disputes if odd.isdisjoint(pair) for n in pair):
        most = max(counts.values())
        odd |= {n for n, count in counts.items() if count == most}
    return frozenset(odd if 2 * len(odd) < len(repeats) else ())


def _outvoted(
    repeats: Sequence[Repeat], differences: Sequence[Difference], disputes: set[tuple[int, int]]
) -> frozenset[int]:
    """The earlier repeats that the latest deciding one, and those that agree with it, overrule."""
    deciding = max((n for n, each in enumerate(repeats) if each.deciding), default=None)
    if deciding is None:
        return frozenset()
    distance = dict.fromkeys(range(len(repeats)), 0.0)
    for each in differences:
        if deciding in (each.first, each.second):
            other = each.first + each.second - deciding
            distance[other] = max(distance[other], each.excess)
    side = [deciding]
    for n in sorted(distance.keys() - {deciding}, key=distance.__getitem__):
        if not any((min(n, m), max(n, m)) in disputes for m in side):
            side.append(n)
    rest = distance.keys() - side
    sound = [n for n in rest if not repeats[n].suspect]
    if len(side) < max(2, len(sound)) or max(rest) > deciding or (sound and repeats[deciding].suspect):
        return frozenset()
    return frozenset(rest)
