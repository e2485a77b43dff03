"""Finding a session on the start screen, and setting up notices."""

import threading
from dataclasses import asdict

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QWidget

from daq.notices import sender, sending
from daq.notices.settings import load_settings
from daq.records import Event
from daq.session.listing import summarise
from gui.start import StartScreen
from gui.widgets.basic import resize_on_screen
from tests.daq.notice_server import SECRET, notice_server
from tests.daq.session_files import query, start
from tests.gui.hands import TIMEOUT, answer, choose, click, dialog_of, press, type_in


def record(path, day, operator, *notes):
    recorder = start(path)
    for kind, text in [("operator", operator), *(("note", note) for note in notes)]:
        recorder.record(Event(0.0, kind, text))
    recorder.close()
    query(path, f"UPDATE runs SET started = '2026-03-{day}T12:00:00+00:00'")


@pytest.fixture
def screen(qtbot, preferences, home):
    for name, *more in [
        ("a", 10, "Zoe", "purged", "<b>air</b>"),
        ("b", 12, "Ana"),
        ("c", 11, "Li", "air again"),
    ]:
        record(home / "sessions" / f"{name}.sqlite", *more)
    asked = []
    screen = StartScreen(preferences, None, asked.append, None, asked.append)
    screen.asked = asked
    qtbot.addWidget(screen)
    return screen


def test_a_window_of_its_own_opens_in_the_middle_of_the_screen(qtbot):
    window = QWidget()
    qtbot.addWidget(window)
    resize_on_screen(window, 300, 200)
    off = window.geometry().center() - window.screen().availableGeometry().center()
    assert abs(off.x()) <= 2 and abs(off.y()) <= 22  # half of a title bar's allowance


def names(summaries):
    return "".join(each.path.stem for each in summaries)


def read(qtbot, screen):
    qtbot.waitUntil(lambda: not screen.sessions.reading, timeout=TIMEOUT)
    return screen.sessions


def test_sessions_are_searched_sorted_and_handed_on_together(qtbot, screen, home, monkeypatch):
    screen.show()
    sessions, handed = read(qtbot, screen), []
    assert (names(sessions.shown), names(sessions.chosen)) == ("bca", "b")
    type_in(sessions.search, "AIR")
    assert sessions.table.texts[1][1:] == [
        "bench",
        "Zoe",
        "0",
        "SIMULATED",
        "a.sqlite",
        "<b>air</b> · purged",
    ]
    sessions.table.selectAll()
    sessions.search.clear()
    top = sessions.table.horizontalHeader()
    for order in ("bca", "acb"):
        QTest.mouseClick(
            top.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(top.sectionPosition(2) + 20, 8)
        )
        assert names(sessions.shown) == order and sorted(names(sessions.chosen)) == ["a", "c"]
    assert not screen.replay.isEnabled()
    for name in ("open_campaign", "ask_for_report", "ask_to_export_points"):
        monkeypatch.setattr(f"gui.start.{name}", lambda _, __, paths, *more: handed.append(paths))
    for action in (screen.campaign, screen.write_report, screen.export):
        click(action)
    assert handed == [[home / "sessions" / "a.sqlite", home / "sessions" / "c.sqlite"]] * 3

    (home / "sessions" / "b.sqlite").unlink()
    (home / "sessions" / "c.sqlite").write_bytes(b"spoilt")
    press(screen, "Refresh")
    assert sorted(names(read(qtbot, screen).shown)) == ["a", "c"]
    click(screen.write_report)
    assert "c.sqlite: has no SQLite header" in screen.message.text() and len(handed) == 3


def test_the_window_works_while_a_file_does_not_answer_and_lists_another_folder(
    qtbot, screen, tmp_path, monkeypatch
):
    answers = threading.Event()
    monkeypatch.setattr(
        "gui.session_list.summarise", lambda path: (path.stem == "d" or answers.wait(60)) and summarise(path)
    )
    record(tmp_path / "other" / "d.sqlite", 13, "Ana")
    screen.show()
    assert screen.sessions.reading and not screen.replay.isEnabled()
    press(screen, "Folder")
    answer(screen, tmp_path / "other")
    assert names(read(qtbot, screen).shown) == "d"
    answers.set()
    type_in(screen.operator, " Ana  Silva ")
    screen.resume.setChecked(True)
    click(screen.simulate)
    assert (screen.asked[0].operator, screen.asked[0].session) == (
        "Ana Silva",
        str(tmp_path / "other" / "d.sqlite"),
    )
    press(screen, "Dewline's folder")
    assert names(read(qtbot, screen).shown) == "bca"


def test_notices_are_set_up_and_tested_without_showing_the_address(qtbot, screen, monkeypatch):
    monkeypatch.setattr(sending, "_ask_sender", lambda url, it: sender.answer(url, it and asdict(it), 30))
    for name in ("no_proxy", "NO_PROXY"):  # the sender sets them, here in this process
        monkeypatch.setenv(name, "")
    screen.show()
    choose(screen, "Notices")
    dialog = dialog_of(screen)
    click(dialog.on)
    assert "Add an address first" in dialog.message.text() and not dialog.on.isChecked()
    with notice_server() as server:
        for manner in ("take", "refuse"):
            dialog.address.setText(server.address(manner))
            click(dialog.add)
            qtbot.waitUntil(dialog.add.isEnabled, timeout=TIMEOUT)
        click(dialog.test)
        qtbot.waitUntil(dialog.test.isEnabled, timeout=TIMEOUT)
    assert [line[-1][0] for line in dialog.table.texts] == ["●", "✖"] and "error 403" in dialog.message.text()
    shown = [
        dialog.table.texts,
        dialog.address.text(),
        *(each.text() for each in dialog.findChildren(QLabel)),
    ]
    assert SECRET not in str(shown)
    dialog.table.selectRow(1)
    click(dialog.remove)
    press(dialog, "Close")
    assert [each.url for each in load_settings().addresses] == [server.address()]
    assert screen.notices.text() == "Notices are on…"
