"""The layouts of logger files, the limits of the readers, and the columns of a table of points."""

import math
import sys
from collections.abc import Iterator

from daq.logger_files import clocks, log, rows, text
from daq.logger_files.layouts import LAYOUTS
from daq.point_tables import reader
from daq.point_tables.columns import COLUMNS, MEANINGS, NEEDED, PointColumn
from daq.rig.meanings import hint
from daq.rig.tubes import FinsTable, TubeTable
from daq.workbooks import archive, survey
from docs.generator.markdown import code, docstring, one_line, table

_LIMITS = {
    "Columns": f"{log.MOST_COLUMNS:,}",
    "Different time columns": f"{clocks.MOST_CLOCKS}",
    "Characters in a line": f"{text.LONGEST_LINE:,}",
    "Before the table": f"{rows.HEAD_ROWS:,} rows, or {rows.HEAD_CELLS:,} cells",
    "A workbook, unpacked": f"{survey.MOST_BYTES >> 20:,} MB, of which {archive.MOST_SHARED >> 20} MB may be "
    f"strings and styles. Beyond 16 MB, {archive.MOST_PACKING} times its packed size",
    "A workbook's cells": f"{survey.MOST_CELLS:,}, from A1 to the last that holds anything. `.xls` and "
    "`.ods` count every sheet",
    "A table of points": f"{reader.MOST_ROWS:,} rows, and {reader.MOST_FLUIDS} fluids",
}


def page() -> Iterator[str]:
    yield "# Layouts, limits and columns of data files"
    yield "## Loggers' own layouts"
    yield "Beside [plain tables, workbooks and TDMS files](../logger-files.md), Dewline recognises these:"
    layouts = (one_line(docstring(sys.modules[each.__module__])) for each in LAYOUTS)
    yield "\n".join(f"- {each}" for each in layouts)
    yield from ("## Limits", table(("What", "At most"), _LIMITS.items()))
    yield "## Columns of a table of points"
    needed = "; ".join(" or ".join(map(code, keys)) for keys in NEEDED)
    yield (
        f"A [table of points](../tables-of-points.md) needs {needed}. Any unit of the right kind will do. "
        "Case, spaces and signs in a header do not matter, so `dh` also stands for `D_h`."
    )
    columns = (
        (code(key), _range(each), ", ".join(each.spellings.split()), MEANINGS.get(key) or _as_in_a_rig(key))
        for key, each in COLUMNS.items()
    )
    yield table(("Column", "Holds", "Other headers", "Meaning"), columns, "daq/point_tables/columns.py")


def _range(column: PointColumn) -> str:
    if column.unit is None:
        return "text"
    span = f"{column.low:g} to {column.high:g} " if math.isfinite(column.high) else ""
    return f"{span}{column.unit}".strip() or "number"


def _as_in_a_rig(key: str) -> str:
    prefix, _, name = key.partition("_")
    models = {"tube": TubeTable.__args__, "fin": (FinsTable,)}.get(prefix, ())
    return next(filter(None, (hint(model, name) for model in models)), "")
