"""Reads json_keys.toml, and checks what a command has printed against it."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from daq.plans.condition import CONDITION_KEYS
from reduction.microfin.sweeps import DIMENSIONS
from reduction.results import LOCAL_QUANTITIES, QUANTITIES

SOURCE = Path(__file__).with_name("json_keys.toml")
FAMILIES = {
    "RESULT": QUANTITIES,
    "LOCAL": LOCAL_QUANTITIES,
    "TARGET": CONDITION_KEYS,
    "DIMENSION": DIMENSIONS,
}
_INNER = re.compile(r"\{(.*?)\}")
_LINES_CHECKED = 20  # at each end of a long output


@dataclass(frozen=True)
class Key:
    name: str
    meaning: str
    always: bool

    @property
    def inner(self) -> str | None:
        """The title of the record that it holds, if it holds any."""
        return found[1] if (found := _INNER.search(self.meaning)) else None

    def matches(self, name: str) -> bool:
        if self.name in FAMILIES:
            return name in FAMILIES[self.name]
        return name.startswith(self.name.removesuffix("GROUP")) if "GROUP" in self.name else name == self.name


@dataclass(frozen=True)
class Record:
    """One kind of JSON object."""

    title: str
    printed_by: Sequence[str]
    keys: Sequence[Key]

    def differences(self, found: object) -> Iterator[str]:
        if not isinstance(found, dict):
            yield f'"{self.title}" should be an object, and not {found!r}'
            return
        for key in self.keys:
            if key.always and key.name not in found:
                yield f'"{self.title}" lists {key.name!r}, which was not printed'
        for name, value in found.items():
            if (known := next((key for key in self.keys if key.matches(name)), None)) is None:
                yield f'"{self.title}" has no row for {name!r}'
            elif known.inner and value:
                by_name = known.meaning.startswith("By ") and isinstance(value, dict)
                for each in value.values() if by_name else value if isinstance(value, list) else [value]:
                    yield from records()[known.inner].differences(each)


@cache
def records() -> dict[str, Record]:
    found = {}
    for title, entries in tomllib.loads(SOURCE.read_text(encoding="utf-8")).items():
        printed_by = entries.pop("printed by", [])
        keys = [
            Key(name.removesuffix("?"), meaning, always=not name.endswith("?"))
            for names, meaning in entries.items()
            for name in names.split()
        ]
        found[title] = Record(title, printed_by, keys)
    return found


def check_output(arguments: Sequence[object], printed: str) -> None:
    """Raises AssertionError if a line of JSON is none of the records that this command should print."""
    lines = [line for line in printed.splitlines() if line.startswith('{"') and line.endswith("}")]
    for line in dict.fromkeys(lines[:_LINES_CHECKED] + lines[-_LINES_CHECKED:]):
        command, found = str(arguments[0]), json.loads(line)
        own = [each for each in records().values() if command in (by.split()[0] for by in each.printed_by)]
        nearest = min((list(each.differences(found)) for each in own), key=len, default=["it has no table"])
        if nearest:
            raise AssertionError(
                f"`dewline {command}` printed JSON that differs from docs/generator/{SOURCE.name}: "
                f"{'; '.join(dict.fromkeys(nearest))}. Correct that file, and run `python -m docs.generator`."
            )
