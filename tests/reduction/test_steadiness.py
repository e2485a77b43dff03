import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.steadiness import dewline
from benchmarks.steady_corpus import make_corpus, score
from reduction.errors import ReductionError
from reduction.steadiness.detector import Detector

TOLERANCE, WINDOW = 0.1, 120.0
T = np.arange(600.0)


def noise(count, sigma=0.01, seed=0):
    return np.random.default_rng(seed).normal(40, sigma, count)


def verdicts(t, values, window=WINDOW):
    detector = Detector({"T": TOLERANCE}, window)
    return [detector.update(when, {"T": value}) for when, value in zip(t, values, strict=True)]


def steady(t, values, window=WINDOW):
    return np.array([verdict.steady for verdict in verdicts(t, values, window)])


def test_meets_its_targets_on_a_corpus_that_it_was_not_tuned_on():
    traces = make_corpus(seed=2024)
    result = score(traces, list(dewline(np.array([trace.measured for trace in traces]))))
    assert result.false_accepts <= 0.005
    assert result.misses == 0
    assert result.median_delay <= 0.1
    assert result.held >= 0.995


@pytest.mark.parametrize("interval", [0.1, 1.0, 7.0])
def test_a_level_signal_is_steady_after_one_window_and_stays_so(interval):
    t = np.arange(0, 400, interval)
    found = steady(t, noise(len(t)))
    assert not found[t < WINDOW].any()
    assert found[t >= WINDOW + 1].all()


@pytest.mark.parametrize(("tolerances", "expected"), [(0.8, True), (1.1, False)])
def test_the_tolerance_is_the_drift_over_one_window(tolerances, expected):
    last = verdicts(T, tolerances * TOLERANCE * T / WINDOW)[-1]
    assert last.steady is expected
    if not expected:
        assert last.waiting[0].reason == "drifting"
        assert last.waiting[0].span == pytest.approx(0.11, rel=0.03)


@pytest.mark.parametrize("period", [2, 3, 4, 5, 7, 10, 20, 60, 200])
@pytest.mark.parametrize("amplitude", [0.1, 0.2, 5.0])
def test_an_oscillation_is_never_steady_however_quick(period, amplitude):
    values = noise(len(T)) + amplitude * np.cos(2 * np.pi * T / period)
    assert not steady(T, values).any()


@pytest.mark.parametrize("period", [0.5, 0.9, 2.0])
def test_an_oscillation_within_a_slice_is_seen(period):
    t = np.arange(0, 200, 0.1)
    assert not steady(t, 0.12 * np.sin(2 * np.pi * t / period)).any()


@pytest.mark.parametrize("size", [0.15, -0.5, 1e3, 9.9e37])
def test_glitches_of_one_or_two_samples_are_shrugged_off(size):
    values = noise(len(T))
    values[[50, 200, 300, 301, 450]] += size
    assert steady(T, values)[120:].all()


def test_frequent_spikes_are_not_glitches():
    values = noise(len(T))
    values[::5] += 1
    assert verdicts(T, values)[-1].waiting[0].reason == "spiking"


@pytest.mark.parametrize("interval", [0.1, 1.0])
@pytest.mark.parametrize("size", [0.16, -0.3, 20.0])
def test_a_step_ends_steadiness_at_its_third_sample_until_it_has_left_the_window(interval, size):
    t = np.arange(0, 450, interval)
    first = int(np.searchsorted(t, 200))
    found = steady(t, noise(len(t)) + size * (t >= 200))
    assert found[first - 1]
    assert not found[first + 2 : np.searchsorted(t, 200 + WINDOW - 1)].any()
    assert found[t >= 200 + WINDOW + 6].all()


@pytest.mark.parametrize("size", [0.3, 1.0, -20.0])
def test_a_step_is_not_called_an_oscillation(size):
    found = verdicts(T, noise(len(T)) + size * (T >= 200))[202:300]
    assert {verdict.waiting[0].reason for verdict in found} == {"jumped", "moving", "drifting"}


@pytest.mark.parametrize("period", [2, 10, 20])
def test_an_oscillation_is_called_one(period):
    found = verdicts(T, noise(len(T)) + 0.5 * np.cos(2 * np.pi * T / period))[120:]
    assert {verdict.waiting[0].reason for verdict in found} == {"oscillating"}


def test_an_oscillation_that_sets_in_is_named_within_one_period():
    found = verdicts(T, noise(len(T)) + 2 * np.sin(2 * np.pi * T / 20) * (T >= 200))[220:]
    assert {verdict.waiting[0].reason for verdict in found} == {"oscillating"}


def test_steadiness_does_not_begin_on_the_first_samples_of_a_step():
    assert not steady(T, noise(len(T)) + (T >= 120))[:239].any()


def test_a_drift_at_the_tolerance_does_not_flicker():
    t = np.arange(3000.0)
    found = steady(t, noise(len(t)) + 0.97 * TOLERANCE * t / WINDOW)
    assert np.count_nonzero(np.diff(found)) == 1


@pytest.mark.parametrize("kind", ["jitter", "random", "bursts", "slower"])
def test_uneven_sampling_neither_hides_drift_nor_breaks_a_plateau(kind):
    rng = np.random.default_rng(1)
    t = np.cumsum(
        {
            "jitter": rng.uniform(0.2, 5, 400),
            "random": rng.exponential(1.5, 600),
            "bursts": np.tile([0.0, 0.05, 0.05, 0.05, 12], 80),
            "slower": np.repeat([0.5, 10.0], [400, 80]),
        }[kind]
    )
    assert steady(t, noise(len(t)))[t > t[0] + WINDOW + 13].all()
    assert not steady(t, noise(len(t)) + 1.6 * TOLERANCE * t / WINDOW).any()


def test_a_window_of_four_samples_works():
    t = np.arange(0, 1000, 10.0)
    found = steady(t, noise(len(t)) + (t >= 500), window=30)
    assert found[5:50].all()
    assert not found[51:54].any()
    assert found[57:].all()
    assert not steady(t, 0.16 * t / 30, window=30)[6:].any()


def test_a_window_shorter_than_two_intervals_says_so():
    last = verdicts(T * 100, noise(len(T)))[-1]
    assert (last.waiting[0].reason, last.steady_in) == ("too few samples in the window", None)


@pytest.mark.parametrize("pause", [25, 119, 5000, -50])
def test_a_gap_or_a_step_back_in_time_starts_the_window_again(pause):
    found = verdicts(T + pause * (T >= 300), noise(len(T)))
    assert [found[i].steady for i in (299, 300, 419, 420)] == [True, False, False, True]
    assert found[310].waiting[0].reason == ("gap in the data" if pause > 0 else "filling the window")


@pytest.mark.parametrize("bad", [{"b": math.nan}, {"b": math.inf}, {}])
def test_an_invalid_channel_is_unsteady_for_a_window_and_spoils_no_other(bad):
    detector = Detector({"a": 1, "b": 1}, 10)
    found = [detector.update(t, {"a": 5, **(bad if t == 20 else {"b": 7})}) for t in range(40)]
    assert found[20].channels == {"a": True, "b": False}
    assert (found[20].waiting[0].reason, found[20].steady_in) == ("invalid", None)
    assert [t for t, verdict in enumerate(found) if verdict.steady] == [*range(10, 20), *range(31, 40)]


def test_the_worst_channel_comes_first():
    detector = Detector({"calm": 1, "slow": 1, "fast": 10}, 10)
    for t in range(30):
        verdict = detector.update(t, {"calm": 0, "slow": 0.2 * t, "fast": 5 * t})
    assert [waiting.name for waiting in verdict.waiting] == ["fast", "slow"]
    detector.reset()
    assert not detector.update(30, {"calm": 0, "slow": 0, "fast": 0}).channels["calm"]


@pytest.mark.parametrize("tau", [40, 100, 300])
def test_the_forecast_follows_a_first_order_approach(tau):
    t = np.arange(2000.0)
    due = WINDOW + tau * math.log(8 * (1 - math.exp(-WINDOW / tau)) / TOLERANCE)
    found = verdicts(t, noise(len(t), 0.005) + 8 * np.exp(-t / tau))
    for share in (0.25, 0.5, 0.75):
        now = int(share * due)
        assert now + found[now].steady_in == pytest.approx(due, rel=0.15)
    assert found[-1].steady_in == 0


def test_the_forecast_counts_down_after_a_clean_step_and_while_the_window_fills():
    found = verdicts(T, noise(len(T)) + (T >= 200))
    assert found[30].steady_in == pytest.approx(90, abs=1)
    assert found[290].steady_in == pytest.approx(30, abs=4)


def test_a_ramp_has_no_forecast():
    assert {verdict.steady_in for verdict in verdicts(T, noise(len(T)) + 0.01 * T)[60:]} == {None}


def test_memory_does_not_grow_with_the_rate():
    detector = Detector({"T": TOLERANCE}, WINDOW)
    tracemalloc.start()
    for i in range(3000):
        detector.update(i / 1000, {"T": 1.0})
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 50_000


@pytest.mark.parametrize(("tolerance", "window"), [(0, 1), (-1, 1), (math.nan, 1), (1, 0), (1, math.inf)])
def test_impossible_settings_are_refused(tolerance, window):
    with pytest.raises(ReductionError, match="above zero"):
        Detector({"T": tolerance}, window)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 0.01, 1, 1, 1, 1, 30, -5]), st.floats()), max_size=60))
def test_no_input_crashes_it_or_is_steady_when_invalid(scans):
    detector, t = Detector({"T": TOLERANCE}, 8), 0.0
    for interval, value in scans:
        t += interval
        verdict = detector.update(t, {"T": value})
        assert verdict.steady == (not verdict.waiting)
        assert math.isfinite(value) or not verdict.steady
