"""The tables and keys of a rig file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, StringConstraints

from daq.rig.calibrations import CalibrationTable
from daq.rig.ends import InletTable, OutletTable
from daq.rig.fields import (
    Duration,
    Positive,
    PressureDifference,
    QuantityText,
    Resistance,
    RigTable,
    Share,
)
from daq.rig.model import Knob
from daq.rig.sections import SectionTable
from daq.rig.settings import ControlSettings, SimulationSettings
from daq.rig.tubes import TubeTable
from reduction.properties.common_names import coolant_name
from reduction.properties.specs import CoolantName

FORMAT = 1
Name = Annotated[str, StringConstraints(pattern=r"^[^\W\d][\w.\-]{0,47}$")]


class FluidTable(RigTable):
    name: str
    """Any usual name, such as R134a, R-410A or CO2"""
    components: dict[str, Positive] = Field(default_factory=dict)
    """For your own blend: the fraction of each fluid

    For example `{ R32 = 0.7, R1234yf = 0.3 }`.
    """
    basis: Literal["mass", "mole"] | None = None
    """Whether a blend's fractions are by mass or by mole

    It is needed with `components`.
    """
    backend: Literal["HEOS", "REFPROP"] = "HEOS"
    """CoolProp's own equations (HEOS), or REFPROP if it is installed"""


class CoolantTable(RigTable):
    name: Annotated[CoolantName, BeforeValidator(coolant_name)] = "water"
    """Water, or the glycol in it"""
    mass_fraction: Share = 0.0
    """The share of glycol, by mass"""
    pressure: QuantityText = "200 kPa"
    """The pressure at which its properties are taken"""


class RoomTable(RigTable):
    temperature: str | None = None
    """A channel or a fixed value. Heat losses need it"""
    barometer: str | None = None
    """A channel or a fixed value. Gauge pressures need it"""
    barometer_accuracy: PressureDifference | None = None
    """The barometer's 95 % uncertainty

    It is added to that of each channel that the barometer converts.
    """


class RefrigerantTable(RigTable):
    mass_flow: str
    """The flow, by mass or by volume

    A volume flow takes the density upstream of the inlet's heater or cooler, so put its meter there.
    """
    pressure: str
    """The pressure at the test section's inlet"""


class FrictionTable(RigTable):
    void_model: str = "zivi"
    """The void fraction for the momentum, the port losses and the static head"""
    momentum: Literal["separated", "homogeneous"] = "separated"
    """Whether the two phases move at their own speeds, or together"""
    properties_at: Literal["ends", "mean"] = "ends"
    """At each end's own pressure, or at the mean for both"""
    port_area_ratio: Annotated[float, Field(gt=0, le=1)] | None = None
    """The tubes' flow area over the header's, for the losses there"""


class InstrumentTable(RigTable):
    model_config = ConfigDict(extra="allow")  # the driver checks its own settings

    driver: str
    """The instrument's model

    Each [driver](drivers.md) adds keys of its own to this table.
    """
    address: str
    """Where it is connected

    See [Instruments](../instruments.md#addresses).
    """


class AccuracyTable(RigTable):
    absolute: QuantityText | None = None
    """A fixed part, such as 0.15 K"""
    of_reading: Share = 0.0
    """A share of the reading"""
    of_full_scale: Share = 0.0
    """A share of `full_scale`"""
    full_scale: QuantityText | None = None
    """The end of the sensor's range"""


class ConstantTable(RigTable):
    value: QuantityText
    """A number with its unit

    `"20 degC"` is a temperature, and `"0.5 K"` is a difference. `name = "15 mm"` is short for a table with
    only this key.
    """
    accuracy: AccuracyTable | QuantityText | None = None
    """Its 95 % uncertainty, written like a channel's"""
    description: str = ""
    """Any text"""


class ChannelTable(RigTable):
    description: str = ""
    """Any text"""
    unit: str
    """The unit in which it is shown

    `psig`, `barg` or `bar(ü)` makes it a gauge pressure. A unit that Dewline does not convert, such as
    `slpm`, makes it a plain number, with a warning.
    """
    instrument: str | None = None
    """The instrument that reads it"""
    input: dict[str, Any] | str | None = None
    """Where it is wired on that instrument

    The keys are the [driver's](drivers.md). `"power"` is short for `{ quantity = "power" }`.
    """
    sensor: dict[str, Any] | None = None
    """The curve from the raw reading to the value

    See [Sensor curves](sensors.md).
    """
    formula: str | None = None
    """Such as `k * (T_a - T_b)`, of channels and constants in SI

    See [Formula channels](../methods.md#formula-channels).
    """
    accuracy: AccuracyTable | str | None = None
    """Its 95 % uncertainty; exact if left out

    Write `"0.05 K"`, or `"0.5 %"` of the reading, or a table whose parts add up. `"calibration"` takes [what
    its calibration found](../calibrating.md).
    """
    value: QuantityText | None = None
    """With no instrument: its value until the operator enters another"""
    gauge: bool | None = None
    """Whether it is a pressure above the room's

    It stays gauge on the screen and in interlocks.
    """
    difference: bool | None = None
    """Whether it is a difference, as from a thermopile

    A difference in °C is shown in K.
    """
    may_hold: bool = False
    """Whether a reading that never changes is in order

    This frees a coarse channel from `frozen_after`.
    """
    column: str | None = None
    """Its header in other programs' files

    By default it is the channel's name. `"-"` takes no column.
    """
    column_unit: str | None = None
    """That column's unit, if its header has none or a wrong one

    It never overrides the unit in Dewline's own export.
    """
    calibration: CalibrationTable | None = None
    """The record that [calibrating](../calibrating.md) writes"""


class OutputTable(RigTable):
    description: str = ""
    """Any text"""
    knob: Knob | None = None
    """What it turns in the loop, for control"""
    heats: bool | None = None
    """Whether it must go off first

    By default this is true of a power, and of the `inlet` knob unless that is a pre-cooler.
    """
    feeds: str | None = None
    """For a contactor: the heater in whose circuit it is"""
    unit: str | None = None
    """The unit in which it is set

    If a pressure's unit does not say, it is gauge if the device's is. An output on a coil or a digital line
    is only on or off: it has no `knob`, `unit`, `min`, `max` or `slew`, and sessions give it as 1 or 0.
    """
    instrument: str | None = None
    """The instrument that sets it. With none, it is set by hand"""
    output: dict[str, Any] | str | None = None
    """Where it is wired on that instrument

    The keys are the [driver's](drivers.md).
    """
    min: QuantityText | None = None
    """The lowest that it can be set to"""
    max: QuantityText | None = None
    """The highest that it can be set to"""
    slew: QuantityText | None = None
    """How fast it may move. Needed if an instrument sets it"""
    safe: QuantityText | None = None
    """Where it should stand after a safe stop. For a flow or a bath, its usual setting will do

    Every output but a contactor needs it. For an on/off output it is `"on"` or `"off"`.
    """
    start: QuantityText | None = None
    """Where it stands when a run starts; the safe value if left out

    A heater that is both set and read by hand starts at its channel's `value`.
    """
    resistance: Resistance | None = None
    """The resistance of a heater that is set in watts through a voltage"""
    device_range: tuple[QuantityText, QuantityText] | None = None
    """What the device is sent at `min` and at `max`

    For example `["0 V", "10 V"]`.
    """


class InterlockTable(RigTable):
    name: str
    """What alarms call it"""
    watch: str
    """A channel, or a result of the first section

    For dry-out, watch `x_eq_in`, which is valid above 1.
    """
    trip_above: QuantityText | None = None
    """Above this, it makes a safe stop"""
    warn_above: QuantityText | None = None
    """Above this, it warns"""
    trip_below: QuantityText | None = None
    """Below this, it makes a safe stop"""
    warn_below: QuantityText | None = None
    """Below this, it warns"""
    hysteresis: QuantityText | None = None
    """How far it must come back before a warning clears

    By default a fifth of the way from the warning to the trip, or else 1 % of the level.
    """
    while_heating: bool = False
    """Whether it trips only while the heat is on

    While nothing heats, it keeps the heat from coming on.
    """
    start_up: Annotated[Duration, Field(le=600)] = 0.0
    """Time to come into order once the heat is on

    The wait ends early if the value is in order. It implies `while_heating`, and suits a compressor, which is
    both the heat and the flow.
    """


class AcquisitionTable(RigTable):
    interval: Annotated[Duration, Field(ge=0.05, le=60)] = 1.0
    """The time between scans"""
    frozen_after: Annotated[Duration, Field(gt=0)] | None = None
    """A reading that stays the very same for this long is invalid

    It must also have been read the same ten times more. Zero, and a held reading, do not count.
    """


class SteadinessTable(RigTable):
    window: Annotated[Duration, Field(gt=0, le=3600)] = 120.0
    """The time over which the limits must hold

    It must hold at least 10 scans.
    """
    judge: Literal["signal", "mean"] = "signal"
    """What must be steady: the signal itself, or its mean"""
    longest_window: Duration | None = None
    """How long the window may grow with noise; 5 windows if left out

    It is 1 to 20 windows, and counts only where the mean is judged.
    """
    limits: Annotated[dict[str, QuantityText], Field(min_length=1)] | None = None
    """How far each channel or result may move and be steady

    Give a size (`"0.05 K"`) or a share (`"2 %"`). A run refuses a share of a temperature. The default is G 1
    %, x 0.01, q 3 %, T_sat 0.1 K and h 3 %; with no `[inlet]` it is G 1 %, and Q, h_bulk and UA 3 %. A
    section does not wait for a result that it cannot give.
    """


class SafetyTable(RigTable):
    run_on: Annotated[Duration, Field(le=600)] = 5.0
    """How long flow and cooling go on after the heat is off"""
    grace: Annotated[Duration, Field(le=60)] = 0.0
    """How long an interlock's input may be invalid"""
    pressure_rating: PressureDifference | None = None
    """That of the weakest part, or the relief valve's setting if that is lower

    It guards nothing by itself. The rig editor proposes interlocks' levels from it.
    """


class SetForTable(RigTable):
    """The fluid and tube for which each group of numbers was chosen: see `daq.rig.set_for`."""

    annulus: str | None = None
    """What the annulus's law was fitted for, such as R22 in 4 mm"""
    interlocks: str | None = None
    """What the interlocks' levels were chosen for"""
    control: str | None = None
    """What the settings of control were chosen for"""


Constant = Annotated[ConstantTable, BeforeValidator(lambda it: it if isinstance(it, dict) else {"value": it})]


class RigFile(RigTable):
    format: Literal[1]
    """The version of the file's format"""
    name: Annotated[str, Field(min_length=1, max_length=80)]
    """What sessions and reports call the rig"""
    description: str = ""
    """Any text"""
    simulated: bool = False
    """Whether to mark all its data as simulated"""
    fluid: FluidTable
    """The refrigerant. [Properties](../properties.md) says which are known"""
    coolant: CoolantTable = CoolantTable()
    """The liquid in the jackets and the other exchangers"""
    tube: Annotated[TubeTable, Field(discriminator="shape")] | None = None
    """The test tube. Without it there is no G, q or h"""
    room: RoomTable = RoomTable()
    """The air round the rig"""
    refrigerant: RefrigerantTable
    """The flow into the test section"""
    inlet: InletTable | None = None
    """What sets the quality before the test section

    Without it, the refrigerant must enter as one phase. The first section's `inlet_temperature` then gives
    its state.
    """
    sections: Annotated[list[SectionTable], Field(min_length=1, max_length=20)]
    """One for each test section, in the order of the refrigerant's flow"""
    outlet: OutletTable | None = None
    """A post-condenser, whose balance gives the outlet's quality a second time"""
    friction: FrictionTable = FrictionTable()
    """How friction is found from the measured pressure drop"""
    acquisition: AcquisitionTable = AcquisitionTable()
    """How often the instruments are read"""
    steadiness: SteadinessTable = SteadinessTable()
    """When the rig counts as [steady](../steadiness.md)"""
    instruments: Annotated[dict[Name, InstrumentTable], Field(max_length=64)] = Field(default_factory=dict)
    """One for each instrument"""
    constants: Annotated[dict[Name, Constant], Field(max_length=200)] = Field(default_factory=dict)
    """One for each constant of a [formula](../methods.md#formula-channels)"""
    channels: Annotated[dict[Name, ChannelTable], Field(max_length=500)]
    """One for each quantity that is read, entered by hand or worked out"""
    outputs: Annotated[dict[Name, OutputTable], Field(max_length=64)] = Field(default_factory=dict)
    """One for each thing that is set, by an instrument or by hand"""
    safety: SafetyTable = SafetyTable()
    """The times of a [safe stop](../safety.md#safe-stop) and of the interlocks"""
    interlocks: list[InterlockTable] = Field(default_factory=list)
    """One for each [interlock](../safety.md#interlocks). Give it levels above, or levels below"""
    control: ControlSettings = ControlSettings()
    """Settings of the [loops](../control.md). A step test can write them"""
    simulation: SimulationSettings = SimulationSettings()
    """The [simulator's](../simulator.md) model of this rig

    A size that is left out is chosen so that the outputs' `start` values give an inlet quality near 0.55,
    with T_sat about 8 K above the coolant. An effect that is left out has the [size that `roughness` gives
    it](simulator.md#roughness).
    """
    set_for: SetForTable = SetForTable()
    """The fluid and tube for which groups of numbers were chosen

    While the rig has another fluid or tube, `check` and a run warn. `dewline new` and the rig editor write
    this table.
    """
