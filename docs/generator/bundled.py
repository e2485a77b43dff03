"""The bundled rigs and plans, from their files."""

import csv
import tomllib
from collections.abc import Iterator
from pathlib import Path

import configs
from docs.generator.markdown import code, table

_FOLDER = Path(configs.__file__).parent
_MOST_LISTED = 4  # values of one quantity; more are given as a range


def page() -> Iterator[str]:
    yield from ("# Bundled rigs and plans", "## Rigs")
    yield (
        "`dewline new NAME` copies one. The top of its file names its paper, if it has one, and says what is "
        "assumed. Its addresses are placeholders, so it runs only with `--simulate` until you fill them in."
    )
    yield table(("Rig", "Tube", "Inlet", "h from", "Description"), map(_rig, _files("rigs", "toml")))
    yield "## Plans"
    yield (
        "`--plan` takes these by name. G, q and the saturation state follow each paper. The papers give "
        "quality as a range, so its steps are ours, and a few rows at the ends are out of reach. The 30 °C "
        "level of `yan-lin` is ours too."
    )
    yield table(("Plan", "Rows", "Values"), map(_plan, _files("plans", "csv")))


def _files(folder: str, ending: str) -> list[Path]:
    return sorted((_FOLDER / folder).glob(f"*.{ending}"), key=lambda path: path.stem)


def _rig(path: Path) -> tuple[str, ...]:
    rig = tomllib.loads(path.read_text(encoding="utf-8"))
    inlet = rig["inlet"]["kind"] if "inlet" in rig else "none"
    method = "annulus" if "annulus" in rig["sections"][0] else "wall"
    return code(path.stem), rig["tube"]["shape"], inlet, method, rig.get("description", "")


def _plan(path: Path) -> tuple[str, ...]:
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    parts = []
    for header in rows[0]:
        values = [f"{value:g}" for value in sorted({float(row[header]) for row in rows if row[header]})]
        shown = ", ".join(values) if len(values) <= _MOST_LISTED else f"{values[0]} to {values[-1]}"
        name, _, unit = header.partition(" [")
        parts.append(f"{name} {shown} {unit.removesuffix(']')}".strip())
    return code(path.stem), str(len(rows)), "; ".join(parts)
