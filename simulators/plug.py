"""A connection to an emulated line that needs no socket and no thread."""

import time
from collections import deque
from collections.abc import Callable, Iterator

Steps = Iterator[bytes | float]
"""What a line does on hearing some bytes: each step is bytes to send, or seconds to wait."""


class Plug:
    """A port whose emulators act on the caller's thread. It carries the same bytes as a socket would.

    It knows when nothing more is coming, so a read then gives up at once, and does not sit out its time-out.
    """

    def __init__(self, greeting: bytes, hear: Callable[[bytes], Steps]) -> None:
        self.closed = False
        self._hear = hear
        self._arrived = greeting
        self._to_do: deque[Steps] = deque()
        self._busy_until = 0.0

    def write(self, data: bytes) -> None:
        self._to_do.append(self._hear(data))
        self._work()

    def read(self, timeout: float) -> bytes:
        end = time.monotonic() + timeout
        self._work()
        while self._to_do and not self._arrived and (now := time.monotonic()) < end:
            time.sleep(max(min(self._busy_until, end) - now, 0.0))
            self._work()
        data, self._arrived = self._arrived, b""
        return data

    def close(self) -> None:
        self.closed = True

    def _work(self) -> None:
        if self.closed:
            raise ConnectionResetError("closed by the instrument")
        while self._to_do and time.monotonic() >= self._busy_until:
            step = next(self._to_do[0], None)
            if step is None:
                self._to_do.popleft()
            elif isinstance(step, bytes):
                self._arrived += step
            else:
                self._busy_until = time.monotonic() + step
