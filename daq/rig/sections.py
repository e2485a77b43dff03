"""The rig file's [[sections]]: their keys, and the sources of heat and methods that they build.

A new source of heat or method of finding h is a table here, with a key for it in `SectionTable`.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sized
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from daq.rig.fields import (
    LEFT_OUT,
    Conductance,
    Inclination,
    Length,
    LengthOrZero,
    Positive,
    QuantityText,
    RigTable,
    Share,
)
from daq.rig.roles import Roles
from daq.units import Kind
from reduction.arrangement import Section, TapLines
from reduction.coolant_profile import Profile
from reduction.heat_sources import HeatMeter, HeatSource, NoHeat, Stream
from reduction.methods import Annulus, Method, NoMethod, WallTemperatures

MOST_SENSORS = 40  # along one section, in the coolant or on the wall
_USUAL_DEGREE = 3  # a quadratic's slope is far out at the ends of an exponential profile
_ROUNDING = 1e-9  # of a position, which may be given in another unit than the length


class MethodTable(RigTable):
    @property
    def needs_wall(self) -> bool:
        """Whether it takes the wall's resistance into account."""
        return True

    @abstractmethod
    def build(self, roles: Roles, section: SectionTable) -> Method: ...


class StreamTable(RigTable):
    flow: str
    """The water's flow, by mass or by volume"""
    inlet_temperature: str
    """The temperature of the water that enters"""
    outlet_temperature: str
    """The temperature of the water that leaves"""
    ambient_conductance: Conductance = 0.0
    """The heat that passes to the room, for each kelvin"""

    def build(self, roles: Roles) -> Stream:
        if self.inlet_temperature == self.outlet_temperature:
            raise roles.error("inlet_temperature and outlet_temperature are one channel; name two")
        return Stream(
            *roles.flow("flow", self.flow),
            roles.channel("inlet_temperature", self.inlet_temperature, "K"),
            roles.channel("outlet_temperature", self.outlet_temperature, "K"),
            self.ambient_conductance,
        )


class ProfileTable(RigTable):
    positions: Annotated[tuple[LengthOrZero, ...], Field(max_length=MOST_SENSORS)]
    """Each thermometer's distance from the start of the cooled length

    They run along the refrigerant's flow. Thermometers at one position are averaged.
    """
    temperatures: Annotated[tuple[str, ...], Field(max_length=MOST_SENSORS)]
    """The coolant's thermometers, one for each position"""
    degree: Annotated[int, Field(ge=1, le=6, strict=True)] | None = None
    """The degree of the fitted curve; 3 if left out

    With fewer than five positions, the default is two less than their number.
    """

    def build(self, roles: Roles) -> Profile:
        _check_paired(roles, self.positions, self.temperatures)
        places = len(set(self.positions))
        degree = self.degree or max(min(_USUAL_DEGREE, places - 2), 1)
        if places <= degree:
            raise roles.error(f"a curve of degree {degree} needs {degree + 1} different positions; add more")
        names = tuple(roles.channel("temperatures", name, "K") for name in self.temperatures)
        if len(set(names)) < len(names):
            raise roles.error("names one channel twice; correct it", "temperatures")
        return Profile(self.positions, names, degree)


class JacketTable(RigTable):
    """A section's coolant. A profile whose sensors reach both ends gives the inlet's and outlet's too."""

    flow: str
    """The coolant's flow, by mass or by volume"""
    inlet_temperature: str | None = None
    """The temperature of the coolant that enters

    It is needed unless the profile has a thermometer at that end.
    """
    outlet_temperature: str | None = None
    """The temperature of the coolant that leaves

    It is needed unless the profile has a thermometer at that end.
    """
    ambient_conductance: Conductance = 0.0
    """The heat that passes to the room, for each kelvin"""
    simulated: bool = False
    """Whether that heat was fitted to simulated points"""
    direction: Literal["counter", "counterflow", "parallel"] = "counter"
    """Against the refrigerant's flow, or with it"""
    profile: ProfileTable | None = None
    """Thermometers along the coolant, for [local results](../methods.md#along-the-tube)"""

    def build(self, roles: Roles, length: float) -> Stream:
        profile, parallel = (
            self.profile.build(roles.under("profile")) if self.profile else None,
            self.direction == "parallel",
        )
        if profile and not max(profile.positions) <= length * (1 + _ROUNDING):
            raise roles.error(
                "must lie within the section's cooled_length; correct them", "profile", "positions"
            )
        at_ends = _at_ends(profile, length)[:: 1 if parallel else -1]
        ends = {}
        for key, sensor in zip(("inlet_temperature", "outlet_temperature"), at_ends, strict=True):
            ends[key] = getattr(self, key) or sensor
            if ends[key] is None:
                raise roles.error("is missing; add it", key)
        stream = StreamTable.model_validate({"flow": self.flow, **ends}).build(roles)
        return replace(
            stream, ambient_conductance=self.ambient_conductance, parallel=parallel, profile=profile
        )


def _at_ends(profile: Profile | None, length: float) -> list[str | None]:
    """The profile's sensors at the start and the end of the cooled length, if it has any there."""
    along = list(zip(profile.channels, profile.positions, strict=True)) if profile else []
    return [next((name for name, z in along if math.isclose(z, end)), None) for end in (0.0, length)]


def _check_paired(roles: Roles, positions: Sized, temperatures: Sized) -> None:
    if len(positions) != len(temperatures):
        problem = (
            f"has {len(positions)} entries, and `temperatures` has {len(temperatures)}; give one for each"
        )
        raise roles.error(problem, "positions")


class AnnulusTable(MethodTable):
    gap: Length
    """The gap between the tube and its jacket"""
    coefficient: Positive
    """C of Nu = C Re^m Pr^(1/3). Guess 0.023 until a Wilson plot fits it"""
    exponent: Annotated[float, Field(gt=0, le=2)]
    """m of that law. It is usually near 0.8"""
    accuracy: Share = 0.0
    """The 95 % uncertainty of the annulus's h; exact if left out"""
    reynolds_range: tuple[Positive, Positive] | None = None
    """The lowest and highest Re for which the law holds

    Give it for a plain annulus, which can be laminar up to about 2300. The flag `annulus_laminar` is raised
    only under 1000, which is the bound for a wire-wrapped one.
    """
    simulated: bool = False
    """Whether C and m were fitted to simulated points"""

    def build(self, roles: Roles, section: SectionTable) -> Annulus:
        if section.coolant is None:
            raise roles.error("an annulus needs the section's `coolant`; add it")
        return Annulus(self.gap, self.coefficient, self.exponent, self.accuracy, self.reynolds_range)


class WallTable(MethodTable):
    temperatures: Annotated[tuple[str, ...], Field(min_length=1)]
    """The thermometers on the outside of the wall"""
    positions: Annotated[tuple[LengthOrZero, ...], Field(max_length=MOST_SENSORS)] = ()
    """Where each thermometer is, for local results

    They must lie between the first and the last of the coolant's profile.
    """
    conduction: bool = True
    """Whether to allow for the wall. If not, they give its inner side"""
    refrigerant: Literal["saturation", "measured"] = "saturation"
    """Its temperature: from its pressure, or from the section's thermometers"""

    @property
    def needs_wall(self) -> bool:
        return self.conduction

    def build(self, roles: Roles, section: SectionTable) -> WallTemperatures:
        if self.refrigerant == "measured" and not (section.inlet_temperature and section.outlet_temperature):
            raise roles.error("name the section's inlet_temperature and outlet_temperature")
        names = tuple(roles.channel("temperatures", name, "K") for name in self.temperatures)
        if self.positions:
            _check_paired(roles, self.positions, names)
            if not (profile := section.coolant and section.coolant.profile):
                raise roles.error("are for local results, which need `coolant.profile`; add it", "positions")
            first, last = min(profile.positions) * (1 - _ROUNDING), max(profile.positions) * (1 + _ROUNDING)
            if not all(first <= z <= last for z in self.positions):
                raise roles.error(
                    "must lie between the coolant's first and last sensors; correct them", "positions"
                )
        return WallTemperatures(names, self.conduction, self.refrigerant, self.positions)


class SectionTable(RigTable):
    cooled_length: Length | None = None
    """Where the coolant touches the tube

    Without it there is no q or h.
    """
    tap_length: Length | None = None
    """The length between the pressure taps; the cooled length if left out"""
    pressure_drop: str | None = None
    """The inlet's pressure less the outlet's

    Without it, the pressure is level and there is no friction.
    """
    inlet_temperature: str | None = None
    """The temperature of the refrigerant that enters"""
    outlet_temperature: str | None = None
    """The temperature of the refrigerant that leaves"""
    coolant: JacketTable | None = None
    """The coolant, whose balance gives the heat rate

    A section with neither this nor `heat_rate` is adiabatic, and needs only `tap_length`.
    """
    heat_rate: str | None = None
    """Positive out of the refrigerant, in place of a coolant"""
    coolant_temperature: str | None = None
    """With a heat rate: control needs it"""
    annulus: AnnulusTable | None = None
    """Finds h from the overall resistance, after a [Wilson plot](../commissioning.md#the-wilson-plot)"""
    wall: WallTable | None = None
    """Finds h from the wall's temperature

    A section with neither this nor `annulus` gives Q and UA, but no h.
    """
    inclination: Inclination = 0.0
    """Positive for upward flow; level if left out

    It is from −90 to 90 deg.
    """
    tap_lines: Literal["liquid", "vapour", "vapor", "none"] | None = None
    """What fills the lines to the pressure-drop transducer

    An inclined section needs it. Give `"liquid"` for lines that are colder than the tube, `"vapour"` for
    heated lines, and `"none"` for a gauge at each tap.
    """
    tap_line_temperature: str | None = None
    """The temperature of those lines; that of saturation if left out"""
    accuracy: dict[str, QuantityText] = Field(default_factory=dict)
    """The 95 % uncertainty of each length; exact if left out

    For example `{ cooled_length = "1 mm" }`.
    """

    def build(self, roles: Roles) -> Section:
        sources = self._sources(roles)
        methods = {
            k: table.build(roles.under(k), self) for k, table in self if isinstance(table, MethodTable)
        }
        for found, purpose in ((sources, "where its heat goes"), (methods, "how h is found")):
            if len(found) > 1:
                raise roles.error(f"give either {' or '.join(f'`{key}`' for key in found)}, to say {purpose}")
        if methods and not sources:
            raise roles.error(
                f"`{min(methods)}` finds h from a heat rate; add the section's `coolant` or `heat_rate`"
            )
        if methods and self.cooled_length is None:
            raise roles.error(f"is missing; add it, for `{min(methods)}` needs it", "cooled_length")
        if not sources and not (self.tap_length or self.cooled_length):
            raise roles.error(
                "is missing; a section with no `coolant` is adiabatic, and needs it", "tap_length"
            )
        return Section(
            self.cooled_length or (None if sources else self.tap_length) or LEFT_OUT,
            self.tap_length or self.cooled_length or LEFT_OUT,
            next(iter(sources.values()), NoHeat()),
            next(iter(methods.values()), NoMethod()),
            roles.optional("pressure_drop", self.pressure_drop, "Pa", difference=True),
            roles.optional("inlet_temperature", self.inlet_temperature, "K"),
            roles.optional("outlet_temperature", self.outlet_temperature, "K"),
            self.inclination,
            self._tap_lines(roles),
        )

    def _sources(self, roles: Roles) -> dict[str, HeatSource]:
        found: dict[str, HeatSource] = {}
        if self.coolant:
            if self.coolant.profile and self.cooled_length is None:
                raise roles.error("is missing; add it, for the coolant's profile needs it", "cooled_length")
            found["coolant"] = self.coolant.build(roles.under("coolant"), self.cooled_length or LEFT_OUT)
        if self.heat_rate is not None:
            bath = roles.optional("coolant_temperature", self.coolant_temperature, "K")
            found["heat_rate"] = HeatMeter(roles.channel("heat_rate", self.heat_rate, "W"), bath)
        elif self.coolant_temperature is not None:
            raise roles.error("is for a section with `heat_rate`; remove it", "coolant_temperature")
        return found

    def _tap_lines(self, roles: Roles) -> TapLines:
        if self.tap_lines is None and self.inclination and self.pressure_drop:
            raise roles.error(
                'is missing; in an inclined section, say what fills the lines to the transducer: "liquid", '
                '"vapour" if they are heated, or "none" for a gauge at each tap',
                "tap_lines",
            )
        content = "vapour" if self.tap_lines == "vapor" else self.tap_lines or "none"
        if self.tap_line_temperature is None:
            return TapLines(content)
        if content == "none":
            raise roles.error("is for lines of liquid or vapour; remove it", "tap_line_temperature")
        kind = Kind("degC", "the lines' temperature")
        return TapLines(
            content, roles.channel_or_value("tap_line_temperature", self.tap_line_temperature, kind)
        )
