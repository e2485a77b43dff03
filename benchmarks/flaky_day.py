"""A simulated day under heat, with one reply in 500 of every instrument lost or damaged.

At its end the flow meter falls silent. The engine is the real one, stepped in this process, so that no
simulated time passes while an instrument is waited for.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks.safety_walk import quick_rig
from daq.engine.assembly import assemble
from daq.engine.handlers import execute
from daq.records import Event
from daq.remote import commands
from daq.remote.launch import RunRequest
from dewline.simulation import Simulation
from instruments.polling.device import ANSWERED_AGAIN


def day(run, scans):
    counts = Counter()

    def count(record):
        if isinstance(record, Event):
            counts["logged"] += ANSWERED_AGAIN in record.text
            if record.kind == "trip":
                print(f"  {record.t:.0f} s: {record.text}")

    run.listeners.append(count)
    run.scan(0.0, 0.0)
    execute(commands.Arm(), run)
    for setup in run.rig.instruments:
        execute(commands.Inject(f"flaky:{setup.name}"), run)
    while run.t < scans and run.supervisor.state == "armed":
        run.scan(run.t + 1, run.t + 1)
        counts["invalid"] += bool(run.latest.reasons)
        counts["heated"] += run.simulator.device_output("heater") > 0
    print(f"{run.t:,.0f} scans, {counts['heated']:,} of them under heat; the rig is {run.supervisor.state}")
    retries = sum(state.retries for state in run.instrument_set.states().values())
    print(f"{retries:,} bad replies were asked for again, of which {counts['logged']} were logged")
    print(f"{counts['invalid']} scans had an invalid channel")


def silence(run):
    began = run.t
    execute(commands.Inject("silent:coriolis"), run)
    while run.simulator.device_output("heater") > 0 and run.t < began + 60:
        run.scan(run.t + 1, run.t + 1)
        run.actuators.settle(10)
    print(f"a silent meter had the heat off in {run.t - began:.0f} s, with a grace of {run.rig.grace:g} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, DEWLINE_HOME=folder):
        request = RunRequest(str(quick_rig("kim-cho-4.0", Path(folder))), True, None, given.seed)
        with assemble(request, Simulation, headless=True) as assembly:
            day(assembly.engine.run, given.hours * 3600)
            if assembly.engine.run.supervisor.state == "armed":
                silence(assembly.engine.run)
            assembly.engine.server.close()


if __name__ == "__main__":
    main()
