"""The Wilson plot of a run's points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from daq.rig import parse_rig
from gui.dialogs.asking import Dialog
from gui.dialogs.rig_change import KeepFitButtons
from gui.model.jobs import FitWilson, WilsonFit
from gui.model.quantities import Series, Unit
from gui.model.run_view import RunView
from gui.plots.canvas import Canvas
from gui.widgets.basic import Text, button, column, row

_EXPONENT = Series("exponent", "Exponent", "", Unit(""))
_SIMULATED = "▲ SIMULATED: this describes the simulator, not a real rig. The rig file will say so."


class Wilson(Dialog):
    def __init__(self, parent: QWidget, run: RunView) -> None:
        super().__init__(parent, run, "Wilson plot")
        assert run.rig
        self._run, self._rig = run, run.rig
        self.section, self.exponent = QComboBox(), QLineEdit()
        self.canvas, self.outcome = Canvas(run.preferences), Text(wrap=True)
        self.rows, self.warnings = QFormLayout(), Text(tone="warning", wrap=True)
        self.rows.setHorizontalSpacing(16)
        self.rows.setVerticalSpacing(2)
        self.section.addItems([f"Section {index + 1}" for index in range(run.sections)])
        self.exponent.setPlaceholderText("fitted if empty")
        self.fit = button("Fit", partial(self.attempt, self._fit), kind="primary")
        self.change = KeepFitButtons(self, run)
        self.canvas.dress("", "")
        tools = row(self.section, Text("Exponent of Re"), self.exponent, self.fit, None)
        self.resize(760, 600)
        body = column(tools, self.canvas, self.outcome, self.rows, self.warnings, grow=self.canvas)
        self.lay_out(body, *self.change.buttons)
        self._fit()

    def _fit(self) -> None:
        exponent = _EXPONENT.parse(self.exponent.text()) if self.exponent.text().strip() else None
        self.change.offer(None)
        self.canvas.clear()
        self._describe({}, ())
        self.outcome.say("Fitting the points that differ in flow…", "muted")
        if file := self._run.file:
            job = FitWilson(file, self.change.rig.text, self.section.currentIndex() + 1, exponent)
            self._run.task("Fitting", job, self._show, self._fail)
        else:
            self._fail("There are no points yet.")

    def _describe(self, rows: dict[str, list[str]], warnings: Sequence[str]) -> None:
        while self.rows.rowCount():
            self.rows.removeRow(0)
        for name, texts in rows.items():
            label = Text(name, tone="muted")
            label.setAlignment(Qt.AlignmentFlag.AlignTop)
            self.rows.addRow(label, Text("\n".join(texts), wrap=True))
        lines = [_SIMULATED] * self._run.simulated + [f"▲ {each}" for each in warnings]
        self.warnings.say("\n".join(lines), "warning")
        self.warnings.setVisible(bool(lines))

    def _fail(self, message: str) -> None:
        if self.is_open:
            self.outcome.say("")
            self.complain(message)

    def _show(self, fit: WilsonFit) -> None:
        if not self.is_open:
            return
        abscissa, scale, ordinate = fit.axes
        self.canvas.dress(abscissa, ordinate)
        x, y = np.array(fit.abscissae) * scale, np.array(fit.ordinates) * 1e3
        reach = np.array([0, 1.08 * x.max()])
        self.canvas.clear()
        self.canvas.add_guide(reach, (fit.intercept + reach / scale * fit.slope) * 1e3)
        self.canvas.add_dots(x, y)
        self.outcome.say(fit.heading)
        self._describe(fit.rows, fit.warnings)
        self.change.offer(parse_rig(fit.rig_text, self._rig.source, self._rig.path, self._rig.purpose))
