"""Why a rig is not steady, on synthetic readings. Each remedy is applied, and must work."""

import json
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from daq.control.sequencer import Sequencer
from daq.pipeline import make_reducer
from daq.records import RawScan, Scan
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from daq.settling import watch
from daq.settling.causes import Loops, find_cause
from daq.settling.cost import error_in_h
from daq.settling.diagnosis import _invalid, diagnose
from daq.settling.rules import Rules, Trace
from daq.settling.trials import finish
from daq.steadiness import Steadiness
from tests.daq.at_rest import READINGS, STEP, WINDOW, noise, ripple, times


@cache
def rig_with(judge, **limits):
    table = {"window": f"{WINDOW} s", "judge": judge, "limits": limits or {"T_w_out": "0.05 K"}}
    return edit_rig(load_rig("kim-cho-4.0"), {("steadiness",): table})


@cache
def reducer():
    return make_reducer(load_rig("kim-cho-4.0"))


def scans(rig, t, steadiness=None, setpoints=None, **added):
    """The readings at rest, with these columns added to them."""
    steadiness = steadiness or Steadiness(rig, reducer())
    columns = {name: value + added.get(name, 0 * t) for name, value in READINGS.items()}
    for row, when in enumerate(t.tolist()):
        channels = {name: column.item(row) for name, column in columns.items()}
        raw = RawScan(
            row + 1, when, None, {}, {}, {name: each[row] for name, each in (setpoints or {}).items()}
        )
        yield Scan(raw, channels, {}, (), steadiness.update(when, channels, ()))


def logged(rig, t, sequencer=None, setpoints=None, **added):
    pipeline = SimpleNamespace(rig=rig, reducer=reducer(), steadiness=Steadiness(rig, reducer()))
    watcher = watch.SettlingWatch(sequencer or Sequencer(rig))
    taken = scans(rig, t, pipeline.steadiness, setpoints, **added)
    return [event for scan in taken for event in watcher.update(scan, pipeline)]


def diagnosed(rig, t, loops=None, setpoints=None, **added):
    rules, taken = Rules.of(rig, reducer()), list(scans(rig, t, **added))
    channels = {name: np.array([scan.channels[name] for scan in taken]) for name in READINGS}
    trace = Trace(t, {name: channels[name] for name in rules.limits}, channels, setpoints or {})
    return finish(diagnose(rules, find_cause(rules, trace, taken[-1].verdict, loops or Loops())))


def assert_each_remedy_works(rig, data, t, **added):
    assert data["remedies"]
    for remedy in data["remedies"]:
        changed = edit_rig(rig, {("steadiness", key): value for key, value in remedy["settings"].items()})
        assert all(scan.verdict.steady for scan in list(scans(changed, t, **added))[-WINDOW // STEP // 2 :])


def test_a_ripple_is_named_within_three_windows_and_the_mean_is_offered_once_it_has_been_tried():
    rig, t = rig_with("signal"), times(8)
    swing = ripple(t, 0.1, 90) + noise(t, 0.005)
    first, *later = logged(rig, t, T_w_out=swing)
    assert (first.kind, first.t) == ("steadiness", 3 * WINDOW)
    assert (first.data["cause"], first.data["channel"], first.data["lasting"]) == ("ripple", "T_w_out", True)
    assert (first.data["swing"], first.data["period"]) == approx((0.1, 90), rel=0.1)
    assert "T_w_out ripples by ±" in first.text and "period of 90 s, against a limit of 0.05 K" in first.text
    (wider,) = (each["settings"]["limits"] for each in first.data["remedies"] if "limits" in each["settings"])
    assert wider["T_w_out"] in ("0.3 K", "0.4 K")  # the swing is 0.2 K, and there is a margin
    assert f'T_w_out = "{wider["T_w_out"]}" under [steadiness.limits]' in first.text
    last = [first, *later][-1]
    assert len(later) <= 1 and 'judge = "mean" under [steadiness]' in last.text
    assert json.loads(json.dumps(last.data, allow_nan=False)) == last.data
    assert_each_remedy_works(rig, last.data, t, T_w_out=swing)


def test_a_slow_swing_is_first_given_as_a_least_period_and_later_exactly():
    t = times(7)
    first, second, *_ = logged(rig_with("signal"), t, T_w_out=ripple(t, 0.3, 180) + noise(t, 0.005))
    assert first.t == 3 * WINDOW and "or more" in first.text and not first.data["repeats"]
    assert first.data["period"] == approx(180, rel=0.2)
    assert second.data["repeats"] and second.data["period"] == approx(180, rel=0.03)


@pytest.mark.parametrize(("judge", "size"), [("signal", 0.1), ("mean", 1.0)])
def test_noise_is_named_with_a_limit_that_works(judge, size):
    rig, t = rig_with(judge), times(3)
    data = diagnosed(rig, t, T_w_out=noise(t, size)).data
    assert (data["cause"], data["lasting"], data["noise"]) == ("noise", True, approx(size, rel=0.25))
    assert_each_remedy_works(rig, data, t, T_w_out=noise(t, size))


def test_a_limit_is_not_widened_for_a_channel_that_may_need_only_time():
    t = times(3)
    rig = rig_with("mean", T_w_in="0.05 K", T_w_out="0.05 K")
    found = diagnosed(rig, t, T_w_in=ripple(t, 0.1, 190), T_w_out=noise(t, 1.0))
    assert list(found.data["remedies"][0]["settings"]["limits"]) == ["T_w_out"]
    assert "T_w_out would be steady with" in found.text


def test_noise_with_a_memory_is_not_called_a_ripple():
    t = times(6)
    for seed in range(2):
        smooth = np.convolve(noise(t, 0.2, seed), [0.5, 0.3, 0.2], "same")
        assert diagnosed(rig_with("signal"), t[::2], T_w_out=smooth[::2]).data["cause"] == "noise"


@pytest.mark.parametrize(("judge", "ringing"), [("signal", 0), ("signal", 250), ("mean", 250)])
def test_an_approach_gets_one_calm_line_and_no_advice(judge, ringing):
    t = times(7)
    approach = 8 * np.exp(-t / 170) * (np.cos(2 * np.pi * t / ringing) if ringing else 1)
    (event,) = logged(rig_with(judge), t, T_w_out=approach + noise(t, 0.005))
    assert event.t == 3 * WINDOW and event.text.startswith("Still settling: T_w_out ")
    assert (event.data["lasting"], event.data["remedies"]) == (False, [])


def test_a_ripple_that_is_too_large_is_named_even_during_an_approach():
    t = times(3)
    (event,) = logged(rig_with("signal"), t, T_w_out=8 * np.exp(-t / 120) + ripple(t, 0.1, 60))
    assert "But T_w_out also ripples by" in event.text and event.data["too_rough"] == ["T_w_out"]
    assert event.data["period"] == approx(60, rel=0.05)
    assert (event.data["steady_in"], event.data["remedies"]) == (None, [])


def test_a_rig_that_settles_in_time_gets_no_line():
    t = times(4)
    assert logged(rig_with("signal"), t, T_w_out=np.exp(-t / 40)) == []


def test_a_ramp_is_waited_for_and_then_given_a_limit():
    rig, t = rig_with("signal"), times(8)
    first, second = logged(rig, t, T_w_out=0.2 * t / WINDOW)
    assert (first.data["cause"], first.data["lasting"], second.data["lasting"]) == ("ramp", False, True)
    assert "rises at a steady rate of 0.2 K in each window" in second.text
    assert_each_remedy_works(rig, second.data, t, T_w_out=0.2 * t / WINDOW)


def test_a_drift_in_a_few_slow_rows_is_not_called_a_window_that_is_still_filling():
    t = np.arange(8) * WINDOW / 2
    assert "T_w_out is drifting" in diagnosed(rig_with("mean"), t, T_w_out=t / 100).text


def test_lost_readings_are_named_and_the_mean_gets_over_them():
    rig, t = rig_with("signal"), times(4)
    holes = np.where(t % 60 == 0, np.nan, 0.0)
    found = diagnosed(rig, t, T_w_out=holes)
    assert found.text.startswith("T_w_out is invalid in 9 of 97 scans")
    assert_each_remedy_works(rig, found.data, t, T_w_out=holes)


@pytest.mark.parametrize(("meter", "fluid"), [("m_r", "refrigerant"), ("m_w", "coolant")])
def test_a_stopped_pump_is_not_blamed_on_the_rig_file(meter, fluid):
    rules, t = Rules.of(rig_with("signal", h="2 %"), reducer()), times(3)
    channels = {name: np.full(len(t), value * (name != meter)) for name, value in READINGS.items()}
    (name,) = rules.limits
    text = _invalid(rules, Trace(t, {name: t * np.nan}, channels, {}), name)
    assert text.startswith(f"There is no {fluid} flow") and "rig file" not in text


def test_a_result_that_the_state_of_the_rig_makes_invalid_is_not_blamed_on_a_link():
    rules, t = Rules.of(rig_with("signal", h="2 %"), reducer()), times(3)
    uncooled = READINGS | {"T_w_out": READINGS["T_w_in"]}
    (name,) = rules.limits
    judged = {name: np.where(t > t[-5], np.nan, 2000.0)}
    text = _invalid(
        rules, Trace(t, judged, {key: t * 0 + value for key, value in uncooled.items()}, {}), name
    )
    assert "no cooling" in text and "No reading is missing" in text and "link" not in text


def test_scans_that_are_too_far_apart_get_a_longer_window():
    rig, t = rig_with("signal"), np.arange(0.0, 1400, 70)
    found = diagnosed(rig, t)
    assert "70 s apart" in found.text and found.data["remedies"][0]["settings"] == {"window": "500 s"}


@pytest.mark.parametrize(
    ("loops", "period", "cause"),
    [
        (Loops(["water"]), 100, "hunting"),
        (Loops(["water"]), 45, "ripple"),
        (Loops(), 100, "ripple"),
        (Loops(["water"], hunting=["water"]), 100, "hunting"),
        (Loops(["water"], hunting=["water"]), 45, "ripple"),
    ],
)
def test_a_loop_hunts_if_its_output_swings_in_step(loops, period, cause):
    t = times(3)
    setpoints = {"water": 300 + ripple(t, 1.0, period)}
    found = diagnosed(rig_with("signal"), t, loops, setpoints, T_w_out=ripple(t, 0.3, 100))
    assert found.data["cause"] == cause
    assert (
        ("The loop of water is hunting" in found.text) == (cause == "hunting") == (not found.data["remedies"])
    )


@pytest.mark.parametrize(("output", "cause"), [("water", "hunting"), ("pump", "ripple")])
def test_a_ripple_in_what_the_bath_supplies_is_blamed_on_no_other_loop(output, cause):
    t, rig, loops = times(3), rig_with("signal", T_w_in="0.05 K"), Loops([output], hunting=[output])
    found = diagnosed(rig, t, loops, {output: 300 + ripple(t, 1.0, 100)}, T_w_in=ripple(t, 0.3, 100))
    assert found.data["cause"] == cause


@pytest.mark.parametrize(
    ("loops", "moved", "cause"),
    [(Loops(["water"]), 3, "hunting"), (Loops(["water"], ["water"]), 0, "hunting"), (Loops(), 0, "wander")],
)
def test_a_slow_swing_that_grows_gets_no_limit(loops, moved, cause):
    t = times(12)[::2]
    swing = ripple(t, 1.0, 800) * t / t[-1]
    setpoints = dict.fromkeys(loops.automatic, 300 + moved * swing)
    data = diagnosed(rig_with("signal"), t, loops, setpoints, T_w_out=swing).data
    assert (data["cause"], data["remedies"]) == (cause, [])


def test_unstable_flow_gets_no_limit():
    t = times(3)
    found = diagnosed(rig_with("mean"), t, m_r=ripple(t, 0.2 * READINGS["m_r"], 30))
    assert found.text.startswith("The flow is unstable: it swings by ±2") and not found.data["remedies"]


def test_the_cost_of_a_limit_follows_from_the_balances():
    rig, t = rig_with("signal", q="2 %", T_sat="0.1 K", T_w_out="0.05 K", G="1 %"), times(1)
    rules = Rules.of(rig, reducer())
    trace = Trace(t, {}, {name: value + 0 * t for name, value in READINGS.items()})
    cost = {name: error_in_h(rules, trace, limit) for name, limit in rules.limits.items()}
    values = reducer().scan(READINGS)[0].values
    assert cost["q"] == 0.02 and cost["G"] is None
    assert cost["T_sat"] == approx(0.1 / (values["T_sat"] - values["T_wall"]), rel=0.01)
    in_Q = 0.05 / (READINGS["T_w_out"] - READINGS["T_w_in"])
    assert in_Q < cost["T_w_out"] < 3 * in_Q  # the annulus's share of the resistance magnifies it


def test_a_row_that_is_steady_but_off_target_gets_a_line():
    rig, limit = rig_with("signal"), "the pump is at its maximum, 60 Hz"
    sequencer = SimpleNamespace(
        target={"G": 900.0},
        readings={"G": 700.0},
        plan_active=True,
        pinned=lambda: [limit],
        status=lambda: replace(Sequencer(rig).status(), off_target=("G",)),
    )
    (event,) = logged(rig, times(3.5), sequencer)
    assert event.text == f"Steady, but off target: G is 700 kg/m2/s and should be 900 kg/m2/s; {limit}."
    assert (event.t, event.data["errors"]) == (3 * WINDOW, {"G": -200})


def test_a_failure_of_the_diagnosis_costs_one_warning_and_no_scan(monkeypatch):
    monkeypatch.setattr(watch, "find_cause", lambda *_: 1 / 0)
    t = times(6)
    (event,) = logged(rig_with("signal"), t, T_w_out=t / 100)
    assert event.kind == "warning" and "ZeroDivisionError" in event.text
