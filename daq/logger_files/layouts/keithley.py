"""A Keithley reading buffer, which has one reading a row. A source meter's also has the source's value.

The readings are gathered into a row for each scan, at the time of its first reading.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from daq.logger_files.headers import LogColumn
from daq.logger_files.layout import Layout
from daq.logger_files.opened import Opened
from daq.logger_files.pivot import Entry, pivot
from daq.logger_files.rows import Row, rows_of

_UNITS = {"Volt DC": "V", "Volt AC": "V", "Amp DC": "A", "Amp AC": "A", "Watt DC": "W", "Hertz": "Hz"}


def recognise(file: Opened) -> Layout | None:
    if (index := file.find(_is_header)) is None:
        return None
    header = file.head[index]
    places = {name: header.cells.index(name) for name in header.cells}  # the first Unit is the reading's
    dated = {"Date", "Time", "Fractional Seconds"} <= places.keys()
    last_needed = max(places.get(name, 0) for name in ("Reading", "Unit", "Channel", "Fractional Seconds"))

    def cell(row: Row, name: str) -> str:
        return row.cell(places[name]).strip() if name in places else ""

    def time(row: Row) -> str:
        if not dated:
            return cell(row, "Relative Time")
        try:
            fraction = f"{float(cell(row, 'Fractional Seconds').replace(',', '.')):.9f}"
        except ValueError:
            return ""
        clock, _, half = cell(row, "Time").partition(" ")
        return f"{cell(row, 'Date')} {clock}{fraction[1:] if fraction < '1' else '.999999999'} {half}"

    def entries() -> Iterator[Entry]:
        for row in rows_of(file.source):
            whole = len(row.cells) > last_needed + (row.unended and last_needed < len(header.cells) - 1)
            if row.line > header.line and whole and (reading := cell(row, "Reading")) not in ("", "Reading"):
                channel, label, when = cell(row, "Channel"), cell(row, "CH Label"), time(row)
                channel = "" if channel == "None" else channel  # the front terminals
                name = f"{channel} <{label}>" if channel and label else channel or label or "Reading"
                yield Entry(row.line, when, _column(name, cell(row, "Unit")), reading)
                if (at := places.get("Value")) is not None:
                    unit = row.cell(at + 1).strip() if header.cell(at + 1) == "Unit" else ""
                    yield Entry(row.line, when, _column("Value", unit), row.cell(at))

    layout = pivot(file.path, entries, LogColumn("time", "time", "s"))
    return replace(layout, date_order="mdy", logger="Keithley buffer")


def _is_header(row: Row) -> bool:
    cells = set(row.cells)
    return {"Reading", "Unit"} <= cells and bool({"Fractional Seconds", "Relative Time"} & cells)


@lru_cache(maxsize=4096)
def _column(name: str, unit: str) -> LogColumn:
    return LogColumn(name, name, _UNITS.get(unit, unit) or None)
