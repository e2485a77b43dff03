"""Makes a box for every key of a table, from the rig file's schema or from a driver's or a sensor's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from daq.drafting import roles, words
from daq.drafting.boxes import Box, Spelling, accuracy_box, as_number, plain_box
from daq.drafting.document import NAMED, Document, get, indices, model_of, put, table
from daq.errors import InputError
from daq.rig import meanings, schema
from daq.rig.criteria import USUAL_LIMITS
from daq.rig.errors import Key
from daq.rig.fields import InUnit
from daq.rig.tubes import RoundTubeTable, TubeTable
from daq.units import Kind, conversion, split_quantity
from instruments.driver import Option
from instruments.sensors import CURVES
from instruments.sensors.its90 import REFERENCE_FUNCTIONS
from reduction.correlations import FRICTION, HEAT_TRANSFER
from reduction.results import MAIN, QUANTITIES
from reduction.void import MODELS as VOID_MODELS

TUBES: dict[str, type[BaseModel]] = {
    get_args(each.model_fields["shape"].annotation)[0]: each for each in get_args(TubeTable)
}
NUMBER, TEXT = Spelling(frozenset([float])), Spelling()
_SENSOR_KEYS = {
    "coefficients": replace(NUMBER, separators=","),
    "deviation": replace(NUMBER, separators=","),
    "points": replace(NUMBER, separators=";,"),
    "type": Spelling(frozenset(), tuple(REFERENCE_FUNCTIONS)),
    "per": TEXT,
}
_KNOWN = {
    "friction.void_model": tuple(VOID_MODELS),
    "simulation.heat_transfer": tuple(name for name, each in HEAT_TRANSFER.items() if not each.slow),
    "simulation.friction": tuple(name for name, each in FRICTION.items() if not each.slow),
}
_FIXED_UNITS = {"coolant.pressure": "kPa", "tube.accuracy.flow_area": "mm2", "tube.accuracy.area_ratio": ""}
_FIXED_UNITS |= {"tube.accuracy.conductivity": "W/m/K"}
_PLACES = {"shape": -1, "wall_thickness": 1, "conductivity": 1}  # before or after the other keys
_LEVELS = ("min", "max", "safe", "start", "value", "trip_above", "warn_above", "trip_below", "warn_below")


@dataclass
class _Shape:
    """All that a field's annotation allows."""

    types: set[type] = field(default_factory=set)
    choices: list[Any] = field(default_factory=list)
    tables: list[type[BaseModel]] = field(default_factory=list)
    unit: str = ""
    listed: bool = False

    def add(self, annotation: Any) -> _Shape:
        origin, inner = get_origin(annotation), get_args(annotation)
        if isinstance(annotation, InUnit):
            self.unit = annotation.unit
        elif origin is Literal or annotation is bool:
            self.choices += inner or (True, False)
        elif origin in (Annotated, Union, UnionType, tuple, list):
            self.listed |= origin in (tuple, list)
            for each in inner:
                self.add(each)
        elif annotation in (int, float, str):
            self.types.add(annotation)
        elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
            self.tables.append(annotation)
        return self


@cache
def _fields(model: type[BaseModel]) -> dict[str, tuple[FieldInfo, _Shape]]:
    return {
        info.alias or name: (info, _Shape().add(info.rebuild_annotation()))
        for name, info in model.model_fields.items()
    }


def table_boxes(
    document: Document, key: Key, model: type[BaseModel], options: Iterable[Option] = ()
) -> Iterator[Box]:
    """The table's own keys, and then the tables in it. `options` hold a driver's help for its keys."""
    helps = {option.name: option.description.strip() for option in options}
    fields = sorted(_fields(model).items(), key=lambda item: _PLACES.get(item[0], 0))
    found = [
        box
        for name, (info, shape) in fields
        for box in _field(document, (*key, name), info, shape, helps.get(name) or _hint(model, name, key))
    ]
    own = heading(document, key)
    yield from sorted(found, key=lambda box: box.group != own)
    if key[:-1] != ("instruments",):  # those also have a driver and an address
        yield from strays(document, key, _fields(model))


def _hint(model: type[BaseModel], name: str, place: Key) -> str:
    typing = words.about(words.HINTS, _path((*place, name)))
    return meanings.hint(model, name).replace("if left out", "if empty") if typing is None else typing


def strays(document: Document, key: Key, known: Iterable[str]) -> Iterator[Box]:
    """Keys that do not belong in this table, so that they can be cleared."""
    for name in sorted(table(document, *key).keys() - set(known)):
        yield plain_box(document, (*key, name), name, TEXT, group=heading(document, key))


def heading(document: Document, key: Key) -> str:
    """The title of the table at this key."""
    if key[:1] == ("constants",):
        return f"Constant {key[1]}" if len(key) > 1 else "Constants for formulas"
    if key and key[0] in (*NAMED, "interlocks"):
        return words.label(key[2:], words.HEADINGS) if len(key) > 2 else ""
    title = words.label(key, words.HEADINGS)
    if key[:1] == ("sections",) and len(indices(document, "sections")) > 1:
        return f"Section {int(key[1]) + 1}" + f": {title.lower()}" * (len(key) > 2)
    return title


def _path(key: Key) -> Key:
    """Without the name that the user has given to an entry."""
    return (key[0], *key[2:]) if key[0] in NAMED else key


def _field(document: Document, key: Key, info: FieldInfo, shape: _Shape, hint: str) -> Iterator[Box]:
    path, group = roles.pattern(_path(key)), heading(document, key[:-1])
    if path in ("format", "instruments", "channels", "outputs", "interlocks"):
        return  # these have grids
    if path in _SPECIAL:
        yield from _SPECIAL[path](document, key)
    elif path in ("channels.accuracy", "constants.accuracy"):
        yield accuracy_box(document, key, unit_of(document, key), group=group)
    elif path == "sections":
        for index in indices(document, "sections"):
            yield from table_boxes(document, (*key, index), shape.tables[0])
    elif shape.tables:
        model = TUBES.get(str(get(document, (*key, "shape"))), shape.tables[0])
        absent = get(document, key) is None and not (info.is_required() or info.default) and path != "tube"
        for box in table_boxes(document, key, model):
            yield replace(box, main=False) if absent else box
    else:
        yield _value_box(document, key, info, shape, group, hint)


def _value_box(document: Document, key: Key, info: FieldInfo, shape: _Shape, group: str, hint: str) -> Box:
    named, path = _path(key), roles.pattern(_path(key))
    driven = key[0] == "instruments" or "input" in named or "output" in named
    unit = shape.unit or ("" if driven else unit_of(document, key))
    separator = (";" if driven and str in shape.types else ",") if shape.listed else ""
    spelling = Spelling(frozenset(shape.types), tuple(shape.choices), unit, separator)
    offered = _KNOWN.get(path) or _names_for(document, key, path)
    if offered is not None and not shape.listed:
        free = spelling.types if path in roles.OR_A_VALUE else frozenset()
        spelling = replace(spelling, types=free, choices=tuple(offered))
    if suggested := words.about(words.SUGGESTED, named):
        spelling = replace(spelling, choices=(*spelling.choices, *suggested))
    if not info.is_required() and not info.default_factory and (default := info.default):
        usual = f"{conversion(unit).from_si(default):g} {unit}" if shape.unit else spelling.write(default)
        hint = f"{hint}; {usual} if empty".lstrip("; ")
    main = info.is_required() or bool(words.about(words.MAIN, named))
    box = plain_box(document, key, words.label(named), spelling, hint=hint, group=group, main=main)
    return replace(box, unit=box.unit or words.about(words.UNITS, named) or "")


def _names_for(document: Document, key: Key, path: str) -> list[str] | None:
    """The entries that this key may name; None if it names none."""
    channels = table(document, "channels")
    if role := roles.ROLES.get(path):
        return [name for name in channels if roles.fits(role, get(document, ("channels", name, "unit")))]
    if path == "interlocks.watch":
        return list(dict.fromkeys([*channels, *MAIN, *QUANTITIES]))
    return (
        [name for name in table(document, "outputs") if name != key[1]] if path == "outputs.feeds" else None
    )


def unit_of(document: Document, key: Key) -> str:
    """The unit of a quantity whose kind depends on another key. Empty if it has none, or it is not known."""
    path, last = roles.pattern(key), key[-1]
    if path in _FIXED_UNITS or path in roles.OR_A_VALUE:
        return roles.ROLES[path].unit if path in roles.ROLES else _FIXED_UNITS[path]
    if key[0] in ("tube", "sections"):
        return "mm" if key[-2] == "accuracy" else ""
    limit = key[:2] == ("steadiness", "limits")
    if not (limit or last in (*_LEVELS, "hysteresis", "accuracy", "slew")):
        return ""
    unit = get(document, (*key[:2], "unit"))
    if limit or key[0] == "interlocks":
        name = str(last if limit else get(document, (*key[:2], "watch")))
        result = QUANTITIES[name].unit if name in QUANTITIES else None
        unit = get(document, ("channels", name, "unit")) or result
    try:
        if key[0] == "constants" and last == "accuracy":
            unit = split_quantity(str(get(document, (*key[:2], "value"))))[1]
        if not isinstance(unit, str):
            return ""
        step = Kind(unit, difference=True).shown_unit
    except InputError:
        return ""
    return f"{step}/s" if last == "slew" else unit if last in _LEVELS and not limit else step


def _terminal(document: Document, key: Key) -> Iterator[Box]:
    """A channel's `input` or an output's `output`, whose keys are its driver's."""
    model = model_of(document, get(document, (*key[:2], "instrument")))
    reads = key[-1] == "input"
    if model and (keys := model.driver.input_table if reads else model.driver.output_table):
        yield from table_boxes(document, key, keys, model.inputs if reads else model.outputs)
    else:
        yield from strays(document, key, ())


def _sensor(document: Document, key: Key) -> Iterator[Box]:
    group, kind = heading(document, key), CURVES.get(str(get(document, (*key, "curve"))))
    titles = {"": None} | {each.title: {"curve": name} for name, each in CURVES.items()}

    def choose(document: Document, title: str) -> None:
        put(document, key, dict(curve) if (curve := titles[title]) else None)

    shown = kind.title if kind else TEXT.write(get(document, (*key, "curve")))
    yield Box((*key, "curve"), "Curve", shown, choose, "choice", list(titles), group=group, main=False)
    names = (*kind.required, *kind.optional) if kind else ()
    for name in names:
        named, own = ("sensor", name), unit_of(document, (*key[:2], "value"))
        looks = {
            "unit": own if name in ("low", "high", "offset") else words.about(words.UNITS, named) or "",
            "hint": words.about(words.HINTS, named) or (kind.meaning(name) if kind else ""),
            "main": bool(kind and name in kind.required) or bool(words.about(words.MAIN, named)),
        }
        spelling = _SENSOR_KEYS.get(name, NUMBER)
        yield plain_box(document, (*key, name), words.label(named), spelling, group=group, **looks)
    yield from strays(document, key, ("curve", *names))


def _calibration(document: Document, key: Key) -> Iterator[Box]:
    if get(document, key) is not None:
        hint = f"Of {str(get(document, (*key, 'date')))[:10]}. The sensor's curve stays"
        yield Box(
            key, "Calibration", "Remove the record", lambda doc, _: put(doc, key, None), "button", hint=hint
        )


def _components(document: Document, key: Key) -> Iterator[Box]:
    def enter(document: Document, text: str) -> None:
        parts = [part.rpartition(":") for part in text.split(";") if part.strip()]
        if not all(name.strip() and as_number(share) is not None for name, _, share in parts):
            raise InputError("Give each fluid with its fraction, such as R32: 0.7; R1234yf: 0.3")
        put(document, key, {name.strip(): as_number(share) for name, _, share in parts} or None)

    text, hint = TEXT.write(get(document, key)), words.HINTS["components"]
    yield Box(key, "Components", text, enter, hint=hint, group=heading(document, key[:-1]), main=False)


def _sized(document: Document, key: Key, names: Mapping[str, str], hints: Mapping[str, str]) -> Iterator[Box]:
    """A table of sizes by name. `names` has their labels."""
    for name in dict.fromkeys([*table(document, *key), *names]):
        spelling = Spelling(frozenset([float, str]), unit=unit_of(document, (*key, name)))
        looks = {"hint": hints.get(name, ""), "group": heading(document, key), "main": name in hints}
        yield plain_box(document, (*key, name), names.get(name, name), spelling, **looks)


def _size_accuracies(document: Document, key: Key) -> Iterator[Box]:
    tube = _fields(TUBES.get(str(get(document, ("tube", "shape"))), RoundTubeTable))
    sizes = [name for name, (_, shape) in tube.items() if float in shape.types]
    names = sizes if key[0] == "tube" else ["cooled_length", "tap_length"]
    return _sized(document, key, {name: words.label((name,)) for name in names}, {})


def _limits(document: Document, key: Key) -> Iterator[Box]:
    usual = {} if table(document, *key) or "inlet" not in document else USUAL_LIMITS
    names = {name: name for name in (*USUAL_LIMITS, *table(document, "channels"), *MAIN, *QUANTITIES)}

    def enter(box: Box, document: Document, text: str) -> None:
        """The first limit that is given would end the usual ones, so they are written in with it."""
        if usual and text:
            put(document, key, dict(usual))
        box.enter(document, text)

    for box in _sized(document, key, names, {name: f"{size} if empty" for name, size in usual.items()}):
        yield replace(box, enter=partial(enter, box))


def _constants(document: Document, key: Key) -> Iterator[Box]:
    def add(document: Document, name: str) -> None:
        roles.check_name(document, "constants", name)
        put(document, (*key, name), 1)

    for name in table(document, *key):

        def rename(document: Document, new: str, old: str = name) -> None:
            roles.rename(document, "constants", old, new) if new else put(document, (*key, old), None)

        group = heading(document, (*key, name))
        yield Box((*key, name), "Name", name, rename, hint="Clear it to remove the constant", group=group)
        yield from table_boxes(document, (*key, name), schema.ConstantTable)
    yield Box(key, "Add a constant", "", add, hint="Type its name", group=heading(document, key), main=False)


_SPECIAL = {
    "fluid.components": _components,
    "tube.accuracy": _size_accuracies,
    "sections.accuracy": _size_accuracies,
    "steadiness.limits": _limits,
    "constants": _constants,
    "channels.input": _terminal,
    "outputs.output": _terminal,
    "channels.sensor": _sensor,
    "channels.calibration": _calibration,
}
