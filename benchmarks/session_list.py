"""Lists 1,000 sessions, beside bare sqlite3 asking each file the same, and times the start screen on them.

python -m benchmarks.session_list [COUNT]
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from daq.records import Event, Point
from daq.rig import load_rig
from daq.session.listing import session_files, summarise
from daq.session.recorder import Recorder

POINTS, EVENTS = 30, 300  # in each session, as after a day's plan
_QUERIES = (
    "SELECT started, ended, simulated FROM runs",
    "SELECT name FROM rigs",
    "SELECT kind, text FROM events WHERE kind IN ('operator', 'note')",
    "SELECT point, note, rejected FROM captures",
)


def make_sessions(folder: Path, count: int) -> None:
    """They hold no scans, which neither side reads."""
    rig, first = load_rig("kim-cho-4.0"), folder / "0.sqlite"
    recorder = Recorder(first, rig, simulated=True)
    recorder.record(Event(0.0, "operator", "Ana"))
    for number in range(1, EVENTS):
        recorder.record(Event(number, "plan" if number % 100 else "note", f"line {number} of the log"))
    channels = dict.fromkeys(rig.channels, 1 / 3)
    for number in range(1, POINTS + 1):
        recorder.record(Point(number, number, 0.0, channels, channels, ()))
    recorder.close()
    for number in range(1, count):
        shutil.copyfile(first, folder / f"{number}.sqlite")


def bare(folder: Path) -> None:
    for path in folder.glob("*.sqlite"):
        with closing(sqlite3.connect(path)) as db:
            for query in _QUERIES:
                db.execute(query).fetchall()


def listed(folder: Path) -> None:
    assert all(summarise(path).points == POINTS for path in session_files(folder))


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.thread_time) -> float:
    start = clock()
    work()
    return clock() - start


def time_the_window(home: Path, count: int, peer: float) -> None:
    from PyQt6.QtCore import QSettings, Qt
    from PyQt6.QtWidgets import QApplication

    from gui.model.preferences import Preferences
    from gui.session_list import SessionList

    application = QApplication(["benchmark"])
    sessions = SessionList(Preferences(QSettings(str(home / "settings.ini"), QSettings.Format.IniFormat)))
    sessions.resize(850, 500)

    def turn(action: Callable[[], object] = lambda: None) -> float:
        return 1000 * seconds(lambda: (action(), application.processEvents()))

    began, turns = time.process_time(), [turn(sessions.show)]
    while sessions.reading:
        turns.append(turn())
        time.sleep(0.01)
    whole = time.process_time() - began
    assert len(sessions.shown) == count
    print(f"The window: whole after {whole:.2f} s, {whole / peer:.1f}× the peer")
    print(f"Its own thread: {turns[0]:.0f} ms to appear, then at most {max(turns[1:]):.0f} ms at a time")
    print(f"  a letter of a search {turn(lambda: sessions.search.setText('a')):.0f} ms", end="")
    print(f", choosing all {turn(sessions.table.selectAll):.0f} ms", end="")
    print(
        f", sorting them {turn(lambda: sessions.table.sortByColumn(5, Qt.SortOrder.AscendingOrder)):.0f} ms"
    )


def main(count: int = 1000) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as home:
        os.environ["DEWLINE_HOME"] = home
        folder = Path(home, "sessions")
        make_sessions(folder, count)
        peer, ours = (min(seconds(lambda it=it: it(folder)) for _ in range(3)) for it in (bare, listed))
        print(f"CPU time for {count}: bare sqlite3 {peer:.2f} s, Dewline {ours:.2f} s, {ours / peer:.1f}×")
        time_the_window(Path(home), count, peer)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
