import pytest

from daq.plans.progress import PlanProgress
from daq.plans.table import write_plan
from daq.remote import commands
from gui.dialogs.campaign import open_campaign
from gui.dialogs.plan_editor import PlanEditor
from tests.dewline.test_campaign import row, write_day
from tests.gui.hands import click, dialog_of, type_in
from tests.gui.test_plan_editor import worker  # noqa: F401

ROWS = [row(0.3), row(0.4), row(0.5), row(0.3, G=400.0), row(0.3)]


@pytest.fixture
def finish(worker):  # noqa: F811
    return worker[1]


@pytest.fixture
def days(tmp_path):
    rejected = {"x": 0.5, "marks": {"rejected": "<b>bubbles"}}
    first = write_day(tmp_path, 1, 0.3, 0.4, rejected, events=[PlanProgress(ROWS).started(0.0)])
    return [first, write_day(tmp_path, 2, {"x": 0.4, "factor": 0.8}, 0.3)]


def cells(window):
    grid = window.grid
    places = ((line, column) for line in range(grid.rowCount()) for column in range(grid.columnCount()))
    return [item.text().split("\n")[0] for place in places if (item := grid.item(*place))]


def test_the_matrix_is_drawn_and_one_click_runs_what_is_left(preferences, desk, finish, days):
    started = []
    window = open_campaign(desk.window, preferences, days, started.append)
    finish()
    assert cells(window) == ["✔ done", "≠ disagree", "✖ rejected", "○ missing"]
    assert window.cell.text().startswith("Row 2:") and "% lower" in window.why.text()
    assert "no drift" in window.drift.summary.text() and "plan from day1.sqlite" in window.sources.text()
    click(window.run_left)
    finish()
    (request,) = started
    assert (request.rig, request.simulate, request.plan) == ("kim-cho-4.0", True, ROWS)
    assert (request.done, request.deciding) == ([1, 5], [2])


def test_a_run_includes_its_own_session_and_rejects_a_point_of_another(desk, finish, days, tmp_path):
    run = desk.window.run
    run.path, run.simulated = days[0], True
    desk.window.show_panel("Plan")
    click(desk.window.panels["Plan"].campaign)
    window = dialog_of(desk.window)
    finish()
    assert "2 of 5 rows done" in window.summary.text()
    write_plan(tmp_path / "plan.csv", ROWS[1:4])
    window.use_plan(tmp_path / "plan.csv")
    window.use_files(days[1:])
    finish()
    window.grid.setCurrentCell(0, 1)
    window.points.selectRow(1)
    type_in(window.reason, "air")
    click(window.reject_point)
    finish()
    finish()
    assert cells(window) == ["✔ done", "✖ rejected", "○ missing"]
    click(window.run_left)
    finish()
    (sent,) = (each for each in desk.engine.sent if isinstance(each, commands.StartPlan))
    assert (len(sent.rows), sent.done, sent.deciding) == (3, [1], [])


def test_the_editor_adds_returns_to_the_chosen_row(preferences, desk, finish):
    editor = PlanEditor(desk.window, preferences, desk.window.run.rig, ROWS[:4])
    editor.grid.setCurrentCell(1, 0)
    editor.every.setValue(2)
    click(editor.add_reference)
    assert list(editor.grid.conditions()[0].values()) == [ROWS[n] for n in (1, 0, 2, 1, 3, 1)]
