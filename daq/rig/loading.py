"""Finds, reads and validates a rig file."""

from __future__ import annotations

import codecs
import math
import re
import tomllib
from collections.abc import Collection
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from daq.errors import InputError
from daq.rig import criteria, schema, set_for, wiring
from daq.rig.errors import Key, RigError, at, line_of, spell, suggest
from daq.rig.first_spellings import review_spellings
from daq.rig.mismatches import Mismatches, Purpose
from daq.rig.model import Rig
from daq.rig.outputs import build_outputs, with_heat_sources
from daq.rig.physics import build_arrangement, find_barometer
from instruments import catalogue
from instruments.errors import SetupError
from instruments.setup import InstrumentSetup

DEFAULT_RIG = "kim-cho-4.0"  # the bundled rig that a newcomer meets first
LARGEST_FILE = 1_000_000
_FEWEST_SCANS_IN_WINDOW = 10
_MOST_FAULTS = 100
# The TOML parser's memory grows with the square of a key's depth.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?>(?:[^"\\\n]|\\.)*)"|'[^'\n]*+')[ \t]*+){32}""")
_OTHER_WORDS = {  # whose nearest spelling is another quantity
    "diameter": "bore",
    "inner_diameter": "bore",
    "length": "cooled_length",
    "thickness": "wall_thickness",
    "uncertainty": "accuracy",
}
_SLIPS = (
    ("[\u00a0\u2007\u202f\u3000]", "retype the spaces on that line, for one is not an ordinary space"),
    ("[“”„‘’]", 'use straight quotes, like "this"'),
    (r"=\s*[-+\d.]+\s*[^\W\d_eE]|=\s*[-+\d.]+\s*[%°]", 'put a number and its unit in quotes, like "4 mm"'),
    (r"=\s*[-+]?\d+,\d", "write a decimal point, not a comma"),
    (r"\\", "put text that holds a backslash in single quotes, or save the file as UTF-8"),
    (r"^[^=]*=\s*[A-Za-z]", 'put text in quotes, like "R22"; true and false are in lower case'),
)


def bundled_rigs() -> list[str]:
    folder = resources.files("configs") / "rigs"
    return sorted(file.name.removesuffix(".toml") for file in folder.iterdir() if file.name.endswith(".toml"))


def load_rig(name_or_path: str | Path, purpose: Purpose = "run") -> Rig:
    """A bundled rig by its name, or a rig file by its path."""
    name, path = str(name_or_path), Path(name_or_path)
    if name in bundled_rigs():
        text = (resources.files("configs") / "rigs" / f"{name}.toml").read_text("utf-8")
        return parse_rig(text, name, purpose=purpose)
    return parse_rig(read_text(path), name, path.absolute(), purpose)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        known = ", ".join(bundled_rigs())
        raise InputError(f"{path}: no such rig; give a TOML file or one of {known}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); give a rig's TOML file") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path}: is over 1 MB, so it is no rig file; give a rig's TOML file")
    encoding = "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # An editor's legacy code page. A wrong guess can damage only comments and labels: no unit
        # or number is read differently, and a damaged name is refused as unknown.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not text; give a rig's TOML file, saved as UTF-8")
    return re.sub(r"\r+\n?", "\n", text)


def parse_rig(
    text: str, source: str, path: Path | None = None, purpose: Purpose = "run", logged: Collection[str] = ()
) -> Rig:
    """Validates a rig file's text. `purpose` and `logged` decide what becomes of its `Mismatches`."""
    document = parse_document(text, source, path)
    try:
        return build_rig(document, text, source, path, Mismatches(purpose, logged))
    except RigError as error:
        raise RigError(error.key, error.problem, source, line_of(error.key, text)) from None


def parse_document(text: str, source: str, path: Path | None = None) -> dict[str, Any]:
    """Reads a rig file's TOML, and checks nothing else."""
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{source}, line {line}: a key has too many dots to be a rig's; shorten it")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if path is not None and path.suffix.lower() != ".toml" and "[fluid]" not in text:
            raise InputError(
                f"{source}: is not a rig file; give a TOML file or a bundled rig's name in its place, "
                "and check the order of the arguments"
            ) from None
        raise InputError(
            f"{source}: is not valid TOML: {error}; {_syntax_advice(str(error), text)}"
        ) from None


def build_rig(
    document: dict[str, Any], text: str, source: str, path: Path | None, mismatches: Mismatches
) -> Rig:
    """Validates a parsed rig file, whose spellings it may change."""
    review_spellings(document, mismatches)
    file = _validate(document)
    if mismatches.purpose == "run":
        mismatches.warnings += set_for.warnings(document)
    if not file.simulated:
        mismatches.warnings += _simulated_fits(file)
    return _build(file, text, source, path, mismatches)


def _simulated_fits(file: schema.RigFile) -> list[str]:
    """A warning for each table whose constants describe the simulator."""
    fits: list[tuple[Key, Any, str]] = [(("inlet",), file.inlet, "heat_loss was")]
    for index, section in enumerate(file.sections):
        fits.append((("sections", index, "annulus"), section.annulus, "the Wilson constants were"))
        fits.append((("sections", index, "coolant"), section.coolant, "ambient_conductance was"))
    return [
        f"{spell(key)}: {what} fitted on the simulator, so a real rig's results would be wrong. "
        "Fit real points, or enter your own and remove the key `simulated`"
        for key, table, what in fits
        if table and table.simulated
    ]


def _syntax_advice(error: str, text: str) -> str:
    found = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1].partition("#")[0] if found else ""
    for pattern, advice in _SLIPS:
        if re.search(pattern, line):
            return advice
    return "`dewline new` writes an example"


def _validate(document: dict[str, Any]) -> schema.RigFile:
    version = document.get("format")
    if version is None and not any("format" in t for t in document.values() if isinstance(t, dict)):
        raise RigError(
            ("format",), f"is missing; begin the file with format = {schema.FORMAT}, as `dewline new` does"
        )
    if isinstance(version, str):
        raise RigError(("format",), f"is a number: write format = {schema.FORMAT}, without quotes")
    if isinstance(version, int) and version > schema.FORMAT:
        raise RigError(("format",), f"{version} is from a newer Dewline; upgrade to read it")
    try:
        return schema.RigFile.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key is both unknown and missing: the first explains the second.
    errors.sort(key=lambda error: (error["type"] == "extra_forbidden", len(error["loc"])), reverse=True)
    first, *others = (_explained(error, document) for error in errors[:_MOST_FAULTS])
    first.others = tuple(others)
    raise first


def _explained(error: ErrorDetails, document: dict[str, Any]) -> RigError:
    key = _key_in(document, error["loc"], missing=error["type"] == "missing")
    if error["type"] == "extra_forbidden":
        problem = f"is not a known key; {_suggest_key(str(key[-1]))}"
    elif error["type"] == "missing":
        problem = "is missing; add it"
    elif error["type"] == "string_pattern_mismatch":
        problem = "a name starts with a letter and holds up to 48 letters, digits, _, - and ."
    elif error["type"] == "list_type":
        problem = f"is a list of tables; head each one [[{key[-1]}]], in double brackets"
    elif error["type"] == "tuple_type":
        problem = "is a list; put it in square brackets, with commas between its entries"
    elif error["type"] == "string_too_short":
        problem = "is empty; fill it in"
    elif error["type"] == "too_long":
        problem = f"has over {error['ctx']['max_length']} entries; remove some"
    elif error["type"].startswith("union_tag"):
        key, problem = (*key, "shape"), 'must be "round", "flat", "microfin" or "rectangular"'
    else:
        problem = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return RigError(key, problem)


def _key_in(document: Any, location: Key, missing: bool) -> Key:
    """pydantic's location, less the names that it gives to the branches of a union."""
    key: list[str | int] = []
    for part in location:
        in_table = isinstance(document, dict) and part in document
        if in_table or (isinstance(document, list) and isinstance(part, int) and part < len(document)):
            key.append(part)
            document = document[part]
    return (*key, location[-1]) if missing else tuple(key)


@cache
def _known_keys() -> set[str]:
    tables = schema.RigFile.model_json_schema()
    return {key for table in (tables, *tables["$defs"].values()) for key in table.get("properties", ())}


def _suggest_key(name: str) -> str:
    known = _known_keys()
    if name in known:
        return "it belongs in another table"
    if name.lower() in _OTHER_WORDS:
        return f"did you mean {_OTHER_WORDS[name.lower()]}?"
    hint = suggest(name, sorted(known))
    return hint if hint.endswith("?") else "remove it"


def _build(file: schema.RigFile, text: str, source: str, path: Path | None, mismatches: Mismatches) -> Rig:
    wiring.check_names(file)
    instruments = wiring.build_instruments(file)
    raw_units = _raw_units(instruments, file.acquisition.interval)
    barometer = find_barometer(file, mismatches)
    channels = wiring.build_channels(file, raw_units, barometer, mismatches)
    steadiness = file.steadiness
    if steadiness.window < _FEWEST_SCANS_IN_WINDOW * file.acquisition.interval:
        raise RigError(
            ("steadiness", "window"),
            f"must hold at least {_FEWEST_SCANS_IN_WINDOW} scans; lengthen it, or scan more often",
        )
    if file.control.section > len(file.sections):
        raise RigError(("control", "section"), f"the rig has only {len(file.sections)}; choose one of them")
    names = [table.name for table in file.interlocks]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise RigError(("interlocks", index, "name"), f"two interlocks are named {name!r}; rename one")
    arrangement = build_arrangement(file, channels, barometer, mismatches)
    outputs = build_outputs(file, instruments, raw_units, channels, barometer, mismatches)
    rig = Rig(
        name=file.name,
        description=file.description,
        text=text,
        source=source,
        path=path,
        simulated=file.simulated,
        arrangement=arrangement,
        instruments=tuple(with_heat_sources(setup, outputs) for setup in instruments),
        channels=channels,
        outputs=outputs,
        interlocks=tuple(
            criteria.build_interlock(n, t, channels, barometer, mismatches)
            for n, t in enumerate(file.interlocks)
        ),
        scan_interval=file.acquisition.interval,
        frozen_after=file.acquisition.frozen_after or math.inf,
        steady_window=steadiness.window,
        judge=steadiness.judge,
        longest_window=criteria.longest_window(steadiness),
        steady_limits=criteria.build_steady_limits(steadiness, channels, arrangement, mismatches),
        run_on=file.safety.run_on,
        grace=file.safety.grace,
        control=file.control,
        simulation=file.simulation,
        purpose=mismatches.purpose,
        warnings=tuple(mismatches.warnings),
        conversions=tuple(mismatches.conversions),
    )
    if not any(name in channels or rig.sections_watching(name) for name in rig.steady_limits):
        raise RigError(("steadiness", "limits"), "none is for a result that this rig gives; name a channel")
    return rig


def _raw_units(instruments: tuple[InstrumentSetup, ...], scan_interval: float) -> dict[str, str]:
    try:
        catalogue.validate(instruments)
        catalogue.check_watchdogs(instruments, scan_interval)
    except SetupError as error:
        key, _, problem = str(error).partition(": ")
        if not re.fullmatch(r"(instruments|channels|outputs)\.\S+", key):
            raise RigError(("instruments",), str(error)) from None
        raise RigError(tuple(key.split(".")), problem) from None
    units: dict[str, str] = {}
    for setup in instruments:
        with at("instruments", setup.name):
            units |= catalogue.raw_units(setup)
    return units
