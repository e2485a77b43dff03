"""What checks the energy balance: a post-condenser, runs with liquid, and the refrigerant's thermometers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import fmean

from daq.analysis.groups import FileGroup, FilePoint
from daq.export.rounding import number
from daq.report import drawing
from daq.report.commissioning import single_phase_checks
from daq.report.page import Item
from daq.report.references import points_named
from daq.rig import Rig
from reduction.balances.liquid import PointSeries
from reduction.balances.states import condensate_enthalpy
from reduction.uncertainty import propagated


def energy_balance(group: FileGroup) -> Iterator[Item]:
    closed, liquid = list(_post_condenser(group)), single_phase_checks(group)
    yield from closed
    first = next(liquid, None)
    if first is not None:
        yield first
        yield from liquid
    elif closed:
        yield "No steady point is of subcooled liquid, so there is no single-phase check."
    else:
        has_one = any(version.rig.arrangement.outlet for version in group.versions)
        why = (
            "no point has a valid balance of the post-condenser"
            if has_one
            else "the rig has no metered post-condenser"
        )
        yield (
            f"These files do not check the energy balance: {why}, "
            "and no steady point is of subcooled liquid. "
            "The heat rates, and any quality that follows from them, rest on the meters' accuracies alone."
        )
    yield from _saturation(group)


def _post_condenser(group: FileGroup) -> Iterator[Item]:
    found = [
        row
        for version in group.versions
        if version.rig.arrangement.outlet
        for row in _closures(version.rig, version.points)
    ]
    if not found:
        return
    shares = [share for _, share, _ in found]
    within = sum(abs(share) <= size for _, share, size in found)
    judged = sum(size > 0 for *_, size in found)
    verdict = f" It is within its own uncertainty at {within} of {judged} points." * bool(judged)
    yield (
        "A post-condenser closes the balance. The refrigerant gives up a known heat between "
        "the test section's "
        "inlet and the liquid after the post-condenser. The imbalance is the heat that the coolants took out "
        f"over that heat, less 1. Its mean is {number(fmean(shares), '+z.1f')} %, and its largest is "
        f"{number(max(shares, key=abs), '+z.1f')} %.{verdict}"
    )
    figure, (axes,) = drawing.panels(1)
    figure.set_figheight(2.8)
    drawing.scatter(axes, [(heat, share, math.nan, size) for heat, share, size in found], **drawing.style(0))
    axes.axhline(0, color=drawing.GUIDE, zorder=1)
    reach = 1.15 * max(abs(share) + (size if size > 0 else 0) for _, share, size in found) or 1.0
    axes.set(xlabel="Heat given up by the refrigerant [W]", ylabel="Imbalance [%]", ylim=(-reach, reach))
    axes.set_xlim(min(0, axes.dataLim.xmin), 1.08 * max(axes.dataLim.xmax, 1))
    yield drawing.Chart(
        "energy-balance",
        "Imbalance at each point. Bars are 95 % uncertainties, from the accuracies alone.",
        figure,
        group.simulated,
    )


def _closures(rig: Rig, points: tuple[FilePoint, ...]) -> Iterator[tuple[float, float, float]]:
    """At each point that has a closure: the heat in W, and the imbalance with its uncertainty in per cent."""
    valid = [pair for pair in points if math.isfinite(pair[1].results[-1].values.get("closure", math.nan))]
    if not valid:
        return
    series = PointSeries(rig.arrangement, {n: point.channels for n, (_, point) in enumerate(valid)})
    chain, outlet = series.chain, rig.arrangement.outlet
    assert outlet
    after = condensate_enthalpy(
        chain.inputs.temperature(outlet.temperature), chain.inputs.pressure(outlet.pressure)
    )
    given_up = chain.sections[0].inlet.i - after
    shares = series[100 * (chain.backward - chain.sections[-1].outlet.i) / given_up]
    heats = series[given_up * chain.mass_flow][0]
    for row in zip(heats.tolist(), shares[0].tolist(), propagated(shares).tolist(), strict=True):
        if math.isfinite(row[1]):
            yield row


def _saturation(group: FileGroup) -> Iterator[Item]:
    found = [
        ((dataset, point), result)
        for dataset, point in group.points
        for result in point.results
        if 0 < result.values.get("x", math.nan) < 1
        and math.isfinite(result.values.get("T_sat_error", math.nan))
    ]
    if not found:
        return
    errors = [result.values["T_sat_error"] for _, result in found]
    span = " to ".join(dict.fromkeys(number(pick(errors), "+z.2f") for pick in (min, max)))
    flagged = [pair for pair, result in found if "saturation_mismatch" in result.flags]
    verdict = "No point is flagged for it."
    if flagged:
        verdict = (
            f"It is too large at {points_named(flagged)}: there was air in the loop, or a sensor has drifted."
        )
    yield (
        "In two-phase flow, the refrigerant's measured temperature less its saturation "
        f"temperature is {span} K. {verdict}"
    )
