"""How well the points that repeat a condition agree."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import median

from matplotlib.ticker import MaxNLocator

from daq.analysis.groups import FileGroup
from daq.campaign.records import NAMES
from daq.campaign.repeats import Repeats
from daq.export.quantities import SHOWN
from daq.export.rounding import number, runs_of
from daq.plans.condition import CONDITION_KEYS, Condition
from daq.report import drawing
from daq.report.page import Item, ReportTable
from daq.units import conversion, written

_MOST_DRAWN = len(drawing.MARKERS)


def repeatability(group: FileGroup, found: Sequence[Repeats]) -> Iterator[Item]:
    if not (compared := [each for each in found if each.keys]):
        yield "No condition was repeated with steady, valid points, so these files do not show repeatability."
        return
    keys = list(dict.fromkeys(key for each in compared for key in each.keys))
    agreeing = [each for each in compared if each.agree]
    said = [
        f"Conditions that were repeated: {len(compared)}. Those whose repeats agree: {len(agreeing)}. "
        "Repeats share their sensors' bias, so they are not judged against the full uncertainty. Two may "
        "differ by their scatter, by what separates their conditions, and by any bias that they do not share."
    ]
    for key in keys:
        if spreads := [100 * spread for each in agreeing if math.isfinite(spread := each.spread(key))]:
            sizes = f"{max(spreads):.2f} %"
            sizes = (
                f"{median(spreads):.2f} % at the median, and at most {sizes}" if len(spreads) > 1 else sizes
            )
            said.append(f"Where they agree, the standard deviation of {NAMES[key]} is {sizes}.")
    yield " ".join(said)
    header = ["", "Condition", "Points"]
    header += [
        f"{NAMES[key]}: {what} [%]" for key in keys for what in ("standard deviation", "difference (allowed)")
    ]
    caption = (
        "Repeats. The difference is that of the two which come nearest to what is allowed, or go furthest "
        "beyond it, as a share of the earlier one."
    )
    rows = [_row(n, each, keys) for n, each in enumerate(compared, 1)]
    yield ReportTable(caption, [*header, "Verdict"], rows, group.simulated, (0, 1, 2, len(header)))
    for n, each in enumerate(compared, 1):
        if not each.agree:
            yield f"R{n} disagrees. {each.verdict} All of its points are still in the figures and tables."
    yield _chart(group, compared, keys)


def _condition(condition: Condition) -> str:
    parts = []
    for key, value in condition.items():
        unit = CONDITION_KEYS[key].unit
        symbol = SHOWN[key].quantity.symbol if key in SHOWN else key
        parts.append(f"{symbol} {conversion(unit).from_si(value):.4g} {written(unit)}".strip())
    return ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


def _row(n: int, repeats: Repeats, keys: Sequence[str]) -> list[str]:
    by_file: dict[str, list[int]] = {}
    for visit in repeats.visits:
        by_file.setdefault(visit.file, []).append(visit.number)
    points = "; ".join(f"{file}\N{NO-BREAK SPACE}{runs_of(numbers)}" for file, numbers in by_file.items())
    row = [f"R{n}", _condition(repeats.condition), points]
    for key in keys:
        call = repeats.closest_call(key)
        row.append(number(100 * repeats.spread(key), ".1f"))
        row.append(f"{100 * abs(call.share):.1f} ({100 * call.allowed_share:.1f})" if call else "–")
    return [*row, "agree" if repeats.agree else "DISAGREE"]


def _chart(group: FileGroup, compared: Sequence[Repeats], keys: Sequence[str]) -> drawing.Chart:
    order = {(dataset.path, point.number): n for n, (dataset, point) in enumerate(group.points, 1)}
    numbered = sorted(enumerate(compared, 1), key=lambda pair: (pair[1].agree, -len(pair[1].visits)))
    drawn = sorted(numbered[:_MOST_DRAWN], key=lambda pair: pair[0])
    figure, axes = drawing.panels(len(keys), height=2.6)
    for each, key in zip(axes, keys, strict=True):
        for index, (_, repeats) in enumerate(drawn):
            rows = [
                (float(order[c.visit.path, c.visit.number]), 100 * c.change, math.nan, 100 * c.allowed)
                for c in repeats.drift(key)
            ]
            drawing.scatter(each, rows, **drawing.style(index) | {"linestyle": ":"})
            each.update_datalim([(x, y + side * bar) for x, y, _, bar in rows if bar > 0 for side in (-1, 1)])
        each.axhline(0, color=drawing.GUIDE, zorder=1)
        each.autoscale_view()
        each.set(
            xlabel="Point, counted through all files", ylabel=f"Change of {SHOWN[key].quantity.symbol} [%]"
        )
        each.xaxis.set_major_locator(MaxNLocator(integer=True))
    drawing.legend(
        figure, [drawing.key(f"R{n}", **drawing.style(i)) for i, (n, _) in enumerate(drawn)], below=True
    )
    caption = (
        "Each repeat against the first of its condition, with the difference between their conditions taken "
        "out. A bar is the difference that is allowed, so one that misses zero is a disagreement."
    )
    if len(drawn) < len(compared):
        caption += (
            f" {len(drawn)} of the {len(compared)} conditions are drawn: any that disagree, "
            "then the most repeated."
        )
    return drawing.Chart("repeats", caption, figure, group.simulated)
