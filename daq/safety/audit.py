"""Finds what a rig file leaves unguarded."""

from __future__ import annotations

from daq.rig import Interlock, Rig


def unguarded(rig: Rig) -> list[str]:
    """Warnings of heat that no interlock would switch off, and of a stop that would make things worse."""
    return [*_lacking_interlocks(rig), *_stops_under_heat(rig)]


def _stops_under_heat(rig: Rig) -> list[str]:
    driven = (each for each in rig.outputs.values() if each.instrument and not each.heats)
    stopped = [each.name for each in driven if each.knob in ("pump", "coolant_flow") and each.safe <= 0]
    if not (stopped and rig.turns_by_hand()):
        return []
    return [
        f"A stop sets {' and '.join(stopped)} to zero, but cannot switch off the heat that is set by hand. "
        "Give a `safe` value that keeps some flow, or fit a contactor."
    ]


def _lacking_interlocks(rig: Rig) -> list[str]:
    heaters = [name for name, it in rig.outputs.items() if it.heats and not (it.cut_by_hand or it.feeds)]
    trips = [interlock for interlock in rig.interlocks if interlock.trip is not None]
    gaps = []
    if not any(_guards_flow(rig, interlock) for interlock in trips):
        gaps.append(f"the refrigerant stops flowing. Add one on {rig.arrangement.mass_flow}, with trip_below")
    if not any(_guards_state(rig, interlock) for interlock in trips):
        gaps.append("the pressure or the temperature runs away. Add one on either, with trip_above")
    return [f"No interlock switches off {' and '.join(heaters)} if {gap}." for gap in gaps if heaters]


def _guards_flow(rig: Rig, interlock: Interlock) -> bool:
    """A level of zero or less does not count: a meter at rest reads zero."""
    flows = (rig.arrangement.mass_flow, "G")
    return interlock.watch in flows and not interlock.above and (interlock.trip or 0.0) > 0


def _guards_state(rig: Rig, interlock: Interlock) -> bool:
    """Any pressure or temperature counts, but for those known to be of the room, a coolant or a drop."""
    arrangement = rig.arrangement
    if interlock.watch not in rig.channels:
        return interlock.above and interlock.watch in ("p", "T_sat", "T_wall")
    others = {arrangement.ambient, arrangement.barometer, *arrangement.inlet.source.channels}
    for section in arrangement.sections:
        others |= {section.pressure_drop, *section.source.channels}
    others |= set(arrangement.outlet.source.channels if arrangement.outlet else ())
    # A formula for a coolant's temperature reads the coolant. One for a drop or a heat may read anything.
    states = [name for name in rig.channels if name in others and _is_state(rig, name)]
    others = others.union(*map(rig.read_for, states))
    return interlock.above and _is_state(rig, interlock.watch) and not rig.read_for(interlock.watch) <= others


def _is_state(rig: Rig, channel: str) -> bool:
    kind = rig.channels[channel].kind
    return kind.si_unit in ("Pa", "K") and not kind.difference
