"""Takes outputs to their safe states and sees that they got there. The engine and its guardian share it."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping

from instruments.errors import Stopped
from instruments.polling.instrument_set import InstrumentSet

_POLL_INTERVAL = 0.01
_SCAN_INTERVAL = 0.5  # s between polls while flow and cooling run on


def confirm_writes(
    instrument_set: InstrumentSet,
    raw_values: Mapping[str, float],
    timeout: float,
    beat: Callable[[], None] = lambda: None,
    may_stand: Collection[str] = (),
) -> dict[str, str]:
    """Writes them all at once, and again until each is read back. Gives those that never were, and why.

    The outputs `may_stand` are in order too if they are found stopped.
    """
    deadline = time.monotonic() + timeout
    pending = {name: instrument_set.write(name, value, urgent=True) for name, value in raw_values.items()}
    problems = dict.fromkeys(pending, "no answer")
    retry_at = dict.fromkeys(pending, time.monotonic() + 0.2)
    while problems and time.monotonic() < deadline:
        beat()
        time.sleep(_POLL_INTERVAL)
        for name in [name for name in problems if pending[name].done()]:
            error = pending[name].exception()
            if error is None or (isinstance(error, Stopped) and name in may_stand):
                del problems[name]
            elif time.monotonic() >= retry_at[name]:
                problems[name] = str(error)
                pending[name] = instrument_set.write(name, raw_values[name], urgent=True)
                retry_at[name] = time.monotonic() + 0.2
    return problems


def run_on_until(instrument_set: InstrumentSet, end: float, beat: Callable[[], None] = lambda: None) -> None:
    """Polls until the monotonic time `end`, so that a pump's own watchdog does not stop it early."""
    while (now := time.monotonic()) < end:
        beat()
        instrument_set.scan(min(_SCAN_INTERVAL, end - now))
        time.sleep(max(0.0, min(now + _SCAN_INTERVAL, end) - time.monotonic()))
