"""A recording as flat tables, in SI, and as the JSON objects of a live run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata

import numpy as np

from daq.calibration.adjustments import describe_adjustments
from daq.cells import header
from daq.logger_files.headers import states_unit
from daq.plans.condition import CONDITION_KEYS
from daq.point_tables.columns import si_header
from daq.point_tables.specimen_cells import specimen_keys, specimens_of
from daq.records import Adjustment, Json, Point, nulled, offsets_of
from daq.replay.block import Block, Floats
from daq.replay.recording import Recording
from daq.replay.spans import Span
from daq.rig import Channel, Output, Rig
from daq.units import conversion
from reduction.results import (
    ANY_QUANTITY,
    BACKWARD,
    DIAGNOSTICS,
    FLAGS,
    LOCAL_DIAGNOSTICS,
    LOCAL_ONLY,
    MAIN,
    UNCERTAIN,
    Result,
    position,
)

Cell = float | str | datetime | None  # None is invalid; only a workbook has dates
Named = tuple[str, str]  # a name and its unit
ResultColumn = tuple[int, float | None, str]  # a section, a place along it or None for the whole, and a key

SIMULATED = ("SIMULATED", "These numbers come from a simulated rig. They are not measurements.")

_RESULT_KEYS = (*(key for main in MAIN for key in (main, f"U_{main}")), *DIAGNOSTICS)
_BACKWARD_KEYS = tuple(key for main in BACKWARD for key in (main, f"U_{main}"))
_ALONG = ("q", "U_q", "x", "U_x", "T_sat", "T_wall", "h", "U_h", "residual")  # in a scan, at each place


@dataclass(frozen=True)
class Sheet:
    title: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Cell]]  # a list, or else made as it is read
    formats: Mapping[str, str] = field(default_factory=dict)  # by header: how a workbook shows its numbers


def scan_objects(recording: Recording) -> Iterator[Json]:
    """What `run --headless --format json` printed; of a logger file on its own, its names and values."""
    end, spans = recording.duration, recording.steady_spans()  # in this order, for it may be growing
    for block in _blocks(recording, end):
        for scan in block.scans(map(bool, _inside(block.t, spans))):
            t = scan.t if recording.has_time else None
            if recording.rig is None:
                yield {"t": t, "channels": nulled(scan.channels)}
            else:
                yield scan.to_json() | {"t": t, "simulated": recording.simulated}


def scan_sheet(recording: Recording) -> Sheet:
    """A row for each scan, up to the last that there is now."""
    if recording.rig is None:
        own = [n if states_unit(n, u) else header(n, u) for n, u in recording.channels.items()]
        return Sheet("Scans", ["t [s]"] * recording.has_time + own, _plain_rows(recording))
    rigs = recording.rigs()
    channels = _channels(recording)
    outputs = list(dict.fromkeys((n, channel_unit(o)) for rig in rigs for n, o in rig.outputs.items()))
    outputs = outputs if recording.is_session else []
    sections = max(len(rig.arrangement.sections) for rig in rigs)
    headers = ["scan", "t [s]", "utc", "steady", "simulated", *(header(*channel) for channel in channels)]
    headers += [header(f"{name} {kind}", unit) for kind in ("setpoint", "output") for name, unit in outputs]
    results = _result_columns(rigs)
    for section, z, key in results:
        name = key if z is None else f"{key} at {position(z)}"
        name = (
            f"{name} section {section}" if sections > 1 else name + " result" * (name in recording.channels)
        )
        headers.append(header(name, ANY_QUANTITY[key].si_unit))
    adjusted = _adjusted(recording.adjustments(), channels)
    headers += ["flags", "reasons", *_offset_headers(adjusted), *["held"] * (has_held := recording.has_held)]
    if not recording.has_time:
        del headers[1:4]
    return Sheet("Scans", headers, _reduced_rows(recording, channels, outputs, results, adjusted, has_held))


def _result_keys(rigs: Sequence[Rig]) -> tuple[str, ...]:
    return _RESULT_KEYS + _BACKWARD_KEYS * any(rig.arrangement.outlet for rig in rigs)


def _result_columns(rigs: Sequence[Rig]) -> list[ResultColumn]:
    numbered = [pair for rig in rigs for pair in enumerate(rig.arrangement.sections, 1)]
    whole = [(n, None, key) for n in sorted({n for n, _ in numbered}) for key in _result_keys(rigs)]
    places = sorted({(n, z) for n, section in numbered for z in section.places})
    return [*whole, *((n, z, key) for n, z in places for key in _ALONG)]


def channel_unit(channel: Channel | Output) -> str:
    return "Pa(g)" if channel.kind.gauge else channel.si_unit


def _channels(recording: Recording) -> list[Named]:
    """A channel that became another kind of quantity in mid-session has a column for each."""
    named = [
        (name, channel_unit(channel)) for rig in recording.rigs() for name, channel in rig.channels.items()
    ]
    return list(dict.fromkeys(named or recording.channels.items()))


def _blocks(recording: Recording, end: float) -> Iterator[Block]:
    total = recording.rows
    for block in recording.blocks(end=end):
        yield block
        recording.progress("Exporting", int(block.numbers[-1]), total)


def _plain_rows(recording: Recording) -> Iterator[Sequence[Cell]]:
    for block in _blocks(recording, recording.duration):
        columns = [block.t] * recording.has_time + list(block.sampled.values())
        yield from zip(*map(_cells, columns), strict=True)


def _reduced_rows(
    recording: Recording,
    channels: list[Named],
    outputs: list[Named],
    results: list[ResultColumn],
    adjusted: list[Named],
    has_held: bool,
) -> Iterator[Sequence[Cell]]:
    end, spans = recording.duration, recording.steady_spans()  # in this order, for it may be growing
    for block in _blocks(recording, end):
        rig, count = block.rig, len(block.t)
        assert rig is not None
        present = {(name, channel_unit(channel)) for name, channel in rig.channels.items()}
        present |= {(name, channel_unit(output)) for name, output in rig.outputs.items()}
        sources = (block.channels, channels), (block.setpoints, outputs), (block.outputs, outputs)
        numbers: list[Floats | None] = [
            values.get(name) if (name, unit) in present else None
            for values, names in sources
            for name, unit in names
        ]
        found: dict[tuple[int, float | None], Mapping[str, Floats]] = {}
        for each in block.results:
            found[each.section, None] = each.values
            found |= {(each.section, place.values["z"].item(0)): place.values for place in each.profile}
        numbers += [found.get((section, z), {}).get(key) for section, z, key in results]
        columns: list[Sequence[Cell]] = [block.numbers.tolist()]
        if recording.has_time:
            columns += [block.t.tolist(), _stamps(block.utc), _inside(block.t, spans)]
        columns.append([int(recording.simulated)] * count)
        columns += [[None] * count if column is None else _cells(column) for column in numbers]
        offsets = ([cell] * count for cell in _offset_cells(block.adjustments, adjusted, rig))
        held = [[", ".join(names) or None for names in block.held_by_row]] if has_held else []
        yield from zip(*columns, *_remarks(block), *offsets, *held, strict=True)


def _adjusted(adjustments: Iterable[Adjustment], channels: list[Named]) -> list[Named]:
    """The channels that get a column for their offset, which is a difference and so never gauge."""
    names = offsets_of(adjustments)
    return [(name, unit.removesuffix("(g)")) for name, unit in dict(channels).items() if name in names]


def _offset_headers(adjusted: list[Named]) -> list[str]:
    return [*(header(f"{name} offset", unit) for name, unit in adjusted), "adjustments"] if adjusted else []


def _offset_cells(adjustments: Sequence[Adjustment], adjusted: list[Named], rig: Rig | None) -> list[Cell]:
    if rig is None or not adjusted:
        return []
    offsets = offsets_of(adjustments)
    sizes = (_valid(offsets.get(name, 0.0)) for name, _ in adjusted)
    return [*sizes, describe_adjustments(adjustments, rig) or None]


def _cells(column: Floats) -> list[Cell]:
    cells = column.astype(object)
    cells[~np.isfinite(column)] = None
    return list(cells.tolist())


def _stamps(utc: Floats) -> list[Cell]:
    return [
        datetime.fromtimestamp(when, UTC).isoformat(timespec="milliseconds") if math.isfinite(when) else None
        for when in utc.tolist()
    ]


def _inside(t: Floats, spans: list[Span]) -> list[Cell]:
    inside = np.zeros(len(t), dtype=int)
    for first, last in spans:
        if first <= t[-1] and last >= t[0]:
            inside[(t >= first) & (t <= last)] = 1
    return list(inside.tolist())


def _remarks(block: Block) -> tuple[list[Cell], list[Cell]]:
    """Each row's flags, and its reasons."""
    flags: list[Cell] = [None] * len(block.t)
    reasons = flags.copy()
    unread = np.isnan(list(block.channels.values())).sum(axis=0) > 0
    masks = [unread]
    for section in block.results:
        masks += [*section.flags.values(), *map(np.isnan, section.values.values())]
        masks += [np.isnan(place.values[key]) for place in section.profile for key in ("q", "x", "h")]
    for row in np.flatnonzero(np.any(masks, axis=0)).tolist():
        results = [section.row(row) for section in block.results]
        marks = [f"section {result.section} " if len(results) > 1 else "" for result in results]
        labelled = list(zip(marks, results, strict=True))
        flags[row] = "; ".join(mark + flag for mark, result in labelled for flag in result.flags) or None
        why = dict(block.reasons(row)) if unread[row] else {}
        for mark, result in labelled:
            local = {
                f"{key} at {position(place.values['z'])}": reason
                for place in result.profile
                for key, reason in place.reasons.items()
                if key in _ALONG
            }
            why = {mark + key: reason for key, reason in {**result.reasons, **local}.items()} | why
        reasons[row] = explained(why) or None
    return flags, reasons


def explained(reasons: Mapping[str, str]) -> str:
    """Each reason once, after the values that it makes invalid. An invalid value's U_ is not listed."""
    by_reason: dict[str, list[str]] = {}
    for key, reason in reasons.items():
        if "U_" not in key or key.replace("U_", "", 1) not in reasons:
            by_reason.setdefault(reason, []).append(key)
    return "; ".join(f"{', '.join(keys)}: {reason}" for reason, keys in by_reason.items())


def point_sheet(recording: Recording, points: list[Point]) -> Sheet:
    """A row for each point, section and place. It ends with the fluid and tube, like a table of points."""
    channels = _channels(recording)
    twice = Counter(name for name, _ in channels)
    channels = [(name, "SI" if twice[name] > 1 else unit) for name, unit in dict(channels).items()]
    targets = list(dict.fromkeys(key for point in points for key in point.target or ()))
    headers = ["point", "section", "start [s]", "t [s]", "steady", "simulated", "source", "rejected", "note"]
    rigs = recording.rigs()
    keys = _result_keys(rigs) + LOCAL_ONLY * any(rig.arrangement.has_profile for rig in rigs)
    headers += [header(key, ANY_QUANTITY[key].si_unit) for key in keys]
    headers += ["flags", "reasons", *(header(f"{key} target", _target_unit(key)) for key in targets)]
    headers += [header(f"{name} {what}", unit) for name, unit in channels for what in ("mean", "scatter")]
    adjusted = _adjusted(recording.adjustments(), channels)
    headers += [*_offset_headers(adjusted), "reduced_again"] if adjusted else []
    rippling = [(n, unit.removesuffix("(g)")) for n, unit in channels if any(n in p.ripples for p in points)]
    headers.append("window [s]")
    for name, unit in rippling:
        headers += [header(f"{name} ripple", unit), header(f"{name} ripple period", "s")]
    specimens = specimens_of(recording, points)
    described = specimen_keys(specimens.values())
    headers += map(si_header, described)
    interval = recording.rig.scan_interval if recording.rig and recording.is_session else 0.0
    rows: list[list[Cell]] = []
    for point in points:
        times = [point.start, point.t] if recording.has_time else [None, None]
        marks: list[Cell] = [int(point.steady), int(recording.simulated)]
        marks += [point.source, point.rejected, point.note or None]
        context = [(point.target or {}).get(key) for key in targets]
        context += [values.get(name) for name, _ in channels for values in (point.channels, point.scatter)]
        offsets = _offset_cells(point.adjustments, adjusted, recording.rig)
        offsets += [point.reduced_again or None] if adjusted else []
        averaged: list[Cell] = [point.window(interval) if recording.has_time else None]
        for ripple in (point.ripples.get(name) for name, _ in rippling):
            averaged += [ripple.size, ripple.period] if ripple else [None, None]
        for result in [row for each in point.results for row in each.with_profile] or [Result(1, {}, {}, ())]:
            values = [_valid(result.values.get(key)) for key in keys]
            remarks = ["; ".join(result.flags) or None, explained(result.reasons) or None]
            place = [point.number, result.section, *times]
            rows.append([*place, *marks, *values, *remarks, *map(_valid, context), *offsets, *averaged])
            rows[-1] += map(specimens.get((point.number, result.section), {}).get, described)
    return Sheet("Points", headers, rows)


def _target_unit(key: str) -> str:
    return conversion(CONDITION_KEYS[key].unit).si_unit if key in CONDITION_KEYS else "SI"


def _valid(value: float | None) -> Cell:
    return value if value is not None and math.isfinite(value) else None


def event_sheet(recording: Recording) -> Sheet:
    rows: list[tuple[float, str, str]] = [(event.t, event.kind, event.text) for event in recording.events()]
    for adjustment in recording.adjustments():
        offsets = (
            f"{n} {size:+.6g} {recording.channels.get(n, '')}" for n, size in adjustment.offsets.items()
        )
        text = f"added from here on: {', '.join(offsets)}" + (adjustment.ended and f"; {adjustment.ended}")
        rows.append((adjustment.t, adjustment.kind, text))
    return Sheet("Events", ["t [s]", "kind", "text"], sorted(rows, key=lambda row: row[0]))


def about_sheet(recording: Recording, clock: str | None = None) -> Sheet:
    """`clock` is what the columns of that name mean, if there are any."""
    rows = list(recording.provenance().items())
    if recording.simulated:
        rows.insert(0, SIMULATED)
    rows.append(("Exported with", f"Dewline {metadata.version('dewline')}"))
    rows += [("Warning", warning) for warning in recording.warnings]
    if clock:
        rows.append(("clock", clock))
    if recording.rig is not None:
        rows.append(
            ("U_", "The 95 % uncertainty of the value of that name. An empty cell is invalid: see `reasons`.")
        )
        rows.append(("d", "The hydraulic diameter. The columns tube_ and fin_ give the rig file's [tube]."))
        rows.append(("window", "The time that a point is the mean of."))
        if recording.has_held:
            rows.append(("held", "What was not read afresh in that scan. Leave such values out of a mean."))
        rows.append(("ripple", "Half of a channel's repeating swing. It is empty where none was found."))
        quantities = {**UNCERTAIN, **DIAGNOSTICS, **{key: LOCAL_DIAGNOSTICS[key] for key in LOCAL_ONLY}}
        rows += [(key, f"{each.label}: {each.equation}") for key, each in quantities.items()]
        rows += [
            (name, f"Formula: {its.formula.text}") for name, its in recording.rig.arrangement.formulas.items()
        ]
        rows += FLAGS.items()
    return Sheet("About", ["name", "meaning"], rows)
