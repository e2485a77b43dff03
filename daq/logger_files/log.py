"""The interface that every format of logger file has once it is open."""

from __future__ import annotations

import difflib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daq.cells import column_letters
from daq.errors import InputError
from daq.logger_files.headers import LogColumn, folded
from daq.units import Conversion, conversion, is_unit
from instruments.reading import OVERLOAD

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

MOST_COLUMNS = 2000
MOST_WARNINGS = 20


@dataclass(frozen=True)
class LogBlock:
    """Consecutive rows, in the file's own units, with NaN for a cell that holds no valid number."""

    first_row: int  # how many rows came before
    t: Floats | None  # seconds from the file's first row; never falls
    values: Mapping[str, Floats]  # by header
    lines: NDArray[np.int64]  # each row's place in the file, for `Log.place`
    unread: Mapping[tuple[str, int], str] = field(default_factory=dict)  # (header, index): the cell's text
    absent: Mapping[str, Mask] = field(
        default_factory=dict
    )  # where a column that has such rows was not sampled
    held: Mapping[str, Mask] = field(default_factory=dict)  # where `rates` has repeated its last reading

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Grid:
    """A whole table in memory, with its columns of text."""

    lines: Sequence[int]  # each row's place in the file, for `Log.place`
    skipped: Sequence[int]  # those of the rows that hold no data, such as comments and totals
    texts: Callable[[LogColumn], Sequence[str]]  # the cells of one of `Log.headings`
    numbers: Callable[[LogColumn], Floats]  # the same, in the file's own unit; NaN where there is none


class Log(ABC):
    """The table in a logger file: its columns of numbers, in the file's own units, and its times.

    It owns the layout that was found, and the warnings. Each call of `blocks` reads the file again, in
    bounded memory. A cell without a valid number is NaN, and time never falls. What is left out or assumed
    gives a warning. A file that could be read in two ways is refused, with the option that decides.
    """

    path: Path
    columns: tuple[LogColumn, ...]  # the numeric channels, without time, counters and text
    headings: tuple[LogColumn, ...]  # every column, for `grid`
    has_time: bool
    start: datetime | None = None  # the first row's date and time, where the file makes it certain

    def __init__(self, path: Path, where: str = "line") -> None:
        self.path = path
        self.where = where  # what its rows are called
        self.account: dict[str, str] = {}  # how it was read, in words, by topic
        self._warnings: dict[str, str] = {}

    @abstractmethod
    def blocks(self) -> Iterator[LogBlock]:
        """Reads the file from its start. No block is empty."""

    @abstractmethod
    def grid(self, most_rows: int) -> Grid:
        """Reads the whole file at once. It refuses one of more rows than these."""

    def too_long(self, most_rows: int) -> InputError:
        return InputError(f"{self.path} has over {most_rows:,} rows, which is the limit; split it")

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out or assumed. Reading blocks adds to it, so show it afterwards."""
        return tuple(self._warnings.values())

    def warn(self, kind: str, message: str) -> None:
        """Adds a warning, unless there is one of this kind already."""
        if len(self._warnings) < MOST_WARNINGS:
            self._warnings.setdefault(kind, message)

    @property
    def in_sheet(self) -> bool:
        return self.where.endswith(", row")

    def place(self, line: int, column: int | None = None) -> str:
        """Names a row or, in a workbook, the cell in the column with this index."""
        if column is None or not self.in_sheet:
            return f"{self.path}, {self.where} {line}"
        return f"{self.path}, {self.where.removesuffix('row')}cell {column_letters(column)}{line}"

    def get(self, name: str) -> LogColumn | None:
        return pick_column(self.path, self.columns, name)

    def find(self, name: str) -> LogColumn:
        column = self.get(name)
        if column is None:
            raise InputError(f"{self.path} has no column of numbers called {name!r}; {self.choices(name)}")
        return column

    def choices(self, name: str) -> str:
        """The headers, nearest to `name` first, for a message."""
        headers = [column.header for column in self.columns]
        listed = difflib.get_close_matches(name, headers, n=12, cutoff=0.0)
        more = f" and {len(headers) - len(listed)} more" if len(headers) > len(listed) else ""
        return f"it has {', '.join(repr(header[:60]) for header in listed)}{more}"

    def conversion(self, column: LogColumn, *likes: str) -> Conversion:
        """Finds the conversion from a column's unit to SI. It must be of the same kind as one of `likes`."""
        unit, kinds = column.unit or "", {conversion(like).si_unit for like in likes}
        # A spreadsheet may have changed the case of a whole header, and G/S then means g/s.
        respelled = [like for like in likes if folded(like) == folded(unit)]
        for spelling in (unit, *respelled, *([unit.lower()] if unit.isupper() else [])):
            if is_unit(spelling) and conversion(spelling).si_unit in kinds:
                return conversion(spelling)
        if not unit:
            fault = "has no unit"
        else:
            fault = f"is in {unit!r}, " + ("the wrong kind of unit" if is_unit(unit) else "an unknown unit")
        # An example with a real unit might be copied by someone whose numbers are in another.
        example = f"{column.name} [{'UNIT' if likes[0] else '-'}]"
        fix = f"head it like {example!r}" + (", with the unit that its numbers are in" if likes[0] else "")
        raise InputError(f"{self.path}: column {column.header!r} {fault}; {fix}")


def pick_column(path: Path, columns: Sequence[LogColumn], name: str) -> LogColumn | None:
    """Finds the column with this header or name. Case, spaces and underscores only break a tie."""
    name, loose = name.strip(), folded(name)
    for fits in (
        lambda column: column.header == name,
        lambda column: name in column.spellings,
        lambda column: loose in map(folded, column.spellings),
        lambda column: loose in map(folded, column.aliases),
    ):
        if len(matches := list(filter(fits, columns))) > 1:
            choices = " or ".join(repr(column.header) for column in matches[:6])
            raise InputError(f"{path}: several columns are called {name!r}; name one: {choices}")
        if matches:
            return matches[0]
    return None


def blank_overloads(values: Floats) -> Floats:
    values[~(np.abs(values) < OVERLOAD)] = np.nan
    return values


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}); close it in other programs, or copy it"
        ) from None
