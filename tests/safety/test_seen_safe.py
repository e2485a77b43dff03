"""Stops, trips and their aftermath on the real engine, judged at the emulated devices."""

from unittest.mock import patch

import pytest

from daq.errors import InputError
from daq.remote import commands
from daq.rig import load_rig
from daq.rig.editing import edit_rig, save_rig
from tests.dewline.engines import stepped
from tests.dewline.processes import until
from tests.safety.scans import BY_HAND, NO_METER

ROW = {"G": 300.0, "x": 0.5, "q": 1e4, "T_sat": 318.15}


@pytest.fixture
def changed(tmp_path):
    return lambda changes, rig="kim-cho-4.0": save_rig(
        edit_rig(load_rig(rig), changes), tmp_path / "rig.toml"
    )


@pytest.fixture
def heating():
    with stepped() as rig:
        rig.command(commands.Arm())
        rig.scans(30)
        assert rig.truth()["heater_power"] > 300
        yield rig


def said(rig, words):
    return [event for event in rig.events if words in event.text]


@pytest.mark.parametrize("volts", [41.0, 29.0, 1.0])
def test_a_safe_stop_writes_though_zero_was_sent_last(heating, volts):
    heating.command(commands.SetOutput("heater", 0.0))
    heating.scans(10)
    for _ in range(2):
        heating.run.simulator.at_panel("heater", volts)
        assert heating.truth()["heater_power"] > 0
        heating.command(commands.SafeStop())
        assert heating.truth()["heater_power"] == 0


def test_an_unchanged_setpoint_is_not_rewritten_unless_the_instrument_has_lost_it(heating):
    heating.command(commands.SetOutput("heater", 300.0))
    heating.scans(15)
    instruments = heating.run.instrument_set
    with patch.object(instruments, "write", wraps=instruments.write) as write:
        heating.scans(3)
        assert write.call_count == 0
        heating.run.simulator.at_panel("heater", 10.0)
        heating.scans(3)
    assert [call.args[0] for call in write.call_args_list] == ["heater"]


@pytest.mark.parametrize("stop", [False, True])
def test_a_heater_that_is_turned_up_a_little_at_its_panel_is_set_back(heating, stop):
    heating.command(commands.SafeStop() if stop else commands.SetOutput("heater", 0.0))
    heating.scans(10)
    heating.run.simulator.at_panel("heater", 3.0)
    heating.scans(1)
    assert heating.truth()["heater_power"] == 0
    assert len(said(heating, "heater reads back 0.5 W, not the 0 W")) == 1


def test_a_little_heat_that_will_not_go_off_is_heat_all_the_same(heating):
    heating.command(commands.SetOutput("heater", 3.0))  # less than the meter can show
    heating.scans(10)
    heating.command(commands.Inject("stuck:heater"))
    heating.command(commands.SafeStop())
    heating.scans(8)
    assert "heat still on" in heating.alarms("fault")
    assert heating.state == "tripped"
    heating.command(commands.ClearFaults())
    heating.scans(3)
    assert (heating.truth()["heater_power"], heating.alarms("fault")) == (0, [])


def test_a_supply_that_fell_silent_under_heat_is_not_taken_for_off(changed):
    with stepped(changed(NO_METER)) as rig:
        rig.command(commands.Arm())
        rig.scans(30)
        rig.command(commands.Inject("silent:supply"))
        rig.until(lambda: rig.state == "tripped")
        rig.scans(6)
        assert rig.truth()["heater_power"] > 300
        assert "heat still on" in rig.alarms("fault")
        with pytest.raises(InputError, match="cannot reset"):
            rig.command(commands.Reset())


def test_an_interlock_that_passes_its_level_after_a_trip_becomes_a_trip_and_is_never_cleared(heating):
    for fault in ("stuck:heater", "coolant-loss"):
        heating.command(commands.Inject(fault))
    heating.until(lambda: heating.state == "tripped")
    heating.command(commands.Inject("condenser-failure"))
    heating.until(lambda: heating.run.latest.channels["p_in"] > 2.6e6)
    assert "over-pressure" in heating.alarms("trip")
    assert [event.kind for event in said(heating, "over-pressure")] == ["warning", "trip"]


def test_a_stop_leaves_a_pump_stopped_that_was_stopped_at_its_keypad(heating):
    heating.run.simulator.stop_at_panel("water_pump")
    heating.command(commands.SafeStop())
    heating.scans(12)
    heating.truth()
    assert not heating.run.simulator.device_running("water_pump")
    assert "output water_pump" in heating.alarms("fault")


def test_an_invalid_input_rides_out_the_grace_while_the_heat_may_not_rise(heating):
    before = heating.truth()["heater_power"]
    heating.command(commands.Inject("open:p_in"))
    heating.command(commands.SetOutput("heater", 600.0))
    heating.scans(3)
    assert (heating.state, heating.truth()["heater_power"]) == ("armed", before)
    assert "over-pressure" in heating.alarms("warning")
    heating.command(commands.ClearFaults())
    heating.scans(3)
    assert (heating.state, heating.truth()["heater_power"]) == ("armed", pytest.approx(600, rel=0.02))


@pytest.mark.parametrize(("grace", "scans"), [(None, 1), ("3 s", 4)])
def test_a_meter_that_goes_silent_trips_within_the_grace_and_one_scan(changed, grace, scans):
    with stepped(changed({("safety", "grace"): grace, ("instruments", "coriolis", "timeout"): 0.2})) as rig:
        rig.command(commands.Arm())
        rig.scans(30)
        rig.command(commands.Inject("silent:coriolis"))
        rig.scans(scans - 1)
        assert rig.truth()["heater_power"] > 300
        rig.scans(1)
        assert (rig.state, rig.truth()["heater_power"]) == ("tripped", 0)


def test_one_damaged_reply_does_not_trip_even_with_no_grace(changed):
    with stepped(changed({("safety", "grace"): None})) as rig:
        rig.command(commands.Arm())
        rig.scans(30)
        for instrument in ("coriolis", "scanner", "supply"):
            rig.command(commands.Inject(f"garbled:{instrument}"))
            rig.scans(2)
        assert (rig.state, rig.truth()["heater_power"] > 300) == ("armed", True)


def test_a_true_excess_trips_in_its_scan_whatever_the_grace(heating):
    heating.command(commands.Inject("coolant-loss"))
    heating.until(lambda: heating.run.latest.channels["m_w"] < 1e-3)
    assert heating.truth()["heater_power"] == 0


@pytest.mark.parametrize("fails_at", [0, 40])
def test_a_compressor_may_start_without_flow_but_not_go_on_without_it(fails_at):
    with stepped("koyama-co2") as rig:
        rig.command(commands.Arm())
        rig.scans(fails_at)
        assert rig.state == "armed"
        rig.command(commands.Inject("pump-failure"))
        rig.until(lambda: rig.state == "tripped", most=20)
        rig.truth()
        assert "heat without flow" in rig.alarms("trip")
        assert rig.run.simulator.device_output("compressor") == 0


def test_a_value_that_is_set_by_hand_changes_only_when_the_operator_says(changed):
    with stepped(changed(BY_HAND)) as rig:
        rig.run.sequencer.stand_in = False
        rig.command(commands.Arm())
        rig.scans(30)
        rig.command(commands.SafeStop())
        rig.scans(10)
        assert rig.run.status().setpoints["heater"] == 380
        assert rig.truth()["heater_power"] > 300
        assert said(rig, "set Pre-heater to 0 W by hand") and "heat still on" in rig.alarms("fault")
        with pytest.raises(InputError, match="reset it first"):
            rig.command(commands.SetOutput("pump", 20.0))
        rig.command(commands.SetOutput("heater", 0.0))
        rig.scans(3)
        assert (rig.truth()["heater_power"], rig.alarms("fault")) == (0, [])
        rig.command(commands.Reset())
        rig.scans(3)
        assert rig.run.status().setpoints["heater"] == 0


def test_a_plan_that_is_resumed_after_a_trip_restores_the_outputs_that_it_ran_with(heating):
    heating.command(commands.SetOutput("water_pump", 36.0))
    heating.command(commands.StartPlan([ROW]))
    heating.scans(20)
    heating.command(commands.Inject("open:p_in"))
    heating.scans(15)
    heating.command(commands.ClearFaults())
    heating.scans(2)
    heating.command(commands.Reset())
    heating.scans(5)
    assert heating.run.simulator.device_output("water_pump") == 20
    heating.command(commands.ResumePlan())
    heating.scans(10)
    assert heating.run.simulator.device_output("water_pump") == 36
    assert said(heating, "water_pump is back at 36 Hz")


def test_a_plan_that_is_resumed_in_a_new_run_restores_them_too(tmp_path):
    session = str(tmp_path / "run.sqlite")
    with stepped(session=session) as rig:
        rig.command(commands.Arm())
        rig.command(commands.StartPlan([ROW]))
        rig.scans(3)
        rig.command(commands.SetOutput("water_pump", 36.0))
        rig.scans(3)
        until(lambda: not rig.run.recorder.backlog)
    with stepped(session=session, resume=True) as rig:
        rig.command(commands.Arm())
        rig.command(commands.ResumePlan())
        rig.scans(10)
        assert rig.run.simulator.device_output("water_pump") == 36


@pytest.mark.parametrize(
    ("kept", "gaps"),
    [
        ((), ["stops flowing", "runs away"]),
        ((4, 3), ["stops flowing", "runs away"]),
        ((0,), ["stops flowing"]),
        ((1,), ["stops flowing"]),
        ((2,), ["runs away"]),
        ((1, 2), []),
    ],
)
def test_check_and_arming_warn_of_a_driven_heater_that_interlocks_do_not_guard(changed, dewline, kept, gaps):
    path = changed({("interlocks", n): None for n in reversed(range(5)) if n not in kept})
    outcome = dewline("check", path, "--simulate")
    assert [gap for gap in ("stops flowing", "runs away") if gap in outcome.err] == gaps
    assert (outcome.code, "All is in order" in outcome.out) == (0, not gaps)
    with stepped(path) as rig:
        rig.command(commands.Arm())
        assert len(said(rig, "No interlock switches off heater")) == len(gaps)
