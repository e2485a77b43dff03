"""The banner that says whether the rig is steady, or what it is waiting for."""

from __future__ import annotations

import math

from PyQt6.QtWidgets import QCheckBox, QComboBox, QFrame, QSizePolicy

from daq.records import Event
from daq.remote import commands
from daq.steadiness import steady_criteria
from gui.dialogs.asking import ask
from gui.model import digits
from gui.model.quantities import channel_key, result_key
from gui.model.run_view import RunView
from gui.theme import MARKS, Tone
from gui.widgets.basic import ElidedText, Text, button, column, panel, row, set_tone
from reduction.steadiness.detector import INVALID, Waiting


class SteadinessBanner(QFrame):
    """Its height never changes, so nothing moves under the mouse. A long diagnosis gets both of its lines."""

    def __init__(self, run: RunView) -> None:
        super().__init__()
        self._run = run
        self.setProperty("kind", "banner")
        self.state, self.detail = Text(kind="title"), ElidedText(kind="message")
        self.section = QComboBox()
        self.section.activated.connect(lambda index: setattr(run, "section", index + 1))
        self.capture = button(
            "Capture", self.capture_now, kind="primary", hint="The mean over the window (F5)"
        )
        self.automatic = QCheckBox("automatic")
        self.automatic.setToolTip("Capture one point in each steady span")
        self.automatic.clicked.connect(lambda on: run.command(commands.SetAutoCapture(on)))
        self.diagnosis = ElidedText(wrap=True)
        self.diagnosis.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        lines = column(self.detail, self.diagnosis, grow=self.diagnosis)
        lines.setSpacing(0)
        self._lines = panel(lines)
        parts = self.state, self._lines, self.section, self.capture, self.automatic
        layout = row(*parts, margin=(12, 1, 8, 1), grow=self._lines)
        layout.setSpacing(10)
        self.setLayout(layout)
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 10)
        self.capture.setVisible(run.live)
        self.automatic.setVisible(run.live)
        self.refresh()

    def capture_now(self) -> None:
        run = self._run
        if run.scan and not run.scan.verdict.steady:
            question = "The rig is not steady. A point taken now is marked so, and its scatter is larger."
            force = commands.Capture(force=True)
            ask(self, run, "Capture", question, {"Capture anyway": lambda: run.command(force)})
        else:
            run.command(commands.Capture())

    def refresh(self) -> None:
        run = self._run
        if self.section.count() != run.sections:
            self.section.clear()
            self.section.addItems([f"Section {index + 1}" for index in range(run.sections)])
        self.section.setVisible(run.sections > 1)
        state, tone, lines = self._verdict()
        event = None if run.old or _halt(run) else _diagnosis(run)
        if event and event.data.get("lasting") and state == "SETTLING":
            state = "NOT STEADY"
        why = f"{digits.duration(run.t - event.t)} ago: {event.text}" if event else ""
        self.diagnosis.say(why, detail="\n".join([why, *lines]))
        self.diagnosis.setVisible(event is not None)
        self.detail.setVisible(self.diagnosis.fontMetrics().horizontalAdvance(why) < self._lines.width())
        self.state.say(f"{MARKS[tone]} {state}", tone)
        self.detail.say(lines[0], detail="\n".join(lines))
        set_tone(self, tone)
        self.capture.setEnabled(run.scan is not None and not run.old)
        self.automatic.setEnabled(not run.old)
        self.automatic.setChecked(run.status is not None and run.status.auto_capture)

    def _verdict(self) -> tuple[str, Tone, list[str]]:
        run, scan = self._run, self._run.scan
        if scan is None:
            return "WAITING", "muted", ["for the first scan"]
        if run.old:
            return "UNKNOWN", "muted", [run.old]
        if not run.has_time:
            return "NOT JUDGED", "muted", ["The file has no time column, so each row stands alone."]
        if not (scan.verdict.steady or scan.verdict.waiting or run.window):
            return "NOT JUDGED", "muted", ["Give a rig, or --watch and --window, to see the steady spans."]
        before = [span for span in run.spans if span[0] <= run.t]
        halt = _halt(run)
        if scan.verdict.steady:
            text = f"for {digits.duration(run.t - before[-1][0])}" if before else ""
            if halt:
                return "STEADY", "muted", [f"{text} · but the rig is {halt}"]
            if run.status and run.condition:
                text += " · on target" if run.status.control.on_target else " · not on target"
            if run.value("x_eq_in", 1) < 0:
                text += " · subcooled liquid, so there is no quality to judge"
            return "STEADY", "good", [text]
        if halt:
            return "NOT STEADY", "muted", [f"The rig is {halt}, so it is heading for no condition."]
        waits = [_describe(run, waiting) for waiting in scan.verdict.waiting] or ["the window to fill"]
        since = min(before[-1][1], run.t) if before else run.history.first
        parts = [f"waiting for {waits[0]}" + (f" and {len(waits) - 1} more" if len(waits) > 1 else "")]
        if math.isfinite(since):
            parts.append(f"{digits.duration(max(run.t - since, 0))} so far")
        invalid = any(waiting.reason == INVALID for waiting in scan.verdict.waiting)
        liquid = "subcooling" in (
            run.condition or run.course.at(run.t).condition or ()
        )  # has no h, by design
        if run.rig and "h" in run.rig.tabulated() and not liquid and (why := run.result().reasons.get("h")):
            invalid = True
            parts.insert(0, f"h is invalid: {why}")
        if scan.verdict.steady_in and not invalid:
            parts.append(f"about {digits.duration(scan.verdict.steady_in)} to go")
        return "NOT STEADY" if invalid else "SETTLING", "warning", [" · ".join(parts), *waits[1:]]


def _halt(run: RunView) -> str | None:
    """Says whether the rig is stopped or tripped. A replay knows that from the log."""
    if run.status is None:
        return run.course.at(run.t).halt
    return run.state if run.state in ("stopped", "tripped") else None


def _diagnosis(run: RunView) -> Event | None:
    """The engine's last word on why the rig is waiting, unless that wait has ended."""
    steady_at = max((min(end, run.t) for start, end in run.spans if start <= run.t), default=-math.inf)
    for event in reversed(run.events):
        if not event.t <= run.t:
            continue
        if event.kind == "steadiness" and event.data.get("cause") == "off target":
            return None if run.status and run.status.control.on_target else event
        if event.kind == "steadiness":
            # A word on the last window says nothing once another has passed.
            outdated = not event.data.get("lasting") and run.t - event.t > run.window
            return event if event.t > steady_at and not outdated else None
        if event.kind in ("target", "rig", "safety") or (event.kind == "plan" and "row" in event.data):
            break
    return None


def _describe(run: RunView, waiting: Waiting) -> str:
    """Says what is not steady, as in `T_w_out (drifting, 0.14 K, limit 0.05 K)`."""
    name, span, tolerance = waiting.name, waiting.span, waiting.limit
    criterion = steady_criteria(run.rig).get(name) if run.rig and not run.criterion_keys else None
    key = channel_key(name)
    if criterion and criterion.section:
        key = result_key(criterion.key, criterion.section)
    series = run.series.get(run.criterion_keys.get(name, key))
    label = series.label if series else name
    if not tolerance < span < math.inf:  # a figure within its limit would not explain the wait
        return f"{label} ({waiting.reason})"
    if criterion and criterion.relative:
        scale, symbol = 0.01, " %"
    elif series:
        scale, symbol = series.unit.scale, f" {series.unit.difference.symbol}".rstrip()
    else:
        scale, symbol = 1, ""
    moved = "over 100" if criterion and criterion.relative and span > 1 else digits.rough(span / scale)
    return f"{label} ({waiting.reason}, {moved}{symbol}, limit {tolerance / scale:.3g}{symbol})"
