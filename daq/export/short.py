"""The short workbook: each point's main results and readings, in the rig file's units, with clock times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from importlib import metadata

from daq.analysis.groups import FileGroup
from daq.cells import header
from daq.export.paper import PaperRow, PaperTable, paper_tables
from daq.export.rounding import decimals
from daq.export.sheets import SIMULATED, Cell, Sheet
from daq.rig import Channel, Rig
from daq.units import conversion, written
from reduction.results import ANY_QUANTITY, FLAGS

_CUSTOMARY = {"kg/m2/s": "lb/ft2/s", "W/m2": "Btu/h/ft2", "W/m2/K": "Btu/h/ft2/degF"}
_DIGITS = 6  # that a value with no uncertainty shows

Columns = dict[str, list[Cell]]  # by header


def short_sheets(groups: Sequence[FileGroup]) -> list[Sheet]:
    """A sheet for each rig, one for its local results, and then one that explains them."""
    sheets, about = [], list[tuple[str, str]]()
    for group in groups:
        for table in paper_tables(group):
            title = "Local results" if table.local else "Points"
            title = "SIMULATED " * group.simulated + title + f" {group.number}" * (len(groups) > 1)
            sheets.append(_sheet(title, table))
            about.append((title, f"{group.name}: {'; '.join(map(str, group.specimens))}".rstrip(": ")))
    if any(group.simulated for group in groups):
        about.insert(0, SIMULATED)
    return [*sheets, Sheet("About", ["name", "meaning"], [*about, *_about(groups)])]


def lab_unit(rig: Rig, key: str) -> str:
    """A result's unit: that of the rig's own gauge for such a thing, or else a paper's.

    A lab whose thermometer reads °F gets US units for the rest.
    """
    quantity, arrangement = ANY_QUANTITY[key], rig.arrangement
    thermometer = rig.channels[arrangement.inlet.temperature]
    customary = not math.isclose(conversion(thermometer.unit).scale, 1)
    drop = next((rig.channels[s.pressure_drop].unit for s in arrangement.sections if s.pressure_drop), "kPa")
    if quantity.si_unit == "K":
        return thermometer.kind.step.shown_unit if quantity.difference else thermometer.unit
    if quantity.si_unit == "Pa" and quantity.difference:
        return drop
    if quantity.si_unit == "Pa/m":
        return f"{drop}/{'ft' if customary else 'm'}"
    return _CUSTOMARY.get(quantity.si_unit, quantity.unit) if customary else quantity.unit


def _converter(unit: str, key: str) -> tuple[float, float]:
    """The unit's scale and offset. A gradient's is found by parts, as "in H2O/ft" is no unit as a whole."""
    if ANY_QUANTITY[key].si_unit == "Pa/m":
        drop, _, length = unit.rpartition("/")
        return conversion(drop).scale / conversion(length).scale, 0.0
    return conversion(unit).scale, 0.0 if ANY_QUANTITY[key].difference else conversion(unit).offset


def _sheet(title: str, table: PaperTable) -> Sheet:
    rows, rig = table.rows, table.group.versions[0].rig
    columns: Columns = {"file": [row.dataset.label for row in rows], "point": [r.point.number for r in rows]}
    if table.several_sections:
        columns["section"] = [row.result.section for row in rows]
    if table.local:
        columns["z [mm]"] = [round(1e3 * row.value("z"), 3) for row in rows]
    for name, end in (("start clock", "start"), ("clock", "t")):
        times = [row.dataset.clock.get(getattr(row.point, end)) for row in rows]
        if any(times):
            columns[name] = [time and time.replace(microsecond=0) for time in times]
    formats = {}
    for key in table.keys:
        unit = lab_unit(rig, key)
        scale, offset = _converter(unit, key)
        name, sizes = header(key, written(unit)), [row.value(f"U_{key}") / scale for row in rows]
        columns[name] = [_valid((row.value(key) - offset) / scale) for row in rows]
        if known := [size for size in sizes if 0 < size < math.inf]:
            step = rig.channels[rig.arrangement.inlet.temperature].kind.step.shown_unit
            beside = header(f"U_{key}", written(step if ANY_QUANTITY[key].si_unit == "K" else unit))
            columns[beside] = list(map(_valid, sizes))
            formats[name] = formats[beside] = _format(decimals(min(known), 2))
    columns["remarks"] = ["; ".join(row.remarks(table.keys)) or None for row in rows]
    if not table.local:
        columns |= dict(_readings(table))
    columns["simulated"] = [int(table.group.simulated)] * len(rows)
    for name, cells in columns.items():
        if sizes := [abs(cell) for cell in cells if isinstance(cell, float)]:
            formats.setdefault(name, _format(decimals(max(sizes), _DIGITS - 1)))
    return Sheet(title, list(columns), list(zip(*columns.values(), strict=True)), formats)


def _readings(table: PaperTable) -> Iterator[tuple[str, list[Cell]]]:
    """Each channel's mean. One that became another kind of quantity has a column for each."""
    channels: dict[tuple[str, str, bool, bool], Channel] = {}
    for version in table.group.versions:
        for channel in version.rig.channels.values():
            channels.setdefault(_kind(channel), channel)
    for kind, channel in channels.items():
        unit = written(channel.unit) + "(g)" * (channel.gauge and not conversion(channel.unit).gauge)
        yield header(f"{channel.name} mean", unit), [_reading(row, kind, channel) for row in table.rows]


def _kind(channel: Channel) -> tuple[str, str, bool, bool]:
    return channel.name, channel.si_unit, channel.gauge, channel.kind.difference


def _reading(row: PaperRow, kind: tuple[str, str, bool, bool], channel: Channel) -> Cell:
    own = row.dataset.rigs[row.point.number].channels.get(channel.name)
    if own is None or _kind(own) != kind:
        return None
    return _valid(conversion(channel.unit).from_si(row.point.channels.get(channel.name, math.nan)))


def _valid(value: float) -> Cell:
    return value if math.isfinite(value) else None


def _format(places: int) -> str:
    return ("0." + "0" * places) if places > 0 else "0"


def _about(groups: Sequence[FileGroup]) -> Iterator[tuple[str, str]]:
    yield "U_", "The 95 % uncertainty of the value before it. An empty cell is invalid: see `remarks`."
    yield (
        "clock",
        "The end of a point's window, in the zone of the computer that made this export, "
        "or by a logger's own clock.",
    )
    yield "mean", "A channel's mean over that window, with any zero or match."
    tables = [table for group in groups for table in paper_tables(group)]
    for key in dict.fromkeys(key for table in tables for key in table.keys):
        yield key, ANY_QUANTITY[key].label
    for flag in sorted({flag for table in tables for row in table.rows for flag in row.result.flags}):
        yield flag, FLAGS.get(flag, "")
    for dataset in (dataset for group in groups for dataset in group.with_rig):
        yield from (
            (dataset.label, f"Point {p.number} is left out as rejected: {p.rejected}")
            for p in dataset.rejected
        )
        yield from ((dataset.label, warning) for warning in dataset.warnings)
    yield "Exported with", f"Dewline {metadata.version('dewline')}"
