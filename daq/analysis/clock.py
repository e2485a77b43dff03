"""The date and time of day of a moment in a recording."""

from __future__ import annotations

import math
from datetime import datetime, timedelta

from daq.replay.recording import Recording


def clock_at(recording: Recording, t: float) -> datetime | None:
    """In this computer's zone, or by a logger's own clock. None if the recording has no clock."""
    if recording.is_session:
        return local_time(utc_at(recording, t))
    if recording.started is None:
        return None
    try:
        return recording.started.replace(tzinfo=None) + timedelta(seconds=round(t, 3))
    except OverflowError:
        return None


def utc_at(recording: Recording, t: float) -> float:
    """By the last scan up to `t`, since the computer's clock may be set during a run, or between two."""
    before = recording.time_before(math.nextafter(t, math.inf))
    block = next(recording.blocks(before, before), None)
    return math.nan if block is None else block.utc.item(0) + t - block.t.item(0)


def local_time(utc: float) -> datetime | None:
    convertible = 86_400 < utc < 4e9  # on every system
    return datetime.fromtimestamp(round(utc, 3)) if convertible else None
