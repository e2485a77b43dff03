import sys
from dataclasses import replace

import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QApplication

from daq.control.advice.step import Step
from daq.control.status import ControlStatus
from daq.plans.progress import PlanRow, PlanStatus
from daq.records import Event
from daq.remote import commands
from daq.remote.messages import Ended
from daq.safety.alarms import Alarm
from gui import sounds
from reduction.steadiness.detector import Waiting
from tests.gui.hands import choose, click, dialog_of, tile

TARGET = {"G": 200.0, "x": 0.3, "q": 1e4, "T_sat": 313.15}
OFF = ControlStatus(TARGET, False, ("x", "T_sat"), (), {}, None, None, too_high=("x",))
FLOW = Step("turn", "pump", "m_r", 0.0085, 0.010053, 0.00155, 1e-4, number=1)
BATH = Step("shift", "condenser", None, 315.15, 313.15, -2.0, 0.2, number=2)


def test_advice_is_in_the_screen_s_labels_and_units_and_moves_no_box(open_desk, preferences):
    desk = open_desk("r134a-8mm-by-hand")
    window, places, orders = desk.window, set(), []
    box = window.show_panel("Control").outputs.fields["variac"]
    desk.scan()
    for system, step in (("SI", None), ("SI", FLOW), ("SI", BATH), ("US", FLOW), ("US", BATH)):
        if system != preferences.system:
            preferences.set_system(system)
        desk.status(control=replace(OFF, step=step))
        orders.append(window.next_step.order.text())
        places.add(box.mapTo(window, QPoint()).y())
    assert orders[1:] == [
        "► Step 1: Turn up Refrigerant valve until Refrigerant flow reads 10.05 g/s",
        "► Step 2: Lower Condenser bath by 2.0 K",
        "► Step 1: Turn up Refrigerant valve until Refrigerant flow reads 79.8 lb/h",
        "► Step 2: Lower Condenser bath by 3.6 °F",
    ]
    assert len(places) == 1


def test_tiles_say_which_way_they_are_off_and_fill_the_screen_with_safe_stop(desk):
    desk.status(control=replace(OFF, step=BATH))
    desk.scan({"T_sat": 312.0})
    notes = [tile(desk.window, name).note for name in ("x", "T_sat")]
    assert notes == ["▲ HIGH: target 0.3", "▼ LOW: target 40"] and not tile(desk.window, "G").off
    desk.scan({"x": 0.298, "T_sat": 313.151})
    notes = [tile(desk.window, name).note for name in ("x", "T_sat")]
    assert notes == ["▲ mean HIGH: target 0.3", "▼ mean LOW: target 40"]
    choose(desk.window, "Large tiles")
    desk.scan({"x": 0.6})
    large = desk.window.large_tiles
    assert large.isFullScreen() and tile(large, "x").value == "0.600"
    assert "Condenser bath" in large.next_step.order.text()
    click(large.header.stop)
    assert desk.engine.sent == [commands.SafeStop()]
    desk.status(state="stopped", alarms=(Alarm("heat still on", "fault", "the meter shows power"),))
    assert large.next_step.order.text() == "✖ Turn the heat off by hand, now"
    click(large.back)
    assert large.isHidden()


def test_steady_and_alarm_have_their_own_sounds_which_can_be_muted(desk):
    heard, now = [], [0.0]
    desk.window.sounds = listening = sounds.Sounds(desk.window.run, lambda: now[0])
    listening.play = heard.append

    def later(**status):
        now[0] += sounds.PAUSE
        desk.status(**status)

    desk.scan(steady=False)
    desk.status(control=OFF)
    desk.scan()
    assert heard == []  # steady, but off target
    later(control=replace(OFF, on_target=True, off_target=()))
    later()
    assert heard == ["steady"]
    trip = Alarm("dry-out", "trip", "x is 1.2")
    for alarm in (trip, trip, replace(trip, acknowledged=True)):
        later(alarms=(alarm,))
    assert heard == ["steady", "alarm", "alarm"]
    choose(desk.window, "Sounds")
    later(alarms=(trip,))
    assert len(heard) == 3


def test_the_sounds_differ_in_pitch_and_a_missing_library_gives_a_beep(qapp, monkeypatch):
    def pitch(sound):
        wave = np.frombuffer(sounds.samples(sound), np.int16)
        return np.argmax(np.abs(np.fft.rfft(wave))) * sounds.RATE / len(wave)

    assert 500 < pitch("steady") < 800 < pitch("alarm") < 1400
    beeps = []
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    monkeypatch.setattr(QApplication, "platformName", lambda: "xcb")
    monkeypatch.setattr(QApplication, "beep", lambda: beeps.append(1))
    sounds.Speaker().play("alarm")
    assert beeps == [1]


def test_a_dialog_that_covers_the_console_says_to_cut_the_heat_that_the_meter_shows(open_desk):
    desk = open_desk("r134a-8mm-by-hand")
    desk.scan()  # the wattmeter reads 300 W, and nobody has typed the variac's setting
    choose(desk.window, "Add a note")
    line = dialog_of(desk.window).safety
    line.refresh()
    assert line.isHidden()
    desk.status(state="tripped", setpoints={"variac": 0.0}, alarms=(Alarm("dry-out", "trip", "x is 1.2"),))
    line.refresh()
    assert line.isVisible() and line.text().splitlines() == [
        "✖ Set Variac to 0 V BY HAND: Dewline cannot switch it.",
        "✖ TRIP: dry-out: x is 1.2",
    ]
    QApplication.processEvents()
    stop = dialog_of(desk.window).stop
    assert stop.height() >= stop.sizeHint().height() and line.height() >= line.heightForWidth(line.width())
    desk.window.run.rig = replace(desk.window.run.rig, outputs={})
    assert desk.window.run.by_hand.startswith("Set the pre-heater to zero BY HAND")


def test_the_end_of_a_plan_by_hand_comes_before_any_step_until_a_new_condition(open_desk):
    desk = open_desk("r134a-8mm-by-hand")
    desk.scan()
    desk.tell(Event(0.0, "plan", "Plan finished"))
    ended = PlanStatus("finished", None, (PlanRow(TARGET, "captured"),), 0)
    desk.status(control=replace(OFF, step=BATH, plan=ended))
    assert desk.window.next_step.detail.text() == "Turn the heat down by hand before you leave."
    desk.tell(Event(0.0, "target", "Condition set"))
    assert "Step 2" in desk.window.next_step.order.text()
    desk.status(plan=replace(ended, state="paused", row=1))
    assert desk.window.next_step.detail.text() == "Press Resume under Plan to go on."


def test_a_diagnosis_moves_no_box_and_a_passing_one_goes_after_a_window(desk):
    window, waiting = desk.window, [Waiting("T_w_out", 0.04, 0.05, "drifting")]
    box, places = window.show_panel("Control").outputs.fields["heater"], set()
    desk.scan(t=10.0, steady=False, waiting=waiting)
    assert window.banner.detail.text().startswith("waiting for T_w_out (drifting) ·")
    for words in (1, 60):
        places.add(box.mapTo(window, QPoint()).y())
        desk.tell(Event(1.0, "steadiness", "Still settling. " * words, {"cause": "", "lasting": False}))
        assert window.banner.diagnosis.isVisible() and window.banner.detail.isVisible() == (words == 1)
    QApplication.processEvents()
    label = window.banner.diagnosis
    shown = label.shown()
    lines = label.fontMetrics().boundingRect(label.rect(), Qt.TextFlag.TextWordWrap, shown).height()
    assert shown.endswith("…") and label.text().startswith(shown[:-1]) and shown[:-1] != label.text()
    assert label.fontMetrics().height() < lines <= label.height()
    assert places == {box.mapTo(window, QPoint()).y()}
    desk.scan(t=2.0 + window.run.window, steady=False, waiting=waiting)
    assert window.banner.diagnosis.isHidden()


def test_no_heat_is_shown_as_set_once_the_run_has_ended_safely(desk):
    box = desk.window.show_panel("Control").outputs.fields["heater"]
    desk.status(setpoints={"heater": 1409.0})
    assert box.text() == "1409"
    desk.tell(Ended(reason="the operator ended it", safe=True))
    assert box.text() == ""
