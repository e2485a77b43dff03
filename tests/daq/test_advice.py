import math
from dataclasses import replace
from functools import cache

import pytest

from benchmarks.by_hand import KNOBS, Operator, without_outputs
from daq.control.advice.adviser import Situation
from daq.control.advice.meters import BathWatch
from daq.control.advice.needs import Aim, Need
from daq.control.advice.step import Step, words
from daq.plans.table import read_plan
from daq.rig import load_rig
from daq.rig.editing import edit_rig

ROWS = read_plan("r134a-8mm-by-hand")


@cache
def twin():
    return edit_rig(load_rig("r134a-8mm-by-hand"), {("acquisition", "interval"): "5 s"})


def advice(bare):
    return "".join(bare.sequencer.status().advice)


def at(valve, variac, row, described=None):
    operator = Operator(twin(), described or twin(), seed=2)
    operator.set("pump", valve)
    operator.set("inlet", variac)
    operator.run(60)
    operator.sequencer.set_condition(row)
    operator.run(10)
    return operator


def test_an_operator_who_only_follows_the_advice_reaches_a_row_with_no_outputs_declared():
    operator = Operator(twin(), without_outputs(twin()), seed=1)
    (row,) = operator.work(ROWS[:1])
    assert row.captured and all(1 <= row.adjustments[knob] <= 4 for knob in KNOBS)
    assert operator.orders[0][1] == "Turn up the refrigerant flow until Refrigerant flow reads 10.05 g/s"
    truth = operator.truths[0]
    assert (truth["x"], truth["T_sat"]) == (pytest.approx(0.3, abs=0.02), pytest.approx(313.15, abs=0.3))
    assert not operator.run(240, until=lambda: (step := operator.sequencer.status().step) and step.acts)


def test_heat_with_no_flow_is_turned_off_and_then_comes_after_the_flow():
    operator = at(0.0, 0.0, ROWS[0])
    assert advice(operator) == "Turn up Refrigerant valve until Refrigerant flow reads 10.05 g/s"
    operator.supervisor.review = lambda scan: []  # a rig with no interlock
    operator.set("inlet", 40.0)
    assert operator.run(40, until=lambda: "Variac" in advice(operator))
    assert advice(operator) == "Turn down Variac until Pre-heater power reads 0 W"


def test_before_a_large_cut_of_the_flow_the_heat_leaves_room_for_the_valve_to_overshoot():
    def wanted(x):
        return at(0.525, 185.0, ROWS[0] | {"x": x}).sequencer.status().step.wanted

    # At an inlet quality of 0.82 and no more; x = 0.1 is 164 W, and the section takes 0.08 more than x.
    assert wanted(0.9) - wanted(0.64) == pytest.approx(164, abs=25)


def test_heat_goes_down_and_is_waited_for_before_the_flow_does():
    operator = at(0.525, 185.0, ROWS[2])
    assert advice(operator).startswith("Turn down Variac until Pre-heater power reads 1")
    operator.set("inlet", math.sqrt(13 * operator.sequencer.status().step.wanted))
    assert operator.run(30, until=lambda: advice(operator) == "Wait: still moving")
    assert operator.run(200, until=lambda: advice(operator).startswith("Turn down Refrigerant valve"))
    operator.set("pump", 0.2875)
    operator.run(60)
    assert operator.hottest < 1


def test_a_bath_s_step_stands_unchanged_until_it_shows_and_is_then_waited_for():
    operator = at(0.2875, 98.0, ROWS[0])
    while "bath by" not in advice(operator):
        assert operator.t < 900
        operator.follow()
        operator.step()
    said, step = advice(operator), operator.sequencer.status().step
    assert not operator.run(120, until=lambda: advice(operator) != said)
    operator.set(step.knob, operator.positions[step.knob] + step.change)
    assert operator.run(150, until=lambda: advice(operator) != said)
    assert not operator.run(
        200, until=lambda: (now := operator.sequencer.status().step).acts and now.knob == step.knob
    )


def test_no_heat_is_advised_without_coolant_or_on_an_invalid_reading():
    operator = at(0.2875, 0.0, ROWS[0])
    operator.overrides["m_w"] = 0.0
    operator.run(20)
    operator.sequencer.set_condition(ROWS[1])
    assert operator.run(40, until=lambda: advice(operator) == "Start the coolant flow")
    operator.overrides = {"T_pre_in": math.nan}
    assert operator.run(200, until=lambda: advice(operator) == "No advice for Variac")


@pytest.mark.parametrize(("timeout", "minutes"), [(None, 180), ("20 min", 20)])
def test_a_row_waits_longer_for_a_person_unless_the_rig_file_says(timeout, minutes):
    rig = edit_rig(twin(), {("control", "timeout"): timeout}) if timeout else twin()
    operator = Operator(twin(), rig, seed=0)
    operator.sequencer.start_plan(ROWS[:1])
    operator.step()
    operator.sequencer._plan.progress.elapsed = 60.0 * minutes - 20
    assert not operator.run(10, until=lambda: operator.sequencer.plan_finished)
    assert operator.run(30, until=lambda: operator.sequencer.plan_finished)
    assert f"timed out after {minutes} min" in operator.sequencer.status().plan.rows[0].reason


def test_a_setting_is_given_only_where_dewline_knows_the_knob():
    step = Step("turn", "inlet", "Q_pre", 623.0, 731.4, 108.4, 16.0, 97.5)
    assert words(step, twin()) == ("Turn up Variac until Pre-heater power reads 731 W", "It reads 623 W.")
    assert words(step, twin(), simulated=True).detail == "It reads 623 W. Try 97.5 V under Control."
    assert words(replace(step, setting=731.4), load_rig("r134a-8mm")).order == "Set Pre-heater to 731 W"


def test_a_rig_that_rests_off_target_gets_a_step_for_a_bath_that_is_only_a_little_out(monkeypatch):
    """As on `yan-lin`, where x missed by a hair, and its knob's need counted on the condenser's."""
    adviser = at(0.2875, 100.0, ROWS[0]).sequencer._controller._adviser
    needs = dict.fromkeys(("pump", "inlet", "coolant"), Need(1.0, 0.0, 1.0, 0.0))
    needs["condenser"] = Need(313.15, -0.23, 0.2, 0.0, guess=0.1)
    monkeypatch.setattr(adviser._needs, "of", lambda *_: needs)
    monkeypatch.setattr(BathWatch, "under_way", False)
    adviser.restart()
    adviser._fresh, said = True, []
    for wait in (200, 400):
        adviser._t += wait
        adviser.advise(Situation(Aim(ROWS[0], 313.15, 163e3), KNOBS, {"inlet"}, steady=True))
        said.append((adviser.step.action, adviser.step.knob))
    assert said == [("wait", "inlet"), ("shift", "condenser")]
