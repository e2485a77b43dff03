"""Writes the export that a file's ending asks for, from one recording or several."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from daq.errors import InputError
from daq.export.files import LATEX, check_destination, export_file, joined_points, points_of, write_sheets
from daq.files import write_whole
from daq.replay.recording import Recording

Opened = Iterator[tuple[str, Recording]]  # each under its name, and open until the next is asked for


def is_short(path: Path, short: bool) -> bool:
    """Whether it is a table for a paper: the short workbook, or LaTeX."""
    return short or path.suffix.lower() == LATEX


def telling_copies(recordings: Opened, warn: Callable[[str], None]) -> Opened:
    """Passes them on, and warns of one whose points an earlier one has too."""
    from daq.analysis.copies import Copies  # slow to load

    copies = Copies()
    for name, recording in recordings:
        if warning := copies.check(name, recording.provenance(), points_of(recording)):
            warn(warning)
        yield name, recording


def export(sources: Sequence[Path], recordings: Opened, path: Path, *, points: bool, short: bool) -> None:
    """`recordings` opens the `sources`, once `path` is known to be fit. Of several, it writes the points."""
    for source in sources:
        check_destination(source, path, is_short(path, short))
    if is_short(path, short):
        _write_short(recordings, path)
    elif len(sources) == 1:
        export_file(next(recordings)[1], path, points=points)
    elif path.suffix.lower() in (".csv", ".xlsx"):
        write_sheets(joined_points(recordings, workbook=path.suffix.lower() == ".xlsx"), path)
    else:
        raise InputError(f"{path}: only one session can be copied at a time; export to .csv or .xlsx")


def _write_short(recordings: Opened, path: Path) -> None:
    from daq.analysis.datasets import dataset_of, labelled  # slow to load, and no other export needs them
    from daq.analysis.groups import file_groups
    from daq.export.latex import latex
    from daq.export.short import short_sheets

    groups = file_groups(labelled([dataset_of(recording) for _, recording in recordings]))
    if not any(group.points for group in groups):
        raise InputError(
            f"{path}: is not written, for there is no point that is not rejected; "
            "`dewline points` captures some"
        )
    if path.suffix.lower() == LATEX:
        write_whole(path, latex(groups).encode("ascii"))
    else:
        write_sheets(short_sheets(groups), path)
