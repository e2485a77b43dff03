"""A simulated day: a real engine works through a plan while faults strike at random.

A client stands in for the operator: it clears each fault, resets any trip and resumes the plan.
It reads the engine's memory, threads and handles from /proc, so it needs Linux.
"""

from __future__ import annotations

import argparse
import os
import random
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.plans.table import read_plan
from daq.records import Point
from daq.remote import commands
from daq.remote.client import EngineClient
from daq.remote.launch import RunRequest, start_engine
from daq.remote.messages import Ended, Lost, Status
from daq.replay.opening import open_recording
from daq.replay.recording import Recording
from reduction.correlations import HEAT_TRANSFER, Flow
from simulators.plant.roughness import LEVELS

RIG = "kim-cho-4.0"
QUIET, LASTING = (600, 2400), (2, 90)  # simulated seconds between faults, and of each
# Air truly lowers h, so that the correlation is no longer the truth; the saturation check flags it.
LEFT_OUT = ("air",)


def resources(pid: int) -> tuple[float, int, int]:
    """Resident MB, threads and open handles."""
    folder = Path("/proc") / str(pid)
    status = dict(line.split(":", 1) for line in (folder / "status").read_text("utf-8").splitlines())
    return int(status["VmRSS"].split()[0]) / 1024, int(status["Threads"]), len(os.listdir(folder / "fd"))


def operate(client: EngineClient, plan: list[dict[str, float]], seconds: float, seed: int) -> None:
    chance = random.Random(seed)
    kinds: dict[str, list[str]] = {}
    for fault in client.hello.faults:
        if fault not in LEFT_OUT:
            kinds.setdefault(fault.partition(":")[0], []).append(fault)
    strike, clear, faults, report = chance.uniform(*QUIET), None, 0, seconds / 8
    while True:
        time.sleep(0.02)
        messages = client.poll()
        if any(isinstance(message, Ended | Lost) for message in messages):
            raise SystemExit(f"the engine ended early: {messages[-1]}")
        status = next((message for message in reversed(messages) if isinstance(message, Status)), None)
        if status is None:
            continue
        t = status.t
        if clear is not None:
            if t >= clear:
                client.request(commands.ClearFaults())
                strike, clear = t + chance.uniform(*QUIET), None
        elif not all(link.ok for link in status.links.values()):
            client.request(commands.SetSpeed(speed=10))  # links recover in wall time
        elif status.state != "armed":
            with suppress(InputError):  # refused until the cause has gone
                client.request(commands.Reset())
        elif t >= report:
            print(
                "  {:4.1f} h: {:.0f} MB, {} threads, {} handles".format(
                    t / 3600, *resources(client.hello.pid)
                )
            )
            report += seconds / 8
            if t >= seconds:
                print(f"{faults} faults were injected")
                return
        elif t >= strike:
            client.request(commands.SetSpeed(speed=20))
            client.request(commands.Inject(chance.choice(kinds[chance.choice(sorted(kinds))])))
            clear, faults = t + chance.uniform(*LASTING), faults + 1
        else:
            if status.speed is not None:
                client.request(commands.SetSpeed(speed=None))
            with suppress(InputError):  # the status may be a moment old
                if status.control.plan.state == "paused":
                    client.request(commands.ResumePlan())
                elif status.control.plan.state == "finished":
                    client.request(commands.StartPlan(rows=plan))


def error_of(point: Point, recording: Recording) -> tuple[float, float]:
    """The point's h against the law that the plant follows, and its stated limit, both as shares."""
    assert recording.rig is not None
    values = point.results[0].values
    saturation = recording.reducer_for(recording.rig).fluid.saturation(values["p"])
    flow = Flow(values["G"], values["x"], values["q"], saturation, recording.rig.arrangement.tube)
    truth = HEAT_TRANSFER[recording.rig.simulation.heat_transfer].predict(flow)
    return abs(values["h"] / truth - 1), values["U_h"] / values["h"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plant", default="rough", choices=list(LEVELS))
    options = parser.parse_args(arguments)
    if not Path("/proc/self/fd").exists():
        print("skipped: it needs /proc")
        return
    with tempfile.TemporaryDirectory() as folder:
        session, plan = Path(folder) / "day.sqlite", read_plan(RIG)
        request = RunRequest(RIG, True, None, options.seed, plan, session=str(session), plant=options.plant)
        client = start_engine(request)
        try:
            operate(client, plan, options.hours * 3600, options.seed)
        finally:
            safe = client.stop()
        time.sleep(3)
        print(f"ended safe: {safe}; process left: {Path('/proc', str(client.hello.pid)).exists()}")
        with open_recording(session) as recording:
            t = np.concatenate([block.t for block in recording.blocks()])
            trips = {event.t for event in recording.events() if event.kind == "trip"}
            print(f"{len(t):,} scans, {int(t[-1]) + 1 - len(t)} missing; {len(trips)} trips")
            errors = [error_of(point, recording) for point in recording.points()]
        wrong = sum(not error <= limit for error, limit in errors)
        print(f"{len(errors)} points, {wrong} outside their limit; the worst h is {max(errors)[0]:.2%} out")


if __name__ == "__main__":
    main()
