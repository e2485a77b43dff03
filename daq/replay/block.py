"""Many rows of a recording at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from daq.records import Adjustment, RawScan, Scan
from daq.renewal import Held
from daq.rig import Rig
from reduction.reducer import Reducer
from reduction.results import ResultArrays
from reduction.steadiness.detector import Verdict

Floats = NDArray[np.float64]
CalibratedRow = tuple[RawScan, Mapping[str, float], Mapping[str, str]]  # with its channels, and their reasons

BLOCK_ROWS = 2048


@dataclass(frozen=True)
class Block:
    """Rows under one rig file and one set of adjustments. NaN is invalid."""

    numbers: NDArray[np.int64]  # of the scans or rows, from 1
    t: Floats
    utc: Floats  # seconds since 1970; NaN if unknown
    channels: Mapping[str, Floats]
    row: Callable[[int], CalibratedRow]  # one of them, to the last bit as a live run has it
    rig: Rig | None
    reducer_for: Callable[[Rig], Reducer]
    setpoints: Mapping[str, Floats] = field(default_factory=dict)
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    adjustments: tuple[Adjustment, ...] = ()  # whose offsets are in `channels`
    held: Sequence[Held] = ()  # for each row; or empty, if nothing was held in any

    def reasons(self, row: int) -> Mapping[str, str]:
        """Why channels are invalid in a row."""
        return self.row(row)[2]

    def scans(self, steady: Iterable[bool]) -> Iterator[Scan]:
        """The rows as scans, all reduced at once. A verdict says only what `steady` gives for its row."""
        rows = [self.row(i) for i in range(len(self.t))]
        reducer = self.rig and self.reducer_for(self.rig)
        results = reducer.scans([row[1:] for row in rows]) if reducer else [()] * len(rows)
        for row, found, is_steady in zip(rows, results, steady, strict=True):
            yield Scan(*row, found, Verdict(is_steady, {}, (), None), self.adjustments)

    @property
    def held_by_row(self) -> Sequence[Held]:
        return self.held or [()] * len(self.t)

    @property
    def sampled(self) -> Mapping[str, Floats]:
        """The channels, but NaN where they are only held."""
        if not self.held:
            return self.channels
        return {
            name: np.where([name in names for names in self.held], np.nan, column)
            for name, column in self.channels.items()
        }

    @property
    def first_row(self) -> int:
        """The index of its first row, counted from 0."""
        return int(self.numbers[0]) - 1

    @cached_property
    def results(self) -> tuple[ResultArrays, ...]:
        """Each section's results, or none without a rig. The first use reduces them and loads CoolProp."""
        return () if self.rig is None else self.reducer_for(self.rig).arrays(self.channels)
