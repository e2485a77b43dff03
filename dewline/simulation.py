"""Joins a rig file, the plant and the emulated instruments."""

from __future__ import annotations

import math
import random
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from daq.errors import InputError
from daq.plateaus.probes import bath_probes
from daq.rig import Channel, Rig
from instruments.setup import InstrumentSetup
from reduction.errors import ReductionError
from simulators import faults
from simulators.bench import Bench
from simulators.calibration_bath import CalibrationBath
from simulators.plant import UPSETS, Knob, Plant
from simulators.transducers import raw_signal

_ROOM = 296.15
_SCHEDULED = re.compile(r"(.+?)(?:@(\d+\.?\d*)(?:\+(\d+\.?\d*))?)?")


@dataclass(frozen=True)
class _Scheduled:
    fault: str
    start: float
    end: float


class Simulation:
    """A simulated rig: the plant, the emulated instruments that read it, and the scheduled faults.

    Plant time moves only in `advance`. At first the heat is off, and every other output is at its `start`.
    """

    def __init__(self, rig: Rig, seed: int, schedule: Iterable[str] = (), time_scale: float = 0.0) -> None:
        rig.require_model("simulated")
        self.t = 0.0
        self._rig, self._seed = rig, seed
        self._lock = threading.Lock()
        self._signals = {
            name: _signal(channel) for name, channel in rig.channels.items() if not channel.junction
        }
        self._set = {name: output.start for name, output in rig.outputs.items()}  # in SI, fed or not
        knobs = {
            o.knob: Knob(o.minimum, o.maximum, o.start, o.si_unit) for o in rig.outputs.values() if o.knob
        }
        with _as_bad_input(rig.source):
            self._plant = Plant(
                rig.arrangement, {str(k): v for k, v in knobs.items()}, rig.simulation.model_dump(), seed
            )
            rough, noise = self._plant.roughness, rig.simulation.noise
            self._bath = CalibrationBath(bath_probes(rig), rig.arrangement, rough, noise, seed)
            for name, output in rig.outputs.items():
                if output.instrument is not None:
                    self.write(name, self.initial(name))
            self._plant.advance(1e-3)  # so that the first readings show those outputs
            lost = self._plant.roughness.lost_replies
            self._bench = Bench(rig.instruments, self, time_scale=time_scale, seed=seed, lost_replies=lost)
        self.plug = self._bench.plug
        self._waiting = [self._scheduled(text) for text in schedule]
        self._active: list[_Scheduled] = []

    @contextmanager
    def serving(self) -> Iterator[tuple[InstrumentSetup, ...]]:
        """Starts the emulators, and gives the rig's instruments with the emulators' addresses."""
        addresses = self._bench.start()
        try:
            yield tuple(replace(setup, address=addresses[setup.name]) for setup in self._rig.instruments)
        finally:
            self._bench.stop()

    def advance(self, dt: float, applied: Mapping[str, float]) -> None:
        """Moves the plant on by `dt` seconds.

        Only outputs that are set by hand are taken from `applied`. The others reach the plant through their
        emulators.
        """
        with self._lock:
            for name, value in applied.items():
                if self._rig.outputs[name].instrument is None:
                    self._turn(name, value)
            self._plant.advance(dt)
            self._bath.advance(dt)
            self.t += dt
        if any(entry.end <= self.t for entry in self._active):
            lasting = [entry for entry in self._active if entry.end > self.t]
            self.clear_faults()
            self._waiting += lasting
        for entry in [entry for entry in self._waiting if entry.start <= self.t]:
            self._waiting.remove(entry)
            self._active.append(entry)
            self.inject(entry.fault)

    def truth(self) -> dict[str, Any]:
        with self._lock:
            return {"t": round(self.t, 3), **self._plant.truth()}

    @property
    def faults(self) -> dict[str, str]:
        rig, found = self._rig, dict(UPSETS)
        for kinds, targets in (
            (faults.INSTRUMENT_FAULTS, [setup.name for setup in rig.instruments]),
            (faults.CHANNEL_FAULTS, [c.name for c in rig.channels.values() if c.source.polled]),
            (faults.OUTPUT_FAULTS, [name for name, output in rig.outputs.items() if output.instrument]),
        ):
            for kind, description in kinds.items():
                for target in targets:
                    try:
                        self._bench.check_fault(f"{kind}:{target}")
                    except faults.FaultError:
                        continue
                    found[f"{kind}:{target}"] = description
        return found

    def inject(self, fault: str) -> None:
        if fault in UPSETS:
            with self._lock:
                self._plant.upset(fault)
        else:
            with _as_bad_input("the simulator"):
                self._bench.inject(fault)

    def clear_faults(self) -> None:
        self._active = []
        self._bench.clear_faults()
        with self._lock:
            self._plant.clear_upsets()

    def set_bath(self, temperature: float | None) -> None:
        """Puts the thermometers in a calibration bath. None puts them back into the rig."""
        with self._lock, _as_bad_input("the simulator"):
            self._bath.set(temperature)

    def read_bath(self) -> float | None:
        return self._bath.reference

    def at_panel(self, output: str, raw: float) -> None:
        """Sets an output at its instrument's front panel, and switches it on if it is off."""
        self._bench.at_panel(output, raw)

    def stop_at_panel(self, output: str) -> None:
        self._bench.stop_at_panel(output)

    def device_output(self, output: str) -> float:
        """What the instrument really puts out or holds, in the raw unit; 0 when it is off."""
        return self._bench.device_output(output)

    def device_running(self, output: str) -> bool:
        return self._bench.device_running(output)

    def hear_nothing(self, seconds: float) -> None:
        """Lets the instruments' watchdogs act at once as after this long with the computer silent."""
        self._bench.hear_nothing(seconds)

    def read_by_hand(self, channel: str) -> float:
        """What an operator would read off a dial, in the raw unit; NaN if the plant has no such dial."""
        with self._lock:
            return self._raw(channel, self._bath.read(channel) or self._plant.measure(channel))

    # What the emulators call, each from its own thread.

    def read(self, channel: str) -> float:
        with self._lock:
            return self._raw(channel, self._measure(channel))

    def write(self, output: str, raw: float) -> None:
        with self._lock:
            self._turn(output, self._rig.outputs[output].from_raw(raw))

    def initial(self, output: str) -> float:
        found = self._rig.outputs[output]
        return found.to_raw(found.safe if found.heats else found.start)

    def _turn(self, name: str, value: float) -> None:
        """Behind an open contactor a heater gives nothing, and a bath drifts to its lowest setting."""
        self._set[name] = value
        output = self._rig.outputs[self._rig.outputs[name].feeds or name]
        if output.knob:
            dead = output.minimum if output.si_unit == "K" else 0.0
            fed = output.contactor is None or self._set[output.contactor]
            self._plant.set_knob(output.knob, self._set[output.name] if fed else dead)

    def _measure(self, channel: str) -> float:
        value = self._bath.read(channel) or self._plant.measure(channel)
        return self._spare(self._rig.channels[channel]) if math.isnan(value) else value

    def _raw(self, name: str, value: float) -> float:
        if (junction := self._rig.channels[name].junction) is None:
            return self._signals[name](value)
        return _signal(self._rig.channels[name], self._measure(junction))(value)

    def _spare(self, channel: Channel) -> float:
        """Supplies a channel that the plant lacks: its own instrument's knob, or else a constant level."""
        jitter = 1 + 1e-5 * random.Random(f"{self._seed} {channel.name} {self.t}").gauss()
        instrument = channel.source.instrument
        for output in self._rig.outputs.values():
            if output.knob and (output.instrument, output.si_unit) == (instrument, channel.si_unit):
                return self._plant.knob(output.knob) * jitter
        if channel.si_unit == "K":
            return (channel.source.start or _ROOM) * jitter
        sensor = channel.sensor or {}
        return channel.after_curve.to_si(float(sensor.get("low", 1) + sensor.get("high", 1)) / 2) * jitter

    def _scheduled(self, text: str) -> _Scheduled:
        parts = _SCHEDULED.fullmatch(text.strip())
        fault = parts[1] if parts else text
        if fault not in UPSETS:
            with _as_bad_input("--fault", f". Or name one of {', '.join(UPSETS)}; @START+LENGTH may follow"):
                self._bench.check_fault(fault)
        assert parts is not None
        start = float(parts[2] or 0)
        return _Scheduled(fault, start, start + float(parts[3] or math.inf))


def _signal(channel: Channel, junction: float = math.nan) -> Callable[[float], float]:
    """Returns a function from a value in SI to the raw signal that the channel's instrument sees."""
    transducer = raw_signal(channel.sensor, junction) if channel.sensor else None

    def signal(value: float) -> float:
        value = channel.after_curve.from_si(value)
        return value if transducer is None else channel.before_curve.from_si(transducer(value))

    return signal


@contextmanager
def _as_bad_input(place: str, fix: str = "") -> Iterator[None]:
    try:
        yield
    except (faults.FaultError, ReductionError) as error:
        raise InputError(f"{place}: {error}{fix}") from None
