"""Keyence's NR series: the names are in the row #EndHeader, the units above it, and marks follow the data.

A channel also answers to its signal name.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile

from daq.logger_files.layout import Layout, layout_under
from daq.logger_files.opened import Opened
from daq.logger_files.preamble import with_preamble
from daq.logger_files.rows import Batch, PlainLines, RowSource

_END = "#BeginMark"


def recognise(file: Opened) -> Layout | None:
    if (index := file.find(lambda row: row.cells[0] == "#EndHeader")) is None:
        return None
    header = file.head[index]
    layout = layout_under(header._replace(cells=["Date and time", *header.cells[1:]]), None, header.line + 1)
    columns = with_preamble(layout.columns, file.head[:index], file.head[index + 1 :])
    return replace(layout, columns=columns, rows=partial(_before_marks, file.source), logger="Keyence")


def _before_marks(source: RowSource) -> Iterator[Batch]:
    for batch in source():
        if isinstance(batch, PlainLines):
            lines = list(takewhile(lambda line: not line.startswith(_END), batch.lines))
            ended = len(lines) < len(batch.lines)
            yield replace(batch, lines=lines) if lines else []
        else:
            rows = list(takewhile(lambda row: row.cell(0) != _END, batch))
            ended = len(rows) < len(batch)
            yield rows
        if ended:
            return
