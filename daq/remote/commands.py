"""What a console can ask of a run. All numbers are in SI.

To add a command, write its record here and its handler in `daq.engine.handlers`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field, StrictBool, StrictInt

from daq.errors import InputError
from daq.remote.wire import Call, Reply, validate
from daq.safety.arming import ArmingPreview
from reduction.results import Contribution

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Words = Annotated[str, Field(max_length=10_000)]
Names = Annotated[list[str], Field(min_length=1)]


class Command(Call[Reply]):
    """A command that is taken whether or not the outputs are armed."""


class ArmedCommand(Command[Reply]):
    """A command that can move an output. It is refused unless the outputs are armed."""


class Arm(Command[None]):
    """Take control of the outputs."""


class PreviewArming(Command[ArmingPreview]):
    """Say what `Arm` would do."""


class SafeStop(Command[None]):
    """Cut the heat at once, then take every output to its safe state. The run goes on."""


class Reset(Command[None]):
    """Arm the outputs again after a trip or a safe stop. The heat stays off until it is asked for."""


class Stop(Command[None]):
    """Make the rig safe and end the run."""


class Acknowledge(Command[None]):
    """Mark an alarm as seen."""

    name: Words | None = None  # None is every alarm


class Capture(Command[int]):
    """Capture a point. The reply is its number."""

    force: bool = False  # capture even if the rig is not steady, and mark the point so
    note: Words = ""
    span: tuple[Number, Number] | None = None  # the first and last `t`, in a replay only


class SetAutoCapture(Command[None]):
    """Choose whether one point is captured in each steady span without being asked for."""

    on: bool


class AddNote(Command[None]):
    """Write a note in the session's log."""

    text: Words


class Reject(Command[None]):
    """Keep a point out of plots and reports. It stays in the session."""

    point: int  # its number
    reason: Words


class Annotate(Command[None]):
    """Replace a point's note."""

    point: int  # its number
    note: Words


class GetBudget(Command[list[Contribution]]):
    """Ask what each input adds to the uncertainty of a result, in the latest scan."""

    key: str  # the result's, such as "h"
    section: int = 1  # from 1
    place: int | None = None  # for a local result: its index in the section's profile


class SetChannel(Command[None]):
    """Enter the value of a channel that is read by hand."""

    channel: str
    value: Number


TO_CONFIRM = "Put that right, or confirm it."  # ends the refusal of a zero or match that is only in doubt


class Zero(Command[dict[str, float]]):
    """Offset channels so that their last half minute reads zero. The reply is the offsets, by channel."""

    channels: Names
    confirmed: StrictBool = False  # go ahead even if the rig's state speaks against it, and mark it so


class Match(Command[dict[str, float]]):
    """Offset channels so that their last half minute reads alike. The reply is the offsets, by channel."""

    channels: Names
    confirmed: StrictBool = False  # as for Zero


class UndoAdjustment(Command[None]):
    """Take back a zero or a match, as if it had never been made. Points under it are reduced again."""

    adjustment: StrictInt  # its number


class NoteReference(Command[None]):
    """Record what a reference read while the probes were steady, for the scans with `start` < t <= `end`."""

    start: Number
    end: Number
    value: Number | None  # None takes an earlier one back
    probes: Names


class SetRig(Command[None]):
    """Use new calibrations, geometry, steadiness or control. Anything else needs a new run."""

    text: Annotated[str, Field(max_length=1_000_000)]  # the whole rig file
    made_from: Annotated[str, Field(max_length=1_000_000)]  # the text that was edited; it must be in force


class SetCondition(ArmedCommand[None]):
    """Steer to a condition and hold it. A target that is left out keeps its value."""

    targets: Mapping[str, Number]  # by the keys of CONDITION_KEYS


class SetOutput(Command[None]):
    """Make an output manual, and set it. One that is set by hand can be entered during a stop too."""

    output: str
    value: Number


class SetMode(ArmedCommand[None]):
    """Give an output to its loop, or make it manual where it stands."""

    output: str
    automatic: StrictBool


class StartStepTest(ArmedCommand[None]):
    """Step each output in turn, and log a proposal for the rig file's [control] table."""


class StartPlan(ArmedCommand[None]):
    """Steer to each condition in turn, and capture a point at each."""

    rows: Sequence[Mapping[str, Number]]
    done: Sequence[StrictInt] | None = None  # rows to leave out, from 1; None goes on from a stop or a crash
    deciding: Sequence[StrictInt] | None = None  # from a campaign: the rows whose repeats disagree


class PausePlan(Command[None]):
    """Capture nothing until the plan is resumed. The loops go on holding the row's condition."""


class ResumePlan(ArmedCommand[None]):
    """Go on with a paused plan."""


class SkipRow(Command[None]):
    """Give up the plan's current row."""


class RepeatRow(ArmedCommand[None]):
    """Run a row of the plan again."""

    row: StrictInt | None = None  # from 1; None is the row that ended last


class StopPlan(Command[None]):
    """Stop the plan or the step test."""


class SetSpeed(Command[None]):
    """Change how fast a simulated run goes."""

    speed: Number | None  # times real time; None is as fast as it goes


class Inject(Command[None]):
    """Start a fault in a simulated run."""

    fault: Words  # one of `Hello.faults`


class SetBath(Command[None]):
    """Put a simulated rig's thermometers in a calibration bath at this temperature."""

    temperature: Number | None  # None puts them back into the rig


class ClearFaults(Command[None]):
    """End every fault in a simulated run."""


_KINDS: list[type[Command[Any]]] = [*Command.__subclasses__(), *ArmedCommand.__subclasses__()]
COMMANDS = {kind.wire_name: kind for kind in _KINDS if kind is not ArmedCommand}


def parse_command(name: object, arguments: object) -> Command[Any]:
    """Validates a received command, or raises InputError. A safe stop is taken whatever its arguments."""
    if name == SafeStop.wire_name:
        return SafeStop()
    if not isinstance(name, str) or name not in COMMANDS:
        raise InputError(f"there is no command {str(name)[:60]!r}")
    return validate(COMMANDS[name], arguments)
