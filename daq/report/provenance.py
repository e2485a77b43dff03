"""The points as numbers, and where they came from."""

from __future__ import annotations

from collections.abc import Iterator

from daq.analysis.datasets import MOST_TOLD_EVENTS, RigDataset
from daq.analysis.groups import FileGroup
from daq.export.paper import PaperTable, paper_tables
from daq.export.quantities import SHOWN
from daq.export.rounding import number
from daq.report.page import Listing, ReportTable
from daq.report.references import moment, points_named
from daq.report.steadiness import window
from reduction.results import FLAGS

_PLAIN = ("G", "x", "q", "T_sat", "h")  # need no explanation


def point_tables(group: FileGroup) -> Iterator[ReportTable]:
    tables = paper_tables(group)
    for table in tables:
        for dataset in group.with_rig:
            yield from _point_table(table, dataset)
    if flags := sorted({flag for table in tables for row in table.rows for flag in row.result.flags}):
        meanings = [(_words(flag), FLAGS.get(flag, "")) for flag in flags]
        yield ReportTable("The flags on these points.", ("Flag", "Meaning"), meanings, text_columns=(0, 1))


def _point_table(table: PaperTable, dataset: RigDataset) -> Iterator[ReportTable]:
    if not (rows := [row for row in table.rows if row.dataset is dataset]):
        return
    columns = {"Point": [str(row.point.number) for row in rows]}
    if table.several_sections:
        columns["Section"] = [str(row.result.section) for row in rows]
    if table.local:
        columns["z [mm]"] = [f"{1e3 * row.value('z'):g}" for row in rows]
    elif any(times := [dataset.clock.get(row.point.t) for row in rows]):
        days = {each.date() for each in (dataset.clock.get(0), *times) if each}
        columns["Time"] = [
            format(t, "%H:%M" if len(days) == 1 else "%Y-%m-%d %H:%M") if t else "–" for t in times
        ]
    columns |= {SHOWN[key].header: [row.rounded(key) for row in rows] for key in table.keys}
    if table.local:
        columns["Residual [K]"] = [number(row.value("residual"), "z.3f") for row in rows]
    elif any(row.point.t > row.point.start for row in rows):
        columns["Window [s]"] = [number(window(dataset, row.point), ".0f") for row in rows]
    if any(remarks := ["; ".join(map(_words, row.remarks(table.keys))) for row in rows]):
        columns["Remarks"] = remarks
    day = f" ({dataset.clock[0]:%Y-%m-%d})" if 0 in dataset.clock else ""
    caption = (
        f"The {'local results' if table.local else 'points'} of {dataset.label}{day}, "
        "with 95 % uncertainties."
    )
    caption += "".join(
        f" {SHOWN[key].quantity.symbol}: {SHOWN[key].quantity.label.lower()}."
        for key in table.keys
        if key not in _PLAIN
    )
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    yield ReportTable(caption, list(columns), cells, dataset.simulated, [len(columns) - 1] * any(remarks))


def _words(remark: str) -> str:
    return remark.replace("_", " ") if remark in FLAGS else remark


def origin(group: FileGroup) -> Iterator[ReportTable | Listing]:
    datasets, simulated = group.with_rig, group.simulated
    columns = {
        "File": [each.label for each in datasets],
        "Kind": ["session" if each.is_session else "logger file" for each in datasets],
        "Started": [_started(each) for each in datasets],
        "Operator": [
            ", ".join(dict.fromkeys(e.text for e in each.events if e.kind == "operator")) or "not recorded"
            for each in datasets
        ],
        "Points used": [str(each.count) for each in datasets],
    }
    for key in dict.fromkeys(key for each in datasets for key in each.provenance):
        if key not in (*columns, "Rig"):
            columns[key] = [each.provenance.get(key, "") for each in datasets]
    columns = {key: cells for key, cells in columns.items() if any(cells)}
    rows = list(zip(*columns.values(), strict=True))
    yield ReportTable(f"The files of {group.name}.", list(columns), rows, simulated, range(len(columns)))

    files: dict[str, list[str]] = {}
    for dataset in datasets:
        for warning in dataset.warnings:
            files.setdefault(warning, []).append(dataset.label)
    if files:
        warnings = [
            ("all" if len(its) == len(datasets) else ", ".join(its), text) for text, its in files.items()
        ]
        yield ReportTable(
            "What was assumed, or is in doubt.", ("Files", "Warning"), warnings, simulated, (0, 1)
        )
    if rejected := [
        (each.label, str(p.number), p.rejected or "") for each in datasets for p in each.rejected
    ]:
        caption = "Rejected points, which are in no figure or other table."
        yield ReportTable(caption, ("File", "Point", "Reason"), rejected, simulated, text_columns=(0, 2))
    events = [
        (moment(each, event.t), each.label, event.kind, event.text)
        for each in datasets
        for event in each.told_events[:MOST_TOLD_EVENTS]
    ]
    if events:
        cut = any(len(each.told_events) > MOST_TOLD_EVENTS for each in datasets)
        caption = "Notes, warnings and trips" + f": the first {MOST_TOLD_EVENTS} of each file" * cut + "."
        yield ReportTable(caption, ("When", "File", "Kind", "Text"), events, simulated, range(4))
    for version in group.versions:
        which = f", as it reduced {points_named(version.points)}" * (len(group.versions) > 1)
        yield Listing(f"The rig file of {version.rig.name}{which}", version.rig.text)


def _started(dataset: RigDataset) -> str:
    return moment(dataset, 0) if 0 in dataset.clock else dataset.provenance.get("Started", "")
