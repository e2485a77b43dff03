"""The printed equations are read back and worked out here, with CoolProp itself, and give the results."""

import math
import re

import pytest
from CoolProp.CoolProp import PropsSI

import dewline
from benchmarks.bare_rig import make_plant
from daq.report.equations import definitions, equations, legend
from daq.rig import bundled_rigs, load_rig
from reduction.formulas import Formula
from reduction.properties import Fluid
from reduction.reducer import Reducer
from reduction.void import void_fraction

SYMBOL = r"\(dp/dz\)_\{f\}|g·sin θ|`[^`]+`|[^\W\d][A-Za-z″]*(?:_\{\w+\})?"
RESULTS = {"G": "G", "x": "x", "q″": "q", "h": "h", "(dp/dz)_{f}": "dpdz_friction", "closure": "closure"}


class Reader:
    """Works a printed equation out from the innermost brackets. #n stands for the nth value so far."""

    def __init__(self, rig, readings, defined, words):
        self.rig, self.fluid, self.values = rig.arrangement, Fluid(rig.arrangement.fluid), []
        self.defined = dict(each.text.split(" = ", 1) for each in defined)
        self.known = {f"`{name}`": value for name, value in readings.items()} | {"π": math.pi}
        scales = {"mm²": 1e-6, "mm": 1e-3}
        for symbol, size, unit in re.findall(r"(\S+) = `([-\d.e]+) ?([^`]*)`", words):
            self.known[symbol] = float(size) * scales.get(unit, 1)
        self.known["g·sin θ"] = 9.80665 * math.sin(math.radians(self.known.get("θ", 0)))
        for symbol, size in re.findall(r"(σ|C) = ([\d.]+)", " ".join(each.label for each in defined)):
            self.known[symbol] = float(size)

    def keep(self, value):
        self.values.append(value)
        return f"#{len(self.values) - 1}"

    def __call__(self, text, **local):
        def symbol(found):
            name = found[0]
            if found.string[found.end() :].startswith("("):
                return name
            return self.keep(local[name] if name in local else self.symbol(name, local))

        text = re.sub(SYMBOL, symbol, re.sub(r"\^\{(.*?)\}", r"^(\1)", text))
        while found := re.search(r"([^\s(·/^−,]*)\(([^()]*)\)", text):
            numbers = [self.plain(part) for part in found[2].split(", ")]
            value = self.function(found[1], *numbers) if found[1] else numbers[0]
            text = text[: found.start()] + self.keep(value) + text[found.end() :]
        return self.plain(text)

    def plain(self, text):
        formula = Formula.parse(text.replace("#", "v").replace("·", "*").replace("−", "-"))
        return float(formula(*(self.values[int(name[1:])] for name in formula.names)))

    def state(self, x, p):
        state = self.fluid.saturation(p)
        void = float(void_fraction(self.rig.friction.void_model, x, self.known["G"], state, self.rig.tube))
        return {"x": x, "α": void, "ρ_{l}": state.rho_l, "ρ_{v}": state.rho_v}

    def symbol(self, name, local):
        known = self.known
        if name in known:
            return known[name]
        if name == "Δp_{ports}":
            return self(self.defined[name], **self.state(known["x"], known["p"]))
        if name == "ρ_{m}":
            along = [
                known["x_{in}"] + (known["x_{out}"] - known["x_{in}"]) * (n + 0.5) / 20 for n in range(20)
            ]
            text = self.defined[name].partition(",")[0]
            return sum(self(text, **self.state(x, known["p"])) for x in along) / 20
        if name in ("μ_{c}", "k_{c}", "Pr_{c}"):
            stream = self.rig.sections[0].source
            T = (known[f"`{stream.inlet_temperature}`"] + known[f"`{stream.outlet_temperature}`"]) / 2
            return PropsSI({"μ": "V", "k": "L", "P": "Prandtl"}[name[0]], "T", T, "P", 2e5, "Water")
        text = self.defined[name]
        return self(re.sub(r"\w+", r"`\g<0>`", text.strip("`")) if name[0] == "`" else text, **local)

    def function(self, name, *given):
        if name == "ln":
            return math.log(*given)
        if name == "LMTD":
            return self(self.defined["LMTD(a, b)"], a=given[0], b=given[1])
        if name == "M":
            return self(self.defined["M(x, p)"], **self.state(*given))
        if name.endswith("{c}"):
            return PropsSI("H" if name[0] == "i" else "D", "T", given[0], "P", 2e5, "Water")
        if name == "i":
            margin = self.fluid.saturation(given[0]).T_bubble - given[1]
            return (self.fluid.liquid if margin > 0 else self.fluid.vapour)(*given).i
        attributes = {
            "i_{l}": "i_l",
            "i_{lv}": "i_fg",
            "ρ_{l}": "rho_l",
            "ρ_{v}": "rho_v",
            "T_{sat}": "T_dew",
        }
        return getattr(self.fluid.saturation(*given), attributes[name])


def printed(rig):
    blocks = equations(rig.arrangement, glides=False, any_state=False)
    text = "\n".join(each.text for block in blocks.values() for each in block)
    defined = definitions(rig.arrangement, text)
    return blocks, defined, legend(rig.arrangement, "\n".join([text, *(each.text for each in defined)]))


@pytest.mark.parametrize(
    "name", ["kim-cho-4.0", "yang-webb-plain", "yan-lin", "koyama-co2", "inclined-tube", "rectangular-block"]
)
def test_the_printed_equations_give_the_results(name, cases):
    rig = load_rig(name)
    read = [name for name, channel in rig.channels.items() if not channel.source.computed]
    if (cases / f"{name}.csv").exists():
        columns = dewline.read(cases / f"{name}.csv", dewline.load_rig(name)).channels
        readings = {channel: columns[channel][0] for channel in read}
    else:
        plant = make_plant(rig, noise=0.0, lag_scale=0.1)
        plant.advance(50.0)
        readings = {channel: plant.measure(channel) for channel in read}
    blocks, defined, words = printed(rig)
    reader, results = Reader(rig, readings, defined, words), Reducer(rig.arrangement).scan(readings)
    for section, block in blocks.items():
        for symbol, text in (each.text.split(" = ") for each in block):
            reader.known[symbol] = reader(text.removesuffix(" of the section before"))
        for symbol, key in RESULTS.items():
            if section and symbol in reader.known:
                expected = results[section - 1].values[key]
                assert reader.known[symbol] == pytest.approx(expected, rel=1e-3, abs=1e-4), (section, key)
    assert {"h", "(dp/dz)_{f}"} <= reader.known.keys()


def test_no_bundled_rig_has_a_step_that_is_printed_by_its_name_in_the_code():
    for name in bundled_rigs():
        blocks = equations(load_rig(name).arrangement, glides=True, any_state=True)
        text = re.sub("`.*?`", "", " ".join(each.text for block in blocks.values() for each in block))
        assert not re.search(r"[a-z]{3}\(|_[^{]|None|nan", text), name
