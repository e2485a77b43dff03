"""Each interlock, judged by the emulated heater."""

import sqlite3
from contextlib import closing

import pytest

from daq.errors import InputError
from daq.remote import commands
from daq.rig import load_rig
from daq.rig.editing import edit_rig, save_rig
from simulators.emulators.delta_ms300 import DeltaMS300Emulator
from tests.dewline.engines import scanning_every, stepped
from tests.dewline.processes import until


@pytest.fixture
def heating():
    with stepped() as rig:
        rig.command(commands.Arm())
        rig.scans(60)
        assert rig.truth()["heater_power"] > 300
        yield rig


def assert_trips(rig, name):
    rig.until(lambda: rig.state == "tripped")
    assert name in rig.alarms("trip")
    assert rig.truth()["heater_power"] == 0  # in the very scan that saw the cause
    assert any(event.kind == "trip" and name in event.text for event in rig.events)


@pytest.mark.parametrize(
    ("fault", "interlock"),
    [
        ("condenser-failure", "over-pressure"),
        ("blockage", "dry-out"),
        ("coolant-loss", "loss of coolant"),
        ("open:p_in", "over-pressure"),
        ("open:T_r_in", "over-temperature"),
        ("nan:m_r", "heat without flow"),
        ("frozen:T_r_in", "over-temperature"),
        ("frozen:Q_pre", "dry-out"),
    ],
)
def test_a_fault_trips_and_the_heater_goes_off(heating, fault, interlock):
    heating.command(commands.Inject(fault=fault))
    assert_trips(heating, interlock)


def test_a_supply_that_falls_silent_trips_and_is_switched_off_as_soon_as_it_answers(heating):
    heating.command(commands.Inject(fault="silent:supply"))
    heating.until(lambda: heating.state == "tripped")
    assert heating.alarms("trip") == ["control of heater"]
    assert not heating.run.tripped_and_cold
    heating.command(commands.ClearFaults())
    until(lambda: heating.scans(1) or heating.truth()["heater_power"] == 0)


def test_a_frozen_thermometer_that_no_interlock_watches_gives_no_h_and_no_point(tmp_path):
    with stepped(scanning_every(4, tmp_path)) as rig:
        rig.command(commands.Arm())
        rig.scans(15, every=4)
        assert rig.truth()["heater_power"] > 300
        rig.command(commands.Inject(fault="frozen:T_w_out"))
        rig.scans(200, every=4)
        assert "stale" in rig.run.latest.results[0].reasons["h"]
        assert rig.run.points == 0


def only(tmp_path, name, **changes):
    """The bundled rig with just this interlock, so that no other gets there first."""
    rig = load_rig("kim-cho-4.0")
    others = [n for n, interlock in enumerate(rig.interlocks) if interlock.name != name]
    removals = {("interlocks", n): None for n in reversed(others)}
    settings = {("interlocks", 0, key): value for key, value in changes.items()}
    return save_rig(edit_rig(rig, removals | settings), tmp_path / "rig.toml")


@pytest.mark.parametrize(
    ("name", "fault"), [("heat without flow", "pump-failure"), ("over-temperature", "blockage")]
)
def test_an_interlock_acts_by_itself(tmp_path, name, fault):
    with stepped(only(tmp_path, name)) as rig:
        rig.command(commands.Arm())
        rig.scans(60)
        rig.command(commands.Inject(fault=fault))
        assert_trips(rig, name)


def test_a_trip_latches_until_reset_and_the_heat_does_not_return_by_itself(heating):
    heating.command(commands.Inject(fault="open:p_in"))
    assert_trips(heating, "over-pressure")
    with pytest.raises(InputError, match="p_in is invalid"):
        heating.command(commands.Reset())
    heating.command(commands.ClearFaults())
    heating.scans(20)
    with pytest.raises(InputError, match="reset it first"):
        heating.command(commands.SetOutput(output="heater", value=300.0))
    heating.command(commands.Reset())
    heating.scans(20)
    assert heating.truth()["heater_power"] == 0
    heating.command(commands.SetOutput(output="heater", value=300.0))
    heating.scans(20)
    assert heating.truth()["heater_power"] == pytest.approx(300, rel=0.05)


def test_raw_interlocks_work_when_the_reduction_has_failed(tmp_path):
    with stepped(only(tmp_path, "loss of coolant")) as rig:
        rig.command(commands.Arm())
        rig.scans(60)
        rig.run.pipeline.reducer.scan = lambda *readings: 1 / 0
        rig.scans(5)
        assert rig.truth()["heater_power"] > 300
        rig.command(commands.Inject(fault="coolant-loss"))
        assert_trips(rig, "loss of coolant")


def test_interlocks_work_while_the_session_cannot_be_written(heating):
    until(lambda: not heating.run.recorder.backlog)
    with closing(sqlite3.connect(heating.session, timeout=30)) as other:
        other.execute("BEGIN IMMEDIATE")
        heating.scans(1)
        until(lambda: heating.run.recorder.state().fault)
        heating.command(commands.Inject(fault="coolant-loss"))
        assert_trips(heating, "loss of coolant")
        assert "recording" in heating.alarms("fault")


def test_an_output_that_ignores_its_safe_state_is_named_and_the_others_still_get_there(heating):
    heating.command(commands.SetOutput(output="pump", value=25.0))
    heating.scans(30)
    fast = heating.truth()["G"]
    heating.command(commands.Inject(fault="stuck:heater"))
    heating.command(commands.SafeStop())
    heating.scans(40)
    truth = heating.truth()
    assert truth["heater_power"] > 300
    assert "output heater" in heating.alarms("fault")
    assert truth["G"] == pytest.approx(fast * 15 / 25, rel=0.05)
    heating.command(commands.ClearFaults())
    heating.scans(2)
    assert heating.truth()["heater_power"] == 0


def test_safe_stop_cuts_the_heat_while_the_flow_runs_on(heating):
    heating.command(commands.SetOutput(output="pump", value=25.0))
    heating.scans(30)
    fast = heating.truth()["G"]
    heating.command(commands.SafeStop())
    assert heating.truth()["heater_power"] == 0
    heating.scans(4)
    assert heating.truth()["G"] == pytest.approx(fast, rel=0.01)
    heating.scans(30)
    assert heating.truth()["G"] < 0.7 * fast


def test_heat_does_not_come_on_without_flow():
    with stepped(faults=["pump-failure"]) as rig:
        rig.scans(30)
        rig.command(commands.Arm())
        rig.command(commands.SetOutput(output="heater", value=500.0))
        rig.scans(30)
        assert rig.truth()["heater_power"] == 0
        assert rig.state == "armed"
        assert any("heat without flow" in name for name in rig.alarms("warning"))


def test_a_heater_that_is_set_by_hand_trips_on_its_meter_and_says_what_to_do(tmp_path):
    by_hand = {("outputs", "heater", key): None for key in ("instrument", "output", "resistance")}
    path = save_rig(
        edit_rig(load_rig("kim-cho-4.0"), by_hand | {("instruments", "supply"): None}), tmp_path / "r.toml"
    )
    with stepped(path) as rig:
        rig.command(commands.Arm())
        rig.scans(60)
        assert rig.state == "armed"
        assert rig.truth()["heater_power"] > 300
        rig.command(commands.Inject(fault="coolant-loss"))
        rig.until(lambda: rig.state == "tripped")
        assert any("set Pre-heater to 0 W by hand" in event.text for event in rig.events)


def changed(tmp_path, changes):
    return save_rig(edit_rig(load_rig("kim-cho-4.0"), changes), tmp_path / "rig.toml")


def test_a_heater_that_is_found_on_goes_off_even_if_the_run_ends_as_it_is_armed():
    with stepped() as rig:
        rig.run.instrument_set.write("heater", 80).result(30)
        rig.scans(2)
        assert rig.run.actuators.make_safe(0, lambda: None) == {}
        assert rig.truth()["heater_power"] > 300
        rig.command(commands.Arm())
        assert rig.run.actuators.make_safe(0, lambda: None) == {}
        assert rig.truth()["heater_power"] == 0


def test_heat_that_outlasts_a_supply_which_reads_back_zero_is_an_alarm(heating):
    heating.command(commands.SafeStop())
    heating.scans(10)
    assert heating.alarms("fault") == []
    heating.run.simulator.write("heater", 80)  # behind the supply's back, as a welded relay would
    heating.scans(2)
    assert heating.truth()["heater_power"] > 300
    assert heating.alarms("fault") == ["heat still on"]
    with pytest.raises(InputError, match="still shows power"):
        heating.command(commands.Reset())


def test_a_watchdog_that_the_drive_does_not_take_is_an_alarm(monkeypatch):
    store = DeltaMS300Emulator.store
    monkeypatch.setattr(
        DeltaMS300Emulator, "store", lambda it, at, words: at in it.parameters or store(it, at, words)
    )
    with stepped("yan-lin") as rig:
        rig.command(commands.Arm())
        rig.scans(3)
        assert rig.alarms("fault") == ["watchdog of pump_drive"]


def test_a_match_cannot_move_a_trip_away(tmp_path):
    with stepped(only(tmp_path, "over-temperature")) as rig:
        rig.scans(5)
        rig.command(commands.Match(channels=["T_r_in", "T_amb"], confirmed=True))
        offset = rig.run.pipeline.offsets["T_r_in"]
        assert offset < -2
        rig.command(commands.Arm())
        rig.scans(60)
        rig.command(commands.Inject(fault="blockage"))
        rig.until(lambda: rig.run.latest.channels["T_r_in"] - offset > rig.run.rig.interlocks[0].trip)
        assert rig.truth()["heater_power"] == 0


def test_a_gauge_under_pressure_is_not_zeroed(tmp_path):
    gauge = {("channels", "p_in", "gauge"): True, ("room", "barometer"): "101.3 kPa"}
    with stepped(changed(tmp_path, gauge)) as rig:
        rig.scans(5)
        with pytest.raises(InputError, match="open it to the air"):
            rig.command(commands.Zero(channels=["p_in"]))


def test_under_heat_no_meter_is_zeroed_and_no_interlocks_sensor_rescaled(heating):
    with pytest.raises(InputError, match="switch the heat off first"):
        heating.command(commands.Zero(channels=["Q_pre"]))
    text = edit_rig(heating.run.rig, {("channels", "p_in", "sensor", "high"): 350.0}).text
    with pytest.raises(InputError, match="an interlock watches p_in"):
        heating.command(commands.SetRig(text, made_from=heating.run.rig.text))
