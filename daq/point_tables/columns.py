"""The columns of a table of points: their names, their units, and how they are found among a file's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from daq.cells import header
from daq.errors import InputError
from daq.logger_files import Log, LogColumn
from daq.logger_files.headers import NO_UNIT
from daq.units import Conversion, conversion, is_unit

EXAMPLE = "fluid,d [mm],G [kg/m2/s],x,T_sat [degC],h [W/m2/K]"
NEEDED = (("fluid",), ("d",), ("G",), ("x",), ("T_sat", "p"), ("h", "dpdz_friction"))  # one of each


@dataclass(frozen=True)
class PointColumn:
    unit: str | None = None  # as people write it; None for text
    spellings: str = ""  # other than its key, as `_spelling` gives them
    # Beyond these, in `unit`, the number or its unit must be a mistake.
    low: float = 0.0
    high: float = float("inf")


_TEXT, _COUNT, _LENGTH = PointColumn(), PointColumn("", low=1, high=1e5), PointColumn("mm", "", 1e-4, 1e5)
COLUMNS: Mapping[str, PointColumn] = {
    "fluid": PointColumn(None, "refrigerant workingfluid fluidname medium"),
    "d": PointColumn(
        "mm",
        "dh di din dhyd dinner id diameter bore innerdiameter insidediameter internaldiameter "
        "hydraulicdiameter tubediameter tubeid",
        0.03,
        500,
    ),
    "G": PointColumn("kg/m2/s", "gr massflux massvelocity", 0.5, 2e4),
    "x": PointColumn("", "xm xmean xave xavg quality meanquality vaporquality vapourquality"),
    "T_sat": PointColumn("degC", "saturationtemperature saturationtemp sattemp tcond condensingtemperature"),
    "p": PointColumn("kPa", "psat pabs pressure saturationpressure absolutepressure"),
    "q": PointColumn("kW/m2", "qw heatflux", 0.05, 4e3),
    "h": PointColumn(
        "W/m2/K", "htc htp hexp hmeas htcexp alpha α heattransfercoefficient heattransfercoeff", 30, 5e5
    ),
    "dpdz_friction": PointColumn(
        "kPa/m",
        "dpdzf dpdzfr dpdzfric dpfdz frictiongradient frictionalgradient frictionalpressuregradient "
        "dpdz dpdl dpdx pressuregradient",
        1e-4,
        5e4,
    ),
    "U_h": PointColumn("W/m2/K", "uhtc huncertainty uncertaintyh"),
    "U_dpdz_friction": PointColumn("kPa/m", "udpdz udpdzf"),
    "U_x": PointColumn(""),
    "inclination": PointColumn("deg", "inclinationangle tilt", -90.01, 90.01),
    "source": PointColumn(None, "reference ref author authors paper citation study"),
    # A blend by its components, as in a rig file.
    "components": _TEXT,
    "basis": _TEXT,
    "backend": _TEXT,
    # Any tube but a single smooth round one. After its prefix, each key is the rig file's.
    "shape": PointColumn(None, "tubeshape tubetype geometry"),
    "tube_count": _COUNT,
    "tube_wall_thickness": _LENGTH,
    "tube_conductivity": PointColumn("W/m/K", "", 1e-3),
    "tube_flow_area": PointColumn("mm2", "", 1e-6),
    "tube_inner_perimeter": _LENGTH,
    "tube_outer_perimeter": _LENGTH,
    "tube_outer_diameter": _LENGTH,
    "tube_equivalent_diameter": _LENGTH,
    "tube_area_ratio": PointColumn("", "", 1, 10),
    "tube_width": _LENGTH,
    "tube_height": _LENGTH,
    "tube_cooled_sides": PointColumn("", "", 1, 4),
    "fin_count": _COUNT,
    "fin_height": _LENGTH,
    "fin_apex_angle": PointColumn("deg", "", 0, 179),
    "fin_helix_angle": PointColumn("deg", "", 0, 89),
    "fin_tip_width": PointColumn("mm"),
    "fin_tip_radius": _LENGTH,
    # What Dewline's own tables say of a point.
    **dict.fromkeys(("simulated", "rejected", "steady", "flags", "values", "section"), _TEXT),
}
# For the manual. A size of the tube has the meaning of its key in a rig file.
MEANINGS = {
    "fluid": "Any usual name. For a blend of your own, any text",
    "d": "The hydraulic diameter. It must agree with the tube's other sizes within 2 %",
    "G": "The mass flux",
    "x": "The quality: a fraction, or per cent under `x [%]`",
    "T_sat": "The saturation temperature; for a blend, the middle of the glide",
    "p": "The absolute pressure. With `T_sat` too, `p` is used, and they must agree within 1.5 K",
    "q": "The heat flux. It may also be 0",
    "h": "On the actual inner surface",
    "dpdz_friction": "The frictional gradient",
    "U_h": "The 95 % uncertainty of h; under `[%]`, a share of it",
    "U_dpdz_friction": "The same for the gradient",
    "U_x": "The 95 % uncertainty of x",
    "inclination": "Positive for upward flow. Without it, the tube is horizontal",
    "source": "Any text. It is shown with the points",
    "components": "Of your own blend, such as `R32=0.7; R125=0.3`",
    "basis": "Of those fractions: `mass` or `mole`",
    "backend": "`REFPROP`, to use that",
    "shape": "`round` (the default), `flat`, `rectangular` or `microfin`. A flat tube is one port, unless "
    "`tube_flow_area` and `tube_inner_perimeter` are given. A rectangular one needs `tube_width` and "
    "`tube_height`. A micro-fin tube needs `tube_wall_thickness`, and the sizes that a rig file needs",
    "simulated": "Any entry but 0 or `no` marks the whole table as simulated",
    "rejected": "Any entry but 0 or `no` leaves the row out",
    "steady": "0 or `no` brings a warning",
    **dict.fromkeys(("flags", "values", "section"), "Read only in Dewline's own export"),
}


def _spelling(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


_KEYS = {
    **{  # a name and then its symbol, as in "Mass flux, G"
        name + _spelling(key): key
        for key, each in COLUMNS.items()
        for name in each.spellings.split()
        if len(name) > 6
    },
    **{name: key for key, each in COLUMNS.items() for name in (_spelling(key), *each.spellings.split())},
}


def si_header(key: str) -> str:
    return header(key, si_unit(key))


def si_unit(key: str) -> str:
    unit = COLUMNS[key].unit
    return "rad" if unit == "deg" else conversion(unit or "").si_unit


def candidates(log: Log) -> dict[str, list[LogColumn]]:
    """The file's columns that could be each of ours, by their names."""
    found: dict[str, list[LogColumn]] = {}
    for column in log.headings:
        if key := _KEYS.get(_spelling(column.name)) or _united(column)[0]:
            found.setdefault(key, []).append(column)
    return found


def find_columns(log: Log) -> dict[str, LogColumn]:
    """One column for each key that the file has. A fitting unit, then the exact name, decides between two."""
    found = {}
    for key, columns in candidates(log).items():
        fitting = [column for column in columns if _fits(log, key, column)]
        columns = fitting or [column for column in columns if not _means_another(column)]
        columns = [column for column in columns if column.name == key] or columns
        if len(columns) > 1 and key != "source":
            first, second = (column.header for column in columns[:2])
            raise InputError(f"{log.path}: {first!r} and {second!r} both give {key}; keep one")
        if columns:
            found[key] = columns[0]
    return found


def unit_of(log: Log, key: str, column: LogColumn) -> Conversion:
    """The conversion of a column of numbers to SI. A unit is never guessed."""
    like = COLUMNS[key].unit or ""
    if _spelling(column.name) not in _KEYS:
        column = _united(column)[1]
    unit = log.conversion(column, like, si_unit(key), *["%"] * key.startswith("U_"))
    place = f"{log.path}: column {column.header!r}"
    # To pint an angle and a per cent have no dimension, so a bare number would pass for either.
    bare = (column.unit or "") in (*NO_UNIT, "1")
    if like and not unit.si_unit and (bare or (like == "deg") == (column.unit == "%")):
        fault = "has no unit" if bare else "has the wrong kind of unit"
        raise InputError(
            f"{place} {fault}; head it like '{column.name} [UNIT]', with the unit of its numbers"
        )
    if key == "p" and (unit.gauge or unit.difference):
        raise InputError(
            f"{place} is not an absolute pressure, and a table of points has no barometer; add the "
            "barometer's reading to it, or give T_sat in its place"
        )
    return unit


def _means_another(column: LogColumn) -> bool:
    """In a unit that does not fit, these are a heat rate, a power, a height and a void fraction."""
    return (column.name in ("Q", "P", "H") and is_unit(column.unit or "?")) or column.name in ("alpha", "α")


def _fits(log: Log, key: str, column: LogColumn) -> bool:
    try:
        return COLUMNS[key].unit is None or bool(unit_of(log, key, column))
    except InputError:
        return False


def _united(column: LogColumn) -> tuple[str | None, LogColumn]:
    """Reads a header like `d_mm` or `Tsat °C`, which ends in a unit that has no brackets."""
    for gap in re.finditer(r"[_ ]+", "" if column.unit else column.name):
        name, unit = column.name[: gap.start()], column.name[gap.end() :]
        key = _KEYS.get(_spelling(name), "")
        like = COLUMNS[key].unit if key else None
        if like is None or name == "Q" or unit in ("in", "min"):  # d_in is not in inches
            continue
        if is_unit(unit) and conversion(unit).si_unit == conversion(like).si_unit and not unit.isdigit():
            return key, replace(column, name=name, unit=unit)
    return None, column
