"""A rig's instruments, emulated on loopback."""

import importlib
import pkgutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points

import simulators.emulators
from simulators.emulator import Emulator, Instrument
from simulators.emulators.ni_daqmx import DaqmxEmulator, share_chassis
from simulators.faults import MODBUS_ONLY, ActiveFaults, FaultError, Signals, parse_fault
from simulators.line import Line
from simulators.modbus_emulator import ModbusEmulator
from simulators.panel import Panel
from simulators.plug import Plug

ENTRY_POINT_GROUP = "dewline.emulators"
_TICK = 0.05  # s


class Bench:
    """Serves an emulator of each instrument, and injects faults. It owns their threads and loopback ports.

    Instruments with the same address share an emulated line, unless that address is a placeholder.
    `time_scale` multiplies the instruments' pacing; every reply takes `reply_time` seconds, and the share
    `lost_replies` of them is lost or damaged.
    """

    def __init__(
        self,
        instruments: Iterable[Instrument],
        signals: Signals,
        *,
        time_scale: float = 1.0,
        seed: int = 0,
        reply_time: float = 0.0,
        lost_replies: float = 0.0,
    ) -> None:
        self._faults = ActiveFaults(seed, lost_replies)
        self.emulators: dict[str, Emulator] = {}
        sharing: dict[str, list[Emulator]] = {}
        for instrument in instruments:
            emulator = _emulator_for(instrument)(instrument, signals, self._faults, time_scale)
            self.emulators[instrument.name] = emulator
            alone = instrument.address.startswith("<")
            sharing.setdefault(f"<{instrument.name}>" if alone else instrument.address, []).append(emulator)
        share_chassis(self.emulators.values())
        self._lines = [Line(devices, self._faults, reply_time) for devices in sharing.values()]
        self._at: dict[str, Line] = {}
        self._stopping = threading.Event()
        self._clock = threading.Thread(target=self._tick, name="emulator clock", daemon=True)

    def start(self) -> dict[str, str]:
        """Start serving, and return the address of each instrument."""
        addresses: dict[str, str] = {}
        for line in self._lines:
            address = _address(line.devices[0], line.listen())
            self._at[address] = line
            addresses |= {device.instrument.name: address for device in line.devices}
        self._clock.start()
        return addresses

    def plug(self, address: str) -> Plug:
        """A connection to an address that `start` gave, for a client in this process."""
        return self._at[address].plug()

    def line(self, instrument: str) -> Line:
        return next(line for line in self._lines if self.emulators[instrument] in line.devices)

    def at_panel(self, output: str, raw: float) -> None:
        """Set an output at its instrument's front panel, and switch it on if it is off."""
        with self._panel(output) as panel:
            panel.at_panel(output, raw)

    def stop_at_panel(self, output: str) -> None:
        with self._panel(output) as panel:
            panel.stop_at_panel(output)

    def device_output(self, output: str) -> float:
        """What the instrument really puts out or holds, in the raw unit; 0 when it is off."""
        with self._panel(output) as panel:
            return panel.device_output(output)

    def device_running(self, output: str) -> bool:
        with self._panel(output) as panel:
            return panel.device_running(output)

    def hear_nothing(self, seconds: float) -> None:
        """Let every watchdog act at once as it would after this long with the computer silent."""
        for line in self._lines:
            line.tick(seconds)

    @contextmanager
    def _panel(self, output: str) -> Iterator[Panel]:
        for name, emulator in self.emulators.items():
            if output in emulator.instrument.outputs and isinstance(emulator, Panel):
                with self.line(name).turn:
                    yield emulator
                return
        raise FaultError(f"{output!r} is not an output of an emulated instrument that has a panel")

    def check_fault(self, fault: str) -> tuple[str, str]:
        """The kind and target of a fault, or FaultError if this bench cannot have it."""
        described = [emulator.instrument for emulator in self.emulators.values()]
        channels = [channel for instrument in described for channel in instrument.inputs]
        outputs = [output for instrument in described for output in instrument.outputs]
        kind, target = parse_fault(fault, self.emulators, channels, outputs)
        if kind in MODBUS_ONLY and not isinstance(self.emulators[target], ModbusEmulator):
            raise FaultError(f"{fault!r}: {target} is not a Modbus instrument. Name one that is")
        return kind, target

    def inject(self, fault: str) -> None:
        kind, target = self.check_fault(fault)
        if kind not in ("drop", "reset"):
            self._faults.add(kind, target)
        if kind in ("drop", "reset", "impostor"):
            self.line(target).cut(self.emulators[target] if kind == "reset" else None)

    def clear_faults(self) -> None:
        self._faults.clear()

    def stop(self) -> None:
        self._stopping.set()
        for line in self._lines:
            line.stop()
        if self._clock.is_alive():
            self._clock.join(2)

    def _tick(self) -> None:
        while not self._stopping.wait(_TICK):
            for line in self._lines:
                line.tick()


def _address(device: Emulator, port: int) -> str:
    if isinstance(device, DaqmxEmulator):
        return f"simulated-daqmx://127.0.0.1:{port}"
    if isinstance(device, ModbusEmulator):
        return f"{'tcp' if device.framing == 'tcp' else 'socket'}://127.0.0.1:{port}"
    return f"TCPIP0::127.0.0.1::{port}::SOCKET" if device.visa else f"socket://127.0.0.1:{port}"


def _emulator_for(instrument: Instrument) -> type[Emulator]:
    if instrument.driver in _bundled():
        return _bundled()[instrument.driver]
    for point in entry_points(group=ENTRY_POINT_GROUP, name=instrument.driver):
        emulator: type[Emulator] = point.load()
        return emulator
    raise FaultError(
        f"instruments.{instrument.name}: the driver {instrument.driver} has no emulator, so it cannot be "
        f"simulated. Its package can offer one in the entry-point group {ENTRY_POINT_GROUP}"
    )


@cache
def _bundled() -> dict[str, type[Emulator]]:
    files = pkgutil.iter_modules(simulators.emulators.__path__, "simulators.emulators.")
    modules = [importlib.import_module(file.name) for file in files]
    return {name: kind for module in modules for name, kind in getattr(module, "EMULATORS", {}).items()}
