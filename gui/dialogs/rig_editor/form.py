"""Shows boxes as a form, with each fault beside its box."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PyQt6.QtWidgets import QAbstractButton, QCheckBox, QComboBox, QLineEdit, QRadioButton, QWidget

from daq.drafting.boxes import NO, YES, Box
from daq.drafting.pages import is_bookkeeping
from daq.rig.errors import Key
from gui.dialogs.rig_editor.marks import Mark
from gui.widgets.basic import ElidedText, Text, button, column, present, row, set_tone

Entered = Callable[[Box, str], object]
_LABEL, _FIELD, _UNIT = 185, 230, 62  # widths, in pixels


def _is_the_editors(event: QEvent | None, field: QLineEdit | None) -> bool:
    """Whether a box would keep Undo or Redo for itself, though nothing is being typed in it."""
    if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
        return False
    keys = QKeySequence.StandardKey
    return not (field and field.isModified()) and (event.matches(keys.Undo) or event.matches(keys.Redo))


class _DropDown(QComboBox):
    def event(self, event: QEvent | None) -> bool:
        return not _is_the_editors(event, self.lineEdit()) and super().event(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling the page must not change a value."""
        present(event).ignore()


class _Field(QLineEdit):
    def event(self, event: QEvent | None) -> bool:
        return not _is_the_editors(event, self) and super().event(event)


class Line(QWidget):
    """One box. It lives as long as the box is on the page, so the keyboard's focus stays in it."""

    def __init__(self, box: Box, entered: Entered) -> None:
        super().__init__()
        self.box, self._entered = box, entered
        self.field: QLineEdit | None = None
        self.list: QComboBox | None = None
        self.buttons: list[QAbstractButton] = []
        self.unit, self.remark = Text(tone="muted"), Text(tone="muted", wrap=True)
        if box.style == "question":
            self.remark = ElidedText()
            self.buttons = [QRadioButton(choice) for choice in box.choices]
            for each in self.buttons:
                each.clicked.connect(lambda _, its=each: self._enter(its.text()))
            self.setLayout(column(Text(box.label), *self.buttons, self.remark, margin=(0, 2, 0, 4)))
        elif box.style == "tick":
            self.buttons = [QCheckBox(box.label)]
            self.buttons[0].clicked.connect(lambda ticked: self._enter(YES if ticked else NO))
            self.setLayout(row(*self.buttons, self.remark, grow=self.remark))
        elif box.style == "button":
            self.buttons = [button(box.text, lambda: entered(self.box, ""))]
            label = [Text(box.label)] if box.label else []
            self.setLayout(row(*label, *self.buttons, self.remark, grow=self.remark))
        else:
            name, editor = Text(box.label, wrap=True), self._editor(box)
            for part, width in ((name, _LABEL), (editor, _FIELD), (self.unit, _UNIT)):
                part.setFixedWidth(width)
            editor.setAccessibleName(box.label)
            self.setLayout(row(name, editor, self.unit, self.remark, grow=self.remark))

    def _editor(self, box: Box) -> QWidget:
        if box.style == "text":
            self.field = _Field()
            self.field.setMaxLength(1_000_000)
            self.field.editingFinished.connect(self.commit)
            self.field.textEdited.connect(self._show_unit)
            if not box.choices:
                return self.field
        self.list = choices = _DropDown()
        choices.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        choices.setMaxVisibleItems(20)
        if self.field:
            choices.setLineEdit(self.field)
            choices.setCompleter(None)  # which would turn a typed R32 into a longer name
            choices.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        choices.textActivated.connect(self._enter)
        return choices

    @property
    def stops(self) -> list[QWidget]:
        """Where the Tab key stops."""
        return [*self.buttons] or [present(self.field) if self.list is None else self.list]

    def commit(self) -> None:
        if self.field and self.field.isModified():
            self.field.setModified(False)
            self._enter(self.field.text().strip())

    def _enter(self, text: str) -> None:
        if text != self.box.text or self.box.style == "question":
            self._entered(self.box, text)

    def _show_unit(self) -> None:
        """A value that has its unit written in needs none beside it. This follows the typing."""
        text = (self.field.text() if self.field else self.box.text).strip()
        self.unit.setText("" if re.search(r"[^\d\s.,;+\-−eE]", text) else self.box.unit)

    def show_box(self, box: Box, mark: Mark | None) -> None:
        self.box, typing = box, bool(self.field and self.field.isModified())
        if self.list is not None and not typing:
            choices = list(dict.fromkeys([*box.choices, *([] if self.field else [box.text])]))
            if choices != [self.list.itemText(index) for index in range(self.list.count())]:
                self.list.clear()
                self.list.addItems(choices)
            self.list.setCurrentIndex(self.list.findText(box.text))
        if self.field:
            if not typing and self.field.text() != box.text:
                self.field.setText(box.text)
                self.field.setCursorPosition(0)
            set_tone(self.field, mark.tone if mark else "plain")
        for each in self.buttons if box.style != "button" else ():
            each.setAutoExclusive(False)
            each.setChecked(box.text in (each.text(), YES))
        self._show_unit()
        if mark is None:
            self.remark.say(box.hint, "muted")
        else:
            self.remark.say(
                f"{mark}. {box.hint}" if mark.tone == "accent" and box.hint else str(mark), mark.tone
            )
        self.remark.setVisible(box.style != "question" or bool(self.remark.text()))


class Form(QWidget):
    """Shows the boxes that are asked for, hold a value or have a fault; and with `everything`, the rest."""

    def __init__(self, entered: Entered) -> None:
        super().__init__()
        self._entered = entered
        self.lines: dict[Key, Line] = {}
        self._headings: dict[Key, Text] = {}  # by the first box under each
        self._order: list[QWidget] = []
        self._layout = column(None)
        self._layout.setSpacing(4)
        self.setLayout(self._layout)

    def fill(self, boxes: Sequence[Box], marks: Mapping[Key, Mark], everything: bool) -> None:
        def wanted(box: Box) -> bool:
            line = self.lines.get(box.key)
            if everything or box.key in marks or (line and any(stop.hasFocus() for stop in line.stops)):
                return True
            return not is_bookkeeping(box) and (box.main or bool(box.text))

        lines, headings, order, group = dict[Key, Line](), dict[Key, Text](), list[QWidget](), ""
        for box in filter(wanted, boxes):
            if box.group not in (group, ""):
                headings[box.key] = heading = self._headings.get(box.key) or Text(kind="heading")
                heading.setText(group := box.group)
                heading.setContentsMargins(0, 8 if order else 0, 0, 0)
                order.append(heading)
            line = self.lines.get(box.key)
            if line is None or (line.box.style, bool(line.box.choices)) != (box.style, bool(box.choices)):
                line = Line(box, self._entered)
            lines[box.key] = line
            order.append(line)
        before, self.lines, self._headings, self._order = self._order, lines, headings, order
        if order != before:
            self._lay_out(before)
        for box in boxes:
            if box.key in lines:
                lines[box.key].show_box(box, marks.get(box.key))

    def _lay_out(self, before: list[QWidget]) -> None:
        for widget in before:
            self._layout.removeWidget(widget)
            if widget not in self._order:
                widget.hide()
                widget.deleteLater()  # later, for it may be the caller
        for index, widget in enumerate(self._order):
            self._layout.insertWidget(index, widget)
            widget.show()
        for first, second in pairwise(stop for line in self.lines.values() for stop in line.stops):
            QWidget.setTabOrder(first, second)

    def commit(self) -> None:
        """Takes what is still being typed."""
        for line in list(self.lines.values()):
            line.commit()
