"""Writes a user's file so that it appears only once it is whole, and tells a user's files apart."""

from __future__ import annotations

import os
import re
import sqlite3
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

from daq.errors import InputError

_RETRY_PAUSES = (0.05, 0.1, 0.2, 0.4)  # s
# With a colon, Windows would hide the data inside another file. The names are those of devices.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)', re.IGNORECASE)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which then takes the place of `path`. A failure leaves the old file whole."""
    with writing(path), _draft(path, path.parent) as draft:
        yield draft
        _replace(path, draft)


def write_whole(path: Path, content: bytes) -> None:
    """Writes the file in one step, and makes its folder if needed."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(content)


def check_writable(path: Path) -> None:
    """Checks, before long work, that `write_whole` would succeed. It leaves no file behind."""
    with writing(path):
        folder = next((folder for folder in path.parents if folder.exists()), path.parent)
        with _draft(path, folder):
            pass


def once_each(paths: Iterable[Path]) -> list[Path]:
    """Drops each path that is another name for an earlier file."""
    found: dict[object, Path] = {}
    for path in paths:
        try:
            facts = path.stat()
            found.setdefault((facts.st_dev, facts.st_ino) if facts.st_ino else path.resolve(), path)
        except (OSError, ValueError):  # whoever opens it says why
            found.setdefault(path, path)
    return list(found.values())


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    parts = [path.absolute().parts for path in paths]
    names = [path.name for path in paths]
    for depth in range(2, max(map(len, parts), default=0) + 1):
        counts = Counter(names)
        names = [
            name if counts[name] == 1 else PurePath(*own[-depth:]).as_posix()
            for name, own in zip(names, parts, strict=True)
        ]
    return names


def check_name(path: PurePath) -> None:
    """Refuses a name that Windows would not take for an ordinary file's."""
    if sys.platform == "win32" and (found := _NOT_ON_WINDOWS.search(path.name)):
        raise InputError(f"{path}: Windows does not allow {found[0]!r} in a file's name; choose another name")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write into bad input that names the file."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        why = getattr(error, "strerror", None) or error
        fix = "close it if it is open, or " if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written ({why}); {fix}choose another place") from None


def _replace(path: Path, draft: Path) -> None:
    """Windows refuses while either file is open, and a virus scanner opens each new file for a moment."""
    for pause in _RETRY_PAUSES:
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(path)


@contextmanager
def _draft(path: Path, folder: Path) -> Iterator[Path]:
    check_name(path)
    if path.exists() and not path.is_file():  # a rename would take the place even of a device or a pipe
        raise OSError("it is not a file")
    draft = folder / f".{path.name}.{os.getpid()}.partial"
    draft.touch()
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)
