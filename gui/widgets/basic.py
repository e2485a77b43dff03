"""Small widgets that every view uses. Text in them is always plain: a note or a name is never markup."""

from __future__ import annotations

import html
from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import TypeVar

from PyQt6.QtCore import QObject, QSize, Qt, QTimer
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from gui.theme import Tone

T = TypeVar("T")
Box = TypeVar("Box", bound=QBoxLayout)
Margin = int | tuple[int, int, int, int]  # on every side; or left, top, right and bottom


def present(part: T | None) -> T:
    """A part that Qt's signatures call optional but that always exists, such as a table's header."""
    assert part is not None
    return part


def tip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so make it markup that shows `text` as it is."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def set_tone(widget: QWidget, tone: Tone) -> None:
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        style = present(widget.style())
        style.unpolish(widget)
        style.polish(widget)
        widget.update()


class Text(QLabel):
    def __init__(self, text: str = "", *, kind: str = "", tone: Tone = "plain", wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("kind", kind)
        self.setProperty("tone", tone)
        self.setWordWrap(wrap)
        self.setText(text)

    def say(self, text: str, tone: Tone = "plain", detail: str = "") -> None:
        self.setText(text)
        self.setToolTip(tip(detail))
        set_tone(self, tone)


class ElidedText(Text):
    """Text that is cut short rather than enlarging the window. Its tooltip has all of it.

    It takes one line; or with `wrap`, as many whole lines as it has room for.
    """

    def say(self, text: str, tone: Tone = "plain", detail: str = "") -> None:
        super().say(" ".join(text.split("\n")), tone, detail or text)

    def minimumSizeHint(self) -> QSize:
        return QSize(40, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setPen(self.palette().color(self.foregroundRole()))
        painter.drawText(self.rect(), self._flags(), self.shown())

    def shown(self) -> str:
        text, metrics = self.text(), self.fontMetrics()
        if not self.wordWrap():
            return metrics.elidedText(text, Qt.TextElideMode.ElideRight, self.width() + 1)

        def overflows(part: str) -> bool:
            return metrics.boundingRect(self.rect(), self._flags(), part).height() > self.height()

        if not overflows(text):
            return text
        words = text.split(" ")
        fitting = bisect_left(range(1, len(words)), True, key=lambda n: overflows(" ".join(words[:n]) + "…"))
        return " ".join(words[: max(fitting, 1)]) + "…"

    def _flags(self) -> int:
        return Qt.AlignmentFlag.AlignVCenter.value | Qt.TextFlag.TextWordWrap.value * self.wordWrap()


def button(text: str, action: Callable[[], object], *, kind: str = "", hint: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("kind", kind)
    made.setAutoDefault(False)
    made.setToolTip(tip(hint))
    made.clicked.connect(lambda: action())
    return made


def drop_down(values: Mapping[str, object]) -> QComboBox:
    """Lists the keys. Its `currentData` is the value of the chosen one."""
    made = QComboBox()
    for text, value in values.items():
        made.addItem(text, value)
    return made


def timer(owner: QObject, milliseconds: int, action: Callable[[], object], *, once: bool = False) -> QTimer:
    """Repeats an action from now on. With `once`, it acts only after each call of its `start`."""
    made = QTimer(owner, singleShot=once, interval=milliseconds)  # type: ignore[call-arg]
    made.timeout.connect(action)
    if not once:
        made.start()
    return made


def _filled(box: Box, parts: tuple[QWidget | QLayout | None, ...], margin: Margin, grow: object) -> Box:
    box.setContentsMargins(*(margin,) * 4 if isinstance(margin, int) else margin)
    box.setSpacing(6)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, int(part is grow))
        else:
            box.addWidget(part, int(part is grow))
    return box


def row(*parts: QWidget | QLayout | None, margin: Margin = 0, grow: object = None) -> QHBoxLayout:
    """Side by side. None is empty space, and `grow` is the part that takes what is left."""
    return _filled(QHBoxLayout(), parts, margin, grow)


def column(*parts: QWidget | QLayout | None, margin: Margin = 0, grow: object = None) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, grow)


def panel(layout: QLayout, kind: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("kind", kind)
    frame.setLayout(layout)
    return frame


def scrolled(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    widget.setObjectName("scrolled")
    area.setWidget(widget)
    return area


def resize_on_screen(window: QWidget, width: int, height: int) -> None:
    """Gives a window this size, or as much as the screen has once a title bar and borders are added.

    It also centres a window that has no parent. Qt centres the others over theirs.
    """
    screen, frame = present(window.screen()).availableGeometry(), QSize(16, 40)
    window.resize((screen.size() - frame).boundedTo(QSize(width, height)))
    if window.parent() is None:
        spare = screen.size() - window.size() - QSize(0, frame.height())
        window.move(screen.x() + max(spare.width(), 0) // 2, screen.y() + max(spare.height(), 0) // 2)
