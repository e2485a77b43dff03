import itertools
import json
import math
import re
import subprocess
import sys
from unittest import mock

import pytest

from daq.engine.run import Run
from daq.errors import InputError
from daq.remote import commands
from daq.replay.opening import open_recording
from daq.rig import bundled_rigs, load_rig
from daq.rig.editing import edit_text
from tests.dewline.engines import scanning_every, stepped

SIMULATED = ("--simulate", "--speed", "max", "--headless", "--format", "json")


def after_each_scan(action):
    scan = Run.scan

    def watched(run, t, utc):
        scan(run, t, utc)
        action(run)

    return mock.patch.object(Run, "scan", watched)


def test_a_run_left_alone_captures_the_plants_truth_and_replays_the_same(dewline, tmp_path):
    session, truths = tmp_path / "run.sqlite", {}
    with after_each_scan(lambda run: truths.update({run.t: run.simulator.truth()})):
        started, *records = dewline(
            "run", "kim-cho-4.0", *SIMULATED, "--duration", 800, "--session", session
        ).lines
    assert (started["event"], started["session"], started["simulated"]) == ("started", str(session), True)
    scans = [record for record in records if record["event"] == "scan"]
    (point,) = (record for record in records if record["event"] == "point")
    assert [(scan["scan"], scan["t"]) for scan in scans] == [(n + 1, n) for n in range(801)]
    assert not scans[0]["steady"]

    truth = truths[point["t"]]
    assert point["results"][0]["x"] == pytest.approx(truth["x"], abs=0.005)
    assert point["results"][0]["h"] == pytest.approx(truth["h"], rel=0.02)

    with open_recording(session) as recording:
        replayed = [scan.to_json() | {"simulated": True} for scan in recording.scans()]
    assert json.loads(json.dumps(replayed)) == scans
    assert dewline("export", session, "--points", "--format", "json").lines == [point]


@pytest.mark.parametrize("name", bundled_rigs())
def test_every_bundled_rig_reads_and_reduces_through_its_drivers(name):
    with stepped(name) as rig:
        rig.command(commands.Arm())
        rig.scans(10)
        rig.scans(48, every=5)
        assert rig.state == "armed"
        assert rig.run.latest.reasons == {}
        for result, truth in zip(rig.run.latest.results, rig.truth()["sections"], strict=True):
            assert result.values["G"] == pytest.approx(truth["G"], rel=0.03)
            assert result.values["T_sat"] == pytest.approx(truth["T_sat"], abs=0.2)
            assert any(math.isfinite(each.values["h"]) for each in result.with_profile)


def test_one_seed_gives_one_run_at_any_speed(dewline):
    def readings(*options):
        lines = dewline("run", "kim-cho-4.0", *SIMULATED, "--duration", 20, *options).lines
        return [line["channels"] for line in lines[1:]]

    assert readings("--seed", 3) == readings("--seed", 3, "--speed", 100) != readings("--seed", 4)


def test_a_plan_that_is_cut_short_resumes_without_repeating_a_row(dewline, tmp_path):
    since_the_point = itertools.count()

    def cut_short(run):
        if run.points and next(since_the_point) == 20:
            run.request_end("its duration is over")

    plan, session = tmp_path / "plan.csv", tmp_path / "run.sqlite"
    plan.write_text("G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n300,0.5,10,45\n400,0.6,10,45\n", encoding="utf-8")
    options = ("run", scanning_every(4, tmp_path), *SIMULATED, "--plan", plan, "--session", session)
    with after_each_scan(cut_short):
        first = dewline(*options).lines
    second = dewline(*options, "--resume").lines
    points = [[line["target"]["G"] for line in part if line["event"] == "point"] for part in (first, second)]
    assert points == [[300], [400]]
    assert second[1]["scan"] == first[-1]["scan"] + 1
    assert second[1]["t"] > first[-1]["t"] + 2 * 4


def test_a_headless_run_resumes_its_sessions_plan_without_being_given_it_again(dewline, tmp_path):
    options = ("run", "kim-cho-4.0", *SIMULATED, "--session", tmp_path / "run.sqlite", "--duration", 5)
    assert dewline(*options, "--plan", "demo").code == 0
    assert "Row 1 of" in dewline(*options, "--resume").err


def test_what_was_entered_by_hand_is_still_in_force_after_resuming(tmp_path):
    by_hand = {("channels", "m_w", key): None for key in ("instrument", "input")}
    by_hand |= {("channels", "m_w", "value"): "10 g/s", ("instruments", "water_meter"): None}
    path, session = tmp_path / "rig.toml", str(tmp_path / "run.sqlite")
    path.write_text(edit_text(load_rig("kim-cho-4.0").text, by_hand), encoding="utf-8")
    with stepped(path, session=session) as rig:
        rig.command(commands.SetChannel(channel="m_w", value=0.017))
    with stepped(path, session=session, resume=True) as rig:
        assert rig.run.latest.channels["m_w"] == pytest.approx(0.017)


@pytest.mark.parametrize("work", [("--plan", "demo"), ("--step-test",)])
def test_a_trip_ends_unattended_work_as_a_failure(dewline, work):
    outcome = dewline(
        "run", "kim-cho-4.0", *SIMULATED, *work, "--fault", "coolant-loss@60", "--duration", 200
    )
    assert outcome.code == 1
    assert "loss of coolant" in outcome.err


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ((), "add --simulate"),
        (("--simulate", "--speed", "fast"), "give a number, or max"),
        (("--simulate", "--speed", "0"), "from 0.1"),
        (("--simulate", "--duration", "nan"), "above zero"),
        (("--simulate", "--resume"), "--session"),
        (("--simulate", "--fault", "silent:nobody"), "scanner"),
    ],
)
def test_a_bad_request_is_refused_and_makes_no_session(dewline, tmp_path, options, cure):
    session = () if "--resume" in options else ("--session", tmp_path / "run.sqlite")
    outcome = dewline("run", "kim-cho-4.0", "--headless", *options, *session)
    assert (outcome.code, outcome.out) == (2, "")
    assert cure in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_zeroing_and_a_new_calibration_replay_as_they_ran():
    with stepped(faults=["pump-failure"]) as rig:
        rig.scans(40)
        with pytest.raises(InputError, match="never truly reads zero"):
            rig.command(commands.Zero(channels=["p_in"]))
        rig.command(commands.Zero(channels=["dp"]))
        rig.scans(5)
        rig.command(commands.Match(channels=["T_w_in", "T_w_out"], confirmed=True))  # the bath still warms
        rig.scans(1)
        channels = rig.run.latest.channels
        assert channels["T_w_in"] == pytest.approx(channels["T_w_out"], abs=0.05)
        text = rig.run.rig.text
        with pytest.raises(InputError, match="outputs cannot change"):
            rig.command(commands.SetRig(edit_text(text, {("outputs", "heater", "max"): "9 kW"}), text))
        rig.command(commands.SetRig(edit_text(text, {("channels", "T_r_out", "sensor", "r0"): 99}), text))
        rig.scans(1)
        last = rig.run.latest
        assert last.channels["T_r_out"] == pytest.approx(channels["T_r_out"] + 3, abs=0.3)
    with open_recording(rig.session) as recording:
        assert list(recording.scans())[-1].channels == last.channels


def test_new_copies_a_rig_with_its_comments_and_never_overwrites(dewline, tmp_path):
    path = tmp_path / "ours.toml"
    assert dewline("new", "yan-lin", path).code == 0
    copy, _, noted = load_rig(path).text.partition("\n[set_for]\n")
    assert copy == load_rig("yan-lin").text.replace('name = "yan-lin"', 'name = "ours"')
    assert (
        noted == 'interlocks = "R134a in 2 mm"\ncontrol = "R134a in 2 mm"\n' and not load_rig(path).warnings
    )
    assert dewline("new", "koyama-co2", path).code == 2
    assert dewline("simulate", "koyama-co2", "--write-rig", path).code == 2
    assert load_rig(path).arrangement.fluid.name == "R134a"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"CoolProp", "PyQt6", "numpy"}),
        (["run", "kim-cho-4.0", *SIMULATED, "--duration", "2"], {"PyQt6", "pyqtgraph"}),
    ],
)
def test_a_command_imports_nothing_slow_that_it_does_not_need(arguments, absent):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dewline", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & absent


def test_help_groups_the_commands_and_shows_no_value_after_a_flag(dewline):
    assert re.search(r"Work with data:\n +replay +Play a session", dewline("--help").out)
    assert re.search(r"--simulate +Run against emulated instruments", dewline("run", "--help").out)


def test_a_run_that_has_no_standard_output_still_records(dewline, tmp_path, monkeypatch):
    session = tmp_path / "run.sqlite"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        outcome = dewline("run", "kim-cho-4.0", *SIMULATED, "--duration", 2, "--session", session)
        sys.stdout.close()
    assert outcome.code == 0
    assert "3 scans" in outcome.err
