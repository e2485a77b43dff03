"""The engine's side of the guardian."""

from __future__ import annotations

import contextlib
import json
import os
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from daq.home import home_folder
from daq.processes import start_module
from daq.rig import Rig
from daq.safety.actuators import Actuators
from daq.safety.guardian import BEAT, READY, RELEASE, SHUTDOWN
from daq.safety.supervisor import by_hand_sentence

_LEAST_PAUSE = 0.1  # s between beats, however fast a simulated engine scans


def guardians_orders(rig: Rig, actuators: Actuators) -> dict[str, Any]:
    return {
        "pid": os.getpid(),
        "instruments": [asdict(setup) for setup in rig.instruments if setup.outputs],
        "heat": actuators.safe_values(heats=True),
        "rest": actuators.safe_values(heats=False),
        "run_on": rig.run_on,
        "by_hand": by_hand_sentence(rig.turns_by_hand(watched=False)),
    }


class Heartbeat:
    """Starts a guardian. Threads do the talking, so that a stuck guardian cannot hold up the engine."""

    def __init__(self, rig: Rig, actuators: Actuators) -> None:
        orders = guardians_orders(rig, actuators)
        self.on_shutdown: Callable[[str], None] = lambda reason: None  # if the guardian hears of one
        self._ready, self._beat = threading.Event(), threading.Event()
        self._farewell: bytes | None = None
        log = home_folder("engines") / "guardian.log"
        self._process = start_module("daq.safety.guardian", log, detached=True)
        self._talker = threading.Thread(target=self._talk, args=(json.dumps(orders),), daemon=True)
        self._talker.start()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def alive(self) -> bool:
        return self._listener.is_alive()

    def wait_ready(self, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while self.alive and time.monotonic() < deadline:
            if self._ready.wait(0.05):
                return True
        return False

    def beat(self) -> None:
        """Tells the guardian that the engine is alive. From the first beat on, it acts if they stop."""
        self._beat.set()

    def close(self, safe: bool) -> None:
        """Releases the guardian if all is `safe`. If not, it goes on trying after the engine has gone."""
        if self._farewell is not None:
            return
        self._farewell = RELEASE if safe else b""
        self._beat.set()
        self._talker.join(2)
        if safe:
            self._listener.join(2)

    def _listen(self) -> None:
        assert self._process.stdout
        with contextlib.suppress(OSError), self._process.stdout as answers:
            for line in answers:
                if line == READY:
                    self._ready.set()
                elif line.startswith(SHUTDOWN):
                    self.on_shutdown(line.removeprefix(SHUTDOWN).decode().strip())
        self._process.wait()

    def _talk(self, orders: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            pipe.write(orders.encode() + b"\n")
            pipe.flush()
            while self._beat.wait() and self._farewell is None:
                self._beat.clear()
                pipe.write(BEAT)
                pipe.flush()
                time.sleep(_LEAST_PAUSE)
                if self._farewell is not None:  # `close` may have come just before the `clear`
                    break
            pipe.write(self._farewell or b"")
