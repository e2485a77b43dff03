"""Any Modbus device, described wholly in the rig file. It has no watchdog.

    [instruments.flowmeter]
    driver = "modbus"
    address = "COM4"
    station = 3
    byte_order = "CDAB"

    [channels.m_r]
    unit = "g/s"
    instrument = "flowmeter"
    input = { register = 30001, type = "float32", unit = "kg/h" }

A number of more than 16 bits needs a `byte_order`. In ABCD, 12.34 is `41 45 70 A4`. A float that is smaller
than 1e-20 or larger than 1e20 is invalid, and the reason shows what each order would give. `register` also
takes the six-digit style, as in 300001. Modbus has no common identity query, so give a device with an output
an `identity`.

A coil or a discrete input has no `type`, `unit` or `scale`. A manual's 00001 is `coil = 0`, and its 10001 is
`discrete_input = 0`. A coil is read back after each write. A safe value never switches it on, unless
`zero_stops` is false. One that has dropped out stays off until it has been set to off. An `inverted` relay
may close when its board is powered up, so keep it out of a heater's circuit.

Checked against: literal exchanges. pymodbus's client reads and writes our emulator in RTU, ASCII and TCP.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from instruments.driver import Model
from instruments.drivers.scaled import Scaled
from instruments.drivers.zero_stops import ZeroStops
from instruments.errors import Refused, SetupError, Stopped, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.registers import ByteOrder, NumberType, Register
from instruments.settings import ModbusSettings, Table
from instruments.stop_latch import LEFT_STOPPED

# The styles of register number: the first one, how many follow, and the function that reads them.
_NUMBERINGS = ((30001, 9999, 4), (40001, 9999, 3), (300001, 65536, 4), (400001, 65536, 3))
_BIT_TABLES = {"coil": 1, "discrete_input": 2}  # the key, and the function that reads it
_KEYS_OF_A_BIT = ("inverted", "write_function", "zero_stops")


class Place(Table):
    address: int | None = Field(default=None, ge=0, le=65535)
    """The number on the wire, counted from 0. Give this or register"""
    number: int | None = Field(default=None, ge=1, le=465536, alias="register")
    """The number counted from 1, or in the style of 30001 (input) and 40001 (holding)"""
    table: Literal["holding", "input"] | None = None
    """holding (function 3, the default) or input (function 4)"""

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        self._check_place()
        return self

    def _check_place(self) -> None:
        if (self.address is None) == (self.number is None):
            raise ValueError("give either address (counted from 0) or register (from 1, or like 40001)")
        function, address = self.locate()
        if address > 65535:
            raise ValueError(f"register {self.number} is in neither the 3xxxxx nor the 4xxxxx range")
        if self.table and self.table != ("input" if function == 4 else "holding"):
            raise ValueError(f"register {self.number} is not in the {self.table} table. Leave table out")

    def locate(self) -> tuple[int, int]:
        """The function that reads it, and its wire address."""
        function = 4 if self.table == "input" else 3
        if self.number is None:
            return function, self.address or 0
        for first, size, reader in _NUMBERINGS:
            if first <= self.number < first + size:
                return reader, self.number - first
        return function, self.number - 1


class Identity(Place):
    value: int = Field(ge=0, le=65535)
    """What the register holds on the right instrument"""


class Settings(ModbusSettings):
    byte_order: ByteOrder | None = None
    """Order of the bytes of 32- and 64-bit numbers, A being the most significant"""
    longest_read: int = Field(default=120, ge=1, le=125)
    """The most registers to ask for at once"""
    identity: Identity | None = None
    """A register to check before anything is written, as in {address = 0, value = 4660}"""


class Value(Place):
    """A number in registers, or one bit."""

    type: NumberType | None = None
    """How the number is stored; needed for a register"""
    unit: str = ""
    """The unit after scale and offset; needed for a register"""
    byte_order: ByteOrder | None = None
    """In place of the instrument's byte_order"""
    coil: int | None = Field(default=None, ge=0, le=65535)
    """In place of a register: a coil's number on the wire, counted from 0. It is 1 (on) or 0"""
    inverted: bool = False
    """For a bit: whether the device has 0 for on"""

    @property
    def is_bit(self) -> bool:
        return not self.model_fields_set.isdisjoint(_BIT_TABLES)

    def locate(self) -> tuple[int, int]:
        for key, function in _BIT_TABLES.items():
            if (address := getattr(self, key, None)) is not None:
                return function, address
        return super().locate()

    def _check_place(self) -> None:
        if not self.is_bit:
            return super()._check_place()
        keys = {type(self).model_fields[name].alias or name for name in self.model_fields_set}
        bit = min(keys & _BIT_TABLES.keys())
        if others := keys - {bit, *_KEYS_OF_A_BIT}:
            raise ValueError(f"{min(others)} does not go with {bit}, which is only on or off. Leave one out")


class Input(Scaled, Value):
    discrete_input: int | None = Field(default=None, ge=0, le=65535)
    """In place of a register: a discrete input's number on the wire, counted from 0. It is 1 (on) or 0"""
    invalid: tuple[float, ...] = ()
    """Stored numbers that mean a fault, such as [32767]"""


class Output(Scaled, Value, ZeroStops):
    write_function: Literal[5, 6, 15, 16] | None = None
    """16 for a device that lacks function 6; for a coil, 15 if it lacks function 5"""
    zero_stops: bool | None = None
    """Whether zero means stopped, as for a motor but not a valve; by default for Hz, rpm, W, kW and a coil"""

    @property
    def is_stopped_by_zero(self) -> bool:
        return self.zero_stops is not False if self.is_bit else super().is_stopped_by_zero


class GenericModbus(ModbusDriver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output

    def prepare(self) -> None:
        self.longest_read = self.settings.longest_read
        super().prepare()
        self._numbers: dict[str, Input | Output] = {**self.inputs, **self.outputs}
        self._registers = {name: self._describe(name, number) for name, number in self._numbers.items()}
        if not self._numbers and self.settings.identity is None:
            raise SetupError(f"instruments.{self.setup.name}: nothing is read from it. Give it a channel")

    def _describe(self, name: str, number: Input | Output) -> Register:
        place = f"outputs.{name}.output" if name in self.outputs else f"channels.{name}.input"
        function, address = number.locate()
        if isinstance(number, Output):
            self._check_output(name, number)
        if number.is_bit:
            scale, offset = (-1.0, 1.0) if number.inverted else (1.0, 0.0)
            return Register(address, "bit", function=function, scale=scale, offset=offset)
        if number.type is None or "unit" not in number.model_fields_set:
            key = "unit" if number.type else "type"
            raise SetupError(f"{place}.{key}: is missing. Add it ({Value.model_fields[key].description})")
        if number.inverted:
            raise SetupError(f"{place}.inverted: is for a coil or a discrete input. Use scale and offset")
        order = "ABCD" if number.type.endswith("16") else self.settings.byte_order
        if (order := number.byte_order or order) is None:
            raise SetupError(
                f"{place}.byte_order: a {number.type} needs one, here or in instruments.{self.setup.name}: "
                "ABCD, CDAB, BADC or DCBA, where A is the most significant byte"
            )
        sentinels = number.invalid if isinstance(number, Input) else ()
        register = Register(address, number.type, order, function, number.scale, number.offset, sentinels)
        if address + register.count > 65536:
            raise SetupError(f"{place}: a {number.type} at {address} runs past the last register")
        return register

    def _check_output(self, name: str, output: Output) -> None:
        place = f"outputs.{name}.output"
        if output.locate()[0] == 4:
            raise SetupError(f"{place}: an input register cannot be written. Name a holding register")
        kind, functions = ("coil", (5, 15)) if output.is_bit else ("register", (6, 16))
        if output.write_function not in (None, *functions):
            raise SetupError(f"{place}.write_function: for a {kind} it is {functions[0]} or {functions[1]}")
        first = next(other for other, it in self.outputs.items() if it.locate() == output.locate())
        if output.is_bit and first != name:
            raise SetupError(f"{place}.coil: the output {first} has coil {output.coil} too. Keep one")

    def is_switch(self, output: str) -> bool:
        return self.outputs[output].is_bit

    def unit(self, name: str) -> str:
        return self._numbers[name].unit

    def register(self, name: str) -> Register:
        return self._registers[name]

    def connect(self) -> str:
        if identity := self.settings.identity:
            function, address = identity.locate()
            if (found := self.bus.read(address, 1, function)[0]) != identity.value:
                raise WrongInstrument(
                    f"its identity register holds {found}, not {identity.value}: check address and station"
                )
        return super().connect()

    def write(self, output: str, value: float) -> float:
        if value and self.outputs[output].is_stopped_by_zero:
            self.stop_latch.check(output, self.read_back(output) != 0)
        return self._set(output, value)

    def write_safe(self, output: str, value: float) -> float:
        if value and self.outputs[output].is_stopped_by_zero and self.read_back(output) == 0:
            raise Stopped(LEFT_STOPPED)
        return self._set(output, value)

    def stop_output(self, output: str) -> bool:
        return self.outputs[output].is_stopped_by_zero and self._set(output, 0.0) == 0

    def _set(self, output: str, value: float) -> float:
        register, function = self.register(output), self.outputs[output].write_function
        if not self.is_switch(output):
            self.bus.write(register.address, register.encode(value), function=function)
        elif value in (0, 1):
            self.bus.write_coil(register.address, register.encode(value)[0], function=function)
        else:
            raise Refused(f"{output} is on or off: set 1 or 0, not {value:g}")
        found = self.read_back(output)
        self.stop_latch.note(output, found != 0)
        return found


MODELS = (Model("modbus", "Any Modbus RTU, ASCII or TCP device", GenericModbus),)
