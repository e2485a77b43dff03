"""How uncertain the results are, and which sensors make them so."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from matplotlib.axes import Axes

from daq.analysis.datasets import RigDataset
from daq.analysis.groups import FileGroup
from daq.export.quantities import SHOWN
from daq.export.rounding import significant, with_uncertainty
from daq.records import Point
from daq.report.accuracies import accuracy, input_name
from daq.report.drawing import COLOURS, Chart, panels, plain
from daq.report.page import ReportTable
from daq.units import conversion, written
from reduction.reducer import Reducer, formula_budget
from reduction.results import HEADLINE, QUANTITIES, Contribution, Result, position

_BUDGETED = ("h", "x", "dpdz_friction")
_MOST_BARS = 6
_LEAST_SHARE = 0.005  # of the variance, for a bar
_LEAST_PART = 0.02  # of the uncertainty, for a cell


def uncertainty(group: FileGroup) -> Iterator[Chart | ReportTable | str]:
    logarithmic = any("log_mean_error" in each.values for each in group.measurements)
    yield (
        "Uncertainties are at 95 %. Each input's accuracy is propagated to first order through "
        "all the equations "
        "at once, so an input that is used twice is correlated with itself. The root sum of squares of these "
        "parts is combined with the scatter of the window's mean, "
        "which allows for correlation between scans. "
        + "That of h also holds the error of the log-mean difference where friction lowers saturation. "
        * logarithmic
        + "Errors of the property model and of the void model are not included."
    )
    results = [each.values for each in group.measurements]
    keys = list(HEADLINE) if results else group.versions[0].rig.tabulated()
    results = results or [result.values for _, point in group.points for result in point.results]
    if rows := [row for key in keys if (row := _uncertainties(results, key))]:
        yield ReportTable(
            "Range and uncertainty of the results.",
            ("Result", "Lowest", "Highest", "Least ±", "Median ±", "Largest ±"),
            rows,
            group.simulated,
        )
    if typical := _typical(group):
        yield from _budget(*typical)
    if group.points:
        yield from formula_table(*(typical[:2] if typical else group.points[len(group.points) // 2]))


def formula_table(dataset: RigDataset, point: Point) -> Iterator[ReportTable]:
    rig, rows = dataset.rigs[point.number], []
    for name, its in rig.arrangement.formulas.items():
        parts, unit = formula_budget(rig.arrangement, name, point.channels), rig.channels[name].unit
        size = math.hypot(*(part.uncertainty for part in parts)) / conversion(unit).scale
        value = with_uncertainty(conversion(unit).from_si(point.channels.get(name, math.nan)), size)
        shares = ", ".join(f"{input_name(part.name)} {100 * part.share:.0f} %" for part in parts[:4])
        rows.append([name, its.formula.text, f"{value} {written(unit)}", shares])
    if rows:
        caption = f"The formula channels at point {point.number} of {dataset.label}, without its scatter."
        header = ("Channel", "Formula, in SI", "Value", "Shares of the variance")
        yield ReportTable(caption, header, rows, dataset.simulated, text_columns=(0, 1, 3))


def _uncertainties(results: Sequence[Mapping[str, float]], key: str) -> tuple[str, ...] | None:
    shown = SHOWN[key]
    valid = [each for each in results if each.get(key, math.nan) > 0 and f"U_{key}" in each]
    if not valid:
        return None
    values = [shown.value(each[key]) for each in valid]
    uncertainties = [
        100 * size / each[key] if shown.quantity.relative else size / shown.scale
        for each in valid
        if math.isfinite(size := each[f"U_{key}"])
    ]
    unit = " %" if shown.quantity.relative else " K" if key == "T_sat" else ""
    spread = ["–"] * 3
    if uncertainties:
        spread = [f"±{significant(pick(uncertainties), 2)}{unit}" for pick in (min, median, max)]
    label = f"{QUANTITIES[key].label}, {shown.header}"
    return label, significant(min(values)), significant(max(values)), *spread


def _typical(group: FileGroup) -> tuple[RigDataset, Point, Result] | None:
    """The two-phase result whose h is of median relative uncertainty; failing that, whose x is."""
    for key in _BUDGETED[:2]:
        found = [
            (dataset, point, result)
            for dataset in group.with_rig
            for point in dataset.points
            for section in point.results
            for result in section.samples
            if 0 < result.values["x"] < 1 and result.values[key] > 0 and result.values[f"U_{key}"] > 0
        ]
        if found:
            found.sort(key=lambda each: each[2].values[f"U_{key}"] / each[2].values[key])
            return found[len(found) // 2]
    return None


def _budget(dataset: RigDataset, point: Point, result: Result) -> Iterator[Chart | ReportTable]:
    rig = dataset.rigs[point.number]
    reducer = Reducer(rig.arrangement)
    along = point.results[result.section - 1].profile
    place = next((index for index, each in enumerate(along) if each is result), None)
    keys = [key for key in _BUDGETED if key in result.values]
    budgets = {
        key: parts for key in keys if (parts := reducer.budget(point.channels, key, result.section, place))
    }
    if not budgets:
        return
    figure, axes = panels(len(budgets), columns=3, height=2.4)
    for each, (key, parts) in zip(axes, budgets.items(), strict=True):
        _bars(each, key, parts)
    condition = ", ".join(SHOWN[key].describe(result.values[key]) for key in ("G", "x", "q"))
    at = "" if place is None else f" at {position(result.values['z'])}"
    where = f"point {point.number}, section {result.section}{at}, of {dataset.label} ({condition})"
    caption = f"Uncertainty budget at a point of median uncertainty: {where}."
    yield Chart("budget", caption, figure, dataset.simulated)

    uncertainties = {
        key: {part.name: part.uncertainty / SHOWN[key].scale for part in parts}
        for key, parts in budgets.items()
    }
    totals = {key: math.hypot(*by.values()) for key, by in uncertainties.items()}
    telling = [
        {name: size for name, size in by.items() if size >= _LEAST_PART * totals[key]}
        for key, by in uncertainties.items()
    ]
    rows = [
        [input_name(name), accuracy(rig, name), *(significant(by.get(name, math.nan), 2) for by in telling)]
        for name in dict.fromkeys(name for by in telling for name in by)
    ]
    total = [significant(size, 2) for size in totals.values()]
    yield ReportTable(
        "The 95 % uncertainty that each input alone gives at that point, without the point's scatter. "
        f"Parts under {100 * _LEAST_PART:g} % of the total are not shown.",
        ("Input", "Its accuracy", *(SHOWN[key].header for key in uncertainties)),
        [*rows, ["Root sum of squares", "", *total]],
        dataset.simulated,
        text_columns=(0, 1),
    )


def _bars(axes: Axes, key: str, parts: Sequence[Contribution]) -> None:
    named = [part for part in parts[:_MOST_BARS] if part.share >= _LEAST_SHARE]
    shares = [(plain(input_name(part.name), longest=18), 100 * part.share) for part in named]
    rest = parts[len(named) :]
    if sum(part.share for part in rest) >= _LEAST_SHARE:
        shares.append((f"{len(rest)} more", 100 * sum(part.share for part in rest)))
    names, sizes = zip(*shares, strict=True)
    axes.bar_label(axes.barh(range(len(sizes)), sizes, color=COLOURS[0]), fmt="%.0f", padding=2, fontsize=8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 125), ylim=(_MOST_BARS + 0.6, -0.6), xticks=(0, 50, 100))
    axes.set(xlabel="Share of variance [%]", title=QUANTITIES[key].label)
    axes.tick_params(left=False)
    axes.grid(False)
