"""What the devices do by themselves when the computer falls silent, and what the guardian does to them."""

from contextlib import contextmanager
from unittest.mock import Mock

import pytest

from daq.rig import load_rig
from daq.rig.editing import edit_rig
from daq.safety.actuators import Actuators
from daq.safety.guardian import SwitchOff
from daq.safety.heartbeat import guardians_orders
from daq.safety.watchdogs import arm_watchdogs
from dewline.simulation import Simulation
from tests.dewline.engines import stepped
from tests.instruments.rigging import TIMEOUT, running

BY_HAND = {("outputs", "heater", key): None for key in ("instrument", "output", "resistance")}


@contextmanager
def started(name, changes=()):
    """Yields a rig whose outputs are at their starting values, its simulation and its instruments."""
    rig = edit_rig(load_rig(name), dict(changes))
    simulation = Simulation(rig, seed=1)
    with simulation.serving() as setups:
        rig = edit_rig(rig, {("instruments", setup.name, "address"): setup.address for setup in setups})
        with running(rig.instruments) as instruments:
            for output in rig.outputs.values():
                if output.instrument:
                    instruments.write(output.name, output.to_raw(output.start)).result(TIMEOUT)
            yield rig, simulation, instruments


def scan_then_fall_silent(simulation, instruments):
    for _ in range(3):
        instruments.scan(TIMEOUT)
    simulation.hear_nothing(100)


def ordered(name, changes):
    """The sentence for the log; and by instrument, those whose watchdogs it waits for, or "off"."""
    said = arm_watchdogs(edit_rig(load_rig(name), changes), instruments := Mock())
    (orders,) = instruments.arm_watchdogs.call_args.args
    return said, {name: order.after if order.arm else "off" for name, order in orders.items()}


DRIVE = {"driver": "delta-ms300", "address": "<none>", "watchdog": 60}
TRACE = {"unit": "W", "min": "0 W", "max": "50 W", "safe": "0 W"}
NO_HEATER = {("outputs", "heater"): None, ("instruments", "supply"): None}
TACHOMETER = {("instruments", "fan"): DRIVE}
TACHOMETER |= {("channels", "fan"): {"unit": "Hz", "instrument": "fan", "input": "frequency"}}
VARIAC = {("outputs", "heater", key): None for key in ("instrument", "output", "device_range")}
ONE_BOX = {("instruments", "box"): {"driver": "modbus", "address": "<none>"}}
for register, (name, heats) in enumerate({"trace": True, "chiller": False}.items()):
    wiring = {"instrument": "box", "output": {"address": register, "type": "uint16", "unit": "W"}}
    ONE_BOX["outputs", name] = TRACE | wiring | {"heats": heats, "slew": "1 W/s"}


@pytest.mark.parametrize(
    ("name", "changes", "orders"),
    [
        ("kim-cho-4.0", {}, {"supply": (), "pump_drive": "off", "water_bath": "off", "scanner": None}),
        ("kim-cho-4.0", TACHOMETER, {"fan": "off"}),
        ("kim-cho-4.0", {("outputs", "water_pump", "heats"): True}, {"water_drive": (), "supply": ()}),
        ("kim-cho-4.0", ONE_BOX, {"box": "off"}),  # it heats, but it also cools under another's heat
        ("yan-lin", {}, {"hot_bath": (), "pump_drive": ("hot_bath",)}),
        ("yan-lin", {("outputs", "trace"): TRACE}, {"hot_bath": (), "pump_drive": "off"}),
        ("koyama-co2", {}, {"compressor_drive": ()}),
        ("koyama-co2", {("outputs", "trace"): TRACE}, {"compressor_drive": "off"}),
        ("kim-cho-4.0", NO_HEATER, {"pump_drive": "off"}),
        # A LabJack's watchdog leaves the pump that it drives alone, so other heat need not keep it off.
        ("labjack-bench", {("outputs", "trace"): TRACE}, {"t7": ()}),
        # A variac has no watchdog, but that of its contactor stops it.
        ("labjack-bench", VARIAC | TACHOMETER, {"t7": (), "fan": ("t7",)}),
        ("labjack-bench", VARIAC | TACHOMETER | {("instruments", "fan", "watchdog"): 5}, {"fan": "off"}),
    ],
)
def test_which_watchdogs_are_armed(name, changes, orders):
    found = ordered(name, changes)[1]
    assert {instrument: found.get(instrument) for instrument in orders} == orders


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("kim-cho-4.0", {}, "no watchdog stops heater if"),
        ("kim-cho-4.0", {("outputs", "heater", "knob"): None}, "no watchdog stops heater if"),
        ("kim-cho-4.0", NO_HEATER, "no watchdog stops the pre-heater if"),
        ("kim-cho-4.0", NO_HEATER | {("outputs", "water", "heats"): True}, "water or the pre-heater if"),
        (
            "kim-cho-4.0",
            NO_HEATER | {("outputs", "water", "heats"): True, ("outputs", "water", "knob"): None},
            "water or the pre-heater if",
        ),
        ("yan-lin", {}, "s) is always on"),
        ("yan-lin", {}, "pump_drive (60 s) is armed while that of hot_bath is"),
        ("koyama-co2", {("instruments", "compressor_drive", "watchdog"): 0}, "no watchdog stops compressor"),
    ],
)
def test_the_log_says_what_would_happen_if_the_computer_died(name, changes, words):
    assert words in ordered(name, changes)[0]


def test_pumps_go_on_turning_under_a_heater_that_has_no_watchdog():
    with stepped("kim-cho-4.0") as engine:
        engine.run.arm()
        engine.scans(10)
        engine.run.actuators.settle(TIMEOUT)
        simulation = engine.run.simulator
        simulation.hear_nothing(100)
        assert all(simulation.device_output(name) > 0 for name in ("heater", "pump", "water_pump"))


@pytest.mark.parametrize("changes", [{}, BY_HAND, {("outputs", "heater"): None}])
def test_a_watchdog_that_an_earlier_run_left_armed_is_switched_off(changes):
    with started("kim-cho-4.0", changes) as (rig, simulation, instruments):
        instruments.arm_watchdogs()
        instruments.scan(TIMEOUT)
        assert "pump_drive (60 s) is kept off" in arm_watchdogs(rig, instruments)
        scan_then_fall_silent(simulation, instruments)
        assert simulation.device_running("pump")
        assert simulation.device_running("water_pump")


@pytest.mark.parametrize(("seconds", "pump_stops"), [(60, True), (4, False)])
def test_a_pump_has_its_watchdog_only_if_the_heat_goes_first(seconds, pump_stops):
    with started("yan-lin", {("instruments", "pump_drive", "watchdog"): seconds}) as parts:
        rig, simulation, instruments = parts
        arm_watchdogs(rig, instruments)
        scan_then_fall_silent(simulation, instruments)
        assert simulation.device_output("hot_water") <= 15
        assert simulation.device_running("pump") != pump_stops


def test_a_pump_loses_its_watchdog_when_the_heat_would_no_longer_fall_back_to_safety():
    with started("yan-lin") as (rig, simulation, instruments):
        arm_watchdogs(rig, instruments)
        for _ in range(3):
            instruments.scan(TIMEOUT)
        simulation.at_panel("hot_water", 80)
        scan_then_fall_silent(simulation, instruments)
        assert (simulation.device_output("hot_water"), simulation.device_running("pump")) == (80, True)
        assert "panel's setpoint of 80" in instruments.states()["hot_bath"].unguarded


@pytest.mark.parametrize(
    ("drive", "all_stop"), [({}, True), ({"watchdog_address": 1}, False), ({"reaction": 0}, False)]
)
def test_cooling_has_its_watchdog_only_if_the_compressor_really_has_one(drive, all_stop):
    with started("koyama-co2", {("instruments", "water_bath", "watchdog"): 90}) as (rig, simulation, first):
        first.close()
        rig = edit_rig(rig, {("instruments", "compressor_drive", key): it for key, it in drive.items()})
        with running(rig.instruments) as instruments:
            arm_watchdogs(rig, instruments)
            scan_then_fall_silent(simulation, instruments)
            assert bool(instruments.states()["compressor_drive"].unguarded) != all_stop
        assert [simulation.device_running(name) for name in ("compressor", "water")] == [not all_stop] * 2


def test_the_guardian_leaves_a_stopped_pump_stopped_and_logs_it(capfd, monkeypatch):
    monkeypatch.setattr("daq.safety.guardian._TIMEOUT", 2.0)
    with started("kim-cho-4.0", {("safety", "run_on"): "0.1 s"}) as (rig, simulation, instruments):
        orders = guardians_orders(rig, Actuators(rig, instruments))
        instruments.close()
        simulation.stop_at_panel("pump")
        SwitchOff(orders)("hung")
        assert [simulation.device_output(name) for name in ("heater", "pump", "water_pump")] == [0, 0, 20]
    log = capfd.readouterr().err
    assert "heat off" in log
    assert "pump_drive: it is stopped, and was left so" in log
    assert "all driven outputs safe" not in log
