"""Where CoolProp's viscosity or conductivity departs from the handbooks, and what is done about it.

`benchmarks/transport.py` makes the comparison. None of this applies to REFPROP, which has other models.

CoolProp 8.1 takes R22's liquid viscosity from a general model (Bell and Laesecke, 2016). At 300 K that gives
124 µPa·s, the Heat Atlas's fit 153, and its table 161. Below 0 °C the fit is still 8 to 16 % under the table.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class ViscosityFit:
    """A saturated liquid's viscosity, which takes the place of CoolProp's between two temperatures."""

    viscosity: Callable[[float], float]
    T_low: float
    T_high: float
    note: str


def r22_liquid_viscosity(T: float) -> float:
    """Of the saturated liquid: μ = E exp(A θ^(1/3) + B θ^(4/3)), with θ = (C − T) / (T − D).

    Source: VDI Heat Atlas, 2nd edition (2010), the PPDS equation, as the `chemicals` package gives it.

    >>> round(1e6 * r22_liquid_viscosity(308.15))
    141
    """
    theta = (369.199 - T) / (T - 56.279)
    return 29.48e-6 * math.exp(math.cbrt(theta) * (2.50542 + 0.00079 * theta))


# By CoolProp's name. The ends are where the fit meets CoolProp's curve, so the viscosity has no step there.
# Beyond them the fit is the lower of the two, and so the further from the Heat Atlas's own table.
LIQUID_VISCOSITY = {
    "R22": ViscosityFit(
        r22_liquid_viscosity,
        T_low=225.501,
        T_high=367.7981,
        note="R22's liquid viscosity is corrected to the fit in the VDI Heat Atlas (2010), because "
        "CoolProp's is about 20 % too low. The vapour's is CoolProp's, and about 10 % high.",
    ),
}

_DOUBTS = {
    "R32": "CoolProp's conductivity of R32 vapour is up to 27 % over the VDI Heat Atlas's and Perry's.",
    "Ammonia": "CoolProp's conductivity of saturated ammonia vapour is up to 15 % over the VDI Heat Atlas's.",
}


def doubts(components: tuple[str, ...]) -> list[str]:
    """Warnings for a fluid of CoolProp's own, by the names of its components."""
    if len(components) == 1:
        known = [_DOUBTS[name] for name in components if name in _DOUBTS]
        return [f"{doubt} It is not corrected. Measured h does not depend on it." for doubt in known]
    return [
        f"This blend holds {name}, whose liquid viscosity is too low in CoolProp. It is corrected only for "
        f"pure {name}, so the blend's is probably low too, and its Reynolds numbers high."
        for name in components
        if name in LIQUID_VISCOSITY
    ]
