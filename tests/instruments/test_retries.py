"""One bad reply costs neither a scan nor a setpoint."""

import re
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.fault_drill import Marked, drill_rig, is_faulty
from instruments.errors import LinkError
from instruments.polling.device import Device
from simulators.faults import ActiveFaults
from tests.instruments.rigging import TIMEOUT, Signals, emulated, instrument, until, values

MISHAPS = ["late", "lost", "garbled", "truncated", "doubled", "drop"]
SUPPLY = instrument("keysight-n5700", {}, {"heater": "voltage"}, timeout=0.2)


def sent(wire):
    return [line.split(" > ")[1] for line in wire if " > " in line]


@pytest.mark.parametrize("kind", MISHAPS)
def test_every_driver_gives_this_scans_values_despite_one_bad_reply(kind):
    setups = drill_rig(timeout=0.2)
    signals = Marked(setups)
    with emulated(setups, signals) as (instruments, bench):
        for _ in range(4 if kind == "garbled" else 1):  # each time in another place
            instruments.events()
            signals.step += 1
            for setup in setups:
                bench.inject(f"{kind}:{setup.name}")
            readings = instruments.scan(TIMEOUT)
            assert {name: it.reason for name, it in readings.items() if is_faulty(it)} == {}
            assert signals.misread(readings, range(signals.step, signals.step + 1)) == []
            assert sum("asked again" in event for event in instruments.events()) > len(setups) / 2


def test_a_poor_cable_is_logged_less_and_less_often():
    log = deque()
    device = Device(SUPPLY, log, 1.0)
    for _ in range(250):
        device.missed("no reply", keeps_set_up=True)
        device.answered()
    tallies = [re.findall(r"(\d+) times so far", line) for line in log]
    assert tallies == [[], [], [], [], ["5"], ["10"], ["20"], ["50"], ["100"], ["200"]]
    assert device.state(1.0).retries == 250 and all(line.endswith(": no reply") for line in log)


def test_a_setpoint_gets_through_one_bad_reply():
    def write_through(kind):
        setups = [setup for setup in drill_rig(timeout=0.5) if setup.outputs]
        signals = Marked(setups)
        wanted = {name: 150 if settings[0] else settings[-1] for name, settings in signals.settings.items()}
        with emulated(setups, signals) as (instruments, bench):
            for setup in setups:
                bench.inject(f"{kind}:{setup.name}")
            writes = {name: instruments.write(name, value) for name, value in wanted.items()}
            assert {name: it.result(TIMEOUT) for name, it in writes.items()} == pytest.approx(
                wanted, abs=0.01
            )
            assert {name: bench.device_output(name) for name in wanted} == pytest.approx(wanted, abs=0.01)

    with ThreadPoolExecutor(len(MISHAPS)) as pool:
        list(pool.map(write_through, MISHAPS))


def test_a_setpoint_that_is_tried_again_never_follows_a_later_switch_off():
    wire, signals = [], Signals()
    with emulated([SUPPLY], signals, trace=wire.append) as (instruments, bench):
        wire.clear()
        bench.inject("lost:device")
        heat = instruments.write("heater", 50)
        until(lambda: wire)
        assert instruments.write("heater", 0, urgent=True).result(TIMEOUT) == heat.result(TIMEOUT) == 0
        instruments.scan(TIMEOUT)
    assert {raw for _, raw in signals.history} == {0}


def test_a_setpoint_for_a_silent_device_fails_in_the_end():
    with emulated([SUPPLY], Signals()) as (instruments, bench):
        bench.inject("silent:device")
        assert isinstance(instruments.write("heater", 50).exception(TIMEOUT), LinkError)


def test_a_lost_reply_does_not_cost_a_scanner_its_set_up():
    wire, scanner = [], instrument("keysight-34970a", {"a": {"channel": 101, "measure": "ohms"}}, timeout=0.2)
    with emulated([scanner], Signals({"a": 1.0}), trace=wire.append) as (instruments, bench):
        wire.clear()
        bench.inject("lost:device")
        assert values(instruments) == {"a": 1}
    assert sent(wire) == ["'READ?\\n'", "'*IDN?\\n'", "'READ?\\n'"]


def test_a_silent_station_is_tried_again_after_its_neighbour_and_only_once_in_a_short_scan():
    place = {"address": 0, "type": "int16", "unit": "V"}
    setups = [
        instrument("modbus", {name: place}, name=name, address="COM1", station=station, timeout=0.3)
        for station, name in enumerate(("silent", "sound"), 1)
    ]
    wire, signals = [], Signals({"silent": 1.0, "sound": 2.0})
    with emulated(setups, signals, trace=wire.append) as (instruments, bench):
        wire.clear()
        bench.inject("silent:silent")
        signals.values["sound"] = 3.0
        assert instruments.scan(0.55)["sound"].value == 3
        until(lambda: any("silent failed" in event for event in instruments.events()))
        asked = ["sound" in line for line in wire if " > " in line]
    assert asked[:3] == [False, True, False]
    assert len(asked) <= 4  # the first try after its back-off may have begun


def test_a_flaky_line_loses_or_damages_one_reply_in_500_and_repeats_with_its_seed():
    def mishaps(seed):
        faults = ActiveFaults(seed)
        faults.add("flaky", "meter")
        found = [faults.mishap("meter") for _ in range(100_000)]
        faults.clear()
        assert not any(faults.mishap("meter") for _ in range(5000))
        return found

    assert 160 < sum(map(bool, found := mishaps(1))) < 240
    assert set(found) == {None, "lost", "garbled", "truncated", "doubled"}
    assert found == mishaps(1) != mishaps(2)
