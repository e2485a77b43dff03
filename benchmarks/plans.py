"""Runs each paper's matrix on simulated plants that the controller knows only by the rig file.

The peer is an operator who knows the exactly right outputs, sets them in one step, and waits for the same
detector. Times are simulated, sensors have no bias, and the instruments' wire is left out (`BareRig`) unless
--wire is given.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import numpy as np
from scipy.optimize import least_squares

from benchmarks.bare_rig import BareRig, make_plant
from benchmarks.other_plant import OtherPlant, exact_settings
from daq.control.feasibility import knobs, saturation_of
from daq.plans.condition import Condition, describe_condition, same_condition
from daq.plans.table import read_plan
from daq.rig import Rig, load_rig
from daq.rig.editing import edit_rig, edit_text
from reduction.properties import Fluid
from simulators.plant import Plant
from simulators.plant.roughness import LEVELS


@dataclass(frozen=True)
class Case:
    roughness: str
    lag: float = 1.0  # the factors on every lag and on every gain of the plant, unknown to the controller
    gain: float = 1.0
    size: float = 1.0  # the factor on every time, in the plant and in the rig file alike
    tuned: bool = False  # the rig file has what a step test found
    other: bool = False  # the plant of `other_plant`

    @property
    def unusual(self) -> bool:
        """Whether it only scales the usual plant, for which a sample of rows will do."""
        return (self.lag, self.gain, self.size) != (1, 1, 1)

    @property
    def rigs(self) -> tuple[str, ...]:
        return OTHER_RIGS if self.other else SAMPLE_RIGS if self.unusual else PAPERS

    def plant(self, rig: Rig, seed: int) -> Plant | OtherPlant:
        if self.other:
            return OtherPlant(rig, seed, self.roughness, self.size)
        times = {"lag_scale": self.lag * self.size}
        if self.size != 1:
            times |= {"ripple_period": 130 * self.size, "fluctuation_time": 3 * self.size}
        return make_plant(rig, seed, roughness=self.roughness, bias=False, gain_scale=self.gain, **times)

    def rig(self, name: str, seed: int) -> Rig:
        rig = load_rig(name)
        if self.size != 1:
            times = {("steadiness", "window"): rig.steady_window}
            if self.size < 1:  # a slow rig is scanned no slower, for its instruments' watchdogs
                times["acquisition", "interval"] = rig.scan_interval
            for loop in ROLES:
                lags = getattr(rig.control, loop).model_dump().items()
                times |= {("control", loop, key): lag for key, lag in lags if key.endswith("lag") and lag}
            rig = edit_rig(rig, {key: f"{self.size * time:g} s" for key, time in times.items()})
        if self.tuned:
            bare = BareRig(rig, plant=self.plant(rig, seed))
            bare.sequencer.start_step_test()
            bare.run(5 * rig.timeout, until=lambda: bare.sequencer.plan_finished)
            found = bare.events[-1].data["control"].items()
            rig = edit_rig(
                rig, {("control", loop, key): text for loop, keys in found for key, text in keys.items()}
            )
        return rig


CASES = {
    "ideal": Case("ideal"),
    "ordinary": Case("ordinary"),
    "tuned": Case("ordinary", tuned=True),
    "rough": Case("rough"),
    "slow": Case("ordinary", lag=2.0, gain=1.3),
    "fast": Case("ordinary", lag=0.5, gain=0.7),
    "small": Case("ordinary", size=0.2),
    "large": Case("ordinary", size=5.0),
    "other": Case("ordinary", other=True),
    "other-tuned": Case("ordinary", other=True, tuned=True),
    "other-rough": Case("rough", other=True),
}
PAPERS = ("kim-cho-4.0", "kim-cho-7.5", "koyama-co2", "yan-lin", "yang-webb-microfin", "yang-webb-plain")
OTHER_RIGS = ("kim-cho-4.0", "yang-webb-plain", "yan-lin")
SAMPLE_RIGS, SAMPLE_ROWS = ("kim-cho-4.0", "yan-lin"), 8
NO_PEER = ("ideal", "slow", "fast", "small", "large", "other-rough")
FIRST_SEED = 1000  # the controller and the detector were developed on lower ones
TOLERANCES = {"G": 0.01, "x": 0.01, "q": 0.03, "T_sat": 0.2}  # G and q are shares
ROLES = ("pump", "inlet", "coolant", "condenser")


@dataclass
class Trial:
    tripped: bool
    targets: list[Condition] = field(default_factory=list)  # of the points
    ends: list[float] = field(default_factory=list)
    worst: float = 0.0  # of any point's errors, in tolerances
    h_covered: list[bool] = field(default_factory=list)
    worst_h: float = 0.0  # from the true mean, as a share of it

    def add(self, rig: Rig, t: float, target: Condition, *views: Mapping[str, float]) -> None:
        """`views` are the point's results, and the plant's truth where that is known."""
        self.targets.append(target)
        self.ends.append(t)
        for values in views:
            found = errors(values, target, saturation_temperature(rig, target))
            self.worst = max(self.worst, *map(abs, found.values()))

    def missed(self, reachable: Iterable[Condition]) -> list[Condition]:
        return [row for row in reachable if not any(same_condition(row, done) for done in self.targets)]

    @property
    def median_time(self) -> float:
        return float(np.median(np.diff([0.0, *self.ends])))


def errors(values: Mapping[str, float], target: Condition, T_sat: float) -> dict[str, float]:
    """From the target, in tolerances."""
    found = {key: values[key] / target[key] - 1 for key in ("G", "q")}
    found |= {"x": values["x"] - target["x"], "T_sat": values["T_sat"] - T_sat}
    return {key: error / TOLERANCES[key] for key, error in found.items()}


def saturation_temperature(rig: Rig, target: Condition) -> float:
    return float(saturation_of(target, Fluid(rig.arrangement.fluid)).T_bubble)


def exact_outputs(rig: Rig, rows: Sequence[Condition], case: Case) -> list[dict[str, float] | None]:
    """Solved on a quick, noiseless copy of the plant. None where no settings give two-phase flow there."""
    outputs = [knobs(rig)[role] for role in ROLES]
    if case.other:
        each = (exact_settings(rig, row | {"T_sat": saturation_temperature(rig, row)}) for row in rows)
        return [settings and {o.name: settings[o.knob] for o in outputs} for settings in each]
    plant = make_plant(
        rig, gain_scale=case.gain, lag_scale=0.03, noise=0.0, dead_band=LEVELS[case.roughness].dead_band
    )
    bounds = np.array([[o.minimum for o in outputs], [o.maximum for o in outputs]])
    start = guess = np.array([o.start for o in outputs])

    def misses(settings: np.ndarray, target: Condition, T_sat: float) -> list[float]:
        for role, value in zip(ROLES, settings.tolist(), strict=True):
            plant.set_knob(role, value)
        plant.advance(70.0)
        return list(errors(plant.truth(), target, T_sat).values())

    found: list[dict[str, float] | None] = []
    for target in rows:
        arguments = target, saturation_temperature(rig, target)
        for first in (guess, start):
            scale = bounds[1] - bounds[0]
            fit = least_squares(
                misses,
                first,
                bounds=bounds,
                x_scale=scale,
                diff_step=1e-3,
                xtol=1e-5,
                max_nfev=30,
                args=arguments,
            )
            if solved := max(map(abs, misses(fit.x, *arguments))) < 0.05:
                guess = fit.x
                break
        sections = plant.truth()["sections"]
        solved = solved and sections[0]["x_in"] <= 1 and sections[-1]["x_out"] >= 0
        found.append({o.name: float(v) for o, v in zip(outputs, fit.x, strict=True)} if solved else None)
    return found


def run_bare(rig: Rig, rows: Sequence[Condition], case: Case, seed: int = 1) -> Trial:
    bare = BareRig(rig, plant=case.plant(rig, seed))
    bare.sequencer.start_plan(list(rows))
    bare.run(len(rows) * rig.timeout + 100, until=lambda: bare.sequencer.plan_finished)
    trial = Trial(bare.tripped)
    for point, truth in zip(bare.points, bare.truths, strict=True):
        trial.add(rig, point.t, point.target or {}, point.results[0].values, truth)
        for result, true in zip(point.results, truth["sections"], strict=True):
            trial.h_covered.append(abs(result.values["h"] - true["h"]) <= result.values["U_h"])
            error = abs(result.values["h"] / true["h"] - 1)
            trial.worst_h = max(trial.worst_h, error if error >= 0 else math.inf)
    return trial


def run_over_the_wire(rig: Rig, case: Case, seed: int) -> Trial:
    """As a user would, through the drivers and emulators. The plant's truth is then out of sight."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rig.toml"
        changes = {("simulation", "lag_scale"): case.lag, ("simulation", "gain_scale"): case.gain}
        path.write_text(edit_text(rig.text, changes), encoding="utf-8")
        command = [sys.executable, "-m", "dewline", "run", str(path), "--simulate", "--speed", "max"]
        command += ["--plan", rig.name, "--session", f"{folder}/run.sqlite", "--headless", "--format", "json"]
        command += ["--plant", case.roughness, "--seed", str(seed)]
        run = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    trial = Trial(tripped=run.returncode != 0)
    if trial.tripped:
        print(run.stderr[-1000:])
    for line in map(json.loads, run.stdout.splitlines()):
        if line["event"] == "point":
            trial.add(rig, line["t"], line["target"], line["results"][0])
    return trial


def peer_time(rig: Rig, exact: Iterable[Mapping[str, float] | None], case: Case, seed: int = 1) -> float:
    """The median from setting the exact outputs until a steady window lies wholly after that."""
    peer, times = BareRig(rig, plant=case.plant(rig, seed)), []
    for settings in filter(None, exact):
        peer.apply(settings)
        began = peer.t
        while peer.t - began < rig.timeout:
            if (verdict := peer.read().verdict).steady and peer.t - began >= verdict.window:
                break
        times.append(peer.t - began)
    return median(times)


def line(name: str, label: str, seed: int, chosen: argparse.Namespace) -> str:
    case = CASES[label]
    rows = read_plan(name)[: chosen.rows or (SAMPLE_ROWS if case.unusual else None)]
    rig = case.rig(name, seed)
    exact = exact_outputs(rig, rows, case)
    trial = run_over_the_wire(rig, case, seed) if chosen.wire else run_bare(rig, rows, case, seed)
    reachable = [row for row, settings in zip(rows, exact, strict=True) if settings]
    missed = trial.missed(reachable)
    text = f"{name:19}{label:12}{seed:5}{len(reachable):10}{len(missed):7}{trial.tripped:6d}"
    if trial.ends:
        text += f"{trial.worst:7.2f}{trial.worst_h:8.2%}{trial.median_time:10.0f}"
    if trial.ends and label not in NO_PEER and not chosen.no_peer:
        peer = peer_time(rig, exact, case, seed)
        text += f"{peer:8.0f}{trial.median_time / peer:7.2f}"
    return text + "".join(f"\n    missed {describe_condition(row)}" for row in missed[:5])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", nargs="+", choices=PAPERS, help="by default, those of each case")
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="the first; each rig has the next")
    parser.add_argument("--rows", type=int, help="only so many of each matrix")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--wire", action="store_true", help="go through `dewline run --simulate`, with bias")
    chosen = parser.parse_args()
    print("Worst: the largest error of any point's mean, measured or true, as a share of its tolerance.")
    print(f"{'rig':19}{'case':12} seed reachable missed trips  worst worst h  median s  peer s  ratio")
    with ProcessPoolExecutor() as pool:
        lines = [
            pool.submit(line, name, label, chosen.seed + PAPERS.index(name), chosen)
            for label in chosen.cases
            for name in chosen.rigs or CASES[label].rigs
            if name in OTHER_RIGS or not CASES[label].other
        ]
        for each in lines:
            print(each.result(), flush=True)


if __name__ == "__main__":
    main()
