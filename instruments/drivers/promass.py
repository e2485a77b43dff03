"""Endress+Hauser Promass Coriolis meters, over Modbus.

The meter is asked for its byte order and units with every reading. Readings are invalid during an event of
class F or C. A Promass 83 words its events in another way, so leave its fault value at NaN.

Checked against: literal exchanges.

Not confirmed:

- The factory settings are 19200 8E1 and station 247 (`baud`, `parity`, `station`).
- The manual counts registers from 1 (`first_register`).
- The values are in 2007, 2013 and 2017 (the input's `register`).
- The unit registers and their codes, such as 3 for kg/l (`mass_flow_unit`, `density_unit`,
  `temperature_unit`).
"""

import re
from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Model
from instruments.drivers.native_units import in_raw_unit
from instruments.errors import Refused, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.reading import Reading, invalid
from instruments.registers import ByteOrder, Register
from instruments.settings import ModbusSettings, Parity, Table

# Registers are numbered as the manuals print them.
_ORDER_REGISTER = 4915
_ORDERS: dict[int, ByteOrder] = {0: "DCBA", 1: "ABCD", 2: "BADC", 0x0200: "BADC", 3: "CDAB"}
_BYTE_ENDS: tuple[Literal["big", "little"], ...] = ("big", "little")
_QUANTITIES = {  # value, unit code, raw unit
    "mass_flow": (2007, 2101, "kg/s"),
    "density": (2013, 2107, "kg/m3"),
    "temperature": (2017, 2109, "degC"),
}
_UNIT_CODES = {
    "mass_flow": {0: "g/s", 1: "g/min", 2: "g/h", 4: "kg/s", 5: "kg/min", 6: "kg/h"},
    "density": {0: "g/cm3", 2: "kg/L", 3: "kg/L", 4: "kg/m3"},  # 2 is shown as kg/dm3
    "temperature": {0: "degC", 1: "K", 2: "degF"},
}


class Settings(ModbusSettings):
    baud: Annotated[int, Field(ge=1200, le=115200)] = 19200
    parity: Parity = "even"
    station: Annotated[int, Field(ge=0, le=255)] = 247
    first_register: Literal[0, 1] = 1
    """The number that the manual gives to wire address 0"""
    byte_order: ByteOrder | None = None
    """Order of a float's bytes; asked of the meter if left out"""
    mass_flow_unit: (
        Literal["g/s", "g/min", "g/h", "kg/s", "kg/min", "kg/h", "lb/s", "lb/min", "lb/h"] | None
    ) = None
    """The unit that the meter is set to; asked of the meter if left out"""
    density_unit: Literal["g/cm3", "kg/m3", "kg/L", "lb/ft3"] | None = None
    """The unit that the meter is set to; asked of the meter if left out"""
    temperature_unit: Literal["degC", "degF", "K"] | None = None
    """The unit that the meter is set to; asked of the meter if left out"""
    diagnostic_register: int = Field(default=6821, ge=0, le=65535)
    """Where the meter gives its present event as text, such as F270; 0 for a meter that does not"""


class Input(Table):
    quantity: Literal["mass_flow", "density", "temperature"]
    """mass_flow (kg/s), density (kg/m3) or temperature (degC)"""
    number: int | None = Field(default=None, ge=1, le=65535, alias="register")
    """The value's register, if the manual does not give 2007, 2013 or 2017"""


class Promass(ModbusDriver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][2]

    def register(self, name: str) -> Register:
        wanted = self.inputs[name]
        address = (wanted.number or _QUANTITIES[wanted.quantity][0]) - self.settings.first_register
        return Register(address, order=self._format[0])

    def connect(self) -> str:
        self._format = self._read_format()
        return f"Promass, station {self.settings.station}"

    def poll(self) -> dict[str, Reading]:
        readings = super().poll()
        # Asked after the values, so that a unit changed at the panel never gives a plausible number.
        before, self._format = self._format, self._read_format()
        if self._format != before:
            return dict.fromkeys(self.inputs, invalid("the meter's units or byte order have just changed"))
        # A failed meter can be set to repeat its last good value.
        if event := self._failure():
            return dict.fromkeys(self.inputs, invalid(f"the meter reports event {event}"))
        return {
            name: in_raw_unit(readings[name], self._format[1][wanted.quantity], wanted.quantity)
            for name, wanted in self.inputs.items()
        }

    def _failure(self) -> str | None:
        """An event of class F (failure) or C (function check, such as a simulated value)."""
        if not self.settings.diagnostic_register:
            return None
        words = self._ask(self.settings.diagnostic_register, 2, "diagnostic_register = 0")
        texts = [b"".join(word.to_bytes(2, end) for word in words) for end in _BYTE_ENDS]
        return next((text.decode("ascii") for text in texts if re.fullmatch(rb"[FC]\d{3}", text)), None)

    def _read_format(self) -> tuple[ByteOrder, dict[str, str | int]]:
        order = self.settings.byte_order
        if order is None:
            (code,) = self._ask(_ORDER_REGISTER, 1, "byte_order")
            if (order := _ORDERS.get(code)) is None:
                raise WrongInstrument(
                    f"its byte order code is {code}, not 0 to 3: is this station a Promass?"
                )
        quantities = dict.fromkeys(wanted.quantity for wanted in self.inputs.values())
        return order, {quantity: self._read_unit(quantity, order) for quantity in quantities}

    def _read_unit(self, quantity: str, order: ByteOrder) -> str | int:
        given: str | None = getattr(self.settings, f"{quantity}_unit")
        if given:
            return given
        words = self._ask(_QUANTITIES[quantity][1], 1, f"{quantity}_unit")
        # Two orders swap an integer's bytes too.
        code = int(Register(0, "uint16", order).decode(words).value)
        return _UNIT_CODES[quantity].get(code, code)

    def _ask(self, register: int, count: int, advice: str) -> list[int]:
        try:
            return self.bus.read(register - self.settings.first_register, count)
        except Refused as error:
            raise WrongInstrument(
                f"it refused register {register}: check first_register, or give {advice} ({error})"
            ) from error


MODELS = (Model("promass", "Endress+Hauser Promass Coriolis meter", Promass),)
