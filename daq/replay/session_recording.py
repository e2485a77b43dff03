"""A session, as it was recorded or under a corrected rig file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.calibration.adjustments import AdjustmentHistory
from daq.errors import InputError
from daq.pipeline import Pipeline
from daq.records import Adjustment, Event, Point, Scan, undo_event
from daq.renewal import Held, without_repeats
from daq.replay.block import BLOCK_ROWS, Block, Floats
from daq.replay.recording import Progress, Recording, quiet
from daq.replay.segments import Segment, SessionSegments
from daq.replay.spans import Span, find_spans, run_up, run_up_time
from daq.rig import Rig
from daq.session.reader import RawBlock, SessionReader
from daq.steadiness import Columns
from reduction.results import Result
from reduction.steadiness.detector import Verdict
from reduction.uncertainty import window_statistics

_SCANS_AT_ONCE = 256
_ROUNDING = 1e-10  # two ways to the same mean differ by less than this, as a share of it or in SI
_RUN_UP = 1.1  # longest windows of earlier scans before a seek, where the session has stored the verdicts


class SessionRecording(Recording):
    is_session = True
    rig: Rig

    def __init__(self, path: Path, corrected: Rig | None, progress: Progress = quiet) -> None:
        super().__init__(path, progress)
        self._session = SessionReader(path)
        self._corrected = corrected
        self._segments = SessionSegments(self._session, corrected)
        segments = self._segments.all()
        self.rig = segments[-1].rig
        self.channels = {name: c.si_unit for s in segments for name, c in s.rig.channels.items()}
        self.simulated = any(run.simulated for run in self._session.runs())
        remarks = (remark for s in segments if s.rewiring for remark in s.rewiring.remarks)
        self.warnings = [*self._session.warnings(), *dict.fromkeys(remarks)]
        self.warnings += dict.fromkeys(f"{s.rig.source}: {text}" for s in segments for text in s.rig.warnings)
        if corrected is not None and len({segment.stored.text for segment in segments}) > 1:
            self.warnings.append(
                f"{path.name}: its rig file changed in mid-session; {corrected.source} replaces them all"
            )
        history = segments[-1].history
        self._warn_of_undone(each for each in history.made if each.number in history.undone)

    def close(self) -> None:
        self._session.close()

    @property
    def duration(self) -> float:
        return self._session.last_scan()[1]

    @property
    def rows(self) -> int:
        return self._session.last_scan()[0]

    def time_before(self, t: float) -> float | None:
        return self._session.time_of(self._session.scan_range(t, None).start - 1)

    def rigs(self) -> list[Rig]:
        return list({segment.rig.text: segment.rig for segment in self._segments.all()}.values())

    def provenance(self) -> dict[str, str]:
        runs = self._session.runs()
        lines = super().provenance() | {
            "Started": runs[0].started,
            "Recorded with": "; ".join(
                dict.fromkeys(f"Dewline {r.dewline}, CoolProp {r.coolprop}" for r in runs)
            ),
        }
        if self._corrected is not None:
            lines["Reduced again with"] = Path(self.rig.source).name
        return lines

    def before_resuming(self) -> tuple[Rig, AdjustmentHistory]:
        """The rig, and the zeroes and matches, that the run before the latest one left in force."""
        latest = self._session.runs()[-1].run
        last = [segment for segment in self._segments.all() if segment.stored.run != latest][-1]
        return last.rig, last.history

    def blocks(
        self, start: float | None = None, end: float | None = None, stride: int = 1
    ) -> Iterator[Block]:
        numbers = self._session.scan_range(start, end)[::stride]
        for segment in self._segments.all():
            yield from self._blocks(segment, segment.within(numbers))

    def _block_groups(self) -> Iterator[Iterator[Block]]:
        return (self._blocks(segment, segment.numbers) for segment in self._segments.all())

    def _blocks(self, segment: Segment, numbers: range) -> Iterator[Block]:
        for raw in self._session.blocks(segment.stored, numbers, BLOCK_ROWS):
            yield self._block(segment, raw)

    def _block(self, segment: Segment, raw: RawBlock) -> Block:
        return Block(
            numbers=raw["scan"].astype(np.int64),
            t=raw["t"].copy(),
            utc=raw["utc"],
            channels=segment.calibrated(raw),
            row=lambda row: segment.calibrated_row(raw, row),
            rig=segment.rig,
            reducer_for=self.reducer_for,
            setpoints=raw.values("setpoint"),
            outputs=raw.values("output"),
            adjustments=segment.adjustments,
            held=segment.held(raw),
        )

    def scans(self, start: float | None = None) -> Iterator[Scan]:
        wanted = self._session.scan_range(start, None)
        for segment in self._segments.all():
            numbers = segment.within(wanted)
            if not numbers:
                continue
            pipeline = Pipeline(
                segment.rig, self.reducer_for(segment.rig), AdjustmentHistory(segment.adjustments)
            )
            if start is not None:
                window, longest = segment.rig.steady_window, segment.rig.longest_window
                needed = run_up_time(window, longest) if self._corrected else _RUN_UP * longest
                earlier = self._session.scan_range(start - needed, None).start
                run_up(pipeline, self._blocks(segment, segment.within(range(earlier, wanted.start))))
            for raw in self._session.blocks(segment.stored, numbers, _SCANS_AT_ONCE):
                for row, steady in enumerate(raw["steady"].tolist()):
                    scan = pipeline.step(segment.raw_scan(raw, row))
                    yield scan if self._corrected else _as_recorded(scan, bool(steady))

    def steady_spans(self) -> list[Span]:
        return self._session.steady_spans() if self._corrected is None else super().steady_spans()

    def _spans_near(self, start: float, end: float) -> list[Span]:
        if self._corrected is None:
            return self.steady_spans()
        numbers = self._session.scan_range(
            start - run_up_time(self.rig.steady_window, self.rig.longest_window), end
        )
        parts = (self._blocks(segment, segment.within(numbers)) for segment in self._segments.all())
        return find_spans(
            self.rig,
            self.reducer_for(self.rig),
            parts,
            lambda done: self.progress("Judging the span", done, numbers.stop),
        )[0]

    @property
    def has_held(self) -> bool:
        return self._session.has_held()

    def events(self) -> list[Event]:
        return self._session.events()

    def adjustments(self) -> list[Adjustment]:
        return self._segments.adjustments()

    def original_points(self) -> list[Point]:
        return self._session.points()

    def points(self) -> list[Point]:
        originals, segments = self.original_points(), self._segments.all()
        points: list[Point] = []
        for point in originals:
            why = ""
            if segments[-1].history.made:
                point, why = self._with_adjustments(point, segments)
            if why or self._corrected is not None:
                point = replace(self._reduced_again(point), reduced_again=why)
                self.progress("Reducing points", len(points) + 1, len(originals))
            points.append(point)
        return points

    def _with_adjustments(self, point: Point, segments: list[Segment]) -> tuple[Point, str]:
        """Gives a stored point the zeroes and matches in force, and says why its own offsets were others.

        One may have been undone since. And the first release kept half of a match that had lapsed.
        """
        numbers = self._session.scan_range(point.start, point.t)
        within = [segment for segment in segments if segment.within(numbers)]
        in_force = {each.number: each for segment in within for each in segment.adjustments}
        point = replace(point, adjustments=tuple(in_force.values()))
        history = segments[-1].history
        gone = [
            each for each in history.made if each.t < point.t and each.ended and each.number not in in_force
        ]
        if not within:
            causes = [each for each in gone if each.number in history.undone]
        else:
            moved = self._moved(point, within, numbers, {name for each in gone for name in each.offsets})
            causes = [each for each in gone if moved & each.offsets.keys()]
            causes = [each for each in causes if each.number in history.undone] or causes[-1:]
        without = " and ".join(f"{each.title} ({each.ended})" for each in causes)
        return point, without and f"reduced again without {without}"

    def _moved(self, point: Point, segments: list[Segment], numbers: range, names: set[str]) -> set[str]:
        """Those of these channels whose means, under the session's own rig, are not what the point stored."""
        columns: dict[str, list[Floats]] = {}
        held: list[Held] = []
        for segment in segments if names else ():
            own = self._segments.as_recorded(segment)
            for block in self._blocks(own, own.within(numbers)):
                held += block.held_by_row
                for name in names & block.channels.keys() & point.channels.keys():
                    columns.setdefault(name, []).append(block.channels[name].copy())
        window: Columns = {name: np.concatenate(parts) for name, parts in columns.items()}
        if any(held):
            window = without_repeats(own.rig, self.reducer_for(own.rig), window, held)
        means = {name: window_statistics(column)[0] for name, column in window.items()}
        return {
            name
            for name, mean in means.items()
            if not np.isclose(mean, point.channels[name], _ROUNDING, _ROUNDING, equal_nan=True)
        }

    def _reduced_again(self, point: Point) -> Point:
        if self._session.scan_range(point.start, point.t):
            again = self._measure(point.start, point.t, number=point.number, steady=point.steady)
            return replace(
                point,
                channels=again.channels,
                scatter=again.scatter,
                results=again.results,
                ripples=again.ripples,
            )
        results = tuple(_lost(result) for result in point.results)
        channels = dict.fromkeys(self.rig.channels, math.nan)
        return replace(point, channels=channels, scatter=channels, results=results)

    def undo(self, number: int) -> None:
        from daq.session.amendments import add_undo

        history = self._segments.all()[-1].history
        try:
            undone = history.without(number).find(number)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        add_undo(self._session, undo_event(self.duration, undone))
        self._found = None
        self._warn_of_undone([undone])

    def _warn_of_undone(self, undone: Iterable[Adjustment]) -> None:
        self.warnings += [
            f"{self.path.name}: {each.title} was undone, so its scans and points are shown without it"
            for each in undone
        ]

    def keep(self, points: list[Point]) -> list[Point]:
        """Stores the points. Like all others they are reduced with the session's own rig file."""
        from daq.session.amendments import add_points

        stored = points
        if self._corrected is not None:
            with SessionRecording(self.path, None, self.progress) as own:
                stored = [replace(own.measure(point.start, point.t), note=point.note) for point in points]
        kept = add_points(self._session, stored)
        return [replace(point, number=twin.number) for point, twin in zip(points, kept, strict=True)]

    def _amend(self, event: Event) -> None:
        from daq.session.amendments import add_event

        add_event(self._session, event)


def _lost(result: Result) -> Result:
    reasons = dict.fromkeys(result.values, "its scans were lost")
    return Result(result.section, dict.fromkeys(result.values, math.nan), reasons, ())


def _as_recorded(scan: Scan, steady: bool) -> Scan:
    """Gives the scan the verdict that the live run stored, which had seen all of its past."""
    if scan.verdict.steady == steady:
        return scan
    if steady:
        return replace(scan, verdict=Verdict(True, dict.fromkeys(scan.verdict.channels, True), (), 0.0))
    return replace(scan, verdict=replace(scan.verdict, steady=False, steady_in=None, window=0.0))
