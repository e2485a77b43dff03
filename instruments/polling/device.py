"""What is known of one instrument: its latest readings, its health, and when to try it again."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median

from instruments.errors import WrongInstrument
from instruments.polling.watchdog_order import WatchdogOrder
from instruments.reading import Reading, invalid
from instruments.setup import InstrumentSetup
from instruments.stop_latch import StopLatch

_FIRST_BACK_OFF = 0.1  # s; the first retry is at once
_TIMED_POLLS = 3  # the latest, by which an instrument's speed is judged
_MOST_FUTILE_POLLS = 3  # in a row; after them it is tried once for each scan, since a sweep wears relays
_LOGGED_RETRIES = 5  # and then the 10th, 20th, 50th, 100th…, so that a poor cable does not bury the log

ANSWERED_AGAIN = "answered when asked again"  # in the log of a lost reply that a retry made good


@dataclass(frozen=True)
class InstrumentState:
    """The health of one instrument.

    `detail` says what is wrong, and is empty when `ok`. `unguarded` says why its watchdog is not as ordered.
    `poll_time` is the median of its last polls, in seconds; None if it has never been read.
    """

    ok: bool
    detail: str
    identity: str
    unguarded: str = ""
    poll_time: float | None = None
    retries: int = 0  # the lost replies that asking again has made good


class Device:
    """The record that a LinkWorker keeps of one instrument, under the worker's lock.

    One that was in order and misses a reply is tried again at once. It has failed only if those tries do.
    """

    def __init__(self, setup: InstrumentSetup, events: deque[str], longest_back_off: float) -> None:
        self.setup = setup
        self.name = setup.name
        self.names = (*setup.inputs, *setup.outputs)
        self.identity = self.unguarded = ""
        self.connected = False
        self.fault: str | None = "connecting"
        self.failures = 0
        self.readings: dict[str, Reading] = {}
        self.read_at = -math.inf
        self.poll_times: deque[float] = deque(maxlen=_TIMED_POLLS)
        self.awaits_scan = False
        self.stop_latch = StopLatch()
        self.misses = 0  # tries in a row that went wrong, while it has not yet failed
        self.missed_at = 0.0
        self.keeps_set_up = False
        self.watchdog_order: WatchdogOrder | None = None
        self.watchdog_armed: bool | None = None  # what was last asked of it since it connected
        self.watchdog_refusal = ""
        self.guards_itself = False  # its watchdog is armed, and makes its heat sources safe
        self._missed_because = ""
        self._retries = 0
        self._retry_at = 0.0
        self._futile_polls = 0
        self._handed_over: set[str] = set()  # the readings that a scan has had
        self._events = events
        self._longest_back_off = longest_back_off
        self._lost_at: float | None = None

    @property
    def to_try_again(self) -> bool:
        return self.fault is None and not self.connected

    @property
    def next_retry(self) -> float:
        return self._retry_at if self.fault and not self.awaits_scan else math.inf

    def log(self, text: str) -> None:
        self._events.append(f"{self.name} {text}")

    def missed(self, cause: str, *, keeps_set_up: bool) -> None:
        if not self.misses:
            self.missed_at, self._missed_because = time.monotonic(), cause
        self.keeps_set_up = keeps_set_up and (self.connected or self.keeps_set_up)
        self.misses += 1
        self._disconnect()

    def answered(self) -> None:
        if self.misses:
            self._retries += 1
            gap, often = time.monotonic() - self.missed_at, self._retries >= _LOGGED_RETRIES
            if not often or str(self._retries).rstrip("0") in ("1", "2", "5"):
                tally = f" ({self._retries} times so far; not all are logged)" * often
                self.log(f"{ANSWERED_AGAIN}{tally}, after a gap of {gap:.1f} s: {self._missed_because}")
        self.misses = 0

    def identified(self, identity: str) -> None:
        if self.identity not in ("", identity):
            raise WrongInstrument(
                f"{identity!r} now answers in place of {self.identity!r}: check the cables and adapters, "
                "or start again if it was replaced"
            )
        self.identity = identity

    def begin_poll(self) -> float:
        """Gives the start for `polled`. On Windows `time.monotonic` is too coarse to time a poll."""
        self._futile_polls += 1
        self.awaits_scan = self._futile_polls >= _MOST_FUTILE_POLLS
        return time.perf_counter()

    def polled(self, readings: Mapping[str, Reading], start: float) -> None:
        now = time.monotonic()
        self.poll_times.append(time.perf_counter() - start)
        self._futile_polls, self.awaits_scan = 0, False
        self._handed_over.clear()
        self.answered()
        if self._lost_at is not None:
            self.log(f"is answering, after a gap of {now - self._lost_at:.1f} s")
        elif self.fault:
            self.log(f"is connected: {self.identity}")
        self.readings = {name: _explained(readings.get(name)) for name in self.names}
        self.read_at, self.fault, self.failures, self._lost_at = now, None, 0, None

    def read_back(self, output: str, value: float) -> None:
        self.readings = self.readings | {output: Reading(value)}
        self._handed_over.discard(output)

    def failed(self, cause: str) -> None:
        now = time.monotonic()
        if self._lost_at is None:
            self._lost_at = now
            self.log(f"failed: {cause}")
        if self.misses:  # it has had its retry at once
            self.failures += 1
        wait = _FIRST_BACK_OFF * 2 ** min(self.failures - 1, 10) if self.failures else 0.0
        self._retry_at = now + min(wait, self._longest_back_off)
        self.failures += 1
        self.fault, self.misses, self.keeps_set_up = cause, 0, False
        self.readings = {}
        self._disconnect()

    def _disconnect(self) -> None:
        self.connected, self.watchdog_armed = False, None

    def state(self, stale_after: float) -> InstrumentState:
        fault = self.fault
        if fault is None and time.monotonic() - self.read_at > stale_after:
            fault = "stale: it has not answered in time"
        poll_time = median(self.poll_times) if self.poll_times else None
        return InstrumentState(
            fault is None, fault or "", self.identity, self.unguarded, poll_time, self._retries
        )

    def hand_over(self, state: InstrumentState) -> dict[str, Reading]:
        """The readings for a scan. A number is new for one scan only, and is held after that."""
        if not state.ok:
            return dict.fromkeys(self.names, invalid(f"{self.name}: {state.detail}"))
        old = (name for name in self._handed_over if self.readings[name].reason is None)
        held = {name: replace(self.readings[name], held=True) for name in old}
        self._handed_over.update(self.readings)
        return self.readings | held


def _explained(reading: Reading | None) -> Reading:
    """Whatever a driver returns, a reading is either a finite number or has a reason."""
    if reading is not None and reading.reason is None and math.isfinite(reading.value):
        return reading
    return invalid((reading and reading.reason) or "the instrument has no value for it")
