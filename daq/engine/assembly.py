"""Assembles an engine for a request, and runs it in this process."""

from __future__ import annotations

import math
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from daq.engine import rig_change
from daq.engine.clock import RealClock, SimulatedClock
from daq.engine.loop import Ending, Engine
from daq.engine.run import Run, Simulator
from daq.engine.unattended import Unattended
from daq.files import writing
from daq.pipeline import Pipeline
from daq.records import Point, Record
from daq.remote.launch import RunRequest, check_request
from daq.replay.session_recording import SessionRecording
from daq.rig import Rig, load_rig
from daq.safety.actuators import Actuators
from daq.safety.claims import await_guardian, claim
from daq.safety.computer import Computer, end_at_once
from daq.safety.heartbeat import Heartbeat
from daq.session.paths import default_session_path
from daq.session.recorder import Recorder
from instruments.polling.instrument_set import InstrumentSet

CONNECTING = 15.0  # wall seconds for instruments to answer before scanning starts without them


@dataclass(frozen=True)
class Assembly:
    engine: Engine
    session: Path
    serve: Callable[[], Ending]
    afterwords: list[str]  # for the operator; filled as the assembly is taken apart


@contextmanager
def assemble(
    request: RunRequest,
    simulate: Callable[[Rig, int, list[str]], Simulator],
    headless: bool,
    on_commit: Callable[[list[Record]], None] = lambda records: None,
) -> Iterator[Assembly]:
    """Builds an engine. No output is touched and no session is made until all else is in order."""
    rig = load_rig(request.rig)
    check_request(request, rig, headless)
    afterwords: list[str] = []
    with ExitStack() as last, ExitStack() as undo:
        if not request.simulate:
            undo.enter_context(claim(setup.address for setup in rig.instruments))
        pipeline, modelled = Pipeline(rig), rig.on_plant(request.plant)
        simulation = simulate(modelled, request.seed, request.faults) if request.simulate else None
        setups = undo.enter_context(simulation.serving()) if simulation else rig.instruments
        trace = undo.enter_context(_trace(request.trace)) if request.trace else None
        instrument_set = InstrumentSet(
            setups,
            time_scale=0.0 if simulation else 1.0,
            trace=trace,
            plug=simulation.plug if simulation else None,
        )
        actuators = Actuators(rig, instrument_set)
        heartbeat = None
        if simulation is None:
            await_guardian(setup.address for setup in setups)
        if actuators.outputs and simulation is None:  # emulators in this process would die with it
            heartbeat = Heartbeat(rig, actuators)
            undo.callback(heartbeat.close, safe=False)
        instrument_set.start()
        undo.callback(instrument_set.close)
        instrument_set.wait_tried(CONNECTING)
        if heartbeat is not None and not heartbeat.wait_ready(60):
            raise OSError("the guardian process did not start; guardian.log in Dewline's folder says why")

        def committed(records: list[Record]) -> None:
            for point in (record for record in records if isinstance(record, Point)):
                engine.server.broadcast(point)
            on_commit(records)

        session = Path(request.session or default_session_path(rig.name)).absolute()
        simulated = request.simulate or rig.simulated
        recorder = Recorder(session, rig, simulated=simulated, resume=request.resume, on_commit=committed)
        undo.callback(recorder.close)
        interval = rig.scan_interval
        clock = SimulatedClock(interval, 0.0, request.speed) if simulation else RealClock(interval, 0.0)
        run = Run(pipeline, instrument_set, actuators, recorder, simulation, heartbeat, clock)
        run.auto_capture = request.auto_capture
        run.sequencer.stand_in = request.simulate and headless
        if request.resume:
            clock.start = _resume(run, session)
        engine = Engine(run, str(session), simulated)
        unattended = Unattended(run, session, simulated)
        last.callback(lambda: afterwords.extend(unattended.close()))  # when the rig is safe, and free again
        chores = [unattended.attend]
        undo.enter_context(_stopping_on_signals(run))
        if simulation is None:
            computer = undo.enter_context(Computer(run))
            chores.append(computer.attend)
            if heartbeat is not None:
                heartbeat.on_shutdown = computer.shut_down

        def each_turn() -> None:
            for chore in chores:
                chore()

        engine.each_turn = each_turn

        def begin() -> None:
            if operator := " ".join(request.operator.split()):
                run.log("operator", operator)
            arming = request.arm or request.simulate or not rig.has_actuators
            for warning in (*rig.warnings, *rig.conversions, *pipeline.reducer.warnings, *recorder.warnings):
                run.log("notice", warning)
            if unattended.remark:
                run.log("notice", unattended.remark)
            if simulation and (level := modelled.simulation.roughness) != "ideal":
                run.log("notice", f"the simulated plant is {level}, with seed {request.seed}")
            if request.plan is not None:
                run.sequencer.start_plan(request.plan, request.done, request.deciding)
            elif request.step_test:
                run.sequencer.start_step_test()
            elif headless and arming and run.sequencer.plan_active:  # resumed, with nobody to press Resume
                run.sequencer.resume_plan()
            if arming:
                run.arm()

        yield Assembly(engine, session, partial(engine.serve, begin, request.duration, headless), afterwords)


def _resume(run: Run, session: Path) -> float:
    """Restores the session's offsets, entries and plan. Gives the first `t`, which leaves a gap."""
    with SessionRecording(session, None) as before:
        rig_change.resume(run, *before.before_resuming())
        run.sequencer.resume(before.events(), before.original_points())
        for event in (event for event in before.events() if "entered" in event.data):
            channel = run.rig.channels.get(event.data["channel"])
            if channel and channel.source.enterable and channel.source.start == event.data["in_place_of"]:
                run.entered[channel.name] = event.data["entered"]
        last = next(before.scans(run.t), None)
    if last is None:
        return 0.0
    away = time.time() - (last.raw.utc or 0.0)
    return float(math.ceil(run.t + max(away, 3 * run.rig.scan_interval)))


@contextmanager
def _trace(path: str) -> Iterator[Callable[[str], None]]:
    with writing(Path(path)):
        file = Path(path).open("a", encoding="utf-8", buffering=1)  # noqa: SIM115

    def write(line: str) -> None:
        with suppress(OSError, ValueError):  # a trace that cannot be written must not break a link
            file.write(line + "\n")

    with file:
        yield write


@contextmanager
def _stopping_on_signals(run: Run) -> Iterator[None]:
    """Cuts the heat and ends the run on a signal. A second signal cannot interrupt the safe stop."""
    received: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def handle(number: int, frame: object) -> None:
        # It may have interrupted the holder of any lock, so it takes none: a thread cuts the heat.
        run.request_end(signal.Signals(number).name)
        received.put(signal.Signals(number).name)

    def cut_heat() -> None:
        if name := received.get():
            end_at_once(run, name)

    threading.Thread(target=cut_heat, name="signals", daemon=True).start()
    before = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
            if hasattr(signal, name):
                number = getattr(signal, name)
                before[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        received.put(None)
