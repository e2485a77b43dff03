"""The table of points that a paper prints. The report, the LaTeX table and the short workbook all show it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from daq.analysis.datasets import RigDataset
from daq.analysis.groups import FileGroup
from daq.export.quantities import SHOWN
from daq.export.rounding import with_uncertainty
from daq.export.several import all_columns
from daq.records import Point
from reduction.results import Result

LOCAL_KEYS = ("q", "x", "T_sat", "T_wall", "h")


@dataclass(frozen=True)
class PaperRow:
    """One section of a point, or one place along it."""

    dataset: RigDataset
    point: Point
    result: Result

    def value(self, key: str) -> float:
        return self.result.values.get(key, math.nan)  # a stored point lacks later releases' results

    def rounded(self, key: str) -> str:
        return with_uncertainty(SHOWN[key].value(self.value(key)), self.value(f"U_{key}") / SHOWN[key].scale)

    def remarks(self, keys: list[str]) -> list[str]:
        """The operator's note, the flags, and why any of these results is invalid."""
        point, result = self.point, self.result
        reasons = [result.reasons[key] for key in keys if key in result.reasons]
        own = [point.note, "" if point.steady else "not steady", point.reduced_again]
        then, latest = self.dataset.rigs[point.number].arrangement, self.dataset.rig.arrangement
        if (then.fluid, then.tube) != (latest.fluid, latest.tube):
            size = f"{1e3 * then.tube.hydraulic_diameter:.4g} mm"
            own.append(f"before the rig file's fluid or tube changed: {then.fluid.name}, {size}")
        if then.inclinations != latest.inclinations:
            own.append(f"at an inclination of {math.degrees(then.inclinations[result.section - 1]):.4g}°")
        said = [*own * ("z" not in result.values), *result.flags, *reasons]
        return list(dict.fromkeys(filter(None, said)))


@dataclass(frozen=True)
class PaperTable:
    """`keys` are the results in its columns. Rejected points are left out."""

    group: FileGroup
    keys: list[str]
    rows: list[PaperRow]
    local: bool  # its rows are places along a section

    @property
    def several_sections(self) -> bool:
        return len({row.result.section for row in self.rows}) > 1 or self.rows[0].result.section > 1

    @property
    def several_files(self) -> bool:
        return len(self.group.datasets) > 1


def paper_tables(group: FileGroup) -> list[PaperTable]:
    """That of the sections, and that of any local results. None is empty."""
    whole = [PaperRow(dataset, point, result) for dataset, point in group.points for result in point.results]
    local = [PaperRow(row.dataset, row.point, place) for row in whole for place in row.result.profile]
    keys = all_columns(version.rig.tabulated() for version in group.versions)
    tables = PaperTable(group, keys, whole, False), PaperTable(group, list(LOCAL_KEYS), local, True)
    return [table for table in tables if table.rows]
