"""A validated rig, in SI."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from daq.errors import InputError
from daq.rig.calibrations import KeptCalibration
from daq.rig.mismatches import Purpose
from daq.rig.settings import ControlSettings, SimulationSettings
from daq.rig.sources import Computed, Source
from daq.units import Conversion, Kind, Number, conversion
from instruments.sensors import Curve
from instruments.setup import InstrumentSetup
from instruments.transports.address import is_placeholder
from reduction.arrangement import Arrangement
from reduction.balances.chain import Chain
from reduction.results import HEADLINE, QUANTITIES

Knob = Literal["pump", "inlet", "coolant", "coolant_flow", "condenser"]


@dataclass(frozen=True)
class Channel:
    """A measured quantity: where it comes from, and how its raw reading becomes SI."""

    name: str
    description: str
    kind: Kind
    unit: str  # for people: the rig file's, or K for a difference in degC
    si_unit: str
    source: Source
    raw_unit: str  # of what the instrument says, which is what a session stores
    sensor: Mapping[str, Any] | None  # the settings that made `curve`
    curve: Curve | None
    before_curve: Conversion  # from the raw unit to the curve's input
    after_curve: Conversion  # from the curve's output, or the raw unit, to SI
    may_hold: bool  # a reading that never changes is not a fault
    column: str | None  # its header in other people's files
    column_unit: str | None
    calibration: KeptCalibration | None = None

    @property
    def gauge(self) -> bool:
        return self.kind.gauge

    @property
    def junction(self) -> str | None:
        """The channel that gives its cold junction, if it is a thermocouple that has one."""
        return self.curve.junction if self.curve else None

    def to_si(self, raw: Number, junction: Any = math.nan) -> Number:
        """Converts a raw reading, given its `junction` if it has one. NaN outside the curve's range."""
        if self.curve is None:
            return self.after_curve.to_si(raw)
        return self.after_curve.to_si(self.curve.convert(self.curve_input(raw, junction)))

    def curve_input(self, raw: Number, junction: Any) -> Number:
        signal = self.before_curve.to_si(raw)
        return (
            signal + self.curve.compensation(junction) if self.curve and self.curve.compensation else signal
        )

    def describe(self, value: float) -> str:
        return describe(value, self.unit)

    def describe_step(self, step: float) -> str:
        return f"{step / conversion(self.unit).scale:+.4g} {self.unit}".strip()


@dataclass(frozen=True)
class Output:
    """Something that is set, such as a heater or a pump. Its levels are in SI."""

    name: str
    description: str
    knob: Knob | None
    heats: bool  # goes to its safe state first
    kind: Kind
    unit: str
    si_unit: str
    instrument: str | None  # None: set by hand
    minimum: float
    maximum: float
    slew: float  # per second
    safe: float
    start: float
    from_device: Conversion  # from the device's number to SI; to volts if there is a `resistance`
    resistance: float | None  # of a heater that is set in watts through a supply's voltage
    switch: bool = False  # it is only off or on: 0 or 1
    feeds: str | None = None  # of a contactor: the heat source in whose circuit it is
    contactor: str | None = None  # of a heat source: the switch that feeds it
    follows: bool = False  # a contactor that is on just while its source, which is driven, is asked for heat

    @property
    def title(self) -> str:
        """Its label on the screen."""
        return self.description or self.name

    @property
    def cut_by_hand(self) -> bool:
        """Whether it is heat that only the operator can switch off."""
        return self.heats and self.instrument is None and self.contactor is None

    def to_raw(self, value: float) -> float:
        if self.resistance is not None:
            value = math.sqrt(max(value, 0.0) * self.resistance)
        return self.from_device.from_si(value)

    def from_raw(self, raw: float) -> float:
        value = self.from_device.to_si(raw)
        return value if self.resistance is None else value * value / self.resistance

    def describe(self, value: float) -> str:
        if self.switch and value in (0, 1):
            return "on" if value else "off"
        return describe(value, self.unit)


@dataclass(frozen=True)
class Interlock:
    """A channel or result, with the levels at which it warns and trips."""

    name: str
    watch: str  # a channel, or else a result of the first section
    unit: str
    above: bool  # which side of the levels is the dangerous one
    trip: float | None
    warn: float | None
    hysteresis: float
    while_heating: bool  # it trips only while heating; otherwise it keeps the heat off
    start_up: float  # seconds for which it waits, once the heat is on, for its value to come into order


@dataclass(frozen=True)
class SteadyLimit:
    """An entry of `[steadiness] limits`: how far a channel or result may move within the window."""

    size: float
    relative: bool  # `size` is a share of the value


@dataclass(frozen=True)
class Rig:
    name: str
    description: str
    text: str
    source: str  # how messages name it
    path: Path | None  # None if it is bundled or came out of a session
    simulated: bool  # its addresses are those of emulators
    arrangement: Arrangement
    instruments: tuple[InstrumentSetup, ...]
    channels: Mapping[str, Channel]
    outputs: Mapping[str, Output]
    interlocks: tuple[Interlock, ...]
    scan_interval: float
    frozen_after: float  # seconds after which an unchanged reading is stale; infinite if never
    steady_window: float
    judge: Literal["signal", "mean"]
    longest_window: float  # that a point may cover; `steady_window` where the signal is judged
    steady_limits: Mapping[str, SteadyLimit]  # by channel, or else by result
    run_on: float  # seconds for which flow and cooling carry on after the heat is off
    grace: float  # seconds for which an interlock's input may be invalid before it trips
    control: ControlSettings
    simulation: SimulationSettings
    purpose: Purpose
    warnings: tuple[str, ...]  # mistakes that were let through, each with its key and what it affects
    conversions: tuple[str, ...]  # units that were converted to their quantity's kind, each with its key

    @property
    def has_actuators(self) -> bool:
        return any(output.instrument for output in self.outputs.values())

    def turns_by_hand(
        self, settings: Mapping[str, float] | None = None, powered: bool | None = None, watched: bool = True
    ) -> list[str]:
        """What the operator must set to cut the heat that Dewline cannot switch, such as "Variac to 0 V".

        A heater that `settings` puts at its safe value is left out, unless the pre-heater's meter shows it
        `powered`: the operator need not type a variac's setting. A pre-heater that has no output is left out
        only if its meter shows that it is off. A contactor counts as off only while the rig is `watched`,
        since its contacts may have welded.
        """
        heaters = [output for output in self.outputs.values() if output.heats and not output.feeds]
        turns = [
            f"{each.title} to {each.describe(each.safe)}"
            for each in heaters
            if (each.cut_by_hand if watched else each.instrument is None)
            and ((settings or {}).get(each.name) != each.safe or (powered and each.knob == "inlet"))
        ]
        # A driven heater that has no knob is taken to be the pre-heater.
        declared = any(each.knob == "inlet" or (each.instrument and not each.knob) for each in heaters)
        if self.arrangement.inlet.electric and not declared and powered is not False:
            turns.append("the pre-heater to zero")
        return turns

    @property
    def timeout(self) -> float:
        """Seconds for a row of a plan, or a step of a step test: by default an hour, or 30 longer windows."""
        return self.control.timeout or max(3600.0, 30 * self.steady_window)

    @cached_property
    def sections_giving(self) -> dict[str, list[int]]:
        """By result, the sections, from 1, in which it can have a value that depends on the readings."""
        sections = list(enumerate(Chain(self.arrangement).sections, 1))
        return {
            key: [n for n, its in sections if (term := quantity.term(its)).possible and not term.step.fixed]
            for key, quantity in QUANTITIES.items()
        }

    def sections_watching(self, key: str) -> Sequence[int]:
        """Those that wait for a result to be steady. One that has no such thing does not."""
        if self.arrangement.two_phase_throughout and self.arrangement.unmodelled is None:
            return range(1, len(self.arrangement.sections) + 1)
        return self.sections_giving[key]

    def read_for(self, channel: str) -> frozenset[str]:
        """The channels that are read to give this one: itself, unless it has a formula."""
        source = self.channels[channel].source
        return source.behind if isinstance(source, Computed) else frozenset([channel])

    def tabulated(self, usual: Sequence[str] = HEADLINE) -> list[str]:
        """The keys for a short table of results. With no pre-heater, h_bulk and UA take the place of h."""
        extra = ["closure"] if self.arrangement.outlet else []
        if self.arrangement.two_phase_throughout and self.arrangement.unmodelled is None:
            return [*usual, *extra]
        giving = self.sections_giving
        later = ("h", "dpdz_friction") if len(self.arrangement.sections) > 1 else ()  # may be two-phase
        if self.arrangement.inlet.phase is None and self.arrangement.inlet.source.modelled:
            # Condensation begins inside the section, so its ends give no mean that h_bulk could stand on.
            usual = ("G", "q", "T_sat", "superheat", "x_eq_out", "dp", *later)
        elif self.arrangement.inlet.phase is None:
            usual = ("G", "Q", "h_bulk", "UA", "x_eq_out", "dp", *later)
        elif set(giving["UA"]) - set(giving["h"]):
            usual = (*usual, "UA")
        return [key for key in (*usual, *extra) if giving[key]]

    def on_plant(self, roughness: str | None) -> Rig:
        """This rig for the simulator, with another level of roughness if one is given. Its text stays."""
        if roughness is None:
            return self
        return replace(self, simulation=self.simulation.model_copy(update={"roughness": str(roughness)}))

    def require_model(self, purpose: str) -> None:
        """Refuses a rig that cannot be "simulated" or "controlled"."""
        if gap := self.arrangement.unmodelled:
            raise InputError(
                f"{self.source}: this rig can be recorded and reduced, but not {purpose}, because {gap}. "
                "Use `dewline reduce` on its readings, or run it on its instruments with no plan"
            )

    @property
    def placeholders(self) -> tuple[str, ...]:
        """The instruments whose address is still to be filled in."""
        return tuple(setup.name for setup in self.instruments if is_placeholder(setup.address))


def describe(value: float, unit: str) -> str:
    return f"{conversion(unit).from_si(value):.5g} {unit}".strip()
