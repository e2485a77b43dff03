"""The parts of a measured pressure drop that are not friction."""

from __future__ import annotations

import math

import numpy as np

from reduction.arrangement import Friction
from reduction.properties import Numbers, Saturation
from reduction.tubes import Tube
from reduction.void import void_fraction

_EDGE = 1e-9  # a phase that is absent makes 0/0 of its term

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def mixture_density(
    friction: Friction, G: Numbers, x_in: Numbers, x_out: Numbers, state: Saturation, tube: Tube
) -> Numbers:
    """α ρ_v + (1 − α) ρ_l, with α averaged along a tube whose quality changes evenly."""
    x = np.multiply.outer((1 + _NODES) / 2, x_out - x_in) + x_in
    voids = void_fraction(friction.void_model, np.clip(x, _EDGE, 1 - _EDGE), G, state, tube)
    # Not a matrix product, whose last bit depends on how many rows there are.
    void = sum(weight * each for weight, each in zip((_WEIGHTS / 2).tolist(), voids, strict=True))
    return void * state.rho_v + (1 - void) * state.rho_l


def momentum_flux(friction: Friction, G: Numbers, x: Numbers, state: Saturation, tube: Tube) -> Numbers:
    """G² [x² / (α ρ_v) + (1 − x)² / ((1 − α) ρ_l)], which with no slip is G² [x / ρ_v + (1 − x) / ρ_l]."""
    if friction.momentum == "homogeneous":
        return G * G * (x / state.rho_v + (1 - x) / state.rho_l)
    vapour, liquid, _, _ = _velocities(friction, G, x, state, tube)
    return G * G * (x * vapour + (1 - x) * liquid)


def port_loss(friction: Friction, G: Numbers, x: Numbers, state: Saturation, tube: Tube) -> Numbers:
    """The contraction's loss less the expansion's recovery, in separated flow (Yan and Lin's Eqs. 11, 12)."""
    sigma = friction.port_area_ratio
    if sigma is None:
        return 0.0
    vapour, liquid, x, y = _velocities(friction, G, x, state, tube)
    momentum = x * vapour + y * liquid
    kinetic = (x * vapour**2 + y * liquid**2) / (x / state.rho_v + y / state.rho_l)
    vena = contraction_coefficient(sigma)
    contraction = (1 - vena) / vena**2 * ((1 + vena) * kinetic / 2 - vena * momentum)
    return G * G * (contraction - sigma * (1 - sigma) * momentum)


def contraction_coefficient(area_ratio: float) -> float:
    """Chisholm's."""
    return 1 / (0.639 * math.sqrt(1 - area_ratio) + 1)


def _velocities(
    friction: Friction, G: Numbers, x: Numbers, state: Saturation, tube: Tube
) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """The vapour's and the liquid's velocity over G, then their shares of the mass flow."""
    x = np.minimum(np.maximum(x, _EDGE), 1 - _EDGE)
    void, y = void_fraction(friction.void_model, x, G, state, tube), 1 - x
    return x / (void * state.rho_v), y / ((1 - void) * state.rho_l), x, y
