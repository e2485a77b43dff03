"""What a run tells somebody who is not there."""

from dataclasses import replace
from unittest.mock import Mock

import pytest

from daq.engine.unattended import NoticeWatch
from daq.notices import line
from daq.notices.settings import Address, NoticeSettings, save_settings, settings_path
from daq.records import Event
from daq.remote import commands
from daq.remote.messages import Ended
from tests.daq.notice_server import SECRET, notice_server
from tests.daq.recorded import wait_until
from tests.dewline.engines import stepped
from tests.safety.scans import BY_HAND, NO_HEATER, edited

RUN = ("run", "kim-cho-4.0", "--simulate", "--speed", "max", "--headless")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DEWLINE_HOME", str(tmp_path))


def test_a_headless_run_sends_its_trip_before_it_ends_and_keeps_the_address_secret(
    dewline, tmp_path, monkeypatch
):
    monkeypatch.setattr(line, "LAST_WAIT", 120)  # for a busy computer
    with notice_server() as server:
        save_settings(NoticeSettings(True, True, (Address(server.address(), "JSON"),)))
        outcome = dewline(*RUN, "--plan", "kim-cho-4.0", "--fault", "pump-failure@20")
        text = "\n".join(each["message"] for each in server.received)
        assert outcome.code == 1 and "Tripped." in text and "ended before its plan" in text
        assert all(each["title"].startswith("SIMULATED") for each in server.received)
    assert "notices go to address 1 (JSON)" in outcome.err and SECRET not in outcome.out + outcome.err
    holding = [
        path for path in tmp_path.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    ]
    assert holding == [settings_path()]
    assert " sent to address 1 (JSON) (SIMULATED" in dewline("notices").out


def test_a_simulated_run_starts_no_messenger_unless_it_is_asked_to(dewline, monkeypatch):
    started = []
    monkeypatch.setattr(line, "start_module", lambda *arguments, **options: started.append(arguments))
    save_settings(NoticeSettings(True, False, (Address("json://127.0.0.1:1"),)))
    outcome = dewline(*RUN, "--duration", 2)
    assert outcome.code == 0 and "a simulated run sends no notices" in outcome.err and not started


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({}, ""),
        (BY_HAND, " Set Pre-heater to 0 W BY HAND: Dewline cannot switch it."),
        (NO_HEATER, " Set the pre-heater to zero BY HAND: Dewline cannot switch it."),
    ],
)
def test_the_notice_of_a_trip_names_the_heat_that_is_still_on(changes, told):
    posted = []
    NoticeWatch(Mock(rig=edited(changes)), posted.append).hear(Event(0.0, "trip", "no flow"))
    assert [notice.text for notice in posted] == [f"Tripped. no flow.{told}"]


@pytest.mark.parametrize("left_on", ["", "The heat is STILL ON."])
def test_a_stop_from_another_terminal_is_not_called_safe_while_heat_is_left_on(dewline, monkeypatch, left_on):
    client = Mock(ending=Ended("asked", True, left_on))
    monkeypatch.setattr("daq.remote.client.running_engines", lambda: [Mock()])
    monkeypatch.setattr("daq.remote.client.EngineClient.connect", lambda _: client)
    said = dewline("attach", "--stop").out
    assert client.stop.called and said.endswith(f"{left_on}\n") and ("safely" in said) == (not left_on)


def test_stalls_skipped_rows_and_the_end_of_a_plan_are_noticed():
    settings_path().write_text("{", encoding="utf-8")
    with stepped() as engine:
        run, posted = engine.run, []
        watch = NoticeWatch(run, posted.append)
        run.listeners.append(watch.hear)

        def after(seconds):
            """What is new once the latest scan has been heard again that much later."""
            watch.hear(replace(run.latest, raw=replace(run.latest.raw, t=run.t + seconds)))
            new, posted[:] = [(each.kind, each.text) for each in posted], []
            return new

        assert not after(9000)  # with nothing to reach, there is no stall
        row = {"G": 300.0, "x": 0.5, "q": 10e3, "T_sat": 318.15}
        run.arm()
        run.sequencer.start_plan([row | {"G": 9000.0}, row, row])
        engine.scans(3)
        ((kind, text),) = after(0)
        assert kind == "skip" and text.startswith("Row 1 of 3 skipped") and "out of reach" in text
        assert not after(1790)
        ((kind, text),) = after(1800)
        assert kind == "stall" and text.startswith("Row 2 of 3 has given no point for 30 min.")
        assert not after(3000)

        for name in ("scanner", "recording"):
            watch.hear(Event(run.t, "fault", f"{name}: down", {"alarm": name}))
        assert not after(59)
        watch.hear(Event(run.t, "cleared", "scanner: cleared", {"alarm": "scanner"}))
        assert after(60) == [("stall", "recording: down.")]

        for _ in range(2):
            engine.command(commands.SkipRow())
            engine.scans(1)
        assert after(0) == [("end", "Plan finished: 0 captured, 3 skipped.")] and not watch.problem

        wait_until(lambda: engine.engine.each_turn() or "notices" in engine.alarms("warning"))
        assert "settings.json: is damaged" in engine.events[-1].text and engine.state == "armed"
