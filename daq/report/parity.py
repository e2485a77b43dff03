"""Predicted against measured: a panel for each correlation, and the table of their deviations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from daq.analysis.groups import FileGroup
from daq.export.rounding import number
from daq.report import drawing
from daq.report.drawing import AXIS_LABELS, GUIDE, KILO, Chart, key, panels, style
from daq.report.page import ReportTable
from reduction.analysis.comparison import Agreement

_SUBJECTS = {"h": "heat transfer", "dpdz_friction": "friction"}
_BANDS = ((0.2, "--"), (0.3, ":"))
_WITHIN = [f"Within ±{100 * band:.0f}\N{NO-BREAK SPACE}%" for band, _ in _BANDS]
_NUMBERS = ("Points", "Mean", "Mean absolute", *_WITHIN, "Outside range")
_MOST_COLUMNS = 8
_INSIDE = style(0) | {"markersize": 3.5}
_OUTSIDE = style(1, 0) | {"markersize": 3.5, "markerfacecolor": "none"}


def parity(group: FileGroup, compared: Sequence[Agreement]) -> Iterator[Chart | ReportTable | str]:
    given = group.adjective
    for quantity, subject in _SUBJECTS.items():
        agreements = [each for each in compared if each.quantity == quantity]
        if drawn := [each for each in agreements if each.pairs]:
            yield _chart(drawn, quantity, group)
        if agreements:
            yield ReportTable(
                f"Deviation of {subject} correlations from the points: predicted less {given}, over "
                f"{given}, in per cent. Points outside a correlation's range are counted too.",
                ("Correlation", *_NUMBERS, "Source, range and remarks"),
                [_row(each) for each in agreements],
                group.simulated,
                text_columns=(0, 7),
            )
        if drawn and len(group.specimens) > 1:
            yield _by_specimen(group, drawn[:_MOST_COLUMNS], subject)


def _row(each: Agreement) -> tuple[str, ...]:
    outside = [f"Not met: {'; '.join(each.broken)}."] if each.broken else []
    return (
        each.correlation.title,
        str(len(each.pairs)),
        number(100 * each.mean_deviation, "+.1f"),
        number(100 * each.mean_absolute_deviation, ".1f"),
        *(number(100 * each.within(band), ".0f") for band, _ in _BANDS),
        str(each.outside),
        " ".join([f"{each.correlation.source}. Range: {each.correlation.scope}.", *outside, *each.remarks]),
    )


def _by_specimen(group: FileGroup, closest: Sequence[Agreement], subject: str) -> ReportTable:
    parts = [each.by_specimen for each in closest]
    rows = []
    for specimen, members in group.specimens.items():
        if count := sum(each.has(closest[0].quantity) for each in members):
            deviations = (
                by[specimen].mean_absolute_deviation if specimen in by else math.nan for by in parts
            )
            rows.append((str(specimen), str(count), *(number(100 * each, ".1f") for each in deviations)))
    caption = f"Mean absolute deviation of the closest {subject} correlations by fluid and tube, in per cent."
    header = ("Fluid and tube", "Points", *(each.correlation.title for each in closest))
    return ReportTable(caption, header, rows, group.simulated)


def _chart(agreements: Sequence[Agreement], quantity: str, group: FileGroup) -> Chart:
    figure, axes = panels(len(agreements), *((3, 2.65) if len(agreements) <= 9 else (4, 2.25)))
    for each_axes, agreement in zip(axes, agreements, strict=True):
        _panel(each_axes, agreement)
    label = AXIS_LABELS[quantity]
    drawing.label_edges(axes, f"{group.adjective.capitalize()} {label}", f"Predicted {label}")
    bands = [key(f"±{100 * band:.0f} %", color=GUIDE, linestyle=dashes) for band, dashes in _BANDS]
    keys = [key("in its range", **_INSIDE), key("outside it", **_OUTSIDE), *bands]
    drawing.legend(figure, keys, below=True)
    subject = _SUBJECTS[quantity]
    caption = (
        f"Parity plots of {subject} correlations, the closest first, each with its mean absolute deviation. "
        f"The scales differ.{drawing.bars_caption(group.measurements, quantity)}"
    )
    return Chart(f"parity-{subject.replace(' ', '-')}", caption, figure, group.simulated)


def _panel(axes: Axes, agreement: Agreement) -> None:
    for look, outside in ((_OUTSIDE, True), (_INSIDE, False)):
        rows = [
            (pair.measured / KILO, pair.predicted / KILO, limit / KILO, math.nan)
            for pair in agreement.pairs
            if bool(pair.outside) == outside
            for limit in [pair.measurement.uncertainty(agreement.quantity)]
        ]
        drawing.scatter(axes, rows, **look)
    top = 1.12 * max(axes.dataLim.xmax, axes.dataLim.ymax)
    axes.plot((0, top), (0, top), color=GUIDE, zorder=1)
    for band, dashes in _BANDS:
        for slope in (1 - band, 1 + band):
            axes.plot((0, top), (0, slope * top), color=GUIDE, linestyle=dashes, linewidth=0.6, zorder=1)
    axes.set(xlim=(0, top), ylim=(0, top), box_aspect=1)
    deviation = 100 * agreement.mean_absolute_deviation
    axes.set_title(f"{agreement.correlation.title}\n{deviation:.1f} %", fontsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
