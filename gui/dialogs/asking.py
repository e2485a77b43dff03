"""Dialogs that leave Safe stop within reach: none is modal or native, and each has the button."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFileDialog, QGridLayout, QLayout, QLineEdit, QWidget

from daq.errors import BAD_INPUT
from gui.model.run_view import RunView
from gui.widgets.basic import Text, button, column, row
from gui.widgets.safe_stop import SafetyLine, safe_stop_button

RIG_FILES = "Rig files (*.toml);;All files (*)"
TABLES = "Tables (*.csv *.tsv *.txt *.xlsx *.xlsm *.xlsb *.xls *.ods);;All files (*)"


Answers = Mapping[str, Callable[[], object]]  # what each button does, by its text


class Dialog(QDialog):
    def __init__(self, parent: QWidget, run: RunView | None, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.stop = safe_stop_button(run) if run and run.live else None
        self.safety = SafetyLine(run) if run and run.live else None
        self.message = Text(wrap=True)
        self.is_open = True  # false once work that it asked for has nowhere to report
        self.finished.connect(lambda: setattr(self, "is_open", False))

    def lay_out(self, body: QLayout, *buttons: QWidget, leave: str = "Close") -> None:
        stop = [self.stop] if self.stop else []
        footer = row(*stop, None, *buttons, button(leave, self.reject))
        footer.insertSpacing(len(stop), 24)
        lines = [self.message, self.safety] if self.safety else [self.message]
        self.setLayout(column(body, *lines, footer, margin=14, grow=body))
        self.show()
        if self.stop:
            self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # or a stray space bar would press it

    def complain(self, message: str) -> None:
        if self.is_open:
            self.message.say(f"✖ {message}", "alarm")

    def confirm(self, message: str) -> None:
        if self.is_open:
            self.message.say(f"● {message}" if message else "", "good")

    def attempt(self, action: Callable[[], object], success: str = "") -> None:
        """Runs an action, and shows its success or any bad input in the dialog."""
        try:
            action()
        except BAD_INPUT as error:
            self.complain(str(error))
        else:
            self.confirm(success)

    def choose(self, action: Callable[[], object]) -> None:
        self.accept()
        action()


def ask(parent: QWidget, run: RunView | None, title: str, question: str, answers: Answers) -> Dialog:
    dialog = Dialog(parent, run, title)
    buttons = [
        button(text, partial(dialog.choose, action), kind="" if index else "primary")
        for index, (text, action) in enumerate(answers.items())
    ]
    dialog.setMinimumWidth(480)
    dialog.lay_out(column(Text(question, wrap=True)), *buttons, leave="Cancel")
    return dialog


def ask_text(
    parent: QWidget, run: RunView, title: str, prompt: str, then: Callable[[str], object], text: str = ""
) -> Dialog:
    dialog, field = Dialog(parent, run, title), QLineEdit(text)
    field.setMaxLength(2000)
    accept = button(title, lambda: dialog.choose(partial(then, field.text().strip())), kind="primary")
    accept.setDefault(True)
    dialog.setMinimumWidth(480)
    dialog.lay_out(column(Text(prompt, wrap=True), field), accept, leave="Cancel")
    field.setFocus()
    return dialog


def ask_file(
    parent: QWidget,
    run: RunView | None,
    title: str,
    kinds: str,
    then: Callable[[Path], object],
    save_as: Path | None = None,
) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title)
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilter(kinds)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(save_as.suffix)
        others = (save_as.with_stem(f"{save_as.stem}-{number}") for number in itertools.count(2))
        dialog.selectFile(str(next(path for path in itertools.chain([save_as], others) if not path.exists())))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    grid = dialog.layout()
    if run and run.live and isinstance(grid, QGridLayout):
        grid.addWidget(SafetyLine(run), grid.rowCount(), 0, 1, 3)
        grid.addLayout(row(safe_stop_button(run), None), grid.rowCount(), 0, 1, 3)
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    dialog.resize(760, 480)
    dialog.show()
    return dialog
