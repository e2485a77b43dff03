"""Rigs that match no bundled one, with nothing in [control] or [simulation]."""

from dataclasses import replace

from daq.rig import load_rig, parse_rig
from daq.rig.editing import edit_rig

WATTMETER = 'power = "P"'
VOLTS_AND_AMPS = 'voltage = "U"\ncurrent = "I"\npower_factor = 0.95'
ENERGY_METER = 'revolution_time = "turn"\nenergy_per_revolution = "1 Wh"'
_UNITS = {"m": "g/s", "p0": "psig", "p1": "psig", "baro": "hPa", "V_w": "L/min", "T0": "degC"}
_UNITS |= {"P": "W", "U": "V", "I": "A", "turn": "s"}
_OUTPUTS = {
    "pump": ("pump", "%", 0, 100, 0, 30),
    "pre_heater": ("inlet", "W", 0, 4000, 0, 1500),
    "water": ("coolant", "degC", 5, 60, 20, 32),
    "condenser": ("condenser", "degC", -10, 60, 20, 30),
}


def own_rig(fluid='name = "R1234ze(E)"', power=WATTMETER, by_hand=(), lacking=(), extra=""):
    """Three sections with wall thermocouples and coolant in series, and gauge pressures."""
    text = f"""
format = 1
name = "ours"
[fluid]
{fluid}
[tube]
shape = "round"
bore = "8 mm"
wall_thickness = "1 mm"
conductivity = "390 W/m/K"
[room]
temperature = "22 degC"
barometer = "baro"
[refrigerant]
mass_flow = "m"
pressure = "p1"
[inlet]
kind = "electric-preheater"
temperature = "T0"
pressure = "p0"
heat_loss = "0.8 W/K"
{power}
"""
    units = dict(_UNITS)
    for n in (1, 2, 3):
        text += f"""
[[sections]]
cooled_length = "0.4 m"
pressure_drop = "dp{n}"
wall = {{ temperatures = ["top{n}", "bottom{n}"] }}
[sections.coolant]
flow = "V_w"
inlet_temperature = "Tw{n}"
outlet_temperature = "Tw{n + 1}"
ambient_conductance = "0.1 W/K"
"""
        units |= {f"dp{n}": "kPa"} | dict.fromkeys((f"top{n}", f"bottom{n}", f"Tw{n}", f"Tw{n + 1}"), "degC")
    text += "".join(f'[channels.{name}]\nunit = "{unit}"\n' for name, unit in units.items())
    for name, (knob, unit, *levels) in _OUTPUTS.items():
        if knob not in lacking:
            text += f'[outputs.{name}]\nknob = "{knob}"\nunit = "{unit}"\n'
            for key, level in zip(("min", "max", "safe", "start"), levels, strict=True):
                text += f'{key} = "{level} {unit}"\n'
    text += '[[interlocks]]\nname = "dry-out"\nwatch = "x_eq_in"\ntrip_above = 1.05\nwhile_heating = true\n'
    text += '[[interlocks]]\nname = "no flow"\nwatch = "m"\ntrip_below = "2 g/s"\nwhile_heating = true\n'
    rig = parse_rig(text + extra, "ours.toml")
    # These tests never reach the wire, so an output needs only to count as driven.
    driven = {n: replace(o, instrument="any") for n, o in rig.outputs.items() if o.knob not in by_hand}
    return replace(rig, outputs={**rig.outputs, **driven})


def slowly(name="kim-cho-4.0"):
    """A bundled rig that settles in fewer scans."""
    return edit_rig(load_rig(name), {("acquisition", "interval"): "2.5 s"})
