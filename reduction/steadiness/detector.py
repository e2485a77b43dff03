"""Decides, scan by scan and from the past alone, whether a rig is steady.

A channel is steady when it has stayed within its tolerance for a whole window. Noise and single glitches do
not count. Samples are pooled into slices of the window, so neither memory nor the work for a scan grows with
the sampling rate. Internally, each channel is divided by its tolerance.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from reduction.errors import ReductionError
from reduction.steadiness.forecast import time_to_settle
from reduction.steadiness.slices import CHANGES, GLITCHES, HIGH, LOW, MEAN, SQUARES, Slices
from reduction.steadiness.spans import Floats, measure_spans, swing

RELEASE = 1.25  # a steady channel stays so until it spans this many tolerances
MEDIAN_OF = 5  # so one or two wild samples are a glitch, and three are a step
NOISE_BAND = 3.5  # standard deviations of noise, within which a sample is neither a glitch nor a step
GLITCH_SHARE = 0.1  # of the samples in a window; any more are no longer lone
LOPSIDED = 3.0  # so many times further to one side of the mean than to the other is a step
GAP_SHARE = 1 / 6  # of the window; a shorter pause is never a gap
GAP_INTERVALS = 3  # nor is one of this many usual intervals
FEW_SAMPLES = 8  # in a window; among no more than this, a glitch cannot be told from a change
FORECASTS = 24  # in a window
LARGEST = 1e100  # tolerances; beyond this a square would overflow

MOVEMENTS = ("drifting", "moving", "oscillating", "jumped", "noisy", "spiking")
"""
drifting: The fitted slope, over one window, is more than the tolerance
moving: Running means over a sixth of the window differ by more than the tolerance
oscillating: A sine in the readings is more than the tolerance from peak to peak. Look at the loops and baths
jumped: The median of five samples left the window's mean by more than the tolerance, and more than noise can
noisy: One standard deviation of noise is more than the tolerance. Reduce the noise, or widen the tolerance
spiking: Over a tenth of the samples are glitches, or the latest one is. Check the wiring
"""
INVALID = "invalid"
"""There is no valid reading. See the channel's own reason"""
FILLING = "filling the window"
"""Less than a window has passed since the start, or since an invalid reading"""
GAP = "gap in the data"
"""A pause was over a sixth of the window and three usual intervals, or over half the window"""
SPARSE = "too few samples in the window"
"""They are over half a window apart. Lengthen the window"""


@dataclass(frozen=True)
class Waiting:
    """A channel that is not steady yet. `span` is how far it moved, in the unit of `limit`, or NaN."""

    name: str
    span: float
    limit: float  # the tolerance, under its name in JSON
    reason: str


@dataclass(frozen=True)
class Verdict:
    steady: bool
    channels: Mapping[str, bool]
    waiting: tuple[Waiting, ...]  # worst first
    steady_in: float | None  # seconds; 0 when steady, None when it cannot be forecast
    window: float = 0.0  # when steady: over how many seconds, and so what a point should cover


def checked(tolerances: Mapping[str, float], window: float) -> Floats:
    """The tolerances as an array. Refuses any of them, or a window, that is not above zero."""
    if not 0 < window < math.inf:
        raise ReductionError(f"The steadiness window is {window:g} s. Give a time above zero.")
    for name, tolerance in tolerances.items():
        if not 0 < tolerance < LARGEST:
            raise ReductionError(f"The tolerance of {name} is {tolerance:g}. Give one above zero.")
    return np.array(list(tolerances.values()), dtype=float)


class Pauses:
    """Notices a pause between scans that is too long for the scans before it to count."""

    def __init__(self, window: float) -> None:
        self._window, self._last_t = window, math.nan
        self._intervals: deque[float] = deque(maxlen=9)

    @property
    def few_samples(self) -> bool:
        """Whether the scans come so slowly that a window holds only a few, as in some logger files."""
        longest, intervals = self._window / FEW_SAMPLES, self._intervals
        return bool(intervals) and intervals[-1] >= longest and median(intervals) >= longest

    def cause_to_restart(self, t: float) -> str | None:
        interval, self._last_t, cause = t - self._last_t, t, None
        if not 0 <= interval < math.inf:
            cause = FILLING
        elif interval > GAP_SHARE * self._window:
            usual = median(self._intervals) if self._intervals else 0.0
            if interval > min(GAP_INTERVALS * usual, self._window / 2):
                cause = SPARSE if usual > self._window / 2 else GAP
        if interval > 0:
            self._intervals.append(interval)
        return cause


class Detector:
    """Judges channels against `tolerances`: the most that each may move in `window` seconds."""

    def __init__(self, tolerances: Mapping[str, float], window: float) -> None:
        self._names, self._tolerances = tuple(tolerances), checked(tolerances, window)
        self._window = window
        self.reset()

    def reset(self) -> None:
        """Forget everything: a whole window must pass before anything is steady."""
        self._pauses = Pauses(self._window)
        self._restart(FILLING)

    def _restart(self, cause: str) -> None:
        count = len(self._names)
        self._cause = cause
        self._slices = Slices(count, self._window)
        self._recent = np.zeros((MEDIAN_OF, count))
        self._turn = 0
        self._valid = np.zeros(count, dtype=bool)
        self._valid_since = np.full(count, math.inf)
        self._steady = np.zeros(count, dtype=bool)
        self._mean = np.zeros(count)
        self._gate = np.ones(count)  # a sample further than this from its neighbours is not noise
        self._spans: deque[tuple[float, list[float]]] = deque(maxlen=FORECASTS + 1)
        self._due: dict[int, float | None] = {}
        self._verdict = Verdict(False, {}, (), None)

    def update(self, t: float, values: Mapping[str, float]) -> Verdict:
        """Take the scan at `t` seconds. A channel that is missing or not finite is invalid."""
        t = float(t)
        if cause := self._pauses.cause_to_restart(t):
            self._restart(cause)
        level = np.array([values.get(name, math.nan) for name in self._names], dtype=float)
        valid = np.abs(level) < self._tolerances * (LARGEST if math.isfinite(t) else 0.0)
        level = np.where(valid, level, 0.0) / self._tolerances
        changed = self._track_validity(t, level, valid)

        self._recent[self._turn] = level
        self._turn = (self._turn + 1) % MEDIAN_OF
        middle = np.sort(self._recent, axis=0)[MEDIAN_OF // 2]
        glitch = np.abs(level - middle) > self._gate
        opened = self._slices.add(t, np.where(glitch, middle, level), middle, glitch)

        jumped = (self._steady & (np.abs(middle - self._mean) > RELEASE * self._gate)).any()
        if opened or changed or jumped:
            self._judge(t, glitch)
        return self._verdict

    def _track_validity(self, t: float, level: Floats, valid: np.ndarray) -> bool:
        """Start a channel's window afresh when it becomes valid. True if any has come or gone."""
        changed = (valid != self._valid).nonzero()[0]
        for channel in changed:
            self._valid_since[channel] = t if valid[channel] else math.inf
            self._recent[:, channel] = level[channel]
            self._slices.restart(channel, level[channel])
        self._valid = valid
        return bool(changed.size)

    def _measure(self) -> Floats:
        """A row for each of MOVEMENTS, in tolerances."""
        times, counts, cells = self._slices.view()
        movements = np.zeros((len(MOVEMENTS), len(self._names)))
        if len(times) < 2:
            return movements
        spans = measure_spans(times, cells[MEAN], self._window)
        samples = counts.sum()
        changes = cells[CHANGES, 1:].sum(axis=1) / (2 * counts[1:].sum())
        noise = np.sqrt(changes[0])
        self._mean = spans.mean
        self._gate = (NOISE_BAND * noise).clip(1.0, NOISE_BAND)
        above, below = cells[HIGH].max(axis=0) - spans.mean, spans.mean - cells[LOW].min(axis=0)
        movements[0] = spans.drift + spans.doubt
        movements[1] = spans.wander + spans.doubt
        movements[2] = swing(spans.variance + cells[SQUARES].sum(axis=0) / samples, changes, samples)
        movements[3] = np.maximum(above, below) / self._gate
        movements[4] = noise
        movements[5] = cells[GLITCHES].sum(axis=0) / max(1.0, GLITCH_SHARE * samples)
        return movements

    def _judge(self, t: float, glitch: np.ndarray) -> None:
        movements = self._measure()
        worst = movements.max(axis=0)
        full = t - self._valid_since >= self._window
        # A wild sample may be the first of a step, so steadiness never begins on one.
        self._steady = full & np.where(self._steady, worst <= RELEASE, (worst <= 1.0) & ~glitch)
        if full.any():
            self._cause = FILLING
        channels = dict(zip(self._names, self._steady.tolist(), strict=True))
        unsteady = (~self._steady).nonzero()[0].tolist()

        sizes = np.where(worst > 1.0, movements[:-1].max(axis=0), worst).tolist()
        if not self._spans or t - self._spans[-1][0] >= self._window / FORECASTS:
            self._spans.append((t, movements[:3].max(axis=0).tolist()))
            self._due.clear()
        kinds, excess, filled = movements.argmax(axis=0).tolist(), worst.tolist(), full.tolist()
        valid, tolerances = self._valid.tolist(), self._tolerances.tolist()
        waiting, due = [], []
        for i in sorted(unsteady, key=lambda i: (valid[i], -excess[i])):
            if not valid[i]:
                reason = INVALID
            elif excess[i] > 1.0:
                reason = MOVEMENTS[kinds[i]]
                if reason == "oscillating" and self._is_lopsided(i):
                    reason = "jumped"
            else:
                reason = "spiking" if filled[i] else self._cause
            span = sizes[i] * tolerances[i] if valid[i] else math.nan
            waiting.append(Waiting(self._names[i], span, tolerances[i], reason))
            due.append(None if reason in (INVALID, SPARSE) else self._due_at(t, i, moving=excess[i] > 1.0))
        known = [when for when in due if when is not None]
        steady_in = max([t, *known]) - t if len(known) == len(due) else None
        self._verdict = Verdict(
            not waiting, channels, tuple(waiting), steady_in, 0.0 if waiting else self._window
        )

    def _is_lopsided(self, channel: int) -> bool:
        """Whether the channel strays to one side of its mean only.

        A step near an end of the window does so. Otherwise it would look like part of a sine.
        """
        cells, mean = self._slices.view()[2][:, :, channel], self._mean[channel]
        near, far = sorted((cells[HIGH].max() - mean, mean - cells[LOW].min()))
        return bool(far > max(LOPSIDED * near, self._gate[channel]))

    def _due_at(self, t: float, channel: int, *, moving: bool) -> float | None:
        """When the channel should be steady."""
        filled = float(self._valid_since[channel]) + self._window
        if not moving:
            return filled
        if channel not in self._due:
            times, _, cells = self._slices.view()
            spans = [(when, sizes[channel]) for when, sizes in self._spans if when >= filled]
            wait = time_to_settle(times, cells[MEAN, :, channel], spans, self._window)
            self._due[channel] = None if wait is None else t + wait
        due = self._due[channel]
        return None if due is None else max(due, filled)
