"""Says what each session in a folder holds. Every call reads the files themselves, and changes none."""

from __future__ import annotations

import os
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from daq.errors import InputError
from daq.session.access import Access, Unreadable, damaged, is_session
from daq.session.lock import is_recording
from daq.session.paths import SUFFIX

MOST_FILES = 10_000  # in one folder
_SUFFIXES = (SUFFIX, ".sqlite3", ".db")
_LOCK_TIMEOUT = 0.05  # s; longer than a commit, and short enough for a folder of locked files
_TEXTS = "SELECT kind, text FROM events WHERE kind IN ('operator', 'note') ORDER BY event"


@dataclass(frozen=True)
class Summary:
    path: Path
    date: datetime | None  # in local time: a session's start, or when another file was last changed
    state: str = ""  # "recording", "ended uncleanly", "logger file", or that of an Unreadable
    problem: str = ""  # why it cannot be opened
    rig: str = ""
    operators: tuple[str, ...] = ()
    points: int | None = None  # those that are kept; None unless it is a session that can be read
    rejected: int = 0
    simulated: bool = False
    notes: tuple[str, ...] = ()  # the run's, then the points' with the reasons for rejections

    @property
    def data(self) -> str:
        return "" if self.points is None else "simulated" if self.simulated else "measured"

    @property
    def day_and_time(self) -> str:
        return f"{self.date:%Y-%m-%d %H:%M}" if self.date else ""

    def matches(self, search: str) -> bool:
        """Whether each word of the search is somewhere in it, in either case."""
        return all(word in self._searched for word in search.casefold().split())

    @cached_property
    def _searched(self) -> str:
        parts = (self.day_and_time, self.rig, self.data, self.state, self.path.name)
        return "\n".join((*parts, *self.operators, *self.notes)).casefold()


def session_files(folder: Path) -> list[Path]:
    """The files in a folder that are named like sessions, the last changed first."""
    found: list[tuple[float, str]] = []
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.lower().endswith(_SUFFIXES) and not entry.name.startswith("."):
                    with suppress(OSError):  # it has just gone
                        if entry.is_file():
                            found.append((entry.stat().st_mtime, entry.name))
                if len(found) > MOST_FILES:
                    raise InputError(
                        f"{folder}: has over {MOST_FILES:,} sessions; move some to another folder"
                    )
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}); choose another folder") from None
    return [folder / name for _, name in sorted(found, reverse=True)]


def summarise(path: Path) -> Summary:
    """Reads no scan. So a long session is as quick as a short one, and damage among scans is not seen."""
    try:
        if path.suffix.lower() in _SUFFIXES or is_session(path):
            return _read(path)
        found = Summary(path, None, "logger file")
    except Unreadable as error:  # a session that is being made has no tables yet
        found = Summary(path, None, "recording" if is_recording(path) else error.state, error.why)
    except OSError as error:
        found = Summary(path, None, "unreadable", f"cannot be read ({error.strerror})")
    with suppress(OSError, OverflowError, ValueError):
        return replace(found, date=datetime.fromtimestamp(path.stat().st_mtime))
    return found


def _read(path: Path) -> Summary:
    with closing(Access(path, _LOCK_TIMEOUT)) as access, access.connect() as db:
        db.text_factory = lambda text: text.decode(errors="replace")
        runs = db.execute("SELECT started, ended, simulated FROM runs ORDER BY run").fetchall()
        rig = db.execute("SELECT name FROM rigs ORDER BY rig DESC LIMIT 1").fetchone()
        if not runs or not rig:
            raise damaged(path, "it holds no rig file")
        texts = db.execute(_TEXTS).fetchall()
        points = db.execute("SELECT point, note, rejected FROM captures ORDER BY point").fetchall()
    started = None
    with suppress(TypeError, ValueError, OverflowError, OSError):
        started = datetime.fromisoformat(runs[0][0]).astimezone().replace(tzinfo=None)
    notes = [str(text) for kind, text in texts if kind == "note" and text]
    for number, note, rejected in points:
        notes += [f"point {number}: {note}"] * bool(note)
        notes += [f"point {number} rejected: {rejected}"] * bool(rejected)
    kept = sum(not rejected for _, _, rejected in points)
    return Summary(
        path,
        started,
        state="" if runs[-1][1] else "recording" if is_recording(path) else "ended uncleanly",
        rig=str(rig[0]),
        operators=tuple(dict.fromkeys(str(text) for kind, text in texts if kind == "operator" and text)),
        points=kept,
        rejected=len(points) - kept,
        simulated=any(simulated for _, _, simulated in runs),
        notes=tuple(notes),
    )
