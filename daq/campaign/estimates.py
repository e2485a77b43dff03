"""Splits each result's uncertainty into its own scatter and the bias of each input."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.records import Point, offsets_of
from daq.rig import Rig
from reduction.analysis.repeats import CONDITIONS, KINDS, OFF_SATURATION, Bias, Estimate, Section
from reduction.reducer import Reducer, with_log_mean_error
from reduction.results import MAIN, Result
from reduction.uncertainty import COVERAGE

ASSUMED_SCATTER = 0.05  # of a result at 95 %, for a single reading, or a table's row that states nothing
_COMPARED = tuple(key for keys in KINDS for key in keys if key in MAIN)
_KEYS = (*CONDITIONS, "T_sat", *_COMPARED)


def estimates(
    rig: Rig, reducer: Reducer, points: Sequence[Point], sensors: Sequence[Hashable]
) -> list[dict[int, Section]]:
    """Each point's sections. `sensors` is equal for two points that were read by the same sensors."""
    means = {name: np.array([p.channels.get(name, math.nan) for p in points]) for name in reducer.channels}
    found: list[dict[int, Section]] = [{} for _ in points]
    inputs = [_Inputs(rig, point, its) for point, its in zip(points, sensors, strict=True)]
    for number in range(1, len(rig.arrangement.sections) + 1):
        budgets = {key: reducer.budgets(means, key, number) for key in _KEYS}
        for n, point in enumerate(points):
            if result := next((each for each in point.results if each.section == number), None):
                sizes = {key: {name: each.item(n) for name, each in budgets[key].items()} for key in _KEYS}
                found[n][number] = _section(rig, point, result, sizes, inputs[n])
    return found


def tabulated(values: Mapping[str, float], row: Hashable) -> Section:
    """A table does not say what its rows share, so each has its whole uncertainty for itself."""
    found = {}
    for key in (key for key in _KEYS if math.isfinite(values.get(key, math.nan))):
        stated = values.get(f"U_{key}", math.nan)
        if stated > 0:
            found[key] = Estimate(values[key], 0.0, {f"U_{key}": Bias(stated, row)})
        else:
            found[key] = Estimate(values[key], ASSUMED_SCATTER * abs(values[key]) * (key in _COMPARED))
    return found


class _Inputs:
    """The state that each sensor and constant was in for one point."""

    def __init__(self, rig: Rig, point: Point, sensors: Hashable) -> None:
        self._rig, self._point, self._sensors = rig, point, sensors
        self._offsets = offsets_of(point.adjustments)
        built = rig.arrangement
        self._constants = repr((built.tube, built.inlet, built.sections, built.barometer))
        self._states: dict[str, Hashable] = {}

    def bias(self, name: str, size: float) -> Bias:
        if name not in self._states:
            channel = self._rig.channels.get(name)
            read = self._constants if channel is None else repr((channel.sensor, channel.source.instrument))
            self._states[name] = self._sensors, read
        accuracy = self.accuracy(name) if name in self._offsets else 0.0
        return Bias(size, self._states[name], self._offsets[name] / accuracy if accuracy > 0 else 0.0)

    def accuracy(self, name: str) -> float:
        stated = self._rig.arrangement.accuracies.get(name)
        return float(stated.at(self._point.channels.get(name, math.nan))) if stated else 0.0


def _section(
    rig: Rig, point: Point, result: Result, sizes: Mapping[str, Mapping[str, float]], inputs: _Inputs
) -> Section:
    values, found = result.values, {}
    # A point stores the root sum of squares of its bias and of its scatter, which allows for
    # autocorrelation. The bias can be worked out again from its means, and the rest is the scatter.
    biased = {f"U_{key}": math.hypot(*sizes[key].values()) for key in _KEYS}
    without_scatter = with_log_mean_error(replace(result, values={**values, **biased})).values
    for key in (key for key in _KEYS if math.isfinite(values.get(key, math.nan))):
        variance = values.get(f"U_{key}", math.nan) ** 2 - without_scatter[f"U_{key}"] ** 2
        if point.t > point.start and variance > -1e-6 * without_scatter[f"U_{key}"] ** 2:
            scatter = math.sqrt(max(variance, 0.0))
        else:
            scatter = ASSUMED_SCATTER * abs(values[key]) * (key in _COMPARED)
        biases = {name: inputs.bias(name, size) for name, size in sizes[key].items() if size > 0}
        found[key] = Estimate(values[key], scatter, biases)
    section = rig.arrangement.sections[result.section - 1]
    condensing = all(0 < values.get(key, math.nan) < 1 for key in ("x_in", "x_out"))
    if condensing and "T_sat" in found and math.isfinite(values.get(OFF_SATURATION, math.nan)):
        ends = [name for name in (section.inlet_temperature, section.outlet_temperature) if name]
        biases = {
            **found["T_sat"].biases,
            **{name: inputs.bias(name, inputs.accuracy(name)) for name in ends},
        }
        swing = max((COVERAGE * point.scatter.get(name, 0.0) for name in ends), default=0.0)
        found[OFF_SATURATION] = Estimate(abs(values[OFF_SATURATION]), swing, biases)
    if (flow := point.channels.get(getattr(section.source, "flow", ""), math.nan)) > 0:
        found["coolant_flow"] = Estimate(flow, 0.0)
    return found
