"""Opens the files that a command is given, with the rig of its --rig, and writes a fit back to that rig."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError
from dewline.cli.output import plain, warn, warn_simulated
from dewline.cli.plots import check_plot
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.analysis.datasets import RigDataset
    from daq.dataset import Dataset
    from daq.logger_files.options import ReadOptions
    from daq.replay.recording import Progress, Recording
    from daq.rig import Rig

FilesArgument = Annotated[
    list[Path],
    typer.Argument(metavar="FILE…", help="Sessions, tables of points, or logger files together with a rig."),
]
RecordingsArgument = Annotated[list[Path], typer.Argument(metavar="FILE…", help="Sessions, or logger files.")]
HeatFluxOption = Annotated[
    str | None,
    typer.Option(metavar="FLUX", help='Such as "5 kW/m2": assume it for the rows of a table that have no q.'),
]

WriteOption = Annotated[bool, typer.Option("--write", help="Put the fit into the rig file that --rig names.")]


def given_rig(name: str | None) -> Rig | None:
    from daq.rig import load_rig

    return None if name is None else load_rig(name, "read")


def given_heat_flux(text: str | None) -> float | None:
    from daq.point_tables.columns import COLUMNS
    from daq.units import parse_quantity

    if text is None:
        return None
    try:
        q = parse_quantity(text, "kW/m2")
    except InputError as error:
        raise InputError(f"--heat-flux: {error}") from None
    low, high = COLUMNS["q"].low, COLUMNS["q"].high
    if not low <= q / 1e3 <= high:
        raise InputError(f"--heat-flux is {text!r}; give one from {low:g} to {high:g} kW/m2")
    return q


def warn_of_unused_heat_flux(heat_flux: float | None, datasets: Sequence[Dataset]) -> None:
    if heat_flux and not any(each.q_assumed for dataset in datasets for each in dataset.measurements):
        warn("--heat-flux is not used: it is only for the rows of a table of points that have no q.")


def simulated_heading(datasets: Sequence[Dataset]) -> str:
    """The line above a table of results; empty if no file is simulated."""
    names = [dataset.path.name for dataset in datasets if dataset.simulated]
    if len(names) == len(datasets):
        return "SIMULATED data"
    return plain(f"SIMULATED data in part: {', '.join(names)}") if names else ""


def open_file(file: Path, rig: str | None, options: ReadOptions, progress: Progress | None) -> Recording:
    from daq.replay.opening import open_recording

    return open_recording(file, given_rig(rig), options, progress)


def open_each(
    files: Sequence[Path], rig: str | None, options: ReadOptions, progress: Progress
) -> Generator[tuple[str, Recording], None, None]:
    """Opens one file at a time, under its name as it was given. A file that is given twice comes once."""
    from daq.files import once_each
    from daq.replay.opening import open_recording

    given, distinct = given_rig(rig), once_each(files)
    if repeated := Counter(files) - Counter(distinct):
        warn(f"Given more than once, and counted once: {', '.join(map(str, repeated))}.")
    for done, file in enumerate(distinct):
        if len(distinct) > 1:
            progress("Reading files", done, len(distinct))
        with open_recording(file, given, options, progress) as recording:
            yield str(file), recording


def files_and_rig(files: Sequence[Path], rig: str | None) -> tuple[Sequence[Path], Rig | None]:
    """Separates the rig from the files. It is given by --rig, or before the files, as for `reduce`."""
    from daq.rig import bundled_rigs, load_rig

    first = files[0]
    if rig is None and len(files) > 1 and (str(first) in bundled_rigs() or first.suffix.lower() == ".toml"):
        return files[1:], load_rig(first, "read")
    return files, given_rig(rig)


def read_with_warnings(
    files: Sequence[Path],
    rig: Rig | None,
    options: ReadOptions,
    heat_flux: float | None,
    rig_flag: str = "--rig",
) -> list[Dataset]:
    """Reads the files, and warns of what is simulated, left out or in doubt."""
    from daq.analysis.datasets import read_datasets

    with ProgressDisplay() as progress:
        datasets = list(read_datasets(files, rig, options, progress, rig_flag, heat_flux))
    for dataset in datasets:
        if dataset.simulated:
            warn_simulated(dataset.path)
        for remark in dataset.remarks:
            warn(f"{dataset.path.name}: {remark}")
    return datasets


def read_points(
    file: Path, rig: str | None, options: ReadOptions, plot: Path | None, write: bool
) -> RigDataset:
    """Refuses first what would fail last, so that nobody waits for it."""
    from daq.analysis.datasets import read_recording

    if plot is not None:
        check_plot(plot)
    given = given_rig(rig)
    if write and (given is None or given.path is None):
        raise InputError(
            "--write needs --rig with a rig file of your own; `dewline new` copies a bundled one"
        )
    dataset = read_recording(file, given, options)
    if dataset.simulated:
        warn_simulated(file)
    remarks = list(dataset.warnings)
    if left := len(dataset.rejected) + sum(not point.steady for point in dataset.points):
        remarks.append(f"Points left out as rejected or not steady: {left}.")
    for remark in remarks:
        warn(f"{file.name}: {remark}")
    return dataset


def write_back(before: Rig, after: Rig) -> None:
    from daq.rig.editing import save_rig

    if (after.arrangement, after.warnings) == (before.arrangement, before.warnings):
        warn(f"{before.path} is unchanged: these points give no reason to change it.")
    else:
        warn(f"Written to {save_rig(after)}.")
