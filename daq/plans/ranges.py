"""Expands ranges of conditions into the rows of a plan."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from daq.errors import InputError
from daq.plans.condition import CONDITION_KEYS, NEEDED, Condition, target_conversion
from daq.plans.progress import MOST_ROWS, check_rows
from daq.units import conversion

# From the slowest to settle, which changes least often, to the quickest.
ORDER = ("T_sat", "p", "T_coolant", "G", "q", "coolant_flow", "subcooling", "x")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# An atomic group, since Python before 3.11.5 matches a possessive group wrongly.
_VALUES = re.compile(rf"\s*({_NUMBER}(?>(?:\s*[,:]\s*{_NUMBER})*))\s*([^\d\s,:.][^,:]*)?")


def parse_values(key: str, text: str, barometer: float | str | None = None, unit: str = "") -> list[float]:
    """Reads values into SI from text such as "150,300", "0.1:0.9:0.2" (first, last, step) or "5,6 MPa".

    `unit` is that of bare numbers, in place of the key's usual one.
    """
    match = _VALUES.fullmatch(text) if len(text) <= 10_000 else None
    if not match:
        raise InputError(
            f"{key}: cannot read {text[:60]!r}; write values as 150,300 or FIRST:LAST:STEP, and any unit last"
        )
    numbers = [number for part in match[1].split(",") for number in _expand_range(key, part)]
    given = target_conversion(key, conversion(match[2] or unit or CONDITION_KEYS[key].unit), barometer)
    return [given.to_si(number) for number in numbers]


def _expand_range(key: str, text: str) -> list[float]:
    parts = [float(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    if len(parts) != 3 or parts[2] == 0 or not all(map(math.isfinite, parts)):
        raise InputError(
            f"{key}: {text.strip()!r} is not a range; write FIRST:LAST:STEP, such as 0.1:0.9:0.2"
        )
    first, last, step = parts
    steps = abs((last - first) / step) + 1e-9
    if steps >= MOST_ROWS:
        raise InputError(f"{key}: {text.strip()!r} gives over {MOST_ROWS} values; take a longer step")
    return [round(first + n * math.copysign(step, last - first), 12) for n in range(int(steps) + 1)]


def expand(values: Mapping[str, Sequence[float]], knobs: Sequence[str] = NEEDED) -> list[Condition]:
    """Makes a row for every combination. Each differs from the one before by one step in one quantity."""
    levels = {key: sorted(set(values[key])) for key in ORDER if key in values}
    if (count := math.prod(map(len, levels.values()))) > MOST_ROWS:
        raise InputError(f"The ranges give {count} rows, and a plan holds {MOST_ROWS}. Take fewer values.")
    rows: list[dict[str, float]] = [{}]
    for key, steps in levels.items():
        rows = [row | {key: step} for n, row in enumerate(rows) for step in steps[:: -1 if n % 2 else 1]]
    return check_rows(rows, knobs)
