"""Lays out the trend: which plot each curve is on, the range of each axis, and a line at any value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from daq.errors import InputError
from gui.dialogs.asking import Dialog
from gui.model.quantities import Series
from gui.model.run_view import RunView
from gui.model.traces import Trace, apart, scale_of
from gui.widgets.basic import Text, button, column, panel, resize_on_screen, scrolled, set_tone, tip

_HEADERS = ("Curve", "Plot", "From", "To", "Line at", "")
_ABOUT = (
    "Curves with the same plot number are overlaid, with an axis for each unit. "
    "Leave From or To empty, and that end follows the data."
)


class _Number(QLineEdit):
    """A value in the curve's unit, or none. One that is not edited keeps all its digits."""

    def __init__(self, series: Series, name: str, si: float | None, empty: str) -> None:
        self._series, self._si = replace(series, figures=7), si
        super().__init__("" if si is None else self._series.typed(si))
        self._offered, self.fault = self.text(), ""
        self.setPlaceholderText(empty)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setAccessibleName(f"{series.label}: {name}")
        self.setEnabled(not series.switch)

    def value(self) -> float | None:
        """Text that cannot be read sets `fault` and keeps the last value, so the other boxes still work."""
        self.fault = ""
        try:
            if self.text() != self._offered:
                value = self._series.parse(self.text()) if self.text().strip() else None
                if value is not None and not abs(value) < 1e100:
                    raise InputError(f"{self._series.label}: {self.text()[:30]} is too large to draw")
                self._si, self._offered = value, self.text()
        except InputError as error:
            self.fault = str(error)
        set_tone(self, "alarm" if self.fault else "plain")
        return self._si


class _Row:
    def __init__(self, trace: Trace, series: Series, plots: int) -> None:
        self.series = series
        self.plot = QComboBox()
        self.plot.addItems([str(number + 1) for number in range(max(plots, trace.plot))])
        self.plot.setCurrentIndex(trace.plot - 1)
        self.plot.setAccessibleName(f"{series.label}: plot")
        self.low, self.high = (
            _Number(series, "from", trace.low, "auto"),
            _Number(series, "to", trace.high, "auto"),
        )
        self.line = _Number(series, "line at", trace.line, "none")
        self.shared = Text(tone="muted")  # in place of the range, if an earlier row gives it

    def trace(self) -> Trace:
        low, high = (None if box.isHidden() else box.value() for box in (self.low, self.high))
        return Trace(self.series.key, self.plot.currentIndex() + 1, low, high, self.line.value())


class ArrangeTrend(Dialog):
    """Each change shows in the trend at once. `show` raises InputError for a layout that it cannot take."""

    def __init__(
        self,
        parent: QWidget,
        run: RunView,
        shown: Callable[[], list[Trace]],
        show: Callable[[list[Trace]], None],
    ) -> None:
        super().__init__(parent, run, "Arrange the trend")
        self._shown, self._show = shown, show
        self.rows = [_Row(trace, run.series[trace.key], len(shown())) for trace in shown()]
        grid = QGridLayout()
        for place, text in enumerate(_HEADERS):
            grid.addWidget(Text(text, kind="heading"), 0, place)
        for index, each in enumerate(self.rows, 1):
            name = Text(each.series.label[:24])
            name.setToolTip(tip(each.series.description or each.series.label))
            unit = Text(each.series.unit.symbol, tone="muted")
            for place, part in enumerate((name, each.plot, each.low, each.high, each.line, unit)):
                grid.addWidget(part, index, place)
            grid.addWidget(each.shared, index, 2, 1, 2)
            each.plot.activated.connect(self._apply)
            for box in (each.low, each.high, each.line):
                box.editingFinished.connect(self._apply)
        table = scrolled(panel(column(grid, None)))
        about = Text(_ABOUT if self.rows else "The trend has no curve. Choose some under Curves.", wrap=True)
        self.reset = button("Start again", self._start_again, hint="A plot for each curve, and nothing fixed")
        resize_on_screen(self, 560, 190 + 32 * len(self.rows))
        self.lay_out(column(about, table, grow=table), self.reset)
        self._share_axes()

    def _share_axes(self) -> None:
        firsts: dict[object, _Row] = {}
        for each in self.rows:
            first = firsts.setdefault((each.plot.currentIndex(), scale_of(each.series)), each)
            each.shared.setText(f"on the axis of {first.series.label[:24]}")
            each.shared.setVisible(first is not each)
            for box in (each.low, each.high):
                box.setVisible(first is each)

    def _apply(self) -> None:
        def show() -> None:
            edited = {each.series.key: each.trace() for each in self.rows}
            # The trend may have gained or lost curves while this window was open.
            self._show([edited.get(t.key, replace(t, plot=t.plot + len(edited))) for t in self._shown()])

        self._share_axes()
        self.attempt(show)
        for box in (box for each in self.rows for box in (each.low, each.high, each.line)):
            if box.fault and not box.isHidden():
                self.complain(box.fault)

    def _start_again(self) -> None:
        for each, trace in zip(self.rows, apart([each.series.key for each in self.rows]), strict=True):
            each.plot.setCurrentIndex(trace.plot - 1)
            for box in (each.low, each.high, each.line):
                box.clear()
        self._apply()
