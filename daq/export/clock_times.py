"""Adds the time of day to a workbook's sheets, in cells that a spreadsheet takes for dates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime

from daq.analysis.clock import clock_at, local_time
from daq.export.sheets import Cell, Sheet
from daq.replay.recording import Recording

_CLOCK_OF = {"start [s]": "start clock", "t [s]": "clock"}


def with_clock(sheet: Sheet, recording: Recording) -> Sheet:
    """Gives each column of seconds one of clock times. They come last, so that no other column moves."""
    timed = {name: sheet.headers.index(own) for own, name in _CLOCK_OF.items() if own in sheet.headers}
    if not (timed and recording.has_time and clock_meaning(recording)):
        return sheet
    stamped = sheet.headers.index("utc") if recording.is_session and "utc" in sheet.headers else None

    def clock(row: Sequence[Cell], column: int) -> datetime | None:
        t = row[column]
        if stamped is not None:
            return (
                local_time(datetime.fromisoformat(utc).timestamp())
                if isinstance(utc := row[stamped], str)
                else None
            )
        return clock_at(recording, t) if isinstance(t, int | float) else None

    def rows() -> Iterator[Sequence[Cell]]:
        for row in sheet.rows:
            yield [*row, *(clock(row, column) for column in timed.values())]

    return Sheet(sheet.title, [*sheet.headers, *timed], rows())


def clock_meaning(recording: Recording) -> str | None:
    """Says whose clock it is; None if the recording has none."""
    if not recording.is_session:
        return "The date and time by the logger's own clock." if recording.started else None
    start = clock_at(recording, 0.0)
    zone = f", which was UTC{start.astimezone():%z} at the start" if start else ""
    return f"The date and time in the zone of the computer that made this export{zone}."
