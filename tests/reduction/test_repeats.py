import math

import numpy as np
import pytest

from reduction.analysis.repeats import SENSITIVITIES, Bias, Estimate, Repeat, judge
from reduction.correlations import FRICTION, HEAT_TRANSFER, Flow
from reduction.properties import Fluid
from reduction.properties.specs import FluidSpec
from reduction.tubes import RoundTube


def repeat(h, *, scatter=0.005, bias=None, G=300.0, **marks):
    biases = {"T_w_out": bias or Bias(300.0, "one sensor")}
    return Repeat({1: {"h": Estimate(h, scatter * h, biases), "G": Estimate(G, 0.0)}}, **marks)


def test_a_shared_bias_does_not_hide_a_change_but_scatter_does():
    assert not judge([repeat(3000), repeat(3120)]).agree  # 4 %, where U_h is 10 %
    assert judge([repeat(3000), repeat(3030)]).agree
    assert judge([repeat(3000, scatter=0.03), repeat(3120, scatter=0.03)]).agree


def test_the_allowance_is_the_root_sum_of_squares_at_99_percent():
    (difference,) = judge([repeat(3000), repeat(3000)]).differences
    assert difference.allowed == pytest.approx(2.576 / 1.96 * math.sqrt(2 * 15**2 + 2 * 30**2), rel=1e-3)


def test_another_calibration_is_allowed_its_whole_accuracy_and_another_zero_only_its_size():
    assert judge([repeat(3000), repeat(3400, bias=Bias(300.0, "calibrated again"))]).agree
    assert judge([repeat(3000), repeat(3150, bias=Bias(300.0, "one sensor", offset=0.5))]).agree
    assert not judge([repeat(3000), repeat(3400, bias=Bias(300.0, "one sensor", offset=0.5))]).agree
    assert not judge([repeat(3000), repeat(4500, bias=Bias(300.0, "one sensor", offset=5.0))]).agree


def test_what_separates_the_conditions_is_taken_out():
    assert judge([repeat(3000), repeat(3000 * 1.06**0.8, G=318.0)]).agree
    assert not judge([repeat(3000), repeat(3000 / 1.06**0.8, G=318.0)]).agree


def test_many_honest_repeats_of_many_sections_seldom_disagree():
    draws = np.random.default_rng(1).normal(3000, 3000 * 0.05 / 1.96, (150, 5, 3)).tolist()
    groups = [
        [Repeat({n: {"h": Estimate(h, 150.0)} for n, h in enumerate(point)}) for point in group]
        for group in draws
    ]
    assert sum(not judge(group).agree for group in groups) <= 4


@pytest.mark.parametrize(
    ("repeats", "odd", "told", "settled"),
    [
        ([repeat(3000), repeat(2400)], {0, 1}, False, False),
        ([repeat(3000), repeat(2400, suspect=True)], {1}, True, False),
        ([repeat(2400), repeat(3000), repeat(3000)], {0}, True, False),
        ([repeat(3000), repeat(3000), repeat(2400), repeat(2400)], {0, 1, 2, 3}, False, False),
        ([repeat(3000), repeat(2400), repeat(3000, deciding=True)], {1}, True, True),
        ([repeat(3000), repeat(2400), repeat(2700, deciding=True)], {0, 1, 2}, False, False),
        ([repeat(3000), repeat(3000, deciding=True), repeat(2400)], {2}, True, False),
        ([*[repeat(3000)] * 3, repeat(2400), repeat(2400, deciding=True)], {3, 4}, True, False),
        (
            [repeat(3000), repeat(2400, suspect=True), repeat(2400, suspect=True, deciding=True)],
            {1, 2},
            True,
            False,
        ),
    ],
)
def test_the_odd_repeat_is_named_and_only_a_sound_deciding_one_outvotes_it(repeats, odd, told, settled):
    judgement = judge(repeats)
    assert (judgement.odd, judgement.told, judgement.settled) == (odd, told, settled)


@pytest.mark.parametrize("key", ["h", "dpdz_friction"])
def test_the_sensitivities_span_those_of_the_usual_correlations(key):
    fluid, tube = Fluid(FluidSpec("R134a")), RoundTube(0.008, 0.001, 390.0)
    usual = {"h": ("shah", "cavallini-2006"), "dpdz_friction": ("friedel", "muller-steinhagen-heck")}
    for name in usual[key]:
        correlation = (HEAT_TRANSFER if key == "h" else FRICTION)[name]

        def predict(at, correlation=correlation):
            return correlation.predict(Flow(at["G"], at["x"], at["q"], fluid.saturation(at["p"]), tube))

        for at in ({"G": G, "x": x, "q": 1e4, "p": 1e6} for G in (150.0, 600.0) for x in (0.15, 0.5, 0.88)):
            for moved in at:
                own = [each for each in SENSITIVITIES[key] if each.key == moved]
                steps = [each.step(at[moved], 1.01 * at[moved]) for each in own]
                expected = sum(each.exponent * step for each, step in zip(own, steps, strict=True))
                doubt = math.hypot(*(each.doubt * step for each, step in zip(own, steps, strict=True)))
                found = math.log(predict(at | {moved: 1.01 * at[moved]}) / predict(at))
                assert abs(found - expected) <= doubt + 1e-9, (name, at, moved)
