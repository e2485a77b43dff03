"""The points of a file, ready to be set against correlations, fitted or drawn."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from daq.analysis.clock import clock_at
from daq.dataset import Dataset, bare_warnings, glide_warnings
from daq.errors import InputError
from daq.files import short_names
from daq.logger_files.options import ReadOptions
from daq.point_tables.reader import open_table, read_table
from daq.records import Adjustment, Event, Point
from daq.replay.opening import open_recording
from daq.replay.recording import Progress, Recording, quiet
from daq.rig import Rig
from daq.session.access import is_session
from reduction.analysis.measurements import Measurement
from reduction.correlations import Flow
from reduction.properties import Fluid

MOST_POINTS = 5000  # in one file; more than any campaign, so it is a log that lacks its time column
MOST_TOLD_EVENTS = 200  # in one file
_TOLD_EVENTS = ("note", "trip", "warning")

AnyDataset = TypeVar("AnyDataset", bound=Dataset)


@dataclass(frozen=True)
class RigDataset(Dataset):
    """Points that were reduced here, from a session or a logger file.

    There is a measurement for each two-phase section of each of `points`, and each local h.
    """

    rig: Rig  # the latest
    rigs: Mapping[int, Rig]  # by point: the one that reduced it, since a rig file can change in a session
    is_session: bool
    provenance: Mapping[str, str]
    events: tuple[Event, ...]
    points: tuple[Point, ...]  # those that were not rejected
    rejected: tuple[Point, ...]
    adjustments: tuple[Adjustment, ...] = ()  # every zero and match
    # By `t`: the date and time of the start, and of each point's two ends, adjustment and told event.
    clock: Mapping[float, datetime] = field(default_factory=dict)

    @property
    def told_events(self) -> list[Event]:
        return [event for event in self.events if event.kind in _TOLD_EVENTS]

    @property
    def name(self) -> str:
        return self.rig.name

    @property
    def count(self) -> int:
        return len(self.points)

    @property
    def remarks(self) -> list[str]:
        results = [result for point in self.points for result in point.results]
        samples = sum(len(result.samples) for result in results)
        flags = Counter(flag for result in results for flag in result.flags)
        counts = {
            "Rejected points left out": len(self.rejected),
            "Results left out as not two-phase, or invalid": samples - len(self.measurements),
            "Points captured while not steady, and used": sum(not point.steady for point in self.points),
            "Points under a zero or match that was in doubt, and confirmed": sum(
                any(each.confirmed for each in point.adjustments) for point in self.points
            ),
            "Points reduced again without a zero or match": sum(bool(p.reduced_again) for p in self.points),
            **{f"Results flagged {flag}": count for flag, count in flags.most_common()},
        }
        return [*self.warnings, *(f"{what}: {count}." for what, count in counts.items() if count)]


def read_datasets(
    paths: Sequence[Path],
    rig: Rig | None,
    options: ReadOptions | None,
    progress: Progress | None = None,
    rig_flag: str = "--rig",
    heat_flux: float | None = None,
) -> Iterator[Dataset]:
    """Reads sessions, logger files and tables of points.

    `rig` takes the place of each session's own, and a logger file needs one. `heat_flux` is for the rows of
    a table that have none.
    """
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            raise InputError(f"{path} is given {count} times, which would repeat its points. Give it once.")
    for path in paths:
        if not is_session(path) and (table := open_table(path, options or ReadOptions(), rig, rig_flag)):
            yield read_table(table, heat_flux, progress or quiet)
        else:
            yield read_recording(path, rig, options, progress)


def read_recording(
    path: Path, rig: Rig | None, options: ReadOptions | None, progress: Progress | None = None
) -> RigDataset:
    with open_recording(path, rig, options, progress) as recording:
        return dataset_of(recording)


def labelled(datasets: Sequence[AnyDataset]) -> list[AnyDataset]:
    """Gives files of one name labels that differ."""
    names = short_names([dataset.path for dataset in datasets])
    return [replace(dataset, longer_name=name) for dataset, name in zip(datasets, names, strict=True)]


def two_phase(datasets: Sequence[Dataset]) -> list[Measurement]:
    """All their measurements, of which there must be some."""
    measurements = [each for dataset in datasets for each in dataset.measurements]
    if not measurements:
        raise InputError(
            f"{', '.join(str(dataset.path) for dataset in datasets)}: there is no point in two-phase flow to "
            "use. `dewline points` lists a session's points and captures more; `dewline reduce` shows why a "
            "result is invalid."
        )
    return measurements


def dataset_of(recording: Recording) -> RigDataset:
    if (rig := recording.rig) is None:
        raise InputError(f"{recording.path} is a logger file, which does not name its rig. Add --rig RIG.")
    points = recording.points()
    if len(points) > MOST_POINTS:
        raise InputError(
            f"{recording.path} gives {len(points)} points, and the limit is {MOST_POINTS}. If its rows are "
            "scans, give it a time column, so that each steady span becomes one point."
        )
    kept = [point for point in points if point.rejected is None]
    rigs = recording.rigs_of(kept)
    measurements = tuple(each for point in kept for each in _measurements(point, rigs[point.number]))
    warnings = bare_warnings(recording.path, recording.warnings)
    if kept:  # so that a file without points does not wait for CoolProp
        fluid = Fluid(rig.arrangement.fluid)
        warnings += [*fluid.warnings, *fluid.notes]
    if measurements:
        warnings += [*recording.reducer_for(rig).warnings, *glide_warnings(measurements)]
    dataset = RigDataset(
        path=recording.path,
        rig=rig,
        rigs=rigs,
        is_session=recording.is_session,
        simulated=recording.simulated,
        provenance=recording.provenance(),
        warnings=tuple(dict.fromkeys(warnings)),
        events=tuple(recording.events()),
        points=tuple(kept),
        rejected=tuple(point for point in points if point.rejected is not None),
        measurements=measurements,
        adjustments=tuple(recording.adjustments()),
    )
    moments = {0.0, *(t for point in kept for t in (point.start, point.t))}
    moments |= {each.t for each in dataset.adjustments} | {
        e.t for e in dataset.told_events[:MOST_TOLD_EVENTS]
    }
    times = ((t, clock_at(recording, t)) for t in moments if recording.has_time)
    return replace(dataset, clock={t: time for t, time in times if time})


def _measurements(point: Point, rig: Rig) -> Iterator[Measurement]:
    fluid, tube, sections = rig.arrangement.fluid, rig.arrangement.tube, rig.arrangement.sections
    for result in (sample for each in point.results for sample in each.samples):
        values = result.values
        section = sections[min(result.section, len(sections)) - 1]  # a point may be older than the rig file
        if 0 < values["x"] < 1 and values["G"] > 0 and math.isfinite(values["T_sat"]):
            state = Fluid(fluid).saturation(values["p"])
            flow = Flow(values["G"], values["x"], values["q"], state, tube, fluid, section.inclination)
            yield Measurement(flow, values)
