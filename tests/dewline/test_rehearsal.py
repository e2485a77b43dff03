"""`dewline plan --rehearse`."""

import pytest

from daq.rig import load_rig

ROWS = "G [kg/m2/s],x,q [kW/m2],T_sat [degC]\n5000,0.5,10,45\n300,0.5,10,60\n300,0.3,10,45\n"


@pytest.fixture
def rig(tmp_path):
    """It trips between R22's saturation pressures at 45 °C (1,729 kPa) and at 60 °C (2,427 kPa)."""
    text = (
        load_rig("kim-cho-4.0").text.replace('"2300 kPa"', '"1900 kPa"').replace('"2600 kPa"', '"2000 kPa"')
    )
    (tmp_path / "rig.toml").write_text(text.replace('interval = "1 s"', 'interval = "4 s"'), encoding="utf-8")
    (tmp_path / "plan.csv").write_text(ROWS, encoding="utf-8")
    return tmp_path / "rig.toml"


def test_a_rehearsal_goes_on_past_rows_that_fail_and_leaves_no_session(dewline, rig, tmp_path, monkeypatch):
    monkeypatch.setenv("DEWLINE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("daq.control.controller.ConditionController.why_out_of_reach", only_flow_is_foreseen)
    arguments = ("--plan", tmp_path / "plan.csv", "--rehearse", "--plant", "ideal", "--format", "json")
    outcome = dewline("plan", rig, *arguments)
    beyond, tripping, good = outcome.lines
    assert (beyond["outcome"], beyond["G"], beyond["simulated"]) == ("skipped", 5000, True)
    assert tripping["outcome"] == "tripped" and "over-pressure" in tripping["reason"]
    assert (good["row"], good["outcome"]) == (3, "captured")
    assert good["duration"] > load_rig(rig).steady_window
    minutes = round(sum(line["duration"] for line in outcome.lines) / 60)
    assert f"SIMULATED ideal plant, the plan takes {minutes} min, and these rows fail: 1, 2." in outcome.err
    assert not list((tmp_path / "home").rglob("*.sqlite"))


def only_flow_is_foreseen(controller, target):
    """Lets the second row be tried, and so trip, where a run would have skipped it."""
    return "too much flow" if target["G"] > 1000 else None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--rehearse",), "--rehearse needs the rig"),
        (("kim-cho-4.0", "--rehearse", "--uncertainty"), "one at a time"),
        (("kim-cho-4.0", "--plant", "rough"), "add --rehearse"),
    ],
)
def test_options_that_do_not_go_together_get_one_message(dewline, arguments, message):
    outcome = dewline("plan", *arguments, "--plan", "demo")
    assert outcome.code == 2 and message in outcome.err
