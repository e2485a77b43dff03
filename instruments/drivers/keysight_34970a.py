"""Keysight (Agilent, HP) 34970A, 34972A and DAQ970A scanners, over SCPI.

Allow about 60 ms for each channel at `nplc = 1`, and 0.42 s at `nplc = 10`. The sweep's time is added to
`timeout`. A value above 120 % of a fixed `range` is an overload. `offset_compensation` is for `ohms-4w` and
`ohms`: at 1 mA, a thermal EMF of 1 µV is 2.6 mK on a Pt100. Connecting switches off any scaling that was set
at the panel, and resets nothing.

Checked against: literal exchanges. dvg-devices 1.8.1 scans with our emulator.

Not confirmed:

- The factory settings are 57600 8N1 (`baud`, `data_bits`, `parity`), and the LAN port is 5025.
- A CR may come before the LF. Both forms are accepted (`reply_end`).
- The DAQ970A scans in ascending order. This is not relied on: each reading carries its channel's number.
- An overload or an open sensor reads ±9.9E37. Any size above 9.8E37 is invalid.
- The texts in the error queue. Only their numbers are read.
- A sweep takes at most 0.03 s and two integrations for each channel (`timeout` adds to it). The emulator
  takes 0.019 s and two.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from instruments.driver import Model
from instruments.drivers.scanner import Scanner, ScannerInput, ScannerSettings, numbered_values
from instruments.settings import FlowControl

_CYCLES = (0.02, 0.2, 1, 2, 10, 20, 100, 200)
_CYCLE_TIME, _RELAY_TIME = 0.04, 0.03  # s; with autozero a reading integrates twice, here at 50 Hz


class Settings(ScannerSettings):
    baud: Annotated[int, Field(ge=1200, le=115200)] = 57600
    flow_control: FlowControl = "xon-xoff"
    sense_offset: Literal[8, 10] = 10
    """How far a four-wire channel's sense pair is above it: 10 on a 34901A card, 8 on a 34902A"""


class Input(ScannerInput):
    channel: int = Field(ge=101, le=399)
    junction: Literal["internal", "external"] | float = "internal"
    """Thermocouple reference junction: internal, external, or a fixed temperature in degC"""
    r0: float = Field(default=100.0, ge=49, le=2100)
    """RTD resistance at 0 degC, in ohm"""
    wires: Literal[2, 4] = 4
    """RTD wiring"""
    r25: Literal[2252, 5000, 10000] = 5000
    """Thermistor resistance at 25 degC, in ohm"""
    range: float | None = Field(default=None, gt=0)
    """Fixed range in the raw unit; automatic if left out"""
    nplc: float = 1.0
    """Integration time in mains cycles: 0.02, 0.2, 1, 2, 10, 20, 100 or 200"""

    @model_validator(mode="after")
    def _fits_the_card(self) -> Self:
        if self.nplc not in _CYCLES:
            raise ValueError(f"nplc must be one of {', '.join(map(str, _CYCLES))}")
        if self.measure == "milliamps" and self.channel % 100 not in (21, 22):
            raise ValueError(
                "only channels 21 and 22 of a card measure current. Use one, or a shunt and volts"
            )
        return self

    @property
    def four_wire(self) -> bool:
        return self.measure == "ohms-4w" or (self.measure == "rtd" and self.wires == 4)


class Keysight34970A(Scanner[Settings, Input]):
    settings_table = Settings
    input_table = Input
    compensates = ("ohms-4w", "ohms")

    def connect(self) -> str:
        identity = self._line.identify("*IDN?", r",\s*(3497[02]A|DAQ97[03]A)\s*,")
        if not self._channels:
            return identity
        self._line.send("ABOR")
        self._line.send("*CLS")
        for number, wanted in self._channels.items():
            doing = f"{wanted.measure} on channel {number} (is that card in that slot?)"
            self._line.configure(_configure(wanted), doing)
        # Every CONF replaces the scan list and resets the format, so these come last.
        scan = [f"ROUT:SCAN {self._scan_list}", "FORM:READ:CHAN ON", "TRIG:SOUR IMM", "TRIG:COUN 1"]
        self._line.configure(scan, "the scan list")
        return identity

    def _sweep(self) -> list[tuple[float, float]]:
        seconds = self._sweep_time(lambda wanted: wanted.nplc * _CYCLE_TIME + _RELAY_TIME)
        return numbered_values(self._line.query("READ?", extra_time=seconds))


def _configure(wanted: Input) -> list[str]:
    """CONF comes first: it undoes the channel's scaling, offset compensation and delay."""
    at, function = f"(@{wanted.channel})", wanted.function
    if wanted.measure == "rtd":
        probe = "FRTD" if wanted.four_wire else "RTD"
        commands = [f"CONF:TEMP {probe},85,{at}", f"TEMP:TRAN:{probe}:RES {wanted.r0:g},{at}"]
    elif wanted.measure == "thermistor":
        commands = [f"CONF:TEMP THER,{wanted.r25},{at}"]
    elif wanted.measure == "thermocouple":
        commands = [f"CONF:TEMP TC,{wanted.type},{at}", f"TEMP:TRAN:TC:CHEC ON,{at}"]
        if isinstance(wanted.junction, str):
            commands += [f"TEMP:TRAN:TC:RJUN:TYPE {wanted.junction[:3].upper()},{at}"]
        else:
            commands += [f"TEMP:TRAN:TC:RJUN:TYPE FIX,{at}", f"TEMP:TRAN:TC:RJUN {wanted.junction:g},{at}"]
    elif wanted.range is None:
        commands = [f"CONF:{function} {at}"]
    else:
        commands = [f"CONF:{function} {wanted.range / wanted.scale:g},{at}"]
    if function == "TEMP":
        commands += [f"UNIT:TEMP C,{at}"]
    if function != "FREQ":
        commands += [f"{function}:NPLC {wanted.nplc:g},{at}"]
    if wanted.offset_compensation:
        commands += [f"{function}:OCOM ON,{at}"]
    if wanted.delay is not None:
        commands += [f"ROUT:CHAN:DEL {wanted.delay:g},{at}"]
    return commands


MODELS = (
    Model("keysight-34970a", "Keysight (Agilent, HP) 34970A scanner", Keysight34970A),
    Model("keysight-34972a", "Keysight (Agilent) 34972A scanner", Keysight34970A),
    Model("keysight-daq970a", "Keysight DAQ970A scanner", Keysight34970A),
)
