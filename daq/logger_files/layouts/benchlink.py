"""Keysight's BenchLink and BenchVue: a long preamble, and then a row for each sweep.

Scan numbers and alarm columns are not channels.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from daq.logger_files.headers import folded
from daq.logger_files.layout import Layout, layout_under
from daq.logger_files.opened import Opened
from daq.logger_files.rows import Row
from daq.logger_files.stamps import parse_day

_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}")


def recognise(file: Opened) -> Layout | None:
    if (index := file.find(_is_header)) is None:
        return None
    header, order = file.head[index], _date_order(file.head[:index], file.head[index + 1 :])
    return replace(
        layout_under(header, None, header.line + 1), date_order=order, logger="BenchLink or BenchVue"
    )


def _is_header(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith("Scan Sweep Time") or (first == "Scan" and row.cell(1) in ("Time", "Date"))


def _date_order(preamble: Sequence[Row], rows: Sequence[Row]) -> str | None:
    """Compares the first row with BenchLink's Name line, which has the month first on any PC."""
    named = next((_DATE.search(row.cell(1)) for row in preamble if folded(row.cells[0]) == "name:"), None)
    first = _DATE.search(" ".join(rows[0].cells[:2])) if rows else None
    if not (named and first and (truth := parse_day(named[0])) and (day := parse_day(first[0]))):
        return None
    if day.dmy == day.mdy or truth.mdy is None:
        return None
    return {day.dmy: "dmy", day.mdy: "mdy"}.get(truth.mdy)
