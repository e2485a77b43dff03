"""Graphtec's GL series, in any language: the units are in a row that begins "NO., Time".

A channel also answers to its signal name.
"""

from dataclasses import replace

from daq.logger_files.headers import folded
from daq.logger_files.layout import Layout, layout_under
from daq.logger_files.opened import Opened
from daq.logger_files.preamble import with_preamble
from daq.logger_files.rows import Row

_NO_UNITS = ("no.", "date", "time")


def recognise(file: Opened) -> Layout | None:
    index = file.find(lambda row: row.cells[0] == "NO." and folded(row.cell(1)) in _NO_UNITS)
    if not index or "graphtec" not in folded("".join(cell for row in file.head[:5] for cell in row.cells)):
        return None
    names, units = file.head[index - 1 : index + 1]
    known = Row(units.line, ["" if folded(cell) in _NO_UNITS else cell for cell in units.cells])
    layout = layout_under(names, known, units.line + 1)
    states = (i for i, name in enumerate(names.cells) if folded(name).startswith(("alarm", "logic")))
    return replace(
        layout,
        columns=with_preamble(layout.columns, file.head[: index - 1], file.head[index + 1 :]),
        heading=(names, units),
        ignored=frozenset(states),
        logger="Graphtec",
    )
