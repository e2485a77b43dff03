"""NI's C library, with one device behind it. Each call comes as a line of JSON from the stand-in.

A method named like a C function, less its DAQmx, takes that function's arguments. It returns what to store
through the pointers, by their position.
"""

import itertools
import json
import math
import re
import time
from collections.abc import Iterable, Sequence
from typing import Any

from simulators.emulator import Emulator
from simulators.emulators.ni_converters import conversion_time, convert, counted, digitise
from simulators.emulators.ni_modules import Module, Range, has_channel, module_for
from simulators.emulators.ni_tasks import Channel, Chassis, DaqmxError, Device, Task
from simulators.panel import Panel

Stored = dict[int, Any]

_NAME = "Simulated"
_HANDLES = itertools.count(0x1000)
_RANGES = {0x2990: "volts", 0x2991: "amps", 0x2A15: "ohms", 0x299B: "volts out", 0x299C: "amps out"}
_ALLOYS = {10047: "B", 10055: "E", 10072: "J", 10073: "K", 10077: "N", 10082: "R", 10085: "S", 10086: "T"}
_INTERNAL, _DEG_C, _PT_3851, _HIGH_SPEED, _HIGH_RESOLUTION = 10200, 10143, 10071, 14712, 10195
_VERIFY, _COMMIT = 2, 3
_NO_PROPERTY = (-200452, "The property is not supported by the device, or does not apply to the task.")
_IMPOSTOR = Module("NI 9237", {})


class _SizeWanted(Exception):
    """A text or an array was asked for with no room. The status is then the size that it needs."""


class DaqmxEmulator(Emulator, Panel):
    """Outputs keep their values whatever happens to tasks and clients. A loss of power takes them to zero."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._tasks: dict[int, Task] = {}
        self._levels: dict[str, float | None] = {}  # in V, mA, or 1 for high; None for a line that floats
        super().__init__(*arguments, **keywords)
        self.chassis = Chassis()
        wiring = [*self.instrument.inputs.values(), *self.instrument.outputs.values()]
        slots = {wired.get("module") for wired in wiring} | {None}
        self._devices = [
            self._fit(slot, [wired for wired in wiring if wired.get("module") == slot]) for slot in slots
        ]
        self._wired = {(it.get("module"), it["channel"].lower()): name for name, it in self._tables()}
        self._last_created = ""
        for output in self.instrument.outputs:
            if (initial := self._signals.initial(output)) or not self._can_float(output):
                self.at_panel(output, initial)
            else:
                self._put(output, None)

    def _tables(self) -> Iterable[tuple[str, Any]]:
        return (*self.instrument.inputs.items(), *self.instrument.outputs.items())

    @staticmethod
    def _fit(slot: int | None, wiring: Sequence[Any]) -> Device:
        module = module_for(wiring) if wiring else Module("cDAQ-9178", {})
        return Device(f"{_NAME}Mod{slot}" if slot else _NAME, module, slot)

    def power_up(self) -> None:
        for handle in list(self._tasks):
            self.ClearTask(handle)
        for output in self._levels:
            self._put(output, None if self._can_float(output) else 0.0)

    # ---- The line.

    def split(self, buffer: bytearray) -> bytes | None:
        request, found, rest = bytes(buffer).partition(b"\n")
        if found:
            buffer[:] = rest
        return request if found else None

    def respond(self, request: bytes) -> bytes | None:
        number, function, arguments = json.loads(request)
        reply: dict[str, Any] = {"number": number, "status": 0}
        try:
            if (method := getattr(self, function.removeprefix("DAQmx"), None)) is None:
                raise DaqmxError(-200197, f"The emulator has no {function}.")
            reply["stored"] = method(*arguments) or {}
        except _SizeWanted as size:
            reply["status"] = size.args[0]
        except DaqmxError as error:
            reply["status"], reply["error"] = (
                error.args[0],
                f"{error.args[1]}\n\nStatus Code: {error.args[0]}",
            )
        return json.dumps(reply).encode() + b"\n"

    def impersonate(self, request: bytes) -> bytes | None:
        fitted = self._devices
        self._devices = [Device(device.name, _IMPOSTOR, device.slot) for device in fitted]
        tasks, self._tasks = self._tasks, {}
        try:
            return self.respond(request)
        finally:
            self._devices, self._tasks = fitted, tasks

    # ---- The system and its devices.

    def SetRuntimeEnvironment(self, *_: str) -> None:
        """NI only notes which language calls it."""

    def GetSystemInfoAttribute(self, attribute: int, _: None) -> Stored:
        return {1: 24 if attribute == 0x1272 else 0}  # version 24.0.0

    def GetDeviceAttribute(self, name: str, attribute: int, _: Any, room: int = 0) -> Stored:
        device = self._device(name)
        module = device.module
        known = {
            0x0631: f"{module.name} (emulated)",
            0x0632: 0x01A2B300 + (device.slot or 0),
            0x22CA: False,  # whether it is one of NI MAX's simulated devices
            0x29B6: ", ".join(it.name for it in self._devices if it.slot),
            0x29B8: device.slot or 0,
            0x29CB: [module.excitation] if module.excitation else [],
        } | {key: [end for it in module.ranges.get(kind, ()) for end in it] for key, kind in _RANGES.items()}
        if attribute not in known:
            raise DaqmxError(-200197, "The device does not support this property.")
        return _fill(2, known[attribute], room)

    def _device(self, name: str) -> Device:
        for device in self._devices:
            if device.name.lower() == name.lower():
                return device
        raise DaqmxError(-200220, f"Device identifier is invalid.\nDevice Specified: {name}")

    # ---- Tasks.

    def CreateTask(self, name: str, _: None) -> Stored:
        self._tasks = {handle: task for handle, task in self._tasks.items() if task.connected()}
        self._tasks[handle := next(_HANDLES)] = Task(self.client_connected)
        return {1: handle}

    def GetTaskAttribute(self, handle: int, attribute: int, _: None, room: int = 0) -> Stored:
        paths = ", ".join(channel.path for channel in self._task(handle).channels)
        return _fill(2, {0x1276: f"_unnamedTask<{handle:X}>", 0x1273: paths}[attribute], room)

    def TaskControl(self, handle: int, action: int) -> None:
        if action not in (_VERIFY, _COMMIT):
            raise DaqmxError(-200077, "The emulator can only verify and commit.")
        task = self._task(handle)
        if action == _COMMIT:
            self._reserve(task, commit=True)

    def StartTask(self, handle: int) -> None:
        self._reserve(self._task(handle), start_at=time.monotonic())

    def StopTask(self, handle: int) -> None:
        task = self._task(handle)
        task.started_at = task.held_period = None

    def ClearTask(self, handle: int) -> None:
        if task := self._tasks.pop(handle, None):
            task.committed, task.started_at = False, None

    def _task(self, handle: int) -> Task:
        if handle not in self._tasks or not self._tasks[handle].connected():
            raise DaqmxError(-88709, "The operation was aborted, or the device has been removed.")
        return self._tasks[handle]

    def _reserve(self, task: Task, **how: Any) -> None:
        """As NI commits the task, it starts to drive any line that floats."""
        self.chassis.reserve(task, **how)
        for channel in task.channels:
            if (output := self._name_of(channel)) in self._levels and self._levels[output] is None:
                self._put(output, 0.0)

    # ---- Channels.

    def CreateAIVoltageChan(self, handle: int, path: str, _: str, __: int, *rest: Any) -> None:
        self._add(handle, path, "volts", rest[:2])

    def CreateAICurrentChan(self, handle: int, path: str, _: str, __: int, *rest: Any) -> None:
        self._add(handle, path, "amps", rest[:2])

    def CreateAIResistanceChan(self, handle: int, path: str, _: str, *rest: Any) -> None:
        low, high, _, wires, source, amps, _ = rest
        _check_excitation(self._add(handle, path, "ohms", (low, high)), wires, source, amps)

    def CreateAIRTDChan(self, handle: int, path: str, _: str, *rest: Any) -> None:
        _, high, units, curve, wires, source, amps, r0 = rest
        channel = self._add(handle, path, "ohms", (0, r0 * (1 + 0.0035 * high)))
        _check_excitation(channel, wires, source, amps)
        _require((units, curve) == (_DEG_C, _PT_3851), "AI.RTD.Type")
        channel.kind, channel.r0 = "rtd", r0

    def CreateAIThrmcplChan(self, handle: int, path: str, _: str, *rest: Any) -> None:
        low, _, units, alloy, junction = rest[:5]
        channel = self._add(handle, path, "volts", (-0.07, 0.07))
        if junction == _INTERNAL and not channel.device.module.cold_junction:
            raise DaqmxError(-200576, "The channel has no built-in sensor for the cold junction.")
        _require(junction == _INTERNAL and units == _DEG_C, "AI.Thrmcpl.CJCSrc")
        _require(_ALLOYS[alloy] != "B" or low >= 250, "AI.Min")
        channel.kind, channel.alloy = "thermocouple", _ALLOYS[alloy]

    def CreateCIFreqChan(self, handle: int, path: str, *_: Any) -> None:
        self._add(handle, path, "frequency")

    def CreateAOVoltageChan(self, handle: int, path: str, _: str, *rest: Any) -> None:
        self._add(handle, path, "volts out", rest[:2])

    def CreateAOCurrentChan(self, handle: int, path: str, _: str, *rest: Any) -> None:
        self._add(handle, path, "amps out", rest[:2])

    def CreateDOChan(self, handle: int, path: str, *_: Any) -> None:
        self._add(handle, path, "line")

    def InternalGetLastCreatedChan(self, _: None, room: int) -> Stored:
        return _fill(0, self._last_created, room)

    def _add(self, handle: int, path: str, kind: str, asked: Sequence[float] = ()) -> Channel:
        task, (name, _, terminal) = self._task(handle), path.partition("/")
        channel = Channel(self._device(name), terminal, kind)
        module = channel.device.module
        if not has_channel(module, terminal):
            raise DaqmxError(-200170, f"The physical channel does not exist on this device.\nChannel: {path}")
        if any(other.path == path for other in task.channels):
            raise DaqmxError(-200489, f"The task already has a channel of this name.\nChannel: {path}")
        if any(other.subsystem != channel.subsystem for other in task.channels):
            raise DaqmxError(-200559, "A task cannot have channels of different types.")
        if asked:
            channel.range = _coerce(module, kind, *asked)
        task.channels.append(channel)
        self._last_created = path
        return channel

    def GetChanAttribute(self, handle: int, path: str, attribute: int, _: None) -> Stored:
        if attribute not in (0x17DE, 0x17DD):
            raise DaqmxError(*_NO_PROPERTY)
        return {3: self._channel(handle, path).range[attribute == 0x17DD]}

    def SetChanAttribute(self, handle: int, path: str, attribute: int, value: Any) -> None:
        channel = self._channel(handle, path)
        module = channel.device.module
        if attribute == 0x29F9 and module.fast_conversion:
            _require(value in (_HIGH_SPEED, _HIGH_RESOLUTION) or module.simultaneous, "AI.ADCTimingMode")
            channel.fast = value == _HIGH_SPEED
        elif attribute != 0x18A2 or channel.kind != "frequency":
            raise DaqmxError(*_NO_PROPERTY)
        elif not re.fullmatch(rf"/{channel.device.name}/PFI([0-9]|1[0-5])", value):
            raise DaqmxError(-89120, f"The source terminal could not be found.\nTerminal: {value}")

    def _channel(self, handle: int, path: str) -> Channel:
        for channel in self._task(handle).channels:
            if channel.path == path:
                return channel
        raise DaqmxError(-200486, f"The channel is not in the task.\nChannel: {path}")

    def _name_of(self, channel: Channel) -> str:
        """The rig's channel or output that is wired to it, if there is one."""
        return self._wired.get((channel.device.slot, channel.terminal), "")

    # ---- Reading.

    def ReadAnalogF64(self, handle: int, count: int, timeout: float, _: int, array: Any, *__: Any) -> Stored:
        self._reserve(task := self._task(handle))
        if len(array) < count * len(task.channels):
            raise DaqmxError(-200229, "The buffer is too small for the samples.")
        self._wait(conversion_time(task.channels), timeout, -200284)
        return {4: [self._sample(task, channel) for channel in task.channels], 6: 1}

    def _sample(self, task: Task, channel: Channel) -> float:
        signal = self.read(name) if (name := self._name_of(channel)) else 0.0
        if signal == math.inf and channel.kind == "thermocouple":
            task.open_seen.add(channel.path)
        frozen = self.faults.has("frozen", name)
        return convert(
            channel, signal, None if frozen else self.faults.chance(f"{self.instrument.name} noise")
        )

    def GetReadAttribute(self, handle: int, attribute: int, _: None, room: int = 0) -> Stored:
        task = self._task(handle)
        if attribute not in (0x2A96, 0x2A97) or not all(it.device.module.tells_open for it in task.channels):
            raise DaqmxError(*_NO_PROPERTY)
        if attribute == 0x2A96:
            task.open_told, task.open_seen = task.open_seen, set()
            return {2: bool(task.open_told)}
        if task.open_told is None:
            raise DaqmxError(-200197, "Ask first whether there are open thermocouples.")
        return _fill(2, ", ".join(sorted(task.open_told)), room)

    def ReadCounterScalarF64(self, handle: int, timeout: float, *_: Any) -> Stored:
        self._reserve(task := self._task(handle))
        hertz = self.read(name) if (name := self._name_of(task.channels[0])) else 0.0
        period = 1 / hertz if 0 < hertz < math.inf else None  # an open wire gives no pulses
        held, task.held_period = task.held_period, period if task.started_at else None
        if held is None:
            running = (time.monotonic() - task.started_at) / (self.time_scale or 1) if task.started_at else 0
            self._wait(1.5 * (period or math.inf) - running, timeout, -200474)
        return {2: counted(1 / (held or period or math.inf))}

    def ReadDigitalLines(self, handle: int, *_: Any) -> Stored:
        self._reserve(task := self._task(handle))
        return {4: [bool(self._levels.get(self._name_of(it))) for it in task.channels], 6: 1, 7: 1}

    def _wait(self, seconds: float, timeout: float, code: int) -> None:
        self.take_time(max(0.0, min(seconds, timeout)))
        if seconds > timeout:
            raise DaqmxError(code, "The samples did not come before the time-out.")

    # ---- Writing.

    def WriteAnalogScalarF64(self, handle: int, start: bool, _: float, value: float, __: None) -> None:
        (channel,) = self._to_write(handle, start)
        if not channel.range[0] <= value <= channel.range[1]:
            raise DaqmxError(-200561, f"The sample is too large or too small.\nInvalid Data: {value}")
        self._write(channel, digitise(channel, value) * (1000 if channel.kind == "amps out" else 1))

    def WriteDigitalLines(self, handle: int, count: int, start: bool, *rest: Any) -> Stored:
        for channel, level in zip(self._to_write(handle, start), rest[2], strict=True):
            self._write(channel, float(level))
        return {6: 1}

    def _to_write(self, handle: int, start: bool) -> list[Channel]:
        task = self._task(handle)
        if not (start or task.started_at):
            raise DaqmxError(-200846, "The task is not running, and the write may not start it.")
        self._reserve(task)
        return task.channels

    def _write(self, channel: Channel, level: float) -> None:
        if (output := self._name_of(channel)) and not self.faults.has("stuck", output):
            self._put(output, level)

    def _is_line(self, output: str) -> bool:
        return str(self.instrument.outputs[output]["channel"]).lower().startswith("port")

    def _can_float(self, output: str) -> bool:
        return self._is_line(output) and self._device(_NAME).module.bidirectional

    def _put(self, output: str, level: float | None) -> None:
        self._levels[output] = level
        self._signals.write(output, self.device_output(output))

    # ---- The panel is NI MAX's test panel.

    def at_panel(self, output: str, raw: float) -> None:
        inverted = self.instrument.outputs[output].get("inverted", False)
        self._put(output, float(bool(raw) != inverted) if self._is_line(output) else raw)

    def stop_at_panel(self, output: str) -> None:
        self.at_panel(output, 0.0)

    def device_output(self, output: str) -> float:
        if (level := self._levels[output]) is None:
            return 0.0
        return 1.0 - level if self.instrument.outputs[output].get("inverted") else level

    def device_running(self, output: str) -> bool:
        return self.device_output(output) != 0


def share_chassis(emulators: Iterable[Emulator]) -> None:
    """Put the modules whose addresses name one chassis, as cDAQ1Mod1 and cDAQ1Mod2 do, into that chassis."""
    shared: dict[str, Chassis] = {}
    for emulator in emulators:
        if isinstance(emulator, DaqmxEmulator):
            found = re.search(r"(cdaq[\w-]*?)(mod\d+)?>?$", emulator.instrument.address.lower())
            emulator.chassis = shared.setdefault(found[1], emulator.chassis) if found else emulator.chassis


def _fill(index: int, value: Any, room: int) -> Stored:
    if isinstance(value, str | list):
        if not value:
            return {}
        if room < (size := len(value) + isinstance(value, str)):
            raise _SizeWanted(size) if not room else DaqmxError(-200228, "The buffer is too small.")
    return {index: value}


def _coerce(module: Module, kind: str, low: float, high: float) -> Range:
    if kind not in module.ranges:
        raise DaqmxError(-200431, "The physical channel does not support this type of measurement or output.")
    fitting = [it for it in module.ranges[kind] if it[0] <= low < high <= it[1]]
    _require(bool(fitting), f"Max\nPossible Values: {module.ranges[kind][-1]}")
    return fitting[0]


def _check_excitation(channel: Channel, wires: int, source: int, amps: float) -> None:
    module = channel.device.module
    _require(wires in module.wires, "AI.ResistanceCfg")
    _require(source == _INTERNAL and math.isclose(amps, module.excitation or 0), "AI.Excit.Val")


def _require(is_supported: bool, name: str) -> None:
    if not is_supported:
        raise DaqmxError(
            -200077, f"The requested value is not supported for this property.\nProperty: {name}"
        )


EMULATORS = {"ni-daqmx": DaqmxEmulator}
