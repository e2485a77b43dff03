"""Finds out what the guardian did after its engine died. It only reads its log, so it cannot delay it."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable

from daq.errors import InputError
from daq.home import home_folder
from daq.safety.claims import await_guardian

_LONGEST_WORK = 720.0  # s: the longest run-on, and the guardian's retries
_TAIL = 100_000  # bytes
_GO = "Go to the rig now."


def guardians_verdict(engine: int, instruments: list[str], meanwhile: Callable[[], None]) -> tuple[bool, str]:
    """Waits until the guardian has finished. Gives whether it made every output safe, and words for that."""
    deadline = time.monotonic() + _LONGEST_WORK
    while True:
        ended = _has_ended(instruments) or time.monotonic() > deadline
        said = _lines_about(engine)
        cause = "froze, and was ended" if any(line.startswith(" hung") for line in said) else "has died"
        if ": all driven outputs safe" in said:
            return True, f"The engine {cause}. The guardian has made all driven outputs safe."
        if unsafe := [line.removeprefix(": ") for line in said if line.startswith(":")]:
            return False, f"The engine {cause}, and the guardian failed. {_GO} {unsafe[-1]}."
        if ended:
            return False, f"The engine {cause}, and the guardian has not said that the rig is safe. {_GO}"
        meanwhile()


def _has_ended(instruments: list[str]) -> bool:
    try:
        await_guardian(instruments, timeout=0.25)
    except InputError:
        return False
    except OSError:  # nothing shows whether it lives
        time.sleep(0.25)
        return False
    return True


def _lines_about(engine: int) -> list[str]:
    """What follows "engine N" in each line since its guardian began. An earlier one may have had that id."""
    try:
        with (home_folder("engines") / "guardian.log").open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _TAIL, 0))
            text = log.read().decode(errors="replace")
    except OSError:
        return []
    since = re.split(rf"watches engine {engine}\b", text)[-1]
    return re.findall(rf"^\S+ engine {engine}\b([^\r\n]*)", since, re.MULTILINE)
