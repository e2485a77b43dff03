"""Where notices go, and a test of that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from daq.notices.sending import last_outcomes, new_address, send_test
from daq.notices.settings import Address, NoticeSettings, load_settings, save_settings
from gui.dialogs.asking import Dialog
from gui.model.background import Background
from gui.model.preferences import Preferences
from gui.model.run_view import RunView
from gui.widgets.basic import Text, button, column, row
from gui.widgets.table import Cell, TextTable

_ABOUT = (
    "Get a message after a trip, a stall, a skipped row or a plan's end. Changes apply at once, also to a "
    "run that is under way. A notice can be late or lost, so never rely on one for safety."
)
_FORMS = (
    "Addresses are those of apprise, such as mailtos://USER:PASSWORD@SERVER or ntfys://SERVER/TOPIC, or a "
    "chat service's webhook. They are kept in a file that only you can read, and are never shown again."
)


class Notices(Dialog):
    def __init__(self, parent: QWidget, run: RunView | None, preferences: Preferences) -> None:
        super().__init__(parent, run, "Notices")
        self._background = Background()
        self.finished.connect(lambda: self._background.close())
        self._settings = NoticeSettings()
        self._outcomes: dict[Address, Cell] = {}
        self.table = TextTable(preferences, "No address yet. Paste one below.")
        self.table.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.on, self.simulated = (
            QCheckBox("Send notices"),
            QCheckBox("Also from simulated runs, marked SIMULATED"),
        )
        self.on.clicked.connect(lambda on: self._change(lambda now: now.switched(on)))
        self.simulated.clicked.connect(lambda on: self._change(lambda now: replace(now, simulated=on)))
        self.address = QLineEdit()
        self.address.setEchoMode(QLineEdit.EchoMode.Password)
        self.address.setPlaceholderText("Paste an address")
        self.add, self.remove = button("Add", self._add), button("Remove", self._remove)
        self.test = button("Send a test", self._test, kind="primary")
        self.address.returnPressed.connect(self.add.click)
        body = column(
            Text(_ABOUT, wrap=True),
            row(self.on, self.simulated, None),
            self.table,
            row(self.address, self.add, self.remove, grow=self.address),
            Text(_FORMS, tone="muted", wrap=True),
            grow=self.table,
        )
        self.resize(860, 380)
        self.lay_out(body, self.test)
        self.address.setFocus()
        self._change(lambda now: now)
        for address, line in last_outcomes(self._settings).items():
            self._outcomes[address] = _outcome(line, failed="NOT sent" in line)
        self._show()

    def _change(self, change: Callable[[NoticeSettings], NoticeSettings], success: str = "") -> None:
        """Starts from the file, which another console or the command line may have changed."""

        def save() -> None:
            self._settings = load_settings()
            if (changed := change(self._settings)) != self._settings:
                save_settings(changed)
                self._settings = changed

        self.attempt(save, success)
        self._show()

    def _show(self, busy: bool = False) -> None:
        settings = self._settings
        self.on.setChecked(settings.on)
        self.simulated.setChecked(settings.simulated)
        rows: list[list[Cell | str]] = [
            [str(number), each.service, each.masked, each.added, self._outcomes.get(each, "")]
            for number, each in enumerate(settings.addresses, 1)
        ]
        self.table.fill(["", "Service", "Address", "Added", "Last message"], rows)
        self.add.setEnabled(not busy)
        for action in (self.remove, self.test):
            action.setEnabled(bool(rows) and not busy)

    def _wait(self, doing: str) -> None:
        self.message.say(doing, "muted")
        self._show(busy=True)

    def _fail(self, message: str) -> None:
        self.complain(message)
        self._show()

    def _add(self) -> None:
        def keep(address: Address) -> None:
            self.address.setText("")  # `clear` could be undone
            self._change(lambda now: now.adding(address), "Added. Send a test, to see that it works.")

        self._wait("Checking the address…")
        self._background.submit(partial(new_address, self.address.text()), keep, self._fail)

    def _remove(self) -> None:
        if not (chosen := self.table.chosen()):
            self.complain("Choose the address to remove.")
            return
        address = self._settings.addresses[chosen[0]]
        self._change(lambda now: now.without(address), "Removed.")

    def _test(self) -> None:
        settings = self._settings

        def show(problems: list[str | None]) -> None:
            failed = []
            for address, why in zip(settings.addresses, problems, strict=True):
                self._outcomes[address] = _outcome(f"a test: {why or 'sent'}", failed=bool(why))
                failed += [f"Not sent to {settings.name(address)}: {why}."] * bool(why)
            self._show()
            if failed:
                self.complain(" ".join(failed))
            else:
                self.confirm(f"The test was sent. See that it arrives. {settings.describe()}")

        self._wait("Sending…")
        self._background.submit(partial(send_test, settings), show, self._fail)


def _outcome(words: str, failed: bool) -> Cell:
    return Cell(f"✖ {words}", "alarm") if failed else Cell(f"● {words}", "good")
