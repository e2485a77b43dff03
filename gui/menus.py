"""The main window's menus and shortcuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QActionGroup, QShortcut
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu, QWidget

from daq.remote import commands
from gui.dialogs.adjust import Adjust, UndoAdjustment
from gui.dialogs.arm import ask_to_arm
from gui.dialogs.asking import TABLES, ask, ask_file, ask_text
from gui.dialogs.calibration import Calibrate
from gui.dialogs.campaign import open_campaign_of
from gui.dialogs.handing_over import export_run, report_on_run
from gui.dialogs.help import About, Keys, Manual
from gui.dialogs.notices import Notices
from gui.dialogs.rig_editor import RigEditor
from gui.dialogs.step_test import show_step_test
from gui.dialogs.wilson import Wilson
from gui.model.live import LiveRun
from gui.model.preferences import SYSTEMS, Preferences
from gui.model.run_view import RunView
from gui.panels.next_step import LARGE_TILES_KEY
from gui.plots.against_quality import AgainstQuality
from gui.theme import THEMES, application
from gui.widgets.basic import present
from gui.widgets.drops import FileDrops
from gui.widgets.safe_stop import SAFE_STOP_KEY
from gui.window import PANE_KEYS, MainWindow


def add_action(menu: QMenu, text: str, action: Callable[[], object], key: str = "") -> QAction:
    made = present(menu.addAction(text))
    made.setShortcut(key)
    made.triggered.connect(lambda: action())
    return made


def add_preference_choices(menu: QMenu, preferences: Preferences) -> None:
    for names, current, choose, suffix in (
        (tuple(THEMES), preferences.theme_name, preferences.set_theme, "theme"),
        (SYSTEMS, preferences.system, preferences.set_system, "units"),
    ):
        group = QActionGroup(menu)
        for name in names:
            action = add_action(menu, f"{name[0].upper()}{name[1:]} {suffix}", partial(choose, name))
            action.setCheckable(True)
            action.setChecked(name == current)
            group.addAction(action)
        menu.addSeparator()


def add_help_menu(window: QMainWindow, run: RunView | None, preferences: Preferences) -> None:
    menu = present(present(window.menuBar()).addMenu("&Help"))
    add_action(menu, "&Manual", lambda: Manual(window, run, "console.md" if run else "first-run.md"), "F1")
    add_action(menu, "&Keys", lambda: Keys(window, run, preferences))
    add_action(menu, "&About Dewline", lambda: About(window, run, preferences))


def add_menus(
    window: MainWindow,
    start_screen: Callable[[], None],
    replay: Callable[[Path], None],
    preview: Callable[[], None] | None = None,
) -> None:
    """`preview` shows again how a logger file is read."""
    run, bar = window.run, present(window.menuBar())
    file = present(bar.addMenu("&File"))
    add_action(file, "&Start screen", start_screen, "Ctrl+N")
    open_recording = partial(ask_file, window, run, "Open a recording", "All files (*)", replay)
    add_action(file, "&Open a recording…", open_recording, "Ctrl+O")
    FileDrops(window, replay)
    if preview:
        add_action(file, "Co&lumns and how they are read…", preview, "Ctrl+L")
    if run.live:
        add_action(file, "Re&play this session", lambda: replay(run.path) if run.path else None)
    file.addSeparator()
    with_rig = [
        add_action(file, "&Export the points…", partial(export_run, window, run, points=True), "Ctrl+E"),
        add_action(file, "Write a &report…", partial(_write_report, window), "Ctrl+R"),
    ]
    add_action(file, "Export the s&cans…", partial(export_run, window, run, points=False))
    file.addSeparator()
    add_action(file, "&Quit", window.close, "Ctrl+Q")
    if window.transport:
        menu = present(bar.addMenu("&Replay"))
        add_action(menu, "&Play or pause", window.transport.toggle, "Space")
        add_action(menu, "One scan &back", partial(window.transport.step, -1), ",")
        add_action(menu, "One scan &on", partial(window.transport.step, 1), ".")
        menu.addSeparator()
        add_action(menu, "&Next point", partial(window.transport.jump, True), "]")
        add_action(menu, "Pre&vious point", partial(window.transport.jump, False), "[")
        add_action(menu, "Next &event", partial(window.transport.jump, True, events=True), "Ctrl+]")
        add_action(menu, "Previous even&t", partial(window.transport.jump, False, events=True), "Ctrl+[")
        menu.addSeparator()
        with_rig.append(add_action(menu, "&Capture the span in view…", window.transport.capture_view, "F5"))
    else:
        _add_run_menu(window, present(bar.addMenu("&Run")))
    tools = present(bar.addMenu("&Tools"))
    if run.live:
        add_action(tools, "&Zero a transducer…", lambda: Adjust(window, run, "zero"))
        add_action(tools, "&Match thermometers…", lambda: Adjust(window, run, "match"))
    with_rig += [
        add_action(tools, "&Undo a zero or match…", lambda: UndoAdjustment(window, run)),
        add_action(tools, "&Calibrate sensors…", lambda: Calibrate(window, run)),
        add_action(tools, "Cam&paign…", lambda: open_campaign_of(window, run)),
        add_action(tools, "&Wilson plot…", lambda: Wilson(window, run)),
        add_action(tools, "&Result of the step test…", lambda: show_step_test(window, run)),
        add_action(
            tools, "&Edit the rig…", lambda: run.rig and RigEditor(window, run, run.rig.text, run.rig.path)
        ),
    ]
    add_action(tools, "&Notices…", lambda: Notices(window, run, run.preferences))
    view = present(bar.addMenu("&View"))
    add_preference_choices(view, run.preferences)
    lay = partial(ask_file, window, run, "A table of points", TABLES, run.lay_backdrop)
    lay_table = add_action(view, "Lay a &table of points behind…", lay)
    view.addSeparator()
    add_action(view, "&Follow the latest scan", window.trends.follow, "Ctrl+F")
    add_action(view, "&Arrange the trend…", window.trends.arrange.click)
    for pane, key in PANE_KEYS.items():
        add_action(view, f"Enlarge the {pane}", partial(window.enlarge, pane), key)
    full = Qt.WindowState.WindowFullScreen
    add_action(view, "Full &screen", lambda: window.setWindowState(window.windowState() ^ full), "F11")
    if run.live:
        add_action(view, "Large t&iles", window.show_large_tiles, LARGE_TILES_KEY)
        sounds = add_action(view, "S&ounds", lambda: window.sounds.switch(sounds.isChecked()))
        sounds.setCheckable(True)
        sounds.setChecked(window.sounds.on)
    add_help_menu(window, run, run.preferences)

    def enable() -> None:
        for action in with_rig:
            action.setEnabled(run.rig is not None)
        lay_table.setEnabled("h against x" in window.panels)

    enable()
    run.described.connect(enable)


def _add_run_menu(window: MainWindow, menu: QMenu) -> None:
    run = window.run
    stop = add_action(menu, "&Safe stop", run.safe_stop, SAFE_STOP_KEY)
    stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
    menu.addSeparator()
    add_action(menu, "&Arm the outputs…", partial(ask_to_arm, window, run))
    add_action(menu, "Ac&knowledge the alarms", partial(run.command, commands.Acknowledge()), "F8")
    add_action(menu, "&Reset a trip or stop", partial(run.command, commands.Reset()))
    menu.addSeparator()
    add_action(menu, "&Capture a point", window.banner.capture_now, "F5")

    def add_note(text: str) -> None:
        if text:
            run.command(commands.AddNote(text))

    ask_note = partial(ask_text, window, run, "Add", "A note for the session:", add_note)
    add_action(menu, "Add a &note…", ask_note, "F2")
    step = "Step each output in turn, to propose the loops' settings? You are asked before any is used."
    answers = {
        "Start": partial(run.command, commands.StartStepTest()),
        "Stop one under way": partial(run.command, commands.StopPlan()),
    }
    add_action(menu, "Step &test…", lambda: ask(window, run, "Step test", step, answers))
    if isinstance(run, LiveRun):
        run.step_tested.connect(lambda: show_step_test(window, run, unasked=True))
    menu.addSeparator()
    end = {"End the run": partial(run.command, commands.Stop())}
    question = "Make the rig safe and close the session?"
    add_action(menu, "&End the run…", lambda: ask(window, run, "End the run", question, end))

    def reach_into_modal(*_: QWidget | None) -> None:
        """Gives the stop key to the modal questions of Qt's file dialog, which would block it."""
        modal = QApplication.activeModalWidget()
        if modal and window.isVisible() and not modal.findChild(QShortcut, "safe stop"):
            shortcut = QShortcut(stop.shortcut(), modal)
            shortcut.setObjectName("safe stop")
            shortcut.activated.connect(stop.trigger)

    application().focusChanged.connect(reach_into_modal)
    window.closed.connect(lambda: application().focusChanged.disconnect(reach_into_modal))


def _write_report(window: MainWindow) -> None:
    plots = [each for each in window.panels.values() if isinstance(each, AgainstQuality)]
    report_on_run(window, window.run, [name for plot in plots for name in plot.chosen])
