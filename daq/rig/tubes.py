"""The [tube] of a rig file, in each of its shapes."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from daq.rig.fields import (
    Angle,
    Area,
    Conductivity,
    Length,
    LengthOrZero,
    QuantityText,
    RigTable,
)


class FinsTable(RigTable):
    count: Annotated[int, Field(gt=0)]
    """The number of fins round the tube"""
    height: Length
    """From a fin's root to its tip"""
    apex_angle: Angle
    """The angle between a fin's two flanks"""
    helix_angle: Angle
    """The angle between a fin and the tube's axis"""
    tip_width: LengthOrZero = 0.0
    """The width of the flat on a fin's tip"""
    tip_radius: Length = 2e-5
    """The radius of the corners of a fin's tip"""


class _Tube(RigTable):
    wall_thickness: Length | None = None
    """Needed to find h through the wall"""
    conductivity: Conductivity | None = None
    """Copper has about 390 W/m/K, and stainless steel about 15

    It is needed to find h through the wall.
    """
    accuracy: dict[str, QuantityText] = Field(default_factory=dict)
    """The 95 % uncertainty of each size; exact if left out

    For example `{ bore = "0.02 mm" }`.
    """


class RoundTubeTable(_Tube):
    shape: Literal["round"]
    """A smooth round tube, or several side by side"""
    bore: Length
    """Inside diameter"""
    count: Annotated[int, Field(gt=0)] = 1
    """The number of tubes that share the flow"""


class FlatTubeTable(_Tube):
    shape: Literal["flat"]
    """A flat tube with several ports"""
    flow_area: Area
    """The area of all the ports together"""
    inner_perimeter: Length
    """The wetted perimeter of all the ports, with any fins"""
    outer_perimeter: Length
    """Round the outside of the tube"""


class MicrofinTubeTable(_Tube):
    shape: Literal["microfin"]
    """A round tube with helical fins inside"""
    wall_thickness: Length
    """The thickness at the root of the fins"""
    outer_diameter: Length
    """Outside diameter"""
    equivalent_diameter: Length
    """The bore of a smooth tube with the same flow area"""
    area_ratio: Annotated[float, Field(ge=1, le=10)]
    """The actual inner surface, over that of this smooth tube"""
    fins: FinsTable
    """The shape of the fins"""


class RectangularTubeTable(_Tube):
    shape: Literal["rectangular"]
    """One or more rectangular channels"""
    width: Length
    """The width of one channel"""
    height: Length
    """The height of one channel"""
    count: Annotated[int, Field(gt=0)] = 1
    """The number of channels that share the flow"""
    cooled_sides: Annotated[int, Field(ge=1, le=4, strict=True)] = 4
    """1 floor, 2 with the roof, 3 floor and walls, 4 all"""


TubeTable = RoundTubeTable | FlatTubeTable | MicrofinTubeTable | RectangularTubeTable
