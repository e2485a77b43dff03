"""Dobson and Chato (1998): annular and wavy flow in a horizontal tube. The symbols are those of `Flow`."""

from __future__ import annotations

import math

from reduction.correlations.wall import at_heat_flux
from reduction.flow import Flow
from reduction.void import GRAVITY, void_fraction


def heat_transfer(flow: Flow) -> float:
    """The coefficient of Dobson and Chato, in W/m²K.

    The flow is annular if G ≥ 500 kg/m²s or Fr_so > 20, and otherwise wavy. h jumps between the two.

        annular:  Nu = 0.023 Re_l^0.8 Pr^0.4 (1 + 2.22 X_tt^−0.89)
        wavy:     Nu = 0.23 Re_vo^0.12 (Ga Pr / Ja)^0.25 / (1 + 1.11 X_tt^0.58) + Nu_pool arccos(2ξ − 1)/π
        Nu_pool = 0.0195 Re_l^0.8 Pr^0.4 (1.376 + c₁ X_tt^−c₂)^0.5
        c₁ = 4.172 + 5.48 Fr − 1.564 Fr² and c₂ = 1.773 − 0.169 Fr if Fr ≤ 0.7; otherwise 7.242 and 1.655
        Fr_so = A [(1 + 1.09 X_tt^0.039) / X_tt]^1.5 Ga^−0.5
        A = 0.025 Re_l^1.59 if Re_l ≤ 1250, and otherwise 1.26 Re_l^1.04
        Ga = g d³ ρ_l (ρ_l − ρ_v) / μ_l², Ja = cp_l ΔT / i_fg, Fr = G² / (ρ_l² g d)

    ξ is Zivi's void fraction, and ΔT is found from q = h ΔT. In the example Fr_so is 20.8, and then 6.6.

    Source: Dobson and Chato (1998), J. Heat Transfer 120, 193, as Thome's Engineering Data Book III has it
    in chapter 8.

    Checked: for R134a at 40 °C, x = 0.5 and 10 kW/m², a separate calculation gives 3085, 2204 and 5284 W/m²K
    at (G, d) = (300, 8 mm), (100, 8 mm) and (300, 1 mm). Its range is not confirmed.

    >>> from reduction.correlations.examples import R22
    >>> round(heat_transfer(R22))
    4176
    >>> from dataclasses import replace
    >>> round(heat_transfer(replace(R22, G=100.0)))
    2694
    """
    s, Re, X = flow.saturation, flow.Re_l, flow.X_tt
    galileo = GRAVITY * flow.d**3 * s.rho_l * (s.rho_l - s.rho_v) / s.mu_l**2
    film_flow = 0.025 * Re**1.59 if Re <= 1250 else 1.26 * Re**1.04
    soliman = film_flow * ((1 + 1.09 * X**0.039) / X) ** 1.5 / math.sqrt(galileo)
    if flow.G >= 500 or soliman > 20:
        return flow.coefficient(0.023 * Re**0.8 * flow.Pr**0.4 * (1 + 2.22 * X**-0.89))
    pool = _pool(flow)

    def wavy(subcooling: float) -> float:
        jakob = s.cp_l * subcooling / s.i_fg
        film = 0.23 * flow.Re_vo**0.12 * (galileo * flow.Pr / jakob) ** 0.25 / (1 + 1.11 * X**0.58)
        return flow.coefficient(film + pool)

    return at_heat_flux(wavy, flow.q)


def _pool(flow: Flow) -> float:
    """The pool's Nusselt number, times its share of the perimeter."""
    Fr = (flow.G / flow.saturation.rho_l) ** 2 / (GRAVITY * flow.d)
    c1, c2 = (4.172 + 5.48 * Fr - 1.564 * Fr**2, 1.773 - 0.169 * Fr) if Fr <= 0.7 else (7.242, 1.655)
    forced = 0.0195 * flow.Re_l**0.8 * flow.Pr**0.4 * math.sqrt(1.376 + c1 * flow.X_tt**-c2)
    void = void_fraction("zivi", flow.x, flow.G, flow.saturation, flow.tube)
    return float(forced * math.acos(2 * void - 1) / math.pi)
