"""`dewline microfin`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from dewline.cli.options import Format, FormatOption
from dewline.cli.output import warn
from dewline.cli.plots import PlotOption, check_plot
from dewline.cli.progress import ProgressDisplay

_USUAL_G = 100.0


def _option(panel: str, flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


_tube = partial(_option, "The tube (by default the paper's)")
_flow = partial(_option, "The flow and the cooling")


def command(
    rig: Annotated[str | None, _tube("--rig", "RIG", "Start from this rig's tube and fluid.")] = None,
    fin_height: Annotated[
        float | None, _tube("--fin-height", "MM", "Up to 2, and an eighth of the diameter. By default 0.24.")
    ] = None,
    fins: Annotated[
        int | None, _tube("--fins", "N", "Up to 2000, at a pitch of up to 5 mm. By default 50.")
    ] = None,
    helix: Annotated[
        float | None, _tube("--helix", "DEGREES", "From the axis, 1 to 60. By default 13.")
    ] = None,
    half_angle: Annotated[
        float | None,
        _tube("--half-angle", "DEGREES", "Half the angle between the flanks, 0 to 75. By default 16."),
    ] = None,
    tip_length: Annotated[
        float | None, _tube("--tip-length", "MM", "Half of a rig file's `tip_width`. By default 0.01.")
    ] = None,
    tip_radius: Annotated[
        float | None, _tube("--tip-radius", "MM", "Of the tip's corner, 0.001 to 1. By default 0.02.")
    ] = None,
    root_radius: Annotated[
        float | None, _tube("--root-radius", "MM", "Of the root's corner. By default 0.02, or less to fit.")
    ] = None,
    diameter: Annotated[
        float | None, _tube("--diameter", "MM", "At the fin root, 1 to 50. By default 6.5.")
    ] = None,
    G: Annotated[
        str | None,
        _flow(
            "--G",
            "VALUES",
            "Up to 8 mass fluxes, 1 to 5000 kg/m²s. By default 100, or 50,100,300 in a sweep.",
        ),
    ] = None,
    fluid: Annotated[
        str | None, _flow("--fluid", "NAME", "It needs a surface tension. By default R410A, or the rig's.")
    ] = None,
    T_sat: Annotated[
        str | None,
        _flow("--T-sat", "°C", "By default 50, or 15 K under the critical point if that is lower."),
    ] = None,
    p: Annotated[str | None, _flow("--p", "KPA", "Absolute, in place of --T-sat.")] = None,
    T_air: Annotated[
        str | None, _flow("--T-air", "°C", "Round the paper's plate fins. By default 30 K below saturation.")
    ] = None,
    T_wall: Annotated[str | None, _flow("--T-wall", "°C", "The inner wall, in place of air.")] = None,
    q: Annotated[
        float | None, _flow("--q", "KW/M²", "Heat flux on the root diameter, in place of air.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUES]",
            help="Vary a dimension, as in helix or fins=30:70:10. `paper` draws its Figs. 3–9.",
        ),
    ] = None,
    plot: PlotOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Predict condensation in a micro-fin tube with Wang and Honda's stratified-flow model.

    The default tube is the paper's. A sweep is drawn in microfin.png, unless --plot names another file.
    """
    from dewline.cli import microfin_inputs as inputs
    from dewline.cli.microfin_tables import describe, print_runs, print_sweeps
    from reduction.microfin.condenser import Condenser
    from reduction.microfin.sweeps import PAPER_MASS_FLUXES, altered, run_sweeps

    plot = plot or (Path("microfin.png") if sweep else None)
    if plot:
        check_plot(plot)
    sweeps, whole_paper = inputs.sweeps(sweep or [])
    fluxes = inputs.mass_fluxes(G) if G is not None else PAPER_MASS_FLUXES if sweeps else (_USUAL_G,)
    given = {
        "fin_height": fin_height,
        "fins": fins,
        "helix": helix,
        "half_angle": half_angle,
        "tip_length": tip_length,
        "tip_radius": tip_radius,
        "root_radius": root_radius,
        "diameter": diameter,
    }
    start = inputs.starting_point(rig)
    tube = altered(start.tube, {name: value for name, value in given.items() if value is not None})
    name, saturation = inputs.saturated(fluid or start.fluid, T_sat, p, start.barometer)
    condenser = Condenser(tube, saturation, inputs.cooling(saturation, T_air, T_wall, q))
    title = describe(condenser, name)

    with ProgressDisplay() as progress:
        runs = {flux: condenser.run(flux) for flux in fluxes} if whole_paper or not sweeps else {}
        points = run_sweeps(condenser, sweeps, fluxes, progress)
    if sweeps:
        print_sweeps(points, format, title)
    else:
        area_ratio = start.area_ratio if tube == start.tube else tube.area_ratio
        print_runs(runs, format, title, condenser.T_sat, area_ratio)
    if plot:
        from daq.report.microfin_figure import write_figure

        write_figure(plot, title, runs, points)
        warn(f"Wrote {plot}")
