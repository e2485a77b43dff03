"""Wang and Honda's Figs. 3–9, as the panels of one figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from daq.files import write_whole
from daq.report.drawing import GUIDE, KILO, house_style, key, legend, panels, plain, render, style
from reduction.microfin.condenser import Performance
from reduction.microfin.sweeps import DIMENSIONS, SweepPoint

_DASHES = ("-", "--", ":")
_WALLS = {"T_w1": "$T_{w1}$, film", "T_w2": "$T_{w2}$, pool", "T_wm": "$T_{wm}$, mean"}


def write_figure(
    path: Path, title: str, runs: Mapping[float, Performance], samples: Sequence[SweepPoint]
) -> None:
    """`runs`, by mass flux, give the two panels of Fig. 3, and each sweep in `samples` gives one more."""
    sweeps = list(dict.fromkeys(each.sweep for each in samples))
    fluxes = sorted({*runs, *(each.G for each in samples)})
    with house_style():
        figure, axes = panels(2 * bool(runs) + len(sweeps), height=2.5 if sweeps else 3.2)
        if runs:
            _profiles(axes.pop(0), axes.pop(0), runs, fluxes)
        for each_axes, sweep in zip(axes, sweeps, strict=True):
            _sweep(each_axes, [each for each in samples if each.sweep == sweep], fluxes)
        figure.suptitle("\n".join(plain(line, 130) for line in title.splitlines()), fontsize=8)
        keys = [key(f"G = {G:g} kg/m²s", **_look(n, "-")) for n, G in enumerate(fluxes)]
        legend(figure, keys, below=len(keys) <= 4)
        write_whole(path, render(figure, path.suffix.lower().removeprefix(".")))


def _look(flux: int, dashes: str) -> dict[str, Any]:
    return style(flux) | {"linestyle": dashes, "markersize": 3.5}


def _profiles(
    walls: Axes, coefficients: Axes, runs: Mapping[float, Performance], fluxes: list[float]
) -> None:
    for G, run in runs.items():
        look = _look(fluxes.index(G), "")
        wetness = [1 - each.x for each in run.profile]
        for name, dashes in zip(_WALLS, ("--", ":", "-"), strict=True):
            celsius = [getattr(each, name) - 273.15 for each in run.profile]
            walls.plot(wetness, celsius, **_look(fluxes.index(G), dashes), markevery=0.2)
        coefficients.plot(wetness, [each.h / KILO for each in run.profile], color=look["color"])
        for stratified, face in ((True, look["color"]), (False, "white")):
            shown = [each for each in run.profile if each.stratified == stratified]
            x, h = [1 - each.x for each in shown], [each.h / KILO for each in shown]
            coefficients.plot(x, h, **look, markerfacecolor=face)
    dashed = zip(_WALLS.values(), ("--", ":", "-"), strict=True)
    keys = [key(label, color=GUIDE, linestyle=dashes) for label, dashes in dashed]
    walls.legend(handles=keys, loc="lower center", ncols=3, columnspacing=0.8, handlelength=1.6)
    low, high = walls.get_ylim()
    walls.set(ylabel="Wall temperature [°C]", ylim=(low - 0.15 * (high - low), high))
    hollow = key("flow not stratified", **style(0) | {"color": GUIDE, "markerfacecolor": "white"})
    coefficients.legend(handles=[hollow], loc="upper right")
    coefficients.set(ylabel=r"$\alpha_{m\varphi}$ [kW/m²K]", ylim=(0, 1.15 * coefficients.dataLim.ymax))
    for each_axes in (walls, coefficients):
        each_axes.set(xlabel="Wetness $1 - x$", xlim=(0, 1))


def _sweep(axes: Axes, samples: Sequence[SweepPoint], fluxes: list[float]) -> None:
    sweep = samples[0].sweep
    second, levels = sweep.family or ("", (None,))
    for level, dashes in zip(levels, _DASHES, strict=False):
        for n, G in enumerate(fluxes):
            curve = [each for each in samples if each.G == G and each.setting.get(second) == level]
            x, h = [each.setting[sweep.dimension] for each in curve], [each.h_mean / KILO for each in curve]
            axes.plot(x, h, **_look(n, dashes))
    if sweep.family:
        other = DIMENSIONS[second]
        dashed = zip(levels, _DASHES, strict=False)
        keys = [key(f"{level:g}", color=GUIDE, linestyle=dashes) for level, dashes in dashed]
        title = f"{other.label} [{other.unit}]"
        axes.legend(handles=keys, title=title, title_fontsize=8, loc="lower center", ncols=3, borderpad=0)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=sweep.dimension == "fins", steps=(1, 2, 5, 10)))
    dimension = DIMENSIONS[sweep.dimension]
    axes.set(
        xlabel=dimension.label + (f" [{dimension.unit}]" if dimension.unit else ""),
        ylabel=r"$\alpha_{mc}$ [kW/m²K]",
        ylim=(0, 1.1 * max(axes.dataLim.ymax, 1.0)),
    )
