"""The Wilson plot and the single-phase checks of each file that holds such points."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from matplotlib.axes import Axes

from daq.analysis import commissioning as analysis
from daq.analysis.commissioning import LAWS
from daq.analysis.datasets import RigDataset
from daq.analysis.groups import FileGroup
from daq.export.rounding import number, runs_of, significant, with_uncertainty
from daq.report.drawing import Chart, panels
from daq.report.page import ReportTable
from reduction.analysis.single_phase import LiquidRun
from reduction.analysis.wilson import WilsonPlot
from reduction.errors import ReductionError
from reduction.methods import Annulus

_LAWS = {key: {law: name for law, name in LAWS.items() if law.startswith(key)} for key in ("h", "f")}


def wilson_plots(group: FileGroup) -> Iterator[str | Chart | ReportTable]:
    """Nothing, if there is neither a plot nor an annulus that would need one."""
    refusals: dict[str, list[str]] = {}  # by reason: the files
    fitted = False
    for dataset in group.with_rig:
        for section in analysis.annulus_sections(dataset.rig):
            try:
                yield from _wilson(dataset, analysis.wilson_plot(dataset.rig, dataset.points, section))
                fitted = True
            except ReductionError as error:
                refusals.setdefault(str(error), []).append(dataset.label)
    sections = (section for version in group.versions for section in version.rig.arrangement.sections)
    if not fitted and any(isinstance(section.method, Annulus) for section in sections):
        yield "These files do not show how the annulus's constants in the equations were found."
        for reason, names in refusals.items():
            yield f"No Wilson plot from {', '.join(dict.fromkeys(names))}. {reason}"


def single_phase_checks(group: FileGroup) -> Iterator[str | Chart | ReportTable]:
    """Nothing, if no steady point is of subcooled liquid."""
    for dataset in group.with_rig:
        found = analysis.single_phase_runs(dataset.rig, dataset.points)
        if not found.runs:
            continue
        if shares := [100 * run.values["imbalance"] for run in found.runs if "imbalance" not in run.reasons]:
            within = sum(abs(run.values["imbalance"]) <= run.values["U_imbalance"] for run in found.runs)
            judged = sum(run.values["U_imbalance"] > 0 for run in found.runs)
            mean, largest = (number(each, "+z.1f") for each in (fmean(shares), max(shares, key=abs)))
            yield (
                f"With subcooled liquid in {dataset.label}, the mean imbalance is {mean} %, and the largest "
                f"is {largest} %."
                + f" It is within its own uncertainty in {within} of {judged} runs."
                * bool(judged)
            )
        yield from _single_phase(dataset, found.runs)
        yield from map(analysis.describe_loss, found.losses)


def _wilson(dataset: RigDataset, fit: WilsonPlot) -> Iterator[str | Chart | ReportTable]:
    figure, (axes,) = panels(1)
    analysis.draw_wilson(axes, fit)
    _legend_below(axes)
    caption = f"Modified Wilson plot from points {runs_of(fit.points)} of {dataset.label}."
    yield Chart(f"wilson-section-{fit.section}", caption, figure, dataset.simulated)

    laws = {"The annulus, by this fit": fit.annulus, "The tube side, by this fit": fit.tube}
    rows = [
        (
            name,
            with_uncertainty(law.coefficient, law.U_coefficient),
            with_uncertainty(law.exponent, law.U_exponent),
            f"±{100 * law.U_total:.1f}",
            "–".join(number(each, ".0f") for each in law.reynolds_range),
        )
        for name, law in laws.items()
        if math.isfinite(law.coefficient)
    ]
    annulus = dataset.rig.arrangement.sections[fit.section - 1].method
    if isinstance(annulus, Annulus):
        span = "–".join(f"{each:.0f}" for each in annulus.reynolds_range or ()) or "–"
        accuracy = f"±{100 * annulus.relative_accuracy:.1f}"
        stated = f"{annulus.coefficient:g}", f"{annulus.exponent:g}", accuracy
        rows.append(("The rig file's annulus, which the results use", *stated, span))
    if rows:
        header = ("", "C", "m", "Uncertainty of its h [%]", "Re")
        yield ReportTable("Nu = C Re^m Pr^(1/3), with 95 % uncertainties.", header, rows, dataset.simulated)
    if fit.stepped != "coolant" or not rows:
        classic = analysis.describe_classic(dataset.rig, fit)
        yield f"As a classic plot, with no allowance for properties: {classic}."
    yield from fit.warnings


def _single_phase(dataset: RigDataset, runs: Sequence[LiquidRun]) -> Iterator[str | Chart | ReportTable]:
    name = dataset.label
    if keys := [key for key in _LAWS if any(key not in run.reasons for run in runs)]:
        figure, axes = panels(len(keys), height=3.6)
        for each, key in zip(axes, keys, strict=True):
            analysis.draw_single_phase(each, runs, key)
            _legend_below(each)
        yield Chart("single-phase", f"Runs with subcooled liquid in {name}.", figure, dataset.simulated)
    header = ["Point", "Section", "Re", "Imbalance [%]"]
    header += ["h [W/m²K]", *_LAWS["h"].values(), "1000 f", *_LAWS["f"].values(), "UA [W/K]", "Remarks"]
    caption = (
        f"Single-phase checks in {name}, with 95 % uncertainties. The imbalance is the heat by the meters "
        "over the refrigerant's own, less 1. Under each correlation is the reduced value over its "
        "prediction; an asterisk marks use outside its range."
    )
    # A column that is empty throughout is left out, and a remark that every run shares is made once.
    shared = [
        why for why in dict.fromkeys(runs[0].reasons.values()) if all(why in r.reasons.values() for r in runs)
    ]
    columns = zip(header, *(_row(run, shared) for run in runs), strict=True)
    header, *rows = map(
        list, zip(*(c for c in columns if c[0] == "Remarks" or set(c[1:]) != {"–"}), strict=True)
    )
    yield ReportTable(caption, header, rows, dataset.simulated, (len(header) - 1,))
    if shared:
        yield f"What is missing from every run is so because {'; '.join(shared)}."


def _row(run: LiquidRun, shared: list[str]) -> list[str]:
    values = run.values
    row = [str(run.point), str(run.section), significant(values["Re"])]
    row.append(with_uncertainty(100 * values["imbalance"], 100 * values["U_imbalance"]))
    for key, scale in (("h", 1), ("f", 1e3)):
        row.append(with_uncertainty(scale * values[key], scale * values[f"U_{key}"]))
        row += [number(values[key] / values[law], ".2f") + "*" * (law in run.outside) for law in _LAWS[key]]
    remarks = dict.fromkeys(why for why in run.reasons.values() if why not in shared)
    return [*row, with_uncertainty(values["UA"], values["U_UA"]), "; ".join(remarks)]


def _legend_below(axes: Axes) -> None:
    axes.grid(alpha=1.0)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)
