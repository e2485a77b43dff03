"""Prints a rehearsal, for `dewline plan --rehearse`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

from daq.plans.condition import Condition
from daq.rig import Rig
from dewline.cli.options import Format, Plant
from dewline.cli.output import Column, Printer, warn
from dewline.rehearsal import rehearse


def print_rehearsal(
    rig: Rig, rows: Sequence[Condition], targets: Sequence[Column], plant: Plant | None, format: Format
) -> None:
    """Prints each row as it ends, and then the sum on standard error."""
    if plant is None and "roughness" not in rig.simulation.model_fields_set:
        plant = Plant.ORDINARY  # no real rig settles as soon as the ideal one
    rig = rig.on_plant(plant)
    columns = [Column("row", width=3), *(replace(each, width=5) for each in targets)]
    columns += [Column("duration", "s", "min", ".1f"), Column("outcome"), Column("note", width=0)]
    printer, seconds, failed = Printer(format, columns), 0.0, []
    for ended in rehearse(rig, rows):
        note = ended.reason or ", ".join(ended.flags) or None
        line = {"row": ended.row, **rows[ended.row - 1], **asdict(ended), "note": note, "simulated": True}
        printer.print(line)
        seconds += ended.duration
        failed += [str(ended.row)] * (ended.outcome != "captured")
    hours, minutes = divmod(round(seconds / 60), 60)
    takes = f"{hours} h {minutes} min" if hours else f"{minutes} min"
    outcome = f"these rows fail: {', '.join(failed)}" if failed else "every row is captured"
    warn(f"On the SIMULATED {rig.simulation.roughness} plant, the plan takes {takes}, and {outcome}.")
    warn("Your rig will differ as far as its lags and limits differ from those in the rig file.")
