"""One box of a form or one cell of a grid, and how what is typed in it becomes a value of the rig file."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from daq.drafting.document import Document, get, put, table
from daq.errors import InputError
from daq.rig.errors import Key
from daq.units import split_quantity, written

Enter = Callable[[Document, str], object]  # changes the document, and may return a sentence about it
Style = Literal["text", "choice", "question", "tick", "button", "label"]
YES, NO = "yes", "no"
_OF_FULL_SCALE = re.compile(r"%\s*(of )?(the )?(f\.?s\.?o?|full[ -]?scale|span|range)$", re.IGNORECASE)


@dataclass(frozen=True)
class Box:
    key: Key  # faults at or under it are shown here
    label: str
    text: str = ""
    enter: Enter = lambda document, text: None
    style: Style = "text"
    choices: Sequence[str] = ()  # beside "text" they are only suggestions
    unit: str = ""  # of a number that is typed with none
    hint: str = ""
    group: str = ""  # the heading that it stands under
    main: bool = True  # shown even while it is empty
    implied: str = ""  # the unit that is written after a number that is typed with none


class Caution(str):
    """What a change has to say if it was made only in part."""


@dataclass(frozen=True)
class Spelling:
    """How one value is written in a box. What cannot be read stays text, for the loader to explain."""

    types: frozenset[type] = frozenset([str])
    choices: tuple[Any, ...] = ()
    unit: str = ""
    separators: str = ""  # of a list, and then of the lists in it

    def write(self, value: Any, depth: int = 0) -> str:
        if isinstance(value, bool):
            return YES if value else NO
        if isinstance(value, dict):
            return "; ".join(f"{name}: {self.write(each, depth + 1)}" for name, each in value.items())
        if isinstance(value, list | tuple):
            separator = self.separators[depth : depth + 1] or ","
            return f"{separator} ".join(self.write(each, depth + 1) for each in value)
        if isinstance(value, str) and not (value.isprintable() and value == value.strip() and value):
            return '"' + value.replace("\r", "\\r").replace("\n", "\\n").replace("\t", "\\t") + '"'
        return "" if value is None else str(value)

    def read(self, text: str, depth: int = 0) -> Any:
        text = text.strip()
        if depth < len(self.separators):
            # Cells that are copied from a spreadsheet are parted by tabs and line ends.
            others = "\n" if depth < len(self.separators) - 1 else "\n\t"
            parts = re.split(f"[{self.separators[depth]}{others}]", text)
            return [self.read(part, depth + 1) for part in parts if part.strip()] or None
        for choice in self.choices:
            if self.write(choice).lower() == text.lower():
                return choice
        if (number := as_number(text)) is not None:
            if self.unit:
                return f"{text} {self.unit}"
            if self.types & {int, float}:
                return number
        if re.fullmatch(r'"[^"]*"|(\\[rn])+', text):
            return text.strip('"').replace("\\r", "\r").replace("\\n", "\n").replace("\\t", "\t")
        return text or None


def as_number(text: str) -> int | float | None:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if math.isfinite(number := kind(text.replace("−", "-"))) and "_" not in text:
                return number
    return None


def plain_box(document: Document, key: Key, label: str, spelling: Spelling, **looks: Any) -> Box:
    """The box for one key. An empty one leaves the key out."""
    choices = [spelling.write(choice) for choice in spelling.choices]
    closed = bool(choices) and not spelling.types
    usual: dict[str, Any] = {"style": "choice" if closed else "text", "choices": [""] * closed + choices}
    usual |= {"unit": written(spelling.unit), "implied": spelling.unit, **looks}
    return Box(
        key,
        label,
        spelling.write(get(document, key)),
        lambda document, text: put(document, key, spelling.read(text)),
        **usual,
    )


def chosen(text: str, choices: Mapping[str, Any]) -> Any:
    """The value of the choice that typed or pasted text means: in full, or the only one that begins so."""

    def plain(words: str) -> str:
        return " ".join(re.findall(r"[^\W_]+", words.lower())) + " "

    found = (
        [name for name in choices if name == text]
        or [name for name in choices if plain(name).replace(" ", "") == plain(text).replace(" ", "")]
        or [name for name in choices if plain(name).startswith(plain(text))]
    )
    if len(found) != 1:
        raise InputError(f"{text[:60]!r} is not one choice. Use one of: {'; '.join(found or choices)}.")
    return choices[found[0]]


def accuracy_box(document: Document, key: Key, unit: str, **looks: Any) -> Box:
    """An accuracy as a data sheet has it: "0.15 K + 0.2 %", or "0.1 % of 2500 kPa"."""

    def enter(document: Document, text: str) -> None:
        put(document, key, _read_accuracy(text, unit, table(document, *key[:-1], "sensor")))

    given = get(document, key)
    if isinstance(given, dict):
        rest = dict(given)
        share, scale = rest.pop("of_full_scale", None), rest.pop("full_scale", None)
        given = " + ".join([*map(str, rest.values()), *([f"{share} of {scale}"] if share else [])])
    hint = f"At 95 %, such as 0.1 {unit}, 0.5 %, 0.1 % FS, 0.1 % of 100 {unit}, or a sum of these with +"
    return Box(key, "Accuracy", "" if given is None else str(given), enter, hint=hint, implied=unit, **looks)


def _full_scale(sensor: Document, text: str, unit: str) -> float:
    """A transmitter's span, or its larger end if that is more."""
    low, high = sensor.get("low"), sensor.get("high")
    if not (isinstance(low, int | float) and isinstance(high, int | float)):
        raise InputError(f"{text[:60]!r} needs a 4–20 mA range. Or write it like 0.1 % of 100 {unit}.")
    return max(abs(high - low), abs(low), abs(high))


def _read_accuracy(text: str, unit: str, sensor: Document) -> Any:
    def sized(part: str) -> str:
        return f"{part.strip()} {unit if as_number(part) is not None else ''}".strip()

    text = re.sub(r"^\s*(±|\+/?-)", "", text).strip()
    found: dict[str, str] = {}
    for part in filter(None, map(str.strip, re.split(r"(?<![\d.][eE])\+", text))):
        part = re.sub(r"%\s*(of )?(the )?(reading|rdg|rate)\.?$", "%", part, flags=re.IGNORECASE)
        if scaled := _OF_FULL_SCALE.search(part):
            part = f"{part[: scaled.start()]}% of {_full_scale(sensor, text, unit):.12g}"
        share, of, scale = part.partition(" of ")
        try:
            its_unit = split_quantity(share)[1]
        except InputError:
            return text
        if its_unit.startswith("%") and its_unit != "%":
            raise InputError(
                f"{text[:60]!r} is not understood. Write 0.5 %, 0.1 % FS or 0.1 % of 100 {unit}."
            )
        if of:
            terms = {"of_full_scale": share, "full_scale": sized(scale)}
        else:
            terms = {"of_reading": share} if its_unit == "%" else {"absolute": sized(share)}
        if terms.keys() & found.keys():
            raise InputError(f"{text!r} has two parts of one kind. Add them up.")
        found |= terms
    return found if len(found) > 1 else next(iter(found.values()), None)
