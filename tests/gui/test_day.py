"""The console on a real engine and the simulator."""

import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from daq.errors import BAD_INPUT, InputError
from daq.logger_files.options import ReadOptions
from daq.records import Point
from daq.remote import commands, wire
from daq.remote.client import EngineClient, running_engines
from daq.remote.launch import RunRequest
from daq.remote.messages import Status
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from gui.app import Console, run_console
from gui.model.replay import ReplayRequest
from tests.dewline.engines import scanning_every
from tests.gui.hands import TIMEOUT, answer, choose, click, dialog_of, press, tile, type_in


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=TIMEOUT)


def carried(record, kind):
    return wire.validate(kind, json.loads(wire.encode(record=record))["record"])


def work_here(job, done, failed, progress):
    """In this process, which shares its slow imports with the other tests."""
    try:
        reply = carried(job, type(job)).run(lambda *_: None)
    except BAD_INPUT as error:
        failed(str(error))
    else:
        done(carried(reply, job.reply_type))


def test_a_whole_day(console, until, tmp_path, undrawn):
    console.show_start_screen()
    screen = console.start_screen
    assert screen.rigs.currentItem().text().startswith("r134a-8mm") and not screen.run.isEnabled()
    click(screen.check)
    until(lambda: "All is in order" in screen.message.text())
    assert ["scanner", "● ok"] in [row[:2] for row in screen.report.texts]

    rig = scanning_every(3, tmp_path)
    screen._add_rig(rig)
    click(screen.simulate)
    window, run = console.window, console.window.run
    assert window.isVisible() and run.client is None
    until(lambda: "armed" in window.header.state.text())
    assert window.header.simulated.isVisible()
    click(window.banner.automatic)
    practice = window.show_panel("Simulator")
    QTest.keyClick(practice.speed, Qt.Key.Key_End)

    condition = window.show_panel("Control").condition
    for field, text in zip(condition.fields, ("300", "0.4", "10", "45"), strict=True):
        type_in(field, text)
    click(condition.set)
    until(lambda: run.spans and run.spans[-1][1] - run.spans[-1][0] > 150)  # at first it comes and goes
    until(lambda: "STEADY" in window.banner.state.text() and "· on target" in window.banner.detail.text())
    assert float(tile(window, "x").value) == pytest.approx(0.4, abs=0.01)
    QTest.keyClick(practice.speed, Qt.Key.Key_Home)
    click(window.banner.capture)
    points = window.show_panel("Points")
    until(lambda: points.table.texts)
    points.table.selectRow(0)
    points.refresh()
    click(points.annotate)
    answer(window, "the first of the day")
    until(lambda: points.table.texts[0][-1] == "the first of the day")

    curves = window.show_panel("h against x")
    until(lambda: curves.curves)
    curve = curves.curves["kim-cho"]  # which the plant follows
    assert curve.y[14] == pytest.approx(run.points[1].results[0].values["h"], rel=0.05)
    flow_map = window.show_panel("Flow map")
    until(lambda: flow_map.regime.text() == "Now: annular")
    budget = window.show_panel("Uncertainty")
    until(lambda: budget.chart.bars)
    assert sum(share for _, share, _ in budget.chart.bars) == pytest.approx(1, abs=0.01)

    window.show_panel("Simulator")
    practice.faults.setCurrentItem(practice.faults.findItems("pump-failure", Qt.MatchFlag.MatchExactly)[0])
    QTest.keyClick(practice.speed, Qt.Key.Key_End)
    click(practice.inject)
    until(lambda: "TRIP" in window.strip.text.text() and window.strip.isVisible())
    until(lambda: abs(run.reading("Q_pre")) < 1)
    click(practice.clear)
    until(lambda: run.reading("m_r") > 1.5e-3)
    click(window.strip.reset)
    until(lambda: "armed" in window.header.state.text())

    plan = window.show_panel("Plan")
    (tmp_path / "plan.csv").write_text(
        "G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.6,10,45\n", encoding="utf-8"
    )
    click(plan.edit)
    editor = dialog_of(window)
    press(editor, "Open")
    answer(editor, tmp_path / "plan.csv")
    click(editor.use)
    until(plan.start.isEnabled)
    click(plan.start)
    until(lambda: plan.summary.text() == "Finished: 1 captured, 0 skipped" and len(points.table.texts) == 2)
    live, session = points.table.texts, run.path

    choose(window, "Start screen")
    press(window, "Stop safely")
    until(screen.isVisible)
    assert not running_engines()
    until(screen.replay.isEnabled)
    click(screen.replay)
    window = console.window
    until(lambda: window.run.scan)
    points = window.show_panel("Points")
    assert points.table.texts == live
    assert "trip" in {event.kind for event in window.run.events} and window.run.spans
    points.table.selectRow(0)
    points.refresh()
    click(points.reject)
    answer(window, "air in the loop")
    until(lambda: "✖ rejected" in points.table.texts[0])

    choose(window, "Export the points")
    answer(window, tmp_path / "points.csv")
    until(lambda: "Wrote" in window.message.text())
    with (tmp_path / "points.csv").open(encoding="utf-8-sig", newline="") as file:
        assert float(list(csv.DictReader(file))[-1]["x"]) == pytest.approx(0.6, abs=0.01)
    start = window.run.spans[0][0]
    window.trends.plot.look_at(start - 60, start)
    click(window.transport.capture)
    press(dialog_of(window), "Capture")
    until(lambda: 3 in window.run.points)
    taken = window.run.points[3]
    assert (taken.source, taken.start, taken.t) == ("replay", start - 60, start)
    window.run.task_worker.submit = work_here  # the export has been through the worker's process
    choose(window, "Wilson plot")
    until(lambda: "coolant flow" in dialog_of(window).message.text())
    choose(window, "Write a report")
    answer(window, tmp_path / "report.html")
    until(lambda: "report.html" in window.message.text())
    assert "kim-cho-4.0" in (tmp_path / "report.html").read_text("utf-8")

    window.leave()
    corrected = edit_rig(load_rig(rig), {("sections", 0, "annulus", "coefficient"): 0.03})
    console.replay(ReplayRequest(session, corrected, ReadOptions()))
    until(lambda: console.window.run.scan)
    moved = console.window.show_panel("Points").table.texts[1][-3]
    assert moved.startswith("−")  # less resistance in the annulus leaves more for the tube


@pytest.fixture
def x_display():
    if not shutil.which("Xvfb") or not shutil.which("xdotool"):
        pytest.skip("a real window needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield f":{int(server.stdout.readline())}"
        server.terminate()


def test_a_real_window_takes_the_stop_key_with_a_menu_open(x_display, home, until, tmp_path):
    environment = os.environ | {"DISPLAY": x_display, "QT_QPA_PLATFORM": "xcb"}

    def xdotool(*words):
        return subprocess.run(["xdotool", *words], env=environment, capture_output=True, text=True).stdout

    def state_is(state):
        return any(isinstance(message, Status) and message.state == state for message in client.poll())

    command = [sys.executable, "-m", "dewline", "run", "kim-cho-4.0", "--simulate"]
    with (
        (tmp_path / "said").open("wb") as said,
        subprocess.Popen(command, env=environment, stderr=said) as window,
    ):
        try:
            until(running_engines)
            client = EngineClient.connect(running_engines()[0])
            until(lambda: state_is("armed") and xdotool("search", "--name", "sqlite"))
            (shown,) = xdotool("search", "--onlyvisible", "--name", "sqlite").split()
            xdotool("windowfocus", "--sync", shown, "mousemove", "--window", shown, "15", "8", "click", "1")
            xdotool("key", "F12")
            until(lambda: state_is("stopped"))
            with open(f"/proc/{window.pid}/maps", encoding="utf-8") as loaded:
                assert "CoolProp" not in loaded.read()
            assert client.stop()
        finally:
            window.terminate()
    assert window.returncode == 0 and b"Traceback" not in (tmp_path / "said").read_bytes()


def test_killing_the_window_loses_no_scan_and_attach_brings_back_the_history(console, until, tmp_path):
    rig = scanning_every(4, tmp_path)
    command = [sys.executable, "-m", "dewline", "run", rig, "--simulate", "--speed", "max"]
    with subprocess.Popen(command) as window:
        try:
            until(running_engines)
            watcher = EngineClient.connect(running_engines()[0])
            until(lambda: any(isinstance(message, Point) for message in watcher.poll()))
        finally:
            window.kill()
    watcher.request(commands.SetSpeed(speed=80))
    watcher.close()
    console.show_start_screen()
    click(console.start_screen.attach)
    until(lambda: console.window and console.window.run.points)
    run = console.window.run
    attached = run.t
    until(lambda: run.t > attached + 5 * 4)
    view = run.history.view(["channel:T_w_out", "result:G:1"], 0, run.t, 500)
    assert run.history.first == 0 and not view.broken[1:].any()
    assert run.spans[0][0] == run.points[1].t and any("armed" in event.text for event in run.events)
    choose(console.window, "End the run")
    press(console.window, "End the run")
    until(lambda: run.over)
    with closing(sqlite3.connect(run.path)) as session:
        count, last = session.execute("select count(*), max(scan) from scans").fetchone()
    assert run.safe and count == last >= run.scan.raw.number


def test_the_start_screen_continues_a_session_with_the_rig_that_was_last_run(
    preferences, home, qtbot, tmp_path
):
    requests = []

    def launch(request):
        requests.append(request)
        raise InputError("COM3 is in use")

    (tmp_path / "night.sqlite").touch()
    preferences.add_recent("recordings", str(tmp_path / "night.sqlite"))
    console = Console(preferences, launch, None)
    console.show_start_screen()
    screen = console.start_screen
    screen.rigs.setCurrentRow(list(preferences.rigs()).index("koyama-co2"))
    for resume in (False, True):
        qtbot.waitUntil(screen.resume.isEnabled, timeout=TIMEOUT)
        screen.resume.setChecked(resume)
        click(screen.simulate)
        qtbot.waitUntil(lambda: screen.isVisible() and "COM3" in screen.message.text())
    screen.close()
    assert [(each.rig, each.session, each.resume) for each in requests] == [
        ("koyama-co2", None, False),
        ("koyama-co2", str(tmp_path / "night.sqlite"), True),
    ]


def test_an_engine_that_will_not_start_is_reported_in_the_terminal(qapp, home):
    def launch(request):
        raise InputError("COM3 is in use")

    with pytest.raises(InputError, match="COM3"):
        run_console(launch=launch, check=None, request=RunRequest("kim-cho-4.0"))
