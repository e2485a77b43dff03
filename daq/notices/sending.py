"""Checks an address or sends it a message, each time in a new process that can be ended.

These calls wait for that process, so they belong on a thread of their own.
"""

from __future__ import annotations

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path

from daq.errors import InputError
from daq.home import home_folder
from daq.notices.outbox import Message
from daq.notices.settings import Address, NoticeSettings, check_url
from daq.processes import start_module

TIMEOUT = 20.0  # s for a server's whole answer
_LOADING = 40.0  # s more, for a busy computer to load apprise
_TAIL = 10_000  # bytes
_TEST = Message("Dewline: a test", "This is a test of Dewline's notices. Nothing has happened to a rig.")


def log_path() -> Path:
    return home_folder("notices") / "notices.log"


def last_outcomes(settings: NoticeSettings) -> dict[Address, str]:
    """The log's line about each address's last message, which may have gone after the console had closed."""
    with suppress(OSError), log_path().open("rb") as log:
        log.seek(max(log.seek(0, os.SEEK_END) - _TAIL, 0))
        lines = log.read().decode(errors="replace").splitlines()
        marks = {address: f"sent to {settings.name(address)}" for address in settings.addresses}
        # A line begins with its date. An older one is about another address that had this number.
        return {it: line for line in lines for it, mark in marks.items() if mark in line and line > it.added}
    return {}


def new_address(typed: str) -> Address:
    """Has apprise read an address. Nothing is sent."""
    url = check_url(typed)
    answer = _ask_sender(url, None)
    if "problem" in answer:
        raise InputError(f"The address was not added: {answer['problem']}.")
    return Address(url, answer["service"], date.today().isoformat())


def send(address: Address, message: Message) -> str | None:
    """Gives None once the service has taken the message, or else why not."""
    return _ask_sender(address.url, message).get("problem")


def send_test(settings: NoticeSettings) -> list[str | None]:
    """Sends to each address, even while notices are off. Gives each one's problem, or None."""
    if not settings.addresses:
        raise InputError("A test has nowhere to go. Add an address first.")
    with ThreadPoolExecutor(len(settings.addresses)) as pool:
        return list(pool.map(lambda address: send(address, _TEST), settings.addresses))


def _ask_sender(url: str, message: Message | None) -> dict[str, str]:
    request = json.dumps({"url": url, "message": message and asdict(message), "timeout": TIMEOUT})
    with suppress(OSError, ValueError), start_module("daq.notices.sender", log_path()) as process:
        try:
            return dict(json.loads(process.communicate(f"{request}\n".encode(), TIMEOUT + _LOADING)[0]))
        except subprocess.TimeoutExpired:
            process.kill()
    return {"problem": "the process that sends notices failed; try again"}
