"""Transmitters and plain scalings, which give the channel's own unit."""

import re
from functools import partial
from typing import Any

import numpy as np

from instruments.errors import SetupError
from instruments.reading import OVERLOAD
from instruments.sensors.curve import Curve, Formula, horner, interpolation
from instruments.sensors.settings import SensorSettings, as_number

MOST_COEFFICIENTS = 9
MOST_POINTS = 10_000

_UNLIMITED = OVERLOAD / 2
# NAMUR NE 43, in mA. A transmitter parked at an end of the live range is not measuring, and the
# meter that reads it is not exact, hence the margin.
_OPEN, _FAILED_LOW, _LIVE_LOW, _LIVE_HIGH, _FAILED_HIGH = 0.5, 3.6, 3.8, 20.5, 21.0
_MARGIN = 0.005


def current_loop(settings: SensorSettings) -> Curve:
    """A straight line from `low` at 4 mA to `high` at 20 mA. With a `shunt`, it is read in volts.

    By NAMUR NE 43, a transmitter saturates at 3.8 and 20.5 mA, and signals a failure at or below 3.6 mA and
    at or above 21 mA. A saturated one is not measuring, so its reading is invalid too. These levels are not
    confirmed: they come from secondary sources, and not from the standard.

    Example: `sensor = { curve = "current-loop", low = 0.0, high = 2500.0 }`
    """
    low, high = settings.number("low"), settings.number("high")
    if low == high:
        raise SetupError("sensor.low and sensor.high are the values at 4 and 20 mA, and must differ")
    to_milliamps = 1000 / settings.positive("shunt") if "shunt" in settings.given else 1.0
    least, most = settings.span("min_ma", "max_ma", _LIVE_LOW + _MARGIN, _LIVE_HIGH - _MARGIN)

    def value(raw: Any) -> Any:
        return low + (raw * to_milliamps - 4) * (high - low) / 16

    def outside(raw: float) -> str:
        current = raw * to_milliamps
        if current < -_OPEN:
            cause = "the loop is wired in reverse"
        elif current < _OPEN:
            cause = "the loop is open or has no supply"
        elif current <= _FAILED_LOW + 1e-9:
            cause = "the transmitter signals a failure (NE 43)"
        elif current >= _FAILED_HIGH - 1e-9:
            cause = "the transmitter signals a failure (NE 43), or the loop is shorted"
        else:
            cause = f"the transmitter is saturated {'below' if current < least else 'above'} its range"
        return f"{current:.4g} mA: {cause}"

    unit = "V" if "shunt" in settings.given else "mA"
    return Curve(unit, None, least / to_milliamps, most / to_milliamps, value, outside)


def linear(settings: SensorSettings) -> Curve:
    """gain × raw + offset.

    Example: `sensor = { curve = "linear", gain = 250.0 }`
    """
    gain, offset = settings.number("gain", 1.0), settings.number("offset", 0.0)
    if gain == 0:
        raise SetupError("sensor.gain is zero, which would freeze the channel; give the sensor's slope")
    span = settings.span("raw_min", "raw_max", -_UNLIMITED, _UNLIMITED)
    return _bounded(lambda raw: gain * raw + offset, *span)


def polynomial(settings: SensorSettings) -> Curve:
    """c₀ + c₁ raw + c₂ raw² + …

    Example: `sensor = { curve = "polynomial", coefficients = [0.0, 25.9, -0.76] }`
    """
    coefficients = settings.numbers("coefficients", 2, MOST_COEFFICIENTS)
    if not any(coefficients[1:]):
        raise SetupError("sensor.coefficients give a constant; list them with the constant term first")
    span = settings.span("raw_min", "raw_max", -_UNLIMITED, _UNLIMITED)
    return _bounded(partial(horner, coefficients), *span)


def table(settings: SensorSettings) -> Curve:
    """Straight lines between [raw, value] pairs, and nothing beyond them.

    The values must rise throughout, or fall throughout.

    Example: `sensor = { curve = "table", points = [[1.0, 0.0], [3.0, 9.5], [5.0, 20.0]] }`
    """
    points = settings.given["points"]
    if not (
        isinstance(points, list | tuple)
        and 2 <= len(points) <= MOST_POINTS
        and all(isinstance(point, list | tuple) and len(point) == 2 for point in points)
    ):
        raise SetupError(f"sensor.points must list 2 to {MOST_POINTS} pairs, as [[raw, value], [raw, value]]")
    pairs = sorted((as_number(raw, "points"), as_number(value, "points")) for raw, value in points)
    raws, values = np.array(pairs).T.copy()
    repeated = raws[1:][np.diff(raws) == 0]
    if repeated.size:
        raise SetupError(f"sensor.points has the raw value {repeated[0]:g} twice; keep one")
    if not (np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0)):
        raise SetupError("sensor.points must rise throughout or fall throughout; look for a mistyped pair")
    return _bounded(interpolation(raws, values), pairs[0][0], pairs[-1][0])


def pulse_rate(settings: SensorSettings) -> Curve:
    """frequency / k_factor. With `per = "L"` the factor is in pulses per litre, and the result in L/s.

    A dead pick-up reads as no flow.

    Example: `sensor = { curve = "pulse-rate", k_factor = 6900.0, per = "L" }`
    """
    k_factor = settings.positive("k_factor")
    per = settings.given.get("per")
    if per is not None and not (isinstance(per, str) and re.fullmatch(r"\w+(\^3)?", per)):
        raise SetupError(f'sensor.per must be a unit of amount, such as "L", "kg" or "kWh", not {per!r:.40}')
    span = settings.span("raw_min", "raw_max", 0.0, _UNLIMITED)
    return _bounded(lambda hertz: hertz / k_factor, *span, "Hz", None if per is None else f"{per}/s")


def _bounded(
    formula: Formula, low: float, high: float, input_unit: str | None = None, output_unit: str | None = None
) -> Curve:
    def outside(raw: float) -> str:
        side, end = ("below", low) if raw < low else ("above", high)
        return f"the reading {raw:.6g} is {side} the sensor's range, which ends at {end:.6g}"

    return Curve(input_unit, output_unit, low, high, formula, outside)
