"""The rig: in a few sentences, as a drawing, and by its instruments."""

from __future__ import annotations

import math
from collections.abc import Iterator

from daq.analysis.groups import FileGroup
from daq.report.accuracies import accuracies
from daq.report.loop_figure import loop_figure
from daq.report.page import Item
from daq.report.rig_changes import rig_changes
from daq.rig import Rig
from reduction.arrangement import Arrangement
from reduction.heat_sources import HeatMeter, Stream
from reduction.tube_scope import TUBE_NAMES
from reduction.tubes import MicrofinTube, RectangularTube
from reduction.void import MODELS

_LINES = {"liquid": "liquid in the tap lines", "vapour": "vapour in the tap lines", "none": "no tap lines"}


def apparatus(group: FileGroup) -> Iterator[Item]:
    rig = group.versions[0].rig
    said = [f"The rig file calls it “{rig.description}”."] * bool(rig.description) + [describe_rig(rig)]
    if by_hand := [each.description or name for name, each in rig.outputs.items() if each.instrument is None]:
        said.append(f"Set by hand: {'; '.join(by_hand)}.")
    if any(dataset.is_session for dataset in group.with_rig):
        said.append(f"The channels are scanned every {rig.scan_interval:g} s.")
    yield " ".join(said)
    yield loop_figure(rig, group.simulated)
    yield from accuracies(group)
    yield from rig_changes(group)


def describe_rig(rig: Rig) -> str:
    arrangement = rig.arrangement
    tube, friction, sections = arrangement.tube, arrangement.friction, arrangement.sections
    if math.isnan(tube.flow_area):
        return f"{arrangement.fluid.name} in a tube whose dimensions are not given."
    name = TUBE_NAMES[type(tube)]
    tubes = f"{tube.count} {name} tubes" if tube.count > 1 else f"a {name} tube"
    text = f"{arrangement.fluid.name} in {tubes} of hydraulic diameter {1e3 * tube.hydraulic_diameter:.4g} mm"
    if cooled := [section for section in sections if section.method.title]:
        lengths = " and ".join(f"{section.cooled_length:g} m" for section in cooled)
        methods = " or ".join(dict.fromkeys(section.method.title for section in cooled))
        text += f", cooled over {lengths}. h comes from {methods}; it and q″ are on the actual inner surface"
    homogeneous = friction.momentum == "homogeneous"
    momentum = "homogeneous" if homogeneous else f"{MODELS[friction.void_model].title} void"
    ports = "" if friction.port_area_ratio is None else " and the losses at the ports"
    rest = f"Friction is the pressure drop less the change of momentum ({momentum}){ports}."
    drops = any(section.pressure_drop for section in sections)
    return " ".join(
        [f"{text}.", rest if drops else "No pressure drop is measured.", *_particulars(arrangement)]
    )


def _particulars(arrangement: Arrangement) -> Iterator[str]:
    tube, sections = arrangement.tube, arrangement.sections
    if isinstance(tube, RectangularTube):
        size = f"{1e3 * tube.width:g} mm wide and {1e3 * tube.height:g} mm high"
        yield f"Each channel is {size}, and h and q″ are on its {tube.cooled_sides} cooled sides."
    if isinstance(tube, MicrofinTube):
        fins = tube.fins
        angles = (
            f"an apex angle of {math.degrees(fins.apex_angle):g}° and a helix of "
            f"{math.degrees(fins.helix_angle):g}°"
        )
        yield (
            f"The tube has {fins.count} fins, {1e3 * fins.height:g} mm high, with {angles}; "
            f"they enlarge the surface {tube.area_ratio:g} times."
        )
    if not any(section.inclination for section in sections):
        yield "The tube is taken as horizontal."
    for n, section in enumerate(sections, 1):
        name, source = f"Section {n}" if len(sections) > 1 else "The section", section.source
        if angle := math.degrees(section.inclination):
            yield f"{name} {'rises' if angle > 0 else 'falls'} at {abs(angle):g}°."
        if angle and section.pressure_drop:
            void = MODELS[arrangement.friction.void_model].title
            yield f"Its static head ({void} void) is taken off too, with {_LINES[section.tap_lines.content]}."
        if isinstance(source, HeatMeter):
            yield f"{name} takes its heat rate from {source.heat_rate}."
        if isinstance(source, Stream) and source.parallel:
            yield f"{name} is cooled in parallel flow."
        if isinstance(source, Stream) and (profile := source.profile):
            curve = f"a polynomial of degree {profile.degree} through {len(profile.channels)} thermometers"
            places = ", ".join(f"{1e3 * z:g}" for z in profile.positions)
            yield f"{name} has local results, from {curve} in the coolant, at {places} mm."
    if arrangement.outlet:
        yield "A post-condenser gives the outlet quality again; closure is that less the forward balance's."
