"""The Calibrate dialog's tables: of probes, of plateaus, and of one probe's typed points."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from daq.calibration.reference_points import ReferencePoints, read_points
from daq.errors import InputError
from daq.plateaus.fitting import ProbeFit
from daq.plateaus.judging import AWAY, Plateau
from daq.plateaus.probes import is_thermometer
from daq.rig import Channel, Rig
from daq.units import conversion, split_quantity, written
from gui.dialogs.grid import Grid
from gui.model import digits
from gui.model.calibrating import Outcome, Setup, TypedRows, is_skipped
from gui.model.preferences import Preferences
from gui.model.quantities import Series
from gui.widgets.basic import present, tip
from gui.widgets.table import Cell

_Flag = Qt.ItemFlag
_REFERENCE = 2  # the column of a plateau's reference


def level_text(series: Series, si: float) -> str:
    """With one more place than elsewhere, for a calibration is about the last one."""
    return digits.number(series.unit.shown(si), series.places(si) + 1)


def step_text(series: Series, si: float | None, signed: bool = False) -> str:
    if si is None or not math.isfinite(si):
        return digits.INVALID
    size = si / series.unit.scale
    places = 3 if series.si_unit == "K" else min(digits.decimals(size, figures=2), 6)
    if signed:
        return digits.number(size, places, signed=True)
    return digits.uncertainty(math.ceil(size * 10**places) / 10**places, places)


def fault_text(channel: Channel, fault: str) -> str:
    return "out of the bath" if fault == AWAY and is_thermometer(channel) else fault


class TickTable(QTableWidget):
    """Rows with a tick in the first cell. Filling it keeps the choice of row, and any cell being typed in."""

    ticked = pyqtSignal(int, bool, arguments=["row", "on"])
    typed = pyqtSignal(int, str, arguments=["row", "text"])

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        side, top = present(self.verticalHeader()), present(self.horizontalHeader())
        side.hide()
        side.setDefaultSectionSize(self.fontMetrics().height() + 8)
        top.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        top.setStretchLastSection(True)
        top.setHighlightSections(False)
        self.itemChanged.connect(self._changed)

    @property
    def texts(self) -> list[list[str]]:
        columns = range(self.columnCount())
        return [[present(self.item(row, n)).text() for n in columns] for row in range(self.rowCount())]

    def fill(
        self, headers: list[str], rows: Sequence[Sequence[Cell]], ticks: Sequence[bool], editable: int = -1
    ) -> None:
        if self.state() == QAbstractItemView.State.EditingState:
            return
        with QSignalBlocker(self):
            self.setColumnCount(len(headers))
            self.setHorizontalHeaderLabels(headers)
            self.setRowCount(len(rows))
            for row, (cells, tick) in enumerate(zip(rows, ticks, strict=True)):
                for column, cell in enumerate(cells):
                    self._put(row, column, cell, column == editable)
                state = Qt.CheckState.Checked if tick else Qt.CheckState.Unchecked
                present(self.item(row, 0)).setCheckState(state)
        top = present(self.horizontalHeader())
        for column in range(len(headers) - 1):
            self.setColumnWidth(column, max(self.sizeHintForColumn(column) + 4, top.sectionSizeHint(column)))

    def _put(self, row: int, column: int, cell: Cell, editable: bool) -> None:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        flags = _Flag.ItemIsEnabled | _Flag.ItemIsSelectable
        flags |= (
            _Flag.ItemIsEditable if editable else _Flag.NoItemFlags if column else _Flag.ItemIsUserCheckable
        )
        item.setFlags(flags)
        item.setText(cell.text)
        item.setToolTip(tip(cell.hint or ("" if cell.numeric else cell.text)))
        item.setForeground(self._preferences.theme.colour(cell.tone))
        side = Qt.AlignmentFlag.AlignRight if cell.numeric else Qt.AlignmentFlag.AlignLeft
        item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)

    def _changed(self, item: QTableWidgetItem) -> None:
        if item.column():
            self.typed.emit(item.row(), item.text().strip())
        else:
            self.ticked.emit(item.row(), item.checkState() == Qt.CheckState.Checked)


def fill_probes(
    table: TickTable,
    rig: Rig,
    names: Sequence[str],
    series: Series,
    setup: Setup,
    outcome: Outcome | None,
    live: bool,
) -> None:
    step, now, rows = series.unit.difference.symbol, outcome and outcome.now, []
    for name in names:
        channel, probe = rig.channels[name], outcome.fits.get(name) if outcome else None
        fit = probe and probe.fit
        reading = level_text(series, now.window[name].value) if now else digits.INVALID
        fault = now.faults.get(name, "") if now else ""
        cells = [
            Cell(name, hint=channel.description),
            Cell(
                f"{'▲ ' * bool(fault)}{reading}",
                "warning" if fault else "plain",
                fault_text(channel, fault),
                True,
            ),
            Cell(step_text(series, probe.correction, signed=True) if probe and fit else "", numeric=True),
            Cell(step_text(series, fit.own_uncertainty) if fit else "", numeric=True),
            _state(channel, setup, probe, fault),
        ]
        rows.append(cells if live else [cells[0], *cells[2:]])
    headers = [
        "Probe",
        *[f"Now [{series.unit.symbol}]"] * live,
        f"Change [{step}]",
        f"Own ± [{step}]",
        "State",
    ]
    table.fill(headers, rows, [name in setup.probes for name in names])


def _state(channel: Channel, setup: Setup, probe: ProbeFit | None, fault: str) -> Cell:
    kept = channel.calibration
    if channel.name == setup.reference:
        return Cell("the reference", "accent")
    if probe and probe.fit:
        done = f"{probe.curve[0]}, {len(probe.fit.raw)} points"
        done += "; kept" * bool(kept and not kept.lapsed and kept.table.sensor == probe.fit.sensor)
        return (
            Cell(f"▲ {done}: {'; '.join(probe.remarks)}", "warning")
            if probe.remarks
            else Cell(f"● {done}", "good")
        )
    if probe and not probe.waiting:
        return Cell(f"✖ not fitted: {probe.remarks[0]}", "alarm")
    if fault:
        return Cell(f"▲ {fault_text(channel, fault)}", "warning")
    if kept and kept.lapsed:
        return Cell(f"▲ not calibrated: {kept.lapsed}", "warning")
    idle = "not fitted yet" if channel.name in setup.probes else "not chosen"
    return Cell(kept.title if kept else probe.remarks[0] if probe else idle, "muted")


def fill_plateaus(
    table: TickTable,
    channel: Channel,
    series: Series,
    setup: Setup,
    outcome: Outcome | None,
    when: Callable[[float], str],
) -> None:
    """Shows every plateau, with the raw reading and the residual of one probe."""
    plateaus, rows = outcome.plateaus if outcome else (), []
    probe = outcome.fits.get(channel.name) if outcome else None
    residuals: Mapping[int, float] = {}
    if outcome and probe and probe.fit and channel.name not in outcome.request.choices.tables:
        residuals = dict(zip(probe.fit.rows, probe.fit.residuals.tolist(), strict=True))
    for number, plateau in enumerate(plateaus, 1):
        known, raw = math.isfinite(plateau.reference), plateau.window[channel.name].raw
        rows.append(
            [
                Cell(str(number)),
                Cell(when(plateau.window.end), numeric=True),
                Cell(level_text(series, plateau.reference) if known else "", numeric=True),
                Cell(f"{raw:.7g}" if math.isfinite(raw) else digits.INVALID, numeric=True),
                Cell(step_text(series, residuals.get(number), signed=True), numeric=True),
                _plateau_note(plateau, channel, series),
            ]
        )
    unit, raw_unit = series.unit, written(channel.raw_unit)
    headers = ["Use", "Time", f"Reference [{unit.symbol}]", f"Raw [{raw_unit}]"]
    headers += [f"Residual [{unit.difference.symbol}]", "Note"]
    ticks = [not any(is_skipped(plateau, end) for end in setup.skipped) for plateau in plateaus]
    table.fill(headers, rows, ticks, -1 if setup.reference else _REFERENCE)


def _plateau_note(plateau: Plateau, channel: Channel, series: Series) -> Cell:
    if not math.isfinite(plateau.reference):
        near = series.text(plateau.window[channel.name].value)
        return Cell("◂ type the reference", "accent", f"Double-click its cell. {channel.name} read {near}.")
    why = "\n".join(f"{name}: {fault_text(channel, fault)}" for name, fault in plateau.faults.items())
    return Cell(f"▲ without {', '.join(plateau.faults)}" if why else "", "warning", why)


def show_rows(grid: Grid, channel: Channel, typed: TypedRows) -> None:
    headers = [f"Raw [{typed.raw_unit}]", f"Reference [{typed.reference_unit}]"]
    with QSignalBlocker(grid):
        grid.fill([*headers, *([f"{channel.junction} [degC]"] if channel.junction else [])], typed.rows)


def rows_from_file(path: Path, channel: Channel) -> tuple[TypedRows, list[str]]:
    """A table's points, and remarks on it."""
    points = read_points(path, channel=channel.name)
    pairs = zip(points.raw, points.reference, strict=True)
    rows = [[f"{value:.10g}" for value in pair] for pair in pairs if math.isfinite(sum(pair))]
    missing = len(points.raw) - len(rows)
    remarks = [*points.warnings, *([f"Rows left out for want of a number: {missing}"] if missing else [])]
    return TypedRows(
        points.raw_unit or channel.raw_unit, points.reference_unit or channel.unit, rows
    ), remarks


def points_of(channel: Channel, typed: TypedRows) -> ReferencePoints:
    table, wanted = [], 3 if channel.junction else 2
    for number, cells in enumerate(typed.rows, 1):
        if not any(cells):
            continue
        try:
            numbers = [split_quantity(text) for text in cells]
        except InputError:
            numbers = []
        if len(numbers) != wanted or any(unit for _, unit in numbers):
            count = "three" if channel.junction else "two"
            raise InputError(
                f"Row {number} of {channel.name} needs {count} plain numbers, with a decimal point."
            )
        table.append([value for value, _ in numbers])
    raw, reference, *cold = map(list, zip(*table, strict=True))
    junction = [conversion("degC").to_si(value) for value in cold[0]] if cold else None
    return ReferencePoints("", raw, reference, typed.raw_unit, typed.reference_unit, junction=junction)
