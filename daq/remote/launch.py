"""Asks for a run, and starts its engine in a process of its own."""

from __future__ import annotations

import contextlib
import json
import math
import threading
from dataclasses import asdict, dataclass, field

from daq.errors import InputError
from daq.home import home_folder
from daq.processes import start_module
from daq.remote.client import Endpoint, EngineClient
from daq.rig import Rig

LONGEST_NAME = 80  # characters, of an operator


@dataclass(frozen=True)
class RunRequest:
    rig: str  # a bundled rig's name, or a path
    simulate: bool = False
    speed: float | None = 1.0  # None is top speed
    seed: int = 0
    plan: list[dict[str, float]] | None = None  # rows, as read_plan gives them
    step_test: bool = False
    session: str | None = None
    resume: bool = False  # continue `session`
    duration: float | None = None
    arm: bool = False
    auto_capture: bool = True
    trace: str | None = None  # a file for the wire trace
    faults: list[str] = field(default_factory=list)  # for the simulator: "FAULT@START+LENGTH"
    plant: str | None = None  # in place of the rig file's [simulation] roughness
    done: list[int] | None = None  # from a campaign: the rows of `plan` to leave out, from 1,
    deciding: list[int] | None = None  # and those whose repeats disagree
    operator: str = ""  # who runs the rig


def check_request(request: RunRequest, rig: Rig, headless: bool) -> None:
    """Whatever can be refused before anything slow is loaded."""
    check_speed(request.speed)
    if request.duration is not None and not 0 < request.duration < math.inf:
        raise InputError("--duration must be a number of seconds above zero")
    if len(request.operator) > LONGEST_NAME or not "".join(request.operator.split()).isprintable():
        raise InputError(f"--operator must be a name of at most {LONGEST_NAME} printable characters")
    if request.resume and request.session is None:
        raise InputError("--resume needs --session, to say which session goes on")
    if request.plan is not None and request.step_test:
        raise InputError("give --plan or --step-test, not both")
    steered = request.plan is not None or request.step_test
    if request.simulate or steered:
        rig.require_model("simulated" if request.simulate else "controlled")
    if request.simulate:
        return
    if rig.placeholders:
        copy = "" if rig.path else "copy it with `dewline new`, "
        raise InputError(
            f"{rig.source}: instruments.{rig.placeholders[0]}.address is still a placeholder; "
            f"add --simulate, or {copy}fill in the addresses and run that"
        )
    if not rig.instruments:
        raise InputError(f"{rig.source}: has no instruments to read; add them, or add --simulate")
    if request.speed != 1 or request.faults or request.plant:
        raise InputError("--speed, --plant and --fault are for the simulator; add --simulate")
    if headless and steered and not request.arm and rig.has_actuators:
        raise InputError(
            f"{rig.source}: a plan drives real outputs; add --arm once the rig is ready for that"
        )


def start_engine(request: RunRequest) -> EngineClient:
    """Starts an engine and connects to it, which takes seconds. Raises InputError if it will not start.

    The engine outlives its caller, but shares its process group: Ctrl-C or a closed terminal stops it.
    """
    log = home_folder("engines") / "errors.log"
    process = start_module("dewline.engine_process", log)
    assert process.stdin and process.stdout
    answer = {}
    with contextlib.suppress(OSError, ValueError), process.stdin, process.stdout:  # it may have died at once
        process.stdin.write(json.dumps(asdict(request)).encode() + b"\n")
        process.stdin.flush()
        answer = json.loads(process.stdout.readline())
    threading.Thread(target=process.wait, name="engine reaper", daemon=True).start()
    if "endpoint" not in answer:
        raise InputError(answer.get("error", f"the engine did not start; {log} says why"))
    return EngineClient.connect(Endpoint(**answer["endpoint"]))


_SPEEDS = (0.1, 10_000.0)


def check_speed(speed: object) -> float | None:
    if speed is None:
        return None
    if not isinstance(speed, int | float) or not _SPEEDS[0] <= speed <= _SPEEDS[1]:
        raise InputError(f"the speed must be max, or a number from {_SPEEDS[0]:g} to {_SPEEDS[1]:g}")
    return float(speed)
