"""dewline wilson"""

from __future__ import annotations

import math
from enum import Enum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.errors import InputError
from dewline.cli.datasets import WriteOption, read_points, write_back
from dewline.cli.options import FileArgument, Format, FormatOption, RigOption
from dewline.cli.output import Column, emit, warn
from dewline.cli.plots import PlotOption, figure
from reduction.errors import ReductionError

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions
    from reduction.analysis.wilson import Law, WilsonPlot


class Flows(Enum):
    COOLANT = "coolant"
    TUBE = "tube"
    BOTH = "both"


def command(
    file: FileArgument,
    rig: RigOption = None,
    section: Annotated[int | None, typer.Option(help="Fit this section alone, counting from 1.")] = None,
    exponent: Annotated[float | None, typer.Option(help="Fix the exponent of Re, and fit C alone.")] = None,
    stepped: Annotated[
        Flows | None, typer.Option(help="Whose flow is stepped. By default the points decide.")
    ] = None,
    plot: PlotOption = None,
    write: WriteOption = False,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Fit a Wilson plot to points that differ in the flow of the coolant, in the tube, or both.

    It fits every section that has a coolant, except those that find h from wall temperatures.
    """
    from daq.analysis import commissioning

    dataset = read_points(file, rig, read_options, plot, write)
    sections = (commissioning.annulus_sections(dataset.rig) or [1]) if section is None else [section]
    fits = []
    for n in sections:
        try:
            fits.append(
                commissioning.wilson_plot(dataset.rig, dataset.points, n, exponent, stepped and stepped.value)
            )
        except ReductionError as error:
            raise InputError(f"{file}{f', section {n}' if len(sections) > 1 else ''}: {error}") from error
    if plot is not None:
        with figure(plot, len(fits), dataset.simulated) as panels:
            for axes, fit in zip(panels, fits, strict=True):
                commissioning.draw_wilson(axes, fit)
    if format is Format.TABLE:
        print("\n".join(commissioning.describe_wilson(dataset.rig, fit) for fit in fits), flush=True)
    else:
        rows = [_row(fit, dataset.simulated) for fit in fits]
        units = dict.fromkeys(("h_tube", "h_annulus"), "W/m2/K")
        units |= dict.fromkeys(("R_annulus", "R_tube", "R_rest", "U_R_rest", "classic_intercept"), "K/W")
        emit(rows, format, [Column(key, units.get(key, "")) for key in rows[0] if "covariance" not in key])
    for warning in dict.fromkeys(warning for fit in fits for warning in fit.warnings):
        warn(warning)
    if write and not any(math.isfinite(fit.annulus.coefficient) for fit in fits):
        warn("Nothing is written: that needs an `annulus` in the rig file, and steps of the coolant's flow.")
    elif write:
        write_back(dataset.rig, commissioning.with_wilson(dataset.rig, fits, dataset.simulated))


def _row(fit: WilsonPlot, simulated: bool) -> dict[str, Any]:
    """The annulus's keys have no suffix."""

    def keys(law: Law, suffix: str) -> dict[str, Any]:
        return {
            f"C{suffix}": law.coefficient,
            f"exponent{suffix}": law.exponent,
            f"U_C{suffix}": law.U_coefficient,
            f"U_exponent{suffix}": law.U_exponent,
            f"covariance{suffix}": law.covariance,
            f"U_relative{suffix}": law.U_relative,
            f"U_relative_sensors{suffix}": law.U_sensors,
            f"Re_low{suffix}": law.reynolds_range[0],
            f"Re_high{suffix}": law.reynolds_range[1],
        }

    return {
        "section": fit.section,
        **keys(fit.annulus, ""),
        "h_tube": fit.tube.h,
        "points": fit.points,
        "remarks": fit.warnings,
        "simulated": simulated,
        "stepped": fit.stepped,
        **keys(fit.tube, "_tube"),
        "h_annulus": fit.annulus.h,
        "R_annulus": fit.annulus.resistance,
        "R_tube": fit.tube.resistance,
        "R_rest": fit.rest,
        "U_R_rest": fit.U_rest,
        **{f"classic_{name}": value for name, value in vars(fit.classic).items()},
        "U_relative_total": fit.annulus.U_total,
        "U_relative_total_tube": fit.tube.U_total,
    }
