"""Shah's general correlation of 2013, for horizontal and downward flow. The symbols are those of `Flow`."""

from __future__ import annotations

import math

from reduction.flow import Flow
from reduction.void import GRAVITY


def heat_transfer_2013(flow: Flow) -> float:
    """The coefficient of Shah (2013), in W/m²K.

        h = h_I if j_g* ≥ j_I; h_Nu if j_g* ≤ j_III; and otherwise h_I + h_Nu
        h_I = 0.023 Re_l^0.8 Pr^0.4 (k_l/d) (1 + 3.8 Z^−0.95) [μ_l / (14 μ_v)]^(0.0058 + 0.557 p/p_c)
        h_Nu = 1.32 Re_l^(−1/3) [ρ_l (ρ_l − ρ_v) g k_l³ / μ_l²]^(1/3)
        Z = (1/x − 1)^0.8 (p/p_c)^0.4

                           j_I                      j_III
        horizontal         0.98 (Z + 0.263)^−0.62   0.95 / (1.254 + 2.27 Z^1.249)
        vertical, down     1 / (2.4 Z + 0.73)       0.89 − 0.93 exp(−0.087 Z^−1.17)

    Any other inclination follows Shah's rule of 2015: the horizontal value from 30° downward to vertical
    upward, and below that a straight line to the vertical value.

    At G = 100 in the example, j_g* is 0.905, and j_I is 1.034 if horizontal and 0.435 if vertical.

    Source: Shah (2009, 2013), as the ASHRAE Handbook—Fundamentals has it in chapter 5, Table 4.

    h jumps where the regime changes, as published. For R134a at 40 °C, x = 0.5 and 10 kW/m², a
    separate calculation gives 3160, 1880 and 4790 W/m²K at (G, d) = (300, 8 mm), (100, 8 mm) and (300, 1 mm).

    >>> from reduction.correlations.examples import R22
    >>> round(heat_transfer_2013(R22))
    3343
    >>> from dataclasses import replace
    >>> [round(heat_transfer_2013(replace(R22, G=100.0, inclination=angle))) for angle in (0, -math.pi / 2)]
    [2208, 1388]
    """
    s, reduced = flow.saturation, flow.reduced_pressure
    Z = (1 / flow.x - 1) ** 0.8 * reduced**0.4
    viscosities = (flow.viscosity_ratio / 14) ** (0.0058 + 0.557 * reduced)
    shear = flow.coefficient(0.023 * flow.Re_l**0.8 * flow.Pr**0.4) * (1 + 3.8 * Z**-0.95) * viscosities
    gravity = 1.32 * s.k_l * (s.rho_l * (s.rho_l - s.rho_v) * GRAVITY / (s.mu_l**2 * flow.Re_l)) ** (1 / 3)

    def by_regime(shear_from: float, gravity_up_to: float) -> float:
        if flow.j_g >= shear_from:
            return float(shear)
        return float(gravity if flow.j_g <= gravity_up_to else shear + gravity)

    horizontal = by_regime(0.98 * (Z + 0.263) ** -0.62, 0.95 / (1.254 + 2.27 * Z**1.249))
    vertical = by_regime(1 / (2.4 * Z + 0.73), 0.89 - 0.93 * math.exp(-0.087 * Z**-1.17))
    steepness = max(-math.degrees(flow.inclination) - 30, 0.0) / 60
    return horizontal + steepness * (vertical - horizontal)
