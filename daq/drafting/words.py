"""What the editor calls the rig file's keys. Their meanings stand beside their fields, drivers and curves.

Each is found by the longest end of its key that is listed: `sections.annulus.gap` by `gap`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from daq.drafting.roles import pattern
from daq.rig.errors import Key

T = TypeVar("T")

HEADINGS = {
    "": "Rig",
    "inlet.water": "Its water",
    "refrigerant": "Refrigerant",
    "sections": "Test section",
    "tube.accuracy": "Accuracy of the tube's sizes",
    "sections.accuracy": "Accuracy of the lengths",
    "profile": "Coolant's profile",
    "outlet": "Post-condenser",
    "outlet.water": "Post-condenser's water",
    "acquisition": "Scanning",
    "limits": "How far each may move and be steady",
    "tolerance": "How near its target each must be",
    "control.pump": "Control of the pump",
    "control.inlet": "Control of the inlet",
    "control.coolant": "Control of the coolant",
    "control.condenser": "Control of the condenser",
    "simulation": "Simulator",
    "set_for": "The fluid and tube that these were set for",
    "input": "At the instrument",
    "output": "At the instrument",
}
LABELS = {
    "fluid.name": "Refrigerant",
    "coolant.name": "Coolant",
    "mass_fraction": "Share of glycol",
    "backend": "Properties from",
    "conductivity": "Wall conductivity",
    "tube.count": "Tubes side by side",
    "tap_length": "Length between the taps",
    "annulus.coefficient": "Coefficient C",
    "annulus.exponent": "Exponent m",
    "sensor.low": "At 4 mA",
    "sensor.high": "At 20 mA",
    "sensor.beta": "β",
    "r0": "Resistance at 0 °C",
    "r25": "Resistance at 25 °C",
    "t_min": "Lowest valid",
    "t_max": "Highest valid",
    "raw_min": "Lowest valid reading",
    "raw_max": "Highest valid reading",
    "min_ma": "Lowest valid current",
    "max_ma": "Highest valid current",
    "input.measure": "Sensor type",
    "input.channel": "Terminal",
    "inlet.kind": "What sets the quality",
    "sections.method": "How h is found",
    "outputs": "Knobs",
    "simulation": "Simulator",
    "nplc": "Integration time",
    "min": "Lowest",
    "max": "Highest",
    "start": "At the start",
    "slew": "Fastest change",
    "column": "Logger file's column",
    **{name: name for name in ("a", "b", "c", "G", "x", "q", "T_sat")},
}
UNITS = {  # of plain numbers, which the rig file takes with none
    **dict.fromkeys(("r0", "r25", "leads", "shunt"), "Ω"),
    **dict.fromkeys(("t_min", "t_max", "cold_junction"), "°C"),
    **dict.fromkeys(("min_ma", "max_ma"), "mA"),
    "sensor.beta": "K",
    "supply": "V",
}
HINTS = {  # how to type a value, in place of the key's own meaning
    "fluid.name": "Choose, or type any usual name",
    "components": "For your own blend, such as R32: 0.7; R1234yf: 0.3",
    "reynolds_range": "Lowest, highest",
    "wall.temperatures": "Channels, with commas between them",
    "positions": "Along the flow, such as 0, 50, 100",
    "coefficients": "With commas, the constant term first",
    "points": "Raw, value; raw, value; … or paste two columns",
    "device_range": "What the device is sent at each end, such as 0 V, 10 V",
    "description": "",
}
SUGGESTED = {
    "fluid.name": ("R134a", "R1234yf", "R1234ze(E)", "R1233zd(E)", "R32", "R410A", "R454B", "R290", "CO2"),
    "conductivity": ("390 W/m/K", "15 W/m/K"),
    "barometer": ("101.3 kPa",),
}
MAIN = dict.fromkeys(  # asked for even while they are empty
    (
        *("description", "coolant.name", "wall_thickness", "conductivity", "cooled_length", "inclination"),
        *("barometer", "annulus.accuracy", "pressure_rating", "interval", "window", "judge", "roughness"),
        *("sensor.r0", "gain", "sensor.offset", "baud", "parity", "station"),
    ),
    True,
)


def about(words: Mapping[str, T], key: Key) -> T | None:
    parts = pattern(key).split(".")
    ends = (".".join(parts[start:]) for start in range(len(parts)))
    return next((words[end] for end in ends if end in words), None)


def label(key: Key, words: Mapping[str, str] = LABELS) -> str:
    return about(words, key) or pattern(key).rpartition(".")[2].replace("_", " ").capitalize()
