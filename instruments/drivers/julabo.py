"""Julabo baths and circulators. They have no watchdog.

A setting is never answered, and a refusal shows only in `status`. The bath keeps its output through a
warning, such as −03 or −04, which Dewline does not show. An identity that is only a version is accepted, and
XON and XOFF bytes are dropped.

A setpoint is refused in these states:

- While setpoint 2 or 3 is selected. The read-back is that setpoint. A safe write selects setpoint 1, or else
  stops a heat source.
- In manual mode, where the bath takes no command, not even a safe write.

Dewline cannot see that the bath is programmed through its analogue input.

Checked against: literal exchanges. dvg-devices drives our emulator, and this driver drives that of lewis 1.4.

Not confirmed:

- Older models have no watchdog. None is used.
- Upper-case commands and two decimals are accepted (`lower_case`, `decimals`).
"""

import re
from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.drivers.native_units import TO_RAW
from instruments.errors import BadReply, NoReply, Refused, Stopped
from instruments.reading import Reading, invalid, measured
from instruments.settings import FlowControl, Parity, Table, Terminator, TextSettings
from instruments.stop_latch import LEFT_STOPPED, START_AT_PANEL
from instruments.text_line import TextLine, parse_number

_QUERIES = {"temperature": "in_pv_00", "external_temperature": "in_pv_02"}
_UNKNOWN_COMMAND = -8
_REJECTED_COMMAND = (_UNKNOWN_COMMAND, -9, -10, -11, -13)
_WARNINGS = (-3, -4)  # too hot and too cold; the bath goes on unless it is set to cut out
_BARE_VERSION = r"V(ERSION)? ?\d+\.\d+"
_MANUAL_STOP, _MANUAL_START, _REMOTE_STOP, _REMOTE_START = range(4)


class Settings(TextSettings):
    baud: Annotated[int, Field(ge=1200, le=115200)] = 4800
    data_bits: Literal[7, 8] = 7
    parity: Parity = "even"
    flow_control: FlowControl = "rts-cts"
    command_end: Terminator = "\r"
    temperature_unit: Literal["degC", "degF"] = "degC"
    """The unit on the bath's display, which its replies follow"""
    decimals: Literal[1, 2] = 2
    """Decimal places of a setpoint"""
    lower_case: bool = False
    """Send commands in lower case, as the older manuals print them"""
    pacing: float = Field(default=0.25, ge=0, le=5)
    """Seconds between commands"""
    station: int | None = Field(default=None, ge=0, le=127)
    """Address on RS-485; leave it out on RS-232"""


class Input(Table):
    quantity: Literal["temperature", "external_temperature"] = "temperature"
    """temperature of the bath, or external_temperature of its Pt100 (degC)"""


class Output(Table):
    quantity: Literal["setpoint"] = "setpoint"
    """setpoint (degC); the first one of a run starts a stopped bath"""


class Julabo(Driver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True

    def prepare(self) -> None:
        self.pacing = self.settings.pacing
        self._line = TextLine(self.link, self.settings, gap=self.pacing, xon_xoff=True)
        self._prefix = "" if self.settings.station is None else f"A{self.settings.station:03d}_"
        self._scale, self._offset = TO_RAW[self.settings.temperature_unit]
        self._has_more_setpoints: bool | None = None  # until it has been asked

    def unit(self, name: str) -> str:
        return "degC"

    def station(self) -> int | None:
        return self.settings.station

    def connect(self) -> str:
        identity = self._line.identify(self._spell("version"), f"^{self._prefix}(.*JULABO|{_BARE_VERSION})")
        if "JULABO" not in identity.upper():
            self._is_running()  # A version could be any maker's; this answer is a Julabo's.
        return identity

    def poll(self) -> dict[str, Reading]:
        readings = {
            name: self._temperature(_QUERIES[wanted.quantity]) for name, wanted in self.inputs.items()
        }
        code, status = self._status()
        for output in self.outputs:
            if code < 0 and code not in (*_REJECTED_COMMAND, *_WARNINGS) and "WARN" not in status.upper():
                readings[output] = invalid(f"the bath reports {status}")
            elif output in self.stop_latch and self._has_stopped(code):
                readings[output] = invalid(f"the bath has stopped ({status})")
            else:
                readings[output] = self._temperature(f"in_sp_0{self._selected()}")
        return readings

    def write(self, output: str, value: float) -> float:
        self._require_first_setpoint()
        self.stop_latch.check(output, running := self._is_running(), START_AT_PANEL)
        found = self._set(output, value)
        if not running:
            self._line.send(self._spell("out_mode_05 1"))
            if not self._is_running():
                raise Refused(f"the bath would not start ({self._status()[1]})")
        self.stop_latch.note(output, True)
        return found

    def write_safe(self, output: str, value: float) -> float:
        try:
            found = self._set(output, value)
            if self._selected():
                self._line.send(self._spell("out_mode_01 0"))
                self._require_first_setpoint()
        except Refused:
            if self._is_running():
                raise
        else:
            if self._is_running():
                return found
        raise Stopped(LEFT_STOPPED)

    def stop_output(self, output: str) -> bool:
        self._line.send(self._spell("out_mode_05 0"))
        return not self._is_running()

    def tolerance(self, output: str, value: float) -> float:
        return 0.056  # some models keep one decimal place

    def _set(self, output: str, value: float) -> float:
        shown = (value - self._offset) / self._scale
        self._line.send(self._spell(f"out_sp_00 {shown:.{self.settings.decimals}f}"))
        found = self._temperature("in_sp_00").value
        if not abs(found - value) <= self.tolerance(output, value):
            code, status = self._status()
            advice = (
                ". Put it in remote mode at its panel" if code in (_MANUAL_STOP, _MANUAL_START, -9) else ""
            )
            raise Refused(f"the bath kept {found:g} degC in place of {value:g} ({status}){advice}")
        return found

    def _require_first_setpoint(self) -> None:
        if selected := self._selected():
            raise Refused(f"the bath works to its setpoint {selected + 1}: select setpoint 1 at its panel")

    def _selected(self) -> int:
        """Which of its stored setpoints is in force, counted from 0. A model with only one is silent."""
        if self._has_more_setpoints is None:
            for _ in range(2):  # one silence may be a lost reply
                try:
                    selected = self._ask_selected()
                except NoReply:
                    if self._status()[0] == _UNKNOWN_COMMAND:
                        break
                else:
                    self._has_more_setpoints = True
                    return selected
            self._has_more_setpoints = False
        return self._ask_selected() if self._has_more_setpoints else 0

    def _ask_selected(self) -> int:
        if (selected := parse_number(self._ask("in_mode_01"))) not in (0, 1, 2):
            raise BadReply(f"in_mode_01 gave {selected:g}, not 0, 1 or 2")
        return int(selected)

    def _has_stopped(self, code: int) -> bool:
        """A warning takes the place of the state in its status, so it must then be asked."""
        return not self._is_running() if code < 0 else code in (_MANUAL_STOP, _REMOTE_STOP)

    def _is_running(self) -> bool:
        return parse_number(self._ask("in_mode_05")) == 1

    def _spell(self, command: str) -> str:
        return self._prefix + (command if self.settings.lower_case else command.upper())

    def _ask(self, query: str) -> str:
        reply = self._line.query(self._spell(query))
        if not reply.startswith(self._prefix):
            raise BadReply(f"{reply[:40]!a} came from another station")
        return reply.removeprefix(self._prefix)

    def _temperature(self, query: str) -> Reading:
        reply = self._ask(query)
        if re.fullmatch(r"-+\.?-+", reply):
            return invalid("no sensor is connected")
        return measured(parse_number(reply), self._scale, self._offset)

    def _status(self) -> tuple[int, str]:
        reply = self._ask("status")
        if not (found := re.fullmatch(r"(-?[0-9]{1,5})(?: [ -~]*)?|[A-Za-z][ -~]*", reply)):
            raise BadReply(f"{reply[:40]!a} came in reply to status")
        return int(found[1] or _REMOTE_START), reply  # a status with no code reports no trouble


MODELS = (Model("julabo", "Julabo bath or circulator", Julabo),)
