"""Koyama, Kondou and Kuwahara (2008): friction and heat transfer in a helical micro-fin tube.

The symbols are those of `Flow`, in SI, except that d is the equivalent diameter. Re_l and Re_v stay on the
hydraulic diameter. The examples' values were calculated separately from the equations as written.
"""

from __future__ import annotations

import math
from typing import cast

from reduction.correlations.wall import at_heat_flux
from reduction.errors import ReductionError
from reduction.flow import Flow
from reduction.tubes import MicrofinTube
from reduction.void import GRAVITY, void_fraction


def _tube(flow: Flow) -> MicrofinTube:
    return cast(MicrofinTube, flow.tube)  # the registry lets no other kind through


def _friction_factor(tube: MicrofinTube, reynolds: float) -> float:
    """Eqs. 11 and 13, after Carnavos, with Re on the hydraulic diameter."""
    open_area = (tube.equivalent_diameter / tube.root_diameter) ** 2
    return float(0.046 * reynolds**-0.2 * open_area**-0.5 * math.cos(tube.fins.helix_angle) ** 0.75)


def _froude(flow: Flow) -> float:
    s = flow.saturation
    return flow.G / math.sqrt(GRAVITY * _tube(flow).equivalent_diameter * s.rho_v * (s.rho_l - s.rho_v))


def _vapour_multiplier(flow: Flow) -> float:
    """Φ_G, Eq. 12."""
    return float(1 + 1.7 * _froude(flow) ** 0.01 * flow.X_tt**0.55)


def friction(flow: Flow) -> float:
    """The frictional gradient of Koyama, in Pa/m.

        dp/dz = (1 − x) Φ_l² 2 f_l G² (1 − x)² / (ρ_l d) + x Φ_v² 2 f_v G² x² / (ρ_v d)
        Φ_l = 1 + 1.8 Fr^0.01 X_tt^−0.88
        Φ_v = 1 + 1.7 Fr^0.01 X_tt^0.55
        Fr = G / [g d ρ_v (ρ_l − ρ_v)]^0.5
        f = 0.046 Re^−0.2 (d_root/d) (cos γ)^0.75

    f_l is f at Re_l, and f_v at Re_v. d_root is the diameter at the fin root, and γ the helix angle. d is the
    equivalent diameter, but Re_l and Re_v are on the hydraulic one.

    Source: Koyama, Kondou and Kuwahara (2008), Purdue refrigeration conference, paper 906, Eqs. 9–13.

    Checked: against the paper.

    >>> from reduction.correlations.examples import CO2
    >>> round(friction(CO2))
    688
    """
    tube, s, x = _tube(flow), flow.saturation, flow.x
    scale = 2 * flow.G**2 / tube.equivalent_diameter
    liquid = _friction_factor(tube, flow.Re_l) * scale * (1 - x) ** 2 / s.rho_l
    vapour = _friction_factor(tube, flow.Re_v) * scale * x**2 / s.rho_v
    liquid_multiplier = 1 + 1.8 * _froude(flow) ** 0.01 * flow.X_tt**-0.88
    return float((1 - x) * liquid_multiplier**2 * liquid + x * _vapour_multiplier(flow) ** 2 * vapour)


def heat_transfer_2006(flow: Flow) -> float:
    """The coefficient of Koyama with the earlier constant, in W/m²K on the actual inner surface.

        Nu_B = 1.98 H η^−0.5 Bond^−0.1 (Ga Pr / Ph)^0.25

    All else is as with the later constant, so it may differ from the paper of 2006.

    Source: the constant of Koyama and Yonemoto (2006), as the paper of 2008 quotes it.

    >>> from reduction.correlations.examples import CO2
    >>> round(heat_transfer_2006(CO2))
    3213
    """
    return heat_transfer(flow, body_force=1.98)


def heat_transfer(flow: Flow, body_force: float = 3.12) -> float:
    """The coefficient of Koyama, in W/m²K on the actual inner surface.

        h d / k_l = (Nu_F² + Nu_B²)^0.5
        Nu_F = 2.12 f_v^0.5 Φ_v (ρ_l/ρ_v)^0.1 [x / (1 − x)] [Pr G (1 − x) d / μ_l]^0.5
        Nu_B = C H η^−0.5 Bond^−0.1 (Ga Pr / Ph)^0.25
        H = ξ + [10 (1 − ξ)^0.17 − 8.9] ξ^0.5 (1 − ξ^0.5)
        Bond = (pitch − tip width) d g (ρ_l − ρ_v) / σ
        Ga = g d³ ρ_l (ρ_l − ρ_v) / μ_l²
        Ph = cp_l ΔT / i_fg

    C is 3.12, η the area ratio and ξ Kondou's void fraction. d, f_v and Φ_v are as for friction. The
    pitch is that at the fin root, and ΔT is found from q = h ΔT. As printed, Nu, Ga and Bond have dimensions;
    these forms remove them, and that of Bond is not confirmed.

    Source: Koyama, Kondou and Kuwahara (2008), Purdue refrigeration conference, paper 906, Eqs. 14–18.

    >>> from reduction.correlations.examples import CO2
    >>> round(heat_transfer(CO2))
    5613
    """
    tube, s, x = _tube(flow), flow.saturation, flow.x
    d = tube.equivalent_diameter
    groove = math.pi * tube.root_diameter / tube.fins.count - tube.fins.tip_width
    if groove <= 0:
        raise ReductionError("the fin tips are wider than their pitch")
    reynolds = flow.G * (1 - x) * d / s.mu_l
    shear = _vapour_multiplier(flow) * math.sqrt(_friction_factor(tube, flow.Re_v))
    forced = 2.12 * (s.rho_l / s.rho_v) ** 0.1 * x / (1 - x) * shear * math.sqrt(flow.Pr * reynolds)

    void = float(void_fraction("kondou", x, flow.G, s, tube))
    active = void + (10 * (1 - void) ** 0.17 - 8.9) * math.sqrt(void) * (1 - math.sqrt(void))
    bond = groove * d * GRAVITY * (s.rho_l - s.rho_v) / s.sigma
    galileo = GRAVITY * d**3 * s.rho_l * (s.rho_l - s.rho_v) / s.mu_l**2
    drained = body_force * active * tube.area_ratio**-0.5 * bond**-0.1

    def coefficient(subcooling: float) -> float:
        phase_change = s.cp_l * subcooling / s.i_fg
        return float(math.hypot(forced, drained * (galileo * flow.Pr / phase_change) ** 0.25) * s.k_l / d)

    return at_heat_flux(coefficient, flow.q)
