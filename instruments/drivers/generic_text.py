"""Any SCPI or plain-text device, described wholly in the rig file. It has no watchdog.

    [instruments.supply]
    driver = "text"
    address = "TCPIP0::192.0.2.7::5025::SOCKET"
    identity = "PSU-3020"

    [channels.U_pre]
    unit = "V"
    instrument = "supply"
    input = { query = "MEAS:ALL?", field = 1, fields = 2, unit = "V" }

An output is like `{ command = "VOLT {value}", query = "VOLT?", unit = "V", on = "OUTP ON", off = "OUTP OFF"
}`. A safe value never sends `on`. Without `on_query`, Dewline cannot see that the device was switched off at
its panel.

A command is plain ASCII, with no semicolon or line break. `dewline check` sends `setup` too. Channels with
the same query share one exchange. A reply with another number of fields is an error, so `12,5` is never read
as 12. So is any text but the `prefix`, the `suffix` and the unit, so mV is never read as V.

With no identity query, a late reply cannot be recognised. Dewline then counts the replies that it is owed,
and takes one as lost after four time-outs of silence. Set `timeout` well above the device's slowest reply.

Checked against: literal exchanges.
"""

import re
from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.driver import Driver, Model
from instruments.drivers.scaled import Scaled
from instruments.drivers.zero_stops import ZeroStops
from instruments.errors import BadReply, Refused, SetupError, Stopped
from instruments.reading import Reading, measured
from instruments.settings import Command, Table, TextSettings
from instruments.stop_latch import LEFT_STOPPED
from instruments.text_line import NUMBER, TextLine

_SWAP_MARKS = str.maketrans(",.", ".,")


class Settings(TextSettings):
    identity_query: Command = "*IDN?"
    """The query that names the instrument; "" if it has none"""
    setup: tuple[Command, ...] = Field(default=(), max_length=100)
    """Commands sent after each connection. They must not change an output"""
    acknowledge: Command = ""
    """The reply to a command that sets something, such as "OK"; "" if there is none"""
    separator: str = Field(default=",", min_length=1, max_length=4)
    """What separates the fields of a reply; " " stands for any run of blanks"""
    decimal: Literal[".", ","] = "."
    """The decimal mark, in replies and commands"""
    pacing: float = Field(default=0.0, ge=0, le=5)
    """Seconds that the device needs between commands"""
    station: int | None = Field(default=None, ge=0)
    """Any number of its own, to let it share a line; its commands must hold its address"""

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.decimal == self.separator:
            raise ValueError('the decimal mark is also the separator. Set another, such as separator = ";"')
        if self.identity and not self.identity_query:
            raise ValueError("identity cannot be checked without an identity_query")
        return self


class Query(Table):
    query: Command = Field(min_length=1)
    """The command that asks for the value; for an output, the one that reads it back"""
    unit: str
    """The unit after scale and offset"""
    field: int = Field(default=1, ge=1, le=1000)
    """Which field of the reply holds the value, counted from 1"""
    fields: int | None = Field(default=None, ge=1, le=1000)
    """How many fields the reply has, if more than are used"""
    prefix: Command = ""
    """Text before the number in its field, such as "T=" """
    suffix: Command = ""
    """Text after the number, such as "VDC", if it is not the unit or the number is scaled"""


class Number(Scaled, Query):
    """Where a value is in a reply, and how it scales."""


class Output(Number, ZeroStops):
    command: Command
    """The command that sets it, with {value} for the number"""
    decimals: int = Field(default=3, ge=0, le=9)
    """Decimal places to send"""
    on: Command = ""
    """A command that switches it on, sent after the first value that is not zero"""
    off: Command = ""
    """A command to send before zero"""
    on_query: Command = ""
    """Asks whether it is switched on, and is answered by 1, 0, ON or OFF"""

    @model_validator(mode="after")
    def _takes_the_value(self) -> Self:
        if self.command.count("{value}") != 1:
            raise ValueError('command needs {value} once, as in "VOLT {value}"')
        return self


class GenericText(Driver[Settings, Number, Output]):
    settings_table = Settings
    input_table = Number
    output_table = Output

    def prepare(self) -> None:
        self.pacing = self.settings.pacing
        self._line = TextLine(self.link, self.settings, gap=self.pacing)
        self._numbers: dict[str, Number] = {**self.inputs, **self.outputs}
        self._lengths: dict[str, int] = {}
        for number in self._numbers.values():
            self._lengths[number.query] = max(
                self._lengths.get(number.query, 0), number.fields or 0, number.field
            )
        for name, output in self.outputs.items():  # a switch-off may be made knowing the output alone
            if (output.fields or output.field) != (length := self._lengths[output.query]):
                raise SetupError(
                    f"outputs.{name}.output.fields: its reply has {length}. Add fields = {length}"
                )
        if not self._numbers:
            raise SetupError(f"instruments.{self.setup.name}: nothing is read from it. Give it a channel")

    def unit(self, name: str) -> str:
        return self._numbers[name].unit

    def connect(self) -> str:
        if self.settings.identity_query:
            prefixes = "|".join({re.escape(number.prefix) for number in self._numbers.values()})
            not_a_reading = rf"^(?!(?:{prefixes}|) *(?:[-+.\d]|NAN\b|INF\b)).*[A-Z]"
            identity = self._line.identify(self.settings.identity_query, not_a_reading)
        else:
            self._line.identify(next(iter(self._lengths)), None)
            identity = "a text device that gives no identity"
        for command in self.settings.setup:
            self._set(command)
        return identity

    def poll(self) -> dict[str, Reading]:
        replies = {query: self._ask(query) for query in self._lengths}
        readings = {name: self._parse(replies[it.query], it) for name, it in self._numbers.items()}
        off = [name for name, it in self.outputs.items() if it.on_query and not self._is_on(it)]
        return readings | dict.fromkeys(off, Reading(0.0))

    def write(self, output: str, value: float) -> float:
        if value == 0:
            return self._switch_off(output)
        wanted = self.outputs[output]
        if (running := self._is_running(wanted)) is None:
            running = output in self.stop_latch  # `on` is not repeated, in case it was switched off by hand
        self.stop_latch.check(output, running)
        found = self._set_value(wanted, value)
        if not running and abs(found - value) <= self.tolerance(output, value):
            if wanted.on:
                self._set(wanted.on)
                found = self._read_back(wanted)
            if wanted.on_query and not self._is_on(wanted):
                raise Refused("it stayed switched off: check the output's on and on_query")
            self.stop_latch.note(output, bool(found or wanted.on))
        return found

    def write_safe(self, output: str, value: float) -> float:
        if value == 0:
            return self._switch_off(output)
        if self._is_running(wanted := self.outputs[output]) is False:
            raise Stopped(LEFT_STOPPED)
        return self._set_value(wanted, value)

    def stop_output(self, output: str) -> bool:
        wanted = self.outputs[output]
        return bool(wanted.off or wanted.is_stopped_by_zero) and self._switch_off(output) == 0

    def tolerance(self, output: str, value: float) -> float:
        wanted = self.outputs[output]
        return 1.01 * abs(wanted.scale) / float(10**wanted.decimals)

    def station(self) -> int | None:
        return self.settings.station

    def _is_running(self, wanted: Output) -> bool | None:
        """None if the rig file gives no way to know."""
        if wanted.on_query:
            return self._is_on(wanted)
        return self._read_back(wanted) != 0 if wanted.is_stopped_by_zero and not wanted.on else None

    def _is_on(self, wanted: Output) -> bool:
        if (reply := self._line.query(wanted.on_query).lstrip("+").upper()) not in ("0", "1", "OFF", "ON"):
            raise BadReply(f"{reply[:40]!a} came in reply to {wanted.on_query}, not 1, 0, ON or OFF")
        return reply in ("1", "ON")

    def _switch_off(self, output: str) -> float:
        wanted = self.outputs[output]
        self.stop_latch.note(output, False)
        try:
            if wanted.off:
                self._set(wanted.off)
        finally:  # zero is sent even if `off` is refused
            self._send_value(wanted, 0.0)
        return 0.0 if wanted.on_query and not self._is_on(wanted) else self._read_back(wanted)

    def _set_value(self, wanted: Output, value: float) -> float:
        self._send_value(wanted, value)
        return self._read_back(wanted)

    def _send_value(self, wanted: Output, value: float) -> None:
        text = f"{(value - wanted.offset) / wanted.scale:.{wanted.decimals}f}"
        self._set(wanted.command.replace("{value}", text.replace(".", self.settings.decimal)))

    def _read_back(self, wanted: Output) -> float:
        return self._parse(self._ask(wanted.query), wanted).value

    def _set(self, command: str) -> None:
        if not self.settings.acknowledge:
            self._line.send(command)
        elif (reply := self._line.query(command)) != self.settings.acknowledge:
            raise Refused(f"it answered {command} with {reply[:40]!a}, not {self.settings.acknowledge}")

    def _ask(self, query: str) -> list[str]:
        reply = self._line.query(query)
        fields = reply.split(self.settings.separator.strip(" ") or None)
        # An exact count is what stops "12,5" from being read as 12.
        if len(fields) != self._lengths[query]:
            raise BadReply(
                f"the reply to {query}, {reply[:40]!a}, has {len(fields)} fields and not "
                f"{self._lengths[query]}: check separator, decimal and fields"
            )
        return fields

    def _parse(self, fields: list[str], number: Number) -> Reading:
        field = fields[number.field - 1].strip()
        text = field.removeprefix(number.prefix).lstrip()
        digits = text.translate(_SWAP_MARKS) if self.settings.decimal == "," else text
        found = NUMBER.match(digits) if field.startswith(number.prefix) else None
        # Other text after the number is refused: a meter that changes range may go from V to mV.
        endings = ["", number.suffix.strip()]
        if (number.scale, number.offset) == (1, 0):  # or a number that is in the unit already would be scaled
            endings += [number.unit, number.unit.replace("deg", "").replace("°", "")]
        if not found or text[found.end() :].strip(" °") not in endings:
            raise BadReply(
                f"{field[:40]!a} came in reply to {number.query}: check field, prefix, suffix and decimal"
            )
        return measured(float(found[0]), number.scale, number.offset)


MODELS = (Model("text", "Any SCPI or plain-text device", GenericText),)
