"""When an interlock warns, waits and trips; what the power meter shows; what a rig leaves unguarded."""

import math
from dataclasses import replace

import pytest

from daq.rig import bundled_rigs, load_rig
from daq.rig.editing import edit_rig
from daq.safety.alarms import Alarm, Alarms
from daq.safety.audit import unguarded
from daq.safety.interlocks import Interlocks
from daq.safety.power_meter import PowerMeter
from tests.safety.scans import BY_HAND, NO_METER, RIG, edited, scan

PRESSURE, FLOW = "over-pressure", "heat without flow"  # 2.3 and 2.6 MPa; 1.2 and 0.8 g/s while heating


def judge(interlocks, t, heating=True, offsets=None, lost=None, **channels):
    """What was found, as words such as "trips over-pressure"."""
    found = interlocks.check(scan(t, **channels), heating, offsets or {}, lost or {})
    return {f"{kind} {name}" for kind, names in vars(found).items() for name in names}


@pytest.mark.parametrize(
    ("how", "found"),
    [
        ({}, set()),
        ({"p_in": 2.28e6}, set()),
        ({"p_in": 2.4e6}, {f"warnings {PRESSURE}"}),
        ({"p_in": 2.7e6, "heating": False}, {f"warnings {PRESSURE}", f"trips {PRESSURE}"}),
        ({"m_r": 1.0e-3}, {f"warnings {FLOW}"}),
        ({"m_r": 0.5e-3}, {f"warnings {FLOW}", f"trips {FLOW}"}),
        ({"m_r": 1.0e-3, "heating": False}, set()),
        ({"m_r": 0.5e-3, "heating": False}, {f"inhibits {FLOW}"}),
        ({"m_r": math.nan, "heating": False}, {f"inhibits {FLOW}"}),
        ({"x_eq_in": 1.2}, {"warnings dry-out", "trips dry-out"}),
        ({"p_in": 2.2e6, "offsets": {"p_in": -0.5e6}}, {f"warnings {PRESSURE}", f"trips {PRESSURE}"}),
        ({"p_in": 2.7e6, "offsets": {"p_in": 0.5e6}}, {f"warnings {PRESSURE}", f"trips {PRESSURE}"}),
        ({"m_r": 2e-3, "offsets": {"m_r": 1.5e-3}}, {f"warnings {FLOW}", f"trips {FLOW}"}),
        ({"lost": {"heater": "silent"}}, {"blind control of heater"}),
        ({"lost": {"heater": "silent"}, "heating": False}, {"inhibits control of heater"}),
    ],
)
def test_one_scan(how, found):
    assert judge(Interlocks(RIG), 0, **how) == found


@pytest.mark.parametrize(
    ("channel", "values"), [("p_in", (2.4e6, 2.28e6, 2.2e6)), ("m_r", (1e-3, 1.25e-3, 1.3e-3))]
)
def test_a_warning_clears_only_beyond_its_hysteresis(channel, values):
    interlocks = Interlocks(RIG)
    assert [bool(judge(interlocks, t, **{channel: value})) for t, value in enumerate(values)] == [
        True,
        True,
        False,
    ]


def test_a_warning_outlasts_the_heat_for_as_long_as_its_cause():
    interlocks = Interlocks(RIG)
    judge(interlocks, 0, m_r=1e-3)
    assert judge(interlocks, 1, heating=False, m_r=1e-3) == {f"warnings {FLOW}"}
    assert judge(interlocks, 2, heating=False) == set()


def test_an_invalid_input_trips_when_it_has_been_so_for_the_whole_grace():
    interlocks, nan = Interlocks(RIG), math.nan
    readings = {10: nan, 12: nan, 13: 1.7e6, 14: nan, 16.9: nan, 16.9999: nan}
    trips = [f"trips {PRESSURE}" in judge(interlocks, t, p_in=p) for t, p in readings.items()]
    assert trips == [False] * 5 + [True]
    assert interlocks.check(scan(18, p_in=nan), True, {}, {}).trips == {PRESSURE: "p_in is invalid: open"}


def test_an_excess_is_reported_by_an_interlock_with_no_warning_level():
    rig = edited({("interlocks",): [{"name": "one", "watch": "p_in", "trip_above": "2 MPa"}]})
    assert judge(Interlocks(rig), 0, p_in=2.1e6) == {"warnings one", "trips one"}


@pytest.mark.parametrize("level", ["trip_above", "trip_below"])
@pytest.mark.parametrize(("adjusted", "unadjusted"), [(0.4, 0.6), (0.6, 0.4)])
def test_a_result_trips_with_or_without_its_offsets(level, adjusted, unadjusted):
    interlocks = Interlocks(edited({("interlocks",): [{"name": "one", "watch": "x_eq_in", level: 0.5}]}))
    seen = replace(scan(0, x_eq_in=adjusted), unadjusted={"x_eq_in": unadjusted})
    assert list(interlocks.check(seen, True, {}, {}).trips) == ["one"]


def test_an_interlock_with_no_trip_level_only_warns_of_an_invalid_input():
    interlocks = Interlocks(edited({("interlocks", 0, "trip_above"): None, ("safety", "grace"): None}))
    assert judge(interlocks, 0, p_in=math.nan) == {f"warnings {PRESSURE}"}


def test_a_start_up_waits_from_when_the_heat_comes_on_until_the_value_is_first_in_order():
    interlocks = Interlocks(edited({("interlocks", 2, "start_up"): "10 s"}))

    def trips(t, **how):
        return f"trips {FLOW}" in judge(interlocks, t, **how)

    assert judge(interlocks, 0, heating=False, m_r=0.0) == set()
    assert not trips(50, heating=False)  # flow before the heat does not use the wait up
    assert [trips(t, m_r=0.0) for t in (100, 109, 109.9999)] == [False, False, True]
    assert not trips(111, heating=False, m_r=0.0)
    assert [trips(t, m_r=m) for t, m in ((112, math.nan), (113, 0.0), (114, 4e-3), (115, 0.0))] == [
        0,
        0,
        0,
        1,
    ]
    assert [trips(116, heating=False, m_r=0.0), trips(117, m_r=0.0)] == [False, False]


def test_an_alarm_is_logged_as_it_comes_grows_and_goes_and_must_be_acknowledged_as_it_grows():
    alarms = Alarms()

    def update(*levels):
        return [event.kind for event in alarms.update(0, "one", [Alarm("a", level, "") for level in levels])]

    assert (update("warning"), update("warning")) == (["warning"], [])
    alarms.update(0, "other", [Alarm("b", "fault", "")])
    alarms.acknowledge("a")
    update("warning")
    assert [(alarm.name, alarm.acknowledged) for alarm in alarms.standing()] == [("b", False), ("a", True)]
    assert update("trip") == ["trip"]
    assert [(alarm.name, alarm.acknowledged) for alarm in alarms.standing()] == [("a", False), ("b", False)]
    assert (update("warning"), update(), update()) == ([], ["cleared"], [])


@pytest.mark.parametrize(
    ("changes", "power", "shown"),
    [
        ({}, 4.0, False),
        ({}, 6.0, True),
        ({}, -47.0, True),  # its current's leads are the wrong way round
        ({}, math.nan, None),
        ({("channels", "Q_pre", "accuracy"): "20 W"}, 22.0, False),
        ({("channels", "Q_pre", "accuracy"): "20 W"}, 26.0, True),
        (NO_METER, 500.0, None),
    ],
)
def test_the_meter_shows_power_beyond_its_own_doubt(changes, power, shown):
    assert PowerMeter(edited(changes)).shows_power(scan(0, Q_pre=power)) is shown


def test_only_a_live_electric_meter_is_a_witness():
    timed = {
        ("inlet", "power"): None,
        ("inlet", "revolution_time"): "turn",
        ("inlet", "energy_per_revolution"): "1 Wh",
    }
    sensor = {"curve": "linear", "gain": 1.0}
    timed |= {
        ("channels", "turn"): {"unit": "s", "instrument": "wattmeter", "input": "power", "sensor": sensor}
    }
    assert PowerMeter(edited(timed)).shows_power(scan(0, turn=10.0)) is None
    half_by_hand = {("inlet", "power"): None, ("inlet", "voltage"): "V", ("inlet", "current"): "I"}
    half_by_hand |= {("channels", "V"): {"unit": "V", "instrument": "wattmeter", "input": "voltage"}}
    half_by_hand |= {("channels", "I"): {"unit": "A", "value": "2 A"}}
    assert PowerMeter(edited(half_by_hand)).shows_power(scan(0, V=100.0, I=2.0)) is None
    rig = load_rig("yan-lin")
    water = dict.fromkeys(rig.arrangement.inlet.source.channels, 300.0)
    assert PowerMeter(rig).shows_power(scan(0, **water)) is None


@pytest.mark.parametrize(
    ("interlock", "guards"),
    [
        ({"watch": "m_r", "trip_below": "1 g/s"}, "flow"),
        ({"watch": "G", "trip_below": "20 kg/m2/s"}, "flow"),
        ({"watch": "m_r", "trip_below": "0 g/s"}, ""),
        ({"watch": "m_r", "trip_above": "50 g/s"}, ""),
        ({"watch": "m_r", "warn_below": "1 g/s"}, ""),
        ({"watch": "m_w", "trip_below": "1 g/s"}, ""),
        ({"watch": "p_in", "trip_above": "2 MPa"}, "state"),
        ({"watch": "T_r_in", "trip_above": "70 degC"}, "state"),
        ({"watch": "T_sat", "trip_above": "70 degC"}, "state"),
        ({"watch": "T_sat", "trip_below": "10 degC"}, ""),
        ({"watch": "p_in", "trip_below": "1 MPa"}, ""),
        ({"watch": "p_in", "warn_above": "2 MPa"}, ""),
        ({"watch": "dp", "trip_above": "20 kPa"}, ""),
        ({"watch": "T_w_out", "trip_above": "70 degC"}, ""),
        ({"watch": "T_amb", "trip_above": "70 degC"}, ""),
        ({"watch": "x_eq_in", "trip_above": 1.1}, ""),
    ],
)
def test_what_one_interlock_guards_a_driven_heater_against(interlock, guards):
    warnings = " ".join(unguarded(edited({("interlocks",): [{"name": "one", **interlock}]})))
    assert ("stops flowing" not in warnings, "runs away" not in warnings) == (
        guards == "flow",
        guards == "state",
    )


@pytest.mark.parametrize(
    ("watch", "formula", "unit", "guards"),
    [
        ("worked", "max(T_r_in, T_w_out)", "K", True),
        ("worked", "max(T_w_in, T_w_out)", "K", False),
        ("worked", "T_r_in - T_w_in", "K", False),
        ("worked", "T_r_in * m_r", "K*kg/s", False),
        ("T_pw_in", "T_r_in", "K", False),
        ("T_pw_out", "T_r_in", "K", False),  # it is read only through the formula that stands in its place
    ],
)
def test_only_a_formula_of_the_refrigerants_state_guards_it(watch, formula, unit, guards):
    changes = {
        ("channels", "worked"): {"unit": unit, "formula": formula},
        ("channels", "leaving"): {"unit": "K", "formula": "T_pw_out"},
        ("room", "temperature"): "20 degC",
        ("outlet", "water", "outlet_temperature"): "leaving",
        ("interlocks",): [{"name": "one", "watch": watch, "trip_above": f"350 {unit}"}],
    }
    warnings = " ".join(unguarded(edit_rig(load_rig("inclined-tube"), changes)))
    assert ("runs away" not in warnings) == guards


def test_a_pressure_still_guards_where_the_drop_is_worked_out_from_it():
    changes = {
        ("channels", "dp"): {"unit": "kPa", "formula": "p_in - p_post_out"},
        ("interlocks",): [{"name": "one", "watch": "p_in", "trip_above": "2 MPa"}],
    }
    assert "runs away" not in " ".join(unguarded(edit_rig(load_rig("inclined-tube"), changes)))


def test_the_bundled_rigs_are_guarded_and_a_heater_that_is_set_by_hand_is_not_dewlines_to_guard():
    assert {tuple(unguarded(load_rig(name))) for name in bundled_rigs()} == {()}
    assert unguarded(edited(BY_HAND | {("interlocks",): None})) == []


PUMP_BY_HAND = {("outputs", "pump", key): None for key in ("instrument", "output", "slew")}
PUMP_BY_HAND |= {("instruments", "pump_drive"): None}


@pytest.mark.parametrize(
    ("changes", "output", "warned"),
    [
        (BY_HAND, "pump", True),
        (BY_HAND, "water_pump", True),
        ({}, "pump", False),
        (BY_HAND | PUMP_BY_HAND, "pump", False),
        (BY_HAND | {("outputs", "pump", "heats"): True}, "pump", False),  # a compressor has to stop
        (BY_HAND | {("outputs", "water_pump", "knob"): None}, "water_pump", False),
    ],
)
def test_a_stop_that_would_end_the_flow_under_heat_that_is_set_by_hand_is_warned_of(changes, output, warned):
    warnings = unguarded(edited(changes | {("outputs", output, "safe"): "0 Hz"}))
    assert [each.partition(",")[0] for each in warnings] == [f"A stop sets {output} to zero"] * warned
