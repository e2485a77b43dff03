"""The record of a calibration that a channel keeps, and whether it still describes that channel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, model_validator

from daq.errors import InputError
from daq.rig.fields import RigTable
from daq.units import conversion

FOUND = "calibration"  # as a channel's `accuracy`: the one that its calibration found
MOST_KEPT_POINTS = 100


class CalibrationTable(RigTable):
    date: str
    """When it was made. Channels with one date and one reference were calibrated together"""
    reference: str = ""
    """The standard that it was calibrated against"""
    reference_accuracy: str | None = None
    """That standard's 95 % uncertainty"""
    uncertainty: str | None = None
    """The probe's own 95 % uncertainty, without the reference's"""
    simulated: bool = False
    """Whether the readings were simulated"""
    raw_unit: str
    """The unit of the raw readings"""
    unit: str
    """The unit of the references and the residuals"""
    points: Annotated[list[tuple[float, float, float]], Field(min_length=1)]
    """Each is the raw reading, the reference and the residual"""
    junctions: list[float] | None = None
    """The cold junction in °C at each point, if a channel gives it"""
    sensor: dict[str, Any]
    """The channel's curve after the calibration. If it changes, the calibration lapses"""
    input: dict[str, Any] | str | None = None
    """The channel's input at that time. If it changes, the calibration lapses"""
    junction_sensor: dict[str, Any] | None = None
    """The cold junction's curve at that time. If it changes, the calibration lapses"""

    @model_validator(mode="after")
    def _check(self) -> CalibrationTable:
        conversion(self.unit), conversion(self.raw_unit)  # which refuse an unknown unit
        if self.junctions is not None and len(self.junctions) != len(self.points):
            raise InputError("needs one of `junctions` for each of `points`; calibrate again, or remove it")
        return self


@dataclass(frozen=True)
class KeptCalibration:
    table: CalibrationTable
    lapsed: str  # why it is no longer the channel's calibration; empty if it is
    gives_accuracy: bool

    @property
    def title(self) -> str:
        table = self.table
        against = f" against {table.reference}" if table.reference else ""
        return f"{'SIMULATED, ' * table.simulated}calibrated {table.date[:10]}{against}"


def why_lapsed(
    table: CalibrationTable,
    sensor: Mapping[str, Any] | None,
    terminal: object,
    junction_sensor: Mapping[str, Any] | None,
    curve_unit: str | None,
) -> str:
    """Says what has changed since the calibration. `curve_unit` is the channel's, if its curve gives that.

    A thermocouple's curve took up the error of its cold junction, so it lapses with the junction's curve.
    """
    if _equation(sensor) != _equation(table.sensor):
        return "its sensor has changed"
    if terminal != table.input:
        return "its input has changed"
    if _equation(junction_sensor) != _equation(table.junction_sensor):
        return "the sensor of its cold junction has changed"
    if curve_unit is not None and conversion(curve_unit) != conversion(table.unit):
        return "its unit has changed"
    return ""


def _equation(sensor: Mapping[str, Any] | None) -> dict[str, Any]:
    """The settings that decide a value. A valid range does not, and a junction's channel may be renamed."""
    ranges = ("t_min", "t_max", "raw_min", "raw_max", "min_ma", "max_ma")
    return {
        key: "channel" if key == "cold_junction" and isinstance(value, str) else value
        for key, value in (sensor or {}).items()
        if key not in ranges
    }


def found_accuracy(kept: KeptCalibration | None) -> tuple[str, str]:
    """The probe's own uncertainty and its reference's, for a channel whose accuracy is `FOUND`."""
    fix = "give the data sheet's accuracy, or calibrate it again"
    if kept is None:
        raise InputError("is that of its calibration, but it has none; give the data sheet's accuracy")
    if kept.lapsed:
        raise InputError(f"is that of its calibration, but {kept.lapsed} since; {fix}")
    if kept.table.uncertainty is None or kept.table.reference_accuracy is None:
        lacking = "uncertainty" if kept.table.uncertainty is None else "accuracy for its reference"
        raise InputError(f"is that of its calibration, which has no {lacking}; {fix}")
    return kept.table.uncertainty, kept.table.reference_accuracy
