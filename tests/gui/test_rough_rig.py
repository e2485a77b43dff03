"""The step test's offer, grown windows, ripples and the choice of plant."""

from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog

from daq.records import Event, Point
from daq.remote import commands
from daq.rig import load_rig, parse_rig
from gui.model.events import look_of
from gui.start import StartScreen
from reduction.steadiness.detector import Verdict
from reduction.steadiness.ripple import Ripple
from tests.daq.step_tests import finished
from tests.gui.hands import answer, choose, click, dialog_of, press


def test_a_finished_step_test_offers_its_settings_for_the_run_and_the_file(desk, tmp_path):
    desk.window.run.simulated = True
    desk.tell(Event(1.0, "step-test", "Step test started"))
    choose(desk.window, "Result of the step test")
    assert not desk.window.findChildren(QDialog) and "No step test" in desk.window.message.text()
    desk.tell(finished())
    dialog = dialog_of(desk.window)
    assert dialog.table.texts[1::2] == [
        ["coolant", "lag", "120 s", "95 s"],
        ["coolant", "dead_time", "left out", "22 s"],
    ]
    assert dialog.caution.isVisible() and "SIMULATED" in dialog.caution.text()
    press(dialog, "Use in this run")
    (sent,) = [each for each in desk.engine.sent if isinstance(each, commands.SetRig)]
    assert parse_rig(sent.text, "sent").control.coolant.dead_time == 22
    press(dialog, "Save to the rig file")
    answer(dialog, tmp_path / "mine.toml")
    assert load_rig(tmp_path / "mine.toml").text == sent.text and "SIMULATED" in sent.text


def test_a_grown_window_shows_in_the_trend_and_among_the_points(desk):
    desk.scan(t=999.0, steady=False)
    steady = replace(desk.window.run.scan, verdict=Verdict(True, {}, (), 0.0, 300.0))
    desk.tell(replace(steady, raw=replace(steady.raw, number=2, t=1000.0)))
    plot = desk.window.trends.plot
    assert plot.shaded(0, 750) == [(700, 1000, 1000)]
    ripples = {"dp": Ripple(40.0, 9.0), "T_w_out": Ripple(0.02, 90.0), "T_w_in": Ripple(0.03, 91.0)}
    desk.window.run.span_windows.clear()  # as in a replay, where only the point tells
    desk.tell(Point(1, 1000.0, 701.0, {}, {}, desk.results(), ripples=ripples))
    assert plot.shaded(0, 750) == [(701, 1000, 1000)]
    table = desk.window.show_panel("Points").table
    assert table.texts[0][-4:-2] == ["300 s", "±0.030 K"]
    hint = table.model().index(0, len(table.texts[0]) - 3).data(Qt.ItemDataRole.ToolTipRole)
    assert "dp ±0.040 kPa, period 9 s" in hint


def test_a_reply_that_a_retry_made_good_is_listed_but_not_marked_in_the_trend(desk):
    desk.tell(Event(1.0, "link", "supply answered when asked again, after a gap of 0.1 s: no reply"))
    desk.tell(Event(2.0, "link", "supply is down"))
    assert [mark.t for mark in desk.window.trends.plot.marks] == [2.0]
    desk.tell(Event(3.0, "link", "supply is answering, after a gap of 1.0 s"))
    listed = desk.window.show_panel("Events and notes").table.texts
    assert [line[1] for line in listed] == ["link", "▲ link", "○ retry"] and "do nothing" in listed[2][2]
    often = "supply answered when asked again (50 times so far; not all are logged), after a gap of 0.1 s: no"
    assert "50 times so far. Nothing is lost" in look_of(Event(4.0, "link", often), "plain")[1]


def test_the_start_screen_chooses_the_plant_of_a_simulation_only(qtbot, preferences, home):
    requests = []
    screen = StartScreen(preferences, None, requests.append, None, None)
    qtbot.addWidget(screen)
    screen.show()
    click(screen.simulate)
    screen.plant.setCurrentText("Rough")
    click(screen.simulate)
    screen.run.setEnabled(True)
    click(screen.run)
    assert [(each.simulate, each.plant) for each in requests] == [
        (True, None),
        (True, "rough"),
        (False, None),
    ]
