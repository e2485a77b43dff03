"""Decides what the outputs may be: arming, limits, slew, trips and the order of a safe stop. No I/O."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

from daq.errors import InputError
from daq.records import Event, Scan
from daq.rig import Output, Rig
from daq.safety.alarms import Alarm, Alarms
from daq.safety.interlocks import InterlockFindings, Interlocks
from daq.safety.power_meter import PowerMeter

_OFF_WITHIN = 5.0  # s in which the heat must be seen to have gone
_INHIBIT_DELAY = 15.0  # s in which a pump comes up to speed before inhibited heat is an alarm


class Supervisor:
    """Decides what each output may be set to, whatever control asks for.

    It owns the armed state, the interlocks, their alarms and the applied setpoints. It applies nothing before
    arming, and keeps each demand within the output's limits and slew rate. A trip or safe stop takes the
    heat off at once and the rest after the run-on time, and lasts until it is reset. An output that is set
    by hand is always where the operator last said. A driven heat source's contactor is closed just while
    that source is set above its safe value.
    """

    def __init__(self, rig: Rig) -> None:
        self.state: Literal["disarmed", "armed", "stopped", "tripped"] = "disarmed"
        self.applied: dict[str, float] = {}  # empty until armed
        self.alarms = Alarms()
        self._rig = rig
        self._heat = [output for output in rig.outputs.values() if output.heats]
        self._heater_driven = any(output.instrument and output.knob == "inlet" for output in self._heat)
        self._interlocks, self._meter = Interlocks(rig), PowerMeter(rig)
        self._findings = InterlockFindings()
        self._latched: dict[str, str] = {}
        self._readback: Mapping[str, float] = {}
        self._not_seen_off: Collection[str] = ()
        self._powered: bool | None = None  # by the pre-heater's meter; None if it cannot say
        self._t = self._stopped_at = self._uninhibited_at = 0.0

    def change_rig(self, rig: Rig) -> None:
        """Follows a rig that has the same outputs and interlocks."""
        self._rig, self._meter = rig, PowerMeter(rig)

    @property
    def seen_heating(self) -> bool:
        """Whether the meter shows heat, or a driven source of heat has not been seen to be off."""
        return bool(self._powered or self._not_seen_off)

    @property
    def heating(self) -> bool:
        """Whether any heat is seen or asked for. Of a pre-heater that is set by hand, a meter knows best."""
        metered = self._powered is not None
        return self.seen_heating or any(
            self.applied.get(output.name, output.safe) > output.safe
            for output in self._heat
            if output.instrument or (output.cut_by_hand and not (metered and output.knob == "inlet"))
        )

    def review(
        self,
        scan: Scan,
        output_faults: Mapping[str, str] | None = None,
        offsets: Mapping[str, float] | None = None,
        not_seen_off: Collection[str] = (),
    ) -> list[Event]:
        """Checks a scan, and trips if it must. `output_faults` names outputs that do not obey."""
        self._t, self._readback, self._not_seen_off = scan.t, scan.raw.outputs, not_seen_off
        shown = self._meter.shows_power(scan)
        # With no read-back to go by, heat that the meter last showed is on until it shows otherwise.
        self._powered = True if shown is None and self._powered and not self._heater_driven else shown
        lost = {name: why for name, why in (output_faults or {}).items() if self._rig.outputs[name].heats}
        found = self._findings = self._interlocks.check(scan, self.heating, offsets or {}, lost)
        tripping = bool(found.trips) and self.state in ("armed", "stopped")
        advice = self._stop("tripped") if tripping else []
        if self.state == "tripped":
            self._latched = found.trips | self._latched  # each keeps the words that it first had
        return self._report() + advice

    def arm(self) -> list[Event]:
        """Arms the outputs, taking each over at its present value."""
        if self.state != "disarmed":
            return []
        for name, output in self._rig.outputs.items():
            found = self._readback.get(name, math.nan) if output.instrument else output.start
            # What a source is set to behind an open contactor is not in force, and must not come on.
            dead = output.instrument and output.contactor and self._readback.get(output.contactor) != 1
            self.applied[name] = _within(output, found if math.isfinite(found) and not dead else output.safe)
        self.state, self._uninhibited_at = "armed", self._t
        return [Event(self._t, "safety", "outputs armed")]

    def steer(self, demands: Mapping[str, float], dt: float) -> dict[str, float]:
        """Gives the setpoints to apply, `dt` after the last ones. Driven outputs follow only while armed."""
        for name, now in self.applied.items():
            output, demand = self._rig.outputs[name], demands.get(name, now)
            demand = _within(output, demand) if math.isfinite(demand) else now
            if output.instrument is None:
                self.applied[name] = demand
            elif self.state != "armed":
                if output.heats or self._t - self._stopped_at >= self._rig.run_on:
                    self.applied[name] = output.safe
            elif output.heats and (self._findings.inhibits or self._findings.trips):
                self.applied[name] = output.safe
            else:
                step = output.slew * dt
                rise = 0.0 if output.heats and self._findings.blind else step
                self.applied[name] = min(max(demand, now - step), now + rise)
        for output in self._heat if self.applied else ():
            if output.instrument and output.contactor:
                self.applied[output.contactor] = float(self.applied[output.name] > output.safe)
        return dict(self.applied)

    def safe_stop(self, reason: str) -> list[Event]:
        if self.state != "armed":
            return [Event(self._t, "safety", f"heat off: {reason}"), *self._by_hand()]
        return [Event(self._t, "safety", f"safe stop: {reason}"), *self._stop("stopped")]

    def reset(self) -> list[Event]:
        if self.state not in ("stopped", "tripped"):
            raise InputError("there is no trip or safe stop to reset")
        if causes := self._findings.trips | self._findings.blind:
            raise InputError(f"cannot reset yet, for {'; '.join(f'{n}: {why}' for n, why in causes.items())}")
        if self._overdue and self.seen_heating:
            raise InputError(f"cannot reset yet, for {self._still_on()}")
        if self._not_seen_off:
            raise InputError("cannot reset yet, for the heat has not been read back as off; try again")
        self.state, self._latched = "armed", {}
        return [Event(self._t, "safety", "reset; the heat stays off until it is asked for"), *self._report()]

    def left_on(self, switched_off: bool) -> str:
        """Tells the operator of the heat that is left when the run ends; empty if there is none.

        `switched_off` says whether the driven heat was sent its safe value. Before arming it is not.
        """
        turns = self._rig.turns_by_hand(self.applied, self._powered, watched=False)
        said = [by_hand_sentence(turns)]
        if not switched_off and (self._not_seen_off or (self._powered and self._heater_driven)):
            said.append("The heat is STILL ON: the run was not armed, so switch it off BY HAND.")
        elif self._overdue and self._powered and self._heater_driven:
            said.append("The pre-heater's meter STILL shows power: cut it BY HAND.")
        return " ".join(said).strip()

    @property
    def _overdue(self) -> bool:
        """Whether the heat should have gone by now."""
        return self.state in ("stopped", "tripped") and self._t - self._stopped_at >= _OFF_WITHIN

    def _still_on(self) -> str:
        if self._powered:
            return "the pre-heater's meter still shows power; cut it by hand, now"
        if self._not_seen_off:
            titles = sorted(self._rig.outputs[name].title for name in self._not_seen_off)
            return f"{' and '.join(titles)} has not been seen to go off; cut it by hand, now"
        return "Dewline cannot switch it: turn it down by hand, and then enter its new value"

    def _report(self) -> list[Event]:
        """Each interlock has one alarm, at its most serious level, which clears only when all is well."""
        found = self._findings
        alarms = {name: Alarm(name, "warning", why) for name, why in (found.warnings | found.blind).items()}
        if self.state == "disarmed":
            for name, why in found.trips.items():
                alarms[name] = Alarm(name, "warning", f"{why} (not armed, so nothing acts)")
        alarms |= {name: Alarm(name, "trip", why) for name, why in self._latched.items()}
        if not found.inhibits:
            self._uninhibited_at = self._t
        elif self._t - self._uninhibited_at > _INHIBIT_DELAY:
            for name in found.inhibits.keys() - alarms.keys():
                alarms[name] = Alarm(f"heat must stay off ({name})", "warning", found.inhibits[name])
        if self._overdue and self.heating:
            alarms["heat still on"] = Alarm("heat still on", "fault", self._still_on())
        return self.alarms.update(self._t, "interlocks", sorted(alarms.values(), key=lambda a: a.name))

    def _stop(self, state: Literal["stopped", "tripped"]) -> list[Event]:
        if self.state == "armed":
            self._stopped_at = self._t
        self.state = state
        self.applied |= {output.name: output.safe for output in self._heat if output.instrument}
        return self._by_hand()

    def _by_hand(self) -> list[Event]:
        turns = self._rig.turns_by_hand(powered=self._powered)
        return [Event(self._t, "safety", f"set {turn} by hand, now") for turn in turns]


def by_hand_sentence(turns: Sequence[str]) -> str:
    """For what `Rig.turns_by_hand` gives; empty if that is nothing."""
    return f"Set {' and '.join(turns)} BY HAND: Dewline cannot switch it." if turns else ""


def _within(output: Output, value: float) -> float:
    """A switch that is asked for part of the way, as heat is while the flow builds up, stays off."""
    return float(value >= 1) if output.switch else min(max(value, output.minimum), output.maximum)
