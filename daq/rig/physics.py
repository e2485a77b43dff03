"""Turns a rig file's physical tables into the arrangement that the reduction takes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from daq.errors import InputError
from daq.rig import schema
from daq.rig.calibrations import FOUND, found_accuracy
from daq.rig.errors import RigError, at, suggest
from daq.rig.fields import LEFT_OUT, QuantityText, to_si
from daq.rig.formulas import read_constants
from daq.rig.mismatches import Mismatches
from daq.rig.model import Channel
from daq.rig.roles import Roles, names_channel
from daq.rig.sections import MethodTable
from daq.rig.sources import Computed
from daq.rig.tubes import FlatTubeTable, RectangularTubeTable, RoundTubeTable
from daq.units import ATMOSPHERE, HIGHEST_BAROMETER, LOWEST_BAROMETER, Kind, conversion, split_quantity
from reduction.arrangement import Arrangement, Friction, Inlet, Section
from reduction.balances.chain import Chain
from reduction.heat_sources import NoHeat, VapourFeed
from reduction.inputs import Accuracy
from reduction.properties.specs import CoolantSpec, FluidSpec
from reduction.tubes import Fins, FlatTube, MicrofinTube, RectangularTube, RoundTube, Tube
from reduction.void import MODELS as VOID_MODELS

_ROOM = 296.15  # K; where a cold junction is taken to be, if its accuracy is a share of its reading
_TUBE_UNITS = {"flow_area": "mm2", "conductivity": "W/m/K", "area_ratio": ""}


def find_barometer(file: schema.RigFile, mismatches: Mismatches) -> float | str | None:
    """The room's pressure in Pa, or the name of its channel. Whatever converts a pressure needs it first."""
    text = file.room.barometer
    if text is None or names_channel(text, file.channels):
        return text
    barometer = mismatches.constant(("room", "barometer"), Kind("kPa", "the barometer"), text)
    if not LOWEST_BAROMETER < barometer < HIGHEST_BAROMETER:
        raise RigError(("room", "barometer"), "is not a pressure that a room has; check its unit")
    return barometer


def build_arrangement(
    file: schema.RigFile,
    channels: Mapping[str, Channel],
    barometer: float | str | None,
    mismatches: Mismatches,
) -> Arrangement:
    roles = Roles(channels, mismatches)
    refrigerant, room = roles.under("refrigerant"), roles.under("room")
    flow, by_volume = refrigerant.flow("mass_flow", file.refrigerant.mass_flow)
    fixed = Kind("kPa", "a fixed pressure", barometer=barometer)
    pressure = refrigerant.channel_or_value("pressure", file.refrigerant.pressure, fixed)
    coolant_pressure = mismatches.constant(("coolant", "pressure"), fixed, file.coolant.pressure)
    for table, value in (("refrigerant", pressure), ("coolant", coolant_pressure)):
        if isinstance(value, float) and value <= 0:
            raise RigError((table, "pressure"), "an absolute pressure must be above zero")
    inlet = file.inlet and file.inlet.build(roles.under("inlet"))
    sections = tuple(table.build(roles.under("sections", n)) for n, table in enumerate(file.sections))
    ambient, warmth = file.room.temperature, Kind("degC", "the room's temperature")
    arrangement = Arrangement(
        fluid=_fluid(file.fluid),
        coolant=_coolant(file.coolant, coolant_pressure),
        tube=_tube(file),
        mass_flow=flow,
        by_volume=by_volume,
        pressure=pressure,
        inlet=inlet or _direct_inlet(file, sections[0], pressure),
        sections=sections,
        outlet=file.outlet.build(roles.under("outlet")) if file.outlet else None,
        friction=Friction(**file.friction.model_dump()),
        ambient=None if ambient is None else room.channel_or_value("temperature", ambient, warmth),
        barometer=room.channel("barometer", barometer, "Pa") if isinstance(barometer, str) else barometer,
        gauge=frozenset(name for name, channel in channels.items() if channel.gauge),
        accuracies=_with_barometer(_accuracies(file, channels), channels, barometer),
        formulas={name: c.source.formula for name, c in channels.items() if isinstance(c.source, Computed)},
        junctions={name: channel.junction for name, channel in channels.items() if channel.junction},
    )
    if (model := file.friction.void_model) not in VOID_MODELS:
        raise RigError(("friction", "void_model"), f"{model!r} is unknown; {suggest(model, VOID_MODELS)}")
    _check_room(arrangement)
    return arrangement


def _direct_inlet(file: schema.RigFile, first: Section, pressure: str | float) -> Inlet:
    if first.inlet_temperature is None:
        raise RigError(
            ("sections", 0, "inlet_temperature"),
            "is missing; with no [inlet], it gives the state that enters. Add it, or add [inlet]",
        )
    knobs = {output.knob for output in file.outputs.values()}
    loop = "condenser" in knobs and "inlet" not in knobs  # a condensation rig, and not one for a liquid
    return Inlet(first.inlet_temperature, pressure, VapourFeed() if loop else NoHeat(), None)


def _fluid(table: schema.FluidTable) -> FluidSpec:
    if table.components and table.basis is None:
        raise RigError(("fluid", "components"), 'say what the fractions are: add basis = "mass" or "mole"')
    if table.components and not math.isclose(total := sum(table.components.values()), 1, abs_tol=1e-4):
        raise RigError(("fluid", "components"), f"the fractions add up to {total:g}; make them add up to 1")
    return FluidSpec(table.name, tuple(table.components.items()), table.basis, table.backend)


def _coolant(table: schema.CoolantTable, pressure: float) -> CoolantSpec:
    if (table.name == "water") != (table.mass_fraction == 0):
        raise RigError(("coolant", "mass_fraction"), 'give it for a glycol, like "30 %", and not for water')
    return CoolantSpec(table.name, mass_fraction=table.mass_fraction, pressure=pressure)


def _tube(file: schema.RigFile) -> Tube:
    """Dimensions that are left out are NaN, which a method of finding h must not need."""
    table = file.tube
    methods = [each for section in file.sections for _, each in section if isinstance(each, MethodTable)]
    if table is None:
        if methods or any(section.pressure_drop for section in file.sections):
            raise RigError(("tube",), "is missing; add it, for h and friction need its dimensions")
        return RoundTube(LEFT_OUT, LEFT_OUT, LEFT_OUT)
    sizes = table.model_dump(exclude={"shape", "accuracy", "fins"})
    for key in [key for key, size in sizes.items() if size is None]:
        if any(method.needs_wall for method in methods):
            raise RigError(("tube", key), "is missing; add it")
        sizes[key] = LEFT_OUT
    if isinstance(table, RoundTubeTable):
        return RoundTube(**sizes)
    if isinstance(table, FlatTubeTable):
        return FlatTube(**sizes)
    if isinstance(table, RectangularTubeTable):
        return RectangularTube(**sizes)
    tube = MicrofinTube(**sizes, fins=Fins(**table.fins.model_dump()))
    if tube.equivalent_diameter > tube.root_diameter:
        raise RigError(
            ("tube", "equivalent_diameter"), "must be less than outer_diameter less twice wall_thickness"
        )
    return tube


def _check_room(arrangement: Arrangement) -> None:
    barometer = arrangement.barometer
    if arrangement.gauge and barometer is None:
        raise RigError(
            ("channels", min(arrangement.gauge)),
            'a gauge pressure needs a barometer: under [room], add barometer = "101.3 kPa" or a channel',
        )
    if barometer in arrangement.gauge:
        raise RigError(("room", "barometer"), "is a gauge channel; name one that reads absolute pressure")
    for section in arrangement.sections:
        if section.pressure_drop in arrangement.gauge:
            raise RigError(("channels", str(section.pressure_drop)), "a pressure drop cannot be gauge")
    with at("room", "temperature"):
        Chain(arrangement)  # which asks for it, if any source of heat has a loss to the room


def _accuracies(file: schema.RigFile, channels: Mapping[str, Channel]) -> dict[str, Accuracy]:
    found = _calibrated_accuracies(file, channels)
    for name, channel in file.channels.items():
        if channel.accuracy is not None and name not in found:
            with at("channels", name, "accuracy"):
                found[name] = read_accuracy(channel.accuracy, channels[name].unit)
    sizes = [name for name, size in file.tube or () if isinstance(size, float)]
    for name, text in file.tube.accuracy.items() if file.tube else ():
        with at("tube", "accuracy", name):
            found[f"tube.{_dimension(name, sizes)}"] = read_accuracy(text, _TUBE_UNITS.get(name, "mm"))
    for index, section in enumerate(file.sections):
        for name, text in section.accuracy.items():
            with at("sections", index, "accuracy", name):
                length = _dimension(name, ["cooled_length", "tap_length"])
                found[f"sections.{index + 1}.{length}"] = read_accuracy(text, "mm")
    for name in {channel.junction for channel in channels.values() if channel.junction} & found.keys():
        parts = [found[each] for each in (name, found[name].shares) if each]
        found[f"junction.{name}"] = Accuracy(math.hypot(*(part.at(_ROOM) for part in parts)))
    if file.room.barometer_accuracy:
        found["barometer"] = Accuracy(file.room.barometer_accuracy)
    for end, table in (("inlet", file.inlet), ("outlet", file.outlet)):
        if table and table.heat_loss_accuracy:
            found[f"{end}.heat_loss"] = Accuracy(table.heat_loss_accuracy)
    for name, constant in read_constants(file).items():
        if (accuracy := file.constants[name].accuracy) is not None:
            with at("constants", name, "accuracy"):
                found[f"constants.{name}"] = read_accuracy(accuracy, constant.unit)
    return found


def _calibrated_accuracies(file: schema.RigFile, channels: Mapping[str, Channel]) -> dict[str, Accuracy]:
    """Those that calibrations found, and one for the reference of each set that was calibrated together."""
    found: dict[str, Accuracy] = {}
    sets: dict[tuple[str, str, Accuracy], str] = {}
    for name, channel in channels.items():
        if file.channels[name].accuracy != FOUND:
            continue
        with at("channels", name, "accuracy"):
            sizes = found_accuracy(channel.calibration)
        with at("channels", name, "calibration"):
            own, its_reference = (read_accuracy(size, channel.unit) for size in sizes)
        assert channel.calibration
        record = channel.calibration.table
        title = f"reference.{record.reference or name}"
        title += f" of {name}" * (title in found)
        shared = sets.setdefault((record.date, record.reference, its_reference), title)
        found[name], found[shared] = replace(own, shares=shared), its_reference
    return found


def _with_barometer(
    accuracies: dict[str, Accuracy], channels: Mapping[str, Channel], barometer: float | str | None
) -> dict[str, Accuracy]:
    """Adds the barometer's accuracy to that of each channel whose readings it converts."""
    room = accuracies.get(barometer if isinstance(barometer, str) else "barometer", Accuracy())
    doubt = room.absolute + room.of_reading * ATMOSPHERE
    found = dict(accuracies)
    for name, channel in channels.items():
        if channel.si_unit == "Pa" and (shift := channel.after_curve.offset):
            own = accuracies.get(name, Accuracy())
            # A share is of what the instrument reads, and not of the converted pressure.
            found[name] = replace(own, absolute=math.hypot(own.absolute, doubt), origin=shift)
    return found


def _dimension(name: str, known: list[str]) -> str:
    if name not in known:
        raise InputError(f"is not a dimension here; {suggest(name, known)}")
    return name


def read_accuracy(given: schema.AccuracyTable | QuantityText, unit: str) -> Accuracy:
    """A bare percentage is of the reading; any other bare quantity is absolute."""
    if not isinstance(given, schema.AccuracyTable):
        given = re.sub(r"^\s*(±|\+/?-)", "", str(given))  # as a data sheet writes it
        number, its_unit = split_quantity(given)
        if its_unit.startswith("%") and its_unit != "%":
            raise InputError(
                f'write "{number:g} %" for a share of the reading, or '
                f'{{ of_full_scale = "{number:g} %", full_scale = "… {unit}" }}'
            )
        if not 0 <= number <= (100 if its_unit == "%" else math.inf):
            raise InputError(f"{given!r} cannot be an accuracy; give a positive one, under 100 %")
        given = schema.AccuracyTable.model_validate({"of_reading" if its_unit == "%" else "absolute": given})
    if bool(given.of_full_scale) != (given.full_scale is not None):
        raise InputError("give of_full_scale and full_scale together")
    absolute, full_scale = (
        0.0 if size is None else abs(to_si(size, unit, difference=True))
        for size in (given.absolute, given.full_scale)
    )
    origin = conversion(unit).offset if given.of_reading else 0.0
    return Accuracy(absolute + given.of_full_scale * full_scale, given.of_reading, origin)
