"""The worker process: whatever the console asks for that needs CoolProp or takes long.

Each job is a record of its arguments, with a `run` method.
The process reads a line for each job, and answers with lines of `progress`, then `reply` or `error`.
"""

from __future__ import annotations

import contextlib
import json
import math
import queue
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from daq.campaign.records import Matrix
from daq.drafting.fluid_facts import FluidFacts, examine
from daq.errors import BAD_INPUT, InputError
from daq.files import short_names
from daq.forecast.records import Choices, Forecast
from daq.logger_files.options import ReadOptions
from daq.processes import take_pipes
from daq.records import Event, Point
from daq.remote import wire
from daq.remote.wire import Call, Reply
from daq.replay.opening import open_recording
from daq.replay.recording import Progress, Recording
from daq.rig import Rig, parse_rig
from gui.model.backdrop import Backdrop, read_backdrop
from gui.model.reading import read_history
from reduction.analysis.comparison import CORRELATIONS
from reduction.correlations import Flow
from reduction.correlations.curves import QUALITIES, against_quality
from reduction.correlations.regimes import MAPS, Line, MapPlace
from reduction.properties import Fluid
from reduction.property_library import allow_quick_start


@dataclass(frozen=True)
class RecordingFile:
    """How the worker opens a recording."""

    path: str
    options: ReadOptions = field(default_factory=ReadOptions)
    rig: tuple[str, str] | None = None  # the text and source of a rig file to use in place of its own

    def given_rig(self) -> Rig | None:
        return parse_rig(*self.rig, purpose="read") if self.rig else None

    def open(self, progress: Progress) -> Recording:
        return open_recording(self.path, self.given_rig(), self.options, progress)


@dataclass(frozen=True)
class Written:
    path: str
    warnings: list[str]  # about what went into it


@dataclass(frozen=True)
class FlowPoint:
    """What places a result on a flow map or a correlation, in SI."""

    G: float
    x: float
    q: float
    p: float
    section: int = 1


@dataclass(frozen=True)
class Curve:
    """One correlation against quality."""

    x: list[float]
    y: list[float]  # in SI; NaN where it has no value
    outside: Sequence[str]  # how the flow is outside the correlation's range
    reason: str | None  # why it has no value at all


@dataclass(frozen=True)
class MapPlaces:
    """A flow map's lines, and where flows lie on it. None is a flow that is not two-phase."""

    boundaries: Sequence[Line] = ()
    now: Sequence[MapPlace | None] = ()
    points: Sequence[MapPlace | None] = ()


@dataclass(frozen=True)
class Earlier:
    """What a session holds from before a console attached."""

    points: list[Point]
    events: list[Event]
    spans: list[tuple[float, float]]
    history: str  # a file for `take_history`


@dataclass(frozen=True)
class WilsonFit:
    """What the console shows of a Wilson plot. The numbers are those of `WilsonPlot`."""

    abscissae: Sequence[float]
    ordinates: Sequence[float]
    intercept: float
    slope: float
    axes: tuple[str, float, str]  # as `wilson_axes` gives them
    warnings: Sequence[str]
    heading: str
    rows: dict[str, list[str]]  # as `wilson_table` gives them
    rig_text: str  # with the fit written in


class Job(Call[Reply]):
    def run(self, progress: Progress) -> Reply:
        raise NotImplementedError


class ComputeCurves(Job[dict[str, Curve]]):
    """Evaluates the named correlations of `quantity` against quality."""

    rig_text: str
    flow: FlowPoint
    quantity: str
    names: list[str]

    def run(self, progress: Progress) -> dict[str, Curve]:
        at, found = _flow(self.rig_text, self.flow), {}
        for name in self.names:
            correlation = CORRELATIONS[self.quantity][name]
            x, y = against_quality(correlation, at, QUALITIES[:: 4 if correlation.slow else 1])
            values = [value if math.isfinite(value) else math.nan for value in y.tolist()]
            reason = None if any(abs(value) > 0 for value in values) else correlation.evaluate(at).reason
            found[name] = Curve(x.tolist(), values, correlation.outside(at), reason)
        return found


class PlaceOnMap(Job[MapPlaces]):
    """Places each section's present flow, and the captured points, on the named flow map."""

    rig_text: str
    name: str
    now: list[FlowPoint | None]
    points: list[FlowPoint | None]

    def run(self, progress: Progress) -> MapPlaces:
        def place(flow: FlowPoint | None) -> MapPlace | None:
            return MAPS[self.name].locate(_flow(self.rig_text, flow)) if flow else None

        return MapPlaces(MAPS[self.name].boundaries(), [*map(place, self.now)], [*map(place, self.points)])


class ReadBackdrop(Job[Backdrop]):
    """Reads a table of points."""

    path: str
    rig_text: str

    def run(self, progress: Progress) -> Backdrop:
        return read_backdrop(self.path, parse_rig(self.rig_text, "the rig", purpose="stored"), progress)


class ReadHistory(Job[str]):
    """Reads curves from a recording. The reply is a file for `take_history`."""

    file: RecordingFile
    keys: list[str]
    interval: float
    start: float | None
    end: float

    def run(self, progress: Progress) -> str:
        with self.file.open(progress) as recording:
            history = read_history(recording, self.keys, self.interval, self.start, self.end)
        with tempfile.NamedTemporaryFile(prefix="dewline-", suffix=".npz", delete=False) as saved:
            history.save(saved)
        return saved.name


class ReadEarlier(Job[Earlier]):
    """Reads all that a console has missed by attaching at the time `before`."""

    file: RecordingFile
    keys: list[str]
    interval: float
    before: float

    def run(self, progress: Progress) -> Earlier:
        with self.file.open(progress) as recording:
            deadline = time.monotonic() + 5  # for the recorder to commit that far, unless the disk has failed
            while recording.duration < self.before and time.monotonic() < deadline:
                time.sleep(0.1)
            records = recording.points(), recording.events(), recording.steady_spans()
        history = ReadHistory(self.file, self.keys, self.interval, None, self.before)
        return Earlier(*records, history.run(progress))


class Export(Job[Written]):
    """Writes the points of the files, or else the scans of one."""

    files: list[RecordingFile]
    path: str
    points: bool
    short: bool = False  # the short workbook. The ending .tex needs no flag

    def run(self, progress: Progress) -> Written:
        from daq.export.choosing import export, telling_copies

        def opened() -> Generator[tuple[str, Recording], None, None]:
            for name, file in zip(short_names(paths), self.files, strict=True):
                with file.open(progress) as recording:
                    warnings.extend(recording.warnings)
                    yield name, recording

        paths, warnings = [Path(file.path) for file in self.files], list[str]()
        with contextlib.closing(opened()) as each:
            recordings = telling_copies(each, warnings.append) if len(paths) > 1 else each
            export(paths, recordings, Path(self.path), points=self.points, short=self.short)
        return Written(self.path, warnings)


class Report(Job[Written]):
    """Writes a report, which holds its own warnings. All files are read as the first is."""

    files: list[RecordingFile]
    path: str
    correlations: list[str]

    def run(self, progress: Progress) -> Written:
        from daq.report.writer import write_report

        written = write_report(
            [Path(file.path) for file in self.files],
            Path(self.path),
            rig=self.files[0].given_rig(),
            options=self.files[0].options,
            figures="pdf",
            correlations=self.correlations,
            only=True,
            progress=progress,
        )
        return Written(str(written[0]), [])


class FitWilson(Job[WilsonFit]):
    """Fits a Wilson plot and writes it into `rig_text`, which may have fits that the file's rig lacks."""

    file: RecordingFile
    rig_text: str
    section: int
    exponent: float | None  # None fits it too

    def run(self, progress: Progress) -> WilsonFit:
        from daq.analysis.commissioning import wilson_axes, wilson_plot, wilson_table, with_wilson

        with self.file.open(progress) as recording:
            if recording.rig is None:
                raise InputError(f"{recording.path}: a Wilson plot needs a rig; replay it with one")
            fit = wilson_plot(recording.rig, recording.points(), self.section, self.exponent)
            fitted = with_wilson(
                parse_rig(self.rig_text, "the rig", purpose="stored"), [fit], recording.simulated
            )
        line = fit.abscissae, fit.ordinates, fit.intercept, fit.slope, wilson_axes(fit)
        return WilsonFit(*line, fit.warnings, *wilson_table(recording.rig, fit), fitted.text)


class ForecastPlan(Job[Forecast]):
    """Forecasts the uncertainties of a plan's rows, and finds those that are out of reach."""

    rig: tuple[str, str]  # its text and source
    rows: list[dict[str, float]]
    choices: Choices

    def run(self, progress: Progress) -> Forecast:
        from daq.forecast.uncertainties import forecast

        return forecast(parse_rig(*self.rig, purpose="stored"), self.rows, self.choices)


class ExamineFluid(Job[FluidFacts]):
    """Looks up the fluid of a rig file that is being edited, and which may have other faults."""

    rig_text: str

    def run(self, progress: Progress) -> FluidFacts:
        return examine(self.rig_text)


class SurveyCampaign(Job[Matrix]):
    """Sets the files' points against a plan: a table, its rows, or else the one that the sessions ran."""

    paths: list[str]
    plan: str | list[dict[str, float]] | None
    next_rig: tuple[str, str] | None  # the text and source of one whose run must be able to join them
    next_simulated: bool

    def run(self, progress: Progress) -> Matrix:
        from daq.campaign.matrix import check_next_run, plan_for, read_files, survey

        datasets = read_files([*map(Path, self.paths)], None, None, progress)
        if self.next_rig:
            check_next_run(datasets, parse_rig(*self.next_rig, purpose="stored"), self.next_simulated)
        return survey(plan_for(self.plan, datasets) if isinstance(self.plan, str) else self.plan, datasets)


class RejectPoint(Job[None]):
    """Rejects a point of a session that is not the run's own."""

    path: str
    number: int
    reason: str

    def run(self, progress: Progress) -> None:
        with open_recording(self.path) as recording:
            recording.reject(self.number, self.reason)


JOBS = {job.wire_name: job for job in Job.__subclasses__()}


@lru_cache(maxsize=2)
def _rig_and_fluid(text: str) -> tuple[Rig, Fluid]:
    rig = parse_rig(text, "the rig", purpose="stored")
    return rig, Fluid(rig.arrangement.fluid)


def _flow(text: str, flow: FlowPoint) -> Flow:
    rig, fluid = _rig_and_fluid(text)
    tube, sections = rig.arrangement.tube, rig.arrangement.sections
    section = sections[min(flow.section, len(sections)) - 1]  # a point may be older than the rig file
    return Flow(flow.G, flow.x, flow.q, fluid.saturation(flow.p), tube, fluid.spec, section.inclination)


def main() -> None:
    allow_quick_start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the console hears it too, and ends this process
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that a half-written file is removed
    requests, answers = take_pipes()
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(OSError):
            for line in requests:
                lines.put(line)
        signal.raise_signal(signal.SIGTERM)  # the console has closed or died, so its job is not wanted
        lines.put(b"")

    def answer(**message: object) -> None:
        try:
            answers.write(wire.encode(**message))
        except OSError:
            sys.exit()  # the console was killed

    def progress(work: str, done: int, total: int | None) -> None:
        answer(progress=done / total if total else math.nan)

    threading.Thread(target=listen, daemon=True).start()
    while line := lines.get():
        request = json.loads(line)
        try:
            answer(reply=wire.validate(JOBS[request["job"]], request["arguments"]).run(progress))
        except (*BAD_INPUT, OSError) as error:
            answer(error=str(error))
        except Exception as error:
            traceback.print_exc()
            answer(error=f"An error in Dewline stopped the {request['job']} job: {error!r}")


if __name__ == "__main__":
    main()
