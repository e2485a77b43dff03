"""Frictional pressure gradients for smooth tubes, in Pa/m. Any other tube enters by its hydraulic diameter.

The symbols are those of `Flow`, in SI. One phase alone, at mass flux G and density ρ, has the gradient
f_D G² / (2 ρ d), where f_D is Darcy's factor. P_l and P_v are that for the liquid at G (1 − x) and the vapour
at G x; P_lo and P_vo are for the whole flow as liquid and as vapour. The examples' values were calculated
separately from the equations as written.

`fluids` is imported where it is called, since the live path imports this package.
"""

from __future__ import annotations

from reduction.flow import Flow


def fluids_arguments(flow: Flow) -> dict[str, float]:
    """The flow as `fluids.two_phase` takes it. Its default length of 1 m turns a drop into a gradient."""
    s = flow.saturation
    state = {"rhol": s.rho_l, "rhog": s.rho_v, "mul": s.mu_l, "mug": s.mu_v}
    return {"m": flow.round_tube_flow, "x": flow.x, "D": flow.d, **state}


def lockhart_martinelli(flow: Flow) -> float:
    """The frictional gradient of Lockhart and Martinelli, in Pa/m.

        dp/dz = P_l (1 + C/X + 1/X²), with X² = P_l/P_v
        f_D = 64/Re if the phase is laminar (Re < 2000), and otherwise 0.184 Re^−0.2

    C is 20 if both phases are turbulent, 12 if only the vapour is, 10 if only the liquid is, and otherwise 5.

    Source: Lockhart and Martinelli (1949), Chem. Eng. Prog. 45, 39, in Chisholm's (1967) form, as `fluids`
    has it.

    Its range is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(lockhart_martinelli(R22))
    6118
    """
    from fluids.two_phase import Lockhart_Martinelli

    return float(Lockhart_Martinelli(**fluids_arguments(flow)))


def friedel(flow: Flow) -> float:
    """The frictional gradient of Friedel, in Pa/m.

        dp/dz = P_lo [E + 3.24 F H / (Fr^0.0454 We^0.035)]
        E = (1 − x)² + x² P_vo/P_lo
        F = x^0.78 (1 − x)^0.224
        H = (ρ_l/ρ_v)^0.91 (μ_v/μ_l)^0.19 (1 − μ_v/μ_l)^0.7
        Fr = G² / (g d ρ_h²), We = G² d / (σ ρ_h), 1/ρ_h = x/ρ_v + (1 − x)/ρ_l

    f_D is 64/Re below Re = 2040, and otherwise Colebrook's for a smooth wall.

    Source: Friedel (1979), European Two-Phase Flow Group Meeting, Ispra, as `fluids` has it.

    >>> from reduction.correlations.examples import R22
    >>> round(friedel(R22))
    3035
    """
    from fluids.two_phase import Friedel

    return float(Friedel(sigma=flow.saturation.sigma, **fluids_arguments(flow)))


def muller_steinhagen_heck(flow: Flow) -> float:
    """The frictional gradient of Müller-Steinhagen and Heck, in Pa/m.

        dp/dz = [P_lo + 2 (P_vo − P_lo) x] (1 − x)^(1/3) + P_vo x³

    f_D is 64/Re below Re = 2040, and otherwise Colebrook's for a smooth wall. In the example, P_lo is 299.8
    Pa/m and P_vo is 2817.7 Pa/m.

    Source: Müller-Steinhagen and Heck (1986), Chem. Eng. Process. 20, 297, as `fluids` has it.

    Its range is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(muller_steinhagen_heck(R22))
    2589
    """
    from fluids.two_phase import Muller_Steinhagen_Heck

    return float(Muller_Steinhagen_Heck(**fluids_arguments(flow)))


def gronnerud(flow: Flow) -> float:
    """The frictional gradient of Grönnerud, in Pa/m.

        dp/dz = P_lo {1 + f [x + 4 (x^1.8 − x^10 f^0.5)] [(ρ_l/ρ_v) (μ_v/μ_l)^0.25 − 1]}
        f = 1 if Fr ≥ 1, and otherwise Fr^0.3 + 0.0055 (ln Fr)²
        Fr = G² / (g d ρ_l²)

    f_D is as in `friedel`.

    Source: Grönnerud (1972), IIR meeting, Freudenstadt, 127, as `fluids` has it.

    Checked: against the ASHRAE Handbook. It was made for evaporators, and no range is known.

    >>> from reduction.correlations.examples import R22
    >>> round(gronnerud(R22))
    4312
    """
    from fluids.two_phase import Gronnerud

    return float(Gronnerud(**fluids_arguments(flow)))


def xu_fang(flow: Flow) -> float:
    """The frictional gradient of Xu and Fang for condensing flow, in Pa/m.

        dp/dz = P_lo {Y x³ + (1 − x^2.59)^0.632 [1 + 2 x^1.17 (Y − 1) + 0.00775 x^−0.475 Fr^0.535 We^0.188]}
        Y = P_vo/P_lo

    Fr, We and f_D are as in `friedel`.

    Source: Xu and Fang (2013), Nucl. Eng. Des. 263, 87, as `fluids` has it.

    Its range is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(xu_fang(R22))
    2731
    """
    from fluids.two_phase import Xu_Fang

    return float(Xu_Fang(sigma=flow.saturation.sigma, **fluids_arguments(flow)))


def zhang_webb(flow: Flow) -> float:
    """The frictional gradient of Zhang and Webb, in Pa/m.

        dp/dz = P_lo [(1 − x)² + 2.87 x² (p/p_c)^−1 + 1.68 x^0.8 (1 − x)^0.25 (p/p_c)^−1.64]

    f_D is as in `friedel`.

    Source: Zhang and Webb (2001), Exp. Therm. Fluid Sci. 25, 131, as `fluids` has it.

    Its kinds of tube are not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(zhang_webb(R22))
    2079
    """
    from fluids.two_phase import Zhang_Webb

    s = flow.saturation
    state = {"rhol": s.rho_l, "mul": s.mu_l, "P": s.p, "Pc": s.p_critical}
    return float(Zhang_Webb(m=flow.round_tube_flow, x=flow.x, D=flow.d, **state))


def yan_lin(flow: Flow) -> float:
    """The frictional gradient of Yan and Lin, in Pa/m.

        dp/dz = 2 f G_eq² / (ρ_l d), with f = 498.3 Re_eq^−1.074

    Source: Yan and Lin (1999), Int. J. Heat Mass Transfer 42, 697, Eq. 22.

    Checked: against the paper.

    >>> from reduction.correlations.examples import R22
    >>> round(yan_lin(R22))
    1916
    """
    return flow.gradient(498.3 * flow.Re_eq**-1.074)


def kim_cho(flow: Flow) -> float:
    """The frictional gradient of Kim and Cho, in Pa/m.

        dp/dz = 2 f G_eq² / (ρ_l d), with f = 0.0145 Re_eq^0.41 × 0.079 Re_lo^−0.25

    The paper prints the last exponent without its sign.

    Source: Kim and Cho, Experimental investigation of R-22 condensation in tubes with small inner diameter,
    Eqs. 24–27.

    Checked: against the paper.

    >>> from reduction.correlations.examples import R22
    >>> round(kim_cho(R22))
    1751
    """
    return flow.gradient(0.0145 * flow.Re_eq**0.41 * 0.079 * flow.Re_lo**-0.25)
