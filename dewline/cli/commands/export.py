"""`dewline export`."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError
from dewline.cli.datasets import RecordingsArgument, open_each
from dewline.cli.options import Format, FormatOption, RigOption
from dewline.cli.output import Column, emit, warn
from dewline.cli.point_table import point_lines, print_lines, warn_no_points, warn_of_caveats
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.export.sheets import Sheet
    from daq.logger_files.options import ReadOptions
    from daq.replay.recording import Recording


def command(
    files: RecordingsArgument,
    points: Annotated[
        bool, typer.Option("--points", help="The captured points, in place of the scans.")
    ] = False,
    rig: RigOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Write a .csv or .xlsx file (up to 1,048,575 rows), a .tex table of points, or a "
            ".sqlite copy of a session.",
        ),
    ] = None,
    short: Annotated[
        bool,
        typer.Option(
            "--short", help="For an .xlsx: only the points' main results and means, in the lab's units."
        ),
    ] = False,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Hand over scans or points, with units, uncertainties and flags.

    A logger file comes out with its own names and values, unless --rig reduces it. With --points there may
    be several files, and each line then names its file.
    """
    from daq.export.choosing import export, is_short, telling_copies
    from daq.export.files import joined_points, points_of
    from daq.export.sheets import point_sheet
    from daq.session.paths import SUFFIX

    if short and output is None:
        raise InputError("--short writes a workbook; add --output NAME.xlsx")
    points, several = points or (output is not None and is_short(output, short)), len(files) > 1
    if several and not points:
        raise InputError("scans are exported from one file at a time; give one file, or add --points")
    if output is not None and format is Format.JSON:
        raise InputError(f"{output}: --output goes by its ending; for JSON, redirect the output with >")
    if output is not None and output.suffix.lower() == SUFFIX and (rig or points):
        raise InputError(f"{output}: a copy of a session is whole and unchanged; drop --rig and --points")
    with (
        ProgressDisplay(printing=output is None) as progress,
        closing(open_each(files, rig, read_options, progress)) as opened,
    ):
        recordings = _with_warnings(telling_copies(opened, warn) if several else opened, points)
        if output is not None:
            export(files, recordings, output, points=points, short=short)
        elif not points:
            _print_scans(next(recordings)[1], format)
        elif format is not Format.CSV:
            lines = {name: point_lines(each, points_of(each), format) for name, each in recordings}
            print_lines(lines, format, several)
        elif several:
            _print_csv(joined_points(recordings)[0])
        else:
            _, recording = next(recordings)
            _print_csv(point_sheet(recording, points_of(recording)))
    if output is not None:
        warn(f"Wrote {output}")


def _with_warnings(opened: Iterator[tuple[str, Recording]], points: bool) -> Iterator[tuple[str, Recording]]:
    from daq.export.files import points_of

    for name, recording in opened:
        warn_of_caveats(recording)
        if points and not points_of(recording):
            warn_no_points(recording)
        yield name, recording


def _print_scans(recording: Recording, format: Format) -> None:
    from daq.export.sheets import scan_objects, scan_sheet

    if format is Format.JSON:
        emit(scan_objects(recording), format, ())
        return
    sheet = scan_sheet(recording)
    if format is Format.CSV:
        _print_csv(sheet)
        return
    columns = _table_columns(recording, list(sheet.headers))
    rows = ({column.key: row[place] for column, place in columns.items()} for row in sheet.rows)
    emit(rows, format, list(columns))


def _table_columns(recording: Recording, headers: list[str]) -> dict[Column, int]:
    """The table's columns and their places in the sheet: the channels in the rig's units, then x and h."""
    from daq.export.sheets import channel_unit

    if recording.rig is None:
        return {Column(header, digits=".9g", width=11): n for n, header in enumerate(headers)}
    shown = {"t [s]": Column("t [s]", digits=".1f"), "steady": Column("steady", width=1)}
    for name, channel in recording.rig.channels.items():
        column = Column(name, channel_unit(channel), channel.unit)
        shown[column.header()] = column
    for header in headers:
        if header.split()[0] in ("x", "h") and " at " not in header and header not in shown:
            shown[header] = Column(header, digits=".4f" if header[0] == "x" else ".0f")
    shown["reasons"] = Column("reasons", width=0)
    return {column: headers.index(header) for header, column in shown.items() if header in headers}


def _print_csv(sheet: Sheet) -> None:
    from daq.export.files import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")
    write_csv(sheet, sys.stdout)
