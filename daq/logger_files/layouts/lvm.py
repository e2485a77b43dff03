"""A LabVIEW measurement file as a plain table: one time column, and no headers between its segments.

It may have headers or none. Time comes from `X_Value`, or else from `Delta_X`, and runs on through segments.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from daq.errors import InputError
from daq.logger_files.clocks import Tick, check_clocks, merged
from daq.logger_files.headers import LogColumn, make_column
from daq.logger_files.layout import Layout
from daq.logger_files.numbers import Exact, says_no_number
from daq.logger_files.opened import Opened
from daq.logger_files.rows import Batch, Row, RowSource, batched, rows_of
from daq.logger_files.stamps import parse_stamp

_BLANK = Row(0, [])


def declared_separator(lines: Sequence[str]) -> str | None:
    if not lines[0].startswith("LabVIEW Measurement"):
        return None
    return next((line[9] for line in lines[:20] if line.startswith("Separator") and len(line) > 9), None)


def _number(cell: str) -> float:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _is_setting(row: Row) -> bool:
    first = row.cell(0).strip()
    return math.isnan(_number(first)) and not says_no_number(first)


def recognise(file: Opened) -> Layout | None:
    head = file.head
    if (index := file.find(lambda row: row.cells[0] == "X_Value")) is None:
        return _bare(file) if file.path.suffix.lower() == ".lvm" else None
    rows = [row for row in head[index + 1 :] if not _is_setting(row)]
    lvm = Lvm(file.path, file.source, head[:index], head[index], rows)
    return replace(lvm.layout, rows=lvm.batches, start=lvm.start, logger="LabVIEW measurement file")


def _bare(file: Opened) -> Layout | None:
    """Takes the first column of a file with no header as time, if its numbers rise."""
    layout, times = file.table, [_number(row.cells[0]) for row in file.head]
    if layout is None or len(layout.columns) < 2 or any(column.header for column in layout.columns):
        return None
    if any(map(math.isnan, times)) or times != sorted(set(times)):
        return None
    return replace(layout, columns=[LogColumn("X_Value", "X_Value", "s"), *layout.columns[1:]])


class Lvm:
    def __init__(
        self, path: Path, source: RowSource, above: Sequence[Row], header: Row, rows: Sequence[Row]
    ) -> None:
        self._path, self._source, self._header = path, source, header
        settings = {row.cells[0]: row for row in above}
        names = header.cells[: header.cells.index("Comment")] if "Comment" in header.cells else header.cells
        self._places = [
            i for i, name in enumerate(names) if name != "X_Value" and (name or i < len(names) - 1)
        ]
        self._x = {i: max(j for j in range(i) if names[j] == "X_Value") for i in self._places}
        self._counted = not any(row.cells[0] for row in rows)
        units = settings.get("Y_Unit_Label", _BLANK)
        columns = [self._column(names[i], units.cell(i)) for i in self._places]
        self._clocks = self._group_by_clock(settings.get("Delta_X", _BLANK), rows)
        has_time = not self._counted or "Delta_X" in settings
        self.start = _stamp(settings, self._places[0]) if self._places else None
        time = LogColumn("X_Value", "X_Value", "s") if has_time else LogColumn("", "", None)
        # LabVIEW never groups digits, so any comma in a number is its decimal mark.
        commas = any("," in row.cell(i) for row in rows for i in self._places)
        self.layout = Layout(
            [time, *columns], header.line + 1, decimal="," if commas else ".", text_last=True
        )

    def batches(self) -> Iterator[Batch]:
        return batched(self._merged())

    @staticmethod
    def _column(name: str, unit: str) -> LogColumn:
        column = make_column(name, unit)
        return replace(column, unit=column.unit or make_column(name).unit)

    def _group_by_clock(self, intervals: Row, rows: Sequence[Row]) -> list[list[int]]:
        """Groups the channels whose values in one row were taken at the same time."""
        clocks: dict[object, list[int]] = {}
        quickest = min(self._places, key=lambda i: _number(intervals.cell(i)) or math.inf, default=0)
        for i in self._places:
            if not self._counted:
                key: object = tuple(row.cell(self._x[i]) for row in rows)
            else:
                # A slower channel either fills the first rows, or leaves cells empty to keep in step.
                packed = len(rows) > 1 and rows[0].cell(i) and rows[1].cell(i) and intervals.cell(i)
                key = intervals.cell(i if packed else quickest)
            clocks.setdefault(key, []).append(i)
        check_clocks(self._path, len(clocks))
        return [sorted(places, key=lambda i: i != quickest) for places in clocks.values()]

    def _merged(self) -> Iterator[Row]:
        streams = [self._timed(places) for places in self._clocks]
        if len(streams) == 1:
            for t, row, _ in streams[0]:
                time = "" if math.isnan(t) else Exact(t)
                cells = [time, *(row.cells[i] for i in self._places if i < len(row.cells))]
                yield Row(row.line, cells, row.unended and len(row.cells) <= self._places[-1] + 1)
            return
        ticks = (
            (Tick(t, Exact(t), row, its) for t, row, its in each if not math.isnan(t)) for each in streams
        )
        yield from merged(self._path, ticks, self._places)

    def _timed(self, places: list[int]) -> Iterator[tuple[float, Row, list[int]]]:
        """Yields the rows of some channels. Time continues through segments that each start from zero."""
        own = places[0]
        settings: dict[str, Row] = {}
        count, offset, origin, interval = 0, 0.0, 0.0, math.nan
        first = last = math.nan
        special = False
        for row in rows_of(self._source):
            if special or _is_setting(row):
                name = row.cell(0).strip()
                special = name == "***Start_Special***" or (special and name != "***End_Special***")
                if name == "X_Value" and self._names(row) != self._names(self._header):
                    raise InputError(
                        f"{self._path}, line {row.line}: the channels change; split the file here"
                    )
                if name in ("Date", "Time", "X0", "Delta_X"):
                    settings[name], count = row, 0
                continue
            if row.line < self._header.line or not any(cell.strip() for cell in row.cells):
                continue
            if count == 0:
                interval = _number(settings.get("Delta_X", _BLANK).cell(own))
                origin = _number(settings.get("X0", _BLANK).cell(own) or "0")
            x = origin + count * interval if self._counted else _number(row.cell(self._x[own]))
            if count == 0 and x + offset <= last:
                stamp = _stamp(settings, own)
                later = (stamp - self.start).total_seconds() + first if stamp and self.start else last
                offset = (later if later > last else last + (interval if interval > 0 else 0.0)) - x
            count += 1
            if len(self._clocks) > 1 and not any(row.cell(i).strip() for i in places):
                continue
            if not math.isnan(x):
                last = x + offset
                first = last if math.isnan(first) else first
            yield round(x + offset, 12), row, places

    def _names(self, row: Row) -> list[str]:
        return [row.cell(i).strip() for i in self._places]


def _stamp(settings: dict[str, Row], place: int) -> datetime | None:
    if "Date" not in settings or "Time" not in settings:
        return None
    stamp = parse_stamp(f"{settings['Date'].cell(place)} {settings['Time'].cell(place)}")
    if not (stamp and stamp.day and stamp.day.plain and stamp.day.dmy):
        return None
    return datetime.fromordinal(stamp.day.dmy) + timedelta(seconds=stamp.seconds or 0.0)
