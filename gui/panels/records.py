"""The tables under the plots: points, channels, events, alarms and instruments."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QLineEdit, QWidget

from daq.records import Point
from daq.remote import commands
from daq.remote.run_state import value_of
from daq.session.access import is_session
from daq.units import written
from gui.dialogs.adjust import offset_text
from gui.dialogs.asking import ask_text
from gui.model import digits
from gui.model.events import look_of
from gui.model.quantities import PLOTTED, Series, channel_key, result_series
from gui.model.run_view import RunView
from gui.panels.header import alarm_text
from gui.theme import MARKS, Tone
from gui.widgets.basic import button, column, panel, row
from gui.widgets.table import Cell, TextTable
from reduction.results import FLAGS, QUANTITIES, Result

POINT_COLUMNS = ("G", "x", "q", "T_sat", "h", "dp", "dpdz_friction")
WITH_UNCERTAINTY = ("x", "h", "dpdz_friction", "h_bulk", "UA", "closure")


GoTo = Callable[[float], None]  # moves a replay to a time


class Points(QWidget):
    def __init__(self, run: RunView, go_to: GoTo | None = None) -> None:
        super().__init__()
        self._run = run
        self._shown: object = None
        self._numbers: list[int] = []
        self.table = TextTable(run.preferences, "No point has been captured yet.")
        annotate = partial(self._amend, "Annotate", "A note", commands.Annotate)
        self.annotate = button("Annotate…", annotate, kind="corner", hint="The chosen rows")
        reject = partial(self._amend, "Reject", "The reason", commands.Reject)
        hint = "It stays in the file, and out of plots and reports."
        self.reject = button("Reject…", reject, kind="corner", hint=hint)
        self.tools = panel(row(self.annotate, self.reject))  # the window puts them beside the tabs
        self.setLayout(row(self.table, margin=2))
        if go_to:
            self.table.activated.connect(lambda index: go_to(run.points[self._numbers[index.row()]].t))

    def refresh(self) -> None:
        run = self._run
        for action in (self.annotate, self.reject):
            action.setEnabled(bool(self.table.chosen()) and run.amendable)
        if self._shown == (shown := (run.revision, run.preferences.system, run.on_clock)):
            return
        self._shown = shown
        names = run.rig.tabulated(POINT_COLUMNS) if run.rig else POINT_COLUMNS
        series = {name: result_series(name, run.preferences.system) for name in names}
        headers: list[Cell | str] = [Cell("#", numeric=True), Cell("Time", numeric=True)]
        headers += [Cell("Section", numeric=True)] if run.sections > 1 else []
        for name, each in series.items():
            heading = each.heading.replace(" ", "\n")  # folded, or Note has no room
            hint = f"{each.description}\n{QUANTITIES[name].equation}"
            headers.append(Cell(heading, hint=hint, numeric=True))
            if name in WITH_UNCERTAINTY:
                headers.append(Cell("±", hint="The 95 % uncertainty", numeric=True))
        if run.has_time:
            headers.append(Cell("Window", hint="The time that the point is the mean of", numeric=True))
        if rippling := any(point.ripples for point in run.points.values()):
            hint = "The largest of a temperature, if there is one. Point to it for every channel's."
            headers.append(Cell("Ripple", hint=hint, numeric=True))
        if run.original_points:
            headers.append(Cell("h moved [%]", hint="From its value as captured", numeric=True))
        pairs = [(point, result) for _, point in sorted(run.points.items()) for result in point.results]
        grown = len(pairs) > len(self._numbers)
        self._numbers = [point.number for point, _ in pairs]
        self.table.fill([*headers, "State", "Note"], [self._row(*pair, series, rippling) for pair in pairs])
        if grown and not self.table.chosen():
            self.table.scrollToBottom()

    def _row(self, point: Point, result: Result, series: dict[str, Series], rippling: bool) -> list[Cell]:
        tone: Tone = "plain" if point.rejected is None else "muted"
        first = [str(point.number), self._run.when(point.t) if self._run.has_time else ""]
        first += [str(result.section)] if self._run.sections > 1 else []
        cells = [Cell(text, tone, numeric=True) for text in first]
        for name, each in series.items():
            value, uncertainty = value_of(result, name), value_of(result, f"U_{name}")
            reason = result.reasons.get(name, "")
            cells.append(Cell(each.digits(value, uncertainty), tone, reason, numeric=True))
            if name in WITH_UNCERTAINTY:
                cells.append(Cell(each.uncertainty(value, uncertainty).lstrip("±"), "muted", numeric=True))
        if self._run.has_time:
            cells.append(Cell(f"{point.window(self._run.history.interval):.0f} s", tone, numeric=True))
        if rippling:
            cells.append(_ripple_cell(self._run, point, tone))
        if self._run.original_points:
            earlier = self._run.original_points.get(point.number, point).results
            was = next((value_of(each, "h") for each in earlier if each.section == result.section), math.nan)
            moved = 100 * (value_of(result, "h") / was - 1)
            cells.append(Cell(digits.number(moved, 2, signed=True), numeric=True))
        checks = "\n".join(FLAGS.get(flag, flag) for flag in result.flags)
        doubted = [
            f"Under the {each.title}, which was in doubt." for each in point.adjustments if each.confirmed
        ]
        checks = "\n".join(filter(None, (checks, *doubted)))
        if point.rejected is not None:
            state = Cell("✖ rejected", "alarm", point.rejected)
        elif not point.steady or checks:
            state = Cell("▲ check" if point.steady else "▲ not steady", "warning", checks)
        else:
            state = Cell(point.source, "muted")
        notes = (point.rejected, point.reduced_again, point.note)
        return [*cells, state, Cell(" · ".join(filter(None, notes)), tone)]

    def _amend(self, title: str, what: str, command: Callable[[int, str], commands.Command[None]]) -> None:
        numbers = sorted({self._numbers[index] for index in self.table.chosen()})

        def amend(text: str) -> None:
            for point in numbers:
                self._run.command(command(point, text))

        note = self._run.points[numbers[0]].note if title == "Annotate" and numbers else ""
        ask_text(self, self._run, title, f"{what} for point {', '.join(map(str, numbers))}:", amend, note)


def _ripple_cell(run: RunView, point: Point, tone: Tone) -> Cell:
    """Shows one ripple's size, and all in its hint. Temperatures come first, and in each unit the largest."""
    found = [(each, r) for name, r in point.ripples.items() if (each := run.series.get(channel_key(name)))]
    found.sort(key=lambda pair: (pair[0].si_unit != "K", pair[0].si_unit, -pair[1].size))
    sizes, lines = [], []
    for each, ripple in found:
        sizes.append(f"±{digits.rough(ripple.size / each.unit.scale)} {each.unit.difference.symbol}".strip())
        lines.append(f"{each.label} {sizes[-1]}, period {ripple.period:.0f} s")
    return Cell(sizes[0] if sizes else "", tone, "\n".join(lines), numeric=True)


class Channels(QWidget):
    def __init__(self, run: RunView, plot: Callable[[str], None]) -> None:
        super().__init__()
        self._run = run
        self._keys: list[str] = []
        # A logger file's columns are not what the rig's instruments said, and have units of their own.
        self._has_raw = run.live or (run.path is not None and is_session(run.path))
        self.table = TextTable(run.preferences)
        self.table.doubleClicked.connect(lambda index: plot(self._keys[index.row()]))
        self.setLayout(row(self.table, margin=2))

    def refresh(self) -> None:
        run = self._run
        rows = {key: self._row(series) for key, series in run.series.items() if key.startswith("channel:")}
        for key, series in run.series.items():
            if key.startswith("result:") and key.split(":")[1] in run.result().values:
                rows[key] = self._row(series)
        self._keys = list(rows)
        name = Cell("Name", hint="Double-click a row to add it to the trend, or to take it away.")
        headers: list[Cell | str] = [name, Cell("Value", numeric=True), "Unit", "Description", "State"]
        hint = "What the instrument said, before the sensor's curve and any offset"
        headers[3:3] = [Cell("Raw", hint=hint, numeric=True), "Raw unit"] if self._has_raw else []
        for key, cells in rows.items():
            cells[3:3] = self._raw(key) if self._has_raw else []
        if run.scan and run.scan.adjustments:
            headers.insert(3, Cell("Offset", hint="From a zero or a match. The value includes it."))
            for key, cells in rows.items():
                cells.insert(3, self._offset(key))
        self.table.fill(headers, list(rows.values()))

    def _raw(self, key: str) -> list[Cell]:
        run, (kind, _, name) = self._run, key.partition(":")
        channel = run.rig.channels.get(name) if run.rig and kind == "channel" else None
        if channel is None or channel.source.computed or run.scan is None:
            return [Cell(""), Cell("")]
        if channel.source.enterable:
            return [Cell("by hand", "muted", numeric=True), Cell("")]
        raw = run.scan.raw.readings.get(name, math.nan)
        # Seven places are 0.1 µV, for a thermocouple that is read in volts.
        text = digits.number(raw, min(digits.decimals(raw, figures=6), 7) if math.isfinite(raw) else 0)
        return [Cell(text, "muted" if run.old else "plain", numeric=True), Cell(written(channel.raw_unit))]

    def _offset(self, key: str) -> Cell:
        for each in self._run.scan.adjustments if self._run.scan else ():
            for name, size in each.offsets.items():
                if channel_key(name) == key:
                    text = f"{offset_text(self._run, name, size)}, {each.kind} at {self._run.when(each.t)}"
                    return Cell(f"▲ {text}, confirmed", "warning") if each.confirmed else Cell(text)
        return Cell("")

    def _row(self, series: Series) -> list[Cell | str]:
        run, scan = self._run, self._run.scan
        kind, _, name = series.key.partition(":")
        equation, judged_as = "", name
        if kind == "result":
            name, _, section = name.partition(":")
            result, equation = run.result(int(section)), PLOTTED[name].equation
            value, reason = value_of(result, name), result.reasons.get(name)
            judged_as = f"{name}[{section}]" if run.sections > 1 else name
        else:
            value, reason = run.reading(name), scan.reasons.get(name) if scan else None
        waits = scan.verdict.waiting if scan else ()
        waiting = next((each for each in waits if each.name == judged_as), None)
        if run.old:
            state = Cell(f"✖ old: {run.old}", "alarm")
        elif math.isnan(value):
            state = Cell(f"✖ {reason or 'no reading'}", "alarm")
        else:
            state = Cell(f"▲ {waiting.reason}", "warning") if waiting else Cell("")
            if kind == "channel" and scan and name in scan.raw.held:
                hint = "It was not read afresh in this scan, and repeats the reading before."
                state = Cell(f"{state.text} ○ held".strip(), state.tone if waiting else "muted", hint)
        shown = Cell(series.digits(value), "muted" if run.old else "plain", equation, numeric=True)
        return [series.label, shown, series.unit.symbol, Cell(series.description, "muted", equation), state]


class Events(QWidget):
    def __init__(self, run: RunView, go_to: GoTo | None = None) -> None:
        super().__init__()
        self._run = run
        self._shown: object = None
        self._times: list[float] = []
        self.table = TextTable(run.preferences, "Nothing has happened yet.")
        self.note = QLineEdit()
        self.note.setMaxLength(2000)
        self.note.setPlaceholderText("Type a note for the session and press Enter")
        self.note.returnPressed.connect(self._add_note)
        self.setLayout(column(self.note, self.table, margin=2))
        self.note.setVisible(run.live)
        if go_to:
            self.table.activated.connect(lambda index: go_to(self._times[index.row()]))

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self._run.command(commands.AddNote(text), lambda _: self.note.clear())

    def refresh(self) -> None:
        if self._shown != (shown := (self._run.revision, self._run.on_clock)):
            self._shown, self._times = shown, [event.t for event in reversed(self._run.events)]
            rows: list[list[Cell | str]] = []
            for event in reversed(self._run.events):
                kind, text, tone = look_of(event, "plain")
                what = Cell(text, "muted" if tone == "muted" else "plain", event.text)
                when = Cell(self._run.when(event.t), numeric=True)
                rows.append([when, Cell(f"{MARKS[tone]} {kind}".strip(), tone), what])
            self.table.fill([Cell("Time", numeric=True), "Kind", "What happened, the latest first"], rows)


class AlarmTable(TextTable):
    """The engine's alarms, and the checks that the latest scan fails."""

    def __init__(self, run: RunView) -> None:
        super().__init__(run.preferences, "No alarm stands, and no check is raised.")
        self._run = run

    def lines(self) -> list[list[Cell | str]]:
        run = self._run
        rows: list[list[Cell | str]] = []
        if run.trouble and not run.safe:
            rows.append([Cell("✖ engine", "alarm"), run.trouble[0]])
        for alarm in run.status.alarms if run.status else ():
            tone: Tone = "warning" if alarm.level == "warning" else "alarm"
            level = alarm.level + (", acknowledged" if alarm.acknowledged else "")
            rows.append([Cell(f"{MARKS[tone]} {level}", tone), alarm_text(alarm)])
        for section in range(1, run.sections + 1):
            where = Cell(f"▲ check, section {section}" if run.sections > 1 else "▲ check", "warning")
            rows += [[where, FLAGS.get(flag, flag)] for flag in run.result(section).flags]
        return rows + [[Cell("▲ file", "warning"), warning] for warning in run.warnings]

    def refresh(self) -> None:
        self.fill(["Level", "What is wrong"], self.lines())


class Instruments(TextTable):
    def __init__(self, run: RunView) -> None:
        super().__init__(run.preferences, "The engine has not reported on any instrument.")
        self._run = run

    def refresh(self) -> None:
        rows: list[list[Cell | str]] = []
        links = self._run.status.links if self._run.status else {}
        for name, link in links.items():
            state = Cell("● answering", "good") if link.ok else Cell("✖ down", "alarm")
            known = Cell("○ unknown", "muted") if self._run.trouble else state
            rows.append([name, known, link.identity, link.detail])
        self.fill(["Instrument", "Link", "Identity", "Detail"], rows)
