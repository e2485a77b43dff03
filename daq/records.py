"""What a run produces, and its JSON. Times `t` are seconds from the session's first scan."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from reduction.results import Result
from reduction.steadiness.detector import Verdict
from reduction.steadiness.ripple import Ripple

Json = dict[str, Any]  # only for the JSON that commands print and export


@dataclass(frozen=True)
class RawScan:
    """What the instruments said. Everything else can be derived from it and the rig file."""

    number: int  # from 1
    t: float
    utc: float | None  # seconds since 1970
    readings: Mapping[str, float]  # by channel, in its raw unit; NaN if the instrument gave none
    reasons: Mapping[str, str] = field(default_factory=dict)  # why a reading is NaN
    setpoints: Mapping[str, float] = field(default_factory=dict)  # by output, in SI; NaN while not armed
    outputs: Mapping[str, float] = field(default_factory=dict)  # as read back, in SI
    held: tuple[str, ...] = ()  # the channels and outputs that were not read afresh, and repeat the last scan


@dataclass(frozen=True)
class Adjustment:
    """A zero or a match: offsets that are added to channels in the scans after `t`.

    They come from the mean over `start` <= t <= `t`, so another calibration can derive them again.
    `AdjustmentHistory` decides how long they stay in force.
    """

    number: int  # from 1, in the session
    t: float
    start: float
    kind: str  # "zero": the channels should read nothing; "match": they should read alike
    offsets: Mapping[str, float]  # in SI
    confirmed: bool = False  # the rig's state spoke against it, and the operator went ahead
    ended: str = ""  # why it is no longer in force; only a session's list of them says so

    @property
    def title(self) -> str:
        return f"{'confirmed ' * self.confirmed}{self.kind} {self.number} at {self.t:.0f} s"

    def to_json(self) -> Json:
        return {
            "adjustment": self.number,
            "kind": self.kind,
            "t": self.t,
            "start": self.start,
            "offsets": nulled(self.offsets),
            "confirmed": self.confirmed,
        }


def offsets_of(adjustments: Iterable[Adjustment]) -> dict[str, float]:
    return {name: size for adjustment in adjustments for name, size in adjustment.offsets.items()}


@dataclass(frozen=True)
class Scan:
    """One scan after calibration, reduction and the judgement of steadiness."""

    raw: RawScan
    channels: Mapping[str, float]  # in SI
    reasons: Mapping[str, str]  # why a channel is NaN
    results: tuple[Result, ...]
    verdict: Verdict
    adjustments: tuple[Adjustment, ...] = ()  # whose offsets are in `channels`
    # The results and formulas that interlocks watch, as they would be without the offsets behind them.
    unadjusted: Mapping[str, float] = field(default_factory=dict)

    @property
    def t(self) -> float:
        return self.raw.t

    def to_json(self) -> Json:
        utc = None if self.raw.utc is None else datetime.fromtimestamp(self.raw.utc, UTC)
        return {
            "event": "scan",
            "scan": self.raw.number,
            "t": self.t,
            "utc": utc and utc.isoformat(timespec="milliseconds"),
            "steady": self.verdict.steady,
            "channels": nulled(self.channels),
            "reasons": dict(self.reasons),
            "held": list(self.raw.held),
            "setpoints": nulled(self.raw.setpoints),
            "outputs": nulled(self.raw.outputs),
            "results": [result_json(result) for result in self.results],
            "adjustments": [adjustment.to_json() for adjustment in self.adjustments],
        }


@dataclass(frozen=True)
class Point:
    """The mean over the scans with `start` <= t <= `t`."""

    number: int  # from 1
    t: float
    start: float
    channels: Mapping[str, float]
    scatter: Mapping[str, float]  # each channel's standard deviation
    results: tuple[Result, ...]
    steady: bool = True
    source: str = "automatic"  # or "operator", "plan", "replay"
    target: Mapping[str, float] | None = None
    note: str = ""
    rejected: str | None = None  # the reason
    adjustments: tuple[Adjustment, ...] = ()  # whose offsets are in `channels`
    reduced_again: str = ""  # why it differs from what was captured, if a zero or match is the cause
    ripples: Mapping[str, Ripple] = field(default_factory=dict)  # by channel, where the mean is judged

    @property
    def flags(self) -> tuple[str, ...]:
        """Those of any section, each once."""
        return tuple(dict.fromkeys(flag for result in self.results for flag in result.flags))

    def window(self, interval: float) -> float:
        """The seconds that it is the mean of, where each scan stands for `interval`."""
        return self.t - self.start + interval

    def to_json(self) -> Json:
        return {
            "event": "point",
            "point": self.number,
            "t": self.t,
            "start": self.start,
            "steady": self.steady,
            "source": self.source,
            "target": None if self.target is None else nulled(self.target),
            "note": self.note,
            "rejected": self.rejected,
            "channels": nulled(self.channels),
            "scatter": nulled(self.scatter),
            "results": [result_json(result) for result in self.results],
            "adjustments": [adjustment.to_json() for adjustment in self.adjustments],
            "reduced_again": self.reduced_again or None,
            "ripples": {name: asdict(ripple) for name, ripple in self.ripples.items()},
        }


@dataclass(frozen=True)
class Event:
    """A line of the run's log.

    The kinds "reject" and "annotate" amend the point `data["point"]`; their `text` is the reason or note.
    The kind "undo" takes back the zero or match `data["adjustment"]`.
    """

    t: float
    kind: str  # such as "note", "trip", "warning", "link", "output", "plan"
    text: str
    data: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> Json:
        return {"event": "log", "t": self.t, "kind": self.kind, "text": self.text, "data": dict(self.data)}


def undo_event(t: float, adjustment: Adjustment) -> Event:
    text = f"{adjustment.title} of {', '.join(adjustment.offsets)} is undone, as if it had never been made"
    return Event(t, "undo", text, {"adjustment": adjustment.number})


Record = Scan | Point | Event | Adjustment


@dataclass(frozen=True)
class StorageState:
    """How the writing of records to the session is going."""

    committed: int  # scans that are on the disk
    lost: int  # records dropped in this run
    fault: str | None  # why the file cannot be written now


def result_json(result: Result) -> Json:
    return {
        "section": result.section,
        **nulled(result.values),
        "reasons": dict(result.reasons),
        "flags": list(result.flags),
        **({"profile": [_place_json(place) for place in result.profile]} if result.profile else {}),
    }


def _place_json(place: Result) -> Json:
    return {"z": place.values["z"], **nulled(place.values), "reasons": dict(place.reasons)}


def nulled(values: Mapping[str, Any]) -> Json:
    """Replaces each invalid number with None, because JSON has no NaN."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in values.items()
    }
