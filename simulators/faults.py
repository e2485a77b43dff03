"""The faults that can be injected into the emulated instruments, spelt KIND:TARGET."""

import math
import random
import threading
from collections.abc import Collection
from typing import Protocol

INSTRUMENT_FAULTS = {
    "silent": "the instrument hears and says nothing, until cleared",
    "late": "one reply is held back until the next request has been sent",
    "lost": "one reply never arrives",
    "garbled": "one reply is damaged on the line",
    "truncated": "one reply stops half way",
    "doubled": "one reply arrives twice",
    "flaky": "one reply in 500 is lost or damaged, until cleared",
    "slow": "every reply takes one and a half time-outs, until cleared",
    "terminator": "replies lack their proper ending, until cleared",
    "hang": "a reply trickles in and never ends, until cleared",
    "drop": "the connection is cut once",
    "reset": "the connection is cut and the instrument returns with its factory settings",
    "impostor": "the connection is cut and another kind of instrument takes the address, until cleared",
    "byte-order": "a Modbus instrument is switched to the other word order, until cleared",
    "exception": "a Modbus instrument answers that it has failed, until cleared",
}
CHANNEL_FAULTS = {
    "open": "the sensor's circuit is open, until cleared",
    "nan": "the instrument has no value for the channel, until cleared",
    "frozen": "the channel repeats one value, until cleared",
    "spike": "one reading of the channel is far out",
}
OUTPUT_FAULTS = {"stuck": "the output ignores every write, until cleared"}
FAULTS = INSTRUMENT_FAULTS | CHANNEL_FAULTS | OUTPUT_FAULTS
MODBUS_ONLY = ("byte-order", "exception")
_MISHAPS = ("lost", "truncated", "doubled", "garbled")
_FLAKY_SHARE = 1 / 500


class FaultError(ValueError):
    """A fault or an instrument cannot be simulated. The message says what can."""


class Signals(Protocol):
    """The rig as the instruments see it, in each channel's and output's raw unit."""

    def read(self, channel: str) -> float: ...

    def write(self, output: str, raw: float) -> None:
        """Tell the rig what the instrument really puts out: 0 when it is off."""

    def initial(self, output: str) -> float:
        """What the instrument puts out at power-up."""


class ActiveFaults:
    """The faults now in force. Safe to use from any thread.

    The share `lost_replies` of every instrument's replies is lost or damaged all the time.
    """

    def __init__(self, seed: int = 0, lost_replies: float = 0.0) -> None:
        self._lost_replies = lost_replies
        self.random = random.Random(seed)
        self._active: set[tuple[str, str]] = set()
        self._seed = seed
        self._chances: dict[str, random.Random] = {}
        self._frozen: dict[str, float] = {}
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._active or self._lost_replies)

    def add(self, kind: str, target: str) -> None:
        self._active.add((kind, target))

    def clear(self) -> None:
        with self._lock:
            self._active.clear()
            self._frozen.clear()

    def has(self, kind: str, target: str) -> bool:
        return (kind, target) in self._active

    def take(self, kind: str, target: str) -> bool:
        """For a fault that strikes once: whether it does so now."""
        with self._lock:
            struck = (kind, target) in self._active
            self._active.discard((kind, target))
            return struck

    def mishap(self, instrument: str) -> str | None:
        """How this reply is lost or damaged, if it is."""
        if struck := next((kind for kind in _MISHAPS if self.take(kind, instrument)), None):
            return struck
        share = max(self._lost_replies, _FLAKY_SHARE * self.has("flaky", instrument))
        if share and self.chance(instrument).random() < share:
            return self.chance(instrument).choice(_MISHAPS)
        return None

    def chance(self, instrument: str) -> random.Random:
        """An instrument's own random numbers, so that a seed repeats however the threads interleave."""
        if instrument not in self._chances:
            self._chances[instrument] = random.Random(f"{self._seed} {instrument}")
        return self._chances[instrument]

    def distort(self, channel: str, value: float, *, when_open: float = math.inf) -> float:
        """What the instrument's input sees in place of `value`."""
        if not self._active:
            return value
        if self.has("open", channel):
            return when_open
        if self.has("nan", channel):
            return math.nan
        if self.has("frozen", channel):
            return self._frozen.setdefault(channel, value)
        if self.take("spike", channel):
            return value * self.random.uniform(1.2, 1.5) if value else 1.0
        return value


def parse_fault(
    fault: str, instruments: Collection[str], channels: Collection[str], outputs: Collection[str]
) -> tuple[str, str]:
    kind, _, target = (part.strip() for part in fault.partition(":"))
    if kind not in FAULTS:
        raise FaultError(f"{fault!r} is not a fault. Write KIND:TARGET, the kinds being {', '.join(FAULTS)}")
    if kind in INSTRUMENT_FAULTS:
        what, targets = "instrument", instruments
    else:
        what, targets = ("channel", channels) if kind in CHANNEL_FAULTS else ("output", outputs)
    if target not in targets:
        raise FaultError(f"{fault!r}: after '{kind}:' name one {what} of {', '.join(targets) or '(none)'}")
    return kind, target
