"""The main window, the same for a live run, a simulation and a replay."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Protocol

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QMainWindow, QProgressBar, QSplitter, QTabWidget, QWidget

from daq.remote import commands
from gui.dialogs.arm import ask_to_arm
from gui.dialogs.asking import Answers, ask
from gui.model.live import LiveRun
from gui.model.replay import ReplayRun
from gui.model.run_view import RunView
from gui.panels.control import Control
from gui.panels.header import AlarmStrip, Header
from gui.panels.large_tiles import LargeTiles
from gui.panels.next_step import NextStep
from gui.panels.notice import Notice
from gui.panels.overview import Overview
from gui.panels.plan import Plan
from gui.panels.playback import PlaybackBar
from gui.panels.practice import Practice
from gui.panels.records import AlarmTable, Channels, Events, Instruments, Points
from gui.panels.steadiness import SteadinessBanner
from gui.panels.tiles import Tiles
from gui.panels.trends import Trends
from gui.plots.against_quality import AgainstQuality
from gui.plots.along_tube import AlongTube
from gui.plots.budget import Budget
from gui.plots.flow_map import FlowMapPlot
from gui.plots.loop import LoopDiagram
from gui.sounds import Sounds
from gui.theme import MARKS, Tone
from gui.widgets.basic import (
    ElidedText,
    Text,
    button,
    column,
    panel,
    present,
    resize_on_screen,
    row,
    scrolled,
    timer,
)

FRAME = 200  # milliseconds
MESSAGE_TIME = 20_000

Pane = Literal["trend", "plots", "tables"]
PANE_KEYS: dict[Pane, str] = {"trend": "Ctrl+1", "plots": "Ctrl+2", "tables": "Ctrl+3"}


class Panel(Protocol):
    def refresh(self) -> None: ...
    def isVisible(self) -> bool: ...


class MainWindow(QMainWindow):
    closed = pyqtSignal(arguments=[])
    stayed = pyqtSignal(arguments=[])  # a request to close was called off

    def __init__(self, run: RunView) -> None:
        super().__init__()
        self.run = run
        self.remembers = True  # its layout, on closing
        self._leaving = False
        self._asking = False
        self._given_up = ""  # the writing that need not hold the window open
        self.header, self.strip, self.tiles = Header(run), AlarmStrip(run), Tiles(run)
        self.banner, self.trends = SteadinessBanner(run), Trends(run)
        self.next_step, self.sounds = NextStep(run, self.show_large_tiles), Sounds(run)
        self.large_tiles: LargeTiles | None = None
        self.work, self.plots, self.tables = QTabWidget(), QTabWidget(), QTabWidget()
        self.panels: dict[str, Panel] = {}
        hint = "First shows what each will be set to."
        self.arm = button("Arm the outputs…", lambda: ask_to_arm(self, run), kind="primary", hint=hint)
        self.transport = PlaybackBar(run, self.trends) if isinstance(run, ReplayRun) else None
        self.enlarged: Pane | None = None
        self._lay_out()
        self._add_status_bar()
        self._add_panels()
        run.said.connect(self.say)
        run.accepted.connect(self._clear_refusal)
        run.described.connect(self._add_panels)
        run.preferences.changed.connect(self._restyle)
        self._timer = timer(self, FRAME, self.refresh)
        resize_on_screen(self, 1600, 1000)
        self.restoreGeometry(run.preferences.layout("window"))
        for name, splitter in self._splitters.items():
            splitter.restoreState(run.preferences.layout(name))
        self.refresh()

    def _lay_out(self) -> None:
        trends = panel(column(self.trends, margin=1), "card")
        across = _splitter(Qt.Orientation.Horizontal, (trends, 56), (self.plots, 44))
        down = _splitter(Qt.Orientation.Vertical, (across, 70), (self.tables, 30))
        self._controls = panel(column(self.arm, self.work))
        whole = _splitter(Qt.Orientation.Horizontal, (self._controls, 0), (down, 100))
        self._controls.setMinimumWidth(300)
        self._splitters = {"across": across, "down": down} | ({"whole": whole} if self.run.live else {})
        parts = [self.header, self.strip, self.tiles, self.banner, self.next_step, whole]
        parts += filter(None, [self.transport])
        self.setCentralWidget(panel(column(*parts, margin=(6, 4, 6, 0), grow=whole)))
        self._controls.setVisible(self.run.live)
        self.next_step.setVisible(self.run.live)
        self.arm.hide()
        self.notice = Notice(present(self.centralWidget()), over=down)
        self._panes: dict[Pane, QWidget] = {"trend": trends, "plots": self.plots, "tables": self.tables}
        self.enlargers = {
            name: button("", partial(self.enlarge, name), kind="corner") for name in self._panes
        }
        self.trends.bar.addWidget(self.enlargers["trend"])
        self.plots.setCornerWidget(self.enlargers["plots"])
        self._table_tools = row(self.enlargers["tables"])
        self.tables.setCornerWidget(panel(self._table_tools))
        self.tables.currentChanged.connect(self._show_panes)
        # Whatever a panel asks for, the window must fit a laptop's screen with the alarm strip showing.
        for part, height in ((self.work, 150), (trends, 140), (self.plots, 140), (self.tables, 80)):
            part.setMinimumHeight(height)
        for part in (trends, self.plots, self.tables):
            part.setMinimumWidth(380)

    def enlarge(self, pane: Pane) -> None:
        """Gives one pane the room of all three. Asked again, it gives the room back."""
        if pane != "tables" or self.tables.count():
            self.enlarged = None if pane == self.enlarged else pane
            self._show_panes()
            self.refresh()

    def _show_panes(self) -> None:
        for name, pane in self._panes.items():
            pane.setVisible(self.enlarged in (None, name) and (name != "tables" or self.tables.count() > 0))
            mark, does = ("↙", "Show the other panes again") if name == self.enlarged else ("↗", "Enlarge")
            self.enlargers[name].setText(mark)
            self.enlargers[name].setToolTip(f"{does} ({PANE_KEYS[name]})")
            self.enlargers[name].setAccessibleName(f"{does}: {name}")
        if isinstance(points := self.panels.get("Points"), Points):
            if points.tools.parent() is None:
                self._table_tools.insertWidget(0, points.tools)
            points.tools.setVisible(self.tables.currentWidget() is points)
        self._splitters["across"].setVisible(self.enlarged != "tables")

    def _add_status_bar(self) -> None:
        self.message, self._doing = ElidedText(kind="heading"), Text(tone="muted")
        self._progress = QProgressBar()
        self._progress.setFixedSize(160, 12)
        self._progress.setTextVisible(False)
        bar = present(self.statusBar())
        bar.setContentsMargins(6, 0, 0, 0)
        bar.addWidget(self.message, 1)
        bar.addPermanentWidget(self._doing)
        bar.addPermanentWidget(self._progress)
        self._message_timer = timer(self, MESSAGE_TIME, self.message.clear, once=True)

    def _add_panels(self) -> None:
        """Adds the panels that the run has a use for. Its rig and simulator are known once it is open."""
        run, go_to = self.run, self.transport.go_to if self.transport else None
        wanted: list[tuple[QTabWidget, str, Callable[[], Any]]] = []
        if isinstance(run, LiveRun):
            wanted += [(self.work, "Control", lambda: Control(run))]
            wanted += [(self.work, "Plan", lambda: Plan(run))]
            if (hello := run.hello) and hello.simulator:
                wanted += [(self.work, "Simulator", lambda: Practice(run, hello.faults))]
        profiled = run.rig is not None and run.rig.arrangement.has_profile
        if profiled:
            wanted += [(self.plots, "Along", lambda: AlongTube(run))]
        if run.rig and (run.rig.arrangement.inlet.phase or run.sections > 1 or profiled):  # may be two-phase
            wanted += [
                (self.plots, "h against x", lambda: AgainstQuality(run, "h")),
                (self.plots, "dp/dz", lambda: AgainstQuality(run, "dpdz_friction")),
                (self.plots, "Flow map", lambda: FlowMapPlot(run)),
            ]
        if run.rig:
            wanted += [
                (self.plots, "Loop", lambda: LoopDiagram(run)),
                (self.plots, "Uncertainty", lambda: Budget(run)),
                (self.tables, "Points", lambda: Points(run, go_to)),
                (self.tables, "Channels", lambda: Channels(run, self.trends.toggle)),
                (self.tables, "Events and notes", lambda: Events(run, go_to)),
                (self.tables, "Alarms and checks", lambda: AlarmTable(run)),
            ]
        elif run.series:
            wanted += [(self.plots, "Every channel", lambda: Overview(run, self.trends))]
        if run.live:
            wanted += [(self.tables, "Instruments", lambda: Instruments(run))]
        for tabs, title, make in wanted:
            if title not in self.panels:
                made = self.panels[title] = make()
                tabs.addTab(
                    scrolled(made) if isinstance(made, Control | Overview | Practice) else made, title
                )
        self._show_panes()
        self.setWindowTitle(" – ".join([*(each.name for each in (run.path, run.rig) if each), "Dewline"]))
        self.trends.restyle()

    def show_panel(self, title: str) -> Panel:
        shown = self.panels[title]
        for tabs in (self.work, self.plots, self.tables):
            for index in range(tabs.count()):
                if tabs.tabText(index).startswith(title):
                    tabs.setCurrentIndex(index)
        shown.refresh()
        return shown

    def show_large_tiles(self) -> None:
        self.large_tiles = self.large_tiles or LargeTiles(self, self.run)
        self.large_tiles.fill_screen()

    def say(self, message: str, tone: Tone = "plain") -> None:
        self.message.say(f"{MARKS[tone]} {message}".strip(), tone)
        self._message_timer.start()
        if tone == "alarm":
            self.notice.say(f"{MARKS[tone]} {message}")

    def _clear_refusal(self) -> None:
        self.notice.hide()
        if self.message.property("tone") == "alarm":
            self.message.say("")

    def _restyle(self) -> None:
        self.trends.restyle()
        self.refresh()

    def refresh(self) -> None:
        run = self.run
        run.tick()
        self.tiles.channels = self.trends.chosen
        for part in (self.strip, self.header, self.tiles, self.banner, self.trends, self.transport):
            if part is not None:
                part.refresh()
        self.sounds.refresh()
        for each in (self.next_step, self.large_tiles, *self.panels.values()):
            if each is not None and each.isVisible():
                each.refresh()
        self.notice.place()
        self.arm.setVisible(run.state == "disarmed" and not run.trouble)
        if isinstance(alarms := self.panels.get("Alarms and checks"), AlarmTable):
            count = len(alarms.lines())
            title = "Alarms and checks" + (f" ({count})" if count else "")
            self.tables.setTabText(self.tables.indexOf(alarms), title)
        doing, share = next(iter(run.busy.items()), ("", 0.0))
        self._doing.setText(doing)
        self._progress.setVisible(bool(doing))
        self._progress.setRange(0, 0 if math.isnan(share) else 100)
        self._progress.setValue(0 if math.isnan(share) else round(100 * share))

    def leave(self) -> None:
        """Closes without asking. An engine goes on running."""
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        run = self.run
        writing = next((title for title in run.busy if title.startswith("Writing ")), "")
        if writing not in ("", self._given_up) and not self._leaving:
            present(event).ignore()
            self._ask_about_writing(writing)
            return
        if isinstance(run, LiveRun) and not run.over and not self._leaving:
            present(event).ignore()
            self._ask_about_the_run(run)
            return
        if not self._timer.isActive():
            return
        self._timer.stop()
        if self.large_tiles:
            self.large_tiles.close()
        if self.remembers:
            self.enlarged = None
            self._show_panes()
            run.preferences.settings.setValue("window", self.saveGeometry())
            for name, splitter in self._splitters.items():
                run.preferences.settings.setValue(name, splitter.saveState())
        run.preferences.changed.disconnect(self._restyle)
        run.close()
        self.closed.emit()

    def _ask_about_writing(self, title: str) -> None:
        def give_up() -> None:
            self._given_up = title
            self.close()

        question = f"{title} is not finished. If this window closes first, you get no file."
        self._ask_to_close(question, {"Close anyway": give_up})

    def _ask_about_the_run(self, run: LiveRun) -> None:
        def stop() -> None:
            run.busy["Making the rig safe"] = math.nan
            run.ended.connect(ended)
            run.command(commands.Stop())

        def ended() -> None:
            if run.safe and not run.left_to_do:
                QTimer.singleShot(0, self.leave)
            else:
                run.busy.clear()
                self.stayed.emit()

        question = (
            "The run is still going. Stop it safely, or leave it running? If it is left, any heat "
            "and any plan go on. To come back, use Attach on the start screen, or run “dewline attach”."
        )
        self._ask_to_close(question, {"Stop safely": stop, "Leave it running": self.leave})

    def _ask_to_close(self, question: str, answers: Answers) -> None:
        if self._asking:
            return
        self._asking = True
        dialog = ask(self, self.run, "Close", question, answers)
        dialog.finished.connect(lambda: setattr(self, "_asking", False))
        dialog.rejected.connect(self.stayed)


def _splitter(orientation: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(6)
    splitter.setChildrenCollapsible(False)
    for index, (widget, share) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, int(share > 0))
    splitter.setSizes([max(20 * share, 1) for _, share in parts])
    return splitter
