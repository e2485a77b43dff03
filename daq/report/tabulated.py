"""What a report says of a table of points: what it holds, its rows, and what was left out or assumed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from daq.export.quantities import SHOWN
from daq.export.rounding import significant, with_uncertainty
from daq.point_tables.table import PointTable
from daq.report.page import ReportTable
from reduction.analysis.measurements import Measurement
from reduction.analysis.specimens import Specimen
from reduction.results import HEADLINE

_MOST_RUNS = 100  # of lines, for one reason


def contents_of(table: PointTable) -> Iterator[str | ReportTable]:
    used = f"All {table.count} of its rows are used."
    if table.left_out:
        total = table.count + table.count_left_out
        used = f"Rows used: {table.count} of {total}. “Where the data came from” says why the others are not."
    yield f"A table of points, reduced before it was read here. {used}"
    yield from table.heat_flux_remarks
    groups: dict[tuple[Specimen, str], list[Measurement]] = {}
    for each, source in zip(table.measurements, table.sources, strict=True):
        groups.setdefault((each.specimen, source), []).append(each)
    keys = _keys(table)
    rows = [
        [str(specimen), str(len(members)), *(_span(members, key) for key in keys), source]
        for (specimen, source), members in groups.items()
    ]
    header = ["Fluid and tube", "Points", *(SHOWN[key].header for key in keys), "Source"]
    yield _sourced(table, f"What {table.label} holds.{_asterisk(table)}", header, rows, 0)


def rows_of(table: PointTable) -> ReportTable:
    keys = _keys(table)
    rows = [
        [str(line), str(each.specimen), *(_cell(each, key) for key in keys), source]
        for line, each, source in zip(table.lines, table.measurements, table.sources, strict=True)
    ]
    header = [
        table.where.split()[-1].capitalize(),
        "Fluid and tube",
        *(SHOWN[k].header for k in keys),
        "Source",
    ]
    return _sourced(table, f"The points of {table.label}.{_asterisk(table)}", header, rows, 1)


def table_origin(table: PointTable) -> Iterator[ReportTable]:
    facts = [
        ("File", table.label),
        ("Kind", "Simulated table of points" if table.simulated else "table of points"),
        ("Points used", str(table.count)),
        *(("Remark", remark) for remark in (*table.doubts, *table.heat_flux_remarks)),
    ]
    yield ReportTable(f"The origin of {table.label}.", ("Item", "Value"), facts, table.simulated, (0, 1))
    if table.left_out:
        rows = [
            (why, str(len(lines)), table.places(lines, _MOST_RUNS)) for why, lines in table.left_out.items()
        ]
        caption = f"Rows of {table.label} that are left out, and are in no figure."
        yield ReportTable(caption, ("Reason", "Rows", "Where"), rows, table.simulated, (0, 2))


def _keys(table: PointTable) -> list[str]:
    return [key for key in HEADLINE if any(key in each.values for each in table.measurements)]


def _sourced(
    table: PointTable, caption: str, header: list[str], rows: list[list[str]], named: int
) -> ReportTable:
    """The last column is the source, and is dropped if there is none. The column `named` is text too."""
    width = len(header) - (not any(table.sources))
    cut = [row[:width] for row in rows]
    return ReportTable(caption, header[:width], cut, table.simulated, (named, len(header) - 1))


def _asterisk(table: PointTable) -> str:
    return " An asterisk marks an assumed heat flux." * any(each.q_assumed for each in table.measurements)


def _cell(each: Measurement, key: str) -> str:
    shown = SHOWN[key]
    value = shown.value(each.values.get(key, math.nan))
    return with_uncertainty(value, each.uncertainty(key) / shown.scale) + "*" * (
        key == "q" and each.q_assumed
    )


def _span(members: Sequence[Measurement], key: str) -> str:
    values = [SHOWN[key].value(each.values[key]) for each in members if key in each.values] or [math.nan]
    ends = dict.fromkeys(significant(pick(values)) for pick in (min, max))
    return " to ".join(ends) + "*" * (key == "q" and any(each.q_assumed for each in members))
