"""Sends setpoints to the devices and checks that they follow."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future, wait

from daq.rig import Output, Rig
from daq.safety.shutdown import confirm_writes, run_on_until
from instruments.errors import Stopped
from instruments.polling.instrument_set import InstrumentSet
from instruments.read_back import NOT_SET
from instruments.reading import Reading

_TIMEOUT = 4.0  # wall seconds for a safe state to be read back


class Actuators:
    """The only writer of setpoints to the instruments while the engine lives.

    It owns what was last sent to each output, and the writes under way. A setpoint that was refused, or whose
    read-back differs by more than its driver's tolerance, is sent again in every scan. After `cut_heat`,
    which any thread may call, only safe values are sent until `allow_heat`, and they start nothing.
    """

    def __init__(self, rig: Rig, instrument_set: InstrumentSet) -> None:
        self.outputs = {name: output for name, output in rig.outputs.items() if output.instrument}
        self._touched: set[str] = set()
        self._instrument_set = instrument_set
        self._lock = threading.Lock()
        self._heat_cut = False
        self._sent: dict[str, float] = {}
        self._writes: dict[str, list[Future[float]]] = {name: [] for name in self.outputs}
        self._refusals: dict[str, list[str]] = {name: [] for name in self.outputs}  # since the last success
        self._silent: dict[str, str] = {}
        self._not_seen_off: set[str] = set()
        self._strayed: set[str] = set()
        self._zeroed: set[str] = set()  # last set to zero on purpose, as a pump is at the end of the day
        self._drives_all_heat = not rig.turns_by_hand(watched=False)
        self._notices: list[str] = []
        self._heated_at = -math.inf

    @property
    def not_seen_off(self) -> frozenset[str]:
        """The sources of heat that have been on, and have not since been read back at their safe value."""
        with self._lock:
            return frozenset(self._not_seen_off)

    @property
    def has_written(self) -> bool:
        """Whether the outputs have been armed, or stopped. Until then `make_safe` leaves them alone."""
        return bool(self._touched)

    def notices(self) -> list[str]:
        """Describes the outputs that something else has moved since the last call."""
        notices, self._notices = self._notices, []
        return notices

    @property
    def faults(self) -> dict[str, str]:
        """The outputs that cannot be read back, or that have refused two setpoints in a row, and why."""
        refused = {
            name: f"does not take its setpoint: {why[-1]}" for name, why in self._refusals.items() if why[1:]
        }
        return {name: fault for name, fault in (refused | self._silent).items() if name in self._touched}

    def read_back(self, readings: Mapping[str, Reading]) -> dict[str, float]:
        """Gives the read-backs in SI. The next `apply` corrects an output that is not where it was sent."""
        values, self._silent = {}, {}
        with self._lock:
            for name, output in self.outputs.items():
                reading = readings[name]
                values[name] = output.from_raw(reading.value)
                self._collect(name)
                if math.isfinite(reading.value):
                    self._compare(output, reading.value)
                elif reading.reason == NOT_SET.reason:
                    if not self._writes[name]:
                        self._sent.pop(name, None)  # so that the next `apply` sends it
                else:
                    self._silent[name] = f"cannot be read back: {reading.reason}"
        return values

    def apply(self, applied: Mapping[str, float]) -> None:
        """Sends the setpoints that are not in force, heaters first, without waiting for the devices."""
        with self._lock:
            for name, output in sorted(self.outputs.items(), key=lambda item: not item[1].heats):
                value = output.safe if output.heats and self._heat_cut else applied.get(name)
                runs_on = self._heat_cut and value != output.safe
                if value is not None and value != self._sent.get(name) and not runs_on:
                    self._send(output, value)

    def cut_heat(self) -> None:
        """Switches the heat off, from any thread, whatever was last sent. It stays off until `allow_heat`."""
        with self._lock:
            self._heat_cut = True
            for output in self.outputs.values():
                if output.heats:
                    self._send(output, output.safe)

    def allow_heat(self) -> None:
        """Lets heat be sent. From now on `make_safe` covers every output, even one that was never written."""
        with self._lock:
            self._touched = set(self.outputs)
            self._heat_cut = False

    def settle(self, timeout: float) -> None:
        """Waits for the writes to outputs that are answering, so that a simulation repeats exactly."""
        with self._lock:
            writes = [w for name, writes in self._writes.items() if name not in self._silent for w in writes]
        wait(writes, timeout)

    def make_safe(self, run_on: float, beat: Callable[[], None]) -> dict[str, str]:
        """Switches the heat off, and `run_on` wall seconds later makes the other outputs safe.

        Before arming, the others are left alone. Gives the outputs that did not confirm, and why. One that
        the operator has stopped may stay so, if all heat is driven and is off.
        """

        def confirm(heats: bool, may_stand: Collection[str] = ()) -> dict[str, str]:
            driven = {name: raw for name, raw in self.safe_values(heats).items() if name in self._touched}
            return confirm_writes(self._instrument_set, driven, _TIMEOUT, beat, may_stand)

        if self._touched:
            self.cut_heat()
        problems = confirm(heats=True)
        run_on_until(self._instrument_set, self._heated_at + run_on, beat)
        return problems | confirm(heats=False, may_stand=() if problems else self._zeroed)

    def safe_values(self, heats: bool) -> dict[str, float]:
        """Gives the safe values of the heaters, or of the other outputs, in the devices' own units."""
        return {name: o.to_raw(o.safe) for name, o in self.outputs.items() if o.heats == heats}

    def _send(self, output: Output, value: float) -> None:
        name = output.name
        if output.heats and value > output.safe:
            self._not_seen_off.add(name)
        if name in self._not_seen_off:
            self._heated_at = time.monotonic()
        if self._drives_all_heat and not self._heat_cut:
            (self._zeroed.discard if value else self._zeroed.add)(name)
        self._touched.add(name)
        self._sent[name] = value
        urgent = self._heat_cut or (output.heats and value == output.safe)
        self._writes[name].append(self._instrument_set.write(name, output.to_raw(value), urgent=urgent))

    def _compare(self, output: Output, raw: float) -> None:
        """Takes a valid read-back. One that was read while a write was under way may be from before it."""
        name, settled = output.name, not self._writes[output.name]
        if output.heats and output.from_raw(raw) > output.safe and not self._agrees(output, raw, output.safe):
            self._not_seen_off.add(name)
            self._heated_at = time.monotonic()
        elif settled:
            self._not_seen_off.discard(name)
        if settled and name in self._sent:
            if self._agrees(output, raw, self._sent[name]):
                self._strayed.discard(name)
                return
            found, sent = output.describe(output.from_raw(raw)), output.describe(self._sent.pop(name))
            if name not in self._strayed:
                self._notices.append(
                    f"{name} reads back {found}, not the {sent} that was sent; sending it again"
                )
            self._strayed.add(name)

    def _agrees(self, output: Output, raw: float, value: float) -> bool:
        wanted = output.to_raw(value)
        return abs(raw - wanted) <= self._instrument_set.tolerance(output.name, wanted)

    def _collect(self, name: str) -> None:
        writes = self._writes[name]
        while writes and writes[0].done():
            if (error := writes.pop(0).exception()) is None:
                self._refusals[name] = []
                if not writes and self._sent.get(name) == self.outputs[name].safe:
                    self._not_seen_off.discard(name)  # the write's own read-back; a stopped bath has no other
            else:
                stands = isinstance(error, Stopped) and name in self._zeroed and not self._not_seen_off
                self._refusals[name] = [] if stands else [*self._refusals[name][-1:], str(error)]
                self._sent.pop(name, None)
