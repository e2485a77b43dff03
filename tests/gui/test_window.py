import math
import re
import subprocess
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QTextDocument
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLabel, QMessageBox, QPushButton, QWidget

from daq.plans.progress import PlanRow, PlanStatus
from daq.records import Event, Point, StorageState
from daq.remote import commands
from daq.remote.messages import Ended, LinkStatus, Lost
from daq.safety.alarms import Alarm
from daq.safety.supervisor import Supervisor
from daq.units import written
from gui.exceptions import ExceptionHook
from gui.model.preferences import Preferences
from gui.widgets.basic import resize_on_screen
from reduction.results import Result
from reduction.steadiness.detector import Waiting
from tests.gui.hands import answer, choose, click, dialog_of, press, tile, type_in

TARGET = {"G": 300.0, "x": 0.5, "q": 1e4, "T_sat": 318.15}
HAND_SET = Path(__file__).parents[2] / "docs" / "examples" / "three-sections.toml"
TRIP = Alarm("over-pressure", "trip", "p_in is 2700 kPa")


def test_tiles_give_value_limit_unit_and_distance_from_target(desk, preferences):
    desk.status(condition=TARGET)
    desk.scan()
    x, h = tile(desk.window, "x"), tile(desk.window, "h")
    assert (x.value, x.uncertainty, x.note) == ("0.502", "±0.008", "target 0.5 · off by +0.002")
    assert (h.value, h.uncertainty, h.unit) == ("1561", "±110", "W/m²K")
    assert "h = q /" in desk.window.tiles.tiles[1].toolTip()
    choose(desk.window, "US units")
    T_sat = tile(desk.window, "T_sat")
    assert (T_sat.value, T_sat.uncertainty, T_sat.unit) == ("113.00", "±0.09", "°F")


def test_an_invalid_value_says_why(desk):
    desk.scan({"h": math.nan, "U_h": math.nan}, {"h": "temperatures crossed"})
    assert (tile(desk.window, "h").value, tile(desk.window, "h").note) == ("—", "temperatures crossed")


def test_every_panel_shows_results_that_lack_some_values(desk):
    desk.results = lambda *_: (Result(1, {"G": 300.0}, {}, ()),)
    desk.scan()
    desk.point()
    for title in desk.window.panels:
        desk.window.show_panel(title)
    assert (tile(desk.window, "G").value, tile(desk.window, "h").value) == ("300.0", "—")
    assert desk.window.show_panel("Points").table.texts[0][2:4] == ["300.0", "—"]


def test_the_banner_shows_a_diagnosis_until_its_wait_has_ended(desk):
    banner, waiting = desk.window.banner, [Waiting("T_w_out", 0.14, 0.05, "oscillating")]
    said = Event(1.0, "steadiness", "<b>T</b> ripples", {"cause": "ripple", "lasting": True})
    desk.scan(t=21.0, steady=False, waiting=waiting)
    assert banner.diagnosis.isHidden()
    desk.tell(said)
    assert banner.diagnosis.text() == "20 s ago: <b>T</b> ripples" and "NOT STEADY" in banner.state.text()
    desk.tell(Event(21.0, "target", "Condition set"))
    assert banner.diagnosis.isHidden()
    desk.tell(said)
    assert not banner.diagnosis.isHidden()
    desk.scan(t=22.0)
    desk.scan(t=23.0, steady=False, waiting=waiting)
    assert banner.diagnosis.isHidden() and "SETTLING" in banner.state.text()


def test_the_banner_names_what_holds_things_up_and_for_how_long(desk):
    waiting = [Waiting("T_w_out", 0.14, 0.05, "drifting")]
    desk.scan(steady=False, waiting=waiting)
    desk.scan(t=40.0, steady=False, waiting=waiting, steady_in=120.0)
    assert desk.window.banner.detail.text() == (
        "waiting for T_w_out (drifting, 0.14 K, limit 0.05 K) · 40 s so far · about 2 min to go"
    )
    desk.scan(t=41.0, steady=False, waiting=[Waiting("h", 0.031, 0.02, "noisy")])
    assert "h (noisy, 3.1 %, limit 2 %)" in desk.window.banner.detail.text()
    desk.scan(t=42.0, steady=False, waiting=[Waiting("h", math.nan, 0.02, "invalid")])
    assert "NOT STEADY" in desk.window.banner.state.text()
    desk.scan({"x_eq_in": -0.1}, t=43.0)
    assert "subcooled liquid" in desk.window.banner.detail.text()


@pytest.mark.parametrize(
    ("state", "reasons", "words"),
    [
        ("tripped", {}, "is tripped"),
        ("stopped", {}, "is stopped"),
        ("armed", {"h": "crossed"}, "h is invalid"),
    ],
)
def test_the_banner_forecasts_nothing_for_a_rig_that_is_not_on_its_way(desk, state, reasons, words):
    desk.status(state=state)
    waiting = [Waiting("T_w_out", 0.14, 0.05, "drifting")]
    desk.scan(dict.fromkeys(reasons, math.nan), reasons, steady=False, waiting=waiting, steady_in=120.0)
    banner = desk.window.banner
    assert "NOT STEADY" in banner.state.text()
    assert words in banner.detail.text() and "to go" not in banner.detail.text()


def test_the_header_shows_a_plan_and_the_strip_says_why_its_end_stopped_the_rig(desk):
    desk.status(plan=PlanStatus("running", 2, (PlanRow(TARGET),) * 3, 600))
    assert (
        desk.window.header.plan.text() == "▶ plan 2/3 · 10 min left" and desk.window.header.plan.isVisible()
    )
    supervisor = Supervisor(desk.engine.rig)
    for event in (*supervisor.arm(), *supervisor.safe_stop("the plan has ended")):
        desk.tell(event)
    desk.status(state="stopped", plan=PlanStatus("finished", None, (PlanRow(TARGET, "captured"),), 0))
    assert "SAFE STOP: the plan has ended." in desk.window.strip.text.text()
    assert desk.window.header.plan.isHidden()


def test_a_refusal_lies_over_the_plots_until_the_operator_succeeds(desk, qtbot):
    window, run = desk.window, desk.window.run
    desk.engine.refusal = "there is no trip to reset"
    run.command(commands.Reset())
    qtbot.waitUntil(window.notice.isVisible)
    assert "no trip to reset" in window.notice.text.text()
    assert window.childAt(window.notice.mapTo(window, window.notice.rect().center())) is window.notice.text
    desk.engine.refusal, answers = None, []
    desk.point()
    run.command(commands.GetBudget("h", 1), answers.append)
    qtbot.waitUntil(lambda: bool(answers))
    assert window.notice.isVisible()
    run.complain("Refused again")
    run.command(commands.AddNote("a note"))
    qtbot.waitUntil(window.notice.isHidden)
    assert window.message.text() == ""


def test_channels_gives_raw_readings_and_marks_those_that_are_held(desk):
    desk.scan(raw={"T_w_in": 115.54})
    scan, unit = desk.window.run.scan, desk.engine.rig.channels["T_w_in"].raw_unit
    desk.tell(replace(scan, raw=replace(scan.raw, held=("T_w_in",))))
    rows = {row[0]: row for row in desk.window.show_panel("Channels").table.texts}
    assert rows["T_w_in"][1:5] == ["26.85", "°C", "115.540", written(unit)] and rows["T_w_in"][-1] == "○ held"
    assert (rows["T_w_out"][3], rows["T_w_out"][-1], rows["h"][3]) == ("—", "", "")


def test_a_mass_flux_keeps_its_colour_and_symbol(desk):
    def key():
        text = desk.window.show_panel("h against x").key.text()
        return {int(G): look for look, G in re.findall(r'color="(#\w+">.)</font> G (\d+)', text)}

    looks = {}
    for number, G in enumerate((300.0, 100.0, 200.0), 1):
        desk.tell(Point(number, 0.0, 0.0, {}, {}, desk.results({"G": G})))
        assert looks.items() < key().items()
        looks = key()
    desk.tell(Event(1.0, "reject", "air", {"point": 1}))
    assert key() == {100: looks[100], 200: looks[200]} and len(set(looks.values())) == 3


def test_a_silent_engine_is_shown_loudly_and_its_values_as_old(desk):
    window = desk.window
    desk.scan()
    assert window.strip.isHidden() and "STEADY" in window.banner.state.text()
    desk.engine.now += 12
    window.refresh()
    assert window.strip.isVisible() and "SILENT for 12 s" in window.strip.text.text()
    assert tile(window, "h").old and "UNKNOWN" in window.banner.state.text()
    assert "?" in window.header.recording.text() and not window.banner.capture.isEnabled()
    desk.status()
    assert window.strip.isHidden() and tile(window, "h").note == "OLD: no scan for 12 s"
    desk.scan()
    assert not tile(window, "h").old


@pytest.mark.parametrize(
    ("message", "words"),
    [(Lost(), "check the heater"), (Ended("asked", safe=False), "NOT CONFIRMED SAFE")],
)
def test_an_end_that_may_have_left_heat_on_is_an_alarm(desk, message, words):
    desk.scan()
    desk.tell(message)
    assert words in desk.window.strip.text.text() and desk.window.strip.property("tone") == "alarm"
    assert (
        tile(desk.window, "x").old and desk.window.trends.plot.lanes[0].heading.entries[0][2] == "0.502 (old)"
    )
    assert words in desk.window.show_panel("Alarms and checks").texts[0][1]


def test_recording_links_and_alarms_are_in_words(desk):
    header = desk.window.header
    desk.scan()
    assert "nothing recorded" in header.recording.text()
    desk.status(
        state="tripped",
        alarms=[TRIP],
        storage=StorageState(7, 0, "the disk is full"),
        links={"scanner": LinkStatus(False, "silent", "")},
    )
    texts = [chip.text() for chip in (header.state, header.recording, header.links, header.alarms)]
    assert texts == ["✖ TRIPPED", "✖ NOT RECORDING", "✖ links 0/1", "✖ alarms: 1"]
    assert TRIP.text in desk.window.strip.text.text()


@pytest.mark.parametrize(
    "item", ["Zero a", "Calibrate", "Edit the rig", "Add a note", "Export the points", "Quit"]
)
def test_safe_stop_is_one_click_or_one_key_from_a_dialog(desk, qtbot, item):
    choose(desk.window, item)
    dialog = dialog_of(desk.window)
    assert QApplication.activeModalWidget() is None
    press(dialog, "SAFE STOP")
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    QTest.keyClick(dialog.focusWidget() or dialog, Qt.Key.Key_F12)
    assert desk.engine.sent == [commands.SafeStop()] * 2


def test_the_key_reaches_through_a_modal_question_of_qts_own(desk, qtbot):
    question = QMessageBox(desk.window)
    question.setModal(True)
    question.show()
    qtbot.waitUntil(question.isActiveWindow)
    QTest.keyClick(question, Qt.Key.Key_F12)
    question.close()
    assert desk.engine.sent == [commands.SafeStop()]


def test_a_real_rig_waits_to_be_armed(desk):
    desk.status(state="disarmed")
    control = desk.window.show_panel("Control")
    assert not control.condition.set.isEnabled() and not control.outputs.fields["heater"].isEnabled()


def test_a_typed_condition_survives_updates_and_a_change_of_units(desk, preferences, qtbot):
    desk.status(condition=TARGET)
    condition = desk.window.show_panel("Control").condition
    type_in(condition.fields[3], "50")
    desk.status(condition=TARGET)
    preferences.set_system("US")
    assert condition.fields[3].text() == "122"
    desk.engine.refusal = "the condenser bath cannot go above 60 °C"
    click(condition.set)
    assert desk.engine.sent == [commands.SetCondition(pytest.approx(TARGET | {"T_sat": 323.15}, rel=1e-5))]
    qtbot.waitUntil(lambda: "cannot go above" in condition.refusal.text())


def test_an_output_that_cannot_be_read_is_not_sent(desk):
    heater = desk.window.show_panel("Control").outputs.fields["heater"]
    type_in(heater, "1,5", enter=True)
    assert not desk.engine.sent and "cannot read" in desk.window.message.text()
    type_in(heater, "1.5 kW", enter=True)
    assert desk.engine.sent == [commands.SetOutput("heater", 1500.0)]


def test_capturing_while_unsteady_asks_first(desk):
    desk.scan(steady=False)
    click(desk.window.banner.capture)
    assert not desk.engine.sent
    press(desk.window, "Capture anyway")
    assert desk.engine.sent == [commands.Capture(force=True)]


def test_each_section_has_its_tiles_and_its_rows(open_desk):
    desk = open_desk("koyama-co2")
    desk.scan()
    desk.point()
    QTest.keyClick(desk.window.banner.section, Qt.Key.Key_Down)
    desk.scan()
    assert (tile(desk.window, "x").symbol, tile(desk.window, "x").value) == ("x[2]", "0.251")
    assert [row[2] for row in desk.window.show_panel("Points").table.texts] == ["1", "2"]
    assert "Test section 2 of 2" in [title for title, *_ in desk.window.show_panel("Loop").parts]


def test_users_text_is_never_markup_or_a_formula(desk):
    note = "=1+1 <b>bold</b> <img src=x>"
    desk.point(note=note)
    desk.status(alarms=[replace(TRIP, text=note)])
    shown = QTextDocument()
    shown.setHtml(desk.window.header.alarms.toolTip())
    assert shown.toPlainText() == f"over-pressure: {note}"
    holders = [label for label in desk.window.findChildren(QLabel) if note in label.text()]
    assert holders and all(label.textFormat() == Qt.TextFormat.PlainText for label in holders)
    QTest.keyClick(desk.window.show_panel("Points").table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    headers, cells = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    copied = dict(zip(headers, cells, strict=True))
    assert (copied["h [W/m²K]"], copied["Note"]) == ("1561", f"'{note}")


def test_an_exception_in_a_slot_is_shown_and_logged_once_and_the_window_goes_on(desk, qtbot, tmp_path):
    hook = ExceptionHook(tmp_path / "errors.log")
    hook.raised.connect(desk.window.strip.show_error)
    with hook.installed():
        for _ in range(2):
            with qtbot.waitSignal(hook.raised):
                QTimer.singleShot(0, lambda: 1 / 0)
    desk.scan()
    assert "ZeroDivisionError" in desk.window.strip.text.text() and tile(desk.window, "h").value == "1561"
    assert (tmp_path / "errors.log").read_text("utf-8").count("Traceback") == 1


def test_closing_asks_and_can_leave_the_run_going(desk):
    desk.window.close()
    assert desk.window.isVisible()
    press(desk.window, "Leave it running")
    assert desk.window.isHidden() and desk.engine.sent == ["closed"]


def test_closing_asks_before_it_gives_up_a_report(desk):
    desk.window.run.busy["Writing report.html"] = 0.5
    desk.window.close()
    press(desk.window, "Close anyway")
    assert desk.window.isVisible()  # the run is still asked about
    press(desk.window, "Leave it running")
    assert desk.window.isHidden()


def test_the_window_stays_if_a_stop_is_not_confirmed_safe(desk):
    desk.window.close()
    press(desk.window, "Stop safely")
    desk.tell(Ended(reason="the operator ended it", safe=False))
    assert desk.engine.sent == [commands.Stop()] and desk.window.isVisible()


def test_a_heater_that_is_set_by_hand_is_never_taken_for_off(open_desk):
    desk = open_desk(HAND_SET)
    desk.status(state="stopped")
    assert "Set Variac to 0 W BY HAND" in desk.window.strip.text.text()
    desk.window.close()
    press(desk.window, "Stop safely")
    desk.tell(Ended("the operator ended it", safe=True, left_on="Set Variac to 0 W BY HAND."))
    QApplication.processEvents()
    assert desk.window.isVisible() and "BY HAND" in desk.window.strip.text.text()
    assert desk.window.run.series["channel:p_in"].heading == "p_in [kPa(g)]"


def test_a_plan_is_not_shown_as_running_once_the_engine_is_lost(desk):
    desk.status(plan=PlanStatus("running", 1, (PlanRow(TARGET, "running"),), 60))
    desk.tell(Lost())
    plan = desk.window.show_panel("Plan")
    assert plan.summary.text().startswith("Last seen") and "▶" not in plan.table.texts[0][0]


def test_a_recording_opens_in_another_process_during_a_run(console, desk, qtbot, monkeypatch, tmp_path):
    started, finish = [], threading.Event()

    def slow_replay(command, **_):
        started.append(command)
        finish.wait(60)
        return subprocess.CompletedProcess(command, 2, "", "old.csv: holds no scans")

    monkeypatch.setattr(subprocess, "run", slow_replay)
    (tmp_path / "old.csv").touch()
    console.attach(desk.engine)
    window = console.window
    choose(window, "Open a recording")
    answer(window, tmp_path / "old.csv")
    click(window.header.stop)
    assert console.window is window and desk.engine.sent == [commands.SafeStop()]
    QApplication.processEvents()
    finish.set()
    qtbot.waitUntil(lambda: "holds no scans" in window.message.text())
    assert started[0][-3:] == ["replay", "--preview", str(tmp_path / "old.csv")]


def test_theme_units_curves_and_layout_are_remembered(open_desk, preferences):
    window = open_desk().window
    choose(window, "Dark theme")
    choose(window, "US units")
    window.trends.toggle("channel:T_w_out")
    window.tables.parent().setSizes([2000, 1])
    low = window.tables.height()
    window.leave()
    again = Preferences(preferences.settings)
    assert (again.theme_name, again.system) == ("dark", "US")
    window = open_desk().window
    assert window.trends.chosen[-1].heading == "T_w_out [°F]"
    assert window.tables.height() == pytest.approx(low, abs=10)


def test_every_view_fits_a_small_laptop(open_desk):
    desk = open_desk("koyama-co2")
    desk.scan()
    desk.window.run.simulated = True
    desk.point(note="sight glass shows bubbles")
    plan = PlanStatus("paused", 100, (PlanRow(TARGET),) * 100, 600)
    desk.status(state="tripped", alarms=[TRIP], storage=StorageState(864_000, 1200, None), plan=plan)
    desk.window.strip.show_error("The console met an error. " * 8)
    size = (1350, 660)  # 1366×768, less a taskbar, a title bar and borders
    desk.window.resize(*size)
    for title in desk.window.panels:
        desk.window.show_panel(title)
        desk.scan()
        assert (desk.window.width(), desk.window.height()) == size
        buttons = [each for each in desk.window.findChildren(QPushButton) if each.isVisible()]
        assert all(each.width() >= each.minimumSizeHint().width() for each in buttons), title
    table = desk.window.show_panel("Points").table
    assert table.columnWidth(len(table.texts[0]) - 1) > table.fontMetrics().horizontalAdvance(
        table.texts[0][-1]
    )
    low = table.height()
    choose(desk.window, "Enlarge the tables")
    QApplication.processEvents()
    assert table.height() > 2 * low and not desk.window.trends.isVisible()
    assert desk.window.header.stop.isVisible() and desk.window.strip.isVisible()


def test_a_new_window_leaves_room_on_the_screen_for_its_title_bar(qtbot):
    qtbot.addWidget(window := QWidget())
    resize_on_screen(window, 9000, 9000)
    room = window.screen().availableSize() - window.size()
    assert 0 < room.width() < 50 and 30 < room.height() < 50
    resize_on_screen(window, 300, 200)
    assert (window.width(), window.height()) == (300, 200)
