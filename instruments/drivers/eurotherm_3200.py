"""Eurotherm 3200 temperature controllers, over Modbus RTU.

The stored setpoints wear out after about 100 000 writes, so only the remote one is ever written. Each scan
repeats it. When Dewline stops, the controller returns to its panel's setpoint, which makes it a watchdog that
is always on. **Turn the panel's setpoint down to the output's safe value, or lower.** While it is higher, a
safe stop raises an alarm. The watchdog counts only with such a setpoint, and in automatic mode.

A setpoint is refused in these states:

- In manual mode. The read-back is invalid, and a safe write turns a heat source's power to zero.
- While a limit, trim or program moves the setpoint. The read-back is the working setpoint, and a safe write
  is refused unless that agrees.

Checked against: literal exchanges, for the 16-bit registers only.

Not confirmed:

- The factory settings are 9600 8N1 and station 1 (`baud`, `parity`, `station`).
- Floats are at 0x8000 + 2 × address (`decimals` uses the 16-bit registers).
- Address 516 gives the display's unit (`temperature_unit`).
- Address 35 is the setpoint's rate limit, and the working setpoint follows within 0.3 s.
- A remote setpoint lapses after 5 s (`fallback_time`).
"""

import math
import time
from dataclasses import replace
from typing import Literal

from pydantic import Field

from instruments.driver import Model
from instruments.drivers.native_units import TO_RAW
from instruments.errors import Refused, Stopped, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.reading import Reading, invalid
from instruments.registers import Register
from instruments.settings import ModbusSettings, Table
from instruments.stop_latch import LEFT_STOPPED

_PROCESS_VALUE, _WORKING_SETPOINT, _SETPOINT_SELECT, _SETPOINT_1, _REMOTE_SETPOINT = 1, 5, 15, 24, 26
_STATUS, _REMOTE_SELECT, _DISPLAY_UNIT = 75, 276, 516
_MANUAL_POWER, _WORKING_POWER, _SETPOINT_RATE = 3, 4, 35
_UPDATE_TIME = 0.3  # s in which the controller works out its setpoint again
_MANUAL, _SENSOR_BREAK, _OVER_RANGE = 1 << 4, 1 << 5, 1 << 10
_UNITS = ("degC", "degF", "K")  # in the order of its codes
_IN_MANUAL = "the controller is in manual, and ignores its setpoint: put it in automatic"


class Settings(ModbusSettings):
    decimals: Literal[0, 1, 2] | None = None
    """The display's decimals, to use its 16-bit registers; its floating-point ones if left out"""
    temperature_unit: Literal["degC", "degF", "K"] | None = None
    """The unit that the controller shows; asked of it if left out"""
    fallback_time: float = Field(default=5.0, gt=0, le=3600)
    """Seconds for which the controller keeps a remote setpoint; at least twice the scan interval"""


class Input(Table):
    quantity: Literal["temperature"] = "temperature"
    """The process value (degC)"""


class Output(Table):
    quantity: Literal["setpoint"] = "setpoint"
    """The remote setpoint (degC)"""


class Eurotherm3200(ModbusDriver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True
    watchdog_is_built_in = True

    def prepare(self) -> None:
        super().prepare()
        self._unit: str = self.settings.temperature_unit or "degC"
        self._repeated: float | None = None
        self._sent_at = -math.inf

    def unit(self, name: str) -> str:
        return "degC"

    def register(self, name: str) -> Register:
        return self._temperature(_PROCESS_VALUE if name in self.inputs else _WORKING_SETPOINT)

    def connect(self) -> str:
        self._read_unit()
        if self.bus.read(_REMOTE_SELECT)[0] not in (0, 1):
            raise WrongInstrument(
                "its register 276 is not a switch: check that this station is a Eurotherm 3200"
            )
        if self._repeated is not None and abs(self._read(_REMOTE_SETPOINT) - self._repeated) > self.tolerance(
            "", 0
        ):
            self._repeated = None  # It has restarted, and must not get its old setpoint back unasked.
        return f"Eurotherm 3200, station {self.settings.station}"

    def poll(self) -> dict[str, Reading]:
        self._read_unit()
        if self._repeated is not None and time.monotonic() - self._sent_at < self.settings.fallback_time:
            self._send(self._repeated)
        readings, (status,) = super().poll(), self.bus.read(_STATUS)
        if status & (_SENSOR_BREAK | _OVER_RANGE):
            readings |= dict.fromkeys(
                self.inputs, invalid("sensor break" if status & _SENSOR_BREAK else "over range")
            )
        if status & _MANUAL:
            readings |= dict.fromkeys(self.outputs, invalid(_IN_MANUAL))
        return readings

    def write(self, output: str, value: float) -> float:
        self._repeated = None  # If this write fails, the earlier setpoint is left to lapse.
        self._send(value)
        # This switch is stored too, so it is written only if need be.
        if self.bus.read(_REMOTE_SELECT) != [1]:
            self.bus.write(_REMOTE_SELECT, [1])
            if self.bus.read(_REMOTE_SELECT) != [1]:
                raise Refused("it would not change to its remote setpoint")
        self._repeated = value
        if self._in_manual():
            raise Refused(_IN_MANUAL)
        return self._confirm(output, value)

    def write_safe(self, output: str, value: float) -> float:
        try:
            setpoint = self.write(output, value)
        except Refused:
            if self._is_stopped():
                raise Stopped(f"{LEFT_STOPPED} (it is in manual, with no power)") from None
            raise
        self._check_panel(output, value)
        return setpoint

    def stop_output(self, output: str) -> bool:
        """In manual the power is set directly. The controller is left in manual."""
        if not self._in_manual():
            return False
        self.bus.write(_MANUAL_POWER, [0])
        self.link.pause(_UPDATE_TIME)
        return self._is_stopped()

    def check_watchdog(self, output: str, safe: float) -> None:
        if self._in_manual():
            raise Refused(_IN_MANUAL)
        self._check_panel(output, safe)

    def watchdog(self) -> tuple[str, float] | None:
        return ("fallback_time", self.settings.fallback_time) if self.outputs else None

    def tolerance(self, output: str, value: float) -> float:
        return 0.51 * 0.1 ** (1 if self.settings.decimals is None else self.settings.decimals)

    def _confirm(self, output: str, value: float) -> float:
        """The setpoint in force, or the one that the controller's own ramp is heading for."""
        if abs((working := self._read(_WORKING_SETPOINT)) - value) <= self.tolerance(output, value):
            return working
        if self.bus.read(_SETPOINT_RATE) != [0]:
            return self._read(_REMOTE_SETPOINT)
        self.link.pause(_UPDATE_TIME)
        if not abs((working := self._read(_WORKING_SETPOINT)) - value) <= self.tolerance(output, value):
            raise Refused(
                f"it works to {working:.4g} degC in place of {value:.4g}: widen its setpoint limits, set its "
                "local trim to zero, and end any timer or program"
            )
        return working

    def _check_panel(self, output: str, safe: float) -> None:
        panel = self._read(_SETPOINT_1 + bool(self.bus.read(_SETPOINT_SELECT)[0]))
        if panel > safe + self.tolerance(output, safe):
            raise Refused(
                f"it returns to its panel's setpoint of {panel:.4g} degC when Dewline stops: "
                f"turn that down to {safe:.4g} degC or less"
            )

    def _in_manual(self) -> bool:
        return bool(self.bus.read(_STATUS)[0] & _MANUAL)

    def _is_stopped(self) -> bool:
        return self._in_manual() and self.bus.read(_WORKING_POWER) == [0]

    def _send(self, celsius: float) -> None:
        register = self._temperature(_REMOTE_SETPOINT)
        self._sent_at = time.monotonic()
        self.bus.write(register.address, register.encode(celsius))

    def _read(self, parameter: int) -> float:
        return self.bus.read_one(self._temperature(parameter)).value

    def _temperature(self, parameter: int) -> Register:
        scale, offset = TO_RAW[self._unit]
        register = Register(0x8000 + 2 * parameter, scale=scale, offset=offset)
        if self.settings.decimals is None:
            return register
        return replace(register, address=parameter, type="int16", scale=scale / 10**self.settings.decimals)

    def _read_unit(self) -> None:
        if self.settings.temperature_unit is None:
            (code,) = self.bus.read(_DISPLAY_UNIT)
            if code >= len(_UNITS):
                raise WrongInstrument(
                    f"its unit has the code {code}, which is no temperature: give temperature_unit"
                )
            self._unit = _UNITS[code]


MODELS = (Model("eurotherm-3200", "Eurotherm 3200 temperature controller", Eurotherm3200),)
