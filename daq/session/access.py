"""Opens a session for reading, after checking that it is one. Opening never changes the file."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daq.errors import InputError
from daq.session.lock import file_uri, is_recording
from daq.session.paths import SUFFIX, beside
from daq.session.schema import APPLICATION_ID, VERSION

_MAGIC = b"SQLite format 3\0"
_HEADER = 100  # bytes, laid out in https://sqlite.org/fileformat2.html
_WAL_FORMAT = b"\2\2"
_TIMEOUT = 5.0  # s


class Unreadable(InputError):
    """A file that cannot be read as a session. `state` says why in a word or two."""

    def __init__(self, path: Path, state: str, why: str) -> None:
        super().__init__(f"{path}: {why}")
        self.state, self.why = state, why


def is_session(path: str | Path) -> bool:
    """Whether the file is meant as a session. It may still be damaged, or another program's database."""
    path = Path(path)
    try:
        return path.suffix.lower() == SUFFIX or is_recording(path) or _header(path).startswith(_MAGIC)
    except InputError:
        return False


def _header(path: Path) -> bytes:
    """Reads the file's first bytes.

    Never call it on a file that is being recorded: closing it would drop this process's POSIX locks on it.
    """
    if path.exists() and not path.is_file():
        raise Unreadable(path, "no session", "is not a file; give a session file")
    try:
        with path.open("rb") as file:
            return file.read(_HEADER)
    except OSError as error:
        raise Unreadable(path, "unreadable", f"cannot be read ({error.strerror}); check the name") from None


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turns an error from SQLite, or from decoding its rows, into one message."""
    try:
        yield
    except InputError:
        raise
    except (sqlite3.Error, ValueError, TypeError, LookupError, AttributeError) as error:
        if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise Unreadable(path, "locked", "another program holds a lock on it; close it there") from None
        raise damaged(path, str(error)) from None


def damaged(path: Path, how: str) -> InputError:
    return Unreadable(
        path,
        "damaged",
        f"is damaged ({how}) and was left as it is; use a backup, "
        "or save what is left of it with the `.recover` command of the sqlite3 program",
    )


def _begin(uri: str, timeout: float) -> sqlite3.Connection:
    """A connection that sees one snapshot for as long as it lasts."""
    connection = sqlite3.connect(uri, timeout=timeout, uri=True)
    try:
        connection.execute("BEGIN")
        connection.execute("PRAGMA schema_version").fetchone()
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class Access:
    """Gives read-only connections to a session.

    Keep each one short, so that a recorder can finish the file. Each waits up to `timeout` seconds for
    another program's lock.
    """

    def __init__(self, path: Path, timeout: float = _TIMEOUT) -> None:
        self.path, self._timeout = path, timeout
        self._copy: tempfile.TemporaryDirectory[str] | None = None
        self._copying = threading.Lock()
        if not is_recording(path):
            header = _header(path)
            if not header.startswith(_MAGIC):
                what = "has no SQLite header" if header else "is empty"
                raise Unreadable(
                    path, "no session", f"{what}, so it is damaged or no session; give a session file"
                )
        with self.connect() as connection:
            (application,) = connection.execute("PRAGMA application_id").fetchone()
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        if application != APPLICATION_ID:
            raise Unreadable(
                path, "no session", "is another program's database, not a session; export a table as CSV"
            )
        if version > VERSION:
            raise Unreadable(
                path,
                "newer format",
                f"is from a newer Dewline (session format {version}; this one reads {VERSION}); "
                "upgrade Dewline to open it",
            )

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        with _reporting_damage(self.path):
            try:
                connection = _begin(self._uri(), self._timeout)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                    raise
                connection = _begin(self._working_copy(), self._timeout)  # SQLite writes to recover it
            with closing(connection):
                yield connection

    def _uri(self) -> str:
        """Chooses a URI that creates no -wal or -shm file. A plain read-only connection would create them."""
        path = self.path
        if not is_recording(path):
            if beside(path, "-wal").exists():
                if not beside(path, "-shm").exists():
                    return self._working_copy()
            elif _header(path)[18:20] == _WAL_FORMAT and not beside(path, "-journal").exists():
                return f"{file_uri(path)}?immutable=1"
        return f"{file_uri(path)}?mode=ro"

    def _working_copy(self) -> str:
        """Returns the URI of a temporary copy, in which SQLite may complete or undo an interrupted write."""
        with self._copying:
            if self._copy is None:
                self._copy = tempfile.TemporaryDirectory(prefix="dewline-", ignore_cleanup_errors=True)
                try:
                    for ending in ("", "-wal", "-journal"):
                        if not ending or beside(self.path, ending).exists():
                            shutil.copyfile(beside(self.path, ending), Path(self._copy.name, f"copy{ending}"))
                except OSError as error:
                    self.close()
                    raise Unreadable(
                        self.path,
                        "unreadable",
                        "can only be read from a copy, and none could be made "
                        f"({error.strerror}); free some space",
                    ) from None
            return file_uri(Path(self._copy.name, "copy"))

    def check_whole(self) -> None:
        """Reads every page, and refuses a damaged file. Call it before writing to an existing session."""
        with self.connect() as connection:
            (finding,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if finding != "ok":
            raise damaged(self.path, finding.splitlines()[-1])

    def close(self) -> None:
        if self._copy is not None:
            self._copy.cleanup()
            self._copy = None
