"""Sensor curves: from what an instrument reads to what the sensor measures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from instruments.errors import SetupError
from instruments.sensors import resistance, scaling, thermocouple
from instruments.sensors.curve import Curve
from instruments.sensors.settings import SensorSettings

__all__ = ["CURVES", "Curve", "CurveKind", "make_curve"]


@dataclass(frozen=True)
class CurveKind:
    """What a rig file may name as `curve`, with the keys that it needs and those that it allows.

    The docstring of `build` is the curve's part of the manual, and ends with an example.
    """

    title: str
    build: Callable[[SensorSettings], Curve]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()

    def meaning(self, key: str) -> str:
        """For the rig editor and the manual."""
        return _MEANINGS.get(f"{self.build.__name__}.{key}") or _MEANINGS[key]


# By key, or by function and key where two curves give a key different meanings.
_MEANINGS = {
    "r0": "The resistance at 0 °C",
    "rtd.a": "The factor of t, in 1/°C",
    "rtd.b": "The factor of t²",
    "rtd.c": "The factor that counts only below 0 °C",
    "leads": "Subtracted, on two wires",
    "a": "The constant term, for ohms and kelvin",
    "b": "The factor of ln R",
    "c": "The factor of (ln R)³",
    "r25": "The resistance at 25 °C",
    "beta": "From the data sheet",
    "slope": "The change for each °C",
    "intercept": "The value at 0 °C",
    "supply": "Across the network, if it is read in volts",
    "type": "Its letter: B, E, J, K, N, R, S or T",
    "cold_junction": "A temperature, or the channel at the terminals",
    "deviation": "d0, d1: adds d0 + d1 × reading, in mV",
    "low": "The value at 4 mA",
    "high": "The value at 20 mA",
    "shunt": "The resistor across which volts are read",
    "gain": "Multiplies the raw reading",
    "offset": "Added after the gain",
    "coefficients": f"From 2 to {scaling.MOST_COEFFICIENTS} numbers, the constant term first",
    "points": f"From 2 to {scaling.MOST_POINTS:,} pairs of raw reading and value",
    "k_factor": "Pulses for each unit",
    "per": "That unit, such as L",
    **dict.fromkeys(("t_min", "raw_min", "min_ma"), "Below this, a reading is invalid"),
    **dict.fromkeys(("t_max", "raw_max", "max_ma"), "Above this, a reading is invalid"),
}

_SPAN = ("t_min", "t_max")
_RAW_SPAN = ("raw_min", "raw_max")

CURVES = {
    "rtd": CurveKind(
        "Platinum RTD (Callendar–Van Dusen)", resistance.rtd, (), ("r0", "a", "b", "c", "leads", *_SPAN)
    ),
    "steinhart-hart": CurveKind(
        "Thermistor (Steinhart–Hart)", resistance.steinhart_hart, ("a", "b", "c"), _SPAN
    ),
    "beta": CurveKind("Thermistor (β)", resistance.beta, ("r25", "beta"), _SPAN),
    "thermistor-network": CurveKind(
        "Linear thermistor network", resistance.network, ("slope", "intercept"), ("supply", *_SPAN)
    ),
    "thermocouple": CurveKind(
        "Thermocouple (ITS-90)", thermocouple.thermocouple, ("type", "cold_junction"), ("deviation", *_SPAN)
    ),
    "current-loop": CurveKind(
        "4–20 mA transmitter (NAMUR NE 43)",
        scaling.current_loop,
        ("low", "high"),
        ("shunt", "min_ma", "max_ma"),
    ),
    "linear": CurveKind("Gain and offset", scaling.linear, (), ("gain", "offset", *_RAW_SPAN)),
    "polynomial": CurveKind("Polynomial", scaling.polynomial, ("coefficients",), _RAW_SPAN),
    "table": CurveKind("Interpolated table", scaling.table, ("points",)),
    "pulse-rate": CurveKind("Pulse rate", scaling.pulse_rate, ("k_factor",), ("per", *_RAW_SPAN)),
}


def make_curve(settings: Mapping[str, Any]) -> Curve:
    """Build the curve of a channel's `sensor` table, such as `{"curve": "rtd", "r0": 100.0}`."""
    name = settings.get("curve")
    if not isinstance(name, str) or name not in CURVES:
        found = "is missing" if name is None else f"{name!r} is unknown"
        raise SetupError(f"sensor.curve {found}; use one of {', '.join(CURVES)}")
    kind = CURVES[name]
    keys = (*kind.required, *kind.optional)
    for key in settings:
        if key != "curve" and key not in keys:
            raise SetupError(f"the {name} curve has no setting {key!r}; it takes {', '.join(keys)}")
    for key in kind.required:
        if key not in settings:
            raise SetupError(f"sensor.{key} is missing; the {name} curve needs {', '.join(kind.required)}")
    return kind.build(SensorSettings(settings))
