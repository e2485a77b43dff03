import math
import re

import pytest

from benchmarks.bare_rig import BareRig
from benchmarks.plans import Case, exact_outputs, peer_time, run_bare
from daq.control.sequencer import Sequencer
from daq.errors import InputError
from daq.plans.table import read_plan
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from tests.daq.own_rigs import own_rig, slowly

USUAL = {"G": 300, "x": 0.5, "q": 10e3, "T_sat": 318.15}
SLOW_SCANS = '[acquisition]\ninterval = "3 s"\n'


def holding(rig=None, **target):
    bare = BareRig(rig or slowly())
    bare.sequencer.set_condition(target or USUAL)
    assert settle(bare), bare.sequencer.status()
    return bare


def settle(bare, seconds=1500):
    bare.run(10)
    return bare.run(seconds, until=lambda: bare.scan.verdict.steady and bare.sequencer.status().on_target)


def assert_truly_at(bare, G, x, q, T_sat):
    truth = bare.plant.truth()
    assert truth["G"] == pytest.approx(G, rel=0.01)
    assert truth["x"] == pytest.approx(x, abs=0.01)
    assert truth["q"] == pytest.approx(q, rel=0.03)
    assert truth["T_sat"] == pytest.approx(T_sat, abs=0.2)


@pytest.mark.parametrize(
    ("name", "plant", "rows"),
    [
        ("kim-cho-7.5", (0.7, 0.7), (21, 0)),
        ("yang-webb-microfin", (0.7, 1.3), (28, 4)),
        ("yan-lin", (1.3, 0.7), (13, 18)),
        ("koyama-co2", (1.3, 1.3), (8, 17)),
    ],
)
def test_far_apart_rows_of_a_paper_s_matrix_are_captured_on_a_plant_that_is_30_percent_off(name, plant, rows):
    rig = slowly(name)
    targets = [read_plan(name)[n] for n in rows]
    trial = run_bare(rig, targets, Case("ideal", *plant))
    assert (trial.tripped, trial.targets) == (False, targets)
    assert trial.worst <= 1
    assert all(trial.h_covered)


def test_a_point_comes_sooner_than_by_setting_the_exact_outputs_in_one_step():
    rig, rows, case = slowly(), read_plan("demo")[:3], Case("ordinary", lag=0.5)
    assert run_bare(rig, rows, case).median_time <= peer_time(rig, exact_outputs(rig, rows, case), case)


def test_a_rig_with_no_control_table_is_held_too():
    target = {"G": 200, "x": 0.7, "q": 8e3, "T_sat": 308.15}
    assert_truly_at(holding(own_rig(extra=SLOW_SCANS), **target), **target)


def test_a_blend_is_held_at_a_pressure():
    bare = holding(own_rig(fluid='name = "R407C"', extra=SLOW_SCANS), G=200, x=0.8, q=8e3, p=1.6e6)
    assert bare.scan.results[0].values["p"] == pytest.approx(1.6e6, abs=8e3)


@pytest.mark.parametrize(
    ("name", "high", "low", "T_sat"), [("kim-cho-7.5", 580, 150, 318.15), ("yan-lin", 200, 100, 313.15)]
)
def test_a_fall_in_flow_at_high_quality_does_not_dry_the_tube(name, high, low, T_sat):
    bare = holding(load_rig(name), G=high, x=0.9, q=5e3, T_sat=T_sat)
    bare.sequencer.set_condition({"G": low})
    hottest = []
    bare.run(400, until=lambda: hottest.append(bare.plant.truth()["sections"][0]["x_in"]))
    assert not bare.tripped
    assert max(hottest) < 1.04
    assert settle(bare)
    assert_truly_at(bare, low, 0.9, 5e3, T_sat)


@pytest.mark.parametrize("target", [None, USUAL])
def test_no_heat_comes_on_until_the_flow_is_measured(target):
    bare = BareRig(edit_rig(load_rig("kim-cho-4.0"), {("interlocks",): None}))
    bare.plant.upset("pump-failure")
    bare.plant.advance(60)
    if target:
        bare.sequencer.set_condition(target)
    bare.run(60)
    assert bare.plant.truth()["heater_power"] == 0
    bare.plant.clear_upsets()
    bare.run(90)
    assert bare.plant.truth()["heater_power"] > 250


@pytest.mark.parametrize("channel", ["m_r", "p_in", "T_w_out", "T_pre_in", "Q_pre", "dp"])
def test_an_invalid_reading_never_winds_the_heat_up(channel):
    bare = BareRig(edit_rig(slowly(), {("interlocks",): None}))
    bare.sequencer.set_condition(USUAL)
    bare.run(100)
    power = bare.supervisor.applied["heater"]
    bare.overrides[channel] = math.nan
    bare.sequencer.set_condition({"x": 0.8})
    assert not bare.run(60, until=lambda: bare.plant.truth()["heater_power"] > power)
    assert all(map(math.isfinite, bare.supervisor.applied.values()))
    bare.overrides.clear()
    assert settle(bare)


def test_a_compressor_that_is_still_running_down_does_not_spoil_the_pump_loop():
    bare = BareRig(load_rig("koyama-co2"))
    bare.sequencer.set_condition({"G": 200, "x": 0.75, "q": 20e3, "p": 6e6})
    bare.run(60)
    assert bare.plant.truth()["G"] == pytest.approx(200, rel=0.01)


def test_changing_mode_moves_no_output():
    bare = holding()
    before = dict(bare.supervisor.applied)
    bare.sequencer.set_mode("water", automatic=False)
    bare.run(20)
    assert bare.supervisor.applied["water"] == before["water"]
    bare.sequencer.set_output("water", value=303.15)
    bare.sequencer.set_condition({"x": 0.55})
    assert bare.run(
        500, until=lambda: "Set Cooling-water bath to 3" in "".join(bare.sequencer.status().advice)
    )
    assert bare.sequencer.status().modes["water"] == "manual"
    bare.sequencer.set_mode("water", automatic=True)
    bare.step()
    assert bare.supervisor.applied["water"] == pytest.approx(303.15)
    assert settle(bare)


def test_a_long_spell_at_a_limit_winds_nothing_up():
    bare = holding()
    bare.plant.upset("condenser-failure")
    bare.run(200)
    bare.plant.clear_upsets()
    assert settle(bare, 1200)
    assert not bare.tripped


def test_following_the_advice_for_a_hand_set_heater_reaches_the_condition():
    bare = BareRig(own_rig(by_hand=("inlet",), extra=SLOW_SCANS))
    target = {"G": 200, "x": 0.4, "q": 8e3, "T_sat": 313.15}
    bare.sequencer.start_plan([target])
    typed = []

    def follow():
        status = bare.sequencer.status()
        if watts := re.fullmatch(r"Turn \w+ pre_heater until P reads (\d+) W", "".join(status.advice)):
            typed.append(float(watts[1]))
            bare.sequencer.set_output("pre_heater", value=typed[-1])
        return bare.points

    assert bare.run(1950, until=follow) and 1 <= len(typed) <= 3
    assert bare.sequencer.status().modes["pre_heater"] == "manual"
    assert_truly_at(bare, **target)


@pytest.mark.parametrize("knob", ["pump", "inlet", "coolant", "condenser"])
def test_a_stand_in_operator_works_through_a_plan_by_hand(knob):
    bare = BareRig(own_rig(by_hand=(knob,), extra=SLOW_SCANS))
    bare.sequencer.stand_in = True
    rows = [{"G": 250, "x": 0.8, "q": 8e3, "T_sat": 313.15}, {"G": 120, "x": 0.6, "q": 8e3, "T_sat": 313.15}]
    bare.sequencer.start_plan(rows)
    assert bare.run(4000, until=lambda: bare.sequencer.plan_finished)
    assert [point.target for point in bare.points] == rows
    times = [event.t for event in bare.events if event.kind == "advice"]
    assert 2 <= len(times) < bare.t / 60


def test_a_stand_in_gives_up_a_row_for_which_the_rig_has_no_knob():
    bare = BareRig(own_rig(lacking=("condenser",), extra=SLOW_SCANS), lag_scale=0.5)
    bare.sequencer.stand_in = True
    bare.sequencer.start_plan([{"G": 200, "x": 0.6, "q": 8e3, "T_sat": 323.15}])
    assert bare.run(1500, until=lambda: bare.sequencer.plan_finished)
    assert 'no output has knob = "condenser"' in bare.sequencer.status().plan.rows[0].reason
    assert not any("for you" in event.text for event in bare.events)


def test_after_a_trip_the_heat_stays_off_until_it_is_asked_for():
    bare = BareRig(load_rig("kim-cho-4.0"))
    bare.sequencer.start_plan([USUAL])
    bare.run(60)
    bare.plant.upset("coolant-loss")
    bare.run(60)
    assert bare.tripped
    bare.plant.clear_upsets()
    for _ in range(40):
        bare.step()
    bare.supervisor.reset()
    bare.run(60)
    assert bare.plant.truth()["heater_power"] == 0
    assert bare.sequencer.status().plan.state == "paused"
    bare.sequencer.resume_plan()
    assert bare.run(1200, until=lambda: bare.points)


@pytest.mark.parametrize(
    ("name", "change", "limit"),
    [
        ("kim-cho-4.0", {"x": 0.98}, "inlet quality would be 1.03"),
        ("kim-cho-4.0", {"x": 0.02}, "outlet quality would be -0.03"),
        ("kim-cho-4.0", {"G": 2000}, "pump would have to be 100 Hz, and its maximum is 60 Hz"),
        ("kim-cho-4.0", {"G": 50, "q": 1e3}, "heat without flow"),
        ("kim-cho-4.0", {"T_sat": 343.15}, "over-pressure"),
        ("kim-cho-4.0", {"T_sat": 400.0}, "critical point"),
        ("kim-cho-4.0", {"T_sat": 280.0}, "water would have to be .* minimum is 5 degC"),
        ("kim-cho-7.5", {"G": 900, "x": 0.9}, "heater would have to give .* maximum is 5000 W"),
    ],
)
def test_an_unreachable_condition_is_refused_with_its_limit(name, change, limit):
    sequencer = Sequencer(load_rig(name))
    with pytest.raises(InputError, match=limit):
        sequencer.set_condition(USUAL | change)
    assert sequencer.status().condition is None


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (Sequencer.set_condition, [{"G": 300}], "x or subcooling is missing"),
        (Sequencer.set_condition, [USUAL | {"p": 1e6}], "keep one"),
        (Sequencer.set_condition, [USUAL | {"x": math.nan}], "x must be a number"),
        (Sequencer.set_condition, [USUAL | {"x": 50}], "between 0 and 1"),
        (Sequencer.set_condition, [USUAL | {"G": 10**400}], "G must be a number"),
        (Sequencer.set_output, ["heater", 9e3], "between 0 W and 5000 W"),
        (Sequencer.set_output, ["heater", math.nan], "between 0 W and 5000 W"),
        (Sequencer.set_output, ["kettle", 1], "no output"),
        (Sequencer.set_mode, ["heater", True], "Set a condition first"),
        (Sequencer.start_plan, [[USUAL, {}]], "Row 2"),
        (Sequencer.start_plan, [[]], "between 1 and"),
        (Sequencer.skip_row, [], "No plan"),
    ],
)
def test_a_bad_request_is_refused(method, arguments, message):
    with pytest.raises(InputError, match=message):
        method(Sequencer(load_rig("kim-cho-4.0")), *arguments)


def test_a_step_test_refuses_every_request_but_to_stop():
    sequencer = Sequencer(load_rig("kim-cho-4.0"))
    sequencer.start_step_test()
    for method, *arguments in (
        (sequencer.set_condition, USUAL),
        (sequencer.set_output, "heater", 100.0),
        (sequencer.set_mode, "heater", False),
        (sequencer.start_plan, [USUAL]),
        (sequencer.start_step_test,),
        (sequencer.pause_plan,),
        (sequencer.resume_plan,),
        (sequencer.skip_row,),
        (sequencer.repeat_row,),
    ):
        with pytest.raises(InputError, match="A step test is running"):
            method(*arguments)
    sequencer.stop_plan()
    assert sequencer.status().step_test is None


def test_a_step_test_finds_lags_and_gains_that_the_rig_file_has_wrong():
    rig = slowly()
    plant = {"bath_lag": 50.0, "loop_lag": 80.0, "heater_lag": 20.0, "pump_lag": 8.0}
    bare = BareRig(rig, **plant, full_mass_flux=1400.0, condenser_conductance=60.0)
    bare.sequencer.start_step_test()
    assert bare.run(4000, until=lambda: bare.sequencer.plan_finished)
    proposal = bare.events[-1].data["control"]
    changes = {("control", loop, key): text for loop, keys in proposal.items() for key, text in keys.items()}
    found = edit_rig(rig, changes).control
    assert found.pump.full_mass_flux == pytest.approx(1400, rel=0.02)
    assert found.condenser.conductance == pytest.approx(60, rel=0.05)
    assert (found.pump.lag, found.coolant.lag) == pytest.approx((8, 50), rel=0.15)
    assert (found.condenser.lag, found.condenser.loop_lag) == pytest.approx((50, 80), rel=0.25)
    assert found.inlet.heater_lag == pytest.approx(20, rel=0.4)
