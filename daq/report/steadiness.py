"""What the points had to meet to be called steady, and the ripple that was left in them."""

from __future__ import annotations

from collections.abc import Iterator

from daq.analysis.datasets import RigDataset
from daq.analysis.groups import FileGroup, FilePoint
from daq.export.rounding import number, significant
from daq.records import Point
from daq.report.page import ReportTable
from daq.report.references import points_named
from daq.rig import Rig
from daq.rig.criteria import kind_of
from daq.units import conversion, written
from reduction.results import QUANTITIES


def steadiness(group: FileGroup) -> Iterator[str | ReportTable]:
    timed = [(dataset, point) for dataset, point in group.points if point.t > point.start]
    under: dict[str, list[FilePoint]] = {}
    for dataset, point in timed:
        under.setdefault(criterion(dataset.rigs[point.number]), []).append((dataset, point))
    for text, points in under.items():
        yield f"For {points_named(points)}: {text[0].lower()}{text[1:]}" if len(under) > 1 else text
    if not group.points:
        yield criterion(group.versions[0].rig)
    if timed:
        windows = [window(dataset, point) for dataset, point in timed]
        span = " to ".join(dict.fromkeys(f"{pick(windows):.0f}" for pick in (min, max)))
        unsteady = [pair for pair in timed if not pair[1].steady]
        verdict = "Each was steady when it was captured."
        if unsteady:
            verdict = (
                f"These were captured while not steady, and are used all the same: {points_named(unsteady)}."
            )
        yield f"The points are means over {span} s. {verdict}"
    if any("Reduced again with" in dataset.provenance for dataset, _ in timed):
        yield (
            "This criterion is that of the rig file given for this report. A session's own judged its points."
        )
    if untimed := [(dataset, point) for dataset, point in group.points if point.t <= point.start]:
        which = points_named(untimed) if timed else "these points"
        yield f"Steadiness cannot be judged for {which}: each is one row of readings."
    if untimed and not timed:
        yield f"The rig file's criterion was therefore not applied. {criterion(group.versions[0].rig)}"
    yield from _ripples(group)


def window(dataset: RigDataset, point: Point) -> float:
    return point.window(dataset.rigs[point.number].scan_interval if dataset.is_session else 0.0)


def criterion(rig: Rig) -> str:
    limits = "; ".join(f"{_subject(rig, name)} {_limit(rig, name)}" for name in rig.steady_limits)
    if rig.judge == "signal":
        return (
            "The rig counts as steady when each of these, noise and lone glitches aside, "
            "has moved by no more "
            f"than its tolerance in {rig.steady_window:g} s: {limits}."
        )
    growth = (
        f"The window is at least {rig.steady_window:g} s, and grows to at most {rig.longest_window:g} s "
        "where noise or ripple needs it."
        if rig.longest_window > rig.steady_window
        else f"The window is {rig.steady_window:g} s."
    )
    return (
        "The rig counts as steady when the window's mean of each of these is known within its tolerance, and "
        f"drifts by no more than that in {rig.steady_window:g} s: {limits}. {growth}"
    )


def _subject(rig: Rig, name: str) -> str:
    if name not in rig.channels:
        return QUANTITIES[name].label.lower()
    return f"{name} ({words})" if (words := rig.channels[name].description) else name


def _ripples(group: FileGroup) -> Iterator[ReportTable]:
    channels = group.versions[0].rig.channels
    found = [
        (name, ripple, pair)
        for pair in group.points
        for name, ripple in pair[1].ripples.items()
        if name in channels
    ]
    found.sort(key=lambda each: each[1].size)
    largest = {(channels[each[0]].si_unit, channels[each[0]].kind.difference): each for each in found}
    rows = []
    for name, ripple, pair in largest.values():
        unit = channels[name].kind.step.shown_unit
        size = f"±{significant(ripple.size / conversion(unit).scale, 2)} {written(unit)}".strip()
        rows.append([name, size, number(ripple.period, ".0f"), points_named([pair])])
    if rows:
        caption = "The largest repeating swing of each kind of channel. The means average it out."
        yield ReportTable(
            caption, ("Channel", "Ripple", "Period [s]", "Where"), rows, group.simulated, (0, 3)
        )


def _limit(rig: Rig, name: str) -> str:
    limit = rig.steady_limits[name]
    if limit.relative:
        return f"{100 * limit.size:.3g} %"
    unit = kind_of(name, rig.channels).step.shown_unit
    return f"{limit.size / conversion(unit).scale:.4g} {written(unit)}".strip()
