"""What an emulated instrument is, and the bases for those that speak text and SCPI."""

import math
import re
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any, Protocol

from simulators.faults import ActiveFaults, Signals

_SERIAL_ADDRESS = re.compile(r"COM\d|ASRL|usb-serial:|[/\\]|<serial", re.IGNORECASE)
_BITS_A_BYTE = 10  # with its start and stop bits


class Instrument(Protocol):
    """An instrument as the rig file gives it. Keys that the file leaves out are absent."""

    @property
    def name(self) -> str: ...
    @property
    def driver(self) -> str: ...
    @property
    def address(self) -> str: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def inputs(self) -> Mapping[str, Mapping[str, Any]]: ...
    @property
    def outputs(self) -> Mapping[str, Mapping[str, Any]]: ...


class Emulator(ABC):
    """Answers requests as one instrument would, from the rig's signals and the faults in force.

    Its line calls one method at a time, and offers it every request, whichever device that is for.
    """

    visa = False
    """Whether it is given a VISA address, rather than that of a serial line behind a device server."""

    factory_baud = 9600
    """The speed of its serial port, unless the rig file gives another."""

    default_quantity: str | None = None
    """What a channel measures if the rig file names no quantity."""

    def __init__(
        self, instrument: Instrument, signals: Signals, faults: ActiveFaults, time_scale: float = 1.0
    ) -> None:
        self.instrument = instrument
        self.settings = instrument.settings
        self.faults = faults
        self.time_scale = time_scale
        self.client_connected: Callable[[], bool] = lambda: True  # of the client that it is answering
        self._signals = signals
        self._busy = 0.0
        self._samples_asked = 0
        self.power_up()

    def power_up(self) -> None:  # noqa: B027
        """Take on the state of an instrument that has just been switched on."""

    def tick(self) -> None:  # noqa: B027
        """Called many times a second, for watchdogs."""

    def hear_nothing(self, seconds: float) -> None:  # noqa: B027
        """Move a watchdog's clock on, as if no request had come for this long. `tick` then acts on it."""

    def take_time(self, seconds: float) -> None:
        """Make the request in hand take this much longer, times `time_scale`. It returns at once.

        The line does the waiting, before it sends the reply or takes another request.
        """
        self._busy += seconds * self.time_scale

    def time_taken(self) -> float:
        """For whoever serves it: the seconds to wait for, since this was last asked."""
        busy, self._busy = self._busy, 0.0
        return busy

    def sample_number(self, interval: float) -> int:
        """For an instrument that measures every `interval` seconds by itself: a count of its samples.

        At top speed there is a new one whenever this is asked.
        """
        self._samples_asked += 1
        return (
            int(time.monotonic() / (interval * self.time_scale)) if self.time_scale else self._samples_asked
        )

    @cached_property
    def on_serial_line(self) -> bool:
        """Whether the rig file puts it on a serial line, by an address or by a placeholder's words."""
        return bool(_SERIAL_ADDRESS.match(self.instrument.address))

    def carry(self, size: int) -> None:
        """Take the time that this many bytes need on its serial line, if it is on one."""
        if self.on_serial_line:
            self.take_time(size * _BITS_A_BYTE / self.settings.get("baud", self.factory_baud))

    def greeting(self) -> bytes:
        """Sent to a client as it connects."""
        return b""

    @abstractmethod
    def split(self, buffer: bytearray) -> bytes | None:
        """Remove and return the first whole request in `buffer`."""

    @abstractmethod
    def respond(self, request: bytes) -> bytes | None:
        """The whole reply, or None for silence."""

    @abstractmethod
    def impersonate(self, request: bytes) -> bytes | None:
        """What an instrument of another kind would reply, without acting on the request."""

    def read(self, channel: str) -> float:
        """A channel's raw value: infinite if its sensor is open (0 in a current loop), NaN if it has none."""
        wiring = self.instrument.inputs[channel]
        is_loop = wiring.get("measure") == "milliamps" or wiring.get("unit") == "mA"
        return self.faults.distort(
            channel, self._signals.read(channel), when_open=0.0 if is_loop else math.inf
        )

    def quantity(self, quantity: str, otherwise: float = 0.0) -> float:
        """The value of the channel that is wired to `quantity`, if one is."""
        for channel, wiring in self.instrument.inputs.items():
            if wiring.get("quantity", self.default_quantity) == quantity:
                return self.read(channel)
        return otherwise

    def initial(self, otherwise: float = 0.0) -> float:
        """For an instrument with a single output: its value at power-up."""
        return next((self._signals.initial(output) for output in self.instrument.outputs), otherwise)

    def put_out(self, value: float) -> None:
        """For an instrument with a single output: tell the rig what it now puts out."""
        for output in self.instrument.outputs:
            self._signals.write(output, value)

    @property
    def stuck(self) -> bool:
        """For an instrument with a single output: whether it must ignore settings, while seeming to obey."""
        return any(self.faults.has("stuck", output) for output in self.instrument.outputs)


class LineEmulator(Emulator):
    """An instrument that talks in lines of text. The rig file's terminators replace the usual ones."""

    reply_end = "\n"
    acts_on = "\r\n"
    """Each of these characters ends a command. The other of the two is then only blank space."""

    @cached_property
    def _command_ends(self) -> re.Pattern[bytes]:
        ends = f"[{self.acts_on}]".encode("ascii")
        given = self.settings.get("command_end", "")
        if own := given.strip("\r\n") or given:
            ends += b"|" + re.escape(own.encode("ascii"))
        return re.compile(ends)

    def split(self, buffer: bytearray) -> bytes | None:
        while found := self._command_ends.search(buffer):
            line = bytes(buffer[: found.start()])
            del buffer[: found.end()]
            if line.strip():
                return line.strip(b"\r\n")
        return None

    def respond(self, request: bytes) -> bytes | None:
        return self._frame(self.answer(request.decode("latin-1").strip()))

    def impersonate(self, request: bytes) -> bytes | None:
        return self._frame("ACME,OTHER-1,0,1.0")

    @abstractmethod
    def answer(self, command: str) -> str | None:
        """The reply without its terminator, or None for silence."""

    def _frame(self, reply: str | None) -> bytes | None:
        if reply is None:
            return None
        end = self.settings.get("reply_end", self.reply_end)
        end = self.reply_end if self.reply_end.endswith(end) else end
        return (reply + end).encode("latin-1", "replace")


class ScpiError(Exception):
    """Raised with a code and a text, to be queued as the instrument would. A bad command gets no reply."""


UNDEFINED_HEADER = (-113, "Undefined header")
ILLEGAL_VALUE = (-224, "Illegal parameter value")


class ScpiEmulator(LineEmulator):
    """Handles long and short forms, compound messages, *IDN?, *RST, *CLS, *OPC? and the error queue."""

    visa = True
    acts_on = "\n"
    identity = ""
    error_query = "SYST:ERR?"
    no_error = '+0,"No error"'

    def power_up(self) -> None:
        self.errors: deque[tuple[int, str]] = deque(maxlen=10)
        self.reset()

    def reset(self) -> None:
        """What *RST does. The error queue survives it."""

    @abstractmethod
    def execute(self, header: str, argument: str) -> str | None:
        """Run a command. `header` is in short form and upper case, with no leading colon, SENS: or SOUR:."""

    def answer(self, command: str) -> str | None:
        replies = []
        for part in filter(None, (part.strip() for part in command.split(";"))):
            header, _, argument = part.partition(" ")
            try:
                reply = self._dispatch(short_form(header), argument.strip())
            except ScpiError as error:
                self.errors.append((error.args[0], error.args[1]))
                break
            except ValueError:
                self.errors.append(ILLEGAL_VALUE)
                break
            if reply is not None:
                replies.append(reply)
        return ";".join(replies) if replies else None

    def _dispatch(self, header: str, argument: str) -> str | None:
        if header == "*IDN?":
            wanted = self.settings.get("identity", "")
            return self.identity if wanted in self.identity else f"{self.identity} {wanted}"
        if header == self.error_query:
            return '{:+d},"{}"'.format(*self.errors.popleft()) if self.errors else self.no_error
        if header == "*OPC?":
            return "+1"
        if header == "*RST":
            self.reset()
        elif header == "*CLS":
            self.errors.clear()
        elif header not in ("*WAI", "*OPC"):
            return self.execute(header, argument)
        return None


@lru_cache(maxsize=1024)
def short_form(header: str) -> str:
    """SCPI's rule: a long word keeps four letters, or three if the fourth is a vowel."""

    def shorten(word: re.Match[str]) -> str:
        return word[0][: 3 if word[0][3] in "AEIOU" else 4]

    short = re.sub(r"[A-Z]{5,}", shorten, header.upper().lstrip(":"))
    return short.removeprefix("SENS:").removeprefix("SOUR:")


def scpi_number(value: float, digits: int = 8) -> str:
    """Format a number, with 9.9E37 for an overload and 9.91E37 for no value."""
    if not math.isfinite(value):
        value = 9.91e37 if math.isnan(value) else math.copysign(9.9e37, value)
    return f"{value:+.{digits}E}"
