"""Tells a file that is a copy of an earlier one, such as a backup that a wildcard has caught."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from daq.analysis.datasets import RigDataset
from daq.dataset import Dataset
from daq.records import Point


class Copies:
    """Is shown one file after another, since each may be closed before the next is opened."""

    def __init__(self) -> None:
        self._first: dict[object, str] = {}

    def check(self, name: str, provenance: Mapping[str, str], points: Iterable[Point]) -> str:
        """A warning, or nothing. Give the rejected points too: a copy may have been amended since."""
        keys = [(provenance.get("Started"), point.t, repr(point.channels)) for point in points]
        original = next((self._first[key] for key in keys if key in self._first), None)
        self._first |= {key: name for key in keys if key not in self._first}
        if original is None:
            return ""
        return f"{name} is a copy of {original}, so the points that they share are used twice."


def copies_among(datasets: Iterable[Dataset]) -> Iterator[str]:
    copies = Copies()
    for each in (each for each in datasets if isinstance(each, RigDataset)):
        if warning := copies.check(each.label, each.provenance, (*each.points, *each.rejected)):
            yield warning
