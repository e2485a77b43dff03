"""Wang and Honda's stratified-flow model (`reduction.microfin`), on a rig's area basis."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, cast

from reduction.flow import Flow
from reduction.tubes import MicrofinTube

if TYPE_CHECKING:
    from reduction.microfin.condenser import Condenser
    from reduction.properties import Saturation


def area_ratio(tube: MicrofinTube) -> float:
    """The rig's actual inner surface over the model's, the smooth tube of the root diameter."""
    return tube.inner_perimeter / (math.pi * tube.root_diameter)


def heat_transfer(flow: Flow) -> float:
    """The coefficient of Wang and Honda, in W/m²K on the actual inner surface.

        h = [α₁ φ_s/π + α₂ (1 − φ_s/π)] / F

    φ_s is the angle from the top at which the pool begins, and F is `area_ratio`. α₁ is the coefficient of
    the film above the pool and α₂ that of the pool, both on the smooth tube of the root diameter. They have
    no closed form: `reduction.microfin` solves them, with the wall at the one temperature that passes the
    flow's heat flux.

    The example has almost no fins or surface tension, so that it can be calculated separately. A plane
    interface then gives φ_s = 1.957 and α₂ = 2397 W/m²K, and with Nusselt's film h is 1854 W/m²K.

    Source: Wang and Honda (2000), 4th JSME-KSME Thermal Engineering Conference, G109.

    Checked: against Nusselt's solution and the paper's statements; see [Micro-fin tubes](../microfin.md).

    >>> from reduction.correlations.examples import CO2
    >>> from dataclasses import replace
    >>> fins = replace(CO2.tube.fins, height=1e-7)
    >>> tube = replace(CO2.tube, equivalent_diameter=5.8e-3, area_ratio=1.0, fins=fins)
    >>> round(heat_transfer(replace(CO2, tube=tube, saturation=replace(CO2.saturation, sigma=2e-6))), -1)
    1850.0
    """
    tube = cast(MicrofinTube, flow.tube)  # the registry lets no other kind through
    return _condenser(tube, flow.saturation, flow.q).at(flow.G, flow.x).h / area_ratio(tube)


@lru_cache(maxsize=2)  # the qualities of a curve share its films
def _condenser(tube: MicrofinTube, saturation: Saturation, q: float) -> Condenser:
    from reduction.microfin.condenser import Condenser, HeatFlux
    from reduction.microfin.tube import FinnedTube

    return Condenser(FinnedTube.of_rig(tube), saturation, HeatFlux(q * area_ratio(tube)))
