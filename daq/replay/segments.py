"""Cuts a session into segments: at each run, each change of rig file and each adjustment."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from daq.calibration.adjustments import AdjustmentHistory, derive_offsets
from daq.errors import InputError
from daq.records import Adjustment, RawScan, offsets_of
from daq.renewal import Held
from daq.replay.block import BLOCK_ROWS, CalibratedRow
from daq.replay.rewiring import Rewiring, rewire
from daq.rig import Rig, parse_rig
from daq.rig.calibrator import Calibrator
from daq.session.reader import RawBlock, SessionReader, StoredRig
from daq.steadiness import Columns
from reduction.uncertainty import window_statistics


@dataclass(frozen=True)
class Segment:
    """Consecutive scans under one rig file and one set of offsets."""

    numbers: range  # of its scans
    stored: StoredRig
    rig: Rig  # the stored one, or the corrected one
    rewiring: Rewiring | None  # to the corrected one
    history: AdjustmentHistory  # up to its start, as it was recorded
    adjustments: tuple[Adjustment, ...]  # in force; under a corrected rig, as derived again

    def within(self, numbers: range) -> range:
        """Those of `numbers` that are in this segment."""
        skip = max(0, math.ceil((self.numbers.start - numbers.start) / numbers.step))
        return range(numbers.start + skip * numbers.step, min(numbers.stop, self.numbers.stop), numbers.step)

    def raw_scan(self, block: RawBlock, row: int) -> RawScan:
        raw = block.scan(row)
        return raw if self.rewiring is None else self.rewiring.scan(raw)

    def calibrated(self, block: RawBlock) -> Columns:
        readings = block.values("reading")
        if self.rewiring is not None:
            readings = self.rewiring.readings(readings)
        return self._calibrator.columns(readings, len(block.table), offsets_of(self.adjustments))

    def held(self, block: RawBlock) -> list[Held]:
        held, outputs = block.held(), block.values("output")
        return held if self.rewiring is None else [self.rewiring.held(names, outputs) for names in held]

    def calibrated_row(self, block: RawBlock, row: int) -> CalibratedRow:
        raw = self.raw_scan(block, row)
        return raw, *self._calibrator.scan(raw, offsets_of(self.adjustments))

    @cached_property
    def _calibrator(self) -> Calibrator:
        return Calibrator(self.rig)


class SessionSegments:
    """Finds a session's segments and adjustments. Each call reads them again, because it may be growing."""

    def __init__(self, session: SessionReader, corrected: Rig | None) -> None:
        self._session, self._corrected = session, corrected
        self._derived: dict[int, Adjustment] = {}
        self._parsed = cache(self._parse)

    def _parse(self, text: str) -> Rig:
        source, start = f"the rig file in {self._session.path}", self._session.time_of(1)
        notices = (event for event in self._session.events() if event.kind == "notice")
        logged = [event.text for event in notices if start is None or event.t <= start]
        return parse_rig(text, source, purpose="stored", logged=logged)

    def all(self) -> list[Segment]:
        """The segments in order. The last has the whole history, and may have no scans."""
        return list(self._walk())

    def adjustments(self) -> list[Adjustment]:
        """Every zero and match. Each that is no longer in force says why."""
        made = self.all()[-1].history.made
        return [replace(self._derived.get(each.number, each), ended=each.ended) for each in made]

    def as_recorded(self, segment: Segment) -> Segment:
        """The same segment under the session's own rig file."""
        rig = self._parsed(segment.stored.text)
        return replace(segment, rig=rig, rewiring=None, adjustments=segment.history.in_force)

    def _walk(self) -> Iterator[Segment]:
        session, corrected = self._session, self._corrected
        stop = session.last_scan()[0] + 1  # read first, so the tables below cover all of these scans
        rigs = session.rigs()
        pending = [(session.scan_range(None, each.t).stop, each) for each in session.adjustments()]
        history = AdjustmentHistory(undone=session.undone() if pending else frozenset())
        before: Rig | None = None
        for stored, following in zip(rigs, [*rigs[1:], None], strict=True):
            rig = self._parsed(stored.text)
            end = stop if following is None else min(following.first_scan, stop)
            rewiring = None if corrected is None else rewire(rig, corrected, session.path.name)
            if before is not None:
                history = history.with_rig(stored.t, before, rig)
            numbers, in_force = range(stored.first_scan, end), self._in_force(history, rewiring)
            segment = Segment(numbers, stored, corrected or rig, rewiring, history, in_force)
            while pending and (following is None or pending[0][0] <= following.first_scan):
                first, adjustment = pending.pop(0)
                if rewiring is not None and adjustment.number not in self._derived:
                    self._derived[adjustment.number] = self._derive(adjustment, segment, rewiring)
                yield replace(segment, numbers=range(segment.numbers.start, min(first, end)))
                history = history.with_adjustment(adjustment)
                in_force = self._in_force(history, rewiring)
                segment = replace(segment, numbers=range(first, end), history=history, adjustments=in_force)
            yield segment
            before = rig

    def _in_force(self, history: AdjustmentHistory, rewiring: Rewiring | None) -> tuple[Adjustment, ...]:
        if rewiring is None:
            return history.in_force
        found = []
        for recorded in history.in_force:
            derived, names = self._derived[recorded.number], set(map(rewiring.renamed, recorded.offsets))
            offsets = {name: size for name, size in derived.offsets.items() if name in names}
            found += [replace(derived, offsets=offsets)] if offsets else []
        return tuple(found)

    def _derive(self, adjustment: Adjustment, segment: Segment, rewiring: Rewiring) -> Adjustment:
        """Measures a zeroing or matching again, from the same scans, under the corrected rig."""
        names = [name for old in adjustment.offsets if (name := rewiring.renamed(old))]
        numbers = segment.within(self._session.scan_range(adjustment.start, adjustment.t))
        bare = replace(segment, adjustments=())
        parts = list(map(bare.calibrated, self._session.blocks(segment.stored, numbers, BLOCK_ROWS)))
        means = {
            name: float(window_statistics(np.concatenate([p[name] for p in parts]))[0]) if parts else math.nan
            for name in names
        }
        try:
            return replace(adjustment, offsets=derive_offsets(adjustment.kind, means) if means else {})
        except InputError:  # invalid offsets, or later values would be wrong but look right
            return replace(adjustment, offsets=dict.fromkeys(names, math.nan))
