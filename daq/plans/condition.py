"""A test condition: what the operator, or a row of a plan, asks for."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from daq.errors import InputError
from daq.rig import Rig
from daq.units import Conversion, Kind, conversion

Condition = Mapping[str, float]  # in SI, by the keys of CONDITION_KEYS


@dataclass(frozen=True)
class ConditionKey:
    knob: str  # the one that holds it
    unit: str  # as people write it
    low: float  # in SI, beyond which the number or its unit must be a mistake
    high: float
    difference: bool = False


# A condition has one key for each knob, though the coolant's flow may be left alone.
CONDITION_KEYS: Mapping[str, ConditionKey] = {
    "G": ConditionKey("pump", "kg/m2/s", 1.0, 2e4),
    "x": ConditionKey("inlet", "", 0.0, 1.0),
    # At the test section's inlet, for single-phase runs.
    "subcooling": ConditionKey("inlet", "K", 0.1, 100.0, difference=True),
    "q": ConditionKey("coolant", "kW/m2", 100.0, 1e7),
    "T_coolant": ConditionKey("coolant", "degC", 150.0, 600.0),
    "T_sat": ConditionKey("condenser", "degC", 60.0, 700.0),
    "p": ConditionKey("condenser", "kPa", 1e3, 3e7),
    "coolant_flow": ConditionKey("coolant_flow", "g/s", 1e-5, 100.0),
}
NEEDED = ("pump", "inlet", "coolant", "condenser")
WITHOUT_INLET = ("pump", "coolant", "condenser")
NO_INLET = "with no pre-heater or pre-cooler, this rig holds G, q or T_coolant, T_sat or p, and coolant_flow"


def keys_of(knob: str) -> list[str]:
    return [key for key, column in CONDITION_KEYS.items() if column.knob == knob]


def needed_by(rig: Rig | None) -> tuple[str, ...]:
    """The knobs for which a condition on this rig has a target."""
    return WITHOUT_INLET if rig and rig.arrangement.inlet.phase is None else NEEDED


def check_condition(values: Any, knobs: Sequence[str] = NEEDED) -> dict[str, float]:
    """Checks that a condition is complete and within reason. Gives it with its keys in the usual order."""
    if not isinstance(values, Mapping):
        raise InputError("a condition must give G, x, q, and T_sat or p")
    given = {key: value for key, value in values.items() if value is not None}
    for key, value in given.items():
        if key not in CONDITION_KEYS:
            raise InputError(f"{str(key)[:40]!r} is not part of a condition; use {', '.join(CONDITION_KEYS)}")
        column = CONDITION_KEYS[key]
        if column.knob == "inlet" and "inlet" not in knobs:
            raise InputError(f"{key} cannot be set: {NO_INLET}. Leave {key} out")
        if not is_number(value):
            raise InputError(f"{key} must be a number")
        if not column.low <= value <= column.high:
            span = f"{show(key, column.low)} and {show(key, column.high)}"
            raise InputError(f"{key} is {show(key, value)}; it must lie between {span}")
    for knob in knobs:
        present = [key for key in keys_of(knob) if key in given]
        if not present:
            raise InputError(f"{' or '.join(keys_of(knob))} is missing; add it")
        if len(present) > 1:
            raise InputError(f"{' and '.join(present)} are both given; keep one")
    return {key: float(given[key]) for key in CONDITION_KEYS if key in given}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def same_condition(one: Condition, other: Condition) -> bool:
    return one.keys() == other.keys() and all(math.isclose(one[key], other[key], rel_tol=1e-6) for key in one)


def condition_key(target: Condition) -> frozenset[tuple[str, str]]:
    """Equal for two spellings of one condition, so that it can be counted or looked up."""
    return frozenset((key, f"{value:.6g}") for key, value in target.items())


def target_kind(key: str, barometer: float | str | None = None) -> Kind:
    column = CONDITION_KEYS[key]
    return Kind(column.unit, key, difference=column.difference, barometer=barometer)


def target_conversion(key: str, given: Conversion, barometer: float | str | None) -> Conversion:
    """The conversion of a target from a unit to SI. `barometer` is the rig's, if there is a rig."""
    kind = target_kind(key, barometer)
    if given.si_unit != kind.si_unit:
        raise InputError(f"{key} has the wrong kind of unit; give it in one like {kind.unit or '%'}")
    return kind.convert(given)


def from_si(key: str, value: float) -> float:
    return round(conversion(CONDITION_KEYS[key].unit).from_si(value), 10)


def show(key: str, value: float) -> str:
    return f"{from_si(key, value):.5g} {CONDITION_KEYS[key].unit}".strip().replace("degC", "°C")


def describe_condition(target: Condition) -> str:
    return ", ".join(f"{key} {show(key, value)}" for key, value in target.items())
