"""The pictures of docs/first-run.md and docs/not-settling.md."""

from __future__ import annotations

from pathlib import Path

from PyQt6.QtCore import Qt

from configs import DEMO_RIGS
from daq.logger_files.options import ReadOptions
from daq.plans.table import read_plan
from daq.remote import commands
from daq.remote.launch import RunRequest
from daq.rig import load_rig
from daq.rig.editing import edit_rig, save_rig
from docs.pictures.reader import dewline, find, photograph, press, running, type_in, until, wait
from gui.model.traces import Trace
from gui.panels.condition import ConditionPanel
from gui.panels.practice import Practice
from gui.window import MainWindow


def demonstration() -> None:
    name = DEMO_RIGS[0]
    plan = read_plan(name, ReadOptions(), print, load_rig(name))
    with running(RunRequest(name, True, 20.0, plan=plan)) as window:
        run = window.run
        until(lambda: len(run.points) == len(plan))
        run.command(commands.SetSpeed(1.0))
        until(lambda: run.plot_worker.idle)
        photograph("console", window, (1240, 780))
        run.command(commands.SetSpeed(20.0))
        _try_it_yourself(window)


def _try_it_yourself(window: MainWindow) -> None:
    run, points = window.run, len(window.run.points)
    window.show_panel("Control")
    type_in(find(window, ConditionPanel).fields[1], "0.6")
    until(lambda: len(run.points) > points)
    print(f"A point at x = {run.points[points + 1].results[0].values['x']:.3f}")
    window.show_panel("Simulator")
    practice = find(window, Practice)
    practice.faults.setCurrentItem(practice.faults.findItems("pump-failure", Qt.MatchFlag.MatchExactly)[0])
    press(practice, "Inject")
    until(lambda: run.state == "tripped")
    press(practice, "Clear faults")
    wait(run, 200)
    press(window.strip, "Reset")
    until(lambda: run.state == "armed")


def rough_rig() -> None:
    rig = edit_rig(load_rig("kim-cho-4.0"), {("steadiness", "judge"): "signal"})
    path, session = save_rig(rig, Path("rough.toml")), str(Path("rest.sqlite").absolute())
    with running(RunRequest(str(path), True, 50.0, session=session, plant="rough")) as window:
        run, trends = window.run, window.trends
        until(lambda: "would be steady with judge" in window.banner.diagnosis.text())
        print(window.banner.diagnosis.text())
        trends.lay_out([Trace("result:x:1", 1), Trace("channel:T_w_in", 2)])
        trends.plot.look_at(run.t - 700, run.t - 20)
        window.enlarge("trend")
        photograph("not-settling", window, (1040, 620), trends.plot)
        wait(run, 600)
    dewline("steady rest.sqlite --propose --judge mean")


STEPS = (demonstration, rough_rig)
