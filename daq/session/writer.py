"""Writes records into a session."""

from __future__ import annotations

import itertools
import math
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlite_utils import Database

from daq.records import Adjustment, Event, Point, Record, Scan
from daq.session import schema
from daq.session.lock import file_uri
from daq.session.paths import beside
from daq.session.schema import HELD, KINDS, SCAN_COLUMNS, quoted

if TYPE_CHECKING:
    from daq.rig import Rig

_TIMEOUT = 1.0  # s to wait for another program's lock
_ROWS_IN_STATEMENT = 64  # many, because the thread must wait for the interpreter's lock after each statement
_PAGE = 8192  # bytes; a smaller one wastes more at its end, a larger one is more to sync for one scan
_KNOWN_REASONS = 256  # sets of them that later scans can refer to, as a slow link's come and go
_AMENDED = {"reject": "rejected", "annotate": "note"}

Invalid = tuple[tuple[str, str, str | None], ...]  # rows of `reasons`


@dataclass(frozen=True)
class RigChange:
    t: float
    rig: Rig


class _Layout:
    """Which columns a rig's scans fill."""

    def __init__(self, columns: list[schema.ScanColumn]) -> None:
        self.headers = [*SCAN_COLUMNS, *(column.header for column in columns)]
        self.names = [[column.name for column in columns if column.kind == kind] for kind in KINDS]
        self.getters = [_getter(names) for names in self.names]
        self.statement = cache(self._statement)

    def _statement(self, rows: int) -> str:
        row = f"({','.join('?' * len(self.headers))})"
        return f"INSERT INTO scans ({','.join(map(quoted, self.headers))}) VALUES {','.join([row] * rows)}"


def _getter(names: list[str]) -> Callable[[Mapping[str, float]], Sequence[float]]:
    return itemgetter(*names) if len(names) > 1 else lambda values: [values[name] for name in names]


@dataclass
class _Position:
    """The state that the next row depends on. It is restored when a transaction fails."""

    run: int = 0
    layout: _Layout | None = None
    last_scan: int = 0
    invalid: Invalid = ()
    invalid_since: int | None = None
    steady_since: int | None = None
    known: Mapping[Invalid, int] = field(default_factory=dict)  # sets with held readings, by their number


def connect(path: Path) -> Database:
    uri = f"{file_uri(path)}?mode=rw"
    connection = sqlite3.connect(
        uri, timeout=_TIMEOUT, uri=True, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA synchronous = FULL")
    return Database(connection, execute_plugins=False)


def insert(db: Database, table: str, row: schema.Row) -> int:
    values = [schema.storable(value) if isinstance(value, str) else value for value in row.values()]
    marks = ",".join("?" * len(row))
    cursor = db.execute(f"INSERT INTO {table} ({','.join(map(quoted, row))}) VALUES ({marks})", values)
    return cursor.lastrowid or 0


def insert_point(db: Database, point: Point) -> None:
    insert(db, "captures", schema.point_row(point))
    for channel, ripple in point.ripples.items():
        db.execute(schema.RIPPLES)
        insert(db, "ripples", {"point": point.number, "channel": channel, **asdict(ripple)})


def insert_event(db: Database, event: Event) -> None:
    insert(db, "events", schema.event_row(event))
    if column := _AMENDED.get(event.kind):
        text = schema.storable(event.text) or (None if event.kind == "reject" else "")
        db.execute(f"UPDATE captures SET {column} = ? WHERE point = ?", [text, event.data.get("point")])


class SessionWriter:
    """Writes one run into a session file.

    It owns the connection that writes, and the run's row in `runs`. Each `write` is one synced transaction:
    after a failure nothing of it is stored, and it can be tried again. The file must exist, empty or as a
    session, and the caller must have its lock. Use it from one thread at a time.
    """

    def __init__(self, path: Path, change: RigChange, *, simulated: bool, last_scan: int) -> None:
        self._position = _Position(last_scan=last_scan)
        self._open(path)
        try:
            with self._db.atomic():
                if not self._db.table_names():
                    schema.create(self._db)
                run = {"first_scan": last_scan + 1, "started": _now(), "simulated": simulated, "lost": 0}
                versions = {name: _version(name) for name in ("dewline", "coolprop")}
                self._position.run = insert(self._db, "runs", run | versions)
                self._write_rig(change)
            self.checkpoint()
        except BaseException:
            self._db.close()
            raise

    def _open(self, path: Path) -> None:
        self.path = path
        self._db = connect(path)
        self._db.execute(f"PRAGMA page_size = {_PAGE}")  # only a new file takes it
        self._db.enable_wal()
        self._identity = path.stat()

    def write(self, records: Iterable[Record | RigChange], lost: int) -> None:
        """Stores all of the records or none. `lost` is how many this run has dropped so far."""
        before = replace(self._position)
        try:
            with self._db.atomic():
                self._db.execute(
                    "UPDATE runs SET lost = ?1 WHERE run = ?2 AND lost != ?1", [lost, before.run]
                )
                for kind, group in itertools.groupby(records, type):
                    self._write_group(kind, list(group))
        except BaseException:
            self._position = before
            raise

    def _write_group(self, kind: type, records: list[Any]) -> None:
        if kind is Scan:
            self._write_scans(records)
            return
        for record in records:
            if isinstance(record, Point):
                insert_point(self._db, record)
            elif isinstance(record, Adjustment):
                insert(self._db, "adjustments", schema.adjustment_row(record))
            elif isinstance(record, RigChange):
                self._write_rig(record)
            else:
                insert_event(self._db, record)

    def _write_rig(self, change: RigChange) -> None:
        position, rig = self._position, change.rig
        row = {"run": position.run, "first_scan": position.last_scan + 1, "t": change.t}
        number = insert(self._db, "rigs", row | {"name": rig.name, "text": rig.text})
        columns = schema.columns_of(rig)
        scans = self._db.table("scans")
        present = {name.lower(): name for name in scans.columns_dict}
        for place, column in enumerate(columns):
            # SQLite's names ignore case, and units do not: mohm is not Mohm.
            while present.get(column.header.lower(), column.header) != column.header:
                columns[place] = column = column._replace(header=f"{column.header}'")
            if column.header.lower() not in present:
                scans.add_column(column.header, float)
                present[column.header.lower()] = column.header
            insert(self._db, "channels", {"rig": number, **column._asdict()})
        position.layout = _Layout(columns)

    def _write_scans(self, scans: list[Scan]) -> None:
        position, layout = self._position, self._position.layout
        assert layout is not None
        readings, setpoints, outputs = layout.getters
        cells: list[float | None] = []
        for scan in scans:
            raw = scan.raw
            invalid: Invalid = ()
            try:
                values = (*readings(raw.readings), *setpoints(raw.setpoints), *outputs(raw.outputs))
            except KeyError:
                groups = zip(KINDS, layout.names, (raw.readings, raw.setpoints, raw.outputs), strict=True)
                wanted = [(kind, name, given) for kind, names, given in groups for name in names]
                values = tuple(given.get(name, math.nan) for _, name, given in wanted)
                invalid = tuple((kind, name, None) for kind, name, given in wanted if name not in given)
            if raw.reasons:
                invalid += tuple(("reason", name, reason) for name, reason in raw.reasons.items())
            if raw.held:
                invalid += tuple((HELD[0], name, HELD[1]) for name in raw.held)
            if invalid != position.invalid:
                self._write_reasons(raw.number, invalid)
            cells += (raw.number, raw.t, raw.utc, int(scan.verdict.steady), position.invalid_since)
            cells += values  # SQLite stores NaN as NULL
        width, done = len(layout.headers), 0
        most = self._db.conn.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // width
        while left := len(scans) - done:
            # A power of two: there are few sizes, so each statement is compiled once.
            rows = 2 ** int(math.log2(min(left, most, _ROWS_IN_STATEMENT)))
            self._db.conn.execute(layout.statement(rows), cells[done * width : (done + rows) * width])
            done += rows
        position.last_scan = scans[-1].raw.number
        self._write_spans(scans)

    def _write_reasons(self, number: int, invalid: Invalid) -> None:
        """Stores reasons once for scans that share them, which keeps the file small."""
        position = self._position
        if invalid not in position.known:
            for kind, name, reason in invalid:
                row = {"invalid": number, "kind": kind, "name": name, "reason": reason}
                insert(self._db, "reasons", row)
            if any(kind == HELD[0] for kind, _, _ in invalid):
                kept = position.known if len(position.known) < _KNOWN_REASONS else {}
                position.known = {**kept, invalid: number}  # a new one, since a failure restores the old
        position.invalid = invalid
        position.invalid_since = position.known.get(invalid, number) if invalid else None

    def _write_spans(self, scans: list[Scan]) -> None:
        position = self._position
        for steady, group in itertools.groupby(scans, lambda scan: scan.verdict.steady):
            span = list(group)
            if not steady:
                position.steady_since = None
            elif position.steady_since is None:
                row = {"first_scan": span[0].raw.number, "start": span[0].t, "end": span[-1].t}
                position.steady_since = insert(self._db, "steady_spans", row)
            else:
                query = 'UPDATE steady_spans SET "end" = ? WHERE first_scan = ?'
                self._db.execute(query, [span[-1].t, position.steady_since])

    def checkpoint(self) -> None:
        """Updates the main file, so that even a copy without the -wal file is nearly whole."""
        with suppress(sqlite3.OperationalError):  # what is committed is safe without it
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def displaced(self) -> bool:
        """Whether the file was deleted, moved or replaced.

        SQLite would not notice, and would lose the data.
        """
        try:
            return not os.path.samestat(self._identity, self.path.stat())
        except FileNotFoundError:
            return True

    def move_to(self, path: Path) -> None:
        """Copies everything so far to `path`, which must not exist, and continues there."""
        partial = beside(path, "-partial")
        try:
            with closing(sqlite3.connect(partial)) as copy:
                self._db.conn.backup(copy)
        except sqlite3.Error:
            partial.unlink(missing_ok=True)
            raise
        displaced = self.displaced()
        self._db.close()
        if displaced:
            for ending in ("-wal", "-shm"):
                beside(self.path, ending).unlink(missing_ok=True)
        partial.rename(path)
        self._open(path)

    def finish(self, traceback: str | None) -> None:
        text = traceback and schema.storable(traceback)
        query = "UPDATE runs SET ended = ?, traceback = ? WHERE run = ?"
        self._db.execute(query, [_now(), text, self._position.run])

    def close(self) -> None:
        merge_wal(self._db)
        self._db.close()


def merge_wal(db: Database) -> None:
    """Merges the -wal file into the session. If another program has the session open, it stays, empty."""
    deadline = time.monotonic() + 2 * _TIMEOUT
    while time.monotonic() < deadline:
        try:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            db.disable_wal()
            return
        except sqlite3.Error:
            time.sleep(0.01)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
