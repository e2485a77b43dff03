"""Which rows of a plan are done over many sessions, and one click to run the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QWidget

from daq.campaign.records import NAMES, Matrix, RowPoint
from daq.errors import BAD_INPUT
from daq.plans.condition import Condition
from daq.remote import commands
from daq.remote.launch import RunRequest
from daq.rig import Rig, bundled_rigs, load_rig
from gui.dialogs.asking import RIG_FILES, TABLES, Dialog, ask_file
from gui.dialogs.campaign_views import LOOKS, DriftView, MatrixGrid, in_words, most_pressing
from gui.model.jobs import RejectPoint, SurveyCampaign
from gui.model.preferences import Preferences
from gui.model.quantities import display_unit
from gui.model.run_view import RunView
from gui.model.worker import Worker
from gui.theme import Tone
from gui.widgets.basic import ElidedText, Text, button, column, present, resize_on_screen, row, timer
from gui.widgets.table import Cell, TextTable
from reduction.results import MAIN

Start = Callable[[RunRequest], None]
_SESSIONS = "Sessions (*.sqlite);;All files (*)"
_SIMULATED_SPEED = 20.0
_LOOK_AGAIN = 2000  # ms; by then a run's rejection of a point has reached the disk
_CURE = "Run it again, or reject the odd point."


def open_campaign(parent: QWidget, preferences: Preferences, paths: Sequence[Path], start: Start) -> Campaign:
    """With no run under way. `start` gets the request that runs what is left."""
    return Campaign(parent, preferences, paths, start=start)


def open_campaign_of(parent: QWidget, run: RunView, rows: Sequence[Condition] = ()) -> Campaign:
    """This run's session, with those that were last chosen for its rig. `rows` is a plan that is ready."""
    name = _setting(run.rig.name if run.rig else "", run.simulated)
    earlier = [path for path in map(Path, run.preferences.words(name)) if path.is_file()]
    return Campaign(parent, run.preferences, earlier, run=run, rows=rows)


def _setting(rig: str, simulated: bool) -> str:
    return f"campaigns/{'simulated' if simulated else 'real'} {rig}"


class Campaign(Dialog):
    """It keeps nothing but the names of the files: each time, a worker reads them again."""

    def __init__(
        self,
        parent: QWidget,
        preferences: Preferences,
        paths: Sequence[Path],
        *,
        run: RunView | None = None,
        rows: Sequence[Condition] = (),
        start: Start | None = None,
    ) -> None:
        super().__init__(parent, run, "Campaign")
        self._preferences, self._run, self._start, self._chosen = preferences, run, start, list(paths)
        self._plan: str | list[dict[str, float]] | None = [*map(dict, rows)] or None
        self._worker, self._asked = run.task_worker if run else Worker(), 0
        self.matrix: Matrix | None = None
        self._points: list[RowPoint] = []  # of the chosen cell
        self.summary, self.sources = Text(kind="title"), ElidedText()
        self.grid, self.drift = MatrixGrid(preferences), DriftView(preferences)
        self.cell, self.why, self.remarks = Text(kind="heading", wrap=True), Text(wrap=True), Text(wrap=True)
        self.points, self.reason = TextTable(preferences, "No point yet."), QLineEdit()
        self.reason.setPlaceholderText("Why the chosen point is rejected")
        self.reason.setMaxLength(2000)
        self.reject_point = button("Reject the point", self._reject_point)
        self.run_left = button("Run what is left", self._run_left, kind="primary")
        self.run_left.setVisible(bool(start or (run and run.live)))
        self.grid.currentCellChanged.connect(self._show_cell)
        present(self.points.selectionModel()).selectionChanged.connect(self._offer_rejection)
        preferences.changed.connect(self._show)
        if run:
            self._pause = timer(self, _LOOK_AGAIN, self.read, once=True)
            self._seen = self._marks(run)
            timer(self, _LOOK_AGAIN // 4, partial(self._follow, run))
        else:
            self.finished.connect(self._worker.close)
            self.destroyed.connect(self._worker.close)  # with its parent
        self._lay_out()
        self._show()
        self.read()

    def _lay_out(self) -> None:
        choose_plan = partial(ask_file, self, self._run, "Choose the plan", TABLES, self.use_plan)
        files = button("Sessions…", self._ask_for_files, hint="Choose all the campaign's sessions")
        top = row(self.summary, self.sources, files, button("Plan…", choose_plan), grow=self.sources)
        top.insertSpacing(1, 12)
        left = column(self.grid, self.remarks, grow=self.grid)
        right = column(self.cell, self.why, self.points, row(self.reason, self.reject_point), self.drift)
        right.setStretchFactor(self.points, 2)
        right.setStretchFactor(self.drift, 3)
        right.insertSpacing(4, 10)
        sides = row(left, right)
        sides.setSpacing(16)
        sides.setStretchFactor(left, 6)
        sides.setStretchFactor(right, 5)
        resize_on_screen(self, 1300, 700)
        self.lay_out(column(top, sides, grow=sides), self.run_left)

    @property
    def _paths(self) -> list[str]:
        own = [self._run.path] if self._run and self._run.path else []
        return list(dict.fromkeys(str(path.absolute()) for path in (*self._chosen, *own)))

    def use_plan(self, path: Path) -> None:
        self._plan = str(path)
        self.read()

    def use_files(self, paths: Sequence[Path]) -> None:
        self._chosen = list(paths)
        self.read()

    def _ask_for_files(self) -> None:
        def take(_: Path) -> None:
            self.use_files([*map(Path, dialog.selectedFiles())])

        dialog = ask_file(self, self._run, "Choose the campaign's sessions", _SESSIONS, take)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
        if self._paths:
            dialog.setDirectory(str(Path(self._paths[0]).parent))

    def read(self, rig: Rig | None = None, then: Callable[[Matrix], None] | None = None) -> None:
        """With a `rig`, it also checks that a run of that rig could join the campaign."""
        self._asked = asked = self._asked + 1
        simulated = self._run.simulated if self._run else bool(self.matrix and self.matrix.simulated)

        def take(matrix: Matrix) -> None:
            if self.is_open and asked == self._asked:
                self.matrix = matrix
                self._preferences.settings.setValue(_setting(matrix.rig, matrix.simulated), self._paths)
                self.confirm("")
                self._show()
                if then and matrix.left:
                    self.attempt(partial(then, matrix))

        def fail(message: str) -> None:
            if self.is_open and asked == self._asked:
                self.matrix = self.matrix if rig else None
                self._show()
                self.complain(message)

        self.run_left.setEnabled(False)
        self.message.say(f"Reading {len(self._paths)} file{'s' * (len(self._paths) != 1)}…", "muted")
        job = SurveyCampaign(self._paths, self._plan, (rig.text, rig.source) if rig else None, simulated)
        self._worker.submit(job, take, fail)

    @staticmethod
    def _marks(run: RunView) -> list[str | None]:
        return [point.rejected for point in run.points.values()]

    def _follow(self, run: RunView) -> None:
        if self._seen != (seen := self._marks(run)):
            self._seen = seen
            self._pause.start()

    def _show(self) -> None:
        matrix = self.matrix
        with QSignalBlocker(self.grid):
            self.grid.show_rows(matrix.rows if matrix else ())
        self._show_cell()
        self.drift.setVisible(matrix is not None)
        self.run_left.setEnabled(bool(matrix and matrix.left))
        self.summary.say("SIMULATED: " * matrix.simulated + matrix.summary if matrix else "Campaign")
        self.remarks.say("\n".join(f"▲ {remark}" for remark in matrix.remarks) if matrix else "", "warning")
        if matrix is None:
            self.sources.say("")
            return
        self.drift.show_drift(matrix.drift)
        plan = Path(self._plan).name if isinstance(self._plan, str) else matrix.plan_from or "this run"
        facts = (
            self.grid.shared,
            f"{len(self._paths)} file{'s' * (len(self._paths) > 1)}",
            f"plan from {plan}",
        )
        self.sources.say(
            " · ".join(filter(None, facts)), "muted", "\n".join([" · ".join(facts), *self._paths[:30]])
        )

    def _show_cell(self) -> None:
        rows, system = self.grid.chosen, self._preferences.system
        self._points = [point for each in rows for point in each.points]
        self.cell.say("")
        self.why.say("")
        if rows:
            worst, numbers = most_pressing(rows), ", ".join(str(each.number) for each in rows[:12])
            more = ", …" * (len(rows) > 12)
            self.cell.say(f"Row{'s' * (len(rows) > 1)} {numbers}{more}: {in_words(worst.target, system)}")
            why = worst.why or next((each.why for each in rows if each.why), "")
            cure = f" {_CURE}" * (worst.state == "disagree")
            self.why.say(why + cure, "plain" if worst.state in ("done", "missing") else LOOKS[worst.state][1])
        self._list_points()

    def _list_points(self) -> None:
        keys = dict.fromkeys(key for point in self._points for key in point.values)
        units = {key: display_unit(MAIN[key].si_unit, self._preferences.system) for key in keys}
        headers = [Cell(f"{NAMES[key]}\n{unit.symbol}", numeric=True) for key, unit in units.items()]
        lines = []
        for point in self._points:
            tone: Tone = "alarm" if point.odd else "plain" if point.counts else "muted"
            shown = {key: f"{units[key].shown(value):.5g}" for key, value in point.values.items()}
            values = [Cell(shown.get(key, ""), tone, numeric=True) for key in keys]
            name = Cell(point.name, tone, point.path)
            lines.append([name, Cell(point.when, tone), *values, Cell(point.remark, tone)])
        self.points.clearSelection()
        self.points.fill(["Point\n", "When\n", *headers, "Remark\n"], lines)
        self._offer_rejection()

    def _chosen_point(self) -> RowPoint | None:
        chosen = [self._points[n] for n in self.points.chosen() if n < len(self._points)]
        return chosen[0] if len(chosen) == 1 and chosen[0].rejectable else None

    def _offer_rejection(self) -> None:
        for part in (self.reason, self.reject_point):
            part.setEnabled(self._chosen_point() is not None)

    def _reject_point(self) -> None:
        point, reason, run = self._chosen_point(), self.reason.text().strip(), self._run
        if point is None or not reason:
            self.complain("Choose a point, and type why it is rejected.")
            return
        self.reason.clear()
        if run and run.path and not run.over and Path(point.path) == run.path.absolute():
            run.command(commands.Reject(point.number, reason), failed=self.complain)
        else:
            job = RejectPoint(point.path, point.number, reason)
            self._worker.submit(job, lambda _: self.read() if self.is_open else None, self.complain)

    def _run_left(self) -> None:
        """Reads the files again first, for one of them may have changed."""
        if self._run:
            self.read(self._run.rig, partial(self._go_on, self._run))
        elif self.matrix and (rig := self._their_rig(self.matrix.rig)):
            self._start_with(rig)
        else:
            ask_file(self, None, "Choose the rig file to run", RIG_FILES, self._start_with)

    def _their_rig(self, name: str) -> str | None:
        """The rig file of this name that was used last; or else the bundled rig."""
        for recent in self._preferences.words("rigs"):
            with suppress(*BAD_INPUT, OSError):
                if load_rig(recent).name == name:
                    return recent
        return name if name in bundled_rigs() and self.matrix and self.matrix.simulated else None

    def _start_with(self, rig: str | Path) -> None:
        def start(matrix: Matrix) -> None:
            plant, seed = matrix.plant or (None, 0)
            simulate = matrix.simulated and not loaded.simulated
            request = RunRequest(
                str(rig),
                simulate,
                _SIMULATED_SPEED if simulate else 1.0,
                seed,
                plan=[dict(each.target) for each in matrix.rows],
                plant=plant,
                done=matrix.numbers("done"),
                deciding=matrix.numbers("disagree"),
            )
            present(self._start)(request)
            self.accept()

        try:
            loaded = load_rig(rig)
        except BAD_INPUT as error:
            self.complain(str(error))
        else:
            self.read(loaded, start)

    def _go_on(self, run: RunView, matrix: Matrix) -> None:
        rows = [each.target for each in matrix.rows]
        command = commands.StartPlan(rows, matrix.numbers("done"), matrix.numbers("disagree"))
        run.command(command, lambda _: self.accept() if self.is_open else None, self.complain)
