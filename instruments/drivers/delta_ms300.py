"""Delta MS300 motor drives, over Modbus. They leave the factory speaking Modbus ASCII at 9600 7N2.

Both the frequency and the run command must come from the bus. If not, a setpoint is refused:

- If the frequency does not, the read-back is the frequency in force, and a safe write stops the motor.
- If the run command does not, a stopped drive reads back 0 and stays stopped. One that runs is stopped by 0
  Hz.

The `watchdog` stays set in the drive, so it also stops the motor that long after a run ends. The next run
resets that fault, and no other.

Checked against: literal exchanges.

Not confirmed:

- Parameter 09-03 is the time-out, 09-02 is the reaction, and reaction 1 is a ramp to a stop
  (`watchdog_address`, `reaction_address`, `reaction`).
- A time-out is fault 58 (`watchdog_fault`).
- Parameters 00-20 and 00-21 hand the frequency and the run command to the bus. Set them at the keypad;
  Dewline does not write them.
- Status bits 8 and 10 show that they do, as on the C2000 Plus.
"""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from instruments.driver import Model
from instruments.errors import Refused, Stopped, WrongInstrument
from instruments.modbus_driver import ModbusDriver
from instruments.reading import Reading, invalid
from instruments.registers import Register
from instruments.settings import ModbusSettings, Table
from instruments.stop_latch import LEFT_STOPPED

_STATION, _COMMAND, _FREQUENCY, _FAULT_CONTROL, _STATUS = 0x0900, 0x2000, 0x2001, 0x2002, 0x2100
_RUN_FORWARD, _STOP, _RESET = 0x0012, 0x0001, 0x0002
_RUNNING = 0b10  # set in standby and when running; clear when stopping or stopped
_FREQUENCY_FROM_BUS, _RUN_FROM_BUS = 1 << 8, 1 << 10
_CARRYING_ON = (0, 3)  # the reactions to a time-out that do not stop the motor
_NOT_OUR_FREQUENCY = "the drive does not take its frequency from the bus: set its parameter 00-20 to RS-485"
_NOT_OUR_RUN = "the drive does not take its run command from the bus: set its parameter 00-21 to RS-485"


class Settings(ModbusSettings):
    framing: Literal["rtu", "ascii"] = "ascii"
    data_bits: Literal[7, 8] = 7
    stop_bits: Literal[1, 2] = 2
    watchdog: float = Field(default=0.0, ge=0, le=100)
    """Seconds without traffic after which the drive stops; 0 arms none"""
    watchdog_address: int = Field(default=0x0903, ge=0, le=65535)
    """Wire address of the time-out, in tenths of a second (parameter 09-03)"""
    reaction_address: int = Field(default=0x0902, ge=0, le=65535)
    """Wire address of the reaction to a time-out (parameter 09-02)"""
    reaction: int = Field(default=1, ge=0, le=65535)
    """The reaction's code; 1 is a ramp to a stop"""
    watchdog_fault: int = Field(default=58, ge=1, le=255)
    """The fault code of a time-out, the only fault that Dewline resets"""


class Input(Table):
    quantity: Literal["frequency"] = "frequency"
    """frequency (Hz) now at the motor"""


class Output(Table):
    quantity: Literal["frequency"] = "frequency"
    """frequency (Hz); zero stops the motor"""


@dataclass(frozen=True)
class _State:
    fault: int
    status: int
    commanded: float  # Hz, from whichever source the drive obeys
    actual: float  # Hz, at the motor

    @property
    def in_force(self) -> float:
        return self.commanded if self.status & _RUNNING else 0.0


class DeltaMS300(ModbusDriver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True

    def unit(self, name: str) -> str:
        return "Hz"

    def register(self, name: str) -> Register:
        return Register(_FREQUENCY if name in self.outputs else _STATUS + 3, "uint16", scale=0.01)

    def connect(self) -> str:
        try:
            (station,) = self.bus.read(_STATION)
            self.bus.read(_STATUS, 4)
        except Refused as error:
            raise WrongInstrument(f"this station is no MS300: check the address ({error})") from error
        if station != self.settings.station:
            raise WrongInstrument(f"this station is no MS300: its parameter 09-00 holds {station}")
        return f"Delta MS300, station {station}"

    def poll(self) -> dict[str, Reading]:
        state = self._state()
        readings = dict.fromkeys(self.inputs, Reading(state.actual))
        if state.fault in (0, self.settings.watchdog_fault):
            return readings | dict.fromkeys(self.outputs, Reading(state.in_force))
        tripped = invalid(f"the drive has tripped with fault {state.fault}")
        return readings | dict.fromkeys(self.outputs, tripped)

    def write(self, output: str, value: float) -> float:
        if (words := self.register(output).encode(value)) == [0]:
            return self._stop(output)
        state = self._state()
        if state.fault not in (0, self.settings.watchdog_fault):
            raise Refused(f"the drive has tripped with fault {state.fault}: reset it at its keypad")
        self.stop_latch.check(output, state.in_force > 0)
        if not state.status & _FREQUENCY_FROM_BUS:
            raise Refused(_NOT_OUR_FREQUENCY)
        if not state.status & (_RUNNING | _RUN_FROM_BUS):
            raise Refused(_NOT_OUR_RUN)
        if state.fault:
            self.bus.write(_FAULT_CONTROL, [_RESET])
        self.bus.write(_FREQUENCY, words)
        if not (state := self._state()).status & _RUNNING:
            if abs(state.commanded - value) > self.tolerance(output, value):  # never start at another
                raise Refused(f"the drive kept {state.commanded:g} Hz: check its limits and preset speeds")
            self.bus.write(_COMMAND, [_RUN_FORWARD])
            if not (state := self._state()).in_force:
                raise Refused("the drive would not run: see its keypad")
        self.stop_latch.note(output, state.in_force > 0)
        return state.in_force

    def write_safe(self, output: str, value: float) -> float:
        if (words := self.register(output).encode(value)) == [0]:
            return self._stop(output)
        state = self._state()
        if not state.in_force:
            # One that has its run command, and stands only for lack of a frequency, must be given none.
            self.bus.write(_FREQUENCY, [0] if state.status & _RUNNING else words)
            raise Stopped(LEFT_STOPPED)
        if not state.status & _FREQUENCY_FROM_BUS:
            self._stop(output)
            raise Stopped(f"it was stopped, since {_NOT_OUR_FREQUENCY}")
        self.bus.write(_FREQUENCY, words)
        return self._state().in_force

    def stop_output(self, output: str) -> bool:
        return not self._stop(output)

    def watchdog(self) -> tuple[str, float] | None:
        return ("watchdog", self.settings.watchdog) if self.settings.watchdog else None

    def check_watchdog(self, output: str, safe: float) -> None:
        if self.settings.reaction in _CARRYING_ON:
            raise Refused(f"reaction {self.settings.reaction} lets the motor run on: set reaction = 1")

    def arm_watchdog(self) -> None:
        if self.settings.watchdog:
            self._store(self.settings.reaction_address, self.settings.reaction)
            self._store(self.settings.watchdog_address, max(1, round(self.settings.watchdog * 10)))

    def disarm_watchdog(self) -> None:
        try:
            (reaction,) = self.bus.read(self.settings.reaction_address)
        except Refused:
            return  # then no run can have armed it
        if reaction not in _CARRYING_ON:
            self._store(self.settings.watchdog_address, 0)

    def _store(self, address: int, wanted: int) -> None:
        if self.bus.read(address) != [wanted]:  # parameters are stored, and wear with each write
            self.bus.write(address, [wanted])
            if self.bus.read(address) != [wanted]:
                raise Refused("it did not keep the watchdog's settings: unlock its parameters")

    def _stop(self, output: str) -> float:
        """Either a stop command or a frequency of zero stops the motor, so both are sent."""
        self.stop_latch.note(output, False)
        try:
            self.bus.write(_COMMAND, [_STOP])
        except Refused:
            self.bus.write(_FREQUENCY, [0])
            if self._state().in_force:
                raise
            return 0.0
        self.bus.write(_FREQUENCY, [0])
        if (state := self._state()).in_force and not state.status & _RUN_FROM_BUS:
            raise Refused(f"stop the motor at its keypad, for {_NOT_OUR_RUN}")
        return state.in_force

    def _state(self) -> _State:
        fault, status, commanded, actual = self.bus.read(_STATUS, 4)
        return _State(fault & 0xFF, status, commanded / 100, actual / 100)


MODELS = (Model("delta-ms300", "Delta MS300 motor drive", DeltaMS300),)
