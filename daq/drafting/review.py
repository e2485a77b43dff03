"""Finds all of a draft's faults at once, with the loader that `dewline check` uses.

The loader stops at a fault. So each faulty part is replaced by a harmless stand-in, in a copy, and that is
loaded again. A draft is valid only if it loads with no stand-in.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from daq.control.feasibility import knobs
from daq.drafting.document import Document, get, indices, model_of, put, si_unit, table
from daq.drafting.roles import ROLES, cast, pattern
from daq.errors import BAD_INPUT
from daq.rig import Rig, RigError, set_for
from daq.rig.errors import Key
from daq.rig.loading import build_rig
from daq.rig.mismatches import Mismatches
from daq.rig.sources import ByHand
from daq.safety.audit import unguarded
from daq.units import conversion
from instruments.sensors import CURVES

PLACEHOLDER = "<address>"
_MOST_PASSES = 300  # each finds at least one fault
_STAND_IN = "stand-in"
_PHYSICS = ("tube", "refrigerant", "inlet", "sections", "outlet", "room")
_ADVISED = {
    "pump": "the refrigerant's flow",
    "coolant": "the coolant's temperature",
    "condenser": "the condenser's temperature",
}
_VALUES: dict[str | int, Any] = {
    **dict.fromkeys(("bore", "width", "height", "gap", "wall_thickness", "equivalent_diameter"), "1 mm"),
    **dict.fromkeys(("inner_perimeter", "outer_perimeter", "outer_diameter"), "10 mm"),
    **dict.fromkeys(("cooled_length", "tap_length"), "100 m"),
    **dict.fromkeys(("apex_angle", "helix_angle", "inclination"), "0 deg"),
    **dict.fromkeys(("count", "coefficient", "exponent", "area_ratio", "power_factor", "cooled_sides"), 1),
    "fins": {"count": 1, "height": "0.1 mm", "apex_angle": "0 deg", "helix_angle": "0 deg"},
    "flow_area": "1 mm2",
    "conductivity": "1 W/m/K",
    "energy_per_revolution": "1 Wh",
    "tap_lines": "liquid",
    "barometer": "100 kPa",
}


@dataclass(frozen=True)
class Review:
    rig: Rig | None  # if it has no fault
    usable: Rig | None  # with stand-ins for its faulty parts; never to be saved or run
    faults: dict[Key, str]
    notes: dict[Key, str]  # what is allowed, but should be known
    replaced: Sequence[Key] = ()  # the parts of `usable` that are not the draft's

    def sound(self, *key: str | int) -> bool:
        """Whether there is no fault and no stand-in at or under this key."""
        return not any(each[: len(key)] == key for each in (*self.faults, *self.replaced))


def review(document: Document, text: str) -> Review:
    copy, faults = _Copy(document), dict[Key, str]()
    for _ in range(_MOST_PASSES):
        try:
            rig = build_rig(deepcopy(copy.document), text, "the rig", None, Mismatches("run"))
        except RigError as error:
            errors = (error, *error.others, *_also_missing(error, document))
            found = {_placed(each, document): each.problem for each in reversed(errors)}
        except BAD_INPUT as error:
            faults.setdefault((), str(error))
            break
        else:
            return Review(None if faults else rig, rig, faults, _notes(document, rig, not faults), copy.tried)
        for key, problem in reversed(found.items()):
            if not (copy.tried and copy.explains(key, problem)):
                faults.setdefault(key, re.sub(rf", {_STAND_IN}[-\d]+", "", problem))
        for key, problem in found.items():
            copy.replace(key, problem)
    return Review(None, None, faults, _notes(document, None, False))


def _also_missing(error: RigError, document: Document) -> list[RigError]:
    """The other constants that a sensor's curve lacks. The curve names only the first."""
    sensor = table(document, *error.key) if error.key[2:] == ("sensor",) else {}
    needed = kind.required if (kind := CURVES.get(str(sensor.get("curve")))) else ()
    return [RigError((*error.key, name), "is missing") for name in needed if name not in sensor]


def _placed(error: RigError, document: Document) -> Key:
    """The key at which it can be put right, where the loader names its table, or one that follows it."""
    key, missing = error.key, error.problem.startswith("is missing")
    if missing and key[0] == "sections" and key[-1] == "tap_length":
        return (*key[:-1], "cooled_length")
    if missing and key[2:] == ("input", "channel") and not table(document, *key[:3]):
        model = model_of(document, get(document, (*key[:2], "instrument")))
        if model and any(option.name == "measure" for option in model.inputs):
            return (*key[:3], "measure")  # the editor finds a free terminal once it knows this
    if error.key[-1:] == ("sensor",) and (named := re.match(r"sensor\.(\w+)", error.problem)):
        return (*error.key, named[1])
    return ("room", "barometer") if error.problem.startswith("a gauge pressure needs") else error.key


class _Copy:
    """The document, with stand-ins. A key that is faulty again gets a larger one."""

    def __init__(self, document: Document) -> None:
        self.document = deepcopy(document)
        self.tried: list[Key] = []
        self._lost: set[str] = set()  # channels, constants and outputs that are no longer what they were
        self._unwired: set[object] = set()  # instruments that have lost a channel or an output
        self._no_physics = False

    def explains(self, key: Key, problem: str) -> bool:
        """Whether a fault may come from a stand-in, and not from the draft."""
        said = problem.partition(";")[0]  # what follows is advice, which may list every channel
        if _STAND_IN in said or self._lost & {*re.findall(r"[\w.\-]*\w", said), key[-1]}:
            return True
        if key[:-1] == ("instruments",) and key[-1] in self._unwired:
            return True
        if key[0] in (*_PHYSICS, "steadiness", "control") and self._no_physics:
            lost = (("steadiness", "limits"), ("control", "section"))
            return key in lost or (key[0] in _PHYSICS and key[0] != "room")
        beside = any(key[0] == "tube" and tried[0] == "tube" for tried in self.tried)
        return beside and not problem.startswith("is missing")

    def replace(self, key: Key, problem: str) -> None:
        again, document, group = self.tried.count(key), self.document, key[0]
        self.tried.append(key)
        if group in ("channels", "outputs"):
            self._unwired.add(str(get(document, (*key[:2], "instrument"))))
        if problem.startswith("is not a known key") and not again:
            put(document, key, None)
        elif group in ("format", "name", "fluid"):
            document[str(group)] = {"format": 1, "name": _STAND_IN, "fluid": {"name": "water"}}[str(group)]
        elif group in _PHYSICS:
            self._physics(key, again)
        elif group == "interlocks" and len(key) > 1:
            put(document, key[:2], {"name": f"{_STAND_IN} {key[1]}", "watch": "x", "warn_above": 1})
        elif group == "channels" and len(key) > 1:
            self._channel(key, again)
        elif group == "instruments" and len(key) > 1:
            self._instrument(key, again)
        elif group == "outputs" and len(key) > 1:
            self._output(key, again)
        else:
            self._lost |= {str(name) for name in key[1:2] if group == "constants"}
            put(document, key[: max(len(key) - again, 1)], None)
            document.setdefault("channels", {})

    def _physics(self, key: Key, again: int) -> None:
        document, role = self.document, ROLES.get(pattern(key))
        if key[-1] in _VALUES and "accuracy" not in key and not again:
            put(document, key, deepcopy(_VALUES[key[-1]]))
        elif role and not again:
            name = self._spare(role.unit)
            put(document, key, [name] if key[-1] == "temperatures" else name)
        elif get(document, key) is not None and {"accuracy", "heat_loss", "reynolds_range"} & set(key):
            put(document, key, None)
        else:
            self._no_physics = True
            self.tried += [(name,) for name in _PHYSICS if name != "room"]
            for name in ("inlet", "outlet"):
                document.pop(name, None)
            if key[0] == "room":
                document["room"] = {"barometer": _VALUES["barometer"]}
            document["refrigerant"] = {"mass_flow": self._spare("g/s"), "pressure": self._spare("kPa")}
            document["sections"] = [{"tap_length": "1 m", "inlet_temperature": self._spare("degC")}]
            document["tube"] = {"shape": "round", "bore": "1 mm"}

    def _spare(self, unit: str) -> str:
        name = f"{_STAND_IN}-{len(table(self.document, 'channels'))}-{len(self.tried)}"
        put(self.document, ("channels", name), {"unit": unit})
        return name

    def _channel(self, key: Key, again: int) -> None:
        place, part = key[:2], key[2] if len(key) > 2 else "instrument"
        if again > 1:
            self._lost.add(str(key[1]))
            put(self.document, place, None)
        elif again or not table(self.document, *place):
            self._lost.add(str(key[1]))
            unit = next((role.unit for _, role, name in cast(self.document) if name == key[1]), "")
            put(self.document, place, {"unit": unit})
        else:
            wiring = ("instrument", "input")
            gone = {"instrument": wiring, "input": wiring, "sensor": (*wiring, "sensor")}
            for name in (gone | {"unit": gone["sensor"]}).get(str(part), (part,)):
                put(self.document, (*place, name), None)

    def _instrument(self, key: Key, again: int) -> None:
        if len(key) > 2 and key[2] != "driver" and not again:
            put(self.document, key[:3], PLACEHOLDER if key[2] == "address" else None)
            return
        put(self.document, key[:2], None)
        for group in ("channels", "outputs"):
            for name in list(table(self.document, group)):
                if get(self.document, (group, name, "instrument")) == key[1]:
                    if group == "channels":
                        self._channel((group, name), 0)
                    else:
                        self._output((group, name), 1)

    def _output(self, key: Key, again: int) -> None:
        output = table(self.document, *key[:2])
        unit = output.get("unit")
        levels = {"min": f"-1e9 {unit}", "max": f"1e9 {unit}", "safe": output.get("min"), "start": None}
        if not again and unit is not None and key[-1] in levels:
            put(self.document, key, levels[str(key[-1])])
        else:
            self._lost.add(str(key[1]))
            # Its driver can no longer refuse a channel on the same terminal, so it must not be opened.
            self.tried.append(("instruments", str(output.get("instrument")), "outputs"))
            put(self.document, key[:2], None)


def _notes(document: Document, rig: Rig | None, valid: bool) -> dict[Key, str]:
    notes: dict[Key, str] = {("set_for", name): text for name, text in set_for.outdated(document).items()}
    if rig is None:
        return notes
    for warning in rig.warnings:
        place, _, text = warning.partition(": ")
        parts = re.findall(r"\[(\d+)\]|([^.[]+)", place)[:3]
        if not place.startswith("set_for"):
            notes[tuple(name or int(number) - 1 for number, name in parts)] = text
    for name in dict.fromkeys(name for _, _, name in cast(document)):
        given = table(document, "channels", name)
        if name not in rig.channels or not given or "formula" in given:
            continue
        if rig.channels[name].source == ByHand(None) and not given.keys() & {
            "instrument",
            "column",
            "sensor",
        }:
            notes["channels", name, "value"] = "is empty, so it is invalid until you enter one in a run"
        if "accuracy" not in given:
            notes["channels", name, "accuracy"] = "is not given, so the channel counts as exact"
    notes |= _shared_terminals(document)
    for key, _, name in cast(document):
        given = table(document, "channels", name)
        said = given.keys() & {"gauge", "formula", "calibration"}
        pressure = key[-1] == "pressure" and si_unit(given.get("unit")) == "Pa"
        if pressure and not said and conversion(given["unit"]).gauge is None:
            notes["channels", name, "gauge"] = (
                "is not said, so it counts as absolute. Look at the sensor's label, and choose yes or no"
            )
    for index, section in enumerate(rig.arrangement.sections if valid else ()):
        if section.cooled_length < rig.arrangement.tube.hydraulic_diameter:
            notes["sections", index, "cooled_length"] = "is less than the tube's diameter; check its unit"
        if (annulus := table(document, "sections", index, "annulus")) and "accuracy" not in annulus:
            notes["sections", index, "annulus", "accuracy"] = "is not given, so C and m count as exact"
    if valid and rig.arrangement.inlet.electric and not any(each.heats for each in rig.outputs.values()):
        notes["outputs",] = "the pre-heater is not among them, so a trip cannot tell you to turn it down"
    elif valid and (idle := [words for knob, words in _ADVISED.items() if knob not in knobs(rig)]):
        notes["outputs",] = f"a simulation cannot turn what is Not used: {', '.join(idle)}"
    if valid:
        gaps = unguarded(rig) or ["there are none yet"] * (not indices(document, "interlocks"))
        notes |= {("interlocks",): " ".join(gaps)} if gaps else {}
        if gap := rig.arrangement.unmodelled:
            notes["simulation",] = f"This rig can be run and reduced, but not simulated, because {gap}"
    return notes


def _shared_terminals(document: Document) -> dict[Key, str]:
    """One signal may be read as two channels, but more often a number was mistyped."""
    notes, firsts = dict[Key, str](), dict[object, str]()
    for name in table(document, "channels"):
        wiring, instrument = (
            table(document, "channels", name, "input"),
            get(document, ("channels", name, "instrument")),
        )
        for key in wiring.keys() & {"channel", "ain", "register"}:
            first = firsts.setdefault(repr((instrument, wiring.get("module"), wiring[key])), name)
            if first != name:
                notes["channels", name, "input", key] = f"is also {first}'s, so both read one sensor"
    return notes
