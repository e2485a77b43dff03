"""How far each knob is from where a condition needs it, by the energy balance on what the meters show."""

from __future__ import annotations

import math
from dataclasses import dataclass

from daq.control.advice.meters import BathWatch, Meters
from daq.control.baths import USUAL_RESISTANCE
from daq.control.feasibility import Capacities, highest_quality, least_flow
from daq.control.filters import FirstOrderLag, clamp
from daq.control.loops import FIRST_DIFFERENCE
from daq.control.observation import Observation, cooled_area, held_section
from daq.control.on_target import COOLANT_FLOW_TOLERANCE
from daq.control.regulator import JACKET_LAG, OVER_TARGET_QUALITY
from daq.plans.condition import Condition
from daq.rig import Rig

NAN = math.nan
FAR = 3.0  # tolerances; a knob that is further out must be put right before those that depend on it
LEAST_POWER = 5.0  # W, within which a heater counts as off
LEAST_DIFFERENCE = 0.3  # K; across less, the thermometers' errors would decide a conductance
LAG_DOUBT = 1.5  # of what a bath has still to go, which is enough for a lag that is out by a factor of two
GUESS = 0.5  # the share by which a correction may be out, if it rests on a size that was not measured
PER_KELVIN = 0.01  # the share by which a conductance may change with T_sat
PASSING_QUALITY = 0.85  # that the inlet may reach on the way to a lower flow; a hand valve overshoots
LARGE_CUT = 0.1  # of the flow; a smaller one cannot overshoot by much
SAFE_QUALITY = 0.8  # that a pre-evaporator may give while the pressure is still too low


@dataclass(frozen=True)
class Need:
    """What one knob lacks, in the SI unit of its meter. `change` is NaN if that cannot be told."""

    wanted: float  # on the meter
    change: float
    tolerance: float  # the change that would just take the knob's quantity off target
    doubt: float  # from noise, and from what is still moving
    guess: float = 0.0  # more doubt, which goes only when the other knobs are right

    @property
    def size(self) -> float:
        """In tolerances."""
        return abs(self.change) / self.tolerance


@dataclass(frozen=True)
class Aim:
    """A condition, with the saturation state that goes with it."""

    target: Condition
    T_sat: float
    i_fg: float


class Needs:
    """Keeps the meters and a watch on each bath, and gives each knob's Need."""

    def __init__(self, rig: Rig, capacities: Capacities) -> None:
        control, inlet = rig.control, rig.arrangement.inlet
        self._rig, self._tolerance, self._capacities = rig, control.tolerance, capacities
        self._area, self._least_flow = cooled_area(rig, held_section(rig)), least_flow(rig)
        self._highest = highest_quality(rig)
        self._resistance = capacities.condenser_resistance
        if not self._resistance > 0:
            self._resistance = USUAL_RESISTANCE / rig.arrangement.tube.flow_area
        self.meters = Meters(rig)
        loops = {"coolant": control.coolant, "condenser": control.condenser}
        loops |= {"inlet": control.inlet} if inlet.phase and not inlet.electric else {}
        self.baths = {knob: BathWatch(loop.lag, control.tolerance.T_sat) for knob, loop in loops.items()}
        # An electric heater's power is measured before the refrigerant has felt it.
        lag = control.inlet.heater_lag if inlet.electric else rig.scan_interval
        self._felt = {name: FirstOrderLag(lag) for name in ("vapour", "load")}

    def track(self, seen: Observation, dt: float) -> bool:
        """Takes a scan, and says whether there is enough that is new to advise on."""
        latent, flowing = seen.flow * seen.i_fg, seen.flow > self._least_flow
        vapour, load = (latent * seen.x_in, seen.load) if flowing else (0.0, 0.0)
        difference = seen.T_sat - seen.T_coolant
        readings = {
            "pump": seen.flow,
            "coolant_flow": seen.coolant_flow,
            "inlet": seen.power if self._rig.arrangement.inlet.electric else seen.T_inlet_water,
            "coolant": seen.T_coolant,
            "T_sat": seen.T_sat,
            "Q": seen.Q,
            "cp": seen.cp_liquid,
            "sensible": seen.sensible,
            "difference": difference,
            "conductance": seen.Q / difference if difference > LEAST_DIFFERENCE and seen.Q > 0 else NAN,
            "inlet_difference": seen.T_inlet_water - seen.T_sat,
            # Heat rates that would condense the vapour: at the inlet, down to the held quality, and after.
            "vapour": vapour,
            "removed": latent * (seen.x_in - seen.x),
            "left": latent * seen.x_out,
            "felt_vapour": self._felt["vapour"].update(vapour, dt),
            "felt_load": self._felt["load"].update(load, dt),
        }
        meters = self.meters
        if not meters.track(readings, dt):
            return False
        # The condenser's bath has no thermometer. It is where T_sat is heading, less the load's lift.
        lag = self._rig.control.condenser.loop_lag
        T_sat, felt = meters.trend("T_sat", lag / 2), meters.trend("felt_load", lag / 2)
        meters.add("condenser", T_sat.mean + lag * T_sat.slope - self._resistance * felt.mean)
        for knob, bath in self.baths.items():
            bath.update(meters, knob)
        return True

    def of(self, aim: Aim, heat_by_hand: bool) -> dict[str, Need]:
        """The Need of each knob for which the condition has a target."""
        target, tolerance = aim.target, self._tolerance
        found = {"pump": self._flow("pump", target["G"] * self._rig.arrangement.tube.flow_area, tolerance.G)}
        if "coolant_flow" in target:
            found["coolant_flow"] = self._flow("coolant_flow", target["coolant_flow"], COOLANT_FLOW_TOLERANCE)
        # A flow that is near enough will stay, so the rest is worked out for that.
        pump = found["pump"]
        flow = pump.wanted if pump.size > FAR else pump.wanted - pump.change
        more_cooling = self._more_cooling(aim)
        vapour, band = self._vapour(aim, flow, more_cooling, heat_by_hand)
        more_vapour = _unless_within(vapour - self._level("vapour"), band)
        found["condenser"] = condenser = self._condenser(aim, more_vapour, more_cooling)
        # Likewise for a T_sat that is near enough.
        T_sat = aim.T_sat - condenser.change if condenser.size < 1 else aim.T_sat
        if self._rig.arrangement.inlet.electric:
            found["inlet"] = self._heater(flow, vapour, band, aim)
        elif "inlet" in self.baths:
            found["inlet"] = self._exchanger(flow, vapour, band, aim, T_sat)
        found["coolant"] = self._coolant(aim, T_sat, abs(more_vapour) / max(flow * aim.i_fg, band))
        return found

    def would_dry_out(self, aim: Aim, flow: float, heat_by_hand: bool) -> bool:
        """Whether the heat that is still arriving is too much for a lower flow."""
        if self._rig.arrangement.inlet.phase != "liquid":
            return False
        x_in = self._vapour(aim, flow, self._more_cooling(aim), heat_by_hand)[0] / (flow * aim.i_fg)
        spared = (self._level("pump") - flow) * self._level("sensible")
        heat = self.meters.latest("felt_vapour") + (spared if math.isfinite(spared) else 0.0)
        return heat > max(PASSING_QUALITY, x_in + OVER_TARGET_QUALITY) * flow * aim.i_fg

    def _level(self, name: str) -> float:
        return self.meters.level(name).value

    def _flow(self, knob: str, wanted: float, share: float) -> Need:
        level = self.meters.level(knob)
        return Need(wanted, wanted - level.value, share * wanted, level.doubt)

    def _more_cooling(self, aim: Aim) -> float:
        """By how much the held section's heat rate has still to rise."""
        if "q" in aim.target:
            heat = aim.target["q"] * self._area
        else:
            heat = self._level("conductance") * (aim.T_sat - aim.target["T_coolant"])
        more = _unless_within(heat - self._level("Q"), self._tolerance.q * abs(heat))
        return more if math.isfinite(more) else 0.0

    def _vapour(self, aim: Aim, flow: float, more_cooling: float, heat_by_hand: bool) -> tuple[float, float]:
        """The flow times i_fg times the inlet quality that the condition needs, and its tolerance."""
        latent, target = max(flow, self._least_flow) * aim.i_fg, aim.target
        if "subcooling" in target:
            capacity = max(flow, self._least_flow) * self._level("cp")
            return -target["subcooling"] * capacity, self._tolerance.T_sat * capacity
        if "x" not in target:  # any further flow arrives as vapour
            return self._level("vapour") + (flow - self._level("pump")) * aim.i_fg, self._tolerance.x * latent
        removed = self._level("removed") + (held_section(self._rig) + 0.5) * more_cooling
        highest = self._highest
        falls = flow < (1 - LARGE_CUT) * self._level("pump")
        if heat_by_hand and falls and self._rig.arrangement.inlet.phase == "liquid":
            highest = min(highest, PASSING_QUALITY - OVER_TARGET_QUALITY)  # the rest follows the flow
        return clamp(latent * target["x"] + removed, 0.0, highest * latent), self._tolerance.x * latent

    def _heater(self, flow: float, vapour: float, band: float, aim: Aim) -> Need:
        power, present = self.meters.level("inlet"), self.meters.level("pump")
        if present.value <= self._least_flow:
            return Need(0.0, -max(power.value, 0.0), LEAST_POWER, power.doubt)
        wanted = max(flow * self._level("sensible") + vapour, 0.0)
        doubt = power.doubt + wanted * present.doubt / present.value
        # The liquid may come to the heater warmer or colder, once T_sat has got there.
        guess = GUESS * flow * self._level("cp") * abs(aim.T_sat - self._level("T_sat"))
        wanted *= min(present.value / flow, 1.0)  # never for more flow than there is
        return Need(wanted, wanted - power.value, band, doubt, guess)

    def _exchanger(self, flow: float, vapour: float, band: float, aim: Aim, T_sat: float) -> Need:
        """For the bath of a pre-evaporator or a pre-cooler."""
        bath, present, cools = self.baths["inlet"], self._level("pump"), self._rig.arrangement.inlet.cools
        if present <= self._least_flow:
            return Need(NAN, NAN, self._tolerance.T_sat, 0.0)
        difference, reached = self._level("inlet_difference"), self._level("T_sat")
        now, latent = self._level("vapour"), present * aim.i_fg
        passed, heat = (now - latent, vapour - flow * aim.i_fg) if cools else (now, vapour)
        conductance = passed / difference if abs(difference) > LEAST_DIFFERENCE and 0 < now < latent else NAN
        if vapour < 0 and now < 0:  # the liquid follows the water about one for one
            conductance = flow * self._level("cp")
        elif not conductance > 0:
            passed = difference = 0.0
            conductance = self._capacities.inlet_conductance
            conductance = conductance if conductance > 0 else max(abs(heat), band) / FIRST_DIFFERENCE
        wanted = T_sat + difference + (heat - passed) / conductance
        if not cools:  # the bath must not run ahead of the pressure, or the tube would dry out
            most = max(heat, SAFE_QUALITY * flow * aim.i_fg)
            wanted = min(wanted, reached + difference + (most - passed) / conductance)
        doubt = LAG_DOUBT * (
            abs(bath.left) + self._lagging("inlet_difference", self._rig.control.inlet.heater_lag)
        )
        guess = PER_KELVIN * abs(heat / conductance * (T_sat - reached))
        return Need(wanted, wanted - bath.heading, band / conductance, doubt, guess)

    def _coolant(self, aim: Aim, T_sat: float, quality_to_go: float) -> Need:
        bath, control = self.baths["coolant"], self._rig.control
        doubt = LAG_DOUBT * abs(bath.left)
        if (wanted := aim.target.get("T_coolant")) is not None:
            return Need(wanted, wanted - bath.heading, self._tolerance.T_sat, doubt)
        heat, conductance = aim.target["q"] * self._area, self.meters.level("conductance")
        if not conductance.value > 0:  # nothing is being cooled yet
            known = self._capacities.coolant_conductance
            wanted = T_sat - (heat / known if known > 0 else FIRST_DIFFERENCE)
            change = min(wanted - bath.heading, 0.0) if math.isfinite(self._level("Q")) else NAN
            return Need(wanted, change, self._tolerance.q * (T_sat - wanted), doubt)
        difference = heat / conductance.value
        doubt += difference * conductance.doubt / conductance.value
        doubt += difference * self._lagging("conductance", control.inlet.heater_lag) / conductance.value
        doubt += LAG_DOUBT * self._lagging("difference", JACKET_LAG * control.coolant.lag)
        guess = difference * min(quality_to_go + PER_KELVIN * abs(T_sat - self._level("T_sat")), GUESS)
        wanted = T_sat - difference
        return Need(wanted, wanted - bath.heading, self._tolerance.q * difference, doubt, guess)

    def _condenser(self, aim: Aim, more_vapour: float, more_cooling: float) -> Need:
        bath, left = self.baths["condenser"], self._level("left")
        load = max(left + more_vapour - len(self._rig.arrangement.sections) * more_cooling, 0.0)
        change = aim.T_sat - bath.heading - self._resistance * load
        guess = GUESS * self._resistance * abs(load - max(left, 0.0))
        return Need(aim.T_sat, change, self._tolerance.T_sat, LAG_DOUBT * abs(bath.left), guess)

    def _lagging(self, name: str, lag: float) -> float:
        """How far a reading moves in `lag`, at its present rate."""
        slope = self.meters.trend(name, self._rig.control.inlet.heater_lag).slope
        return abs(slope) * lag if math.isfinite(slope) else 0.0


def _unless_within(change: float, tolerance: float) -> float:
    """Zero for a change that nobody will be asked to make."""
    return 0.0 if abs(change) < tolerance else change
