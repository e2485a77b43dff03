"""Zeroes and matches: when they lapse, when they are questioned, and where they show."""

import csv
import io
from dataclasses import replace

import pytest

from daq.calibration.adjustments import AdjustmentHistory, altered_channels
from daq.calibration.plausibility import doubts
from daq.errors import InputError
from daq.records import Adjustment
from daq.replay.opening import open_recording
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from tests.daq.recorded import H_OF_READINGS, RIG_TEXT, LiveRun, recalibrated, rig, wait_until

COOLANT = ("T_w_in", "T_w_out")
AT_REST = {"m_r": 0.0, "Q_pre": 0.0, "dp": 0.01, "T_w_in": 30.05, "T_w_out": 29.95}


@pytest.fixture
def run(tmp_path):
    run = LiveRun(tmp_path / "run.sqlite")
    yield run
    run.recorder.close()


@pytest.fixture
def zeroed_at_flow(run):
    run.hold(5)
    run.adjust("zero", "dp")
    run.hold(25)
    run.recorder.close()
    return run


def history(*adjustments):
    made = AdjustmentHistory()
    for kind, names in adjustments:
        number = made.next_number
        made = made.with_adjustment(Adjustment(number, number, 0.0, kind, dict.fromkeys(names, number)))
    return made


@pytest.mark.parametrize(
    ("key", "value", "altered"),
    [
        (("channels", "p_in", "sensor", "high"), 3400.0, {"p_in"}),
        (("channels", "p_in", "unit"), "psi", {"p_in"}),
        (("channels", "p_in", "gauge"), True, {"p_in"}),
        (("channels", "T_w_in", "input", "channel"), 110, {"T_w_in"}),
        (("channels", "T_w_in", "description"), "Water", set()),
        (("channels", "T_w_in", "accuracy"), "0.1 K", set()),
        (("channels", "dp", "unit"), "Pa", set()),  # its instrument says what it reads in
        (("instruments", "dp_cell", "address"), "<another port>", set()),
    ],
)
def test_only_a_change_to_how_a_channel_reads_alters_it(key, value, altered):
    old = edit_rig(load_rig("kim-cho-4.0"), {("room", "barometer"): "100 kPa"})
    assert altered_channels(old, edit_rig(old, {key: value})) == altered


def test_a_later_match_leaves_no_half_of_an_earlier_one_and_its_undo_brings_that_back():
    made = history(("match", "ab"), ("match", "bc"))
    assert made.offsets == {"b": 2, "c": 2} and made.find(1).ended == "replaced by match 2 at 2 s"
    assert made.without(2).offsets == {"a": 1, "b": 1}
    assert history(("match", "ab"), ("zero", "a")).offsets == {"a": 2}


def test_zeroing_one_transducer_again_leaves_the_other_its_zero():
    assert history(("zero", "ab"), ("zero", "b")).offsets == {"a": 1, "b": 2}


def test_an_undo_does_not_bring_back_what_a_new_calibration_would_have_ended():
    made = history(("match", COOLANT), ("match", ("T_w_in", "T_pre_in")))
    assert made.with_rig(3.0, rig(), rig(recalibrated("T_w_out", 101.0))).without(2).offsets == {}


def test_a_session_that_kept_half_a_match_replays_without_it(run):
    run.hold(5, **AT_REST)
    run.adjust("match", *COOLANT)
    (match,) = run.pipeline.history.in_force
    run.change_rig(recalibrated("T_w_out", offset=1e-6))
    half = replace(match, offsets={"T_w_in": match.offsets["T_w_in"]})  # as the first release did
    run.pipeline.adjust(AdjustmentHistory((half,)))
    run.hold(25)
    run.recorder.close()
    assert run.points[0].results[0].values["h"] > 1.03 * H_OF_READINGS
    with open_recording(run.path) as recording:
        (point,), scan = recording.points(), list(recording.scans())[-1]
    for result in (point.results[0], scan.results[0]):
        assert result.values["h"] == pytest.approx(H_OF_READINGS, rel=0.01)
    assert "match 1" in point.reduced_again and "when T_w_out changed" in point.reduced_again


def test_a_point_that_was_captured_after_a_lapse_stays_as_it_was(run):
    run.hold(5, **AT_REST)
    run.adjust("match", *COOLANT)
    run.change_rig(recalibrated("T_w_out", 100.1))
    run.hold(25)
    run.recorder.close()
    with open_recording(run.path) as recording:
        assert [point.to_json() for point in recording.points()] == [run.points[0].to_json()]


@pytest.mark.parametrize(
    ("kind", "names", "state", "heating", "why"),
    [
        ("zero", ["dp"], AT_REST, False, None),
        ("zero", ["dp"], {"dp": 0.01}, False, "equalising valve"),
        ("zero", ["dp"], AT_REST | {"m_r": "no answer"}, False, "flow is invalid"),
        ("zero", ["m_w"], AT_REST, False, "m_w reads 8.63"),
        ("zero", ["m_w"], AT_REST | {"m_w": 0.02}, False, None),
        ("match", COOLANT, AT_REST, False, None),
        ("match", COOLANT, AT_REST, True, "the rig is heating"),
        ("match", COOLANT, AT_REST | {"m_r": 4.0}, False, "heat passes in section 1"),
        ("match", COOLANT, AT_REST | {"m_r": 4.0, "T_pre_in": 30.2}, False, None),
        ("match", COOLANT, AT_REST | {"T_w_in": 31.0}, False, "far more than its accuracy"),
        ("match", COOLANT, AT_REST | {"T_w_in": lambda second: 29.9 + 0.01 * second}, False, "still moving"),
    ],
)
def test_a_zero_or_match_is_in_doubt_only_where_the_rigs_state_speaks_against_it(
    run, kind, names, state, heating, why
):
    run.hold(20, **state)
    adjustment = run.pipeline.measure_adjustment(kind, names)
    found = "; ".join(doubts(rig(), adjustment, run.pipeline.bare_window(adjustment.start), heating))
    assert why in found if why else not found


def test_an_offset_shows_in_exports_and_the_report(dewline, zeroed_at_flow, tmp_path, undrawn):
    path = zeroed_at_flow.path
    scans = list(csv.DictReader(io.StringIO(dewline("export", path, "--format", "csv").out)))
    (point,) = csv.DictReader(io.StringIO(dewline("export", path, "--points", "--format", "csv").out))
    assert (scans[4]["dp offset [Pa]"], scans[4]["adjustments"]) == ("0.0", "")
    for row in (scans[5], point):
        assert float(row["dp offset [Pa]"]) == pytest.approx(-1067, abs=0.1)
        assert row["adjustments"] == "zero 1 at 4 s: dp -1.067 kPa"
    for options in ((), ("--points",)):
        (shown,) = dewline("export", path, "--format", "json", *options).lines[-1]["adjustments"]
        assert (shown["t"], shown["offsets"]) == (4.0, {"dp": pytest.approx(-1067, abs=0.1)})
    assert dewline("report", path, "--output", tmp_path / "page.html").code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "dp -1.067 kPa" in page and "zero 1 at 4 s" in page


def test_a_zero_is_undone_afterwards_and_its_point_says_so(dewline, zeroed_at_flow):
    path = zeroed_at_flow.path
    assert "dp -1.067 kPa; in force" in dewline("points", path, "--adjustments").out
    assert "choose from 1 to 1" in dewline("points", path, "--undo", 2).err
    (point,) = dewline("points", path, "--undo", 1, "--format", "json").lines
    assert point["channels"]["dp"] == pytest.approx(1067, abs=0.1) and point["adjustments"] == []
    assert point["original"]["channels"]["dp"] == pytest.approx(0, abs=0.1)
    assert "reduced again without zero 1 at 4 s (undone)" in dewline("points", path).out
    exported = dewline("export", path, "--format", "json")
    assert exported.lines[-1]["channels"]["dp"] == pytest.approx(1067, abs=0.2) and "undone" in exported.err
    again = dewline("points", path, "--undo", 1)
    assert again.code == 2 and "undone already" in again.err


def test_only_its_engine_undoes_a_zero_while_a_session_is_recorded(run):
    run.hold(5)
    run.adjust("zero", "dp")
    wait_until(lambda: run.recorder.backlog == 0)
    with open_recording(run.path) as recording, pytest.raises(InputError, match="being recorded"):
        recording.undo(1)


def test_an_offset_that_cannot_be_derived_again_gives_its_channel_a_reason(run):
    run.hold(5, dp=0.0)
    run.adjust("zero", "dp")
    run.hold(3)
    run.recorder.close()
    table = '{ curve = "table", points = [[0.005, 0.5], [0.02, 2.0]] }'
    corrected = RIG_TEXT.replace('{ curve = "linear", gain = 100.0, offset = 0.0 }  # dp\n', f"{table}\n")
    with open_recording(run.path, rig(corrected)) as recording:
        for reasons in (list(recording.scans())[-1].reasons, list(recording.blocks())[-1].reasons(0)):
            assert "cannot be derived again" in reasons["dp"]
