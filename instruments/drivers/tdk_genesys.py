"""TDK-Lambda Genesys supplies, in their own serial language. They have no watchdog.

While a supply is held at its current limit, a setpoint is refused and the read-back is the measured voltage.
A safe write then switches a heat source off. Dewline cannot see that a supply is programmed through its
analogue input.

Checked against: literal exchanges. PyMeasure 0.16 drives our emulator.

Not confirmed:

- The factory settings are 9600 baud and station 6 (`baud`, `station`).
- It needs 100 ms of quiet before it is addressed (`address_gap`).
- `MODE?` gives `CV`, `CC` or `OFF`.
- It has no watchdog. None is used.
"""

import re
from typing import Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.errors import BadReply, Refused, Stopped
from instruments.reading import Reading, measured
from instruments.settings import Table, Terminator, TextSettings
from instruments.stop_latch import LEFT_STOPPED
from instruments.text_line import Lines, TextLine, check_identity

_QUANTITIES = {"voltage": ("MV?", "V"), "current": ("MC?", "A")}
_ERRORS = {
    "E01": "above its rating, or too near its over-voltage limit (OVP)",
    "E02": "below its under-voltage limit (UVL)",
    "E07": "a fault has shut it down",
    "C01": "it does not know the command",
    "C03": "it cannot read the value",
    "C05": "outside its range",
}


class Settings(TextSettings):
    command_end: Terminator = "\r"
    reply_end: Terminator = "\r"
    station: int = Field(default=6, ge=0, le=30)
    """The supply's address"""
    current_limit: float | None = Field(default=None, gt=0)
    """In A, set before the output goes on; the panel's if left out"""
    address_gap: float = Field(default=0.1, ge=0, le=2)
    """Seconds of quiet before addressing a supply"""


class Input(Table):
    quantity: Literal["voltage", "current"]
    """Measured voltage (V) or current (A)"""


class Output(Table):
    quantity: Literal["voltage"] = "voltage"
    """voltage (V); zero also switches the output off"""


class TdkGenesys(Driver[Settings, Input, Output]):
    settings_table = Settings
    input_table = Input
    output_table = Output
    single_output = True

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings.model_copy(update={"identity": ""}))
        self._rated_volts = 0.0
        self._limit_sent = False

    def unit(self, name: str) -> str:
        return _QUANTITIES[self.inputs[name].quantity][1] if name in self.inputs else "V"

    def station(self) -> int:
        return self.settings.station

    def connect(self) -> str:
        self.link.addressed = None  # A supply that has restarted ignores everything until it is addressed.
        self._select()
        identity = f"{self._identify()}, {self._line.query('SN?')}"
        if not (identity.isascii() and identity.isprintable()):
            raise BadReply("its serial number was damaged on the line")
        check_identity(identity, self.settings, "station")
        rating = re.search(r"GEN[A-Z]*(\d+(?:\.\d+)?)-", identity)
        self._rated_volts = float(rating[1]) if rating else 0.0
        return identity

    def poll(self) -> dict[str, Reading]:
        self._select()
        readings = dict.fromkeys(self.outputs, Reading(self._in_force()))
        for name, wanted in self.inputs.items():
            readings[name] = measured(self._line.number(_QUANTITIES[wanted.quantity][0]))
        return readings

    def write(self, output: str, value: float) -> float:
        self._select()
        if value <= 0:
            return self._switch_off(output)
        self.stop_latch.check(output, is_on := self._is_on())  # OUT ON would override the protection
        if not (is_on and self._limit_sent) and self.settings.current_limit is not None:
            self._set(f"PC {self.settings.current_limit:.3f}")
            self._limit_sent = True
        self._set(f"PV {value:.3f}")
        if not is_on and abs(self._line.number("PV?") - value) <= self.tolerance(output, value):
            self._set("OUT ON")  # Never at some earlier voltage.
            self.stop_latch.note(output, is_on := self._is_on())
        return self._confirm() if is_on else 0.0

    def write_safe(self, output: str, value: float) -> float:
        self._select()
        if value <= 0:
            return self._switch_off(output)
        self._set(f"PV {value:.3f}")
        if not self._is_on():
            raise Stopped(LEFT_STOPPED)
        return self._confirm()

    def stop_output(self, output: str) -> bool:
        return self._switch_off(output) == 0

    def tolerance(self, output: str, value: float) -> float:
        return max(0.002, 2e-4 * self._rated_volts)

    def _switch_off(self, output: str) -> float:
        self.stop_latch.note(output, False)
        self._set("OUT OFF")
        self._set("PV 0", harmless="E02")  # An under-voltage limit refuses it, but the output is off.
        if self._is_on():
            raise Refused(f"its output stayed on, set to {self._line.number('PV?'):g} V")
        return 0.0

    def _confirm(self) -> float:
        if self._is_limited():
            raise Refused(
                "it is held at its current limit, below the voltage that was set: raise current_limit"
            )
        return self._line.number("PV?")

    def _in_force(self) -> float:
        return self._line.number("MV?" if self._is_limited() else "PV?") if self._is_on() else 0.0

    def _is_limited(self) -> bool:
        if (reply := self._line.query("MODE?")) not in ("CV", "CC", "OFF"):
            raise BadReply(f"{reply[:40]!a} came in place of CV, CC or OFF")
        return reply == "CC"

    def _is_on(self) -> bool:
        if (reply := self._line.query("OUT?")) not in ("ON", "OFF"):
            raise BadReply(f"{reply[:40]!a} came in place of ON or OFF")
        return reply == "ON"

    def _set(self, command: str, harmless: str = "OK") -> None:
        reply = self._line.query(command)
        if reply in ("OK", harmless):
            return
        if not re.fullmatch(r"[CE]0\d", reply):
            raise BadReply(f"{reply[:40]!a} came in place of OK")
        raise Refused(f"it refused {command} with {reply}: {_ERRORS.get(reply, 'see its manual')}")

    def _select(self) -> None:
        """Replies name no supply, so after a missing one the identity marks where they are in step again."""
        behind = self.link.owed[None]
        if self.link.addressed == self.settings.station and not behind:
            return
        self.link.addressed = None
        self.link.pause(self.settings.address_gap)
        request = f"ADR {self.settings.station}{self.settings.command_end}".encode("ascii")
        lines = Lines(self.settings.reply_end.encode("ascii"))
        self.link.catch_up(request, lines, None, self.settings.timeout, lambda reply: reply == b"OK")
        if behind:
            self._identify()
        self.link.addressed = self.settings.station

    def _identify(self) -> str:
        return self._line.identify("IDN?", r"LAMBDA")


MODELS = (Model("tdk-genesys", "TDK-Lambda Genesys power supply", TdkGenesys),)
