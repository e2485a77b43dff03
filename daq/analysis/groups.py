"""Files that belong on the same axes, and in the same table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from daq.analysis.datasets import RigDataset
from daq.dataset import Dataset
from daq.records import Point
from daq.rig import Rig
from reduction.analysis.measurements import Measurement, by_specimen
from reduction.analysis.specimens import Specimen

FilePoint = tuple[RigDataset, Point]


@dataclass(frozen=True)
class RigVersion:
    """One text of a rig file, and the points that it reduced."""

    rig: Rig
    points: tuple[FilePoint, ...]


@dataclass(frozen=True)
class FileGroup:
    """The files of one rig, fluid and tube, or one table of points. Simulated files are kept apart."""

    number: int  # from 1
    datasets: tuple[Dataset, ...]

    @property
    def name(self) -> str:
        return self.datasets[0].name

    @property
    def simulated(self) -> bool:
        return self.datasets[0].simulated

    @property
    def with_rig(self) -> list[RigDataset]:
        return [each for each in self.datasets if isinstance(each, RigDataset)]

    @property
    def adjective(self) -> str:
        """What its values may be called."""
        return "simulated" if self.simulated else "measured" if self.with_rig else "tabulated"

    @cached_property
    def points(self) -> list[FilePoint]:
        return [(dataset, point) for dataset in self.with_rig for point in dataset.points]

    @cached_property
    def versions(self) -> list[RigVersion]:
        """The one with most points first. With no points, the last file's rig. A table of points has none."""
        by_text: dict[str, tuple[Rig, list[FilePoint]]] = {}
        for dataset, point in self.points:
            rig = dataset.rigs[point.number]
            by_text.setdefault(rig.text, (rig, []))[1].append((dataset, point))
        found = [RigVersion(rig, tuple(points)) for rig, points in by_text.values()]
        found.sort(key=lambda version: -len(version.points))
        return found or [RigVersion(dataset.rig, ()) for dataset in self.with_rig[-1:]]

    @cached_property
    def measurements(self) -> list[Measurement]:
        return [each for dataset in self.datasets for each in dataset.measurements]

    @cached_property
    def specimens(self) -> dict[Specimen, list[Measurement]]:
        return by_specimen(self.measurements)


def file_groups(datasets: Sequence[Dataset]) -> list[FileGroup]:
    """A group's files are in order of time, if all have a clock."""
    alike: dict[object, list[Dataset]] = {}
    for dataset in datasets:
        key: object = dataset.path
        if isinstance(dataset, RigDataset):
            built = dataset.rig.arrangement
            key = (dataset.rig.name, built.fluid, built.tube, built.inclinations, dataset.simulated)
        alike.setdefault(key, []).append(dataset)
    return [FileGroup(number, _in_order(members)) for number, members in enumerate(alike.values(), start=1)]


def _in_order(datasets: Iterable[Dataset]) -> tuple[Dataset, ...]:
    given = tuple(datasets)
    dated = [(each.clock[0], each) for each in given if isinstance(each, RigDataset) and 0 in each.clock]
    dated.sort(key=lambda pair: pair[0])
    return tuple(each for _, each in dated) if len(dated) == len(given) else given
