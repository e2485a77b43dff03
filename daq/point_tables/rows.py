"""Turns one row of a table of points into a measurement, or says why it cannot be one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from daq.errors import InputError
from daq.logger_files.numbers import says_no_number
from daq.point_tables.columns import COLUMNS
from daq.point_tables.specimen_cells import DIMENSIONS, tube_from
from daq.point_tables.table import FLAGGED, UNSTEADY
from daq.units import conversion, written
from reduction.analysis.measurements import Measurement
from reduction.correlations import Flow
from reduction.properties import Fluid, Saturation

_RESULTS = ("h", "dpdz_friction")
_SAME_STATE = 1.5  # K; a paper's nominal T_sat is nearer than this, and most gauge pressures are not
_CAPTURED_BY = ("automatic", "operator", "plan", "replay")  # what an export has under `source`
_NO = ("", "0", "0.0", "no", "n", "false", "-")


@dataclass
class PointRow:
    """A row's cells, by the keys of COLUMNS. Where they cannot be used, an InputError gives the reason."""

    texts: Mapping[str, str]
    numbers: Mapping[str, float]  # in SI; NaN where the cell has none
    trusted: bool  # Dewline wrote it, so an odd number is no mistake of units
    caveats: list[str] = field(default_factory=list)  # what `measurement` has passed over

    def text(self, key: str) -> str:
        return self.texts.get(key, "")

    @property
    def source(self) -> str:
        return "" if self.trusted and self.text("source") in _CAPTURED_BY else self.text("source")

    def says(self, key: str) -> bool:
        return self.text(key).lower() not in _NO

    def check_marks(self) -> None:
        if self.says("rejected") or (self.trusted and self.text("rejected")):
            raise InputError("the point is rejected")
        if self.trusted and self.text("values") in ("was", "change"):
            raise InputError("not a point, but its earlier values or their change")
        if "steady" in self.texts and self.text("steady") and not self.says("steady"):
            self.caveats.append(UNSTEADY)
        if self.trusted:
            self.caveats += [FLAGGED + flag for flag in self.text("flags").split("; ") if flag]

    def measurement(self, fluid: Fluid, heat_flux: float | None) -> Measurement:
        G, x = self._needed("G"), self._needed("x")
        if not 0 < x < 1:
            raise InputError("x is not between 0 and 1")
        sizes = {key: size for key in DIMENSIONS if not math.isnan(size := self._number(key))}
        tube = tube_from(self.text("shape"), self._needed("d"), sizes)
        inclination = self._number("inclination")
        if math.isnan(inclination):
            inclination = 0.0
            self.caveats += ["inclination is empty, and taken as horizontal"] * ("inclination" in self.texts)
        state, T_sat = self._saturation(fluid)
        values = {"G": G, "x": x, "p": state.p, "T_sat": T_sat, **self._results()}
        for key in ("q", "U_x", *(f"U_{key}" for key in _RESULTS if key in values)):
            try:
                if not math.isnan(value := self._number(key)):
                    values[key] = value
            except InputError as error:
                self.caveats.append(f"{error}, so it is not used")
        assumed = heat_flux is not None and "q" not in values
        if heat_flux is not None:
            values.setdefault("q", heat_flux)
        flow = Flow(G, x, values.get("q", math.nan), state, tube, fluid.spec, inclination)
        return Measurement(flow, values, assumed)

    def _number(self, key: str) -> float:
        """NaN if the cell is empty, or there is no such column."""
        value, column = self.numbers.get(key, math.nan), COLUMNS[key]
        if math.isnan(value):
            if says_no_number(self.text(key)):
                return value
            raise InputError(f"{key} is not a number")
        reduced = key in (*_RESULTS, "q") or (key == "G" and value > 0)
        if (self.trusted and reduced) or key in ("x", "p", "T_sat") or (key == "q" and value == 0):
            return value
        if not column.low <= conversion(column.unit or "").from_si(value) <= column.high:
            span = (
                f"{column.low:g} to {column.high:g}"
                if column.high < math.inf
                else f"{column.low:g} and above"
            )
            raise InputError(
                f"{key} is outside {span} {written(column.unit or '')}".strip() + " (check its unit and sign)"
            )
        return value

    def _needed(self, key: str) -> float:
        if math.isnan(value := self._number(key)):
            raise InputError(self._lack(key))
        return value

    def _lack(self, key: str) -> str:
        return f"{key} is {'not a number' if self.text(key) else 'empty'}"

    def _results(self) -> dict[str, float]:
        found, faults = {}, []
        for key in (key for key in _RESULTS if key in self.texts):
            try:
                if (value := self._needed(key)) <= 0:
                    raise InputError(f"{key} is not above zero")
                found[key] = value
            except InputError as error:
                faults.append(str(error))
        if not found:
            raise InputError(" and ".join(faults))
        self.caveats += [f"{fault}, so only {min(found)} counts" for fault in faults]
        return found

    def _saturation(self, fluid: Fluid) -> tuple[Saturation, float]:
        """From p if the row has it, and otherwise from T_sat, which is the middle of a blend's glide."""
        p, T_sat = (self._number(key) for key in ("p", "T_sat"))
        if math.isnan(p) and math.isnan(T_sat):
            raise InputError(" and ".join(self._lack(key) for key in ("T_sat", "p") if key in self.texts))
        key, name = "T_sat" if math.isnan(p) else "p", fluid.spec.name
        if p >= fluid.p_critical or (key == "T_sat" and T_sat >= fluid.T_critical):
            raise InputError(f"{key} is above the critical point of {name}")
        state = fluid.saturation(fluid.saturation_pressure(T_sat) if key == "T_sat" else p)
        if not state.rho_l > state.rho_v:
            raise InputError(f"{name} has no saturated state at that {key} (check its unit)")
        if math.isnan(T_sat):
            return state, state.T_middle
        if not (self.trusted or state.T_bubble - _SAME_STATE <= T_sat <= state.T_dew + _SAME_STATE):
            raise InputError(
                f"T_sat and p are over {_SAME_STATE} K apart (check their units, and that p is absolute)"
            )
        return state, T_sat
