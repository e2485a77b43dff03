"""The grid of channels."""

from __future__ import annotations

import re
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

from daq.drafting import roles, signals
from daq.drafting.boxes import Box, as_number
from daq.drafting.document import Document, get, model_of, put, si_unit, table
from daq.drafting.sheets import Sheet
from daq.errors import InputError
from daq.rig import schema
from daq.rig.calibrations import FOUND
from daq.rig.errors import Key
from daq.units import conversion

BY_HAND, FORMULA, LOGGED = "By hand", "A formula", "A logger file"
_UNITS = {  # also the order of the rows
    "kg/s": ("g/s", "kg/h", "kg/s", "lb/h", "L/min"),
    "m3/s": ("L/min", "L/h", "gpm", "g/s"),
    "W": ("W", "kW"),
    "V": ("V", "mV"),
    "A": ("A", "mA"),
    "Pa": ("kPa", "bar", "MPa", "psia", "barg", "psig", "Pa", "mbar"),
    "K": ("degC", "K", "degF"),
}
_NUMBER = r"[-+−]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})\s*(?:to|\.\.\.?|…|–|-)\s*({_NUMBER})\s*(.*)")


class Channels(Sheet):
    group, model = "channels", schema.ChannelTable
    columns = ("Name", "Description", "Read by", "Unit", "Sensor", "Terminal", "Range or value", "Accuracy")
    in_cells = ("description", "instrument", "unit", "accuracy", "value", "formula")
    own_columns = ("Name", "Terminal")
    can_duplicate = True

    def rows(self, document: Document) -> list[Key]:
        """Channels of one kind stand together."""
        places = {kind: place for place, kind in enumerate(_UNITS)}

        def place(row: Key) -> int:
            return places.get(si_unit(get(document, (*row, "unit"))) or "", len(places))

        return sorted(super().rows(document), key=place)

    def cells(self, document: Document, row: Key) -> list[Box]:
        name, channel, plain = str(row[1]), table(document, *row), self._plain(document, row)
        source = _source(channel)
        readers = [
            each
            for each in table(document, "instruments")
            if (its := model_of(document, each)) and its.inputs
        ]
        usual = _UNITS.get(si_unit(channel.get("unit")) or "") or [units[0] for units in _UNITS.values()]
        offered = signals.signals(model_of(document, channel.get("instrument")), channel.get("unit"))
        sensor, terminal = Box((*row, "sensor"), "", style="label"), Box((*row, "input"), "", style="label")
        if source not in (BY_HAND, FORMULA):
            sensor = Box(
                (*row, "input", "measure") if "sensor" not in channel else (*row, "sensor"),
                "Sensor",
                signals.signal_of(document, name),
                lambda document, title: signals.set_signal(document, name, offered[title]),
                "choice",
                list(offered),
            )
        if key := signals.terminal_key(document, ("channels", name)):
            terminal = plain["input", key]
        return [
            self._name_cell(row),
            plain["description",],
            Box(
                (*row, "instrument"),
                "Read by",
                source,
                partial(_set_source, name),
                "choice",
                [BY_HAND, *readers, FORMULA, LOGGED],
            ),
            replace(plain["unit",], enter=partial(_set_unit, row), choices=usual),
            sensor,
            terminal,
            _range_cell(document, row, plain),
            plain["accuracy",],
        ]

    def details(self, document: Document, row: Key) -> list[Box]:
        return [_role_box(document, str(row[1])), *super().details(document, row)]

    def add(self, document: Document, choice: str = "") -> None:
        put(document, ("channels", _next_name(document, "channel_1")), {"unit": "degC"})

    def remove(self, document: Document, row: Key) -> None:
        roles.remove_channel(document, str(row[1]))

    def duplicate(self, document: Document, row: Key) -> str:
        """The copy is another probe, on the next terminal. It does not get this one's calibration."""
        name, copy = _next_name(document, str(row[1])), deepcopy(table(document, *row))
        signal = signals.signal_of(document, str(row[1]))
        copy.pop("column", None)
        said = f"{name} is a copy of {row[1]}"
        if calibrated := copy.pop("calibration", None):
            copy.pop("sensor", None)
        if copy.get("accuracy") == FOUND:
            del copy["accuracy"]
        if "description" in copy and (number := re.search(r"\d+$", name)):
            copy["description"] = re.sub(r"(?: \d+)?$", f" {number[0]}", str(copy["description"]), count=1)
        put(document, ("channels", name), copy)
        offered = signals.signals(model_of(document, copy.get("instrument")), copy.get("unit"))
        if calibrated and signal in offered:
            signals.set_signal(document, name, offered[signal])
        if key := signals.terminal_key(document, ("channels", name)):
            if signals.give_next_terminal(document, name):
                said += f", on terminal {get(document, ('channels', name, 'input', key))}"
            else:
                put(document, ("channels", name, "input", key), None)
        for place, _, used in list(roles.cast(document)):
            if used == row[1] and roles.pattern(place) == "sections.wall.temperatures":
                get(document, place[:-1]).append(name)
                said += ". It counts as a wall thermometer too"
        return f"{said}."


def _role_box(document: Document, name: str) -> Box:
    """Lets a channel, such as one that was pasted under its own name, take another's place."""
    cast, unit = list(roles.cast(document)), get(document, ("channels", name, "unit"))
    open_to = {roles.role_label(key): key for key, role, _ in cast if roles.fits(role, unit)}

    def take(document: Document, label: str) -> str:
        before = str(get(document, open_to[label]))
        put(document, open_to[label], name)
        roles.drop_unused(document, {before})
        return f"{label} is now read from {name}, in place of {before}."

    own = "; ".join(roles.role_label(key) for key, _, used in cast if used == name)
    hint = "Its part in finding the results. Choose one to take that over"
    return Box(
        ("channels", name, "role"), "Used as", own or "Nothing", take, "choice", list(open_to), hint=hint
    )


def _next_name(document: Document, name: str) -> str:
    stem, digits = re.fullmatch(r"(.*?)(\d*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
    taken = {
        each.lower() for group in ("channels", "outputs", "constants") for each in table(document, group)
    }
    number = int(digits or 2)
    while (new := f"{stem}{'' if digits else '_'}{number:0{len(digits)}d}").lower() in taken:
        number += 1
    return new


def _source(channel: Document) -> str:
    if "instrument" in channel:
        return str(channel["instrument"])
    if "formula" in channel:
        return FORMULA
    return LOGGED if "sensor" in channel or ("column" in channel and "value" not in channel) else BY_HAND


def _set_source(name: str, document: Document, source: str) -> None:
    channel = table(document, "channels", name)
    if source not in (BY_HAND, FORMULA, LOGGED):
        signals.wire(document, name, source)
        return
    unwanted = {
        BY_HAND: ("sensor", "formula", "column", "column_unit"),
        FORMULA: ("sensor", "value", "column", "column_unit"),
        LOGGED: ("formula", "value"),
    }
    for key in ("instrument", "input", *unwanted[source]):
        channel.pop(key, None)
    if source != BY_HAND:
        channel.setdefault(*(("formula", "") if source == FORMULA else ("column", name)))


def _set_unit(row: Key, document: Document, unit: str) -> str:
    """A curve that gives the channel's unit is converted with it, for the sensor itself has not changed."""
    old, sensor = get(document, (*row, "unit")), table(document, *row, "sensor")
    put(document, (*row, "unit"), unit or None)
    if si_unit(old) is None or si_unit(old) != si_unit(unit) or not unit:
        return ""
    was, now = conversion(old), conversion(unit)
    step = was.into(now)
    offset = 0.0 if get(document, (*row, "difference")) or was.difference or now.difference else step.offset

    def moved(value: Any, shift: float = offset, scale: float = step.scale) -> Any:
        return float(f"{value * scale + shift:.12g}") if isinstance(value, int | float) else value

    curve, before = sensor.get("curve"), deepcopy(sensor)
    if (step.scale, offset) == (1, 0):
        return ""
    if curve == "current-loop":
        sensor |= {key: moved(sensor[key]) for key in ("low", "high") if key in sensor}
    elif curve == "linear" and len(sensor) > 1:
        sensor |= {"gain": moved(sensor.get("gain", 1), 0), "offset": moved(sensor.get("offset", 0))}
    elif curve == "polynomial" and isinstance(terms := sensor.get("coefficients"), list):
        sensor["coefficients"] = [moved(term, 0 if n else offset) for n, term in enumerate(terms)]
    elif curve == "table" and isinstance(points := sensor.get("points"), list):
        sensor["points"] = [[*p[:1], *map(moved, p[1:])] if isinstance(p, list) else p for p in points]
    elif curve == "pulse-rate" and "per" not in sensor and "k_factor" in sensor:
        sensor["k_factor"] = moved(sensor["k_factor"], 0, 1 / step.scale)
    return f"The sensor's numbers are converted from {old} to {unit}." if sensor != before else ""


def _range_cell(document: Document, row: Key, plain: dict[Key, Box]) -> Box:
    """A transmitter's range, a formula, or the value of a channel that is read by hand."""
    channel, sensor = table(document, *row), table(document, *row, "sensor")
    if "formula" in channel:
        return replace(plain["formula",], text=str(channel["formula"]))
    if _source(channel) == BY_HAND or "value" in channel:
        return replace(plain["value",], hint="Its value until you enter another during a run")
    if sensor.get("curve") != "current-loop":
        return Box((*row, "value"), "", style="label")

    def enter(document: Document, text: str) -> None:
        found = _RANGE.fullmatch(text)
        if not found or (found[3] and si_unit(found[3]) is None):
            raise InputError(
                f"{text[:60]!r} is not a range. Give the values at 4 and 20 mA, such as 0 to 25 bar."
            )
        if found[3]:
            put(document, (*row, "unit"), found[3])
        table(document, *row, "sensor").update(low=as_number(found[1]), high=as_number(found[2]))

    ends = [f"{end:g}" if isinstance(end := sensor.get(key, "?"), float) else end for key in ("low", "high")]
    text = f"{ends[0]} to {ends[1]} {channel.get('unit', '')}".strip() if ends != ["?", "?"] else ""
    hint, unit = "At 4 and 20 mA, such as 0 to 25 bar", str(channel.get("unit", ""))
    return Box((*row, "sensor", "low"), "Range", text, enter, hint=hint, implied=unit)
