"""Chooses the operator's next step, and sees from the meters when it has been taken."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from daq.control.advice.needs import FAR, Aim, Need, Needs
from daq.control.advice.step import Action, Step
from daq.control.feasibility import Capacities, knobs
from daq.control.filters import clamp
from daq.control.observation import Observation, held_section
from daq.control.output_modes import is_understood
from daq.records import Scan
from daq.rig import Rig
from reduction.heat_sources import Stream, Wattmeter

NAN = math.nan
ORDER = ("pump", "coolant_flow", "inlet", "coolant", "condenser")  # each moves those that come after it
# Errors in tolerances. A step is asked for beyond FIRST, or AGAIN if the knob has had one, or SPARED while
# everything is on target. A rig that has come to rest off target gets one from LEAST. NEAR ends a step.
FIRST, AGAIN, SPARED, LEAST, NEAR = 0.8, 1.0, 1.5, 0.4, 0.6
# Times in lags of a bath.
UNSEEN = 2.0  # after a new setpoint, in which the bath's heading cannot yet be told
OVERDUE = 4.0  # after which a step that has had no effect, or a wait that has had none, is looked at afresh
FLOW_LAGS = 5.0  # of the pump, for a flow or a power that was typed in to show
LASTING = 6  # blocks for which a small error of a flow or a power must last, since noise does not
TRYING = 120.0  # s in which a person who can set a knob any nearer will have done so
MANY = 4  # steps of one knob for one condition
ANSWER, MOST_ANSWER = 0.15, 0.7  # of a bath's step: the movement that shows it was taken
RIPPLE_ROOM = 3.0  # times a bath's scatter
MOST_RISE = 5.0  # K of T_sat over its target; for more, the condenser is lowered before the heat is raised
NO_COOLANT = 1e-4  # kg/s
FIRST_SETTING = 0.2  # of its range, for a knob that is at zero, whose gain is therefore unknown


@dataclass(frozen=True)
class Situation:
    """What the controller knows, besides the readings."""

    aim: Aim
    by_hand: Collection[str]  # the condition's knobs that no loop turns
    missed: Collection[str]  # the knobs whose quantities are off target
    steady: bool


class Adviser:
    """Gives one step at a time: flow before heat, but heat down before flow down, and the baths last.

    A step stands, with the same numbers, until the meters or a typed setting show that it has been taken.
    A knob is left alone while its error could be noise, or could be what is still on its way.
    """

    def __init__(self, rig: Rig, capacities: Capacities, steps: int = 0) -> None:
        self._rig, self._outputs, self._needs = rig, knobs(rig), Needs(rig, capacities)
        self.steps = steps  # that have been asked for
        self._step: Step | None = None
        self._t = self._since = 0.0  # the second is when the last step or condition began or ended
        self._baseline = NAN  # of the step's meter, when it was asked for
        self._fresh = self._invalid = False
        self._tries: Counter[str] = Counter()
        self._lasted: Counter[str] = Counter()  # by knob: blocks for which it has been clearly off
        self._unseen_until: dict[str, float] = {}  # by knob
        self._settings: Mapping[str, float] = {}
        self._meters: dict[str, tuple[str | None, float]] = {}  # by knob: the channel, and its reading
        self._per_kg = 1.0  # what the coolant's meter reads for 1 kg/s

    @property
    def step(self) -> Step | None:
        if self._step is None:
            return None
        channel, now = self._meters[self._step.knob]
        step, scale = self._step, self._per_kg if self._step.knob == "coolant_flow" else 1.0
        return replace(
            step, channel=channel, now=now, wanted=step.wanted * scale, tolerance=step.tolerance * scale
        )

    def restart(self) -> None:
        """For a new condition, or for none."""
        self._end_step(UNSEEN / 2)  # it may have been taken already
        self._tries.clear()
        self._lasted.clear()
        self._since = self._t

    def track(self, scan: Scan, seen: Observation, settings: Mapping[str, float], dt: float) -> None:
        """Takes a scan, and each output's setting as Dewline has it."""
        self._t += dt
        self._fresh = self._needs.track(seen, dt)
        self._invalid = math.isnan(seen.x + seen.Q + seen.T_sat + seen.T_coolant)
        self._read_meters(scan, seen)
        for knob, output in self._outputs.items():
            names = filter(None, (output.name, output.contactor))
            if any(settings[name] != self._settings.get(name, settings[name]) for name in names):
                if self._step and self._step.knob == knob:
                    waiting = Step("wait", knob, tolerance=self._step.tolerance)
                    self._end_step()
                    self._step = waiting
                self._hold(knob, UNSEEN)
        self._settings = dict(settings)

    def advise(self, now: Situation) -> None:
        step = self._step
        taken_over = step and step.acts and step.action != "start" and step.knob not in now.by_hand
        if taken_over or not now.by_hand:
            self._step = None
        elif self._fresh:
            needs = self._needs.of(now.aim, "inlet" in now.by_hand)
            self._lasted = Counter({k: self._lasted[k] + 1 for k in needs if self._is_off(k, needs[k], now)})
            if not (self._step and self._step.acts and self._stands(self._step, needs, now)):
                self._end_step(UNSEEN)
                self._step = self._next(needs, now)

    def _next(self, needs: Mapping[str, Need], now: Situation) -> Step | None:
        pump, inlet, condenser = needs["pump"], needs.get("inlet"), needs["condenser"]
        heats = self._rig.arrangement.inlet.phase == "liquid"
        if heats and inlet and pump.size > FAR:
            if inlet.change < 0 and (pump.change < 0 or inlet.wanted == 0) and self._due("inlet", inlet, now):
                return self._begin("inlet", inlet)
            # A driven pump that is set by hand gets no lead from an automatic heater, so there is no waiting.
            led = "inlet" in now.by_hand or not self._is_driven("pump")
            if (
                pump.change < 0
                and led
                and self._needs.would_dry_out(now.aim, pump.wanted, "inlet" in now.by_hand)
            ):
                overdue = self._waited > OVERDUE and not inlet.change < -inlet.tolerance
                if not overdue:
                    return self._wait("inlet", inlet)
        for knob in ORDER:
            need = needs.get(knob)
            if need is None:
                if knob == "coolant_flow" and self._needs.meters.level(knob).value < NO_COOLANT:
                    return self._act(Step("start", knob, tolerance=NO_COOLANT))
                continue
            if knob in now.by_hand and self._is_cut_off(knob):
                return self._act(Step("switch", knob))
            if knob == "inlet" and self._would_overheat(needs, now):
                if self._t >= self._unseen_until.get("condenser", 0.0):
                    return self._begin("condenser", condenser)
                if need.change > 0:
                    return self._wait("condenser", condenser)
            if self._due(knob, need, now):
                return self._begin(knob, need)
            far = not abs(need.change) <= FAR * need.tolerance + need.guess
            if far and knob not in self._needs.baths and (knob in now.by_hand or knob in now.missed):
                return self._wait(knob, need)
        # The last of them is the slowest.
        awaited = next((knob for knob in reversed(ORDER) if knob in now.missed and knob in now.by_hand), None)
        return self._wait(awaited, needs[awaited]) if awaited else None

    def _would_overheat(self, needs: Mapping[str, Need], now: Situation) -> bool:
        """Whether T_sat is heading so high that the condenser's first step cannot wait for its turn."""
        condenser, inlet = needs["condenser"], needs["inlet"]
        less_heat_first = inlet.change < -FAR * inlet.tolerance
        if "condenser" not in now.by_hand or self._tries["condenser"] or less_heat_first:
            return False
        there = self._needs.meters.latest("T_sat") > now.aim.T_sat + MOST_RISE
        return condenser.change < -MOST_RISE - (0.0 if there else condenser.doubt)

    def _is_free(self, knob: str, now: Situation) -> bool:
        """Whether the knob is the operator's, and what was last done to it has had time to show."""
        bath = self._needs.baths.get(knob)
        unseen = self._t < self._unseen_until.get(knob, 0.0)
        return knob in now.by_hand and not unseen and not (bath and bath.under_way)

    def _due(self, knob: str, need: Need, now: Situation) -> bool:
        least = 1 if knob in self._needs.baths or need.size > FAR else LASTING
        return self._is_free(knob, now) and self._lasted[knob] >= least

    def _is_off(self, knob: str, need: Need, now: Situation) -> bool:
        # A missed knob's need counts on the baths being right, so after a long rest their small errors count.
        stuck = knob in self._needs.baths and now.missed and now.steady and self._waited > OVERDUE
        if stuck or (knob in now.missed and self._waited > (1.0 if now.steady else OVERDUE)):
            return abs(need.change) > max(LEAST * need.tolerance, need.doubt)
        room = SPARED if not now.missed else AGAIN if self._tries[knob] else FIRST
        return abs(need.change) > room * need.tolerance + need.doubt + need.guess

    def _stands(self, step: Step, needs: Mapping[str, Need], now: Situation) -> bool:
        """Whether the step has still to be taken. One that has may be brought up to date."""
        if step.action == "switch":
            return self._is_cut_off(step.knob) and needs["pump"].size <= FAR
        if step.action == "start":
            return self._needs.meters.level(step.knob).value < NO_COOLANT
        need = needs[step.knob]
        if math.isnan(need.change) or self._is_overtaken(step, needs, now):
            return False
        if bath := self._needs.baths.get(step.knob):
            moved = (bath.now - self._baseline) * math.copysign(1.0, step.change)
            size = abs(step.change)
            answered = moved > clamp(RIPPLE_ROOM * bath.scatter, ANSWER * size, MOST_ANSWER * size)
            needless = need.change / step.change < 1 - MOST_ANSWER or (now.steady and not now.missed)
            return not (answered or needless or self._waited > OVERDUE)
        stood, level = self._t - self._since, need.wanted - need.change
        tried = stood > TRYING or abs(level - self._baseline) > need.tolerance / 2
        if need.size < (AGAIN if tried else NEAR):
            return False
        if abs(need.wanted - step.wanted) > NEAR * need.tolerance + need.doubt:
            step = replace(step, wanted=need.wanted, setting=self._setting(step.knob, need))
        coarse = step.coarse or (need.size < FAR and stood > 2 * TRYING)
        self._step = replace(step, change=need.change, coarse=coarse)
        return True

    def _is_overtaken(self, step: Step, needs: Mapping[str, Need], now: Situation) -> bool:
        """Whether something more urgent has come up: heat with no flow, or a flow that has gone far off."""
        inlet = needs.get("inlet")
        if step.knob == "pump":
            return inlet is not None and inlet.wanted == 0 and self._due("inlet", inlet, now)
        if step.knob == "inlet" and step.change < 0:
            return False
        flows = (needs[knob] for knob in ("pump", "coolant_flow") if knob in needs and knob != step.knob)
        return any(abs(need.change) > FAR * need.tolerance + need.doubt for need in flows)

    def _begin(self, knob: str, need: Need) -> Step:
        self._tries[knob] += 1
        action: Action = "turn"
        self._baseline = need.wanted - need.change
        if bath := self._needs.baths.get(knob):
            output = self._outputs.get(knob)
            action = "nudge" if output and not is_understood(output, self._rig) else "shift"
            self._baseline = (max if need.change > 0 else min)(bath.heading, bath.now)
        setting = NAN if action == "nudge" else self._setting(knob, need)
        step = Step(action, knob, None, NAN, need.wanted, need.change, need.tolerance, setting)
        return self._act(replace(step, coarse=need.size < FAR and self._tries[knob] > MANY))

    def _act(self, step: Step) -> Step:
        self.steps, self._since = self.steps + 1, self._t
        return replace(step, number=self.steps)

    def _wait(self, knob: str, need: Need) -> Step:
        lost = math.isnan(need.change) and (self._invalid or math.isnan(self._meters[knob][1]))
        return Step("check" if lost else "wait", knob, tolerance=need.tolerance)

    def _end_step(self, lags: float = UNSEEN) -> None:
        step, self._step = self._step, None
        if step and step.acts:
            # After so long with no answer, a setpoint is as unlikely to be on its way as at any other time.
            if step.knob in self._needs.baths and self._waited <= OVERDUE:
                self._hold(step.knob, lags)
            self._since = self._t

    def _hold(self, knob: str, lags: float) -> None:
        bath, quick = self._needs.baths.get(knob), FLOW_LAGS * self._rig.control.pump.lag
        wait = lags * bath.lag if bath else max(quick, 3 * self._needs.meters.block)
        self._unseen_until[knob] = max(self._t + wait, self._unseen_until.get(knob, 0.0))

    @property
    def _waited(self) -> float:
        """Since the last step or condition began or ended, in lags of the slowest bath."""
        return (self._t - self._since) / max(bath.lag for bath in self._needs.baths.values())

    def _is_driven(self, knob: str) -> bool:
        return knob in self._outputs and self._outputs[knob].instrument is not None

    def _is_cut_off(self, knob: str) -> bool:
        """Whether the knob is behind an open contactor that only the operator closes."""
        output = self._outputs.get(knob)
        contactor = self._rig.outputs.get((output and output.contactor) or "")
        return contactor is not None and not contactor.follows and not self._settings[contactor.name]

    def _setting(self, knob: str, need: Need) -> float:
        """Where the knob's output must go, if it now is where Dewline has it."""
        if (output := self._outputs.get(knob)) is None or not is_understood(output, self._rig):
            return NAN
        setting, level = self._settings[output.name], need.wanted - need.change
        if knob in self._needs.baths:
            setting += need.change
        elif setting > 0 and level > need.tolerance:
            # A heater's power goes with the square of its voltage.
            setting *= (need.wanted / level) ** (0.5 if (knob, output.si_unit) == ("inlet", "V") else 1.0)
        elif output.si_unit in ("W", "kg/s") or need.wanted == 0:
            setting = need.wanted
        else:
            setting += FIRST_SETTING * (output.maximum - output.minimum)
        return clamp(setting, output.minimum, output.maximum)

    def _read_meters(self, scan: Scan, seen: Observation) -> None:
        arrangement, channels = self._rig.arrangement, scan.channels
        source, stream = arrangement.inlet.source, arrangement.sections[held_section(self._rig)].source
        entering = (section.source.bath_thermometer or "" for section in arrangement.sections)
        coldest = min(entering, key=lambda name: channels.get(name, NAN))
        self._meters = {
            "pump": (arrangement.mass_flow, seen.flow),
            "inlet": (source.power if isinstance(source, Wattmeter) else None, seen.power),
            "coolant": (coldest, seen.T_coolant),
            "condenser": (None, seen.T_sat),
        }
        if isinstance(source, Stream):
            self._meters["inlet"] = source.inlet_temperature, seen.T_inlet_water
        if isinstance(stream, Stream):
            self._meters["coolant_flow"] = stream.flow, channels.get(stream.flow, NAN)
            if seen.coolant_flow > 0:
                self._per_kg = channels[stream.flow] / seen.coolant_flow
            elif stream.by_volume and self._per_kg == 1:
                self._per_kg = 1e-3  # as water, until it flows
