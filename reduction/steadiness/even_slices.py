"""The recent past as means over equal slices of time, without lone glitches."""

from __future__ import annotations

import math

import numpy as np

from reduction.steadiness.detector import LARGEST, MEDIAN_OF
from reduction.steadiness.spans import Floats

GLITCH = 5.0  # mean changes from one sample to the next; noise alone does not stray so far
MOST_EMPTY = 2  # slices in a row in which a channel may have only invalid samples
MOST_WAITING = 256  # samples; more are summed, so that memory does not grow with the rate


class EvenSlices:
    """Slices end at whole multiples of `width` seconds, so a replay cuts them as the live run did."""

    def __init__(self, tolerances: Floats, width: float, count: int) -> None:
        self._tolerances, self._width = tolerances, width
        channels = len(tolerances)
        self.levels = np.zeros((count, channels))  # in tolerances; the last row is the latest
        self.valid_since = np.full(channels, math.inf)
        self._changes = np.zeros((count // 4 + 1, channels))  # the mean from one sample to the next
        self._before = np.zeros((MEDIAN_OF - 1, channels))
        self._sums, self._counts = np.zeros(channels), np.zeros(channels)
        self._empty = np.zeros(channels, dtype=int)
        self._waiting: list[list[float]] = []
        self._times: list[float] = []
        self._number: int | None = None

    def add(self, t: float, values: list[float], trusted: bool = False) -> bool:
        """Takes a sample of each channel. True if that has completed a slice, or is the first.

        A `trusted` sample is never taken for a glitch.
        """
        self._waiting.append(values)
        self._times.append(t)
        number = math.floor(t / self._width + 1e-9)
        first, passed = self._number is None, 0 if self._number is None else number - self._number
        self._number = number
        if first or passed or len(self._waiting) >= MOST_WAITING:
            self._sum(trusted)
        if passed:
            self._close(min(passed, len(self.levels)))
        return first or passed > 0

    def _sum(self, trusted: bool) -> None:
        samples, times = np.array(self._waiting, dtype=float), self._times
        self._waiting, self._times = [], []
        valid = np.abs(samples) < LARGEST * self._tolerances
        samples = np.where(valid, samples, 0.0) / self._tolerances
        for channel in np.flatnonzero(np.isinf(self.valid_since) & valid.any(axis=0)):
            row = valid[:, channel].argmax()
            self.valid_since[channel], self._changes[:, channel] = times[row], 0.0
            self.levels[:, channel] = self._before[:, channel] = samples[row, channel]
        if not valid.all():
            samples = np.where(valid, samples, np.median(self._before, axis=0))
        joined = np.vstack([self._before, samples])
        self._before = joined[1 - MEDIAN_OF :]
        middle = np.sort([joined[n : n + len(samples)] for n in range(MEDIAN_OF)], axis=0)[MEDIAN_OF // 2]
        self._changes[:-1] = self._changes[1:]
        self._changes[-1] = np.abs(samples - joined[MEDIAN_OF - 2 : -1]).sum(axis=0) / len(samples)
        gate = np.maximum(GLITCH * self._changes.sum(axis=0) / len(self._changes), 1.0)
        cleaned = samples if trusted else np.where(np.abs(samples - middle) > gate, middle, samples)
        self._sums += (cleaned * valid).sum(axis=0)
        self._counts += valid.sum(axis=0)

    def _close(self, slices: int) -> None:
        """A slice that has no valid sample keeps the level before it."""
        filled = self._counts > 0
        level = np.where(filled, self._sums / np.maximum(self._counts, 1), self.levels[-1])
        self.levels[:-slices] = self.levels[slices:]
        self.levels[-slices:] = level
        self._empty = np.where(filled, 0, self._empty + 1)
        self.valid_since[self._empty >= MOST_EMPTY] = math.inf
        self._sums[:] = self._counts[:] = 0.0
