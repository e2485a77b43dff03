"""Takes the place of NI's C library under the `nidaqmx` package, and passes each call to an emulator.

It knows nothing of the devices. A call is a line of JSON on loopback: its number, function and arguments.
The reply gives the status, an error's text, and what to store through each pointer.

The package keeps its library in a global, so each stand-in gets a private copy of the module that makes the
calls. The package itself is not changed, and real devices can be used in the same process.
"""

import ctypes
import importlib
import importlib.util
import itertools
import json
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

from instruments.errors import PortError
from instruments.transports.ports import Port, TcpPort
from instruments.transports.transport import TransportContext

_DEVICE = "Simulated"  # the emulator's name for the device at its address
_CALLS = itertools.count(1)  # one for all, since a late reply can reach the stand-in that replaces another
_TRANSFER_ABORTED = -50405
_HANG_TIME = 600.0  # s, times `time_scale`, for which a call hangs while its reply trickles in


def is_stand_in(address: str) -> bool:
    """Whether it is an address that the simulator gave. No NI device can have such a name."""
    found = re.fullmatch(r"simulated-daqmx://127\.0\.0\.1:([1-9][0-9]{0,4})", address)
    return found is not None and int(found[1]) < 65536


class StandIn:
    """Makes the package's devices and tasks on an emulator. Each thread has its own connection to it."""

    def __init__(self, address: str, timeout: float, context: TransportContext) -> None:
        self._address, self._timeout, self._context = address, timeout, context
        self._lines: dict[int, Port] = {}
        self._errors: dict[int, str] = {}

    def device(self) -> Any:
        devices = importlib.import_module("nidaqmx.system.device")
        return devices._DeviceAlternateConstructor(_DEVICE, self._interpreter)

    def new_task(self) -> Any:
        tasks = importlib.import_module("nidaqmx.task._task")
        handle, _ = self._interpreter.create_task("")
        return tasks._TaskAlternateConstructor(handle, self._interpreter, close_on_exit=False)

    def close(self) -> None:
        for thread in list(self._lines):
            self._hang_up(thread)

    @cached_property
    def importer(self) -> SimpleNamespace:
        """What the package knows as `lib_importer`."""
        library = _Library(self._call)
        return SimpleNamespace(windll=library, cdll=library, encoding="utf-8", task_handle=ctypes.c_void_p)

    @cached_property
    def _interpreter(self) -> Any:
        spec = importlib.util.find_spec("nidaqmx._library_interpreter")
        assert spec and spec.loader
        module: Any = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module.lib_importer = self.importer
        return module.LibraryInterpreter()

    def _call(self, function: str, arguments: list[Any]) -> int:
        thread = threading.get_ident()
        if function in ("DAQmxGetExtendedErrorInfo", "DAQmxGetErrorString"):
            arguments[-2].value = self._errors.get(thread, "").encode()[: arguments[-1] - 1]
            return 0
        try:
            reply = self._exchange(thread, function, [_plain(argument) for argument in arguments])
        except (OSError, ValueError, PortError):
            self._hang_up(thread)
            reply = {"status": _TRANSFER_ABORTED, "error": "The transfer to the device was aborted."}
        self._errors[thread] = reply.get("error", "")
        for index, value in reply.get("stored", {}).items():
            _store(arguments[int(index)], value)
        return int(reply["status"])

    def _exchange(self, thread: int, function: str, arguments: list[Any]) -> dict[str, Any]:
        if (line := self._lines.get(thread)) is None:
            connect = self._context.plug or partial(TcpPort, timeout=self._timeout)
            line = self._lines[thread] = connect(self._address)
        number = next(_CALLS)
        line.write(json.dumps([number, function, arguments]).encode() + b"\n")
        # The first float of a read is its own time-out.
        own = next(it for it in arguments if isinstance(it, float)) if function.startswith("DAQmxRead") else 0
        received, wait = b"", self._timeout + own * self._context.time_scale
        end = time.monotonic() + wait + _HANG_TIME * self._context.time_scale
        while True:
            while b"\n" not in received:
                if (received and time.monotonic() > end) or not (data := line.read(wait)):
                    raise TimeoutError
                received += data
            text, _, received = received.partition(b"\n")
            reply: dict[str, Any] = json.loads(text.decode("ascii"))
            if reply["number"] == number:
                return reply

    def _hang_up(self, thread: int) -> None:
        if line := self._lines.pop(thread, None):
            with suppress(OSError):
                line.close()


class _Library:
    def __init__(self, call: Callable[[str, list[Any]], int]) -> None:
        self._call = call

    def __getattr__(self, name: str) -> "_Function":
        function = self.__dict__[name] = _Function(name, self._call)
        return function


class _Function:
    """Checks its arguments as a ctypes function does, by the `argtypes` that the package gives it."""

    def __init__(self, name: str, call: Callable[[str, list[Any]], int]) -> None:
        self.argtypes: list[Any] | None = None
        self.arg_lock = threading.Lock()
        self._name, self._call = name, call

    def __call__(self, *given: Any) -> int:
        # Encoded here, since the package's type for text would load NI's library to ask for the encoding.
        arguments = [it.encode() if isinstance(it, str) else it for it in given]
        kinds = self.argtypes or []
        for index, (kind, argument) in enumerate(zip(kinds, arguments[: len(kinds)], strict=True)):
            kind.from_param(argument)
            if kind is ctypes.c_double:
                arguments[index] = float(argument)
        return self._call(self._name, arguments)


def _plain(argument: Any) -> Any:
    """An argument for JSON. Memory that the function may fill is null, unless it is an array."""
    if isinstance(argument, bytes):
        return argument.decode()
    if hasattr(argument, "tolist"):
        return argument.tolist()
    if isinstance(argument, ctypes.Array) or hasattr(argument, "_obj"):
        return None
    return getattr(argument, "value", argument)


def _store(pointer: Any, value: Any) -> None:
    if isinstance(value, str):
        pointer.value = value.encode()
    elif isinstance(pointer, ctypes.c_void_p):
        (ctypes.c_double * len(value)).from_address(pointer.value or 0)[:] = value
    elif isinstance(value, list):
        pointer[: len(value)] = value
    else:
        pointer._obj.value = value
