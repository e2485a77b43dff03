"""What a reader of the guide does: types commands, presses buttons, waits and looks."""

from __future__ import annotations

import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from PIL import Image
from PyQt6.QtCore import QEventLoop, QPoint, QRect, QSettings, QTimer
from PyQt6.QtGui import QAction, QImage, QRegion
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QLineEdit, QPushButton, QWidget

from daq.remote import commands
from daq.remote.launch import RunRequest, start_engine
from dewline.connections import check_rig
from gui.app import Console
from gui.model.preferences import Preferences
from gui.model.run_view import RunView
from gui.widgets.basic import present
from gui.window import MainWindow

Shown = TypeVar("Shown", bound=QWidget)

DOCS = Path(__file__).resolve().parents[1]
LARGEST = 120_000  # bytes in a picture
_MARGIN = 3  # pixels round a part
_TIMEOUT = 1800.0  # seconds, for a whole plan on a busy machine


def dewline(line: str) -> None:
    """Runs a command in the current folder, and shows what it prints."""
    print(f"$ dewline {line}", flush=True)
    subprocess.run([sys.executable, "-m", "dewline", *shlex.split(line)], check=True)


def new_console() -> Console:
    return Console(
        Preferences(QSettings("settings.ini", QSettings.Format.IniFormat)), start_engine, check_rig
    )


@contextmanager
def running(request: RunRequest) -> Iterator[MainWindow]:
    """Opens the console on a simulated run, and ends the run afterwards."""
    console = new_console()
    console.start(request)
    window = present(console.window)
    window.remembers = False
    try:
        until(lambda: window.run.state == "armed" or console.refusal)
        if console.refusal:
            raise RuntimeError(console.refusal)
        yield window
    finally:
        window.run.command(commands.Stop())
        until(lambda: window.run.over)
        console.leave()


def find(window: QWidget, kind: type[Shown]) -> Shown:
    until(lambda: any(each.isVisible() for each in window.findChildren(kind)))
    return next(each for each in window.findChildren(kind) if each.isVisible())


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + _TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the window never showed what the guide says")
        _pause(100)


def _pause(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait(run: RunView, seconds: float) -> None:
    """In the run's own time."""
    then = run.t + seconds
    until(lambda: run.t >= then)


def press(parent: QWidget, text: str) -> None:
    (found,) = [each for each in parent.findChildren(QPushButton) if each.text() == text and each.isVisible()]
    until(found.isEnabled)
    found.click()


def choose(window: QWidget, text: str) -> None:
    """Chooses a line of a menu."""
    (action,) = [each for each in window.findChildren(QAction) if each.text().replace("&", "") == text]
    action.trigger()


def type_in(box: QLineEdit, text: str) -> None:
    """Replaces what the box holds, and presses Enter."""
    box.selectAll()
    QTest.keyClicks(box, text + "\r")  # type: ignore[call-arg, arg-type]  # PyQt's stub wants a self


def photograph(name: str, window: QWidget, size: tuple[int, int], *parts: QWidget, zoom: float = 1) -> None:
    """Saves the window, or the rectangle that holds these parts of it.

    The Help window shrinks a wide picture, so choose the least width at which it looks right.
    """
    window.setFixedSize(*size)
    _pause(2000)  # for its layout and its next frame
    area = QRect()
    for part in parts or (window,):
        area |= QRect(part.mapTo(window, QPoint()), part.size())
        for label in part.findChildren(QLabel):
            if label.isVisible() and Path.cwd().name in label.text():
                raise RuntimeError(f"{name} would show a path of this computer: {label.text()}")
    area = area.adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN) & window.rect()
    image = QImage(area.size() * zoom, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(zoom)
    window.render(image, QPoint(), QRegion(area))
    save(name, image)


def save(name: str, image: QImage) -> None:
    path = DOCS / f"{name}.png"
    image.save(str(path))
    with Image.open(path) as full:
        small = full.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
    if (size := path.stat().st_size) > LARGEST:
        raise RuntimeError(f"{path.name} has {size:,} bytes; show less in it")
    print(f"Wrote {path.name}: {small.width}×{small.height}, {size // 1000} kB", flush=True)
