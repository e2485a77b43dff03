"""Sheets as an xlsx workbook, written a row at a time."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from daq.cells import as_text
from daq.export.sheets import Sheet

_WIDTHS = {
    "file": 28,
    "note": 40,
    "rejected": 24,
    "flags": 30,
    "remarks": 30,
    "reasons": 40,
    "text": 90,
    "meaning": 110,
    "name": 24,
    "utc": 29,
    "clock": 20,
    "start clock": 20,
}
_NOT_XML = str.maketrans("\ufffe\uffff", "  ")


def write_workbook(sheets: Iterable[Sheet], path: Path) -> None:
    book = Workbook(write_only=True)
    for sheet in sheets:
        page = book.create_sheet(sheet.title)
        try:
            page.freeze_panes = "C2" if sheet.headers[0] == "file" else "B2"
            headers = [_text(page, header) for header in sheet.headers]
            for number, cell in enumerate(headers, 1):
                cell.font = Font(bold=True)
                width = _WIDTHS.get(cell.value, max(11, len(cell.value) + 2))
                page.column_dimensions[get_column_letter(number)].width = width
            page.append(headers)
            formats = {sheet.headers.index(header): format for header, format in sheet.formats.items()}
            for row in sheet.rows:
                cells = [_text(page, cell) if isinstance(cell, str) else cell for cell in row]
                for column, format in formats.items():
                    cells[column] = _formatted(page, cells[column], format)
                page.append(cells)
        finally:
            page.close()
    book.save(path)


def _formatted(page: Any, value: Any, format: str) -> Any:
    cell = WriteOnlyCell(page, value)
    cell.number_format = format
    return cell


def _text(page: Any, text: str) -> Any:
    """Makes a text cell. By default openpyxl would store "=…" as a formula and "#N/A" as an error."""
    cell = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub(" ", text).translate(_NOT_XML))
    cell.data_type = "s"
    if as_text(text) != text:
        cell.quotePrefix = True  # and Excel keeps it as text when the cell is edited
    return cell
