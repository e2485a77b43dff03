"""Chooses where a session goes, and warns of unsafe folders."""

from __future__ import annotations

import itertools
import os
import re
import sys
from datetime import datetime
from pathlib import Path

from daq.home import home_folder

SUFFIX = ".sqlite"

_SYNCED_FOLDER = re.compile(
    r"(?i)(dropbox|onedrive|google ?drive|my drive|icloud ?drive|mobile documents|cloudstorage"
    r"|nextcloud|owncloud|box sync|seafile|sciebo)([ (-].*)?"
)
_SYNC_MARKERS = (".stfolder", ".dropbox.cache")
_NETWORK_SYSTEMS = re.compile(r"nfs\d?|cifs|smb\w*|afs|9p|ceph|lustre|davfs|fuse\.(sshfs|rclone|gvfsd-fuse)")
_MOUNTS = Path("/proc/mounts")
_DRIVE_REMOTE = 4  # of GetDriveTypeW


def default_session_path(rig_name: str) -> Path:
    """Returns an unused path in the sessions folder, named after the time and the rig."""
    rig = re.sub(r"[^\w.-]+", "-", rig_name)[:60].strip("-.") or "rig"
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{rig}"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    paths = (home_folder("sessions") / f"{name}{SUFFIX}" for name in names)
    return next(path for path in paths if not path.exists())


def beside(path: Path, ending: str) -> Path:
    """The path of a file that accompanies a session while it is written: "-wal", "-shm" or "-lock"."""
    real = path.resolve() if os.path.islink(path) else path.absolute()
    return real.with_name(real.name + ending)


def folder_warning(path: Path) -> str | None:
    """Why `path` is a poor place to record, if it is."""
    if str(path).startswith("\\\\") or _on_network(path.resolve()):
        place = "on a network share"
    elif any(_is_synced(folder) for folder in path.resolve().parents):
        place = "in a synced folder"
    else:
        return None
    return (
        f"{path} is {place}, where a session can be damaged while it is written; "
        "record on the local disk (leave out --session) and copy the file afterwards"
    )


def _is_synced(folder: Path) -> bool:
    if _SYNCED_FOLDER.fullmatch(folder.name):
        return True
    try:
        return any((folder / marker).exists() for marker in _SYNC_MARKERS)
    except OSError:
        return False


def _on_network(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE)
    else:
        try:
            lines = _MOUNTS.read_text(encoding="utf-8", errors="replace").splitlines()
        except OSError:
            return False
        systems = {Path(line.split()[1].replace("\\040", " ")): line.split()[2] for line in lines}
        system = next((systems[folder] for folder in path.parents if folder in systems), "")
        return _NETWORK_SYSTEMS.fullmatch(system) is not None
