"""How an event of the log is shown."""

from __future__ import annotations

import re

from daq.records import Event
from gui.theme import Tone
from instruments.polling.device import ANSWERED_AGAIN

_TONES: dict[str, Tone] = {
    "trip": "alarm",
    "fault": "alarm",
    "warning": "warning",
    "link": "warning",
    "advice": "accent",
}


def look_of(event: Event, usual: Tone) -> tuple[str, str, Tone]:
    """Its kind, words and tone. A link that connects, or that a retry made good, is no fault."""
    if event.kind == "link":
        name, _, what = event.text.partition(" ")
        if what.startswith(ANSWERED_AGAIN):
            advice = ". That is usual now and then, and you need do nothing."
            if tally := re.match(rf"{ANSWERED_AGAIN} \((\d+) times", what):
                advice = f", {tally[1]} times so far. Nothing is lost, but if it goes on, check its cable."
            return "retry", f"{name} {ANSWERED_AGAIN}{advice}", "muted"
        if re.match("is (connected|answering)", what):
            return event.kind, event.text, usual
    return event.kind, event.text, _TONES.get(event.kind, usual)
