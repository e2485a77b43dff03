"""Builds instruments and channels from a rig file's tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from daq.errors import InputError
from daq.rig import schema
from daq.rig.calibrations import FOUND, KeptCalibration, why_lapsed
from daq.rig.errors import RigError, at, suggest
from daq.rig.formulas import build_formulas
from daq.rig.mismatches import Mismatches
from daq.rig.model import Channel
from daq.rig.sources import ByHand, FromInstrument, Source, UnwiredSensor
from daq.units import LOWEST_BAROMETER, Conversion, Kind, conversion
from instruments.sensors import Curve, make_curve
from instruments.setup import InstrumentSetup


def build_instruments(file: schema.RigFile) -> tuple[InstrumentSetup, ...]:
    inputs = _terminals(file, "channels", "input")
    outputs = _terminals(file, "outputs", "output")
    return tuple(
        InstrumentSetup(
            name, table.driver, table.address, table.model_extra or {}, inputs[name], outputs[name]
        )
        for name, table in file.instruments.items()
    )


def _terminals(file: schema.RigFile, group: str, key: str) -> dict[str, dict[str, Mapping[str, Any]]]:
    """Finds, for each instrument, the terminal of each channel or each output that is wired to it."""
    wired: dict[str, dict[str, Mapping[str, Any]]] = {name: {} for name in file.instruments}
    for name, table in getattr(file, group).items():
        terminal = getattr(table, key)
        if (table.instrument is None) != (terminal is None):
            raise RigError((group, name), f"give `instrument` and `{key}` together, or neither")
        if table.instrument is None:
            continue
        if table.instrument not in wired:
            hint = suggest(table.instrument, wired)
            raise RigError((group, name, "instrument"), f"there is no {table.instrument!r}; {hint}")
        wired[table.instrument][name] = {"quantity": terminal} if isinstance(terminal, str) else terminal
    return wired


def check_names(file: schema.RigFile) -> None:
    """Refuses names that differ only in case, because a session's columns ignore case."""
    seen: dict[str, str] = {}
    for group in ("channels", "outputs"):
        for name in getattr(file, group):
            if name.lower() in seen:
                raise RigError((group, name), f"its name is too like {seen[name.lower()]}; rename one")
            seen[name.lower()] = f"{group}.{name}"


def _source(table: schema.ChannelTable, kind: Kind, mismatches: Mismatches) -> Source:
    if table.value is not None and (table.instrument or table.sensor is not None):
        raise InputError("is for a channel entered by hand, which has no instrument and no sensor")
    if table.instrument is not None:
        return FromInstrument(table.instrument)
    if table.sensor is not None:
        return UnwiredSensor()
    key = ("channels", kind.name, "value")
    return ByHand(None if table.value is None else mismatches.number(key, kind, table.value))


def _channel_kind(name: str, file: schema.RigFile, barometer: float | str | None) -> Kind:
    table = file.channels[name]
    unit = conversion(table.unit)
    if None not in (unit.gauge, table.gauge) and unit.gauge != table.gauge:
        raise InputError(f"{table.unit} contradicts `gauge`; drop one of them")
    if table.gauge and unit.si_unit != "Pa":
        raise InputError("only a pressure can be gauge")
    gauge = bool(table.gauge or unit.gauge)
    if table.difference and (gauge or unit.si_unit not in ("K", "Pa")):
        raise InputError("`difference` is for a temperature, or a pressure that is not gauge; drop it")
    drop = any(name == section.pressure_drop for section in file.sections)
    difference = bool(table.difference or unit.difference or drop) and not gauge
    return Kind(table.unit, name, gauge, difference, None if name == barometer else barometer)


def build_channels(
    file: schema.RigFile, raw_units: Mapping[str, str], barometer: float | str | None, mismatches: Mismatches
) -> dict[str, Channel]:
    """`raw_units` has the unit in which a channel's instrument reads, if the driver says."""
    kinds = {}
    for name in file.channels:
        with at("channels", name, "unit"):
            kinds[name] = _channel_kind(name, file, barometer)
    computed = build_formulas(file, kinds)
    if barometer in computed:
        raise RigError(("room", "barometer"), "is a formula; name a channel that is read, or a fixed value")
    channels = {
        name: _channel(table, kinds[name], raw_units.get(name), computed.get(name), mismatches)
        for name, table in file.channels.items()
    }
    for name, channel in channels.items():
        if channel.junction:
            with at("channels", name, "sensor", "cold_junction"):
                _check_junction(channel.junction, channels)
    channels = {name: _with_calibration(channel, file) for name, channel in channels.items()}
    if not file.simulated and (practised := [name for name, it in channels.items() if _is_practised(it)]):
        mismatches.warnings.append(
            f"channels: the calibration of {', '.join(practised)} was made on the simulator, "
            "so it is wrong for a real probe"
        )
    return channels


def _is_practised(channel: Channel) -> bool:
    kept = channel.calibration
    return kept is not None and kept.table.simulated and not kept.lapsed


def _with_calibration(channel: Channel, file: schema.RigFile) -> Channel:
    table = file.channels[channel.name]
    if (record := table.calibration) is None:
        return channel
    junction = file.channels[channel.junction].sensor if channel.junction else None
    curve_unit = None if channel.curve and channel.curve.output_unit else channel.unit
    with at("channels", channel.name, "calibration"):
        lapsed = why_lapsed(record, table.sensor, table.input, junction, curve_unit)
    return replace(channel, calibration=KeptCalibration(record, lapsed, table.accuracy == FOUND))


def _check_junction(name: str, channels: Mapping[str, Channel]) -> None:
    if (channel := channels.get(name)) is None:
        raise InputError(
            f"is a number in °C or a channel, and there is no {name!r}; {suggest(name, channels)}"
        )
    if channel.si_unit != "K" or channel.kind.difference:
        raise InputError(f"{name} is not a temperature; name the thermometer at the terminals")
    if channel.source.computed or channel.junction:
        raise InputError(f"{name} depends on other channels; name the thermometer at the terminals")


def _channel(
    table: schema.ChannelTable,
    kind: Kind,
    raw_unit: str | None,
    computed: Source | None,
    mismatches: Mismatches,
) -> Channel:
    name = kind.name
    with at("channels", name, "sensor"):
        curve = None if table.sensor is None else make_curve(table.sensor)
    if raw_unit is None:
        raw_unit = (curve and curve.input_unit) or kind.shown_unit
    with at("channels", name, "input"):
        raw = conversion(raw_unit)
    before, after = Conversion(1.0, 0.0, raw.si_unit), raw
    if curve is not None:
        wanted = conversion(curve.input_unit or raw_unit)
        if wanted.si_unit != raw.si_unit:
            raise RigError(
                ("channels", name, "sensor"),
                f"takes {curve.input_unit}, but the input gives {raw_unit}; change one of them",
            )
        before = raw.into(wanted)
        after = conversion(curve.output_unit or table.unit)
    if after.si_unit != kind.si_unit:
        fix = "correct the unit" if curve else "correct the unit, or add a `sensor` that converts it"
        gives = (curve and curve.output_unit) or raw_unit
        raise RigError(("channels", name, "unit"), f"the reading is in {gives}, not {table.unit}; {fix}")
    if curve is not None and curve.output_unit == "K" and kind.difference:
        problem = f"gives a temperature, but {name} is a difference; use a linear or polynomial curve"
        mismatches.refuse(("channels", name, "sensor"), problem)
    if curve is not None and raw.gauge is not None and _keeps_zero(curve, after):
        after = replace(after, gauge=raw.gauge)
    after = mismatches.reading(("channels", name, "input" if curve is None else "sensor"), kind, after)
    with at("channels", name, "value"):
        source = computed or _source(table, kind, mismatches)
    with at("channels", name, "column_unit"):
        conversion(table.column_unit or "")
    return Channel(
        name=name,
        description=table.description,
        kind=kind,
        unit=kind.shown_unit,
        si_unit=kind.si_unit,
        source=source,
        raw_unit=raw_unit,
        sensor=table.sensor,
        curve=curve,
        before_curve=before,
        after_curve=after,
        may_hold=table.may_hold,
        column=table.column,
        column_unit=table.column_unit,
    )


def _keeps_zero(curve: Curve, after: Conversion) -> bool:
    """Whether a curve only corrects a pressure. One that moves its zero by an atmosphere has converted it."""
    at_zero = curve.convert(0.0)
    if math.isnan(at_zero):  # a table that starts higher up
        first, last = curve.convert(curve.low), curve.convert(curve.high)
        at_zero = first - curve.low * (last - first) / (curve.high - curve.low)
    return after.si_unit == "Pa" and abs(at_zero * after.scale) < LOWEST_BAROMETER
