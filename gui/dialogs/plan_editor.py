"""Opens, makes, edits and saves a test plan, and forecasts how well the rig would measure it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QGridLayout, QLayout, QLineEdit, QSpinBox, QWidget

from daq.errors import InputError
from daq.forecast.records import Forecast, RowForecast
from daq.plans.condition import Condition, needed_by
from daq.plans.progress import MOST_ROWS, check_rows
from daq.plans.ranges import expand, parse_values
from daq.plans.reference import with_reference
from daq.plans.table import bundled_plans, read_plan, write_plan
from daq.rig import Rig
from gui.dialogs.asking import TABLES, Dialog, ask_file
from gui.dialogs.forecast_pane import ForecastPane, row_in_words
from gui.dialogs.plan_grid import PlanGrid
from gui.model.jobs import ForecastPlan
from gui.model.preferences import Preferences
from gui.model.run_view import RunView
from gui.model.targets import keys_in, target_series
from gui.model.worker import Worker
from gui.widgets.basic import Text, button, column, resize_on_screen, row, timer

EXAMPLES = {
    "SI": {"G": "150, 300", "x": "0.1:0.9:0.2", "q": "10", "T_sat": "40"},
    "US": {"G": "30, 60", "x": "0.1:0.9:0.2", "q": "3000", "T_sat": "104"},
}
_PAUSE = 300  # ms after the last change, before a forecast is asked for
_PANE_WIDTH = 470  # pixels
_USUALLY_EVERY = 5  # rows between two returns to a reference


def open_forecast(parent: QWidget, preferences: Preferences, rig: Rig) -> PlanEditor:
    """Opens the editor with no run, on the bundled plan of the rig's name or else on example ranges."""
    editor = PlanEditor(parent, preferences, rig)
    if rig.name in bundled_plans():
        editor.open_plan(rig.name)
    else:
        for key, field in editor.ranges.items():
            field.setText(EXAMPLES[preferences.system].get(key, ""))
        editor.expand.click()
    return editor


class PlanEditor(Dialog):
    """`take` gets the rows when the user chooses to use them. Without a run, they can only be saved."""

    def __init__(
        self,
        parent: QWidget,
        preferences: Preferences,
        rig: Rig,
        rows: Sequence[Condition] = (),
        run: RunView | None = None,
        take: Callable[[list[Condition]], None] | None = None,
    ) -> None:
        super().__init__(parent, run, f"Test plan for {rig.name}")
        self._rig, self._run, self._take, self._system = rig, run, take, preferences.system
        self._knobs, self._worker = needed_by(rig), run.task_worker if run else Worker()
        if run is None:
            self.finished.connect(self._worker.close)
            self.destroyed.connect(self._worker.close)  # with its parent
        self._forecasts: dict[int, RowForecast] = {}  # by the rows' numbers on screen
        self._waiting = self._stale = False  # for the worker; and what it works on has changed since
        self._pause = timer(self, _PAUSE, self._ask, once=True)
        self.grid, self.pane = PlanGrid(self._knobs, preferences.theme), ForecastPane(preferences, rig)
        self.grid.edited.connect(self._changed)
        self.grid.currentCellChanged.connect(self._tell_of_row)
        self.pane.changed.connect(self._changed)
        self.pane.changed.connect(lambda: self.grid.mark({}, {}))
        self.pane.setFixedWidth(_PANE_WIDTH)
        self.chosen = Text(wrap=True)
        self.chosen.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 4)
        self.bundled = QComboBox()
        self.bundled.addItems(["A bundled plan…", *bundled_plans()])
        self.bundled.activated.connect(
            lambda index: self.open_plan(self.bundled.currentText()) if index else None
        )
        load = button("Open…", partial(ask_file, self, run, "Open a plan", TABLES, self.open_plan))
        save = partial(ask_file, self, run, "Save the plan", "CSV (*.csv)", self._save, Path("plan.csv"))
        files = row(
            self.bundled, load, button("Save…", save), None, button("Remove rows", self.grid.remove_chosen)
        )
        other = "113 degF" if self._system == "SI" else "45 degC"
        heading = Text(
            f"Or from lists and FIRST:LAST:STEP ranges; another unit may follow, as in {other}", wrap=True
        )
        rows_side = column(files, self.grid, self.chosen, heading, self._lay_out_ranges(), grow=self.grid)
        rows_side.addLayout(self._lay_out_reference())
        self.use = button("Use this plan", partial(self.attempt, self._use), kind="primary")
        self._show(rows)
        resize_on_screen(self, 1300, 700)
        body = row(rows_side, self.pane, grow=rows_side)
        body.setSpacing(16)
        self.lay_out(body, *[self.use] if take else [], leave="Cancel" if take else "Close")

    def _lay_out_ranges(self) -> QGridLayout:
        examples = EXAMPLES[self._system] | {"coolant_flow": "optional"}
        self.ranges = {key: QLineEdit() for key in examples if key != "x" or "inlet" in self._knobs}
        self.expand = button(
            "Make rows", partial(self.attempt, self._expand), hint="Every combination, quickest order"
        )
        ranges = QGridLayout()
        for index, (key, field) in enumerate(self.ranges.items()):
            field.setPlaceholderText(examples[key])
            field.returnPressed.connect(self.expand.click)
            ranges.addWidget(Text(target_series(key, self._system).heading, tone="muted"), 0, index)
            ranges.addWidget(field, 1, index)
        ranges.addWidget(self.expand, 1, len(self.ranges))
        return ranges

    def _lay_out_reference(self) -> QLayout:
        self.every = QSpinBox()
        self.every.setRange(1, MOST_ROWS)
        self.every.setValue(_USUALLY_EVERY)
        self.add_reference = button("Add the returns", partial(self.attempt, self._add_reference))
        before, after = Text("To show a drift, return to the chosen row after every"), Text("rows")
        return row(before, self.every, after, self.add_reference, None)

    def _add_reference(self) -> None:
        rows, numbers = self._rows(), list(self.grid.conditions()[0])
        if (chosen := self.grid.currentRow() + 1) not in numbers:
            raise InputError("Choose the row that is to be the reference.")
        self._show(with_reference(rows, numbers.index(chosen) + 1, self.every.value()))

    def open_plan(self, source: str | Path) -> None:
        warnings: list[str] = []
        self.attempt(lambda: self._show(read_plan(source, warn=warnings.append, rig=self._rig)))
        if warnings and self.message.property("tone") != "alarm":
            self.message.say("\n".join(f"▲ {warning}" for warning in warnings[:5]), "warning")

    def _show(self, rows: Sequence[Condition]) -> None:
        keys, barometer = (
            [k for k in keys_in(rows) if rows or k in self.ranges],
            self._rig.arrangement.barometer,
        )
        self.grid.show_rows([target_series(key, self._system, barometer) for key in keys], rows)

    def _rows(self) -> list[Condition]:
        rows, faults = self.grid.conditions()
        for number, fault in faults.items():
            self.grid.selectRow(number - 1)
            raise InputError(f"Row {number}: {fault}.")
        return check_rows(list(rows.values()), self._knobs)

    def _expand(self) -> None:
        barometer = self._rig.arrangement.barometer
        values = {
            key: parse_values(key, field.text(), barometer, target_series(key, self._system).unit.symbol)
            for key, field in self.ranges.items()
            if field.text().strip()
        }
        self._show(expand(values, self._knobs))

    def _save(self, path: Path) -> None:
        self.attempt(lambda: write_plan(path, self._rows()), f"Saved as {path}")

    def _use(self) -> None:
        if self._take:
            self._take(self._rows())
        self.accept()

    def _changed(self) -> None:
        if not self._pause.isActive():
            self._forecasts, self._stale = {}, True
            self.pane.say("Working it out…")
            self._tell_of_row()
        self._pause.start()

    def _ask(self) -> None:
        """Asks the worker for a forecast, unless it is busy with one: its answer then leads back here."""
        if self._waiting or not self.is_open:
            return
        rows, faults = self.grid.conditions()
        self.grid.mark({}, faults)
        run, self._stale = self._run, False
        rig = (run and run.rig) or self._rig
        try:
            choices = self.pane.choices(run.scan.channels if run and run.scan and not run.trouble else {})
        except InputError as error:
            self.pane.say(f"✖ {error}", "alarm")
            return
        if not rows:
            self.pane.say("Make or open a plan, to see how well this rig would measure each of its rows.")
            return

        def take(forecast: Forecast) -> None:
            if self._is_wanted():
                self._forecasts = dict(zip(rows, forecast.rows, strict=True))
                self.grid.mark(self._forecasts, faults)
                self.pane.show_forecast(forecast, list(rows))
                self._tell_of_row()

        def fail(message: str) -> None:
            if self._is_wanted():
                self.pane.say(f"✖ {message}", "alarm")

        self._waiting = True
        self._worker.submit(
            ForecastPlan((rig.text, rig.source), [*map(dict, rows.values())], choices), take, fail
        )

    def _is_wanted(self) -> bool:
        """Whether the answer that has just come is still that of what is on screen. If not, asks again."""
        self._waiting = False
        if self.is_open and self._stale:
            self._pause.start()
        return self.is_open and not self._stale

    def _tell_of_row(self) -> None:
        number = self.grid.currentRow() + 1
        if found := self._forecasts.get(number):
            text = f"Row {number}: {row_in_words(found, self._system)}"
            self.chosen.say(text, detail=text)
        else:
            self.chosen.say("Choose a row to see more of it." if self._forecasts else "", "muted")
