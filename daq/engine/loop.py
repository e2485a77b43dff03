"""The engine's main loop: it scans on time, carries out commands in between, and always ends safely."""

from __future__ import annotations

import os
import queue
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from daq.engine.handlers import execute
from daq.engine.run import Run
from daq.errors import BAD_INPUT
from daq.records import Event, Record, Scan
from daq.remote.commands import SafeStop
from daq.remote.messages import Ended, Hello, RigChanged
from daq.remote.server import Request, Server

_STATUS_PERIOD = 0.25  # wall seconds
_LONGEST_WAIT = 0.1  # wall seconds between heartbeats, and between looks at whether the run is to end
_MOST_BACKLOG = 500  # records by which a simulation may run ahead of the disk and the terminal


@dataclass(frozen=True)
class Ending:
    reason: str
    failed: bool
    unsafe: dict[str, str]  # the outputs that were not confirmed safe, and why
    left_on: str  # words about any heat that the operator must switch off


class Engine:
    """Runs one Run from its first scan to its end.

    It owns the main loop, the Server and the queue of requests. A safe stop cuts the heat as soon as it
    arrives. Other commands run between scans, one each turn, and an error in one never ends the run.
    However the loop ends, the outputs are sent to their safe states and the session is closed.
    """

    def __init__(self, run: Run, session: str, simulated: bool) -> None:
        self.run, self._session, self._simulated = run, session, simulated
        self.unprinted: Callable[[], int] = lambda: 0
        self.each_turn: Callable[[], None] = lambda: None
        self._requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._status_at = 0.0
        self.server = Server(run.rig.name, session, self._hello, self._receive)
        run.listeners.append(self._publish)

    def serve(self, begin: Callable[[], None], duration: float | None, end_with_plan: bool) -> Ending:
        """Runs until it is stopped. `begin` is called after the first scan, to arm and to start a plan."""
        crash = None
        try:
            self._loop(begin, duration, end_with_plan)
        except BAD_INPUT as error:
            self.run.request_end(str(error), failed=True)
        except BaseException as error:
            crash = traceback.format_exc()
            self.run.end_reason = f"an error in Dewline, {error!r}; the session holds details"
            self.run.failed = True
        return self._end(crash)

    def _loop(self, begin: Callable[[], None], duration: float | None, end_with_plan: bool) -> None:
        run, first, planned = self.run, None, False
        ready_at = time.monotonic() + (0.0 if run.simulator else run.instrument_set.prepare_first_scan())
        while run.end_reason is None and time.monotonic() < ready_at:
            time.sleep(_LONGEST_WAIT)
        while run.end_reason is None:
            run.beat()
            self.each_turn()
            wait = self._wait()
            self._execute(timeout=min(wait, _LONGEST_WAIT))
            if time.monotonic() - self._status_at >= _STATUS_PERIOD:
                self._send_status()
            if wait > 0 or run.end_reason is not None:
                continue
            run.scan(*run.clock.tick())
            if first is None:
                first = run.t
                begin()
            planned = planned or run.sequencer.plan_active  # a trip abandons a step test
            if duration is not None and run.t - first >= duration - run.rig.scan_interval / 2:
                run.request_end("its duration is over")
            elif end_with_plan and run.sequencer.plan_finished:
                run.request_end("the plan is finished")
            elif end_with_plan and planned and run.tripped_and_cold:
                run.request_end("an interlock tripped; fix the cause, and go on with --resume", failed=True)

    def _wait(self) -> float:
        if self.run.simulator is not None:
            writing = 0 if self.run.recorder.state().fault else self.run.recorder.backlog
            if writing + self.unprinted() > _MOST_BACKLOG:
                return 0.01
        return max(self.run.clock.remaining(), 0.0)

    def _receive(self, request: Request) -> None:
        """Queues a request, on its client's thread. A safe stop cuts the heat first, even during a scan."""
        if isinstance(request.command, SafeStop):
            self.run.actuators.cut_heat()
        self._requests.put(request)

    def _execute(self, timeout: float) -> None:
        """Carries out at most one request, so that a flood of them cannot delay a scan."""
        try:
            request = self._requests.get(timeout=timeout)
        except queue.Empty:
            return
        rig, reply, refusal = self.run.rig, None, None
        try:
            reply = execute(request.command, self.run)
        except BAD_INPUT as error:
            refusal = str(error)
        except Exception as error:  # a fault in one command must not cost the run
            refusal = f"{request.command.wire_name} failed: {error!r}"
            self.run.log("error", refusal, traceback=traceback.format_exc())
        if self.run.rig is not rig:
            self.server.broadcast(RigChanged(self.run.rig.text))
        self._send_status()
        if refusal is None:
            request.reply(reply)
        else:
            request.refuse(refusal)

    def _end(self, crash: str | None) -> Ending:
        run, reason = self.run, self.run.end_reason or ""
        unsafe = dict.fromkeys(run.actuators.outputs, "the safe state failed")
        try:
            unsafe = run.actuators.make_safe(
                0.0 if run.simulator else run.rig.run_on, self._beat_while_ending
            )
        finally:
            if run.heartbeat is not None:
                run.heartbeat.close(safe=not unsafe)
            for name, why in unsafe.items():
                run.log("fault", f"{name} is NOT known to be safe ({why}); see to it by hand, now")
            if left_on := "" if run.simulator else run.supervisor.left_on(run.actuators.has_written):
                run.log("safety", left_on)
            run.log("end", f"the run ended: {reason}")
            run.recorder.close(crash)
            self.server.broadcast(Ended(reason, not unsafe, left_on))
            self.server.close()
        tripped_under_heat = left_on and run.supervisor.state == "tripped" and run.supervisor.heating
        failed = run.failed or bool(unsafe or tripped_under_heat or run.recorder.state().lost)
        return Ending(reason, failed, unsafe, left_on)

    def _beat_while_ending(self) -> None:
        self.run.beat()
        if time.monotonic() - self._status_at >= _STATUS_PERIOD:
            try:
                self._send_status()
            except Exception:  # whatever ended the run may break this too, and the safe state comes first
                self._status_at = time.monotonic()

    def _hello(self) -> Hello:
        rig, simulator = self.run.rig, self.run.simulator
        return Hello(
            pid=os.getpid(),
            session=self._session,
            rig_text=rig.text,
            rig_source=rig.source,
            rig_path=str(rig.path) if rig.path else None,
            simulated=self._simulated,
            simulator=simulator is not None,
            faults=dict(simulator.faults) if simulator else {},
        )

    def _send_status(self) -> None:
        self._status_at = time.monotonic()
        if self.server.has_clients:
            self.server.broadcast(self.run.status())

    def _publish(self, record: Record) -> None:
        if isinstance(record, Scan | Event):  # a point is sent once it is on the disk
            self.server.broadcast(record)
