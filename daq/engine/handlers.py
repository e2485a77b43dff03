"""Carries out commands. The type of a command finds its handler."""

from __future__ import annotations

from functools import singledispatch
from typing import cast

from daq.engine import rig_change
from daq.engine.clock import SimulatedClock
from daq.engine.run import Run, Simulator
from daq.errors import InputError
from daq.plateaus.typed import TypedReference
from daq.remote import commands
from daq.remote.launch import check_speed
from daq.remote.wire import Reply
from daq.rig.model import describe
from daq.safety.arming import ArmingPreview, preview_arming
from reduction.results import Contribution


def execute(command: commands.Command[Reply], run: Run) -> Reply:
    """Carries out a command and gives its reply. Raises InputError to refuse it."""
    if isinstance(command, commands.ArmedCommand):
        _require_armed(run)
    return cast(Reply, handle(command, run))


def _require_armed(run: Run) -> None:
    if (state := run.supervisor.state) != "armed":
        raise InputError(
            "arm the outputs first" if state == "disarmed" else f"the rig is {state}; reset it first"
        )


@singledispatch
def handle(command: object, run: Run) -> object:
    raise NotImplementedError(f"{command!r} has no handler")


@handle.register
def _arm(command: commands.Arm, run: Run) -> None:
    if run.latest is None:
        raise InputError("wait for the first scan")
    run.arm()


@handle.register
def _preview_arming(command: commands.PreviewArming, run: Run) -> ArmingPreview:
    return preview_arming(run.rig, run.sequencer.demands)


@handle.register
def _safe_stop(command: commands.SafeStop, run: Run) -> None:
    run.safe_stop("asked for by the operator")


@handle.register
def _reset(command: commands.Reset, run: Run) -> None:
    if run.heartbeat is not None and not run.heartbeat.alive:
        raise InputError("the guardian process has died; start a new run")
    run.log_all(run.supervisor.reset())
    run.sequencer.go_manual(run.supervisor.applied)
    run.actuators.allow_heat()


@handle.register
def _acknowledge(command: commands.Acknowledge, run: Run) -> None:
    run.supervisor.alarms.acknowledge(command.name)
    run.log("safety", f"acknowledged {command.name or 'all alarms'}")


@handle.register
def _capture(command: commands.Capture, run: Run) -> int:
    if command.span is not None:
        raise InputError("a live run captures its latest window; replay the session to capture a span")
    if not command.force and not (run.latest and run.latest.verdict.steady):
        raise InputError("the rig is not steady; wait, or capture all the same and have the point marked")
    return run.capture("operator", note=command.note).number


@handle.register
def _set_auto_capture(command: commands.SetAutoCapture, run: Run) -> None:
    run.auto_capture = command.on


@handle.register
def _add_note(command: commands.AddNote, run: Run) -> None:
    run.log("note", command.text)


@handle.register
def _reject(command: commands.Reject, run: Run) -> None:
    if not command.reason.strip():
        raise InputError("give a reason for rejecting the point")
    run.log("reject", command.reason, point=_captured(run, command.point))


@handle.register
def _annotate(command: commands.Annotate, run: Run) -> None:
    run.log("annotate", command.note, point=_captured(run, command.point))


@handle.register
def _set_channel(command: commands.SetChannel, run: Run) -> None:
    channel, value = command.channel, command.value
    found = rig_change.find_channel(run, channel)
    if not found.source.enterable:
        raise InputError(f"{channel} comes from a sensor or a formula, and cannot be entered by hand")
    run.entered[channel] = value
    text = f"{channel} entered as {found.describe(value)}"
    run.log("command", text, channel=channel, entered=value, in_place_of=found.source.start)


@handle.register
def _zero(command: commands.Zero, run: Run) -> dict[str, float]:
    return rig_change.zero(run, command.channels, command.confirmed)


@handle.register
def _match(command: commands.Match, run: Run) -> dict[str, float]:
    return rig_change.match(run, command.channels, command.confirmed)


@handle.register
def _undo_adjustment(command: commands.UndoAdjustment, run: Run) -> None:
    rig_change.undo(run, command.adjustment)


@handle.register
def _note_reference(command: commands.NoteReference, run: Run) -> None:
    typed = TypedReference(command.start, command.end, command.value, tuple(command.probes))
    run.record(typed.event(run.t, run.rig))


@handle.register
def _set_rig(command: commands.SetRig, run: Run) -> None:
    rig_change.set_rig(run, command.text, command.made_from)


@handle.register
def _get_budget(command: commands.GetBudget, run: Run) -> list[Contribution]:
    if run.latest is None or not 1 <= command.section <= len(run.latest.results):
        return []
    return run.pipeline.reducer.budget(run.latest.channels, command.key, command.section, command.place)


@handle.register
def _stop(command: commands.Stop, run: Run) -> None:
    run.request_end("the operator ended it")


@handle.register
def _set_condition(command: commands.SetCondition, run: Run) -> None:
    run.sequencer.set_condition(command.targets)


@handle.register
def _set_output(command: commands.SetOutput, run: Run) -> None:
    output = run.rig.outputs.get(command.output)
    if output is None or output.instrument or run.supervisor.state == "disarmed":
        _require_armed(run)
    run.sequencer.set_output(command.output, command.value)


@handle.register
def _set_mode(command: commands.SetMode, run: Run) -> None:
    run.sequencer.set_mode(command.output, command.automatic)


@handle.register
def _start_step_test(command: commands.StartStepTest, run: Run) -> None:
    run.sequencer.start_step_test()


@handle.register
def _start_plan(command: commands.StartPlan, run: Run) -> None:
    run.sequencer.start_plan(command.rows, command.done, command.deciding)


@handle.register
def _pause_plan(command: commands.PausePlan, run: Run) -> None:
    run.sequencer.pause_plan()


@handle.register
def _resume_plan(command: commands.ResumePlan, run: Run) -> None:
    run.sequencer.resume_plan()


@handle.register
def _skip_row(command: commands.SkipRow, run: Run) -> None:
    run.sequencer.skip_row()


@handle.register
def _repeat_row(command: commands.RepeatRow, run: Run) -> None:
    run.sequencer.repeat_row(command.row)


@handle.register
def _stop_plan(command: commands.StopPlan, run: Run) -> None:
    run.sequencer.stop_plan()


@handle.register
def _set_speed(command: commands.SetSpeed, run: Run) -> None:
    if not isinstance(run.clock, SimulatedClock):
        raise InputError("only a run with --simulate can change speed")
    run.clock.speed = check_speed(command.speed)


@handle.register
def _inject(command: commands.Inject, run: Run) -> None:
    _simulator(run).inject(command.fault)
    run.log("simulation", f"fault injected: {command.fault}")


@handle.register
def _set_bath(command: commands.SetBath, run: Run) -> None:
    if run.simulator is None:
        raise InputError("only a run with --simulate has a simulated bath")
    if (kelvin := command.temperature) is not None and run.supervisor.heating:
        raise InputError(
            "the interlocks need their thermometers; switch the heat off first, with Safe stop or by hand"
        )
    run.simulator.set_bath(kelvin)
    where = "back in the rig" if kelvin is None else f"in a bath that is set to {describe(kelvin, 'degC')}"
    run.log("simulation", f"the thermometers are {where}")


@handle.register
def _clear_faults(command: commands.ClearFaults, run: Run) -> None:
    _simulator(run).clear_faults()
    run.log("simulation", "faults cleared")


def _captured(run: Run, point: int) -> int:
    if not 1 <= point <= run.points:
        raise InputError(f"there is no point {point}; {run.points} have been captured")
    return point


def _simulator(run: Run) -> Simulator:
    if run.simulator is None:
        raise InputError("faults can be injected only in a run with --simulate")
    return run.simulator
