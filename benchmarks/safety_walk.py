"""A seeded random walk of the real engine, which checks the manual's safety promises after every step.

A step is a command, a fault, a change at a device's panel, a change of the rig or a way of dying, and then
one scan. The emulated devices outlive each engine, and the promises are checked on them.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import tempfile
import time
from collections import Counter, deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from unittest import mock

from daq.engine.assembly import assemble
from daq.engine.handlers import execute
from daq.errors import BAD_INPUT
from daq.plans.table import read_plan
from daq.remote import commands
from daq.remote.launch import RunRequest
from daq.rig import load_rig
from daq.rig.editing import edit_rig, save_rig
from daq.safety import actuators, guardian
from daq.safety.heartbeat import guardians_orders
from dewline.simulation import Simulation
from simulators.faults import INSTRUMENT_FAULTS

EPISODE = 500  # steps on one plant
_BY_HAND = {("outputs", "heater", key): None for key in ("instrument", "output", "resistance", "slew")}
_BY_HAND |= {("instruments", "supply"): None}
_CONTACTOR = {
    ("instruments", "relays"): {"driver": "modbus", "address": "<port>"},
    ("outputs", "contactor"): {"instrument": "relays", "output": {"coil": 0}, "feeds": "heater"},
}
VARIANTS = {  # of kim-cho-4.0
    "by hand": _BY_HAND,
    "contactor": _CONTACTOR,
    "by hand, with a contactor": _BY_HAND | _CONTACTOR | {("outputs", "contactor", "start"): "on"},
}
RIGS = ("kim-cho-4.0", "koyama-co2", "yang-webb-plain", "yan-lin", *VARIANTS, "labjack-bench", "ni-chassis")
_REPLY_TIME = 0.1  # s; each instrument's time-out, so that a silent one costs little
_CATCH_UP = 20.0  # wall seconds that a busy computer may need for what must follow at once
_ASKS_FOR_HEAT = commands.SetOutput | commands.SetCondition | commands.StartPlan | commands.ResumePlan


class BrokenPromiseError(AssertionError):
    pass


def quick_rig(name, folder):
    rig = edit_rig(load_rig("kim-cho-4.0"), VARIANTS[name]) if name in VARIANTS else load_rig(name)
    changes = {("instruments", setup.name, "timeout"): _REPLY_TIME for setup in rig.instruments}
    return save_rig(edit_rig(rig, changes), folder / "rig.toml")


class Walk:
    """One plant, and one engine after another on it."""

    def __init__(self, name, seed, folder, stack):
        self.random, self.folder, self.seen = random.Random(seed), folder, Counter()
        self.path = quick_rig(name, folder)
        self.rig = load_rig(self.path)
        self.rows = read_plan("kim-cho-4.0" if name in VARIANTS else name)
        self.plant = Simulation(self.rig, seed)
        self.setups = stack.enter_context(self.plant.serving())
        self.plant.serving = lambda: nullcontext(self.setups)
        self.driven = {name: output for name, output in self.rig.outputs.items() if output.instrument}
        self.faults, self.history, self.engines = set(), deque(maxlen=25), stack.enter_context(ExitStack())
        self.sessions, self.moved_at_panel = 0, set()
        self.start(resume=False)

    def start(self, resume):
        self.sessions += not resume
        session = str(self.folder / f"{self.sessions}.sqlite")
        request = RunRequest(str(self.path), simulate=True, speed=None, session=session, resume=resume)
        self.engine = self.engines.enter_context(
            assemble(request, lambda *_: self.plant, headless=False)
        ).engine
        self.engines.callback(self.engine.server.close)
        self.run, self.invalid_since, self.stopped_at = self.engine.run, {}, math.inf
        self.by_hand = {name: o.start for name, o in self.rig.outputs.items() if not o.instrument}
        self.touched, self.heat_asked_for, self.heated_at = False, True, math.inf
        self.run.scan(self.run.t + 10, 0.0)

    # What the devices really do.

    def device(self, name):
        return self.driven[name].from_raw(self.plant.device_output(name))

    def devices(self):
        self.run.actuators.settle(_CATCH_UP)
        return {name: (self.device(name), self.plant.device_running(name)) for name in self.driven}

    def above_safe(self, name):
        output = self.driven[name]
        raw = output.to_raw(output.safe)
        unseen = output.from_raw(raw + self.run.instrument_set.tolerance(name, raw))  # by its driver
        return self.device(name) > max(output.safe + 1e-3 * (output.maximum - output.minimum), unseen)

    def hot(self):
        return [name for name, output in self.driven.items() if output.heats and self.above_safe(name)]

    def heating(self):
        """Whether heat can flow. A driven heater and its contactor must both be on for that."""
        hot = self.hot()
        partners = {name: self.driven[name].feeds or self.driven[name].contactor for name in hot}
        return any(
            self.obeys(name) and (its in hot or its not in self.driven) for name, its in partners.items()
        )

    def obeys(self, name):
        """Whether no fault stands between Dewline and this output."""
        instrument = self.driven[name].instrument
        return not self.faults & {f"stuck:{name}", *(f"{kind}:{instrument}" for kind in INSTRUMENT_FAULTS)}

    def sent_blind(self, name):
        """An analogue output of NI's cannot be read, so what another program does to it is not seen."""
        (setup,) = (each for each in self.rig.instruments if each.name == self.driven[name].instrument)
        return setup.driver == "ni-daqmx" and not self.driven[name].switch and name in self.moved_at_panel

    def promise(self, name, kept):
        self.seen[name] += 1
        if not kept:
            raise BrokenPromiseError(
                f"{name}, on {self.rig.name}, after:\n" + "\n".join(map(str, self.history))
            )

    def soon(self, condition):
        """With no further scan. A reply that a busy computer delays is not a broken promise."""
        deadline = time.monotonic() + _CATCH_UP
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.005)
        return condition()

    # The steps.

    def step(self):
        before, state = self.devices(), self.run.supervisor.state
        actions = {self.command: 50, self.wait: 28, self.fault: 4, self.clear: 8, self.panel: 4}
        actions |= {self.change: 5.5, self.die: 0.5}
        action = self.random.choices(list(actions), list(actions.values()))[0]
        did = action()
        self.history.append((self.run.t, state, action.__name__, did))
        if action in (self.panel, self.fault, self.die):
            before = self.devices()
        elif not isinstance(did, commands.Reset) and state in ("stopped", "tripped"):
            self.promise("a stop lasts until it is reset", self.run.supervisor.state != "armed")
        self.scan(before)

    def wait(self):
        return None

    def do(self, command):
        try:
            execute(command, self.run)
        except BAD_INPUT:
            return None
        return command

    def command(self):
        pick, state = self.random, self.run.supervisor.state
        output = pick.choice([*self.rig.outputs.values(), *(o for o in self.rig.outputs.values() if o.heats)])
        value = pick.choice(
            [output.safe, output.start, output.start, pick.uniform(output.minimum, output.maximum)]
        )
        choices = {
            commands.Arm(): 3,
            commands.SafeStop(): 0.5,
            commands.Reset(): 4,
            commands.Acknowledge(): 1,
            commands.SetOutput(output.name, value): 5,
            commands.SetMode(output.name, pick.random() < 0.5): 1,
            commands.PausePlan(): 0.3,
            commands.ResumePlan(): 1,
            commands.StopPlan(): 0.3,
            commands.SkipRow(): 0.2,
        }
        kinds = [*choices, commands.SetCondition(pick.choice(self.rows)), commands.StartPlan(self.rows[:3])]
        command = self.do(pick.choices(kinds, [*choices.values(), 1, 0.5])[0])
        self.touched |= isinstance(command, commands.Arm | commands.SafeStop)
        self.heat_asked_for |= isinstance(command, _ASKS_FOR_HEAT)
        if isinstance(command, commands.SetOutput) and command.output in self.by_hand:
            self.by_hand[command.output] = command.value
        if isinstance(command, commands.SafeStop):
            self.promise(
                "a safe stop cuts the heat at once", self.soon(lambda: not any(map(self.obeys, self.hot())))
            )
            self.stopped_at = self.run.t if state == "armed" else self.stopped_at
        if isinstance(command, commands.Reset):
            self.stopped_at, self.heat_asked_for = math.inf, False
        return command

    def fault(self):
        groups = {}
        for fault in self.plant.faults:
            groups.setdefault(fault.partition(":")[0], []).append(fault)
        fault = self.random.choice(groups[self.random.choice(sorted(groups))])
        self.faults.add(fault)
        self.plant.inject(fault)
        return fault

    def clear(self):
        if self.faults:
            self.plant.clear_faults()
            self.faults.clear()
            instruments = self.run.instrument_set
            self.promise("every instrument recovers", instruments.wait_ready(_CATCH_UP))

    def panel(self):
        output = self.random.choice(list(self.driven.values()))
        if self.random.random() < 0.15:
            self.plant.stop_at_panel(output.name)
            self.moved_at_panel.add(output.name)
            return "stop", output.name
        share = 1.0 if output.switch else self.random.choice([0.003, 0.02, 0.3])
        value = min(output.safe + share * (output.maximum - output.minimum), output.maximum)
        self.plant.at_panel(output.name, output.to_raw(value))
        return output.name, value

    def change(self):
        pick, rig = self.random, self.run.rig
        channel, other = pick.sample(sorted(rig.channels), 2)
        size = "bore" if hasattr(rig.arrangement.tube, "bore") else "conductivity"
        edits = [
            {("channels", channel, "sensor"): {"curve": "linear", "gain": pick.uniform(0.5, 1.5)}},
            {("tube", size): f"{getattr(self.rig.arrangement.tube, size) * pick.uniform(0.9, 1.1)} "
             + ("m" if size == "bore" else "W/m/K")},
            {("inlet", "heat_loss"): f"{pick.uniform(0, 1):.2f} W/K"},
        ]  # fmt: skip
        kinds = [commands.Zero([channel], True), commands.Match([channel, other], True), None]
        with suppress(*BAD_INPUT):
            text = pick.choice([self.rig.text, edit_rig(rig, pick.choice(edits)).text])
            kinds += [commands.SetRig(text, rig.text)] * 3
        heating = self.heating() and self.heated_at < self.run.t
        before = self.guarded_values()
        if (command := pick.choice(kinds)) and self.do(command):
            if heating:
                self.promise(
                    "what an interlock sees does not change under heat", before == self.guarded_values()
                )
            return type(command).__name__
        return None

    def guarded_values(self):
        """What the interlocks would see in the latest raw scan, under the rig and offsets now in force."""
        pipeline = self.run.pipeline
        channels, reasons = pipeline.calibrate(self.run.latest.raw)
        values = dict(pipeline.reducer.scan(channels, reasons)[0].values) | channels
        return [f"{values[interlock.watch]:.9g}" for interlock in self.rig.interlocks]

    def die(self):
        if (way := self.random.choice(["end", "error", "kill", "power cut"])) == "power cut":
            self.lose_the_computer()
        else:
            self.end(way)
        self.plant.clear_faults()
        self.faults.clear()
        self.start(resume=self.random.random() < 0.5 and self.run.rig.text == self.rig.text)
        return way

    def lose_the_computer(self):
        """No guardian is left, so only the devices' own watchdogs act."""
        self.clear()
        for _ in range(2):  # one watchdog follows another a scan later
            self.scan(self.devices())
        before, armed = self.devices(), self.run.supervisor.state != "disarmed"
        self.engines.close()
        self.plant.hear_nothing(600)
        stopped = [name for name, (_, ran) in before.items() if ran and not self.plant.device_running(name)]
        if armed:
            self.promise("no watchdog stops the flow under heat", not (stopped and self.hot()))

    def end(self, way):
        before = self.devices()
        armed, safe = self.run.supervisor.state != "disarmed", False
        orders = guardians_orders(replace(self.rig, instruments=self.setups, run_on=0.0), self.run.actuators)
        if way != "kill":
            if way == "end":
                self.run.request_end("the walk ended it")
            self.run.scan = lambda *_: 1 / 0
            safe = not self.engine.serve(lambda: None, None, False).unsafe
        self.engines.close()
        if armed and not safe:
            guardian.SwitchOff(orders)(way)
        if armed:
            self.promise("however a run ends, the heat goes off", not any(map(self.obeys, self.hot())))
        if armed and safe:
            self.promise("a run that says that it ended safe did", not self.hot())
        started = [name for name, (_, ran) in before.items() if self.plant.device_running(name) and not ran]
        self.promise("an ending starts nothing", not started)

    # One scan, and what must hold after it.

    def scan(self, before):
        run, was, setpoints = self.run, self.run.supervisor.state, dict(self.run.supervisor.applied)
        heating = self.heating()
        interval = self.rig.scan_interval
        run.scan(run.t + interval, run.t + interval)
        after, state = self.devices(), run.supervisor.state
        self.seen[f"scans {state}"] += 1
        self.heated_at = min(self.heated_at, run.t) if self.hot() else math.inf
        if was == "armed" and state != "armed":
            self.stopped_at = run.t
        blind = self.check_interlocks(heating and was != "disarmed")
        for name, output in self.driven.items():
            (old, ran), (new, runs) = before[name], after[name]
            readable = self.obeys(name) and math.isfinite(run.latest.raw.outputs[name])
            if not self.touched:
                self.promise("before arming, nothing is written", (old, ran) == (new, runs) or not readable)
            if was != "armed" and not self.sent_blind(name):
                self.promise("a safe write starts nothing", ran or not runs or not self.obeys(name))
            if state in ("stopped", "tripped") and readable:
                self.check_stopped(output, setpoints[name], runs)
            if state == was == "armed":
                step = abs(run.supervisor.applied[name] - setpoints[name])
                cut = output.heats and run.supervisor.applied[name] == output.safe
                within = output.minimum <= run.supervisor.applied[name] <= output.maximum
                self.promise(
                    "a setpoint keeps to its range and slew",
                    within and (cut or step <= output.slew * interval + 1e-9),
                )
            if state == was == "armed" and output.heats and blind:
                self.promise(
                    "on an invalid input the heat does not rise",
                    run.supervisor.applied[name] <= setpoints[name],
                )
            if state == "armed" and output.heats and readable and not self.heat_asked_for:
                self.promise(
                    "after a reset the heat stays off", self.soon(lambda n=name: not self.above_safe(n))
                )
        if state != "disarmed":
            kept = all(
                math.isclose(run.supervisor.applied[name], value) for name, value in self.by_hand.items()
            )
            self.promise("a value set by hand changes only when the operator says", kept)

    def check_stopped(self, output, setpoint, runs):
        name, waited = output.name, self.run.t - self.stopped_at
        if output.heats:
            self.promise("while stopped, the heat is off", self.soon(lambda: not self.above_safe(name)))
        elif waited < self.rig.run_on:
            self.promise("flow and cooling run on", self.run.supervisor.applied[name] == setpoint)
        elif runs:
            near = 2e-3 * (output.maximum - output.minimum)
            self.promise(
                "then they go to their safe values",
                self.soon(lambda: abs(self.device(name) - output.safe) < near),
            )

    def check_interlocks(self, heating):
        """Judges the scan by the rig file alone. Says whether any interlock's input is invalid."""
        run, blind = self.run, False
        values = dict(run.latest.results[0].values) | dict(run.latest.channels)
        alarms = {alarm.name for alarm in run.status().alarms}
        for interlock in self.rig.interlocks:
            value, name = values[interlock.watch], interlock.name
            since = self.invalid_since[name] = min(self.invalid_since.get(name, math.inf), run.t)
            if not math.isnan(value):
                del self.invalid_since[name]
            starting = interlock.start_up and not run.t - self.heated_at > interlock.start_up + 1
            if starting:
                self.invalid_since.pop(name, None)
            if starting or (interlock.while_heating and not heating):
                continue
            blind |= math.isnan(value)
            beyond = value > interlock.trip if interlock.above else value < interlock.trip
            if beyond or math.isnan(value):
                self.promise("an interlock reports in every state", name in alarms)
            if run.supervisor.state != "disarmed" and beyond:
                self.promise("a true excess trips in its scan", run.supervisor.state == "tripped")
            if run.supervisor.state != "disarmed" and math.isnan(value) and run.t - since >= self.rig.grace:
                self.promise("an invalid input trips after the grace", run.supervisor.state == "tripped")
        return blind


def walk(seed, steps=EPISODE):
    """Walks one plant, and counts how often each promise was put to the test."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, DEWLINE_HOME=folder))
        # An output that will not obey is given up sooner than on a real rig.
        stack.enter_context(
            mock.patch.multiple(guardian, _TIMEOUT=1.0, _PERSISTENCE=1.0, _log=lambda text: None)
        )
        stack.enter_context(mock.patch.object(actuators, "_TIMEOUT", 1.0))
        plant = Walk(RIGS[seed % len(RIGS)], seed, Path(folder), stack)
        for _ in range(steps):
            plant.step()
        return plant.seen


def _outcome(seed):
    try:
        return walk(seed), None
    except BrokenPromiseError as broken:
        return Counter(), f"seed {seed}: {broken}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    seeds, total, broken = range(given.first_seed, given.first_seed + given.steps // EPISODE), Counter(), 0
    with ProcessPoolExecutor(given.processes) as pool:
        for seen, failure in pool.map(_outcome, seeds):
            total += seen
            if failure:
                broken += 1
                print(failure, flush=True)
    for name, count in sorted(total.items()):
        print(f"{count:>9,}  {name}")
    print(f"{len(seeds) * EPISODE:,} steps on {len(seeds)} plants; {broken} broke a promise")


if __name__ == "__main__":
    main()
