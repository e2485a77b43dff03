"""The simulator's faults, and the sizes of its levels of roughness."""

from collections.abc import Iterator
from dataclasses import fields

from daq.rig.meanings import hint
from daq.rig.settings import SimulationSettings
from daq.units import conversion
from docs.generator.fields import Takes
from docs.generator.markdown import code, table
from simulators import faults
from simulators.plant.loop import UPSETS
from simulators.plant.roughness import LEVELS, Roughness

_FAULTS = {
    "Of the loop": ("", UPSETS),
    "Of an instrument": (":INSTRUMENT", faults.INSTRUMENT_FAULTS),
    "Of a channel": (":CHANNEL", faults.CHANNEL_FAULTS),
    "Of an output": (":OUTPUT", faults.OUTPUT_FAULTS),
}


def page() -> Iterator[str]:
    yield from ("# The simulator's faults and roughness", "## Faults")
    yield "Give one to `--fault`, or choose it in the console. See [The simulator](../simulator.md)."
    for heading, (target, kinds) in _FAULTS.items():
        rows = ((code(kind + target), text[0].upper() + text[1:]) for kind, text in kinds.items())
        yield table((heading, "What happens"), rows)
    yield "## Roughness"
    yield "These sizes are assumed. A [key in the rig file](rig-file.md#simulation) replaces one."
    yield table(("Key", *map(code, LEVELS), "Meaning"), (_effect(each.name) for each in fields(Roughness)))


def _effect(key: str) -> tuple[str, ...]:
    unit = Takes.of(SimulationSettings.model_fields[key]).unit

    def shown(size: float | bool | None) -> str:
        if size is None or isinstance(size, bool):
            return {None: "", True: "yes", False: "no"}[size]
        return f"{conversion(unit).from_si(size):g} {unit}"

    return (
        code(key),
        *(shown(getattr(level, key)) for level in LEVELS.values()),
        hint(SimulationSettings, key),
    )
