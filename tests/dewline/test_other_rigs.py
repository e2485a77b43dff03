"""The bundled rigs that follow no paper, and formula channels in a run."""

import math

import pytest

from benchmarks.bare_rig import BareRig
from daq.errors import InputError
from daq.records import Adjustment, RawScan
from daq.remote import commands
from daq.replay.opening import open_recording
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from daq.safety.interlocks import Interlocks
from reduction.correlations import HEAT_TRANSFER, Flow
from tests.daq.own_rigs import slowly
from tests.dewline.engines import stepped


def point_at(rig, **target):
    bare = BareRig(rig)
    bare.sequencer.start_plan([{"G": 300, "T_sat": 313.15, **target}])
    assert bare.run(1500, until=lambda: bare.points)
    return bare, bare.points[0].results[0], bare.truths[0]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (
            "inclined-tube",
            {("sections", 0, "inclination"): "-90 deg", ("sections", 0, "tap_lines"): "liquid"},
        ),
        ("kim-cho-4.0", {("sections", 0, "coolant", "direction"): "parallel"}),
        ("rectangular-block", {}),
    ],
)
def test_a_plans_point_is_the_plants_truth(name, changes):
    _, result, truth = point_at(edit_rig(slowly(name), changes), x=0.5, q=10e3)
    assert result.values["x"] == pytest.approx(truth["x"], abs=0.003)
    assert result.values["h"] == pytest.approx(truth["h"], rel=0.015)
    assert result.values["dpdz_friction"] == pytest.approx(truth["dpdz_friction"], rel=0.03)
    assert abs(result.values.get("closure", 0)) < 0.003


def test_the_minichannel_holds_its_targets_and_its_local_h_follows_the_plants_law():
    bare, result, truth = point_at(slowly("minichannel"), q=30e3)
    assert (truth["G"], truth["q"], truth["T_sat"]) == pytest.approx((300, 30e3, 313.15), rel=0.03)
    wet = [place.values for place in result.profile if place.values["x"] < 0.95 and place.values["h"] > 0]
    assert len(wet) == 4
    for place in wet:
        state = bare.pipeline.reducer.fluid.saturation(place["p"])
        flow = Flow(place["G"], place["x"], place["q"], state, bare.rig.arrangement.tube)
        assert place["h"] == pytest.approx(HEAT_TRANSFER["shah"].predict(flow), rel=0.02)


def test_a_rig_whose_quality_cannot_be_set_says_what_it_holds(dewline):
    targets = "--G", 300, "--q", 30, "--T-sat", 40
    assert dewline("plan", "minichannel", *targets, "--format", "json").lines[0].keys() == {"G", "q", "T_sat"}
    for refused in (
        dewline("plan", "minichannel", *targets, "--x", 0.5),
        dewline("run", "minichannel", "--simulate", "--headless", "--plan", "inclined-tube"),
    ):
        assert refused.code == 2
        assert "x cannot be set" in refused.err
        assert "holds G, q or T_coolant, T_sat or p" in refused.err
    assert "--x or --subcooling" in dewline("plan", "inclined-tube", *targets).err


def test_a_points_profile_is_stored_and_a_replay_gives_it_again():
    with stepped("minichannel") as rig:
        rig.command(commands.Arm())
        rig.scans(60)
        live = rig.run.latest.results[0].profile[3].values
        rig.command(commands.Capture(force=True))
    with open_recording(rig.session, None, None) as recording:
        (stored,) = recording.points()
        again = recording.measure(stored.start, stored.t)
        *_, last = recording.scans()
    assert last.results[0].profile[3].values == pytest.approx(live)
    for ours, theirs in zip(stored.results[0].profile, again.results[0].profile, strict=True):
        assert ours.values == pytest.approx(theirs.values, nan_ok=True)
        assert ours.reasons == theirs.reasons


@pytest.fixture
def block(tmp_path):
    """The block, with an interlock on its heat rate, which is a formula of a formula."""
    limit = '[[interlocks]]\nname = "overload"\nwatch = "Q_block"\ntrip_above = "400 W"\n'
    (tmp_path / "block.toml").write_text(load_rig("rectangular-block").text + limit, encoding="utf-8")
    with stepped(tmp_path / "block.toml") as rig:
        rig.command(commands.Arm())
        yield rig


def test_nothing_behind_an_interlocks_formula_changes_under_heat(block):
    block.until(lambda: block.run.supervisor.heating)
    old = block.run.rig
    for change in (
        {("constants", "A_block"): "600 mm2"},
        {("constants", "k_block", "value"): "11 W/m/K"},
        {("channels", "dT_block", "formula"): "(T_a - T_b) / 10"},
    ):
        with pytest.raises(InputError, match="switch the heat off first"):
            block.command(commands.SetRig(edit_rig(old, change).text, old.text))
    with pytest.raises(InputError, match="depends on T_a and T_b"):
        block.command(commands.Match(["T_a", "T_b"], True))
    with pytest.raises(InputError, match="formula"):
        block.command(commands.SetChannel("Q_block", 0.0))


def test_an_interlock_on_a_formula_trips_when_a_sensor_behind_it_is_lost(block):
    block.until(lambda: block.run.supervisor.heating)
    block.run.simulator.inject("open:T_b")
    block.until(lambda: block.state == "tripped", most=6)
    assert "overload" in block.alarms("trip")
    assert block.truth()["heater_power"] == 0


def test_a_match_behind_a_formula_never_makes_its_interlock_act_later():
    bare = BareRig(load_rig("rectangular-block"))
    history = bare.pipeline.history.with_adjustment(
        Adjustment(1, 0.0, 0.0, "match", {"T_a": 4.0, "T_b": -4.0})
    )
    bare.pipeline.adjust(history)
    readings = {"T_a": 30.0, "T_b": 37.0}  # in °C: 7 K the wrong way, which the offsets hide
    scan = bare.pipeline.step(RawScan(2, 2.0, None, readings))
    assert scan.channels["dT_block"] == pytest.approx(1)
    assert (
        "-7 K"
        in Interlocks(bare.rig).check(scan, True, history.offsets, {}).trips["block heats the channels"]
    )


def test_a_formula_is_not_stored_and_follows_a_corrected_rig(tmp_path):
    with stepped("rectangular-block") as rig:
        rig.command(commands.Arm())
        rig.scans(40)
        live = rig.run.latest.channels["Q_block"]
        assert "Q_block" not in rig.run.latest.raw.readings
    corrected = edit_rig(load_rig("rectangular-block"), {("constants", "A_block"): "3000 mm2"})
    for given, share in ((None, 1), (corrected, 0.5)):
        with open_recording(rig.session, given, None) as recording:
            assert next(recording.blocks(40)).channels["Q_block"][0] == pytest.approx(share * live)
    assert math.isfinite(live)
