"""How long a short command, a simulated scan and its export take, against plain scripts, in CPU time."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from benchmarks.propssi_script import READINGS, reduce_with_uncertainty
from dewline.cli import main as dewline

ROUNDS, SCANS = 3, 2000
SIX_ROWS = Path(__file__).parent.parent / "tests" / "data" / "cases" / "kim-cho-4.0.csv"


def child_seconds(*arguments: object) -> float:
    """Windows does not count a child's time, so there it is the time on the clock."""
    before, began = os.times(), time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, check=True)
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return used or time.perf_counter() - began


def seconds_a_scan() -> tuple[float, float]:
    """To simulate one, and to export it. The time of a run of ten scans is taken off."""
    simulating, exporting = [], []
    with tempfile.TemporaryDirectory() as folder:
        for scans in (10, 10 + SCANS):
            session = Path(folder) / f"{scans}.sqlite"
            simulating.append(
                child_seconds(
                    *("-m", "dewline", "run", "kim-cho-4.0", "--simulate", "--speed", "max", "--headless"),
                    *("--plan", "kim-cho-4.0", "--duration", scans, "--session", session),
                )
            )
            exporting.append(min(export_seconds(session) for _ in range(3)))
    return (simulating[1] - simulating[0]) / SCANS, (exporting[1] - exporting[0]) / SCANS


def export_seconds(session: Path) -> float:
    """In this process, since a new one's start varies by more than the whole export takes."""
    began = time.process_time()
    with (
        open(os.devnull, "w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
    ):
        try:
            dewline(["export", str(session), "--format", "json"])
        except SystemExit as ended:
            assert not ended.code
    return time.process_time() - began


def script_seconds() -> float:
    began = time.process_time()
    for _ in range(20):
        reduce_with_uncertainty(READINGS)
    return (time.process_time() - began) / 20


def main() -> None:
    rounds = [  # in turns, so that all meet the same machine
        (
            child_seconds("-c", "import CoolProp"),
            child_seconds("-m", "dewline", "reduce", "kim-cho-4.0", SIX_ROWS),
            script_seconds(),
            *seconds_a_scan(),
        )
        for _ in range(ROUNDS)
    ]
    library, reduce, script, scan, export = map(statistics.median, zip(*rounds, strict=True))
    print(f"import CoolProp           {library:6.2f} s")
    print(f"reduce, on six rows       {reduce:6.2f} s    {reduce / library:.2f}× that")
    print(f"PropsSI script, a scan    {script * 1e3:6.1f} ms")
    print(f"A simulated scan, steered {scan * 1e3:6.1f} ms   {script / scan:.1f}× faster")
    print(f"Its export as JSON        {export * 1e3:6.2f} ms   {script / export:.0f}× faster")


if __name__ == "__main__":
    main()
