"""The seam for a vendor's library, on one whose every call can be made to hang. See also test_ni_daqmx.py."""

import json
import math
import os
import subprocess
import sys
import threading
from dataclasses import asdict, replace
from importlib import resources
from pathlib import Path

import pytest

from daq.rig import RigError, parse_rig
from daq.safety.guardian import BEAT, READY
from instruments.catalogue import find_model, group_by_link, validate
from instruments.errors import LinkError, SetupError
from instruments.polling import link_worker
from instruments.reading import Reading
from instruments.transports import deadline
from tests.instruments.rigging import TIMEOUT, instrument, running, until

TABLES = """
[instruments.card]
driver = "vendor-card"
address = "Dev1"
timeout = 0.2

[channels.U_spare]
unit = "V"
instrument = "card"
input = { terminal = "ai0" }

[outputs.trace_heater]
instrument = "card"
output = { terminal = "ao0" }
unit = "V"
min = "0 V"
max = "10 V"
slew = "1 V/s"
safe = "0 V"
"""
HUNG = "card: the card's library has hung: reset the card"


def load(tables=TABLES):
    bundled = (resources.files("configs") / "rigs" / "kim-cho-4.0.toml").read_text("utf-8")
    return next(it for it in parse_rig(bundled + tables, "rig.toml").instruments if it.name == "card")


@pytest.fixture(autouse=True)
def card(tmp_path, monkeypatch):
    """Installs the driver, and yields the folder that is the card Dev1."""
    (info := tmp_path / "vendor_lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: vendor-lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[dewline.drivers]\nvendor-card = {__package__}.vendor_lab:MODEL")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("VENDOR_CARDS", str(tmp_path))
    monkeypatch.setattr(deadline, "_OVERRUN", 0.5)
    monkeypatch.setattr(link_worker, "OPENING_TIME", 0.0)
    (folder := tmp_path / "dev1").mkdir()
    (folder / "ai0").write_text("1.5")
    (folder / "ao0").write_text("3.0")
    yield folder
    for hung in folder.glob("hung-*"):
        hung.unlink()


def volts(card, terminal):
    return float((card / terminal).read_text())


def hang(card, call, provoke):
    """Make the next such call block. Returns the blocked thread, and what `provoke` returned."""
    thread = next(it for it in reversed(threading.enumerate()) if it.name == "link card")
    (card / f"hang-{call}").touch()
    result = provoke()
    until((card / f"hung-{call}").exists)
    return thread, result


def let_go(card, call, thread):
    (card / f"hung-{call}").unlink()
    thread.join(TIMEOUT)
    assert not thread.is_alive()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Dev1"', '"COM3"', r"instruments\.card\.address.*not a device name"),
        ("timeout = 0.2", "baud = 9600", r"instruments\.card\.baud.*no such key"),
    ],
)
def test_its_addresses_and_keys_are_its_own(old, new, message):
    with pytest.raises(RigError, match=message):
        load(TABLES.replace(old, new))


def test_its_transport_says_which_instruments_share_one():
    a, b, c = (instrument("vendor-card", name=it, address=it) for it in ("Dev1", "Dev2", "DEV1"))
    assert group_by_link([a, b, c]) == [[a, c], [b]]
    with pytest.raises(SetupError, match=r"^instruments\.DEV1\.address: it shares DEV1 with Dev1"):
        validate([a, b, c])


@pytest.mark.parametrize(("address", "reason"), [("<card>", "is a placeholder"), ("Dev2", "no device Dev2")])
def test_a_placeholder_and_a_missing_card_have_their_reasons(address, reason):
    with running([replace(load(), address=address)], ready=False) as instruments:
        assert instruments.wait_tried(TIMEOUT)
        assert reason in instruments.scan(TIMEOUT)["U_spare"].reason


def test_a_hung_read_is_invalid_until_its_replacement_answers(card):
    with running([load()]) as instruments:
        thread, _ = hang(card, "read", lambda: instruments.scan(0))
        (card / "hang-serial_number").touch()  # the replacement hangs too, so the reason can be seen
        (card / "ai0").write_text("2.5")
        until(lambda: instruments.scan(0.01)["U_spare"].reason == HUNG)
        assert math.isnan(instruments.scan(0.01)["trace_heater"].value)
        until(lambda: instruments.scan(0.01)["U_spare"].value == 2.5)
        let_go(card, "read", thread)
        assert "after a gap" in instruments.events()[-1]


def test_a_call_that_bypasses_the_transport_is_timed_too_and_not_believed_later(monkeypatch):
    driver, release, threads = find_model("vendor-card").driver, threading.Event(), []

    def blocked(_):
        threads.append(threading.current_thread())
        release.wait(TIMEOUT)
        return {"U_spare": Reading(99.0)}

    monkeypatch.setattr(link_worker, "_MOST_HUNG_THREADS", 0)
    with running([load()]) as instruments:
        with monkeypatch.context() as patch:
            patch.setattr(driver, "poll", blocked)
            until(lambda: instruments.scan(0.01)["U_spare"].reason == HUNG)
        assert isinstance(instruments.write("trace_heater", 0, urgent=True).exception(TIMEOUT), LinkError)
        monkeypatch.setattr(link_worker, "_MOST_HUNG_THREADS", -1)  # no replacement hides the late value
        release.set()
        threads[0].join(TIMEOUT)
        assert instruments.scan(0.01)["U_spare"].reason == HUNG
        monkeypatch.setattr(link_worker, "_MOST_HUNG_THREADS", 0)
        until(lambda: instruments.scan(0.01)["U_spare"].value == 1.5)


def test_a_hung_write_fails_and_sends_nothing_after_the_switch_off(card):
    with running([load()]) as instruments:
        thread, heating = hang(card, "write", lambda: instruments.write("trace_heater", 9.0))
        assert instruments.write("trace_heater", 0, urgent=True).result(TIMEOUT) == 0
        assert "has hung" in str(heating.exception(TIMEOUT))
        let_go(card, "write", thread)
    assert volts(card, "ao0") == volts(card, "enable") == 0


def test_a_switch_off_that_hangs_is_made_again_even_if_closing_hangs_too(card):
    with running([load()]) as instruments:
        (card / "hang-release").touch()
        _, off = hang(card, "write", lambda: instruments.write("trace_heater", 0, urgent=True))
        assert off.result(TIMEOUT) == 0
        until((card / "hung-release").exists)
    assert volts(card, "enable") == 0


@pytest.mark.parametrize("trouble", ["unplugged", "hang-release"])
def test_a_library_that_fails_or_hangs_on_closing_does_not_end_the_link(card, trouble):
    with running([load()]) as instruments:
        (card / trouble).touch()
        (card / "ai0").unlink()
        instruments.scan(TIMEOUT)
        assert instruments.wait_tried(TIMEOUT)  # the second failure closes the transport
        (card / "ai0").write_text("2.5")
        until(lambda: instruments.scan(0.01)["U_spare"].value == 2.5)


def test_the_guardian_switches_it_off_through_a_hang(card, tmp_path):
    orders = {"instruments": [asdict(load())], "heat": {"trace_heater": 0.0}, "rest": {}, "run_on": 0.0}
    (card / "hang-write").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "daq.safety.guardian"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, Path(__file__).parents[2])))},
    ) as guardian:
        said, log = guardian.communicate(
            json.dumps(orders | {"pid": guardian.pid}).encode() + b"\n" + BEAT, 90
        )
    assert said == READY and b"all driven outputs safe" in log
    assert volts(card, "ao0") == volts(card, "enable") == 0
