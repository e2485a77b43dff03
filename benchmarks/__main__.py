"""Runs every benchmark in turn, each in a process of its own: `python -m benchmarks`."""

import subprocess
import sys

NAMES = (
    *("reduction", "transport", "microfin", "microfin_assumptions"),
    *("steadiness", "sensor_curves", "calibration", "logger_files", "links", "switch_off"),
    *("recorder", "long_session", "console", "kills", "plans", "coverage", "soak"),
    *("by_hand", "waits", "flaky_day", "safety_walk", "safety_mutants", "forecast", "session_list"),
    "campaign",
)


def main() -> int:
    failed = []
    for name in NAMES:
        print(f"\n==== {name} ====", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
