"""Campaigns of constructed sessions, whose readings are worked back from a known h and given noise."""

import csv
import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.datasets import read_datasets
from daq.campaign.repeats import find_repeats
from daq.pipeline import make_point, make_reducer
from daq.plans.progress import IN_CAMPAIGN, PlanProgress, rows_with_points
from daq.plans.table import read_plan, write_plan
from daq.records import Adjustment, Event, Point
from daq.rig import load_rig
from daq.rig.editing import edit_rig, edit_text
from daq.session.recorder import Recorder
from tests.daq.campaign_files import readings

RIG = "kim-cho-4.0"
RELEASED = Path(__file__).parents[1] / "data" / "session-v1.sqlite"


@cache
def rig_and_reducer(name):
    rig = load_rig(name)
    return rig, make_reducer(rig)


def row(x, G=300.0):
    return {"G": G, "x": x, "q": 1e4, "T_sat": 318.15}


def write_day(folder, day, *points, rig=RIG, simulated=True, events=()):
    """Each point is a quality, or the arguments of `readings` with any fields of a Point under "marks"."""
    path, random = folder / f"day{day}.sqlite", np.random.default_rng(day)
    rig, reducer = rig_and_reducer(rig)
    recorder = Recorder(path, rig, simulated=simulated)
    for event in events:
        recorder.record(event)
    for number, given in enumerate(points, 1):
        given = {"G": 300.0, "q": 1e4} | (given if isinstance(given, dict) else {"x": given})
        marks = given.pop("marks", {})
        window = {
            name: mean + random.normal(0, 0.005 if name.startswith("T") else 1e-3 * mean, 30)
            for name, mean in readings(reducer, **given).items()
        }
        point = make_point(
            reducer, number, 100.0 * number + np.arange(30), window, steady=True, source="operator"
        )
        recorder.record(replace(point, **marks))
    recorder.close()
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE runs SET started = ?", [f"2026-03-{day:02}T12:00:00+00:00"])
    return path


@pytest.fixture
def campaign(dewline, tmp_path):
    def ask(rows, *files):
        write_plan(tmp_path / "plan.csv", rows)
        return dewline("campaign", tmp_path / "plan.csv", *files, "--format", "json")

    return ask


def states(done):
    assert done.code == 0, done.err
    return [(line["state"], line["points"]) for line in map(json.loads, done.out.splitlines())]


def test_rows_are_done_missing_or_disagree_by_the_points_that_are_on_them(campaign, dewline, tmp_path):
    rejected, unsteady = {"x": 0.6, "marks": {"rejected": "bubbles"}}, {"x": 0.7, "marks": {"steady": False}}
    first = write_day(tmp_path, 1, 0.3, 0.4, 0.515, rejected, unsteady)
    second = write_day(tmp_path, 2, {"x": 0.4, "factor": 0.95}, {"x": 0.308, "G": 302.0})
    done = campaign([row(x) for x in (0.3, 0.4, 0.5, 0.6, 0.7)], second, first)
    assert states(done) == [("done", 2), ("disagree", 2), ("missing", 0), ("missing", 0), ("missing", 0)]
    lines = [json.loads(line) for line in done.out.splitlines()]
    assert [(line["row"], line["rejected"]) for line in lines] == [(1, 0), (2, 0), (3, 0), (4, 1), (5, 0)]
    assert lines[0]["target"] == pytest.approx(row(0.3))
    assert re.match(
        r"day2.sqlite point 1 against day1.sqlite point 2: h is [45]\.\d % lower", lines[1]["why"]
    )
    assert "bubbles" in lines[3]["why"] and "not steady" in lines[4]["why"]
    assert "point 3 (near row 3, but x is 0.51" in done.err
    assert "1 of 5 rows done, 2 missing, 1 rejected, 1 disagree" in done.err
    groups = find_repeats(list(read_datasets([first, second], None, None)))
    assert [([visit.number for visit in each.visits], each.agree) for each in groups] == [
        ([1, 2], True),
        ([2, 1], False),
    ]
    assert dewline("points", second, "--reject", 1, "--reason", "fouled").code == 0
    assert states(campaign([row(0.4)], first, second)) == [("done", 1)]


def test_a_point_counts_once_however_it_is_given_and_for_one_row(campaign, dewline, tmp_path):
    day = write_day(tmp_path, 1, 0.5)
    copy, table = shutil.copy(day, tmp_path / "copy.sqlite"), tmp_path / "points.csv"
    assert dewline("export", day, "--points", "--output", table).code == 0
    done = campaign([row(0.5), row(0.5), row(0.505)], day, day, copy, table)
    assert states(done) == [("done", 1), ("missing", 0), ("missing", 0)]
    assert "count once: 2" in done.err
    assert states(campaign([row(0.5)], table)) == [("done", 1)]


def test_an_export_of_points_counts_as_its_session_does(campaign, dewline, tmp_path):
    day, table = write_day(tmp_path, 1, 0.3, {"x": 0.5, "marks": {"steady": False}}), tmp_path / "points.csv"
    assert dewline("export", day, "--points", "--output", table).code == 0
    lines = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    lines[0]["flags"] = "saturation_mismatch"
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([lines[0], *(line.values() for line in lines)])
    done = campaign([row(0.3), row(0.5)], table)
    assert states(done) == [("done", 1), ("missing", 0)]
    assert "look for air" in done.out and "line 3: not steady" in done.out
    assert "`campaign` read it as it is" in dewline("points", table, day).err


def test_a_copy_is_named_wherever_its_points_would_be_used_twice(dewline, tmp_path):
    day, other = write_day(tmp_path, 1, 0.3, 0.5), write_day(tmp_path, 2, 0.3)
    copy = shutil.copy(day, tmp_path / "backup.sqlite")
    assert dewline("points", day, "--reject", 1, "--reason", "fouled").code == 0
    for command in (["points"], ["export", "--points"], ["compare", "--correlation", "kim-cho"]):
        done = dewline(*command, day, other, copy)
        assert done.code == 0 and done.err.count("is a copy of") == 1
        assert re.search(r"backup.sqlite is a copy of .*day1.sqlite", done.err)


def test_files_that_are_not_one_campaign_are_refused(campaign, tmp_path):
    day = write_day(tmp_path, 1, 0.5)
    real, wider = write_day(tmp_path, 2, 0.5, simulated=False), write_day(tmp_path, 3, 0.5, rig="kim-cho-7.5")
    for other, words in ((real, "day1.sqlite is simulated"), (wider, "one fluid in one tube")):
        done = campaign([row(0.5)], day, other)
        assert (done.code, done.out) == (2, "") and words in done.err


def test_rows_by_pressure_by_coolant_flow_and_of_liquid_find_their_points(campaign, dewline, tmp_path):
    flows = [{"x": 0.5, "water_flow": flow} for flow in (0.008, 0.016)]
    day = write_day(tmp_path, 1, *flows, 0.3, {"G": 800.0, "x": -0.06, "q": 5e3})
    by_pressure = {
        "G": 300.0,
        "x": 0.3,
        "q": 1e4,
        "p": rig_and_reducer(RIG)[1].fluid.saturation_pressure(318.15),
    }
    wilson = [row(0.5) | {"coolant_flow": flow} for flow in (0.016, 0.012, 0.008)]
    inlet = next(read_datasets([day], None, None)).points[3].results[0].values["x_eq_in"]
    state = rig_and_reducer(RIG)[1].fluid.saturation(by_pressure["p"])
    liquid = {"G": 800.0, "subcooling": -inlet * state.i_fg / state.cp_l, "q": 5e3, "T_sat": 318.15}
    done = campaign([*wilson, by_pressure, liquid, liquid | {"subcooling": 20.0}], day)
    assert [count for _, count in states(done)] == [1, 0, 1, 1, 1, 0]
    assert "quality_out_of_range" in dewline("points", day).out and "quality_out_of_range" not in done.out


def test_a_session_of_the_first_release_gives_its_scatter(campaign):
    (dataset,) = read_datasets([RELEASED], None, None)
    values = dataset.points[0].results[0].values
    assert states(campaign([{key: values[key] for key in row(0)}], RELEASED)) == [("done", 1)]
    other = replace(dataset, path=Path("other"), provenance={})
    (group,) = find_repeats([dataset, other])
    assert group.closest_call("h").allowed_share < 0.025 < 0.1 < values["U_h"] / values["h"]


def test_a_new_zero_or_calibration_is_allowed_for_and_named(tmp_path):
    def verdict(**changes):
        (group,) = find_repeats([first, replace(second, **changes)])
        return group.agree, group.verdict

    days = [write_day(tmp_path, 1, 0.5), write_day(tmp_path, 2, {"x": 0.5, "factor": 1.045})]
    first, second = read_datasets(days, None, None)
    assert not verdict()[0]
    for offset, agree in ((0.002, False), (0.1, True)):
        match = Adjustment(1, 9.0, 1.0, "match", {"T_w_out": offset})
        assert verdict(points=(replace(second.points[0], adjustments=(match,)),))[0] == agree
    calibrated = edit_rig(second.rig, {("channels", "T_w_out", "sensor", "r0"): 100.01})
    assert verdict(rigs={1: calibrated})[0]
    (far,) = read_datasets([write_day(tmp_path, 3, {"x": 0.5, "factor": 1.4})], None, None)
    assert "another zero or calibration of T_w_out" in verdict(points=far.points, rigs={1: calibrated})[1]


def test_a_plan_returns_to_its_reference_and_the_drift_shows(campaign, dewline, tmp_path):
    ranges = ["--G", 300, "--x", "0.3:0.6:0.1", "--q", 10, "--T-sat", 45]
    dewline("plan", *ranges, "--reference-every", 2, "--reference", 3, "-o", tmp_path / "made.csv")
    rows = read_plan(tmp_path / "made.csv")
    assert [each["x"] for each in rows] == [0.5, 0.3, 0.4, 0.5, 0.6, 0.5]
    days = [write_day(tmp_path, day, {"x": 0.5, "factor": h}) for day, h in ((1, 1), (2, 0.995), (9, 0.93))]
    assert "shows no drift" in campaign(rows, *days[:2]).err
    done = campaign(rows, *reversed(days))
    assert [states(done)[n] for n in (0, 3, 5)] == [("done", 1), ("done", 1), ("disagree", 1)]
    drift = json.loads(done.out.splitlines()[0])["drift"]
    assert [each["changes"]["h"] for each in drift] == pytest.approx([0, -0.005, -0.07], abs=0.005)
    assert "has drifted" in done.err and re.search(r"8 days after the first, h is [67]\.\d % lower", done.err)
    table = dewline("campaign", tmp_path / "plan.csv", *days).out
    assert "The reference is rows 1, 4, 6" in table and "2026-03-09" in table


def test_rows_done_elsewhere_and_rows_to_decide_outlast_a_crash_or_a_stop():
    rows = [row(0.3), row(0.4), row(0.5)]
    plan = PlanProgress(rows)
    plan.mark_captured([1], IN_CAMPAIGN)
    plan.mark_deciding([3], None)
    events = [plan.started(0.0), Event(9.0, "plan", "Plan stopped", {"stopped": True})]
    points = [Point(1, 5.0, 1.0, {}, {}, (), source="plan", target=rows[1])]
    assert rows_with_points(rows, points, events) == [1, 2]
    again = PlanProgress(rows)
    again.carry_over(PlanProgress.recover(events, points))
    assert [(each.outcome, each.deciding) for each in again.rows] == [
        ("captured", False),
        ("captured", False),
        ("pending", True),
    ]
    assert events[0].text == "Plan of 3 rows started, with 1 done earlier in the campaign"
    again.end_row(20.0, 2, "skipped", "by the operator")
    assert again.finished(20.0).text == "Plan finished: 1 captured, 1 skipped, 1 done earlier in the campaign"


def test_three_simulated_days_with_air_in_one_and_then_what_is_left(campaign, dewline, tmp_path):
    """The plant is `ordinary` and ten times as quick, and each day has other sensors."""
    lags = {("pump", "lag"): 1, ("inlet", "heater_lag"): 3, ("coolant", "lag"): 12}
    lags |= {("condenser", "lag"): 12, ("condenser", "loop_lag"): 12}
    quick = {("control", *key): f"{lag} s" for key, lag in lags.items()}
    quick |= {("simulation", "lag_scale"): 0.1, ("steadiness", "window"): "30 s"}
    quick["acquisition", "interval"] = "3 s"
    rig = tmp_path / "quick.toml"
    rig.write_text(edit_text(load_rig("r134a-8mm").text, quick), encoding="utf-8")
    rows, days = [row(x, G=200.0) | {"T_sat": 313.15} for x in (0.47, 0.5, 0.53)], []

    def run(plan, *more):
        write_plan(tmp_path / "today.csv", plan)
        days.append(tmp_path / f"day{len(days) + 1}.sqlite")
        simulate = ["--simulate", "--speed", "max", "--headless", "--seed", len(days), "--session", days[-1]]
        return dewline("run", rig, "--plan", tmp_path / "today.csv", *simulate, *more)

    assert [run(rows[1:2]).code, run(rows[1:2], "--fault", "air").code, run(rows[:1]).code] == [0, 0, 0]
    done = campaign(rows, *days)
    assert states(done) == [("done", 1), ("disagree", 2), ("missing", 0)]
    assert "Look for air in the loop in day2.sqlite" in done.out and "differ in seed" in done.err
    assert run(rows, "--left", *days).code == 0
    done = campaign(rows, *days)
    assert states(done) == [("done", 1), ("done", 3), ("done", 1)]
    assert "until rejected: day2.sqlite point 1" in done.err
    assert "Nothing is left" in run(rows, "--left", *days).err and not days[-1].exists()
