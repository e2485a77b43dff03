"""Puts what a step test found into a rig file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import tomlkit
from tomlkit.items import Item

from daq.records import Event
from daq.rig import Rig, parse_rig, set_for
from daq.rig.editing import edit_text
from daq.rig.errors import Key

_SIMULATED = "from a SIMULATED step test"
_EARLIER_MARK = re.compile(rf"(; )?{_SIMULATED}")
_HEADING = f"# [control] has values {_SIMULATED}.\n"


@dataclass(frozen=True)
class Setting:
    """One key of a loop's [control] table. Its values are spelt as in a rig file."""

    loop: str
    key: str
    old: str | None  # None: the file leaves it out
    new: str


def has_findings(event: Event) -> bool:
    """Whether the event ends a step test that finished."""
    return event.kind == "step-test" and any(event.data.get("control", {}).values())


def last_findings(events: Iterable[Event]) -> Event | None:
    return next(filter(has_findings, reversed(list(events))), None)


def settings_found(rig: Rig, findings: Event) -> Iterator[Setting]:
    control = tomllib.loads(rig.text).get("control", {})
    for loop, keys in findings.data["control"].items():
        for key, new in keys.items():
            old = control.get(loop, {}).get(key)
            yield Setting(loop, key, None if old is None else str(old), new)


def tuned_rig(rig: Rig, findings: Event, simulated: bool, tested: Rig | None = None) -> Rig:
    """Returns the rig with these settings. Comments stay, and a simulated value gets one that says so.

    [set_for] is brought up to date if the test was real, `tested` had this fluid and tube, and no loop keeps
    settings that the test did not look at.
    """
    document = tomlkit.parse(rig.text.removeprefix(_HEADING))
    changes: dict[Key, Item] = {}
    for each in settings_found(rig, findings):
        note, old = "", document.get("control", {}).get(each.loop, {}).get(each.key)
        if isinstance(old, Item):
            note = _EARLIER_MARK.sub("", old.trivia.comment).lstrip("# ")
            old.trivia.comment = old.trivia.comment_ws = ""  # or tomlkit would hand it on to the new value
        value = changes["control", each.loop, each.key] = tomlkit.item(each.new)
        if comment := "; ".join(filter(None, (note, _SIMULATED * simulated))):
            value.comment(comment).trivia.comment_ws = "  "
    text = edit_text(tomlkit.dumps(document), changes)
    if tested and not simulated and _renews_control(rig, tested, findings):
        text = edit_text(text, {("set_for", "control"): set_for.specimen(tomllib.loads(text))})
    if simulated and text.count(_SIMULATED) < len(changes):  # a table on one line has no room for comments
        text = _HEADING + text
    return parse_rig(text, rig.source, rig.path, rig.purpose)


def _renews_control(rig: Rig, tested: Rig, findings: Event) -> bool:
    document, found = tomllib.loads(rig.text), findings.data["control"]
    return (
        "control" in set_for.outdated(document)
        and set_for.same(set_for.specimen(document), set_for.specimen(tomllib.loads(tested.text)))
        and all(found.get(loop) for loop in set_for.loops_in(document))
    )
