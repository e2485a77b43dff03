import sys
from pathlib import Path

import pytest

from daq.analysis.tuning import tuned_rig
from daq.records import Event
from daq.rig import load_rig, parse_rig
from daq.rig.editing import edit_text
from tests.daq.recorded import RIG_TEXT
from tests.daq.step_tests import finished, record

STEP_TEST = ("--simulate", "--headless", "--step-test")


@pytest.fixture
def mine(tmp_path):
    path = tmp_path / "my rig.toml"
    path.write_text(load_rig("kim-cho-4.0").text, encoding="utf-8")
    return path


@pytest.fixture
def engine(monkeypatch):
    """Stands in for the hour of a step test: it does `meanwhile`, and records the event."""

    def ends_with(event, meanwhile=lambda: None):
        def run(request, format):
            meanwhile()
            rig, again = load_rig(request.rig), request.resume
            record(Path(request.session), rig, event, resume=again, number=1 + again)
            return 0

        monkeypatch.setattr("dewline.cli.headless.run_headless", run)

    return ends_with


def test_a_simulated_value_is_marked_until_a_real_one_replaces_it():
    rig = load_rig("kim-cho-4.0")
    practised = tuned_rig(tuned_rig(rig, finished(), True), finished(), True)
    assert '"1150 kg/m2/s"  # at the pump\'s maximum; from a SIMULATED step test\n' in practised.text
    assert practised.text.count("SIMULATED") == 4
    real = tuned_rig(practised, finished(), False)
    assert set(real.text.splitlines()) - set(rig.text.splitlines()) == {
        'full_mass_flux = "1150 kg/m2/s"  # at the pump\'s maximum',
        'lag = "95 s"',
        'second_lag = "0 s"',
        'dead_time = "22 s"',
    }
    assert real.text.count("#") == rig.text.count("#")


@pytest.mark.parametrize(
    "control", ["", 'control = { coolant = { lag = "9 s" } }\n', 'control.coolant.lag = "9 s"  # guessed\n']
)
def test_settings_go_into_a_control_table_however_it_is_spelt(control):
    practised = tuned_rig(parse_rig(control + RIG_TEXT, "bench.toml"), finished(), True)
    assert (practised.control.coolant.lag, practised.control.pump.full_mass_flux) == (95, 1150)
    assert "SIMULATED" in practised.text and ("guessed" in practised.text) == ("guessed" in control)
    assert "SIMULATED" not in tuned_rig(practised, finished(), False).text


def test_a_new_key_goes_above_the_next_tables_heading():
    text = edit_text(load_rig("kim-cho-4.0").text, {("control", "condenser", "dead_time"): "20 s"})
    assert 'conductance = "45 W/K"\ndead_time = "20 s"\n\n# ---- Only the simulator' in text


def test_run_writes_the_settings_and_says_that_they_are_simulated(dewline, engine, mine):
    engine(finished())
    outcome = dewline("run", mine, *STEP_TEST, "--write")
    assert outcome.code == 0 and "They are SIMULATED" in outcome.err
    assert load_rig(mine).control.coolant.dead_time == 22


def test_without_the_flag_the_last_line_says_how_to_write_them(dewline, engine, mine, tmp_path):
    before, session = mine.read_bytes(), tmp_path / "run.sqlite"
    engine(finished())
    outcome = dewline("run", mine, *STEP_TEST, "--session", session)
    assert outcome.code == 0 and mine.read_bytes() == before
    mark = '"' if sys.platform == "win32" else "'"
    assert f"dewline tune {session} --rig {mark}{mine}{mark} --write" in outcome.err.splitlines()[-1]


def test_an_edit_during_the_test_is_kept_and_tune_adds_to_it(dewline, engine, mine, tmp_path):
    edited, session = mine.read_text("utf-8") + "# new hoses\n", tmp_path / "run.sqlite"
    engine(finished(), lambda: mine.write_text(edited, encoding="utf-8"))
    outcome = dewline("run", mine, *STEP_TEST, "--write", "--session", session)
    assert outcome.code == 1 and "changed meanwhile" in outcome.err and mine.read_text("utf-8") == edited
    assert dewline("tune", session, "--rig", mine, "--write").code == 0
    assert "# new hoses" in load_rig(mine).text and load_rig(mine).control.coolant.lag == 95


def test_a_test_that_fails_does_not_write_an_earlier_tests_settings(dewline, engine, mine, tmp_path):
    before, session = mine.read_bytes(), record(tmp_path / "run.sqlite", load_rig(mine), finished())
    engine(Event(90.0, "step-test", "Step test failed"))
    outcome = dewline("run", mine, *STEP_TEST, "--write", "--session", session, "--resume")
    assert outcome.code == 1 and "did not finish" in outcome.err and mine.read_bytes() == before


def test_what_cannot_be_written_is_refused_before_the_test(dewline, engine, mine, monkeypatch):
    engine(finished(), lambda: pytest.fail("the test began"))
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write any file
    for arguments, fix in [
        (("kim-cho-4.0", *STEP_TEST), "dewline new"),
        ((mine, *STEP_TEST), "read-only"),
        ((mine, "--simulate", "--headless"), "needs --step-test"),
    ]:
        outcome = dewline("run", *arguments, "--write")
        assert outcome.code == 2 and fix in outcome.err


def test_tune_shows_old_against_new(dewline, mine, tmp_path):
    session = record(tmp_path / "run.sqlite", load_rig(mine), finished(), simulated=False)
    lines = dewline("tune", session, "--format", "json").lines
    assert lines[1] == {"loop": "coolant", "key": "lag", "old": "120 s", "new": "95 s", "simulated": False}
    assert lines[3]["old"] is None


def test_tune_explains_bad_input(dewline, mine, tmp_path):
    empty = record(tmp_path / "run.sqlite", load_rig(mine), Event(1.0, "step-test", "Step test started"))
    for arguments, fix in [
        ((empty,), "no finished step test"),
        ((empty, "--write"), "needs --rig"),
        ((mine,), mine.name),
        ((tmp_path / "absent.sqlite",), "absent.sqlite"),
    ]:
        outcome = dewline("tune", *arguments)
        assert outcome.code == 2 and fix in outcome.err


def test_a_real_test_of_every_loop_with_this_fluid_clears_the_mark_of_another():
    old = '\n[control.pump]\nlag = "3 s"\n[set_for]\ncontrol = "R11 in 1 mm"\n'
    rig = parse_rig(RIG_TEXT + old, "bench.toml")
    untested = parse_rig(rig.text + '[control.condenser]\nlag = "60 s"\n', "bench.toml")

    def marked(rig, simulated, tested):
        return any(
            "set_for.control" in each for each in tuned_rig(rig, finished(), simulated, tested).warnings
        )

    assert not marked(rig, False, rig)
    assert marked(rig, True, rig) and marked(untested, False, untested)
    assert marked(rig, False, load_rig("koyama-co2"))
