"""What changed in a rig file between points, as far as it bears on their results."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from daq.analysis.groups import FileGroup, RigVersion
from daq.report.page import Item, ReportTable
from daq.report.references import document, points_named
from daq.rig import Rig

_OTHER_TABLES = ("outputs", "interlocks", "safety", "control", "simulation")
_OTHER_KEYS = ("description", "address", "format", "simulated", "may_hold")
_LONGEST = 160  # characters of a value
_MOST_ROWS = 200


def changed_versions(group: FileGroup) -> list[tuple[RigVersion, dict[str, tuple[str, str]]]]:
    """Each version that differs from the main one, with the two values of each key that differs."""
    usual, found = _settings(group.versions[0].rig), []
    for version in group.versions[1:]:
        own = _settings(version.rig)
        pairs = {key: (usual.get(key, "not given"), own.get(key, "not given")) for key in usual | own}
        if changes := {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}:
            found.append((version, changes))
    return found


def rig_changes(group: FileGroup) -> Iterator[Item]:
    rows = [
        ["" if n else points_named(version.points), key, *(_cut(value) for value in pair)]
        for version, changes in changed_versions(group)
        for n, (key, pair) in enumerate(changes.items())
    ]
    if rows:
        part = f" These are the first {_MOST_ROWS} of {len(rows)} differences." * (len(rows) > _MOST_ROWS)
        caption = (
            "The rig file changed during these tests. This report describes the version that reduced most "
            f"points. Each point is reduced with its own.{part}"
        )
        header = ("Points", "Key of the rig file", "As described here", "For those points")
        yield ReportTable(caption, header, rows[:_MOST_ROWS], group.simulated, text_columns=range(4))
    elif len(group.points) > 1:
        yield "The rig file gives the same sensors, dimensions and methods for all points."


def _settings(rig: Rig) -> dict[str, str]:
    tables = document(rig)
    return dict(_flat({key: value for key, value in tables.items() if key not in _OTHER_TABLES}, ""))


def _flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {str(n): each for n, each in enumerate(value, 1)}
    last = key.rpartition(".")[2]
    if not isinstance(value, dict):
        yield key, str(value)
    elif last == "calibration" and "date" in value:
        yield key, f"of {value['date']}"
    elif last in ("sensor", "input"):
        yield key, ", ".join(f"{name} = {inner}" for name, inner in sorted(value.items()))
    else:
        for name, inner in value.items():
            if name not in _OTHER_KEYS or key in ("channels", "constants"):
                yield from _flat(inner, f"{key}.{name}".lstrip("."))


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
