"""The results that a report or a table of points shows, in the units of a paper."""

from __future__ import annotations

from dataclasses import dataclass

from daq.cells import header
from daq.export.rounding import significant
from daq.units import conversion, written
from reduction.results import ANY_QUANTITY, Quantity


@dataclass(frozen=True)
class Shown:
    quantity: Quantity

    @property
    def unit(self) -> str:
        return written(self.quantity.unit)

    @property
    def header(self) -> str:
        return header(self.quantity.symbol, self.unit)

    @property
    def scale(self) -> float:
        """The unit, in SI."""
        return conversion(self.quantity.unit).scale

    def value(self, si: float) -> float:
        return conversion(self.quantity.unit).from_si(si)

    def describe(self, si: float) -> str:
        return f"{self.quantity.symbol} = {significant(self.value(si))} {self.unit}".strip()


SHOWN = {key: Shown(quantity) for key, quantity in ANY_QUANTITY.items()}
