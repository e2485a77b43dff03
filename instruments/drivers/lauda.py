"""Lauda baths and circulators: ECO, PRO, LOOP, Integral, Variocool and Microcool.

The `watchdog` also raises the bath's alarm after a run has ended. While the setpoint follows another
temperature, a setpoint is refused and the read-back is invalid. A safe write then stops a heat source. With a
`station`, a reply may end with CR or with CR LF.

Checked against: literal exchanges.

Not confirmed:

- `OUT_SP_08` sets the watchdog (`watchdog_command`).
- `IN_MODE_04` is 0 unless the setpoint follows another temperature (`offset_query`).
"""

import re
from typing import Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.errors import BadReply, Refused, Stopped
from instruments.reading import Reading, invalid, measured
from instruments.settings import Command, Table, Terminator, TextSettings
from instruments.stop_latch import LEFT_STOPPED, START_AT_PANEL
from instruments.text_line import TextLine, check_identity, parse_number

_QUERIES = {"temperature": "IN_PV_00", "external_temperature": "IN_PV_03"}
_ERRORS = {
    "ERR_2": "bad input",
    "ERR_3": "this model lacks the command",
    "ERR_5": "it cannot read the value",
    "ERR_6": "the value is outside its limits",
    "ERR_31": "its setpoint comes from another input: switch that off at its panel",
    "ERR_32": "its limits are crossed",
    "ERR_36": "its programmer is running: end the program at its panel",
}
_BUS_GAP = 0.01  # s; an ECO ends a reply on RS-485 with CR, but a PRO may still be sending an LF
_FAULT = "the bath reports a fault: see its panel"
_FOLLOWING = "the bath follows another temperature: switch its setpoint offset off at its panel"


class Settings(TextSettings):
    command_end: Terminator = "\r\n"
    """What ends a command; with a station, CR alone unless it is given"""
    station: int | None = Field(default=None, ge=0, le=127)
    """The address on RS-485; left out on RS-232"""
    watchdog: int = Field(default=0, ge=0, le=99)
    """Seconds of silence before the bath's alarm, which can stop its cooling too; 0 for never"""
    watchdog_command: Command = "OUT_SP_08"
    """The command that sets that time"""
    offset_query: Command = "IN_MODE_04"
    """Gives 0 unless the setpoint follows another temperature; "" not to ask"""


class Input(Table):
    quantity: Literal["temperature", "external_temperature"] = "temperature"
    """The bath's temperature, or that of its external probe (degC)"""


class Output(Table):
    quantity: Literal["setpoint"] = "setpoint"
    """setpoint (degC); the first one of a run starts a bath that is in standby"""


class Lauda(Driver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True

    def prepare(self) -> None:
        changed, on_bus = {"identity": ""}, self.settings.station is not None
        if on_bus and "command_end" not in self.settings.model_fields_set:
            changed["command_end"] = "\r"
        settings = self.settings.model_copy(update=changed)
        self._line = TextLine(self.link, settings, gap=_BUS_GAP * on_bus, or_return=on_bus)
        self._prefix = "" if self.settings.station is None else f"A{self.settings.station:03d}_"

    def unit(self, name: str) -> str:
        return "degC"

    def station(self) -> int | None:
        return self.settings.station

    def connect(self) -> str:
        reply = self._line.identify(f"{self._prefix}TYPE", rf"^{self._prefix}(?!OK$|ERR)[A-Z]")
        model = reply.removeprefix(self._prefix)
        check_identity(model, self.settings, "port")
        self._in_standby()  # The model's name could be anything; this answer is a Lauda's.
        return f"Lauda {model}"

    def poll(self) -> dict[str, Reading]:
        if self._number("STATUS"):
            return dict.fromkeys((*self.inputs, *self.outputs), invalid(_FAULT))
        readings = {name: self._reading(_QUERIES[wanted.quantity]) for name, wanted in self.inputs.items()}
        for name in self.outputs:
            if name in self.stop_latch and self._in_standby():
                readings[name] = invalid("the bath has gone into standby")
            else:
                readings[name] = invalid(_FOLLOWING) if self._is_following() else self._reading("IN_SP_00")
        return readings

    def write(self, output: str, value: float) -> float:
        self.stop_latch.check(output, running := not self._in_standby(), START_AT_PANEL)
        setpoint = self._write_setpoint(value)
        if not running and abs(setpoint - value) <= self.tolerance(output, value):
            if self._number("STATUS"):
                raise Refused(_FAULT)
            self._set("START")
            if self._in_standby():
                raise Refused("it stayed in standby: see its panel")
            self.stop_latch.note(output, True)
        return setpoint

    def write_safe(self, output: str, value: float) -> float:
        try:
            setpoint = self._write_setpoint(value)
        except Refused:
            if not self._in_standby():
                raise
        else:
            if not self._in_standby():
                return setpoint
        raise Stopped(LEFT_STOPPED)

    def stop_output(self, output: str) -> bool:
        self._set("STOP")
        return self._in_standby()

    def tolerance(self, output: str, value: float) -> float:
        return 0.051  # Some models keep one decimal.

    def watchdog(self) -> tuple[str, float] | None:
        return ("watchdog", self.settings.watchdog) if self.settings.watchdog else None

    def arm_watchdog(self) -> None:
        if self.settings.watchdog:
            self._set_watchdog(self.settings.watchdog)

    def disarm_watchdog(self) -> None:
        if self._optional("IN_SP_08"):
            self._set_watchdog(0)

    def _set_watchdog(self, seconds: int) -> None:
        self._set(f"{self.settings.watchdog_command}_{seconds}")
        if self._number("IN_SP_08") != seconds:
            raise Refused("it did not take the watchdog's time: check watchdog_command")

    def _write_setpoint(self, value: float) -> float:
        self._set(f"OUT_SP_00_{value:.2f}")
        if self._is_following():
            raise Refused(_FOLLOWING)
        return self._number("IN_SP_00")

    def _is_following(self) -> bool:
        return bool(self.settings.offset_query and self._optional(self.settings.offset_query))

    def _optional(self, query: str) -> float:
        """A setting that some models lack, in which case it is 0."""
        try:
            return self._number(query)
        except Refused:
            return 0.0

    def _in_standby(self) -> bool:
        if (mode := self._number("IN_MODE_02")) not in (0, 1):
            raise BadReply(f"IN_MODE_02 gave {mode:g}, not 0 or 1")
        return mode == 1

    def _reading(self, query: str) -> Reading:
        try:
            return measured(self._number(query))
        except Refused as error:
            return invalid(str(error))

    def _number(self, query: str) -> float:
        return parse_number(self._ask(query))

    def _set(self, command: str) -> None:
        if (reply := self._ask(command)) != "OK":
            raise BadReply(f"{reply[:40]!a} came in place of OK")

    def _ask(self, command: str) -> str:
        reply = self._line.query(self._prefix + command)
        if not reply.startswith(self._prefix):
            raise BadReply(f"{reply[:40]!a} is not from station {self.settings.station}")
        reply = reply.removeprefix(self._prefix)
        if re.fullmatch(r"ERR_\d+", reply):
            raise Refused(f"it refused {command} with {reply}: {_ERRORS.get(reply, 'see its manual')}")
        return reply


MODELS = (Model("lauda", "Lauda bath or circulator", Lauda),)
