"""Opens the console, and moves between its start screen and its main window."""

from __future__ import annotations

import contextlib
import ctypes
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QEventLoop, QObject, QSettings, QTimer, pyqtSignal, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication, QDialog

from daq.errors import InputError
from daq.home import home_folder
from daq.logger_files.options import ReadOptions
from daq.remote.client import EngineClient
from daq.remote.launch import RunRequest
from daq.rig import Rig, load_rig
from daq.session.access import is_session
from gui.exceptions import ExceptionHook
from gui.icon import window_icon
from gui.menus import add_help_menu, add_menus
from gui.model.given_criteria import GivenCriteria
from gui.model.live import LiveRun, engine_rig
from gui.model.preferences import Preferences
from gui.model.replay import ReplayRequest, ReplayRun
from gui.model.run_view import RunView
from gui.start import Check, StartScreen
from gui.widgets.basic import present, timer
from gui.window import MainWindow

Launch = Callable[[RunRequest], EngineClient]
SCREENSHOT = (1600, 900)
_HARMLESS = (
    *("propagateSizeHints", "Cannot find font directory"),  # from the offscreen platform
    *("Using Qt multimedia", "pipewire-0.3", "va-x11"),  # before the first sound, of libraries it can spare
)

_applications: list[QApplication] = []  # Qt's lives only as long as a reference to it


class Console(QObject):
    """Shows one window at a time."""

    finished = pyqtSignal(arguments=[])

    def __init__(self, preferences: Preferences, launch: Launch, check: Check) -> None:
        super().__init__()
        self.preferences, self._launch, self._check = preferences, launch, check
        self.window: MainWindow | None = None
        self.start_screen: StartScreen | None = None
        self.refusal: str | None = None  # of what the command line asked for
        self.unsafe = False
        self._after: Callable[[], None] | None = None  # once the main window has closed
        self._chosen_here = False
        self._previews: list[QDialog] = []

    def show_start_screen(self) -> None:
        if self.window:
            self._close_then(self.show_start_screen)
            return
        if self.start_screen is None:
            self.start_screen = StartScreen(
                self.preferences, self._check, self.start, self.attach, self.open_file
            )
            add_help_menu(self.start_screen, None, self.preferences)
            self.start_screen.closed.connect(self._close_previews)
            self.start_screen.closed.connect(self.finished)
        self._chosen_here = True
        self.start_screen.show()

    def start(self, request: RunRequest) -> None:
        run = LiveRun(self.preferences, load_rig(request.rig))
        self.preferences.add_recent("rigs", str(run.rig.path.absolute()) if run.rig.path else request.rig)
        run.simulated = request.simulate
        self._show(run)
        if request.plan and self.window:
            self.window.show_panel("Plan")
        run.start(partial(self._launch, request))

    def attach(self, client: EngineClient) -> None:
        run = LiveRun(self.preferences, engine_rig(client.hello))
        run.attach(client)
        self._show(run)

    def open_file(self, request: ReplayRequest, refusal: str = "") -> None:
        """Replays a session at once. Of a logger file, it first shows how it is read."""
        if is_session(request.path):
            self._replay_instead(request)
            return
        from gui.dialogs.logger_file import LoggerFile  # the readers are slow to load

        parent = present(self.window or self.start_screen)
        dialog = LoggerFile(parent, self.preferences, request, self._replay_instead, refusal)
        self._previews.append(dialog)
        dialog.finished.connect(lambda: self._previews.remove(dialog))
        if self.start_screen:
            dialog.saved.connect(self.start_screen.list_rigs)

    def replay(self, request: ReplayRequest) -> None:
        run = ReplayRun(self.preferences, request)
        self._show(run, None if is_session(request.path) else partial(self.open_file, request))

    def _replay_instead(self, request: ReplayRequest) -> None:
        self._chosen_here = True
        if self.window:
            self._close_then(partial(self.replay, request))
        else:
            self.replay(request)

    def _close_previews(self) -> None:
        for dialog in list(self._previews):
            dialog.done(0)

    def show_error(self, message: str) -> None:
        if self.window:
            self.window.strip.show_error(message)
        elif self.start_screen:
            self.start_screen.complain(message)

    def leave(self) -> None:
        self._after = None
        if self.window:
            self.window.leave()
        else:
            self.finished.emit()

    def _show(self, run: RunView, preview: Callable[[], None] | None = None) -> None:
        self._close_previews()
        window = self.window = MainWindow(run)
        add_menus(window, self.show_start_screen, self._open_recording, preview)
        run.refused.connect(self._refused)
        window.closed.connect(self._closed)
        window.stayed.connect(lambda: setattr(self, "_after", None))
        window.show()
        if self.start_screen:
            self.start_screen.hide()

    def _open_recording(self, path: Path) -> None:
        run = self.window.run if self.window else None
        if run and run.live and not run.over:
            # In a process of its own, where loading CoolProp cannot freeze this run's Safe stop.
            command = [sys.executable, "-P", "-m", "dewline", "replay", "--preview", str(path.absolute())]
            threading.Thread(target=_replay_apart, args=(command, run), daemon=True).start()
            run.said.emit(f"Opening {path.name} in another window…", "plain")
        else:
            request = ReplayRequest(path, None, ReadOptions())
            if isinstance(run, ReplayRun) and not (is_session(run.request.path) or is_session(path)):
                request = replace(request, rig=run.request.rig, saved_rig=run.request.saved_rig)
            self.open_file(request)

    def _close_then(self, after: Callable[[], None]) -> None:
        self._after = after
        if self.window:
            self.window.close()

    def _closed(self) -> None:
        self._close_previews()
        window, after, self.window, self._after = self.window, self._after, None, None
        if window:
            self.unsafe = window.run.over and not window.run.safe
            window.deleteLater()
        (after or self.finished.emit)()

    def _refused(self, message: str) -> None:
        if self._chosen_here:
            run = self.window.run if self.window else None
            self.show_start_screen()
            if isinstance(run, ReplayRun) and not is_session(run.request.path):
                self.open_file(run.request, message)
            else:
                self.show_error(message)
        else:
            self.refusal = message
            self.leave()


def _replay_apart(command: list[str], run: RunView) -> None:
    ended = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
    )
    if ended.returncode and ended.stderr.strip():
        run.complain(ended.stderr.strip().splitlines()[-1])


def run_console(
    *, launch: Launch, check: Check, request: RunRequest | None = None, client: EngineClient | None = None
) -> int:
    """Start the run that is requested, or attach to the client's, or else show the start screen."""
    console = Console(_preferences(), launch, check)
    if request:
        return _serve(console, partial(console.start, request))
    return _serve(console, partial(console.attach, client) if client else console.show_start_screen)


def run_replay(
    path: Path,
    rig: Rig | None,
    options: ReadOptions,
    screenshot: Path | None = None,
    watch: GivenCriteria | None = None,
    *,
    launch: Launch,
    check: Check,
    preview: bool = False,
) -> int:
    """Opens a replay. With `screenshot`, it saves a picture of the window at the file's end and returns.

    With `preview`, a logger file is opened as from the start screen.
    """
    console = Console(_preferences(), launch, check)

    def begin() -> None:
        request = ReplayRequest(path, rig, options, watch)
        if preview and not screenshot and not is_session(path):
            console.show_start_screen()
            console.open_file(request)
            return
        console.replay(request)
        if screenshot:
            _photograph(console, screenshot)

    return _serve(console, begin)


def _photograph(console: Console, path: Path) -> None:
    window = console.window
    assert window
    window.remembers = False
    window.resize(*SCREENSHOT)
    run, calm = window.run, 0

    def poll() -> None:
        nonlocal calm
        window.refresh()
        calm = calm + 1 if run.scan and not run.busy and run.plot_worker.idle else 0
        if calm == 3:
            if not window.grab().save(str(path), "PNG"):
                console.refusal = f"{path}: cannot be written; choose another place"
            console.leave()

    timer(window, 50, poll)


def _preferences() -> Preferences:
    if QApplication.instance() is None:
        qInstallMessageHandler(_print_message)
        if sys.platform == "win32":  # or else the taskbar shows Python's icon
            ctypes.WinDLL("shell32").SetCurrentProcessExplicitAppUserModelID("Dewline.Console")
        application = QApplication(["dewline"])
        application.setWindowIcon(window_icon())
        application.setStyle("Fusion")
        application.setQuitOnLastWindowClosed(False)
        _applications.append(application)
    return Preferences(QSettings(str(home_folder("console") / "settings.ini"), QSettings.Format.IniFormat))


def _print_message(kind: object, context: object, message: str | None) -> None:
    if not any(words in str(message) for words in _HARMLESS):
        print(message, file=sys.stderr)


def _serve(console: Console, begin: Callable[[], None]) -> int:
    loop, hook = QEventLoop(), ExceptionHook(home_folder("console") / "errors.log")
    console.finished.connect(loop.quit)
    hook.raised.connect(console.show_error)
    with hook.installed(), _leaving_on_signals(console):
        begin()
        loop.exec()
    console.preferences.settings.sync()
    if console.refusal:
        raise InputError(console.refusal)
    return int(console.unsafe)


@contextlib.contextmanager
def _leaving_on_signals(console: Console) -> Iterator[None]:
    """Closes the window on a signal. An engine that it started gets the same signal, and stops safely."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {each: signal.signal(each, lambda *_: QTimer.singleShot(0, console.leave)) for each in numbers}
    pulse = timer(console, 250, lambda: None)  # Python sees a signal only while it runs
    try:
        yield
    finally:
        pulse.stop()
        for number, handler in before.items():
            signal.signal(number, handler)
