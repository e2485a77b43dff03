"""Keysight (Agilent) N5700 and N8700 DC supplies, over SCPI. They have no watchdog.

While a supply is held at its current limit, a setpoint is refused and the read-back is the measured voltage.
A safe write then switches a heat source off. Dewline cannot see that a supply is programmed through its
analogue input.

Checked against: literal exchanges. PyMeasure 0.16 and dvg-devices drive our emulator.

Not confirmed:

- The port is 5025, and lines end with LF (`command_end`, `reply_end`).
- The identity holds a model such as `N5767A` (`identity`).
- It has no watchdog. None is used.
"""

from typing import Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.errors import BadReply, Refused, Stopped
from instruments.reading import Reading, invalid, measured
from instruments.settings import Table, TextSettings
from instruments.stop_latch import LEFT_STOPPED
from instruments.text_line import TextLine

_MEASUREMENTS = {"voltage": ("MEAS:VOLT?", "V"), "current": ("MEAS:CURR?", "A")}
_TRIPS = {1: "over-voltage", 2: "over-current", 4: "mains failure", 16: "over-temperature", 512: "inhibit"}
_CONSTANT_CURRENT = 1024


class Settings(TextSettings):
    current_limit: float | None = Field(default=None, gt=0)
    """Current limit in A, sent before the output is switched on; the panel's if left out"""


class Input(Table):
    quantity: Literal["voltage", "current"]
    """voltage (V) or current (A), as measured at the terminals"""


class Output(Table):
    quantity: Literal["voltage"] = "voltage"
    """voltage (V); zero also switches the output off"""


class KeysightN5700(Driver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings)

    def unit(self, name: str) -> str:
        return "V" if name in self.outputs else _MEASUREMENTS[self.inputs[name].quantity][1]

    def connect(self) -> str:
        return self._line.identify("*IDN?", r",\s*N[58]7\d\d[AB]\s*,")

    def poll(self) -> dict[str, Reading]:
        readings = dict.fromkeys(self.outputs, self._setting())
        for name, wanted in self.inputs.items():
            readings[name] = measured(self._line.number(_MEASUREMENTS[wanted.quantity][0]))
        return readings

    def write(self, output: str, value: float) -> float:
        if value == 0:
            return self._switch_off(output)
        self.stop_latch.check(output, is_on := self._is_on())
        found = self._set_voltage(value)
        if not is_on and abs(found - value) <= self.tolerance(output, value):  # never at an earlier voltage
            self._line.send("OUTP ON")
            self.stop_latch.note(output, is_on := self._is_on())
        return self._confirm(found) if is_on else 0.0

    def write_safe(self, output: str, value: float) -> float:
        if value == 0:
            return self._switch_off(output)
        found = self._set_voltage(value)
        if not self._is_on():
            raise Stopped(LEFT_STOPPED)
        return self._confirm(found)

    def stop_output(self, output: str) -> bool:
        return self._switch_off(output) == 0

    def tolerance(self, output: str, value: float) -> float:
        return 0.011 + 5e-4 * abs(value)

    def _is_on(self) -> bool:
        reply = self._line.query("OUTP?")
        if reply.lstrip("+") not in ("0", "1", "OFF", "ON"):
            raise BadReply(f"{reply[:40]!a} came in reply to OUTP?")
        return reply.lstrip("+") in ("1", "ON")

    def _switch_off(self, output: str) -> float:
        self._line.send("OUTP OFF")
        self.stop_latch.note(output, False)
        self._line.send("VOLT 0")
        if not self._is_on():
            return 0.0
        # It may be programmed through its analog input, so a setting of 0 V proves nothing.
        raise Refused(f"its output stayed on, set to {self._line.number('VOLT?'):g} V")

    def _set_voltage(self, value: float) -> float:
        current = [f"CURR {self.settings.current_limit:g}"] if self.settings.current_limit else []
        self._line.configure(["*CLS", f"VOLT {value:.3f}", *current], f"{value:g} V or the current limit")
        return self._line.number("VOLT?")

    def _confirm(self, volts: float) -> float:
        if trip := self._trip():
            raise Refused(trip)
        if self._is_limited():
            raise Refused(
                "it is held at its current limit, below the voltage that was set: raise current_limit"
            )
        return volts

    def _setting(self) -> Reading:
        if not self._is_on():
            return Reading(0.0)
        if trip := self._trip():
            return invalid(trip)
        return measured(self._line.number("MEAS:VOLT?" if self._is_limited() else "VOLT?"))

    def _trip(self) -> str | None:
        status = self._status("STAT:QUES:COND?")
        trips = [trip for bit, trip in _TRIPS.items() if status & bit]
        return f"the supply has shut down on {' and '.join(trips)}" if trips else None

    def _is_limited(self) -> bool:
        return bool(self._status("STAT:OPER:COND?") & _CONSTANT_CURRENT)

    def _status(self, query: str) -> int:
        if not 0 <= (status := self._line.number(query)) <= 0xFFFF:
            raise BadReply(f"{status:g} is no status word")
        return int(status)


MODELS = (
    Model("keysight-n5700", "Keysight N5700 DC supply", KeysightN5700),
    Model("keysight-n8700", "Keysight N8700 DC supply", KeysightN5700),
)
