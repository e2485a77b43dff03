"""The rig file's [set_for]: the fluid and tube for which its Wilson constants, levels and lags were chosen.

Such numbers stay valid TOML when the fluid or the tube changes, so nothing else would show that they are old.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from daq.errors import InputError
from daq.units import conversion, parse_quantity
from reduction.properties.common_names import fluid_key

GROUPS = {
    "annulus": "the annulus's Wilson constants",
    "interlocks": "the interlocks' levels",
    "control": "control's lags and gains",
}
_SIZES = {"bore": "mm", "equivalent_diameter": "mm", "width": "mm", "flow_area": "mm2"}


def specimen(document: Mapping[str, Any]) -> str:
    """The fluid and the tube's size, such as "R22 in 4 mm". Empty while there is no fluid."""
    name, tube = _table(document, "fluid").get("name"), _table(document, "tube")
    for key, unit in _SIZES.items() if name else ():
        with contextlib.suppress(InputError):
            return (
                f"{name} in {conversion(unit).from_si(parse_quantity(str(tube.get(key)), unit)):.4g} {unit}"
            )
    return str(name or "")


def groups_in(document: Mapping[str, Any]) -> list[str]:
    """Those of `GROUPS` that the rig has."""
    sections = document.get("sections")
    has = {
        "annulus": isinstance(sections, list)
        and any(isinstance(each, dict) and each.get("annulus") for each in sections),
        "interlocks": document.get("interlocks"),
        "control": loops_in(document),
    }
    return [group for group in GROUPS if has[group]]


def loops_in(document: Mapping[str, Any]) -> set[str]:
    """The loops that have settings under [control]."""
    return _table(document, "control").keys() - {"section", "timeout", "tolerance"}


def outdated(document: Mapping[str, Any]) -> dict[str, str]:
    """A sentence for each group that was set for another fluid or tube."""
    now, noted = specimen(document), _table(document, "set_for")

    def holds(text: str) -> bool:
        """While the tube has no size, only the fluid can be compared."""
        return same(text if " in " in now else text.partition(" in ")[0], now)

    return {
        group: f"{GROUPS[group]} were set for {noted[group]}, and this rig is {now}"
        for group in groups_in(document)
        if now and group in noted and not holds(str(noted[group]))
    }


def warnings(document: Mapping[str, Any]) -> list[str]:
    now = specimen(document)
    return [
        f'set_for.{group}: {text}. Check them, and then write "{now}" there'
        for group, text in outdated(document).items()
    ]


def same(first: str, second: str) -> bool:
    """Whether two specimens are one, however the fluid is spelt."""
    (fluid, _, size), (other_fluid, _, other_size) = first.partition(" in "), second.partition(" in ")
    return (fluid_key(fluid), size) == (fluid_key(other_fluid), other_size)


def _table(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    return table if isinstance(table := document.get(name), dict) else {}
