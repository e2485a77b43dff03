"""`dewline tune`: the settings that a recorded step test found."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError
from dewline.cli.options import Format, FormatOption
from dewline.cli.output import Column, emit, warn, warn_simulated

_COLUMNS = (
    Column("loop", width=9),
    Column("key", width=14),
    Column("old", width=13),
    Column("new", width=13),
)


def command(
    session: Annotated[Path, typer.Argument(metavar="SESSION", help="A session that holds a step test.")],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Compare with this rig, not the session's own.")
    ] = None,
    write: Annotated[
        bool, typer.Option("--write", help="Put the settings into the rig file that --rig names.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show the loops' settings that a step test found, beside the rig file's."""
    from daq.analysis.tuning import last_findings, settings_found
    from daq.rig import load_rig, parse_rig
    from daq.session.reader import SessionReader
    from dewline.cli.tuning import check_can_write, how_to_write, write_findings

    given = None if rig is None else load_rig(rig, "read")
    if write:
        if given is None:
            raise InputError(
                "--write needs --rig with a rig file of your own; `dewline new` copies a bundled one"
            )
        check_can_write(given)
    with closing(SessionReader(session)) as reader:
        findings, rigs = last_findings(reader.events()), reader.rigs()
        simulated = any(run.simulated for run in reader.runs())
    if findings is None:
        raise InputError(
            f"{session}: holds no finished step test; make one with `dewline run RIG --step-test`"
        )
    tested = next((each for each in reversed(rigs) if each.t < findings.t), rigs[0])
    as_tested = parse_rig(tested.text, tested.name, purpose="read")
    compared = given or as_tested
    if simulated:
        warn_simulated(session)
    if compared.name != tested.name:
        warn(f"Note: the test was made on {tested.name}, and this rig is {compared.name}.")
    rows = (vars(each) | {"simulated": simulated} for each in settings_found(compared, findings))
    emit(rows, format, [*_COLUMNS, Column("simulated")] if format is Format.CSV else _COLUMNS)
    if not write:
        warn(how_to_write(given, session))
    elif not write_findings(compared, findings, simulated, session, as_tested):
        raise typer.Exit(1)
