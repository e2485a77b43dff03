"""A table with one reading a row: its time, the name of its channel, its value and perhaps its unit.

The columns are named like `Channel` or `Name`, `Value` and `Unit`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

from daq.logger_files.headers import UNIT_LABEL, bare_unit, folded, make_column
from daq.logger_files.layout import Layout
from daq.logger_files.numbers import is_number
from daq.logger_files.opened import Opened
from daq.logger_files.pivot import Entry, pivot
from daq.logger_files.row_kinds import is_remark
from daq.logger_files.rows import rows_of
from daq.logger_files.stamps import parse_stamp
from daq.logger_files.time_columns import names_time

_CHANNEL = re.compile(
    r"(?:channel|ch|sensor|tag|signal|var|variable|parameter|probe|kanal|messstelle)(?:name|id|no\.?|number)?"
    r"|name|quantity|チャンネル|通道"
)
_VALUE = re.compile(r"(?:var|measured)?value|reading|(?:mess)?wert|valeur|valor|(?:測定)?値|数值")


def recognise(file: Opened) -> Layout | None:
    if (table := file.table) is None:
        return None
    columns, rows = table.columns, [row for row in file.head if row.line >= table.first_line]

    def place(pattern: re.Pattern[str]) -> int | None:
        return next((i for i, column in enumerate(columns) if pattern.fullmatch(folded(column.name))), None)

    channel, value, unit = place(_CHANNEL), place(_VALUE), place(UNIT_LABEL)
    times = [i for i in range(len(columns)) if parse_stamp(rows[0].cell(i))][:2]
    times = times or [i for i, column in enumerate(columns) if names_time(column)][:1]
    if channel is None or value is None or not times:
        return None
    if not 1 < len({row.cell(channel) for row in rows}) <= len(rows) / 2:
        return None
    in_turn = len(list(groupby(row.cell(channel) for row in rows))) == len({r.cell(channel) for r in rows})
    if in_turn and len({tuple(map(row.cell, times)) for row in rows}) == len(rows):
        return None  # the names are those of a test's stages
    used = (channel, value, unit, *times)
    others = [c.header for i, c in enumerate(columns) if i not in used and is_number(rows[0].cell(i))]
    remark = f"each row is taken as one reading, so the column {next(iter(others), '')!r} is left out"
    own_unit = columns[value].unit if unit is None else None

    def entries() -> Iterator[Entry]:
        for row in rows_of(file.source):
            name = row.cell(channel).strip()
            cut = row.unended and len(row.cells) < len(columns)
            if row.line < table.first_line or name in ("", columns[channel].header) or cut or is_remark(row):
                continue
            column = _column(name, (own_unit or "") if unit is None else bare_unit(row.cell(unit)))
            yield Entry(row.line, " ".join(map(row.cell, times)), column, row.cell(value))

    layout = pivot(file.path, entries, columns[times[-1]], by_time=True)
    remarks = ((rows[0].line, remark),) if others else ()
    return replace(layout, date_order=table.date_order, remarks=remarks, logger="one reading a row")


_column = lru_cache(maxsize=4096)(make_column)
