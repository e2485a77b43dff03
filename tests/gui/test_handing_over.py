import shutil

import pytest
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QWidget

from gui.dialogs import handing_over
from gui.dialogs.handing_over import SHORT, CorrelationChoice, ask_for_report, ask_to_export_points
from gui.model.preferences import Preferences
from tests.dewline.test_campaign import write_day
from tests.gui.hands import answer, dialog_of, press


@pytest.fixture
def screen(qtbot, tmp_path, monkeypatch):
    """A window with preferences, whose jobs are collected and not run."""
    window = QWidget()
    qtbot.addWidget(window)
    window.show()
    window.preferences = Preferences(QSettings(str(tmp_path / "console.ini"), QSettings.Format.IniFormat))
    window.jobs = []
    monkeypatch.setattr(handing_over.Worker, "submit", lambda _, job, *rest: window.jobs.append((job, *rest)))
    return window


def test_the_correlations_of_a_report_are_chosen_and_remembered(screen, tmp_path):
    days = [tmp_path / "a.sqlite", tmp_path / "b.sqlite"]
    ask_for_report(screen, screen.preferences, [*days, days[0]])
    choice = dialog_of(screen).findChild(CorrelationChoice)
    assert {"shah", "friedel"} <= set(choice.chosen) and "wang-honda" not in choice.chosen
    press(dialog_of(screen), "None")
    choice.choose(["shah", "wang-honda"])
    answer(screen, tmp_path / "r.html")
    ((job, _, failed, _),) = screen.jobs
    assert ([file.path for file in job.files], job.correlations) == (
        list(map(str, days)),
        ["shah", "wang-honda"],
    )
    failed("a.sqlite: is damaged")
    assert "is damaged" in dialog_of(screen).message.text()
    assert CorrelationChoice(screen.preferences, None, ()).chosen == ["shah", "wang-honda"]


def test_the_kind_of_file_chooses_the_short_workbook(screen, tmp_path):
    ask_to_export_points(screen, screen.preferences, [tmp_path / "a.sqlite"])
    dialog_of(screen).selectNameFilter(SHORT)
    dialog_of(screen).filterSelected.emit(SHORT)
    answer(screen, tmp_path / "table")
    assert (screen.jobs[0][0].short, screen.jobs[0][0].path) == (True, str(tmp_path / "table.xlsx"))


def test_an_export_says_that_one_session_is_a_copy_of_another(screen, tmp_path):
    day = write_day(tmp_path, 1, 0.3)
    ask_to_export_points(screen, screen.preferences, [day, shutil.copy(day, tmp_path / "backup.sqlite")])
    answer(screen, tmp_path / "points.csv")
    ((job, done, *_),) = screen.jobs
    done(job.run(lambda *_: None))
    assert "points.csv. Note: backup.sqlite is a copy of day1.sqlite" in dialog_of(screen).message.text()
