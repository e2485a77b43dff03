"""Points in dimensionless groups, on which every rig can share one pair of axes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from daq.analysis.groups import FileGroup
from daq.report.drawing import (
    GUIDE,
    Chart,
    bars_caption,
    key,
    legend,
    logarithmic,
    panels,
    plain,
    scatter,
    style,
)
from daq.report.settings import MASS_FLUX, sort_by
from reduction.analysis.measurements import Measurement
from reduction.correlations.regimes import MAPS, FlowMap

Row = tuple[float, float, float, float]  # as `scatter` takes it
_SYMBOLS = {"X_tt": "$X_{tt}$", "j_g*": "$j_g^*$", "X": "$X$", "F": "$F$"}
_MOST_SERIES = 12


def group_charts(groups: Sequence[FileGroup]) -> Iterator[Chart]:
    marks = [group.simulated for group in groups if group.measurements]
    chart = partial(Chart, simulated=any(marks), partly=not all(marks))
    every = [each for group in groups for each in group.measurements]
    if drawn := _plot(groups, _nusselt):
        figure, axes, keys = drawn
        axes.set(xlabel=r"$\mathrm{Re}_{eq} = G_{eq}\,d_h/\mu_l$", ylabel=r"$\mathrm{Nu} = h\,d_h/k_l$")
        logarithmic(axes)
        legend(figure, keys)
        caption = f"Nusselt number against Akers's equivalent Reynolds number.{bars_caption(every, 'h', 'h')}"
        yield chart("nusselt", caption, figure)
    if drawn := _plot(groups, _multiplier):
        figure, axes, keys = drawn
        X = np.geomspace(axes.dataLim.xmin / 1.5, axes.dataLim.xmax * 1.5)
        keys += axes.plot(X, 1 + 20 * X + X**2, color=GUIDE, label="Lockhart–Martinelli\n$1 + 20X + X^2$")
        axes.set(xlabel=_SYMBOLS["X_tt"], ylabel=r"$\Phi_v^2$")
        logarithmic(axes)
        legend(figure, keys)
        bars = bars_caption(every, "dpdz_friction", "friction")
        caption = f"Two-phase friction multiplier against Martinelli's parameter.{bars}"
        yield chart("multiplier", caption, figure)
    for name, flow_map in MAPS.items():
        if figure_of_map := _flow_map(groups, flow_map):
            caveat = flow_map.caveat((each.flow.tube, each.flow.inclination) for each in every)
            caption = f"Flow map of {flow_map.source}. {flow_map.scope}. {caveat}".rstrip()
            yield chart(f"flow-map-{name}", caption, figure_of_map)


def _nusselt(each: Measurement) -> Row:
    flow = each.flow
    return flow.Re_eq, flow.nusselt(each.measured("h")), math.nan, flow.nusselt(each.uncertainty("h"))


def _multiplier(each: Measurement) -> Row:
    value, limit = each.measured("dpdz_friction"), each.uncertainty("dpdz_friction")
    return each.flow.X_tt, each.flow.vapour_multiplier(value), math.nan, each.flow.vapour_multiplier(limit)


def _flow_map(groups: Sequence[FileGroup], flow_map: FlowMap) -> Figure | None:
    def row(each: Measurement) -> Row:
        place = flow_map.locate(each.flow)
        return (place.abscissa, place.ordinate, math.nan, math.nan) if place else (math.nan,) * 4

    if not (drawn := _plot(groups, row)):
        return None
    figure, axes, keys = drawn
    data = axes.dataLim.frozen()
    axes.set(
        xlim=(min(flow_map.x_range[0], data.xmin / 1.3), max(flow_map.x_range[1], data.xmax * 1.3)),
        ylim=(min(flow_map.y_range[0], data.ymin / 1.3), max(flow_map.y_range[1], data.ymax * 1.3)),
        xlabel=_SYMBOLS[flow_map.x_label],
        ylabel=_SYMBOLS[flow_map.y_label],
        title=flow_map.title,
    )
    for line in flow_map.boundaries():
        axes.plot(*line, color=GUIDE, zorder=1)
    for label in flow_map.labels:
        place = label.abscissa, label.ordinate
        axes.text(*place, label.regime, ha="center", va="center", color=GUIDE, zorder=1)
    axes.grid(False)
    logarithmic(axes)
    legend(figure, keys)
    return figure


def _plot(
    groups: Sequence[FileGroup], row: Callable[[Measurement], Row]
) -> tuple[Figure, Axes, list[Line2D]] | None:
    """None if no point has both coordinates."""
    figure, (axes,) = panels(1)
    keys = []
    for index, (label, members) in enumerate(_series(groups)):
        if rows := [each for each in map(row, members) if each[0] > 0 and each[1] > 0]:
            scatter(axes, rows, **style(index))
            keys.append(key(label, **style(index)))
    return (figure, axes, keys) if keys else None


def _series(groups: Sequence[FileGroup]) -> Iterator[tuple[str, list[Measurement]]]:
    """By rig or table, and by fluid and tube while a legend holds them. If there is one, by mass flux."""
    filled = [group for group in groups if group.measurements]
    count = sum(len(group.specimens) for group in filled)
    if count != 1:
        for group in filled:
            name = f"{group.number}: {plain(group.name)}\n" * (len(filled) > 1 or count > _MOST_SERIES)
            mark = "\n(simulated)" if group.simulated else ""
            if len(group.specimens) > 1 and count > _MOST_SERIES:
                yield f"{name}{len(group.specimens)} fluids and tubes{mark}", group.measurements
                continue
            for specimen, members in group.specimens.items():
                yield f"{name}{plain(str(specimen), 36)}{mark}", members
        return
    measurements = filled[0].measurements
    by = sort_by(MASS_FLUX, measurements)
    for index, label in enumerate(by.labels):
        yield label, [each for each, place in zip(measurements, by.places, strict=True) if place == index]
