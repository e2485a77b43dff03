"""The editor's pages: a form, or a grid with the chosen row's form under it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from PyQt6.QtCore import QItemSelectionModel, pyqtSignal
from PyQt6.QtWidgets import QApplication, QCheckBox, QMenu, QWidget

from daq.drafting import interlocks, questions
from daq.drafting.boxes import Box
from daq.drafting.document import Document
from daq.drafting.draft import Change, Draft
from daq.drafting.fluid_facts import FluidFacts
from daq.drafting.pages import INTERLOCKS, nearest, page_boxes, page_of
from daq.drafting.pasting import paste
from daq.drafting.readings import Reading
from daq.drafting.sheets import Sheet
from daq.drafting.us_units import in_us_units
from daq.errors import InputError
from daq.rig.errors import Key
from gui.dialogs.rig_editor.form import Form
from gui.dialogs.rig_editor.grid import SheetGrid
from gui.dialogs.rig_editor.marks import Mark, beside
from gui.model.preferences import Preferences
from gui.widgets.basic import ElidedText, Text, button, column, panel, present, row, scrolled


@dataclass
class Desk:
    """What all the pages of one editor share."""

    draft: Draft
    preferences: Preferences
    change: Callable[[Change], bool]  # makes it unless it is refused, and refreshes the editor
    asking: set[Key]  # the questions of a new rig, until the operator answers that it has no such part
    marks: list[Mark] = field(default_factory=list)
    facts: FluidFacts | None = None  # of the draft's fluid, once they are known
    readings: Mapping[str, Reading] = field(default_factory=dict)

    @property
    def unanswered(self) -> set[Key]:
        return self.asking & questions.open_questions(self.draft.document)

    def in_units(self, boxes: list[Box]) -> list[Box]:
        """The boxes of a form, with the display's unit beside each."""
        us = self.preferences.system == "US"
        return [in_us_units(box, unit_shown=True) if us else box for box in boxes]

    def enter(self, box: Box, text: str) -> None:
        if text in (questions.NO_INLET, questions.ADIABATIC):
            self.asking.discard(box.key)
        self.change(lambda document: box.enter(document, text))


class FormPage(QWidget):
    def __init__(self, desk: Desk, title: str, advice: str) -> None:
        super().__init__()
        self._desk, self.title = desk, title
        self.form = Form(desk.enter)
        self.everything = QCheckBox("Show every setting")
        self.everything.toggled.connect(self.refresh)
        self._scroll = scrolled(self.form)
        advised = Text(advice, tone="muted", wrap=True)
        self._layout = column(row(advised, self.everything, grow=advised), margin=10)
        self._layout.addWidget(self._scroll, 2)
        self.setLayout(self._layout)

    def _marks(self) -> list[Mark]:
        return [mark for mark in self._desk.marks if page_of(mark.key) == self.title]

    def _boxes(self) -> list[Box]:
        return self._desk.in_units(page_boxes(self._desk.draft.document, self.title, self._desk.unanswered))

    def refresh(self) -> None:
        boxes = self._boxes()
        self.form.fill(boxes, beside(self._marks(), boxes), self.everything.isChecked())

    def commit(self) -> None:
        self.form.commit()

    def go_to(self, key: Key) -> None:
        if box := nearest(key, self._boxes()):
            if box.key not in self.form.lines:
                self.everything.setChecked(True)
            line = self.form.lines[box.key]
            line.stops[0].setFocus()
            QApplication.sendPostedEvents()  # so that it has been laid out
            self._scroll.ensureWidgetVisible(line)

    def begin(self) -> None:
        """Puts the keyboard in the first box that still needs something."""
        lines = list(self.form.lines.values())
        if line := next((each for each in lines if each.box.main and not each.box.text), None):
            needed = [each for each in lines if each.remark.property("tone") == "accent"]
            (needed[0] if needed else line).stops[0].setFocus()


class SheetPage(FormPage):
    moved = pyqtSignal(arguments=[])  # to another row

    def __init__(
        self, desk: Desk, title: str, advice: str, sheet: Sheet, adds: str, *, reads: bool = False
    ) -> None:
        super().__init__(desk, title, advice)
        self.sheet, self.rows, self._reads = sheet, list[Key](), reads
        self._cells: tuple[Document, list[list[Box]]] = ({}, [])
        self.grid = SheetGrid([*sheet.columns, *["Reading"] * reads], sheet.own_columns)
        self.grid.entered.connect(self._enter)
        self._refused = False  # what was last entered
        self.grid.confirmed.connect(self._move_down)
        self.grid.pasted.connect(self._paste)
        self.grid.currentCellChanged.connect(self._show_row)
        self.add = button(adds, lambda: None if sheet.kinds() else self._add(""))
        if sheet.kinds():
            self.add.setMenu(menu := QMenu(self.add))
            menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
            for kind in sheet.kinds():
                present(menu.addAction(kind)).triggered.connect(lambda _, kind=kind: self._add(kind))
        self.remove = button("Remove", partial(self._for_chosen, sheet.remove, last_first=True))
        hint = "Another like it, on the next free terminal"
        self.duplicate = button("Duplicate", partial(self._for_chosen, sheet.duplicate), hint=hint)
        hint = f"Rows from a spreadsheet. A first line may name its columns: {', '.join(sheet.columns)}"
        pastes = button("Paste", lambda: self._paste(present(QApplication.clipboard()).text()), hint=hint)
        self.tools = row(self.add, *[self.duplicate] * sheet.can_duplicate, self.remove, pastes, None)
        self.about, self.heading = ElidedText(), Text(kind="heading")
        self._layout.insertLayout(1, self.tools)
        self._layout.insertWidget(2, self.grid, 3)
        self._layout.insertLayout(3, row(self.heading, self.about, grow=self.about))

    @property
    def row(self) -> Key | None:
        return self.rows[index] if 0 <= (index := self.grid.currentRow()) < len(self.rows) else None

    def _boxes(self) -> list[Box]:
        """Where a driver refuses a terminal's keys as a whole, any of them may be the one that it lacks."""
        draft = self._desk.draft
        boxes = self._desk.in_units(self.sheet.details(draft.document, self.row) if self.row else [])
        refused = {key for key in draft.review.faults if key[2:] in (("input",), ("output",))}
        return [replace(box, main=True) if box.key[:3] in refused else box for box in boxes]

    def _placed(self, index: int) -> dict[Key, Mark]:
        """A row's marks, by the key of their cell or box. Its name shows any fault that no cell does."""
        key, cells = self.rows[index], self._cells[1][index]
        marks = [mark for mark in self._desk.marks if mark.key[:2] == key]
        if not marks:
            return {}
        placed = beside(marks, [*cells, *self.sheet.details(self._desk.draft.document, key)])
        for place in placed.keys() - {cell.key for cell in cells}:
            if placed[place].tone != "warning":
                placed.setdefault(cells[0].key, placed[place])
        return placed

    def refresh(self) -> None:
        document, current, before = self._desk.draft.document, self.row, self.rows
        self.rows, self.sheet.us_units = self.sheet.rows(document), self._desk.preferences.system == "US"
        if self._cells[0] is not document:
            self._cells = document, [self.sheet.cells(document, key) for key in self.rows]
        cells, marks = self._cells[1], [self._placed(index) for index in range(len(self.rows))]
        if self._reads:
            cells = [
                [*boxes, self._reading(key, placed)]
                for key, boxes, placed in zip(self.rows, cells, marks, strict=True)
            ]
        self.grid.blockSignals(True)
        self.grid.fill(cells, marks, self._desk.preferences.theme)
        new = [key for key in self.rows if key not in before]
        if (wanted := new[0] if new else current) in self.rows and wanted != self.row:
            self._select(self.rows.index(wanted), max(self.grid.currentColumn(), 0))
        self.grid.blockSignals(False)
        self._show_row()

    def _reading(self, key: Key, marks: dict[Key, Mark]) -> Box:
        reading = self._desk.readings.get(str(key[1]), Reading(""))
        if not reading.valid:
            marks[*key, "reading"] = Mark(key, reading.detail, "warning")
        text, hint = (reading.text, reading.detail) if reading.valid else ("invalid", "")
        return Box((*key, "reading"), "Reading", text, style="label", hint=hint)

    def _select(self, index: int, column: int) -> None:
        self.grid.setCurrentCell(index, column, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def _show_row(self) -> None:
        """Shows the chosen row's other settings, and says what the chosen cell needs."""
        key, index = self.row, self.grid.currentRow()
        for each in (self.remove, self.duplicate):
            each.setEnabled(key is not None)
        marks = self._placed(index) if key else {}
        self.form.fill(self._boxes(), marks, self.everything.isChecked())
        self.heading.setText(self.grid.cells[index][0].text if key else "")
        self.about.say("")
        if key:
            cell = self.grid.cells[index][self.grid.currentColumn()]
            unit = (in_us_units(cell, unit_shown=False) if self.sheet.us_units else cell).implied
            plain = f"A plain number is in {unit}" if unit else "Type its unit too" * bool(cell.implied)
            hint = ". ".join(filter(None, (cell.hint, plain)))
            if cell.label == "Reading" and (reading := self._desk.readings.get(str(key[1]))):
                self.about.say(reading.detail, "muted" if reading.valid else "warning")
            elif mark := marks.get(cell.key):
                self.about.say(f"{mark}. {hint}" if mark.tone != "alarm" else str(mark), mark.tone)
            else:
                self.about.say(hint, "muted")
        self.moved.emit()

    def commit(self) -> None:
        self.grid.commit()
        super().commit()

    def go_to(self, key: Key) -> None:
        if key[:2] in self.rows:
            cells = self.grid.cells[index := self.rows.index(key[:2])]
            self._select(index, 0)
            if (box := nearest(key, [*cells, *self._boxes()])) in cells:
                self._select(index, cells.index(present(box)))
                self.grid.setFocus()
            else:
                super().go_to(key)

    def begin(self) -> None:
        self.refresh()  # now that the grid has its width
        (self.grid if self.rows else self.add).setFocus()

    def _enter(self, rows: list[int], column: int, text: str) -> None:
        keys = [self.rows[index] for index in rows]

        def enter(document: Document) -> object:
            """Of several rows, those that have no such cell are passed over."""
            open_ = [key for key in keys if self.sheet.cells(document, key)[column].style != "label"]
            return [self.sheet.enter(document, key, column, text) for key in open_ or keys][-1]

        self._refused = not self._desk.change(enter)

    def _move_down(self) -> None:
        """After Enter, as in a spreadsheet. It stays on a name, and on a row that has gone wrong."""
        index, column = self.grid.currentRow(), self.grid.currentColumn()
        if column > 0 and 0 <= index < len(self.rows) - 1 and not self._refused:
            marks = self._placed(index)
            own = (cell.key for n, cell in enumerate(self.grid.cells[index]) if n in (0, column))
            if not any(key in marks and marks[key].tone == "alarm" for key in own):
                self._select(index + 1, column)

    def _paste(self, text: str) -> None:
        self.commit()
        cells = [(index.row(), index.column()) for index in self.grid.selectedIndexes()] or [(0, 0)]
        top, left = min(cells)
        if len(cells) > 1 and len(text.strip().splitlines()) == 1 and "\t" not in text:
            self.grid.enter(top, left, text.strip())
        else:
            self._desk.change(lambda document: paste(self.sheet, document, text, top, left))
        self.grid.setFocus()

    def _add(self, kind: str) -> None:
        self._desk.change(lambda document: self.sheet.add(document, kind))
        self.grid.setFocus()

    def _for_chosen(self, action: Callable[[Document, Key], object], *, last_first: bool = False) -> None:
        keys = [self.rows[index] for index in self.grid.chosen_rows()] or list(filter(None, [self.row]))
        ordered: Sequence[Key] = keys[::-1] if last_first else keys
        self._desk.change(lambda document: [action(document, key) for key in ordered][-1])
        self.grid.setFocus()  # or typing a name would press the button again with each space


class InterlocksPage(SheetPage):
    """Above the grid are the pressure rating and the levels that follow from it."""

    def __init__(self, desk: Desk, advice: str) -> None:
        super().__init__(desk, INTERLOCKS, advice, interlocks.Interlocks(), "Add an interlock")
        self.safety, self.proposed = Form(desk.enter), Text(wrap=True)
        self._proposals: list[interlocks.Proposal] = []
        self.accept = button(
            "Use these levels",
            lambda: desk.change(partial(interlocks.accept, self._proposals)),
            kind="primary",
        )
        self._layout.insertWidget(1, self.safety)
        self._layout.insertWidget(
            2, panel(row(self.proposed, self.accept, margin=8, grow=self.proposed), "card")
        )

    def _own_boxes(self) -> list[Box]:
        return self._desk.in_units(page_boxes(self._desk.draft.document, self.title))

    def refresh(self) -> None:
        super().refresh()
        draft, boxes = self._desk.draft, self._own_boxes()
        self.safety.fill(boxes, beside(self._marks(), boxes), self.everything.isChecked())
        try:
            self._proposals = interlocks.propose(draft.document, draft.review, self._desk.facts)
        except InputError as error:
            self._proposals = []
            self.proposed.say(str(error), "muted")
        else:
            self.proposed.say("\n".join(map(str, self._proposals)))
        self.accept.setEnabled(
            bool(self._proposals) and not interlocks.in_use(self._proposals, draft.document)
        )

    def commit(self) -> None:
        self.safety.commit()
        super().commit()

    def go_to(self, key: Key) -> None:
        if (box := nearest(key, self._own_boxes())) and box.key in self.safety.lines:
            self.safety.lines[box.key].stops[0].setFocus()
        super().go_to(key)

    def begin(self) -> None:
        super().begin()
        if not self.rows:
            self.go_to(("safety", "pressure_rating"))
