"""Records a run in a background thread, so that the run never waits for the disk."""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from daq.errors import InputError
from daq.files import check_name, writing
from daq.records import Adjustment, Event, Record, Scan, StorageState
from daq.session.lock import SessionLock
from daq.session.paths import beside, default_session_path, folder_warning
from daq.session.reader import SessionReader
from daq.session.writer import RigChange, SessionWriter

if TYPE_CHECKING:
    from daq.rig import Rig

CAPACITY = 18_000  # scans that may wait for the disk: half an hour at 10 Hz
_LARGEST_BATCH = 2_000
_RETRY = 0.25  # s
_GATHERING = 0.04  # s from one commit to the next: under a real scan, but several scans of a simulation
_MAINTENANCE_INTERVAL = 1.0  # s between checkpoints
_STALLED = 10.0  # s in one write that count as a fault
_CLOSING = 3.0  # s for which a failing file is tried at the end
_TRANSIENT = (sqlite3.OperationalError, OSError)

_log = logging.getLogger(__name__)


class Recorder:
    """Queues a run's records, and writes them to the session from its own thread.

    It owns the session's lock, its writer and the queue, until `close`. `record` never waits for the disk.
    Records are stored in order, and count as committed only after they are synced. An existing session is
    never overwritten.

    A failure to write shows in `state`, and is retried. Meanwhile up to `capacity` scans wait, and later ones
    are counted as lost. Other records have twice that room. `on_commit` is called in the recorder's thread,
    and the records count as backlog until it returns.
    """

    def __init__(
        self,
        path: str | Path,
        rig: Rig,
        *,
        simulated: bool,
        resume: bool = False,
        on_commit: Callable[[list[Record]], None] | None = None,
        capacity: int = CAPACITY,
    ) -> None:
        self.path = Path(path)
        self.warnings = [text for text in [folder_warning(self.path)] if text]
        self.last_scan, self.last_t, self.last_point = 0, 0.0, 0  # of the session that is resumed
        self._rig_name, self._on_commit, self._capacity = rig.name, on_commit, capacity
        self._committed = self._dropped = self._refused = self._reported = 0
        self._t = 0.0
        self._fault: str | None = None
        self._writing_since: float | None = None
        self._closed_at: float | None = None
        self._traceback: str | None = None
        self._waiting: deque[Record | RigChange] = deque()
        self._wake = threading.Event()
        with writing(self.path):
            self._start(rig, simulated, resume)
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def _start(self, rig: Rig, simulated: bool, resume: bool) -> None:
        with ExitStack() as undo:
            if resume:
                with closing(SessionReader(self.path)) as session:
                    self._lock = SessionLock(self.path)
                    undo.callback(self._lock.release)
                    self._resume(session, rig, simulated)
            else:
                self._create()
                undo.callback(self.path.unlink)
                self._lock = SessionLock(self.path)
                undo.callback(self._lock.release)
            change = RigChange(self.last_t, rig)
            self._writer = SessionWriter(self.path, change, simulated=simulated, last_scan=self.last_scan)
            undo.pop_all()

    def _create(self) -> None:
        check_name(self.path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self.path.exists() and beside(self.path, "-wal").exists():
            raise InputError(
                f"{self.path}-wal: holds the end of an earlier session of that name; "
                "keep it with that session, or choose another name"
            )
        try:
            self.path.touch(exist_ok=False)
        except FileExistsError:
            raise InputError(
                f"{self.path}: exists already, and a session is never overwritten; "
                "choose another name, or continue it with --resume"
            ) from None

    def _resume(self, session: SessionReader, rig: Rig, simulated: bool) -> None:
        """Checks that this run may continue the session, and finds where the session ended."""
        if session.runs()[-1].simulated != simulated:
            recorded, other = ("measured", "simulated") if simulated else ("simulated", "measured")
            raise InputError(f"{self.path}: holds {recorded} data, and takes no {other}; start a new session")
        if (name := session.rigs()[-1].name) != rig.name:
            raise InputError(
                f"{self.path}: is a session of {name}, not {rig.name}; "
                f"resume it with its own rig, {name}, or start a new session"
            )
        session.access.check_whole()
        self.last_scan, self.last_t = session.last_scan()
        self.last_point = max((point.number for point in session.points()), default=0)
        with session.access.connect() as db:
            (self._committed,) = db.execute("SELECT count(*) FROM scans").fetchone()
        if session.runs()[-1].ended is None:
            self.warnings.append(
                f"{self.path.name} did not end cleanly; continuing after scan {self.last_scan}"
            )

    def record(self, record: Record) -> None:
        waiting = len(self._waiting)
        full = waiting >= self._capacity and (isinstance(record, Scan) or waiting >= 2 * self._capacity)
        if self._closed_at is not None or (full and not _changes_readings(record)):
            self._dropped += 1
            return
        self._waiting.append(record)
        if not self._wake.is_set():
            self._wake.set()

    def rig_changed(self, t: float, rig: Rig) -> None:
        """Records that `rig` is in force for all later scans."""
        self._waiting.append(RigChange(t, rig))
        self._wake.set()

    @property
    def backlog(self) -> int:
        """Records that are not committed yet."""
        return len(self._waiting)

    def state(self) -> StorageState:
        fault, since = self._fault, self._writing_since
        if fault is None and since is not None and time.monotonic() - since > _STALLED:
            fault = f"{self.path.name} is not being written: the disk does not answer"
        return StorageState(self._committed, self._dropped + self._refused, fault)

    def close(self, traceback: str | None = None) -> None:
        """Writes what is waiting and leaves one whole file. `state` and `warnings` show the outcome."""
        if self._closed_at is None:
            self._traceback, self._closed_at = traceback, time.monotonic()
        self._wake.set()
        backlog = None
        while self._thread.is_alive() and backlog != self.backlog:  # a hung disk must not hang the exit
            backlog = self.backlog
            self._thread.join(3 * _STALLED)

    def _work(self) -> None:
        began = maintained = time.monotonic()
        while self._closed_at is None:
            if not self._waiting:
                self._wake.wait(_MAINTENANCE_INTERVAL)
                self._wake.clear()
                time.sleep(max(began + _GATHERING - time.monotonic(), 0.0))
            began = time.monotonic()
            if not self._attempt(self._write_waiting):
                time.sleep(_RETRY)
            if time.monotonic() - maintained >= _MAINTENANCE_INTERVAL:
                self._attempt(self._maintain)
                maintained = time.monotonic()
        while not self._attempt(self._finish):
            if time.monotonic() - self._closed_at > _CLOSING:
                self._attempt(self._rescue)
                break
            time.sleep(_RETRY)
        self._refused += len(self._waiting)
        self._waiting.clear()
        self._writer.close()
        self._lock.release()

    def _attempt(self, work: Callable[[], None]) -> bool:
        """Runs `work` and says whether it succeeded. A failure becomes the fault in `state`."""
        self._writing_since = time.monotonic()
        try:
            work()
        except Exception as error:  # whatever it is, it must become an alarm and not end this thread
            self._fault = f"{self.path.name} is not being written: {_explain(error)}"
            return False
        finally:
            self._writing_since = None
        return True

    def _write_waiting(self) -> None:
        batch = list(islice(self._waiting, _LARGEST_BATCH))
        try:
            self._commit(batch)
        except _TRANSIENT:
            raise
        except Exception:  # a record that can never be stored must not block those behind it
            for record in batch:
                self._commit_or_refuse(record)
        if not self._waiting and (lost := self._dropped + self._refused - self._reported):
            self._reported += lost
            text = f"{lost} records were lost because they could not be written"
            self._waiting.append(Event(self._t, "storage", text, {"lost": lost}))

    def _commit_or_refuse(self, record: Record | RigChange) -> None:
        try:
            self._commit([record])
        except Exception as error:
            corrupt = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_CORRUPT
            if corrupt or isinstance(error, _TRANSIENT):
                raise
            _log.exception("A %s could not be stored", type(record).__name__)
            self._waiting.popleft()
            self._refused += 1

    def _commit(self, batch: list[Record | RigChange]) -> None:
        if not batch:
            return
        self._writer.write(batch, self._dropped + self._refused)
        self._fault, self._writing_since, self._t = None, None, batch[-1].t
        records = [record for record in batch if not isinstance(record, RigChange)]
        self._committed += sum(isinstance(record, Scan) for record in records)
        try:
            if self._on_commit is not None and records:
                self._on_commit(records)
        except Exception:
            _log.exception("The listener for commits failed")
        for _ in batch:
            self._waiting.popleft()

    def _maintain(self) -> None:
        """Checkpoints the file, after writing it again if someone moved or deleted it."""
        if self._writer.displaced():
            path = default_session_path(self._rig_name) if self.path.exists() else self.path
            self._move(path, "was moved, replaced or deleted while it was recorded")
        self._writer.checkpoint()

    def _finish(self) -> None:
        self._maintain()
        self._write_waiting()
        while self._waiting:
            self._write_waiting()
        self._writer.finish(self._traceback)

    def _rescue(self) -> None:
        """Saves the session in the default folder, when its own file cannot be finished."""
        self._move(default_session_path(self._rig_name), "could not be finished")
        self._finish()

    def _move(self, path: Path, why: str) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._writer.move_to(path)
        self._lock.release()
        self._lock = SessionLock(path)
        self.warnings.append(f"{self.path} {why}; the whole session is now in {path}")
        self._waiting.append(Event(self._t, "storage", self.warnings[-1]))
        self.path = path


def _explain(error: Exception) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_BUSY"):
        return "another program holds a lock on it; close it there"
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return f"the disk is full or failing ({error}); free some space"
    return str(error)


def _changes_readings(record: Record) -> bool:
    """Whether scans would replay wrongly without this record, so that it must never be dropped."""
    return isinstance(record, Adjustment) or (isinstance(record, Event) and "adjustment" in record.data)
