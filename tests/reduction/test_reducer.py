import math
from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from benchmarks import propssi_script
from reduction.errors import ReductionError
from reduction.heat_sources import EnergyMeter, VoltsAndAmps
from reduction.inputs import Accuracy
from reduction.properties.specs import CoolantSpec, FluidSpec
from reduction.results import FLAGS, MAIN, QUANTITIES
from tests.reduction.cases import RIGS, arrangement, expected, readings, reducer, row

KIM = "kim-cho-4.0"
TOLERANCES = {
    **{key: {"abs": 0.001} for key in ("x_in", "x_out", "x")},
    **{key: {"rel": 0.002} for key in ("G", "q", "h")},
    **{key: {"rel": 0.05} for key in ("U_x", "U_h")},
    "T_sat": {"abs": 0.01},
    "dpdz_friction": {"rel": 0.005},
}


def values(reducer, readings):
    return reducer.scan(readings)[0].values


@pytest.mark.parametrize("rig", RIGS)
def test_each_bundled_rig_matches_an_independent_reduction(rig):
    sections = reducer(rig).arrays(readings(rig))
    for case in expected(rig):
        result = sections[case["section"] - 1].row(case["row"] - 1)
        assert not result.reasons
        assert set(MAIN) <= set(result.values) <= set(QUANTITIES)
        for key, tolerance in TOLERANCES.items():
            assert result.values[key] == pytest.approx(case[key], **tolerance), (case["row"], key)
    assert {flag for section in sections for flag in section.flags} <= set(FLAGS)


def test_every_value_and_limit_matches_a_plain_propssi_script():
    found = values(reducer(KIM), row(KIM, 2))
    for key, value in propssi_script.reduce_with_uncertainty(row(KIM, 2)).items():
        assert found[key] == pytest.approx(value, rel=1e-3 if key.startswith("U_") else 1e-6), key


@pytest.mark.parametrize("rig", [KIM, "koyama-co2"])
def test_a_row_gives_the_same_alone_as_among_thousands_good_and_bad(rig):
    rng = np.random.default_rng(0)
    batch = {name: np.resize(v, 3000) * rng.normal(1, 5e-4, 3000) for name, v in readings(rig).items()}
    batch["p_in"][::7], batch["m_r"][::11] = math.nan, 0.0
    together = reducer(rig).arrays(batch)[-1]
    for i in (0, 1, 11, 14, 999, 1000, 2999):
        alone = reducer(rig).scan({name: column[i] for name, column in batch.items()})[-1]
        assert together.row(i).values == pytest.approx(alone.values, rel=0, abs=0, nan_ok=True)
        assert (together.row(i).reasons, together.row(i).flags) == (alone.reasons, alone.flags)


def test_the_room_is_asked_for_only_where_heat_is_lost_to_it():
    assert "T_amb" not in reducer(KIM).channels
    assert "T_amb" in reducer("koyama-co2").channels


def test_arrays_take_no_rows_and_single_numbers():
    assert reducer(KIM).arrays({name: [] for name in row(KIM)})[0].values["h"].shape == (0,)
    found = reducer(KIM).arrays(row(KIM) | {"Q_pre": [500, 600]})[0].values
    assert found["x"][1] > found["x"][0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dp": [1.0]}, "dp has 1 rows"),
        ({"dp": ["high"] * 6}, "numbers"),
        ({"dp": np.ones((6, 2))}, "dimens"),
    ],
)
def test_ill_shaped_arrays_are_refused(change, words):
    with pytest.raises(ReductionError, match=words):
        reducer(KIM).arrays(readings(KIM) | change)


@pytest.mark.parametrize(
    ("source", "extra"),
    [
        (VoltsAndAmps("V", "I", 0.9), {"V": 100.0, "I": 506.13 / 90}),
        (EnergyMeter("turn", 21.6 * 3600), {"turn": 21.6 * 3600 / 506.13}),
    ],
)
def test_power_may_come_from_volts_and_amps_or_a_timed_meter(source, extra):
    changed = reducer(KIM, inlet=replace(arrangement(KIM).inlet, source=source))
    assert values(changed, row(KIM) | extra)["x_in"] == pytest.approx(0.535383, abs=1e-5)
    assert next(iter(extra)) in changed.warnings[0]  # it has no accuracy


def test_a_loss_to_the_room_lowers_the_inlet_quality():
    lossy = reducer(KIM, inlet=replace(arrangement(KIM).inlet, heat_loss=0.5), ambient=293.15)
    T_sat, i_l, i_v = (PropsSI(o, "P", 1713.12e3, "Q", x, "R22") for o, x in (("T", 0), ("H", 0), ("H", 1)))
    fall = 0.5 * (T_sat - 293.15) / 4.415e-3 / (i_v - i_l)
    assert values(lossy, row(KIM))["x_in"] == pytest.approx(0.535383 - fall, abs=1e-5)


@pytest.mark.parametrize("barometer", [99e3, "p_atm"])
def test_gauge_pressures_gain_the_barometer_and_its_accuracy(barometer):
    accuracies = {**arrangement(KIM).accuracies, "barometer": Accuracy(1.5e3), "p_atm": Accuracy(1.5e3)}
    gauged = reducer(KIM, gauge=frozenset({"p_in", "p_pre_in"}), barometer=barometer, accuracies=accuracies)
    found = values(gauged, row(KIM, p_in=1614.12e3, p_pre_in=1644.12e3, p_atm=99e3))
    assert found["h"] == pytest.approx(2085.32, rel=1e-5)
    assert found["U_p"] == pytest.approx(math.hypot(2e3, 1.5e3, 100), rel=1e-4)


def test_a_gauge_pressure_needs_a_barometer():
    with pytest.raises(ReductionError, match="barometer"):
        reducer(KIM, gauge=frozenset({"p_in"}))


def test_glycol_carries_its_own_heat():
    read = row(KIM)
    i_in, i_out = (PropsSI("H", "T", read[T], "P", 2e5, "INCOMP::MEG[0.3]") for T in ("T_w_in", "T_w_out"))
    found = values(reducer(KIM, coolant=CoolantSpec("ethylene-glycol", 0.3)), read)
    assert found["Q"] == pytest.approx(read["m_w"] * (i_out - i_in), rel=1e-6)


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        (FluidSpec("R407C"), "R407C"),
        (FluidSpec("R407C.mix"), "R407C.mix"),
        (FluidSpec("mine", (("R32", 0.23), ("R125", 0.25), ("R134a", 0.52)), "mass"), "R407C.mix"),
    ],
)
def test_a_blend_glides_and_is_subcooled_from_its_bubble_point(spec, name):
    p, read = 1.9e6, row(KIM, p_in=1.9e6, p_pre_in=1.9e6, dp=0.0)
    blend = reducer(KIM, fluid=spec)
    found = values(blend, read)
    quality = np.linspace(0, 1, 41)
    T, i = (PropsSI(output, "P", p, "Q", quality, name) for output in "TH")
    i_in = PropsSI("H", "P", p, "T|liquid", read["T_pre_in"], name) + read["Q_pre"] / read["m_r"]
    ends = [i_in, i_in - found["Q"] / read["m_r"]]
    assert found["subcooling"] == pytest.approx(T[0] - read["T_pre_in"], abs=1e-3)
    assert found["x_in"] == pytest.approx((i_in - i[0]) / (i[-1] - i[0]), abs=1e-4)
    assert found["T_sat"] == pytest.approx(np.interp(ends, i, T).mean(), abs=2e-3)
    assert found["U_h"] > 0
    assert blend.scan(read | {"Q_pre": math.nan})[0].reasons["T_sat"] == "Q_pre is invalid"


def test_a_near_azeotrope_keeps_its_saturation_temperature_without_a_quality():
    found = values(
        reducer(KIM, fluid=FluidSpec("R410A")), row(KIM, p_in=2.7e6, p_pre_in=2.7e6, Q_pre=math.nan)
    )
    assert found["T_sat"] == pytest.approx(PropsSI("T", "P", 2.7e6, "Q", 0.5, "R410A"), abs=0.01)


def test_a_pump_may_deliver_above_the_critical_pressure():
    (result,) = reducer(KIM).scan(row(KIM, p_pre_in=5.5e6))
    rise = np.diff(PropsSI("H", "P", [1743.12e3, 5.5e6], "T", row(KIM)["T_pre_in"], "R22")).item()
    assert result.values["x_in"] == pytest.approx(0.535383 + rise / 161.2e3, abs=1e-4)
    assert list(result.reasons) == ["subcooling"]


def test_an_error_in_a_shared_thermometer_cancels_over_the_two_jackets_that_share_it():
    first, second = arrangement("koyama-co2").sections
    first = replace(first, source=replace(first.coolant, inlet_temperature="T_w_out_2"))
    shared = reducer("koyama-co2", sections=(first, second))
    midway, after = (
        {part.name: part.uncertainty for part in shared.budget(row("koyama-co2"), "x_out", n)} for n in (1, 2)
    )
    assert after.get("T_w_out_2", 0.0) < 0.01 * midway["T_w_out_2"]


def test_a_section_without_a_transducer_has_h_and_no_friction():
    (section,) = arrangement(KIM).sections
    (result,) = reducer(KIM, sections=(replace(section, pressure_drop=None),)).scan(row(KIM))
    assert result.values["h"] == pytest.approx(propssi_script.reduce_values(row(KIM, dp=0.0))["h"], rel=1e-6)
    assert "no pressure-drop channel" in result.reasons["dpdz_friction"]
