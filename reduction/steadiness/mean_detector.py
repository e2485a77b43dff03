"""Decides, from the past alone, whether each channel's mean is known and has stopped drifting.

A point is a mean, so ripple and noise that average out do it no harm. Windows of several lengths are tried,
with and without any ripple that was found, and the shortest that satisfies every channel is chosen.
Internally, each channel is divided by its tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from reduction.steadiness.detector import FILLING, INVALID, RELEASE, SPARSE, Pauses, Verdict, Waiting, checked
from reduction.steadiness.even_slices import EvenSlices
from reduction.steadiness.forecast import time_to_settle
from reduction.steadiness.means import SLICES, Means, Windows
from reduction.steadiness.ripple import Ripples, find_ripples
from reduction.steadiness.spans import Floats

USUAL_LONGEST, MOST_WINDOWS = 5, 20  # the longest window, in shortest ones
DOUBT, DOUBT_WHEN_STEADY = 3.0, 2.5  # standard errors that are added to a drift
COVERAGE = 2.0  # standard errors of the mean that must be within the tolerance
EVIDENT_DRIFT = 0.5  # tolerances; a smaller one is not given as the reason
SMALL_RIPPLE = 0.5  # tolerances either way; it swings by no more than one, so any part of a period will do
HIDING_RIPPLE = 5.0  # tolerances either way; a larger one could hide a drift only by a rare coincidence
HIDING_PERIOD = 0.36  # of the longest window; the rows of a plan come more slowly, and may look like a ripple
AFTER_UPSET = 0.5  # windows; a ripple that is fitted afresh could take in the start of a disturbance
RAMP = 3.0  # windows
LARGEST_RIPPLE = 20.0  # tolerances either way; more is taken for a change of condition, such as a plan makes
# A ripple shows only once it has repeated, and until then its falling side can hide a rising drift. So in the
# first windows all of the past must pass, and in the very first it must be clearly flat.
YOUNG, VERY_YOUNG, CLEARLY_FLAT = 4.0, 2.0, 0.3


class MeanDetector:
    """Judges channels against `tolerances`: the most that each mean may drift in `window` seconds.

    It keeps `longest` seconds of the past, and judges once in each 24th of a window.
    """

    def __init__(self, tolerances: Mapping[str, float], window: float, longest: float | None = None) -> None:
        self._names, self._tolerances = tuple(tolerances), checked(tolerances, window)
        self._window, self._width = window, window / SLICES
        self._windows = Windows(int((longest or USUAL_LONGEST * window) / self._width + 1e-6))
        self.reset()

    def reset(self) -> None:
        """Forgets everything: a whole window must pass before anything is steady."""
        self._pauses = Pauses(self._window)
        self._restart(FILLING)

    def _restart(self, cause: str) -> None:
        self._cause = cause
        self._slices = EvenSlices(self._tolerances, self._width, self._windows.lengths[-1])
        self._steady: np.ndarray = np.zeros(len(self._names), dtype=bool)
        self._settled = np.zeros(len(self._names))  # slices for which each has been steady
        self._barred = np.zeros(len(self._names))  # slices for which each may not be
        self._verdict = Verdict(False, {}, (), None)

    def update(self, t: float, values: Mapping[str, float]) -> Verdict:
        """Takes the scan at `t` seconds. A channel that is missing or not finite is invalid."""
        if cause := self._pauses.cause_to_restart(float(t)):
            self._restart(cause)
        if not math.isfinite(t):
            self._judge(0.0)
        elif self._slices.add(
            t, [values.get(name, math.nan) for name in self._names], self._pauses.few_samples
        ):
            self._judge(t)
        return self._verdict

    def _judge(self, t: float) -> None:
        levels, lengths = self._slices.levels, self._windows.lengths[:, None]
        ages = (t - self._slices.valid_since) / self._width + 1e-6  # in slices
        ripples = find_ripples(levels, ages)
        # A ripple's edge may come a slice early or late.
        slack = np.abs(np.diff(ripples.wave[-4:], axis=0)).max(axis=0)
        means = self._windows.measure(np.hstack([levels, levels - ripples.wave]), np.append(0 * slack, slack))
        allowed = self._allowed(ages, ripples, means)
        strictness = np.tile(np.where(ages < min(VERY_YOUNG * SLICES, lengths[-1]), CLEARLY_FLAT, 1.0), 2)

        small = ripples.sure & (ripples.size > 0) & (ripples.size <= SMALL_RIPPLE)
        lately = np.maximum.accumulate(means.drift - DOUBT * means.drift_error)
        lately[:, : len(ages)] *= ripples.size == 0
        others = np.maximum.reduce([COVERAGE * means.mean_error, means.step, means.wander, lately])

        def scores(doubt: float, room: Floats | float) -> Floats:
            """By length and channel; at most 1 where that window passes."""
            drift = np.maximum(means.drift / room + doubt * means.drift_error / np.maximum(room, 1), others)
            plain, smoothed = np.hsplit(np.where(allowed, drift, math.inf), 2)
            found: Floats = np.where(small, np.maximum(plain, smoothed), np.minimum(plain, smoothed))
            return found

        strict = scores(DOUBT, strictness)
        held = np.where(self._steady, scores(DOUBT_WHEN_STEADY, RELEASE), strict)
        passes = held.min(axis=0) <= 1
        self._barred = np.where(~passes & (self._settled >= SLICES), AFTER_UPSET * SLICES, self._barred - 1)
        self._steady = passes & (self._barred <= 0)
        self._settled = (self._settled + 1) * self._steady
        chosen = self._choose(strict, held if self._verdict.steady else strict)
        if self._steady.all() and not self._verdict.steady:  # they must also be steady over the same window
            self._steady = strict[chosen] <= 1
        elif self._steady.all():
            self._steady = held[chosen] <= 1
        if (ages >= SLICES).any():
            self._cause = FILLING

        channels = dict(zip(self._names, self._steady.tolist(), strict=True))
        if self._steady.all():
            window = self._whole_periods(lengths.item(chosen), ripples)
            self._verdict = Verdict(True, channels, (), 0.0, window)
            return
        best = strict.min(axis=0)
        order = sorted(np.flatnonzero(~self._steady).tolist(), key=lambda i: (ages[i] >= 0, -best[i]))
        waiting, waits = zip(*(self._why(i, ages[i], means, ripples) for i in order), strict=True)
        self._verdict = Verdict(False, channels, waiting, None if None in waits else max(waits))

    def _allowed(self, ages: Floats, ripples: Ripples, means: Means) -> np.ndarray:
        """The windows that may be used: by length, for each channel as it is and then without its ripple."""
        lengths = self._windows.lengths
        full = lengths[:, None] <= ages
        longest_full = full & ~np.vstack([full[1:], np.zeros_like(full[:1])])
        usable = np.where(ages < YOUNG * SLICES, longest_full, full)
        real = (ripples.size > 0) & (ripples.size < LARGEST_RIPPLE)
        large = real & (ripples.size > SMALL_RIPPLE)
        period = np.where(real, ripples.period, 1.0)
        periods = np.maximum(np.ceil(SLICES / period - 0.05), np.where(ripples.sure, 1, 2))
        whole = lengths[:, None] >= periods * period - 1
        fading = large & ripples.fading & ~self._steady
        # With its ripple taken out, a channel may show one steady ramp, in short windows and long ones alike.
        drifts = means.drift[lengths <= RAMP * SLICES, len(ages) :]
        ramp = drifts.min(axis=0) > np.maximum(drifts.max(axis=0) / 2, 1.0)
        hiding = real & (ramp | large & ripples.sure & ~fading)
        hiding &= (ripples.size < HIDING_RIPPLE) & (period < HIDING_PERIOD * lengths[-1])
        plain = ~hiding & ~(fading & (lengths[:, None] > SLICES))
        smoothed = ~fading & np.where(large, whole, real & ripples.sure)
        return np.hstack([usable & plain, usable & smoothed])

    @staticmethod
    def _choose(strict: Floats, lenient: Floats) -> int:
        """The shortest window in which every channel passes, or else the one that comes nearest."""
        passing = (strict <= 1).all(axis=1)
        return int(passing.argmax() if passing.any() else lenient.max(axis=1).argmin())

    def _whole_periods(self, length: int, ripples: Ripples) -> float:
        """In seconds: as many periods of the largest ripple as fit, unless that leaves too little."""
        sizes = np.where(ripples.size < LARGEST_RIPPLE, ripples.size, 0.0)
        period = ripples.period[sizes.argmax()]
        whole = (length + 1) // period * period if sizes.any() else 0.0
        return float(min(max(whole, SLICES), length) if whole >= 0.95 * SLICES else length) * self._width

    def _why(self, i: int, age: float, means: Means, ripples: Ripples) -> tuple[Waiting, float | None]:
        """Why a channel is not steady, and in how many seconds it should be."""
        name, tolerance = self._names[i], self._tolerances.item(i)
        if age < 0:
            return Waiting(name, math.nan, tolerance, INVALID), None
        real = bool(ripples.sure[i] and 0 < ripples.size[i] < LARGEST_RIPPLE)
        column = i + real * len(self._names)
        drift, error = means.drift[:, column], means.drift_error[:, column]
        if age < SLICES:
            wait = None if self._cause == SPARSE else float(SLICES - age) * self._width
            return Waiting(name, drift.item(0) * tolerance, tolerance, self._cause), wait
        full = self._windows.lengths <= age
        moved = np.maximum(means.step[:, column], means.wander[:, column])
        evident = np.flatnonzero(full & (drift > np.maximum(DOUBT * error, EVIDENT_DRIFT)))
        if evident.size and (evident[0] == 0 or moved[evident[0]] <= 1):
            recent = (self._slices.levels[:, i] - real * ripples.wave[:, i])[-SLICES:]
            wait = time_to_settle(
                np.linspace(0, self._window, SLICES, endpoint=False), recent, (), self._window
            )
            return Waiting(name, drift.item(evident[0]) * tolerance, tolerance, "drifting"), wait
        if moved[0] > 1:
            return Waiting(name, moved.item(0) * tolerance, tolerance, "moving"), None
        if real and ripples.size[i] > SMALL_RIPPLE:
            return Waiting(name, 2 * ripples.size.item(i) * tolerance, tolerance, "oscillating"), None
        doubt = float((drift + DOUBT * error)[full].min())
        return Waiting(name, doubt * tolerance, tolerance, "noisy" if doubt > 1 else FILLING), None
