"""`dewline compare`."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.errors import InputError
from dewline.cli.datasets import (
    FilesArgument,
    HeatFluxOption,
    files_and_rig,
    given_heat_flux,
    read_with_warnings,
    simulated_heading,
    warn_of_unused_heat_flux,
)
from dewline.cli.options import Format, FormatOption, RigOption
from dewline.cli.output import Column, emit, warn
from dewline.cli.point_table import warn_of_copies
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions
    from reduction.analysis.comparison import Agreement
    from reduction.analysis.enhancement import Enhancement

_AGREEMENT = (
    Column("quantity", width=13),
    Column("correlation", width=22),
    Column("count", width=1),
    Column("mean_deviation", shown_in="%", digits="+.1f"),
    Column("mean_absolute_deviation", shown_in="%", digits=".1f"),
    Column("within_20", shown_in="%", digits=".0f"),
    Column("within_30", shown_in="%", digits=".0f"),
    Column("outside_range", width=1),
)
_AGREEMENT_DETAIL = tuple(map(Column, ("range_broken", "remarks", "source", "range", "simulated")))
_RATIOS = (
    Column("G", "kg/m2/s", digits=".0f"),
    Column("q", "W/m2", "kW/m2", ".1f"),
    Column("T_sat", "K", "degC", ".1f"),
    Column("x_low", digits=".2f", width=1),
    Column("x_high", digits=".2f", width=1),
    Column("h", "W/m2/K", digits=".0f"),
    Column("h_reference", "W/m2/K", digits=".0f"),
    Column("h_ratio", digits=".2f", width=1),
    Column("U_h_ratio", digits=".2f", width=4),
    Column("hA_ratio", digits=".2f"),
    Column("friction_ratio", digits=".2f"),
    Column("U_friction_ratio", digits=".2f", width=4),
)
_SPECIMEN = (Column("fluid"), Column("inclination", "rad", "deg", ".0f"))
_SHORT = {  # headers that let a table fit a terminal
    "count": "points",
    "mean_deviation": "mean",
    "mean_absolute_deviation": "absolute",
    "within_20": "in ±20",
    "within_30": "in ±30",
    "outside_range": "outside",
    "h_reference": "reference",
    "U_h_ratio": "±",
    "friction_ratio": "dp_ratio",
    "U_friction_ratio": "± ",
}


def command(
    files: FilesArgument,
    rig: RigOption = None,
    correlation: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this one, such as shah or friedel. Repeat it for more."),
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Give enhancement and penalty ratios over the tube in this file."),
    ] = None,
    against_rig: Annotated[
        str | None, typer.Option(metavar="RIG", help="The rig of the --against file, if it is a logger file.")
    ] = None,
    heat_flux: HeatFluxOption = None,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Set points against heat transfer and friction correlations, or against another tube."""
    from daq.analysis.datasets import two_phase
    from daq.rig import load_rig
    from reduction.analysis.comparison import compare, known_names, left_out
    from reduction.analysis.enhancement import enhancement
    from reduction.analysis.measurements import by_specimen

    if against_rig and not against:
        raise InputError("--against-rig names the rig of another file. Add --against FILE.")
    if against and correlation:
        raise InputError("--against compares two tubes and uses no correlation. Give one or the other.")
    names = known_names(correlation or ())
    q = given_heat_flux(heat_flux)
    datasets = read_with_warnings(*files_and_rig(files, rig), read_options, q)
    warn_of_copies(datasets)
    measurements = two_phase(datasets)
    other_rig = load_rig(against_rig, "read") if against_rig else None
    references = read_with_warnings(against or (), other_rig, read_options, q, "--against-rig")
    warn_of_unused_heat_flux(q, [*datasets, *references])
    heading = simulated_heading([*datasets, *references])
    if against:
        ratios = enhancement(measurements, two_phase(references))
        for specimen, members in by_specimen(measurements).items():
            if all(each.specimen != specimen for each in ratios):
                warn(f"Points of {specimen} left out, as the reference has none like them: {len(members)}.")
        _print_ratios(ratios, format, heading)
        return
    with ProgressDisplay() as progress:
        agreements = compare(measurements, names, progress=progress)
    if not agreements:
        raise InputError(
            f"{', '.join(str(dataset.path) for dataset in datasets)}: no point has a valid value of what is "
            "to be compared, h or the friction gradient. `dewline reduce` shows why."
        )
    for name in () if names else left_out(measurements, agreements):
        warn(f"{name} also applies to this tube, but is slow. Ask for it with --correlation {name}.")
    for name in sorted(set(names) - {each.name for each in agreements}):
        warn(f"{name}: no point has a valid value of what it predicts.")
    _print_agreements(agreements, format, heading)


def _print_agreements(agreements: list[Agreement], format: Format, heading: str) -> None:
    rows = [
        {
            "quantity": each.quantity,
            "correlation": each.name,
            "count": len(each.pairs),
            "mean_deviation": each.mean_deviation,
            "mean_absolute_deviation": each.mean_absolute_deviation,
            "within_20": each.within(0.2),
            "within_30": each.within(0.3),
            "outside_range": each.outside,
            "range_broken": each.broken,
            "remarks": each.remarks,
            "source": each.correlation.source,
            "range": each.correlation.scope,
            "simulated": bool(heading),
        }
        for each in agreements
    ]
    if format is not Format.TABLE:
        emit(rows, format, (*_AGREEMENT, *_AGREEMENT_DETAIL))
        return
    _table(rows, _AGREEMENT, heading)
    print("\nDeviations are (prediction − point) / point, and include the points outside a range.")
    for each in agreements:
        outside = [f"Its range, not met: {'; '.join(each.broken)}."] if each.broken else []
        if notes := [*outside, *each.remarks]:
            print(f"{each.name} ({each.quantity}): {' '.join(notes)}")


def _print_ratios(ratios: list[Enhancement], format: Format, heading: str) -> None:
    rows = [
        {
            "G": each.condition.G,
            "q": each.condition.q,
            "T_sat": each.condition.T_sat,
            "x_low": each.h.x_low,
            "x_high": each.h.x_high,
            "h": each.h.mean,
            "h_reference": each.h.reference,
            "h_ratio": each.h.value,
            "U_h_ratio": each.h.uncertainty,
            "hA_ratio": each.conductance_ratio,
            "friction_ratio": each.friction.value,
            "U_friction_ratio": each.friction.uncertainty,
            "remarks": each.remarks,
            "simulated": bool(heading),
            "fluid": each.specimen.fluid_name,
            "inclination": math.radians(each.specimen.degrees),
        }
        for each in ratios
    ]
    if format is Format.TABLE:
        varied = [each for each in _SPECIMEN if len({row[each.key] for row in rows}) > 1]
        _table(rows, (*varied, *_RATIOS, Column("remarks", width=0)), heading)
    else:
        emit(rows, format, (*_RATIOS, Column("remarks"), Column("simulated"), *_SPECIMEN))


def _table(rows: list[dict[str, Any]], columns: tuple[Column, ...], heading: str) -> None:
    if heading:
        print(heading)
    short = ({_SHORT.get(key, key): value for key, value in row.items()} for row in rows)
    emit(short, Format.TABLE, [replace(column, key=_SHORT.get(column.key, column.key)) for column in columns])
