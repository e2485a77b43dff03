"""Asks how often honest repeats are called disagreeing, and how small a real change is found.

Every point is captured by a plan under control, on a plant with bias, without the instruments' wire
(`BareRig`). One seed is one rig, which goes round a few rows again and again. Other seeds are rigs with other
sensors, which each run one row from cold; so does one with air in its loop.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

from benchmarks.bare_rig import BareRig
from daq.analysis.datasets import RigDataset
from daq.campaign.visits import visits_of
from daq.plans.condition import Condition, condition_key
from daq.plans.table import read_plan
from daq.records import Event, Point
from daq.rig import Rig, load_rig
from reduction.analysis.repeats import Repeat, judge

RIGS = ("r134a-8mm", "kim-cho-4.0", "yan-lin", "koyama-co2", "yang-webb-microfin", "minichannel")
FIRST_SEED = 5000  # the judge was developed on lower ones
ROWS = 3
CHANGES = (0.02, 0.03, 0.04, 0.06, 0.10)


@dataclass
class Tally:
    called: int = 0
    of: int = 0

    def add(self, groups: Iterable[Sequence[Repeat]]) -> None:
        for group in groups:
            self.called += not judge(group).agree
            self.of += 1

    def __str__(self) -> str:
        return f"{self.called}/{self.of}"


def capture(rig: Rig, level: str, seed: int, rows: Sequence[Condition], air: bool = False) -> list[Point]:
    bare = BareRig(rig, seed, roughness=level)
    if air:
        bare.plant.upset("air")
    bare.sequencer.start_plan(rows)
    bare.run(len(rows) * rig.timeout + 100, until=lambda: bare.sequencer.plan_finished)
    return bare.points


def repeats(
    rig: Rig, level: str, seed: int, rows: Sequence[Condition], air: bool = False
) -> list[list[Repeat]]:
    """By condition, as a campaign would find them in this run's session."""
    notice = Event(0.0, "notice", f"the simulated plant is {level}, with seed {seed}")
    points = tuple(capture(rig, level, seed, rows, air))
    session = RigDataset(Path(f"{seed}"), True, (), (), rig, {}, True, {}, (notice,), points, ())
    found: dict[object, list[Repeat]] = {}
    for visit in visits_of([session])[0]:
        if visit.counts and visit.target and visit.distance(visit.target) <= 1:
            found.setdefault(condition_key(visit.target), []).append(visit.repeat)
    return list(found.values())


def changed(repeat: Repeat, key: str, share: float) -> Repeat:
    """With one result lower in every section."""
    sections = {
        number: {name: replace(e, value=e.value * (1 - share * (name == key))) for name, e in section.items()}
        for number, section in repeat.sections.items()
    }
    return replace(repeat, sections=sections)


def measure(name: str, level: str, seed: int, rounds: int, seeds: int) -> dict[str, Tally]:
    rig, plan = load_rig(name), read_plan(name, rig=load_rig(name))
    rows = plan[(len(plan) - ROWS) // 2 :][:ROWS]
    there_and_back = [row for n in range(rounds) for row in (rows if n % 2 else [*rows[1::-1], *rows[2:]])]
    one_rig = repeats(rig, level, seed, there_and_back)
    others = [own[0] for n in range(1, seeds + 1) for own in repeats(rig, level, seed + n, rows[1:2])]
    aired = [own[0] for own in repeats(rig, level, seed + seeds + 1, rows[1:2], air=True)]
    pairs = [pair for own in one_rig for pair in combinations(own, 2)]
    groups = {
        "one rig: 2": pairs,
        "3": [three for own in one_rig for three in combinations(own, 3)],
        "other seeds: 2": combinations(others, 2),
        "3 ": combinations(others, 3),
        "air": [(other, air) for other in others for air in aired],
    }
    for key, label in (("h", "h"), ("dpdz_friction", "friction")):
        having = [(a, b) for a, b in pairs if any(key in section for section in b.sections.values())]
        groups |= {
            f"{label} {share:.0%}": [(a, changed(b, key, share)) for a, b in having] for share in CHANGES
        }
    tallies = {label: Tally() for label in groups}
    for label, own in groups.items():
        tallies[label].add(own)
    return tallies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", nargs="+", default=RIGS, choices=RIGS)
    parser.add_argument("--levels", nargs="+", default=["ordinary", "rough"], choices=["ordinary", "rough"])
    parser.add_argument("--rounds", type=int, default=5, help="of one rig's rows")
    parser.add_argument("--seeds", type=int, default=8, help="how many other rigs")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    chosen = parser.parse_args()
    print("Groups of 2 or 3 repeats that are called disagreeing. They share points, so are not independent.")
    for level in chosen.levels:
        totals: dict[str, Tally] = {}
        for name in chosen.rigs:
            seed = chosen.first_seed + 100 * RIGS.index(name)
            tallies = measure(name, level, seed, chosen.rounds, chosen.seeds)
            print(f"{level} {name}:", ", ".join(f"{k.strip()} {v}" for k, v in tallies.items()), flush=True)
            for label, tally in tallies.items():
                before = totals.get(label, Tally())
                totals[label] = Tally(before.called + tally.called, before.of + tally.of)
        shares = (f"{k.strip()} {v} ({v.called / max(v.of, 1):.1%})" for k, v in totals.items())
        print(f"{level}, all rigs:", ", ".join(shares), flush=True)


if __name__ == "__main__":
    main()
