"""The six numbers that are read from across the lab."""

from __future__ import annotations

import math
from dataclasses import dataclass

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen, QResizeEvent
from PyQt6.QtWidgets import QGridLayout, QWidget

from gui.model import digits
from gui.model.preferences import Preferences
from gui.model.quantities import Series, result_series
from gui.model.run_view import RunView
from gui.model.targets import target_series
from gui.theme import MARKS, Tone
from gui.widgets.basic import tip
from reduction.results import FLAGS, QUANTITIES

RESULTS = ("x", "h", "dp", "G", "q", "T_sat")
HEIGHT, WIDTH = 92, 205  # the least at which a tile is drawn at its natural size
# The targets that each tile answers for.
_TARGETS = {"G": ("G",), "x": ("x", "subcooling"), "q": ("q", "T_coolant"), "T_sat": ("T_sat", "p")}
_OFF = {1: "▲ {}HIGH", -1: "▼ {}LOW"}


@dataclass(frozen=True)
class Face:
    symbol: str = ""
    name: str = ""
    value: str = digits.INVALID
    uncertainty: str = ""
    unit: str = ""
    note: str = ""
    tone: Tone = "muted"
    old: bool = False
    hint: str = ""
    off: int = 0  # 1 if it is above its target's tolerance, and -1 if below


class Tile(QWidget):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.face = Face()

    def show_face(self, face: Face) -> None:
        self.face = face
        self.setToolTip(tip("\n".join(filter(None, (face.name, face.hint, face.note)))))
        self.setAccessibleName(f"{face.name} {face.value} {face.uncertainty} {face.unit} {face.note}")
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        theme, face = self._preferences.theme, self.face
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        line = theme.alarm if face.old else theme.warning if face.off else theme.line
        scale = self.height() / HEIGHT
        scale = max(min(scale, self.width() / WIDTH), min(scale, 1))
        edge = 1.5 * scale if face.off else 0.5
        painter.setPen(QPen(QColor(line), 2 * edge))
        painter.setBrush(QColor(theme.card))
        painter.drawRoundedRect(QRectF(self.rect()).adjusted(edge, edge, -edge, -edge), 6, 6)
        painter.translate(0, (self.height() - scale * HEIGHT) / 2)
        painter.scale(scale, scale)
        right = self.width() / scale - 10

        def write(text: str, x: float, y: float, font: QFont, tone: Tone) -> float:
            metrics = QFontMetricsF(font)
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, right - x + 2)
            painter.setFont(font)
            painter.setPen(theme.colour(tone))
            painter.drawText(QPointF(x, y), text)
            return x + metrics.horizontalAdvance(text)

        small, side = self._font(12), self._font(13)
        x = write(face.symbol, 12, 21, self._font(16, bold=True), "accent") + 8
        fits = x + QFontMetricsF(small).horizontalAdvance(face.name) <= right + 2
        write(face.name, x, 21, small if fits else self._font(10), "muted")
        marked = face.note and face.tone != "muted" and not face.off
        note = f"{MARKS[face.tone]} {face.note}" if marked else face.note
        if face.value == digits.INVALID:
            write(face.value, 12, 62, self._font(28, bold=True), "muted")
            painter.setFont(self._font(11))
            painter.setPen(theme.colour(face.tone))
            flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(QRectF(48, 28, right - 44, 58), flags, note)
            return
        beside = max(QFontMetricsF(side).horizontalAdvance(text) for text in (face.uncertainty, face.unit))
        natural = QFontMetricsF(self._font(38, bold=True)).horizontalAdvance(face.value)
        large = self._font(max(14, min(38, int(38 * (right - 20 - beside) / natural))), bold=True)
        large.setStrikeOut(face.old)
        x = write(face.value, 12, 62, large, "muted" if face.old else "plain") + 7
        write(face.uncertainty, x, 46 if face.unit else 62, side, "muted")
        write(face.unit, x, 62, side, "plain")
        write(note, 12, 83, self._font(12, bold=bool(face.off)), face.tone)

    def _font(self, pixels: int, bold: bool = False) -> QFont:
        font = QFont(self.font())
        font.setPixelSize(pixels)
        font.setBold(bold)
        return font


class Tiles(QWidget):
    """The main results; for a file with no rig, the first channels of the trend."""

    def __init__(self, run: RunView, large: bool = False) -> None:
        """`large` tiles take all the room that they are given, in two rows."""
        super().__init__()
        self._run, self._large = run, large
        self.channels: list[Series] = []
        self.tiles = [Tile(run.preferences) for _ in RESULTS]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(6)
        self._fit()
        for index, tile in enumerate(self.tiles):
            grid.addWidget(tile, *divmod(index, len(RESULTS) // (2 if large else 1)))
            policy = tile.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            tile.setSizePolicy(policy)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def _fit(self) -> None:
        if not self._large:
            self.setFixedHeight(max(HEIGHT, int(self.width() / 1354 * HEIGHT)))

    def refresh(self) -> None:
        run = self._run
        if run.rig:
            faces = [_result_face(run, name) for name in run.rig.tabulated(RESULTS)]
        else:
            faces = [_channel_face(run, series) for series in self.channels]
        for index, tile in enumerate(self.tiles):
            tile.setVisible(index < len(faces))
            if index < len(faces):
                tile.show_face(faces[index])


def _channel_face(run: RunView, series: Series) -> Face:
    value = run.reading(series.key.partition(":")[2])
    note = "no valid reading in this row" if run.scan and math.isnan(value) else ""
    return Face(series.label, "", series.digits(value), "", series.unit.symbol, note, "warning")


def _result_face(run: RunView, name: str) -> Face:
    series, result = result_series(name, run.preferences.system), run.result()
    value, uncertainty = run.value(name), run.value(f"U_{name}")
    checked = ("h", "UA") if run.rig and {"h", "UA"} & set(run.rig.tabulated()) else ("q",)
    tone: Tone
    off = 0
    if not result.values:
        note, tone = "no reading yet", "muted"
    elif run.old:
        note, tone = f"OLD: {run.old}", "alarm"
    elif math.isnan(value):
        note, tone = (result.reasons[name], "warning") if name in result.reasons else ("none here", "muted")
    elif missed := _missed(run, name):
        off = 1 if run.status and missed in run.status.control.too_high else -1
        # The engine judges a mean, which the latest scan may already have left behind.
        away = (value - (run.condition or {}).get(name, math.nan)) / series.unit.scale
        crossed = missed == name and off * round(away, series.places(value, uncertainty)) <= 0
        note, tone = f"{_OFF[off].format('mean ' * crossed)}: {_aim(run, name, missed)}", "warning"
    elif name in checked and result.flags:
        count = len(result.flags)
        note, tone = f"{count} {'check' if count == 1 else 'checks'} to read", "warning"
    else:
        note, tone = _from_target(run, name, series, value), "muted"
    hint = [QUANTITIES[name].equation, "± is the 95 % uncertainty."]
    hint += [FLAGS.get(flag, flag) for flag in result.flags if name in checked]
    return Face(
        series.label + (f"[{run.section}]" if run.sections > 1 else ""),
        series.description,
        series.digits(value, uncertainty),
        series.uncertainty(value, uncertainty),
        series.unit.symbol,
        note,
        tone,
        old=bool(run.old and result.values),
        hint="\n".join(hint),
        off=off,
    )


def _missed(run: RunView, name: str) -> str | None:
    """The key of the tile's target, if the engine finds that it is missed."""
    if run.status is None or run.rig is None or run.section != run.rig.control.section:
        return None
    return next((key for key in _TARGETS.get(name, ()) if key in run.status.control.off_target), None)


def _aim(run: RunView, name: str, key: str) -> str:
    value = (run.condition or {}).get(key, math.nan)
    if key == name:
        return f"target {result_series(name, run.preferences.system).typed(value)}"
    series = target_series(key, run.preferences.system)
    return f"{series.label}, for {series.typed(value)} {series.unit.symbol}"


def _from_target(run: RunView, name: str, series: Series, value: float) -> str:
    target = run.condition or {}
    if name == "T_sat" and "p" in target:
        name, series, value = "p", result_series("p", run.preferences.system), run.value("p")
    if name not in target or run.rig is None or run.section != run.rig.control.section:
        return ""
    away = digits.number((value - target[name]) / series.unit.scale, series.places(target[name]), signed=True)
    aim = f"{series.typed(target[name])} {series.unit.symbol}" if name == "p" else series.typed(target[name])
    return f"target {aim} · off by {away}"
