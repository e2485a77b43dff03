"""Numbers as a paper prints them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import groupby

_MOST_DECIMALS = 9


def number(value: float, format: str) -> str:
    return f"{value:{format}}".replace("-", "−") if math.isfinite(value) else "–"


def significant(value: float, digits: int = 3) -> str:
    return number(value, f"z.{max(0, decimals(value, digits))}f")


def with_uncertainty(value: float, limit: float) -> str:
    """Both rounded to two digits of the limit."""
    if not (math.isfinite(value) and 0 < limit < math.inf):
        return significant(value, 4)
    places = decimals(limit, 2)
    return " ± ".join(number(round(each, places), f"z.{max(0, places)}f") for each in (value, limit))


def decimals(value: float, digits: int) -> int:
    """The decimal places that show so many digits; −1 rounds to tens."""
    if not 0 < abs(value) < math.inf:
        return 0
    return min(_MOST_DECIMALS, digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]))


def runs_of(numbers: Iterable[int]) -> str:
    """Such as "1–4, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
