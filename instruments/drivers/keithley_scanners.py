"""Keithley 2700 and DAQ6510 scanners, over SCPI. They share their cards, and most of their set-up.

Allow about 60 ms for each channel at `nplc = 1`, and 0.42 s at `nplc = 10`. The sweep's time is added to
`timeout`. A value above 120 % of a fixed `range` is an overload. A 2700 on RS-232 at 4800 baud needs 50 ms
more. It has only one `delay`, so all its channels get the longest. Its replies may end with CR, LF or both.
`offset_compensation` is for `ohms-4w`, and on a DAQ6510 also for `rtd`.

Connecting switches off relative, maths and the filter, and on a 2700 also ratio and channel average. Nothing
is reset, so a `USER` curve is kept.

Checked against: literal exchanges. PyMeasure 0.16 reads our emulators' identity and error queue, but does not
scan.

Not confirmed:

- The commands for an open thermocouple, the junction, a thermistor and errors (`open_check_command`,
  `junction_command`, `thermistor_command`, `error_query`).
- The RTD curve is called `PT100` (the input's `rtd_type`).
- The 2700's identity (`identity`).
- The commands that switch relative and the 2700's filter off. A refusal is ignored, so check once that a REL
  that was set at the panel goes off.
- The 2700's commands for a delay and for offset compensation. They are sent only if those keys are given.
- The DAQ6510 answers `*LANG?` (`check_language`).
- The commands that choose °C. To avoid them, read ohms or volts through a [curve](sensors.md).
"""

import re
from abc import abstractmethod
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from instruments.driver import Model
from instruments.drivers.scanner import Scanner, ScannerInput, ScannerSettings, numbered_values
from instruments.errors import BadReply, Refused
from instruments.reading import OVERLOAD
from instruments.settings import Command, FlowControl, Terminator
from instruments.text_line import NUMBER

_CYCLE_TIME, _RELAY_TIME = 0.06, 0.05  # s; with autozero a reading integrates up to three times, at 50 Hz
_BITS_EACH = 300  # a reading is some 30 characters on RS-232
_SUFFIXES = {"FRES": "OHM4W", "RES": "OHM", "VOLT:DC": "VDC", "CURR:DC": "ADC", "FREQ": "HZ", "TEMP": "C"}
_SUFFIXED = re.compile(rf" *({NUMBER.pattern}) *([A-Z][A-Z4]*)? *", re.ASCII)


class Settings(ScannerSettings):
    sense_offset: Literal[10, 20] = 10
    """How far a four-wire channel's sense pair is above it: 10 on a 7700 card, 20 on a 7702 or 7708"""
    junction_command: Command = "TEMP:TC:RJUN"
    """The start of the reference junction's commands; some firmware may want TEMP:RJUN"""
    thermistor_command: Command = "TEMP:THER"
    """The command that sets a thermistor's resistance"""
    open_check_command: Command = "TEMP:ODET ON"
    """The command that makes an open thermocouple read as an overload"""
    error_query: Command = "SYST:ERR?"
    """The query for the error queue"""


class Settings2700(Settings):
    baud: Annotated[int, Field(ge=300, le=19200)] = 4800
    flow_control: FlowControl = "xon-xoff"
    command_end: Terminator = "\r\n"
    """What ends a command; it acts on CR over RS-232, and on LF over GPIB"""
    open_check_command: Command = "TEMP:TC:ODET ON"


class Settings6510(Settings):
    check_language: bool = True
    """Whether to ask *LANG?, which must give SCPI"""


class Input(ScannerInput):
    channel: int = Field(ge=101, le=299)
    junction: Literal["internal"] | float = "internal"
    """Thermocouple reference junction: internal, or a fixed temperature in degC"""
    rtd_type: str = Field(default="PT100", pattern=r"^[A-Z0-9]{1,8}$")
    """The scanner's name for the RTD's curve; an RTD is read on four wires"""
    r25: Literal[2252, 5000, 10000] = 5000
    """Thermistor resistance at 25 degC, in ohm"""
    range: float | None = Field(default=None, gt=0)
    """Fixed range in the raw unit; automatic if left out"""
    nplc: float = Field(default=1.0, ge=0.0005, le=60)
    """Integration time in mains cycles"""

    @model_validator(mode="after")
    def _fits_the_card(self) -> Self:
        if self.measure == "milliamps" and self.channel % 100 not in (21, 22, 41, 42):
            raise ValueError(
                "only channels 21 and 22 (41 and 42 of a 7702) measure current. Use one, or a shunt and volts"
            )
        return self


SettingsT = TypeVar("SettingsT", bound=Settings)


class _Scanner(Scanner[SettingsT, Input]):
    input_table = Input
    rtd_command: str

    @staticmethod
    def _reading_time(wanted: Input) -> float:
        return wanted.nplc * _CYCLE_TIME + _RELAY_TIME

    def _send(self, commands: list[str], doing: str) -> None:
        self._line.configure(commands, doing, self.settings.error_query)

    def _set_functions(self) -> None:
        for number, wanted in self._channels.items():
            commands = [f"{command},(@{number})" for command in self._function(wanted)]
            self._send(commands, f"{wanted.measure} on channel {number} (is that card in that slot?)")
            # *RST would also do this, but would lose a USER curve. A refusal means that the channel has no
            # such setting, so it is cleared away.
            for command in self._plain_readings(wanted):
                self._line.send(f"{command} OFF,(@{number})")
            self._line.query("*CLS;*OPC?")

    @abstractmethod
    def _plain_readings(self, wanted: Input) -> list[str]:
        """The switches, such as relative and maths, that can be left on at the panel and change a reading."""

    def _function(self, wanted: Input) -> list[str]:
        function, junction = wanted.function, self.settings.junction_command
        commands = [f"FUNC '{function}'"]
        if wanted.measure == "frequency":
            return commands
        if wanted.measure == "rtd":
            commands += ["TEMP:TRAN FRTD", f"{self.rtd_command} {wanted.rtd_type}"]
        elif wanted.measure == "thermistor":
            commands += ["TEMP:TRAN THER", f"{self.settings.thermistor_command} {wanted.r25}"]
        elif wanted.measure == "thermocouple":
            commands += ["TEMP:TRAN TC", f"TEMP:TC:TYPE {wanted.type}"]
            if isinstance(wanted.junction, str):
                commands += [f"{junction}:RSEL INT"]
            else:
                commands += [f"{junction}:RSEL SIM", f"{junction}:SIM {wanted.junction:g}"]
        elif wanted.range is None:
            commands += [f"{function}:RANG:AUTO ON"]
        else:
            commands += [f"{function}:RANG {wanted.range / wanted.scale:g}"]
        if wanted.offset_compensation:
            commands += [f"{function}:OCOM ON"]
        return [*commands, f"{function}:NPLC {wanted.nplc:g}"]


class Keithley2700(_Scanner[Settings2700]):
    settings_table = Settings2700
    rtd_command = "TEMP:FRTD:TYPE"
    compensates = ("ohms-4w",)
    or_return = True

    def prepare(self) -> None:
        super().prepare()
        if len(self._channels) == 1:  # It refuses a list of one, so a neighbour's volts are read and dropped.
            (only,) = self._channels
            spare = only // 100 * 100 + (2 if only % 100 == 1 else 1)
            self._channels[spare] = Input(channel=spare, measure="volts")

    def connect(self) -> str:
        identity = self._line.identify("*IDN?", r"MODEL 27(00|01|50)\b")
        if not self._channels:
            return identity
        idle = ["*CLS", "INIT:CONT OFF", "ABOR", "ROUT:SCAN:LSEL NONE", "TRAC:CLE", "UNIT:TEMP C"]
        self._send(idle, "to stop scanning")
        self._set_functions()  # First: choosing a four-wire function takes channels off the scan list.
        if any(wanted.measure == "thermocouple" for wanted in self._channels.values()):
            self._send([self.settings.open_check_command], "open_check_command")
        scan = ["FORM:ELEM READ,UNIT,CHAN", "TRIG:SOUR IMM", "TRIG:COUN 1"]
        if delays := self._delays:
            scan += ["TRIG:DEL:AUTO OFF", f"TRIG:DEL {max(delays):g}"]
        scan += [f"SAMP:COUN {len(self._channels)}", f"ROUT:SCAN {self._scan_list}"]
        scan += ["ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT"]
        self._send(scan, "the scan list")
        return identity

    def _plain_readings(self, wanted: Input) -> list[str]:
        switches = [f"{wanted.function}:REF:STAT", "CALC:STAT"]
        if wanted.measure != "frequency":
            switches += [f"{wanted.function}:AVER:STAT"]
        if wanted.measure in ("volts", "thermocouple") and wanted.channel % 100 <= self.settings.sense_offset:
            switches += ["CAV", "RAT"] if wanted.measure == "volts" else ["CAV"]  # these use its pair too
        return switches

    @property
    def _delays(self) -> list[float]:
        return [wanted.delay for wanted in self._channels.values() if wanted.delay is not None]

    def _delay(self, wanted: Input) -> float:
        """It has one delay for all channels, so each gets the longest."""
        return max(self._delays, default=0.0)

    def _sweep(self) -> list[tuple[float, float]]:
        seconds = self._sweep_time(self._reading_time) + len(self._channels) * _BITS_EACH / self.settings.baud
        fields = [_suffixed(field) for field in self._line.query("READ?", extra_time=seconds).split(",")]
        pairs = []
        for (value, suffix), (channel, _) in zip(fields[::2], fields[1::2], strict=False):
            wanted = self._channels.get(int(channel)) if 0 < channel < 1000 else None
            if wanted and abs(value) < OVERLOAD and suffix != _SUFFIXES[wanted.function]:
                raise BadReply(f"channel {channel:g} came in {suffix or 'no unit'}: it was reprogrammed")
            pairs.append((channel, value))
        return pairs


class KeithleyDaq6510(_Scanner[Settings6510]):
    settings_table = Settings6510
    rtd_command = "TEMP:RTD:FOUR"
    compensates = ("ohms-4w", "rtd")

    def connect(self) -> str:
        identity = self._line.identify("*IDN?", r"MODEL DAQ6510\b")
        if self.settings.check_language and self._line.query("*LANG?") != "SCPI":
            raise Refused("its command set is not SCPI: choose SCPI in its system settings, and restart it")
        if not self._channels:
            return identity
        if self._line.query("ROUT:TERM?") != "REAR":
            raise Refused("its front terminals are selected: press the TERMINALS button to select REAR")
        self._send(["*CLS", "ABOR"], "to stop scanning")
        self._set_functions()
        self._send([f"ROUT:SCAN:CRE {self._scan_list}", "ROUT:SCAN:COUN:SCAN 1"], "the scan list")
        return identity

    def _function(self, wanted: Input) -> list[str]:
        commands = super()._function(wanted)
        if wanted.function == "TEMP":
            commands.insert(1, "TEMP:UNIT CELS")
        if wanted.delay is not None:
            commands += [f"ROUT:DEL {wanted.delay:g}"]
        return [*commands, self.settings.open_check_command] if wanted.measure == "thermocouple" else commands

    def _plain_readings(self, wanted: Input) -> list[str]:
        function = wanted.function
        return [f"{function}:REL:STAT", f"CALC1:{function}:MATH:STAT", f"{function}:AVER"]

    def _sweep(self) -> list[tuple[float, float]]:
        # READ? would take one reading, not a scan. Clearing first keeps an old sweep from passing as new.
        fetch = f'TRAC:DATA? 1,{len(self._channels)},"defbuffer1",READ,CHAN'
        seconds = self._sweep_time(self._reading_time)
        return numbered_values(self._line.query(f"TRAC:CLE;:INIT;*WAI;:{fetch}", extra_time=seconds))


def _suffixed(field: str) -> tuple[float, str]:
    if not (found := _SUFFIXED.fullmatch(field)):
        raise BadReply(f"{field[:40]!a} came where a reading was expected")
    return float(found[1]), found[2] or ""


MODELS = (
    Model("keithley-2700", "Keithley 2700 scanner", Keithley2700),
    Model("keithley-daq6510", "Keithley DAQ6510 scanner", KeithleyDaq6510),
)
