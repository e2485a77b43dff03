"""Void fraction, on floats or arrays.

Each model gives a slip ratio S, the vapour's velocity over the liquid's. Neither S nor the void fraction has
a unit:

    ξ = 1 / [1 + S (ρ_v/ρ_l) (1 − x)/x]

The examples' values were calculated separately from the equations as written.

`fluids` has all but Kondou's, but for floats only and not at x = 0. Every live scan passes through
here, so they are written for arrays, and tested against `fluids`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from reduction.errors import ReductionError
from reduction.tube_scope import ANY_TUBE, HORIZONTAL, UPWARD, TubeScope
from reduction.tubes import MicrofinTube, Tube

GRAVITY = 9.80665  # m/s²

Numbers = Any  # a float, or arrays that broadcast together


class TwoPhases(Protocol):
    """What the void models need of a saturated state."""

    @property
    def rho_l(self) -> Numbers: ...
    @property
    def rho_v(self) -> Numbers: ...
    @property
    def mu_l(self) -> Numbers: ...
    @property
    def mu_v(self) -> Numbers: ...
    @property
    def sigma(self) -> Numbers: ...


@dataclass(frozen=True)
class VoidModel:
    title: str
    source: str
    made_for: TubeScope
    # (1 − x) times the slip ratio, from (x, G, saturation, tube): finite at x = 1, where a slip need not be.
    weighted_slip: Callable[[Numbers, Numbers, TwoPhases, Tube], Numbers]

    def outside(self, tube: Tube, inclination: float) -> tuple[str, ...]:
        """Each condition of its scope that the tube breaks, at this inclination in radians."""
        return self.made_for.outside(tube, inclination)


def _homogeneous(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for phases that move together.

        S = 1

    It gives an upper bound on the void fraction, and suits a high mass flux.

    Source: the definition of homogeneous flow.

    >>> from reduction.correlations.examples import R22
    >>> print(round(void_fraction("homogeneous", R22.x, R22.G, R22.saturation, R22.tube), 4))
    0.9361
    """
    return 1 - x


def _zivi(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for Zivi's annular flow.

        S = (ρ_l/ρ_v)^(1/3)

    Source: Zivi (1964), J. Heat Transfer 86, 247.

    >>> from reduction.correlations.examples import R22
    >>> print(round(void_fraction("zivi", R22.x, R22.G, R22.saturation, R22.tube), 4))
    0.8569
    """
    return (1 - x) * np.cbrt(saturation.rho_l / saturation.rho_v)


def _smith(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for Smith's flow, whose vapour core carries a share K = 0.4 of the liquid.

        S = K + (1 − K) {[ρ_l/ρ_v + K (1 − x)/x] / [1 + K (1 − x)/x]}^0.5

    Source: Smith (1969), Proc. Inst. Mech. Eng. 184, 647.

    Its range of diameters is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> print(round(void_fraction("smith", R22.x, R22.G, R22.saturation, R22.tube), 4))
    0.8609
    """
    entrained = 0.4 * (1 - x)
    core = (x * saturation.rho_l / saturation.rho_v + entrained) / (x + entrained)
    return (1 - x) * (0.4 + 0.6 * np.sqrt(core))


def _kondou(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for a micro-fin tube: Smith's slip ratio plus a term for the fins.

        S = S_Smith + 0.31 [x / (1 − x)]^0.75 (ρ_v/ρ_l)^−0.42 (μ_l/μ_v)^0.35 Fr^−0.78
        Fr = G / [g d ρ_v (ρ_l − ρ_v)]^0.5

    d is the hydraulic diameter, and all is in SI.

    Source: Koyama, Kondou and Kuwahara (2008), Purdue refrigeration conference, paper 906, Eqs. 4–6.

    >>> from reduction.correlations.examples import CO2
    >>> print(round(void_fraction("kondou", CO2.x, CO2.G, CO2.saturation, CO2.tube), 4))
    0.7247
    """
    rho_l, rho_v = saturation.rho_l, saturation.rho_v
    froude = G / np.sqrt(GRAVITY * tube.hydraulic_diameter * rho_v * (rho_l - rho_v))
    properties = np.power(rho_v / rho_l, -0.42) * np.power(saturation.mu_l / saturation.mu_v, 0.35)
    fins = 0.31 * np.power(x, 0.75) * np.power(1 - x, 0.25) * properties * np.power(froude, -0.78)
    return _smith(x, G, saturation, tube) + fins


def _rouhani(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for the drift flux of Rouhani and Axelsson.

        ξ = (x/ρ_v) / {C₀ [x/ρ_v + (1 − x)/ρ_l] + u/G}
        C₀ = 1 + 0.2 (1 − x)
        u = 1.18 (1 − x) [g σ (ρ_l − ρ_v)]^0.25 / ρ_l^0.5

    Source: Rouhani and Axelsson (1970), Int. J. Heat Mass Transfer 13, 383, in the form that later papers
    quote, which is `Rouhani_1` in `fluids`.

    >>> from reduction.correlations.examples import R22
    >>> print(round(void_fraction("rouhani", R22.x, R22.G, R22.saturation, R22.tube), 4))
    0.8338
    """
    return _drift_flux(x, G, saturation, 0.2)


def _steiner(x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """(1 − x) S for Steiner's form of that drift flux, for horizontal tubes.

        C₀ = 1 + 0.12 (1 − x)

    Source: Steiner (1993), VDI Heat Atlas, as the ASHRAE Handbook—Fundamentals has it in chapter 5.

    >>> from reduction.correlations.examples import R22
    >>> print(round(void_fraction("steiner", R22.x, R22.G, R22.saturation, R22.tube), 3))
    0.865
    """
    return _drift_flux(x, G, saturation, 0.12)


def _drift_flux(x: Numbers, G: Numbers, saturation: TwoPhases, c: float) -> Numbers:
    """(1 − x) S where C₀ = 1 + c (1 − x), so that S = C₀ + c x ρ_l/ρ_v + ρ_l u / [G (1 − x)]."""
    rho_l, rho_v = saturation.rho_l, saturation.rho_v
    drift = 1.18 * np.sqrt(rho_l * np.sqrt(GRAVITY * saturation.sigma * (rho_l - rho_v))) / G
    return (1 - x) * (1 + c * (1 - x + x * rho_l / rho_v) + drift)


# The first two are theories with no geometry in them, and no gravity along the tube.
MODELS: Mapping[str, VoidModel] = {
    "homogeneous": VoidModel("Homogeneous", "No slip between the phases", TubeScope(ANY_TUBE), _homogeneous),
    "zivi": VoidModel("Zivi", "Zivi (1964), J. Heat Transfer 86, 247", TubeScope(ANY_TUBE), _zivi),
    "smith": VoidModel(
        "Smith", "Smith (1969), Proc. Inst. Mech. Eng. 184, 647", TubeScope(diameters=(6, 38)), _smith
    ),
    "kondou": VoidModel(
        "Kondou",
        "Koyama, Kondou and Kuwahara (2008), Purdue refrigeration conference, paper 906, Eqs. 4–6",
        TubeScope((MicrofinTube,)),
        _kondou,
    ),
    "steiner": VoidModel("Steiner", "Steiner (1993), VDI Heat Atlas", TubeScope(), _steiner),
    "rouhani": VoidModel(
        "Rouhani–Axelsson",
        "Rouhani and Axelsson (1970), Int. J. Heat Mass Transfer 13, 383",
        TubeScope(inclinations=(HORIZONTAL, UPWARD)),
        _rouhani,
    ),
}


def void_fraction(model: str, x: Numbers, G: Numbers, saturation: TwoPhases, tube: Tube) -> Numbers:
    """The share of the flow area that vapour fills: 0 at x = 0, 1 at x = 1 and NaN beyond them."""
    if model not in MODELS:
        raise ReductionError(f"There is no void model {model!r}. Choose from {', '.join(MODELS)}.")
    x = np.asarray(x, dtype=float)
    with np.errstate(all="ignore"):
        liquid = MODELS[model].weighted_slip(x, G, saturation, tube) * saturation.rho_v / saturation.rho_l
        return np.where((x >= 0) & (x <= 1), x / (x + liquid), np.nan)[()]
