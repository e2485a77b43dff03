import math
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from daq.drafting.rewriting import rewrite
from daq.records import Adjustment
from daq.remote import commands
from daq.remote.messages import RigChanged
from daq.rig import load_rig
from daq.rig.editing import edit_rig
from gui.model import jobs
from reduction.analysis.wilson import ClassicPlot, Law, WilsonPlot
from tests.gui.hands import answer, choose, click, dialog_of, type_in


def paste(grid, text):
    QApplication.clipboard().setText(text)
    grid.setCurrentCell(0, 0)
    QTest.keyClick(grid, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)


def test_a_plan_is_made_from_ranges_edited_and_started(desk):
    plan = desk.window.show_panel("Plan")
    click(plan.edit)
    editor = dialog_of(desk.window)
    for key, text in {"G": "150, 300", "x": "0.2:0.6:0.2", "q": "10", "T_sat": "113 degF"}.items():
        type_in(editor.ranges[key], text)
    click(editor.expand)
    paste(editor.grid, "200\t1.5")
    click(editor.use)
    assert "Row 1: x is 1.5" in editor.message.text()
    paste(editor.grid, "200\t0.25")
    click(editor.use)
    desk.status()
    click(plan.start)
    (command,) = desk.engine.sent
    assert isinstance(command, commands.StartPlan) and len(command.rows) == 6
    assert command.rows[0] == pytest.approx({"G": 200, "x": 0.25, "q": 1e4, "T_sat": 318.15})


def test_a_transducer_is_zeroed(desk, qtbot):
    choose(desk.window, "Zero a")
    dialog = dialog_of(desk.window)
    click(dialog.apply)
    assert desk.engine.sent == [commands.Zero(["dp"])]
    qtbot.waitUntil(lambda: "dp −0.03000 kPa" in dialog.message.text())


def test_a_zero_that_is_in_doubt_is_sent_again_only_when_the_operator_confirms(desk, qtbot):
    choose(desk.window, "Zero a")
    dialog = dialog_of(desk.window)
    for refusal in ("an interlock watches dp", f"the refrigerant flows. {commands.TO_CONFIRM}"):
        assert dialog.insist.isHidden()
        desk.engine.refusal = refusal
        click(dialog.apply)
        qtbot.waitUntil(lambda said=refusal: said in dialog.message.text())
    click(dialog.insist)
    assert [command.confirmed for command in desk.engine.sent] == [False, False, True]


def test_a_zero_is_undone_from_the_list(desk):
    desk.status(adjustments=(Adjustment(1, 60.0, 30.0, "zero", {"dp": -30.0}),))
    choose(desk.window, "Undo a zero")
    dialog = dialog_of(desk.window)
    dialog.table.selectRow(0)
    click(dialog.undo)
    assert desk.engine.sent == [commands.UndoAdjustment(1)]


def test_the_rig_editor_names_the_text_that_it_was_opened_with(desk):
    choose(desk.window, "Edit the rig")
    dialog, opened = dialog_of(desk.window), desk.window.run.rig
    desk.tell(RigChanged(edit_rig(opened, {("tube", "bore"): "4.1 mm"}).text))
    click(dialog.use)
    assert desk.engine.sent == [commands.SetRig(opened.text, made_from=opened.text)]


def test_a_second_sections_wilson_fit_is_saved_beside_the_first(open_desk, tmp_path, monkeypatch):
    def fit(rig, points, section, exponent):
        spread, line = ((1e-6, 0.0), (0.0, 0.0)), ((1.0, 2.0), (1.0, 2.0), 0.0, 1.0)
        annulus = Law(1e-2, 4e3, 0.05 * section, 0.8, spread, 1e-3, 0.0, 0.01, 0.01, (3e3, 9e3))
        sides = annulus, Law(2e-2, 2e3), math.nan, math.nan, ClassicPlot(2e-2, 0.0, 1e-3)
        return WilsonPlot(section, "coolant", True, (1, 2), *sides, *line, ())

    coolant = {"flow": "m_w", "inlet_temperature": "T_amb", "outlet_temperature": "T_w_in"}
    text = load_rig("kim-cho-4.0").text
    first = tomllib.loads(text)["sections"][0]
    second = {"cooled_length": first["cooled_length"], "annulus": first["annulus"], "coolant": coolant}
    text = rewrite(text, tomllib.loads(text) | {"sections": [first, second]})
    path = tmp_path / "two.toml"
    path.write_text(text, encoding="utf-8")
    desk = open_desk(str(path))
    session = SimpleNamespace(rig=desk.engine.rig, points=list, simulated=False)
    monkeypatch.setattr(jobs.RecordingFile, "open", lambda *_: nullcontext(session))
    monkeypatch.setattr("daq.analysis.commissioning.wilson_plot", fit)
    desk.window.run.task_worker.submit = lambda job, done, *rest: done(job.run(None))
    desk.window.run.simulated = True
    choose(desk.window, "Wilson plot")
    dialog = dialog_of(desk.window)
    assert dialog.warnings.isVisible() and "SIMULATED" in dialog.warnings.text()
    cells = [dialog.rows.itemAt(n).widget().text() for n in range(dialog.rows.count())]
    assert cells[::2] == ["annulus", "condensing in tube", "points"] and cells[-1] == "1, 2"
    click(dialog.change.save)
    answer(dialog, tmp_path / "mine.toml")
    dialog.section.setCurrentIndex(1)
    click(dialog.fit)
    click(dialog.change.save)
    sections = load_rig(tmp_path / "mine.toml").arrangement.sections
    assert [section.method.coefficient for section in sections] == [0.05, 0.1]
