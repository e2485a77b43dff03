"""One step of advice, and its words."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from daq.control.feasibility import knobs
from daq.rig import Rig
from daq.units import conversion, written

NAN = math.nan
Action = Literal[
    "turn",  # a knob whose meter answers at once, until that reads `wanted`
    "shift",  # a bath's setpoint by `change`, once
    "nudge",  # a slow knob that is not set as a temperature, so that only the direction is known
    "start",  # the coolant's flow, for which the condition has no value
    "switch",  # the knob's contactor, on
    "wait",
    "check",  # the readings, since one that the knob needs is invalid
]
# Gives the symbol, scale and offset in which to show a quantity, from its SI unit and the rig file's unit.
Units = Callable[[str, str], tuple[str, float, float]]

_UNDECLARED = {
    "pump": "the refrigerant flow",
    "coolant_flow": "the coolant flow",
    "coolant": "the coolant bath",
    "condenser": "the condenser bath",
}


@dataclass(frozen=True)
class Step:
    """What the operator should do next. Its values are in SI, and NaN where they do not apply."""

    action: Action
    knob: str
    channel: str | None = None  # the knob's meter; None for T_sat, or for a power that no one channel gives
    now: float = NAN  # on that meter
    wanted: float = NAN
    change: float = NAN  # of the meter, or of a bath's setpoint
    tolerance: float = NAN
    setting: float = NAN  # for the knob's output, provided that this really is where Dewline has it
    number: int = 0  # counts the steps, so that a new one can be told from one that has been done
    coarse: bool = False  # the knob has been tried, and may not be fine enough

    @property
    def acts(self) -> bool:
        return self.action not in ("wait", "check")


class Words(NamedTuple):
    order: str  # stays the same while the step stands
    detail: str


def own_units(si_unit: str, unit: str) -> tuple[str, float, float]:
    found = conversion(unit)
    return written(unit), found.scale, found.offset


def words(step: Step, rig: Rig, units: Units = own_units, simulated: bool = False) -> Words:
    """Words a step. In a `simulated` run a hand-set output's box is the knob, so its setting is known."""
    output, channel = knobs(rig).get(step.knob), rig.channels.get(step.channel or "")
    knob = output.title if output else _UNDECLARED.get(step.knob, _inlet(rig))
    if channel:
        meter, shown = channel.description or channel.name, units(channel.si_unit, channel.unit)
    elif step.knob == "condenser":
        meter, shown = "T_sat", units("K", "degC")
    else:
        meter, shown = "the pre-heater's power", units("W", "W")
    if step.action == "switch":
        assert output and output.contactor
        first = " Turn it well down first." if output.heats and not output.instrument else ""
        return Words(f"Switch on {rig.outputs[output.contactor].title}", f"{knob} is behind it.{first}")
    if step.action == "check":
        return Words(f"No advice for {knob}", "A reading that it needs is invalid: see the tiles.")
    slow = step.knob == "condenser" or (channel is not None and channel.si_unit == "K")
    fineness = min(step.tolerance, 0.5) if slow else step.tolerance / 4
    now, wanted = (_text(value, shown, fineness) for value in (step.now, step.wanted))
    if step.action == "wait":
        return Words("Wait: still moving", f"{_capital(meter)} reads {now}.")
    if step.action == "start":
        return Words("Start the coolant flow", f"{_capital(meter)} reads {now}. Heat comes after it.")
    aim = f"{_capital(meter)} reads {now}, and should come to {wanted}."
    if step.action == "nudge":
        return Words(f"Move {knob} a little, to {'raise' if step.change > 0 else 'lower'} {meter}", aim)
    hint = ""
    if output and math.isfinite(step.setting) and (output.instrument or simulated):
        scale = units(output.si_unit, output.unit)
        setting = _text(step.setting, scale, fineness if slow else step.setting / 500)
        if output.instrument:
            return Words(f"Set {knob} to {setting}", aim)
        hint = f" Try {setting} under Control."
    if simulated and output is None:
        hint = " To turn it in a simulation, add it under Knobs in the rig editor, and start again."
    if step.coarse:
        hint += " If it goes no finer, widen [control.tolerance]."
    if step.action == "shift":
        degrees = "K" if shown[0] == "°C" else shown[0], shown[1], 0.0
        by = _text(abs(step.change), degrees, min(fineness, 1.9 * abs(step.change)))  # never rounded to zero
        order = f"{'Raise' if step.change > 0 else 'Lower'} {knob} by {by}"
        return Words(order, f"Only once: it is slow to show. {aim}{hint}")
    if channel and channel.source.enterable and not simulated:
        hint += " Then type its reading."
    order = f"Turn {'up' if step.change > 0 else 'down'} {knob} until {meter} reads {wanted}"
    return Words(order, f"It reads {now}.{hint}")


def _inlet(rig: Rig) -> str:
    inlet = rig.arrangement.inlet
    return f"the {inlet.title}" + ("" if inlet.electric else "'s bath")


def _capital(text: str) -> str:
    """Begins a sentence. A name from the rig file stays as it is."""
    return f"T{text[1:]}" if text.startswith("the ") else text


def _text(value: float, unit: tuple[str, float, float], fineness: float) -> str:
    """A value with just enough places to show a difference of `fineness`."""
    symbol, scale, offset = unit
    if not math.isfinite(value):
        return "nothing valid"
    places = max(math.ceil(-math.log10(fineness / scale)), 0) if fineness > 0 else 1
    return f"{round((value - offset) / scale, places) + 0.0:.{places}f} {symbol}".strip()
