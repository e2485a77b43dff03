"""A small process that sends one run's notices, and outlives its engine to say if that died.

Its standard input is a pipe from the engine: the Orders, then notices, pulses and a farewell, as lines of
JSON. On its standard output it says which addresses fail, and when it has tried its last message.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from daq.errors import InputError
from daq.notices.last_words import guardians_verdict
from daq.notices.outbox import Kind, Message, Notice, Origin, Outbox
from daq.notices.sending import send
from daq.notices.settings import Address, NoticeSettings, load_settings
from daq.processes import take_pipes

POLL_INTERVAL = 0.25  # s
LINGERING = 45.0  # s after the run for which a failed message is tried again
Send = Callable[[Address, Message], str | None]


@dataclass(frozen=True)
class Orders:
    rig: str
    session: str
    simulated: bool
    pid: int  # the engine's
    instruments: list[str]  # their addresses, which the guardian locks
    longest_silence: float  # wall seconds without a scan
    by_hand: str  # a sentence about heat that Dewline cannot switch off, if there is any


class _Courier:
    """One address's outbox, and the message that is on its way there."""

    def __init__(self, origin: Origin) -> None:
        self.outbox = Outbox(origin)
        self.sending = False
        self.tried_last = False  # since the run ended
        self.problem: str | None = None


class Messenger:
    """Sends to each address by itself, so that one that fails delays no other.

    It follows the settings as they change. Only one thread may use it; `tell` takes its words for the engine.
    """

    def __init__(self, origin: Origin, tell: Callable[[dict[str, Any]], None], send: Send = send) -> None:
        self._origin, self._tell, self._send = origin, tell, send
        self._settings = NoticeSettings()
        self._couriers: dict[Address, _Courier] = {}
        self._finished: queue.SimpleQueue[Callable[[float], None]] = queue.SimpleQueue()
        self._problems: list[str] = []
        self._ended = False
        self._follow_settings()

    @property
    def idle(self) -> bool:
        return all(each.outbox.empty and not each.sending for each in self._couriers.values())

    @property
    def sending(self) -> bool:
        return any(each.sending for each in self._couriers.values())

    @property
    def tried_all(self) -> bool:
        """Whether, after the run's end, each address has had its last message or has failed once."""
        return all(it.tried_last or (it.outbox.empty and not it.sending) for it in self._couriers.values())

    def add(self, notice: Notice, now: float) -> None:
        self._follow_settings()
        for courier in self._couriers.values():
            courier.outbox.add(notice, now)

    def end(self) -> None:
        self._ended = True
        for courier in self._couriers.values():
            courier.outbox.end()

    def attend(self, now: float, start: bool = True) -> None:
        """Takes in the outcomes of messages, and starts those that are due. It never waits."""
        while not self._finished.empty():
            self._finished.get()(now)
        if not self.idle:
            self._follow_settings()
        for address, courier in self._couriers.items():
            if start and not courier.sending:
                self._start(address, courier, now)
        failing = ((address, it.problem) for address, it in self._couriers.items() if it.problem)
        problems = [f"not sent to {self._settings.name(address)}: {why}" for address, why in failing]
        if problems != self._problems:
            self._problems = problems
            self._tell({"problems": problems})

    def _follow_settings(self) -> None:
        with suppress(InputError, OSError):  # the engine reports that, and the last settings stay
            self._settings = load_settings()
        wanted = self._settings.addresses_for(self._origin.simulated)
        self._couriers = {each: self._couriers.get(each) or _Courier(self._origin) for each in wanted}

    def _start(self, address: Address, courier: _Courier, now: float) -> None:
        if (parcel := courier.outbox.take(now)) is None:
            return
        message, name, last = parcel.message(), self._settings.name(address), self._ended

        def finish(problem: str | None, now: float) -> None:
            courier.sending, courier.problem, courier.tried_last = False, problem, last
            _log((f"NOT sent to {name}: {problem}" if problem else f"sent to {name}") + f" ({message.title})")
            if problem is None:
                courier.outbox.sent()
                return
            courier.outbox.put_back(parcel, now)
            if self._ended and not last:
                courier.outbox.end()

        def carry() -> None:
            problem = self._send(address, message)
            self._finished.put(lambda now: finish(problem, now))

        courier.sending = True
        threading.Thread(target=carry, daemon=True).start()


def serve(orders: Orders, lines: queue.SimpleQueue[bytes], messenger: Messenger) -> None:
    """Takes the engine's lines until it has gone. Counts polls, so that sleep is not taken for silence."""
    guarded, scanning, silent_polls = False, False, 0
    most_polls = round(orders.longest_silence / POLL_INTERVAL)

    def notify(kind: Kind, title: str, text: str) -> None:
        hand = orders.by_hand if kind == "alarm" else ""
        messenger.add(Notice(kind, title, f"{text} {hand}".strip(), time.time()), time.monotonic())

    def attend() -> None:
        messenger.attend(time.monotonic())

    while True:
        attend()
        try:
            line = lines.get(timeout=POLL_INTERVAL)
        except queue.Empty:
            silent_polls += scanning
            if silent_polls == most_polls:
                text = f"There has been no scan for {orders.longest_silence:.0f} s, so no interlock can act."
                notify("alarm", "scans have stopped", text)
            continue
        if not line.endswith(b"\n"):
            break
        said = json.loads(line)
        if "farewell" in said:
            return
        if "notice" in said:
            messenger.add(Notice(**said["notice"]), time.monotonic())
            continue
        if silent_polls >= most_polls:
            notify("stall", "scans are back", "The engine scans again.")
        guarded, scanning, silent_polls = said["guarded"], True, 0
    if guarded:
        safe, text = guardians_verdict(orders.pid, orders.instruments, attend)
        notify("alarm", "the engine has died" + ", NOT SAFE" * (not safe), text)
    else:
        notify("alarm", "the engine has died", "The engine has died. Nothing records or watches the rig.")


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # whatever ends the engine must not end us
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipe, answers = take_pipes()
    if not (first := pipe.readline()):
        return
    orders = Orders(**json.loads(first))
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(OSError):
            for line in pipe:
                lines.put(line)
        lines.put(b"")

    def tell(words: dict[str, Any]) -> None:
        with suppress(OSError, ValueError):
            answers.write(json.dumps(words).encode() + b"\n")

    threading.Thread(target=listen, daemon=True).start()
    messenger = Messenger(Origin(orders.rig, orders.session, orders.simulated), tell)
    serve(orders, lines, messenger)
    messenger.end()
    deadline = time.monotonic() + LINGERING
    while messenger.sending or (not messenger.idle and time.monotonic() < deadline):
        messenger.attend(time.monotonic(), start=time.monotonic() < deadline)
        if messenger.tried_all:
            answers.close()  # which the engine waits for
        time.sleep(POLL_INTERVAL / 5)
    os._exit(0)  # the listener may still hold the pipe


def _log(text: str) -> None:
    with suppress(OSError):  # Windows does not append for us, and all runs share the log
        os.lseek(2, 0, os.SEEK_END)
    with suppress(OSError):
        os.write(2, f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}\n".encode())


if __name__ == "__main__":
    main()
