"""One line to one or more instruments, on which every reply is matched to its request.

Most protocols do not say which request a reply answers, so one late reply would shift all later values into
the wrong channels, and emptying the buffer does not help if it is still on its way. The link therefore counts
the replies that it is owed. While any is, `catch_up` must run before the next question.
"""

import importlib
import math
import time
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import ClassVar, Protocol

from instruments.errors import BadReply, LinkError, NoReply, PortError, WrongInstrument
from instruments.settings import LineSettings
from instruments.transports.address import address_kind, longest_wait
from instruments.transports.deadline import OPENING_TIME
from instruments.transports.ports import Port, open_port
from instruments.transports.trace import is_text, show_bytes
from instruments.transports.transport import TransportContext

MAX_REPLY = 65536  # bytes
XON_XOFF = b"\x11\x13"
_FILLER = b"\r\n\0 >" + XON_XOFF  # can come between replies, and is part of none
_QUIET = 0.25  # s of silence after a recognisable marker, before missing replies are given up
_SILENT_TIMEOUTS = 4  # time-outs of silence instead, where the marker looks like any other reply
_MOST_UNASKED = 20  # replies, after which the instrument counts as one that never stops talking
_FRAME_GAP = 3.5 * 11  # bits: Modbus separates frames by 3.5 characters of silence
_SHORTEST_FRAME_GAP = 0.00175  # s, which Modbus sets for speeds above 19 200 baud


class Framing(Protocol):
    """How a protocol marks where each reply ends."""

    @property
    def checksummed(self) -> bool: ...

    @property
    def advice(self) -> str:
        """What to check when bytes arrive but no whole reply does."""

    def split(self, buffer: bytearray) -> tuple[Hashable, bytes] | None:
        """Remove the first whole reply from `buffer`; return who sent it (None if unsaid) and its content."""


class Link:
    """The transport for instruments that talk in bytes, over a serial port, a socket or VISA.

    It owns the port, the bytes not yet used, and the count of replies owed. It guarantees that every wait
    has a time-out, and raises BadReply when it finds replies out of step with requests.
    """

    hang_reason: ClassVar[str] = "the port has hung: unplug its adapter and plug it in again"

    def __init__(self, address: str, settings: LineSettings, context: TransportContext) -> None:
        self.address = address
        self.time_scale = context.time_scale
        self.owed: Counter[Hashable] = Counter()
        self.addressed: Hashable = None
        """For protocols that select one device of a line before talking to it: the one now selected."""
        self._settings = settings
        self._deadline, self._record = context.deadline, context.record
        self._plug = context.plug
        self._kind = address_kind(address)
        self._is_serial = self._kind in ("serial", "usb-serial") or address.upper().startswith("ASRL")
        self._port: Port | None = None
        self._buffer = bytearray()
        self._heard = bytearray()
        self._last_traffic = -math.inf  # by perf_counter, since monotonic can step by 16 ms on Windows

    @staticmethod
    def sharing_key(address: str) -> str:
        address_kind(address)  # refuses what is no address
        return address if address.startswith("/") else address.upper()

    def preload(self) -> None:
        if self._kind == "visa" and not self._plug:
            importlib.import_module("instruments.transports.visa_port")

    def send(self, data: bytes) -> None:
        self._call(lambda port: port.write(data), self._settings.timeout)
        self._record(">", data)
        self._last_traffic = time.perf_counter()

    def exchange(self, request: bytes, framing: Framing, sender: Hashable, timeout: float) -> bytes:
        """Send a request and return the reply from `sender`."""
        self._expect_nothing(framing, sender, self._fill(0))
        self._ask(request, sender)
        reply = self._receive(framing, sender, timeout)
        if reply is None:
            raise self._no_reply(request, framing, timeout)
        self._expect_nothing(framing, sender, b"")
        return reply

    def catch_up(
        self,
        request: bytes,
        framing: Framing,
        sender: Hashable,
        timeout: float,
        is_marker: Callable[[bytes], bool] | None,
    ) -> bytes:
        """Send a harmless request, and discard replies until its own, the marker, is the last to arrive.

        With no `is_marker` any reply may be the one, so only the count, or a long silence, settles it.
        """
        self._fill(0)
        while self._next(framing, sender) is not None:
            pass
        self._buffer.clear()
        self._ask(request, sender)
        last, found, wait = None, False, timeout
        for _ in range(self.owed[sender] + _MOST_UNASKED):
            if (reply := self._receive(framing, sender, wait)) is None:
                break
            last, found = reply, is_marker is None or is_marker(reply)
            if found and not self.owed[sender] and not self._buffer.strip(_FILLER):
                break
            if is_marker is None:
                wait = _SILENT_TIMEOUTS * timeout
            else:
                wait = min(_QUIET, timeout) if found else timeout
        else:
            raise BadReply("it talks without being asked: switch its continuous output off")
        if last is None:
            raise self._no_reply(request, framing, timeout)
        if not found:
            raise WrongInstrument(
                f"{show_bytes(request, 40)} was answered by {show_bytes(last, 80)}: "
                "check the address, and that the driver is the one for this instrument"
            )
        self.owed[sender] = 0
        return last

    def pause(self, seconds: float) -> None:
        """Leave the line idle for this long since its last traffic. Shrinks with simulation speed."""
        self._idle(seconds * self.time_scale)

    def frame_gap(self) -> None:
        """On a real serial port, keep the 3.5 characters of silence that separate two Modbus frames."""
        if self._is_serial:
            self._idle(max(_FRAME_GAP / self._settings.baud, _SHORTEST_FRAME_GAP))

    def close(self) -> None:
        port, self._port, self.addressed = self._port, None, None
        self._buffer.clear()
        if port is not None:
            with suppress(OSError):
                port.close()

    def _idle(self, seconds: float) -> None:
        if (left := self._last_traffic + seconds - time.perf_counter()) > 0:
            with self._deadline.allow(left):
                time.sleep(left)

    def _ask(self, request: bytes, sender: Hashable) -> None:
        self._heard.clear()
        self.send(request)
        self.owed[sender] += 1

    def _expect_nothing(self, framing: Framing, sender: Hashable, fresh: bytes) -> None:
        if not self._buffer:
            return
        stray = self._next(framing, sender)
        if stray is None and not framing.checksummed:
            stray = bytes(self._buffer.strip(_FILLER)) or None
        self._buffer.clear()
        if stray is not None:
            self.owed[sender] += 1
            raise BadReply(f"{show_bytes(fresh or stray, 40)} arrived unasked, so replies are out of step")

    def _next(self, framing: Framing, sender: Hashable) -> bytes | None:
        while self._buffer and (frame := framing.split(self._buffer)):
            if self.owed[frame[0]]:
                self.owed[frame[0]] -= 1
            if frame[0] == sender:
                return frame[1]
            self._heard.clear()
        return None

    def _receive(self, framing: Framing, sender: Hashable, timeout: float) -> bytes | None:
        deadline = time.monotonic() + timeout
        while (reply := self._next(framing, sender)) is None:
            left = deadline - time.monotonic()
            # One last look after the deadline: this process may be the one that was held up.
            heard = self._fill(max(left, 0))
            if left <= 0 or (self._plug and not heard):
                return self._next(framing, sender)
        return reply

    def _fill(self, timeout: float) -> bytes:
        data = self._call(lambda port: port.read(timeout), timeout) or b""
        if data:
            self._last_traffic = time.perf_counter()
            self._buffer += data
            self._heard += data[: max(0, 64 - len(self._heard))]
            self._record("<", data)
            if len(self._buffer) > MAX_REPLY:
                self._buffer.clear()
                raise BadReply(f"a reply ran past {MAX_REPLY} bytes without an end")
        return data

    def _call(self, action: Callable[[Port], bytes | None], timeout: float) -> bytes | None:
        try:
            if (port := self._port) is None:
                with self._deadline.allow(self._settings.timeout + OPENING_TIME):
                    port = self._plug(self.address) if self._plug else open_port(self.address, self._settings)
                    self._port = port
            with self._deadline.allow(longest_wait(self.address, timeout)):
                return action(port)
        except OSError as error:
            self.close()
            raise PortError(f"the connection to {self.address} was lost ({error})") from error

    def _no_reply(self, request: bytes, framing: Framing, timeout: float) -> LinkError:
        on_a_line = self._is_serial or self._kind == "socket"
        line = self._settings
        speed = f"baud rate and parity ({line.baud} {line.data_bits}{line.parity[0].upper()}{line.stop_bits})"
        if heard := bytes(self._heard.strip(b"\r\n >") and self._heard):
            advice = framing.advice if is_text(heard) or not on_a_line else f"the {speed}"
            if framing.checksummed and on_a_line and not is_text(heard):
                advice += f", and {framing.advice}"
            return NoReply(f"bytes came but no whole reply ({show_bytes(heard, 32)}): check {advice}")
        causes = ["that it is on", "the cable"]
        causes += [f"the {speed}"] if on_a_line else []
        causes += ["the station address" if framing.checksummed else "the address and command_end"]
        return NoReply(
            f"silence for {timeout:g} s after {show_bytes(request, 24)}: check {', '.join(causes)}"
        )
