"""A point's window and ripples, in exports and in the report."""

import pytest

from daq.analysis.datasets import read_datasets
from daq.analysis.groups import file_groups
from daq.export.sheets import point_sheet
from daq.records import Point
from daq.replay.opening import open_recording
from daq.report.provenance import point_tables
from daq.report.steadiness import criterion, steadiness
from daq.session.recorder import Recorder
from reduction.results import Result
from reduction.steadiness.ripple import Ripple
from tests.daq.recorded import RIG_TEXT, rig

MEAN = RIG_TEXT.replace("steadiness = {", 'steadiness = { judge = "mean",')


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    path = tmp_path_factory.mktemp("ripples") / "run.sqlite"
    recorder, results = Recorder(path, rig(MEAN), simulated=True), (Result(1, {"x": -0.1}, {}, ()),)
    ripples = [{"T_w_in": Ripple(0.02, 30.0)}, {"T_w_in": Ripple(0.05, 32.0), "dp": Ripple(40.0, 9.0)}]
    recorder.record(Point(1, 119.0, 100.0, {}, {}, results, ripples=ripples[0]))
    recorder.record(Point(2, 363.0, 300.0, {}, {}, results, ripples=ripples[1]))
    recorder.close()
    return path


def test_an_export_of_points_has_the_window_and_the_ripples(session):
    with open_recording(session, None, None, None) as recording:
        sheet = point_sheet(recording, recording.points())
    ripples = ["dp ripple [Pa]", "dp ripple period [s]", "T_w_in ripple [K]", "T_w_in ripple period [s]"]
    added = slice(sheet.headers.index("fluid") - 5, sheet.headers.index("fluid"))
    assert sheet.headers[added] == ["window [s]", *ripples]
    assert [row[added] for row in sheet.rows] == [[20, None, None, 0.02, 30], [64, 40, 9, 0.05, 32]]


def test_the_report_gives_the_criterion_each_window_and_the_largest_ripples(session):
    (group,) = file_groups(list(read_datasets([session], None, None)))
    words, _, ripples = steadiness(group)
    (points,) = point_tables(group)
    assert "the window's mean" in words and "at least 20 s, and grows to at most 100 s" in words
    assert [row[points.header.index("Window [s]")] for row in points.rows] == ["20", "64"]
    assert sorted(row[:3] for row in ripples.rows) == [
        ["T_w_in", "±0.050 K", "32"],
        ["dp", "±0.040 kPa", "9"],
    ]


def test_the_signals_criterion_has_one_window():
    assert "has moved by no more than its tolerance in 20 s: T_w_in" in criterion(rig())
    assert criterion(rig()).endswith("0.05 K; mass flux 1 %; heat transfer coefficient 3 %.")
