"""A reference condition: one that a plan lists again and again, so that a drift of the rig shows in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from daq.errors import InputError
from daq.plans.condition import Condition, condition_key
from daq.plans.progress import MOST_ROWS


def with_reference(rows: Sequence[Condition], number: int, every: int) -> list[Condition]:
    """Puts the condition of row `number` first, last, and after each `every` of the other rows."""
    if not 1 <= number <= len(rows):
        raise InputError(f"The reference must be a row from 1 to {len(rows)}.")
    if every < 1:
        raise InputError("The number of rows between two references must be 1 or more.")
    reference = rows[number - 1]
    others = [row for row in rows if condition_key(row) != condition_key(reference)]
    if not others:
        raise InputError("The plan has no other condition to return from. Add some rows first.")
    found = [reference]
    for first in range(0, len(others), every):
        found += [*others[first : first + every], reference]
    if len(found) > MOST_ROWS:
        raise InputError(f"That makes {len(found)} rows, and the limit is {MOST_ROWS}. Return less often.")
    return found


def reference_rows(rows: Sequence[Condition]) -> list[int]:
    """The rows, from 1, of the condition that the plan lists most often; none if it lists each once."""
    keys = [condition_key(row) for row in rows]
    most = [key for key, count in Counter(keys).most_common(1) if count > 1]
    return [number for number, key in enumerate(keys, 1) if key in most]
