"""The guardian's work, on emulated devices with no plant behind them: in this process, and as a process."""

import io
import json
import os
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from unittest.mock import MagicMock, Mock

import pytest

from daq.errors import InputError
from daq.home import home_folder
from daq.safety import guardian
from daq.safety.actuators import Actuators
from daq.safety.claims import await_guardian, claim
from daq.safety.guardian import BEAT, RELEASE, SwitchOff
from daq.safety.heartbeat import Heartbeat, guardians_orders
from daq.safety.shutdown import confirm_writes, run_on_until
from instruments.errors import Refused, Stopped
from tests.instruments.rigging import TIMEOUT, Signals, running, served, until
from tests.safety.test_actuators import RIG, SETUPS


@pytest.fixture
def devices(monkeypatch):
    """A heater at 60 V and a pump at 30 Hz, whose engine has gone."""
    monkeypatch.setattr(guardian, "_TIMEOUT", 0.5)
    signals = Signals(initial={"pump": 30.0})
    with served(SETUPS, signals) as (bench, setups):
        bench.at_panel("heater", 60.0)
        bench.puts_out, bench.rig = signals.outputs, replace(RIG, instruments=tuple(setups), run_on=0.0)
        bench.actuators = Actuators(RIG, None)
        yield bench


def switch_off(devices, **changes):
    SwitchOff(guardians_orders(replace(devices.rig, **changes), devices.actuators))("hung")


def test_the_heat_goes_off_and_after_the_run_on_the_rest_goes_safe(devices, capfd):
    began = time.monotonic()
    switch_off(devices, run_on=0.4)
    assert time.monotonic() - began >= 0.4
    assert devices.puts_out == {"heater": 0, "pump": 15}
    assert [line.split("; ")[-1].split(": ")[-1] for line in capfd.readouterr().err.splitlines()] == [
        "driven heat off",
        "all driven outputs safe",
    ]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("link")]


@pytest.mark.parametrize("stuck", ["heater", "pump"])
def test_an_output_that_never_obeys_is_named_and_the_other_goes_safe(devices, capfd, monkeypatch, stuck):
    monkeypatch.setattr(guardian, "_PERSISTENCE", 0.3)
    devices.inject(f"stuck:{stuck}")
    switch_off(devices)
    said = capfd.readouterr().err
    assert f"NOT safe: {{'{stuck}'" in said and "no answer" not in said  # it answers, with another value
    assert devices.puts_out["pump"] == 15 if stuck == "heater" else devices.puts_out["heater"] == 0


def test_the_guardian_names_the_heat_that_it_cannot_switch_off(devices, capfd):
    variac = replace(devices.rig.outputs["heater"], instrument=None, contactor="relay")
    devices.rig = replace(devices.rig, outputs=devices.rig.outputs | {"heater": variac})
    switch_off(devices)
    assert "STILL ON. Set Pre-heater to 0 W BY HAND" in capfd.readouterr().err


def test_the_heat_is_tried_again_after_the_rest(devices, capfd):
    devices.inject("stuck:heater")
    freeing = threading.Thread(
        target=lambda: until(lambda: devices.puts_out.get("pump") == 15) and devices.clear_faults()
    )
    freeing.start()
    switch_off(devices)
    freeing.join()
    assert devices.puts_out["heater"] == 0
    assert capfd.readouterr().err.endswith("all driven outputs safe\n")


def test_a_safe_write_is_repeated_at_a_measured_pace_until_it_is_read_back(devices):
    devices.inject("stuck:heater")
    with running(devices.rig.instruments) as instrument_set:
        write, tries, beats = instrument_set.write, [], []

        def counted(name, raw, urgent):
            tries.append((time.monotonic(), urgent))
            if len(tries) == 3:
                devices.clear_faults()
            return write(name, raw, urgent=urgent)

        instrument_set.write = counted
        assert confirm_writes(instrument_set, {"heater": 0.0}, 600, lambda: beats.append(1)) == {}
    assert (devices.puts_out["heater"], [urgent for _, urgent in tries]) == (0, [True] * 3)
    assert tries[2][0] - tries[0][0] > 0.35
    assert 0 < len(beats) < 200 * (time.monotonic() - tries[0][0])


@pytest.mark.parametrize(
    ("error", "may_stand", "fails"),
    [(Stopped, ["pump"], False), (Stopped, [], True), (Refused, ["pump"], True)],
)
def test_only_a_stop_is_excused_and_only_of_an_output_that_may_stand(error, may_stand, fails):
    refused = Future()
    refused.set_exception(error("no"))
    problems = confirm_writes(
        Mock(**{"write.return_value": refused}), {"pump": 15.0}, 0.1, may_stand=may_stand
    )
    assert ("pump" in problems) == fails


def test_a_run_on_polls_and_beats_until_its_end():
    calls = []

    class Polled:
        def scan(self, timeout):
            calls.append(timeout)

    end = time.monotonic() + 0.7
    run_on_until(Polled(), end, lambda: calls.append("beat"))
    assert time.monotonic() >= end
    assert calls[:2] == ["beat", 0.5] and len(calls) <= 6 and sum(calls[1::2]) <= 0.7


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([b""], None),  # it was never armed
        ([RELEASE], None),
        ([BEAT, BEAT, RELEASE], None),
        ([BEAT, BEAT, b""], "ended with the outputs not known to be safe"),
        ([BEAT, BEAT], "hung"),
    ],
)
def test_the_guardian_acts_if_the_beats_end_without_a_release_and_kills_only_a_hung_engine(
    lines, cause, monkeypatch
):
    monkeypatch.setattr(guardian, "LONGEST_SILENCE", 0.1)
    heard = queue.SimpleQueue()
    for line in lines:
        heard.put(line)
    with subprocess.Popen(
        [sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE
    ) as engine:
        assert guardian._await_failure(heard, engine.pid) == cause
    assert (engine.returncode != 0) == (cause == "hung")


def test_a_guardian_holds_off_a_shutdown_and_tells_the_engine_of_it(devices, monkeypatch, capfd):
    window = MagicMock()
    window.return_value.block_shutdown = lambda: window.call_args.args[1]("Windows is shutting down")
    orders = json.dumps(guardians_orders(devices.rig, devices.actuators)).encode()
    pipe = io.BytesIO(orders + b"\n" + RELEASE)
    monkeypatch.setattr(guardian, "ShutdownWindow", window)
    monkeypatch.setattr(guardian, "signal", MagicMock())
    monkeypatch.setattr(guardian, "os", MagicMock(fdopen=lambda *_: pipe, write=os.write))
    guardian.main()
    assert capfd.readouterr().out.encode() == b"shutdown: Windows is shutting down\n" + guardian.READY


def test_the_engine_hears_of_a_shutdown_and_waits_until_its_guardian_has_been_released(devices, monkeypatch):
    program = (
        "import sys; lines = sys.stdin.buffer; lines.readline(); lines.readline(); "
        "sys.stdout.buffer.write(b'shutdown: log-off\\n'); sys.stdout.flush(); "
        f"sys.exit({RELEASE!r} not in lines.read())"
    )
    start, heard = subprocess.Popen, queue.SimpleQueue()
    monkeypatch.setattr(subprocess, "Popen", lambda _, **how: start([sys.executable, "-c", program], **how))
    heartbeat = Heartbeat(devices.rig, devices.actuators)
    heartbeat.on_shutdown = heard.put
    heartbeat.beat()
    assert heard.get(timeout=TIMEOUT) == "log-off"
    time.sleep(0.2)  # until its thread waits for the next beat
    heartbeat.close(safe=True)
    assert heartbeat._process.returncode == 0


@pytest.fixture
def echoed(devices, monkeypatch):
    """A heartbeat whose guardian only says back each beat, as the reason for a shutdown."""
    program = (
        "import os, sys; lines = sys.stdin.buffer; lines.readline(); "
        f"os.write(1, {guardian.READY!r} + b'a stray line\\n')\n"
        f"for line in lines: os.write(1, {guardian.SHUTDOWN!r} + line)"
    )
    start, heard = subprocess.Popen, []
    monkeypatch.setattr(subprocess, "Popen", lambda _, **how: start([sys.executable, "-c", program], **how))
    heartbeat = Heartbeat(devices.rig, devices.actuators)
    heartbeat.on_shutdown = heard.append
    assert heartbeat.wait_ready(TIMEOUT)
    yield heartbeat, heard
    heartbeat.close(safe=True)


def test_the_beats_stop_when_the_engine_does(echoed):
    heartbeat, heard = echoed
    time.sleep(0.15)
    assert heard == []
    heartbeat.beat()
    until(lambda: heard)
    time.sleep(0.3)
    assert heard == [BEAT.decode().strip()]


def test_a_busy_engine_beats_ten_times_a_second_at_most_and_its_farewell_comes_last(echoed):
    heartbeat, heard = echoed
    began = time.monotonic()
    while time.monotonic() < began + 0.25:
        heartbeat.beat()
        time.sleep(0.001)
    heartbeat.close(safe=True)
    until(lambda: heard[-1:] == [RELEASE.decode().strip()])
    assert len(heard) - 1 <= 10 * (time.monotonic() - began) + 1


def test_no_thread_of_a_heartbeat_keeps_a_dying_engine_alive(devices):
    before = set(threading.enumerate())
    heartbeat = Heartbeat(devices.rig, devices.actuators)
    started = set(threading.enumerate()) - before
    heartbeat.close(safe=True)
    assert [thread.daemon for thread in started] == [True, True]


def test_one_run_at_a_time_claims_an_instrument_however_its_address_is_spelt():
    with claim(["COM901"]), pytest.raises(InputError, match="another Dewline"), claim([" com901"]):
        pass
    with claim(["COM901"]):
        pass


@pytest.mark.parametrize("safe", [True, False])
def test_a_guardian_process_outlives_signals_and_acts_unless_it_is_released(devices, safe):
    addresses = [setup.address for setup in devices.rig.instruments]
    heartbeat = Heartbeat(devices.rig, devices.actuators)
    try:
        assert not heartbeat.wait_ready(0)
        assert heartbeat.wait_ready(TIMEOUT)
        with pytest.raises(InputError, match="guardian is still making"):
            await_guardian(addresses, timeout=0)
        if sys.platform != "win32":
            assert os.getsid(heartbeat._process.pid) != os.getsid(0)  # Ctrl-C does not reach it
            heartbeat._process.terminate()
        for _ in range(20):
            heartbeat.beat()
            time.sleep(0.01)
        assert heartbeat.alive
    finally:
        heartbeat.close(safe=safe)
        heartbeat.close(safe=not safe)  # the first word stands
    await_guardian(addresses, TIMEOUT)
    until(lambda: not heartbeat.alive)
    assert devices.puts_out["heater"] == (60 if safe else 0)
    assert not heartbeat.wait_ready(TIMEOUT)
    assert safe or "all driven outputs safe" in (home_folder("engines") / "guardian.log").read_text("utf-8")
