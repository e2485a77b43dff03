"""The points of several files as one list: each point once, in order of time."""

from __future__ import annotations

import math
import re
from bisect import bisect, insort
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from daq.analysis.datasets import RigDataset
from daq.campaign.estimates import estimates, tabulated
from daq.control.observation import held_section, observe
from daq.control.on_target import tolerances_at
from daq.dataset import Dataset
from daq.files import short_names
from daq.pipeline import has_any, make_reducer, wanted_results
from daq.plans.condition import Condition, same_condition
from daq.plans.progress import deciding_points
from daq.point_tables.table import PointTable
from daq.records import Point, RawScan, Scan, offsets_of
from daq.rig import Rig
from daq.rig.settings import Tolerance
from reduction.analysis.repeats import KINDS, Repeat, Section
from reduction.analysis.specimens import Specimen, specimen_of
from reduction.flow import Flow
from reduction.properties import Coolant, Fluid
from reduction.reducer import Reducer
from reduction.steadiness.detector import Verdict

AIMED_AT = 2.0  # tolerances, for a point that control found on target, by its own slightly different mean
NOT_STEADY, INVALID = "not steady", "no valid result"
_SEED_NOTICE = re.compile(r"the simulated plant is (\w+), with seed (-?\d+)")
_SAME_ROW = 2e-4  # the share by which a table's number may differ from the one that was exported


@dataclass(frozen=True, eq=False)
class Visit:
    """One point of one file, or one row of a table of points."""

    path: Path
    file: str  # a name that tells it from the other files
    number: int  # of the point, or the table's line
    when: datetime | None  # of a simulated point, whose clock runs ahead, it is the session's start
    specimen: Specimen
    simulated: bool
    readings: Mapping[str, float]  # where the rig was, by the keys of a condition
    tolerances: Mapping[str, float]  # by the same keys, in SI
    repeat: Repeat
    section: int = 1  # the one that `readings` are of
    target: Condition | None = None  # that control was holding
    flags: tuple[str, ...] = ()
    rejected: str | None = None  # the reason
    unfit: str = ""  # NOT_STEADY or INVALID
    tabulated: bool = False
    plant: tuple[str, int] | None = None  # the level and seed of a simulated plant whose sensors have a bias

    @property
    def counts(self) -> bool:
        return self.rejected is None and not self.unfit

    @property
    def name(self) -> str:
        return f"{self.file} {'line' if self.tabulated else 'point'} {self.number}"

    def distance(self, condition: Condition) -> float:
        """The largest miss, in tolerances: the point is on the condition if this is 1 or less."""
        misses = [
            abs(self.readings.get(key, math.nan) - value) / self.tolerances.get(key, math.nan)
            for key, value in condition.items()
        ]
        worst = max(misses) if math.isfinite(sum(misses)) else math.inf
        if self.target and same_condition(self.target, condition):
            return 0.0 if worst <= AIMED_AT or not self.counts else worst
        return worst


class Conditions:
    """A list of conditions, in which the one that a point is on can be found quickly."""

    def __init__(self) -> None:
        self.all: list[Condition] = []
        self._by_flux: list[tuple[float, int]] = []

    def add(self, condition: Condition) -> None:
        insort(self._by_flux, (condition["G"], len(self.all)))
        self.all.append(condition)

    def find(self, visit: Visit) -> int | None:
        """The index of the nearest condition that the point is on. It is never on two."""
        reach, near = AIMED_AT * visit.tolerances.get("G", 0.0), set()
        for G in (each["G"] for each in (visit.readings, visit.target or {}) if "G" in each):
            first, last = (bisect(self._by_flux, edge) for edge in ((G - reach, -1), (G + reach, math.inf)))
            near |= {n for _, n in self._by_flux[first:last]}
        distance, n = min(((visit.distance(self.all[n]), n) for n in near), default=(math.inf, 0))
        return n if distance <= 1 else None


def visits_of(datasets: Sequence[Dataset]) -> tuple[list[Visit], list[Visit]]:
    """Every point, rejected or not; and apart from them, those that only copy one from another file."""
    reducers: dict[str, Reducer] = {}
    found: dict[Hashable, Visit] = {}
    copies, rows = [], list[Visit]()
    names = short_names([dataset.path for dataset in datasets])
    for dataset, name in sorted(zip(datasets, names, strict=True), key=lambda each: _time_order(each[0])):
        if isinstance(dataset, PointTable):
            rows += _of_rows(dataset, name)
        elif isinstance(dataset, RigDataset):
            for point, visit in _of_points(dataset, name, reducers):
                key = (dataset.provenance.get("Started"), point.number, point.t, _fingerprint(dataset, point))
                if key in found:  # whichever copy was rejected, the point is
                    found[key], visit = (visit, found[key]) if visit.rejected else (found[key], visit)
                    copies.append(visit)
                else:
                    found[key] = visit
    visits = sorted(found.values(), key=lambda visit: visit.when.timestamp() if visit.when else math.inf)
    exported = _exported(visits, rows)
    return visits + [row for row in rows if row not in exported], copies + [r for r in rows if r in exported]


def _exported(visits: Sequence[Visit], rows: Sequence[Visit]) -> set[Visit]:
    """The rows of tables whose numbers are those of a point, or of a row in an earlier table."""
    seen: dict[int, dict[Path, list[Section]]] = {}  # by mass flux, in steps
    found = set()
    for visit in [*visits, *rows] if rows else ():
        for own in (each for each in visit.repeat.sections.values() if "G" in each):
            step = round(math.log(abs(own["G"].value) or 1.0) / _SAME_ROW)
            near = (seen.get(step + by, {}).items() for by in (-1, 0, 1) if visit.tabulated)
            others = (each for files in near for path, its in files if path != visit.path for each in its)
            if any(_same_numbers(own, other) for other in others):
                found.add(visit)
            seen.setdefault(step, {}).setdefault(visit.path, []).append(own)
    return found


def _started(dataset: Dataset) -> datetime | None:
    text = dataset.provenance.get("Started") if isinstance(dataset, RigDataset) else None
    try:
        return datetime.fromisoformat(text).astimezone() if text else None
    except ValueError:
        return None


def _time_order(dataset: Dataset) -> float:
    started = _started(dataset)
    return started.timestamp() if started else math.inf


def _fingerprint(dataset: RigDataset, point: Point) -> str:
    """Its readings, but for those that would differ if a zero or match were undone in one copy."""
    adjusted = offsets_of(each for each in dataset.adjustments if each.t < point.t)
    computed = [name for name, channel in dataset.rig.channels.items() if channel.source.computed]
    return repr(
        [mean for name, mean in point.channels.items() if name not in adjusted and name not in computed]
    )


def _same_numbers(row: Section, other: Section) -> bool:
    keys = [key for key in ("G", "x", "h", "dpdz_friction") if key in row]
    return all(
        key in other and math.isclose(row[key].value, other[key].value, rel_tol=_SAME_ROW) for key in keys
    )


def _of_points(dataset: RigDataset, name: str, reducers: dict[str, Reducer]) -> Iterator[tuple[Point, Visit]]:
    points = sorted((*dataset.points, *dataset.rejected), key=lambda point: (point.t, point.number))
    rigs = {point.number: dataset.rigs.get(point.number, dataset.rig) for point in points}
    started, deciding = _started(dataset), deciding_points(points, dataset.events)
    made: dict[int, Visit] = {}
    for text, rig in {rig.text: rig for rig in rigs.values()}.items():
        if text not in reducers:
            reducers[text] = make_reducer(rig)
        specimen = rig_specimen(rig)
        own = [point for point in points if rigs[point.number].text == text]
        plants = [_plant(dataset, rig, point) for point in own]
        # These two leave no seed in the session, so their sensors may be any.
        unknown = dataset.simulated and (rig.simulated or rig.simulation.bias)
        sensors = [(rig.name, dataset.path if unknown and plant is None else plant) for plant in plants]
        for point, plant, sections in zip(
            own, plants, estimates(rig, reducers[text], own, sensors), strict=True
        ):
            readings = _readings(rig, reducers[text].fluid, point)
            flags = _flags(point, readings)
            made[point.number] = Visit(
                path=dataset.path,
                file=name,
                number=point.number,
                when=started and started + timedelta(seconds=0 if dataset.simulated else point.t),
                specimen=specimen,
                simulated=dataset.simulated,
                readings=readings,
                tolerances=_tolerances(readings, rig.control.tolerance, reducers[text].fluid),
                repeat=Repeat(sections, "saturation_mismatch" in flags, point.number in deciding),
                section=held_section(rig) + 1,
                target=point.target,
                flags=flags,
                rejected=point.rejected,
                unfit=_unfit(rig, point, readings),
                plant=plant,
            )
    return ((point, made[point.number]) for point in points)


def _of_rows(table: PointTable, name: str) -> Iterator[Visit]:
    unsteady, flagged = table.unsteady, table.flags
    for line, row in zip(table.lines, table.measurements, strict=True):
        readings = {key: row.values[key] for key in ("G", "x", "q", "T_sat", "p") if key in row.values}
        flags = tuple(flagged.get(line, ()))
        yield Visit(
            path=table.path,
            file=name,
            number=line,
            when=None,
            specimen=row.specimen,
            simulated=table.simulated,
            readings=readings,
            tolerances=_tolerances(readings, Tolerance(), Fluid(row.flow.fluid) if row.flow.fluid else None),
            repeat=Repeat({1: tabulated(row.values, (table.path, line))}, "saturation_mismatch" in flags),
            flags=flags,
            unfit=NOT_STEADY if line in unsteady else "",
            tabulated=True,
        )


def _plant(dataset: RigDataset, rig: Rig, point: Point) -> tuple[str, int] | None:
    """The simulator draws its sensors' bias from the seed, so another seed is another set of sensors."""
    if not dataset.simulated or rig.simulation.bias is False:
        return None
    notices = (event.text for event in dataset.events if event.kind == "notice" and event.t <= point.t)
    plants = [(found[1], int(found[2])) for text in notices if (found := _SEED_NOTICE.fullmatch(text))]
    return plants[-1] if plants else None


def rig_specimen(rig: Rig) -> Specimen:
    built, fluid = rig.arrangement, Fluid(rig.arrangement.fluid)
    state, inclination = fluid.saturation(math.nan), built.sections[held_section(rig)].inclination
    return specimen_of(Flow(math.nan, math.nan, math.nan, state, built.tube, built.fluid, inclination))


def _readings(rig: Rig, fluid: Fluid, point: Point) -> dict[str, float]:
    if held_section(rig) >= len(point.results):
        return {}
    values = point.results[held_section(rig)].values
    found = {key: values.get(key, math.nan) for key in ("G", "x", "q", "T_sat", "p")}
    if not rig.arrangement.unmodelled:
        raw, verdict = RawScan(0, point.t, None, {}), Verdict(point.steady, {}, (), None)
        seen = observe(
            rig,
            Scan(raw, point.channels, {}, point.results, verdict),
            fluid,
            Coolant(rig.arrangement.coolant),
        )
        found |= {
            "subcooling": seen.subcooling,
            "T_coolant": seen.T_coolant,
            "coolant_flow": seen.coolant_flow,
        }
        found["x"] = seen.x if math.isfinite(seen.x) else found["x"]
    return {key: value for key, value in found.items() if math.isfinite(value)}


def _tolerances(readings: Mapping[str, float], tolerance: Tolerance, fluid: Fluid | None) -> dict[str, float]:
    """Those within which a plan captures a row."""
    found = tolerances_at(readings, tolerance)
    if fluid and "p" in readings:
        T = fluid.saturation(readings["p"]).T_middle
        found["p"] = fluid.saturation_pressure(T) - fluid.saturation_pressure(T - tolerance.T_sat)
    return found


def _liquid(readings: Mapping[str, float]) -> bool:
    return readings.get("x", 0.0) <= 0


def _flags(point: Point, readings: Mapping[str, float]) -> tuple[str, ...]:
    """Those that cast doubt on it. A single-phase run is meant to have no quality."""
    return tuple(flag for flag in point.flags if not (flag == "quality_out_of_range" and _liquid(readings)))


def _unfit(rig: Rig, point: Point, readings: Mapping[str, float]) -> str:
    wanted = KINDS[0] if _liquid(readings) and wanted_results(rig) == ("h",) else wanted_results(rig)
    return INVALID if not has_any(point.results, wanted) else "" if point.steady else NOT_STEADY
