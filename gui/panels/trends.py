"""The trend plot with its choices of curves, layout and time. They are remembered for each rig."""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import partial

from PyQt6.QtWidgets import QComboBox, QMenu, QPushButton, QWidget

from gui.dialogs.arrange import ArrangeTrend
from gui.model import jobs, traces
from gui.model.events import look_of
from gui.model.history import take_history
from gui.model.quantities import Series, result_key
from gui.model.run_view import RunView
from gui.model.traces import MOST_CURVES, Trace
from gui.plots.lane import Mark
from gui.plots.trend import TrendPlot
from gui.theme import MARKS
from gui.widgets.basic import button, column, present, row, timer

LENGTHS = {"5 min": 300.0, "30 min": 1800.0, "2 h": 7200.0, "8 h": 28800.0, "All": None}


def _windows_of_points(run: RunView) -> dict[float, float]:
    """By a steady span's start, how far before it its points reach. A session stores no span's window."""
    starts, windows = [start for start, _ in run.spans], dict[float, float]()
    for point in run.points.values():
        if point.steady and (index := bisect_right(starts, point.t)):
            start = starts[index - 1]
            windows[start] = max(windows.get(start, run.window), start - point.start)
    return windows


class Trends(QWidget):
    def __init__(self, run: RunView) -> None:
        super().__init__()
        self._run = run
        self._revision = -1
        self.traces: list[Trace] = []
        self._recalled = False  # the rig's remembered choices, once the rig is known
        self._point_windows: dict[float, float] = {}
        self.plot = TrendPlot(run.preferences)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        curves = QPushButton("Curves")
        curves.setMenu(self.menu)
        self.length = QComboBox()
        self.length.addItems(LENGTHS)
        self.length.setCurrentText("30 min" if run.live else "All")
        self.length.activated.connect(self._choose_length)
        self.following = button(
            "Follow", self._toggle_following, hint="Keep the latest scan in view (Ctrl+F)"
        )
        self.following.setCheckable(True)
        hint = "Overlay curves, fix their ranges, or add a line of your own"
        self.arrange = button("Arrange…", self._ask_for_layout, hint=hint)
        self.plot.double_clicked.connect(self._ask_for_layout)
        self.clock = button("Clock", self._toggle_clock)
        self.clock.setCheckable(True)
        self.bar = row(curves, self.arrange, self.length, self.following, self.clock, None)
        self.setLayout(column(self.bar, self.plot, margin=4))
        self._settled = timer(self, 400, self._read_detail, once=True)
        self.plot.moved.connect(self._settled.start)
        self.follow()
        self.restyle()

    @property
    def chosen(self) -> list[Series]:
        return [self._run.series[key] for key in self._keys if key in self._run.series]

    @property
    def _keys(self) -> list[str]:
        return [trace.key for trace in self.traces]

    def follow(self) -> None:
        self.plot.follow(LENGTHS[self.length.currentText()])

    def bring_into_view(self, t: float) -> None:
        start, end = self.plot.in_view
        if not self.plot.following and not start <= t <= end:
            self.plot.look_at(t - (end - start) / 2, t + (end - start) / 2)

    def toggle(self, key: str) -> None:
        if key in self._keys:
            self.lay_out([trace for trace in self.traces if trace.key != key])
        elif len(self.traces) < MOST_CURVES:
            self.lay_out([*self.traces, Trace(key, 1 + max((each.plot for each in self.traces), default=0))])
        else:
            self._run.complain(f"The trend shows up to {MOST_CURVES} curves; take one away first.")

    def lay_out(self, wanted: list[Trace]) -> None:
        """Shows these traces and remembers them. Raises InputError for a layout that cannot be shown."""
        series = self._run.series
        self._show(traces.tidied([trace for trace in wanted if trace.key in series], series))
        self._remember("layout", traces.to_text(self.traces, series))

    def restyle(self) -> None:
        run = self._run
        if run.rig and run.history.keys and not self._recalled:
            self._recalled, self.traces = True, []
            run.on_clock = self._recall("time") == "clock"
            if run.live and self._recall("length") in LENGTHS:
                self.length.setCurrentText(self._recall("length"))
                self.follow()
        self._show(self.traces or self._usual())

    def _show(self, wanted: list[Trace]) -> None:
        run, plot = self._run, self.plot
        self.traces = [trace for trace in wanted if trace.key in run.series]
        plot.history, plot.detail = run.history, None
        plot.has_time, plot.simulated = run.has_time, run.simulated
        kept = [trace for trace in self.traces if trace.key in run.history.keys]
        plot.show_series([run.series[trace.key] for trace in kept], kept)
        self._settled.start()

    def _remember(self, choice: str, text: str) -> None:
        if self._run.rig:
            self._run.preferences.settings.setValue(f"trend {choice}/{self._run.rig.name}", text)

    def _recall(self, choice: str) -> str:
        assert self._run.rig
        return str(self._run.preferences.settings.value(f"trend {choice}/{self._run.rig.name}", ""))

    def _choose_length(self) -> None:
        self.follow()
        if self._run.live:  # a replay always opens on the whole file
            self._remember("length", self.length.currentText())

    def _toggle_clock(self) -> None:
        self._run.on_clock = not self._run.on_clock
        self._remember("time", "clock" if self._run.on_clock else "elapsed")
        self.refresh()

    def _ask_for_layout(self) -> None:
        for dialog in present(self.window()).findChildren(ArrangeTrend):
            dialog.reject()
        ArrangeTrend(self, self._run, lambda: self.traces, self.lay_out)

    def refresh(self) -> None:
        run, plot = self._run, self.plot
        if plot.history is not run.history:
            self.restyle()
        if self._revision != run.revision:
            self._revision, self._point_windows = run.revision, _windows_of_points(run)
            plot.marks = [
                Mark(p.t, f"#{n} captured", "muted" if p.rejected else "accent")
                for n, p in run.points.items()
            ]
            plot.targets = run.course.targets(run.rig) if run.rig else {}
            for event in run.events:
                kind, text, tone = look_of(event, "muted")
                if kind not in ("retry", "reject", "annotate"):
                    plot.marks.append(Mark(event.t, f"{MARKS[tone]} {text}", tone))
        plot.spans, plot.now = list(run.spans), math.nan if run.live else run.t
        plot.steady_window, plot.old = run.window, bool(run.old)
        plot.span_windows = self._point_windows | run.span_windows
        plot.on_clock, has_clock = run.on_clock, run.history.clock.known
        self.clock.setEnabled(has_clock)
        self.clock.setChecked(run.on_clock and has_clock)
        self.clock.setToolTip("Show the time of day" if has_clock else "This recording has no clock.")
        self.following.setChecked(plot.following)
        plot.redraw()

    def _usual(self) -> list[Trace]:
        run = self._run
        if run.rig is None or run.featured:
            return traces.apart(run.featured)
        if remembered := traces.from_text(self._recall("layout"), run.series):
            return remembered
        # Version 0.1 remembered only which curves were shown.
        keys = [key for key in run.preferences.words(f"curves/{run.rig.name}") if key in run.series]
        sections = range(1, min(run.sections, 3) + 1)
        names = run.rig.tabulated(("x", "h", "dp", "T_sat"))[:4]
        usual = [result_key(name, n) for name in names for n in (sections if name in ("x", "h") else [1])]
        return traces.apart(keys or usual)

    def _toggle_following(self) -> None:
        if self.plot.following:
            self.plot.look_at(*self.plot.in_view)
        else:
            self.follow()

    def _fill_menu(self) -> None:
        for old in self.menu.findChildren(QMenu):
            old.deleteLater()
        self.menu.clear()
        menus: dict[str, QMenu] = {}
        for key, series in self._run.series.items():
            kind = key.partition(":")[0]
            if self._run.rig and kind not in menus:
                menus[kind] = present(self.menu.addMenu(f"{kind.capitalize()}s"))
            text = f"{series.heading}\t{series.description}".replace("&", "&&")
            action = present(menus.get(kind, self.menu).addAction(text))
            action.setCheckable(True)
            action.setChecked(key in self._keys)
            action.triggered.connect(partial(lambda key, _: self.toggle(key), key))

    def _read_detail(self) -> None:
        """Reads the span in view from the file again, if the history keeps it only coarsely."""
        run, (start, end) = self._run, self.plot.in_view
        if self.plot.following or not run.file or not self._keys or not run.history.is_coarse(start, end):
            return
        keys, margin = list(self._keys), (end - start) / 2

        def show(saved: str) -> None:
            detail = take_history(saved)
            if keys == self._keys:
                self.plot.detail = detail

        job = jobs.ReadHistory(run.file, keys, run.history.interval, start - margin, end + margin)
        run.task("Reading the detail", job, show)
