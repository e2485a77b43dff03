"""What must be assumed to know a row's readings, because neither the plan nor the balances give it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from daq.control.feasibility import knobs, saturation_of
from daq.control.observation import cooled_area, held_section
from daq.errors import InputError
from daq.forecast.records import Choices
from daq.forecast.words import NAMES, rounded
from daq.plans.condition import Condition, is_number, show
from daq.rig import Rig
from daq.rig.errors import suggest
from reduction.correlations import FRICTION, HEAT_TRANSFER
from reduction.correlations.correlation import Correlation
from reduction.heat_sources import Stream, VoltsAndAmps
from reduction.methods import Annulus
from reduction.properties import Coolant, Fluid, Phase

ROOM = 296.15  # K
SUBCOOLING = 10.0  # K, before a pre-heater or pre-evaporator
SUPERHEAT = {"pre-cooler": 20.0, "inlet": 10.0}  # K, by the inlet's title
USUAL_HEAT_FLUX = 10e3  # W/m², to start from where a row gives the coolant's temperature

_USUAL_REYNOLDS = 2000.0  # of an annulus whose Wilson plot has no range
_USUAL_RISE = 2.0  # K, of a jacket's coolant at the plan's median heat flux
_USUAL_CHANGE = 10.0  # K, of the water in a pre-evaporator or pre-cooler at the plan's largest duty
_MAINS = 230.0  # V, at which a heater of unknown resistance gives its maximum
_USUAL_HEATER = 2000.0  # W
_FLOWS = (1e-4, 100.0)  # kg/s; the reduction takes less for no flow

Flow = tuple[float, str]  # kg/s, and where that figure comes from


@dataclass(frozen=True)
class Assumptions:
    heat_transfer: Correlation
    friction: Correlation
    coolant_flow: Flow  # through each jacket, in the rows that give none
    inlet_flow: Flow  # of water through a pre-evaporator or pre-cooler
    heater_resistance: float  # ohm


def assume(rig: Rig, fluid: Fluid, rows: Sequence[Condition], choices: Choices) -> Assumptions:
    """Takes each assumption from the user, or else from the rig file, or else from what is usual."""
    stated = rig.simulation
    water, heater = Coolant(rig.arrangement.coolant).at(ROOM), knobs(rig).get("inlet")
    most_power = heater.maximum if heater and heater.si_unit == "W" else _USUAL_HEATER
    resistance = (heater and heater.resistance) or stated.heater_resistance or _MAINS**2 / most_power
    return Assumptions(
        _correlation(rig, choices.heat_transfer or stated.heat_transfer, "h"),
        _correlation(rig, choices.friction or stated.friction, "dpdz_friction"),
        next(_coolant_flows(rig, rows, choices, water)),
        next(_inlet_flows(rig, fluid, rows, choices, water)),
        resistance,
    )


def usable_correlations(rig: Rig, key: str) -> dict[str, Correlation]:
    """Those of "h" or "dpdz_friction" that are quick and have a value for this rig's tube, by name."""
    known, tube = HEAT_TRANSFER if key == "h" else FRICTION, rig.arrangement.tube
    return {name: each for name, each in known.items() if each.applies_to(tube) and not each.slow}


def _correlation(rig: Rig, name: str, key: str) -> Correlation:
    if name not in (usable := usable_correlations(rig, key)):
        raise InputError(
            f"{name[:40]!r} cannot forecast this tube's {NAMES[key].lower()}; {suggest(name[:40], usable)}"
        )
    return usable[name]


def _coolant_flows(rig: Rig, rows: Sequence[Condition], choices: Choices, water: Phase) -> Iterator[Flow]:
    """Yields every figure that there is, the best first."""
    held, tube = held_section(rig), rig.arrangement.tube
    section = rig.arrangement.sections[held]
    if (given := choices.coolant_flow) is not None:
        if not (is_number(given) and _FLOWS[0] < given <= _FLOWS[1]):
            span = " and ".join(show("coolant_flow", each) for each in _FLOWS)
            raise InputError(f"the coolant's flow must lie between {span}")
        yield given, "as you gave it"
    if isinstance(section.source, Stream):
        yield from _metered_flows(rig, section.source, choices, water)
    valve = knobs(rig).get("coolant_flow")
    if valve and valve.si_unit in ("kg/s", "m3/s") and valve.start > 0:
        flow = valve.start * (water.rho if valve.si_unit == "m3/s" else 1.0)
        yield flow, f"where {valve.title} stands as a run begins"
    if rig.simulation.coolant_flow:
        yield rig.simulation.coolant_flow, "from [simulation]"
    if isinstance(annulus := section.method, Annulus):
        ends = annulus.reynolds_range
        reynolds = geometric_mean(ends) if ends and min(ends) > 0 else _USUAL_REYNOLDS
        flow = reynolds * water.mu * (tube.outer_perimeter + tube.count * math.pi * annulus.gap) / 2
        yield flow, f"a guess, which gives the annulus a Reynolds number near {reynolds:.0f}"
    heat = median(row.get("q", USUAL_HEAT_FLUX) for row in rows) * cooled_area(rig, held)
    yield heat / (water.cp * _USUAL_RISE), f"a guess, which the median row warms by {_USUAL_RISE:g} K"


def _inlet_flows(
    rig: Rig, fluid: Fluid, rows: Sequence[Condition], choices: Choices, water: Phase
) -> Iterator[Flow]:
    inlet = rig.arrangement.inlet
    if not isinstance(inlet.source, Stream):
        yield math.nan, ""
        return
    yield from _metered_flows(rig, inlet.source, choices, water)
    if rig.simulation.inlet_flow:
        yield rig.simulation.inlet_flow, "from [simulation]"
    latent = (row["G"] * abs(row["x"] - inlet.cools) * saturation_of(row, fluid).i_fg for row in rows)
    flow = max(latent) * rig.arrangement.tube.flow_area / (water.cp * _USUAL_CHANGE)
    yield max(flow, 10 * _FLOWS[0]), f"a guess, which the largest duty changes by about {_USUAL_CHANGE:g} K"


def _metered_flows(rig: Rig, stream: Stream, choices: Choices, water: Phase) -> Iterator[Flow]:
    entered = rig.channels[stream.flow].source.start
    for reading, source in ((choices.present.get(stream.flow), "as it flows now"), (entered, "as entered")):
        if reading and (flow := reading * (water.rho if stream.by_volume else 1.0)) > _FLOWS[0]:
            yield flow, source


def flow_in_words(flow: Flow, unit: str) -> str:
    return f"{rounded(flow[0], unit)} ({flow[1]})"


def in_words(rig: Rig, rows: Sequence[Condition], assumed: Assumptions, flow_unit: str) -> Iterator[str]:
    """States each assumption, other than the correlations, that this rig's readings stand on."""
    inlet, sections = rig.arrangement.inlet, rig.arrangement.sections

    if any(isinstance(section.source, Stream) for section in sections):
        given = sum("coolant_flow" in row for row in rows)
        if given == len(rows):
            yield "The coolant flows as each row says."
        else:
            unless = ", unless the row says" * bool(given)
            yield f"The coolant flows at {flow_in_words(assumed.coolant_flow, flow_unit)}{unless}."
    if isinstance(inlet.source, Stream):
        yield f"The {inlet.title}'s water flows at {flow_in_words(assumed.inlet_flow, flow_unit)}."
    if isinstance(inlet.source, VoltsAndAmps):
        yield f"The pre-heater has {assumed.heater_resistance:.3g} ohm."
    if inlet.phase == "liquid":
        yield f"The liquid before the {inlet.title} is subcooled by {SUBCOOLING:g} K."
    else:
        yield f"The vapour reaches the {inlet.title} superheated by {SUPERHEAT[inlet.title]:g} K."
    if len(sections) > 1:
        yield f"Section {held_section(rig) + 1} is on target, and the others share its bath."
