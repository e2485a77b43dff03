"""NI-DAQmx's tasks as the emulator keeps them: their channels, their states, and what they reserve."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from simulators.emulators.ni_modules import Module, Range

_TIMING_ENGINES = 3  # for analogue input, in a chassis with several slots


class DaqmxError(Exception):
    """Raised with NI's status code and a text."""


@dataclass(frozen=True)
class Device:
    name: str
    module: Module
    slot: int | None = None


@dataclass
class Channel:
    """`kind` is a key of a module's ranges, or rtd, thermocouple, frequency or line."""

    device: Device
    terminal: str
    kind: str
    range: Range = (0.0, 0.0)
    r0: float = 100.0
    alloy: str = "K"
    fast: bool = False

    @property
    def path(self) -> str:
        return f"{self.device.name}/{self.terminal}"

    @property
    def subsystem(self) -> str:
        return self.terminal.lstrip("_")[:2]


@dataclass(eq=False)
class Task:
    """It lives as long as its client's connection. So a dead process holds nothing."""

    connected: Callable[[], bool]
    channels: list[Channel] = field(default_factory=list)
    committed: bool = False  # by request, and not just for the time that it runs
    started_at: float | None = None
    held_period: float | None = None  # what a counter that was left running has measured since its last read
    open_seen: set[str] = field(default_factory=set)
    open_told: set[str] | None = None

    @property
    def holds_resources(self) -> bool:
        return (self.committed or self.started_at is not None) and self.connected()

    @property
    def is_analogue_input(self) -> bool:
        return any(channel.subsystem == "ai" for channel in self.channels)

    def resources(self) -> set[object]:
        """All of a module's analogue inputs go together. Any other channel is reserved by itself."""
        return {(id(it.device), "ai" if it.subsystem == "ai" else it.terminal) for it in self.channels}


class Chassis:
    """What the modules of one chassis share. Any thread may use it."""

    def __init__(self) -> None:
        self._holders: list[Task] = []
        self._lock = threading.Lock()

    def reserve(self, task: Task, *, commit: bool = False, start_at: float | None = None) -> None:
        """Raise NI's error if another task is in the way. With neither keyword, it is only for one call."""
        if not task.channels:
            raise DaqmxError(-200478, "The task has no channels.")
        with self._lock:
            others = [other for other in self._holders if other is not task and other.holds_resources]
            engines = sum(other.is_analogue_input for other in [*others, task])
            if engines > _TIMING_ENGINES or any(other.resources() & task.resources() for other in others):
                raise DaqmxError(-50103, "The specified resource is reserved.")
            task.committed |= commit
            task.started_at = task.started_at or start_at
            self._holders = [*others, task]
