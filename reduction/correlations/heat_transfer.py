"""Condensation coefficients for smooth tubes, in W/m²K. Any other tube enters by its hydraulic diameter.

The symbols are those of `Flow`, in SI, and Nu = h d / k_l. ΔT is the saturation temperature less the
wall's, found from q = h ΔT. The examples' values were calculated separately from the equations as written.

`ht` is imported where it is called, since the live path imports this package.
"""

from __future__ import annotations

import math

from reduction.correlations.correlation import plain_name
from reduction.correlations.wall import at_heat_flux
from reduction.flow import Flow
from reduction.properties.specs import FluidSpec
from reduction.void import GRAVITY

_HYDROCARBON_NUMBERS = {"r50", "r170", "r290", "r600", "r600a", "r601", "r601a", "r1150", "r1270"}
_HYDROCARBON_ENDINGS = (
    *("methane", "ethane", "propane", "butane", "pentane", "hexane", "heptane", "octane", "nonane", "decane"),
    *("ethylene", "propylene", "propyne", "butene", "benzene", "toluene", "xylene"),
)


def _liquid(flow: Flow) -> dict[str, float]:
    s = flow.saturation
    state = {"rhol": s.rho_l, "mul": s.mu_l, "kl": s.k_l, "Cpl": s.cp_l}
    return {"m": flow.round_tube_flow, "x": flow.x, "D": flow.d, **state}


def akers(flow: Flow) -> float:
    """The coefficient of Akers, with one branch, in W/m²K.

        Nu = 0.0265 Re_eq^0.8 Pr^(1/3)

    The paper gives this for Re_eq above 50 000. Yang and Webb (1996) apply it at every Re_eq, and so does
    this.

    Source: Akers, Deans and Crosser (1959), Chem. Eng. Prog. Symp. Ser. 55(29), 171.

    Checked: Yang and Webb's means for their plain tube are 0.81, 0.73, 0.71 and 0.66 of it.

    >>> from reduction.correlations.examples import R22
    >>> round(akers(R22))
    2263
    """
    return flow.coefficient(0.0265 * flow.Re_eq**0.8 * flow.Pr ** (1 / 3))


def akers_two_branch(flow: Flow) -> float:
    """The coefficient of Akers, with both branches, in W/m²K.

        Nu = 0.0265 Re_eq^0.8 Pr^(1/3)    if Re_eq > 50 000
        Nu = 5.03 (Re_eq Pr)^(1/3)        otherwise

    Source: Akers, Deans and Crosser (1959), Chem. Eng. Prog. Symp. Ser. 55(29), 171, as `ht` has it.

    Checked: in Yang and Webb's plain tube at G = 400, it is 1.9 times the one branch.

    >>> from reduction.correlations.examples import R22
    >>> round(akers_two_branch(R22))
    3562
    """
    from ht.condensation import Akers_Deans_Crosser

    return float(Akers_Deans_Crosser(rhog=flow.saturation.rho_v, **_liquid(flow)))


def shah(flow: Flow) -> float:
    """The coefficient of Shah, in W/m²K.

        Nu = 0.023 Re_lo^0.8 Pr^0.4 [(1 − x)^0.8 + 3.8 x^0.76 (1 − x)^0.04 / (p/p_c)^0.38]

    Source: Shah (1979), Int. J. Heat Mass Transfer 22, 547, as `ht` has it.

    Checked: against the appendix of Yang and Webb (1996).

    >>> from reduction.correlations.examples import R22
    >>> round(shah(R22))
    3879
    """
    from ht.condensation import Shah

    return float(Shah(P=flow.saturation.p, Pc=flow.saturation.p_critical, **_liquid(flow)))


def cavallini_zecchin(flow: Flow) -> float:
    """The coefficient of Cavallini and Zecchin, in W/m²K.

        Nu = 0.05 Re_eq^0.8 Pr^0.33

    Source: Cavallini, Smith and Zecchin (1974), Int. Heat Transfer Conf., Tokyo, 309, as `ht` has it.

    >>> from reduction.correlations.examples import R22
    >>> round(cavallini_zecchin(R22))
    4262
    """
    from ht.condensation import Cavallini_Smith_Zecchin

    s = flow.saturation
    return float(Cavallini_Smith_Zecchin(rhog=s.rho_v, mug=s.mu_v, **_liquid(flow)))


def boyko_kruzhilin(flow: Flow) -> float:
    """The coefficient of Boyko and Kruzhilin, in W/m²K.

        Nu = 0.021 Re_lo^0.8 Pr^0.43 [1 + x (ρ_l/ρ_v − 1)]^0.5

    Source: Boyko and Kruzhilin (1967), Int. J. Heat Mass Transfer 10, 361, as `ht` has it.

    >>> from reduction.correlations.examples import R22
    >>> round(boyko_kruzhilin(R22))
    2628
    """
    from ht.condensation import Boyko_Kruzhilin

    return float(Boyko_Kruzhilin(rhog=flow.saturation.rho_v, **_liquid(flow)))


def traviss(flow: Flow) -> float:
    """The coefficient of Traviss, in W/m²K.

        Nu = 0.15 (1/X_tt + 2.85 X_tt^−0.476) Pr Re_l^0.9 / F₂
        F₂ = 0.707 Pr Re_l^0.5                                       if Re_l < 50
        F₂ = 5 Pr + 5 ln[1 + Pr max(0.09636 Re_l^0.585 − 1, 0)]      if 50 ≤ Re_l < 1125
        F₂ = 5 Pr + 5 ln(1 + 5 Pr) + 2.5 ln(0.00313 Re_l^0.812)      otherwise

    F₂ is the film's dimensionless thermal resistance.

    Source: Traviss, Rohsenow and Baron (1973), ASHRAE Trans. 79(1), 157.

    Checked: against an open implementation. Its branches meet, and it gives nearly twice Akers's value, as
    Kim and Cho found.

    >>> from reduction.correlations.examples import R22
    >>> round(traviss(R22))
    4386
    """
    Re, Pr = flow.Re_l, flow.Pr
    if Re < 50:
        film = 0.707 * Pr * Re**0.5
    elif Re < 1125:
        film = 5 * Pr + 5 * math.log(1 + Pr * max(0.09636 * Re**0.585 - 1, 0.0))
    else:
        film = 5 * Pr + 5 * math.log(1 + 5 * Pr) + 2.5 * math.log(0.00313 * Re**0.812)
    return flow.coefficient(0.15 * (1 / flow.X_tt + 2.85 * flow.X_tt**-0.476) * Pr * Re**0.9 / film)


def _falling_film(flow: Flow, subcooling: float, latent_heat: float) -> float:
    """Nusselt's group for a film that gravity drains, in W/m²K."""
    s = flow.saturation
    drainage = GRAVITY * s.rho_l * (s.rho_l - s.rho_v) * s.k_l**3 * latent_heat
    return float((drainage / (s.mu_l * flow.d * subcooling)) ** 0.25)


def chato(flow: Flow) -> float:
    """The coefficient of Chato for stratified flow, in W/m²K.

        h = 0.555 [g ρ_l (ρ_l − ρ_v) k_l³ (i_fg + ⅜ cp_l ΔT) / (μ_l d ΔT)]^(1/4)

    In the example, ΔT is 3.782 K.

    Source: Chato (1962), ASHRAE J. 4(2), 52.

    Checked: against a textbook's statement of it.

    >>> from reduction.correlations.examples import R22
    >>> round(chato(R22))
    2644
    """
    s = flow.saturation
    return at_heat_flux(lambda dT: 0.555 * _falling_film(flow, dT, s.i_fg + 0.375 * s.cp_l * dT), flow.q)


def _is_hydrocarbon(fluid: FluidSpec | None) -> bool:
    if fluid is None:
        return False
    names = [plain_name(name) for name, _ in fluid.components] or [plain_name(fluid.name)]
    if any("fluoro" in name or "chloro" in name for name in names):
        return False
    return all(name in _HYDROCARBON_NUMBERS or name.endswith(_HYDROCARBON_ENDINGS) for name in names)


def cavallini_2006(flow: Flow) -> float:
    """The coefficient of Cavallini and others (2006), in W/m²K.

        h = h_A                                          if j_g* ≥ j_T
        h = [h_A (j_T/j_g*)^0.8 − h_S] j_g*/j_T + h_S    otherwise
        j_T = {[7.5 / (4.3 X_tt^1.111 + 1)]^−3 + C_T^−3}^(−1/3)
        h_A = h_lo [1 + 1.128 x^0.817 (ρ_l/ρ_v)^0.3685 (μ_l/μ_v)^0.2363 (1 − μ_v/μ_l)^2.144 Pr^−0.1]
        h_S = 0.725 N / {1 + 0.741 [(1 − x)/x]^0.3321} + (1 − x^0.087) h_lo
        N = [g ρ_l (ρ_l − ρ_v) k_l³ i_fg / (μ_l d ΔT)]^(1/4)
        h_lo = 0.023 Re_lo^0.8 Pr^0.4 k_l / d

    C_T is 1.6 for a hydrocarbon and 2.6 for any other fluid. In the example j_T is 2.302, so the first flow
    is annular and the second is partly stratified.

    Source: Cavallini et al. (2006), Heat Transfer Eng. 27(8), 31.

    Checked: against the ASHRAE Handbook. Its range is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(cavallini_2006(R22))
    2813
    >>> from dataclasses import replace
    >>> round(cavallini_2006(replace(R22, G=100.0)))
    2120
    """
    s, x = flow.saturation, flow.x
    liquid_only = flow.coefficient(0.023 * flow.Re_lo**0.8 * flow.Pr**0.4)
    viscosities = flow.viscosity_ratio
    properties = (s.rho_l / s.rho_v) ** 0.3685 * viscosities**0.2363 * (1 - 1 / viscosities) ** 2.144
    annular = float(liquid_only * (1 + 1.128 * x**0.817 * properties * flow.Pr**-0.1))
    ceiling = 1.6 if _is_hydrocarbon(flow.fluid) else 2.6
    transition = ((7.5 / (4.3 * flow.X_tt**1.111 + 1)) ** -3 + ceiling**-3) ** (-1 / 3)
    share = flow.j_g / transition
    if share >= 1:
        return annular

    def blended(subcooling: float) -> float:
        film = 0.725 * _falling_film(flow, subcooling, s.i_fg) / (1 + 0.741 * ((1 - x) / x) ** 0.3321)
        stratified = film + (1 - x**0.087) * liquid_only
        return float((annular * share**-0.8 - stratified) * share + stratified)

    return at_heat_flux(blended, flow.q)


def yan_lin(flow: Flow) -> float:
    """The coefficient of Yan and Lin, as printed, in W/m²K.

        Nu Pr^−0.33 Bo^0.3 Re_lo = 6.48 Re_eq^1.04

    It is probably misprinted: at the paper's own conditions it gives about 5.5 times Shah's value.

    Source: Yan and Lin (1999), Int. J. Heat Mass Transfer 42, 697, Eq. 21.

    Checked: a separate calculation gives 16.7 kW/m²K at G = 200, x = 0.5, 40 °C and 10 kW/m².

    >>> from reduction.correlations.examples import R22
    >>> round(yan_lin(R22))
    6921
    """
    return flow.coefficient(6.48 * flow.Re_eq**1.04 * flow.Pr**0.33 / (flow.Bo**0.3 * flow.Re_lo))


def kim_cho(flow: Flow) -> float:
    """The coefficient of Kim and Cho, in W/m²K.

        Nu = 123 Re_eq^0.326 Pr^0.5 d^0.733

    The equation has a dimension, and d must be in metres.

    Source: Kim and Cho, Experimental investigation of R-22 condensation in tubes with small inner diameter,
    Eq. 21.

    Checked: a separate calculation gives 1624 W/m²K at 4 mm, G = 300, x = 0.5 and 45 °C.

    >>> from reduction.correlations.examples import R22
    >>> round(kim_cho(R22))
    1561
    """
    return flow.coefficient(123 * flow.Re_eq**0.326 * flow.Pr**0.5 * flow.d**0.733)
