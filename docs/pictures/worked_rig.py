"""The steps of docs/worked-rig.md, in its order. Each uses the files that those before it have left."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgRenderer

from daq.remote import commands
from daq.remote.launch import RunRequest
from docs.pictures.reader import (
    choose,
    dewline,
    find,
    new_console,
    photograph,
    press,
    running,
    save,
    type_in,
    until,
    wait,
)
from gui.dialogs.adjust import Adjust
from gui.dialogs.calibration import Calibrate
from gui.dialogs.campaign import Campaign
from gui.dialogs.plan_editor import PlanEditor
from gui.dialogs.rig_editor import RigEditor
from gui.dialogs.wilson import Wilson
from gui.panels.outputs import Outputs
from gui.panels.plan import Plan
from gui.widgets.basic import present
from gui.window import MainWindow

RIG = "our-rig.toml"
LEVELS = range(15, 46, 5)  # °C
POINTS_BEFORE_THE_FAULT = 5
_ICE = 273.15  # K


def describe() -> None:
    dewline(f"new kim-cho-4.0 {RIG}")
    console = new_console()
    console.preferences.add_recent("rigs", RIG)
    console.show_start_screen()
    screen = present(console.start_screen)
    press(screen, "Edit…")
    editor = find(screen, RigEditor)
    photograph("loop", editor, (1300, 700), editor.sketch, zoom=1.3)
    editor.go_to(("channels", "p_in"))
    photograph("rig-editor", editor, (1250, 740), present(editor.tabs.tabBar()), editor.channels.grid)
    editor.reject()
    screen.close()
    dewline(f"check {RIG} --simulate")


def calibrate() -> None:
    with _practice("bath.sqlite") as window:
        choose(window, "Safe stop")
        until(lambda: window.run.state == "stopped")
        choose(window, "Calibrate sensors…")
        dialog = find(window, Calibrate)
        type_in(dialog.boxes["name"], "lab standard")
        type_in(dialog.boxes["accuracy"], "0.02 K")
        dialog.as_accuracy.click()
        for level in LEVELS:
            _take_plateau(window, dialog, level)
        until(dialog.change.save.isEnabled)
        photograph("calibration", dialog, (1000, 660), dialog.kind, dialog.take, dialog.tabs)
        press(dialog, "Save to the rig file")


def wilson_plot() -> None:
    with _practice("wilson.sqlite") as window:
        _zero(window)
        _start_plan(window, "kim-cho-4.0-wilson")
        _finish_plan(window)
        choose(window, "Wilson plot…")
        dialog = find(window, Wilson)
        until(dialog.change.save.isEnabled)
        print(dialog.outcome.text())
        photograph("wilson", dialog, (720, 520))
        press(dialog, "Save to the rig file")


def night() -> None:
    dewline(f"plan {RIG} --G 300,450 --x 0.3:0.7:0.2 --q 10 --T-sat 45 --reference-every 3 --output plan.csv")
    dewline(f"plan {RIG} --plan plan.csv --uncertainty --format table")
    with _practice("night.sqlite") as window:
        _zero(window)
        _start_plan(window, Path("plan.csv"))
        until(lambda: len(window.run.points) >= POINTS_BEFORE_THE_FAULT or window.run.state != "armed")
        window.run.command(commands.Inject("pump-failure"))
        until(lambda: window.run.state == "tripped")


def morning() -> None:
    dewline("campaign plan.csv night.sqlite")
    with _practice("morning.sqlite") as window:
        _zero(window)
        choose(window, "Campaign…")
        dialog = find(window, Campaign)
        dialog.use_files([Path("night.sqlite")])
        until(dialog.run_left.isEnabled)
        photograph("campaign", dialog, (900, 490))
        press(dialog, "Run what is left")
        _finish_plan(window)
    dewline("campaign plan.csv night.sqlite morning.sqlite")


def report() -> None:
    dewline(
        f"report wilson.sqlite night.sqlite morning.sqlite --rig {RIG} --output report.html --figures svg"
    )
    dewline("export night.sqlite morning.sqlite --points --output points.xlsx")
    drawing = QSvgRenderer(str(next(Path("report-figures").glob("*-h-by-mass-flux.svg"))))
    image = QImage(
        drawing.defaultSize().scaled(720, 720, Qt.AspectRatioMode.KeepAspectRatio), QImage.Format.Format_RGB32
    )
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        drawing.render(painter)
    save("report", image)


def _practice(session: str) -> AbstractContextManager[MainWindow]:
    path = str(Path(session).absolute())
    return running(RunRequest(RIG, True, 50.0, session=path, auto_capture=False, plant="ordinary"))


def _take_plateau(window: MainWindow, dialog: Calibrate, level: float) -> None:
    def reference() -> float:
        return (present(window.run.status).bath or 0.0) - _ICE

    type_in(dialog.bath.setting, str(level))
    until(lambda: round(reference()) == level and "Type what the reference reads" in dialog.state.text())
    type_in(dialog.value, f"{reference():.3f}")
    until(lambda: "is taken" in dialog.state.text())


def _zero(window: MainWindow) -> None:
    run, outputs = window.run, find(window, Outputs)
    wait(run, 300)  # a reader is not so quick, and the heater gets hot meanwhile
    for output, seconds in (("heater", 180), ("pump", 60)):
        until(outputs.fields[output].isEnabled)
        type_in(outputs.fields[output], "0")
        wait(run, seconds)
    choose(window, "Zero a transducer…")
    dialog = find(window, Adjust)
    press(dialog, "Zero")
    until(dialog.message.text)
    print(dialog.message.text())
    assert run.state == "armed" and "in force" in dialog.message.text()
    press(dialog, "Close")


def _start_plan(window: MainWindow, plan: str | Path) -> None:
    window.show_panel("Plan")
    panel = find(window, Plan)
    press(panel, "Edit…")
    editor = find(window, PlanEditor)
    editor.open_plan(plan)
    press(editor, "Use this plan")
    press(panel, "Start")


def _finish_plan(window: MainWindow) -> None:
    window.show_panel("Plan")
    summary = find(window, Plan).summary
    until(lambda: summary.text().startswith("Finished") or window.run.state != "armed")
    print(f"{summary.text()}, after {window.run.t / 60:.0f} min")
    assert summary.text().endswith(" 0 skipped")


STEPS = (describe, calibrate, wilson_plot, night, morning, report)
