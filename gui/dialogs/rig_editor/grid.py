"""Shows a sheet's cells, to be typed in, chosen from and pasted into as in a spreadsheet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from PyQt6.QtCore import QAbstractItemModel, QItemSelectionModel, QModelIndex, Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QColor, QKeyEvent, QKeySequence, QMouseEvent
from PyQt6.QtWidgets import (
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from daq.drafting.boxes import Box
from daq.rig.errors import Key
from gui.dialogs.rig_editor.marks import Mark
from gui.theme import MARKS, Theme
from gui.widgets.basic import present, tip

_Key, _Keys = Qt.Key, QKeySequence.StandardKey
_NARROWEST, _WIDEST = 56, 330


class _Typing(QStyledItemDelegate):
    """Edits a cell's own text, and hands it on. The grid changes only when the draft has."""

    def __init__(self, grid: SheetGrid) -> None:
        super().__init__(grid)
        self._grid = grid

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget:
        box = self._grid.cells[index.row()][index.column()]
        if not box.choices:
            return QLineEdit(box.text, parent)
        editor = QComboBox(parent)
        editor.setEditable(True)
        editor.setCompleter(None)
        editor.addItems(box.choices)
        editor.setEditText(box.text)
        editor.setMinimumWidth(90)
        editor.activated.connect(self._grid.commit)
        present(editor.lineEdit()).selectAll()
        return editor

    def setEditorData(self, editor: QWidget | None, index: QModelIndex) -> None:
        """Nothing: a reading that comes in must not undo what is being typed."""

    def setModelData(
        self, editor: QWidget | None, model: QAbstractItemModel | None, index: QModelIndex
    ) -> None:
        if isinstance(editor, QLineEdit | QComboBox):
            text = editor.text() if isinstance(editor, QLineEdit) else editor.currentText()
            self._grid.enter(index.row(), index.column(), text.strip())


class SheetGrid(QTableWidget):
    """What is typed or chosen goes into every selected cell of its column."""

    entered = pyqtSignal(list, int, str, arguments=["rows", "column", "text"])
    confirmed = pyqtSignal(arguments=[])  # what was typed has been entered with the Enter key
    pasted = pyqtSignal(str, arguments=["text"])

    def __init__(self, columns: Sequence[str], own_columns: Sequence[str]) -> None:
        super().__init__(0, len(columns))
        self.cells: list[list[Box]] = []
        self._own = [index for index, title in enumerate(columns) if title in own_columns]
        self._filling: list[int] = []  # the rows that were selected when one of them was clicked
        self.menu = QMenu(self)
        self.setHorizontalHeaderLabels(columns)
        self.setItemDelegate(_Typing(self))
        self.setWordWrap(False)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        present(self.horizontalHeader()).setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        present(self.horizontalHeader()).setStretchLastSection(True)
        present(self.verticalHeader()).hide()
        present(self.verticalHeader()).setDefaultSectionSize(self.fontMetrics().height() + 8)

    def fill(self, cells: list[list[Box]], marks: Sequence[Mapping[Key, Mark]], theme: Theme) -> None:
        self.cells = cells
        self.setRowCount(len(cells))
        for row, boxes in enumerate(cells):
            for column, box in enumerate(boxes):
                if (item := self.item(row, column)) is None:
                    self.setItem(row, column, item := QTableWidgetItem())
                mark = marks[row].get(box.key) if box.style != "label" or box.text else None
                _show(item, box, mark, theme)
        self.resizeColumnsToContents()
        widths = [min(max(self.columnWidth(n), _NARROWEST), _WIDEST) for n in range(self.columnCount())]
        # What does not fit is taken from the second column, which describes the row.
        room = self.maximumViewportSize().width() - present(self.verticalScrollBar()).sizeHint().width()
        if (excess := sum(widths) - room) > 0:
            widths[1] = max(widths[1] - excess, 2 * _NARROWEST)
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)

    def chosen_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})

    def enter(self, row: int, column: int, text: str) -> None:
        rows = sorted(index.row() for index in self.selectedIndexes() if index.column() == column)
        # The selection is used up, or the next click in it would fill them all again.
        present(self.selectionModel()).select(
            self.currentIndex(), QItemSelectionModel.SelectionFlag.ClearAndSelect
        )
        self.entered.emit(rows if row in rows and column not in self._own else [row], column, text)

    def commit(self) -> None:
        """Takes what is still being typed."""
        if self.state() == self.State.EditingState and (editor := self.indexWidget(self.currentIndex())):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def closeEditor(self, editor: QWidget | None, hint: QStyledItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        if hint == QStyledItemDelegate.EndEditHint.SubmitModelCache:
            self.confirmed.emit()

    def _box_at(self, index: QModelIndex) -> Box | None:
        return self.cells[index.row()][index.column()] if index.isValid() else None

    def _offer(self, index: QModelIndex) -> bool:
        """Opens the list of a cell that has one."""
        if (box := self._box_at(index)) is None or box.style != "choice":
            return False
        row, column = index.row(), index.column()
        self.menu.clear()
        for choice in box.choices:
            action = present(self.menu.addAction(choice.replace("&", "&&") or "(empty)"))
            action.triggered.connect(lambda _, text=choice: self.enter(row, column, text))
            if choice == box.text:
                self.menu.setActiveAction(action)
        self.menu.popup(present(self.viewport()).mapToGlobal(self.visualRect(index).bottomLeft()))
        return True

    def _is_plain_click(self, event: QMouseEvent) -> bool:
        return event.button() == Qt.MouseButton.LeftButton and not event.modifiers()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        index = self.indexAt(present(event).position().toPoint())
        box = self._box_at(index)
        # A click in a selection of several keeps it, so that one choice fills them all.
        keeps = self._is_plain_click(present(event)) and index in self.selectedIndexes()
        keeps = keeps and len(self.chosen_rows()) > 1
        self._filling = self.chosen_rows() if keeps and box and box.style == "choice" else []
        if not self._filling:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if not self._filling:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if not self._filling:
            super().mouseReleaseEvent(event)
        index = self.indexAt(present(event).position().toPoint())
        if self._is_plain_click(present(event)) and index in self.selectedIndexes():
            self._offer(index)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        event, index = present(event), self.currentIndex()
        opens = event.key() in (_Key.Key_Return, _Key.Key_Enter, _Key.Key_Space, _Key.Key_F2)
        if self.state() == self.State.EditingState:
            super().keyPressEvent(event)
        elif event.matches(_Keys.Paste):
            self.pasted.emit(present(QApplication.clipboard()).text())
        elif event.matches(_Keys.Copy):
            self._copy()
        elif event.matches(_Keys.Delete):
            if (box := self._box_at(index)) and box.style == "text" and index.column():
                self.enter(index.row(), index.column(), "")
        elif opens and (box := self._box_at(index)) and box.style == "text":
            self.edit(index)
        elif not (opens and self._offer(index)):
            super().keyPressEvent(event)

    def keyboardSearch(self, search: str | None) -> None:
        """A letter in a cell that has a list opens the list, and never moves to another row."""
        self._offer(self.currentIndex())

    def _copy(self) -> None:
        columns = sorted({index.column() for index in self.selectedIndexes()})
        lines = ("\t".join(self.cells[row][column].text for column in columns) for row in self.chosen_rows())
        present(QApplication.clipboard()).setText("\n".join(lines))


def _show(item: QTableWidgetItem, box: Box, mark: Mark | None, theme: Theme) -> None:
    text = box.text or (box.unit if box.label == "Address" else "")
    item.setText(
        " ".join(filter(None, (MARKS[mark.tone] if mark else "", text, "▾" * (box.style == "choice"))))
    )
    item.setToolTip(tip("\n".join(filter(None, (box.text, str(mark or ""), box.hint)))))
    item.setBackground(QColor(theme.tint(mark.tone)) if mark else QBrush())
    item.setForeground(
        theme.colour(mark.tone if mark else "plain" if box.text and box.style != "label" else "muted")
    )
    flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if box.style == "text" else flags)
