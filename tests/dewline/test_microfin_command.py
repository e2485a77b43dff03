import csv
import math

import pytest
from pytest import approx

from daq.rig import load_rig
from gui.model.jobs import ComputeCurves, FlowPoint


def test_the_papers_case_is_one_json_object(dewline):
    (found,) = dewline("microfin", "--format", "json").lines
    profile = found["profile"]
    assert [each["x"] for each in profile] == approx([0.975 - 0.05 * n for n in range(20)])
    assert all(293.15 < each["T_w2"] < each["T_wm"] < each["T_w1"] < 323.15 for each in profile)
    assert profile[-1]["h"] < found["h_mean"] < profile[0]["h"]
    assert (profile[-1]["T_wm"] - 293.15) / 30 == approx(0.43, abs=0.05)  # the paper's lowest share


def test_a_rig_gives_its_tube_fluid_and_area(dewline, tmp_path):
    figure = tmp_path / "profile.svg"
    outcome = dewline(
        "microfin",
        "--rig",
        "koyama-co2",
        "--p",
        6000,
        "--q",
        20,
        "--G",
        "50,350",
        "--format",
        "json",
        "--plot",
        figure,
    )
    slow, fast = outcome.lines
    assert slow["T_sat"] == approx(295.13, abs=0.02) and slow["area_ratio"] == approx(1.84 * 5.67 / 5.8)
    assert [each["q"] for each in fast["profile"]] == approx([2e4] * 20)
    assert slow["profile"][5]["stratified"] and not fast["profile"][5]["stratified"]
    assert "<svg" in figure.read_text(encoding="utf-8")


def test_the_table_says_what_was_solved(dewline):
    out = dewline("microfin", "--fins", 40, "--helix", 18, "--fin-height", 0.2, "--T-wall", 45).out
    assert "R410A condensing at 50.0 °C on a wall at 45.0 °C" in out
    assert "40 fins 0.2 mm high, helix 18°" in out and out.count(" 45.00") == 60


def test_a_sweep_draws_a_figure_and_explains_its_gaps(dewline, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = dewline("microfin", "--sweep", "helix=0:20:10", "--G", 300, "--T-wall", 47, "--format", "csv")
    rows = list(csv.DictReader(outcome.out.splitlines()))
    assert [float(row["helix [rad]"]) for row in rows] == approx([0, math.pi / 18, math.pi / 9])
    none, low, high = (row["h_mean [W/m2/K]"] for row in rows)
    assert none == "" and float(low) < float(high)
    assert "No value at helix 0" in outcome.err
    assert (tmp_path / "microfin.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fins 200", "200 fins do not fit"),
        ("--G 0", "takes 1 to 5000"),
        ("--T-sat 80", "critical point, 71.3 °C"),
        ("--T-wall 55", "must be colder"),
        ("--q -5", "above zero"),
        ("--q 1e9", "cool the tube less"),
        ("--q 5 --T-air 20", "Give one of them"),
        ("--rig kim-cho-4.0", "has no micro-fin tube"),
        ("--fluid R1233zd(E)", "the model needs the"),
        ("--sweep colour", "Choose from tip-length"),
        ("--sweep fins=many", "as in fins=20,30"),
        ("--sweep fins=300,400", "No tube of the sweep"),
        ("--plot run.db", "ends in .png"),
    ],
)
def test_bad_input_gets_one_message(dewline, arguments, message):
    outcome = dewline("microfin", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err


def test_compare_offers_it_and_uses_it_when_asked(dewline, cases):
    log = (cases / "koyama-co2.csv", "--rig", "koyama-co2", "--format", "json")
    usual = dewline("compare", *log)
    assert "wang-honda" not in usual.out and "--correlation wang-honda" in usual.err
    (row,) = dewline("compare", *log, "--correlation", "wang-honda").lines
    assert row["count"] == 12 and row["outside_range"] > 0 and "stratified" in row["range_broken"][0]


def test_the_report_adds_it_when_asked(dewline, cases, tmp_path, undrawn):
    page, asked = tmp_path / "page.html", ("--correlation", "wang-honda")
    refused = dewline("report", cases / "yan-lin.csv", "--rig", "yan-lin", *asked, "--output", page)
    assert refused.code == 2 and "another kind of tube" in refused.err and not page.exists()
    assert (
        dewline("report", cases / "koyama-co2.csv", "--rig", "koyama-co2", *asked, "--output", page).code == 0
    )
    text = page.read_text(encoding="utf-8")
    assert "Wang and Honda (2000)" in text and "Koyama, modified" in text and "but is slow" not in text


def test_the_consoles_worker_draws_its_curve():
    flow = FlowPoint(G=200.0, x=0.7, q=1e4, p=6e6)
    curve = ComputeCurves(load_rig("koyama-co2").text, flow, "h", ["wang-honda"]).run(None)["wang-honda"]
    assert all(h > 0 for h in curve.y) and curve.y == sorted(curve.y) and "stratified" in curve.outside[0]
