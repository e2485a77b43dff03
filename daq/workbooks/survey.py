"""What must be known of a sheet before calamine reads it: its size, and what calamine leaves out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from daq.cells import column_letters

MOST_ROWS = 1_048_576  # Excel's own limit
MOST_CELLS = 30_000_000  # from A1 to the last row and column, empty or not
MOST_MERGES = 1_000_000  # later ones are passed over
MOST_BYTES = 1 << 30  # unpacked

# A cell's mark. PLAIN is 0, so that it is false.
PLAIN, PERCENT, DATE, _FIRST_ERROR = range(4)
FORMULA = 0x80  # is added to any of them
# The errors, by their codes in xls and xlsb.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
ERROR_TEXTS = dict(enumerate(ERRORS.values(), _FIRST_ERROR))  # by mark
_ERROR_MARKS = {text: mark for mark, text in ERROR_TEXTS.items()}

# Built-in formats, by number. 27 to 36 and 50 to 58 are East Asian dates and times.
_BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), PERCENT),
    **dict.fromkeys((*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)), DATE),
}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|standard')  # [h] is hours; [red] is not

DAMAGED = "is damaged, or not a workbook; save it again as xlsx or CSV"
ABORTED = "is damaged, or needs too much memory; save the sheet as CSV"
LOCKED = "is protected by a password; save a copy without one"


class RefusedError(Exception):
    """A file that is not read. The message goes after the file's name."""


class Survey:
    """One sheet. Rows and columns count from 0."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.height = self.width = 0
        self.marks: dict[int, bytearray] = {}  # by row, then column
        self.merges: dict[int, list[tuple[int, int, int]]] = {}  # by top row: left, height, width
        self._merged = 0

    def add(self, row: int, column: int, mark: int = PLAIN) -> None:
        """Notes a cell that holds something. It refuses a sheet that has become too large."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height > MOST_ROWS or self.height * self.width > MOST_CELLS:
                raise RefusedError(
                    f"has cells as far as {cell_name(self.height - 1, self.width - 1)} in sheet "
                    f"{self.name!r}, and the limit is {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; delete "
                    "stray cells far from the table, or save the sheet as CSV"
                )
        if mark:
            marks = self.marks.setdefault(row, bytearray())
            if column >= len(marks):
                marks.extend(bytes(column + 1 - len(marks)))
            marks[column] |= mark

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        self._merged += 1
        if self._merged <= MOST_MERGES:
            self.merges.setdefault(top, []).append((left, bottom - top + 1, right - left + 1))


@dataclass(frozen=True)
class Book:
    survey: Callable[[int], Survey]  # of the sheet with this index
    size: int  # bytes, unpacked
    plain: bytes  # the file for calamine, without Excel's styles: it would take "0.0 kg" for a date's format
    loaded_cells: int = 0  # calamine loads all the sheets of an xls or ods file as it opens it
    from_1904: bool = False
    unsaved: tuple[object, ...] = ("",)  # what a formula gives if it was never calculated


def whole_book(sheets: Iterable[Survey], size: int, plain: bytes, from_1904: bool = False) -> Book:
    """A book whose sheets are all loaded together, and so share the limit on cells."""
    surveys, cells = [], 0
    for sheet in sheets:
        surveys.append(sheet)
        cells += sheet.height * sheet.width
        check_cells(cells, "save the sheet alone, or as CSV")
    return Book(surveys.__getitem__, size, plain, cells, from_1904)


def check_cells(cells: int, fix: str) -> None:
    if cells > MOST_CELLS:
        raise RefusedError(f"has over {MOST_CELLS:,} cells in its sheets together, which is the limit; {fix}")


def too_large(size: int) -> RefusedError:
    return RefusedError(f"unpacks to {size >> 20} MB, which is too much; save the sheet as CSV")


def error_mark(text: str | None) -> int:
    return _ERROR_MARKS.get((text or "").strip(), _ERROR_MARKS["#VALUE!"])


def style_marks(styles: Iterable[int], codes: Mapping[int, str]) -> dict[int, int]:
    """The marks of Excel's styles by index, from each one's format number and the file's own formats."""
    marks = {**_BUILT_IN, **{number: _format_mark(code) for number, code in codes.items()}}
    return {index: marks[number] for index, number in enumerate(styles) if marks.get(number)}


def _format_mark(code: str) -> int:
    """0.0% shows a number a hundred times larger, but 0.0"%" only writes the sign after it."""
    signs = _LITERAL.sub("", code.lower())
    if "%" in signs:
        return PERCENT
    return DATE if re.search("[ymdhs]", signs.partition(";")[0]) else PLAIN


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
