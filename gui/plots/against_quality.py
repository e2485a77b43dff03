"""h or dp/dz against quality: the captured points, the live point, chosen correlations and a table."""

from __future__ import annotations

import math
from functools import partial
from statistics import geometric_mean

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QMenu, QPushButton, QWidget

from daq.remote.run_state import value_of
from gui.model.jobs import ComputeCurves, Curve, FlowPoint
from gui.model.quantities import result_series
from gui.model.run_view import RunView
from gui.plots.backdrop import BackdropBar
from gui.plots.canvas import Canvas, Key
from gui.widgets.basic import ElidedText, column, present, row, tip
from reduction.analysis.comparison import CORRELATIONS
from reduction.analysis.measurements import SAME_G
from reduction.correlations.correlation import plain_name
from reduction.results import Result

USUAL = {"h": "cavallini-2006", "dpdz_friction": "muller-steinhagen-heck"}
SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"))
CONDITION = {"G": 0.02, "q": 0.05, "p": 0.01}  # the share by which each may move before curves are redrawn
MOST_IN_KEY = 6


def flow_of(result: Result) -> FlowPoint | None:
    """Gives what places a result on a map or a correlation, or None if it is not two-phase."""
    G, x, q, p = (value_of(result, key) for key in ("G", "x", "q", "p"))
    return FlowPoint(G, x, q, p, result.section) if math.isfinite(q + p) and 0 < x < 1 and G > 0 else None


def kept_results(run: RunView) -> list[Result]:
    points = (point for point in run.points.values() if point.rejected is None)
    return [each for point in points for result in point.results for each in result.samples if flow_of(each)]


def by_mass_flux(run: RunView) -> list[list[Result]]:
    """Groups the kept results in the order of capture, so that each mass flux keeps its place in the list.

    A rejected point still holds its group's place, which may then be empty.
    """
    fluxes: list[list[float]] = []  # the logarithms of each group's least and greatest
    groups: list[list[Result]] = []
    for _, point in sorted(run.points.items()):
        for each in (each for result in point.results for each in result.samples if flow_of(each)):
            flux = math.log(each.values["G"])
            spreads = [max(flux, *group) - min(flux, *group) for group in fluxes]
            if min(spreads, default=math.inf) > SAME_G:
                fluxes.append([flux, flux])
                groups.append([])
                spreads.append(0.0)
            index = spreads.index(min(spreads))
            fluxes[index] = [min(flux, *fluxes[index]), max(flux, *fluxes[index])]
            groups[index] += [each] if point.rejected is None else []
    return groups


def present_results(run: RunView) -> list[Result]:
    return [each for section in range(run.sections) for each in run.result(section + 1).samples]


class AgainstQuality(QWidget):
    def __init__(self, run: RunView, name: str) -> None:
        super().__init__()
        assert run.rig
        self._run, self._name = run, name
        self._drawn: object = None
        self._asked: tuple[FlowPoint, list[str], str] | None = None
        self._asking = False
        self._reach = 0.0  # the greatest value among the points and curves
        self._flow: FlowPoint | None = None  # that the curves are for
        self.curves: dict[str, Curve] = {}
        self.canvas = Canvas(run.preferences, movable=False)
        self.key, self.remark = Key(), ElidedText(tone="muted")
        self.backdrop = BackdropBar(run, name)
        self.live = pg.ScatterPlotItem(symbol="crosshair", size=20, brush=None)
        family, usual = CORRELATIONS[name], USUAL[name]
        arrangement = run.rig.arrangement
        self._offered = {key: each for key, each in family.items() if each.applies_to(arrangement.tube)}
        fluid = plain_name(arrangement.fluid.name)
        sound = {key: each for key, each in self._offered.items() if not each.warning}
        own = [key for key, each in sound.items() if fluid in map(plain_name, each.fluids)]
        self._setting = f"correlations/{run.rig.name}/{name}"
        remembered = own or [usual]
        if run.preferences.settings.contains(self._setting):
            remembered = run.preferences.words(self._setting)
        self.chosen = [key for key in remembered if key in self._offered]
        choose = QPushButton("Correlations")
        choose.setMenu(self._menu())
        top = row(choose, self.remark, grow=self.remark)
        self.setLayout(column(top, self.canvas, self.key, self.backdrop, margin=4, grow=self.canvas))

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setToolTipsVisible(True)
        for key, each in self._offered.items():
            action = present(menu.addAction(each.title + (" (slow)" if each.slow else "")))
            action.setCheckable(True)
            action.setChecked(key in self.chosen)
            action.setToolTip(tip("\n".join(filter(None, (each.source, each.scope, each.warning)))))
            action.toggled.connect(partial(self._toggle, key))
        return menu

    def _toggle(self, key: str, on: bool) -> None:
        self.chosen = [each for each in self.chosen if each != key] + ([key] if on else [])
        self._run.preferences.settings.setValue(self._setting, self.chosen)

    def refresh(self) -> None:
        run, series = self._run, result_series(self._name, self._run.preferences.system)
        self._ask_for_curves()
        look = run.preferences.system, run.preferences.theme
        self.backdrop.refresh()
        state = run.revision, look, self.curves, self._flow, self._asking, self.backdrop.revision
        if state != self._drawn:
            self._drawn = state
            self._draw()
        results = [] if run.old else present_results(run)
        pairs = [(value_of(each, "x"), series.unit.shown(value_of(each, self._name))) for each in results]
        pairs = [pair for pair in pairs if math.isfinite(sum(pair))]
        self.live.setData(pos=pairs or np.empty((0, 2)), pen=pg.mkPen(run.preferences.theme.plain, width=1.5))
        values = [0.0, self._reach, *(y for _, y in pairs)]
        least, top = min(values) * 1.1, max(values) * 1.15 or 1.0
        low, high = self.canvas.viewRange()[1]
        fits = top / 1.08 <= high <= top * 1.3 and least * 1.3 <= low <= least / 1.08
        if not fits:  # the slack keeps noise from moving the axis
            self.canvas.setYRange(least, top, padding=0)

    def _ask_for_curves(self) -> None:
        run = self._run
        along = list(filter(None, map(flow_of, run.result().samples)))
        whole = flow_of(run.result()) or (along[len(along) // 2] if along else None)
        flow = whole or next(map(flow_of, reversed(kept_results(run))), None)
        if flow is None or run.rig is None or self._asking:
            return
        if self._asked and self._asked[1:] == (self.chosen, run.rig.text):
            now, before = vars(flow), vars(self._asked[0])
            if all(math.isclose(now[key], before[key], rel_tol=share) for key, share in CONDITION.items()):
                return
        self._asked, self._asking = (flow, list(self.chosen), run.rig.text), True

        def show(reply: dict[str, Curve]) -> None:
            self._asking, self.curves, self._flow = False, reply, flow

        def fail(message: str) -> None:
            show({})
            run.complain(message)

        run.plot_worker.submit(ComputeCurves(run.rig.text, flow, self._name, list(self.chosen)), show, fail)

    def _draw(self) -> None:
        theme, system = self._run.preferences.theme, self._run.preferences.system
        series = result_series(self._name, system)
        self.canvas.clear()
        self.canvas.dress(
            "Quality x" if self._run.rig and self._run.rig.arrangement.has_profile else "Mean quality x",
            series.heading,
        )
        self.canvas.setXRange(0, 1, padding=0.02)
        behind, self._reach = self.backdrop.draw(self.canvas, self._flow.G if self._flow else math.nan)
        entries = [("⊕", theme.colour("plain"), "now"), *self._draw_points()]
        remarks = []
        for index, (name, curve) in enumerate(self.curves.items()):
            colour, each = theme.curve(-1 - 2 * index % 7), self._offered[name]
            y = series.unit.shown(np.array(curve.y))
            style = Qt.PenStyle.DashLine if curve.outside else Qt.PenStyle.SolidLine
            pen = pg.mkPen(colour, width=2, style=style)
            self.canvas.plot(curve.x, y, pen=pen, connect="finite", antialias=True)
            self._reach = float(np.fmax.reduce(y, initial=self._reach))
            caveats = [f"outside its range: {'; '.join(curve.outside)}"] if curve.outside else []
            caveats += filter(None, (curve.reason, each.warning))
            remarks += [f"{each.title}: {caveat}" for caveat in caveats]
            aside = " (no value)" if curve.reason else " (out of range)" if curve.outside else ""
            title = each.title + aside + (" ▲" if each.warning else "")
            entries.append(("╍" if curve.outside else "━", colour, title))
        self.canvas.addItem(self.live)
        self.key.show_entries(entries + behind)
        self.key.setToolTip(tip("\n".join(remarks)))
        text = "Working out the curves…" if self._asking and self.chosen else ""
        if self.curves:
            shown = {key: result_series(key, system) for key in ("G", "q")}
            parts = (f"{each.label} {each.text(getattr(self._flow, key))}" for key, each in shown.items())
            text = "at " + ", ".join(parts)
        self.remark.say(text, "muted", "\n".join([text, *remarks]))

    def _draw_points(self) -> list[tuple[str, QColor, str]]:
        run, theme, system = self._run, self._run.preferences.theme, self._run.preferences.system
        unit, flux = result_series(self._name, system).unit, result_series("G", system)
        by_flux = []
        for index, group in enumerate(by_mass_flux(run)):
            if not (members := [each for each in group if math.isfinite(value_of(each, self._name))]):
                continue
            keys = ("x", "U_x", self._name, f"U_{self._name}")
            x, dx, y, dy = (np.nan_to_num([value_of(each, key) for each in members]) for key in keys)
            y, dy = unit.shown(y), dy / unit.scale
            colour, (symbol, mark) = theme.curve(index), SYMBOLS[index % len(SYMBOLS)]
            self.canvas.addItem(pg.ErrorBarItem(x=x, y=y, height=2 * dy, width=2 * dx, pen=pg.mkPen(colour)))
            self.canvas.addItem(pg.ScatterPlotItem(x, y, symbol=symbol, size=7, brush=colour, pen=None))
            self._reach = max(self._reach, float(np.max(y + np.minimum(dy, abs(y)))))
            G = geometric_mean(each.values["G"] for each in members)
            by_flux.append((G, (mark, colour, f"G {flux.unit.shown(G):.0f} {flux.unit.symbol}")))
        entries = [entry for _, entry in sorted(by_flux, key=lambda pair: pair[0])]
        if len(entries) > MOST_IN_KEY:
            entries[MOST_IN_KEY:] = [("…", theme.colour("muted"), f"{len(entries) - MOST_IN_KEY} more")]
        return entries
