"""The polynomial through a coolant's temperatures along a section."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre

from reduction.terms import Term, derive
from reduction.uncertainty import Floats

_FAR = 1.5  # times a residual's 95 % uncertainty, so three standard deviations
_LEAST_RESIDUAL = 0.02  # K; a smaller one is noise, however exact the thermometers are said to be


@dataclass(frozen=True)
class Profile:
    """Thermometers in the coolant, and the degree of the polynomial that is fitted to them."""

    positions: tuple[float, ...]  # from the start of the cooled length, along the refrigerant's flow
    channels: tuple[str, ...]
    degree: int


class CoolantCurve:
    """The least-squares fit. Its value, slope and integral are each a weighted sum of the readings."""

    def __init__(self, profile: Profile, readings: Sequence[Term]) -> None:
        self.positions = positions = profile.positions
        self._shapes = [
            Legendre.basis(n, (min(positions), max(positions))) for n in range(profile.degree + 1)
        ]
        self._solution = np.linalg.pinv(
            np.column_stack([shape(np.array(positions)) for shape in self._shapes])
        )
        self._readings = derive(_stacked, *readings)
        self.residuals = [reading - self.at(z) for reading, z in zip(readings, positions, strict=True)]

    def at(self, z: float) -> Term:
        return self._weighted([shape(z) for shape in self._shapes])

    def slope(self, z: float) -> Term:
        return self._weighted([shape.deriv()(z) for shape in self._shapes])

    def integral(self, z: float) -> Term:
        """From 0 to z."""
        return self._weighted([shape.integ()(z) - shape.integ()(0.0) for shape in self._shapes])

    @property
    def largest_residual(self) -> Term:
        return derive(_largest, derive(_stacked, *(each.nominal for each in self.residuals)))

    @property
    def fits_poorly(self) -> Term:
        """Whether a sensor lies further from the curve than the accuracies explain."""
        far = [
            abs(each) > derive(np.fmax, _FAR * each.uncertainty, _LEAST_RESIDUAL) for each in self.residuals
        ]
        return functools.reduce(operator.or_, far)

    def _weighted(self, shapes: Sequence[float]) -> Term:
        return derive(_weighted_sum, self._readings, np.array(shapes) @ self._solution)


def _stacked(*readings: Floats) -> Floats:
    return np.stack(readings, axis=-1)


def _weighted_sum(readings: Floats, weights: Floats) -> Floats:
    """Not a matrix product, whose last bit depends on how many rows there are."""
    total: Floats = np.add.reduce(readings * weights, axis=-1)
    return total


def _largest(residuals: Floats) -> Floats:
    largest: Floats = np.abs(residuals).max(axis=-1)
    return largest
