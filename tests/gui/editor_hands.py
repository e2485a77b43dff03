"""An operator at the rig editor, who counts each step."""

from collections import Counter

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from tests.gui.hands import click, type_in

LEFT, PLAIN, CTRL = (
    Qt.MouseButton.LeftButton,
    Qt.KeyboardModifier.NoModifier,
    Qt.KeyboardModifier.ControlModifier,
)


class Operator:
    def __init__(self, editor):
        self.editor, self.steps = editor, Counter(pages=1)

    def click(self, button):
        self.steps["clicks"] += 1
        click(button)

    def next(self):
        self.click(self.editor.next)
        self.steps["pages"] += 1

    def line(self, label):
        page = self.editor.page
        forms = [page.form, *([page.safety] if hasattr(page, "safety") else [])]
        (line,) = [each for form in forms for each in form.lines.values() if each.box.label == label]
        return line

    def fill(self, label, text):
        self.steps["boxes"] += 1
        type_in(self.line(label).field, text, enter=True)

    def answer(self, words):
        lines = self.editor.page.form.lines.values()
        (button,) = [each for line in lines for each in line.buttons if words in each.text()]
        self.steps["clicks"] += 1
        QTest.mouseClick(button, LEFT, PLAIN, QPoint(7, button.height() // 2))

    def pick(self, menu, words):
        """From a menu that is open."""
        action = next(each for each in menu.actions() if each.text().startswith(words))
        self.steps["clicks"] += 1
        menu.hide()
        action.trigger()

    def add(self, words):
        self.steps["clicks"] += 1  # which opens the menu, and would wait until it is closed
        self.pick(self.editor.page.add.menu(), words)

    def item(self, name, column):
        grid = self.editor.page.grid
        titles = [grid.horizontalHeaderItem(n).text() for n in range(grid.columnCount())]
        return grid.item([cells[0].text for cells in grid.cells].index(name), titles.index(column))

    def select(self, names, column):
        """A click, or a drag from the first name to the last."""
        QApplication.processEvents()
        grid, names = self.editor.page.grid, names.split(" to ")
        first, last = (
            grid.visualItemRect(self.item(name, column)).center() for name in (names[0], names[-1])
        )
        self.steps["clicks"] += 1
        QTest.mousePress(grid.viewport(), LEFT, PLAIN, first)
        if last != first:
            QTest.mouseMove(grid.viewport(), last)
        QTest.mouseRelease(grid.viewport(), LEFT, PLAIN, last)
        return grid

    def choose(self, names, column, words):
        menu = self.select(names, column).menu
        assert menu.isVisible()
        self.pick(menu, words)

    def type(self, names, column, text):
        grid = self.select(names, column)
        self.steps["boxes"] += 1
        QTest.keyClicks(grid, text[0])
        typing = grid.indexWidget(grid.currentIndex())
        QTest.keyClicks(typing, text[1:])
        QTest.keyClick(typing, Qt.Key.Key_Return)
        QApplication.processEvents()

    def paste(self, text):
        QApplication.clipboard().setText(text)
        QTest.keyClick(self.editor.page.grid, Qt.Key.Key_V, CTRL)

    @property
    def todo(self):
        return [self.editor.todo.item(n).text() for n in range(self.editor.todo.count())]


def describe_rig(operator, look=lambda: None):
    """R134a in 8 mm, with a DAQ970A, a Micro Motion meter, a WT310, a variac and hand valves."""

    def turn():
        look()
        operator.next()

    operator.fill("Refrigerant", "R134a")
    turn()
    for label, size in {"Bore": "8", "Wall thickness": "0.76", "Wall conductivity": "390"}.items():
        operator.fill(label, size)
    operator.fill("Cooled length", "1 m")
    turn()
    operator.answer("with a wattmeter")
    turn()
    operator.answer("on the tube's wall")
    turn()
    for model in ("Keysight DAQ970A", "Micro Motion", "Yokogawa WT310"):
        operator.add(model)
    turn()
    look()
    operator.choose("p_in to dp", "Sensor", "4–20 mA")
    operator.choose("T_r_in to T_wall_2", "Sensor", "Thermistor 10")
    operator.choose("T_w_in to T_w_out", "Sensor", "Pt100,")
    operator.type("p_in", "Range or value", "0 to 2500")
    assert any("p_in, gauge: is not said" in line for line in operator.todo)
    operator.select("p_in", "Name")
    operator.line("Gauge").list.textActivated.emit("no")
    operator.steps["clicks"] += 2
    operator.type("dp", "Range or value", "0 to 20")
    operator.type("m_w", "Range or value", "25")
    operator.type("m_r to Q_pre", "Accuracy", "0.5 %")
    operator.type("p_in to dp", "Accuracy", "0.25 %")
    operator.type("T_r_in to T_wall_2", "Accuracy", "0.05")
    turn()
    operator.choose("heater to coolant_valve", "Set by", "By hand")
    operator.type("heater", "Highest", "3000")
    operator.type("flow to coolant_valve", "Highest", "50")
    operator.type("flow", "Safe", "15")
    operator.type("coolant_valve", "Safe", "25")
    turn()
    operator.fill("Pressure rating", "25 bar")
