"""The engine's side of the messenger."""

from __future__ import annotations

import json
import math
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial

from daq.errors import InputError
from daq.notices.messenger import Orders
from daq.notices.outbox import Notice
from daq.notices.sending import log_path
from daq.notices.settings import load_settings
from daq.processes import start_module

LAST_WAIT = 10.0  # wall seconds for which a run that has ended waits for its last message
_PERIOD = 1.0  # wall seconds between pulses, and between looks at the settings
_RESTART = 30.0  # wall seconds between two starts of the messenger
_MOST_WAITING = 10_000  # of each kind: more than a plan has rows


class NoticeLine:
    """Passes notices to a messenger, which it starts once notices are on. Only `close` ever waits.

    Its own thread reads the settings and does the talking. `pulse` gives a value that changes while the
    engine works, and whether a guardian would act if the engine died.
    """

    def __init__(self, orders: Orders, pulse: Callable[[], tuple[object, bool]]) -> None:
        self._orders, self._pulse = orders, pulse
        self._waiting: dict[str, deque[Notice]] = {}
        self._wake = threading.Event()
        self._closing = False
        self._own_problem: str | None = None
        self._messengers_problems: list[str] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._listener: threading.Thread | None = None
        self._started_at = -math.inf
        self._pulsed: tuple[object, bool] | None = None
        self._talker = threading.Thread(target=self._talk, name="notices", daemon=True)
        self._talker.start()

    @property
    def problems(self) -> list[str]:
        """Why notices are not getting out now. No address is in these words."""
        return [problem] if (problem := self._own_problem) else list(self._messengers_problems)

    def post(self, notice: Notice) -> None:
        self._waiting.setdefault(notice.kind, deque(maxlen=_MOST_WAITING)).append(notice)
        self._wake.set()

    def wake(self) -> None:
        """Has the next pulse sent at once."""
        self._wake.set()

    def close(self) -> list[str]:
        """Waits up to LAST_WAIT for the last message, and gives any problems. The messenger keeps trying."""
        deadline, self._closing = time.monotonic() + LAST_WAIT, True
        self._wake.set()
        with suppress(KeyboardInterrupt):
            self._talker.join(LAST_WAIT)
            if self._listener:
                self._listener.join(max(deadline - time.monotonic(), 0.0))
        if self._listener and self._listener.is_alive() and not self.problems:
            return [f"the last one is still on its way; {log_path()} will say if it was sent"]
        return self.problems

    def _talk(self) -> None:
        closing = False
        while not closing:
            closing = self._closing
            self._wake.clear()
            try:
                self._pass_on(closing)
            except OSError as error:
                self._own_problem = f"none can be sent, as their process failed ({error.strerror})"
                self._hang_up()
            if not closing and not self._closing:
                self._wake.wait(_PERIOD)
        self._hang_up()

    def _pass_on(self, closing: bool) -> None:
        if self._process is None and not self._start(closing):
            return
        assert self._listener
        if not self._listener.is_alive():
            raise OSError(0, "it has ended")
        if (pulse := self._pulse()) != self._pulsed and pulse[0] is not None:
            self._pulsed = pulse
            self._write({"guarded": pulse[1]})
        for waiting in list(self._waiting.values()):
            while waiting:
                self._write({"notice": asdict(waiting[0])})
                waiting.popleft()
        if closing:
            self._write({"farewell": True})

    def _start(self, closing: bool) -> bool:
        try:
            on = bool(load_settings().addresses_for(self._orders.simulated))
        except InputError as error:
            self._own_problem = f"none can be sent. {error}"
            return False
        if not on:
            self._own_problem, self._messengers_problems = None, []
            for waiting in list(self._waiting.values()):
                waiting.clear()
        if not on or (time.monotonic() - self._started_at < _RESTART and not closing):
            return False
        self._started_at, self._pulsed = time.monotonic(), None
        self._process = start_module("daq.notices.messenger", log_path(), detached=True)
        self._own_problem, self._messengers_problems = None, []
        listen = partial(_listen, self._process, self._messengers_problems)
        self._listener = threading.Thread(target=listen, daemon=True)
        self._listener.start()
        self._write(asdict(self._orders))
        return True

    def _write(self, words: dict[str, object]) -> None:
        assert self._process and self._process.stdin
        self._process.stdin.write(json.dumps(words).encode() + b"\n")
        self._process.stdin.flush()

    def _hang_up(self) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
        self._process = None


def _listen(process: subprocess.Popen[bytes], problems: list[str]) -> None:
    """It may outlast the run, so it holds none of it: CoolProp complains of a fluid left at exit."""
    assert process.stdout
    with suppress(OSError, ValueError), process.stdout as answers:
        for line in answers:
            problems[:] = json.loads(line)["problems"]
    threading.Thread(target=process.wait, name="messenger reaper", daemon=True).start()
