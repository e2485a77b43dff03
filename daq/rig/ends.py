"""The rig file's [inlet] and [outlet]: what lies before the test section, and after it."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from daq.rig.fields import Conductance, Energy, RigTable
from daq.rig.roles import Roles
from daq.rig.sections import StreamTable
from reduction.arrangement import Inlet, Outlet
from reduction.heat_sources import EnergyMeter, HeatSource, VoltsAndAmps, Wattmeter


class InletTable(RigTable):
    kind: Literal["electric-preheater", "pre-evaporator", "pre-cooler"]
    """What heats or cools the refrigerant

    An electric pre-heater needs `power`, or `voltage` and `current`, or `revolution_time` and
    `energy_per_revolution`. The others need `water`.
    """
    temperature: str
    """Upstream, where the flow is still one phase"""
    pressure: str
    """At the same place, or else the test section's"""
    power: str | None = None
    """The pre-heater's power, by a wattmeter"""
    voltage: str | None = None
    """The voltage across the pre-heater"""
    current: str | None = None
    """The current through the pre-heater"""
    power_factor: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The power over voltage × current"""
    revolution_time: str | None = None
    """The time for one turn of an energy meter's disc"""
    energy_per_revolution: Energy | None = None
    """The energy for one turn of that disc"""
    water: StreamTable | None = None
    """The water of a pre-evaporator or pre-cooler"""
    heat_loss: Conductance = 0.0
    """The heat that passes to the room, for each kelvin"""
    heat_loss_accuracy: Conductance | None = None
    """That loss's 95 % uncertainty"""
    simulated: bool = False
    """Whether that loss was fitted to simulated points"""

    def build(self, roles: Roles) -> Inlet:
        source = self._source(roles)
        return Inlet(
            roles.channel("temperature", self.temperature, "K"),
            roles.channel("pressure", self.pressure, "Pa"),
            source,
            "vapour" if self.kind == "pre-cooler" else "liquid",
            self.heat_loss,
        )

    def _source(self, roles: Roles) -> HeatSource:
        keys = ("power", "voltage", "current", "revolution_time", "energy_per_revolution", "water")
        given = sum(getattr(self, key) is not None for key in keys)
        if self.kind != "electric-preheater":
            if self.water is None or given > 1:
                raise roles.error(f"a {self.kind} takes `water`, and no electric reading", "kind")
            return self.water.build(roles.under("water"))
        if self.power and given == 1:
            return Wattmeter(roles.channel("power", self.power, "W"))
        if self.voltage and self.current and given == 2:
            volts, amps = (
                roles.channel("voltage", self.voltage, "V"),
                roles.channel("current", self.current, "A"),
            )
            return VoltsAndAmps(volts, amps, self.power_factor)
        if self.revolution_time and self.energy_per_revolution and given == 2:
            timer = roles.channel("revolution_time", self.revolution_time, "s")
            return EnergyMeter(timer, self.energy_per_revolution)
        if self.revolution_time and given == 1:
            raise roles.error("is missing; add it", "energy_per_revolution")
        raise roles.error(
            "give just one of: power; voltage and current; revolution_time and energy_per_revolution", "kind"
        )


class OutletTable(RigTable):
    kind: Literal["post-condenser", "pre-cooler"] = "post-condenser"
    """Both names mean the same here"""
    temperature: str
    """The temperature of the subcooled liquid after it"""
    pressure: str
    """The pressure at the same place"""
    water: StreamTable
    """The post-condenser's water"""
    heat_loss: Conductance = 0.0
    """The heat that passes to the room, for each kelvin"""
    heat_loss_accuracy: Conductance | None = None
    """That loss's 95 % uncertainty"""

    def build(self, roles: Roles) -> Outlet:
        return Outlet(
            roles.channel("temperature", self.temperature, "K"),
            roles.channel("pressure", self.pressure, "Pa"),
            self.water.build(roles.under("water")),
            self.heat_loss,
        )
