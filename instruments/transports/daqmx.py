"""NI's `nidaqmx` package as a transport: it owns one device's tasks, and words NI's errors."""

import importlib
import re
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from typing import Any, ClassVar, TypeVar

from instruments.errors import LinkError, PortError, Refused, SetupError
from instruments.settings import InstrumentSettings
from instruments.transports.address import is_placeholder
from instruments.transports.daqmx_stand_in import StandIn, is_stand_in
from instruments.transports.deadline import OPENING_TIME
from instruments.transports.transport import TransportContext

T = TypeVar("T")

_DEVICE_NAME = re.compile(r"[A-Za-z0-9][\w-]{0,253}", re.ASCII)
_NO_PACKAGE = "NI's Python package nidaqmx is not installed. Add it with: python -m pip install nidaqmx"
_NO_DRIVER = (
    "NI's driver NI-DAQmx is not installed on this computer. Install it from ni.com (for Windows or Linux), "
    "restart, and see that NI MAX lists the device"
)
_ABSENT = (
    "check its power and cable, and that NI MAX lists it under this name. Reserve a network chassis there"
)
_RESERVED = (
    "close NI MAX's test panels and other programs that use it. A chassis reads at most three instruments' "
    "analogue inputs, and some only one: make its modules one instrument, with the key `module`"
)
_MISWIRED = "check the channel, and that the module can do what the rig file asks of it"
_ADVICE: dict[int, tuple[type[LinkError], str]] = {  # by the codes in nidaqmx.error_codes
    **dict.fromkeys((-200220, -200324, -201003, -88705, -88708, -88709, -88710), (PortError, _ABSENT)),
    **dict.fromkeys((-50400, -50405), (PortError, "check its cable and power")),
    **dict.fromkeys((-50103, -200022, -200587), (LinkError, _RESERVED)),
    **dict.fromkeys((-200170, -200431, -200077, -89120), (LinkError, _MISWIRED)),
    -200576: (
        LinkError,
        "measure volts, and give the channel a thermocouple `sensor` with its cold junction",
    ),
    -200561: (Refused, "keep the output's `device_range` within the module's range"),
}


def package(part: str = "") -> Any:
    """`nidaqmx`, or a module of it. It is slow to import, so only a rig that uses it does so."""
    try:
        return importlib.import_module(f"nidaqmx.{part}" if part else "nidaqmx")
    except ImportError as error:
        missing = (error.name or "").startswith("nidaqmx")
        raise PortError(
            _NO_PACKAGE if missing else f"nidaqmx would not load ({error}). Reinstall it"
        ) from None


class DaqmxSession:
    """The calls to NI-DAQmx for one device, and the tasks that they have made.

    The address alone decides between NI's library and the simulator's stand-in. Neither replaces the other.
    """

    hang_reason: ClassVar[str] = "NI-DAQmx has hung: check the cable, or reset the device in NI MAX"

    def __init__(self, address: str, settings: InstrumentSettings, context: TransportContext) -> None:
        self._address, self._timeout, self._context = address, settings.timeout, context
        self._stand_in = StandIn(address, settings.timeout, context) if is_stand_in(address) else None
        self._tasks: list[Any] = []

    @staticmethod
    def sharing_key(address: str) -> str:
        if not (_DEVICE_NAME.fullmatch(address) or is_stand_in(address)):
            raise SetupError(
                f"{address!r:.80} is not the name of an NI device. Use the one that NI MAX shows, such as "
                "cDAQ1Mod1 or Dev1"
            )
        return address.lower()

    def preload(self) -> None:
        with suppress(Exception):  # connecting gives the reason
            for part in ("system", "stream_readers", "stream_writers"):
                package(part)
            if not (self._stand_in or is_placeholder(self._address)):
                _load_library()

    def call(
        self, what: str, action: Callable[[], T], wait: float = 0.0, *, tolerate: Collection[int] = ()
    ) -> T | None:
        """Like `do`, but gives None for an error or warning whose code is in `tolerate`."""
        errors = package("errors")
        self._context.record(">", what.encode())
        try:
            with self._context.deadline.allow(self._timeout + wait):
                result = action()
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
            raise PortError(_NO_DRIVER) from None
        except errors.DaqFunctionNotSupportedError:
            raise PortError(f"this NI-DAQmx is too old to {what}. Update it from ni.com") from None
        except (errors.DaqError, errors.DaqWarning) as error:
            said = f"{_in_one_line(str(error))} ({error.error_code})"
            self._context.record("<", said.encode())
            if error.error_code in tolerate:
                return None
            kind, advice = _ADVICE.get(error.error_code, (LinkError, ""))
            raise kind(f"cannot {what}{advice and ': '}{advice}. NI-DAQmx says: {said}") from None
        self._context.record("<", (repr(result) if isinstance(result, str | float | list) else "ok").encode())
        return result

    def do(self, what: str, action: Callable[[], T], wait: float = 0.0) -> T:
        """Run calls to the package, which may take `wait` beyond the time-out. `what` follows "cannot"."""
        return self.call(what, action, wait)  # type: ignore[return-value]

    def set_up(self, what: str, action: Callable[[], T]) -> T:
        """For calls that may load parts of NI's driver, or program a device."""
        # The package reports a doubtful result only as a Python warning, which must not pass unseen.
        warnings.filterwarnings("error", category=package("errors").DaqWarning)
        return self.do(what, action, OPENING_TIME)

    def device(self) -> Any:
        """The `nidaqmx.system.Device` at the address. Use it, and call this, inside `do` or `set_up`."""
        return self._stand_in.device() if self._stand_in else package("system").Device(self._address)

    def new_task(self) -> Any:
        """A `nidaqmx.Task` that lasts until `release` or `close`. Call this inside `set_up`."""
        task = self._stand_in.new_task() if self._stand_in else package().Task()
        self._tasks.append(task)
        return task

    def release(self) -> None:
        """Clear the tasks, from the link's own thread."""
        while self._tasks:
            with self._context.deadline.allow(self._timeout):
                self._clear_one()

    def close(self) -> None:
        """Clearing a task aborts a call that hangs in it, and leaves its outputs as they are."""
        while self._tasks:
            self._clear_one()
        if self._stand_in:
            self._stand_in.close()

    def _clear_one(self) -> None:
        # Taken from the list first: NI may give a handle that is cleared twice to another task in between.
        with suppress(IndexError, package("errors").Error, package("errors").DaqWarning):
            self._tasks.pop().close()


@cache
def _load_library() -> None:
    package("system").System.local()


def _in_one_line(message: str) -> str:
    lines = (line.strip() for line in message.splitlines())
    kept = [line for line in lines if line and not line.startswith(("Task Name", "Status Code", "Warning "))]
    return "; ".join(line.rstrip(".") for line in kept)[:400]
