"""What the operator should do or know next, in the display units."""

from __future__ import annotations

from typing import NamedTuple

from daq.control.advice.step import words
from gui.model.live import LiveRun
from gui.model.quantities import display_unit
from gui.model.run_view import RunView
from gui.model.targets import target_series
from gui.theme import Tone


class Guidance(NamedTuple):
    order: str
    detail: str = ""
    tone: Tone = "muted"


def guidance(run: RunView) -> Guidance:
    status, system = run.status, run.preferences.system
    if run.rig is None or status is None or run.trouble or run.old:
        return Guidance("No advice", "There are no fresh readings.")
    control = status.control
    if any(alarm.name == "heat still on" for alarm in status.alarms):
        return Guidance("Turn the heat off by hand, now", "Dewline has not seen it go off.", "alarm")
    if status.state == "tripped":
        causes = ", ".join(alarm.name for alarm in status.alarms if alarm.level == "trip")
        return Guidance(
            f"Tripped: {causes}".removesuffix(": "), "Fix the cause, then reset the trip.", "alarm"
        )
    if status.state == "stopped":
        return Guidance("Stopped", "Reset the safe stop to go on.")
    if status.state == "disarmed":
        return Guidance("Not armed", "The outputs stay untouched until they are.")
    if control.step_test:
        return Guidance("Step test", control.step_test, "accent")
    plan = control.plan
    if plan and plan.state == "finished" and not run.rig.has_actuators and _no_condition_since(run):
        return Guidance("The plan has ended", "Turn the heat down by hand before you leave.", "warning")
    if control.condition is None and plan and plan.state == "paused":
        return Guidance("The plan is paused", "Press Resume under Plan to go on.")
    if control.condition is None:
        return Guidance("No condition is set", "Set one under Control, or start a plan.")
    if step := control.step:

        def units(si_unit: str, own: str) -> tuple[str, float, float]:
            unit = display_unit(si_unit, system, own)
            return unit.symbol, unit.scale, unit.offset

        simulated = isinstance(run, LiveRun) and run.hello is not None and run.hello.simulator
        order, detail = words(step, run.rig, units, simulated)
        if step.acts:
            return Guidance(f"Step {step.number}: {order}", detail, "warning")
        return Guidance(order, detail, "accent" if step.action == "wait" else "alarm")
    if control.on_target:
        return Guidance("On target", "Nothing needs to be changed.", "good")
    missed = ", ".join(target_series(key, system).label for key in control.off_target)
    return Guidance(f"Steering {missed}".strip(), "", "accent")


def _no_condition_since(run: RunView) -> bool:
    """Whether the operator has set no condition after the plan's last word."""
    last = next((event.kind for event in reversed(run.events) if event.kind in ("plan", "target")), "plan")
    return last == "plan"
