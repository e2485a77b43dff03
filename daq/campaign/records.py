"""The state of a campaign, as plain records that a worker can send to the console."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from daq.records import Json

State = Literal["done", "missing", "rejected", "disagree"]
STATES: tuple[State, ...] = ("done", "missing", "rejected", "disagree")
NAMES = {"h": "h", "h_bulk": "h", "UA": "UA", "dpdz_friction": "friction", "dp": "pressure drop"}


@dataclass(frozen=True)
class RowPoint:
    """A point that is on a row, whether or not it counts."""

    path: str
    name: str  # its file and number
    number: int
    when: str  # local date and time; empty if the file has none
    values: Mapping[str, float]  # in SI, by the keys of NAMES: one of heat and one of friction, if valid
    remark: str
    counts: bool
    odd: bool  # it is out of line, or in a dispute
    rejectable: bool  # it is in a session, and not rejected yet


@dataclass(frozen=True)
class Row:
    number: int  # from 1
    target: Mapping[str, float]
    state: State
    points: Sequence[RowPoint]
    rejected: int
    why: str  # in words; empty if there is nothing to say

    @property
    def count(self) -> int:
        return sum(point.counts for point in self.points)

    def to_json(self, simulated: bool) -> Json:
        return {
            "row": self.number,
            "target": dict(self.target),
            "points": self.count,
            "state": "missing" if self.state == "rejected" else self.state,
            "rejected": self.rejected,
            "why": self.why or None,
            "simulated": simulated,
        }


@dataclass(frozen=True)
class Return:
    """One point at the reference condition. Changes are shares of the first point's result."""

    file: str
    point: int
    when: str
    changes: Mapping[str, float]  # by the keys of NAMES
    allowed: Mapping[str, float]  # empty for the first


@dataclass(frozen=True)
class Drift:
    rows: Sequence[int]  # those of the reference condition
    returns: Sequence[Return]  # in order of time
    found: bool
    summary: str

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for each in self.returns for key in each.changes))


@dataclass(frozen=True)
class Matrix:
    """Each row of a plan, with what the files hold for it."""

    rows: Sequence[Row]
    drift: Drift | None  # None if the plan has no reference condition
    remarks: Sequence[str]
    simulated: bool
    plan_from: str = ""  # the session that gave the plan, if one did
    rig: str = ""  # the name of the latest session's
    plant: tuple[str, int] | None = None  # the level and seed of the latest point's simulated plant

    def numbers(self, state: State) -> list[int]:
        return [row.number for row in self.rows if row.state == state]

    @property
    def left(self) -> int:
        return len(self.rows) - len(self.numbers("done"))

    @property
    def summary(self) -> str:
        counts = Counter(row.state for row in self.rows)
        rest = [f"{counts[state]} {state}" for state in STATES[1:] if counts[state]]
        return ", ".join([f"{counts['done']} of {len(self.rows)} rows done", *rest])
