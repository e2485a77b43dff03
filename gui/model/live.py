"""A run that an engine is making now."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import pyqtSignal

from daq.analysis.tuning import has_findings
from daq.records import Event, Point, Scan
from daq.remote import commands
from daq.remote.client import EngineClient
from daq.remote.messages import Ended, Hello, Lost, RigChanged
from daq.remote.wire import Reply
from daq.rig import Rig, parse_rig
from gui.model import digits, jobs
from gui.model.background import Background
from gui.model.history import History, take_history
from gui.model.preferences import Preferences
from gui.model.run_view import Done, Failed, RunView, scan_columns

SILENCE = 3.0  # wall seconds without a word from the engine
MOST_UNMERGED = 20_000  # scans that wait for the earlier history to be read
_UNKNOWN = "What is shown is old, and the state of the outputs is unknown: check the heater."


def engine_rig(hello: Hello) -> Rig:
    return parse_rig(hello.rig_text, hello.rig_source, Path(hello.rig_path) if hello.rig_path else None)


class LiveRun(RunView):
    """Follows an engine through its client. It says when the engine is silent, and its values old."""

    ended = pyqtSignal(arguments=[])
    step_tested = pyqtSignal(arguments=[])  # a step test has finished, and has settings to offer

    live = True
    rig: Rig

    def __init__(
        self, preferences: Preferences, rig: Rig, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(preferences, rig)
        self.client: EngineClient | None = None
        self.hello: Hello | None = None
        self.history = History(self.series, rig.scan_interval)
        self._clock = clock
        self._background = Background()
        self._heard = self._scanned = clock()
        self._early: list[commands.Command[Any]] = []  # stops asked for while the engine was starting
        self._unmerged: deque[Scan] | None = None
        self._outdated = False  # an undo has changed the earlier scans and points

    def start(self, launch: Callable[[], EngineClient]) -> None:
        def refuse(message: str) -> None:
            self.ending = Ended(message, safe=True)  # it never touched an output
            self.refused.emit(message)

        self.busy["Starting the engine"] = float("nan")
        self._background.submit(launch, self.attach, refuse)

    def attach(self, client: EngineClient) -> None:
        self.client, self.hello = client, client.hello
        for command in self._early:
            self.command(command)
        self.busy.clear()
        self.path, self.simulated = Path(client.hello.session), client.hello.simulated
        self.file = jobs.RecordingFile(str(self.path))
        self.preferences.add_recent("recordings", str(self.path))
        self._heard = self._scanned = self._clock()
        self.rig = engine_rig(client.hello)
        self._describe()

    def command(
        self, command: commands.Command[Reply], done: Done[Reply] | None = None, failed: Failed | None = None
    ) -> None:
        def answered(reply: Future[Reply]) -> None:
            if error := reply.exception():
                (failed or self.complain)(f"Refused: {error}")
            else:
                self._succeed(command, done, reply.result())

        if self.client:
            reply = self.client.send(command)
            reply.add_done_callback(lambda reply: self._background.deliver(partial(answered, reply)))
        elif isinstance(command, commands.SafeStop | commands.Stop):
            self._early.append(command)
        else:
            (failed or self.complain)("The engine is still starting.")

    @property
    def left_to_do(self) -> str:
        """What the operator must do by hand once the run has ended; nothing if the rig was simulated."""
        return self.ending.left_on if isinstance(self.ending, Ended) else ""

    def tick(self) -> None:
        if self.client is None or self.over:
            return
        messages = self.client.poll()
        if messages:
            self._heard = self._clock()
        if scans := [message for message in messages if isinstance(message, Scan)]:
            self._extend_history(scans)
        for message in messages:
            self.take(message)
            match message:
                case Scan() if message.verdict.steady and self.spans[-1][0] == message.t:
                    self.span_windows[message.t] = message.verdict.window
                case Point():
                    self.said.emit(f"Point {message.number} is captured.", "good")
                case Event(kind="undo"):
                    self._outdated = True
                case Event() if has_findings(message):
                    self.step_tested.emit()
                case RigChanged():
                    self._describe()
                case Ended() | Lost():
                    self._end(message)
                    return
        self._judge_age()

    def close(self) -> None:
        """Disconnects. The engine goes on running."""
        super().close()
        self._background.close()
        if self.client:
            self.client.close()

    def _describe(self) -> None:
        self.window = self.rig.steady_window
        super()._describe()

    def _extend_history(self, scans: list[Scan]) -> None:
        if (self.scan is None and scans[0].raw.number > 1) or (self._outdated and self._unmerged is None):
            self._outdated = False
            self._read_earlier(scans[0].t)
        self._scanned = self._clock()
        self.history.extend(*scan_columns(scans))
        if self._unmerged is not None:
            self._unmerged.extend(scans)

    def _read_earlier(self, first: float) -> None:
        unmerged = self._unmerged = deque(maxlen=MOST_UNMERGED)

        def take(earlier: jobs.Earlier) -> None:
            self.history, self._unmerged = take_history(earlier.history), None
            self.history.extend(*scan_columns(list(unmerged)))
            self.take_earlier(earlier.points, earlier.events, earlier.spans)

        def fail(message: str) -> None:
            self._unmerged = None
            self.complain(f"The earlier history could not be read: {message}")

        assert self.file
        job = jobs.ReadEarlier(self.file, list(self.series), self.rig.scan_interval, before=first)
        self.task("Reading the history", job, take, fail)

    def _judge_age(self) -> None:
        silent, unscanned = self._clock() - self._heard, self._clock() - self._scanned
        between = self.rig.scan_interval / min((self.status.speed if self.status else None) or 1.0, 1.0)
        self.old, self.trouble = "", None
        if silent > SILENCE and self.status:
            self.old = f"no word for {digits.duration(silent)}"
            self.trouble = f"THE ENGINE HAS BEEN SILENT for {digits.duration(silent)}. {_UNKNOWN}", "alarm"
        elif self.scan and unscanned > SILENCE + 2 * between:
            self.old = f"no scan for {digits.duration(unscanned)}"

    def _end(self, message: Ended | Lost) -> None:
        self.old = "the run has ended"
        if isinstance(message, Lost):
            self.old = "the engine is lost"
            advice = "If it still runs, `dewline attach` finds it."
            self.trouble = f"THE ENGINE IS LOST. {_UNKNOWN} {advice}", "alarm"
        elif self.safe and self.left_to_do:
            self.trouble = f"The run has ended: {message.reason}. {self.left_to_do}", "warning"
        elif self.safe:
            self.trouble = f"The run has ended: {message.reason}. The session is {self.path}", "muted"
        else:
            unsafe = "AN OUTPUT IS NOT CONFIRMED SAFE: see to it by hand now. Events say which."
            self.trouble = f"The run has ended: {message.reason}. {unsafe}", "alarm"
        self.ended.emit()
