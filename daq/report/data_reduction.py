"""The report's part on data reduction: each equation once, and then only what differs."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import metadata

from daq.analysis.groups import FileGroup
from daq.report.equations import definitions, equations, legend
from daq.report.page import Equation, Equations, Item
from daq.report.references import points_named
from daq.rig import Rig
from reduction.heat_sources import Stream
from reduction.properties import Fluid


def data_reduction(group: FileGroup) -> Iterator[Item]:
    main, *others = group.versions
    yield (
        "A point is the reduction of its channels' means over its window. These equations are printed from "
        "those that the program evaluates for this rig. Names in typewriter letters are the rig's channels, "
        f"and bare numbers are in SI. {_properties(main.rig)}"
    )
    now = f"Dewline {metadata.version('dewline')}, CoolProp {metadata.version('coolprop')}"
    if older := [
        each.label
        for each in group.with_rig
        if each.provenance.get("Recorded with", now) != now and "Reduced again with" not in each.provenance
    ]:
        yield (
            f"Other versions of the software reduced the points of {', '.join(older)}, "
            "and may have differed in "
            "detail. The last part names them. A report with --rig reduces every point again."
        )
    blocks, key = _blocks(main.rig)
    earlier: list[Equation] = []
    for title, block in blocks.items():
        section = title.startswith("Section")
        if section and earlier and {e.label for e in earlier} <= {e.label for e in block}:
            new = [equation for equation in block if equation not in earlier]
            yield Equations(f"{title}: as the one before" + ", except" * bool(new), new)
        else:
            yield Equations(title, block)
        earlier = block if section else []
    yield Equations("", [], key)
    for version in others:
        its_blocks, its_key = _blocks(version.rig)
        if (its_blocks, its_key, _properties(version.rig)) == (blocks, key, _properties(main.rig)):
            continue
        fluids = f" {_properties(version.rig)}" * (_properties(version.rig) != _properties(main.rig))
        yield f"Another rig file reduced {points_named(version.points)}. It differs as follows.{fluids}"
        for title in dict.fromkeys([*its_blocks, *blocks]):
            block, usual = its_blocks.get(title, []), blocks.get(title, [])
            gone = [e.label for e in usual if e.label and e.label not in {its.label for its in block}]
            if (new := [equation for equation in block if equation not in usual]) or gone:
                yield Equations(title, new, f"Not computed: {'; '.join(gone).lower()}." * bool(gone))
        if its_key != key:
            yield Equations("", [], its_key)


def _blocks(rig: Rig) -> tuple[dict[str, list[Equation]], str]:
    """The equations by title, and their legend."""
    arrangement = rig.arrangement
    any_state = bool({"h_bulk", "UA"} & set(rig.tabulated()))
    upstream, *sections = equations(arrangement, Fluid(arrangement.fluid).glides, any_state).values()
    blocks = {"Up to the test section": upstream}
    blocks |= {
        f"Section {n}" if len(sections) > 1 else "Test section": its for n, its in enumerate(sections, 1)
    }
    text = "\n".join(equation.text for block in blocks.values() for equation in block)
    if defined := definitions(arrangement, text):
        blocks["Definitions"] = defined
    return blocks, legend(arrangement, "\n".join([text, *(equation.text for equation in defined)]))


def _properties(rig: Rig) -> str:
    fluid, coolant = rig.arrangement.fluid, rig.arrangement.coolant
    library = "REFPROP, through CoolProp" if fluid.backend == "REFPROP" else "CoolProp"
    parts = ", ".join(f"{100 * share:g} % {name}" for name, share in fluid.components)
    blend = f" ({parts}, by {fluid.basis})" * bool(parts)
    glycol = f"{100 * coolant.mass_fraction:g} % {coolant.name.replace('-', ' ')} by mass"
    name = glycol if coolant.mass_fraction else coolant.name
    ends = rig.arrangement.inlet, *rig.arrangement.sections, rig.arrangement.outlet
    streams = any(end and isinstance(end.source, Stream) for end in ends)
    cooled = f" The coolant is {name}, at {coolant.pressure / 1e3:.4g} kPa." * streams
    return f"The properties of {fluid.name}{blend} are from {library}.{cooled}"
