"""Uncertainty at 95 %: first-order propagation, and the scatter of a window of readings."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

PERTURBATION = 1e-4  # of an input's uncertainty: small enough to be linear, large enough to clear rounding
COVERAGE = 1.959964  # standard deviations in a 95 % uncertainty
OVERLOAD = 1e30  # instruments write ±9.9E37 for no reading

_GLITCH = 7.0  # trimmed standard deviations: about 5.5 true ones, which noise alone does not reach
_FEWEST_TO_JUDGE = 8  # samples; in fewer, a glitch cannot be told from noise


def contributions(perturbed: Floats) -> Floats:
    """∂result/∂input × the input's uncertainty, signed. The inputs run along the last axis but one."""
    return (perturbed[..., 1:, :] - perturbed[..., :1, :]) / PERTURBATION


def propagated(perturbed: Floats) -> Floats:
    """Kline and McClintock's root sum of squares, for each scan."""
    moves = perturbed[..., 1:, :] - perturbed[..., :1, :]
    moves *= moves
    # `reduce` would add a lone scan's in another order, and so differ from a batch in the last bit.
    lone = moves.shape[-1] == 1 and moves.size
    squares = np.add.accumulate(moves, axis=-2)[..., -1, :] if lone else np.add.reduce(moves, axis=-2)
    total: Floats = np.sqrt(squares) / PERTURBATION
    return total


def window_statistics(values: ArrayLike) -> tuple[float, float, float]:
    """The mean, the standard deviation, and the uncertainty of the mean, of samples in order of time.

    Invalid samples and glitches are left out. With no sample all three are NaN; one sample has no scatter.
    """
    samples = np.asarray(values, dtype=float).ravel()
    samples = _without_glitches(samples[np.abs(samples) < OVERLOAD])
    if not samples.size:
        return math.nan, math.nan, math.nan
    if samples.min() == samples.max():
        return samples.item(0), 0.0, 0.0
    mean, deviation = float(samples.mean()), float(samples.std(ddof=1))
    # At four the uncertainty is about one sample's own, and a mean is known no worse than that.
    independent = max(min(4.0, samples.size), samples.size / _correlation_time(samples - mean))
    # Correlated samples huddle round their own mean, which hides part of their variance.
    variance = float(samples.var()) * independent / (independent - 1)
    return mean, deviation, student_t(independent - 1) * math.sqrt(variance / independent)


def student_t(freedom: float) -> float:
    """The two-sided 95 % point, within 0.7 % from one degree of freedom up.

    Fisher's expansion, its last term set to meet t(1): importing scipy would stall a live capture.
    """
    terms = (COVERAGE, 2.372272, 2.822499, 2.555850, 1.589534, 1.406)
    return sum(term / freedom**power for power, term in enumerate(terms))


def _without_glitches(samples: Floats) -> Floats:
    """Drops what lies far outside the spread of the nearest nine tenths, so never more than a tenth."""
    if samples.size < _FEWEST_TO_JUDGE:
        return samples
    distance = np.abs(samples - np.median(samples))
    nearest = np.sort(distance)[: samples.size - max(1, samples.size // 10)]
    return samples[distance <= max(_GLITCH * math.sqrt(np.mean(nearest**2)), nearest[-1])]


def _correlation_time(residuals: Floats) -> float:
    """In samples: 1 + 2 Σ ρ(lag), summed while pairs of lags stay positive (Geyer's initial sequence)."""
    n = residuals.size
    spectrum = np.abs(np.fft.rfft(residuals / np.abs(residuals).max(), 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum)[: n - n % 2]
    pairs = (covariance[0::2] + covariance[1::2]) / covariance[0]
    kept = int(np.argmin(np.append(pairs, 0.0) > 0))
    time = 2 * float(pairs[:kept].sum()) - 1
    # Each lag is measured about the window's own mean, which lowers it by about time / n.
    return max(1.0, time / max(0.25, 1 - (4 * kept - 1) / n))
