"""What an engine tells its consoles. All numbers are in SI, and NaN is invalid.

`Hello` comes first. Then come the run's own records: each `Scan`, each `Event`, and each `Point` once it
is on the disk. Earlier ones are in the session file. The engine never waits for a console, so one that
falls minutes behind misses some scans and statuses.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from daq.control.status import ControlStatus
from daq.records import Adjustment, Event, Point, Scan, StorageState
from daq.safety.alarms import Alarm

# "starting" lasts until the first scan, and "stopped" follows a safe stop.
EngineState = Literal["starting", "disarmed", "armed", "stopped", "tripped", "ending"]


@dataclass(frozen=True)
class Hello:
    """What an engine says to a console that has just connected."""

    pid: int  # the engine's process
    session: str  # the path of the session file
    rig_text: str  # the rig file in force
    rig_source: str  # how messages name that file
    rig_path: str | None  # None for a bundled rig
    simulated: bool  # the data is simulated, by this engine or by another process
    simulator: bool  # this engine runs the simulator, and so takes a speed and faults
    faults: Mapping[str, str]  # the description of each fault that can be injected


@dataclass(frozen=True)
class LinkStatus:
    """Whether one instrument answers."""

    ok: bool
    detail: str  # what is wrong; empty when ok
    identity: str  # what the instrument calls itself


@dataclass(frozen=True)
class Status:
    """The engine's state. It is sent four times a second, and before the reply to each command."""

    t: float  # s, of the latest scan
    state: EngineState
    speed: float | None  # times real time; None is as fast as it goes
    auto_capture: bool
    storage: StorageState
    links: Mapping[str, LinkStatus]  # by instrument
    alarms: tuple[Alarm, ...]  # the most serious first
    setpoints: Mapping[str, float]  # by output; empty until armed
    readbacks: Mapping[str, float]  # by output, for those that have an instrument
    control: ControlStatus
    adjustments: tuple[Adjustment, ...] = ()  # every zero and match of the session
    bath: float | None = (
        None  # K, on the simulated calibration bath's thermometer, while the probes are in it
    )


@dataclass(frozen=True)
class RigChanged:
    """Another rig file is in force from now on."""

    text: str


@dataclass(frozen=True)
class Ended:
    """The run is over. Nothing follows."""

    reason: str
    safe: bool  # every output that Dewline drove was confirmed safe
    left_on: str = ""  # words about any heat that the operator must switch off


@dataclass(frozen=True)
class Lost:
    """The connection broke before the run ended. The client adds this itself, and nothing follows."""


Message = Scan | Point | Event | Status | RigChanged | Ended | Lost
MESSAGES: Mapping[str, type[Message]] = {kind.__name__: kind for kind in get_args(Message)}


def is_expendable(message: Message) -> bool:
    """Says whether a slow console may miss the message, because a newer one soon replaces it."""
    return isinstance(message, Scan | Status)
