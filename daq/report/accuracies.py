"""The inputs of a rig's equations: what reads each, and how accurately."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from daq.analysis.groups import FileGroup
from daq.drafting.document import get
from daq.drafting.roles import cast, role_label
from daq.export.rounding import significant
from daq.report.page import Item, ReportTable
from daq.report.references import document
from daq.rig import Channel, Rig
from daq.units import conversion, written
from instruments.catalogue import find_model
from instruments.errors import SetupError
from reduction.balances.chain import Chain
from reduction.methods import Annulus, WallTemperatures

_CONSTANT_UNITS = {
    "flow_area": "mm2",
    "conductivity": "W/m/K",
    "area_ratio": "",
    "heat_loss": "W/K",
    "barometer": "kPa",
}
_SENSORS = {"rtd": "platinum thermometer", "steinhart-hart": "thermistor", "current-loop": "current loop"}


def input_name(source: str) -> str:
    """`sections.1.annulus` becomes `annulus 1`."""
    return re.sub(r"^sections\.(\d+)\.(.+)", r"\2 \1", source.removeprefix("constants."))


def accuracy(rig: Rig, name: str) -> str:
    """Of a channel or a constant, in the rig file's unit. Empty if it has none."""
    for n, section in enumerate(rig.arrangement.sections, start=1):
        if name == f"sections.{n}.annulus" and isinstance(section.method, Annulus):
            share = section.method.relative_accuracy
            return f"±{100 * share:.3g} % of its h" * bool(share)
    if (given := rig.arrangement.accuracies.get(name)) is None:
        return ""
    if name.startswith("constants.") and isinstance(
        text := get(document(rig), (*name.split(".", 1), "accuracy")), str
    ):
        return f"±{text.lstrip('± ')}"
    sharing = [its for its, each in rig.arrangement.accuracies.items() if each.shares == name]
    channel = rig.channels.get(sharing[0] if sharing else name.removeprefix("junction."))
    unit = channel.kind.step.shown_unit if channel else _constant_unit(name)
    shown = written(unit) if channel or not name.startswith("constants.") else "in SI"
    terms = [f"{given.absolute / conversion(unit).scale:.3g} {shown}".strip()] * bool(given.absolute)
    terms += [f"{100 * given.of_reading:.3g} % of {'reading' if channel else 'its value'}"] * bool(
        given.of_reading
    )
    return f"±({' + '.join(terms)})" if len(terms) > 1 else "".join(f"±{term}" for term in terms)


def _constant_unit(name: str) -> str:
    return "" if name.startswith("constants.") else _CONSTANT_UNITS.get(name.rpartition(".")[2], "mm")


def channels_used(rig: Rig) -> list[Channel]:
    """Those that are read for a result or a check, in the rig file's order."""
    used = set(Chain(rig.arrangement).inputs.channels)
    used |= {rig.arrangement.junctions.get(name, name) for name in used}
    return [channel for name, channel in rig.channels.items() if name in used]


def without_accuracy(rig: Rig) -> list[str]:
    """The channels that a result needs, and that have no accuracy."""
    inputs = Chain(rig.arrangement).inputs
    return [name for name in rig.channels if name in inputs.needed and not accuracy(rig, name)]


def accuracies(group: FileGroup) -> Iterator[Item]:
    rig, rows = group.versions[0].rig, []
    sessions = any(dataset.is_session for dataset in group.with_rig)
    roles = {name: role_label(key) for key, _, name in reversed(list(cast(document(rig))))}
    for channel in channels_used(rig):
        stated = accuracy(rig, channel.name) or "NONE GIVEN"
        if shared := (given := rig.arrangement.accuracies.get(channel.name)) and given.shares:
            stated += f" by its calibration, and {accuracy(rig, shared) or 'nothing'} for the reference"
        reader = _reader(rig, channel, sessions)
        rows.append(
            [
                channel.name,
                channel.description or roles.get(channel.name, ""),
                reader,
                _span(group, channel),
                stated,
            ]
        )
    caption = "The channels that the results and their checks use. Accuracies are the rig file's, at 95 %."
    caption += " The instruments were emulated." * (group.simulated and sessions)
    caption += " A logger file does not confirm its instruments." * any(
        not d.is_session for d in group.with_rig
    )
    header = ("Channel", "Measures", "Read by", "Range of the points", "Accuracy")
    yield ReportTable(caption, header, rows, group.simulated, text_columns=range(5))
    if bare := without_accuracy(rig):
        yield (
            f"No accuracy is given for {', '.join(bare)}. The uncertainties leave their errors out, "
            "and so are too small."
        )
    constants = {label: accuracy(rig, name) for name, label in _constants(rig)}
    given_ones = "; ".join(f"{label} {size}" for label, size in constants.items() if size)
    exact = ", ".join(label for label, size in constants.items() if not size)
    said = [f"Accuracies of constants: {given_ones}."] * bool(given_ones)
    if said := said + [f"These have no accuracy, and are taken as exact: {exact}."] * bool(exact):
        yield " ".join(said)


def _reader(rig: Rig, channel: Channel, in_a_session: bool) -> str:
    sensor = channel.sensor or {}
    curve = str(sensor.get("curve", ""))
    kind = f"type {sensor.get('type')} thermocouple" if curve == "thermocouple" else _SENSORS.get(curve, "")
    driver = next((each.driver for each in rig.instruments if each.name == channel.source.instrument), None)
    if driver is None:
        by_hand = channel.source.enterable and (in_a_session or channel.source.start is not None)
        reader = "A value entered by hand" if by_hand else "Not stated"
    else:
        try:
            reader = find_model(driver).title
        except SetupError:  # a lab's own driver, which this computer lacks
            reader = driver
    return ", ".join(filter(None, (reader, kind)))


def _span(group: FileGroup, channel: Channel) -> str:
    means = [
        conversion(channel.unit).from_si(point.channels.get(channel.name, math.nan))
        for dataset, point in group.points
        if (own := dataset.rigs[point.number].channels.get(channel.name))
        and own.kind.si_unit == channel.si_unit
        and own.gauge == channel.gauge
    ]
    if not (valid := [mean for mean in means if math.isfinite(mean)]):
        return "–"
    ends = " to ".join(dict.fromkeys(significant(pick(valid)) for pick in (min, max)))
    return f"{ends} {written(channel.unit)}" + " gauge" * (
        channel.gauge and not conversion(channel.unit).gauge
    )


def _constants(rig: Rig) -> Iterator[tuple[str, str]]:
    """Each number in the rig file that a result stands on: the name of its accuracy, and its label."""
    arrangement = rig.arrangement
    methods = [section.method for section in arrangement.sections]
    through_wall = any(
        isinstance(m, Annulus) or (isinstance(m, WallTemperatures) and m.conduction) for m in methods
    )
    for name, size in vars(arrangement.tube).items():
        if (
            isinstance(size, float)
            and math.isfinite(size)
            and (through_wall or name not in ("wall_thickness", "conductivity"))
        ):
            yield f"tube.{name}", f"the tube's {name.replace('_', ' ')}"
    lengths = any(name.startswith("sections.") for name in arrangement.accuracies)
    differing = len(methods) > 1 and (lengths or any(isinstance(method, Annulus) for method in methods))
    for n, section in enumerate(arrangement.sections, 1):
        which = f" of section {n}" * differing
        if section.source.channels and math.isfinite(section.cooled_length):
            yield f"sections.{n}.cooled_length", f"the cooled length{which}"
        if section.pressure_drop:
            yield f"sections.{n}.tap_length", f"the length between the taps{which}"
        if isinstance(section.method, Annulus):
            yield f"sections.{n}.annulus", f"the annulus{which}"
        if getattr(section.source, "ambient_conductance", 0):
            yield "", f"the jacket's conductance to the room{which}"
    for name, end in (("inlet", arrangement.inlet), ("outlet", arrangement.outlet)):
        if end and (end.heat_loss or f"{name}.heat_loss" in arrangement.accuracies):
            yield f"{name}.heat_loss", f"the heat loss at the {name}"
    if not isinstance(arrangement.pressure, str):
        yield "", "the fixed pressure"
    if isinstance(arrangement.barometer, float) and arrangement.gauge:
        yield "barometer", "the barometer"
    for channel, its in arrangement.formulas.items():
        yield from ((f"constants.{name}", name) for name in its.formula.names if name in its.constants)
        if channel in arrangement.accuracies:
            yield channel, f"the formula of {channel}"
