"""h and x along the tube, for a section with a coolant's profile."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from daq.analysis.datasets import RigDataset
from daq.export.quantities import SHOWN
from daq.export.rounding import number
from daq.records import Point
from daq.report import drawing
from daq.report.drawing import GUIDE, Chart, key, panels, style
from reduction.results import Result

_IN_A_FIGURE = len(drawing.COLOURS)
_MOST_FIGURES = 8
# A key, its axis's label, and the factor from SI.
_PANELS = (
    ("h", "$h$ [kW/m²K]", 1e-3),
    ("x_eq", "Equilibrium quality $x$", 1.0),
    ("q", "$q''$ [kW/m²]", 1e-3),
    ("residual", "Coolant's residual [K]", 1.0),
)

Profiled = tuple[Point, Result]


def profile_charts(dataset: RigDataset) -> Iterator[Chart | str]:
    found = _profiled(dataset)
    shown = found[: _IN_A_FIGURE * _MOST_FIGURES]
    for first in range(0, len(shown), _IN_A_FIGURE):
        yield _chart(dataset, shown[first : first + _IN_A_FIGURE])
    if omitted := len(found) - len(shown):
        yield f"Further profiles, which are in the table but in no figure: {omitted}."


def _profiled(dataset: RigDataset) -> list[Profiled]:
    return [(point, result) for point in dataset.points for result in point.results if result.profile]


def _chart(dataset: RigDataset, profiles: Sequence[Profiled]) -> Chart:
    figure, axes = panels(len(_PANELS), height=2.3)
    keys = []
    for index, (point, result) in enumerate(profiles):
        look = style(index) | {"linestyle": "-"}
        for each, (name, _, factor) in zip(axes, _PANELS, strict=True):
            valid = [
                place.values for place in result.profile if math.isfinite(place.values.get(name, math.nan))
            ]
            bars = f"U_{name.removesuffix('_eq')}"
            rows = [(1e3 * v["z"], factor * v[name], math.nan, factor * v.get(bars, math.nan)) for v in valid]
            drawing.scatter(each, rows, **look)
        section = f", section {result.section}" * (len(point.results) > 1)
        G, q = (number(SHOWN[name].value(result.values[name]), ".3g") for name in ("G", "q"))
        keys.append(key(f"Point {point.number}{section}\n$G$ {G}, $q''$ {q}", **look))
    length = max(place.values["z"] for _, result in profiles for place in result.profile)
    for each, (name, label, _) in zip(axes, _PANELS, strict=True):
        each.set(ylabel=label, xlim=(-30 * length, 1030 * length))
        if name == "residual":
            each.axhline(0, color=GUIDE)
        else:
            each.set_ylim(bottom=min(0, each.dataLim.ymin))
    for each in axes[-2:]:
        each.set_xlabel("Position $z$ [mm]")
    drawing.legend(figure, keys)
    caption = (
        f"Local results along the tube, from {dataset.label}. Bars are 95 % uncertainties, which leave "
        "out any error in the curve's shape; the residuals, measured less fitted, show that. G is in kg/m²s, "
        "and the mean q″ in kW/m²."
    )
    return Chart("profile", caption, figure, dataset.simulated)
