"""Finds what somebody who is not at the rig must be told: a trip, a stall, a skipped row or a plan's end."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from daq.engine.run import Run
from daq.errors import InputError
from daq.notices.line import NoticeLine
from daq.notices.messenger import Orders
from daq.notices.outbox import Kind, Notice
from daq.notices.settings import load_settings
from daq.records import Event, Point, Record, Scan
from daq.safety.alarms import Alarm
from daq.safety.supervisor import by_hand_sentence

LEAST_STALL = 1800.0  # s of the run without progress; longer if half a row's time-out is
LASTING_FAULT = 60.0  # s of the run; most faults of a link clear before that
_LEAST_SILENCE, _SILENT_SCANS = 60.0, 15  # wall seconds, and scans, without a scan
_DANGERS = {"heat still on": "the heat is STILL ON", "guardian": "the guardian has died"}  # by alarm
_SOMEBODY_IS_THERE = ("the operator ended it", "SIGINT", "SIGBREAK")  # reasons for a run's end


class NoticeWatch:
    """Turns a run's records into notices. It does no I/O, and never raises."""

    def __init__(self, run: Run, post: Callable[[Notice], None]) -> None:
        self._run, self._post = run, post
        self._faults: dict[str, Event] = {}  # by alarm, those that have not been told yet
        self._told: set[str] = set()
        self._progress_at: float | None = None  # None while the run has nothing to reach
        self._stalled = False
        self.problem: str | None = None

    def hear(self, record: Record) -> None:
        try:
            if isinstance(record, Scan):
                self._check_faults(record.t)
                self._check_progress(record)
            elif isinstance(record, Event):
                self._hear_event(record)
            elif isinstance(record, Point):
                self._progress_at, self._stalled = None, False
        except Exception as error:  # a notice is never worth a scan
            self.problem = f"some may be missing, after an error in Dewline, {error!r}"

    def _hear_event(self, event: Event) -> None:
        run, data, alarm = self._run, event.data, event.data.get("alarm", "")
        if event.kind == "trip":
            self._notify("alarm", "trip", f"Tripped. {event.text}.", by_hand=True)
        elif event.kind == "safety" and event.text.startswith("safe stop") and "operator" not in event.text:
            if run.sequencer.plan_active:
                self._notify("alarm", "the plan has stopped", f"The plan waits after a {event.text}.")
        elif event.kind == "fault" and not alarm:  # as the run ends
            self._notify("alarm", "an output is NOT SAFE", f"{event.text}.")
        elif event.kind == "fault" and alarm not in self._told:
            self._faults.setdefault(alarm, event)
        elif event.kind == "cleared" and alarm:
            self._faults.pop(alarm, None)
            if alarm in self._told:
                self._told.remove(alarm)
                self._notify("stall", "a fault has cleared", f"{event.text}.")
        elif event.kind == "end":
            unfinished = run.sequencer.plan_active and run.end_reason not in _SOMEBODY_IS_THERE
            if run.failed or unfinished:
                title = "a fault has ended the run" if run.failed else "the plan was cut short"
                text = f"The run has ended{' before its plan' * unfinished}: {run.end_reason}."
                self._notify("alarm" if run.failed else "end", title, text, by_hand=True)
        elif event.kind in ("plan", "target"):
            self._progress_at, self._stalled = None, False
            if data.get("outcome") == "skipped" and data.get("reason") != "by the operator":
                self._notify("skip", "a row was skipped", f"{event.text}.")
            elif "captured" in data:
                self._notify("end", "the plan is finished", f"{event.text}.", by_hand=True)

    def _check_faults(self, t: float) -> None:
        for alarm, event in list(self._faults.items()):
            # After a stop that the operator asked for, heat that is set by hand takes a moment to turn down.
            urgent = alarm == "guardian" or (alarm in _DANGERS and self._run.supervisor.state == "tripped")
            if urgent or t - event.t >= LASTING_FAULT:
                del self._faults[alarm]
                self._told.add(alarm)
                title = "recording has failed" if alarm == "recording" else "an instrument has failed"
                self._notify(
                    "alarm" if alarm in _DANGERS else "stall", _DANGERS.get(alarm, title), f"{event.text}."
                )

    def _check_progress(self, scan: Scan) -> None:
        run, sequencer = self._run, self._run.sequencer
        reaching = sequencer.plan_active or (sequencer.target is not None and not scan.verdict.steady)
        if not reaching or run.supervisor.state == "tripped":  # a trip has been told
            self._progress_at, self._stalled = None, False
        elif self._progress_at is None:
            self._progress_at = scan.t
        elif not self._stalled and scan.t - self._progress_at >= max(LEAST_STALL, run.rig.timeout / 2):
            self._stalled, status = True, sequencer.status()
            if status.step_test:  # it has no rows, and each of its steps has a time-out
                return
            plan = status.plan if sequencer.plan_active else None
            what = f"Row {plan.row} of {len(plan.rows)}" if plan else "The rig"
            if run.supervisor.state != "armed":
                why = f"The outputs are {run.supervisor.state}."
            elif plan and plan.state == "paused":
                why = "The plan is paused."
            elif status.advice:
                why = f"It waits for you: {status.advice[0]}"
            else:
                why = sequencer.holdup or " ".join(f"{key} is off target." for key in status.off_target)
            minutes = (scan.t - self._progress_at) / 60
            self._notify("stall", "no progress", f"{what} has given no point for {minutes:.0f} min. {why}")

    def _notify(self, kind: Kind, title: str, text: str, by_hand: bool = False) -> None:
        hand = (
            by_hand_sentence(self._run.rig.turns_by_hand(watched=self._run.end_reason is None))
            if by_hand
            else ""
        )
        self._post(Notice(kind, title, f"{text} {hand}".strip(), time.time()))


class Unattended:
    """Joins a run to its notices. A failure to send becomes a warning among the run's alarms."""

    def __init__(self, run: Run, session: Path, simulated: bool) -> None:
        self._run, rig = run, run.rig
        silence = max(_LEAST_SILENCE, _SILENT_SCANS * rig.scan_interval)
        instruments = [setup.address for setup in rig.instruments]
        orders = Orders(
            rig.name,
            session.name,
            simulated,
            os.getpid(),
            instruments,
            silence,
            by_hand_sentence(rig.turns_by_hand(watched=False)),
        )
        self._line = NoticeLine(orders, self._pulse)
        self._watch = NoticeWatch(run, self._line.post)
        self._shown: list[str] = []
        self._guarded = False
        run.listeners.append(self._watch.hear)
        self.remark = ""  # for the log, as the run begins
        with suppress(InputError, OSError):  # `attend` reports that
            if (settings := load_settings()).addresses_for(simulated):
                self.remark = f"notices go to {', '.join(map(settings.name, settings.addresses))}"
            elif settings.on:
                self.remark = "a simulated run sends no notices, unless you choose that in their settings"

    def attend(self) -> None:
        """Does the part that belongs to the engine's thread, which calls it between scans. It never waits."""
        run = self._run
        if self._guarded != self._pulse()[1]:
            self._guarded = not self._guarded
            self._line.wake()
        problems = [self._watch.problem] if self._watch.problem else self._line.problems
        if problems != self._shown:
            self._shown = problems
            alarms = [Alarm("notices", "warning", "; ".join(problems))] if problems else []
            run.log_all(run.supervisor.alarms.update(run.t, "notices", alarms))

    def close(self) -> list[str]:
        """Call it once the rig is safe. Gives what the operator must be told about the last notices."""
        return [f"notices: {problem}" for problem in self._line.close()]

    def _pulse(self) -> tuple[object, bool]:
        run = self._run
        guarded = run.heartbeat is not None and run.heartbeat.alive and run.supervisor.state != "disarmed"
        if run.end_reason is not None:  # there are no scans during the run-on
            return time.monotonic(), guarded
        return (run.t if run.latest else None), guarded
