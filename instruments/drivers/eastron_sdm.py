"""Eastron SDM120 and SDM230 single-phase meters, over Modbus.

They drop a query that comes too soon after a reply. The default `gap` is a little over the 0.1 s that
[openWB](https://github.com/openWB/core/pull/2184) reports.

Checked against: literal exchanges. sdm-modbus 0.7, on pymodbus 3.6, reads our emulator.

Not confirmed:

- It gives up to 80 registers at once. The driver reads only two at a time.
"""

from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Model
from instruments.errors import WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.registers import ByteOrder, Register
from instruments.settings import ModbusSettings, Table

_QUANTITIES = {"voltage": (0x00, "V"), "current": (0x06, "A"), "power": (0x0C, "W")}
_SERIAL_NUMBER = 0xFC00


class Settings(ModbusSettings):
    baud: Annotated[int, Field(ge=1200, le=38400)] = 2400
    gap: Annotated[float, Field(ge=0, le=2)] = 0.12  # openWB found that these meters need 0.1 s
    byte_order: ByteOrder = "ABCD"
    """Order of a float's bytes"""
    serial_number: int | None = None
    """Checked on connecting, if given; not every meter tells it"""


class Input(Table):
    quantity: Literal["power", "voltage", "current"]
    """Active power (W), voltage (V) or current (A)"""


class EastronSdm(ModbusDriver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input
    longest_read = 2

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][1]

    def register(self, name: str) -> Register:
        # Function 3 answers at the same addresses, with the meter's settings.
        return Register(
            _QUANTITIES[self.inputs[name].quantity][0], order=self.settings.byte_order, function=4
        )

    def connect(self) -> str:
        if (wanted := self.settings.serial_number) is None:
            self.bus.read(_QUANTITIES["voltage"][0], 2, 4)
            return f"Eastron meter, station {self.settings.station}"
        high, low = self.bus.read(_SERIAL_NUMBER, 2)
        if (found := high << 16 | low) != wanted:
            raise WrongInstrument(f"its serial number is {found}, not {wanted}: check the station")
        return f"Eastron meter, serial number {found}"


MODELS = (
    Model("eastron-sdm120", "Eastron SDM120 power meter", EastronSdm),
    Model("eastron-sdm230", "Eastron SDM230 power meter", EastronSdm),
)
