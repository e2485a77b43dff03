"""Joins the tables of several files, whose rigs may give them different columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from daq.export.sheets import SIMULATED, Cell, Sheet

FILE = "file"  # the column, or key, that says which file a line is from

Name = TypeVar("Name", bound=Hashable)


def all_columns(orders: Iterable[Sequence[Name]]) -> list[Name]:
    """Each column once. One that the earlier tables lack follows the column that it follows in its own."""
    found: list[Name] = []
    for order in dict.fromkeys(map(tuple, orders)):
        place = 0
        for name in order:
            if name not in found:
                found.insert(place, name)
            place = found.index(name) + 1
    return found


def joined(sheets: Mapping[str, Sheet]) -> Sheet:
    """One sheet from each file's, by the file's name. A column that a file lacks is empty in its rows."""
    own = {file: _numbered(sheet.headers) for file, sheet in sheets.items()}
    columns = all_columns(own.values())
    rows: list[list[Cell]] = []
    for file, sheet in sheets.items():
        for row in sheet.rows:
            rows.append([file, *map(dict(zip(own[file], row, strict=True)).get, columns)])
    return Sheet(next(iter(sheets.values())).title, [FILE, *(header for header, _ in columns)], rows)


def without_repeats(about: Sheet, files: int) -> Sheet:
    """A joined sheet in which a row that every file has is given once, last, and under no file."""
    counts = Counter(tuple(row[1:]) for row in dict.fromkeys(map(tuple, about.rows)))
    shared = [rest for rest, count in counts.items() if count == files and rest != SIMULATED]
    own = [row for row in about.rows if tuple(row[1:]) not in shared]
    return Sheet(about.title, about.headers, [*own, *((None, *rest) for rest in shared)])


def _numbered(headers: Sequence[str]) -> list[tuple[str, int]]:
    """A channel's name can make its header the same as another."""
    return [(header, headers[:place].count(header)) for place, header in enumerate(headers)]
