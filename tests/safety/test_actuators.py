"""Writes and read-backs, on the emulated supply and drives of `kim-cho-4.0` with no plant behind them."""

import math
import time
from concurrent.futures import Future
from dataclasses import replace

import pytest

from daq.safety import actuators as module
from daq.safety.actuators import Actuators
from instruments.errors import NoReply
from instruments.read_back import NOT_SET
from instruments.reading import Reading, invalid
from tests.instruments.rigging import TIMEOUT, Signals, emulated
from tests.safety.scans import RIG as WHOLE_RIG

RIG = replace(WHOLE_RIG, outputs={name: WHOLE_RIG.outputs[name] for name in ("pump", "heater")})
SETUPS = [setup for setup in RIG.instruments if setup.outputs.keys() & RIG.outputs.keys()]


class Wired:
    """`puts_out` is what the devices really put out, and `writes` what they were sent, with its urgency."""

    def __init__(self, instrument_set, bench, signals):
        self.instrument_set, self.bench, self.signals, self.writes = instrument_set, bench, signals, []
        write = instrument_set.write

        def noted(name, raw, urgent):
            self.writes.append((name, round(raw), urgent))
            return write(name, raw, urgent=urgent)

        instrument_set.write = noted
        self.actuators = Actuators(RIG, instrument_set)

    def scan(self, **applied):
        found = self.actuators.read_back(self.instrument_set.scan(TIMEOUT))
        self.actuators.apply(applied)
        self.actuators.settle(TIMEOUT)
        return found

    def puts_out(self, name):
        self.actuators.settle(TIMEOUT)
        return self.signals.outputs.get(name)


@pytest.fixture
def wired(monkeypatch):
    monkeypatch.setattr(module, "_TIMEOUT", 1.0)
    signals = Signals(initial={"pump": 30.0})
    with emulated(SETUPS, signals) as (instrument_set, bench):
        yield Wired(instrument_set, bench, signals)


def test_heat_goes_first_a_switch_off_is_urgent_and_what_is_in_force_is_not_sent_again(wired):
    wired.actuators.allow_heat()
    wired.scan(pump=20.0, heater=200.0)
    assert wired.scan(pump=20.0, heater=200.0) == pytest.approx({"pump": 20, "heater": 200})
    wired.scan(pump=15.0, heater=0.0)
    assert wired.writes == [
        ("heater", 60, False),
        ("pump", 20, False),
        ("heater", 0, True),
        ("pump", 15, False),
    ]
    assert (wired.puts_out("heater"), wired.actuators.notices(), wired.actuators.faults) == (0, [], {})


def test_after_a_cut_only_safe_values_are_sent_until_heat_is_allowed(wired):
    wired.scan(heater=200.0)
    wired.actuators.cut_heat()
    assert wired.puts_out("heater") == 0
    wired.scan(pump=20.0, heater=200.0)
    assert wired.puts_out("pump") == 30  # the flow runs on until its safe value is asked for
    wired.scan(pump=15.0, heater=200.0)
    assert wired.writes[1:] == [("heater", 0, True), ("pump", 15, True)]
    wired.actuators.allow_heat()
    wired.scan(pump=15.0, heater=200.0)
    assert wired.puts_out("heater") == pytest.approx(60)


def test_an_output_that_something_else_moves_is_set_back_and_named_once_each_time(wired):
    wired.scan(pump=20.0)
    for _ in range(2):
        wired.bench.at_panel("pump", 20.5)
        wired.bench.inject("stuck:pump")
        for _ in range(3):
            wired.scan(pump=20.0)
        assert wired.actuators.notices() == [
            "pump reads back 20.5 Hz, not the 20 Hz that was sent; sending it again"
        ]
        assert "does not take its setpoint" in wired.actuators.faults["pump"]
        wired.bench.clear_faults()
        for _ in range(2):
            wired.scan(pump=20.0)
        assert (wired.puts_out("pump"), wired.actuators.faults, wired.actuators.notices()) == (20, {}, [])


def test_heat_is_not_seen_off_from_when_it_is_sent_or_found_until_it_reads_back_safe(wired):
    wired.scan(pump=20.0)
    wired.scan(heater=0.0)
    assert wired.actuators.not_seen_off == set()
    wired.scan(heater=200.0)
    assert wired.actuators.not_seen_off == {"heater"}
    wired.scan(heater=0.0)
    assert wired.actuators.not_seen_off == {"heater"}
    wired.scan(heater=0.0)
    assert wired.actuators.not_seen_off == set()
    wired.bench.at_panel("heater", 1.0)
    wired.scan()
    assert wired.actuators.not_seen_off == {"heater"}


def test_the_end_of_a_run_that_never_armed_touches_only_what_was_written(wired):
    wired.bench.at_panel("heater", 40.0)
    assert (wired.actuators.make_safe(0, lambda: None), wired.writes) == ({}, [])
    wired.actuators.cut_heat()
    assert wired.actuators.make_safe(0, lambda: None) == {}
    assert (wired.puts_out("heater"), {name for name, _, _ in wired.writes}) == (0, {"heater"})


@pytest.mark.parametrize("heated", ["by Dewline", "at its panel", None])
def test_at_the_end_the_flow_runs_on_after_the_heat_if_there_was_any(wired, heated):
    wired.actuators.allow_heat()
    if heated == "at its panel":
        wired.bench.at_panel("heater", 40.0)
    began = time.monotonic()
    wired.scan(**{"heater": 200.0} if heated == "by Dewline" else {})
    assert wired.actuators.make_safe(0.5 if heated else 600, lambda: None) == {}
    assert not heated or time.monotonic() - began >= 0.5
    wired.scan(heater=200.0)
    assert (wired.puts_out("heater"), wired.signals.history[-1]) == (0, ("pump", 15))


def test_the_run_on_counts_from_heat_that_was_seen_even_if_it_has_since_gone_by_itself(wired):
    wired.actuators.allow_heat()
    wired.bench.at_panel("heater", 40.0)
    began = time.monotonic()
    wired.scan()
    wired.bench.at_panel("heater", 0.0)
    wired.scan()
    assert wired.actuators.make_safe(0.5, lambda: None) == {}
    assert time.monotonic() - began >= 0.5


def test_an_output_that_does_not_confirm_at_the_end_is_named_and_the_others_still_go_safe(wired):
    wired.actuators.allow_heat()
    wired.scan(heater=200.0)
    wired.bench.inject("stuck:heater")
    assert list(wired.actuators.make_safe(0, lambda: None)) == ["heater"]
    assert wired.puts_out("pump") == 15


class SlowInstruments:
    """Finishes each write when the test says so, to put a read-back before or after it."""

    def __init__(self):
        self.writes = []

    def write(self, name, raw, urgent):
        self.writes.append(Future())
        return self.writes[-1]

    def tolerance(self, name, raw):
        return 0.01


def reads(actuators, volts):
    heater = invalid("silent") if math.isnan(volts) else Reading(volts)
    actuators.read_back({"heater": heater, "pump": invalid("silent")})


@pytest.mark.parametrize(("volts", "on"), [(5.0, False), (30.005, False), (30.1, True)])
def test_heat_is_a_read_back_above_the_safe_value_by_more_than_the_tolerance(volts, on):
    warm = replace(RIG.outputs["heater"], safe=RIG.outputs["heater"].from_raw(30.0))
    actuators = Actuators(replace(RIG, outputs={"heater": warm}), SlowInstruments())
    reads(actuators, volts)
    assert bool(actuators.not_seen_off) is on


def test_heat_that_is_turned_off_at_the_panel_is_seen_off_with_no_write():
    actuators = Actuators(RIG, SlowInstruments())
    reads(actuators, 60.0)
    assert actuators.not_seen_off == {"heater"}
    reads(actuators, 0.0)
    assert actuators.not_seen_off == set()


@pytest.mark.parametrize(("sent", "done", "on"), [(0, 2, False), (0, 1, True), (100, 2, True)])
def test_with_no_other_read_back_a_safe_write_that_is_confirmed_shows_the_heat_off(sent, done, on):
    actuators = Actuators(RIG, instruments := SlowInstruments())
    for watts in (200, sent):
        actuators.apply({"heater": watts})
    for write in instruments.writes[:done]:
        write.set_result(0.0)
    reads(actuators, math.nan)
    assert bool(actuators.not_seen_off) is on


def test_a_pump_is_no_heat_and_an_output_that_keeps_straying_is_named_once():
    actuators = Actuators(RIG, instruments := SlowInstruments())
    for _ in range(3):
        actuators.apply({"pump": 40.0})
        instruments.writes[-1].set_result(40.0)
        assert actuators.not_seen_off == set()
        actuators.read_back({"heater": Reading(0.0), "pump": Reading(30.0)})
    assert (len(instruments.writes), len(actuators.notices())) == (3, 1)


def test_a_read_back_from_before_a_write_neither_clears_the_heat_nor_repeats_the_write():
    actuators = Actuators(RIG, instruments := SlowInstruments())
    actuators.apply({"heater": 200.0})
    reads(actuators, 0.0)
    actuators.apply({"heater": 200.0})
    assert (actuators.not_seen_off, len(instruments.writes)) == ({"heater"}, 1)


def test_one_failed_write_is_only_tried_again_and_silence_is_a_fault_of_an_output_that_is_in_use():
    actuators = Actuators(RIG, instruments := SlowInstruments())
    for faults in ([], ["heater"]):
        actuators.apply({"heater": 0.0})
        instruments.writes[-1].set_exception(NoReply("lost"))
        reads(actuators, 0.0)
        assert list(actuators.faults) == faults
    actuators.apply({"heater": 0.0})
    reads(actuators, math.nan)
    assert (len(instruments.writes), actuators.faults) == (3, {"heater": "cannot be read back: silent"})
    actuators.settle(600)  # a silent device is not waited for


@pytest.mark.parametrize(
    ("pump", "stuck", "unsafe"),
    [(0.0, None, set()), (20.0, None, {"pump"}), (0.0, "heater", {"heater", "pump"})],
    ids=["zeroed", "stopped at its panel", "zeroed under heat"],
)
def test_a_stopped_pump_is_in_order_only_if_it_was_zeroed_and_the_heat_is_off(wired, pump, stuck, unsafe):
    wired.actuators.allow_heat()
    for setting in (0.0, 20.0, pump):
        wired.scan(pump=setting, heater=200.0)
    wired.bench.stop_at_panel("pump")
    if stuck:
        wired.bench.inject(f"stuck:{stuck}")
    wired.actuators.cut_heat()
    for _ in range(4):
        wired.scan(pump=15.0, heater=0.0)
    assert wired.actuators.faults.keys() == unsafe
    assert wired.actuators.make_safe(0.0, lambda: None).keys() == unsafe
    assert wired.puts_out("pump") == 0


def test_an_output_that_has_lost_its_setpoint_is_sent_it_again(wired):
    wired.scan(pump=20.0)
    wired.actuators.read_back({"pump": NOT_SET, "heater": Reading(0.0)})
    wired.actuators.apply({"pump": 20.0})
    assert wired.writes == [("pump", 20, False)] * 2 and not wired.actuators.faults


def test_reading_alone_is_not_writing(wired):
    wired.scan()
    assert not wired.actuators.has_written
    wired.actuators.cut_heat()
    assert wired.actuators.has_written


def test_a_zeroed_pump_is_reported_under_heat_that_is_set_by_hand(wired):
    variac = replace(RIG.outputs["heater"], instrument=None, contactor="relay")
    wired.actuators = Actuators(replace(RIG, outputs=RIG.outputs | {"heater": variac}), wired.instrument_set)
    wired.actuators.allow_heat()
    wired.scan(pump=0.0)
    assert wired.actuators.make_safe(0.0, lambda: None).keys() == {"pump"}


def test_a_zeroed_pump_that_does_not_answer_is_not_known_to_stand(wired):
    wired.actuators.allow_heat()
    wired.scan(pump=0.0, heater=0.0)
    wired.bench.inject("silent:pump_drive")
    assert wired.actuators.make_safe(0.0, lambda: None).keys() == {"pump"}
