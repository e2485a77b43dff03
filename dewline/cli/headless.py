"""A run in the terminal."""

from __future__ import annotations

import math
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from daq.engine.assembly import assemble
from daq.records import Event, Point, Record, Scan
from daq.remote.launch import RunRequest
from daq.rig import load_rig
from dewline.cli.options import Format
from dewline.cli.output import Column, Printer, json_line, warn
from dewline.cli.results_table import ResultTable
from dewline.simulation import Simulation

_MOST_UNPRINTED = 20_000
_UNREAD = 3.0  # wall seconds for which a run that was told to end waits for its reader
_TABLE_PERIOD = 30.0  # seconds of the run between scans in a table for people


def run_headless(request: RunRequest, format: Format) -> int:
    """Runs an engine in this process until it ends, and gives the exit code."""
    terminal = _Terminal(ResultTable(load_rig(request.rig), format), format)
    with assemble(request, Simulation, headless=True, on_commit=terminal.committed) as assembly:
        engine, run = assembly.engine, assembly.engine.run
        engine.unprinted = terminal.unprinted
        run.listeners.append(terminal.happened)
        terminal.simulated = request.simulate or run.rig.simulated
        if format is Format.JSON:
            started = {"event": "started", "pid": os.getpid(), "session": str(assembly.session)}
            print(json_line(started | {"simulated": terminal.simulated}), flush=True)
        mark = " (SIMULATED)" if terminal.simulated else ""
        cuts_all_heat = request.simulate or (request.arm and not run.rig.turns_by_hand())
        how = "stops safely" if cuts_all_heat else "ends the run"
        warn(f"{run.rig.name}{mark}: recording to {assembly.session}. Ctrl-C {how}.")
        terminal.start(on_closed=lambda: run.request_end("its output was closed", failed=True))
        told = len(run.recorder.warnings)
        ending = assembly.serve()
    if not terminal.finish(_UNREAD if ending.reason in signal.Signals.__members__ else None):
        os._exit(1)  # the rig is safe and the session whole; an ordinary exit would wait to flush
    storage = run.recorder.state()
    with suppress(OSError):
        for warning in (*run.recorder.warnings[told:], *assembly.afterwords):
            warn(warning)
        lost = f"; {storage.lost} records were LOST" if storage.lost else ""
        warn(f"{storage.committed} scans and {run.points} points are in {run.recorder.path}{lost}")
        if ending.left_on:
            warn(ending.left_on)
    return int(ending.failed)


class _Terminal:
    """Prints from a thread of its own, so that a paused terminal holds up neither the rig nor the disk.

    Scans and points go to standard output once committed; the log goes to standard error at once.
    """

    def __init__(self, table: ResultTable, format: Format) -> None:
        self.simulated = False
        self._table, self._format = table, format
        self._waiting: queue.SimpleQueue[Record | None] = queue.SimpleQueue()
        lead = [Column("event", width=8), Column("t", "s", digits=".1f"), Column("steady", width=1)]
        marks = [Column("simulated")] if format is Format.CSV else []
        self._printer = Printer(format, [*lead, *marks, *table.columns])
        self._shown_at = -math.inf

    def start(self, on_closed: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=self._work, args=(on_closed,), name="terminal", daemon=True)
        self._thread.start()

    def finish(self, timeout: float | None) -> bool:
        """Waits until all is printed. Gives False if nothing could be printed for `timeout` seconds."""
        self._waiting.put(None)
        before = None
        while self._thread.is_alive() and before != self.unprinted():
            before = self.unprinted()
            self._thread.join(timeout)
        return not self._thread.is_alive()

    def unprinted(self) -> int:
        return self._waiting.qsize()

    def committed(self, records: list[Record]) -> None:
        for record in records:
            if isinstance(record, Point) or (isinstance(record, Scan) and self.unprinted() < _MOST_UNPRINTED):
                self._waiting.put(record)

    def happened(self, record: Record) -> None:
        if isinstance(record, Event) and self.unprinted() < _MOST_UNPRINTED:
            self._waiting.put(record)

    def _work(self, on_closed: Callable[[], None]) -> None:
        while (record := self._waiting.get()) is not None:
            if isinstance(record, Event):
                with suppress(OSError):
                    warn(f"[{record.t:.0f} s] {record.kind}: {record.text}")
            elif isinstance(record, Scan | Point):
                try:
                    self._print(record)
                    sys.stdout.flush()
                except OSError:
                    on_closed()

    def _print(self, record: Scan | Point) -> None:
        if self._format is Format.JSON:
            self._printer.print(record.to_json() | {"simulated": self.simulated})
            return
        for_people = self._format is Format.TABLE
        if isinstance(record, Point):
            event, steady, waiting = f"POINT {record.number}" if for_people else "point", record.steady, []
        elif for_people and record.t < self._shown_at + _TABLE_PERIOD:
            return
        else:
            self._shown_at = record.t
            event, steady = "scan", record.verdict.steady
            waiting = [f"waiting for {item.name}" for item in record.verdict.waiting[:1]]
        along = isinstance(record, Point)
        for result in (
            each for whole in record.results for each in (whole.with_profile if along else [whole])
        ):
            row = self._table.row(result)
            row["remarks"] += waiting
            lead = {"event": event, "t": record.t, "steady": steady, "simulated": self.simulated}
            self._printer.print(lead | row)
