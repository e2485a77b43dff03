"""Judging the mean, on signals whose level is known. Each tolerance is 1."""

import math

import numpy as np
import pytest

from benchmarks import rough_corpus
from benchmarks.steadiness import dewline
from reduction.steadiness.mean_detector import MeanDetector
from reduction.steadiness.ripple import ripples_in

WINDOW = 120
T = np.arange(1200.0)


def noise(deviation=0.1, seed=0, count=None):
    return np.random.default_rng(seed).normal(0, deviation, count or len(T))


def sawtooth(size, period, t=T):
    phase = t / period % 1
    return size * (2 * np.minimum(phase / 0.2, (1 - phase) / 0.8) - 1)


def verdicts(t=T, window=WINDOW, longest=None, **columns):
    detector = MeanDetector(dict.fromkeys(columns, 1.0), window, longest)
    rows = zip(t.tolist(), *(column.tolist() for column in columns.values()), strict=True)
    return [detector.update(when, dict(zip(columns, row, strict=True))) for when, *row in rows]


def steady(*arguments, **columns):
    return np.array([verdict.steady for verdict in verdicts(*arguments, **columns)])


def test_a_quiet_channel_is_steady_after_one_window_and_needs_no_more():
    found = verdicts(T[:300], a=noise(0.03)[:300])
    assert [verdict.steady for verdict in found[119:121]] == [False, True]
    assert verdicts(a=noise())[-1].window == WINDOW


@pytest.mark.parametrize("period", [47, 90, 175])
def test_a_ripple_beyond_the_tolerance_is_averaged_over_whole_periods(period):
    values = sawtooth(3, period) + noise()
    found = verdicts(a=values)[700:]
    assert all(verdict.steady for verdict in found)
    for end in (0, 130, 499):
        periods = found[end].window / period
        assert periods == pytest.approx(round(periods), abs=0.06) and found[end].window >= WINDOW
        assert abs(values[700 + end - round(found[end].window) : 700 + end].mean()) < 0.15


def test_the_window_grows_with_the_noise_up_to_the_longest_and_then_it_says_so():
    windows = [
        np.median([v.window for v in verdicts(a=noise(size))[700:] if v.steady]) for size in (0.3, 2, 5)
    ]
    assert WINDOW == windows[0] < windows[1] < windows[2] <= 5 * WINDOW
    (waiting,) = verdicts(longest=2 * WINDOW, a=noise(5))[-1].waiting
    assert (waiting.reason, waiting.span > 1) == ("noisy", True)


@pytest.mark.parametrize("period", [90, 150, 200])
def test_a_drift_that_the_falling_side_of_a_ripple_cancels_is_never_steady(period):
    drift = 2.0 * T / WINDOW
    staircase = drift + sawtooth(0.8 * period / WINDOW, period) + noise()
    assert np.ptp((staircase - noise())[period // 5 + 1 : period]) < 0.01
    assert not steady(a=staircase)[3 * WINDOW :].any()


@pytest.mark.parametrize("ripple", [0, 2])
def test_the_end_of_a_slow_approach_does_not_pass(ripple):
    t = np.arange(2200.0)
    level = 60 * np.exp(-t / 250)
    found = steady(t, a=level + sawtooth(ripple, 130, t) + noise(count=len(t)))
    first = found.argmax()
    assert found[-1] and level[first - WINDOW] - level[first] <= 1


def test_a_step_ends_steadiness_within_two_slices_and_glitches_do_not():
    values = noise() + 3 * (T >= 900)
    values[[650, 720, 721]] = 40
    found = steady(a=values)
    assert found[600:900].all() and not found[910:1010].any() and found[1060:].all()


def test_lone_invalid_readings_are_ridden_out_but_a_lasting_loss_is_named():
    values = noise()
    values[::37] = values[900:] = math.nan
    found = verdicts(a=values)
    assert all(verdict.steady for verdict in found[600:900])
    assert {verdict.waiting[0].reason for verdict in found[915:]} == {"invalid"}


def test_every_channel_must_be_steady_over_the_window_that_the_noisiest_needs():
    found = verdicts(noisy=noise(4), stepped=noise(seed=1) + 10 * (T >= 700))
    first = next(n for n in range(710, len(T)) if found[n].steady)
    assert found[first].window > 2 * WINDOW and first - found[first].window >= 695


@pytest.mark.parametrize(("scale", "interval"), [(0.2, 0.2), (5, 5.0), (1, 0.1), (1, 8.0)])
def test_neither_the_size_of_the_window_nor_the_rate_matters(scale, interval):
    t = np.arange(0, 1000 * scale, interval)
    rippling = sawtooth(2, 100 * scale, t) + noise(count=len(t))
    assert steady(t, WINDOW * scale, a=rippling)[-1]
    assert not steady(t, WINDOW * scale, a=rippling + 2 * t / (WINDOW * scale))[len(t) // 3 :].any()


@pytest.mark.parametrize("wild", [math.inf, -1e300, 9.9e37])
def test_wild_values_and_times_raise_nothing_and_are_not_steady(wild):
    with np.errstate(all="raise", under="ignore"):
        assert not steady(a=np.where(T % 50 < 25, wild, 0.0)).any()
        assert not steady(np.where(T % 100, T, math.nan), a=noise()).any()


def test_a_ripples_size_and_period_are_found_under_an_approach_and_noise_has_none():
    t = T[:600]
    rippling = 300 + 3 * np.exp(-t / 100) + sawtooth(0.1, 97, t) + noise(0.02)[:600]
    rippling[::50] = math.nan
    quiet = {f"noise {n}": np.convolve(noise(1, n), np.exp(-np.arange(15) / 3))[20:620] for n in range(30)}
    found = ripples_in(t, {"T": rippling, "flat": np.full(600, 293.15), "step": 1.0 * (t > 300), **quiet})
    assert list(found) == ["T"]
    assert (found["T"].size, found["T"].period) == pytest.approx((0.1, 97), rel=0.12)


def test_a_sample_of_the_corpus_with_ripple_and_slugging():
    traces = rough_corpus.make_corpus(300, each=3)
    score = rough_corpus.score(traces, list(dewline(np.array([trace.measured for trace in traces]), "mean")))
    assert (score.misses, score.held > 0.99) == (0, True)
    assert score.false_accepts <= 1 / len(traces)  # the benchmark has the rate


@pytest.mark.parametrize("interval", [15.0, 20.0, 30.0, 60.0])
def test_among_a_few_samples_no_change_is_taken_for_a_glitch(interval):
    t = np.arange(0, 1800, interval)
    assert not steady(t, a=t / 10).any()
    for change in (30.0 * (t >= 1200), 30.0 * (t == 1200)):
        found = steady(t, a=change + noise(0.03, count=len(t)))
        mixed = [np.ptp(change[(t > end - WINDOW) & (t <= end)]) > 0 for end in t]  # what a point would cover
        assert found[t < 1200][-1] and not found[mixed].any()
