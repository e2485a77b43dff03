"""Resistance thermometers: ohms to kelvin."""

import math
from typing import Any

import numpy as np

from instruments.errors import SetupError
from instruments.sensors.curve import KELVIN, Curve, Formula
from instruments.sensors.settings import SensorSettings

IEC_60751 = {"a": 3.9083e-3, "b": -5.775e-7, "c": -4.183e-12}
THERMISTOR_RANGE = (-80.0, 200.0)  # °C
NETWORK_RANGE = (-50.0, 105.0)  # °C
T_25 = KELVIN + 25.0

_ROUNDING = 1e-4  # A table's rounded first and last entries still count as inside the range.


def rtd(settings: SensorSettings) -> Curve:
    """Callendar–Van Dusen: R = r0 (1 + a t + b t² + c (t − 100) t³), with t in °C and c only below 0 °C.

    The defaults are those of IEC 60751. A Pt100 then has 138.51 Ω at 100 °C and 60.26 Ω at −100 °C.

    Example: `sensor = { curve = "rtd", r0 = 100.012 }`
    """
    r0, leads = settings.positive("r0", 100.0), settings.number("leads", 0.0)
    a = settings.positive("a", IEC_60751["a"])
    b, c = settings.number("b", IEC_60751["b"]), settings.number("c", IEC_60751["c"])
    t_min, t_max = settings.temperatures(-200.0, 850.0)

    def ratio(t: Any) -> Any:
        return 1 + t * (a + t * (b + (t < 0) * c * (t - 100) * t))

    def slope(t: Any) -> Any:
        return a + t * (2 * b + (t < 0) * c * (4 * t - 300) * t)

    def kelvin(ohms: Any) -> Any:
        w = (ohms - leads) / r0
        t = 2 * (w - 1) / (a + abs(a * a + 4 * b * (w - 1)) ** 0.5)
        if isinstance(t, np.ndarray) or t < 0:
            for _ in range(4):  # Newton's method brings in the c term.
                t = t - (ratio(t) - w) / slope(t)
        return t + KELVIN

    slopes = slope(np.linspace(min(t_min, 0.0), t_max, 50)) / a
    if not (a < 0.01 and ratio(t_min) > 0 and np.all((slopes > 0.25) & (slopes < 2))):
        raise SetupError(
            f"sensor.a, b and c do not describe an RTD from {t_min:g} to {t_max:g} °C; check their "
            "exponents (IEC 60751 has 3.9083e-3, -5.775e-7, -4.183e-12), or narrow t_min and t_max"
        )
    if leads < 0:
        raise SetupError(f"sensor.leads is a resistance in ohms and cannot be {leads:g}")
    return _resistor("RTD", kelvin, r0 * ratio(t_min) + leads, r0 * ratio(t_max) + leads, t_min, t_max)


def steinhart_hart(settings: SensorSettings) -> Curve:
    """1/T = a + b ln R + c (ln R)³, with R in ohms. It is valid from 2 Ω to 50 MΩ at most.

    Example: `sensor = { curve = "steinhart-hart", a = 1.129e-3, b = 2.341e-4, c = 8.77e-8 }`
    """
    return _thermistor(settings, settings.number("a"), settings.positive("b"), settings.number("c"))


def beta(settings: SensorSettings) -> Curve:
    """1/T = 1/298.15 K + ln(R / r25) / β. It is valid from 2 Ω to 50 MΩ at most.

    Example: `sensor = { curve = "beta", r25 = 10000.0, beta = 3950.0 }`
    """
    b = 1 / settings.positive("beta")
    return _thermistor(settings, 1 / T_25 - b * math.log(settings.positive("r25")), b, 0.0)


def network(settings: SensorSettings) -> Curve:
    """A linearised thermistor pair: R = intercept + slope t, with t in °C.

    With `supply` it is a divider, read in volts: V / supply = intercept + slope t. Set `t_min` and `t_max` to
    the network's own range.

    Example: `sensor = { curve = "thermistor-network", slope = -17.115, intercept = 2768.23 }`
    """
    slope, intercept = settings.number("slope"), settings.number("intercept")
    supply = settings.positive("supply") if "supply" in settings.given else 1.0
    t_min, t_max = settings.temperatures(*NETWORK_RANGE)
    low, high = sorted(supply * (intercept + slope * t) for t in (t_min, t_max))
    if not low < high or high <= 0:
        raise SetupError("sensor.slope and intercept must give a positive reading that follows temperature")
    low = max(low, 0.01 * high)  # A short circuit stays invalid even where the line reaches zero.

    def kelvin(raw: Any) -> Any:
        return (raw / supply - intercept) / slope + KELVIN

    def outside(volts: float) -> str:
        return f"{volts:.4g} V is outside {t_min:g} to {t_max:g} °C: thermistor network open or shorted"

    if "supply" in settings.given:
        return Curve("V", "K", low, min(high, 0.99 * supply), kelvin, outside)
    return _resistor("thermistor network", kelvin, low, high, t_min, t_max)


def _thermistor(settings: SensorSettings, a: float, b: float, c: float) -> Curve:
    t_min, t_max = settings.temperatures(*THERMISTOR_RANGE)

    def kelvin(ohms: Any) -> Any:
        x = np.log(ohms) if isinstance(ohms, np.ndarray) else math.log(ohms)
        return 1 / (a + x * (b + c * x * x))

    # From 2 Ω to 50 MΩ: beyond those a meter sees its own leads. With c < 0 the cubic turns back.
    x = np.linspace(math.log(2.0), math.log(5e7), 2000)
    x = x[b + 3 * c * x * x > 0]
    inverse = a + x * (b + c * x * x)
    hot, cold = 1 / (t_max + KELVIN), 1 / (t_min + KELVIN)
    if np.count_nonzero((inverse > hot) & (inverse < cold)) < 2:
        raise SetupError(
            f"the thermistor's coefficients give no temperature from {t_min:g} to {t_max:g} °C; "
            "they must be for ohms and kelvin, such as a = 1.129e-3, b = 2.341e-4, c = 8.77e-8"
        )
    low, high = np.exp(np.interp([hot, cold], inverse, x)).tolist()
    return _resistor("thermistor", kelvin, low, high, t_min, t_max)


def _resistor(sensor: str, kelvin: Formula, low: float, high: float, t_min: float, t_max: float) -> Curve:
    def outside(ohms: float) -> str:
        if ohms < low / 2:
            return f"{ohms:.4g} Ω: the {sensor} is shorted, or is not the one in the rig file"
        if ohms > high * 2:
            return f"{ohms:.4g} Ω: the {sensor} is open, or is not the one in the rig file"
        return f"{ohms:.5g} Ω is outside the {sensor}'s range, {t_min:g} to {t_max:g} °C"

    return Curve("ohm", "K", low * (1 - _ROUNDING), high * (1 + _ROUNDING), kelvin, outside)
