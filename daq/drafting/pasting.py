"""Takes cells from a spreadsheet into a grid."""

from __future__ import annotations

import re
from copy import deepcopy

from daq.drafting.boxes import Caution
from daq.drafting.document import Document
from daq.drafting.sheets import Sheet
from daq.errors import InputError
from daq.rig.errors import Key

MOST_PASTED = 500
_MOST_TOLD = 3  # different reasons for leaving something out
# What a lab's own sheet may call a column. One with a unit, as "Range (bar)", is not taken: it would be lost.
_ALSO_CALLED = {
    "Name": ("tag", "id", "label", "channel name", "sensor name", "channel"),
    "Description": ("location", "position", "measures", "notes", "note", "comment"),
    "Read by": ("instrument", "device", "daq", "logger"),
    "Unit": ("units",),
    "Sensor": ("type", "sensor type", "signal"),
    "Terminal": ("channel", "ch", "channel no", "channel number", "input"),
    "Range or value": ("range", "span", "value"),
    "Accuracy": ("uncertainty", "tolerance", "error"),
    "Lowest": ("min", "minimum"),
    "Highest": ("max", "maximum"),
}


def paste(sheet: Sheet, document: Document, text: str, top: int = 0, left: int = 0) -> str:
    """Pastes what it can, and says what it has left out. An empty cell changes nothing.

    A first line of column titles says which column is which. Lines with a name go to the row of that
    name, or make one; so a paste never renames. Others go to the rows from `top` down.
    """
    lines = [[cell.strip() for cell in line.split("\t")] for line in text.splitlines()]
    if len(lines) > MOST_PASTED or not any(map(any, lines)):
        raise InputError(f"Copy from 1 to {MOST_PASTED} rows of a spreadsheet first.")
    columns, told = _titled(sheet.columns, lines[0]), list[str]()
    if headed := len(lines) > 1 and len(columns) > (len(lines[0]) > 1):
        titles = lines.pop(0)
        if unused := [repr(title[:30]) for n, title in enumerate(titles) if title and n not in columns]:
            told.append(f"Not used: {', '.join(unused[:6])}. The columns are {', '.join(sheet.columns)}.")
        width = len(titles)
    else:
        columns = dict(enumerate(range(left, len(sheet.columns))))
        width = len(columns)
    rows, pasted, refused = sheet.rows(document)[top:], 0, list[str]()
    for index, line in enumerate(lines):
        cells = {column: line[n] for n, column in columns.items() if n < len(line) and line[n]}
        before, where = deepcopy(document), f"Line {index + 1 + headed}"
        try:
            if any(line[width:]):
                raise InputError("It has more cells than there are columns.")
            if not cells:
                continue
            if 0 not in cells and (0 in columns.values() or index >= len(rows)):
                raise InputError("It needs a name, to say which row it is.")
            row = sheet.named(document, cells.pop(0)) if 0 in cells else rows[index]
            refused += [f"{where}, {why}" for why in _fill(sheet, document, row, cells)]
            pasted += 1
        except InputError as error:
            document.clear()
            document |= before
            refused.append(f"{where} is left out: {_briefly(error)}")
    told += refused[:_MOST_TOLD]
    if refused[_MOST_TOLD:]:
        places = (each.partition(":")[0] for each in refused[_MOST_TOLD:][:10])
        told.append(f"And {len(refused) - _MOST_TOLD} more: {'; '.join(places)}.")
    if not pasted:
        raise InputError(" ".join(["Nothing was pasted.", *told]))
    said = " ".join([f"Pasted {pasted} {'line' if pasted == 1 else 'lines'}.", *told])
    return Caution(said) if told else said


def _titled(titles: tuple[str, ...], line: list[str]) -> dict[int, int]:
    """The grid's column for each cell that names one. A column's own title goes before its other names."""
    given = [cell.lower().rstrip(" .:#") for cell in line]
    found = {given.index(title.lower()): n for n, title in enumerate(titles) if title.lower() in given}
    for column, title in enumerate(titles):
        for other in _ALSO_CALLED.get(title, ()):
            if other in given and column not in found.values():
                found.setdefault(given.index(other), column)
    return found


def _fill(sheet: Sheet, document: Document, row: Key, cells: dict[int, str]) -> list[str]:
    """Gives the reasons for cells that stay empty. An old value never stays beside the rest of a new line."""
    reasons = []
    for column in sorted(cells):
        try:
            sheet.enter(document, row, column, cells[column])
        except InputError as error:
            if sheet.cells(document, row)[column].text:
                raise
            reasons.append(f"{sheet.columns[column]} is left empty: {_briefly(error)}")
    return reasons


def _briefly(error: InputError) -> str:
    return re.sub(" Use one of:.*", " Choose from its cell's list.", str(error))
