"""Allows only one recorder for each session.

The lock is an open SQLite transaction on an empty file beside the session. That works on every system, and
the lock ends with the process, however the process ends.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import InputError
from daq.session.paths import beside

_TIMEOUT = 1.0  # s; `is_recording` holds the lock for an instant


class SessionLock:
    def __init__(self, session: Path) -> None:
        self._path = beside(session, "-lock")
        self._connection = sqlite3.connect(self._path, timeout=_TIMEOUT, check_same_thread=False)
        try:
            self._connection.execute("PRAGMA journal_mode = OFF")
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._connection.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"{session}: is being recorded; `dewline attach` opens that run, or wait for it to end"
            ) from None

    def release(self) -> None:
        self._connection.close()
        with suppress(OSError):
            self._path.unlink()


def is_recording(session: Path) -> bool:
    if not os.path.exists(lock := beside(session, "-lock")):
        return False
    try:
        with closing(sqlite3.connect(f"{file_uri(lock)}?mode=ro", uri=True, timeout=0)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def file_uri(path: Path) -> str:
    """Makes a URI for SQLite. It accepts no host, so the server of a Windows share goes into the path."""
    uri = path.resolve().as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
