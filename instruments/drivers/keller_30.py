"""Keller Series 30 pressure transmitters, over Modbus RTU.

Type PA reads zero at 1 bar absolute. `dewline check` shows the type.

Checked against: literal exchanges.
"""

from typing import Literal

from instruments.driver import Model
from instruments.errors import Refused, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.registers import Register
from instruments.settings import ModbusSettings, Table

_QUANTITIES = {"pressure": (Register(0x0002), "bar"), "temperature": (Register(0x0008), "degC")}
_SERIAL_NUMBER, _REFERENCE = 0x0202, 0x0209
_REFERENCES = {0: ("PR", "gauge"), 1: ("PA", "zero at 1 bar absolute"), 2: ("PAA", "absolute")}
_UNSUPPORTED = ("exception 2 ", "exception 3 ")


class Settings(ModbusSettings):
    serial_number: int | None = None
    """Checked on connecting, if given"""
    reference: Literal["PR", "PA", "PAA"] | None = None
    """Checked on connecting, if given: PR is gauge, PA reads zero at 1 bar absolute, PAA is absolute"""


class Input(Table):
    quantity: Literal["pressure", "temperature"]
    """pressure (bar) or the sensor's temperature (degC)"""


class Keller30(ModbusDriver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input
    longest_read = 2  # all that early firmware gives

    def unit(self, name: str) -> str:
        unit = _QUANTITIES[self.inputs[name].quantity][1]
        return (
            {"PR": "barg", "PAA": "bara"}.get(self.settings.reference or "", unit) if unit == "bar" else unit
        )

    def register(self, name: str) -> Register:
        return _QUANTITIES[self.inputs[name].quantity][0]

    def connect(self) -> str:
        high, low = self.bus.read(_SERIAL_NUMBER, 2)
        serial_number = high << 16 | low
        if self.settings.serial_number not in (None, serial_number):
            raise WrongInstrument(
                f"its serial number is {serial_number}, not {self.settings.serial_number}: check the station"
            )
        kind, meaning = self._reference()
        if kind and self.settings.reference not in (None, kind):
            raise WrongInstrument(
                f"it is a {kind} ({meaning}), not a {self.settings.reference}: correct reference, "
                "and whether the channel is gauge"
            )
        return f"Keller Series 30, serial number {serial_number}" + (f", {kind} ({meaning})" if kind else "")

    def _reference(self) -> tuple[str, str]:
        try:
            code = self.bus.read(_REFERENCE - 1, 2)[1]  # An odd start is refused.
        except Refused as error:
            if not any(text in str(error) for text in _UNSUPPORTED):
                raise
            return "", ""  # Firmware before 5.20-12.28 does not tell.
        return _REFERENCES.get(code & 0xF, ("", ""))


MODELS = (Model("keller-30", "Keller Series 30 pressure transmitter", Keller30),)
