"""Wilson plots and single-phase runs from captured points: the fit, its figure, and the edited rig."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import tomlkit

from daq.records import Point
from daq.rig import Rig, set_for
from daq.rig.editing import edit_rig
from daq.rig.errors import Key
from daq.rig.loading import parse_document
from daq.units import conversion
from reduction.analysis import single_phase, wilson
from reduction.analysis.single_phase import LiquidRun, Loss, SinglePhase
from reduction.analysis.wilson import Law, WilsonPlot
from reduction.analysis.wilson_series import Stepped
from reduction.methods import Annulus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAWS = {
    "h_gnielinski": "Gnielinski",
    "h_petukhov": "Petukhov",
    "h_dittus_boelter": "Dittus–Boelter",
    "f_blasius": "Blasius",
    "f_petukhov": "Petukhov",
}


def annulus_sections(rig: Rig) -> list[int]:
    sections = enumerate(rig.arrangement.sections, 1)
    return [n for n, section in sections if wilson.can_be_fitted(section)]


def wilson_plot(
    rig: Rig,
    points: Iterable[Point],
    section: int = 1,
    exponent: float | None = None,
    stepped: Stepped | None = None,
) -> WilsonPlot:
    """Picks the series out of any points. Raises ReductionError, with advice, if none will do."""
    return wilson.wilson_plot(rig.arrangement, _readings(points), section, exponent, stepped)


def single_phase_runs(rig: Rig, points: Iterable[Point]) -> SinglePhase:
    """Its `runs` are empty if no point is of subcooled liquid."""
    return single_phase.single_phase(rig.arrangement, _readings(points))


def describe_wilson(rig: Rig, fit: WilsonPlot) -> str:
    heading, rows = wilson_table(rig, fit)
    lines = (f"  {'' if n else name:<20}{line}" for name in rows for n, line in enumerate(rows[name]))
    return "\n".join([heading, *lines])


def wilson_table(rig: Rig, fit: WilsonPlot) -> tuple[str, dict[str, list[str]]]:
    """A heading, and the lines that stand beside each name."""
    flows = {"coolant": "the coolant's flow", "tube": "the flow in the tube", "both": "both flows"}
    rows = {
        "annulus": _describe_law(fit.annulus),
        f"{'condensing' if fit.condensing else 'liquid'} in tube": _describe_law(fit.tube),
    }
    if fit.stepped == "both":
        rows["neither side"] = [f"R = {1e3 * fit.rest:.3g} ± {1e3 * fit.U_rest:.2g} K/kW"]
    if fit.stepped != "coolant" or math.isnan(fit.annulus.coefficient):
        rows["classic plot"] = [describe_classic(rig, fit)]
    rows["points"] = [", ".join(map(str, fit.points))]
    return f"Section {fit.section}, from steps of {flows[fit.stepped]}, with 95 % uncertainties", rows


def _describe_law(law: Law) -> list[str]:
    size = f"R = {1e3 * law.resistance:.4g} K/kW" + f", h = {law.h:.0f} W/m2/K" * math.isfinite(law.h)
    if math.isnan(law.exponent):
        return [size]
    parts = f"{law.U_relative:.1%} from scatter and drift, {law.U_sensors:.1%} from stated accuracies"
    lines = [f"{size} at the middle flow", f"± {law.U_total:.1%} at worst: {parts}"]
    exponent = f"m = {law.exponent:.4f} " + (f"± {law.U_exponent:.2g}" if law.U_exponent else "(fixed)")
    if math.isfinite(law.coefficient):
        (var_C, both), (_, var_m), (low, high) = *law.covariance, law.reynolds_range
        lines.append(
            f"Nu = {law.coefficient:.4g} Re^{law.exponent:.4f} Pr^(1/3), for Re {low:.0f} to {high:.0f}"
        )
        exponent = f"C = {law.coefficient:.4g} ± {law.U_coefficient:.2g}, {exponent}"
        exponent += f", correlation {both / math.sqrt(var_C * var_m):.4f}" if var_m else ""
    return [*lines, exponent]


def describe_classic(rig: Rig, fit: WilsonPlot) -> str:
    """As textbooks write it, in the flow channels' own units."""
    names = rig.arrangement.mass_flow, rig.arrangement.sections[fit.section - 1].coolant.flow
    text, units = f"1/UA [K/kW] = {1e3 * fit.classic.intercept:.4g}", []
    factors, laws = (fit.classic.tube, fit.classic.annulus), (fit.tube, fit.annulus)
    for name, factor, law in zip(names, factors, laws, strict=True):
        if factor:
            unit = rig.channels[name].unit
            size = 1e3 * factor * conversion(unit).scale ** -law.exponent
            text += f" + {size:.5g} {name}^-{law.exponent:.3g}"
            units.append(unit)
    return f"{text}, flows in {' and '.join(dict.fromkeys(units))}"


def describe_loss(loss: Loss) -> str:
    place = "Inlet's heat loss" if loss.section is None else f"Section {loss.section}'s gain from the room"
    verdict = "differs from" if loss.differs else "agrees with"
    ending = f"{verdict} the rig file's {loss.in_force:.3g}"
    if loss.impossible:
        ending = "cannot be negative: check the flow meters and thermometers"
    return f"{place}: {loss.conductance:.3g} ± {loss.uncertainty:.2g} W/K, which {ending}."


def with_wilson(rig: Rig, fits: Iterable[WilsonPlot], simulated: bool = False) -> Rig:
    """The rig with each annulus that was fitted. Its accuracy may be widened, but never narrowed."""
    changes: dict[Key, Any] = {}
    for fit in fits:
        annulus, law = rig.arrangement.sections[fit.section - 1].method, fit.annulus
        if not isinstance(annulus, Annulus) or math.isnan(law.coefficient):
            continue
        key, (low, high) = ("sections", fit.section - 1, "annulus"), law.reynolds_range
        changes[*key, "coefficient"] = _fitted(float(f"{law.coefficient:.6g}"), simulated)
        changes[*key, "exponent"] = _fitted(round(law.exponent, 6), simulated)
        changes[*key, "reynolds_range"] = _fitted([math.floor(low), math.ceil(high)], simulated)
        changes[*key, "simulated"] = simulated or None
        if law.U_total > annulus.relative_accuracy:
            changes[*key, "accuracy"] = _fitted(f"{math.ceil(law.U_total * 1000) / 10} %", simulated)
    annuli = {n for n, section in enumerate(rig.arrangement.sections) if isinstance(section.method, Annulus)}
    document = parse_document(rig.text, rig.source)
    if "annulus" in set_for.outdated(document) and annuli <= {key[1] for key in changes} and not simulated:
        changes["set_for", "annulus"] = set_for.specimen(document)
    return edit_rig(rig, changes)


def with_losses(rig: Rig, losses: Iterable[Loss], simulated: bool = False) -> Rig:
    """The rig with each loss that differs from its own by more than the fit's uncertainty.

    A real fit also replaces a simulated one that it agrees with.
    """
    changes: dict[Key, Any] = {}
    document = parse_document(rig.text, rig.source)
    for loss in losses:
        key: Key = ("inlet",) if loss.section is None else ("sections", loss.section - 1, "coolant")
        table: Any = document
        for part in key:
            table = table[part]
        if not (loss.differs or (table.get("simulated") and not simulated and not loss.impossible)):
            continue
        changes[*key, "simulated"] = simulated or None
        value = _fitted(f"{max(loss.conductance, 0.0):.4g} W/K", simulated)
        if loss.section is None:
            changes[*key, "heat_loss"] = value
            changes[*key, "heat_loss_accuracy"] = _fitted(f"{loss.uncertainty:.2g} W/K", simulated)
        else:
            changes[*key, "ambient_conductance"] = value
    return edit_rig(rig, changes)


def wilson_axes(fit: WilsonPlot) -> tuple[str, float, str]:
    """The abscissa's title and its factor from SI, and the title of the ordinate, which is in K/kW."""
    side = "Tube" if fit.stepped == "tube" else "Annulus"
    ordinate = (
        "Resistance at the middle tube flow" if fit.stepped == "both" else "Overall less wall resistance"
    )
    if math.isnan(fit.plotted.coefficient):
        return f"{side} term, over that at the middle flow", 1.0, f"{ordinate} [K/kW]"
    return f"{side} term, D / (k A Reᵐ ∛Pr) [K/kW]", 1e3, f"{ordinate} [K/kW]"


def draw_wilson(axes: Axes, fit: WilsonPlot) -> None:
    """The line runs back to the axis, where the stepped side has no resistance left."""
    law, (abscissa, scale, ordinate) = fit.plotted, wilson_axes(fit)
    reach, points = np.array([0.0, 1.08 * max(fit.abscissae)]), f"{len(fit.points)} points"
    power = rf"Re$^{{{law.exponent:.3f}}}$ Pr$^{{1/3}}$, ±{law.U_total:.1%}"
    line = f"Nu ∝ {power}"
    if math.isfinite(law.coefficient):
        line = f"Nu = {law.coefficient:.4g} {power}"
        points += ", Re {:.0f} to {:.0f}".format(*law.reynolds_range)
    axes.plot(reach * scale, (fit.intercept + reach * fit.slope) * 1e3, color="0.35", label=line)
    axes.plot(np.array(fit.abscissae) * scale, np.array(fit.ordinates) * 1e3, "o", label=points)
    axes.set(xlim=(0, reach[1] * scale), xlabel=abscissa, ylabel=ordinate)
    axes.set_title(f"Wilson plot, section {fit.section}")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


def draw_single_phase(axes: Axes, runs: Sequence[LiquidRun], key: str) -> None:
    """`key` is "h" or "f": measured against Reynolds number, beside each correlation at the same states."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    ordered = sorted(runs, key=lambda run: np.nan_to_num(run.values["Re"]))

    def column(name: str) -> list[float]:
        return [run.values[name] for run in ordered]

    laws = [law for law in LAWS if law.startswith(key)]
    for law, style in zip(laws, ("-", "--", ":"), strict=False):
        axes.plot(column("Re"), column(law), style, color="0.35", label=LAWS[law])
    axes.errorbar(column("Re"), column(key), column(f"U_{key}"), fmt="o", capsize=2, label="Reduced, 95 %")
    reynolds = [value for value in column("Re") if math.isfinite(value)]
    if reynolds and max(reynolds) > 5 * min(reynolds):
        axes.set_xscale("log")
        multiples = (1, 3) if max(reynolds) > 20 * min(reynolds) else (1, 2, 3, 5)
        axes.xaxis.set_major_locator(LogLocator(subs=multiples))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("Reynolds number")
    axes.set_ylabel("h  [W/m²K]" if key == "h" else "Fanning friction factor")
    axes.set_title("Single-phase heat transfer" if key == "h" else "Single-phase friction")
    axes.grid(alpha=0.3)
    axes.legend()


def _readings(points: Iterable[Point]) -> dict[int, Mapping[str, float]]:
    return {point.number: point.channels for point in points if point.steady and point.rejected is None}


def _fitted(value: Any, simulated: bool) -> Any:
    return tomlkit.item(value).comment("fitted to SIMULATED points" if simulated else "fitted")
