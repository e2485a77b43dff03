"""Yokogawa WT310 and WT310E wattmeters, over SCPI.

The meter measures at its own pace. Dewline waits 0.5 s for its update event. Without one, the last sample is
held, and after 21 s it is invalid. While the meter changes range, its last sample is held for up to 5 s.

Peaks beyond the range make the power invalid. Part of the meter's error is a share of its range, so a fixed
range that holds full power is coarse at low power. Connecting switches MAX HOLD off.

Checked against: literal exchanges.

Not confirmed:

- Its identity starts with `YOKOGAWA,WT31` or `YOKOGAWA,WT33` (`identity`).
- The functions are called U, I and P (`functions`).
- Its Ethernet is VXI-11.
- A change of range takes four updates. Only the emulator relies on that.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.drivers.last_sample import LastSample
from instruments.errors import BadReply
from instruments.reading import Reading, invalid, measured
from instruments.settings import Command, Table, TextSettings
from instruments.text_line import TextLine, parse_number

_UNITS = {
    "voltage": "V",
    "current": "A",
    "power": "W",
}  # in the factory order, which a reset keeps
_RANGES = {"voltage": ":INP:VOLT", "current": ":INP:CURR"}
_QUERY = ":STAT:EESR?;:STAT:COND?;:NUM:NORM:VAL?;:INP:VOLT:RANG?;:INP:CURR:RANG?"
_UPDATED = 1  # in the event register
_PEAK_OVER = {"voltage": 0x80, "current": 0x100, "power": 0x180}  # in the condition register
_PAUSE = 0.1  # s between tries for a new sample
_TRIES, _FIRST_TRIES = 6, 55  # it updates every 0.25 s as shipped; at first there is no sample to hold
_LONGEST_UPDATE = 21.0  # s; a WT310E can be set to 20 s
_LONGEST_RANGE_CHANGE = 5.0  # s


class Settings(TextSettings):
    functions: tuple[Command, Command, Command] = ("U", "I", "P")
    """The meter's names for voltage, current and active power"""
    voltage_range: Annotated[float, Field(gt=0, le=600)] | Literal["auto"] | None = None
    """One of the meter's ranges in V, or "auto"; as set at its panel if left out"""
    current_range: Annotated[float, Field(gt=0, le=40)] | Literal["auto"] | None = None
    """One of the meter's ranges in A, or "auto"; as set at its panel if left out"""


class Input(Table):
    quantity: Literal["power", "voltage", "current"]
    """power (W), voltage (V) or current (A)"""


@dataclass(frozen=True)
class _Sample:
    is_new: bool
    readings: dict[str, Reading]
    ranges: list[str]

    @property
    def is_whole(self) -> bool:
        return not any(reading.reason for reading in self.readings.values())


class YokogawaWT310(Driver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings)
        self._last, self._tries = LastSample(self.inputs), _FIRST_TRIES
        self._good_ranges: list[str] | None = None  # those of the last whole sample
        self._wanted_ranges = {"voltage": self.settings.voltage_range, "current": self.settings.current_range}

    def unit(self, name: str) -> str:
        return _UNITS[self.inputs[name].quantity]

    def connect(self) -> str:
        identity = self._line.identify("*IDN?", r"YOKOGAWA,\s*WT3[13]")
        items = [f":NUM:NORM:ITEM{item} {name},1" for item, name in enumerate(self.settings.functions, 1)]
        commands = ["*CLS", ":COMM:HEAD OFF", ":NUM:FORM ASC", *items, f":NUM:NORM:NUM {len(_UNITS)}"]
        # MAX HOLD would give the highest value so far. The filter makes the end of an update an event.
        commands += [":MEAS:MHOL OFF", ":STAT:FILT1 FALL"]
        self._line.configure(commands, "its list of items", ":STAT:ERR?")
        for quantity, wanted in self._wanted_ranges.items():
            if wanted is not None:
                root = _RANGES[quantity]
                fixed = [] if isinstance(wanted, str) else [f"{root}:RANG {wanted:g}"]
                commands = [f"{root}:AUTO {'OFF' if fixed else 'ON'}", *fixed]
                self._line.configure(commands, f"{quantity}_range", ":STAT:ERR?")
                if fixed and not _is_range(found := self._line.query(f"{root}:RANG?"), wanted):
                    raise BadReply(f"it chose the range {found[:20]!a}: give that as {quantity}_range")
        return identity

    def poll(self) -> dict[str, Reading]:
        sample, is_new = self._sample(), False
        for _ in range(self._tries - 1):
            if (is_new := is_new or sample.is_new) and sample.is_whole:
                break
            self.link.pause(_PAUSE)
            sample = self._sample()
        self._tries = _TRIES
        if not (is_new or sample.is_new):
            return self._last.held(_LONGEST_UPDATE, "the meter does not update: is its HOLD key on?")
        if sample.is_whole:
            self._good_ranges = sample.ranges
        elif self._good_ranges not in (None, sample.ranges):  # it has no value while it changes range
            return self._last.held(_LONGEST_RANGE_CHANGE, "over range, or still changing its range")
        return self._last.renew(sample.readings)

    def _sample(self) -> _Sample:
        replies = self._line.query(_QUERY).split(";")
        if len(replies) != _QUERY.count("?") or len(fields := replies[2].split(",")) != len(_UNITS):
            raise BadReply("it sent other items than it was set to: it was reset or reprogrammed")
        events, condition = map(_bits, replies[:2])
        for (quantity, wanted), found in zip(self._wanted_ranges.items(), replies[3:], strict=True):
            if not _is_range(found, wanted):
                raise BadReply(f"its {quantity} range has changed to {found[:20]!a}: it was reprogrammed")
        values = {quantity: measured(parse_number(it)) for quantity, it in zip(_UNITS, fields, strict=True)}
        for quantity, bits in _PEAK_OVER.items():
            if condition & bits and not values[quantity].reason:
                values[quantity] = invalid("its peaks are over range: choose a higher range or crest factor")
        readings = {name: values[wanted.quantity] for name, wanted in self.inputs.items()}
        return _Sample(bool(events & _UPDATED), readings, replies[3:])


def _is_range(found: str, wanted: float | str | None) -> bool:
    return wanted is None or isinstance(wanted, str) or math.isclose(parse_number(found), wanted)


def _bits(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 6):
        raise BadReply(f"{text[:40]!a} came where a status was expected")
    return int(text)


MODELS = (Model("yokogawa-wt310", "Yokogawa WT310 wattmeter", YokogawaWT310),)
