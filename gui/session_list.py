"""The start screen's list of sessions, with search, sorting and multiple choice."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QItemSelection, QItemSelectionModel, Qt, pyqtSignal
from PyQt6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QWidget

from daq.home import home_folder
from daq.session.listing import Summary, session_files, summarise
from gui.dialogs.asking import ask_file
from gui.model.background import Background
from gui.model.preferences import Preferences
from gui.theme import Tone
from gui.widgets.basic import ElidedText, Text, button, column, present, row
from gui.widgets.table import Cell, TextTable

_BATCH = 0.25  # s between two updates of a list that is being read
_LONGEST_CELL, _MOST_NOTES = 300, 12  # characters; lines of a tooltip
_STATES: dict[str, tuple[str, Tone]] = {
    "recording": ("● recording", "good"),
    "ended uncleanly": ("▲ ended uncleanly", "warning"),
}
# Each column's width in digits, and what it is sorted by. The last takes the rest of the width.
_COLUMNS: dict[str, tuple[int, Callable[[Summary], Any]]] = {
    "Date": (15, lambda it: it.date or datetime.min),
    "Rig": (17, lambda it: it.rig.casefold()),
    "Operator": (11, lambda it: ", ".join(it.operators).casefold()),
    "Points": (7, lambda it: -1 if it.points is None else it.points),
    "Data": (13, lambda it: it.data or it.state),
    "File": (11, lambda it: it.path.name.casefold()),
    "Notes": (10, lambda it: (it.state, " ".join(it.notes[:1]).casefold())),
}


class SessionList(QWidget):
    """Lists a folder's sessions, and the files that were opened lately.

    It reads them on a thread each time that it is shown, and stops when it is hidden. Only rows that the
    search shows can be chosen.
    """

    changed = pyqtSignal(arguments=[])  # the choice

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._found: dict[Path, tuple[Summary, list[Cell]]] = {}
        self._reader: Background | None = None
        self._stop = threading.Event()
        self._filling = self._picked = False  # `_picked`: the operator has chosen since it was shown
        self._problem = ""
        self.shown: list[Summary] = []
        self.reading = False
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search dates, rigs, operators, notes and file names")
        self.search.setClearButtonEnabled(True)
        self.search.setMaxLength(200)
        self.search.textChanged.connect(lambda: self._fill())
        self.table, self.place, self.count = TextTable(preferences), ElidedText(), Text(tone="muted")
        self.about = ElidedText()
        self._top = present(self.table.horizontalHeader())
        self._top.setSortIndicatorShown(True)
        self._top.setSortIndicator(0, Qt.SortOrder.DescendingOrder)
        self._top.sortIndicatorChanged.connect(lambda: self._fill())
        self._selection = present(self.table.selectionModel())
        self._selection.selectionChanged.connect(self._take_choice)
        self.usual = button("Dewline's folder", partial(self.open_folder, None))
        other = button("Folder…", self._ask_folder, hint="List the sessions in another folder")
        again = button("Refresh", self.refresh, hint="F5")
        QShortcut(QKeySequence("F5"), self).activated.connect(self.refresh)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        place = row(self.place, self.usual, other, again, grow=self.place)
        foot = row(self.about, self.count, grow=self.about)
        self.setLayout(column(place, self.search, self.table, foot, grow=self.table))
        self._widths = [self.fontMetrics().horizontalAdvance("0" * n) + 8 for n, _ in _COLUMNS.values()]
        self._top.sectionResized.connect(self._keep_width)

    @property
    def chosen(self) -> list[Summary]:
        rows = {n for span in self._selection.selection() for n in range(span.top(), span.bottom() + 1)}  # type: ignore[attr-defined]
        return [self.shown[n] for n in sorted(rows)]

    def open_folder(self, folder: Path | None) -> None:
        """Lists this folder from now on. None is Dewline's own."""
        self._preferences.settings.setValue("sessions folder", str(folder.absolute()) if folder else "")
        self._found, self._picked = {}, False
        self.refresh()

    def refresh(self) -> None:
        """Reads every file again. The rows stay until they are replaced."""
        self._stop_reading()
        other = next(iter(self._preferences.words("sessions folder")), "")
        folder = Path(other) if other else home_folder("sessions").absolute()
        recent = [] if other else [Path(name) for name in self._preferences.words("recordings")]
        self.usual.setVisible(bool(other))
        self.place.say(
            other or "Dewline's folder, and the files that you opened lately", "muted", str(folder)
        )
        # A new thread each time, since the last may be waiting for a network share.
        reader, stop = self._reader, self._stop = Background(), threading.Event()
        seen: set[Path] = set()

        def take(batch: list[Summary]) -> None:
            self._found |= {each.path: (each, _cells(each)) for each in batch}
            seen.update(each.path for each in batch)
            self._fill()

        def finish(problem: str | None) -> None:
            self._found = {path: found for path, found in self._found.items() if path in seen}
            self.reading, self._problem = False, problem or ""
            self._fill()

        self.reading, self._problem = True, ""
        self._fill()
        work = partial(_read, recent, folder, stop, lambda batch: reader.deliver(partial(take, batch)))
        reader.submit(work, finish, finish)

    def showEvent(self, event: QShowEvent | None) -> None:
        if not (event and event.spontaneous()):
            self._found, self._picked = {}, False
            self.refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        if not (event and event.spontaneous()):
            self._stop_reading()

    def _stop_reading(self) -> None:
        self._stop.set()
        if self._reader:
            self._reader.close()

    def _ask_folder(self) -> None:
        dialog = ask_file(self, None, "A folder of sessions", "Sessions (*.sqlite)", self.open_folder)
        dialog.setFileMode(QFileDialog.FileMode.Directory)

    def _fill(self) -> None:
        chosen, search = {each.path for each in self.chosen}, self.search.text()
        current = self.table.currentIndex().row()
        at = self.shown[current].path if current >= 0 else None
        key = list(_COLUMNS.values())[self._top.sortIndicatorSection()][1]
        shown = [summary for summary, _ in self._found.values() if summary.matches(search)]
        shown.sort(key=lambda it: (it.date or datetime.min, it.path.name), reverse=True)
        shown.sort(key=key, reverse=self._top.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder)
        rows = {summary.path: number for number, summary in enumerate(shown)}
        if shown and not (self._picked and chosen & rows.keys()):
            recent = (Path(name) for name in self._preferences.words("recordings"))
            first = next((each for each in shown if not each.problem), shown[0]).path
            at = next((path for path in recent if path in rows and not search), first)
            chosen, self._picked = {at}, False
        self._filling, self.shown = True, shown
        self._selection.clear()
        heads = [Cell(name, numeric=name == "Points") for name in _COLUMNS]
        self.table.fill(heads, [self._cells_of(each, search) for each in shown])
        for index, width in enumerate(self._widths[:-1]):
            self.table.setColumnWidth(index, width)
        self.table.setColumnWidth(len(heads) - 1, self._widths[-1])
        self._select(sorted(rows[path] for path in chosen & rows.keys()), rows.get(at) if at else None)
        self._filling = False
        self._describe()

    def _cells_of(self, summary: Summary, search: str) -> list[Cell]:
        """Puts the notes that the search has found first, where they can be seen."""
        cells, words = self._found[summary.path][1], search.casefold().split()
        if not words or len(summary.notes) < 2:
            return cells
        notes = sorted(summary.notes, key=lambda note: -sum(word in note.casefold() for word in words))
        return [*cells[:-1], _notes_cell(summary, notes)]

    def _select(self, rows: list[int], current: int | None) -> None:
        model, selection, wanted = present(self.table.model()), QItemSelection(), set(rows)
        firsts, lasts = ([n for n in rows if n + step not in wanted] for step in (-1, 1))
        for first, last in zip(firsts, lasts, strict=True):
            selection.select(model.index(first, 0), model.index(last, len(_COLUMNS) - 1))
        self._selection.select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if current is not None:
            self.table.setAutoScroll(not (self.reading and self._picked))  # or each batch would move the view
            self._selection.setCurrentIndex(
                model.index(current, 0), QItemSelectionModel.SelectionFlag.NoUpdate
            )
            self.table.setAutoScroll(True)

    def _keep_width(self, index: int, before: int, width: int) -> None:
        if not self._filling and index < len(self._widths) - 1:
            self._widths[index] = width

    def _take_choice(self) -> None:
        if not self._filling:
            self._picked = True
            self._describe()

    def _describe(self) -> None:
        chosen, total = self.chosen, len(self._found)
        part = f"{len(self.shown):,} of " if len(self.shown) < total else ""
        self.count.say(f"{'Reading… ' * self.reading}{part}{total:,} file{'s' * (total != 1)}", "muted")
        if self._problem:
            self.about.say(f"✖ {self._problem}", "alarm")
        elif len(chosen) == 1:
            words = [chosen[0].path.name, *filter(None, [chosen[0].problem]), *chosen[0].notes[:_MOST_NOTES]]
            self.about.say(_short(" · ".join(words)), "muted", str(chosen[0].path))
        elif chosen:
            points = sum(each.points or 0 for each in chosen)
            mixed = {"simulated", "measured"} <= {each.data for each in chosen}
            words = [f"{len(chosen):,} chosen, with {points:,} points", *["▲ some are SIMULATED"] * mixed]
            self.about.say(" · ".join(words), "warning" if mixed else "muted")
        elif total or self.reading:
            self.about.say("Nothing matches the search." if total and not self.shown else "", "muted")
        else:
            self.about.say("No session yet. Each run is recorded, and is listed here.", "muted")
        self.changed.emit()


def _read(
    recent: list[Path], folder: Path, stop: threading.Event, take: Callable[[list[Summary]], None]
) -> None:
    """The recent files come first and by themselves, so that the last run can be opened at once."""
    there = [path for path in recent if os.path.isfile(path)]
    take([summarise(path) for path in there])
    batch, due = [], time.monotonic() + _BATCH / 5
    for path in session_files(folder):
        if stop.is_set():
            return
        if path not in there:
            batch.append(summarise(path))
        if time.monotonic() >= due:
            take(batch)
            batch, due = [], time.monotonic() + _BATCH
    take(batch)


def _short(text: str) -> str:
    return " ".join(text[:_LONGEST_CELL].split()) + "…" * (len(text) > _LONGEST_CELL)


def _cells(it: Summary) -> list[Cell]:
    if it.points is not None:
        data = Cell("SIMULATED", "warning") if it.simulated else Cell(it.data)
    elif it.problem and it.state not in _STATES:
        data = Cell(f"✖ {it.state}", "alarm", it.problem)
    else:
        data = Cell(it.state, "muted")
    rejected = f"and {it.rejected} rejected" * bool(it.rejected)
    return [
        Cell(it.day_and_time, "muted" if it.points is None else "plain"),
        Cell(_short(it.rig)),
        Cell(_short(", ".join(it.operators))),
        Cell("" if it.points is None else str(it.points), hint=rejected, numeric=True),
        data,
        Cell(it.path.name, "muted", str(it.path)),
        _notes_cell(it, it.notes),
    ]


def _notes_cell(it: Summary, notes: Sequence[str]) -> Cell:
    state, tone = _STATES.get(it.state, (it.problem, "muted" if it.problem else "plain"))
    lines = [*filter(None, [state]), *map(_short, notes[:_MOST_NOTES]), *["…"] * (len(notes) > _MOST_NOTES)]
    return Cell(_short(" · ".join(lines)), tone, "\n".join(lines))
