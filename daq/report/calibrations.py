"""Every zero, match and calibration, with its date, and what is not known of them."""

from __future__ import annotations

import math
from collections.abc import Iterator

from daq.analysis.groups import FileGroup, FilePoint
from daq.calibration.adjustments import describe_offsets
from daq.export.rounding import runs_of, significant
from daq.report.accuracies import channels_used
from daq.report.page import Item, ReportTable
from daq.report.references import moment, points_named
from daq.rig import Channel
from daq.units import written


def calibrations(group: FileGroup) -> Iterator[Item]:
    yield from _calibrations(group)
    yield from _adjustments(group)


def _calibrations(group: FileGroup) -> Iterator[Item]:
    rows: dict[tuple[str, ...], list[FilePoint]] = {}
    lacking: dict[str, list[FilePoint]] = {}
    for version in group.versions:
        for channel in version.rig.channels.values():
            if channel.calibration:
                rows.setdefault(_record(channel), []).extend(version.points)
        for channel in channels_used(version.rig):
            if not channel.calibration:
                lacking.setdefault(channel.name, []).extend(version.points)

    def which(points: list[FilePoint]) -> str:
        return "all" if len(points) == len(group.points) else points_named(points)

    if rows:
        header = (
            "Channel",
            "Date",
            "Reference",
            "Calibration points",
            "Largest residual",
            "Uncertainty",
            "Remarks",
            "Test points",
        )
        caption = (
            "The calibrations that the rig file records. The uncertainty is at 95 %, without the reference's."
        )
        ordered = sorted(rows.items(), key=lambda row: row[0][1])
        cells = [[*row, which(points)] for row, points in ordered]
        yield ReportTable(caption, header, cells, group.simulated, text_columns=range(len(header)))
    by_points: dict[str, list[str]] = {}
    for name, points in lacking.items():
        by_points.setdefault(which(points), []).append(name)
    named = [", ".join(names) + f" (at {where})" * (where != "all") for where, names in by_points.items()]
    if named:
        subject = f"for {'; nor for '.join(named)}" if rows else "for any channel"
        yield (
            f"The rig file records no calibration {subject}. Whether, when and against what they were "
            "calibrated is not known from these files: they are read by the rig file's curves, or as their "
            "instruments give them."
        )


def _record(channel: Channel) -> tuple[str, ...]:
    assert channel.calibration
    kept = channel.calibration
    table, unit = kept.table, written(kept.table.unit)
    _, references, residuals = zip(*table.points, strict=True)
    span = " to ".join(dict.fromkeys(significant(pick(references)) for pick in (min, max)))
    accuracy = (
        f"±{table.reference_accuracy.lstrip('±')}" if table.reference_accuracy else "accuracy not given"
    )
    remarks = ["SIMULATED" * table.simulated, kept.lapsed and f"no longer valid: {kept.lapsed}"]
    remarks.append("gives the channel's accuracy" * kept.gives_accuracy)
    return (
        channel.name,
        table.date[:10],
        f"{table.reference or 'Not named'}, {accuracy}",
        f"{len(references)}, {span} {unit}",
        f"{significant(max(map(abs, residuals), default=math.nan), 2)} {'K' if unit == '°C' else unit}",
        f"±{table.uncertainty}" if table.uncertainty else "not known",
        "; ".join(filter(None, remarks)),
    )


def _adjustments(group: FileGroup) -> Iterator[Item]:
    rows = []
    for dataset in group.with_rig:
        for each in dataset.adjustments:
            under = [p.number for p in dataset.points if any(a.number == each.number for a in p.adjustments)]
            state = each.ended or "in force to the end"
            state += "; made while in doubt, and confirmed by the operator" * each.confirmed
            facts = [each.title.removeprefix("confirmed "), describe_offsets(each, dataset.rig), state]
            rows.append([moment(dataset, each.t), dataset.label, *facts, runs_of(under) or "none"])
    if rows:
        caption = (
            "Zeroes and matches. A zero brings a channel's mean to 0, "
            "and a match brings thermometers to their "
            "common mean. Each holds only in its own session."
        )
        header = ("When", "File", "What", "Added to the readings", "State", "Points")
        yield ReportTable(caption, header, rows, group.simulated, text_columns=range(len(header)))
    sessions = [each for each in group.with_rig if each.is_session]
    if bare := [each.label for each in sessions if not each.adjustments]:
        where = ", ".join(bare) if rows or len(bare) == 1 else "any of these sessions"
        yield (
            f"No transducer was zeroed and no thermometers were matched in {where}. "
            "A zero that was set on an instrument itself is not recorded."
        )
    if logs := [each.label for each in group.with_rig if not each.is_session]:
        yield f"A logger file does not record zeroes or matches, so they are not known for {', '.join(logs)}."
