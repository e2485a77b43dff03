"""Runs a plan on the rig's model, to say how long it will take and which rows will fail."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from daq.engine.assembly import CONNECTING
from daq.engine.clock import SimulatedClock
from daq.engine.run import Run
from daq.pipeline import Pipeline
from daq.plans.condition import Condition
from daq.records import Event, Point, Record
from daq.rig import Rig
from daq.safety.actuators import Actuators
from daq.session.recorder import Recorder
from dewline.simulation import Simulation
from instruments.polling.instrument_set import InstrumentSet


@dataclass(frozen=True)
class RehearsedRow:
    row: int  # from 1
    outcome: Literal["captured", "skipped", "tripped"]
    duration: float  # s of the rig's time
    reason: str | None  # why it was not captured
    flags: tuple[str, ...] = ()  # of its point


def rehearse(rig: Rig, rows: Sequence[Condition]) -> Iterator[RehearsedRow]:
    """Yields each row as it ends. After a trip, the rows that are left start again from a cold rig."""
    done = 0
    while done < len(rows):
        with _simulated_run(rig) as run:
            for ended in _follow(run, rows, done):
                done = ended.row
                yield ended


def _follow(run: Run, rows: Sequence[Condition], done: int) -> Iterator[RehearsedRow]:
    """Runs the rows after the first `done`, until they end or the rig trips."""
    heard: list[Record] = []
    run.listeners.append(heard.append)
    run.scan(*run.clock.tick())
    run.sequencer.start_plan(rows, range(1, done + 1))
    run.arm()
    began, flags, tripped_by = run.t, tuple[str, ...](), None
    while done < len(rows):
        for record in heard:
            if isinstance(record, Point):
                flags = record.flags
            elif isinstance(record, Event) and record.kind == "trip":
                tripped_by = tripped_by or record.text
            elif isinstance(record, Event) and record.kind == "plan" and "outcome" in record.data:
                done, outcome, reason = (record.data[key] for key in ("row", "outcome", "reason"))
                yield RehearsedRow(done, outcome, record.t - began, reason, () if reason else flags)
                began = record.t
        heard.clear()
        if run.supervisor.state != "armed" and done < len(rows):
            yield RehearsedRow(done + 1, "tripped", run.t - began, tripped_by or "the rig could not be armed")
            return
        run.scan(*run.clock.tick())


@contextmanager
def _simulated_run(rig: Rig) -> Iterator[Run]:
    """A run like any other, but with no console and no notices, whose session is thrown away."""
    simulation = Simulation(rig, seed=0)
    with ExitStack() as undo:
        setups = undo.enter_context(simulation.serving())
        instruments = undo.enter_context(closing(InstrumentSet(setups, time_scale=0, plug=simulation.plug)))
        instruments.start()
        instruments.wait_tried(CONNECTING)
        session = Path(undo.enter_context(tempfile.TemporaryDirectory())) / "rehearsal.sqlite"
        recorder = undo.enter_context(closing(Recorder(session, rig, simulated=True)))
        clock = SimulatedClock(rig.scan_interval, 0.0, None)
        run = Run(Pipeline(rig), instruments, Actuators(rig, instruments), recorder, simulation, None, clock)
        run.auto_capture, run.sequencer.stand_in = False, True
        yield run
