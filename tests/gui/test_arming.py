"""The console shows what arming will do, and arms only after a yes."""

import re

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from daq.plans.progress import PlanRow, PlanStatus
from daq.remote import commands
from daq.rig import load_rig
from daq.safety.alarms import Alarm
from tests.gui.hands import choose, click, dialog_of, press

TARGET = {"G": 300.0, "x": 0.5, "q": 1e4, "T_sat": 318.15}


@pytest.fixture
def preview(open_desk, qtbot):
    def preview(rig="labjack-bench", demands=None, **status):
        desk = open_desk(rig)
        desk.engine.demands |= demands or {}
        desk.status(state="disarmed", readbacks={"heater": 0.0, "contactor": 0.0}, **status)
        click(desk.window.arm)
        dialog = dialog_of(desk.window)
        qtbot.waitUntil(dialog.yes.isEnabled)
        return desk, dialog

    return preview


def acts(desk):
    return [each for each in desk.engine.sent if each != commands.PreviewArming()]


def test_it_says_what_each_output_goes_to_and_needs_a_yes(preview, qtbot):
    desk, dialog = preview()
    assert (
        dialog.heat.text()
        == "▲ Heat will be on. Pre-heater, through a power controller: 500 W, once the refrigerant flows"
    )
    assert dialog.table.texts[1:3] == [
        [
            "Contactor in the pre-heater's circuit (heat)",
            "off",
            "off",
            "on whenever Pre-heater, through a power controller is asked for heat",
        ],
        ["Refrigerant pump, through its drive's analogue input", "unknown", "15 Hz", "30 Hz"],
    ]
    assert "over-pressure: cuts the heat if p_in is above 1900 kPa." in dialog.interlocks.text()
    assert "watchdog of t7" in dialog.watchdogs.text() and dialog.gaps.isHidden()
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    for key in (Qt.Key.Key_Return, Qt.Key.Key_Space, Qt.Key.Key_F12):
        QTest.keyClick(dialog.focusWidget(), key)
    assert acts(desk) == [commands.SafeStop()]
    press(dialog, "Yes, arm")
    assert acts(desk) == [commands.SafeStop(), commands.Arm()]


def test_a_waiting_plan_may_ask_for_any_heat(preview):
    plan = PlanStatus("running", 1, (PlanRow(TARGET, "running"),), 60)
    desk, dialog = preview(demands={"heater": 0.0}, plan=plan)
    assert (
        dialog.heat.text()
        == "▲ Heat will be on. Pre-heater, through a power controller: 0 W to 1600 W, as the plan needs"
    )
    assert "waits" in desk.window.header.plan.text()


def test_it_names_what_is_unguarded_and_the_alarms_that_stand(preview, tmp_path):
    text = re.sub(r'trip_below = ".* g/s"', 'trip_below = "0 g/s"', load_rig("ni-chassis").text)
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    alarms = [Alarm("over-pressure", "warning", "p_in is 2700 kPa")]
    desk, dialog = preview(tmp_path / "rig.toml", demands={"heater": 0.0}, alarms=alarms)
    assert dialog.heat.text() == "Arming switches no heat on."
    assert "stops flowing" in dialog.gaps.text() and "2700 kPa" in dialog.gaps.text()
    assert "No watchdog stops heater" in dialog.watchdogs.text()
    press(dialog, "Cancel")
    desk.status(state="tripped")
    choose(desk.window, "Arm the outputs")
    assert "Reset" in desk.window.notice.text.text() and not acts(desk)
