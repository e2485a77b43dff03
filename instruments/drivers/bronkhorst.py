"""Bronkhorst mini CORI-FLOW meters, over ProPar (RS-232) or Modbus.

The meter is asked for its unit with every reading. Readings are invalid during an error alarm.

Checked against: literal exchanges. On RS-232, bronkhorst-propar 1.3 (binary) and dvg-devices (ASCII) read our
emulator.

Not confirmed:

- Temperature is in °C and density in kg/m³ (the input's `scale`, or a `linear` curve).
- On Modbus, the factory settings are 19200 8E1 and station 1 (`baud`, `parity`, `station`).
- The Modbus addresses of the values (the input's `address`), the unit (`mass_flow_unit`), the serial number
  (`serial_number_address`) and the alarms (`alarm_mask = 0`).
"""

import re
import struct
from collections.abc import Callable, Mapping
from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.drivers.native_units import TO_RAW
from instruments.errors import BadReply, Refused
from instruments.modbus_driver import ModbusDriver
from instruments.reading import Reading, invalid, measured
from instruments.registers import Register
from instruments.settings import ModbusSettings, Parity, Table, Terminator, TextSettings
from instruments.text_line import TextLine, check_identity

Parameter = tuple[int, int]  # process and number

_QUANTITIES = {
    "mass_flow": ((33, 0), "kg/s"),
    "temperature": ((33, 7), "degC"),
    "density": ((116, 15), "kg/m3"),
}
_SERIAL_NUMBER, _FLOW_UNIT, _ALARMS, _MEASURE = (113, 3), (1, 31), (1, 20), (1, 0)
_BYTE, _WORD, _FLOAT, _STRING = 0x00, 0x20, 0x40, 0x60
_SIZES = {_BYTE: 1, _WORD: 2, _FLOAT: 4}
_READ, _ANSWER, _STATUS = 4, 2, 0
_TOP_OF_SCALE = 41942  # 131.07 %
_FLOW_UNITS = r"^[km]?g/(h|min|s)$"


class Meter(Table):
    alarm_mask: int = Field(default=1, ge=0, le=255)
    """The alarm bits that make readings invalid; 0 not to ask"""


class ProparSettings(Meter, TextSettings):
    baud: Annotated[int, Field(ge=9600, le=460800)] = 38400
    command_end: Terminator = "\r\n"
    node: int = Field(default=0x80, ge=1, le=0x80)
    """128 reaches the instrument on the cable; others are further along its FLOW-BUS"""


class BusSettings(Meter, ModbusSettings):
    baud: Annotated[int, Field(ge=9600, le=256000)] = 19200
    parity: Parity = "even"
    mass_flow_unit: str | None = Field(default=None, pattern=_FLOW_UNITS)
    """The unit that the meter is set to, such as g/h; asked of the meter if left out"""
    serial_number_address: int = Field(default=0xF118, ge=0, le=65528)
    """Wire address of the serial number's text"""


class Input(Table):
    quantity: Literal["mass_flow", "density", "temperature"]
    """mass_flow (kg/s), density (kg/m3) or temperature (degC)"""
    scale: float = Field(default=1.0, gt=0)
    """A factor, for a meter whose density or temperature is in another unit"""


class BusInput(Input):
    address: int | None = Field(default=None, ge=0, le=65534)
    """The value's wire address, if the manual differs"""


class Bronkhorst(Driver[ProparSettings, Input, Table]):
    settings_table = ProparSettings
    input_table = Input

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings.model_copy(update={"identity": ""}))

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][1]

    def connect(self) -> str:
        reply = self._line.identify(self._request(_SERIAL_NUMBER, _STRING), r"^:\w{4}027163")
        serial_number = _text(_payload(reply, _SERIAL_NUMBER, _STRING)[1:])
        check_identity(serial_number, self.settings, "port")
        return f"Bronkhorst {serial_number}"

    def poll(self) -> dict[str, Reading]:
        return _qualify(
            {name: self._reading(wanted) for name, wanted in self.inputs.items()},
            self.inputs,
            self.settings,
            lambda parameter: int.from_bytes(self._read(parameter, _BYTE if parameter == _ALARMS else _WORD)),
            lambda: _text(self._read(_FLOW_UNIT, _STRING)[1:]),
        )

    def _reading(self, wanted: Input) -> Reading:
        try:
            data = self._read(_QUANTITIES[wanted.quantity][0], _FLOAT)
        except Refused as error:  # such as the density, of a meter that has none
            return invalid(str(error))
        return measured(struct.unpack(">f", data)[0], wanted.scale)

    def _read(self, parameter: Parameter, kind: int) -> bytes:
        return _payload(self._line.query(self._request(parameter, kind)), parameter, kind)

    def _request(self, parameter: Parameter, kind: int) -> str:
        """The parameter is named twice: once as the label that the answer will carry."""
        name = [parameter[0], parameter[1] | kind]
        body = [self.settings.node, _READ, *name, *name, *([0] if kind == _STRING else [])]
        return ":" + bytes([len(body), *body]).hex().upper()


class BronkhorstModbus(ModbusDriver[BusSettings, BusInput, Table]):
    settings_table = BusSettings
    input_table = BusInput

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][1]

    def register(self, name: str) -> Register:
        wanted = self.inputs[name]
        usual = _long_address(_QUANTITIES[wanted.quantity][0])
        return Register(usual if wanted.address is None else wanted.address, scale=wanted.scale)

    def connect(self) -> str:
        return f"Bronkhorst {self._string(self.settings.serial_number_address, 8)}"

    def poll(self) -> dict[str, Reading]:
        return _qualify(
            super().poll(),
            self.inputs,
            self.settings,
            lambda parameter: self.bus.read(32 * parameter[0] + parameter[1])[0],
            lambda: self.settings.mass_flow_unit or self._string(_long_address(_FLOW_UNIT), 4),
        )

    def _string(self, address: int, count: int) -> str:
        return _text(struct.pack(f">{count}H", *self.bus.read(address, count)))


def _qualify(
    readings: dict[str, Reading],
    inputs: Mapping[str, Input],
    meter: Meter,
    integer: Callable[[Parameter], int],
    flow_unit: Callable[[], str],
) -> dict[str, Reading]:
    """Ask for the meter's alarms, flow unit and share of full scale, and apply them to the readings."""
    if meter.alarm_mask and (alarms := integer(_ALARMS)) & meter.alarm_mask:
        return dict.fromkeys(inputs, invalid(f"the meter reports an error (alarm bits {alarms:#04x})"))
    for name, wanted in inputs.items():
        if wanted.quantity != "mass_flow" or readings[name].reason:
            continue
        if not re.fullmatch(_FLOW_UNITS, unit := flow_unit()):
            readings[name] = invalid(f"the meter is set to {unit!a}: set it to a mass flow, such as g/h")
        elif integer(_MEASURE) == _TOP_OF_SCALE:
            readings[name] = invalid("over range: the meter is at the top of its scale")
        else:
            readings[name] = Reading(readings[name].value * TO_RAW[unit][0])
    return readings


def _payload(reply: str, parameter: Parameter, kind: int) -> bytes:
    frame = bytes.fromhex(reply[1:]) if re.fullmatch(r":([0-9A-Fa-f]{2}){4,}", reply) else b""
    if not frame or frame[0] != len(frame) - 1:
        raise BadReply(f"{reply[:40]!a} is not a ProPar message")
    if frame[2] == _STATUS:
        raise Refused(f"it refused parameter {parameter[0]}/{parameter[1]} with status {frame[3]}")
    label, data = tuple(frame[2:5]), frame[5:]
    if label != (_ANSWER, parameter[0], parameter[1] | kind) or len(data) != _SIZES.get(kind, len(data)):
        raise BadReply(f"{reply[:40]!a} is not parameter {parameter[0]}/{parameter[1]}")
    return data


def _long_address(parameter: Parameter) -> int:
    return 0x8000 + 256 * parameter[0] + 8 * parameter[1]


def _text(data: bytes) -> str:
    return "".join(chr(byte) for byte in data.partition(b"\0")[0] if 32 <= byte < 127).strip()


MODELS = (
    Model("bronkhorst", "Bronkhorst mini CORI-FLOW meter, on RS-232 (ProPar)", Bronkhorst),
    Model("bronkhorst-modbus", "Bronkhorst mini CORI-FLOW meter, on Modbus", BronkhorstModbus),
)
