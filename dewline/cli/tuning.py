"""Writes a step test's settings from the terminal, at the end of its run or later."""

from __future__ import annotations

import os
from contextlib import closing
from pathlib import Path

from daq.analysis.tuning import has_findings, tuned_rig
from daq.errors import InputError
from daq.files import check_writable
from daq.processes import quoted
from daq.records import Event
from daq.rig import Rig
from daq.rig.editing import save_rig, still_reads
from daq.session.reader import SessionReader
from dewline.cli.output import warn


def check_can_write(rig: Rig) -> None:
    if rig.path is None:
        raise InputError(
            f"{rig.source}: is bundled, so --write cannot change it; "
            f"copy it with `dewline new {rig.source} my-rig.toml`, and use the copy"
        )
    if not os.access(rig.path, os.W_OK):
        raise InputError(f"{rig.source}: is read-only; allow writing, or leave out --write")
    check_writable(rig.path.resolve())


def write_findings(rig: Rig, findings: Event, simulated: bool, session: Path, tested: Rig) -> bool:
    """Gives False, and writes nothing, if the file has been edited since `rig` was read from it."""
    tuned = tuned_rig(rig, findings, simulated, tested)
    if rig.path and not still_reads(rig.path, rig.text):
        warn(f"Nothing is written, because {rig.source} was changed meanwhile. {how_to_write(rig, session)}")
        return False
    mark = " They are SIMULATED, and marked so there: repeat the test on the real rig." if simulated else ""
    warn(f"Wrote the step test's settings to {save_rig(tuned)}.{mark}")
    return True


def how_to_write(rig: Rig | None, session: Path) -> str:
    own = rig is not None and rig.path is not None
    command = f"dewline tune {quoted(session)} --rig {quoted(rig.source) if rig and own else 'my-rig.toml'}"
    copy = "" if own or rig is None else f"`dewline new {rig.source} my-rig.toml`, then "
    return f"To put the settings into a rig file, run {copy}`{command} --write`."


def end_step_test(rig: Rig, session: Path, write: bool) -> bool:
    """Writes what the session's last run found, or says how to. Gives False if `write` came to nothing."""
    with closing(SessionReader(session)) as reader:
        run, events = reader.runs()[-1], reader.events()
        earlier = reader.time_of(run.first_scan - 1)  # where a resumed session had got to
    told = [event for event in events if event.kind == "step-test" and (earlier is None or event.t > earlier)]
    if not told or not has_findings(told[-1]):
        if write:
            warn("Nothing is written, because the step test did not finish.")
        return not write
    if write:
        return write_findings(rig, told[-1], run.simulated, session, rig)
    warn(how_to_write(rig, session))
    return True
