"""Viscosity and conductivity of common refrigerants, against handbooks that owe nothing to CoolProp.

The handbooks' numbers come from the `chemicals` package, which Dewline does not install.

With chemicals 1.5.2 it prints the table below. Each cell is the largest deviation in %, from the VDI Heat
Atlas's saturation tables / its fits / Perry's fits. A dot means that the source has no value, and a zero may
mean only that both use the same equation. R22's liquid viscosity is the corrected one.

    Fluid       Liquid viscosity   Vapour viscosity   Liquid conductivity   Vapour conductivity
    R22         −5 / 0 / ·         +11 / +8 / ·       +2 / −3 / ·           +8 / +8 / ·
    R12         · / +4 / ·         · / −6 / ·         · / −6 / ·            · / +1 / ·
    R134a       −1 / · / ·         −4 / · / ·         −2 / · / ·            −5 / · / ·
    R32         · / −21 / +2       · / −11 / −1       · / +5 / +3           · / +27 / +23
    R125        0 / · / ·          0 / · / ·          0 / · / ·             0 / · / ·
    R123        −3 / · / ·         −4 / · / ·         +6 / · / ·            −5 / · / ·
    R152a       −3 / · / −6        −9 / · / +8        −4 / · / −3           +2 / · / −2
    Propane     0 / −1 / +5        0 / −1 / −3        0 / +3 / +3           0 / +1 / +3
    Isobutane   0 / +1 / −15       0 / 0 / 0          0 / −7 / −7           0 / +2 / +3
    Ammonia     −6 / −9 / −5       +1 / 0 / 0         −5 / −1 / −3          +15 / −1 / −1
    CO2         · / +1 / −6        · / 0 / 0          · / +1 / +1           · / +3 / +2
    Water       · / −4 / −2        · / · / −1         · / +2 / +2           · / +1 / −2
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Iterator

import numpy as np
from CoolProp.CoolProp import PropsSI, get_fluid_param_string

from reduction.properties import Fluid
from reduction.properties.specs import FluidSpec

FLUIDS = (
    *("R22", "R12", "R134a", "R32", "R125", "R410A", "R404A", "R407C", "R1234yf", "R1234ze(E)", "R245fa"),
    *("R123", "R152a", "Propane", "IsoButane", "Ammonia", "CO2", "Water"),
)
PROPERTIES = {"mu_l": "Mu (l)", "mu_v": "Mu (g)", "k_l": "K (l)", "k_v": "K (g)"}  # and the table's column
COLDEST, WARMEST = 0.75, 0.92  # of the critical temperature: 4 to 67 °C for R22
THIN_GAS = 1e4  # Pa: the fits for a gas are for low pressure

# For each property: the module of `chemicals`, its table of coefficients, and the equation's module and name.
FITS = {
    "VDI fit": {
        "mu_l": ("viscosity", "mu_data_VDI_PPDS_7", "viscosity.PPDS9"),
        "mu_v": ("viscosity", "mu_data_VDI_PPDS_8", "dippr.EQ100"),
        "k_l": ("thermal_conductivity", "k_data_VDI_PPDS_9", "dippr.EQ100"),
        "k_v": ("thermal_conductivity", "k_data_VDI_PPDS_10", "dippr.EQ100"),
    },
    "Perry fit": {
        "mu_l": ("viscosity", "mu_data_Perrys_8E_2_313", "dippr.EQ101"),
        "mu_v": ("viscosity", "mu_data_Perrys_8E_2_312", "dippr.EQ102"),
        "k_l": ("thermal_conductivity", "k_data_Perrys_8E_2_315", "dippr.EQ100"),
        "k_v": ("thermal_conductivity", "k_data_Perrys_8E_2_314", "dippr.EQ102"),
    },
}
Pairs = Iterator[tuple[float, float]]  # ours, and the handbook's


def saturated(fluid: Fluid, key: str, T: float) -> float:
    return float(getattr(fluid.saturation(fluid.saturation_pressure(T)), key))


def against_table(fluid: Fluid, cas: str, key: str) -> Pairs:
    table = importlib.import_module("chemicals.miscdata").VDI_saturation_dict.get(cas)
    for T, value in zip(table["T"], table[PROPERTIES[key]], strict=True) if table else ():
        if value and COLDEST <= T / fluid.T_critical <= WARMEST:
            yield saturated(fluid, key, T), value


def against_fit(fluid: Fluid, cas: str, key: str, source: str) -> Pairs:
    module, table_name, equation = FITS[source][key]
    table = getattr(importlib.import_module(f"chemicals.{module}"), table_name)
    if cas not in table.index:
        return
    row = table.loc[cas]
    home, name = equation.split(".")
    fit: Callable[..., float] = getattr(importlib.import_module(f"chemicals.{home}"), name)
    coefficients = [row[each] for each in (*"ABCDE", "C1", "C2", "C3", "C4", "C5") if each in row]
    for T in np.linspace(COLDEST, WARMEST, 8) * fluid.T_critical:
        if row.get("Tmin", 0) <= T <= row.get("Tmax", math.inf):
            if key.endswith("_l"):
                ours = saturated(fluid, key, T)
            else:
                ours = PropsSI("V" if key == "mu_v" else "L", "T", T, "P", THIN_GAS, fluid.spec.name)
            yield ours, fit(T, *coefficients)


def worst(pairs: Pairs) -> str:
    deviations = [ours / theirs - 1 for ours, theirs in pairs]
    return f"{round(100 * max(deviations, key=abs)):+d}" if deviations else "·"


def main() -> None:
    try:
        importlib.import_module("chemicals")
    except ImportError:
        print("Skipped: this needs the `chemicals` package.")
        return
    print(f"The largest deviation in %, at {COLDEST} to {WARMEST} of the critical temperature, from:")
    print(f"VDI table / {' / '.join(FITS)}. A dot means that the source has no value.")
    print(f"| Fluid | {' | '.join(PROPERTIES)} |")
    for name in FLUIDS:
        fluid, cas = Fluid(FluidSpec(name)), get_fluid_param_string(name, "CAS")
        cells = [
            [worst(against_table(fluid, cas, key)), *(worst(against_fit(fluid, cas, key, s)) for s in FITS)]
            for key in PROPERTIES
        ]
        print(f"| {name} | {' | '.join(' / '.join(cell) for cell in cells)} |")

    print("\nR22's saturated liquid, in µPa·s: K, CoolProp, Dewline, VDI table")
    table, r22 = (
        importlib.import_module("chemicals.miscdata").VDI_saturation_dict["75-45-6"],
        FluidSpec("R22"),
    )
    for T, value in zip(table["T"][1:-1], table["Mu (l)"][1:-1], strict=True):
        values = PropsSI("V", "T", T, "Q", 0, "R22"), saturated(Fluid(r22), "mu_l", T), value
        print(f"{T:6.1f}", *(f"{1e6 * each:6.0f}" for each in values))


if __name__ == "__main__":
    main()
