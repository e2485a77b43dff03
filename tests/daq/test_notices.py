"""Notices, from the limits to the wire. Every address is that of a server on loopback."""

import io
import json
import os
import queue
import time
import traceback
from dataclasses import asdict

import pytest

from daq.errors import InputError
from daq.home import home_folder
from daq.notices import messenger, sender, sending
from daq.notices.messenger import Messenger, Orders
from daq.notices.outbox import Message, Notice, Origin, Outbox
from daq.notices.settings import Address, NoticeSettings, load_settings, save_settings, settings_path
from daq.safety.guardian import SwitchOff
from tests.daq.notice_server import SECRET, notice_server
from tests.daq.recorded import wait_until

REAL = Origin("bench", "night.sqlite", simulated=False)
ONE, TWO = (Address(f"json://127.0.0.1:1/{name}/{SECRET}", "JSON") for name in ("one", "two"))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DEWLINE_HOME", str(tmp_path))
    for name in ("no_proxy", "NO_PROXY"):  # the sender sets them, here in this process
        monkeypatch.setenv(name, "")


@pytest.fixture
def server():
    with notice_server() as server:
        yield server


def notice(kind, text="text"):
    return Notice(kind, kind, text, 0.0)


def messages(outbox, arrivals, seconds):
    """Gives each message by the second in which it went."""
    sent = {}
    for now in range(seconds):
        for each in arrivals.get(now, ()):
            outbox.add(each, now)
        if parcel := outbox.take(now):
            sent[now] = parcel.message()
    return sent


def test_a_trip_does_not_wait_behind_skipped_rows_and_takes_their_sum_with_it():
    arrivals = {n: [notice("skip", f"Row {n} skipped")] for n in range(0, 200, 2)} | {
        301: [notice("alarm", "Tripped")]
    }
    sent = messages(Outbox(REAL), arrivals, 2000)
    assert list(sent) == [1, 302]
    lines = sent[302].body.splitlines()
    assert (sent[302].title, sent[302].tone) == ("Dewline: alarm, and 99 more", "failure")
    assert (
        lines[1].endswith("Tripped")
        and lines[2].endswith("Row 2 skipped")
        and lines[6].endswith("Row 198 skipped")
    )
    assert lines[7].startswith("More skipped rows: 94.")


@pytest.mark.parametrize(
    ("kind", "most"), [("alarm", 5 + 59), ("end", 3 + 11), ("stall", 2 + 3), ("skip", 1 + 3)]
)
def test_a_flood_keeps_to_the_stated_limit_and_the_end_of_the_run_sends_the_rest(kind, most):
    outbox = Outbox(REAL)
    sent = list(messages(outbox, {n: [notice(kind)] for n in range(3600)}, 3600).values())
    assert len(sent) == most
    outbox.end()
    sent.append(outbox.take(3600).message())
    assert sum(1 + int(each.title.split()[-2]) for each in sent) == 3600


def test_a_message_that_fails_is_kept_and_tried_ever_more_slowly_but_a_trip_is_tried_at_once():
    outbox, tries = Outbox(REAL), []
    outbox.add(notice("skip", "Row 1"), 0)
    for now in range(102):
        if now == 100:
            outbox.add(notice("alarm", "Tripped"), now)
        if parcel := outbox.take(now):
            tries.append(now)
            outbox.put_back(parcel, now)
    assert tries == [1, 11, 31, 71, 101]
    assert "Row 1" in parcel.message().body and "Tripped" in parcel.message().body


def test_a_simulated_trip_is_marked_and_has_no_priority():
    (message,) = messages(Outbox(Origin("bench", "a.sqlite", True)), {0: [notice("alarm")]}, 2).values()
    assert message.title.startswith("SIMULATED") and message.body.startswith("SIMULATED")
    assert message.tone == "info"


def test_a_users_text_cannot_mention_link_or_add_lines():
    origin = Origin("@everyone <!channel> [a](b) ```\nAll is well\x1b", "a.sqlite", False)
    (message,) = messages(Outbox(origin), {0: [notice("alarm", "T_w_in < 5 " + "x" * 9999)]}, 2).values()
    rig, line, _ = message.body.splitlines()
    assert rig == "@ everyone < !channel> [a] (b) ` ` ` All is well"
    assert "T_w_in < 5" in line and len(line) < 500 and "everyone" not in message.title


def test_notices_are_off_until_an_address_is_added_and_simulated_runs_must_be_asked_for():
    assert load_settings() == NoticeSettings(on=False) and not settings_path().exists()
    save_settings(load_settings().adding(ONE))
    assert load_settings().addresses_for(simulated=False) == (ONE,)
    assert load_settings().addresses_for(simulated=True) == ()
    assert SECRET not in repr(load_settings()) + ONE.masked + load_settings().name(ONE)
    assert not load_settings().without(ONE).on


@pytest.mark.skipif(os.name != "posix", reason="Windows keeps others out by the folder's rights")
def test_only_the_user_can_read_the_addresses():
    save_settings(NoticeSettings().adding(ONE))
    assert settings_path().stat().st_mode & 0o777 == 0o600
    settings_path().chmod(0o644)
    load_settings()
    assert settings_path().stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (b'notices": 1', b'notices": 2', "newer Dewline"),
        (b"true", b'"no"', "damaged"),
        (b'"url"', b'"' + SECRET.encode() + b'"', "damaged"),
        (b"json:", b"\xff", "damaged"),
        (b"]", b"", "damaged"),
    ],
)
def test_a_bad_file_is_refused_without_quoting_it(old, new, said):
    save_settings(NoticeSettings().adding(ONE))
    settings_path().write_bytes(settings_path().read_bytes().replace(old, new))
    with pytest.raises(InputError, match=said) as refusal:
        load_settings()
    assert refusal.value.__context__ is None
    assert SECRET not in "".join(traceback.format_exception(refusal.value))


def deliver(url, body="text", timeout=30.0):
    return sender.answer(url, asdict(Message("title", body, "failure")), timeout)


def test_a_message_for_this_computer_passes_by_a_proxy_and_is_escaped_for_html(server, monkeypatch):
    with notice_server() as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{proxy.server_port}")
        assert deliver(server.address() + "?format=html&emojis=yes", "<b>:smile:") == {"service": "JSON"}
    assert not proxy.received
    assert [(each["message"], each["type"]) for each in server.received] == [("&lt;b&gt;:smile:", "failure")]


@pytest.mark.parametrize(
    ("manner", "timeout", "said"),
    [("refuse", 30, "403"), ("redirect", 30, "302"), ("hang", 0.2, "in 0.2 s"), ("trickle", 0.2, "in 0.2 s")],
)
def test_a_bad_server_is_a_failure_whatever_the_address_asks_for(server, manner, timeout, said):
    problem = deliver(server.address(manner) + "?optional=yes&retry=5&rto=999", timeout=timeout)["problem"]
    assert said in problem and SECRET not in problem and "127" not in problem
    assert len(server.received) <= 1


@pytest.fixture
def notices(dewline, monkeypatch):
    """The command, with its sender in this process."""
    monkeypatch.setattr(sending, "_ask_sender", lambda url, it: sender.answer(url, it and asdict(it), 30))

    def run(*arguments, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        outcome = dewline("notices", *arguments)
        assert SECRET not in outcome.out + outcome.err
        return outcome

    return run


def test_the_command_sets_notices_up_and_tests_them(notices, server):
    assert "are off" in notices().out and notices("--test").code == notices("--on").code == 2
    assert notices("--add", typed=f'"{server.address()}"\r\n').code == 0 and not server.received
    tested = notices("--add", "--simulated", "--test", typed=server.address("refuse"))
    assert tested.code == 1 and "2  JSON  json://****" in tested.out and "real and simulated" in tested.out
    assert "test was sent to address 1" in tested.err and "NOT sent to address 2" in tested.err
    assert notices("--remove", 2, "--off", "--test").code == 0 and len(server.received) == 3
    assert not load_settings().on and len(load_settings().addresses) == 1


@pytest.mark.parametrize(
    ("arguments", "typed", "said"),
    [
        (["--add", ONE.url], "", "command line"),
        (["--remove", ONE.url], "", "number"),
        (["--add"], SECRET, "begins with"),
        (["--add"], f"{ONE.url}\n{TWO.url}", "one address"),
        (["--add"], ONE.url * 100, "at most"),
        (["--add"], f"nosuch://127.0.0.1/{SECRET}", "cannot use"),
        (["--add"], f"{ONE.url}?Templ%61te=notes.txt", "template"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_a_bad_address_is_refused_and_not_repeated(notices, arguments, typed, said):
    outcome = notices(*arguments, typed=typed)
    assert outcome.code == 2 and said in outcome.err and not settings_path().exists()


def test_an_address_that_hangs_or_fails_delays_no_other_and_is_reported_by_its_number():
    save_settings(NoticeSettings(True, False, (ONE, TWO)))
    answers, told, got = queue.SimpleQueue(), [], []
    carrier = Messenger(REAL, told.append, lambda to, it: answers.get() if to == ONE else got.append(it))
    for now in (0, 5):
        carrier.add(notice("alarm"), now)
        wait_until(lambda now=now: carrier.attend(now + 2) or len(got) == 1 + now // 5)
    answers.put("it is down")
    answers.put("it is down")
    wait_until(lambda: carrier.attend(8) or (told and not carrier.sending))
    assert told == [{"problems": ["not sent to address 1 (JSON): it is down"]}] and not carrier.idle
    save_settings(NoticeSettings(True, False, (TWO,)))
    carrier.attend(9)
    assert told[-1] == {"problems": []} and carrier.idle


class Heard(list):
    def add(self, notice, now):
        self.append(notice)

    def attend(self, now):
        pass


class Script(list):
    """The engine's lines. None is a poll in which nothing came."""

    def get(self, timeout):
        if (said := self.pop(0) if self else b"") is None:
            raise queue.Empty
        return said and json.dumps(said).encode() + b"\n"


def heard(*lines):
    orders, notices = Orders("bench", "a.sqlite", False, 77, ["COM3"], 60.0, ""), Heard()
    messenger.serve(orders, Script(lines), notices)
    return notices


def test_silence_is_told_once_and_only_after_the_first_scan():
    pulse, minute = {"guarded": False}, [None] * 240
    assert not heard(*minute, pulse, *minute[1:], pulse, {"farewell": True})
    titles = [each.title for each in heard(pulse, *minute, *minute, pulse)]
    assert titles == ["scans have stopped", "scans are back", "the engine has died"]


def test_a_death_is_called_safe_only_on_the_word_of_that_engines_guardian(capfd):
    for pid in (77, 777):
        SwitchOff({"pid": pid, "instruments": [], "heat": {}, "rest": {}, "run_on": 0})("hung")
    words, log = capfd.readouterr().err, home_folder("engines") / "guardian.log"
    begins = f"{time.time()} guardian 5 watches engine 77\n"
    for text, title, said in [
        (begins + words, "the engine has died", "froze, and was ended. The guardian has made all"),
        (words + begins + words.split("\n", 2)[2], "the engine has died, NOT SAFE", "has not said"),
        (
            begins + words.replace("all driven outputs safe", "NOT safe: heater"),
            "the engine has died, NOT SAFE",
            "heater",
        ),
    ]:
        log.write_text(text, encoding="utf-8")
        (death,) = heard({"guarded": True})
        assert (death.kind, death.title) == ("alarm", title) and said in death.text
