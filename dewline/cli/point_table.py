"""Prints captured points, alone or beside what they were before a rig file was corrected."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from dewline.cli.options import Format
from dewline.cli.output import Column, emit, warn, warn_simulated

if TYPE_CHECKING:
    from daq.dataset import Dataset
    from daq.records import Point
    from daq.replay.recording import Recording
    from reduction.results import Result

_SECTION = Column("section", width=1)
_READ_BACK = ("p", "U_x", "U_dpdz_friction")  # results that a comparison uses, beside the usual ones
_SPAN = (Column("start", "s", digits=".1f"), Column("t", "s", digits=".1f"))


@dataclass(frozen=True)
class Lines:
    """What one file has to print."""

    rows: list[dict[str, Any]]
    columns: list[Column]  # of a table or CSV
    simulated: bool


def print_lines(by_file: Mapping[str, Lines], format: Format, several: bool) -> None:
    """With `several`, each line names its file. CSV has one header, and a table one for each kind of rig."""
    from daq.export.several import FILE, all_columns

    first = [Column(FILE, width=max(map(len, by_file)))] * several
    if several and format is Format.TABLE and any(lines.simulated for lines in by_file.values()):
        first.append(Column("simulated"))
    filled = {file: lines for file, lines in by_file.items() if lines.rows}
    every = all_columns(lines.columns for lines in filled.values())
    for columns, files in groupby(filled, lambda f: filled[f].columns if format is Format.TABLE else every):
        rows = (
            ({FILE: file} if several else {}) | row | {"simulated": filled[file].simulated}
            for file in files
            for row in filled[file].rows
        )
        emit(rows, format, [*first, *columns])


def warn_of_caveats(recording: Recording) -> None:
    if recording.simulated:
        warn_simulated(recording.path)
    for warning in recording.warnings:
        warn(warning)


def warn_of_copies(datasets: Sequence[Dataset]) -> None:
    from daq.analysis.copies import copies_among
    from daq.analysis.datasets import labelled

    for warning in copies_among(labelled(datasets)):
        warn(warning)


def warn_no_points(recording: Recording) -> None:
    from daq.replay.spans import holdup

    why = ""
    if recording.rig is not None and recording.has_time and not recording.is_session:
        if recording.steady_spans():
            why = ": where it is steady it has no h, and `dewline reduce` says why"
        else:
            cause = holdup(recording.rig, recording.reducer_for(recording.rig), recording.blocks())
            why = f", for it is never steady. {cause.removesuffix('.')}"
    warn(f"{recording.path.name}: has no points{why}. `dewline points FILE --capture START:END` takes one")


def point_lines(
    recording: Recording, points: list[Point], format: Format, originals: list[Point] | None = None
) -> Lines:
    """With `originals`, JSON gains the key "original", and the others a row "was" and a row "change"."""
    before = {point.number: point for point in originals or ()}
    if format is Format.JSON:
        # A stored point does not list its offsets, so it must not seem to have had none.
        unknown = {"adjustments": None} if recording.adjustments() else {}
        stored = {number: {"original": point.to_json() | unknown} for number, point in before.items()}
        return Lines(
            [point.to_json() | stored.get(point.number, {}) for point in points], [], recording.simulated
        )
    shown = _keys(recording, format)
    rows = [row for point in points for row in _rows(point, before.get(point.number), format, shown)]
    first = [Column("point", width=1), _SECTION, *_SPAN * recording.has_time]
    return _lines(recording, points, rows, format, first + [Column("values", width=6)] * bool(before))


def adjustment_lines(recording: Recording, format: Format) -> Lines:
    from daq.calibration.adjustments import describe_offsets

    rows = []
    for each in recording.adjustments():
        row = each.to_json() | {"ended": each.ended or None}
        if format is not Format.JSON and recording.rig:
            row["remarks"] = f"{describe_offsets(each, recording.rig)}; {each.ended or 'in force'}"
        rows.append(row)
    if not rows:
        warn(f"{recording.path.name}: has no zero or match")
    marks = [Column("confirmed"), *[Column("simulated")] * (format is Format.CSV)]
    columns = [Column("adjustment"), Column("kind", width=5), *_SPAN, *marks, Column("remarks", width=0)]
    return Lines(rows, columns, recording.simulated)


def span_lines(recording: Recording, means: list[Point], format: Format) -> Lines:
    """Each steady span as the point that it would make, under a number of its own."""
    if not means:
        warn(f"{recording.path.name}: has no steady span; `dewline replay` shows what holds it up")
    if format is Format.JSON:
        kept = ("start", "t", "channels", "scatter", "results", "adjustments")
        objects = [{"span": mean.number} | {key: mean.to_json()[key] for key in kept} for mean in means]
        return Lines(objects, [], recording.simulated)
    shown = _keys(recording, format)
    rows = [row | {"span": mean.number} for mean in means for row in _rows(mean, None, format, shown)]
    return _lines(recording, means, rows, format, [Column("span", width=1), _SECTION, *_SPAN])


def _lines(
    recording: Recording, points: list[Point], rows: list[dict[str, Any]], format: Format, first: list[Column]
) -> Lines:
    """CSV ends with the columns that make it a table of points, which `compare` can read."""
    from daq.point_tables.columns import si_unit
    from daq.point_tables.specimen_cells import specimen_keys, specimens_of
    from dewline.cli.results_table import columns_for

    keys = _keys(recording, format)
    columns = [*first, *columns_for(keys)]
    if format is not Format.CSV:
        return Lines(rows, [*columns, Column("remarks", width=0)], recording.simulated)
    specimens = specimens_of(recording, points)
    columns += map(Column, ("simulated", "remarks", "steady", "rejected", "flags"))
    columns += columns_for(key for key in _READ_BACK if key not in keys)
    columns += [Column(key, si_unit(key)) for key in specimen_keys(specimens.values())]
    described = [row | specimens.get((row["point"], row["section"]), {}) for row in rows]
    return Lines(described, columns, recording.simulated)


def _keys(recording: Recording, format: Format) -> list[str]:
    """CSV always has the usual columns, so that programs find them."""
    from dewline.cli.results_table import with_places
    from reduction.results import HEADLINE

    keys = with_places(recording.rig, recording.rig.tabulated()) if recording.rig else list(HEADLINE)
    keys = list(dict.fromkeys([*HEADLINE, *keys])) if format is Format.CSV else keys
    return [
        name
        for key in keys
        for name in ((key, f"U_{key}") if key in ("h", "h_bulk", "UA", "closure") else (key,))
    ]


def _rows(point: Point, original: Point | None, format: Format, shown: list[str]) -> list[dict[str, Any]]:
    from daq.export.sheets import explained

    rows: list[dict[str, Any]] = []
    earlier = {_where(result): result.values for result in _results(original)} if original else {}
    for result in _results(point):
        place = {"point": point.number, "section": result.section, "start": point.start, "t": point.t}
        remarks = [
            point.rejected and f"REJECTED: {point.rejected}",
            None if point.steady else "not steady",
            point.note,
            *result.flags,
            explained({key: reason for key, reason in result.reasons.items() if key in shown}),
            *(f"{each.title} of {', '.join(each.offsets)}" for each in point.adjustments),
            point.reduced_again,
        ]
        marks = {"steady": point.steady, "rejected": point.rejected, "flags": result.flags, "values": "now"}
        rows.append({**place, **result.values, **marks, "remarks": "; ".join(filter(None, remarks))})
        if was := earlier.get(_where(result)):
            changes = {
                key: _change(key, was.get(key, math.nan), result.values.get(key, math.nan), format)
                for key in shown
            }
            rows.append({**place, **was, "values": "was", "remarks": ""})
            rows.append({**place, **changes, "values": "change", "remarks": ""})
    return rows


def _results(point: Point) -> list[Result]:
    return [row for result in point.results for row in result.with_profile]


def _where(result: Result) -> tuple[int, float | None]:
    return result.section, result.values.get("z")


def _change(key: str, was: float, now: float, format: Format) -> float | str:
    """A difference in SI; for people, a percentage where that says more."""
    change = now - was
    if key == "z":
        return now
    if format is Format.CSV or math.isnan(change):
        return change
    if key in ("x", "closure", "T_sat"):
        return f"{change:+.2f} K" if key == "T_sat" else f"{change:+.4f}"
    return f"{100 * change / abs(was):+.2f} %" if was else math.nan
