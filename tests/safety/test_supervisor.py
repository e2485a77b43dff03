import math

import pytest

from benchmarks.safety_walk import VARIANTS
from daq.errors import InputError
from daq.safety.supervisor import Supervisor
from tests.safety.scans import BY_HAND, NO_HEATER, NO_METER, RIG, edited, scan

TRACE_HEATER = {"unit": "W", "min": "0 W", "max": "50 W", "safe": "0 W"}


def armed(rig=RIG, t=100, **channels):
    supervisor = Supervisor(rig)
    supervisor.review(scan(t, **channels))
    supervisor.arm()
    return supervisor


@pytest.fixture
def heating():
    supervisor = armed()
    assert supervisor.steer({"heater": 50.0}, 1.0)["heater"] == 50
    return supervisor


def alarms(supervisor):
    return {alarm.name: alarm.level for alarm in supervisor.alarms.standing()}


def test_nothing_is_applied_or_tripped_before_arming():
    supervisor = Supervisor(RIG)
    assert (supervisor.heating, supervisor.seen_heating) == (False, False)
    (event,) = supervisor.review(scan(0, p_in=9e6))
    assert (event.kind, supervisor.state, "not armed" in event.text) == ("warning", "disarmed", True)
    assert supervisor.steer({"heater": 500.0}, 1.0) == {}
    assert ([e.text for e in supervisor.safe_stop("asked")], supervisor.state) == (
        ["heat off: asked"],
        "disarmed",
    )
    with pytest.raises(InputError, match="no trip or safe stop"):
        supervisor.reset()


def test_an_output_that_has_never_been_read_is_taken_over_at_its_safe_value():
    supervisor = Supervisor(RIG)
    supervisor.arm()
    assert supervisor.steer({}, 1.0) == {name: output.safe for name, output in RIG.outputs.items()}


def test_arming_beyond_a_level_applies_no_heat_and_trips_in_the_next_scan():
    supervisor = armed(p_in=9e6, found={"heater": 200.0})
    assert supervisor.steer({"heater": 50.0}, 1.0)["heater"] == 0
    supervisor.review(scan(101, p_in=9e6))
    assert (supervisor.state, supervisor.arm(), supervisor.state) == ("tripped", [], "tripped")


def test_an_output_is_taken_over_where_it_stands_and_moves_within_its_slew_and_limits():
    supervisor = armed(found={"water_pump": math.nan, "water": 400.0})
    assert (supervisor.applied["water_pump"], supervisor.applied["water"]) == (20, pytest.approx(333.15))
    steps = [(1e6, 0.5), (math.nan, 1.0), (-1e6, 2.0), (1e6, 1000.0), (-1e6, 1000.0)]
    assert [supervisor.steer({"pump": demand}, dt)["pump"] for demand, dt in steps] == [
        22.5,
        22.5,
        12.5,
        60,
        0,
    ]


def test_a_trip_cuts_the_heat_at_once_and_the_rest_after_the_run_on(heating):
    events = heating.review(scan(101, p_in=2.7e6))
    assert ([event.kind for event in events], heating.state, heating.applied["heater"]) == (
        ["trip"],
        "tripped",
        0,
    )
    for t, pump in ((105, 20), (106, 15)):
        heating.review(scan(t, p_in=2.7e6))
        applied = heating.steer({"heater": 50.0, "pump": 40.0}, 1.0)
        assert (applied["heater"], applied["pump"]) == (0, pump)


def test_a_stopped_rig_still_trips_and_its_run_on_counts_from_the_stop(heating):
    heating.safe_stop("asked")
    assert (heating.state, heating.applied["heater"], heating.applied["pump"]) == ("stopped", 0, 20)
    heating.review(scan(105, p_in=2.7e6))
    assert (heating.state, heating.steer({}, 1.0)["pump"]) == ("tripped", 15)
    heating.safe_stop("again")
    assert heating.state == "tripped"


def test_trips_latch_each_with_its_first_words_and_later_ones_join_them(heating):
    heating.review(scan(101, p_in=2.7e6))
    assert [event.kind for event in heating.review(scan(102, p_in=2.8e6, T_r_in=360.0))] == ["trip"]
    with pytest.raises(InputError, match="over-temperature: T_r_in is 86"):
        heating.reset()
    assert heating.review(scan(103)) == []
    assert "2700 kPa" in heating.alarms.standing()[0].text
    assert [event.kind for event in heating.reset()] == ["safety", "cleared", "cleared"]
    assert (heating.state, alarms(heating)) == ("armed", {})


def test_on_an_invalid_input_the_heat_may_fall_but_not_rise_and_the_rest_moves_freely(heating):
    heating.review(scan(101, p_in=math.nan))
    applied = heating.steer({"heater": 90.0, "pump": 22.0}, 1.0)
    assert (heating.state, applied["heater"], applied["pump"]) == ("armed", 50, 22)
    assert heating.steer({"heater": 30.0}, 1.0)["heater"] == 30
    heating.safe_stop("asked")
    with pytest.raises(InputError, match="p_in is invalid"):
        heating.reset()


def test_losing_a_heaters_supply_under_heat_trips_after_the_grace_and_losing_a_pump_does_not(heating):
    for t in (101, 110):
        heating.review(scan(t), {"pump": "cannot be read back"})
    states = []
    for t in (111, 113, 114):
        heating.review(scan(t), {"heater": "cannot be read back"})
        states.append((heating.state, alarms(heating)["control of heater"]))
    assert states == [("armed", "warning"), ("armed", "warning"), ("tripped", "trip")]


def test_an_offset_is_passed_on_to_the_interlocks(heating):
    heating.review(scan(101, p_in=2.2e6), offsets={"p_in": -0.5e6})
    assert heating.state == "tripped"


def test_with_no_flow_the_heat_stays_off_and_the_alarm_waits_for_the_pump():
    supervisor = Supervisor(RIG)
    supervisor.review(scan(90, m_r=0.0))
    assert alarms(supervisor) == {"heat must stay off (heat without flow)": "warning"}
    supervisor.arm()
    for t, m_r, raised in ((105, 0.0, False), (106, 0.0, True), (107, 4e-3, False), (108, 0.0, False)):
        supervisor.review(scan(t, m_r=m_r))
        assert (supervisor.state, bool(alarms(supervisor))) == ("armed", raised)
    applied = supervisor.steer({"heater": 50.0, "pump": 22.0}, 1.0)
    assert (applied["heater"], applied["pump"]) == (0, 22)


@pytest.mark.parametrize(
    ("witness", "words"),
    [
        ({"Q_pre": 47.0}, "meter still shows power"),
        ({"not_seen_off": ["heater"]}, "heater has not been seen"),
    ],
)
def test_heat_that_outlasts_a_stop_is_an_alarm_and_forbids_a_reset(heating, witness, words):
    def review(t, Q_pre=0.0, not_seen_off=()):
        heating.review(scan(t, Q_pre=Q_pre), not_seen_off=not_seen_off)
        return alarms(heating)

    assert review(150, **witness) == {}
    heating.safe_stop("asked")
    assert (review(154, **witness), review(155, **witness)) == ({}, {"heat still on": "fault"})
    assert (heating.heating, heating.seen_heating) == (True, True)
    with pytest.raises(InputError, match=words):
        heating.reset()
    assert review(156) == {}
    heating.reset()


def test_a_meter_that_lags_does_not_forbid_a_quick_reset_once_the_supply_reads_back_off(heating):
    heating.safe_stop("asked")
    heating.review(scan(101), not_seen_off=["heater"])
    with pytest.raises(InputError, match="try again"):
        heating.reset()
    heating.review(scan(102, Q_pre=50.0))
    heating.reset()
    assert heating.state == "armed"


def test_a_heater_that_is_set_by_hand_stays_where_the_operator_said_and_counts_as_heat():
    supervisor = armed(edited(BY_HAND | NO_METER))
    events = supervisor.review(scan(101, m_r=0.0))
    assert [event.text for event in events][1:] == ["set Pre-heater to 0 W by hand, now"]
    assert supervisor.safe_stop("again")[1].text == "set Pre-heater to 0 W by hand, now"
    supervisor.review(scan(110))
    assert (supervisor.steer({}, 1.0)["heater"], supervisor.seen_heating) == (380, False)
    assert "enter its new value" in next(a.text for a in supervisor.alarms.standing() if a.level == "fault")
    assert supervisor.steer({"heater": 0.0}, 1.0)["heater"] == 0
    supervisor.review(scan(111))
    assert "heat still on" not in alarms(supervisor)


@pytest.mark.parametrize(("Q_pre", "told"), [(300.0, True), (math.nan, True), (0.0, False)])
def test_a_stop_names_a_pre_heater_that_has_no_output_unless_its_meter_shows_it_off(Q_pre, told):
    events = armed(edited(NO_HEATER), Q_pre=Q_pre).safe_stop("asked")
    assert [event.text for event in events][1:] == ["set the pre-heater to zero by hand, now"] * told


@pytest.mark.parametrize(
    ("changes", "turns"),
    [
        (NO_HEATER | {("outputs", "water", "heats"): True}, ["the pre-heater to zero"]),
        (NO_HEATER | {("outputs", "trace"): TRACE_HEATER}, ["trace to 0 W", "the pre-heater to zero"]),
        ({("outputs", "heater", "knob"): None}, []),
    ],
)
def test_another_source_of_heat_is_not_taken_for_the_pre_heater(changes, turns):
    assert edited(changes).turns_by_hand() == turns


@pytest.mark.parametrize(
    ("changes", "power", "read_back", "switched_off", "words"),
    [
        ({}, 300.0, (), False, "not armed"),
        (NO_METER, 300.0, ["heater"], False, "not armed"),
        ({}, 0.0, (), False, ""),
        ({}, 300.0, ["heater"], True, ""),  # the last scan came before the end
        (BY_HAND, 300.0, (), False, "Set Pre-heater to 0 W BY HAND: Dewline cannot switch it."),
        (VARIANTS["by hand, with a contactor"], 0.0, (), True, "Set Pre-heater to 0 W BY HAND"),
        (NO_HEATER, 300.0, (), False, "Set the pre-heater to zero BY HAND"),
        (NO_HEATER, 0.0, (), False, ""),
    ],
)
def test_the_end_of_a_run_names_the_heat_that_is_left_on(changes, power, read_back, switched_off, words):
    supervisor = Supervisor(edited(changes))
    supervisor.review(scan(1, Q_pre=power), not_seen_off=read_back)
    said = supervisor.left_on(switched_off)
    assert (words in said, bool(said), "not armed" in said) == (True, bool(words), words == "not armed")


@pytest.mark.parametrize(
    ("changes", "power", "told"), [({}, 300.0, True), ({}, 0.0, False), (BY_HAND, 300.0, False)]
)
def test_power_that_outlasts_a_stop_is_named_at_the_end(changes, power, told):
    supervisor = armed(edited(changes))
    supervisor.safe_stop("asked")
    supervisor.review(scan(200, Q_pre=power))
    assert ("meter STILL shows power" in supervisor.left_on(True)) == told


@pytest.mark.parametrize(
    ("knob", "Q_pre", "heats"), [("inlet", 0.0, False), ("inlet", math.nan, True), (None, 0.0, True)]
)
def test_of_a_pre_heater_that_is_set_by_hand_a_valid_meter_knows_best(knob, Q_pre, heats):
    assert armed(edited(BY_HAND | {("outputs", "heater", "knob"): knob}), Q_pre=Q_pre).heating is heats


@pytest.mark.parametrize(
    ("changes", "last", "heats"),
    [
        (BY_HAND, 300.0, True),
        (BY_HAND | {("outputs", "pump", "heats"): True}, 300.0, True),
        (BY_HAND, 0.0, False),
        ({}, 300.0, False),
        ({("outputs", "pump", "heats"): True}, 300.0, False),
    ],
)
def test_when_the_only_witness_fails_heat_that_it_last_showed_is_still_on(changes, last, heats):
    supervisor = armed(edited(changes), Q_pre=last)
    supervisor.review(scan(101, Q_pre=math.nan))
    assert supervisor.seen_heating is heats
    supervisor.review(scan(102))
    assert not supervisor.seen_heating
