"""Advantech ADAM-4017 and 4017+ analogue inputs, in their ASCII protocol.

All eight inputs must be enabled. A value at the end of a range is invalid, so use the ±20 mA range for a
transmitter that rests at 4 mA.

Checked against: literal exchanges.

Not confirmed:

- The factory settings are 9600 8N1 and station 1 (`baud`, `station`).
- The codes of the ranges (the input's `range`), and that `$AAM` gives the model (`plus`).
- The checksum is the sum of the bytes. It is used only if `checksum` is set.
"""

import re
from typing import Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.errors import BadReply, Refused, WrongInstrument
from instruments.reading import Reading, invalid
from instruments.settings import Table, Terminator, TextSettings
from instruments.text_line import TextLine, parse_number

Range = Literal["4-20 mA", "20 mA", "10 V", "5 V", "1 V", "500 mV", "150 mV"]

_CODES: dict[str, Range] = {
    "07": "4-20 mA",
    "08": "10 V",
    "09": "5 V",
    "0A": "1 V",
    "0B": "500 mV",
    "0C": "150 mV",
    "0D": "20 mA",
}
_HIGHEST_CURRENT = 24.0  # mA; anything above is a code for a fault


class Settings(TextSettings):
    command_end: Terminator = "\r"
    reply_end: Terminator = "\r"
    station: int = Field(default=1, ge=0, le=255)
    """The module's address"""
    checksum: bool = False
    """Whether the module is set to use checksums"""
    plus: bool | None = None
    """Whether it is a 4017+, with a range for each channel; asked of the module if left out"""


class Input(Table):
    channel: int = Field(ge=0, le=7)
    """Input 0 to 7"""
    measure: Literal["milliamps", "volts"]
    """What the channel's range measures"""
    range: Range | None = None
    """The range that the channel is set to; asked of the module if left out"""


class Adam4017(Driver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings.model_copy(update={"identity": ""}))
        self._station = f"{self.settings.station:02X}"
        self._ranges: dict[str, str] = {}

    def unit(self, name: str) -> str:
        return "mA" if self.inputs[name].measure == "milliamps" else "V"

    def station(self) -> int:
        return self.settings.station

    def connect(self) -> str:
        at = self._station
        reply = self._line.identify(self._signed(f"${at}2"), rf"^!{at}([0-9A-F]{{2}}){{3,4}}$")
        configuration = self._unsigned(reply)
        if int(configuration[7:9], 16) & 3:
            raise WrongInstrument("its data format is percent or hexadecimal: set it to engineering units")
        model = "4017P" if self.settings.plus else "4017"
        if self.settings.plus is None:
            model = self._ask(f"${at}M", rf"!{at}([ -~]+)")
        if (self.settings.identity or "4017") not in model:
            raise WrongInstrument(
                f"station {self.settings.station} is an ADAM-{model[:20]}: check the station"
            )
        # Only a 4017+ has a range for each input.
        self._common_code = None if model.endswith(("P", "+")) else configuration[3:5]
        self._ranges = {name: self._range(wanted) for name, wanted in self.inputs.items()}
        return f"ADAM-{model}, station {self.settings.station}"

    def poll(self) -> dict[str, Reading]:
        # Only its position tells a value's channel, so all eight must be there.
        data = self._ask(f"#{self._station}", r">((?:[+-][\d.]{6}){8})")
        readings = {}
        for name, wanted in self.inputs.items():
            span = self._ranges[name]
            if span in _CODES.values() and span.endswith("mA") == (wanted.measure == "milliamps"):
                readings[name] = _reading(data[7 * wanted.channel :][:7], span)
                continue
            readings[name] = invalid(
                f"input {wanted.channel} is on the range {span}, which does not measure "
                f"{wanted.measure}: set its range and jumper, or correct channels.{name}.input"
            )
            self._ranges[name] = self._range(wanted)
        return readings

    def _range(self, wanted: Input) -> str:
        """The name of an input's range, or its code if that is unknown."""
        if wanted.range:
            return wanted.range
        at, number = self._station, wanted.channel
        code = self._common_code or self._ask(f"${at}8C{number}", rf"!{at}C{number}R(\w\w)")
        return _CODES.get(code, code)

    def _ask(self, command: str, pattern: str) -> str:
        reply = self._unsigned(self._line.query(self._signed(command)))
        if reply.startswith("?"):
            raise Refused(f"it refused {command}")
        if not (found := re.fullmatch(pattern, reply, re.ASCII)):
            hint = ": are all eight inputs enabled?" if command.startswith("#") else ""
            raise BadReply(f"{reply[:70]!a} does not answer {command}{hint}")
        return found[1]

    def _signed(self, text: str) -> str:
        return f"{text}{sum(map(ord, text)) % 256:02X}" if self.settings.checksum else text

    def _unsigned(self, reply: str) -> str:
        text = reply[:-2] if self.settings.checksum else reply
        if self._signed(text) != reply:
            raise BadReply("a reply has the wrong checksum: check the cable and the checksum setting")
        return text


def _reading(field: str, span: str) -> Reading:
    """What the module sends beyond a range is not documented, so a value on a range's end is not believed."""
    value = parse_number(field)
    if span.endswith("mA"):
        clipped = abs(value) == 20 or abs(value) > _HIGHEST_CURRENT or (span == "4-20 mA" and value == 4)
    else:
        clipped = abs(value) >= float(span.split()[0])
    if clipped:
        return invalid(f"at the end of the module's {span} range: the input is open or out of range")
    return Reading(value / 1000 if span.endswith("mV") else value)


MODELS = (Model("adam-4017", "Advantech ADAM-4017 or 4017+ analogue input", Adam4017),)
