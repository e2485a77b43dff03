"""A logger file as a recording. It is parsed once, into a temporary file that can be read from any row."""

from __future__ import annotations

import math
import tempfile
import threading
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.logger_files import open_log
from daq.logger_files.log import Mask
from daq.logger_files.mapping import channel_reader, headers_of
from daq.logger_files.options import ReadOptions
from daq.logger_files.rates import on_shared_rows
from daq.pipeline import Pipeline
from daq.records import Event, Point, RawScan, Scan
from daq.renewal import Held
from daq.replay.block import BLOCK_ROWS, Block, CalibratedRow, Floats
from daq.replay.recording import Progress, Recording
from daq.replay.spans import run_up, run_up_time, same_condition
from daq.rig import Rig
from daq.rig.calibrator import Calibrator
from reduction.steadiness.detector import Verdict

MOST_ROW_POINTS = 100_000
_IN_MEMORY = 16_000_000  # bytes
_BRIEF_BREAK = 2.0  # steadiness windows; too few to leave a condition and settle on it again
_INVALID = "no valid reading in the file"
_UNJUDGED = Verdict(False, {}, (), None)


@dataclass(frozen=True)
class _Chunk:
    first_row: int
    rows: int
    start: float
    end: float
    held_sets: tuple[Held, ...]  # each set of channels that is held in some row; empty if none ever is
    held_in: NDArray[np.uint16]  # by row, the index of its set


class LogRecording(Recording):
    is_session = False

    def __init__(self, path: Path, rig: Rig | None, options: ReadOptions | None, progress: Progress) -> None:
        super().__init__(path, progress)
        log = open_log(path, options or ReadOptions())
        self.rig, self.has_time = rig, log.has_time
        self.simulated = False
        if rig is None:
            self.channels = {column.header: column.unit or "" for column in log.columns}
        else:
            self.channels = {name: channel.si_unit for name, channel in rig.channels.items()}
        # A logger's clock has no zone as a rule, and UTC is not guessed.
        self._utc = log.start.timestamp() if log.start and log.start.tzinfo else math.nan
        self.started = log.start
        self._chunks: list[_Chunk] = []
        self._points: list[Point] | None = None
        self._calibrator = None if rig is None else Calibrator(rig)
        self._lock = threading.Lock()
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - until close()
        read = None if rig is None else channel_reader(log, rig)
        headers = {name: name for name in self.channels} if rig is None else headers_of(log, rig)
        try:
            for block in on_shared_rows(log.blocks()):
                t = np.arange(self.rows, self.rows + len(block), dtype=float) if block.t is None else block.t
                held = {name: block.held[header] for name, header in headers.items() if header in block.held}
                self._store(t, block.values if read is None else read(block), held)
                self.simulated |= bool(np.any(block.values.get("simulated", 0) == 1))  # as an export marks it
                progress(f"Reading {path.name}", self.rows, None)
        except BaseException:
            self.close()
            raise
        self.warnings += log.warnings

    def _store(self, t: Floats, values: Mapping[str, Floats], held: Mapping[str, Mask]) -> None:
        table = np.column_stack([t, *(values.get(name, np.full(len(t), np.nan)) for name in self.channels)])
        for place in range(0, len(table), BLOCK_ROWS):
            part = table[place : place + BLOCK_ROWS]
            sets = _sets({name: mask[place : place + BLOCK_ROWS] for name, mask in held.items()})
            self._chunks.append(_Chunk(self.rows, len(part), part.item(0, 0), part.item(-1, 0), *sets))
            self._spool.write(part.tobytes())

    def _load(self, chunk: _Chunk) -> Floats:
        width = 1 + len(self.channels)
        with self._lock:
            self._spool.seek(8 * width * chunk.first_row)
            return np.frombuffer(self._spool.read(8 * width * chunk.rows)).reshape(-1, width)

    def close(self) -> None:
        self._spool.close()

    @property
    def duration(self) -> float:
        return self._chunks[-1].end if self._chunks else 0.0

    @property
    def has_held(self) -> bool:
        return any(chunk.held_sets for chunk in self._chunks)

    @property
    def rows(self) -> int:
        return self._chunks[-1].first_row + self._chunks[-1].rows if self._chunks else 0

    def time_before(self, t: float) -> float | None:
        chunk = next((chunk for chunk in reversed(self._chunks) if chunk.start < t), None)
        if chunk is None:
            return None
        times = self._load(chunk)[:, 0]
        return float(times[times < t].max())

    def provenance(self) -> dict[str, str]:
        return super().provenance() | ({"Started": self.started.isoformat(" ")} if self.started else {})

    def blocks(
        self, start: float | None = None, end: float | None = None, stride: int = 1
    ) -> Iterator[Block]:
        start, end = -math.inf if start is None else start, math.inf if end is None else end
        for chunk in self._chunks:
            if chunk.end < start or chunk.start > end:
                continue
            table, rows = self._load(chunk), chunk.first_row + np.arange(chunk.rows, dtype=np.int64)
            wanted = (table[:, 0] >= start) & (table[:, 0] <= end) & (rows % stride == 0)
            if wanted.any():
                held = [chunk.held_sets[i] for i in chunk.held_in[wanted].tolist()] if chunk.held_sets else []
                yield self._block(rows[wanted] + 1, table[wanted], held)

    def _block(self, numbers: np.ndarray, table: Floats, held: Sequence[Held]) -> Block:
        def row(i: int) -> CalibratedRow:
            t, *values = table[i].tolist()
            channels, utc = dict(zip(self.channels, values, strict=True)), t + self._utc
            reasons = self._reasons(channels)
            raw = RawScan(numbers.item(i), t, None if math.isnan(utc) else utc, channels, reasons)
            return replace(raw, held=held[i]) if held else raw, channels, reasons

        t, *columns = table.T
        channels = dict(zip(self.channels, columns, strict=True))
        return Block(numbers, t.copy(), t + self._utc, channels, row, self.rig, self.reducer_for, held=held)

    def _reasons(self, channels: Mapping[str, float]) -> dict[str, str]:
        given = {name: _INVALID for name, value in channels.items() if math.isnan(value)}
        return self._calibrator.reasons(channels, {}, given) if given and self._calibrator else given

    def scans(self, start: float | None = None) -> Iterator[Scan]:
        pipeline = None if self.rig is None else Pipeline(self.rig, self.reducer_for(self.rig))
        if pipeline is not None and start is not None and self.has_time:
            earlier = start - run_up_time(pipeline.rig.steady_window, pipeline.rig.longest_window)
            run_up(pipeline, self.blocks(earlier, math.nextafter(start, -math.inf)))
        for block in self.blocks(start):
            for row in map(block.row, range(len(block.t))):
                scan = pipeline.step_calibrated(*row) if pipeline else Scan(*row, (), _UNJUDGED)
                yield scan if self.has_time else replace(scan, verdict=_UNJUDGED)

    def points(self) -> list[Point]:
        """The points that automatic capture would have taken. With no time column, each row is a point."""
        return list(self._kept_points())

    def _kept_points(self) -> list[Point]:
        if self._points is None:
            self._points = list(self._row_points() if self.rig and not self.has_time else self._captures())
        return self._points

    def _captures(self) -> Iterator[Point]:
        """Yields a point for each steady span, but only one for a condition that dropouts cut up."""
        spans, windows = self._find_spans()
        ends = [last for _, last in spans]
        taken: Point | None = None
        for start, end in windows:
            assert self.rig is not None
            number = 1 if taken is None else taken.number + 1
            point = self._measure(start, end, number=number, steady=True, clip=True)
            brief = start - ends[bisect_left(ends, end) - 1] < _BRIEF_BREAK * self.rig.steady_window
            if taken and brief and same_condition(self.rig, taken, point):
                continue
            taken = replace(point, source="automatic")
            yield taken

    def _row_points(self) -> Iterator[Point]:
        if self.rows > MOST_ROW_POINTS:
            raise InputError(
                f"{self.path}: has no time column, so each row is a point, and {self.rows:,} are more than "
                f"{MOST_ROW_POINTS:,}; add a time column, or use `dewline reduce`"
            )
        unknown = dict.fromkeys(self.channels, math.nan)
        for block in self.blocks():
            for row, t in enumerate(block.t.tolist()):
                channels = {name: column.item(row) for name, column in block.channels.items()}
                results = tuple(section.row(row) for section in block.results)
                yield Point(block.numbers.item(row), t, t, channels, unknown, results, source="replay")
            self.progress("Reducing points", int(block.numbers[-1]), self.rows)

    def keep(self, points: list[Point]) -> list[Point]:
        existing = self._kept_points()
        kept = [replace(point, number=number) for number, point in enumerate(points, len(existing) + 1)]
        existing += kept
        return kept

    def _amend(self, event: Event) -> None:
        points, place = self._kept_points(), event.data["point"] - 1
        if event.kind == "reject":
            points[place] = replace(points[place], rejected=event.text or None)
        else:
            points[place] = replace(points[place], note=event.text)


def _sets(held: Mapping[str, Mask]) -> tuple[tuple[Held, ...], NDArray[np.uint16]]:
    if not held:
        return (), np.empty(0, dtype=np.uint16)
    patterns, indices = np.unique(np.column_stack(list(held.values())), axis=0, return_inverse=True)
    return tuple(tuple(compress(held, pattern)) for pattern in patterns), indices.ravel().astype(np.uint16)
