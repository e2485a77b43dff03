"""A plan under way: which row is next, and what became of the others."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean
from typing import Any, Literal

from daq.errors import InputError
from daq.plans.condition import (
    NEEDED,
    Condition,
    check_condition,
    condition_key,
    describe_condition,
    same_condition,
)
from daq.records import Event, Point

MOST_ROWS = 5000
IN_CAMPAIGN = "earlier in the campaign"  # the reason of a row that was done before its plan started
Outcome = Literal["pending", "running", "captured", "skipped"]  # "running" is only in a PlanStatus


@dataclass
class PlanRow:
    target: Condition
    outcome: Outcome = "pending"
    reason: str | None = None  # why it was skipped; or IN_CAMPAIGN
    deciding: bool = False  # it is run because its earlier repeats disagree


@dataclass(frozen=True)
class PlanStatus:
    """A plan's progress at one moment."""

    state: Literal["running", "paused", "finished"]
    row: int | None  # the current one, from 1; None when the plan is finished
    rows: tuple[PlanRow, ...]
    time_left: float  # s, an estimate


def check_rows(rows: Any, knobs: Sequence[str] = NEEDED) -> list[Condition]:
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"A plan needs between 1 and {MOST_ROWS} rows, each a condition.")
    targets: list[Condition] = []
    for number, row in enumerate(rows, 1):
        try:
            targets.append(check_condition(row, knobs))
        except InputError as error:
            raise InputError(f"Row {number} of the plan: {error}.") from None
    return targets


def last_plan(events: Sequence[Event]) -> list[Condition]:
    """The rows of the plan that was started last; none if there was no plan."""
    table: list[dict[str, Any]] = next(
        (event.data["table"] for event in reversed(events) if _starts_plan(event)), []
    )
    return [entry["target"] for entry in table]


def rows_with_points(
    targets: Sequence[Condition], points: Iterable[Point], events: Iterable[Event]
) -> list[int]:
    """The rows, from 1, for which a plan has captured a point that is kept. A point counts for one row.

    A point no longer counts once its row has been started afresh, or marked to be repeated. Rows that a
    campaign had done before count too.
    """
    afresh: dict[object, float] = {}  # by condition: when
    earlier: Counter[object] = Counter()
    table: list[dict[str, Any]] = []
    for event in events:
        again: Set[object] = set()
        if _starts_plan(event):
            table = event.data["table"]
            done = {condition_key(entry["target"]) for entry in table if entry["outcome"] == "captured"}
            again = {condition_key(entry["target"]) for entry in table} - done
            if found := [condition_key(each["target"]) for each in table if each["reason"] == IN_CAMPAIGN]:
                earlier = Counter(found)
        elif event.kind == "plan" and event.data.get("outcome") == "pending" and table:
            again = {condition_key(table[event.data["row"] - 1]["target"])}
        for key in again:
            afresh[key], earlier[key] = event.t, 0
    captured = ((condition_key(point.target or {}), point.t) for point in points if _kept_from_plan(point))
    unused, numbers = earlier + Counter(key for key, t in captured if t > afresh.get(key, -math.inf)), []
    for number, key in enumerate(map(condition_key, targets), 1):
        if unused[key]:
            unused[key] -= 1
            numbers.append(number)
    return numbers


def deciding_points(points: Iterable[Point], events: Iterable[Event]) -> set[int]:
    """The numbers of the points that a plan captured because the earlier repeats of their row disagreed."""
    starts = [event for event in events if _starts_plan(event)]
    deciding = [
        {condition_key(entry["target"]) for entry in event.data["table"] if entry.get("deciding")}
        for event in starts
    ]
    times = [event.t for event in starts]
    return {
        point.number
        for point in points
        if point.source == "plan"
        and (plans := bisect_left(times, point.t))
        and condition_key(point.target or {}) in deciding[plans - 1]
    }


def _starts_plan(event: Event) -> bool:
    return event.kind == "plan" and "table" in event.data


def _kept_from_plan(point: Point) -> bool:
    return point.source == "plan" and not point.rejected


class PlanProgress:
    def __init__(self, targets: Iterable[Condition]) -> None:
        self.rows = [PlanRow(target) for target in targets]
        self.paused = False
        self.stopped = False  # only of one that `recover` gives: the operator stopped it
        self.elapsed = 0.0  # s on the present row
        self._last: int | None = None  # the row that ended most recently
        self._durations: list[float] = []

    @property
    def index(self) -> int | None:
        """The index of the current row; None when all are done."""
        return next((n for n, row in enumerate(self.rows) if row.outcome == "pending"), None)

    @property
    def _done_in_campaign(self) -> int:
        return sum(row.reason == IN_CAMPAIGN for row in self.rows)

    def started(self, t: float) -> Event:
        done = sum(row.outcome != "pending" for row in self.rows)
        how = f"resumed, with {done} done" if done else "started"
        if done and done == self._done_in_campaign:
            how = f"started, with {done} done {IN_CAMPAIGN}"
        text = f"Plan of {len(self.rows)} rows {how}"
        table: list[dict[str, Any]] = [
            {"target": dict(row.target), "outcome": row.outcome, "reason": row.reason} for row in self.rows
        ]
        for entry, row in zip(table, self.rows, strict=True):
            entry |= {"deciding": True} if row.deciding else {}
        return Event(t, "plan", text, {"table": table})

    def end_row(self, t: float, index: int, outcome: Outcome, reason: str | None = None) -> Event:
        row = self.rows[index]
        row.outcome, row.reason, self._last = outcome, reason, index
        if outcome == "captured":
            self._durations.append(self.elapsed)
        self.elapsed = 0.0
        text = f"Row {index + 1} of {len(self.rows)} {outcome} ({describe_condition(row.target)})"
        data = {"row": index + 1, "outcome": outcome, "reason": reason}
        return Event(t, "plan", f"{text}: {reason}" if reason else text, data)

    def repeat(self, t: float, number: int | None) -> Event:
        """Marks the row `number` to be run again, or else the row that ended last."""
        if number is None and self._last is None:
            raise InputError("No row has ended yet, so there is none to repeat.")
        if number is not None and not 1 <= number <= len(self.rows):
            raise InputError(f"The row to repeat must be a number from 1 to {len(self.rows)}.")
        index = (self._last or 0) if number is None else number - 1
        self.rows[index].outcome, self.rows[index].reason = "pending", None
        self.elapsed = 0.0
        return Event(t, "plan", f"Row {index + 1} will be repeated", {"row": index + 1, "outcome": "pending"})

    def finished(self, t: float) -> Event:
        captured = sum(row.outcome == "captured" for row in self.rows)
        counts = {"captured": captured, "skipped": len(self.rows) - captured}
        earlier = self._done_in_campaign
        text = f"Plan finished: {captured - earlier} captured, {counts['skipped']} skipped"
        return Event(t, "plan", text + f", {earlier} done {IN_CAMPAIGN}" * bool(earlier), counts)

    def carry_over(self, earlier: PlanProgress) -> None:
        """Marks as done each row that an earlier run of this plan, or of one like it, finished."""
        for done in earlier.rows:
            row = self._pending(done.target) if done.outcome != "pending" else None
            if row:
                row.outcome, row.reason = done.outcome, done.reason
        self.mark_deciding((), earlier)
        self._durations = [*earlier._durations]

    def mark_captured(self, numbers: Iterable[int], reason: str | None = None) -> None:
        for number in numbers:
            row = self._row(number, "is done")
            row.outcome, row.reason = "captured", reason

    def mark_deciding(self, numbers: Iterable[int], earlier: PlanProgress | None) -> None:
        """Marks these rows, and those that an earlier run of the plan had marked and did not capture."""
        for number in numbers:
            self._row(number, "is to be decided").deciding = True
        before = earlier.rows if earlier else []
        left = {condition_key(row.target) for row in before if row.deciding and row.outcome != "captured"}
        for row in self.rows:
            row.deciding |= row.outcome == "pending" and condition_key(row.target) in left

    def _row(self, number: int, what: str) -> PlanRow:
        if not 1 <= number <= len(self.rows):
            raise InputError(f"A row that {what} must be a number from 1 to {len(self.rows)}.")
        return self.rows[number - 1]

    def status(self, usual: float, least: float) -> PlanStatus:
        """Reports progress. `usual` is a guess at a row's time in s; the current row needs `least` more."""
        index, rows = self.index, tuple(map(replace, self.rows))
        if index is None:
            return PlanStatus("finished", None, rows, 0.0)
        usual = fmean(times := [usual, *self._durations])
        usual = max(usual, fmean([*times, self.elapsed]))  # a row that is overdue counts already
        later = sum(row.outcome == "pending" for row in rows) - 1
        time_left = later * usual + max(least, usual - self.elapsed)
        rows[index].outcome = "running"
        return PlanStatus("paused" if self.paused else "running", index + 1, rows, time_left)

    def _pending(self, target: Condition) -> PlanRow | None:
        return next(
            (r for r in self.rows if r.outcome == "pending" and same_condition(r.target, target)), None
        )

    @staticmethod
    def recover(
        events: Sequence[Event], points: Sequence[Point], knobs: Sequence[str] = NEEDED
    ) -> PlanProgress | None:
        """Rebuilds a session's last plan from its log. A row counts as captured only if its point is kept."""
        log = [event for event in events if event.kind == "plan"]
        first = max((n for n, event in enumerate(log) if "table" in event.data), default=None)
        if first is None:
            return None
        start, table = log[first].t, log[first].data["table"]
        plan = PlanProgress(check_rows([entry["target"] for entry in table], knobs))
        plan.stopped = any(event.data.get("stopped") for event in log[first:])
        for row, entry in zip(plan.rows, table, strict=True):
            row.outcome, row.reason, row.deciding = entry["outcome"], entry["reason"], "deciding" in entry
        plan._durations = [
            end.t - begun.t
            for begun, end in pairwise(log[first:])
            if "manual" in begun.data and end.data.get("outcome") == "captured"
        ]
        latest = {event.data["row"]: event for event in log[first:] if "outcome" in event.data}
        for number, event in latest.items():
            skipped = event.data["outcome"] == "skipped"
            row = plan.rows[number - 1]
            row.outcome, row.reason = ("skipped", event.data["reason"]) if skipped else ("pending", None)
        repeats = [
            (plan.rows[n - 1].target, e.t) for n, e in latest.items() if e.data["outcome"] == "pending"
        ]
        for point in points:
            target = point.target
            if not _kept_from_plan(point) or not target or point.t <= start:
                continue
            superseded = any(same_condition(target, again) and point.t <= t for again, t in repeats)
            if not superseded and (done := plan._pending(target)):
                done.outcome = "captured"
        return None if plan.stopped and plan.index is None else plan
