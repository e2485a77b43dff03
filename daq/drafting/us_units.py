"""Keeps a plain number from being taken as metric while the console shows US units."""

from __future__ import annotations

import re
from dataclasses import replace

from daq.drafting.boxes import Box, as_number
from daq.drafting.document import Document
from daq.errors import InputError
from daq.units import written

_US = {
    "mm": "in",
    "m": "ft",
    "mm2": "in2",
    **dict.fromkeys(("Pa", "mbar", "kPa", "bar", "MPa"), "psi"),
    "barg": "psig",
    **dict.fromkeys(("degC", "°C", "K"), "degF"),
    **dict.fromkeys(("g/s", "kg/s", "kg/h"), "lb/h"),
    **dict.fromkeys(("L/min", "L/h"), "gpm"),
    "kg/m2/s": "lb/ft2/s",
    "kW/m2": "Btu/h/ft2",
    "W/m2/K": "Btu/h/ft2/degF",
}
_ENDS_IN_A_NUMBER = re.compile(r"(?:^|[\s,;])[-–−±+.\d]*\d(?:\.|[eE][-+]?\d+)?\s*(?:[,;+\t\n]|$)")


def in_us_units(box: Box, *, unit_shown: bool) -> Box:
    """A plain number takes the US unit if that is shown beside its box. Otherwise it is refused."""
    if (unit := _US.get(box.implied)) is None:
        return box
    # Beside a number that the file itself has with no unit, the US one would be a lie.
    shown = unit_shown and as_number(box.text) is None

    def enter(document: Document, text: str) -> object:
        if shown and as_number(text) is not None:
            text = f"{text} {unit}"
        elif _ENDS_IN_A_NUMBER.search(text[:1000]):
            raise InputError(f"{text[:40]!r} needs its unit too, such as {unit} or {box.implied}.")
        return box.enter(document, text)

    return replace(box, enter=enter, unit=written(unit) if shown else box.unit, implied=unit * shown)
