"""Decides when notices may go, and sums them up in one message. No I/O."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

Kind = Literal["alarm", "end", "stall", "skip"]
Tone = Literal["info", "warning", "failure"]  # apprise's types of message


class Limit(NamedTuple):
    burst: int  # messages that may go at once
    period: float  # s after which one more may go


# The most urgent first. Each kind has an allowance of its own, so that none can use up another's.
LIMITS: dict[Kind, Limit] = {
    "alarm": Limit(5, 60.0),
    "end": Limit(3, 300.0),
    "stall": Limit(2, 900.0),
    "skip": Limit(1, 900.0),
}
MOST_LINES = 5  # of each kind in one message; the rest are counted
GATHERING = 1.0  # s for which a notice waits for others from the same moment
FIRST_RETRY, LONGEST_RETRY = 10.0, 900.0  # s; the pause doubles from the one to the other
_URGENT: tuple[Kind, ...] = ("alarm", "end")  # these do not wait for the pause after an earlier failure
_LONGEST_LINE = 400  # characters
_PLURALS = {"alarm": "alarms", "end": "ends of plans", "stall": "stalls", "skip": "skipped rows"}
_TONES: dict[Kind, Tone] = {"alarm": "failure", "end": "info"}
_MARKUP = re.compile(r"@(?=\S)|<(?=\S)|\](?=\()|[`*~|](?=[`*~|])")  # mentions, tags, links and blocks


@dataclass(frozen=True)
class Notice:
    kind: Kind
    title: str  # a few of Dewline's own words: apprise does not escape a title
    text: str
    utc: float  # seconds since 1970


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: Tone = "info"


@dataclass(frozen=True)
class Origin:
    """The run that notices are about."""

    rig: str
    session: str  # the file's name
    simulated: bool


class Outbox:
    """The notices that wait for one address. It is given the time, in seconds from any start.

    A message goes when any kind that waits is within its limit, and takes all that waits with it.
    Notices stay until they have been sent. Memory is bounded: the first ones and the latest are kept.
    """

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._waiting: dict[Kind, list[Notice]] = {kind: [] for kind in LIMITS}
        self._left_out: Counter[Kind] = Counter()
        self._full_at = dict.fromkeys(LIMITS, -math.inf)  # when each allowance will be whole again
        self._not_before, self._pause = -math.inf, FIRST_RETRY
        self._ending = False

    @property
    def empty(self) -> bool:
        return not any(self._waiting.values())

    @property
    def _urgent(self) -> bool:
        return any(self._waiting[kind] for kind in _URGENT)

    def add(self, notice: Notice, now: float) -> None:
        if self.empty or notice.kind in _URGENT:
            soon = now + GATHERING
            self._not_before = min(self._not_before, soon) if self._urgent else soon
        self._waiting[notice.kind].append(notice)
        self._trim(notice.kind)

    def end(self) -> None:
        """The run is over, so what was held back goes now."""
        self._ending, self._not_before, self._pause = True, -math.inf, FIRST_RETRY

    def take(self, now: float) -> Parcel | None:
        """Gives what is due. If it cannot be sent, it must be `put_back`."""
        kinds = [kind for kind in LIMITS if self._waiting[kind]]
        allowed = [kind for kind in kinds if self._ending or self._allows(kind, now)]
        if not allowed or now < self._not_before:
            return None
        for kind in allowed:
            self._full_at[kind] = max(self._full_at[kind], now) + LIMITS[kind].period
        parcel = Parcel(self._origin, self._waiting, self._left_out, allowed)
        self._waiting, self._left_out = {kind: [] for kind in LIMITS}, Counter()
        return parcel

    def sent(self) -> None:
        self._pause = FIRST_RETRY

    def put_back(self, parcel: Parcel, now: float) -> None:
        """A message that failed does not count against a limit."""
        if not self._urgent:
            self._not_before = now + self._pause
        self._pause = min(2 * self._pause, LONGEST_RETRY)
        self._left_out += parcel.left_out
        for kind in parcel.charged:
            self._full_at[kind] -= LIMITS[kind].period
        for kind, notices in parcel.notices.items():
            self._waiting[kind][:0] = notices
            self._trim(kind)

    def _allows(self, kind: Kind, now: float) -> bool:
        return self._full_at[kind] - now <= (LIMITS[kind].burst - 1) * LIMITS[kind].period

    def _trim(self, kind: Kind) -> None:
        while len(self._waiting[kind]) > MOST_LINES:
            del self._waiting[kind][MOST_LINES // 2]
            self._left_out[kind] += 1


@dataclass(frozen=True)
class Parcel:
    """The notices of one message."""

    origin: Origin
    notices: dict[Kind, list[Notice]]
    left_out: Counter[Kind]
    charged: list[Kind]  # whose allowances it has used

    def message(self) -> Message:
        """The most urgent comes first, because a text message or a lock screen shows only the start."""
        first = next(notices[0] for notices in self.notices.values() if notices)
        others = sum(map(len, self.notices.values())) + self.left_out.total() - 1
        mark = "SIMULATED, not a real rig: " * self.origin.simulated
        lines = [mark + self.origin.rig]
        for kind, notices in self.notices.items():
            lines += [f"{datetime.fromtimestamp(each.utc):%a %H:%M} {each.text}" for each in notices]
            if self.left_out[kind]:
                lines.append(f"More {_PLURALS[kind]}: {self.left_out[kind]}. The session's log has them.")
        lines.append(f"Session: {self.origin.session}")
        title = f"Dewline: {first.title}" + f", and {others} more" * bool(others)
        body = "\n".join(map(_plain, lines))
        if self.origin.simulated:  # a paging service takes the tone for its priority
            return Message(f"SIMULATED {title}", body)
        return Message(title, body, _TONES.get(first.kind, "warning"))


def _plain(text: str) -> str:
    """One short line, with a space inside whatever a chat service would act on, such as @everyone."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return _MARKUP.sub(r"\g<0> ", line[:_LONGEST_LINE]) + "…" * (len(line) > _LONGEST_LINE)
