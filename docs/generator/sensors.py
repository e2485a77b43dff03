"""Each sensor curve: its function's docstring, and its keys."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field

from daq.drafting.words import UNITS, about
from docs.generator.fields import written
from docs.generator.markdown import code, docstring, prose, table
from instruments.sensors import CURVES
from instruments.sensors.settings import SensorSettings

_INTRODUCTION = """\
A channel's `sensor` turns what the instrument reads into what the sensor measures. Its settings are plain
numbers, with no unit. An overload (±9.9E37), a NaN or a reading outside the curve's range is invalid.

If the instrument reads gauge pressure and the channel is absolute, or the reverse, the barometer is applied
after the curve. A curve that moves the zero by 40 kPa or more is taken to include it. For a thermopile, give
the channel `difference = true`, and a `linear`, `polynomial` or `table` curve."""
_NO_LIMIT = 1e29


@dataclass(frozen=True)
class _Noting(SensorSettings):
    """Notes the defaults that a curve asks for as it is built."""

    defaults: dict[str, float] = field(default_factory=dict)

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and abs(default) < _NO_LIMIT:
            self.defaults[key] = float(f"{default:.9g}")
        return super().number(key, default)


def page() -> Iterator[str]:
    yield from ("# Sensor curves", _INTRODUCTION)
    for name, kind in CURVES.items():
        text = docstring(kind.build)
        settings = _Noting(tomllib.loads(text.rpartition("Example: ")[2].strip("`"))["sensor"])
        curve = kind.build(settings)
        reads = curve.input_unit or "the instrument's own unit"
        gives = curve.output_unit or "the channel's `unit`"
        yield from (f"## {code(name)}", f"**{kind.title}.** The example reads {reads}, and gives {gives}.")
        yield prose(text)
        defaults = {key: written(value) for key, value in settings.defaults.items()}
        defaults |= dict.fromkeys(kind.required, "needed")
        rows = (
            (code(key), about(UNITS, ("sensor", key)) or "", defaults.get(key, ""), kind.meaning(key))
            for key in (*kind.required, *kind.optional)
        )
        yield table(("Key", "Unit", "Default", "Meaning"), rows)
