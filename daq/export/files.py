"""Writes an export to a file, which appears only once it is whole."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from daq.cells import as_text
from daq.errors import InputError
from daq.export.clock_times import clock_meaning, with_clock
from daq.export.several import joined, without_repeats
from daq.export.sheets import Sheet, about_sheet, event_sheet, point_sheet, scan_sheet
from daq.files import replacing
from daq.records import Point
from daq.replay.recording import Recording
from daq.session.access import is_session
from daq.session.paths import SUFFIX
from daq.session.reader import SessionReader

LATEX = ".tex"
EXCEL_ROWS = 1_048_576  # with the header
EXCEL_COLUMNS = 16_384


def export_file(recording: Recording, path: Path, *, points: bool = False) -> None:
    """Writes CSV or xlsx, by the ending of `path`. The ending .sqlite makes a copy of a session."""
    check_destination(recording.path, path)
    ending = path.suffix.lower()
    if ending == SUFFIX:
        with closing(SessionReader(recording.path)) as session, replacing(path) as draft:
            session.snapshot(draft)
        return
    sheet = point_sheet(recording, points_of(recording)) if points else scan_sheet(recording)
    if ending == ".csv":
        write_sheets([sheet], path)
        return
    sheets = _workbook(recording, sheet)
    _check_size(path, sheets[0], len(sheet.rows) if isinstance(sheet.rows, list) else recording.rows)
    write_sheets(sheets, path)


def joined_points(recordings: Iterable[tuple[str, Recording]], workbook: bool = False) -> list[Sheet]:
    """The points of several files, each given with its name; for a workbook, also the sheets that follow."""
    by_title: dict[str, dict[str, Sheet]] = {"Points": {}, "Events": {}, "About": {}}
    for name, recording in recordings:
        points = point_sheet(recording, points_of(recording))
        for sheet in _workbook(recording, points) if workbook else [points]:
            by_title[sheet.title][name] = replace(sheet, rows=list(sheet.rows))  # while its file is open
    sheets = [joined(each) for each in by_title.values() if each]
    return [*sheets[:-1], without_repeats(sheets[-1], len(by_title["About"]))] if workbook else sheets


def write_sheets(sheets: Sequence[Sheet], path: Path) -> None:
    """Writes a workbook; or, if `path` ends in .csv, the first sheet."""
    if path.suffix.lower() == ".csv":
        with replacing(path) as draft, draft.open("w", encoding=_encoding(sheets[0]), newline="") as file:
            write_csv(sheets[0], file)
        return
    from daq.export.workbook import write_workbook

    for sheet in sheets:
        _check_size(path, sheet, len(sheet.rows) if isinstance(sheet.rows, list) else 0)
    with replacing(path) as draft:
        write_workbook(sheets, draft)


def _workbook(recording: Recording, first: Sheet) -> list[Sheet]:
    timed = [first, event_sheet(recording)] if recording.is_session else [first]
    about = about_sheet(recording, clock_meaning(recording))
    return [*(with_clock(sheet, recording) for sheet in timed), about]


def _check_size(path: Path, sheet: Sheet, rows: int) -> None:
    if rows >= EXCEL_ROWS or len(sheet.headers) > EXCEL_COLUMNS:
        raise InputError(
            f"{path}: a sheet holds {EXCEL_ROWS - 1:,} rows and {EXCEL_COLUMNS:,} columns, and this export "
            f"has {rows:,} and {len(sheet.headers):,}; export to .csv, or only the --points"
        )


def check_destination(source: Path, path: Path, short: bool = False) -> None:
    ending = path.suffix.lower()
    if short and ending not in (".xlsx", LATEX):
        raise InputError(
            f"{path}: the short table of points is a workbook or LaTeX; end it with .xlsx or {LATEX}"
        )
    if not short and ending not in (".csv", ".xlsx", SUFFIX):
        raise InputError(
            f"{path}: is no kind of export; end it with .csv or .xlsx, {LATEX} for a table of points, "
            f"or {SUFFIX} for a copy"
        )
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"{path}: is the file that is being exported; choose another name")
    if path.exists() and is_session(path):
        raise InputError(f"{path}: exists already, and a session is never overwritten; choose another name")
    if ending == SUFFIX and source.exists() and not is_session(source):
        raise InputError(f"{path}: only a session can be copied as one; export {source} to .csv or .xlsx")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; make it first")


def points_of(recording: Recording) -> list[Point]:
    if recording.rig is None:
        raise InputError(
            f"{recording.path}: a logger file has points only once it is reduced; give --rig RIG. If it is a "
            "table of points, it needs no export: `compare`, `fit`, `report` and `campaign` read it as it is"
        )
    return recording.points()


def write_csv(sheet: Sheet, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\r\n")  # so that a lone return in a note is quoted too
    writer.writerow(map(as_text, sheet.headers))
    writer.writerows([as_text(cell) if type(cell) is str else cell for cell in row] for row in sheet.rows)


def _encoding(sheet: Sheet) -> str:
    """Adds a byte-order mark only for text that is not ASCII.

    Excel needs it, and some programs fail on it.
    """
    rows: Sequence[object] = sheet.rows if isinstance(sheet.rows, list) else []
    return "utf-8" if f"{sheet.headers}{rows}".isascii() else "utf-8-sig"
