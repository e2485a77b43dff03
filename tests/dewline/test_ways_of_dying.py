"""However the engine ends, the emulated heater, in a process that outlives it, goes off."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import wakepy

from daq.engine.assembly import assemble
from daq.remote import commands
from daq.remote.client import EngineClient, running_engines
from daq.remote.launch import RunRequest
from daq.rig import load_rig
from daq.rig.editing import edit_rig, save_rig
from daq.safety.guardian import LONGEST_SILENCE
from dewline.simulation import Simulation
from tests.dewline import systems
from tests.dewline.processes import Process, until
from tests.dewline.systems import WINDOWS, ask_to_end, freeze, kill_with_children, thaw

FAILING_SEQUENCER = """
import sys
from daq.control.sequencer import Sequencer
from dewline.cli import main
update = Sequencer.update
def fail(self, scan, applied):
    if scan.channels["Q_pre"] > 200 and scan.t > 3:
        raise ZeroDivisionError("planted")
    return update(self, scan, applied)
Sequencer.update = fail
main(sys.argv[1:])
"""

ENDLESS_SCAN = """
import os, sys, time
from daq.engine.run import Run
from dewline.cli import main
scan = Run.scan
def linger(self, t, utc):
    scan(self, t, utc)
    if self.latest.channels["Q_pre"] > 200:
        os.write(1, b'{"event": "lingering"}\\n')
        while True:
            self.beat()
            time.sleep(0.05)
Run.scan = linger
main(sys.argv[1:])
"""

AS_ON_WINDOWS = """
import os, pathlib
from daq.safety import windows
from tests.safety.windows import Windows
system = Windows()
windows.libraries = system.libraries
system.end_session_when(pathlib.Path(__file__).with_name(str(os.getpid())))
"""

needs_signals = pytest.mark.skipif(WINDOWS, reason="Windows sends no such signal; its log-off is tested")


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    quick = {
        ("acquisition", "interval"): "0.25 s",
        ("safety", "run_on"): "0.5 s",
        ("outputs", "heater", "slew"): "2000 W/s",
    }
    save_rig(edit_rig(load_rig("kim-cho-4.0"), quick), folder / "quick.toml")
    with Process("simulate", folder / "quick.toml", "--write-rig", folder / "rig.toml") as process:
        process.next()
        process.rig = folder / "rig.toml"
        yield process


@pytest.fixture
def run(plant, tmp_path):
    def start(*options, **how):
        return Process(
            *("run", plant.rig, "--headless", "--format", "json", "--session", tmp_path / "run.sqlite"),
            *options,
            **how,
        )

    return start


@pytest.fixture
def log_off(plant, tmp_path, monkeypatch):
    """Gives a function that logs one process off. Elsewhere, new processes get a stand-in for Windows."""
    if WINDOWS:
        return systems.log_off
    (tmp_path / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (tmp_path, Path(__file__).parents[2]))))
    return lambda pid: (tmp_path / str(pid)).touch()


def heater_on(truth):
    return truth["heater_power"] > 100


def heater_off(truth):
    return truth["heater_power"] == 0


def fill(pipe):
    with contextlib.suppress(OSError):
        os.write(pipe, bytes(1 << 20))


def stall_the_computer(engine):
    """Engine and guardian both stand still for longer than a hang, and the guardian wakes first."""
    guardian = guardian_of(engine.pid)
    freeze(guardian)
    freeze(engine.pid)
    time.sleep(LONGEST_SILENCE + 0.5)
    thaw(guardian)
    time.sleep(0.2)
    thaw(engine.pid)


def guardian_lines():
    from daq.home import home_folder

    return (home_folder("engines") / "guardian.log").read_text(encoding="utf-8").splitlines()


def guardian_of(engine):
    return int(re.findall(rf"guardian (\d+) watches engine {engine}\b", "\n".join(guardian_lines()))[-1])


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_signal_leaves_the_heater_off_and_the_pump_turning(plant, run, name):
    with run("--arm") as engine:
        plant.next(heater_on)
        os.killpg(engine.pid, getattr(signal, name))
        assert engine.wait() == 0
    truth = plant.next()
    assert heater_off(truth)
    assert truth["G"] > 100
    assert name in "".join(engine.errors)


def test_an_exception_leaves_the_heater_off_and_its_traceback_in_the_session(plant, run, tmp_path):
    with run("--arm", launcher=("-c", FAILING_SEQUENCER)) as engine:
        plant.next(heater_on)
        assert engine.wait() == 1
    assert heater_off(plant.next())
    assert "Traceback" not in "".join(engine.errors)
    assert b"ZeroDivisionError: planted" in (tmp_path / "run.sqlite").read_bytes()


@pytest.mark.parametrize(("mishap", "noticed_after"), [(kill_with_children, 0), (freeze, LONGEST_SILENCE)])
def test_the_guardian_switches_off_after_a_kill_or_a_hang(plant, run, mishap, noticed_after):
    with run("--arm") as engine:
        engine.next(lambda line: line["event"] == "scan")
        plant.next(heater_on)
        logged = len(guardian_lines())
        mishap(engine.pid)
        began = time.monotonic()
        plant.next(heater_off)
        assert time.monotonic() - began < noticed_after + 3 + 1  # the truth comes once a second
        assert engine.wait() == systems.KILLED
    until(lambda: any("all driven outputs safe" in line for line in guardian_lines()[logged:]))


@needs_signals
def test_sigterm_leaves_the_heater_off_and_ends_even_a_run_whose_output_nobody_reads(plant):
    reader, writer = os.pipe()
    command = [sys.executable, "-m", "dewline", "run", plant.rig, "--headless", "--arm", "--format", "json"]
    with subprocess.Popen(command, stdout=writer, stderr=subprocess.DEVNULL) as engine:
        try:
            plant.next(heater_on)
            threading.Thread(target=fill, args=(writer,), daemon=True).start()
            plant.next()
            assert heater_on(plant.next())
            engine.terminate()
            assert engine.wait(30) == 1
        finally:
            engine.kill()
            os.close(reader)
            os.close(writer)
    assert heater_off(plant.next())


@needs_signals
def test_a_shutdowns_signals_cut_the_heat_within_a_scan_and_before_the_kill(plant, run):
    with run("--arm", launcher=("-c", ENDLESS_SCAN)) as engine:
        until(lambda: {"event": "lingering"} in engine.lines)
        assert heater_on(plant.next())
        both = (guardian_of(engine.pid), engine.pid)
        for number in (signal.SIGTERM, signal.SIGHUP):
            for pid in both:
                os.kill(pid, number)
        try:
            until(lambda: heater_off(plant.lines[-1]), timeout=5)
        finally:
            for pid in both:
                os.kill(pid, signal.SIGKILL)
    assert heater_off(plant.next())


@pytest.mark.parametrize("told", ["engine", "guardian"])
def test_a_windows_log_off_ends_the_run_safely_whichever_process_hears_of_it(plant, run, log_off, told):
    with run("--arm") as engine:
        plant.next(heater_on)
        session = Path(engine.lines[0]["session"])
        log_off(engine.pid if told == "engine" else guardian_of(engine.pid))
        engine.wait()
    assert heater_off(plant.next())
    assert b"the run ended: Windows is logging off" in session.read_bytes()


def test_windows_waits_for_the_guardian_of_an_engine_that_hangs_at_a_log_off(plant, run, log_off):
    with run("--arm") as engine:
        plant.next(heater_on)
        logged = len(guardian_lines())
        guardian = guardian_of(engine.pid)
        freeze(engine.pid)
        log_off(guardian)
        until(
            lambda: any("all driven outputs safe" in line for line in guardian_lines()[logged:]), timeout=20
        )
    assert heater_off(plant.next())


@pytest.mark.skipif(WINDOWS, reason="Windows has no systemd, and drops a dead process's request by itself")
def test_a_killed_engine_stops_keeping_the_computer_awake(plant, run, tmp_path, monkeypatch):
    inhibit = tmp_path / "systemd-inhibit"
    inhibit.write_text(f"#!/bin/sh\ncd '{tmp_path}'; touch asked; shift 4; \"$@\"; touch released\n")
    inhibit.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    with run("--arm") as engine:
        plant.next(heater_on)
        until((tmp_path / "asked").exists)
        assert not (tmp_path / "released").exists()
        engine.popen.kill()
        until((tmp_path / "released").exists)
    plant.next(heater_off)


def test_a_rig_that_is_set_by_hand_keeps_the_computer_awake_too(plant, tmp_path):
    rig = load_rig(plant.rig)
    by_hand = {("outputs", name, key): None for name in rig.outputs for key in ("instrument", "output")}
    by_hand["outputs", "heater", "resistance"] = None
    save_rig(edit_rig(rig, by_hand), tmp_path / "by_hand.toml")
    request = RunRequest(str(tmp_path / "by_hand.toml"), session=str(tmp_path / "run.sqlite"), duration=30)
    until(lambda: wakepy.modecount() == 0)
    with assemble(request, Simulation, headless=True) as assembly:
        run = assembly.engine.run
        run.listeners.append(lambda record: wakepy.modecount() and run.request_end("awake"))
        assert assembly.serve().reason == "awake"


def test_a_stall_of_the_whole_computer_is_not_taken_for_a_hang(plant, run):
    with run("--arm") as engine:
        plant.next(heater_on)
        stall_the_computer(engine)
        engine.next()
        ask_to_end(engine.pid)
        assert engine.wait() == 0
    assert heater_off(plant.next())


def test_outputs_wait_for_arming_and_a_second_engine_is_refused(plant, run, dewline):
    with run() as engine:
        scan = engine.next(lambda line: line.get("t", 0) > 2)
        assert scan["setpoints"]["heater"] is None
        assert engine.lines[0]["simulated"]
        assert heater_off(plant.next())
        second = dewline("run", plant.rig, "--headless", "--duration", 1)
        assert second.code == 2
        assert "another Dewline" in second.err
        (endpoint,) = (found for found in running_engines() if found.pid == engine.lines[0]["pid"])
        client = EngineClient.connect(endpoint)
        client.request(commands.Arm())
        client.close()
        plant.next(heater_on)
        assert dewline("attach", endpoint.pid, "--stop").code == 0
        assert heater_off(plant.next())
        assert engine.wait() == 0


def test_frozen_instruments_give_invalid_scans_then_recover_with_the_heat_off(plant, run):
    def whole(line):
        return line["event"] == "scan" and None not in line["channels"].values()

    with run("--arm") as engine:
        plant.next(heater_on)
        freeze(plant.pid)
        try:
            first = engine.next(lambda line: set(line["channels"].values()) == {None})
            engine.next(lambda line: line["t"] > first["t"] + 5)
        finally:
            thaw(plant.pid)
        plant.next(heater_off)
        engine.next(whole)
        ask_to_end(engine.pid)
        assert engine.wait() == 0
    assert "trip" in "".join(engine.errors)
    bounds = {
        "m_r": (0, 0.01),
        "p_in": (1e6, 2.2e6),
        "T_w_in": (290, 315),
        "T_amb": (294, 299),
        "dp": (-500, 3e3),
    }
    for scan in engine.lines[1:]:
        for name, (low, high) in bounds.items():
            assert scan["channels"][name] is None or low <= scan["channels"][name] <= high
