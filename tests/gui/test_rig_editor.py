"""The rig editor, with mouse and keys."""

from types import SimpleNamespace

import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtTest import QTest

from daq.drafting.document import put
from daq.pipeline import make_reducer
from daq.remote import commands
from daq.rig import RigError, load_rig, parse_rig
from dewline.simulation import Simulation
from gui.start import StartScreen
from tests.gui.editor_hands import CTRL, Operator, describe_rig
from tests.gui.hands import TIMEOUT, answer, choose, click, dialog_of, press, type_in
from tests.gui.test_day import work_here


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=TIMEOUT)


@pytest.fixture(autouse=True)
def worker(monkeypatch):
    def submit(*job):
        QTimer.singleShot(0, lambda: work_here(*job))

    here = SimpleNamespace(submit=submit, close=lambda: None)
    monkeypatch.setattr("gui.dialogs.rig_editor.editor.Worker", lambda: here)


@pytest.fixture
def mine(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(load_rig("kim-cho-4.0").text, encoding="utf-8")
    return path


@pytest.fixture
def editor(preferences, home, mine, until):
    screen = StartScreen(preferences, None, None, None, None)
    screen.show()
    screen._add_rig(mine)
    click(screen.edit)
    editor = dialog_of(screen)
    until(lambda: "valid" in editor.verdict.text())
    yield editor
    screen.hide()
    screen.deleteLater()


def test_from_new_to_a_captured_point(console, until, tmp_path):
    console.show_start_screen()
    click(console.start_screen.new)
    editor = dialog_of(console.start_screen)
    operator = Operator(editor)
    operator.steps["clicks"] += 1
    describe_rig(operator)
    until(editor.page.accept.isEnabled)
    assert "Over-pressure: trip above 2250 kPa" in editor.page.proposed.text()
    operator.click(editor.page.accept)
    (note,) = operator.todo
    assert (
        editor.verdict.text() == "● The rig is valid."
        and "cannot turn what is Not used: the coolant's" in note
    )
    assert editor.sketch.names["wall"] == ["T_wall_1", "T_wall_2"]
    editor.change(lambda document: put(document, ("acquisition", "interval"), "6 s"))  # for a short test
    operator.click(editor.practise)
    answer(editor, tmp_path / "ours.toml")
    operator.steps["clicks"] += 1  # the name that is offered would do

    rig = load_rig(tmp_path / "ours.toml")
    inputs = {
        setup.driver: [keys.get("measure") for keys in setup.inputs.values()] for setup in rig.instruments
    }
    assert sorted(inputs["keysight-daq970a"]) == [*["milliamps"] * 2, *["ohms-4w"] * 2, *["thermistor"] * 4]
    assert inputs.keys() == {"keysight-daq970a", "micro-motion", "yokogawa-wt310"} and not rig.has_actuators
    # R134a is saturated at 2117 kPa at 70 °C, and at 2364 kPa at 75 °C.
    assert rig.interlocks[1].warn == pytest.approx(273.15 + 72.7, abs=0.2)

    window, run = console.window, console.window.run
    until(lambda: "armed" in window.header.state.text())
    heater = window.show_panel("Control").outputs.fields["heater"]
    until(heater.isEnabled)
    type_in(heater, "1500", enter=True)
    operator.steps["boxes"] += 1
    until(lambda: run.reading("Q_pre") > 1000)
    QTest.keyClick(window.show_panel("Simulator").speed, Qt.Key.Key_End)  # for a short test
    until(lambda: run.points)  # which is captured once it is steady
    run.client.stop()
    result = run.points[1].results[0].values
    assert run.points[1].steady and result["G"] == pytest.approx(0.015 / 50.27e-6, rel=0.01)
    assert 0.3 < result["x"] < 0.6 and 2000 < result["h"] < 4500 and 0 < result["U_h"] < 0.2 * result["h"]
    assert operator.steps == {"pages": 8, "boxes": 17, "clicks": 40}


def test_faults_show_in_their_places_and_an_unknown_fluid_is_one_as_for_check(editor, mine, until):
    operator, before = Operator(editor), mine.read_text("utf-8")
    operator.fill("Refrigerant", "R143x")
    operator.next()
    operator.fill("Bore", "4 kg")
    until(lambda: editor.verdict.text().startswith("2 to"))
    assert "wrong kind of unit" in operator.line("Bore").remark.text()
    editor.todo.itemClicked.emit(editor.todo.item(0))
    assert "knows no fluid named 'R143x'" in operator.line("Refrigerant").remark.text()
    click(editor.undo)
    with pytest.raises(RigError, match="R143x"):
        make_reducer(parse_rig(editor.draft.text, "the rig"))
    assert editor.rig is None and not editor.practise.isEnabled()
    click(editor.save)
    assert dialog_of(editor).windowTitle() == "Save the unfinished rig as"
    assert mine.read_text("utf-8") == before


def test_closing_offers_to_save_what_is_still_being_typed_and_says_what_was_set_for_another_fluid(
    editor, mine, until
):
    type_in(Operator(editor).line("Refrigerant").field, "R134a")
    editor.parent().close()
    assert editor.parent().isVisible() and "▲" in editor.tabs.tabText(7)
    press(dialog_of(editor), "Save")
    until(lambda: "R134a" in mine.read_text("utf-8"))
    assert "Wilson constants were set for R22 in 4 mm" in load_rig(mine).warnings[0]


def test_a_file_is_saved_as_it_was_and_not_over_one_that_changed_meanwhile(editor, mine, tmp_path):
    before = mine.read_text("utf-8")
    for page in editor.pages.values():
        editor.tabs.setCurrentWidget(page)
    mine.write_text("# edited elsewhere", encoding="utf-8")
    click(editor.save)
    answer(editor, tmp_path / "other.toml")
    assert mine.read_text("utf-8") == "# edited elsewhere"
    assert (tmp_path / "other.toml").read_text("utf-8") == before


def test_broken_text_is_explained_and_can_be_undone(editor):
    editor.tabs.setCurrentWidget(text := editor.pages["Text"])
    QTest.keyClicks(text, "[oops ")
    editor.tabs.setCurrentIndex(0)
    assert editor.page is text and "not valid TOML" in editor.todo.item(0).text()
    click(editor.undo)
    assert editor.rig and "oops" not in text.toPlainText()


def test_channels_are_renamed_duplicated_pasted_and_removed_in_the_grid(editor):
    operator = Operator(editor)
    editor.sketch.clicked.emit("T_w_in")
    operator.type("T_w_in", "Name", "T7")
    assert editor.rig.arrangement.sections[0].source.inlet_temperature == "T7"
    click(editor.page.duplicate)
    assert editor.page.row == ("channels", "T8")
    operator.paste("T8\tSpare\nT9\tAir\tby hand\tdegC\t\t\t21")
    assert editor.rig.channels["T8"].description == "Spare"
    assert editor.rig.channels["T9"].source.start == pytest.approx(294.15)
    QTest.keyClick(operator.select("T9", "Description"), Qt.Key.Key_C, CTRL)
    operator.select("T8", "Description")
    press(editor.page, "Paste")
    assert editor.rig.channels["T8"].description == "Air"
    click(editor.page.remove)
    assert "T8" not in editor.rig.channels


def test_the_grid_takes_keys_and_drags_as_a_spreadsheet_does_and_asks_for_us_units(editor, preferences):
    operator = Operator(editor)
    editor.go_to(("channels", "T_w_in"))
    page = editor.page
    click(page.duplicate)
    assert editor.focusWidget() is page.grid
    operator.type("T_w_in", "Accuracy", "0.07")
    assert page.rows.index(page.row) == page.rows.index(("channels", "T_w_in")) + 1
    preferences.set_system("US")
    operator.type("T_w_in", "Accuracy", "0.1")
    assert page.row == ("channels", "T_w_in") and "needs its unit" in editor.message.text()
    assert editor.draft.document["channels"]["T_w_in"]["accuracy"] == "0.07 K"
    operator.select("T_w_in", "Sensor").menu.hide()
    assert len(operator.select("T_w_in to T_w_out", "Sensor").chosen_rows()) > 1
    page.grid.menu.hide()
    editor.go_to(("tube", "bore"))
    type_in(operator.line("Bore").field, "0.2")
    assert operator.line("Bore").unit.text() == "in"
    QTest.keyClick(operator.line("Bore").field, Qt.Key.Key_Return)
    assert editor.rig.arrangement.tube.hydraulic_diameter == pytest.approx(0.00508)


def test_a_drivers_own_keys_are_offered_when_it_refuses_a_channel(editor):
    operator = Operator(editor)
    editor.go_to(("instruments",))
    operator.add("Any Modbus")
    editor.go_to(("channels", "T_amb"))
    operator.choose("T_amb", "Read by", "modbus")
    operator.type("T_amb", "Terminal", "40001")
    operator.line("Type").list.textActivated.emit("int16")
    operator.fill("Unit", "degC")
    assert editor.draft.document["channels"]["T_amb"]["input"] == {
        "register": 40001,
        "type": "int16",
        "unit": "degC",
    }
    assert editor.draft.review.sound("channels", "T_amb", "input")


def test_a_channel_shows_its_reading_once_its_instrument_has_an_address(editor, until):
    operator = Operator(editor)
    editor.go_to(("channels", "m_r"))
    editor.live.click()
    assert "Nothing can be read yet" in editor.message.text() and not editor.live.isChecked()
    simulation, meter = Simulation(editor.rig, 0), editor.rig.channels["m_r"].source.instrument
    simulation.advance(60, {})
    with simulation.serving() as setups:
        address = next(setup.address for setup in setups if setup.name == meter)
        editor.change(lambda document: put(document, ("instruments", meter, "address"), address))
        editor.live.click()
        until(operator.item("m_r", "Reading").text)
        reading = float(operator.item("m_r", "Reading").text().split()[0])
        assert reading == pytest.approx(simulation.truth()["G"] * 12.566e-3, rel=0.01)
        assert operator.item("p_in", "Reading").text() == ""
        editor.live.click()
        until(lambda: not editor.live.busy)
    assert operator.item("m_r", "Reading").text() == ""


def test_during_a_run_the_readings_are_the_runs_own_under_the_drafts_curves(desk):
    desk.scan(raw={"p_in": 12.0, "p_pre_in": 0.0})
    choose(desk.window, "Edit the rig")
    operator = Operator(editor := dialog_of(desk.window))
    editor.go_to(("channels", "p_in"))
    editor.live.click()
    operator.type("p_in", "Range or value", "0 to 3000")
    assert operator.item("p_in", "Reading").text() == "1500 kPa"
    assert "the loop is open" in operator.item("p_pre_in", "Reading").toolTip()
    click(editor.use)
    assert desk.engine.sent == [commands.SetRig(editor.rig.text, made_from=desk.engine.rig.text)]
    operator.type("p_in", "Terminal", "221")
    assert operator.item("p_in", "Reading").text() == ""
    editor.accept()
