"""Calibrates one sensor, or many at once: from the plateaus of the run, or from typed points."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSpinBox, QTabWidget, QWidget

from daq.drafting.boxes import as_number
from daq.errors import BAD_INPUT, InputError
from daq.plateaus.fitting import Choices, usual_curve
from daq.plateaus.judging import Criteria, Plateau, usual_criteria
from daq.plateaus.probes import is_thermometer
from daq.plateaus.typed import TypedReference
from daq.remote import commands
from daq.rig import Channel
from gui.dialogs import calibration_tables as tables
from gui.dialogs.asking import TABLES, Dialog, ask_file
from gui.dialogs.calibration_views import KeptView, PracticeBath, draw_residuals, fit_text, sensor_text
from gui.dialogs.grid import Grid
from gui.dialogs.rig_change import KeepFitButtons
from gui.model.calibrating import (
    Calibrating,
    Outcome,
    Request,
    TypedRows,
    is_skipped,
    kinds_of_channel,
    setup_for,
)
from gui.model.live import LiveRun
from gui.model.quantities import Series, channel_key, rig_series
from gui.model.run_view import RunView
from gui.plots.canvas import Canvas
from gui.widgets.basic import Text, button, column, panel, resize_on_screen, row, timer, tip
from instruments.sensors import CURVES

_BOXES = {  # the label, the width and the tooltip
    "name": ("named", 150, "What the reference is, for the record."),
    "accuracy": ("accurate to", 90, "The reference's own uncertainty at 95 %, such as 0.02 K or 0.1 %."),
    "window": ("Steady for", 70, "How long a plateau is."),
    "tolerance": ("within", 70, "How far the reference and each probe may move in that time, beyond noise."),
    "far": (
        "Leave out beyond",
        70,
        "A probe this far from the reference, beyond its accuracy, is not fitted.",
    ),
    "uniformity": ("Uniform to", 70, "How much the bath differs from place to place. No fit can see that."),
}


class Calibrate(Dialog):
    """It holds nothing of its own: the choices are in a `Setup`, and the plateaus are in the run's file."""

    def __init__(self, parent: QWidget, run: RunView) -> None:
        super().__init__(parent, run, "Calibrate sensors")
        assert run.rig
        self._run, self._kinds = run, kinds_of_channel(run.rig, run.live)
        self.change = KeepFitButtons(self, run)
        if not self._kinds:
            self.lay_out(column(Text("Every channel of this rig is entered by hand, so none has a curve.")))
            return
        self._outcome: Outcome | None = None
        self._drawn: object = None
        self._work = Calibrating(run, self._show, self._fail)
        self._all_series = cache(partial(rig_series, run.rig))
        self.finished.connect(self._work.close)
        self.destroyed.connect(self._work.close)
        self.kind, self.reference, self.curve, self.degree = QComboBox(), QComboBox(), QComboBox(), QSpinBox()
        self.boxes = {key: QLineEdit() for key in _BOXES}
        self.probes, self.plateaus = tables.TickTable(run.preferences), tables.TickTable(run.preferences)
        self.grid, self.kept, self.canvas = Grid(), KeptView(run.preferences), Canvas(run.preferences)
        self.state, self.outcome, self.value = Text(kind="chip", wrap=True), Text(wrap=True), QLineEdit()
        self.take = button("Take", partial(self.attempt, self._take), kind="primary")
        self.as_accuracy = QCheckBox("Make the uncertainty each probe's accuracy")
        self.bath, self.tabs = PracticeBath(self, run), QTabWidget()
        self._labels = {key: Text(label) for key, (label, _, _) in _BOXES.items()}
        self._chosen, self._asking = Text(kind="heading"), Text()
        self._arrange()
        self._connect()
        self._choose_kind()
        timer(self, 500, self.refresh)

    def _arrange(self) -> None:
        def boxes(*keys: str) -> list[QWidget]:
            return [part for key in keys for part in (self._labels[key], self.boxes[key])]

        for key, (_, width, hint) in _BOXES.items():
            self.boxes[key].setFixedWidth(width)
            self.boxes[key].setMaxLength(80)
            self.boxes[key].setToolTip(tip(hint))
        self.kind.addItems(self._kinds)
        self.curve.addItems(CURVES)
        self.degree.setRange(1, 8)
        self.degree.setPrefix("degree ")
        self.value.setFixedWidth(90)
        self.reference.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.canvas.setMinimumHeight(130)
        load = button("Open a table…", lambda: ask_file(self, self._run, "Points", TABLES, self._open))
        advice = Text(
            "Rows that are typed or pasted here take the place of this probe's plateaus.", tone="muted"
        )
        self.tabs.addTab(self.plateaus, "Plateaus")
        self.tabs.addTab(panel(column(self.grid, row(advice, None, load), margin=4)), "Typed points")
        self.tabs.addTab(self.kept, "Kept with the rig")
        what = row(self.kind, Text("against"), self.reference, *boxes("name", "accuracy"), None)
        how = row(*boxes("window", "tolerance", "far", "uniformity"), None)
        for place in (4, 7):
            how.insertSpacing(place, 12)
        now = row(self.state, self._asking, self.value, self.take, grow=self.state)
        curve = row(self._chosen, self.curve, self.degree, None)
        probe = column(curve, self.tabs, self.canvas, self.outcome)
        probe.setStretch(1, 5)
        probe.setStretch(2, 4)
        sides = row(column(self.probes, how), probe)
        sides.setStretch(0, 1)
        sides.setStretch(1, 1)
        resize_on_screen(self, 1300, 720)
        self.lay_out(column(what, self.bath, now, sides, grow=sides), self.as_accuracy, *self.change.buttons)

    def _connect(self) -> None:
        self.kind.currentIndexChanged.connect(self._choose_kind)
        self.reference.currentIndexChanged.connect(self._choose_reference)
        self.curve.currentIndexChanged.connect(self._choose_curve)
        self.degree.valueChanged.connect(self._choose_curve)
        self.as_accuracy.toggled.connect(self._take_boxes)
        self._typing = timer(self, 600, self._ask, once=True)
        for key, box in self.boxes.items():
            box.textEdited.connect(self._take_boxes)
            box.editingFinished.connect(partial(self._add_unit, key))
        self.value.returnPressed.connect(partial(self.attempt, self._take))
        self.probes.currentCellChanged.connect(self._choose_probe)
        self.probes.ticked.connect(self._tick_probe)
        self.plateaus.ticked.connect(self._tick_plateau)
        self.plateaus.typed.connect(lambda number, text: self.attempt(partial(self._retype, number, text)))
        self.grid.cellChanged.connect(self._take_rows)
        self._run.described.connect(self._poll)  # a replay may still be reading its file

    @property
    def _names(self) -> list[str]:
        return self._kinds[self.kind.currentText()]

    @property
    def _channel(self) -> Channel:
        """The probe whose row is chosen."""
        return self.change.rig.channels[
            self._names[min(max(self.probes.currentRow(), 0), len(self._names) - 1)]
        ]

    @property
    def _series(self) -> Series:
        return self._all_series(self._run.preferences.system)[channel_key(self._names[0])]

    # What the operator does. Each changes the setup, and asks for its outcome.

    def _choose_kind(self) -> None:
        setup = self._setup = setup_for(self._run, self._names)
        self._outcome = None
        with QSignalBlocker(self.reference), QSignalBlocker(self.as_accuracy):
            self.reference.clear()
            self.reference.addItem("a value that I type", None)
            for name in self._names if self._names[1:] else ():
                self.reference.addItem(f"the channel {name}", name)
            self.reference.setCurrentIndex(max(self.reference.findData(setup.reference), 0))
            self.as_accuracy.setChecked(setup.as_accuracy)
        usual = usual_criteria(self.change.rig, self._channel)
        hints = dict(zip(("window", "tolerance", "far"), usual, strict=True))
        for key, box in self.boxes.items():
            box.setText(setup.texts.get(key, ""))
            box.setPlaceholderText(hints.get(key, ""))
        self._ask()
        self.probes.setCurrentCell(self._names.index(setup.probes[0]) if setup.probes else 0, 0)
        self._choose_probe()

    def _choose_reference(self) -> None:
        setup = self._setup
        setup.reference = self.reference.currentData()
        setup.probes = [name for name in setup.probes if name != setup.reference]
        self._ask()

    def _choose_probe(self) -> None:
        channel = self._channel
        typed = self._setup.rows.setdefault(channel.name, TypedRows(channel.raw_unit, channel.unit))
        tables.show_rows(self.grid, channel, typed)
        self._fill()

    def _choose_curve(self) -> None:
        self._setup.curves[self._channel.name] = self.curve.currentText(), self.degree.value()
        self._ask()

    def _tick_probe(self, number: int, on: bool) -> None:
        setup, name = self._setup, self._names[number]
        chosen = ({*setup.probes, name} if on else set(setup.probes) - {name}) - {setup.reference}
        setup.probes = [each for each in self._names if each in chosen]
        self._ask()

    def _tick_plateau(self, number: int, on: bool) -> None:
        plateau, setup = self._plateau(number), self._setup
        setup.skipped = {end for end in setup.skipped if not is_skipped(plateau, end)}
        setup.skipped |= set() if on else {plateau.window.end}
        self._ask()

    def _add_unit(self, key: str) -> None:
        """Writes the unit on the screen after a plain number."""
        if key != "name" and as_number(text := self.boxes[key].text().strip()) is not None:
            self.boxes[key].setText(
                f"{text} {'s' if key == 'window' else self._series.unit.difference.symbol}"
            )
            self._take_boxes()

    def _take_boxes(self) -> None:
        self._setup.texts = {key: box.text() for key, box in self.boxes.items()}
        self._setup.as_accuracy = self.as_accuracy.isChecked()
        self._ask_soon()

    def _take_rows(self) -> None:
        cells = self.grid.rows()
        rows = [cells.get(number, []) for number in range(1, max(cells, default=0) + 1)]
        self._keep_rows(self._setup.rows[self._channel.name], rows)

    def _keep_rows(self, typed: TypedRows, rows: list[list[str]]) -> None:
        setup, name = self._setup, self._channel.name
        typed.rows, setup.rows[name] = rows, typed
        if rows and name not in (*setup.probes, setup.reference):
            setup.probes = [each for each in self._names if each in (*setup.probes, name)]
        self._ask_soon()

    def _open(self, path: Path) -> None:
        try:
            typed, remarks = tables.rows_from_file(path, self._channel)
        except BAD_INPUT as error:
            self.complain(str(error))
            return
        self._keep_rows(typed, typed.rows)
        self._choose_probe()
        self._ask()
        if remarks:
            self.message.say("\n".join(f"▲ {each}" for each in remarks), "warning")

    def _take(self) -> None:
        now = self._outcome.now if self._outcome else None
        if now is None or now.waiting:
            raise InputError(f"Wait until it is steady{f': {now.waiting}' if now else ''}.")
        self._note(now, self._parse(self.value.text()))
        self.value.clear()

    def _retype(self, number: int, text: str) -> None:
        self._note(self._plateau(number), self._parse(text) if text else None)

    def _parse(self, text: str) -> float:
        try:
            return self._series.parse(text)
        except InputError as error:
            raise InputError(str(error).replace(self._series.label, "The reference", 1)) from None

    def _plateau(self, number: int) -> Plateau:
        assert self._outcome
        return self._outcome.plateaus[number]

    def _note(self, plateau: Plateau, value: float | None) -> None:
        """Has the session record a reference. It counts only once that is done."""
        setup, start, end = self._setup, plateau.window.start, plateau.window.end
        typed = TypedReference(start, end, value, tuple(setup.probes))
        if not setup.probes:
            raise InputError("Tick a probe first.")

        def noted(_: None) -> None:
            setup.typed.append(typed)
            if self.is_open:
                self._ask()

        self._run.command(commands.NoteReference(start, end, value, setup.probes), noted, self.complain)

    # Asking, and showing the answer.

    def _ask_soon(self) -> None:
        """Withdraws the offer at once, and waits for the typing to end."""
        self._work.ask(None)
        self.change.offer(None)
        self._typing.start()

    def _ask(self) -> None:
        self._typing.stop()
        self.change.offer(None)
        request = None
        try:
            request = self._request()
        except BAD_INPUT as error:
            self._fail(str(error))
        else:
            self.confirm("")
        if request and self._outcome is None:
            self.state.say("Reading the recording…", "muted")
        self._work.ask(request)
        self._fill()

    def _fail(self, message: str) -> None:
        self._outcome = None
        self.change.offer(None)
        self.complain(message)
        self.state.say("Nothing is judged until the fault below is put right.", "muted")

    def _request(self) -> Request:
        setup, rig = self._setup, self.change.rig
        name, accuracy, window, tolerance, far, uniformity = (setup.texts.get(key, "") for key in _BOXES)
        criteria = Criteria.read(rig, setup.probes, setup.reference, window, tolerance, far)
        typed = {n: it for n, it in setup.rows.items() if n in setup.probes and any(map(any, it.rows))}
        points = {n: tables.points_of(rig.channels[n], it) for n, it in typed.items()}
        choices = Choices(name, accuracy, uniformity, (), dict(setup.curves), points, setup.as_accuracy)
        return Request(rig, criteria, choices, frozenset(setup.skipped), tuple(setup.typed))

    def _poll(self) -> None:
        self._work.poll()

    def refresh(self) -> None:
        rig, outcome = self._run.rig, self._outcome
        applied = outcome and rig and rig.text == self.change.rig.text != outcome.request.rig.text
        if outcome and applied and outcome.request is self._work.request:  # show the probes as they now read
            self._work.ask(replace(outcome.request, rig=self.change.rig))
        elif self._run.live:
            self._work.poll()
        self._fill()

    def _show(self, outcome: Outcome) -> None:
        before, self._outcome = self._outcome, outcome
        if before is None or before.fits is not outcome.fits:
            self.change.offer(outcome.rig)
            if outcome.refusal:
                self.complain(outcome.refusal)
            elif outcome.warnings and not self.message.text():
                self.message.say(f"▲ {outcome.warnings[0]}", "warning", "\n".join(outcome.warnings))
        self._show_state(outcome)
        self._fill()

    def _show_state(self, outcome: Outcome) -> None:
        now, reference, count = outcome.now, self._setup.reference, len(outcome.plateaus)
        if outcome.trouble:
            self.state.say(f"▲ No plateau can be taken: {outcome.trouble}", "warning")
        elif not self._run.live:
            untyped = any(math.isnan(plateau.reference) for plateau in outcome.plateaus)
            how = " Type each one's reference in its row." * untyped
            self.state.say(f"Plateaus in this recording: {count}.{how}", "plain" if count else "warning")
        elif now is None:
            self.state.say(
                f"Collecting the first {outcome.request.criteria.window:g} s of readings…", "muted"
            )
        elif now.waiting:
            self.state.say(f"Waiting: {now.waiting}", "warning")
        else:
            taken = bool(outcome.plateaus) and outcome.plateaus[-1].covers(now)
            then = f"Plateau {count} is taken; go to the next level."
            then = then if taken else "Keep it so." if reference else "Type what the reference reads."
            self.state.say(f"● Steady. {then}", "good")

    def _fill(self) -> None:
        run, setup, outcome, series, channel = (
            self._run,
            self._setup,
            self._outcome,
            self._series,
            self._channel,
        )
        tables.fill_probes(self.probes, self.change.rig, self._names, series, setup, outcome, run.live)
        tables.fill_plateaus(self.plateaus, channel, series, setup, outcome, run.when)
        self.kept.show_channel(channel)
        simulated = isinstance(run, LiveRun) and bool(run.hello and run.hello.simulator)
        self.bath.setVisible(simulated and is_thermometer(channel))
        self.bath.refresh(series)
        self._asking.setText(f"The reference reads [{series.unit.symbol}]")
        for part in (self._asking, self.value, self.take):
            part.setVisible(run.live and setup.reference is None)
        for part in (self._labels["name"], self.boxes["name"]):
            part.setVisible(setup.reference is None)
        self.boxes["accuracy"].setPlaceholderText("as in the rig" if setup.reference else "")
        self.take.setEnabled(bool(outcome and outcome.now and not outcome.now.waiting))
        self._show_probe(channel)

    def _show_probe(self, channel: Channel) -> None:
        fits = self._outcome.fits if self._outcome else {}
        probe, series = fits.get(channel.name), self._series
        curve = self._setup.curves.get(channel.name) or (probe.curve if probe else usual_curve(channel, 0))
        self.degree.setVisible(curve[0] == "polynomial")
        if (
            drawn := (id(fits) if fits else 0, channel.name, series, self._run.preferences.theme)
        ) == self._drawn:
            return
        self._drawn, self._drawn_fits = drawn, fits  # which keeps their id from being used again
        self._chosen.setText(channel.name)
        with QSignalBlocker(self.curve), QSignalBlocker(self.degree):
            self.curve.setCurrentText(curve[0])
            self.degree.setValue(curve[1])
        draw_residuals(self.canvas, self._run.preferences, series, fits, channel.name)
        if probe and not probe.waiting:
            self.outcome.say(
                fit_text(series, probe), detail=sensor_text(probe.fit.sensor) if probe.fit else ""
            )
        else:
            advice = (
                "Hold the ticked probes and the reference at five levels or more, across the range of use."
            )
            self.outcome.say(advice, "muted")
