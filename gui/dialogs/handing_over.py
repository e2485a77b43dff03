"""Asks where a report or an export is to go, and writes it: for the run on show, or for chosen sessions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QGridLayout, QListWidget, QListWidgetItem, QProgressBar, QWidget

from daq.files import once_each
from gui.dialogs.asking import Dialog, ask_file
from gui.model import jobs
from gui.model.preferences import Preferences
from gui.model.run_view import RunView
from gui.model.worker import Worker
from gui.theme import MARKS, Tone
from gui.widgets.basic import Text, button, column, present, row, tip
from reduction.analysis.comparison import CORRELATIONS
from reduction.tubes import Tube

SHORT = "Short workbook, in the lab's units (*.xlsx)"
FULL = {"CSV, with every column (*.csv)": "csv", "Workbook, with every column (*.xlsx)": "xlsx"}
FORMS = {**FULL, SHORT: "xlsx", "LaTeX table (*.tex)": "tex"}
_LEFT_OUT, _SLOW = "report/left out", "report/slow"
_MOST_WARNINGS = 3
_SUBJECTS = {"h": "h", "dpdz_friction": "friction"}

_Start = Callable[[Path, jobs.Job[jobs.Written]], object]  # runs the job that writes this file


class CorrelationChoice(QWidget):
    """Ticks for a report's correlations. Each change is remembered, for every rig."""

    def __init__(self, preferences: Preferences, tube: Tube | None, plotted: Sequence[str]) -> None:
        super().__init__()
        self._preferences, self.list = preferences, QListWidget()
        self._slow: set[str] = set()
        self._items: dict[str, QListWidgetItem] = {}
        left_out, slow = preferences.words(_LEFT_OUT), [*preferences.words(_SLOW), *plotted]
        for name in dict.fromkeys(name for family in CORRELATIONS.values() for name in family):
            kinds = {_SUBJECTS[key]: family[name] for key, family in CORRELATIONS.items() if name in family}
            first = next(iter(kinds.values()))
            if tube is not None and not any(each.applies_to(tube) for each in kinds.values()):
                continue
            self._slow |= {name} if first.slow else set()
            item = QListWidgetItem(
                f"{first.title} ({', '.join([*kinds, *['slow'] * first.slow])})", self.list
            )
            item.setToolTip(tip("\n".join(filter(None, (first.source, first.scope, first.warning)))))
            item.setCheckState(_tick(name not in left_out and (name in slow or not first.slow)))
            self._items[name] = item
        self.list.itemChanged.connect(self._remember)
        self.list.setMinimumWidth(270)
        choices = {"All quick": [name for name in self._items if name not in self._slow], "None": []}
        choices |= {"As plotted": list(plotted)} if plotted else {}
        buttons = row(*(button(text, partial(self.choose, names)) for text, names in choices.items()))
        self.setLayout(column(Text("Compare with"), self.list, buttons, margin=(8, 0, 0, 0), grow=self.list))

    @property
    def chosen(self) -> list[str]:
        return [name for name, item in self._items.items() if item.checkState() == Qt.CheckState.Checked]

    def choose(self, names: Sequence[str]) -> None:
        for name, item in self._items.items():
            item.setCheckState(_tick(name in names))

    def _remember(self) -> None:
        """What is left out is kept, so that a later release's correlations are ticked."""
        chosen = set(self.chosen)
        for key, names in ((_LEFT_OUT, self._items.keys() - chosen), (_SLOW, self._slow & chosen)):
            others = [name for name in self._preferences.words(key) if name not in self._items]
            self._preferences.settings.setValue(key, [*others, *sorted(names)])


def _tick(on: bool) -> Qt.CheckState:
    return Qt.CheckState.Checked if on else Qt.CheckState.Unchecked


class Writing(Dialog):
    """Runs one job where there is no run to do it. Closing it stops the job."""

    def __init__(self, parent: QWidget, path: Path, job: jobs.Job[jobs.Written]) -> None:
        super().__init__(parent, None, f"Writing {path.name}")
        self.bar, self.worker = QProgressBar(), Worker()
        self.bar.setRange(0, 0)
        self.message.say("This may take a minute. Closing this window stops it.", "muted")
        self.finished.connect(self.worker.close)
        self.setMinimumWidth(520)
        self.lay_out(column(self.bar))
        self.worker.submit(
            job,
            lambda written: self._end(self._tell, written),
            partial(self._end, self.complain),
            self._advance,
        )

    def _advance(self, share: float) -> None:
        self.bar.setRange(0, 100 if share >= 0 else 0)
        self.bar.setValue(round(100 * share) if share >= 0 else 0)

    def _tell(self, written: jobs.Written) -> None:
        text, tone = _outcome(written)
        if self.is_open:
            self.message.say(f"{MARKS[tone]} {text}", tone)

    def _end(self, say: Callable[[Any], None], outcome: object) -> None:
        self.bar.hide()
        say(outcome)
        self.worker.close()


def ask_for_report(parent: QWidget, preferences: Preferences, paths: Sequence[Path]) -> None:
    if files := [jobs.RecordingFile(str(path)) for path in once_each(paths)]:
        _ask_for_report(
            parent, None, files, CorrelationChoice(preferences, None, ()), partial(Writing, parent)
        )


def ask_to_export_points(parent: QWidget, preferences: Preferences, paths: Sequence[Path]) -> None:
    if files := [jobs.RecordingFile(str(path)) for path in once_each(paths)]:
        _ask_to_export(parent, None, files, True, partial(Writing, parent))


def report_on_run(parent: QWidget, run: RunView, plotted: Sequence[str]) -> None:
    """`plotted` are the correlations in the plots. A slow one among them is ticked from the start."""
    if files := _files_of(run):
        choice = CorrelationChoice(run.preferences, run.rig.arrangement.tube if run.rig else None, plotted)
        _ask_for_report(parent, run, files, choice, partial(_start_in, run))


def export_run(parent: QWidget, run: RunView, points: bool) -> None:
    if files := _files_of(run):
        _ask_to_export(parent, run, files, points, partial(_start_in, run))


def _files_of(run: RunView) -> list[jobs.RecordingFile]:
    if run.file is None:
        run.complain("There is nothing to write yet.")
    return [run.file] if run.file else []


def _start_in(run: RunView, path: Path, job: jobs.Job[jobs.Written]) -> None:
    run.task(f"Writing {path.name}", job, lambda written: run.said.emit(*_outcome(written)))


def _outcome(written: jobs.Written) -> tuple[str, Tone]:
    if not written.warnings:
        return f"Wrote {written.path}", "good"
    more = len(written.warnings) - _MOST_WARNINGS
    shown = [*written.warnings[:_MOST_WARNINGS], *[f"There are {more} more warnings."] * (more > 0)]
    return f"Wrote {written.path}. Note: {' '.join(shown)}", "warning"


def _proposed(files: Sequence[jobs.RecordingFile], ending: str) -> Path:
    first = Path(files[0].path)
    return first.with_name(first.stem + f"-and-{len(files) - 1}-more" * (len(files) > 1) + ending)


def _ask_for_report(
    parent: QWidget,
    run: RunView | None,
    files: list[jobs.RecordingFile],
    choice: CorrelationChoice,
    start: _Start,
) -> None:
    def write(path: Path) -> None:
        start(path, jobs.Report(files, str(path), choice.chosen))

    dialog = ask_file(parent, run, "Report", "Web page (*.html)", write, _proposed(files, "-report.html"))
    if isinstance(grid := present(dialog.layout()), QGridLayout):
        grid.addWidget(choice, 0, grid.columnCount(), grid.rowCount(), 1)
        choice.show()
    dialog.resize(1040, 520)


def _ask_to_export(
    parent: QWidget, run: RunView | None, files: list[jobs.RecordingFile], points: bool, start: _Start
) -> None:
    def write(path: Path) -> None:
        start(path, jobs.Export(files, str(path), points, short=dialog.selectedNameFilter() == SHORT))

    proposed = _proposed(files, "-points.csv" if points else "-scans.csv")
    dialog: QFileDialog = ask_file(
        parent, run, "Export", ";;".join(FORMS if points else FULL), write, proposed
    )
    dialog.filterSelected.connect(lambda form: dialog.setDefaultSuffix(FORMS[form]))
