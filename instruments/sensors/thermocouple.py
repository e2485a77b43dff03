"""ITS-90 thermocouples: millivolts to kelvin."""

import math
from functools import cache
from typing import Any

import numpy as np

from instruments.errors import SetupError
from instruments.sensors.curve import KELVIN, Array, Curve, Formula, horner, interpolation
from instruments.sensors.its90 import K_EXPONENTIAL, REFERENCE_FUNCTIONS
from instruments.sensors.settings import SensorSettings

_STEP = 0.2  # K
_LOWEST_B = 250.0  # °C. Type B gives next to nothing below this, and has two solutions below 42 °C.
_HOTTEST_JUNCTION = 200.0  # °C
_ROUNDING = 0.0005  # mV, half the last digit of the printed tables


def emf(letter: str, celsius: Array) -> Array:
    """The reference function in mV, against a junction at 0 °C."""
    millivolts = np.full(celsius.shape, np.nan)
    for low, high, coefficients in REFERENCE_FUNCTIONS[letter]:
        inside = (celsius >= low) & (celsius <= high)
        millivolts[inside] = horner(coefficients, celsius[inside])
    if letter == "K":
        height, width, centre = K_EXPONENTIAL
        millivolts += np.where(celsius >= 0, height * np.exp(width * (celsius - centre) ** 2), 0.0)
    return millivolts


def _full_range(letter: str) -> tuple[float, float]:
    pieces = REFERENCE_FUNCTIONS[letter]
    return _LOWEST_B if letter == "B" else pieces[0][0], pieces[-1][1]


@cache
def _inverse(letter: str) -> Formula:
    """A fine table of the reference function. NIST's inverse polynomials would add up to 0.06 K."""
    low, high = _full_range(letter)
    celsius = np.linspace(low, high, math.ceil((high - low) / _STEP) + 1)
    return interpolation(emf(letter, celsius), celsius + KELVIN)


def thermocouple(settings: SensorSettings) -> Curve:
    """E(t) = reading + deviation + E(cold junction), where E is the type's ITS-90 reference function.

    Type K gives 4.096 mV at 100 °C against ice. The range is the type's whole table, and for type B from 250
    °C. The defaults below are those of type T.

    A cold junction that is not held at one temperature needs a thermometer at the terminals. Name its channel
    in `cold_junction`. It is taken without any zero or match, and the thermocouple is invalid while it is.
    Give each thermocouple only its own `accuracy`. The junction's is added as one error that all its
    thermocouples share, so it cancels in their differences. A budget calls it `junction.NAME`.

    A shorted thermocouple gives the temperature of the short. An open one that is read as plain volts can
    float near zero, which is the junction's temperature. A scanner's own thermocouple function checks for
    that.

    Example: `sensor = { curve = "thermocouple", type = "T", cold_junction = "T_block" }`
    """
    letter = str(settings.given["type"]).upper()
    if letter not in REFERENCE_FUNCTIONS:
        raise SetupError(f"sensor.type {letter!r:.40} is unknown; use one of {' '.join(REFERENCE_FUNCTIONS)}")
    given = settings.given["cold_junction"]
    channel = given if isinstance(given, str) and given[:1].isalpha() else None
    junction = 0.0 if channel else settings.number("cold_junction")
    coldest = REFERENCE_FUNCTIONS[letter][0][0]
    if not coldest <= junction <= _HOTTEST_JUNCTION:
        raise SetupError(f"sensor.cold_junction is in °C and must lie from {coldest:g} to 200")
    lowest, highest = _full_range(letter)
    t_min, t_max = settings.temperatures(lowest, highest)
    if t_min < lowest or t_max > highest:
        raise SetupError(
            f"sensor.t_min and t_max must lie from {lowest:g} to {highest:g} °C for type {letter}"
        )
    d0, d1 = (*settings.numbers("deviation", 0, 2), 0.0, 0.0)[:2]
    if abs(d1) > 0.1:
        raise SetupError(f"sensor.deviation is {d1:.0%} of the reading; check the type, and that it is in mV")
    at_junction, first, last = emf(letter, np.array([junction, t_min, t_max])).tolist()
    gain, offset, inverse = 1 + d1, d0 + at_junction, _inverse(letter)

    def kelvin(millivolts: Any) -> Any:
        return inverse(gain * millivolts + offset)

    def outside(millivolts: float) -> str:
        return (
            f"{millivolts:.5g} mV is outside type {letter}'s {t_min:g} to {t_max:g} °C: "
            "the thermocouple is open, reversed or out of range"
        )

    low, high = (first - _ROUNDING - offset) / gain, (last + _ROUNDING - offset) / gain
    compensation = _compensation(letter, gain) if channel else None
    return Curve("mV", "K", low, high, kelvin, outside, channel, compensation)


@cache
def _compensation(letter: str, gain: float) -> Formula:
    coldest = REFERENCE_FUNCTIONS[letter][0][0]
    celsius = np.linspace(coldest, _HOTTEST_JUNCTION, math.ceil((_HOTTEST_JUNCTION - coldest) / _STEP) + 1)
    table = interpolation(celsius + KELVIN, emf(letter, celsius) / gain)
    return Curve("K", "mV", coldest + KELVIN, _HOTTEST_JUNCTION + KELVIN, table, str).convert
