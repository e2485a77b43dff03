"""A small process that switches the heat off if the engine dies or hangs.

Its standard input is a pipe from the engine: a line of orders in JSON, then a line for each heartbeat.
On its standard output it says that it is ready, and passes on Windows's word of a shutdown.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import queue
import signal
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, BinaryIO

from daq.safety.claims import guard
from daq.safety.shutdown import confirm_writes, run_on_until
from daq.safety.windows import GUARDIAN_LEVEL, ShutdownWindow
from instruments.polling.instrument_set import InstrumentSet
from instruments.setup import InstrumentSetup

READY, BEAT, RELEASE = b"ready\n", b"beat\n", b"release\n"
SHUTDOWN = b"shutdown: "  # begins a line, and the reason follows
LONGEST_SILENCE = 2.5  # s without a heartbeat, after which the engine counts as hung
_POLLS = 25  # into which the longest silence is cut
_TIMEOUT, _PERSISTENCE = 4.0, 60.0  # s for the first try at an output, and for the heat's last


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # whatever ends the engine must not end us
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipe = os.fdopen(os.dup(0), "rb")
    if not (line := pipe.readline()):
        return
    orders = json.loads(line)
    switch_off = SwitchOff(orders)

    def tell_engine(line: bytes) -> None:
        with contextlib.suppress(OSError):
            os.write(1, line)

    # Windows waits for this block. An engine that has not heard of the shutdown is told, so that it ends.
    window = ShutdownWindow(GUARDIAN_LEVEL, lambda why: tell_engine(SHUTDOWN + why.encode() + b"\n"), _log)
    with window, guard(switch_off.addresses):
        window.block_shutdown()
        _log(f"guardian {os.getpid()} watches engine {orders['pid']}")
        tell_engine(READY)
        if cause := _await_failure(_listen(pipe), orders["pid"]):
            switch_off(cause)


def _listen(pipe: BinaryIO) -> queue.SimpleQueue[bytes]:
    """Queues the engine's lines, and an empty one when it has gone."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(OSError):
            for line in pipe:
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    return lines


def _await_failure(lines: queue.SimpleQueue[bytes], engine: int) -> str | None:
    """Waits until the engine ends or hangs. Says why the outputs must be made safe, or None if not."""
    line: bytes | None = lines.get()
    if line != BEAT:
        return None
    while line == BEAT:
        if (line := _next_line(lines)) is None:
            # A hung engine holds its serial ports, and could wake and heat again. The pipe is
            # still open, so the process id is still the engine's.
            with contextlib.suppress(OSError):
                os.kill(engine, getattr(signal, "SIGKILL", signal.SIGTERM))
            return "hung"
    return None if line == RELEASE else "ended with the outputs not known to be safe"


def _next_line(lines: queue.SimpleQueue[bytes]) -> bytes | None:
    """Waits for the heartbeat. Counts polls, so that time spent asleep is not taken for a hang."""
    for _ in range(_POLLS):
        with contextlib.suppress(queue.Empty):
            return lines.get(timeout=LONGEST_SILENCE / _POLLS)
    return None


class SwitchOff:
    """Carries out the engine's orders. Building it loads the drivers, so that calling it is quick."""

    def __init__(self, orders: dict[str, Any]) -> None:
        self._orders, self._setups = orders, [InstrumentSetup(**setup) for setup in orders["instruments"]]
        self.addresses = [setup.address for setup in self._setups]
        self._heat, self._rest = self._instrument_set("heat"), self._instrument_set("rest")

    def __call__(self, cause: str) -> None:
        """Makes the heat safe and then the rest, one after the other because they may share a line."""
        orders, began = self._orders, time.monotonic()
        problems = _write(self._heat, orders["heat"], orders["run_on"] + _TIMEOUT)
        _log(f"engine {orders['pid']} {cause}; driven heat {f'NOT off: {problems}' if problems else 'off'}")
        if by_hand := orders.get("by_hand"):
            _log(f"engine {orders['pid']} has heat that may be STILL ON. {by_hand}")
        unsafe = _write(self._rest, orders["rest"], _TIMEOUT, not_before=began + orders["run_on"])
        if problems:
            problems = _write(self._instrument_set("heat"), orders["heat"], _PERSISTENCE)
        outcome = f"NOT safe: {problems | unsafe}" if problems or unsafe else "all driven outputs safe"
        _log(f"engine {orders['pid']}: {outcome}")  # daq/notices/last_words.py reads these lines

    def _instrument_set(self, group: str) -> InstrumentSet:
        wanted = self._orders[group]
        trimmed = (
            replace(setup, inputs={}, outputs={n: spec for n, spec in setup.outputs.items() if n in wanted})
            for setup in self._setups
        )
        return InstrumentSet([setup for setup in trimmed if setup.outputs])


def _write(
    instrument_set: InstrumentSet, raw_values: dict[str, float], timeout: float, not_before: float = -math.inf
) -> dict[str, str]:
    instrument_set.start()
    try:
        run_on_until(instrument_set, not_before)
        return confirm_writes(instrument_set, raw_values, timeout)
    finally:
        instrument_set.close()


def _log(text: str) -> None:
    with contextlib.suppress(OSError):  # Windows does not append for us, and two guardians share the log
        os.lseek(2, 0, os.SEEK_END)
    with contextlib.suppress(OSError):  # a full disk must not stop us
        os.write(2, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {text}\n".encode())


if __name__ == "__main__":
    main()
