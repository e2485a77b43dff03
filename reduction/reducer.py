"""Readings to results: one scan, many rows, or the mean of a window. All three run the same chain."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from reduction.arrangement import Arrangement
from reduction.balances.chain import Chain, FluidTraits
from reduction.balances.perturber import Perturber
from reduction.balances.program import Program
from reduction.errors import ReductionError
from reduction.inputs import Inputs, properties
from reduction.properties import Coolant, Fluid
from reduction.reasons import unreadable
from reduction.results import Contribution, Result, ResultArrays
from reduction.section_outputs import section_outputs
from reduction.terms import Term
from reduction.uncertainty import COVERAGE, Floats, contributions, window_statistics

_NONE: Mapping[str, str] = MappingProxyType({})
_CHUNK = 12_000  # numbers in one perturbed array: a chunk's work then stays in the processor's cache
_PATCHY = 0.1  # share of a window that is invalid


class Reducer:
    """Reduces one rig's readings. It keeps no state between calls, and is thread-safe.

    A row's results depend on that row alone. Each is a finite number, or else NaN with the reason for that;
    a fault makes invalid only what depends on it. A channel that is absent counts as invalid.
    """

    def __init__(self, arrangement: Arrangement) -> None:
        self.arrangement = arrangement
        self.fluid = Fluid(arrangement.fluid)
        self._properties = properties(self.fluid, Coolant(arrangement.coolant))
        self._chain = Chain(arrangement, FluidTraits.of(self.fluid, arrangement.friction, arrangement.tube))
        self._sections = [section_outputs(section) for section in self._chain.sections]
        self._program = Program(step for section in self._sections for step in section.steps)
        self._perturber = Perturber(self._chain.inputs)
        self.channels: tuple[str, ...] = self._perturber.channels
        self.warnings: tuple[str, ...] = (*self.fluid.warnings, *self._accuracy_warnings())

    def scan(self, readings: Mapping[str, float], reasons: Mapping[str, str] = _NONE) -> tuple[Result, ...]:
        """`reasons` says why a channel is invalid, and is passed on to the results that it makes invalid."""
        return _results(self._reduce(self._column(readings, reasons)), 0, reasons)

    def scans(
        self, rows: Sequence[tuple[Mapping[str, float], Mapping[str, str]]]
    ) -> Iterator[tuple[Result, ...]]:
        """What `scan` gives for each row's readings and reasons, but much sooner."""
        table = np.hstack([self._column(*row) for row in rows])
        sections = self.arrays(dict(zip(self.channels, table, strict=True)))
        return (_results(sections, i, reasons) for i, (_, reasons) in enumerate(rows))

    def arrays(self, readings: Mapping[str, ArrayLike]) -> tuple[ResultArrays, ...]:
        """A single number stands for the same reading in every row."""
        columns = self._columns(readings)
        rows, step = len(columns[0]), max(64, _CHUNK // (len(self._perturber.uncertain) + 1))
        whole = [_resized(section, rows) for section in self._reduce(self._column({}))]
        for start in range(0, rows, step):
            chunk = slice(start, start + step)
            parts = self._reduce(np.array([column[chunk] for column in columns]))
            for section, part in zip(whole, parts, strict=True):
                _fill(section, part, chunk)
        return tuple(whole)

    def point(
        self, window: Mapping[str, ArrayLike], reasons: Mapping[str, str] = _NONE
    ) -> tuple[Result, ...]:
        """The reduction of the channels' means.

        Each uncertainty gains that result's own scatter, and the error that the log-mean leaves in it.
        """
        table = np.array(self._columns(window))
        readable = self._perturber.readable(table)
        columns = dict(zip(self.channels, np.where(readable, table, math.nan), strict=True))
        means = {name: window_statistics(column)[0] for name, column in columns.items()}
        lost = {name: reason for name, reason in reasons.items() if math.isnan(means.get(name, 0.0))}
        valid = readable.sum(axis=1) / max(1, table.shape[1])
        flags = ("patchy_window",) if any(0 < share < 1 - _PATCHY for share in valid) else ()
        found = []
        for mean, series in zip(self.scan(means, lost), self.arrays(columns), strict=True):
            mean = with_log_mean_error(_with_scatter(mean, series))
            found.append(dataclasses.replace(mean, flags=mean.flags + flags))
        return tuple(found)

    def budget(
        self, readings: Mapping[str, float], key: str = "h", section: int = 1, place: int | None = None
    ) -> list[Contribution]:
        """What each input adds to a result's uncertainty, the largest first. Empty if it is invalid.

        `place` chooses a local result, by its index in the section's profile.
        """
        if not 1 <= section <= len(self._sections):
            raise ReductionError(f"There is no section {section}: this rig has {len(self._sections)}.")
        outputs, result = self._sections[section - 1], self.scan(readings)[section - 1]
        if place is not None:
            if not 0 <= place < len(outputs.along):
                raise ReductionError(f"Section {section} has no local results at such a place.")
            outputs, result = outputs.along[place], result.profile[place]
        if key not in outputs.main and key in self.arrangement.formulas:
            return formula_budget(self.arrangement, key, readings)
        if key not in outputs.main:
            raise ReductionError(f"{key!r} has no uncertainty budget. Choose from {', '.join(outputs.main)}.")
        if not result.values[f"U_{key}"] > 0:
            return []
        return _budget(outputs.main[key], self._perturber, readings, self._properties)

    def budgets(
        self, readings: Mapping[str, ArrayLike], key: str, section: int, place: int | None = None
    ) -> dict[str, Floats]:
        """By input, the uncertainty that it alone gives in each row, even where the result is invalid."""
        outputs = self._sections[section - 1]
        term = (outputs if place is None else outputs.along[place]).main[key]
        sizes = _sizes(term, self._perturber, np.array(self._columns(readings)), self._properties)
        return dict(zip(self._perturber.uncertain, sizes, strict=True))

    def _reduce(self, readings: Floats) -> list[ResultArrays]:
        shape = (len(self._perturber.uncertain) + 1, readings.shape[1])
        with np.errstate(all="ignore"):
            found = iter(self._program(self._perturber(readings) | self._properties, small=shape[1] == 1))
            return [section.gather(found, shape) for section in self._sections]

    def _column(self, readings: Mapping[str, float], reasons: Mapping[str, str] = _NONE) -> Floats:
        values = [math.nan if name in reasons else readings.get(name, math.nan) for name in self.channels]
        return np.array(values, dtype=float)[:, None]

    def _columns(self, readings: Mapping[str, ArrayLike]) -> list[Floats]:
        columns = {}
        for name in self.channels:
            try:
                columns[name] = np.asarray(readings.get(name, math.nan), dtype=float)
            except (TypeError, ValueError):
                raise ReductionError(f"{name} holds something other than numbers; NaN marks a gap.") from None
            if columns[name].ndim > 1:
                raise ReductionError(f"{name} has {columns[name].ndim} dimensions; give one value a row.")
        lengths = {name: len(column) for name, column in columns.items() if column.ndim}
        if len(set(lengths.values())) > 1:
            short, long = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
            raise ReductionError(
                f"{short} has {lengths[short]} rows and {long} has {lengths[long]}; make them equal."
            )
        rows = max(lengths.values()) if lengths else max(map(np.size, readings.values()), default=1)
        return [np.broadcast_to(column, rows) for column in columns.values()]

    def _accuracy_warnings(self) -> tuple[str, ...]:
        inputs = self._chain.inputs
        bare = [name for name in self.channels if name in inputs.needed and name not in inputs.uncertain]
        if not bare:
            return ()
        return (f"No accuracy is given for {', '.join(bare)}, so the uncertainties leave their errors out.",)


def formula_budget(rig: Arrangement, channel: str, readings: Mapping[str, float]) -> list[Contribution]:
    """What each input adds to a formula channel's uncertainty, which is their root sum of squares."""
    inputs = Inputs(rig.accuracies, rig.gauge, rig.barometer, rig.ambient, rig.formulas, rig.junctions)
    term = inputs.reading(channel)
    return _budget(term, Perturber(inputs), readings, {})


def _budget(
    term: Term, perturber: Perturber, readings: Mapping[str, float], fluids: Mapping[str, object]
) -> list[Contribution]:
    column = np.array([[readings.get(name, math.nan)] for name in perturber.channels], dtype=float)
    sizes = _sizes(term, perturber, column, fluids)[:, 0].tolist()
    total = math.hypot(*sizes) or math.nan
    parts = [
        Contribution(n, size, (size / total) ** 2) for n, size in zip(perturber.uncertain, sizes, strict=True)
    ]
    return sorted((part for part in parts if part.share > 1e-9), key=lambda part: -part.share)


def _sizes(term: Term, perturber: Perturber, table: Floats, fluids: Mapping[str, object]) -> Floats:
    with np.errstate(all="ignore"):
        (perturbed,) = Program([term.step])({**perturber(table), **fluids})
        return np.abs(
            contributions(np.broadcast_to(perturbed, (len(perturber.uncertain) + 1, table.shape[1])))
        )


def _results(sections: Sequence[ResultArrays], row: int, reasons: Mapping[str, str]) -> tuple[Result, ...]:
    told = {unreadable(name): f"{name}: {reason}" for name, reason in reasons.items()}
    return tuple(_retold(section.row(row), told) if told else section.row(row) for section in sections)


def _retold(result: Result, told: Mapping[str, str]) -> Result:
    reasons = {key: told.get(why, why) for key, why in result.reasons.items()}
    return dataclasses.replace(
        result, reasons=reasons, profile=tuple(_retold(r, told) for r in result.profile)
    )


def _with_scatter(mean: Result, series: ResultArrays) -> Result:
    values = dict(mean.values)
    for key in [key for key in values if f"U_{key}" in values]:
        scatter = window_statistics(series.values[key])[2]
        values[f"U_{key}"] = math.hypot(values[f"U_{key}"], 0.0 if math.isnan(scatter) else scatter)
    return dataclasses.replace(
        mean, values=values, profile=tuple(map(_with_scatter, mean.profile, series.profile))
    )


def with_log_mean_error(result: Result) -> Result:
    """Widens the uncertainties by the error that the log-mean difference leaves, as a point's are."""
    values = dict(result.values)
    if math.isnan(share := values.get("log_mean_error", math.nan)):
        return result
    errors = {key: values[key] * share / (1 + share) for key in ("h", "h_bulk")}
    for key, error in (errors | {"T_wall": share * values["q"] / values["h"]}).items():
        # An error that is known and left in counts as one standard deviation, so that U stays the
        # 95 % multiple of the root-mean-square error.
        values[f"U_{key}"] = math.hypot(values[f"U_{key}"], COVERAGE * error)
    return dataclasses.replace(result, values=values)


def _resized(section: ResultArrays, rows: int) -> ResultArrays:
    return dataclasses.replace(
        section,
        values={key: np.empty(rows) for key in section.values},
        flags={code: np.empty(rows, dtype=bool) for code in section.flags},
        faults=np.empty((len(section.faults), rows), dtype=np.uint8),
        profile=tuple(_resized(place, rows) for place in section.profile),
    )


def _fill(whole: ResultArrays, part: ResultArrays, rows: slice) -> None:
    for key, column in part.values.items():
        whole.values[key][rows] = column
    for code, raised in part.flags.items():
        whole.flags[code][rows] = raised
    whole.faults[:, rows] = part.faults
    for place, its_part in zip(whole.profile, part.profile, strict=True):
        _fill(place, its_part, rows)
