"""A test plan and its progress."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtWidgets import QProgressBar, QWidget

from daq.plans.condition import Condition
from daq.plans.progress import PlanRow, PlanStatus, last_plan, rows_with_points
from daq.remote import commands
from gui.dialogs.asking import ask
from gui.dialogs.campaign import open_campaign_of
from gui.dialogs.plan_editor import PlanEditor
from gui.model import digits
from gui.model.run_view import RunView
from gui.model.targets import keys_in, target_series
from gui.theme import Tone
from gui.widgets.basic import Text, button, column, present, row
from gui.widgets.table import Cell, TextTable

_OUTCOMES: dict[str, tuple[str, Tone]] = {
    "pending": ("", "plain"),
    "running": ("▶", "accent"),
    "captured": ("✔", "good"),
    "skipped": ("✖", "warning"),
}


class Plan(QWidget):
    def __init__(self, run: RunView) -> None:
        super().__init__()
        self._run = run
        self._shown: object = None
        self._done: tuple[object, set[int]] = None, set()  # the rows that have a point, and as of when
        self.rows: list[Condition] = []  # of the plan that Start would run
        self.table = TextTable(run.preferences, "No plan yet. Edit opens one,\nor makes one from ranges.")
        present(self.table.horizontalHeader()).setMinimumSectionSize(20)
        self.summary, self.progress = Text(wrap=True), QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(8)
        self.edit = button("Edit…", self._edit)
        self.start = button("Start", self._start, kind="primary")
        self.pause = button("Pause", self._pause)
        self.skip = button("Skip", lambda: run.command(commands.SkipRow()), hint="Leave the row in hand")
        self.repeat = button("Repeat", self._repeat, hint="Run the chosen row again, or else the last one")
        self.stop = button(
            "Stop",
            lambda: run.command(commands.StopPlan()),
            hint="The loops keep the present condition. Start can go on with the rows that are left",
        )
        self.campaign = button(
            "Campaign…",
            lambda: open_campaign_of(self, run, self.rows),
            kind="corner",
            hint="What this session and earlier ones have done of the plan",
        )
        buttons = column(row(self.edit, self.start, self.pause), row(self.skip, self.repeat, self.stop))
        top = row(self.summary, self.campaign, grow=self.summary)
        self.setLayout(column(top, self.progress, self.table, buttons, margin=6, grow=self.table))

    @property
    def _plan(self) -> PlanStatus | None:
        """The engine's plan, unless it is finished and another has been made ready."""
        plan = self._run.status.control.plan if self._run.status else None
        if plan and (plan.state != "finished" or not self.rows):
            self.rows = [entry.target for entry in plan.rows]
        return plan if plan and self.rows == [entry.target for entry in plan.rows] else None

    def _rows_done(self) -> set[int]:
        """The rows, from 1, for which this session has a point from a plan."""
        run = self._run
        if self._done[0] != (run.revision, self.rows):
            self.rows = self.rows or last_plan(run.events)
            done = rows_with_points(self.rows, run.points.values(), run.events)
            self._done = (run.revision, self.rows), set(done)
        return self._done[1]

    def _edit(self) -> None:
        if rig := self._run.rig:
            PlanEditor(self, self._run.preferences, rig, self.rows, self._run, self._take)

    def _start(self) -> None:
        rows, done = self.rows, sorted(self._rows_done())

        def start(leaving_out: list[int]) -> None:
            self._run.command(commands.StartPlan(rows, leaving_out))

        if not 0 < len(done) < len(rows):
            start([])
            return
        question = (
            f"There are points for {len(done)} of the plan's {len(rows)} rows. Go on with the rest? "
            "A row that was skipped, or whose point was rejected, is tried again."
        )
        answers = {"Go on": lambda: start(done), "Run every row again": lambda: start([])}
        ask(self, self._run, "Start the plan", question, answers)

    def _take(self, rows: list[Condition]) -> None:
        self.rows = rows

    def _pause(self) -> None:
        paused = (plan := self._plan) and plan.state == "paused"
        self._run.command(commands.ResumePlan() if paused else commands.PausePlan())

    def _repeat(self) -> None:
        self._run.command(commands.RepeatRow(next((index + 1 for index in self.table.chosen()), None)))

    def refresh(self) -> None:
        run, plan = self._run, self._plan
        state = plan.state if plan else None
        armed = run.state == "armed" and not run.trouble
        under_way = state in ("running", "paused")
        self.edit.setEnabled(not under_way)
        self.start.setEnabled(armed and bool(self.rows) and not under_way)
        self.pause.setText("Resume" if state == "paused" else "Pause")
        self.pause.setEnabled(armed and under_way)
        self.repeat.setEnabled(armed and plan is not None)
        for part in (self.skip, self.stop):
            part.setEnabled(under_way and not run.trouble)
        done = () if plan else self._rows_done()
        ready = (PlanRow(each, "captured" if n in done else "pending") for n, each in enumerate(self.rows, 1))
        table = list(plan.rows if plan else ready)
        outcomes = [entry.outcome for entry in table]
        captured, skipped = outcomes.count("captured"), outcomes.count("skipped")
        self.progress.setRange(0, max(len(table), 1))
        self.progress.setValue(captured + skipped)
        if plan and under_way and run.trouble:
            self.summary.say(f"Last seen at row {plan.row} of {len(plan.rows)}: {run.old}", "muted")
        elif plan and under_way:
            left = f"about {digits.duration(plan.time_left)} left" if state == "running" else "PAUSED"
            self.summary.say(f"Row {plan.row} of {len(plan.rows)} · {left}")
        elif plan:
            self.summary.say(f"Finished: {captured} captured, {skipped} skipped")
        elif not run.status:
            self.summary.say("Waiting for the engine", "muted")
        elif captured:
            self.summary.say(f"Not running: {captured} of {len(table)} rows have a point")
        else:
            self.summary.say(f"{len(table)} rows, not started" if table else "No plan", "muted")
        if run.trouble:
            table = [
                replace(each, outcome="pending") if each.outcome == "running" else each for each in table
            ]
        if self._shown != (table, run.preferences.system):
            self._shown = (table, run.preferences.system)
            self._fill(table)

    def _fill(self, table: Sequence[PlanRow]) -> None:
        keys = keys_in([entry.target for entry in table])
        columns = [target_series(key, self._run.preferences.system) for key in keys]
        rows = []
        for index, entry in enumerate(table, 1):
            (mark, tone), target = _OUTCOMES[entry.outcome], entry.target
            hint = ": ".join(filter(None, (entry.outcome, entry.reason)))
            values = [
                f"{each.unit.shown(target[each.key]):.4g}" if each.key in target else "" for each in columns
            ]
            rows.append([Cell(text, tone, hint, numeric=True) for text in (f"{mark} {index}", *values)])
        headers = [Cell(f"{each.label}\n{each.unit.symbol}", numeric=True) for each in columns]
        self.table.fill([Cell("#\n", numeric=True), *headers], rows)
        running = next((index for index, entry in enumerate(table) if entry.outcome == "running"), 0)
        self.table.scrollTo(present(self.table.model()).index(running, 0))
