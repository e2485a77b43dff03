"""What a reader must know before relying on the results. It opens the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from daq.analysis.copies import copies_among
from daq.analysis.groups import FileGroup, FilePoint
from daq.campaign.repeats import Repeats
from daq.point_tables.table import PointTable
from daq.records import Point
from daq.report.accuracies import without_accuracy
from daq.report.references import points_named
from daq.report.rig_changes import changed_versions
from reduction.analysis.measurements import Measurement
from reduction.results import Result

_MOST_NAMED = 12  # points in one caution


def cautions(group: FileGroup, repeats: Sequence[Repeats]) -> Iterator[str]:
    if isinstance(table := group.datasets[0], PointTable):
        yield from table.doubts
        if table.left_out:
            yield f"Rows that are left out: {table.count_left_out}. The last part gives the reasons."
        if assumed := sum(each.q_assumed for each in table.measurements):
            yield f"Rows whose heat flux is assumed: {assumed}."
        return
    if disagreeing := sum(not each.agree for each in repeats):
        yield f"Repeats disagree at {disagreeing} of {len(repeats)} repeated conditions. See Repeatability."
    yield from copies_among(group.datasets)
    if changed_versions(group):
        yield "The rig file changed during these tests. See Apparatus."
    if bare := dict.fromkeys(name for version in group.versions for name in without_accuracy(version.rig)):
        yield f"No accuracy is given for {', '.join(bare)}, so the uncertainties are too small."
    marked: dict[str, list[FilePoint]] = {}
    for dataset, point in group.points:
        # Where there are two-phase results, runs with liquid are only checks, and their flags are expected.
        flags = (
            flag for each in point.results if _drawn(each) or not group.measurements for flag in each.flags
        )
        marks = {f"Flagged “{flag.replace('_', ' ')}”": flag != "quality_out_of_range" for flag in flags}
        marks["Captured while not steady"] = _unsteady(point)
        marks["Under a zero or match that was in doubt"] = any(each.confirmed for each in point.adjustments)
        marks["Reduced again without a zero or match"] = bool(point.reduced_again)
        for mark in (mark for mark, holds in marks.items() if holds):
            marked.setdefault(mark, []).append((dataset, point))
    for mark, points in marked.items():
        which = (
            points_named(points)
            if len(points) <= _MOST_NAMED
            else f"{len(points)} of {len(group.points)} points"
        )
        yield f"{mark}, and used: {which}."
    if rejected := sum(len(dataset.rejected) for dataset in group.with_rig):
        yield f"Rejected points, which are left out: {rejected}. The last part gives the reasons."


def in_doubt(group: FileGroup, repeats: Sequence[Repeats]) -> list[Measurement]:
    """Those of points that were not steady, off saturation, or out of line with their repeats."""
    odd = {(visit.path, visit.number) for each in repeats for visit in each.odd}
    marked = {
        id(sample.values)
        for dataset, point in group.points
        for result in point.results
        for sample in result.samples
        if (dataset.path, point.number) in odd or _unsteady(point) or "saturation_mismatch" in result.flags
    }
    return [each for each in group.measurements if id(each.values) in marked]


def _drawn(result: Result) -> bool:
    return any(0 < each.values["x"] < 1 for each in result.samples)


def _unsteady(point: Point) -> bool:
    return not point.steady and point.t > point.start
