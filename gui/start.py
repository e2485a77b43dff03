"""The start screen: choose a rig, a simulation or a recording."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QShowEvent
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QListWidgetItem, QMainWindow, QPushButton

from configs import DEMO_RIGS
from daq.drafting.questions import NEW_RIG
from daq.engine.connection_check import ConnectionReport
from daq.errors import BAD_INPUT, InputError
from daq.logger_files.options import ReadOptions
from daq.notices.settings import load_settings
from daq.remote.client import Endpoint, EngineClient, running_engines
from daq.remote.launch import LONGEST_NAME, RunRequest
from daq.rig import Rig, bundled_rigs, load_rig
from daq.rig.loading import read_text
from gui.dialogs.asking import RIG_FILES, ask_file
from gui.dialogs.campaign import open_campaign
from gui.dialogs.handing_over import ask_for_report, ask_to_export_points
from gui.dialogs.notices import Notices
from gui.dialogs.plan_editor import open_forecast
from gui.dialogs.rig_editor import RigEditor
from gui.menus import add_action, add_preference_choices
from gui.model.background import Background
from gui.model.preferences import Preferences
from gui.model.replay import ReplayRequest
from gui.session_list import SessionList
from gui.widgets.basic import Text, button, column, drop_down, panel, present, resize_on_screen, row, tip
from gui.widgets.drops import FileDrops
from gui.widgets.table import Cell, TextTable

Check = Callable[[Rig, bool], ConnectionReport]  # with emulated instruments if the flag is set
_VALUE = Qt.ItemDataRole.UserRole
_PRACTICE_SPEED = 10.0
_PLANTS = {"As the rig file says": None, "Ideal": "ideal", "Ordinary": "ordinary", "Rough": "rough"}
_ABOUT_PLANTS = (
    "Ideal: no dead time, ripple or bias, and little noise.\n"
    "Ordinary: a usual lab's hoses, baths and sensors.\n"
    "Rough: long hoses, baths that ripple by ±0.1 K, and noisy sensors."
)


class StartScreen(QMainWindow):
    closed = pyqtSignal(arguments=[])

    def __init__(
        self,
        preferences: Preferences,
        check: Check,
        start: Callable[[RunRequest], None],
        attach: Callable[[EngineClient], None],
        replay: Callable[[ReplayRequest], None],
    ) -> None:
        super().__init__()
        self._preferences, self._check = preferences, check
        self._start, self._attach, self._replay = start, attach, replay
        self._background = Background()
        self.rigs, self.sessions, self.engines = QListWidget(), SessionList(preferences), QListWidget()
        self.operator = QLineEdit(next(iter(preferences.words("operator")), ""))
        self.operator.setPlaceholderText("Your name, for the session")
        self.operator.setMaxLength(LONGEST_NAME)
        self.notices = button("Notices…", self._set_up_notices, hint="Messages for when nobody is at the rig")
        self.about, self.message = Text(tone="muted", wrap=True), Text(wrap=True)
        self.report = TextTable(
            preferences, "Check connections asks each instrument who it is.\nIt changes no output."
        )
        self.with_rig = QCheckBox("Reduce with the chosen rig")
        self.with_rig.setToolTip("For a logger file, or to see a session under a corrected rig file")
        self.resume = QCheckBox("Run or Simulate continues this session")
        self.resume.setToolTip("After a crash or a night off; its plan goes on from where it was")
        self.plant = drop_down(_PLANTS)
        self.plant.setToolTip(tip(_ABOUT_PLANTS))
        self.run = self._button("Run", partial(self._run, simulate=False), "primary")
        self.simulate = self._button("Simulate", partial(self._run, simulate=True), "primary")
        self.check = self._button("Check connections", self._check_connections)
        self.new = self._button("New rig…", partial(self._open_editor, NEW_RIG, None))
        self.edit = self._button("Edit…", self._edit)
        self.forecast = self._button("Good enough?…", self._forecast)
        self.replay = self._button("Replay", self._replay_chosen, "primary")
        self.campaign = self._button("Campaign…", self._open_campaign)
        self.write_report = self._button("Report…", self._ask_for_report)
        self.export = self._button("Export points…", self._ask_to_export)
        self.attach = self._button("Attach", self._attach_chosen, "primary")
        self.rigs.currentItemChanged.connect(self._describe)
        self.sessions.table.activated.connect(self.replay.click)
        self.sessions.changed.connect(self._offer_actions)
        self.engines.itemActivated.connect(self.attach.click)
        self._lay_out()
        FileDrops(self, self._take_dropped)
        bar = present(self.menuBar())
        file = present(bar.addMenu("&File"))
        add_action(file, "&Notices…", self.notices.click)
        add_action(file, "&Quit", self.close, "Ctrl+Q")
        add_preference_choices(present(bar.addMenu("&View")), preferences)
        self.setWindowTitle("Dewline")
        resize_on_screen(self, 1350, 720)

    def _lay_out(self) -> None:
        open_rig = button("Open…", lambda: ask_file(self, None, "Open a rig", RIG_FILES, self._add_rig))
        open_file = button(
            "Open a file…",
            lambda: ask_file(self, None, "Open a recording", "All files (*)", self._open),
            hint="Any session or logger file. You can also drop it on this window",
        )
        buttons = row(self.check, self.forecast, None, self.simulate, self.run)
        heading = Text("Run or simulate a rig", kind="title")
        editing = row(self.new, open_rig, self.edit, None)
        who, plant = Text("Operator", tone="muted"), Text("Simulated plant", tone="muted")
        choices = row(who, self.operator, grow=self.operator), row(plant, self.plant, grow=self.plant)
        who.setMinimumWidth(plant.sizeHint().width())
        rigs = column(heading, self.rigs, self.about, editing, *choices, buttons, self.report, margin=12)
        rigs.setStretchFactor(self.rigs, 1)
        rigs.setStretchFactor(self.report, 1)
        files = column(
            Text("Sessions", kind="title"),
            self.sessions,
            row(self.with_rig, self.resume, None),
            row(open_file, None, self.campaign, self.write_report, self.export, self.replay),
            margin=12,
            grow=self.sessions,
        )
        self.engines.setMaximumHeight(56)
        running = row(
            Text("Running now", kind="title"), self.engines, self.attach, margin=12, grow=self.engines
        )
        self._running = panel(running, "card")
        recordings = panel(files, "card")
        cards = self._cards = row(panel(rigs, "card"), column(self._running, recordings, grow=recordings))
        cards.setStretch(1, 2)
        title = row(
            Text("Dewline", kind="headline", tone="accent"),
            Text("In-tube condensation, from instrument to report", tone="muted"),
            None,
            self.notices,
        )
        title.setSpacing(14)
        self.setCentralWidget(panel(column(title, cards, self.message, margin=18, grow=cards)))
        for each in (self.rigs, self.engines):
            each.setSpacing(3)
            each.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def _button(self, text: str, action: Callable[[], None], kind: str = "") -> QPushButton:
        def attempt() -> None:
            self.message.clear()
            try:
                action()
            except BAD_INPUT as error:
                self.complain(str(error))

        return button(text, attempt, kind=kind)

    def complain(self, message: str) -> None:
        self.message.say(f"✖ {message}", "alarm")

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and event.spontaneous():
            return
        self.list_rigs()
        self._engines: list[Endpoint] = running_engines()
        _fill(self.engines, {each.session: f"{each.rig} (process {each.pid})" for each in self._engines})
        self._running.setVisible(bool(self._engines))
        self.resume.setChecked(False)
        self._name_notices()

    def _offer_actions(self) -> None:
        chosen = self.sessions.chosen
        self.replay.setEnabled(len(chosen) == 1)
        self.resume.setEnabled(len(chosen) == 1 or self.resume.isChecked())
        for action in (self.campaign, self.write_report, self.export):
            action.setEnabled(bool(chosen))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and (editor := next((each for each in self.findChildren(RigEditor) if each.unsaved), None)):
            event.ignore()
            editor.reject()
            return
        self._background.close()
        self.closed.emit()

    def list_rigs(self) -> None:
        """Lists the rigs, and selects the one that was last run or opened."""
        recent, names = self._preferences.words("rigs"), self._preferences.rigs()
        _fill(self.rigs, names)
        last = next((name for name in recent if name in names), DEMO_RIGS[0])
        self.rigs.setCurrentRow(list(names).index(last))

    def _add_rig(self, path: Path) -> None:
        self._preferences.add_recent("rigs", str(path.absolute()))
        self.list_rigs()

    @property
    def _name(self) -> str:
        return str(present(self.rigs.currentItem()).data(_VALUE))

    def _describe(self) -> None:
        if self.rigs.currentItem() is None:
            return
        self.report.fill([], [])
        self._cards.setStretch(0, 1)
        for action in (self.run, self.simulate, self.check):
            action.setEnabled(False)
        try:
            rig = load_rig(self._name)
        except BAD_INPUT as error:
            self.about.say(f"✖ {error}", "alarm")
            return
        parts = [rig.description, f"{len(rig.instruments)} instruments", f"{len(rig.channels)} channels"]
        hint = "\nIts addresses are placeholders: simulate it, or edit it into your own."
        self.about.say(" · ".join(filter(None, parts)) + (hint if rig.placeholders else ""), "muted")
        self.run.setEnabled(not rig.placeholders)
        self.simulate.setEnabled(True)
        self.check.setEnabled(True)

    def _run(self, simulate: bool) -> None:
        resume, chosen = self.resume.isChecked(), self.sessions.chosen
        if resume and len(chosen) != 1:
            raise InputError("Choose the one session that is to be continued.")
        speed, session = _PRACTICE_SPEED if simulate else 1.0, str(chosen[0].path) if resume else None
        plant = self.plant.currentData() if simulate else None
        self._begin(RunRequest(self._name, simulate, speed, session=session, resume=resume, plant=plant))

    def _begin(self, request: RunRequest) -> None:
        """Starts a run, in the name of the operator that is given here."""
        if self._background.unfinished:
            raise InputError("Wait for the connection check, which has the instruments.")
        reading = [editor.live for editor in self.findChildren(RigEditor)]
        if not request.simulate and any(live.isChecked() or live.busy for live in reading):
            raise InputError("The rig editor has the instruments. Switch off its live readings first.")
        operator = " ".join("".join(it if it.isprintable() else " " for it in self.operator.text()).split())
        self._preferences.settings.setValue("operator", operator)
        self._start(replace(request, operator=operator))

    def _set_up_notices(self) -> None:
        Notices(self, None, self._preferences).finished.connect(self._name_notices)

    def _name_notices(self) -> None:
        try:
            state = "on" if load_settings().on else "off"
        except InputError:
            state = "not working"
        self.notices.setText(f"Notices are {state}…")

    def _edit(self) -> None:
        path = None if self._name in bundled_rigs() else Path(self._name)
        self._open_editor(read_text(path) if path else load_rig(self._name).text, path)

    def _forecast(self) -> None:
        open_forecast(self, self._preferences, load_rig(self._name))

    def _open_editor(self, text: str, path: Path | None) -> None:
        editor = RigEditor(self, None, text, path, self._preferences)
        editor.saved.connect(self._add_rig)
        editor.practised.connect(lambda _: self.simulate.click())

    def _check_connections(self) -> None:
        name, rig = self._name, load_rig(self._name)
        emulated = len(rig.placeholders) == len(rig.instruments)

        def show(report: ConnectionReport) -> None:
            self.check.setEnabled(True)
            if name == self._name:
                self.report.fill(["Name", "State", "What it said"], _report_rows(report))
                self._cards.setStretch(0, 2)  # to make room for it
            verdict = "● All is in order." if report.ok else "✖ Some lines need putting right."
            where = " These were SIMULATED instruments, as the rig has no addresses." * emulated
            self.message.say(f"{verdict}{where} No output was changed.", "good" if report.ok else "alarm")

        def fail(message: str) -> None:
            self.check.setEnabled(True)
            self.complain(message)

        self.check.setEnabled(False)
        self.message.say("Checking…", "muted")
        self._background.submit(partial(self._check, rig, emulated), show, fail)

    def _open(self, path: Path) -> None:
        try:
            rig = load_rig(self._name, "read") if self.with_rig.isChecked() else None
        except BAD_INPUT as error:
            self.complain(str(error))
            return
        self._replay(ReplayRequest(path, rig, ReadOptions()))

    def _take_dropped(self, path: Path) -> None:
        if path.is_dir():
            self.sessions.open_folder(path)
        else:
            (self._add_rig if path.suffix.lower() == ".toml" else self._open)(path)

    def _replay_chosen(self) -> None:
        self._open(self.sessions.chosen[0].path)

    def _chosen_sessions(self) -> list[Path]:
        """The oldest first. One that cannot be read is refused, not left out in silence."""
        chosen = sorted(self.sessions.chosen, key=lambda it: (it.day_and_time, it.path))
        if bad := next((each for each in chosen if each.points is None), None):
            why = bad.problem or "is a logger file, which needs its rig; replay it, and go on from there"
            raise InputError(f"{bad.path.name}: {why}. Leave it out of the choice.")
        return [each.path for each in chosen]

    def _open_campaign(self) -> None:
        open_campaign(self, self._preferences, self._chosen_sessions(), self._begin)

    def _ask_for_report(self) -> None:
        ask_for_report(self, self._preferences, self._chosen_sessions())

    def _ask_to_export(self) -> None:
        ask_to_export_points(self, self._preferences, self._chosen_sessions())

    def _attach_chosen(self) -> None:
        engine = self._engines[self.engines.currentRow()]
        self._background.submit(partial(EngineClient.connect, engine), self._attach, self.complain)


def _fill(listing: QListWidget, names: dict[str, str]) -> None:
    listing.clear()
    for value, text in names.items():
        item = QListWidgetItem(text, listing)
        item.setData(_VALUE, value)
        item.setToolTip(tip(value))
    listing.setCurrentRow(0)


def _report_rows(report: ConnectionReport) -> list[list[Cell | str]]:
    good, bad = Cell("● ok", "good"), Cell("✖ failed", "alarm")
    rows: list[list[Cell | str]] = [
        [line.name, good if line.ok else bad, line.detail or line.identity] for line in report.instruments
    ]
    for line in (*report.channels, *report.outputs):
        said = ""
        if math.isfinite(line.value):
            said = f"{line.value:.6g} {line.unit}, from {line.raw:.6g} {line.raw_unit}"
        rows.append([line.name, bad if line.reason else good, line.reason or line.note or said])
    return rows + [["", Cell("▲ too slow", "warning"), warning] for warning in report.warnings]
