"""Watches a live run, and speaks when it has waited for too long."""

from __future__ import annotations

import math
from collections.abc import Hashable

from daq.control.sequencer import Sequencer
from daq.pipeline import Pipeline
from daq.plans.condition import Condition, show
from daq.records import Event, Scan
from daq.settling.causes import AMPLE_REST, PATIENCE, Loops, find_cause
from daq.settling.diagnosis import Diagnosis, diagnose, known
from daq.settling.rules import LONG_WAIT, Rules, Trace
from daq.settling.trials import Work, finish
from daq.steadiness import RecentScans, Steadiness

KIND = "steadiness"
HEAD_START = 1 / 3  # windows; the first diagnosis is begun this early, so that it is ready when it is due


class SettlingWatch:
    """Logs why a rig is not steady, or why it is steady but off target.

    It owns the readings since the last change of condition. It does a little of its work in each scan, and
    counts rows, not time, so that one seed gives one log. It never raises.

    It first speaks PATIENCE windows after the start, the last steady scan or a new condition. It speaks again
    when the cause or the remedy changes, or after LONG_WAIT. A line's figures can be HEAD_START old, or older
    if it has advice.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._steadiness: Steadiness | None = None
        self._target: Condition | None = None
        self._broken = False

    def update(self, scan: Scan, pipeline: Pipeline) -> list[Event]:
        """Takes each scan after the Sequencer has, and gives what to log."""
        if self._broken or not pipeline.steadiness.counted:
            return []
        try:
            if pipeline.steadiness is not self._steadiness or self._sequencer.target is not self._target:
                self._start(scan.t, pipeline)
            criteria = pipeline.steadiness.criteria.items()
            judged = {name: each.value(scan.channels, scan.results) for name, each in criteria}
            for past, values in zip(self._past, (judged, scan.channels, scan.raw.setpoints), strict=True):
                past.add(scan.t, values)
            said = self._steady(scan) if scan.verdict.steady else self._not_steady(scan)
        except Exception as error:  # advice is never worth a scan
            self._broken = True
            return [Event(scan.t, "warning", f"This run can no longer say why it is not steady: {error!r}")]
        self._t = scan.t
        return [Event(scan.t, KIND, said.text, said.data)] if said else []

    def _start(self, t: float, pipeline: Pipeline) -> None:
        self._steadiness, self._target = pipeline.steadiness, self._sequencer.target
        rules = self._rules = Rules.of(pipeline.rig, pipeline.reducer)
        groups = (rules.limits, pipeline.rig.channels, pipeline.rig.outputs)
        self._past = [RecentScans(tuple(names), rules.memory) for names in groups]
        self._began = self._t = t
        self._steady_for = 0.0
        self._said: dict[Hashable, float] = {}  # when each kind of line was last logged
        self._tried: dict[Hashable, float] = {}  # and when remedies were last looked for
        self._wait_from(t)

    def _wait_from(self, t: float) -> None:
        rig = self._rules.rig
        assert rig is not None
        self._since = t
        self._due = t + PATIENCE * self._rules.window - rig.scan_interval / 2
        self._next_look = self._due - HEAD_START * self._rules.window
        self._work: Work[Diagnosis | None] | None = None
        self._ready: Diagnosis | None = None
        self._first = True
        self._sequencer.holdup = ""

    def _not_steady(self, scan: Scan) -> Diagnosis | None:
        if self._work is None and scan.t >= self._next_look:
            self._work, self._next_look = self._look(scan), scan.t + self._rules.window
        if self._work and self._first and scan.t >= self._due:
            self._ready, self._work = finish(self._work), None
        elif self._work:
            try:
                next(self._work)
            except StopIteration as done:
                self._ready, self._work = done.value, None
        if scan.t < self._due:
            return None
        found, self._ready, self._first = self._ready, None, False
        if found is None:
            return None
        self._sequencer.holdup, data = found.text, found.data
        kinds = tuple((*remedy["settings"], len(remedy["channels"])) for remedy in data["remedies"])
        news = (data["cause"], data["cause"] == "ripple" and data["repeats"], kinds)
        if not data["lasting"] and data["too_rough"]:
            new = self._is_new(self._said, "too rough", scan.t)
            self._said["settling"] = scan.t
            return found if new else None
        return found if self._is_new(self._said, news if data["lasting"] else "settling", scan.t) else None

    def _look(self, scan: Scan) -> Work[Diagnosis | None]:
        status = self._sequencer.status()
        if status.step_test or not scan.verdict.waiting:
            return None
        (t, judged), (_, channels), (_, setpoints) = (past.last(scan.t - self._since) for past in self._past)
        loops = Loops(
            [n for n, mode in status.modes.items() if mode == "automatic"], self._sequencer.hunting()
        )
        yield
        found = find_cause(self._rules, Trace(t, judged, channels, setpoints), scan.verdict, loops)
        ample = found.trace.seconds >= AMPLE_REST * self._rules.window
        kind = (found.cause, found.behaviour and found.behaviour.repeats, ample, bool(found.only))
        if found.lasting and not self._is_new(self._tried, kind, scan.t):
            return None
        yield
        diagnosis = yield from diagnose(self._rules, found)
        if found.lasting and not diagnosis.data["lasting"]:
            del self._tried[kind]
        return diagnosis

    def _is_new(self, times: dict[Hashable, float], kind: Hashable, t: float) -> bool:
        """True for the first of a kind, and then once in a long wait."""
        if new := t - times.get(kind, -math.inf) >= LONG_WAIT * self._rules.window:
            times[kind] = t
        return new

    def _steady(self, scan: Scan) -> Diagnosis | None:
        window, sequencer = self._rules.window, self._sequencer
        # The old condition stays steady for a moment after a new one is set.
        self._wait_from(self._began if scan.t - self._began < HEAD_START * window else scan.t)
        self._steady_for += scan.t - self._t
        if not (self._target and sequencer.plan_active):
            self._said.clear()
            self._tried.clear()
            return None
        # After a slow approach, the loops need a while to trim the last of the error.
        grace = PATIENCE * window if self._said else window
        if self._steady_for < grace or scan.t - self._began < PATIENCE * window:
            return None
        missed, pinned = sequencer.status().off_target, sequencer.pinned()
        if not missed or not self._is_new(self._said, ("off target", *pinned), scan.t):
            return None
        return _off_target(self._target, sequencer.readings, missed, pinned)


def _off_target(
    target: Condition, readings: Condition, missed: tuple[str, ...], pinned: list[str]
) -> Diagnosis:
    misses = (f"{key} is {show(key, readings[key])} and should be {show(key, target[key])}" for key in missed)
    text = f"Steady, but off target: {'; '.join([*misses, *pinned])}."
    errors = {key: known(readings[key] - target[key]) for key in missed}
    return Diagnosis(
        text, {"cause": "off target", "lasting": bool(pinned), "errors": errors, "pinned": pinned}
    )
