"""`dewline plan`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.errors import InputError
from daq.units import conversion
from dewline.cli.options import Format, PlantOption
from dewline.cli.output import Column, emit, warn

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions
    from daq.plans.condition import Condition
    from daq.rig import Rig


def _values(flag: str, help: str) -> Any:
    return typer.Option(flag, metavar="VALUES", help=help)


def command(
    rig: Annotated[
        str | None, typer.Argument(metavar="[RIG]", help="Mark the rows that this rig cannot reach.")
    ] = None,
    G: Annotated[str | None, _values("--G", "Mass flux in kg/m²s.")] = None,
    x: Annotated[str | None, _values("--x", "Mean quality.")] = None,
    q: Annotated[str | None, _values("--q", "Heat flux in kW/m².")] = None,
    T_sat: Annotated[str | None, _values("--T-sat", "Saturation temperature in °C.")] = None,
    p: Annotated[str | None, _values("--p", "Absolute pressure in kPa, in place of --T-sat.")] = None,
    subcooling: Annotated[
        str | None, _values("--subcooling", "At the inlet in K, in place of --x, for single-phase runs.")
    ] = None,
    T_coolant: Annotated[
        str | None, _values("--T-coolant", "The entering coolant in °C, in place of --q.")
    ] = None,
    coolant_flow: Annotated[str | None, _values("--coolant-flow", "In g/s, for a Wilson plot.")] = None,
    table: Annotated[
        str | None,
        typer.Option("--plan", metavar="TABLE", help="Take the rows of this plan, in place of ranges."),
    ] = None,
    reference_every: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Return to a reference condition after every N rows."),
    ] = None,
    reference: Annotated[
        int | None, typer.Option(metavar="ROW", min=1, help="The row that is the reference; else the first.")
    ] = None,
    uncertainty: Annotated[
        bool,
        typer.Option(
            "--uncertainty",
            help="Is RIG good enough? Forecast each row's uncertainty of h, x and friction, and say what to "
            "improve.",
        ),
    ] = False,
    heat_transfer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The correlation of h that the forecast assumes.")
    ] = None,
    friction: Annotated[
        str | None, typer.Option(metavar="NAME", help="The correlation of friction that it assumes.")
    ] = None,
    rehearse: Annotated[
        bool,
        typer.Option(
            "--rehearse",
            help="Run the plan on RIG's model: how long it will take, and which rows will fail. The plant is "
            "`ordinary`, unless --plant or the rig file names another.",
        ),
    ] = False,
    plant: PlantOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write the plan to this new file.")
    ] = None,
    format: Annotated[
        Format | None, typer.Option("--format", help="By default a table on a terminal, and otherwise CSV.")
    ] = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Expand ranges into a plan for `run --plan`, in an order that settles quickly.

    VALUES is a list such as `150,300`, a range such as `0.1:0.9:0.2` (first, last, step), or both. Another
    unit may follow, as in `--p "5,6 MPa"`. With `--plan`, one `--coolant-flow` is the flow that the
    forecast assumes.
    """
    from daq.plans.reference import with_reference
    from daq.plans.table import write_plan
    from daq.rig import load_rig

    if uncertainty and rehearse:
        raise InputError("give --uncertainty or --rehearse, one at a time")
    if (uncertainty or rehearse) and not rig:
        flag = "--rehearse" if rehearse else "--uncertainty"
        raise InputError(f"{flag} needs the rig, as in: dewline plan RIG --plan TABLE {flag}")
    if plant and not rehearse:
        raise InputError("--plant is for a rehearsal; add --rehearse")
    if (heat_transfer or friction) and not uncertainty:
        raise InputError("--heat-transfer and --friction are assumptions of a forecast; add --uncertainty")
    if reference and not reference_every:
        raise InputError("--reference needs --reference-every, to say how often the plan returns to it")
    texts = {"G": G, "x": x, "q": q, "T_sat": T_sat, "p": p}
    texts |= {"subcooling": subcooling, "T_coolant": T_coolant, "coolant_flow": coolant_flow}
    loaded = load_rig(rig) if rig else None
    if loaded:
        loaded.require_model("controlled")
    given = {key: text for key, text in texts.items() if text is not None}
    assumed_flow = _one_flow(given.pop("coolant_flow")) if table and uncertainty and coolant_flow else None
    rows = _read(table, given, loaded, read_options) if table else _expand(given, loaded)
    if reference_every:
        rows = with_reference(rows, reference or 1, reference_every)
    if output and output.exists():
        raise InputError(f"{output}: exists already; choose another name, or delete it")
    if output and output.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{output}: a plan is written as CSV; end its name with .csv")
    found = None
    if loaded and uncertainty:
        from daq.forecast.records import Choices
        from daq.forecast.uncertainties import forecast

        found = forecast(loaded, rows, Choices(heat_transfer, friction, assumed_flow))
        notes = [row.note for row in found.rows]
    else:
        notes = _out_of_reach(loaded, rows) if loaded else [None] * len(rows)
    if output:
        write_plan(output, rows, notes)
        warn(f"Wrote {len(rows)} rows to {output}.")
    if found:
        from dewline.cli.forecast import print_forecast

        print_forecast(rows, target_columns(rows), found, format or Format.TABLE)
        return
    if loaded and rehearse:
        from dewline.cli.rehearsal import print_rehearsal

        print_rehearsal(loaded, rows, target_columns(rows), plant, format or Format.TABLE)
        return
    if format or not output:
        _print(rows, notes, format or (Format.TABLE if sys.stdout.isatty() else Format.CSV))
    if count := sum(map(bool, notes)):
        warn(f"{count} of {len(rows)} rows are out of reach on {rig}, and a run will skip them.")


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _expand(texts: dict[str, str], rig: Rig | None) -> Sequence[Condition]:
    from daq.plans.condition import keys_of, needed_by
    from daq.plans.ranges import expand, parse_values

    for keys in map(keys_of, needed_by(rig)):
        if sum(key in texts for key in keys) != 1:
            flags, example = " or ".join(map(_flag, keys)), "--G 150,300 --x 0.1:0.9:0.2 --q 5,10 --T-sat 45"
            raise InputError(f"give {'either ' * (len(keys) > 1)}{flags}, as in: dewline plan {example}")
    barometer = rig.arrangement.barometer if rig else None
    return expand({key: parse_values(key, text, barometer) for key, text in texts.items()}, needed_by(rig))


def _read(table: str, texts: dict[str, str], rig: Rig | None, options: ReadOptions) -> Sequence[Condition]:
    from daq.plans.table import read_plan

    if texts:
        raise InputError(
            f"--plan gives the rows; leave out {' and '.join(map(_flag, texts))}, or else --plan"
        )
    return read_plan(table, options, warn, rig)


def _one_flow(text: str) -> float:
    from daq.plans.ranges import parse_values

    flow, *more = parse_values("coolant_flow", text)
    if more:
        raise InputError("with --plan, give --coolant-flow one value, or give the plan a column coolant_flow")
    return flow


def _out_of_reach(rig: Rig, rows: Sequence[Condition]) -> list[str | None]:
    from daq.control.feasibility import Capacities, binding_limit
    from daq.pipeline import make_reducer

    fluid, capacities = make_reducer(rig).fluid, Capacities.from_rig_file(rig)
    limits = (binding_limit(rig, fluid, row, capacities) for row in rows)
    return [limit and f"out of reach: {limit}" for limit in limits]


def target_columns(rows: Sequence[Condition]) -> list[Column]:
    from daq.plans.condition import CONDITION_KEYS

    units = {key: each.unit for key, each in CONDITION_KEYS.items() if any(key in row for row in rows)}
    return [Column(key, conversion(unit).si_unit, unit) for key, unit in units.items()]


def _print(rows: Sequence[Condition], notes: Sequence[str | None], format: Format) -> None:
    from daq.plans.table import plan_text

    if format is Format.CSV:
        sys.stdout.write(plan_text(rows, notes))
        return
    noted = ({**row, "note": note} if note else row for row, note in zip(rows, notes, strict=True))
    emit(noted, format, target_columns(rows) + [Column("note", width=0)] * any(notes))
