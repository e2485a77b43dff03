"""A table with a time column for each channel, as graphs and historians export it.

The channels are merged by time.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from daq.logger_files.clocks import Tick, check_clocks, merged
from daq.logger_files.headers import LogColumn, folded
from daq.logger_files.layout import Layout
from daq.logger_files.numbers import is_number
from daq.logger_files.opened import Opened
from daq.logger_files.row_kinds import is_remark
from daq.logger_files.rows import Row, batched, rows_of
from daq.logger_files.stamps import DAY, parse_stamp
from daq.logger_files.time_columns import is_time_unit, names_duration, names_time

_LABEL = re.compile(r"[ _.#]*\d+$| - .*|_.*| .*")  # as in "t2", "Time - Plot 0" and "Time_wall"
_POINTS = ("run", "trial", "test", "point", "versuch")  # each row is one, and its times were measured


def recognise(file: Opened) -> Layout | None:
    if (table := file.table) is None:
        return None
    rows = [row for row in file.head if row.line >= table.first_line and not is_remark(row)]
    columns = table.columns
    if folded(columns[0].name) in _POINTS:
        return None
    clocks = [i for i, column in enumerate(columns) if _is_clock(column, rows[0].cell(i))]
    if len(clocks) < 2 or len({(columns[i].unit, is_number(rows[0].cell(i))) for i in clocks}) > 1:
        return None
    if clocks[-1] == len(columns) - 1 and clocks[0] > 0:  # each time follows its values
        owned = {end: range(start + 1, end) for start, end in pairwise([-1, *clocks])}
    else:
        owned = {start: range(start + 1, end) for start, end in pairwise([*clocks, len(columns)])}
    if not all(any(is_number(row.cell(i)) for row in rows[:30] for i in its) for its in owned.values()):
        return None
    times = {i: [tick.seconds for tick in _ticks(rows, i, ())] for i in clocks}
    if not all(len(each) > 1 and all(a < b for a, b in pairwise(each)) for each in times.values()):
        return None
    if max(each[0] for each in times.values()) > min(each[-1] for each in times.values()):
        return None  # they count from different moments
    first = columns[clocks[0]]
    if (names_time(first) or not is_number(rows[0].cell(clocks[0]))) and _in_step(list(times.values())):
        return None
    check_clocks(file.path, len(clocks))
    if owned[clocks[0]].start > clocks[0]:  # what stands before the first time is read with it
        owned[clocks[0]] = range(owned[clocks[0]].stop)
    places = [i for its in owned.values() for i in its if i not in clocks]
    places = [i for i in places if columns[i].header or rows[0].cell(i)]

    def ticks(clock: int) -> Iterator[Tick]:
        data = (row for row in rows_of(file.source) if row.line >= table.first_line and not is_remark(row))
        return _ticks(data, clock, owned[clock])

    return Layout(
        [LogColumn("time", "time", first.unit), *(columns[i] for i in places)],
        table.first_line,
        date_order=table.date_order,
        rows=lambda: batched(merged(file.path, map(ticks, clocks), places)),
        logger="a table with a time column for each channel",
    )


def _is_clock(column: LogColumn, cell: str) -> bool:
    if not is_number(cell):
        return (stamp := parse_stamp(cell)) is not None and stamp.seconds is not None
    if names_duration(column):
        return False
    bare = replace(column, name=_LABEL.sub("", column.name))
    lettered = len(bare.name) == 1 and bare != column  # t1 and t2 may be temperatures
    return names_time(column) or (names_time(bare) and (not lettered or is_time_unit(column.unit or "")))


def _ticks(rows: Iterable[Row], clock: int, places: Sequence[int]) -> Iterator[Tick]:
    """Their `seconds` only put them in order. The times themselves are read from the cells afterwards."""
    last, days = -math.inf, 0
    for row in rows:
        cell = row.cell(clock).strip()
        if stamp := None if is_number(cell) else parse_stamp(cell):
            seconds = stamp.seconds or 0.0
            days += seconds < last - DAY / 2
            ordinal = stamp.day.dmy if stamp.day and stamp.day.plain else None
            last, seconds = seconds, seconds + DAY * (ordinal or days)
        else:
            try:
                seconds = float(cell.replace(",", "."))
            except ValueError:
                continue
        if math.isfinite(seconds):
            yield Tick(seconds, row.cell(clock), row, places)


def _in_step(times: list[list[float]]) -> bool:
    """Whether each row is one scan, so that its first time will do for all of it."""
    step = min(b - a for a, b in pairwise(times[0]))
    same_length = len(set(map(len, times))) == 1
    return same_length and all(max(row) - min(row) < step / 2 for row in zip(*times, strict=True))
