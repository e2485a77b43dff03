"""What a step test found, beside what the rig file says."""

from __future__ import annotations

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from daq.analysis.tuning import last_findings, settings_found, tuned_rig
from daq.records import Event
from gui.dialogs.asking import Dialog
from gui.dialogs.rig_change import KeepFitButtons
from gui.model import digits
from gui.model.run_view import RunView
from gui.widgets.basic import Text, column, present
from gui.widgets.table import Cell, TextTable

_SIMULATED = "▲ SIMULATED: these describe the simulator, not a real rig. The rig file will say so."


def show_step_test(parent: QWidget, run: RunView, unasked: bool = False) -> None:
    if findings := last_findings(run.events):
        StepTestResult(parent, run, findings, unasked)
    else:
        run.complain("No step test has finished in this session.")


class StepTestResult(Dialog):
    def __init__(self, parent: QWidget, run: RunView, findings: Event, unasked: bool) -> None:
        super().__init__(parent, run, "Step test's result")
        # The operator may be typing elsewhere when the test ends.
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, unasked)
        rig = present(run.rig)
        self.table, self.change = TextTable(run.preferences), KeepFitButtons(self, run)
        rows: list[list[Cell | str]] = [
            [each.loop, each.key, Cell(each.old or "left out", "muted"), each.new]
            for each in settings_found(rig, findings)
        ]
        self.table.fill(["Loop", "Key", "Before", "Found"], rows)
        steps = "Use them now, and save them for later runs." if run.live else ""
        about = f"The step test ended at {digits.clock(findings.t)}, and found these. {steps}"
        self.caution = Text(_SIMULATED * run.simulated, tone="warning", wrap=True)
        self.resize(620, 500)
        body = column(Text(about.strip(), wrap=True), self.caution, self.table, grow=self.table)
        self.lay_out(body, *self.change.buttons)
        self.caution.setVisible(run.simulated)
        as_tested = run.live and not any(each.kind == "rig" and each.t > findings.t for each in run.events)
        tested = rig if as_tested else None
        self.attempt(lambda: self.change.offer(tuned_rig(rig, findings, run.simulated, tested)))
