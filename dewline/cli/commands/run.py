"""`dewline run`, and `dewline` by itself."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from configs import DEMO_RIGS
from daq.errors import InputError
from dewline.cli import options
from dewline.cli.options import Format
from dewline.cli.output import warn

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions
    from daq.remote.launch import RunRequest
    from daq.rig import Rig


def command(
    rig: options.RigArgument,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE…]", help="With --left: the campaign's files so far.")
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Run against emulated instruments.")] = False,
    speed: Annotated[str, typer.Option(metavar="N|max", help="Simulated seconds a second.")] = "1",
    seed: options.SeedOption = 0,
    plant: options.PlantOption = None,
    plan: Annotated[
        str | None, typer.Option(metavar="TABLE", help="A table of conditions, or a bundled plan's name.")
    ] = None,
    left: Annotated[
        bool,
        typer.Option(
            "--left", help="Run only the rows that are missing in FILE…, or whose repeats disagree."
        ),
    ] = False,
    operator: Annotated[
        str, typer.Option(metavar="NAME", help="Who runs the rig; kept in the session.")
    ] = "",
    session: Annotated[Path | None, typer.Option(metavar="PATH", help="Where to record.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the session, and its plan.")] = False,
    duration: Annotated[float | None, typer.Option(metavar="S", help="End after this many seconds.")] = None,
    headless: Annotated[bool, typer.Option("--headless", help="Print in the terminal; no window.")] = False,
    arm: Annotated[bool, typer.Option("--arm", help="Let Dewline drive the real outputs.")] = False,
    auto_capture: Annotated[bool, typer.Option(help="Capture a point in each steady span.")] = True,
    step_test: Annotated[bool, typer.Option("--step-test", help="Step each knob and propose gains.")] = False,
    write: Annotated[
        bool, typer.Option("--write", help="Put what the step test finds into the rig file.")
    ] = False,
    fault: options.FaultOption = None,
    trace: Annotated[Path | None, typer.Option(metavar="PATH", help="Log every byte on the wires.")] = None,
    format: options.FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Acquire and record, in the console or in the terminal."""
    from daq.plans.table import read_plan
    from daq.remote.launch import RunRequest, check_request
    from daq.rig import load_rig
    from daq.session.paths import default_session_path
    from dewline.cli.tuning import check_can_write, end_step_test

    loaded = load_rig(rig)
    if left != bool(files) or (left and plan is None):
        stray = f"{files[0]} is not expected here. " if files and not left else ""
        raise InputError(f"{stray}To run what is left, write: dewline run RIG --plan PLAN --left FILE…")
    if write and not (step_test and headless):
        raise InputError("--write needs --step-test and --headless; the console asks when a step test ends")
    if write:
        check_can_write(loaded)
    if step_test and not resume:  # its findings are read back from the session
        session = session or default_session_path(loaded.name)
    if plan is not None:
        loaded.require_model("controlled")
    request = RunRequest(
        rig=str(loaded.path or rig),
        simulate=simulate,
        speed=_speed(speed),
        seed=seed,
        plan=None if plan is None else read_plan(plan, read_options, warn, loaded),
        step_test=step_test,
        session=None if session is None else str(session.absolute()),
        resume=resume,
        duration=duration,
        arm=arm,
        auto_capture=auto_capture,
        trace=None if trace is None else str(trace.absolute()),
        faults=fault or [],
        plant=plant,
        operator=operator,
    )
    check_request(request, loaded, headless)
    if files:
        request = _what_is_left(request, loaded, files, read_options)
    if headless:
        from dewline.cli.headless import run_headless

        for output in loaded.outputs.values():
            if simulate and plan is None and (output.knob, output.si_unit, output.start) == ("inlet", "W", 0):
                warn(
                    f"{loaded.source}: {output.name} stays at 0 W, so nothing will condense; "
                    f"give --plan, or a `start` under [outputs.{output.name}]"
                )
        if write and (simulate or loaded.simulated):
            warn(f"{loaded.source} will get SIMULATED settings, which do not describe a real rig.")
        code = run_headless(request, format)
        if step_test and session and session.exists() and not end_step_test(loaded, session, write):
            code = 1
        raise typer.Exit(code)
    from dewline.desktop import open_console

    raise typer.Exit(open_console(request))


def _what_is_left(request: RunRequest, rig: Rig, files: list[Path], options: ReadOptions) -> RunRequest:
    from daq.campaign.matrix import check_next_run, survey
    from daq.session.access import is_session
    from dewline.cli.commands.campaign import read_campaign

    if request.resume and request.session:
        files = [*files, Path(request.session)]
    sessions = [file for file in files if is_session(file)]  # each keeps its own rig file
    datasets = read_campaign(sessions, None, options)
    datasets += read_campaign([file for file in files if file not in sessions], rig, options)
    check_next_run(datasets, rig, request.simulate or rig.simulated)
    matrix = survey(request.plan, datasets)
    warn(f"{matrix.summary}." + " Nothing is left to run." * (not matrix.left))
    if not matrix.left:
        raise typer.Exit
    return replace(request, done=matrix.numbers("done"), deciding=matrix.numbers("disagree"))


def demonstrate() -> None:
    """Runs a short plan on a simulated rig, in the console if there is a display."""
    from daq.logger_files.options import ReadOptions
    from gui.display import has_display

    rig = plan = DEMO_RIGS[0]
    if has_display():
        command(rig, simulate=True, speed="20", plan=plan, read_options=ReadOptions())
    else:
        warn("There is no display, so the demonstration runs here. `dewline --help` lists the commands.")
        command(rig, simulate=True, speed="max", plan=plan, headless=True, read_options=ReadOptions())


def _speed(text: str) -> float | None:
    try:
        return None if text.strip().lower() == "max" else float(text)
    except ValueError:
        raise InputError(f"--speed {text!r} is not a speed; give a number, or max") from None
