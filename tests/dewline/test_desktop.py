"""Dewline with no terminal: its shortcut, its failures, and the processes that it starts."""

import configparser
import ctypes
import io
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from PIL import Image

from daq.errors import InputError
from daq.remote.launch import RunRequest, start_engine
from dewline import desktop
from dewline.shortcut import desktop_entry
from gui.model.jobs import Export, RecordingFile
from gui.model.worker import Worker
from tests.dewline.processes import until
from tests.dewline.systems import WINDOWS

ENDLESS_EXPORT = """
import time
from daq.files import replacing
from gui.model.jobs import Export, Path
def run(self, progress):
    with replacing(Path(self.path)) as draft, draft.open("w"):
        while True:
            print("a library's chatter", flush=True)
            progress("writing", 1, 2)
            time.sleep(0.05)
Export.run = run
import gui.model.jobs
gui.model.jobs.main()
"""


@pytest.fixture
def start_instead(monkeypatch):
    """Has Dewline's next process run this program in place of its module."""
    start = subprocess.Popen
    return lambda program: monkeypatch.setattr(
        subprocess, "Popen", lambda _, **how: start([sys.executable, "-c", program], **how)
    )


@pytest.mark.skipif(sys.platform == "darwin", reason="no shortcut is made on macOS")
def test_a_shortcut_names_this_python_and_an_icon(dewline, tmp_path):
    folder = tmp_path / "Büro Δ"
    assert dewline("shortcut", folder).code == dewline("shortcut", folder).code == 0
    (shortcut,) = folder.iterdir()
    icon = Path(os.environ["DEWLINE_HOME"], "console", "dewline.ico" if WINDOWS else "dewline.png")
    if WINDOWS:
        from PyQt6.QtCore import QFileInfo

        assert (
            Path(sys.executable).with_name("pythonw.exe").samefile(QFileInfo(str(shortcut)).symLinkTarget())
        )
        for text in ("-P -m dewline.desktop", str(icon)):
            assert text.encode("utf-16-le") in shortcut.read_bytes()
    else:
        entry = configparser.ConfigParser(interpolation=None)
        entry.read(shortcut, encoding="utf-8")
        assert entry["Desktop Entry"]["Exec"] == f'"{sys.executable}" "-P" "-m" "dewline.desktop"'
        assert entry["Desktop Entry"]["Icon"] == str(icon) and os.access(shortcut, os.X_OK)
    with Image.open(icon) as image:
        assert image.size == (256, 256) and image.getpixel((128, 170)) == (255, 255, 255, 255)


def test_the_icon_for_windows_has_small_sizes_too():
    from gui.icon import ico

    with Image.open(io.BytesIO(ico())) as icon:
        assert icon.ico.getimage((16, 16)).size == (16, 16) and icon.size == (256, 256)


def test_a_desktop_entry_escapes_a_path_as_the_specification_does():
    assert r'Exec="/a b/\\$5/100%%/\\\\/\\"" "-m"' in desktop_entry(['/a b/$5/100%/\\/"', "-m"], "").split(
        "\n"
    )


@pytest.mark.parametrize(
    ("error", "words"),
    [(InputError("the folder is full"), "the folder is full"), (ImportError("no numpy"), "After an update")],
)
def test_a_failure_to_start_is_shown_in_a_dialog(qapp, monkeypatch, error, words):
    dialog = MagicMock()
    if WINDOWS:
        monkeypatch.setattr(ctypes, "WinDLL", lambda name: MagicMock(MessageBoxW=dialog))
    else:
        monkeypatch.setattr("PyQt6.QtWidgets.QMessageBox.critical", dialog)
    monkeypatch.setattr(desktop, "open_console", MagicMock(side_effect=error))
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert desktop.main() == 1
    assert words in str(dialog.call_args) and str(error) in str(dialog.call_args)


def test_a_worker_that_is_closed_removes_its_half_written_file(qtbot, tmp_path, start_instead):
    start_instead(ENDLESS_EXPORT)
    worker, shares, outcomes = Worker(), [], []
    folder = tmp_path / "out"
    folder.mkdir()
    job = Export([RecordingFile("any")], str(folder / "scans.csv"), points=False)
    worker.submit(job, outcomes.append, outcomes.append, shares.append)
    qtbot.waitUntil(lambda: bool(shares or outcomes), timeout=60_000)
    assert not outcomes and [file.suffix for file in folder.iterdir()] == [".partial"]
    worker.close()
    until(lambda: not any(folder.iterdir()))


def test_an_engine_that_answers_nonsense_is_reported_in_words(start_instead):
    start_instead("print('Good news')")
    with pytest.raises(InputError, match=r"did not start; .*errors\.log says why"):
        start_engine(RunRequest("yan-lin", simulate=True))


def test_piped_output_is_utf_8_whatever_the_code_page_and_may_be_cut_short(tmp_path):
    command = [sys.executable, "-m", "dewline", "new", "yan-lin", tmp_path / "ΔP at 40 °C.toml"]
    ran = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp850"})
    assert "ΔP at 40 °C" in ran.stdout.decode("utf-8")
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*command[:3], "--version"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (1, b"")
