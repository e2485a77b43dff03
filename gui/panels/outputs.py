"""Each output, set by hand or left to its loop, and the channels that are entered by hand."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QWidget

from daq.control.output_modes import can_follow
from daq.errors import InputError
from daq.remote import commands
from daq.rig import Output
from gui.model.quantities import channel_key, output_key
from gui.model.run_view import RunView
from gui.panels.field import Field
from gui.widgets.basic import Text, button, column, row, tip


class Outputs(QWidget):
    def __init__(self, run: RunView) -> None:
        super().__init__()
        assert run.rig
        self._run, self._outputs = run, run.rig.outputs
        self.fields: dict[str, Field] = {}
        self.automatic: dict[str, QCheckBox] = {}
        self.switches: dict[str, tuple[QPushButton, QPushButton]] = {}  # off, and on
        self._readbacks: dict[str, Text] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(0, 1)
        for name, output in self._outputs.items():
            if output.switch:
                self._add_switch(output)
                continue
            self._add(name, output_key(name), commands.SetOutput)
            if can_follow(output, run.rig):
                box = self.automatic[name] = QCheckBox("auto")
                box.setToolTip("Let its loop hold the condition")
                box.clicked.connect(partial(self._set_mode, name))
                self._grid.addWidget(box, self._grid.rowCount() - 1, 3)
                self._rows[name].append(box)
        for name, channel in run.rig.channels.items():
            if channel.source.enterable:
                self._add(name, channel_key(name), commands.SetChannel)
        self.setLayout(column(self._grid))

    def _add(self, name: str, key: str, command: Callable[[str, float], commands.Command[None]]) -> None:
        series = self._run.series[key]
        field = self.fields[name] = Field(series)

        def send() -> None:
            try:
                self._run.command(command(name, field.value()), lambda _: field.settle())
            except InputError as error:
                self._run.complain(str(error))

        field.returnPressed.connect(send)
        apply, place = button("Set", send), self._add_heading(name, series.description)
        for index, part in enumerate((field, field.unit, apply)):
            self._grid.addWidget(part, place, index)
        self._rows[name] = [field, apply]

    def _add_switch(self, output: Output) -> None:
        name, place = output.name, self._add_heading(output.name, output.description)
        self._rows[name] = []
        if output.follows:
            why = f"On whenever {self._outputs[output.feeds or name].title} is asked for heat."
            self._grid.addWidget(Text(why, tone="muted", wrap=True), place, 0, 1, 4)
        else:
            off, on = self.switches[name] = (
                button("Off", lambda: self._run.command(commands.SetOutput(name, 0.0))),
                button("On", lambda: self._run.command(commands.SetOutput(name, 1.0))),
            )
            off.setCheckable(True)
            on.setCheckable(True)
            self._grid.addLayout(row(off, on), place, 0, 1, 4)
            self._rows[name] = [off, on]

    def _add_heading(self, name: str, description: str) -> int:
        """Returns the row of the grid that lies below it."""
        label, self._readbacks[name] = Text(kind="heading", wrap=True), Text()
        label.say(description or name, detail=f"{name}: {description}")
        # Of a fixed width, so that a longer reading cannot wrap the label and move the boxes.
        self._readbacks[name].setFixedWidth(self.fontMetrics().horizontalAdvance("type its reading") + 4)
        self._readbacks[name].setAlignment(Qt.AlignmentFlag.AlignRight)
        heading = row(label, self._readbacks[name], margin=(0, 4, 0, 0), grow=label)
        self._grid.addLayout(heading, place := self._grid.rowCount(), 0, 1, 4)
        return place + 1

    def _set_mode(self, name: str, automatic: bool) -> None:
        self._run.command(commands.SetMode(name, automatic))

    def refresh(self) -> None:
        run = self._run
        status = None if run.safe else run.status  # or the heat that was last asked for would still show
        setpoints, readbacks = (status.setpoints, status.readbacks) if status else ({}, {})
        modes = status.control.modes if status else {}
        for name in self._rows:
            output, readback = self._outputs.get(name), readbacks.get(name, math.nan)
            if field := self.fields.get(name):
                field.show_as(series := run.series[field.series.key])
                field.offer(setpoints.get(name, math.nan) if output else run.reading(name))
            if output is None:
                state = "type its reading"
            elif field is None:
                state = output.describe(readback) if math.isfinite(readback) else "unknown"
            else:
                field.setToolTip(tip(f"{series.text(output.minimum)} to {series.text(output.maximum)}"))
                state = series.text(readback) if output.instrument else "by hand"
            seen = output and output.instrument
            detail = "As the instrument reads it back" if seen else "Dewline cannot see it"
            state = "unknown" if run.old else state
            lit = state == "on"
            self._readbacks[name].say("● " * lit + state, "accent" if lit else "muted", detail)
            for value, key in enumerate(self.switches.get(name, ())):
                key.setChecked(setpoints.get(name) == value)
            if name in self.automatic:
                self.automatic[name].setChecked(modes.get(name) == "automatic")
            states = ("armed",) if seen else ("armed", "stopped", "tripped")
            for part in self._rows[name]:
                part.setEnabled(bool(status) and not run.trouble and (output is None or run.state in states))
