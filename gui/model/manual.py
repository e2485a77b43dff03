"""Finds the manual's pages on this computer: beside the source, or where pip has put them."""

from __future__ import annotations

import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path

FRONT_PAGE = "README.md"
_SOURCE = Path(__file__).parents[2]


def manual_folder() -> Path | None:
    """The folder that has the front page, and the others under `docs`."""
    folders = [_SOURCE]
    with suppress(metadata.PackageNotFoundError):
        installed = (file for file in metadata.files("dewline") or () if file.name == FRONT_PAGE)
        folders += [Path(str(file.locate())).parent for file in installed]
    return next((each.resolve() for each in folders if (each / "docs" / "console.md").is_file()), None)


def read_pages(folder: Path | None) -> dict[Path, str]:
    """Each page's Markdown, in the order in which the front page lists them."""
    if folder is None:
        return {}
    pages = {}
    for path in (folder / FRONT_PAGE, *sorted((folder / "docs").rglob("*.md"))):
        with suppress(OSError):
            pages[path] = path.read_text(encoding="utf-8", errors="replace")
    listed = pages.get(folder / FRONT_PAGE, "")
    places = {path: listed.rfind(f"({path.relative_to(folder).as_posix()})") for path in pages}
    order = sorted(pages, key=lambda path: (path.name != FRONT_PAGE, places[path]))
    return {path: pages[path] for path in order}


def title_of(text: str) -> str:
    return text.partition("\n")[0].lstrip("# ")


def anchor_of(heading: str) -> str:
    """As a link names a heading."""
    return re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
