"""Kim and Mudawar: friction and heat transfer in small channels. The symbols are those of `Flow`.

`fluids` has the friction for round tubes only, so it is written here, and tested against `fluids`.
"""

from __future__ import annotations

import math

from reduction.flow import Flow
from reduction.tubes import RectangularTube, Tube


def friction(flow: Flow) -> float:
    """The frictional gradient of Kim and Mudawar, in Pa/m.

        dp/dz = P_l + C (P_l P_v)^0.5 + P_v
        C = 0.39 Re_lo^0.03 Su^0.10 (ρ_l/ρ_v)^0.35       if both phases are turbulent (Re ≥ 2000)
        C = 0.0015 Re_lo^0.59 Su^0.19 (ρ_l/ρ_v)^0.36     if only the vapour is
        C = 8.7e-4 Re_lo^0.17 Su^0.50 (ρ_l/ρ_v)^0.14     if only the liquid is
        C = 3.5e-5 Re_lo^0.44 Su^0.50 (ρ_l/ρ_v)^0.48     otherwise
        Su = ρ_v σ d / μ_v²

    P_l and P_v are the gradients of each phase alone. Fanning's f is 16/Re below Re = 2000, 0.079 Re^−0.25
    below 20 000, and otherwise 0.046 Re^−0.2. In a rectangular channel whose short side is β times the long,

        f Re = 24 (1 − 1.3553 β + 1.9467 β² − 1.7012 β³ + 0.9564 β⁴ − 0.2537 β⁵) in place of 16.

    In the example, C is 6.402.

    Source: Kim and Mudawar (2012), Int. J. Heat Mass Transfer 55, 3246.

    Checked: against `fluids`, for round tubes.

    >>> from reduction.correlations.examples import R22
    >>> round(friction(R22))
    2675
    """
    liquid, vapour = _each_alone(flow)
    Re, Su, densities = flow.Re_lo, _suratman(flow), flow.saturation.rho_l / flow.saturation.rho_v
    match flow.Re_l >= 2000, flow.Re_v >= 2000:
        case True, True:
            C = 0.39 * Re**0.03 * Su**0.10 * densities**0.35
        case False, True:
            C = 0.0015 * Re**0.59 * Su**0.19 * densities**0.36
        case True, False:
            C = 8.7e-4 * Re**0.17 * Su**0.50 * densities**0.14
        case _:
            C = 3.5e-5 * Re**0.44 * Su**0.50 * densities**0.48
    return float(liquid + C * math.sqrt(liquid * vapour) + vapour)


def heat_transfer(flow: Flow) -> float:
    """The coefficient of Kim and Mudawar, in W/m²K.

        Nu = Nu_A = 0.048 Re_l^0.69 Pr^0.34 Φ_v / X_tt         if We* > 7 X_tt^0.2 (annular flow)
        Nu = [Nu_A² + (3.2e-7 Re_l^−0.38 Su^1.39)²]^0.5        otherwise (slugs and bubbles)
        We* = A / [Su^0.3 (1 + 1.09 X_tt^0.039)^0.4]
        A = 2.45 Re_v^0.64                                               if Re_l ≤ 1250
        A = 0.85 Re_v^0.79 X_tt^0.157 [(μ_v/μ_l)² ρ_l/ρ_v]^0.084         otherwise

    Φ_v² is their frictional gradient over P_v, and Su is as there. In the example We* is 18.4: annular flow.

    Source: Kim and Mudawar (2013), Int. J. Heat Mass Transfer 56, 238.

    Checked: against two open implementations. h jumps where the regime changes, as published. For R134a at 40
    °C, x = 0.5 and 10 kW/m², a separate calculation gives 2138, 1001 and 3864 W/m²K at (G, d) = (300, 8 mm),
    (100, 8 mm) and (300, 1 mm). Its ranges of G, p/p_c and inclination are not confirmed. Nor is the paper's
    factor for a channel that is cooled on three sides, which is left out.

    >>> from reduction.correlations.examples import R22
    >>> round(heat_transfer(R22))
    2560
    """
    s, X, Su = flow.saturation, flow.X_tt, _suratman(flow)
    _, vapour = _each_alone(flow)
    annular = 0.048 * flow.Re_l**0.69 * flow.Pr**0.34 * math.sqrt(friction(flow) / vapour) / X
    if flow.Re_l <= 1250:
        inertia = 2.45 * flow.Re_v**0.64
    else:
        inertia = 0.85 * flow.Re_v**0.79 * X**0.157 * (s.rho_l / s.rho_v / flow.viscosity_ratio**2) ** 0.084
    weber = inertia / (Su**0.3 * (1 + 1.09 * X**0.039) ** 0.4)
    slugs = 0.0 if weber > 7 * X**0.2 else 3.2e-7 * flow.Re_l**-0.38 * Su**1.39
    return flow.coefficient(math.hypot(annular, slugs))


def _suratman(flow: Flow) -> float:
    s = flow.saturation
    return float(s.rho_v * s.sigma * flow.d / s.mu_v**2)


def _each_alone(flow: Flow) -> tuple[float, float]:
    """P_l and P_v."""
    s, scale = flow.saturation, 2 * flow.G**2 / flow.d
    return (
        _fanning(flow.Re_l, flow.tube) * scale * (1 - flow.x) ** 2 / s.rho_l,
        _fanning(flow.Re_v, flow.tube) * scale * flow.x**2 / s.rho_v,
    )


def _fanning(Re: float, tube: Tube) -> float:
    if Re >= 2000:
        return float(0.079 * Re**-0.25 if Re < 20_000 else 0.046 * Re**-0.2)
    if not isinstance(tube, RectangularTube):
        return 16 / Re
    b = min(tube.width, tube.height) / max(tube.width, tube.height)
    return 24 * (1 - 1.3553 * b + 1.9467 * b**2 - 1.7012 * b**3 + 0.9564 * b**4 - 0.2537 * b**5) / Re
