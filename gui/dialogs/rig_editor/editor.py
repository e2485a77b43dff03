"""Makes a rig from nothing, or edits one: its pages, a drawing of the loop, and what is left to do."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QTabWidget, QWidget

from daq.drafting import pages
from daq.drafting.boxes import Caution
from daq.drafting.channels import Channels
from daq.drafting.draft import Change, Draft
from daq.drafting.fluid_facts import FluidFacts
from daq.drafting.knobs import Knobs
from daq.drafting.questions import NEW_RIG, QUESTIONS
from daq.drafting.sheets import Instruments
from daq.errors import BAD_INPUT
from daq.rig import Rig
from daq.rig.editing import save_text, still_reads
from daq.rig.errors import Key
from gui.dialogs.asking import RIG_FILES, Answers, Dialog, ask, ask_file
from gui.dialogs.plan_editor import open_forecast
from gui.dialogs.rig_change import RigSender
from gui.dialogs.rig_editor.live import LiveReadings
from gui.dialogs.rig_editor.marks import NEEDED, Mark, marks_of, summary
from gui.dialogs.rig_editor.pages import Desk, FormPage, InterlocksPage, SheetPage
from gui.dialogs.rig_editor.sketch import WIDTH, LoopSketch
from gui.dialogs.rig_editor.text import TextPage
from gui.model import jobs
from gui.model.preferences import Preferences
from gui.model.run_view import RunView
from gui.model.worker import Worker
from gui.theme import MARKS
from gui.widgets.basic import Text, button, column, panel, present, resize_on_screen, row, tip

_ADVICE = {
    pages.FLUID: "Go through the numbered pages with Next. ◆ marks what is still needed.",
    pages.TUBE: "A plain number is in the unit beside its box. You may also type another, such as 0.375 in.",
    pages.INLET: "Your answer makes the channels that it needs. The drawing shows where each belongs.",
    pages.METHOD: "The heat rate comes from the coolant's flow and its two temperatures.",
    pages.INSTRUMENTS: "Add what the computer reads or sets. You can practise with no addresses.",
    pages.CHANNELS: "Select several cells of a column, by dragging or with Ctrl, to fill them all at once.",
    pages.KNOBS: "A variac or a hand valve is set By hand: Dewline then tells you how to turn it.",
    pages.INTERLOCKS: "Fit a relief valve and a cut-out too. Dewline cannot switch off a variac by itself.",
    pages.RUNNING: "Scanning, steadiness, control and the simulator. A new rig needs none of these.",
}
_FIRST_WITH_NOTES = pages.GUIDED.index(pages.CHANNELS)  # before this page, most would only be noise


class RigEditor(Dialog):
    """Owns the draft and its file. A rig is called valid only once its fluid has been looked up too."""

    saved = pyqtSignal(Path, arguments=["path"])
    practised = pyqtSignal(Path, arguments=["path"])  # it has been saved, and should now be simulated

    def __init__(
        self,
        parent: QWidget,
        run: RunView | None,
        text: str,
        path: Path | None,
        preferences: Preferences | None = None,
    ) -> None:
        is_new = text == NEW_RIG
        super().__init__(parent, run, "New rig" if is_new else f"Rig – {path.name if path else 'a new file'}")
        self._run, self._path, self._kept = run, path, text
        self._sender = RigSender(self, run, text) if run else None
        self.draft, self._worker = Draft(text), Worker()
        self._kept_was_valid = self.draft.review.rig is not None
        self._facts: dict[object, FluidFacts | None] = {}  # None while the worker is asked
        self._made_on: dict[frozenset[str], int] = {}  # the page of each change, which an undo shows again
        self._when_known: Callable[[], None] | None = None
        preferences = preferences or present(run).preferences
        self._desk = Desk(self.draft, preferences, self.change, set(QUESTIONS if is_new else ()))
        self._make_pages()
        self.sketch = LoopSketch(preferences)
        self.sketch.clicked.connect(lambda name: self.go_to(("channels", name)))
        self.verdict, self.todo = Text(kind="heading", wrap=True), QListWidget()
        self.todo.setWordWrap(True)
        self.todo.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._listed: list[Mark] = []
        for signal in (self.todo.itemClicked, self.todo.itemActivated):
            signal.connect(lambda item: self.go_to(self._listed[self.todo.row(item)].key))
        side = panel(column(self.sketch, self.verdict, self.todo, margin=6, grow=self.todo), "card")
        side.setFixedWidth(WIDTH + 14)
        resize_on_screen(self, 1350, 728)
        self.lay_out(row(self.tabs, side, grow=self.tabs), *self._make_buttons())
        self.finished.connect(self._end)
        self.destroyed.connect(
            lambda _=None, worker=self._worker: worker.close()
        )  # with its window, it never finishes
        self.tabs.currentChanged.connect(self._turned)
        preferences.changed.connect(self.refresh)
        self._turned()

    def _make_pages(self) -> None:
        desk = self._desk

        def sheet(title: str) -> partial[SheetPage]:
            return partial(SheetPage, desk, title, _ADVICE[title])

        self.channels = sheet(pages.CHANNELS)(Channels(), "Add a channel", reads=True)
        self.channels.moved.connect(self._draw)
        self.live = LiveReadings(self.draft, self._run)
        self.live.read.connect(self._show_readings)
        self.live.failed.connect(self.complain)
        self.channels.tools.addWidget(self.live)
        every: list[FormPage | TextPage] = [
            *(FormPage(desk, title, _ADVICE[title]) for title in pages.GUIDED[:4]),
            sheet(pages.INSTRUMENTS)(Instruments(), "Add an instrument"),
            self.channels,
            sheet(pages.KNOBS)(Knobs(), "Add another output"),
            InterlocksPage(desk, _ADVICE[pages.INTERLOCKS]),
            FormPage(desk, pages.RUNNING, _ADVICE[pages.RUNNING]),
            TextPage(desk, self.refresh),
        ]
        self.pages, self.tabs = {page.title: page for page in every}, QTabWidget()
        for page in every:
            self.tabs.addTab(page, page.title)

    def _make_buttons(self) -> list[QWidget]:
        keys = QKeySequence.StandardKey
        self.undo = button("Undo", partial(self._step, -1), hint="Ctrl+Z")
        self.redo = button("Redo", partial(self._step, 1), hint="Ctrl+Y")
        self.back = button("‹ Back", partial(self._turn, -1))
        self.next = button("Next ›", partial(self._turn, 1), kind="primary")
        self.save = button("Save", self._save, hint="Ctrl+S")
        self.save_as = button("Save as…", partial(self._save, elsewhere=True))
        self.use = button(f"Use in this {'run' if self._run and self._run.live else 'replay'}", self._use)
        self.practise = button(
            "Save and simulate", partial(self._save, self._practise), hint="To practise on it"
        )
        for key, target in ((keys.Undo, self.undo), (keys.Redo, self.redo), (keys.Save, self.save)):
            QShortcut(key, self).activated.connect(target.click)
        hint = "The uncertainty that these sensors would give, over a plan"
        self.forecast = button("Good enough?…", self._forecast, hint=hint)
        gaps = [QWidget(), QWidget()]
        for gap in gaps:
            gap.setFixedWidth(24)
        last = [self.forecast, self.practise] if self._run is None else [self.use]
        return [self.undo, self.redo, gaps[0], self.back, self.next, gaps[1], *last, self.save_as, self.save]

    @property
    def page(self) -> FormPage | TextPage:
        return list(self.pages.values())[self.tabs.currentIndex()]

    @property
    def rig(self) -> Rig | None:
        """The draft's rig, if nothing is known to be wrong with it."""
        facts = self._desk.facts
        return None if facts and facts.fault else self.draft.review.rig

    def change(self, change: Change) -> bool:
        """Gives False if the change is refused."""
        before, said = self.draft.text, None
        try:
            self.confirm(said := self.draft.change(change))
            self._made_on[frozenset((before, self.draft.text))] = self.tabs.currentIndex()
        except BAD_INPUT as error:
            self.complain(str(error))
        if isinstance(said, Caution):
            self.message.say(f"{MARKS['warning']} {said}", "warning")
        self.refresh()
        return said is not None

    def go_to(self, key: Key) -> None:
        """Shows the box or cell of this key."""
        page = self.pages[pages.page_of(key) if self.draft.readable else pages.TEXT]
        self.tabs.setCurrentWidget(page)
        page.go_to(key)

    def _commit(self) -> None:
        for page in self.pages.values():
            page.commit()
        try:
            self.draft.finish_typing()
        except BAD_INPUT as error:
            self.complain(str(error))

    def _turn(self, pages: int) -> None:
        self.tabs.setCurrentIndex(self.tabs.currentIndex() + pages)

    def _turned(self) -> None:
        self.confirm("")
        self._commit()
        self.refresh()
        self.page.begin()

    def _step(self, steps: int) -> None:
        self._commit()
        before = self.draft.text
        self.attempt(partial(self.draft.step, steps))
        if (page := self._made_on.get(frozenset((before, self.draft.text)))) is not None:
            self.tabs.setCurrentIndex(page)
        self.refresh()

    def refresh(self) -> None:
        desk, review, index = self._desk, self.draft.review, self.tabs.currentIndex()
        desk.facts = facts = self._look_up_fluid()
        faults, notes = dict(review.faults), dict(review.notes)
        if facts and facts.fault:
            faults[("coolant", "mass_fraction") if "glycol" in facts.fault else ("fluid", "name")] = (
                facts.fault
            )
        elif facts and facts.warnings:
            notes["fluid", "name"] = " ".join(facts.warnings)
        desk.marks = [Mark(key, NEEDED, "accent") for key in QUESTIONS if key in desk.unanswered]
        desk.marks = marks_of(faults, notes) + desk.marks
        desk.readings = self.live.shown()
        if not self.draft.readable and self.page.title != pages.TEXT:
            self.tabs.setCurrentWidget(self.pages[pages.TEXT])
            return
        self.page.refresh()
        self._show_marks(len(faults) + len(desk.unanswered))
        self._draw()
        self.undo.setEnabled(self.draft.can_step(-1))
        self.redo.setEnabled(self.draft.can_step(1))
        self.back.setEnabled(index > 0 and self.draft.readable)
        self.next.setEnabled(index < len(pages.GUIDED) - 1)
        self.use.setEnabled(self.rig is not None)
        for each in (self.forecast, self.practise):
            each.setEnabled(self.rig is not None and self.rig.arrangement.unmodelled is None)

    def _look_up_fluid(self) -> FluidFacts | None:
        review = self.draft.review
        if review.usable is None or not review.sound("fluid"):
            return None
        key = review.usable.arrangement.fluid, review.usable.arrangement.coolant

        def known(facts: FluidFacts) -> None:
            self._facts[key] = facts
            self.refresh()
            if (then := self._when_known) and self._desk.facts:
                self._when_known = None
                then()

        def failed(why: str) -> None:
            known(FluidFacts(f"could not be looked up: {why}"))

        if key not in self._facts:
            self._facts[key] = None
            self._worker.submit(jobs.ExamineFluid(self.draft.text), known, failed, None)
        return self._facts[key]

    def _show_marks(self, faults: int) -> None:
        desk, titles = self._desk, list(self.pages)
        for index, title in enumerate(titles):
            own = [mark for mark in desk.marks if pages.page_of(mark.key) == title]
            worst = next((mark for mark in own if mark.tone != "warning" or mark.key[0] == "set_for"), None)
            number = f"{index + 1} " if title in pages.GUIDED else ""
            self.tabs.setTabText(index, f"{number}{title} {MARKS[worst.tone] if worst else ''}".strip())
            self.tabs.setTabEnabled(index, self.draft.readable or title == pages.TEXT)
        if faults:
            self.verdict.say(f"{faults} to fill in or put right", "accent")
        else:
            self.verdict.say(
                *(("● The rig is valid.", "good") if desk.facts else ("Looking up the fluid…", "muted"))
            )
        early = bool(faults or self._path is None) and titles.index(self.page.title) < _FIRST_WITH_NOTES
        self._listed = summary(self.draft.document, desk.marks, with_notes=not early)
        self.todo.clear()
        for mark in self._listed:
            item = QListWidgetItem(str(mark), self.todo)
            item.setForeground(desk.preferences.theme.colour(mark.tone))
            item.setToolTip(tip(mark.words))

    def _draw(self) -> None:
        marks = [mark for mark in reversed(self._desk.marks) if mark.tone != "warning"]
        faulty = {
            str(mark.key[1]): mark.tone for mark in marks if mark.key[:1] == ("channels",) and mark.key[1:]
        }
        chosen = self.channels.row if self.page is self.channels else None
        self.sketch.show_rig(self.draft.document, faulty, str(chosen[1]) if chosen else "")

    def _show_readings(self) -> None:
        self._desk.readings = self.live.shown()
        if self.page is self.channels:
            self.channels.refresh()

    def _use(self) -> None:
        self._commit()
        if self.rig and self._sender:
            self._sender.send(self.rig)

    def _forecast(self) -> None:
        self._commit()
        if self.rig:
            open_forecast(present(self.parentWidget()), self._desk.preferences, self.rig)

    def _practise(self) -> None:
        self.accept()
        self.practised.emit(present(self._path))

    def _save(self, then: Callable[[], None] = lambda: None, *, elsewhere: bool = False) -> None:
        """An unfinished rig may be saved, to go on with later, but never over a good one unasked."""
        self._commit()
        self.refresh()
        if self.draft.review.rig and self._desk.facts is None:
            self._when_known = partial(self._save, then, elsewhere=elsewhere)
            self.confirm("It is saved as soon as the fluid has been looked up.")
            return
        write = partial(self._write, then=then)
        spoils = self.rig is None and self._kept_was_valid and self.draft.text != self._kept
        if self._path and still_reads(self._path, self._kept) and not (elsewhere or spoils):
            write(self._path)
            return
        name = re.sub(r"[^\w.]+", "-", str(self.draft.document.get("name", "")).lower()).strip("-.")[:60]
        offered = self._path or Path(f"{name or 'my-rig'}.toml")
        title = "Save the rig as" if self.rig else "Save the unfinished rig as"
        ask_file(self, self._run, title, RIG_FILES, write, offered)

    def _write(self, path: Path, then: Callable[[], None]) -> None:
        try:
            save_text(self.draft.text, path)
        except BAD_INPUT as error:
            self.complain(str(error))
            return
        self._path, self._kept, self._kept_was_valid = path, self.draft.text, self.rig is not None
        self.setWindowTitle(f"Rig – {path.name}")
        self.confirm(f"Saved in {path}" + ("" if self.rig else ". It cannot run until it is finished."))
        self.saved.emit(path)
        then()

    @property
    def unsaved(self) -> bool:
        self._commit()
        return self.is_open and self.draft.text != self._kept

    def reject(self) -> None:
        if not self.unsaved:
            super().reject()
        else:
            answers: Answers = {"Save": partial(self._save, self.accept), "Discard them": self.accept}
            ask(self, self._run, "Close", "The changes are not saved.", answers)

    def _end(self) -> None:
        self.live.end()
        self._worker.close()
