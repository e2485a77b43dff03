"""h and the friction gradient against quality."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daq.analysis.groups import FileGroup
from daq.report import drawing
from daq.report.drawing import AXIS_LABELS, GUIDE, KILO, Chart, key, panels, style
from daq.report.settings import HEAT_FLUX, MASS_FLUX, SATURATION, LegendEntry, sort_by
from reduction.analysis.measurements import Measurement, by_specimen
from reduction.results import QUANTITIES

_MOST_PANELS = 15
_MOST_SPECIMENS = 12
_FILE_NAMES = {"h": "h", "dpdz_friction": "friction"}


def quality_charts(
    group: FileGroup, quantity: str, doubted: Sequence[Measurement] = ()
) -> Iterator[Chart | str]:
    """For each fluid and tube: every point by mass flux; then any effect of q″ and of T_sat.

    The `doubted` get a ring where every point is drawn.
    """
    specimens = by_specimen([each for each in group.measurements if each.has(quantity)])
    shown = sorted(specimens, key=lambda each: -len(specimens[each]))[:_MOST_SPECIMENS]
    named = len(group.specimens) > 1 or not group.with_rig
    for specimen in (each for each in specimens if each in shown):
        subject = f"{QUANTITIES[quantity].label} against quality" + f" for {specimen}" * named
        for name, words, figure in _figures(specimens[specimen], quantity, set(map(id, doubted))):
            title = str(specimen) * named
            yield Chart(f"{_FILE_NAMES[quantity]}-by-{name}", subject + words, figure, group.simulated, title)
    if omitted := len(specimens) - len(shown):
        yield (
            f"Further fluids and tubes, with no more points, that have no figure of their own: {omitted}. "
            "They are in all that follows."
        )


def _figures(
    measurements: Sequence[Measurement], quantity: str, ringed: set[int]
) -> Iterator[tuple[str, str, Figure]]:
    """Each with the end of its file's name, and of its caption."""
    bars = drawing.bars_caption(measurements, quantity)
    rings = " A ring marks a point that was not steady, was off saturation, or disagrees with a repeat."
    rings *= any(id(each) in ringed for each in measurements)
    yield (
        "mass-flux",
        f", by mass flux (shape) and heat flux (fill).{bars}{rings}",
        _overview(measurements, quantity, ringed),
    )
    for varied, other in ((HEAT_FLUX, SATURATION), (SATURATION, HEAT_FLUX)):
        if effect := _effect(measurements, quantity, varied, other):
            figure, omitted = effect
            words = f": the effect of {varied.name}.{bars}"
            if omitted:
                words += f" Further conditions, with no more points, that do not fit: {omitted}."
            yield varied.name.replace(" ", "-"), words, figure


def _overview(measurements: Sequence[Measurement], quantity: str, ringed: set[int]) -> Figure:
    G, q, T_sat = (sort_by(setting, measurements) for setting in (MASS_FLUX, HEAT_FLUX, SATURATION))
    series = defaultdict(list)
    for each, *places in zip(measurements, T_sat.places, G.places, q.places, strict=True):
        series[tuple(places)].append(each)
    figure, axes = panels(len(T_sat.labels))
    for (panel, at_G, at_q), members in series.items():
        _draw(axes[panel], members, quantity, _look(at_G, at_q))
        if rings := [(m.flow.x, m.measured(quantity) / KILO) for m in members if id(m) in ringed]:
            axes[panel].plot(
                *zip(*rings, strict=True), "ko", markersize=12, fillstyle="none", markeredgewidth=0.7
            )
    _finish(axes, T_sat.labels, quantity)
    top = max(each.get_ylim()[1] for each in axes)
    for each_axes in axes:
        each_axes.set_ylim(0, top)
    shapes = [key(label, **_look(i, 0)) for i, label in enumerate(G.labels)]
    fills = [key(label, **_look(0, i) | {"color": GUIDE}) for i, label in enumerate(q.labels)]
    drawing.legend(figure, [*shapes, key("", linestyle=""), *fills])
    return figure


def _look(at_G: int, at_q: int) -> dict[str, Any]:
    """Neither setting is told by colour alone, so the figure can be printed in grey."""
    return style(at_G) | {"fillstyle": drawing.FILLS[at_q], "markersize": 5.5}


def _effect(
    measurements: Sequence[Measurement], quantity: str, varied: LegendEntry, other: LegendEntry
) -> tuple[Figure, int] | None:
    """A panel for each pair of held settings at which `varied` varies; and how many did not fit."""
    by, G, held = (sort_by(setting, measurements) for setting in (varied, MASS_FLUX, other))
    series: dict[tuple[int, int], dict[int, list[Measurement]]] = defaultdict(lambda: defaultdict(list))
    for each, place, at_G, at_held in zip(measurements, by.places, G.places, held.places, strict=True):
        series[at_held, at_G][place].append(each)
    telling = [panel for panel, members in series.items() if len(members) > 1]
    if not telling or len(series) == 1:  # one panel would only repeat the overview
        return None
    telling.sort(key=lambda panel: -sum(map(len, series[panel].values())))
    shown = sorted(telling[:_MOST_PANELS])
    figure, axes = panels(len(shown), 2, 2.7) if len(shown) <= 4 else panels(len(shown), 3, 2.0)
    for each_axes, panel in zip(axes, shown, strict=True):
        for place, members in series[panel].items():
            _draw(each_axes, members, quantity, style(place))
    _finish(axes, [f"{G.labels[at_G]}\n{held.labels[at_held]}" for at_held, at_G in shown], quantity)
    used = sorted({place for panel in shown for place in series[panel]})
    drawing.legend(figure, [key(by.labels[place], **style(place)) for place in used], below=len(used) <= 4)
    return figure, len(telling) - len(shown)


def _draw(axes: Axes, members: Sequence[Measurement], quantity: str, look: dict[str, object]) -> None:
    rows = [
        (m.flow.x, m.measured(quantity) / KILO, m.uncertainty("x"), m.uncertainty(quantity) / KILO)
        for m in members
    ]
    drawing.scatter(axes, rows, **look)


def _finish(axes: Sequence[Axes], titles: Sequence[str], quantity: str) -> None:
    for each, title in zip(axes, titles, strict=True):
        each.set(title=title, xlim=(0, 1), ylim=(0, 1.1 * each.dataLim.ymax))
    drawing.label_edges(axes, AXIS_LABELS["x"], AXIS_LABELS[quantity])
