"""What the window knows about the run that it shows. The panels read it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from daq.records import Point, Scan
from daq.remote import commands
from daq.remote.run_state import RunState, value_of
from daq.remote.wire import Reply
from daq.rig import Rig
from daq.safety.power_meter import PowerMeter
from daq.safety.supervisor import by_hand_sentence
from gui.model import digits
from gui.model.backdrop import Backdrop
from gui.model.course import Course
from gui.model.history import History
from gui.model.jobs import Job, ReadBackdrop, RecordingFile
from gui.model.preferences import Preferences
from gui.model.quantities import PLOTTED, Series, channel_key, log_series, output_key, result_key, rig_series
from gui.model.worker import Worker
from gui.theme import Tone

Done = Callable[[Reply], object]
Failed = Callable[[str], object]

_ASKED_BY_PANELS = (commands.GetBudget, commands.PreviewArming)  # again and again, and not by the operator


class RunView(RunState, QObject):
    """A RunState with what a window needs: signals, display units, the trend's history and workers.

    It owns the two worker processes. Only the window's thread changes it, and no command or job makes that
    thread wait. LiveRun and ReplayRun fill it, so a panel works alike for both.
    """

    said = pyqtSignal(str, str, arguments=["message", "tone"])
    refused = pyqtSignal(str, arguments=["message"])  # the engine would not start, or the file not open
    described = pyqtSignal(arguments=[])  # the rig or the channels have changed
    accepted = pyqtSignal(arguments=[])  # something that the operator asked for has succeeded

    live = False

    def __init__(self, preferences: Preferences, rig: Rig | None) -> None:
        QObject.__init__(self)
        RunState.__init__(self, rig)
        self.preferences = preferences
        self.path: Path | None = None
        self.file: RecordingFile | None = None  # how a job opens it; None until it can be opened
        self.simulated = False
        self.has_time = True  # if not, `t` counts the rows from 0
        self.log_channels: dict[str, str | None] = {}  # of a file that has no rig
        self.featured: list[str] = []  # the keys of those that are shown first
        self.criterion_keys: dict[str, str] = {}  # their keys by name, if the command line gave the criteria
        self.warnings: list[str] = []  # about the file
        self.window = rig.steady_window if rig else 0.0  # the shortest over which steadiness is judged
        self.span_windows: dict[float, float] = {}  # by a steady span's start: the window that proved it
        self.on_clock = False  # times are shown as the time of day, where the recording has a clock
        self._course = (-1, Course(()))  # with the revision that it is of
        self.series: dict[str, Series] = {}
        self.history = History((), 1.0)
        self.original_points: dict[int, Point] = {}  # as captured, if another rig file has moved them
        self.backdrop: Backdrop | None = None  # a table of points, behind the plots against quality
        self.old = ""  # why the latest scan can no longer be trusted
        self.trouble: tuple[str, Tone] | None = None  # with the engine or the connection
        self.busy: dict[str, float] = {}  # work in hand, with the share done; NaN if unknown
        self.plot_worker, self.task_worker = Worker(), Worker()
        self._name_series()
        preferences.changed.connect(self._name_series)

    def tick(self) -> None:
        """Takes in whatever has arrived."""
        raise NotImplementedError

    def command(
        self, command: commands.Command[Reply], done: Done[Reply] | None = None, failed: Failed | None = None
    ) -> None:
        """Sends a command without waiting. A refusal goes to `failed`, or else to `complain`."""
        raise NotImplementedError

    def _succeed(self, command: commands.Command[Reply], done: Done[Reply] | None, reply: Reply) -> None:
        if not isinstance(command, _ASKED_BY_PANELS):
            self.accepted.emit()
        if done:
            done(reply)

    def close(self) -> None:
        self.preferences.changed.disconnect(self._name_series)
        self.plot_worker.close()
        self.task_worker.close()

    def safe_stop(self) -> None:
        def taken(_: None) -> None:
            done = "The engine has taken the safe stop."
            if self.state == "disarmed":
                done = "Not armed, so only driven heat is cut."
            self.said.emit(f"{done} {self.by_hand}", "warning")

        self.said.emit("Safe stop is asked for…", "warning")
        self.command(commands.SafeStop(), taken)

    def complain(self, message: str) -> None:
        self.said.emit(message, "alarm")

    def task(self, title: str, job: Job[Reply], done: Done[Reply], failed: Failed | None = None) -> None:
        """Runs a job in the worker process, with its progress in the status bar."""

        def finish(then: Done[Any], outcome: object) -> None:
            self.busy.pop(title, None)
            then(outcome)

        def succeed(reply: Reply) -> None:
            self.accepted.emit()
            finish(done, reply)

        self.busy[title] = math.nan
        self.task_worker.submit(
            job,
            succeed,
            lambda message: finish(failed or self.complain, message),
            lambda share: self.busy.update({title: share}),
        )

    def lay_backdrop(self, path: Path) -> None:
        def lay(table: Backdrop) -> None:
            self.backdrop = table
            self.said.emit(f"{table.name} lies behind the points, in h against x and dp/dz.", "good")

        if self.rig:
            self.task(f"Reading {path.name}", ReadBackdrop(str(path), self.rig.text), lay)

    def remove_backdrop(self) -> None:
        self.backdrop = None

    @property
    def course(self) -> Course:
        if self._course[0] != self.revision:
            self._course = self.revision, Course(self.events)
        return self._course[1]

    def when(self, t: float) -> str:
        """A moment, as the trend's axis counts it."""
        clock = self.history.clock
        return f"{clock.at(t):%H:%M:%S}" if self.on_clock and clock.known else digits.clock(t)

    @property
    def amendable(self) -> bool:
        return not self.trouble

    @property
    def by_hand(self) -> str:
        """What the operator must do at a stop, for heat that the engine cannot switch; empty if nothing."""
        if (rig := self.rig) is None:
            return ""
        setpoints = self.status.setpoints if self.status and not self.trouble else {}
        powered = PowerMeter(rig).shows_power(self.scan) if self.scan and not self.trouble else None
        return by_hand_sentence(rig.turns_by_hand(setpoints, powered))

    def _name_series(self) -> None:
        system = self.preferences.system
        self.series = rig_series(self.rig, system) if self.rig else log_series(self.log_channels)

    def _describe(self) -> None:
        if self.rig and self.rig.arrangement.unmodelled:  # open on a section that has an h, if any has
            self.section = min(self.rig.sections_giving["h"], default=1)
        self._name_series()
        self.described.emit()


def scan_columns(scans: Sequence[Scan]) -> tuple[list[float], dict[str, list[float]], list[float]]:
    """Turns scans into the times, columns and stamps that `History.extend` takes."""
    columns = {}
    for name in scans[-1].channels:
        columns[channel_key(name)] = [scan.channels.get(name, math.nan) for scan in scans]
    for name in scans[-1].raw.setpoints:  # an output that is set by hand has no read-back to replace this
        columns[output_key(name)] = [scan.raw.setpoints.get(name, math.nan) for scan in scans]
    for name in scans[-1].raw.outputs:
        columns[output_key(name)] = [scan.raw.outputs.get(name, math.nan) for scan in scans]
    for index in range(len(scans[-1].results)):
        for name in PLOTTED:
            columns[result_key(name, index + 1)] = [value_of(scan.results[index], name) for scan in scans]
    return [scan.t for scan in scans], columns, [scan.raw.utc or math.nan for scan in scans]
