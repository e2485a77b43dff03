import contextlib
from dataclasses import replace
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.bare_rig import BareRig
from daq.control.sequencer import Sequencer
from daq.errors import InputError
from daq.plans.progress import PlanProgress, last_plan, rows_with_points
from daq.plans.ranges import expand, parse_values
from daq.plans.table import bundled_plans, read_plan
from daq.records import Event, Point
from daq.rig import bundled_rigs, load_rig
from daq.rig.editing import edit_rig
from tests.daq.own_rigs import slowly

ROW = {"G": 300.0, "x": 0.5, "q": 10e3, "T_sat": 318.15}
ROWS = [ROW, ROW | {"x": 0.55}, ROW | {"x": 0.6}]


def started(rows, rig=None, **plant):
    bare = BareRig(rig or slowly(), **plant)
    bare.sequencer.start_plan(rows)
    return bare


def outcomes(sequencer):
    return [entry.outcome for entry in sequencer.status().plan.rows]


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("x", "0.1:0.9:0.2", [0.1, 0.3, 0.5, 0.7, 0.9]),
        ("x", "0.9:0.5:0.2, 0.05", [0.9, 0.7, 0.5, 0.05]),
        ("x", "20,40 %", [0.2, 0.4]),
        ("q", "5,10", [5e3, 10e3]),
        ("p", "5,6 MPa", [5e6, 6e6]),
        ("T_sat", "-10:0:10", [263.15, 273.15]),
        ("subcooling", "9 degF", [5.0]),
    ],
)
def test_ranges(key, text, values):
    assert parse_values(key, text) == pytest.approx(values)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("0123456789.,:-e kW/m", max_size=20))
def test_any_text_gives_values_or_a_message(text):
    with contextlib.suppress(InputError):
        assert 0 < len(parse_values("q", text)) <= 20 * 5000


def test_each_row_changes_one_thing_by_one_step_and_the_slowest_least_often():
    levels = {"G": [300, 150], "x": [0.2, 0.4, 0.6], "q": [5e3, 10e3], "T_sat": [310, 320]}
    rows = expand(levels)
    assert len({tuple(row.values()) for row in rows}) == len(rows) == 24
    changes = [[key for key in one if one[key] != other[key]] for one, other in pairwise(rows)]
    assert all(len(keys) == 1 for keys in changes)
    assert changes.count(["T_sat"]) == 1
    assert all(abs(one["x"] - other["x"]) < 0.21 for one, other in pairwise(rows))


@pytest.mark.parametrize(
    "text",
    [
        "G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.5,10,45\n",
        "Run;Mass flux (kg/m²s);Quality (%);Heat flux (W/m²);Tsat (°F);Remark\n1;300,0;50;10000;113;first\n",
        "Monday's tests\n\nT_sat\tq\tx\tG\nK\tkW/m2\t-\tkg/m2/s\n318.15\t10\t0.5\t300\n\n",
    ],
)
def test_a_table_in_any_layout_and_units(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    assert read_plan(tmp_path / "plan.csv") == [pytest.approx(ROW)]


def test_a_workbook_whose_rows_give_a_temperature_or_a_pressure(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["G [kg/m2/s]", "x", "q [kW/m2]", "T_sat [degC]", "p [bar]"])
    book.active.append([300, 0.5, 10, 45, None])
    book.active.append([300, 0.5, 10, None, 17])
    book.save(tmp_path / "plan.xlsx")
    first, second = read_plan(tmp_path / "plan.xlsx")
    assert first == pytest.approx(ROW)
    assert second == pytest.approx({"G": 300, "x": 0.5, "q": 10e3, "p": 17e5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G [kg/m2/s],x,q,T_sat [degC]\n300,0.5,10,45\n", "'q' has no unit"),
        ("G [kg/m2/s],x,T_sat [degC]\n300,0.5,45\n", "no column of numbers for q"),
        ("G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.5,10,45\n300,50,10,45\n", "line 3: x is 50"),
        ("G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.5,10,45\n300,,10,45\n", "line 3: x or sub"),
        (
            "G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.5,10,45\n3OO,0.5,10,45\n300,0.6,10,45\n",
            "line 3.*3OO",
        ),
        ("G [kg/m2/s],x,q [kW/m2],p [psig]\n300,0.5,10,200\n", "gauge"),
        ("G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n" + "300,0.5,10,45\n" * 5001, "over 5000 rows"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"plan\.csv.*{message}"):
        read_plan(tmp_path / "plan.csv")


def test_a_row_that_is_left_out_is_mentioned(tmp_path):
    text = "G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n" + "300,0.5,10,45\n" * 4 + "300,0."
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    warnings = []
    assert len(read_plan(tmp_path / "plan.csv", warn=warnings.append)) == 4
    assert "line 6" in warnings[0]


def test_each_bundled_rig_has_a_plan_and_all_of_them_read():
    assert set(bundled_rigs()) < set(bundled_plans())
    rigs = {name: load_rig(name) for name in bundled_rigs()}
    assert all(len(read_plan(name, rig=rigs.get(name))) >= 6 for name in bundled_plans())


def test_a_row_is_captured_only_after_a_whole_window_on_target():
    bare = started([ROW, ROW | {"x": 0.99}, ROW])
    assert bare.run(1500, until=lambda: bare.sequencer.plan_finished)
    assert outcomes(bare.sequencer) == ["captured", "skipped", "captured"]
    assert "inlet quality" in bare.sequencer.status().plan.rows[1].reason
    assert bare.points[1].start > bare.points[0].t
    assert bare.events[-1].text == "Plan finished: 2 captured, 1 skipped"


def test_a_time_out_skips_the_row_with_its_reason():
    bare = started(ROWS[:1], edit_rig(load_rig("kim-cho-4.0"), {("control", "timeout"): "100 s"}))
    assert bare.run(110, until=lambda: bare.sequencer.plan_finished)
    assert "timed out after 1.67 min: " in bare.sequencer.status().plan.rows[0].reason
    assert "T_sat is off target" in bare.sequencer.status().plan.rows[0].reason


def test_a_limit_that_the_rig_file_hides_is_found_long_before_the_time_out():
    bare = started([ROW | {"G": 900.0}], full_mass_flux=700.0)
    assert bare.run(1500, until=lambda: bare.sequencer.plan_finished)
    assert "pump is at its maximum, 60 Hz" in bare.sequencer.status().plan.rows[0].reason


def test_pause_skip_repeat_and_time_left():
    bare = started(ROWS, load_rig("kim-cho-4.0"))
    sequencer = bare.sequencer
    bare.run(5)
    first_guess = sequencer.status().plan.time_left
    with pytest.raises(InputError, match="Pause or stop"):
        sequencer.set_condition(ROW)
    sequencer.pause_plan()
    bare.run(700)
    assert sequencer.status().on_target
    assert not bare.points
    sequencer.resume_plan()
    assert bare.run(5, until=lambda: bare.points)
    sequencer.skip_row()
    assert outcomes(sequencer) == ["captured", "skipped", "running"]
    assert 100 < sequencer.status().plan.time_left < first_guess
    sequencer.repeat_row()
    assert bare.run(1000, until=lambda: sequencer.plan_finished)
    assert [point.target for point in bare.points] == ROWS
    assert sequencer.status().plan.time_left == 0


def test_the_time_left_learns_from_an_overdue_row_and_from_rows_before_a_crash():
    plan = PlanProgress([ROW] * 4)
    log = [plan.started(0.0), Event(0.0, "plan", "Row 1", {"row": 1, "manual": {}})]
    assert plan.status(200.0, 0.0).time_left == 4 * 200
    plan.elapsed = 1000.0
    assert plan.status(200.0, 0.0).time_left == 3 * 600
    log.append(plan.end_row(1000.0, 0, "captured"))
    resumed = PlanProgress([ROW] * 4)
    resumed.carry_over(PlanProgress.recover(log, [Point(1, 1000.0, 900.0, {}, {}, (), True, "plan", ROW)]))
    assert resumed.status(200.0, 0.0).time_left == plan.status(200.0, 0.0).time_left == 3 * 600


def test_a_plan_goes_on_from_where_a_crash_left_it():
    bare = started([ROW, ROW | {"x": 0.99}, ROW, ROWS[1]])
    assert bare.run(1000, until=lambda: bare.points)
    bare.run(5)
    rows = [entry.target for entry in bare.sequencer.status().plan.rows]

    alone = Sequencer(bare.rig)
    alone.resume(bare.events, bare.points)
    assert alone.status().plan.state == "paused"
    assert outcomes(alone) == ["captured", "skipped", "running", "pending"]

    again = Sequencer(bare.rig)
    again.resume(bare.events, bare.points)
    again.start_plan(rows)
    assert again.status().plan.state == "running"
    assert outcomes(again) == outcomes(alone)

    lost = Sequencer(bare.rig)
    lost.resume(bare.events, [])  # the point did not reach the disk
    assert outcomes(lost)[0] == "running"

    bare.sequencer.stop_plan()
    bare.run(1)
    stopped = Sequencer(bare.rig)
    stopped.resume(bare.events, bare.points)
    assert stopped.status().plan is None
    for sequencer in (stopped, bare.sequencer):
        sequencer.start_plan(rows)
        assert outcomes(sequencer) == ["captured", "skipped", "running", "pending"]
    bare.sequencer.stop_plan()
    assert rows_with_points(rows, bare.points, bare.events) == [1]  # though row 3 has the same target
    assert rows_with_points(rows, [replace(bare.points[0], rejected="air")], bare.events) == []
    with pytest.raises(InputError, match="from 1 to 4"):
        bare.sequencer.start_plan(rows, done=[5])
    bare.sequencer.start_plan(rows, done=[2])
    assert outcomes(bare.sequencer) == ["running", "captured", "pending", "pending"]
    bare.run(1)
    assert last_plan(bare.events) == rows
    assert rows_with_points(rows, bare.points, bare.events) == []  # row 1 was started afresh


@pytest.mark.parametrize("upset", ["trip", "another condition", "change of rig"])
def test_a_row_has_its_whole_time_again_after(upset):
    bare = started(ROWS[:1], edit_rig(load_rig("kim-cho-4.0"), {("control", "timeout"): "20 s"}))
    sequencer = bare.sequencer
    bare.run(15)
    if upset == "change of rig":
        sequencer.change_rig(bare.rig)
    elif upset == "trip":
        sequencer.go_manual(bare.supervisor.applied)
    else:
        sequencer.pause_plan()
        sequencer.set_condition(ROWS[1])
    sequencer.resume_plan()
    assert not bare.run(18, until=lambda: sequencer.plan_finished)
    assert bare.run(5, until=lambda: sequencer.plan_finished)


def test_a_wilson_series_holds_the_tube_side_while_the_coolant_flow_changes():
    rows = read_plan("kim-cho-4.0-wilson")[::7]
    bare = started(rows)
    assert bare.run(2500, until=lambda: bare.sequencer.plan_finished)
    assert [point.channels["m_w"] for point in bare.points] == pytest.approx([4.5e-3, 19.2e-3], rel=0.01)
    assert bare.truths[0]["h"] == pytest.approx(bare.truths[1]["h"], rel=0.005)


@pytest.mark.parametrize(("name", "G", "T_sat"), [("kim-cho-4.0", 600.0, 318.15), ("yan-lin", 200.0, 313.15)])
def test_a_single_phase_row_cools_subcooled_liquid(name, G, T_sat):
    bare = started([{"G": G, "subcooling": 3.0, "T_coolant": 293.15, "T_sat": T_sat}], slowly(name))
    assert bare.run(2500, until=lambda: bare.points)
    channels = bare.points[0].channels
    assert channels["T_r_in"] == pytest.approx(T_sat - 3, abs=0.3)
    assert channels["T_w_in"] == pytest.approx(293.15, abs=0.2)
    assert channels["T_r_out"] < channels["T_r_in"] - 1
