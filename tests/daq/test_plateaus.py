"""A bath run: its plateaus, each probe's fit, and the record that the rig keeps."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from daq.errors import InputError
from daq.plateaus.fitting import Choices, fit_probes
from daq.plateaus.judging import Criteria, Judge
from daq.plateaus.probes import bath_probes, usual_reference
from daq.plateaus.readings import open_readings
from daq.plateaus.typed import TypedReference
from daq.plateaus.windows import Survey
from daq.rig import parse_rig
from daq.rig.editing import edit_rig
from reduction.reducer import formula_budget
from tests.daq import bath_runs
from tests.daq.bath_runs import JUNCTION_ERROR, LEVELS, PROBES, R0, ohms, readings, rig, volts


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def run(data, probes=PROBES, reference="T_ref", typed=(), held=None, on=None, fit=True, **choices):
        path = tmp_path_factory.mktemp("bath") / "run"
        if held:
            path = bath_runs.write_session(path.with_suffix(".sqlite"), *data, held)
        else:
            path = bath_runs.write_log(path.with_suffix(".csv"), *data)
        on = on or rig()
        criteria = Criteria.read(on, probes, reference)
        with closing(open_readings(path, on)) as source:
            survey = Survey(source, criteria.window)
            survey.catch_up()
            plateaus = Judge(survey, criteria, typed).plateaus()
        return (
            (plateaus, *fit_probes(on, survey, criteria, plateaus, Choices(**choices))) if fit else plateaus
        )

    return run


@pytest.fixture(scope="module")
def calibrated(run):
    return run(readings(), as_accuracy=True)


def test_one_run_finds_each_plateau_and_each_probes_curve(calibrated):
    plateaus, fits, new = calibrated
    assert [plateau.reference - 273.15 for plateau in plateaus] == pytest.approx(LEVELS, abs=0.003)
    for name, r0 in R0.items():
        assert new.channels[name].sensor["r0"] == pytest.approx(r0, abs=0.002)
        assert abs(new.channels[name].to_si(ohms(35, r0)) - 308.15) < fits[name].fit.own_uncertainty < 0.01
    assert fits["T_w_in"].correction == pytest.approx(-0.093, abs=0.003)  # 0.036 Ω at 50 °C


def test_a_thermocouple_is_fitted_from_its_recorded_junction(calibrated):
    _, fits, new = calibrated
    channel = new.channels["T_tc"]
    assert channel.junction == "T_block" and len(channel.calibration.table.junctions) == 5
    was = rig().channels["T_tc"].to_si(volts(50, 22), 295.15 + JUNCTION_ERROR)
    assert channel.to_si(volts(50, 22), 295.15 + JUNCTION_ERROR) == pytest.approx(323.15, abs=0.015)
    assert fits["T_tc"].correction == pytest.approx(323.15 - was, abs=0.03) and was > 323.6


def test_probes_calibrated_together_share_the_references_error(calibrated):
    new = calibrated[2]
    formulas = {"rise": "T_w_out - T_w_in", "mean": "(T_w_out + T_w_in) / 2"}
    new = edit_rig(
        new,
        {
            ("channels", name): {"unit": "K", "formula": formula, "difference": name == "rise"}
            for name, formula in formulas.items()
        },
    )
    own = math.hypot(*(new.arrangement.accuracies[name].absolute for name in ("T_w_in", "T_w_out")))

    def total(rig, name):
        parts = formula_budget(rig.arrangement, name, {"T_w_in": 300.0, "T_w_out": 305.0})
        return math.hypot(*(part.uncertainty for part in parts))

    assert own < 0.012 and total(new, "rise") == pytest.approx(own, rel=1e-3)
    assert total(new, "mean") == pytest.approx(math.hypot(own / 2, 0.02), rel=1e-3)
    apart = edit_rig(new, {("channels", "T_w_in", "calibration", "date"): "2020-01-01"})
    assert total(apart, "rise") == pytest.approx(math.hypot(own, 0.02, 0.02), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("T_w_in", ("T_w_in", "sensor", "r0", 100.0), "its sensor has changed"),
        ("T_w_in", ("T_w_in", "input", "channel", 110), "its input has changed"),
        ("T_tc", ("T_block", "sensor", "r0", 100.1), "its cold junction has changed"),
    ],
)
def test_a_record_that_no_longer_matches_is_not_the_calibration(calibrated, name, change, words):
    changes = {("channels", *change[:3]): change[3]}
    with pytest.raises(InputError, match=f"{name}.accuracy.*{words}"):
        edit_rig(calibrated[2], changes)
    kept = (
        edit_rig(calibrated[2], changes | {("channels", name, "accuracy"): "0.5 K"})
        .channels[name]
        .calibration
    )
    assert words in kept.lapsed and not calibrated[2].channels[name].calibration.lapsed


def test_a_session_reads_the_record_as_it_was_written(calibrated):
    stored = parse_rig(calibrated[2].text, "session", purpose="stored")
    assert (
        not stored.warnings
        and stored.channels["T_tc"].calibration == calibrated[2].channels["T_tc"].calibration
    )


def test_a_simulated_calibration_is_warned_of_on_a_real_rig(calibrated):
    text = calibrated[2].text.replace("calibration = {", "calibration = {simulated = true, ")
    (warning,) = parse_rig(text, "rig").warnings  # for all of its probes
    probes = [name for name, channel in calibrated[2].channels.items() if channel.calibration]
    assert len(probes) > 1 and f"of {', '.join(probes)} was made on the simulator" in warning
    assert not calibrated[2].warnings


def test_a_probe_that_is_out_or_invalid_is_pointed_out_and_not_fitted(run):
    data = readings(
        T_w_in=lambda t, bath: 20.8 + 0 * t,  # on the bench, and so near the bath at 20 °C
        T_w_out=lambda t, bath: np.where(t < 300, 23.0, bath),  # put in late
        T_r_in=lambda t, bath: bath * math.nan,
    )
    data[1]["T_pre_in"] = data[1]["T_ref"]
    plateaus, fits, new = run(data, (*PROBES, "T_pre_in", "T_r_out"))
    assert len(plateaus) == 4  # at the first, only half of the valid probes were in
    assert fits["T_w_in"].fit is None and fits["T_w_in"].remarks == ("out of the bath at plateau 2, 3, 4",)
    assert fits["T_r_in"].fit is None and "invalid" in fits["T_r_in"].remarks[0]
    assert fits["T_r_out"].remarks == ("the file has no column for it",)
    assert [name for name, each in new.channels.items() if each.calibration] == [
        "T_pre_in",
        "T_w_out",
        "T_tc",
    ]


@pytest.mark.parametrize("name", ["T_ref", "T_w_in"])
def test_nothing_is_taken_while_the_reference_or_a_probe_drifts(run, name):
    assert not run(readings(LEVELS[:2], **{name: lambda t, bath: bath + t * 0.05 / 120}), fit=False)


def test_noise_alone_does_not_keep_a_plateau_from_being_taken(run):
    assert len(run(readings(noise=0.05), fit=False)) == 5


def test_held_readings_are_left_out(run):
    t, columns = readings(LEVELS[:2])
    columns["T_w_in"][1::2] += 0.4  # a kelvin, if they were counted
    held = lambda row: ("T_w_in",) * (row % 2) + ("T_w_out",) * bool(row % 10)  # noqa: E731
    plateaus = run((t, columns), held=held, fit=False)
    assert plateaus[1].window["T_w_in"].raw == pytest.approx(ohms(20, R0["T_w_in"]), abs=0.002)
    assert plateaus[1].faults == {"T_w_out": "under 8 fresh readings in the window"}


def test_few_plateaus_give_a_wide_uncertainty_or_none(run, calibrated):
    data = readings()
    two, three = (run(data, ["T_w_in"], skipped=skip, as_accuracy=True) for skip in ((2, 3, 4), (2, 4)))
    assert two[1]["T_w_in"].uncertainty is None and "unknown" in two[1]["T_w_in"].remarks[0]
    assert "its accuracy stays" in two[1]["T_w_in"].remarks[-1]
    assert two[2].arrangement.accuracies["T_w_in"].absolute == 0.05
    assert "b" not in three[2].channels["T_w_in"].sensor and three[1]["T_w_in"].uncertainty > 0.02
    _, fits, new = run(data, ["T_w_in"], on=calibrated[2], skipped=(2, 3, 4))
    assert new is None and "takes its accuracy from its calibration" in fits["T_w_in"].remarks[0]


def test_coming_back_to_a_level_does_not_pass_for_a_test_of_the_curve(run):
    plateaus, fits, _ = run(readings((10, 50, 10, 50)), ["T_w_in"])
    assert len(plateaus) == 4 and fits["T_w_in"].fit.own_uncertainty is None


def test_a_coarse_reading_and_an_uneven_bath_are_in_the_uncertainty(run):
    t, columns = readings(noise=0.0, T_w_in=lambda t, bath: bath + 0.2 * np.exp(-((t % 300) / 40)))
    fine = run((t, columns), ["T_w_in"], uniformity="0.03 K")[1]["T_w_in"].fit.own_uncertainty
    columns["T_w_in"] = ohms(np.round((np.interp(columns["T_w_in"], ohms(t / 10), t / 10)), 1))
    assert fine == pytest.approx(0.03, abs=0.002)
    assert run((t, columns), ["T_w_in"])[1]["T_w_in"].fit.own_uncertainty >= 0.0499


def test_a_typed_reference_takes_its_plateaus_place_and_can_be_corrected(run):
    typed = [TypedReference(300 * n + 170, 300 * n + 290, 273.15 + t, PROBES) for n, t in enumerate(LEVELS)]
    wrong = replace(typed[1], start=450, value=400.0)
    back = replace(typed[4], value=None)
    plateaus, fits, new = run(readings(), reference=None, typed=[wrong, *typed, back], reference_name="SPRT")
    assert [round(each.reference, 2) for each in plateaus[:4]] == [283.15, 293.15, 303.15, 313.15]
    assert len(plateaus) == 5 and math.isnan(plateaus[4].reference)
    assert new.channels["T_w_in"].calibration.title.endswith("against SPRT")
    assert fits["T_w_in"].uncertainty is None  # nobody gave the reference's own


def test_a_value_typed_while_the_bath_still_creeps_is_in_the_uncertainty(run):
    data = readings(noise=0.0, T_w_in=lambda t, bath: bath + (t % 300 - 290) * 0.018 / 120)
    typed = [TypedReference(300 * n + 170, 300 * n + 290, 273.15 + t, PROBES) for n, t in enumerate(LEVELS)]
    _, fits, new = run(data, ["T_w_in"], None, typed)
    error = new.channels["T_w_in"].to_si(ohms(35, R0["T_w_in"])) - 308.15
    assert (error, fits["T_w_in"].fit.own_uncertainty) == pytest.approx((0.009, 0.009), abs=0.0005)


def test_a_gauge_transducer_behind_a_barometer_is_fitted_to_absolute_references(tmp_path):
    on = edit_rig(
        rig(),
        {
            ("room", "barometer"): "p_air",
            ("channels", "p_air"): {"unit": "kPa"},
            ("channels", "p_ref"): {"unit": "kPa", "accuracy": "0.1 %"},
            ("channels", "p_in", "sensor"): None,
            ("instruments", "meter"): {"driver": "modbus", "address": "<none>", "byte_order": "ABCD"},
            ("channels", "p_in", "instrument"): "meter",
            ("channels", "p_in", "input"): {"register": 40001, "type": "float32", "unit": "psig"},
        },
    )
    levels = np.repeat([200.0, 600, 1000, 1400], 50)
    table = np.column_stack([np.arange(200), levels, 0 * levels + 95, (levels - 95) * 1.01 / 6.894757])
    header = "t [s],p_ref [kPa],p_air [kPa],p_in [psig]"
    np.savetxt(path := tmp_path / "tester.csv", table, "%.8g", ",", header=header, comments="")
    criteria = Criteria.read(on, ["p_in"], usual_reference(on, on.channels["p_in"]))
    survey = Survey(open_readings(path, on), criteria.window)
    survey.catch_up()
    fits, new = fit_probes(on, survey, criteria, Judge(survey, criteria).plateaus(), Choices())
    channel = new.channels["p_in"]
    assert channel.to_si(700 * 1.01 / 6.894757) == pytest.approx(700e3 + 101_325, abs=1)
    assert channel.after_curve.follows_barometer and channel.calibration.table.reference_accuracy == "0.1 %"
    assert fits["p_in"].correction == pytest.approx(-13_050, abs=1)


def test_the_usual_probes_leave_out_the_room_and_the_cold_junction():
    assert not {"T_amb", "T_block"} & set(bath_probes(rig())) and "T_tc" in bath_probes(rig())
    assert usual_reference(rig(), rig().channels["T_w_in"]) == "T_ref"
    with pytest.raises(InputError, match="same kind"):
        Criteria.read(rig(), ["T_w_in"], "p_in")
