"""What a driver reaches its instrument through: a line of bytes (`Link`), or a vendor's library.

A `Driver` talks in bytes. A driver on a vendor's library subclasses `BaseDriver`, builds its settings on
`InstrumentSettings`, and names a `Transport` of its own as `transport_type`. It reaches that as `self.link`.

- A call to the driver counts as hung 2 s after its `longest_wait()`, and connecting gets 8 s more. A new
  transport and driver are then built, and the late result is ignored.
- Make each call to the library inside `with context.deadline.allow(seconds)`, so that a driver that wakes
  from a hang cannot make its next call. `close` should cancel the hung call.
- The library must release Python's global lock while it waits, as one called through `ctypes.CDLL` does.
- Instruments at one address are refused unless the driver overrides `check_link`.
- `preload` imports the library. Importing the driver must not, or every rig would start more slowly.
- An output that cannot be read back gives `NOT_SET` from each connection until it is written. That is no
  fault, and an armed run then sends its setpoint again.
- `--simulate` needs a stand-in for the library that forwards its calls, as `daqmx_stand_in.py` does, and an
  address for it in `simulators/bench.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from instruments.transports.deadline import Deadline
from instruments.transports.ports import Port


@dataclass(frozen=True)
class TransportContext:
    """What a LinkWorker gives to its transport."""

    deadline: Deadline = field(default_factory=Deadline)
    time_scale: float = 1.0
    """Multiplies the pauses that an instrument needs; 0 at top simulation speed."""
    record: Callable[[str, bytes], None] = lambda direction, data: None
    """Adds to the wire trace. The direction is > for sent and < for received."""
    plug: Callable[[str], Port] | None = None
    """Opens an address whose emulator is in this process. An empty read there counts as a whole time-out."""


class Transport(Protocol):
    """The connection that the instruments at one address share. One thread uses it.

    It opens at its first use, and again after `close`. It makes each call to the hardware inside
    `with context.deadline.allow(seconds)`, which is what stops a thread that was given up from sending more.
    """

    hang_reason: ClassVar[str]
    """Why readings are invalid after a hang, and what to do about it."""

    def __init__(self, address: str, settings: Any, context: TransportContext) -> None:
        """Does no I/O. `settings` is the table of the first instrument at the address."""

    @staticmethod
    def sharing_key(address: str) -> str:
        """Instruments with the same key share a transport. Raises SetupError if this is no address."""

    def preload(self) -> None:
        """Import what is slow to import, so that no switch-off waits for it. Must not raise."""

    def close(self) -> None:
        """Changes no output. After a hang another thread calls it, while the hung call is still running."""
