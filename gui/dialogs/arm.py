"""Shows what arming will do to each output and what guards the heat, and arms only after a yes."""

from __future__ import annotations

import math
from collections.abc import Mapping

from PyQt6.QtWidgets import QWidget

from daq.control.output_modes import can_follow
from daq.plans.condition import CONDITION_KEYS
from daq.remote import commands
from daq.remote.messages import Status
from daq.rig import Interlock, Output, Rig
from daq.rig.model import describe
from daq.safety.arming import ArmingPreview
from gui.dialogs.asking import Dialog
from gui.model.quantities import channel_key, output_key, result_key
from gui.model.run_view import RunView
from gui.widgets.basic import Text, button, column, panel, present, resize_on_screen, scrolled, timer
from gui.widgets.table import Cell, TextTable

REFRESH = 1000  # milliseconds; a safe stop changes what arming does, and the readings move
_NOT_NOW: dict[str | None, str] = {
    "armed": "The outputs are armed already.",
    "stopped": "The rig is stopped. Reset, in the strip at the top, arms the outputs again.",
    "tripped": "The rig has tripped. Reset, in the strip at the top, arms the outputs again.",
}


def ask_to_arm(parent: QWidget, run: RunView) -> None:
    if run.trouble or run.state != "disarmed":
        run.complain(_NOT_NOW.get(None if run.trouble else run.state, "The engine is not ready to arm."))
        return
    for earlier in present(parent.window()).findChildren(Arm):
        earlier.reject()
    run.accepted.emit()
    Arm(parent, run)


class Arm(Dialog):
    def __init__(self, parent: QWidget, run: RunView) -> None:
        super().__init__(parent, run, "Arm the outputs")
        self._run = run
        self.heat = Text("Asking the engine…", kind="title", wrap=True)
        self.table = TextTable(run.preferences)
        self.gaps, self.interlocks, self.watchdogs = Text(wrap=True), Text(wrap=True), Text(wrap=True)
        self.yes = button("Yes, arm", self._arm, kind="primary")
        self.yes.setEnabled(False)
        guards = (Text("Interlocks", kind="heading"), self.interlocks)
        dogs = (Text("Watchdogs, which act if Dewline falls silent", kind="heading"), self.watchdogs)
        parts = column(self.table, column(*guards), column(*dogs), None)
        parts.setSpacing(14)
        body = scrolled(panel(parts))
        resize_on_screen(self, 860, 540)
        self.lay_out(column(self.heat, self.gaps, body, grow=body), self.yes, leave="Cancel")
        self.table.setFocus()  # so that no stray key arms
        timer(self, REFRESH, self._ask)
        self._ask()

    def _arm(self) -> None:
        self.choose(lambda: self._run.command(commands.Arm()))

    def _ask(self) -> None:
        if self._run.state != "disarmed" or self._run.trouble:
            self.reject()
        else:
            self._run.command(commands.PreviewArming(), self._show, self.complain)

    def _show(self, preview: ArmingPreview) -> None:
        run, rig, status = self._run, self._run.rig, self._run.status
        if not (self.is_open and rig and status):
            return
        outputs = sorted(rig.outputs.values(), key=lambda output: not output.heats)
        fates = {each.name: _fate(run, each, preview.demands, _steered(rig, status)) for each in outputs}
        heats = [f"{each.title}: {fates[each.name][0]}" for each in outputs if fates[each.name][1]]
        if heats:
            self.heat.say(f"▲ Heat will be on. {'; '.join(heats)}", "warning")
        else:
            self.heat.say("Arming switches no heat on.")
        rows = []
        for each in outputs:
            now = (
                _text(run, each, status.readbacks.get(each.name, math.nan)) if each.instrument else "by hand"
            )
            name = Cell(f"{each.title} (heat)" if each.heats else each.title, hint=each.name)
            fate = Cell(fates[each.name][0], "warning" if fates[each.name][1] else "plain")
            rows.append([name, Cell(now), Cell(_text(run, each, each.safe)), fate])
        self.table.fill(["Output", "Now", "At a safe stop", "Once armed"], rows)
        self.table.fit_rows()
        gaps = [
            *preview.unguarded,
            *(f"An alarm stands. {each.name}: {each.text}" for each in status.alarms[:3]),
        ]
        self.gaps.say("\n".join(f"✖ {gap}" for gap in gaps), "alarm")
        self.gaps.setVisible(bool(gaps))
        self.interlocks.say(
            "\n".join(_interlock(run, each) for each in rig.interlocks) or "This rig has none."
        )
        self.watchdogs.say("\n".join(f"{each[0].upper()}{each[1:]}." for each in preview.watchdogs))
        self.yes.setEnabled(True)


def _steered(rig: Rig, status: Status) -> dict[str, str]:
    """The outputs that something will move as soon as they are armed, and what that is."""
    plan, able = status.control.plan, [each for each in rig.outputs.values() if can_follow(each, rig)]
    if status.control.step_test:
        return {each.name: "the step test" for each in able}
    if plan is None or plan.state != "running":
        return {}
    knobs = {CONDITION_KEYS[key].knob for row in plan.rows for key in row.target}
    return {each.name: "the plan" for each in able if each.knob in knobs}


def _fate(
    run: RunView, output: Output, demands: Mapping[str, float], steered: Mapping[str, str]
) -> tuple[str, bool]:
    """What becomes of an output, and whether that puts heat on."""
    assert run.rig
    demand, contactor = demands[output.name], run.rig.outputs.get(output.contactor or "")
    if output.follows:
        return f"on whenever {run.rig.outputs[output.feeds or output.name].title} is asked for heat", False
    if output.name in steered:
        span = f"{_text(run, output, output.minimum)} to {_text(run, output, output.maximum)}"
        return f"{span}, as {steered[output.name]} needs", output.heats
    setting, hot = _text(run, output, demand), output.heats and demand > output.safe
    if output.instrument is None:
        through = f", through {contactor.title}" if contactor else ""
        return f"stays as you set it{through}; Dewline takes it to be {setting}", False
    if output.feeds:
        return f"{setting}, which powers {output.feeds}" if hot else setting, hot
    return f"{setting}, once the refrigerant flows" if hot and output.knob != "pump" else setting, hot


def _text(run: RunView, output: Output, value: float) -> str:
    series = run.series[output_key(output.name)]
    if not math.isfinite(value):
        return "unknown"
    return series.text(value) if output.switch else f"{series.typed(value)} {series.unit.symbol}".strip()


def _interlock(run: RunView, interlock: Interlock) -> str:
    series = run.series.get(channel_key(interlock.watch)) or run.series.get(result_key(interlock.watch, 1))
    level = interlock.warn if interlock.trip is None else interlock.trip
    assert level is not None
    shown = (
        f"{series.typed(level)} {series.unit.symbol}".strip() if series else describe(level, interlock.unit)
    )
    act = "only warns" if interlock.trip is None else "cuts the heat"
    return (
        f"{interlock.name}: {act} if {interlock.watch} is {'above' if interlock.above else 'below'} {shown}."
    )
