"""The entry point of control: conditions, manual settings, plans and the step test."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from daq.control.advice.step import words
from daq.control.controller import ConditionController
from daq.control.observation import Observation
from daq.control.output_modes import can_follow
from daq.control.plan_runner import PlanRunner
from daq.control.status import ControlStatus
from daq.control.step_test import StepTest, as_toml
from daq.errors import InputError
from daq.plans.condition import (
    CONDITION_KEYS,
    NEEDED,
    Condition,
    check_condition,
    describe_condition,
    keys_of,
    needed_by,
)
from daq.records import Event, Point, Scan
from daq.rig import Output, Rig

LONGEST_GAP = 30  # scans, after which the loops' models start afresh
ROUNDING = 1e-9  # an output's limit, typed in another unit, may be this far outside it


@dataclass(frozen=True)
class Steering:
    demands: Mapping[str, float]  # by output, in SI
    capture: Condition | None  # the plan row's target, when it should be captured now
    events: tuple[Event, ...]


class Sequencer:
    """Decides what the outputs are asked for: by the operator, a condition, a plan or a step test.

    It owns the PlanRunner, the step test and the ConditionController, lets only one of them steer at a time,
    and does no I/O. Its demands are only requests, which the Supervisor limits. A request that it refuses
    raises InputError.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, self._controller = rig, ConditionController(rig)
        self._output_modes = self._controller.output_modes
        self.stand_in = False  # for the operator of a simulated rig: follow the advice for hand-set knobs
        self.holdup = ""  # why the rig is not steady, from whoever has worked that out; for a time-out
        self._advised = 0  # the number of the last step in the log
        self._test: StepTest | None = None
        self._tested = False
        self._scan: Scan | None = None
        self._events: list[Event] = []  # each gets the time of the scan that reports it
        self._plan = PlanRunner(rig, self._controller, self._events.append)

    def change_rig(self, rig: Rig) -> None:
        """Follows a rig that has the same outputs. The condition, manual settings and a plan stay."""
        self._refuse_during_step_test()
        self._controller.change_rig(rig)
        self._plan.change_rig(rig)
        self._rig = rig

    @property
    def plan_active(self) -> bool:
        """Whether a plan or step test is under way, or has ended and `update` has not yet reported that."""
        return self._busy or (self._ended and bool(self._events))

    @property
    def plan_finished(self) -> bool:
        return self._ended and not self.plan_active

    def hunting(self) -> list[str]:
        """The automatic outputs whose loops are swinging to and fro."""
        return self._controller.hunting()

    def pinned(self) -> list[str]:
        """Describes each output that is at its limit while its quantity is off target."""
        return self._controller.pinned()

    @property
    def readings(self) -> Mapping[str, float]:
        """Where the rig is, by the keys of a condition."""
        return self._controller.on_target_check.readings

    @property
    def target(self) -> Condition | None:
        """The condition that is held, if any."""
        return self._controller.target

    @property
    def demands(self) -> Mapping[str, float]:
        """What each output is asked for, in SI. Before arming, that is where arming will take it."""
        return self._output_modes.demands | self._plan.to_restore()

    @property
    def _busy(self) -> bool:
        return self._test is not None or self._plan.under_way

    @property
    def _ended(self) -> bool:
        return not self._busy and (self._tested or self._plan.progress is not None)

    def update(self, scan: Scan, applied: Mapping[str, float]) -> Steering:
        """Takes a scan, and gives the demands, any capture that is due, and what to log."""
        interval = self._rig.scan_interval
        dt = scan.t - self._scan.t if self._scan else math.nan
        if not 0 < dt <= LONGEST_GAP * interval:
            self._controller.forget()
            dt = interval
        self._scan = scan
        seen = self._controller.track(scan, applied, dt)
        self._plan.begin_row(scan.t)
        self._run_test(scan, seen, applied, dt)
        demands = self._controller.steer(scan, seen, dt)
        capture = self._plan.run_row(scan, dt, self.stand_in, self.holdup)
        self._advise()
        return self._steering(scan, demands, capture)

    def idle(self, scan: Scan) -> Steering:
        """In place of `update` while the outputs are not armed: what the operator has set by hand."""
        demands = self._output_modes.demands
        by_hand = {name: demands[name] for name, output in self._rig.outputs.items() if not output.instrument}
        return self._steering(scan, by_hand, None)

    def _steering(self, scan: Scan, demands: Mapping[str, float], capture: Condition | None) -> Steering:
        events = tuple(replace(event, t=scan.t) for event in self._events)
        self._events.clear()
        return Steering(demands, capture, events)

    def captured(self, point: Point) -> None:
        self._plan.captured(point)

    def go_manual(self, applied: Mapping[str, float]) -> None:
        """Drops the condition and pauses any plan, so that after a trip or stop nothing moves unasked."""
        self._plan.interrupt()
        for name, output in self._rig.outputs.items():
            if output.instrument:
                value = applied.get(name, math.nan)
                self._output_modes.set_manual(
                    output, output.safe if output.heats or math.isnan(value) else value
                )
            elif output.cut_by_hand and self.stand_in and self._output_modes.demands[name] > output.safe:
                self._output_modes.set_manual(output, output.safe)
                self._log("advice", f"the simulation has turned the {name} down for you")
        self._controller.aim_at(None)
        self._scan = None
        if self._test:
            self._test = None
            self._log("step-test", "Step test abandoned")

    def resume(self, events: Sequence[Event], points: Sequence[Point]) -> None:
        """Continues a session's last plan. It stays paused, or stopped, until a plan is started."""
        self._plan.recover(events, points)

    def status(self) -> ControlStatus:
        condition, check = self._controller.target, self._controller.on_target_check
        step = self._controller.step
        return ControlStatus(
            condition=condition and dict(condition),
            on_target=condition is not None and check.since < math.inf,
            off_target=tuple(check.misses) if condition else (),
            advice=(words(step, self._rig).order,) if step else (),
            modes=self._output_modes.modes(),
            plan=self._plan.status(self._scan),
            step_test=self._test.doing if self._test else None,
            step=step,
            too_high=tuple(check.too_high) if condition else (),
        )

    def set_condition(self, targets: Condition) -> None:
        """Starts steering to a condition. A target that is left out keeps its value."""
        self._rig.require_model("controlled")
        self._refuse_during_step_test()
        if self._plan.running:
            raise InputError("A plan is running. Pause or stop it before setting a condition.")
        values = dict(targets)
        for knob in NEEDED:
            keys = keys_of(knob)
            if self._controller.target and not any(key in values for key in keys):
                values |= {
                    key: self._controller.target[key] for key in keys if key in self._controller.target
                }
        try:
            target = check_condition(values, needed_by(self._rig))
        except InputError as error:
            raise InputError(f"The condition cannot be set: {error}.") from None
        if why := self._controller.why_out_of_reach(target):
            raise InputError(f"The condition is out of reach: {why}.")
        self._plan.leave_row()
        self._controller.aim_at(target)
        self._log("target", f"Condition set: {describe_condition(target)}", target=target)

    def set_output(self, name: str, value: float) -> None:
        """Makes an output manual, and asks for `value` in SI."""
        self._refuse_during_step_test()
        output = self._output(name)
        if output.follows:
            raise InputError(f"{name} is on whenever {output.feeds} is asked for heat. Set {output.feeds}.")
        if output.switch and value not in (0, 1):
            raise InputError(f"{name} can only be on (1) or off (0).")
        if not output.minimum - ROUNDING <= value <= output.maximum + ROUNDING:
            span = f"{output.describe(output.minimum)} and {output.describe(output.maximum)}"
            raise InputError(f"{output.name} must be set between {span}.")
        self._output_modes.set_manual(output, float(value))
        self._plan.rely_on(name, float(value))
        self._log("output", f"{output.name} set to {output.describe(value)}", output=output.name, value=value)

    def set_mode(self, name: str, automatic: bool) -> None:
        """Gives an output to its loop, or makes it manual where it stands."""
        self._refuse_during_step_test()
        output = self._output(name)
        if automatic and not can_follow(output, self._rig):
            raise InputError(
                f"{output.name} has no loop: that needs a `knob` and an instrument, and a bath in °C."
            )
        held = {CONDITION_KEYS[key].knob for key in self._controller.target or ()}
        if automatic and self._controller.target and output.knob not in held:
            raise InputError(f"The condition gives no value for {output.name} to hold. Add one first.")
        self._output_modes.keep_manual(output, not automatic)
        if automatic and not self._controller.target:
            raise InputError(f"Set a condition first; {output.name} will then hold it.")
        if automatic:
            self._output_modes.engage(self._output_modes.automatic | {output.knob or ""})
        elif output.knob in self._output_modes.automatic:
            self._output_modes.freeze(output)
        self._log("output", f"{output.name} is {self._output_modes.modes()[output.name]}", output=output.name)

    def start_step_test(self) -> None:
        self._rig.require_model("controlled")
        self._refuse_during_step_test()
        if self._busy:
            raise InputError("A plan is under way. Stop it before a step test.")
        self._test = StepTest(self._rig, self._output_modes.demands)
        self._controller.aim_at(None)
        self._log("step-test", "Step test started")

    def start_plan(
        self,
        rows: Sequence[Condition],
        done: Sequence[int] | None = None,
        deciding: Sequence[int] | None = None,
    ) -> None:
        """Leaves out the rows `done`, from 1; by default, those of a plan that was cut short.

        A campaign gives `deciding` too: the rows, if any, that are run because their repeats disagree.
        """
        self._rig.require_model("controlled")
        self._refuse_during_step_test()
        self._plan.start(rows, done, deciding)

    def pause_plan(self) -> None:
        """Pauses the plan. The loops go on holding the row's condition."""
        self._refuse_during_step_test()
        self._plan.pause()

    def resume_plan(self) -> None:
        self._rig.require_model("controlled")
        self._refuse_during_step_test()
        self._plan.resume()

    def skip_row(self) -> None:
        self._refuse_during_step_test()
        self._plan.end_row("skipped", "by the operator")

    def repeat_row(self, number: int | None = None) -> None:
        """Runs a row again: the one with this number, or else the one that ended last."""
        self._refuse_during_step_test()
        self._plan.repeat(number)

    def stop_plan(self) -> None:
        """Stops the step test or the plan, if there is one."""
        if self._test:
            self._test = None
            self._log("step-test", "Step test stopped")
        else:
            self._plan.stop()

    def _log(self, kind: str, text: str, **data: Any) -> None:
        self._events.append(Event(math.nan, kind, text, data))

    def _advise(self) -> None:
        """Logs each step once. A stand-in takes it at once."""
        step = self._controller.step
        if step and step.number > self._advised:
            self._advised, text = step.number, words(step, self._rig).order
            done = self.stand_in and self._controller.take_step(step)
            self._log("advice", text + " (the simulation has done it for you)" * done)

    def _run_test(self, scan: Scan, seen: Observation, applied: Mapping[str, float], dt: float) -> None:
        if (test := self._test) is None:
            return
        test.update(scan, seen, applied, dt)
        self._output_modes.demands |= test.settings
        if test.done:
            self._test, self._tested = None, True
            if test.failure:
                self._log("step-test", f"Step test failed: {test.failure}")
            else:
                proposal = test.proposal()
                text = f"Step test finished. For the rig file:\n\n{as_toml(proposal)}"
                self._log("step-test", text, control=proposal)

    def _refuse_during_step_test(self) -> None:
        if self._test:
            raise InputError("A step test is running. Wait for it, or stop it.")

    def _output(self, name: str) -> Output:
        if name not in self._rig.outputs:
            raise InputError(f"There is no output {name[:40]!r}. Choose from {', '.join(self._rig.outputs)}.")
        return self._rig.outputs[name]
