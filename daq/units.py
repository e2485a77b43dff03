"""Converts units to SI, and keeps each quantity's kind: absolute or gauge, a temperature or a difference.

`conversion` says what a unit is, with pint's arithmetic. `Kind` says what it means for one quantity.
"""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

from daq.errors import InputError
from daq.spellings import LONGEST_UNIT, factors, respell

if TYPE_CHECKING:
    import numpy as np
    import pint
    from numpy.typing import NDArray

Number = TypeVar("Number", float, "NDArray[np.float64]")

ATMOSPHERE = 101_325.0  # Pa, the standard one
LOWEST_BAROMETER, HIGHEST_BAROMETER = 40e3, 120e3  # Pa; no laboratory's air is outside these

_SI_UNITS = (
    *("", "K", "Pa", "kg/s", "m3/s", "W", "V", "A", "ohm", "Hz", "s", "m", "m2", "m3", "kg", "J", "N"),
    *("kg/m3", "kg/m2/s", "W/m2", "W/m2/K", "W/m/K", "W/K", "Pa/m", "J/kg", "m/s", "m/s2"),
)
# Pint takes half a second to load, so the units of a usual rig are here: each one's size, and its SI unit.
_USUAL = {
    "degC": (1.0, "K"),
    "kPa": (1e3, "Pa"),
    "bar": (1e5, "Pa"),
    "kPa/m": (1e3, "Pa/m"),
    "g/s": (1e-3, "kg/s"),
    "kW/m2": (1e3, "W/m2"),
    "mm": (1e-3, "m"),
    "mA": (1e-3, "A"),
    "mV": (1e-3, "V"),
    "percent": (0.01, ""),
    "degree": (math.pi / 180, ""),
    "K/s": (1.0, "K/s"),
    "degC/s": (1.0, "K/s"),
    "W/s": (1.0, "kg*m2/s4"),
    "Hz/s": (1.0, "1/s2"),
}
_ICE_POINT = 273.15  # K
# Units side by side, with no division, must give one of these. Otherwise they are words or initials.
_PRODUCTS = ("J", "W", "N", "Pa s", "A s", "ohm m")
_BASE_UNITS = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[temperature]": "K", "[current]": "A"}
_WRITTEN = {
    "degC": "°C",
    "degF": "°F",
    "delta_degF": "Δ°F",
    "ohm": "Ω",
    "kg/m2/s": "kg/m²s",
    "kg/m3": "kg/m³",
    "W/m2/K": "W/m²K",
    "kW/m2": "kW/m²",
    "lb/ft2/s": "lb/ft²s",
    "lb/ft3": "lb/ft³",
    "Btu/h/ft2": "Btu/h·ft²",
    "Btu/h/ft2/degF": "Btu/h·ft²°F",
}
# A word is cut in two, as kgK is, only if that gives one of these or of `_SI_UNITS`.
_FAMILIAR = ("J/kg/K", "Pa s", "m2/s", "K/W", "m2 K/W", "K/s", "Pa/s", "W/m", "W/m3")
# Units that are also words, labels or the symbols of quantities.
_ALSO_WORDS = re.compile(
    r"[A-Za-zА-я1–-]?|Min|MIN|Gr|MB|in|at|us"
    r"|(?i:counts?|none|second|day|week|year|mole|arms|lit|bare|bars|meters?|newton|t/h)"
)
_STANDARD_FLOW = re.compile(r"(?i)sl?pm|slm|sccm|scf[mh]|[ns](?:m[3³]|m?l)/\w+|m?l[ns]/\w+")
_PINT_NAMES = {"mH2O": "meter_H2O", "ftH2O": "foot_H2O"}
_STEPS = {"degC": "kelvin", "degF": "degR"}  # beside another unit, a temperature is a difference
_QUANTITY = re.compile(r"\s*([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_pint_lock = threading.Lock()


@dataclass(frozen=True)
class Conversion:
    """SI = value × scale + offset. Units of one kind have the same `si_unit`."""

    scale: float
    offset: float
    si_unit: str
    gauge: bool | None = None  # what the unit itself says, as psig and psia do
    difference: bool = False  # likewise, as psid and delta_degF do
    # 1 or -1 if `offset` holds a standard atmosphere, which each scan must correct to the barometer's reading
    follows_barometer: int = 0

    def to_si(self, value: Number) -> Number:
        return value * self.scale + self.offset

    def from_si(self, value: Number) -> Number:
        return (value - self.offset) / self.scale

    def into(self, other: Conversion) -> Conversion:
        """A conversion whose `to_si` goes from this unit to another of the same kind."""
        return Conversion(self.scale / other.scale, (self.offset - other.offset) / other.scale, self.si_unit)


@lru_cache(maxsize=1024)
def conversion(unit: str) -> Conversion:
    """Finds the conversion from a unit to SI. An unknown unit is bad input."""
    text, marker = respell(unit)
    gauge, difference = {"gauge": True, "absolute": False}.get(marker or ""), marker == "difference"
    if text in _SI_UNITS:
        scale, offset, name = 1.0, 0.0, text
    elif text in _USUAL:
        (scale, name), offset = _USUAL[text], _ICE_POINT * (text == "degC")
    else:
        scale, offset, name = _ask_pint(text, unit)
    return Conversion(scale, 0.0 if difference else offset, name, gauge, difference)


def _ask_pint(text: str, unit: str) -> tuple[float, float, str]:
    """The scale, offset and SI unit of `text`, which is `unit` respelled."""
    with _pint_lock:
        try:
            spelling = _checked(text)
            one = _registry().Quantity(1.0, spelling)
            zero = _registry().Quantity(0.0, one.units).to_base_units()
            step = (one - _registry().Quantity(0.0, one.units)).to_base_units()
        except Exception:  # pint raises a dozen kinds for text that it cannot read
            fix = "write it like kPa, degC, g/s or W/m2/K"
            if _STANDARD_FLOW.fullmatch(unit):
                fix = "a standard volume is an amount of gas, so give the flow as a mass flow, like g/s"
            raise InputError(f"{unit[:LONGEST_UNIT]!r} is not a known unit; {fix}") from None
        name = _si_names().get(step.dimensionality, f"{step.units:~C}".replace("**", ""))
    return float(step.magnitude), float(zero.magnitude), name


class KindError(InputError):
    """A unit has the right dimension, but cannot be converted to the quantity's kind."""


@dataclass(frozen=True)
class Kind:
    """What one quantity is: its unit, and whether it is a gauge pressure or a difference.

    It owns the rules for a number that comes in another unit, from whatever file, instrument or box. The
    number is converted to this kind, or else refused with the fix. A unit that does not say, such as kPa, is
    taken to be of this kind.
    """

    unit: str  # as people write it
    name: str = field(default="this", compare=False)  # for messages
    gauge: bool = False
    difference: bool = False  # 1 degC of it is 1 K, and no barometer is ever added
    barometer: float | str | None = field(default=None, compare=False)  # the rig's: in Pa, or a channel

    @property
    def si_unit(self) -> str:
        return conversion(self.unit).si_unit

    @property
    def step(self) -> Kind:
        """The kind of a change in this quantity, such as a tolerance or an accuracy."""
        return replace(self, gauge=False, difference=True)

    @property
    def shown_unit(self) -> str:
        """`unit`, respelled for a temperature difference so that no table or message adds 273.15 to it."""
        own = conversion(self.unit)
        if not (self.difference and own.offset):
            return self.unit
        return "K" if math.isclose(own.scale, 1) else "delta_degF"

    def convert(self, given: Conversion, *, each_scan: bool = False) -> Conversion:
        """The conversion to this quantity in SI, from a unit of the same dimension.

        A barometer that is a channel is known only beside a reading of the same scan, which `each_scan`
        promises. It does not convert a level, a target or a typed value, for those must stay fixed.
        """
        if self.difference:
            return replace(given, offset=0.0)
        if given.difference and not self.gauge:
            raise KindError(f"the unit is that of a difference, but {self.name} is not one; correct the unit")
        if given.gauge in (None, self.gauge):
            return given
        sign = 1 if given.gauge else -1
        if isinstance(self.barometer, float):
            return replace(given, offset=sign * self.barometer)
        if self.barometer is not None and each_scan:
            return replace(given, offset=sign * ATMOSPHERE, follows_barometer=sign)
        theirs, ours, verb = (
            ("gauge", "absolute", "add") if given.gauge else ("absolute", "gauge", "subtract")
        )
        why = f"The barometer {self.barometer} is a channel, which converts readings but not a fixed number"
        raise KindError(
            f"the unit is {theirs} pressure, but {self.name} is {ours}; {verb} the barometer's reading and "
            f"give the {ours} pressure. "
            + (why if self.barometer else 'A rig with barometer = "101.3 kPa" under [room] converts it')
        )

    def split(self, text: str, bare: bool = False) -> tuple[float, Conversion]:
        """The number in text such as "4.0 mm", and its unit. With `bare`, no unit means this kind's own."""
        number, unit = split_quantity(text, f"4.0 {self.unit}".strip())
        given = conversion(unit or (self.unit if bare else ""))
        if not math.isfinite(given.to_si(number)):
            raise InputError(f"{text!r} is too large; check the exponent")
        if given.si_unit == self.si_unit:
            return number, given
        if unit == "%" and self.si_unit == "K":
            raise KindError(
                f"{text!r} is a share, which means nothing for a temperature, whose zero depends on the "
                'scale; give it in degrees, like "0.1 K"'
            )
        fix = f'"{number:g} {self.unit}"' if self.unit else f"{number:g}"
        fault = "has the wrong kind of unit" if unit else "has no unit"
        raise InputError(f"{text!r} {fault}; write it like {fix}")

    def parse(self, text: str, bare: bool = False) -> float:
        """Converts text such as "4.0 mm" to SI."""
        number, given = self.split(text, bare)
        return self.convert(given).to_si(number)

    def tolerance(self, text: str) -> tuple[float, bool]:
        """How far the quantity may move, in SI, and whether that is a share of its value."""
        number, unit = split_quantity(text)
        if number <= 0:
            raise InputError("must be above zero")
        if unit == "%" and self.unit != "%" and (self.difference or self.si_unit != "K"):
            return number / 100, True
        return self.step.parse(text), False


@lru_cache(maxsize=1024)
def dimension(unit: str) -> dict[str, float]:
    """The power of each base dimension in a unit. Those that are zero are left out."""
    si_unit = conversion(unit).si_unit
    with _pint_lock:
        spelling = _pint_spelling(si_unit) if si_unit in _SI_UNITS else _pint_spelling(respell(unit)[0])
        return {
            name: float(power.real)
            for name, power in _registry().Quantity(1.0, spelling).dimensionality.items()
        }


def si_unit_of(powers: Mapping[str, float]) -> str:
    """Names a dimension, as `dimension` gives it."""
    if named := [unit for unit in _SI_UNITS if dimension(unit) == powers]:
        return named[0]
    return " ".join(
        f"{_BASE_UNITS.get(name, name)}^{power:g}".removesuffix("^1") for name, power in powers.items()
    )


def written(unit: str) -> str:
    """As it is printed for people."""
    return _WRITTEN.get(unit, unit)


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    try:
        conversion(text)
    except InputError:
        return False
    return True


def is_plainly_unit(text: str) -> bool:
    """For text that need not be a unit at all, such as the end of "T, in". "in" and "A" are not."""
    return not _ALSO_WORDS.fullmatch(text.strip()) and is_unit(text)


def known_to_pint(text: str) -> bool:
    """Whether pint alone would take it for a unit, as it does tesla, but also "point" and "dT"."""
    if not re.fullmatch(
        r"[^\W\d]{1,30}[23²³]?(?:[/ *][^\W\d]{1,30}[23²³]?){0,3}", text := text.replace("^", "")
    ):
        return False
    with _pint_lock:
        try:
            _registry().parse_units(re.sub("[23²³]", "", text))
        except Exception:  # pint raises a dozen kinds for text that it cannot read
            return False
    return True


def split_quantity(text: str, example: str = "4.0 mm") -> tuple[float, str]:
    """Splits text such as "4.0 mm" into its number and its unit."""
    match = _QUANTITY.fullmatch(text[:200])
    if match and match[2].startswith(","):
        raise InputError(f"{text!r} has a comma in its number; write a decimal point and no separators")
    if match and re.search(r"^\d*/\d", match[2]):
        raise InputError(f"{text!r} has a fraction; write it as a decimal number")
    if not match or not math.isfinite(number := float(match[1].replace("−", "-"))):
        raise InputError(f'{text[:60]!r} is not a number with a unit; write it like "{example}"')
    return number, match[2]


def parse_quantity(text: str, like: str, difference: bool = False) -> float:
    """Converts text such as "4.0 mm" to SI, for a quantity that is not gauge and has no barometer."""
    return Kind(like, difference=difference).parse(text)


def _pint_spelling(name: str) -> str:
    if name in ("degC", "degF", "degR"):
        return name
    return " * ".join(
        f"({(_PINT_NAMES | _STEPS).get(each, each)})**{power}" for each, power, _ in factors(name)
    )


def _checked(name: str) -> str:
    """The spelling for pint. Refuses a product that pint would read, but that nobody means as one."""
    spelling, parts = _pint_spelling(name), factors(name)
    if len(parts) > 1:
        found = _dimensionality(spelling)
        if any(part.guessed for part in parts):
            usual = found in _dimensionalities((*_SI_UNITS[1:], *_FAMILIAR))
        else:
            usual = any(part.power < 0 for part in parts) or found in _dimensionalities(_PRODUCTS)
        if not usual or _si_names().get(found) == "K":
            raise ValueError(spelling)
    return spelling


def _dimensionality(spelling: str) -> Any:
    return _registry().Quantity(1.0, spelling).dimensionality


@cache
def _dimensionalities(names: tuple[str, ...]) -> list[Any]:
    return [_dimensionality(_pint_spelling(name)) for name in names]


@cache
def _registry() -> pint.UnitRegistry[Any]:
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    return registry


@cache
def _si_names() -> dict[Any, str]:
    return dict(zip(_dimensionalities(_SI_UNITS), _SI_UNITS, strict=True))
