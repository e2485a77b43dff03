"""Micro Motion (Emerson) Coriolis transmitters, over Modbus.

The meter is asked for its byte order, units and alarms with every reading. A fault makes all its readings
invalid, and two-phase flow all but the temperature. The meter tells two-phase flow by its density limits, so
set those for your liquid. A meter that refuses register 245 is read without alarms: set its fault action to
NaN.

Checked against: literal exchanges.

Not confirmed:

- The factory settings are 9600 8O1 and station 1 (`baud`, `parity`, `station`).
- The meanings of the unit codes (`mass_flow_unit`, `density_unit`, `temperature_unit`).
- The alarm bits of register 245, which come from one public controller and from no manual (`alarms = false`,
  or `status_address` and `status_mask`).
"""

from typing import Literal

from pydantic import Field

from instruments.driver import Model
from instruments.drivers.native_units import in_raw_unit
from instruments.errors import Refused, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.reading import Reading, invalid
from instruments.registers import ByteOrder, Register
from instruments.settings import ModbusSettings, Parity, Table

_ORDER_ADDRESS = 520
_ALARMS_ADDRESS = 244  # a float that is the sum of 2**bit for each alarm; it is read with the mass flow
_ALARMS_KEY = ""  # no channel has this name
_TWO_PHASE = 18
_ALARMS = {  # by bit; the others concern its analogue outputs, or something that is over
    0: "a checksum failure",
    1: "a memory failure",
    2: "a sensor failure",
    3: "a temperature sensor failure",
    4: "a flow over its range",
    6: "that it is not configured",
    7: "an interrupt failure",
    12: "a density over its range",
    16: "an electronics failure",
    17: "that it is being zeroed",
    _TWO_PHASE: "two-phase flow",
    21: "that it is warming up",
}
_ORDERS: tuple[ByteOrder, ...] = ("ABCD", "CDAB", "BADC", "DCBA")
_QUANTITIES = {"mass_flow": (246, "kg/s"), "density": (248, "kg/m3"), "temperature": (250, "degC")}
_UNIT_CODES = {
    "mass_flow": {70: "g/s", 71: "g/min", 72: "g/h", 73: "kg/s", 74: "kg/min", 75: "kg/h"}
    | {80: "lb/s", 81: "lb/min", 82: "lb/h"},
    "density": {91: "g/cm3", 92: "kg/m3", 94: "lb/ft3", 96: "kg/L", 97: "g/L"},
    "temperature": {32: "degC", 33: "degF", 34: "degR", 35: "K"},
}


class Settings(ModbusSettings):
    parity: Parity = "odd"
    byte_order: ByteOrder | None = None
    """Order of a float's bytes; asked of the meter if left out"""
    mass_flow_unit: (
        Literal["g/s", "g/min", "g/h", "kg/s", "kg/min", "kg/h", "lb/s", "lb/min", "lb/h"] | None
    ) = None
    """The unit that the meter is set to; asked of the meter if left out"""
    density_unit: Literal["g/cm3", "kg/m3", "lb/ft3", "kg/L", "g/L"] | None = None
    """The unit that the meter is set to; asked of the meter if left out"""
    temperature_unit: Literal["degC", "degF", "degR", "K"] | None = None
    """The unit that the meter is set to; asked of the meter if left out"""
    units_address: int = Field(default=38, ge=0, le=65533)
    """Wire address of the three unit codes: mass flow, density, temperature"""
    alarms: bool = True
    """Whether a fault or two-phase flow, as register 245 reports them, makes the readings invalid"""
    status_address: int | None = Field(default=None, ge=0, le=65535)
    """Wire address of a status word to read in place of register 245; see status_mask"""
    status_mask: int = Field(default=0xFFFF, ge=1, le=0xFFFF)
    """The bits of the status word that mean a fault"""


class Input(Table):
    quantity: Literal["mass_flow", "density", "temperature"]
    """mass_flow (kg/s), density (kg/m3) or temperature (degC)"""


class MicroMotion(ModbusDriver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][1]

    def register(self, name: str) -> Register:
        return Register(_QUANTITIES[self.inputs[name].quantity][0], order=self._order)

    def connect(self) -> str:
        self._read_format()
        return f"Micro Motion, station {self.settings.station}"

    def poll(self) -> dict[str, Reading]:
        # A unit changed at the meter's panel would give a plausible number, so the format is asked again
        # after every reading.
        before, readings = (self._order, self._units), self._read_values()
        self._read_format()
        if (self._order, self._units) != before:
            readings = self._read_values()
        address = self.settings.status_address
        if address is not None and (status := self.bus.read(address)[0]) & self.settings.status_mask:
            return dict.fromkeys(self.inputs, invalid(f"the meter reports a fault (status {status:#06x})"))
        alarms = readings.get(_ALARMS_KEY, Reading(0.0))
        return {
            name: _alarm(alarms, wanted.quantity)
            or in_raw_unit(readings[name], self._units[wanted.quantity], wanted.quantity)
            for name, wanted in self.inputs.items()
        }

    def _read_values(self) -> dict[str, Reading]:
        registers = {name: self.register(name) for name in self.inputs}
        if self.settings.alarms and self.settings.status_address is None:
            registers[_ALARMS_KEY] = Register(_ALARMS_ADDRESS, order=self._order)
        return self.bus.read_all(registers)

    def _read_format(self) -> None:
        self._order = self.settings.byte_order or self._ask_order()
        self._units: dict[str, str | int] = {}
        codes: dict[str, int] = {}
        for quantity in {wanted.quantity for wanted in self.inputs.values()}:
            if given := getattr(self.settings, f"{quantity}_unit"):
                self._units[quantity] = given
                continue
            codes = codes or dict(
                zip(_UNIT_CODES, self._ask(self.settings.units_address, 3, "units"), strict=True)
            )
            self._units[quantity] = _UNIT_CODES[quantity].get(codes[quantity], codes[quantity])

    def _ask_order(self) -> ByteOrder:
        (code,) = self._ask(_ORDER_ADDRESS, 1, "byte_order")
        if code >= len(_ORDERS):
            raise WrongInstrument(
                f"its byte order code is {code}, not 0 to 3: check that this station is a Micro Motion"
            )
        return _ORDERS[code]

    def _ask(self, address: int, count: int, what: str) -> list[int]:
        try:
            return self.bus.read(address, count)
        except Refused as error:
            raise WrongInstrument(
                f"it would not tell its {what}, which the rig file can give ({error})"
            ) from error


def _alarm(alarms: Reading, quantity: str) -> Reading | None:
    """An invalid reading, if an alarm concerns this quantity. A meter that lacks the register has none."""
    if alarms.reason or not alarms.value:
        return None
    for bit, text in _ALARMS.items():
        if int(alarms.value) >> bit & 1 and (bit, quantity) != (_TWO_PHASE, "temperature"):
            return invalid(f"the meter reports {text}")
    return None


MODELS = (Model("micro-motion", "Micro Motion (Emerson) Coriolis meter", MicroMotion),)
