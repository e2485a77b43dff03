"""Takes the rig through a plan's rows: aims at each in turn, and says when to capture it or give it up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from daq.control.controller import ConditionController
from daq.errors import InputError
from daq.plans.condition import Condition, describe_condition, needed_by
from daq.plans.progress import IN_CAMPAIGN, Outcome, PlanProgress, PlanStatus, check_rows
from daq.records import Event, Point, Scan
from daq.rig import Rig

BY_HAND = 3  # times the usual time-out, for a row that waits on a person
ROW_BY_HAND = 9  # lags of the condenser: a first guess at the time that such a row takes


class PlanRunner:
    """Runs one plan at a time, through a ConditionController.

    It owns the plan's progress, and remembers a plan that a crash or a stop cut short, which the next one
    carries on. A row is due only when the rig is steady and has been on target for a whole window. After a
    stop, the manual settings that the plan ran with come back when its next row begins.
    """

    def __init__(self, rig: Rig, controller: ConditionController, log: Callable[[Event], None]) -> None:
        self._rig, self._controller, self._output_modes = rig, controller, controller.output_modes
        self._emit = log
        self.progress: PlanProgress | None = None
        self._cut_short: PlanProgress | None = None
        self._row: int | None = None  # the one that the controller's target belongs to
        self._relied_on: dict[str, float] | None = None  # manual settings, from before the plan was cut short
        self._stuck_for = self._t = 0.0

    @property
    def under_way(self) -> bool:
        """Whether there is a plan with rows left, even if it is paused."""
        return self.progress is not None and self.progress.index is not None

    @property
    def running(self) -> bool:
        return self.under_way and not self._open().paused

    def to_restore(self) -> dict[str, float]:
        """The manual settings that the next row will put back."""
        manual = self._output_modes.manual_settings()
        return {n: v for n, v in (self._relied_on or {}).items() if n in manual} if self.running else {}

    def status(self, scan: Scan | None) -> PlanStatus | None:
        if self.progress is None:
            return None
        window, since = self._rig.steady_window, self._controller.on_target_check.since
        on_target_for = 0.0 if self._row is None else max(self._t - since, 0.0)
        least = max(window - on_target_for, (scan and scan.verdict.steady_in) or 0.0)
        usual = window + self._rig.control.condenser.lag * (ROW_BY_HAND if self._controller.by_hand else 1)
        return self.progress.status(usual, least)

    def start(
        self, rows: Sequence[Condition], done: Sequence[int] | None, deciding: Sequence[int] | None
    ) -> None:
        if self.under_way and self.progress is not self._cut_short:
            raise InputError("A plan is under way. Stop it before starting another.")
        plan = PlanProgress(check_rows(rows, needed_by(self._rig)))
        if done is not None:
            plan.mark_captured(done, None if deciding is None else IN_CAMPAIGN)
        elif self._cut_short:
            plan.carry_over(self._cut_short)
        plan.mark_deciding(deciding or (), self._cut_short if done and deciding is None else None)
        if not self._cut_short:
            self._relied_on = None
        self.progress, self._cut_short, self._row = plan, None, None
        self._emit(plan.started(self._t))

    def recover(self, events: Sequence[Event], points: Sequence[Point]) -> None:
        """Continues a session's last plan. It stays paused, or stopped, until a plan is started."""
        if (crashed := PlanProgress.recover(events, points, needed_by(self._rig))) is None:
            return
        if not crashed.stopped:
            self._relied_on = {}
            for event in events:
                self._relied_on = dict(event.data.get("manual", self._relied_on))
                if event.kind == "output" and "value" in event.data:
                    self._relied_on[event.data["output"]] = event.data["value"]
        if self.progress:
            self.progress.carry_over(crashed)
            self._row = None
            self._emit(self.progress.started(self._t))
        else:
            self._cut_short, crashed.paused = crashed, True
            self.progress = None if crashed.index is None or crashed.stopped else crashed

    def pause(self) -> None:
        """The loops go on holding the row's condition."""
        if not self._open().paused:
            self._open().paused = True
            self._log("plan", "Plan paused")

    def resume(self) -> None:
        self._open().paused, self._cut_short = False, None
        self._log("plan", "Plan resumed")

    def repeat(self, number: int | None) -> None:
        if self.progress is None:
            raise InputError("There is no plan whose row could be repeated. Start one first.")
        self._emit(self.progress.repeat(self._t, number))
        self._row = None

    def stop(self) -> None:
        if self.progress:
            self._cut_short = self.progress if self.under_way else None
            self.progress = self._row = self._relied_on = None
            self._log("plan", "Plan stopped", stopped=True)

    def change_rig(self, rig: Rig) -> None:
        self._rig = rig
        if self.progress:  # steadiness starts again, and so does the row's time-out
            self.progress.elapsed = 0.0

    def interrupt(self) -> None:
        """Pauses for a trip or a stop. Call it before the outputs are made safe."""
        if self.progress and self._relied_on is None:
            self._relied_on, self.progress.elapsed = self._output_modes.manual_settings(), 0.0
        self._row = None
        if self.under_way:
            self.pause()

    def leave_row(self) -> None:
        """Notes that the controller has been given another target."""
        self._row = None

    def rely_on(self, name: str, value: float) -> None:
        """Takes the operator's new setting in place of one that was to come back."""
        if self._relied_on is not None:
            self._relied_on[name] = value

    def begin_row(self, t: float) -> None:
        """Aims the controller at the next row, if the plan is between two."""
        self._t, plan = t, self.progress
        if plan and not plan.paused and self._row is None and (index := plan.index) is not None:
            self._row, target = index, plan.rows[index].target
            self._stuck_for = plan.elapsed = 0.0
            if why := self._controller.why_out_of_reach(target):
                self.end_row("skipped", f"out of reach: {why}")
            else:
                self._controller.aim_at(target)
                self._restore()
                text = f"Row {index + 1} of {len(plan.rows)}: {describe_condition(target)}"
                self._log("plan", text, row=index + 1, manual=self._output_modes.manual_settings())

    def run_row(self, scan: Scan, dt: float, stand_in: bool, holdup: str) -> Condition | None:
        """Gives the row's target when it is due to be captured. Skips a row that is stuck, or too slow."""
        plan, window, steady = self.progress, self._rig.steady_window, scan.verdict.steady
        if plan is None or plan.paused or self._row is None:
            return None
        plan.elapsed += dt
        # A person may have knobs that the rig file does not list; a stand-in has none.
        limits = self._controller.pinned() + (self._controller.knobless() if stand_in else [])
        self._stuck_for = self._stuck_for + dt if limits and steady else 0.0
        patience = BY_HAND if self._controller.by_hand and not self._rig.control.timeout else 1
        timeout = patience * self._rig.timeout
        if self._stuck_for > window:
            self.end_row("skipped", f"out of reach: {limits[0]}")
        elif plan.elapsed > timeout:
            causes = [f"{key} is off target" for key in self._controller.on_target_check.misses] + limits
            unsteady = [f"{item.name} is not steady ({item.reason})" for item in scan.verdict.waiting[:2]]
            causes += [holdup] if holdup and unsteady else unsteady
            waited = f"timed out after {timeout / 60:.3g} min"
            self.end_row("skipped", f"{waited}: {'; '.join(causes) or 'not on target for a whole window'}")
        elif steady and self._controller.on_target_check.whole_window:
            return self._controller.target
        return None

    def captured(self, point: Point) -> None:
        if self._row is not None and point.source == "plan":
            self.end_row("captured")

    def end_row(self, outcome: Outcome, reason: str | None = None) -> None:
        plan = self._open()
        index = plan.index if self._row is None else self._row
        self._emit(plan.end_row(self._t, index or 0, outcome, reason))
        self._row = None
        if plan.index is None:
            self._emit(plan.finished(self._t))

    def _restore(self) -> None:
        """Puts back the outputs that a plan does not steer, but that it ran with before a stop or a crash."""
        relied_on, self._relied_on = self._relied_on or {}, None
        for name, now in self._output_modes.manual_settings().items():
            output = self._rig.outputs[name]
            if (value := relied_on.get(name, now)) != now:
                self._output_modes.restore(output, value)
                self._log("output", f"{name} is back at {output.describe(value)}, for the plan", output=name)

    def _open(self) -> PlanProgress:
        if self.progress is None or self.progress.index is None:
            raise InputError("No plan is under way. Start one first.")
        return self.progress

    def _log(self, kind: str, text: str, **data: Any) -> None:
        self._emit(Event(self._t, kind, text, data))
