"""What a run does with each scan: record it, keep the rig safe, steer it and capture points."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol

from daq.control.sequencer import Sequencer
from daq.engine.clock import RealClock, SimulatedClock
from daq.engine.frozen import FrozenReadings
from daq.engine.slow_links import SlowLinks
from daq.errors import InputError
from daq.pipeline import Pipeline, SteadySpans
from daq.records import Event, Point, RawScan, Record, Scan
from daq.remote.messages import EngineState, LinkStatus, Status
from daq.safety.actuators import Actuators
from daq.safety.alarms import Alarm
from daq.safety.audit import unguarded
from daq.safety.heartbeat import Heartbeat
from daq.safety.supervisor import Supervisor
from daq.safety.watchdogs import arm_watchdogs
from daq.session.recorder import Recorder
from daq.settling.watch import SettlingWatch
from instruments.polling.instrument_set import InstrumentSet
from instruments.setup import InstrumentSetup
from instruments.transports.ports import Port

_LONGEST_POLL = 1.0  # wall seconds, well under the silence that the guardian takes for a hang
_POLL_SHARE = 0.8  # of the scan interval; the rest is for reducing and steering
_GAP = 2.5  # scan intervals; one missed scan is not logged, and two are
_LOCK_STEP_POLL = 5.0  # for emulators, which a busy computer can slow but the plant waits for


class Simulator(Protocol):
    """The plant behind the emulators, when the engine runs it."""

    @property
    def faults(self) -> Mapping[str, str]: ...
    @property
    def plug(self) -> Callable[[str], Port]: ...
    def serving(self) -> AbstractContextManager[tuple[InstrumentSetup, ...]]: ...
    def advance(self, dt: float, applied: Mapping[str, float]) -> None: ...
    def read_by_hand(self, channel: str) -> float: ...
    def inject(self, fault: str) -> None: ...
    def clear_faults(self) -> None: ...
    def set_bath(self, temperature: float | None) -> None: ...
    def read_bath(self) -> float | None: ...


class Run:
    """One run of a rig: reads each scan, records it, checks it, steers, and captures points.

    It owns the pipeline, the Supervisor and the Sequencer, and numbers the scans and points. In each scan
    the interlocks act before anything is recorded or steered, and every setpoint passes through the
    Supervisor. Only the engine's thread may use it, except for `request_end`.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        instrument_set: InstrumentSet,
        actuators: Actuators,
        recorder: Recorder,
        simulator: Simulator | None,
        heartbeat: Heartbeat | None,
        clock: RealClock | SimulatedClock,
    ) -> None:
        self.pipeline, self.instrument_set, self.actuators = pipeline, instrument_set, actuators
        self.recorder, self.simulator, self.heartbeat = recorder, simulator, heartbeat
        self.rig, self.clock = pipeline.rig, clock
        self.supervisor, self.sequencer = Supervisor(self.rig), Sequencer(self.rig)
        self.listeners: list[Callable[[Record], None]] = []  # hear each record at once, committed or not
        self.auto_capture = True
        self.end_reason: str | None = None  # set once the run is to end
        self.failed = False
        self.latest: Scan | None = None
        self.t = recorder.last_t
        self.points = recorder.last_point
        self.entered: dict[str, float] = {}  # channels that the operator has typed, in SI
        self._scans = recorder.last_scan
        self._spans, self._frozen = SteadySpans(self.rig), FrozenReadings(self.rig)
        self._settling, self._slow_links = SettlingWatch(self.sequencer), SlowLinks(self.rig)

    def scan(self, t: float, utc: float) -> None:
        interval = self.rig.scan_interval
        gap = 0.0 if self.latest is None else t - self.t
        if self.simulator is not None:
            self.actuators.settle(_LOCK_STEP_POLL)
            self.simulator.advance(gap, self.supervisor.applied)
        raw = self._acquire(t, utc)
        self.beat()  # a slow poll and a blend's slow flash must not add up to a hang
        scan = self.latest = self.pipeline.step(raw)
        self.t = t
        events = self._guard(scan)
        self.record(scan)
        self.log_all(events)
        if gap > _GAP * interval:
            self.log("gap", f"no scans for {gap:.1f} s")
        self._steer(scan)
        self._raise_alarms()
        self.log_all(self._settling.update(scan, self.pipeline))
        if self._spans.due(scan) and self.auto_capture and not self.sequencer.plan_active:
            status = self.sequencer.status()
            if status.condition is None or status.on_target:
                self.capture("automatic")

    def request_end(self, reason: str, failed: bool = False) -> None:
        """Asks the engine to end the run. It takes no lock, so any thread or signal handler may call it."""
        if self.end_reason is None:
            self.end_reason, self.failed = reason, failed

    def beat(self) -> None:
        if self.heartbeat is not None and self.supervisor.state != "disarmed":
            self.heartbeat.beat()

    @property
    def tripped_and_cold(self) -> bool:
        """Whether the rig has tripped and its heat is known to be off. Until then the engine must stay."""
        doubtful = any(self.rig.outputs[name].heats for name in self.actuators.faults)
        return self.supervisor.state == "tripped" and not (doubtful or self.supervisor.seen_heating)

    def arm(self) -> None:
        if self.supervisor.state != "disarmed":
            return
        if self.heartbeat is not None:
            if not self.heartbeat.wait_ready(1):
                raise InputError(
                    "the guardian process is not running, so the outputs stay unarmed; try again"
                )
            self.heartbeat.beat()
        self.log_all(self.supervisor.arm())
        for warning in unguarded(self.rig):
            self.log("warning", warning)
        self.actuators.allow_heat()
        self.log("watchdogs", arm_watchdogs(self.rig, self.instrument_set))

    def safe_stop(self, reason: str) -> None:
        self.log_all(self.supervisor.safe_stop(reason))
        self._cut_heat_and_go_manual()

    def _cut_heat_and_go_manual(self) -> None:
        self.actuators.cut_heat()
        self.sequencer.go_manual(self.supervisor.applied)

    def change_rig(self, pipeline: Pipeline) -> None:
        """Makes every part follow this pipeline's rig. `daq.engine.rig_change` checks it first."""
        old, rig = self.rig, pipeline.rig
        self.sequencer.change_rig(rig)  # first, because it alone can refuse
        self.supervisor.change_rig(rig)
        self.rig, self.pipeline, self._spans = rig, pipeline, SteadySpans(rig)
        for name in [name for name in self.entered if rig.channels[name].source != old.channels[name].source]:
            del self.entered[name]  # the file's new `value` is the later word
        self.recorder.rig_changed(self.t, rig)

    def capture(self, source: str, target: Mapping[str, float] | None = None, note: str = "") -> Point:
        if target is None and (status := self.sequencer.status()).on_target:
            target = status.condition
        point = self.pipeline.capture(self.points + 1, source, target, note)
        self.points += 1
        self._spans.captured()
        self.record(point)
        return point

    def record(self, record: Record) -> None:
        self.recorder.record(record)
        for listener in self.listeners:
            listener(record)

    def log(self, kind: str, text: str, **data: Any) -> None:
        self.record(Event(self.t, kind, text, data))

    def log_all(self, events: Iterable[Event]) -> None:
        for event in events:
            self.record(event)

    def status(self) -> Status:
        state: EngineState = self.supervisor.state if self.latest else "starting"
        return Status(
            t=self.t,
            state=state if self.end_reason is None else "ending",
            speed=self.clock.speed,
            auto_capture=self.auto_capture,
            storage=self.recorder.state(),
            links={
                name: LinkStatus(link.ok, link.detail, str(link.identity or ""))  # a lab's driver gives it
                for name, link in self.instrument_set.states().items()
            },
            alarms=self.supervisor.alarms.standing(),
            setpoints=dict(self.supervisor.applied),
            readbacks=self.latest.raw.outputs if self.latest else {},
            control=self.sequencer.status(),
            adjustments=self.pipeline.history.made,
            bath=self.simulator.read_bath() if self.simulator else None,
        )

    def _acquire(self, t: float, utc: float) -> RawScan:
        if self.simulator is None:
            timeout = min(_POLL_SHARE * self.rig.scan_interval, _LONGEST_POLL)
            polled = self.instrument_set.scan(timeout, next_in=self.clock.remaining())
        else:
            polled = self.instrument_set.scan(_LOCK_STEP_POLL)
        readings, reasons = {}, {}
        for name, channel in self.rig.channels.items():
            if channel.source.computed:
                continue
            if channel.source.polled:
                readings[name], reason = polled[name].value, polled[name].reason
                if frozen := self._frozen.reason(name, t, polled[name]):
                    readings[name], reason = math.nan, frozen
            else:
                readings[name], reason = self._by_hand(name), "not entered"
            if not math.isfinite(readings[name]):
                reasons[name] = reason or "no reading"
        self._scans += 1
        setpoints = {name: self.supervisor.applied.get(name, math.nan) for name in self.rig.outputs}
        held = tuple(name for name, reading in polled.items() if reading.held and name not in reasons)
        outputs = self.actuators.read_back(polled)
        return RawScan(self._scans, t, utc, readings, reasons, setpoints, outputs, held)

    def _by_hand(self, name: str) -> float:
        channel = self.rig.channels[name]
        if name in self.entered:
            return channel.after_curve.from_si(self.entered[name])
        if self.simulator is not None and math.isfinite(reading := self.simulator.read_by_hand(name)):
            return reading
        return math.nan if channel.source.start is None else channel.after_curve.from_si(channel.source.start)

    def _guard(self, scan: Scan) -> list[Event]:
        """Checks the interlocks and the guardian, and cuts the heat before anything else is done."""
        actuators, was = self.actuators, self.supervisor.state
        events = self.supervisor.review(scan, actuators.faults, self.pipeline.offsets, actuators.not_seen_off)
        if self.supervisor.state == "armed" and self.heartbeat is not None and not self.heartbeat.alive:
            events += self.supervisor.safe_stop("the guardian process has died")
        if self.supervisor.state != was:
            self._cut_heat_and_go_manual()
        return events

    def _steer(self, scan: Scan) -> None:
        armed = self.supervisor.state == "armed"
        planning = armed and self.sequencer.plan_active
        steering = (
            self.sequencer.update(scan, self.supervisor.applied) if armed else self.sequencer.idle(scan)
        )
        self.actuators.apply(self.supervisor.steer(steering.demands, self.rig.scan_interval))
        self.log_all(steering.events)
        if steering.capture is not None:
            self.sequencer.captured(self.capture("plan", steering.capture))
        if planning and self.sequencer.plan_finished and self.simulator is None:
            if self.rig.has_actuators:
                self.safe_stop("the plan has ended, and nobody may be here")
            else:  # a stop could switch nothing
                self.log("advice", "The plan has ended. Turn the heat down by hand before you leave.")

    def _raise_alarms(self) -> None:
        for text in self.instrument_set.events():
            self.log("link", text)
        for text in self.actuators.notices():
            self.log("output", text)
        links = self.instrument_set.states()
        faults = {name: link.detail for name, link in links.items() if not link.ok}
        faults |= {f"watchdog of {name}": link.unguarded for name, link in links.items() if link.unguarded}
        for name, text in self.actuators.faults.items():
            if self.actuators.outputs[name].instrument not in faults:
                faults[f"output {name}"] = text
        if (storage := self.recorder.state()).fault or storage.lost:
            faults["recording"] = f"{storage.fault or 'working again'}; {storage.lost} lost"
        if self.heartbeat is not None and not self.heartbeat.alive:
            faults["guardian"] = "it has died, and nothing would outlive the engine; start a new run"
        alarms = [Alarm(name, "fault", text) for name, text in faults.items()]
        if self.simulator is None:  # a simulated plant waits for its emulators
            slow = self._slow_links.update({name: link.poll_time for name, link in links.items()})
            alarms += [Alarm(f"{name} is slow", "warning", f"it {text}") for name, text in slow.items()]
        self.log_all(self.supervisor.alarms.update(self.t, "equipment", alarms))
