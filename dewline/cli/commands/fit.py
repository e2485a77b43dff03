"""`dewline fit`."""

from __future__ import annotations

from enum import StrEnum
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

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
from dewline.cli.output import Column, emit, plain, warn
from dewline.cli.point_table import warn_of_copies

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions
    from reduction.analysis.power_law import PowerLaw


class Fitted(StrEnum):
    NUSSELT = "Nu"
    FRICTION_FACTOR = "f"


def command(
    files: FilesArgument,
    rig: RigOption = None,
    groups: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="Such as `Re_eq,Pr,Bo,d`; `Pr=1/3` fixes an exponent. There are also `Re_lo`, `Re_l`, `x`, "
            "`X_tt`, `j_g` and `reduced_pressure`.",
        ),
    ] = "Re_eq,Pr=1/3",
    quantity: Annotated[
        Fitted, typer.Option(help="The Nusselt number, or the Fanning friction factor on Akers's mass flux.")
    ] = Fitted.NUSSELT,
    heat_flux: HeatFluxOption = None,
    format: FormatOption = Format.TABLE,
    *,
    read_options: ReadOptions,
) -> None:
    """Fit a power law in dimensionless groups to points, with the uncertainty of its constants."""
    from daq.analysis.datasets import two_phase
    from reduction.analysis.power_law import fit_power_law, parse_groups
    from reduction.errors import ReductionError

    chosen = parse_groups(groups)
    q = given_heat_flux(heat_flux)
    datasets = read_with_warnings(*files_and_rig(files, rig), read_options, q)
    warn_of_copies(datasets)
    warn_of_unused_heat_flux(q, datasets)
    measurements = two_phase(datasets)
    try:
        law = fit_power_law(measurements, chosen, quantity.value)
    except ReductionError as error:
        raise InputError(f"{', '.join(str(dataset.path) for dataset in datasets)}: {error}") from error
    if unused := len(measurements) - len(law.deviations):
        warn(f"Results left out for want of a valid {quantity.value} or group: {unused}.")
    for warning in law.warnings:
        warn(warning)
    _print(law, format, simulated_heading(datasets))


def _print(law: PowerLaw, format: Format, heading: str) -> None:
    count, deviation = len(law.deviations), fmean(map(abs, law.deviations))
    within_20, within_30 = (fmean(abs(each) <= band for each in law.deviations) for band in (0.2, 0.3))
    low, high = law.coefficient_range
    if format is Format.TABLE:
        print(f"{heading}\n{law}" if heading else law)
        print(f"  {'coefficient':<18}{law.coefficient:.4g}, between {low:.4g} and {high:.4g}")
        for each in law.exponents:
            uncertainty = "(fixed)" if each.uncertainty is None else f"± {each.uncertainty:.2g}"
            span = f"{each.lowest:.5g} to {each.highest:.5g}{' m' if each.group == 'd' else ''}"
            print(f"  {each.group:<18}{f'{each.value:.4g} {uncertainty}':<22}data from {span}")
        print(
            f"{count} points: mean absolute deviation {deviation:.1%}, {within_20:.0%} within ±20% and "
            f"{within_30:.0%} within ±30%.\nUncertainties are at 95%, from the scatter alone."
        )
        if len(specimens := law.by_specimen) > 1:
            print("Mean deviation of the law, by fluid and tube:")
            for specimen, own in specimens.items():
                print(plain(f"  {fmean(own):+7.1%}  {specimen} ({len(own)} point{'s' * (len(own) > 1)})"))
        return
    row = {
        "quantity": law.quantity,
        "equation": str(law),
        "C": law.coefficient,
        "C_low": low,
        "C_high": high,
        "count": count,
        "mean_absolute_deviation": deviation,
        "within_20": within_20,
        "within_30": within_30,
        "remarks": law.warnings,
        "simulated": bool(heading),
    }
    for each in law.exponents:
        row |= {f"n_{each.group}": each.value, f"U_n_{each.group}": each.uncertainty}
    emit([row], format, [Column(key) for key in row])
