"""Flow regime maps for horizontal tubes, with the lines to draw them by. Both axes are logarithmic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from reduction.correlations.friction import fluids_arguments
from reduction.flow import Flow
from reduction.tube_scope import TubeScope
from reduction.tubes import Tube

Line = tuple[tuple[float, ...], tuple[float, ...]]  # abscissae, ordinates


@dataclass(frozen=True)
class MapPlace:
    """Where a flow lies on a map."""

    regime: str
    abscissa: float
    ordinate: float


@dataclass(frozen=True)
class FlowMap:
    title: str
    source: str
    scope: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    labels: tuple[MapPlace, ...]  # where to write each regime's name
    boundaries: Callable[[], tuple[Line, ...]]
    classify: Callable[[Flow], MapPlace]
    made_for: TubeScope

    def outside(self, tube: Tube, inclination: float) -> tuple[str, ...]:
        """Each condition of its scope that the tube breaks, at this inclination in radians."""
        return self.made_for.outside(tube, inclination)

    def caveat(self, tubes: Iterable[tuple[Tube, float]]) -> str:
        """A sentence on what any of these tubes breaks, each at its inclination. Empty if none does."""
        broken = dict.fromkeys(condition for each in tubes for condition in self.outside(*each))
        return f"The map may not hold: it is for {'; '.join(broken)}." if broken else ""

    def locate(self, flow: Flow) -> MapPlace | None:
        """None unless the flow is two-phase and both viscosities are known."""
        return None if flow.reason or not math.isfinite(flow.viscosity_ratio) else self.classify(flow)


# Neither map has surface tension, which shapes the flow in a mini-channel: one under 3 mm.
_WIDE_AND_LEVEL = TubeScope(diameters=(3, math.inf))
_FAR = (1e-3, 1e3)  # the ends of the lines, beyond any usual view
_GRAVITY_BELOW, _SHEAR_ABOVE = 0.5, 1.5  # j_g*
_FILM_BELOW, _FILLED_ABOVE = 1.0, 1.5  # X_tt


def _breber(flow: Flow) -> MapPlace:
    """The flow's place on Breber's map, whose axes are X_tt and j_g* of `Flow`. Neither has a unit.

                      X_tt < 1      X_tt > 1.5
        j_g* > 1.5    annular       bubbly
        j_g* < 0.5    stratified    slug

    Between these zones the regime is "transition".

    Source: Breber, Palen and Taborek (1980), J. Heat Transfer 102, 471.

    Checked: against Kim and Cho's axes, and where they found annular flow. The two limits of 1.5 are not
    confirmed.

    >>> from reduction.correlations.examples import R22
    >>> place = BREBER.locate(R22)
    >>> place.regime, round(place.abscissa, 4), round(place.ordinate, 3)
    ('annular', 0.3156, 2.716)
    """
    X, j = flow.X_tt, flow.j_g
    if _GRAVITY_BELOW <= j <= _SHEAR_ABOVE or _FILM_BELOW <= X <= _FILLED_ABOVE:
        regime = "transition"
    elif j > _SHEAR_ABOVE:
        regime = "annular" if X < _FILM_BELOW else "bubbly"
    else:
        regime = "stratified" if X < _FILM_BELOW else "slug"
    return MapPlace(regime, X, j)


def _breber_boundaries() -> tuple[Line, ...]:
    """The corner of each of the four zones."""
    return tuple(
        ((far_X, X, X), (j, j, far_j))
        for X, far_X in zip((_FILM_BELOW, _FILLED_ABOVE), _FAR, strict=True)
        for j, far_j in zip((_GRAVITY_BELOW, _SHEAR_ABOVE), _FAR, strict=True)
    )


def _taitel_dukler(flow: Flow) -> MapPlace:
    """The flow's place on Taitel and Dukler's map, whose axes are X and F. Neither has a unit.

        X = (P_l/P_v)^0.5
        F = G x / [g d ρ_v (ρ_l − ρ_v)]^0.5

    P_l and P_v are the gradients of each phase alone, with Darcy's factor as in `friction.friedel`. Below
    curve A the flow is stratified. Above it, the flow is annular up to X = 1.7917, and beyond that
    intermittent or bubbly. In the example, curve A lies near F = 0.5.

    Source: Taitel and Dukler (1976), AIChE J. 22, 47, with the curves as `fluids` has them.

    Checked: against the theory for a half-full tube, within 6 %. That theory ends the annular zone at X =
    1.6. Reports draw the lines that `fluids` classifies by.

    >>> from reduction.correlations.examples import R22
    >>> place = TAITEL_DUKLER.locate(R22)
    >>> place.regime, round(place.abscissa, 4), round(place.ordinate, 3)
    ('annular', 0.3318, 2.716)
    """
    from fluids.two_phase import Taitel_Dukler_regime

    regime, X, _, F, _ = Taitel_Dukler_regime(angle=0.0, **fluids_arguments(flow))
    return MapPlace(regime, X, F)


def _taitel_dukler_boundaries() -> tuple[Line, ...]:
    """Curves A and B as `fluids` has them. C and D, which split two of the zones, lie on other ordinates."""
    from fluids.two_phase import XA_interp_obj as curve_a

    X = np.geomspace(0.0035, 50, 60).tolist()
    half_full = 1.7917  # `fluids` keeps its value for curve B inside the function
    return (tuple(X), tuple(map(curve_a, X))), ((half_full, half_full), (curve_a(half_full), _FAR[1]))


BREBER = FlowMap(
    "Breber",
    "Breber, Palen and Taborek (1980), J. Heat Transfer 102, 471",
    "Condensation in smooth horizontal tubes; it ignores surface tension, which matters in small ones",
    "X_tt",
    "j_g*",
    (0.01, 20.0),
    (0.05, 30.0),
    (
        MapPlace("annular", 0.3, 20.0),
        MapPlace("transition", 0.03, 0.87),
        MapPlace("stratified", 0.03, 0.1),
        MapPlace("bubbly", 6.0, 20.0),
        MapPlace("slug", 10.0, 0.3),
    ),
    _breber_boundaries,
    _breber,
    _WIDE_AND_LEVEL,
)
TAITEL_DUKLER = FlowMap(
    "Taitel–Dukler",
    "Taitel and Dukler (1976), AIChE J. 22, 47",
    "Adiabatic flow in smooth horizontal tubes; it ignores surface tension, which matters in small ones",
    "X",
    "F",
    (0.01, 50.0),
    (0.01, 30.0),
    (
        MapPlace("annular", 0.5, 18.0),
        MapPlace("stratified", 0.05, 0.04),
        MapPlace("intermittent\nor bubbly", 10.0, 10.0),
    ),
    _taitel_dukler_boundaries,
    _taitel_dukler,
    _WIDE_AND_LEVEL,
)
MAPS: Mapping[str, FlowMap] = {"breber": BREBER, "taitel-dukler": TAITEL_DUKLER}
