"""The pictures of a campaign: its matrix, and the drift of its reference."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QModelIndex, Qt
from PyQt6.QtGui import QColor, QPainter, QPen
from PyQt6.QtWidgets import (
    QHeaderView,
    QSizePolicy,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from daq.campaign.records import NAMES, Drift, Row, State
from daq.plans.condition import Condition
from gui.model.preferences import Preferences
from gui.model.targets import keys_in, target_series
from gui.plots.canvas import Canvas, Key
from gui.theme import Tone
from gui.widgets.basic import Text, column, present, tip

# The most pressing first.
LOOKS: dict[State, tuple[str, Tone]] = {
    "disagree": ("≠", "alarm"),
    "rejected": ("✖", "warning"),
    "missing": ("○", "muted"),
    "done": ("✔", "good"),
}
_SYMBOLS = (("o", "●"), ("s", "■"))  # for pyqtgraph, and for the key
_LEAST_WIDTH, _HEIGHT = 82, 44  # of a cell, in pixels
_MOST_MARKS, _MOST_TICKS = 6, 5


def in_words(target: Condition, system: str, keys: Sequence[str] | None = None) -> str:
    shown = (target_series(key, system) for key in (target if keys is None else keys) if key in target)
    return ", ".join(
        f"{each.label} {each.unit.shown(target[each.key]):.4g} {each.unit.symbol}".strip() for each in shown
    )


def most_pressing(rows: Sequence[Row]) -> Row:
    return min(rows, key=lambda row: list(LOOKS).index(row.state))


class _Outline(QStyledItemDelegate):
    """Marks the chosen cell with a frame, since a selection's colour would hide its state's."""

    def __init__(self, grid: QTableWidget) -> None:
        super().__init__(grid)
        self._grid = grid

    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().paint(painter, option, index)
        if painter and index == self._grid.currentIndex():
            painter.save()
            painter.setPen(QPen(option.palette.text(), 2))
            painter.drawRect(option.rect.adjusted(1, 1, -1, -1))
            painter.restore()


class MatrixGrid(QTableWidget):
    """A cell for each condition, which holds every row that lists it. A shape and a word give its state."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._cells: dict[tuple[int, int], list[Row]] = {}
        self.shared = ""  # what all rows have in common, in words
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setItemDelegate(_Outline(self))
        self.setTabKeyNavigation(False)
        top, side = present(self.horizontalHeader()), present(self.verticalHeader())
        top.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        top.setMinimumSectionSize(_LEAST_WIDTH)
        side.setDefaultSectionSize(_HEIGHT)
        self.setCornerButtonEnabled(False)

    @property
    def chosen(self) -> list[Row]:
        return self._cells.get((self.currentRow(), self.currentColumn()), [])

    def show_rows(self, rows: Sequence[Row]) -> None:
        """Keeps the chosen cell; at first that is the one that most needs attention."""
        system, targets = self._preferences.system, [row.target for row in rows]
        levels = {key: sorted({each.get(key, -1.0) for each in targets}) for key in keys_in(targets)}
        varied = [key for key in levels if len(levels[key]) > 1]
        across = "x" if "x" in varied else max(levels, key=lambda key: len(levels[key]))
        down = [key for key in varied if key != across]
        self.shared = (
            in_words(targets[0], system, [k for k in levels if k not in (across, *down)]) if rows else ""
        )
        lines = {tuple(each.get(key, -1.0) for key in down): each for each in targets}
        places = {line: n for n, line in enumerate(sorted(lines))}
        before, self._cells = self.chosen, {}
        for row in rows:
            line = places[tuple(row.target.get(key, -1.0) for key in down)]
            self._cells.setdefault((line, levels[across].index(row.target.get(across, -1.0))), []).append(row)
        self.clear()
        self.setRowCount(len(places))
        self.setColumnCount(len(levels[across]))
        halves = (down[:1], down[1:])
        self.setVerticalHeaderLabels(
            ["\n".join(in_words(lines[line], system, keys) for keys in halves).strip() for line in places]
        )
        self.setHorizontalHeaderLabels(
            [in_words({across: level}, system) if level >= 0 else f"no {across}" for level in levels[across]]
        )
        for place, own in self._cells.items():
            self.setItem(*place, self._item(own))
        if rows:
            again = [row for row in rows if before and row.target == before[0].target]
            wanted = most_pressing(again or rows)
            self.setCurrentCell(*next(place for place, own in self._cells.items() if wanted in own))

    def _item(self, rows: Sequence[Row]) -> QTableWidgetItem:
        theme, state = self._preferences.theme, most_pressing(rows).state
        (mark, tone), count = LOOKS[state], sum(row.count for row in rows)
        below = f"{count} point{'s' * (count > 1)}" if count else ""
        if len(rows) > _MOST_MARKS:
            below = f"{sum(row.state == 'done' for row in rows)} of {len(rows)} rows"
        elif len(rows) > 1:
            below = " ".join(LOOKS[row.state][0] for row in rows)
        doubt = state == "done" and any(point.counts and point.remark for row in rows for point in row.points)
        item = QTableWidgetItem(f"{mark} {state}{' ▲' * doubt}\n{below}".strip())
        item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
        item.setForeground(theme.colour(tone))
        if state != "missing":
            item.setBackground(QColor(theme.tint(tone, 0.18)))
        item.setToolTip(tip(most_pressing(rows).why))
        return item


class DriftView(QWidget):
    """Each return to the reference against the first. A bar is the change that is allowed."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.summary, self.canvas, self.key = Text(wrap=True), Canvas(preferences, movable=False), Key()
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setLayout(column(self.summary, self.canvas, self.key, grow=self.canvas))

    def show_drift(self, drift: Drift | None) -> None:
        theme, returns = self._preferences.theme, drift.returns if drift else ()
        self.canvas.clear()
        self.canvas.setVisible(bool(returns))
        self.key.setVisible(bool(returns))
        if drift is None:
            self.summary.say("To see a drift, let the plan return to a reference, in its editor.", "muted")
            return
        self.summary.say("▲ " * drift.found + drift.summary, "warning" if drift.found else "plain")
        self.canvas.dress("", "Change [%]")
        self.canvas.add_guide([-0.5, len(returns) - 0.5], [0.0, 0.0])
        entries = []
        for n, (key, (symbol, mark)) in enumerate(zip(drift.keys, _SYMBOLS, strict=False)):
            own = [(place, each) for place, each in enumerate(returns) if key in each.changes]
            x = np.array([place + 0.12 * n - 0.06 for place, _ in own])
            y = np.array([100 * each.changes[key] for _, each in own])
            reach = np.array([200 * each.allowed.get(key, 0.0) for _, each in own])
            self.canvas.addItem(pg.ErrorBarItem(x=x, y=y, height=reach, pen=pg.mkPen(theme.curve(n))))
            self.canvas.addItem(
                pg.ScatterPlotItem(x, y, symbol=symbol, size=9, brush=theme.curve(n), pen=None)
            )
            entries.append((mark, theme.curve(n), NAMES[key]))
        self.key.show_entries(
            [*entries, ("│", theme.colour("muted"), "a bar that misses zero is a real change")]
        )
        dated = len({each.when[:10] for each in returns}) > 1
        labels = [each.when[:10] if dated and each.when else each.file[-20:] for each in returns]
        ticks = [(n, label) for n, label in enumerate(labels) if not n or label != labels[n - 1]]
        self.canvas.getAxis("bottom").setTicks([ticks[:: 1 + len(ticks) // (_MOST_TICKS + 1)]])
