"""Prints a reduction's terms as equations, so that a report shows what was really computed.

The text is marked up for `Page`: `_{…}` is a subscript, `^{…}` a power, and a channel is in backticks.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable, Mapping

import numpy as np

from reduction.terms import Step, Term

Summand = tuple[int, str]  # a sign, and a product
_Product = tuple[int, list[str], list[str]]  # a sign or zero, and the factors above and below the line

# By a function's name: how it is written, with the places of the arguments that are shown.
_CALLS = {
    "_wall_resistance": "R_{{w}}",
    "_log_mean": "LMTD({0}, {1})",
    "_equilibrium_temperature": "T_{{sat}}({1})",
    "_bulk_temperature": "T({4}, {3})",
    "perturbed_density": "ρ({1}, {2})",
    "momentum_flux": "M({2}, {3})",
    "port_loss": "Δp_{{ports}}",
    "mixture_density": "ρ_{{m}}",
}
_IN_A_GLIDE = {"_equilibrium_temperature": "T_{{eq}}({1}, {2})", "T_middle": "T_{{mid}}({1})"}
# The same, by an attribute of what a function gives.
_ATTRIBUTES = {
    "i": "i({1}, {2})",
    "i_l": "i_{{l}}({1})",
    "i_fg": "i_{{lv}}({1})",
    "rho_l": "ρ_{{l}}({1})",
    "rho_v": "ρ_{{v}}({1})",
    "T_middle": "T_{{sat}}({1})",
    "mean.rho": "ρ_{{c}}({1})",
    "mu": "μ_{{c}}",
    "k": "k_{{c}}",
    "Pr": "Pr_{{c}}",
    "cp": "c_{{c}}",
    "flow_area": "A",
    "inner_perimeter": "P",
    "outer_perimeter": "P_{{o}}",
    "count": "n",
}
# Functions that only pass on one of their arguments. Both branches of a `where` are i(p, T), or both ρ(p, T).
_PASSED_ON = {"_saturation": 1, "full_like": 1, "where": 1, "_nominal": 0}


class Notation:
    """Knows the symbols that have been given to terms so far. Equal terms share a symbol."""

    def __init__(self, inputs: Mapping[str, str], glides: bool) -> None:
        """`inputs` has the symbols of named constants. Any other name is a channel's."""
        self._inputs = inputs
        self._forms = {**_CALLS, **_ATTRIBUTES, **(_IN_A_GLIDE if glides else {})}
        self.symbols: dict[int, str] = {}
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[Step, int] = {}

    def name(self, symbol: str, term: Term) -> None:
        self.symbols[self._number(term.step)] = symbol

    def define(self, symbol: str, term: Term) -> str:
        """The equation for this symbol, which later equations then use."""
        equation = f"{symbol} = {self._text(term.step)}"
        if not term.step.fixed and self.symbols.get(self._number(term.step), "`").startswith("`"):
            self.name(symbol, term)  # the first symbol stays, but takes the place of a formula channel
        return equation

    def _number(self, step: Step) -> int:
        if step not in self._known:
            value = step.value.tobytes() if isinstance(step.value, np.ndarray) else repr(step.value)
            identity = step.compute, step.name, value, *map(self._number, step.inputs)
            self._known[step] = self._numbers.setdefault(identity, len(self._numbers))
        return self._known[step]

    def _text(self, step: Step) -> str:
        words = "".join(f" {'−' if sign < 0 else '+'} {product}" for sign, product in self._sum(step))
        return words.removeprefix(" + ").replace(" − ", "−", words.startswith(" − ")) or "0"

    def _compute(self, step: Step) -> object:
        """None if the step has a symbol, and so is not to be taken apart."""
        return None if self._number(step) in self.symbols else step.compute

    def _sum(self, step: Step) -> list[Summand]:
        compute, inputs = self._compute(step), step.inputs
        if compute is operator.add:
            return self._sum(inputs[0]) + self._sum(inputs[1])
        if compute is operator.neg:
            return [(-sign, product) for sign, product in self._sum(inputs[0])]
        if compute is operator.sub:
            first, second = map(self._sum, inputs)
            return [] if first == second else first + [(-sign, product) for sign, product in second]
        if compute and _name(compute) == "rise":
            T_in, T_out = map(self._text, inputs[0].inputs[2:])
            return [(1, f"i_{{c}}({T_out})"), (-1, f"i_{{c}}({T_in})")]
        sign, above, below = self._product(step)
        product = "·".join(sorted(above, key=lambda factor: not factor[0].isdigit())) or "1"
        if below:
            product += f" / {below[0]}" if len(below) == 1 else f" / ({'·'.join(below)})"
        return [(sign, product)] if sign else []

    def _product(self, step: Step) -> _Product:
        compute, inputs = self._compute(step), step.inputs
        if compute is operator.mul or compute is operator.truediv:
            (sign, above, below), (other, top, bottom) = map(self._product, inputs)
            if compute is operator.mul:
                return sign * other, above + top, below + bottom
            halves = self._sum(inputs[0])
            if top == ["2"] and len(halves) == 2 and halves[0] == halves[1]:  # the mean of a thing and itself
                return halves[0][0], [halves[0][1]], []
            return sign * other, above + bottom, below + top
        if compute is operator.neg:
            sign, above, below = self._product(inputs[0])
            return -sign, above, below
        if compute in (operator.add, operator.sub) or (compute and _name(compute) == "rise"):
            return (1, [f"({self._text(step)})"], []) if self._sum(step) else (0, [], [])
        if compute and _name(compute) in _PASSED_ON:
            return self._product(inputs[_PASSED_ON[_name(compute)]])
        if step.fixed and self._number(step) not in self.symbols and isinstance(step.value, int | float):
            size = abs(step.value)
            written = "π" if size == math.pi else f"{size:.7g}"
            return (step.value > 0) - (step.value < 0), [written] * (size != 1), []
        return 1, [self._factor(step)], []

    def _factor(self, step: Step) -> str:
        if symbol := self.symbols.get(self._number(step)):
            return symbol
        if step.compute is None:
            return self._inputs.get(step.name or "", f"`{step.name}`")
        name, inputs = _name(step.compute), step.inputs
        if name in ("pow", "cbrt"):
            base, power = self._text(inputs[0]), self._text(inputs[1]) if name == "pow" else "1/3"
            return f"({base})^{{{power}}}" if {" ", "·"} & set(base) else f"{base}^{{{power}}}"
        arguments = inputs[0].inputs if isinstance(step.compute, operator.attrgetter) else inputs
        if name not in self._forms:
            return f"{name.strip('_')}({', '.join(map(self._text, inputs))})"
        form = self._forms[name]
        if name == "_bulk_temperature" and not inputs[5].fixed:
            form = "T_{{b}}({5}, {4}, {3})"
        return form.format(*(self._text(a) if f"{{{n}}}" in form else "" for n, a in enumerate(arguments)))


def _name(compute: object) -> str:
    if isinstance(compute, operator.attrgetter):
        return repr(compute).split("'")[1]
    return str(getattr(compute, "__name__", compute))
