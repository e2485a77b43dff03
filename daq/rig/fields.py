"""Field types for the rig file: text with a unit goes in, a number in SI comes out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from daq.errors import InputError
from daq.units import parse_quantity, split_quantity


class RigTable(BaseModel):
    """A table of the rig file. A key that it does not know is an error, for it is usually a misspelling.

    A field's docstring is its meaning in the manual's reference. Its first paragraph is the editor's hint.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def to_si(value: object, like: str, difference: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'must be a number with its unit, such as "1.5 {like}"')
    return parse_quantity(str(value), like, difference)


@dataclass(frozen=True)
class InUnit(BeforeValidator):
    """Converts a field's text to SI. `unit` is the usual one, which a form offers."""

    unit: str = ""


def quantity(like: str, difference: bool = False) -> BeforeValidator:
    """For `Annotated[float, quantity("kg/s")]`."""
    return InUnit(lambda value: to_si(value, like, difference), unit=like)


def _with_unit(like: str) -> BeforeValidator:
    """For angles and percentages, which have no dimension, but which a bare number leaves in doubt."""

    def convert(value: object) -> float:
        number, unit = split_quantity(str(value))
        if not unit:
            meant = 100 * number if like == "%" and 0 < number <= 1 else number
            raise InputError(f'{value!r} has no unit; write it like "{meant:g} {like}"')
        return to_si(value, like)

    return InUnit(convert, unit=like)


def _not_a_slope(value: object) -> object:
    if split_quantity(str(value))[1] == "%":
        raise InputError(f'{value!r} is not an angle; give it in degrees, like "5 deg"')
    return value


def _within_vertical(angle: float) -> float:
    if abs(angle) > math.radians(90.01):
        raise InputError('must lie between "-90 deg", straight down, and "90 deg", straight up')
    return angle


Positive = Annotated[float, Field(gt=0)]
Length = Annotated[float, quantity("mm"), Field(gt=0)]
LengthOrZero = Annotated[float, quantity("mm"), Field(ge=0)]
Area = Annotated[float, quantity("mm2"), Field(gt=0)]
Angle = Annotated[float, _with_unit("deg"), Field(ge=0)]
Inclination = Annotated[
    float, _with_unit("deg"), BeforeValidator(_not_a_slope), AfterValidator(_within_vertical)
]
Share = Annotated[float, _with_unit("%"), Field(ge=0, le=1)]
PressureDifference = Annotated[float, quantity("kPa", difference=True), Field(gt=0)]
TemperatureDifference = Annotated[float, quantity("K", difference=True), Field(ge=0)]
Duration = Annotated[float, quantity("s"), Field(ge=0)]
Conductance = Annotated[float, quantity("W/K"), Field(ge=0)]
Conductivity = Annotated[float, quantity("W/m/K"), Field(gt=0)]
Energy = Annotated[float, quantity("Wh"), Field(gt=0)]
Resistance = Annotated[float, quantity("ohm"), Field(gt=0)]
QuantityText = str | float  # a quantity whose kind of unit depends on another key


class _LeftOut(float):
    """A NaN that equals itself. From Python 3.13, a plain one makes two readings of a rig file unequal."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _LeftOut)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0


LEFT_OUT: float = _LeftOut("nan")  # a dimension that the rig file does not give
