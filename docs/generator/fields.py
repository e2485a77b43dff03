"""Describes a field of a pydantic table as a rig file writes it: what it takes, and its default."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from daq.rig.fields import InUnit
from daq.units import conversion
from docs.generator.markdown import code

_TYPES = {str: "text", float: "number", int: "whole number", bool: "true or false"}


@dataclass
class Takes:
    """All that a field's annotation allows. Bounds are in SI."""

    words: list[str] = field(default_factory=list)
    choices: list[Any] = field(default_factory=list)
    tables: list[type[BaseModel]] = field(default_factory=list)
    unit: str = ""
    low: float | None = None
    high: float | None = None
    container: type | None = None

    @classmethod
    def of(cls, info: FieldInfo) -> "Takes":
        takes = cls()
        takes._add(info.rebuild_annotation())
        return takes

    def _add(self, part: Any) -> None:
        origin = get_origin(part)
        if isinstance(part, InUnit):
            self.unit = part.unit
        elif origin is Literal:
            self.choices += get_args(part)
        elif origin is dict and not any(_tables_in(get_args(part)[1])):
            self.words.append("table")
        elif origin is not None:
            if origin in (dict, list, tuple):
                self.container = self.container or origin
            for inner in get_args(part)[origin is dict :]:
                self._add(inner)
        elif isinstance(part, FieldInfo):
            for inner in part.metadata:
                self._add(inner)
        elif isinstance(part, type) and issubclass(part, BaseModel):
            self.tables.append(part)
            self.words.append("table")
        elif isinstance(part, type) and part in _TYPES:
            self.words.append(_TYPES[part])
        else:
            self.low = getattr(part, "ge", getattr(part, "gt", self.low))
            self.high = getattr(part, "le", self.high)

    def __str__(self) -> str:
        words = [code(f'"… {self.unit}"')] if self.unit else list(dict.fromkeys(self.words))
        text = " or ".join([*words, *([listed(self.choices)] if self.choices else [])])
        if self.high is not None:
            lowest = f"{self._shown(self.low)} to" if self.low else "up to"
            text += f": {lowest} {self._shown(self.high)}"
        return f"list ({text})" if self.container in (list, tuple) else text

    def default(self, info: FieldInfo) -> str:
        if info.is_required():
            return "needed"
        value = info.get_default(call_default_factory=True)
        if value in (None, "", (), [], {}) or isinstance(value, BaseModel):
            return ""
        return written(f"{self._shown(value)} {self.unit}" if self.unit else value)

    def _shown(self, number: float) -> str:
        return f"{conversion(self.unit).from_si(number) if self.unit else number:.9g}"


def written(value: object) -> str:
    """As in TOML."""
    return code(re.sub(r"(?<=\d)\.0$", "", json.dumps(value, ensure_ascii=False)))


def listed(choices: Sequence[object]) -> str:
    return ", ".join(map(written, choices))


def _tables_in(part: Any) -> Iterator[type[BaseModel]]:
    if get_origin(part) is not None:
        for inner in get_args(part):
            yield from _tables_in(inner)
    elif isinstance(part, type) and issubclass(part, BaseModel):
        yield part
