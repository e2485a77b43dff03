"""Makes a virtual environment and installs Dewline into it, unless that is already done.

Usage: python scripts/install.py [EXTRA [FOLDER]]. scripts/setup and scripts/run.cmd call it.
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXTRAS = {"ni": ["ni"], "test": ["ni", "test"]}  # each, and all that it brings


def install(extra: str = "ni", folder: str | Path = ROOT / ".venv") -> None:
    folder = Path(folder).absolute()
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    pins = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    wanted = hashlib.sha256(repr((str(ROOT), pins)).encode()).hexdigest().encode()
    stamp = folder / f"installed-{extra}"
    if stamp.is_file() and stamp.read_bytes() == wanted and _runs(python, "-S", "-c", ""):
        return
    print(f"Installing Dewline into {folder}; the first time takes a few minutes.", file=sys.stderr)
    if not _runs(python, "-m", "pip", "--version"):  # there is none, or its Python has been removed
        if folder.is_dir() and any(folder.iterdir()) and not (folder / "pyvenv.cfg").exists():
            sys.exit(f"{folder} is not a virtual environment. Move or delete it, and try again.")
        venv.create(folder, clear=True, symlinks=sys.platform != "win32", with_pip=True)
    for old in folder.glob("installed-*"):
        old.unlink()
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--no-compile"] * (extra == "test")  # half of the time; the tests compile what they import
    if subprocess.call([*pip, "-c", "constraints.txt", "-e", f".[{extra}]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "Dewline is not installed; pip says why above. Check the network, close any Dewline that is "
            "running, and try again."
        )
    for name in EXTRAS[extra]:
        (folder / f"installed-{name}").write_bytes(wanted)


def _runs(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0
    except OSError:
        return False


if __name__ == "__main__":
    try:
        install(*sys.argv[1:])
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Dewline is not installed: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
