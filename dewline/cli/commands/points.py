"""`dewline points`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import BAD_INPUT, InputError
from dewline.cli.datasets import RecordingsArgument, open_each
from dewline.cli.options import Format, FormatOption, RigOption
from dewline.cli.output import warn
from dewline.cli.point_table import (
    Lines,
    adjustment_lines,
    point_lines,
    print_lines,
    span_lines,
    warn_no_points,
    warn_of_caveats,
    warn_of_copies,
)
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.analysis.datasets import RigDataset
    from daq.logger_files.options import ReadOptions
    from daq.records import Point
    from daq.replay.recording import Recording

_SPAN = re.compile(r"\s*(\d+\.?\d*|\.\d+)?\s*:\s*(\d+\.?\d*|\.\d+)?\s*")


def command(
    files: RecordingsArgument,
    rig: RigOption = None,
    spans: Annotated[
        bool, typer.Option("--spans", help="Find all steady spans, and show the mean of each.")
    ] = False,
    capture: Annotated[
        list[str] | None, typer.Option(metavar="START:END", help="Add the point that these seconds make.")
    ] = None,
    reject: Annotated[
        int | None, typer.Option(metavar="N", help="Reject this point, for a --reason.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is rejected.")] = None,
    restore: Annotated[int | None, typer.Option(metavar="N", help="Take a rejected point back.")] = None,
    annotate: Annotated[int | None, typer.Option(metavar="N", help="Give this point the --note.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="For --annotate or --capture.")] = None,
    adjustments: Annotated[
        bool, typer.Option("--adjustments", help="List the zeroes and matches, in place of the points.")
    ] = False,
    undo: Annotated[
        int | None, typer.Option(metavar="N", help="Undo this zero or match, and reduce its points again.")
    ] = None,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """List, capture, annotate and reject points. With --rig, see how each one moves.

    Changes are stored in the session, whose scans stay as they are. With several files, each line
    names its file, and repeats that disagree are remarked on.
    """
    from daq.files import once_each

    wanted = [parse_span(text) for text in capture or ()]
    amending = (reject, restore, annotate) != (None, None, None)
    if (reject is None) != (not (reason or "").strip()):
        raise InputError("--reject and --reason go together, as in --reject 3 --reason 'air in the loop'")
    if (note is None and annotate is not None) or (note is not None and annotate is None and not wanted):
        raise InputError("--note goes with --annotate N or --capture START:END; give both")
    if spans and (wanted or amending):
        raise InputError("--spans only lists the spans; give it alone, then --capture those that you want")
    if sum((adjustments, undo is not None, bool(spans or wanted or amending))) > 1:
        raise InputError("--adjustments and --undo each go alone; give the other options in another command")
    if (wanted or amending or undo is not None) and len(once_each(files)) > 1:
        raise InputError("points are captured, amended or undone in one session at a time; give one file")

    several, datasets = len(files) > 1, list["RigDataset"]()

    def lines_of(recording: Recording) -> Lines:
        if undo is not None:
            recording.undo(undo)
        warn_of_caveats(recording)
        if adjustments:
            return adjustment_lines(recording, format)
        _check(recording, amending, timed=bool(spans or wanted))
        if spans:
            return span_lines(recording, recording.span_points(), format)
        points = _changed(recording, wanted, note, annotate, {reject: reason or "", restore: ""})
        if not points:
            warn_no_points(recording)
        originals = recording.original_points() if recording.is_session else []
        if not rig:
            moved = {point.number for point in points if point.reduced_again}
            originals = [point for point in originals if point.number in moved]
        if several:
            datasets.extend(_for_repeats(recording))
        return point_lines(recording, points, format, originals)

    with ProgressDisplay() as progress, closing(open_each(files, rig, read_options, progress)) as opened:
        by_file = {name: lines_of(recording) for name, recording in opened}
    print_lines(by_file, format, several)
    if datasets:
        warn_of_copies(datasets)
        _warn_of_repeats(datasets)


def _for_repeats(recording: Recording) -> Iterator[RigDataset]:
    """Nothing if its points cannot be compared, which must not keep them from being listed."""
    from daq.analysis.datasets import dataset_of

    try:
        yield dataset_of(recording)
    except BAD_INPUT as error:
        warn(f"{recording.path.name}: its points are not compared with their repeats. {error}")


def _warn_of_repeats(datasets: list[RigDataset]) -> None:
    from daq.campaign.repeats import find_repeats
    from daq.plans.condition import describe_condition

    for repeats in find_repeats([dataset for dataset in datasets if dataset.points]):
        if not repeats.agree:
            warn(f"Repeats disagree at {describe_condition(repeats.condition)}. {repeats.verdict}")


def _check(recording: Recording, amending: bool, timed: bool) -> None:
    from daq.export.files import points_of

    file = recording.path
    if not recording.is_session:
        points_of(recording)
        if amending:
            raise InputError(
                f"{file}: only a session can keep a rejection or a note; mark the export instead"
            )
    if timed and not recording.has_time:
        raise InputError(f"{file}: has no time column, so no spans; each of its rows is a point")


def _changed(
    recording: Recording,
    spans: list[tuple[float, float]],
    note: str | None,
    annotate: int | None,
    rejections: dict[int | None, str],
) -> list[Point]:
    """Checks all the changes, then makes them. Returns the changed points, or all if none changed."""
    numbers = {recording.check_point(number) for number in (annotate, *rejections) if number is not None}
    measured = [replace(recording.measure(*span), note=note or "") for span in spans]
    for number, reason in rejections.items():
        if number is not None:
            recording.reject(number, reason)
    if annotate is not None:
        recording.annotate(annotate, note or "")
    if measured:
        numbers |= {point.number for point in recording.keep(measured)}
    if measured and not recording.is_session:
        warn(f"{recording.path.name}: a logger file is never changed, so this is not stored")
    return [point for point in recording.points() if point.number in numbers or not numbers]


def parse_span(text: str) -> tuple[float, float]:
    """Parses START:END. A missing start or end means that of the recording."""
    match = _SPAN.fullmatch(text[:200])
    if not match:
        raise InputError(
            f"--capture {text[:60]!r} is not a span; give seconds from the first scan, as 600:720"
        )
    return float(match[1] or 0), float(match[2] or math.inf)
