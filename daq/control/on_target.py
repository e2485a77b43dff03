"""Judges whether the rig is on target, and for how long it has been."""

from __future__ import annotations

import math
from collections import deque
from itertools import takewhile

import numpy as np

from daq.control.filters import FirstOrderLag, Smooth
from daq.control.observation import Observation, cooled_area, held_section
from daq.plans.condition import Condition
from daq.records import Scan
from daq.rig import Rig
from daq.rig.settings import Tolerance
from reduction.steadiness.ripple import binned

SMOOTHING = 1 / 30  # of the window
GLANCE = 1 / 4  # of the window: the mean that is judged while the rig is not steady
JUDGEMENTS = 24  # of a mean, in a window
BLOCKS = 6  # whose scatter gives the doubt of a mean
MOST_DOUBT = 0.4  # of a tolerance, so that noise never puts a target out of reach
COOLANT_FLOW_TOLERANCE = 0.02  # a share of the target; the rig file has no key for it


def tolerances_at(values: Condition, tolerance: Tolerance) -> dict[str, float]:
    """How far each quantity may be from these values, in SI. A pressure is judged by its T_sat."""
    shares = {"G": tolerance.G, "q": tolerance.q, "coolant_flow": COOLANT_FLOW_TOLERANCE}
    found = {key: share * abs(values[key]) for key, share in shares.items() if values.get(key)}
    return found | {"x": tolerance.x} | dict.fromkeys(("T_sat", "T_coolant", "subcooling"), tolerance.T_sat)


class OnTargetCheck:
    """Where the signal is judged, it must stay on target. Where the mean is, the point's own mean must be."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._smooth: dict[str, Smooth] = {}
        # The reduced quality answers a heater at once, and the refrigerant only after its lag.
        electric = rig.arrangement.inlet.electric
        self._heater_lag = FirstOrderLag(rig.control.inlet.heater_lag) if electric else None
        self._x_felt = math.nan
        self.readings: dict[str, float] = {}  # by the keys of a target
        self.misses: list[str] = []
        self.too_high: list[str] = []  # the misses that lie above their targets
        self.since = math.inf
        self.whole_window = False  # has been on target, so a steady rig may be captured
        self._errors: deque[list[float]] = deque()  # each scan's time, then its errors in tolerances
        self._due, self._covered = -math.inf, 0.0

    def track(self, seen: Observation, dt: float) -> None:
        rig = self._rig
        readings = {
            "G": seen.flow / rig.arrangement.tube.flow_area,
            "x": seen.x,
            "subcooling": seen.subcooling,
            "q": seen.Q / cooled_area(rig, held_section(rig)),
            "T_coolant": seen.T_coolant,
            "T_sat": seen.T_sat,
            "p": seen.p,
            "coolant_flow": seen.coolant_flow,
        }
        self.readings = {
            key: self._smooth.setdefault(key, Smooth(SMOOTHING * rig.steady_window)).update(value, dt)
            for key, value in readings.items()
        }
        x = self.readings["x"]
        self._x_felt = self._heater_lag.update(x, dt) if self._heater_lag else x

    def restart(self) -> None:
        self.misses, self.since, self.whole_window, self._due = [], math.inf, False, -math.inf
        self.too_high = []
        self._errors.clear()

    def judge(self, scan: Scan, target: Condition, T_sat: float) -> None:
        """Finds which targets are missed. `T_sat` is the condition's, even if that gives a pressure."""
        readings, tolerances = self.readings, tolerances_at(target, self._rig.control.tolerance)
        errors = {
            key: (readings["T_sat"] - T_sat) / tolerances["T_sat"]
            if key == "p"
            else (readings[key] - value) / tolerances[key]
            for key, value in target.items()
        }
        felt = [(self._x_felt - target["x"]) / tolerances["x"]] if "x" in target else []
        if self._rig.judge == "signal":
            signed = [*errors.values(), *felt]
            sizes = [abs(error) for error in signed]
        elif (means := self._means(scan, [*errors.values(), *felt])) is None:
            return
        else:
            signed, sizes = means
        missed: dict[str, float] = {}
        for key, error, size in zip([*errors, "x"], signed, sizes, strict=False):
            if not size <= 1:
                missed.setdefault(key, error)
        self.misses, self.too_high = list(missed), [key for key, error in missed.items() if error > 0]
        self.since = math.inf if self.misses else min(self.since, scan.t)
        if self._rig.judge == "signal":
            self.whole_window = scan.t - self.since >= self._rig.steady_window
        else:
            self.whole_window = not self.misses and 0 < scan.verdict.window <= scan.t - self._errors[0][0]

    def _means(self, scan: Scan, errors: list[float]) -> tuple[list[float], list[float]] | None:
        """Each mean error, and its size; or None if the last answer stands.

        Its doubt counts against a point, but in favour of a rig that is still settling.
        """
        t, window, past = scan.t, scan.verdict.window, self._errors
        past.append([t, *errors])
        while len(past) > 1 and past[1][0] <= t - self._rig.longest_window:
            past.popleft()
        if t < self._due and window == self._covered:
            return None
        self._due, self._covered = t + self._rig.steady_window / JUDGEMENTS, window
        start = t - (window or GLANCE * self._rig.steady_window)
        table = np.array(list(takewhile(lambda row: row[0] > start, reversed(past)))[::-1])
        blocks = binned(table[:, 0], table[:, 1:], BLOCKS)
        doubt = 2 * np.sqrt(np.mean(np.diff(blocks, 2, axis=0) ** 2, axis=0) / (6 * BLOCKS))
        doubt = np.minimum(doubt, MOST_DOUBT) if window else -np.minimum(doubt, 1.0)
        means = blocks.mean(axis=0)
        return means.tolist(), (np.abs(means) + doubt).tolist()
