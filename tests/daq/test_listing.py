"""What the list of sessions says of each kind of file."""

import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from daq.errors import InputError
from daq.records import Event, Point
from daq.session import listing
from daq.session.listing import session_files, summarise
from tests.daq.recorded import wait_until
from tests.daq.session_files import ROOT, contents, query, start


def test_a_session_is_summed_up_while_it_is_recorded_and_after_it_is_continued(tmp_path):
    path = tmp_path / "day #1 50%.sqlite"
    for name, resume in (("Ana", False), ("Jürgen", True)):
        recorder = start(path, 2, resume=resume)
        recorder.record(Event(1.0, "operator", name))
        recorder.record(Point(1 + resume, 2.0, 0.0, {}, {}, (), note="long mean" * resume))
        wait_until(lambda recorder=recorder: not recorder.backlog)
        assert (summarise(path).state, summarise(path).points) == ("recording", 1 + resume)
        if resume:
            recorder.record(Event(3.0, "note", "New CHARGE"))
            recorder.record(Event(3.0, "reject", "air", {"point": 1}))
        recorder.close()
    found = summarise(path)
    assert (found.state, found.rig, found.operators) == ("", "bench", ("Ana", "Jürgen"))
    assert (found.points, found.rejected, found.data) == (1, 1, "simulated")
    assert found.notes == ("New CHARGE", "point 1 rejected: air", "point 2: long mean")
    assert abs((datetime.now() - found.date).total_seconds()) < 600
    assert found.matches(" charge JÜRGEN air simulated") and not found.matches("charge measured")


def test_every_kind_of_file_is_listed_and_none_is_changed(tmp_path):
    old = ROOT / "tests" / "data" / "session-v1.sqlite"
    for name, change in {
        "first.SQLITE": "SELECT 1",
        "newer.sqlite": "PRAGMA user_version = 2",
        "foreign.db": "PRAGMA application_id = 0",
        "gutted.sqlite": "DROP TABLE runs",
        "odd.sqlite": "UPDATE runs SET started = x'ff', ended = NULL",
        "locked.sqlite": "SELECT 1",
    }.items():
        query(shutil.copyfile(old, tmp_path / name), change)
    (tmp_path / "cut.sqlite").write_bytes(old.read_bytes()[:9000])
    for name in ("empty.sqlite", "._first.sqlite", "log.csv"):
        (tmp_path / name).touch()
    before = contents(tmp_path)
    with closing(sqlite3.connect(tmp_path / "locked.sqlite")) as other_program:
        other_program.execute("BEGIN EXCLUSIVE")
        found = {path.stem: summarise(path) for path in session_files(tmp_path)}
    assert {name: each.state for name, each in found.items()} == {
        "first": "",
        "newer": "newer format",
        "foreign": "no session",
        "gutted": "damaged",
        "odd": "ended uncleanly",
        "locked": "locked",
        "cut": "damaged",
        "empty": "no session",
    }
    assert (found["first"].points, found["first"].operators) == (1, ())
    assert {name for name, each in found.items() if not each.problem} == {"first", "odd"}
    assert [summarise(tmp_path / name).state for name in ("log.csv", "gone.sqlite")] == [
        "logger file",
        "unreadable",
    ]
    assert contents(tmp_path) == before


def test_a_folder_that_is_missing_or_too_full_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot be listed"):
        session_files(tmp_path / "unplugged")
    monkeypatch.setattr(listing, "MOST_FILES", 1)
    for name in "ab":
        (tmp_path / f"{name}.sqlite").touch()
    with pytest.raises(InputError, match="over 1 sessions"):
        session_files(tmp_path)
