"""How the engine joins the interlocks, the actuators and the guardian, judged at the emulated devices."""

from dataclasses import replace
from unittest.mock import MagicMock, Mock, patch

import pytest

from daq.engine.loop import Engine
from daq.errors import InputError
from daq.remote import commands
from daq.safety.supervisor import Supervisor
from tests.dewline.engines import stepped
from tests.safety.scans import BY_HAND, edited, scan

COOLER_BY_HAND = {("outputs", "condenser", key): None for key in ("instrument", "output")}
COOLER_BY_HAND |= {("instruments", "condenser_bath"): None}
OUT_OF_REACH = {"G": 300.0, "x": 0.01, "q": 1e6, "T_sat": 318.15}


class Guardian:
    """Stands in for the process, which `test_switch_off` tries."""

    alive, beats, told_safe = True, 0, None

    def wait_ready(self, timeout):
        return self.alive

    def beat(self):
        self.beats += 1

    def close(self, safe):
        self.told_safe = safe


@pytest.fixture
def rig():
    with stepped() as rig:
        rig.run.heartbeat = Guardian()
        rig.power = lambda: rig.truth()["heater_power"]
        rig.said = lambda words: [event for event in rig.events if words in event.text]
        yield rig


@pytest.fixture
def heating(rig):
    rig.command(commands.Arm())
    rig.scans(4)
    assert rig.power() > 100
    return rig


def test_the_preview_arms_nothing_and_is_where_arming_then_takes_the_outputs(rig):
    assert rig.command(commands.PreviewArming()).demands["heater"] > 100 and rig.state == "disarmed"
    rig.command(commands.SafeStop())
    preview = rig.command(commands.PreviewArming())
    rig.command(commands.Arm())
    rig.scans(12)
    assert preview.demands["heater"] == 0 and rig.run.supervisor.applied == pytest.approx(preview.demands)
    assert rig.said("; ".join(preview.watchdogs))


def test_arming_needs_the_guardian_which_hears_beats_from_then_on(rig):
    guardian = rig.run.heartbeat
    guardian.alive = False
    with pytest.raises(InputError, match="guardian"):
        rig.command(commands.Arm())
    rig.scans(1)
    assert (guardian.beats, rig.state, rig.said("heat off")) == (0, "disarmed", [])
    guardian.alive = True
    rig.command(commands.SafeStop())  # which arming undoes
    rig.command(commands.Arm())
    assert (guardian.beats, len(rig.said("outputs armed"))) == (1, 1)
    rig.command(commands.SetOutput("heater", 300.0))
    rig.scans(4)
    assert (guardian.beats, rig.power() > 100) == (5, True)
    rig.command(commands.SafeStop())
    rig.command(commands.Arm())  # which does not undo a stop
    assert guardian.beats == 5


def test_arming_logs_the_watchdogs_and_what_is_unguarded_and_a_simulation_needs_no_guardian(rig):
    rig.run.heartbeat, rig.run.rig = None, replace(rig.run.rig, interlocks=())
    assert not rig.run.tripped_and_cold
    rig.command(commands.Arm())
    rig.scans(1)
    assert (rig.state, len(rig.said("No interlock")), len(rig.said("is kept off"))) == ("armed", 2, 1)


def test_a_trip_cuts_the_heat_in_its_scan_is_logged_and_leaves_nothing_asked_for(heating):
    assert not heating.run.tripped_and_cold
    heating.command(commands.Inject("coolant-loss"))
    heating.until(lambda: heating.state == "tripped")
    assert (heating.power(), heating.run.tripped_and_cold) == (0, False)
    assert heating.said("loss of coolant")[-1].kind == "trip"
    heating.scans(3)
    assert heating.run.tripped_and_cold
    heating.command(commands.Inject("silent:supply"))
    heating.scans(1)
    assert (heating.run.tripped_and_cold, heating.alarms("fault")) == (False, ["supply"])


def test_a_trip_pauses_a_plan_at_once(heating):
    heating.command(commands.StartPlan([{"G": 300.0, "x": 0.5, "q": 1e4, "T_sat": 318.15}]))
    heating.command(commands.Inject("open:p_in"))
    heating.scans(5)
    assert heating.said("Plan paused") and heating.run.status().control.condition is None


def test_a_safe_stop_cuts_the_heat_as_it_arrives_before_its_turn(heating):
    heating.engine._receive(Mock(command=commands.AddNote("hello")))
    assert heating.power() > 100
    heating.engine._receive(Mock(command=commands.SafeStop()))
    assert (heating.power(), heating.state) == (0, "armed")
    for _ in range(2):
        heating.engine._execute(timeout=0)
    assert heating.state == "stopped" and heating.said("safe stop: asked for")
    assert not heating.run.tripped_and_cold


def test_the_death_of_the_guardian_stops_the_rig_for_good(heating):
    heating.run.heartbeat.alive = False
    heating.scans(2)
    assert (heating.power(), heating.alarms("fault")) == (0, ["guardian"])
    assert len(heating.said("guardian process has died")) == 1
    with pytest.raises(InputError, match="start a new run"):
        heating.command(commands.Reset())


@pytest.mark.parametrize("real", [True, False])
def test_a_real_rig_makes_a_safe_stop_when_its_plan_ends(heating, real):
    plant = heating.run.simulator
    heating.run.simulator = None if real else plant
    heating.command(commands.StartPlan([OUT_OF_REACH] * 3))
    heating.scans(2)
    assert heating.state == "armed"
    heating.scans(1)
    heating.run.simulator = plant
    assert (heating.state, heating.power() > 0) == (("stopped", False) if real else ("armed", True))
    if real:
        heating.scans(2)
        heating.run.simulator = None
        heating.command(commands.Reset())
        heating.scans(2)
        assert heating.state == "armed"


def test_a_rig_that_drives_nothing_says_to_turn_the_heat_down_when_its_plan_ends():
    with stepped("r134a-8mm-by-hand") as rig:
        rig.command(commands.Arm())
        rig.scans(1)
        plant, rig.run.simulator = rig.run.simulator, None
        rig.command(commands.StartPlan([OUT_OF_REACH]))
        rig.scans(3)
        rig.run.simulator = plant
        told = [event.text for event in rig.events if "heat down by hand" in event.text]
        assert (rig.state, told) == (
            "armed",
            ["The plan has ended. Turn the heat down by hand before you leave."],
        )


def test_an_output_that_does_not_obey_is_an_alarm_and_what_moved_it_is_logged(heating):
    heating.truth()
    heating.run.simulator.at_panel("pump", 16.0)
    heating.command(commands.Inject("stuck:pump"))
    heating.scans(4)
    assert heating.alarms("fault") == ["output pump"]
    assert heating.said("pump reads back 16 Hz") and heating.said("output pump: does not take")


@pytest.mark.parametrize("stuck", [False, True])
def test_the_end_says_to_everyone_whether_every_output_was_seen_safe(heating, stuck, monkeypatch):
    monkeypatch.setattr("daq.safety.actuators._TIMEOUT", 0.3 if stuck else 30)
    if stuck:
        heating.command(commands.Inject("stuck:heater"))
    told, guardian = [], heating.run.heartbeat
    monkeypatch.setattr(heating.engine.server, "broadcast", told.append)
    heating.run.request_end("enough")
    beats, ending = guardian.beats, heating.engine.serve(lambda: None, None, False)
    assert (ending.failed, list(ending.unsafe), heating.power() > 0) == (stuck, ["heater"] * stuck, stuck)
    assert (guardian.told_safe, told[-1].safe, guardian.beats > beats) == (not stuck, not stuck, True)
    assert (bool(heating.said("heater is NOT known to be safe")), heating.said("by hand") == []) == (
        stuck,
        not stuck,
    )
    assert heating.events[-1].text == "the run ended: enough"


def test_zeroing_the_heater_and_the_pump_before_a_stop_is_an_ordinary_end(heating):
    for name in ("heater", "pump"):
        heating.command(commands.SetOutput(name, 0.0))
    heating.until(lambda: heating.run.supervisor.applied["pump"] == 0)
    heating.run.actuators.settle(10)
    heating.command(commands.SafeStop())
    heating.scans(9)
    heating.run.request_end("enough")
    assert not heating.alarms("fault") and not heating.engine.serve(lambda: None, None, False).failed
    assert not heating.run.simulator.device_running("pump")


def ended(supervisor, **facts):
    """The Ending of a run that is only a Supervisor, its log of safety, and what it tells its clients."""
    run = MagicMock(**{"supervisor": supervisor, "simulator": None, "failed": False} | facts)
    run.actuators.make_safe.return_value = {}
    run.recorder.state().lost = facts.get("lost", 0)
    with patch("daq.engine.loop.Server"):
        engine = Engine(run, "session", simulated=False)
    ending = engine.serve(Mock(), None, False)
    assert run.recorder.close.called and engine.server.close.called
    said = [call.args[1] for call in run.log.call_args_list if call.args[0] == "safety"]
    return ending, said, engine.server.broadcast.call_args.args[0]


@pytest.mark.parametrize("trouble", [{}, {"failed": True}, {"lost": 1}])
def test_the_end_closes_the_session_and_says_what_is_left_to_do_by_hand(trouble):
    ending, said, told = ended(Supervisor(edited(BY_HAND | COOLER_BY_HAND)), **trouble)
    assert said == [ending.left_on] == [told.left_on] and said[0].startswith("Set Pre-heater to 0 W BY HAND")
    assert ending.failed is bool(trouble)


@pytest.mark.parametrize(("changes", "simulator"), [({}, None), (BY_HAND, Mock())])
def test_nothing_is_left_to_do_by_hand_on_a_driven_rig_or_a_simulated_one(changes, simulator):
    ending, said, told = ended(Supervisor(edited(changes)), simulator=simulator)
    assert (ending.left_on, said, told.left_on) == ("", [], "")


@pytest.mark.parametrize(
    ("changes", "power", "failed"), [(BY_HAND, 300.0, True), (BY_HAND, 0.0, False), ({}, 300.0, False)]
)
def test_a_trip_with_heat_left_on_is_a_failure(changes, power, failed):
    supervisor = Supervisor(edited(changes))
    supervisor.arm()
    supervisor.review(scan(0, Q_pre=power))
    assert not ended(supervisor)[0].failed
    supervisor.review(scan(1, p_in=1e8, Q_pre=power))
    assert supervisor.state == "tripped" and ended(supervisor)[0].failed is failed
