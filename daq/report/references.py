"""How the report refers to points, to moments in a file, and to what a rig file says."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable

from daq.analysis.datasets import RigDataset
from daq.analysis.groups import FilePoint
from daq.drafting.document import Document
from daq.export.rounding import runs_of
from daq.rig import Rig


def points_named(points: Iterable[FilePoint]) -> str:
    """Such as "points 1–4 of a.sqlite; point 2 of b.sqlite"."""
    by_file: dict[str, list[int]] = {}
    for dataset, point in points:
        by_file.setdefault(dataset.label, []).append(point.number)
    return "; ".join(
        f"point{'s' * (len(set(numbers)) > 1)} {runs_of(sorted(set(numbers)))} of {label}"
        for label, numbers in by_file.items()
    )


def moment(dataset: RigDataset, t: float) -> str:
    """The date and time, or else the seconds from the file's start."""
    return f"{dataset.clock[t]:%Y-%m-%d %H:%M}" if t in dataset.clock else f"{t:.0f} s from the start"


def document(rig: Rig) -> Document:
    return tomllib.loads(rig.text.removeprefix("\ufeff"))
