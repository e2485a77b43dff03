"""`dewline void`."""

from __future__ import annotations

from typing import Annotated

import typer

from daq.errors import InputError
from daq.units import Kind
from dewline.cli.options import Format, FormatOption, RigArgument
from dewline.cli.output import Column, emit, warn

_COLUMNS = (
    Column("void", digits=".4f"),
    Column("U_void", digits=".4f"),
    Column("rho_l", "kg/m3"),
    Column("rho_v", "kg/m3"),
)


def command(
    rig: RigArgument,
    mass: Annotated[str, typer.Option(help="Of the trapped refrigerant, such as `3.4 g`.")],
    volume: Annotated[str, typer.Option(help="Between the valves, such as `10.1 mL`.")],
    pressure: Annotated[str, typer.Option("--p", help="Absolute, as the valves closed, such as `5 MPa`.")],
    mass_accuracy: Annotated[str | None, typer.Option(help="At 95 %, such as `1 mg`.")] = None,
    volume_accuracy: Annotated[str | None, typer.Option(help="At 95 %, such as `0.05 mL`.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Find the void fraction of a sample that quick-closing valves trapped.

    The pressure has the accuracy of the rig's pressure channel. A sample that is outside 0 to 1 by more than
    its uncertainty is refused.
    """
    from daq.rig import load_rig
    from reduction.analysis.void_sample import sampled_void
    from reduction.inputs import Accuracy
    from reduction.properties import Fluid

    arrangement = load_rig(rig, "read").arrangement
    M, V = _si("--mass", mass, Kind("g")), _si("--volume", volume, Kind("mL"))
    p = _si("--p", pressure, Kind("kPa", "the sample's pressure", barometer=arrangement.barometer))
    gauge = arrangement.accuracies.get(str(arrangement.pressure), Accuracy())
    uncertainties = (
        _si("--mass-accuracy", mass_accuracy or "0 g", Kind("g")),
        _si("--volume-accuracy", volume_accuracy or "0 mL", Kind("mL")),
        gauge.absolute + gauge.of_reading * abs(p),
    )
    emit([vars(sampled_void(Fluid(arrangement.fluid), M, V, p, uncertainties))], format, _COLUMNS)
    names = ("mass", "volume", "pressure")
    if bare := [name for name, each in zip(names, uncertainties, strict=True) if not each]:
        warn(f"U_void leaves out the {' and the '.join(bare)}, for which no accuracy is given.")


def _si(option: str, text: str, kind: Kind) -> float:
    try:
        return kind.parse(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
