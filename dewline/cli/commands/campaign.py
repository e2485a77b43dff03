"""`dewline campaign`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError
from dewline.cli.datasets import FilesArgument, given_rig
from dewline.cli.options import Format, FormatOption, RigOption
from dewline.cli.output import Column, emit, plain, warn
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.campaign.records import Drift, Matrix
    from daq.dataset import Dataset
    from daq.logger_files.options import ReadOptions
    from daq.rig import Rig


def command(
    plan: Annotated[
        str, typer.Argument(metavar="PLAN", help="A table of conditions, or a bundled plan's name.")
    ],
    files: FilesArgument,
    rig: RigOption = None,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Say which rows of a plan are done, which are missing, and whose repeats disagree.

    `dewline run RIG --plan PLAN --left FILE…` then runs only what is left.
    """
    from daq.campaign.matrix import plan_for, survey
    from daq.session.access import is_session

    if Path(plan).is_file() and is_session(plan):
        raise InputError(f"{plan} is a session; give the plan first, as in: dewline campaign PLAN FILE…")
    datasets = read_campaign(files, given_rig(rig), read_options)
    matrix = survey(plan_for(plan, datasets, read_options, warn), datasets)
    if matrix.simulated:
        warn("SIMULATED data, not measurements.")
    _print(matrix, format)
    for remark in matrix.remarks:
        warn(remark)
    if matrix.drift and format is not Format.TABLE:
        warn(matrix.drift.summary)
    warn(f"{matrix.summary}.")
    if matrix.left:
        warn("To run what is left: dewline run RIG --plan PLAN --left FILE…")
    if matrix.numbers("disagree"):
        warn(
            "A row that disagrees is done once that run agrees with an earlier point, or once the odd point "
            "is rejected: dewline points FILE --reject N --reason TEXT"
        )


def read_campaign(files: Sequence[Path], rig: Rig | None, options: ReadOptions) -> list[Dataset]:
    from daq.campaign.matrix import read_files

    with ProgressDisplay() as progress:
        datasets = read_files(files, rig, options, progress)
    doubts: dict[str, list[str]] = {}
    for dataset in datasets:
        for warning in getattr(dataset, "omissions", []) + list(dataset.warnings):
            doubts.setdefault(warning, []).append(dataset.path.name)
    for warning, (first, *others) in doubts.items():
        warn(f"{first}{f' and {len(others)} more' * bool(others)}: {warning}")
    return datasets


def _print(matrix: Matrix, format: Format) -> None:
    from dewline.cli.commands.plan import target_columns

    lines, drift = [row.to_json(matrix.simulated) for row in matrix.rows], matrix.drift
    if format is Format.JSON:
        if drift:
            lines[drift.rows[0] - 1]["drift"] = [asdict(each) for each in drift.returns]
        emit(lines, format, ())
        return
    columns = [Column("row", width=3), *target_columns([row.target for row in matrix.rows])]
    columns += [Column("points", width=6), Column("state"), Column("rejected")]
    flat = [line | line["target"] for line in lines]
    if format is Format.CSV:
        emit(flat, format, [*columns, Column("why"), Column("simulated")])
        return
    emit(flat, format, columns)
    said: dict[str, list[int]] = {}
    for row in matrix.rows:
        if row.why and (row.state != "done" or any(point.remark for point in row.points if point.counts)):
            said.setdefault(row.why, []).append(row.number)
    if said:
        print()
    for why, numbers in said.items():
        print(plain(f"{_rows(numbers).capitalize()}: {why}"))
    if drift:
        _print_drift(drift)


def _rows(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _print_drift(drift: Drift) -> None:
    from daq.campaign.records import NAMES

    print(plain(f"\nThe reference is {_rows(drift.rows)}. {drift.summary}"))
    columns = [Column("when", width=16)]
    for name in map(NAMES.__getitem__, drift.keys):
        columns += [Column(name, "", "%", "+.1f"), Column(f"{name} allowed", "", "%", ".1f")]
    lines = (
        {"when": each.when or None, "point": f"{each.file} {each.point}"}
        | {NAMES[key]: change for key, change in each.changes.items()}
        | {f"{NAMES[key]} allowed": share for key, share in each.allowed.items()}
        for each in drift.returns
    )
    emit(lines, Format.TABLE, [*columns, Column("point", width=0)])
