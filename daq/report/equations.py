"""The equations that a rig's points were reduced with, printed from the reduction's own terms."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from daq.report.notation import Notation
from daq.report.page import Equation
from reduction.arrangement import SAME_PLACE, Arrangement, Section
from reduction.balances.chain import Chain, SectionTerms
from reduction.balances.friction import contraction_coefficient
from reduction.balances.places import Place
from reduction.inputs import Accuracy
from reduction.methods import Annulus, WallTemperatures
from reduction.results import ANY_QUANTITY, BACKWARD, MAIN
from reduction.terms import Step, Term, as_term
from reduction.tubes import FlatTube, MicrofinTube, RectangularTube, RoundTube
from reduction.void import GRAVITY, MODELS

_LENGTHS = {"cooled_length": "L", "tap_length": "L_{t}"}
_SOMEWHERE = 1 / math.e  # of the cooled length: a z that no other number in an equation equals
_SYMBOLS = {"x_in": "x_{in}", "x_out": "x_{out}", "q": "q″", "T_sat": "T_{sat}", "T_wall": "T_{wall}"}
_SYMBOLS |= {"dp": "Δp", "dp_friction": "Δp_{f}", "dpdz_friction": "(dp/dz)_{f}", "h_bulk": "h_{bulk}"}
_SYMBOLS |= {"x_out_post": "x_{post}", "dp_gravity": "Δp_{g}", "Re_annulus": "Re_{a}"}
_WALLS = {
    RoundTube: "ln(1 + 2·δ / d) / (2·π·k_{w}·L·n)",
    MicrofinTube: "ln(d_{o} / d_{eq}) / (2·π·k_{w}·L)",
    FlatTube: "δ / (k_{w}·P_{o}·L)",
    RectangularTube: "2·δ / (k_{w}·(P + P_{o})·L)",
}
_MEANINGS = {
    "i(": "i is the refrigerant's specific enthalpy",
    "ρ(": "ρ is its density",
    "_{l}(": "the subscripts l and v mean saturated liquid and vapour, and i_{lv} is the latent heat",
    "T_{eq}(": "T_{eq} is the temperature of equilibrium in the glide",
    "T_{mid}(": "T_{mid} is the middle of the glide",
    "T_{b}(": "T_{b}(T, p, i) is the thermometer's T in one phase, and else the saturation temperature",
    "_{c}": "the subscript c means the coolant",
    "μ_{c}": "its viscosity μ_{c}, conductivity k_{c} and Prandtl number are at its mean temperature",
    "c_{c}": "c_{c} is its specific heat at its mean temperature",
    "T_{c}(z)": "T_{c}(z) is the polynomial through its thermometers, and z runs with the refrigerant",
    "T_{o}(z)": "T_{o}(z) is the mean of the wall's thermometers at z",
}

Steps = Iterator[tuple[str, str, Term]]  # a label, a symbol, and its term


def equations(arrangement: Arrangement, glides: bool, any_state: bool) -> dict[int, list[Equation]]:
    """By section; under 0 are those that come before the first. `any_state` adds h_bulk and UA."""
    chain = Chain(_symbolic(arrangement))
    numbers = range(1, len(arrangement.sections) + 1)
    lengths = {f"sections.{n}.{name}": symbol for n in numbers for name, symbol in _LENGTHS.items()}
    notation = Notation({**lengths, "<gap>": "s"}, glides)
    for name in arrangement.formulas:
        if not (term := chain.inputs.reading(name)).step.fixed:
            notation.name(f"`{name}`", term)
    found = {0: _written(notation, _upstream(chain))}
    shared = dict(notation.symbols)
    for n, section in enumerate(chain.sections, 1):
        notation.symbols, found[n] = dict(shared), []
        if n > 1:
            notation.symbols = {key: its for key, its in shared.items() if its not in ("p_{in}", "i_{in}")}
            for label, symbol in (("Inlet pressure", "p"), ("Inlet enthalpy", "i")):
                notation.name(f"{symbol}_{{in}}", getattr(section.inlet, symbol))
                found[n].append(Equation(label, f"{symbol}_{{in}} = {symbol}_{{out}} of the section before"))
        if angle := section.section.inclination:
            notation.name("g·sin θ", as_term(GRAVITY * math.sin(angle)))
        found[n] += _written(notation, _section(section, any_state))
        if section.section.places:
            found[n] += _written(notation, _local(section, notation))
    return found


def _symbolic(arrangement: Arrangement) -> Arrangement:
    """The same rig with its dimensions as inputs, so that they are not folded into bare numbers."""
    names = [f"sections.{n}.{name}" for n in range(1, len(arrangement.sections) + 1) for name in _LENGTHS]
    accuracies = dict.fromkeys([*names, "tube.wall_thickness"], Accuracy(1.0))
    sections = []
    for section in arrangement.sections:
        method: Any = section.method
        if isinstance(method, Annulus):
            gap: Any = Term(Step(name="<gap>"))
            method = replace(method, gap=gap, relative_accuracy=0.0)
        elif isinstance(method, WallTemperatures) and method.positions:
            method = replace(method, positions=(_somewhere(section),) * len(method.positions))
        sections.append(replace(section, method=method))
    return replace(arrangement, sections=tuple(sections), accuracies=accuracies, junctions={})


def _somewhere(section: Section) -> float:
    return round(_SOMEWHERE * section.cooled_length, SAME_PLACE)


def _written(notation: Notation, steps: Steps) -> list[Equation]:
    return [Equation(label, notation.define(symbol, term)) for label, symbol, term in steps if term.possible]


def _result(key: str, term: Term) -> tuple[str, str, Term]:
    return ANY_QUANTITY[key].label, _SYMBOLS.get(key, key), term


def _upstream(chain: Chain) -> Steps:
    inlet, first = chain.arrangement.inlet, chain.sections[0].inlet
    yield "Inlet pressure, absolute", "p_{in}", first.p
    yield "Mass flow", "m", chain.mass_flow
    if not chain.inlet_heat.step.fixed:
        yield f"Enthalpy before the {inlet.title}", "i_{0}", chain.upstream.i
        yield f"Heat added by the {inlet.title}", "Q_{0}", chain.inlet_heat
    yield "Inlet enthalpy", "i_{in}", first.i


def _section(s: SectionTerms, any_state: bool) -> Steps:
    def results(*keys: str) -> Steps:
        return (_result(key, MAIN[key].term(s)) for key in keys)

    yield from results("G", "Q", "q", "dp")
    yield "Outlet pressure", "p_{out}", s.outlet.p
    yield "Outlet enthalpy", "i_{out}", s.outlet.i
    yield from results("x_in", "x_out", "x", "p")
    if s.chain.arrangement.inlet.phase or s.surface.number > 1 or s.h.possible or s.section.places:
        yield from results("T_sat")
    if s.h.possible:
        if s.drop.T_wall is not None:
            yield _result("T_wall", s.drop.T_wall)
        else:
            yield _result("Re_annulus", s.offered("Re_annulus"))
            yield "From refrigerant to wall", "ΔT", s.drop.difference
        yield from results("h")
    if any_state:
        yield from results("h_bulk", "UA")
    yield _result("dp_gravity", s.dp_gravity)
    yield from results("dp_friction", "dpdz_friction")
    if s is s.chain.sections[-1]:
        yield "Outlet enthalpy by the post-condenser", "i_{post}", s.chain.backward
        yield from (_result(key, quantity.term(s)) for key, quantity in BACKWARD.items())


def _local(s: SectionTerms, notation: Notation) -> Steps:
    z = _somewhere(s.section)
    place, method = Place(s, z), s.section.method
    assert s.coolant and s.coolant.curve
    curve = s.coolant.curve
    notation.name("z", as_term(z))
    notation.name("(z/L)", as_term(z / s.section.cooled_length))
    notation.name("T_{c}(z)", curve.at(z))
    notation.name("T_{c}(0)", curve.at(0.0))
    notation.name("T_{c}′(z)", curve.slope(z))
    notation.name("∫_{0}^{z}T_{c}dz", curve.integral(z))
    if isinstance(method, WallTemperatures):
        first, *others = map(s.chain.inputs.temperature, method.channels)
        notation.name("T_{o}(z)", sum(others, first) / len(method.channels))
    yield "Local heat flux", "q″(z)", place.q
    yield "Local pressure", "p(z)", place.p
    yield "Local quality", "x(z)", place.x
    yield "Local wall temperature", "T_{wall}(z)", place.T_wall
    yield "Local coefficient", "h(z)", place.h


def definitions(arrangement: Arrangement, text: str) -> list[Equation]:
    """Of the functions and formula channels that equations with this text use."""
    friction = arrangement.friction
    separated = "G^{2}·(x^{2} / (α·ρ_{v}) + (1 − x)^{2} / ((1 − α)·ρ_{l}))"
    momentum = "G^{2}·(x / ρ_{v} + (1 − x) / ρ_{l})" if friction.momentum == "homogeneous" else separated
    mixture = "ρ_{m} = α·ρ_{v} + (1 − α)·ρ_{l}, at p, with α averaged from x_{in} to x_{out}"
    every = {
        "R_{w}": [Equation("Wall's resistance", f"R_{{w}} = {_WALLS[type(arrangement.tube)]}")],
        "LMTD(": [Equation("Log-mean difference", "LMTD(a, b) = (a − b) / ln(a / b)")],
        "M(": [Equation(f"Momentum flux, {friction.momentum}", f"M(x, p) = {momentum}")],
        "ρ_{m}": [Equation("Density of the mixture", mixture)],
        "Δp_{ports}": list(_ports(friction.port_area_ratio or 0.0)),
    }
    found = [equation for sign, its in every.items() if sign in text for equation in its]
    names = list(dict.fromkeys(re.findall("`(.+?)`", text)))
    for name in names:  # which grows, where a formula uses another
        if its := arrangement.formulas.get(name):
            names += [each for each in its.channels if each not in names]
            found.append(Equation("Formula channel", f"`{name}` = `{' '.join(its.formula.text.split())}`"))
    return found


def _ports(sigma: float) -> Iterator[Equation]:
    """As `reduction.balances.friction.port_loss` has it."""
    loss = "(1 − C)·((1 + C)·K / 2 − C·V) / C^{2} − σ·(1 − σ)·V"
    kinetic = "(x^{3} / (α·ρ_{v})^{2} + (1 − x)^{3} / ((1 − α)·ρ_{l})^{2}) / (x / ρ_{v} + (1 − x) / ρ_{l})"
    label = (
        f"Loss at the ports, at x and p, with σ = {sigma:.4g} and C = {contraction_coefficient(sigma):.4f}"
    )
    yield Equation(label, f"Δp_{{ports}} = G^{{2}}·({loss})")
    yield Equation("", "V = x^{2} / (α·ρ_{v}) + (1 − x)^{2} / ((1 − α)·ρ_{l})")
    yield Equation("", f"K = {kinetic}")


def legend(arrangement: Arrangement, text: str) -> str:
    """What the symbols in this text mean, and the values of the dimensions."""
    tube, sections = arrangement.tube, arrangement.sections
    said = [meaning for sign, meaning in _MEANINGS.items() if sign in text]
    if "α" in text:
        source = MODELS[arrangement.friction.void_model].source
        said.append(f"α is the void fraction [{source}]")
    gaps = [section.method.gap if isinstance(section.method, Annulus) else math.nan for section in sections]
    sizes: dict[str, tuple[str, list[float], str]] = {
        "A": ("flow area", [1e6 * tube.flow_area], " mm²"),
        "P": ("cooled inner perimeter", [1e3 * tube.inner_perimeter], " mm"),
        "P_{o}": ("outer perimeter", [1e3 * tube.outer_perimeter], " mm"),
        "n": ("tubes side by side", [tube.count], ""),
        "d": ("bore", [1e3 * getattr(tube, "bore", math.nan)], " mm"),
        "d_{o}": ("outer diameter", [1e3 * getattr(tube, "outer_diameter", math.nan)], " mm"),
        "d_{eq}": ("equivalent diameter", [1e3 * getattr(tube, "equivalent_diameter", math.nan)], " mm"),
        "δ": ("wall thickness", [1e3 * tube.wall_thickness], " mm"),
        "k_{w}": ("wall conductivity", [tube.conductivity], " W/(m·K)"),
        "s": ("annulus gap", [1e3 * gap for gap in gaps], " mm"),
        "L": ("cooled length", [section.cooled_length for section in sections], " m"),
        "L_{t}": ("length between the taps", [section.tap_length for section in sections], " m"),
        "θ": ("inclination", [math.degrees(section.inclination) for section in sections], "°"),
    }
    symbols = set(re.findall(r"[^\W\d_]+(?:_\{\w+\})?", re.sub("`.*?`", "", text)))
    for name, its in arrangement.formulas.items():
        if f"`{name}` =" in text:
            said += [
                f"`{constant}` = `{value:.7g}`"
                for constant, value in its.constants.items()
                if constant in its.formula.names
            ]
    values = [
        f"{meaning} {symbol} = {_by_section(numbers, unit)}"
        for symbol, (meaning, numbers, unit) in sizes.items()
        if symbol in symbols
    ]
    return f"Here {'; '.join(dict.fromkeys(said))}." + f" Dimensions: {'; '.join(values)}." * bool(values)


def _by_section(numbers: list[float], unit: str) -> str:
    known = {n: f"`{value:.5g}{unit}`" for n, value in enumerate(numbers, 1) if math.isfinite(value)}
    if len(set(known.values())) == 1:
        return next(iter(known.values()))
    return ", ".join(f"{value} in section {n}" for n, value in known.items())
