"""Yokogawa GM10, GX and GP recorders. Their channels are set up on the recorder; Dewline only reads.

The recorder measures at its own pace. A sample whose time stamp has not changed is held, and after 7 s it is
invalid.

A temperature steps by 0.1 K, or by 0.01 K on the Pt100-H range. So a good reading can stay the same for
longer than `frozen_after`. It counts as frozen only if, until it stopped, its noise was about one step or it
moved by two steps a scan. **One quiet channel that sticks cannot be told from a steady one.** Guard against
that with an interlock on a second sensor, as the rig `koyama-co2` does for its pressure.

Checked against: literal exchanges.

Not confirmed:

- The port is 34434, as in `socket://host:34434`.
- It spells °C as `^C` (the input's `recorder_unit`).
- The time stamp is that of the sample. If it is the clock's, a stopped recorder is noticed only on noisy
  channels.
- A current steps by 1 µA. This is not relied on: each reading carries its decimals.
"""

import re

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.drivers.last_sample import LastSample
from instruments.errors import BadReply, Refused
from instruments.reading import Reading, invalid
from instruments.settings import Table, Terminator, TextSettings
from instruments.text_line import check_identity

_CHANNEL_LINE = re.compile(r"([A-Z]) ([0-9A-Z]\d{3})(?:.{4}(.{10})([+-]\d{8}E[+-]\d\d)| *)", re.ASCII)
_FAULTS = {
    "S": "the channel is skipped: switch it on in the recorder",
    "O": "over range",
    "E": "the recorder reports an error on the channel",
    "B": "burnout: the sensor is open",
    "C": "the recorder has lost its communication channel",
}
_LONGEST_UPDATE = 7.0  # s; its slowest scan interval is 5 s
_SPELLINGS = {"^C": "degC", "°C": "degC", "C": "degC", "^F": "degF", "°F": "degF", "F": "degF"}


class Settings(TextSettings):
    command_end: Terminator = "\r\n"


class Input(Table):
    channel: str = Field(pattern=r"^[0-9AC][0-9]{3}$")
    """The recorder's four-character channel number, in quotes, such as "0001" """
    unit: str
    """The unit that the recorder shows; a reading in any other is invalid"""
    recorder_unit: str | None = None
    """How the recorder spells that unit, where it differs"""
    decimals: int | None = Field(default=None, ge=0, le=5)
    """The decimal places that the channel's range must give, such as 2 for Pt100-H; fewer are invalid"""


class _Replies:
    """One line, or the lines from EA to EN. A bare E0, such as the greeting, answers no query."""

    checksummed = False
    advice = "that the port is the recorder's general one, 34434"

    def split(self, buffer: bytearray) -> tuple[None, bytes] | None:
        while (stop := buffer.find(b"\n")) >= 0:
            reply = bytes(buffer[:stop]).strip()
            if reply == b"EA":
                # A second EA, or a damaged EN, must not join two replies into one.
                if not (end := re.compile(rb"\nEN\r?\n|.(?=EA\r?\n)", re.DOTALL).search(buffer, stop)):
                    return None
                reply, stop = bytes(buffer[: end.end()]).strip(), end.end() - 1
            del buffer[: stop + 1]
            if reply not in (b"", b"E0"):
                return None, reply
        return None


class YokogawaGm10(Driver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def prepare(self) -> None:
        self._last, self._stamp = LastSample(self.inputs), [""]

    def unit(self, name: str) -> str:
        return self.inputs[name].unit

    def connect(self) -> str:
        request, timeout = self._encode("_MFG"), self.settings.timeout
        self.link.catch_up(request, _Replies(), None, timeout, lambda reply: b"YOKOGAWA" in reply.upper())
        identity = f"YOKOGAWA {' '.join(self._ask('_INF'))}"
        if not (identity.isascii() and identity.isprintable()):
            raise BadReply("its identity was damaged on the line")
        check_identity(identity, self.settings, "address")
        return identity

    def poll(self) -> dict[str, Reading]:
        readings = self._read(lines := self._ask("FData,0"))
        # A byte outside ASCII is either part of a unit or damage, and only damage goes away.
        if any(reading.reason for reading in readings.values()) and not "".join(lines).isascii():
            readings = self._read(lines := self._ask("FData,0"))
        if lines[:2] == self._stamp:
            return self._last.held(_LONGEST_UPDATE, "the recorder has stopped: its time stamp stands still")
        self._stamp = lines[:2]
        return self._last.renew(readings)

    def _read(self, lines: list[str]) -> dict[str, Reading]:
        if len(lines) < 2 or not (lines[0].startswith("DATE") and lines[1].startswith("TIME")):
            raise BadReply("the reply holds no measurements")
        found = {match[2]: match for line in lines[2:] if (match := _CHANNEL_LINE.fullmatch(line))}
        return {name: _reading(wanted, found.get(wanted.channel)) for name, wanted in self.inputs.items()}

    def _ask(self, command: str) -> list[str]:
        reply = self.link.exchange(self._encode(command), _Replies(), None, self.settings.timeout)
        lines = reply.decode("latin-1").replace("\r", "").split("\n")
        if lines[0].startswith(("E1", "E2")):
            raise Refused(f"it refused {command} with {lines[0][:40]!a}: is its login function on?")
        if (lines[0], lines[-1]) != ("EA", "EN"):
            raise BadReply(f"{lines[0][:40]!a} does not start a whole answer to {command}")
        return lines[1:-1]

    def _encode(self, command: str) -> bytes:
        return (command + self.settings.command_end).encode("ascii")


def _reading(wanted: Input, line: re.Match[str] | None) -> Reading:
    if line is None:
        return invalid(f"the recorder sent no channel {wanted.channel}")
    status, _, unit, number = line.groups()
    if status not in "ND" or number is None or number[1:9] == "99999999":
        return invalid(_FAULTS.get(status, f"the recorder has no value for it (status {status})"))
    unit, expected = unit.strip(), wanted.unit if wanted.recorder_unit is None else wanted.recorder_unit
    if _SPELLINGS.get(unit, unit) != _SPELLINGS.get(expected, expected):
        return invalid(f"the recorder gives {unit!a}, not {expected!a}: correct unit, or give recorder_unit")
    decimals = -int(number[-3:])
    if wanted.decimals is not None and decimals < wanted.decimals:
        return invalid(f"the recorder gives {decimals} decimals, not {wanted.decimals}: set a finer range")
    return Reading(float(number), step=10.0**-decimals)


MODELS = (Model("yokogawa-gm10", "Yokogawa GM10, GX or GP recorder", YokogawaGm10),)
