"""Scans of the bundled `kim-cho-4.0`, made by hand, for the safety code that does no I/O."""

import functools

from daq.records import RawScan, Scan
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from reduction.results import Result

RIG = load_rig("kim-cho-4.0")
SOUND = {"p_in": 1.7e6, "T_r_in": 318.0, "m_r": 0.004, "m_w": 0.01, "Q_pre": 0.0}
FOUND = {"heater": 0.0, "pump": 20.0, "water_pump": 30.0, "water": 300.0, "condenser": 300.0}
BY_HAND = {("outputs", "heater", key): None for key in ("instrument", "output", "resistance", "slew")}
BY_HAND |= {("instruments", "supply"): None}
NO_HEATER = {("outputs", "heater"): None, ("instruments", "supply"): None}  # a variac that has no output
NO_METER = {("channels", "Q_pre", key): None for key in ("instrument", "input")}
NO_METER |= {("instruments", "wattmeter"): None}

edited = functools.partial(edit_rig, RIG)


def scan(t, x_eq_in=0.5, found=(), **channels):
    result = Result(1, {"x_eq_in": x_eq_in}, {"x_eq_in": "no flow"}, ())
    raw = RawScan(1, t, None, {}, outputs=FOUND | dict(found))
    return Scan(raw, SOUND | channels, dict.fromkeys(channels, "open"), (result,), None)
