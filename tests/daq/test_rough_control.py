"""The loops on plants with dead time, ripple and noise: a short sample of `python -m benchmarks.plans`."""

import math

import numpy as np
import pytest

from benchmarks.bare_rig import BareRig
from benchmarks.plans import CASES, run_bare
from daq.control.baths import Bath, bath_model
from daq.control.latch import Latch
from daq.control.response import Response
from daq.plans.table import read_plan
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from simulators.plant.bath import Bath as TrueBath
from simulators.plant.roughness import Roughness, chance

RIG = load_rig("kim-cho-4.0")


@pytest.mark.parametrize(("name", "case", "row"), [("yan-lin", "rough", 3), ("yang-webb-plain", "other", 6)])
def test_an_untuned_rig_captures_a_point_whose_true_mean_is_on_target(name, case, row):
    rows = [read_plan(name)[row]]
    trial = run_bare(load_rig(name), rows, CASES[case], seed=7)
    assert (trial.tripped, trial.targets) == (False, rows)
    assert trial.worst <= 1 and trial.worst_h <= 0.015


def test_a_compressor_with_a_dead_band_takes_up_the_flow_before_it_trips():
    bare = BareRig(load_rig("koyama-co2"), roughness="rough")
    bare.sequencer.start_plan(read_plan("koyama-co2")[:1])
    bare.run(40)
    assert not bare.tripped


def held(true_lag, rough, size=1.0, seconds=2400):
    """A bath's loop alone, asked for 3 K more every 600 s. The rig file says that it lags by 120 s × size."""
    times = {
        ("control", "coolant", "lag"): 120,
        ("steadiness", "window"): 120,
        ("acquisition", "interval"): 1,
    }
    rig = edit_rig(RIG, {key: f"{size * time} s" for key, time in times.items()})
    loop, bath = (
        Bath(rig.control.coolant, rig, driven=True),
        TrueBath(300.0, true_lag, size, rough, chance(1, "")),
    )
    setting, rows = 300.0, []
    for n in range(seconds):
        reading = bath.advance(setting, size)
        loop.track(setting, reading, size)
        if n % 600 == 0 and n < 1800:
            loop.latch.release()
        wanted = 303.0 + 3 * min(n // 600, 2)
        setting = now if math.isfinite(now := loop.setting_for(wanted, 0.1, size)) else setting
        rows.append((reading - wanted, setting))
    return loop.response.model, *np.array(rows).T


@pytest.mark.parametrize(("lag", "size"), [(60.0, 1), (240.0, 1), (120.0, 0.2), (120.0, 5)])
def test_a_bath_learns_its_dead_time_and_arrives_sooner_than_it_would_by_itself(lag, size):
    model, errors, _ = held(lag, Roughness(dead_time=45.0, second_lag=15.0), size, seconds=1800)
    assert (model.dead_time + model.second_lag, model.lag) == pytest.approx((61 * size, lag * size), rel=0.12)
    by_itself = 60 + lag * math.log(3 / 0.15)
    assert np.abs(errors[1200 + round(0.85 * by_itself * min(1, 150 / lag)) :]).max() < 0.15


def test_a_bath_does_not_chase_its_ripple():
    _, errors, settings = held(120.0, Roughness(dead_time=45.0, ripple=0.1, ripple_period=150.0))
    assert abs(errors[-450:].mean()) < 0.1 and np.ptp(errors[-450:]) < 0.22
    assert np.ptp(settings[-450:]) < 0.2  # to cancel the ripple would take over 1 K


def test_a_loop_that_hunts_backs_off_until_it_settles():
    """Its readings come through a dead time that it does not know."""
    latch, past = Latch(quick=5.0, window=120.0), [0.0] * 20
    hunted = False
    for _ in range(3000):
        estimate = past[-1] + (1.0 - past[-20]) * 1.2
        past.append(min(max(latch.update(estimate, 0.02, 1.0), -5.0), 5.0))
        hunted |= latch.hunting
    assert hunted and latch.caution > 1
    assert past[-300:] == pytest.approx([1.0] * 300, abs=0.04)


@pytest.mark.parametrize(
    "reading", [lambda n: math.nan if n % 3 else 1e30, lambda n: 300.0, lambda n: (-1e6) ** (n % 2)]
)
def test_no_reading_breaks_the_fit(reading):
    response = Response(*bath_model(RIG.control.coolant), 0.01, 1.0)
    for n in range(600):
        response.track(300.0 + n // 100, reading(n), 1.0)
    assert all(map(math.isfinite, response.model)) and response.model.lag > 0
