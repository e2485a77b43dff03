"""What a rig is made of, in SI. A `str` field names a channel unless it says otherwise."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from reduction.errors import ReductionError
from reduction.formulas import FormulaChannel
from reduction.heat_sources import ElectricHeater, HeatSource, NoHeat, Stream
from reduction.inputs import Accuracy
from reduction.methods import Method, WallTemperatures
from reduction.properties.specs import CoolantSpec, FluidSpec
from reduction.tubes import Tube

SAME_PLACE = 6  # decimals of a metre


@dataclass(frozen=True)
class Inlet:
    """The single-phase state upstream, and the heater or exchanger that brings it to the test section.

    A rig with neither has `NoHeat`, and the state is that of the first section's inlet.
    """

    temperature: str
    pressure: str | float
    source: HeatSource
    phase: Literal["liquid", "vapour"] | None  # None: whichever the readings show
    heat_loss: float = 0.0  # W/K, on the saturation temperature at the test section's inlet less the room's

    @property
    def electric(self) -> bool:
        return isinstance(self.source, ElectricHeater)

    @property
    def cools(self) -> bool:
        """Whether it is a pre-cooler, which a compressor feeds with vapour."""
        return self.phase == "vapour"

    @property
    def title(self) -> str:
        if self.phase is None:
            return "inlet"
        return "pre-cooler" if self.cools else "pre-heater" if self.electric else "pre-evaporator"


@dataclass(frozen=True)
class Outlet:
    """A post-condenser, and the subcooled liquid after it."""

    temperature: str
    pressure: str
    source: Stream
    heat_loss: float = 0.0  # W/K, on the saturation temperature at the last section's outlet less the room's


@dataclass(frozen=True)
class TapLines:
    """What fills the lines from an inclined section's taps to its transducer."""

    content: Literal["liquid", "vapour", "none"] = "none"
    temperature: str | float | None = None  # None: they hold the saturated phase


@dataclass(frozen=True)
class Section:
    cooled_length: float  # NaN if it is not known, and so for `tap_length`
    tap_length: float
    source: HeatSource
    method: Method
    pressure_drop: str | None  # None: no transducer, so no friction, and the pressure is taken as level
    inlet_temperature: str | None = None  # of the refrigerant
    outlet_temperature: str | None = None
    inclination: float = 0.0  # radians above the horizontal; negative where the flow goes down
    tap_lines: TapLines = TapLines()

    @property
    def places(self) -> list[float]:
        """Where it has local results: at each sensor of a coolant's profile, and each on the wall."""
        if not isinstance(self.source, Stream) or self.source.profile is None:
            return []
        walls = self.method.positions if isinstance(self.method, WallTemperatures) else ()
        return sorted({round(z, SAME_PLACE) for z in (*self.source.profile.positions, *walls)})

    @property
    def coolant(self) -> Stream:
        """For a caller that knows the section to have one."""
        if not isinstance(self.source, Stream):
            raise ReductionError("this section has no coolant")
        return self.source


@dataclass(frozen=True)
class Friction:
    """How the measured drop becomes a frictional one."""

    void_model: str = "zivi"  # a name in reduction.void
    momentum: Literal["separated", "homogeneous"] = "separated"
    properties_at: Literal["ends", "mean"] = "ends"  # each end's own pressure, or the mean for both
    port_area_ratio: float | None = None  # tubes over header; None: no port losses


@dataclass(frozen=True)
class Arrangement:
    fluid: FluidSpec
    coolant: CoolantSpec
    tube: Tube  # a dimension that is not known is NaN
    mass_flow: str
    pressure: str | float  # at the first section's inlet
    inlet: Inlet
    sections: tuple[Section, ...]
    by_volume: bool = False  # `mass_flow` names a volume flow, at the single-phase state upstream
    outlet: Outlet | None = None
    friction: Friction = Friction()
    ambient: str | float | None = None  # a channel, or a fixed temperature
    barometer: str | float | None = None  # a channel, or a fixed pressure
    gauge: frozenset[str] = frozenset()  # channels that read above the barometer
    # By channel name; or by "tube.FIELD", "sections.N.cooled_length", "sections.N.tap_length" (N from 1),
    # "barometer", "inlet.heat_loss", "outlet.heat_loss", "constants.NAME", "junction.CHANNEL".
    accuracies: Mapping[str, Accuracy] = field(default_factory=dict)
    formulas: Mapping[str, FormulaChannel] = field(default_factory=dict)
    junctions: Mapping[str, str] = field(default_factory=dict)  # by thermocouple, its cold junction's channel

    @property
    def two_phase_throughout(self) -> bool:
        """Whether the inlet's quality is set, and every section finds h."""
        return self.inlet.phase is not None and all(section.method.title for section in self.sections)

    @property
    def has_profile(self) -> bool:
        return any(section.places for section in self.sections)

    @property
    def inclinations(self) -> tuple[float, ...]:
        return tuple(section.inclination for section in self.sections)

    @cached_property
    def unmodelled(self) -> str | None:
        """The first thing that control and the simulator have no model of; None if they have one of all."""
        gaps = {
            "it has no pre-heater or pre-cooler": not self.inlet.source.modelled,
            "its refrigerant is metered by volume": self.by_volume,
            "its pressure is a fixed value": not isinstance(self.pressure, str),
        }
        for n, section in enumerate(self.sections, 1):
            gaps[f"section {n} has no coolant"] = isinstance(section.source, NoHeat)
            gaps[f"section {n} has no `coolant_temperature`"] = section.source.bath_thermometer is None
            gaps[f"section {n} has neither an annulus nor wall temperatures"] = not section.method.modelled
        gaps["its tube's wall is not described"] = not self.tube.wall_thickness * self.tube.conductivity > 0
        return next((gap for gap, holds in gaps.items() if holds), None)
