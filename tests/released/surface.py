"""The command line as a program sees it. At a release, `python -m tests.released.surface` pins it."""

import contextlib
import inspect
import io
import json
import os
import shlex
import shutil
import tempfile
import typing
from enum import EnumType
from pathlib import Path

import typer

from dewline.cli.app import app, main
from docs.generator.json_records import check_output

HERE = Path(__file__).parent
_SIMULATE = "run kim-cho-4.0 --simulate --speed max --headless"

# Each story runs in a folder of its own, in order. A command with `FORMAT` runs as JSON and as CSV.
STORIES = {
    "readings": [
        "reduce kim-cho-4.0 readings.csv FORMAT",
        "reduce koyama-co2 koyama-co2.csv FORMAT",
        "reduce yan-lin yan-lin.csv FORMAT",
        "export readings.csv FORMAT",
        "compare readings.csv --rig kim-cho-4.0 --correlation shah --correlation friedel FORMAT",
        "fit readings.csv --rig kim-cho-4.0 --groups Re_eq,Pr=1/3 FORMAT",
        "calibrate bath.csv --curve rtd FORMAT",
        "void koyama-co2 --mass '3.44 g' --volume '10.1 mL' --p '5 MPa' FORMAT",
        "plan kim-cho-4.0 --G 300,9000 --x 0.5 --q 10 --T-sat 45 FORMAT",
        "drivers FORMAT",
        "check kim-cho-4.0 --simulate FORMAT",
        "simulate kim-cho-4.0 --write-rig served.toml --duration 0 FORMAT",
        "microfin FORMAT",
    ],
    "session": [
        f"{_SIMULATE} --duration 3 FORMAT",
        "points session-v1.sqlite FORMAT",
        "export session-v1.sqlite FORMAT",
        "export session-v1.sqlite --points FORMAT",
        "steady session-v1.sqlite --watch T_w_out=0.05 --window 20 FORMAT",
        f"{_SIMULATE} --duration 700 --session run.sqlite --format json",
        "points run.sqlite --spans FORMAT",
        "points run.sqlite --rig rig-v1.toml FORMAT",
    ],
    "liquid": [
        "plan --G 400,650,900 --subcooling 3 --T-coolant 25 --T-sat 45 --output liquid.csv",
        f"{_SIMULATE} --plan liquid.csv --session liquid.sqlite",
        "commission liquid.sqlite FORMAT",
    ],
    "wilson": [
        "plan --G 800 --x 0.8 --q 30 --T-sat 45 --coolant-flow 4.5,9.3,6.5,19.2,13.4 --output wilson.csv",
        f"{_SIMULATE} --plan wilson.csv --session wilson.sqlite",
        "wilson wilson.sqlite FORMAT",
    ],
}


def parameters():
    """For each command, its arguments in order and its options by flag."""
    group = typer.main.get_command(app)
    found = {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = described = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        types = typing.get_type_hints(inspect.unwrap(command.callback))
        for each in command.params:
            kinds = typing.get_args(types[each.name]) or [types[each.name]]
            facts = {
                "required": each.required,
                "default": str(getattr(each.default, "value", each.default)),
                "many": each.multiple or each.nargs == -1,
                "switch": getattr(each, "is_flag", False),
                "choices": sorted(str(word) for kind in kinds if isinstance(kind, EnumType) for word in kind),
            }
            flags = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
            described |= dict.fromkeys([*flags, *each.secondary_opts], facts)
    return found


def outputs(story, folder, restore=lambda arguments: False):
    """By command: its JSON keys with their types, or its CSV columns in order.

    `restore` may stand in for a command whose output is not pinned, and says whether it did.
    """
    data = HERE.parent / "data"
    for source in (data / "cases", HERE.parents[1] / "docs" / "examples"):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    for name in ("session-v1.sqlite", "rig-v1.toml"):
        shutil.copy(data / name, folder)
    found = {}
    with contextlib.chdir(folder):
        for line in STORIES[story]:
            for command in dict.fromkeys(line.replace("FORMAT", f"--format {f}") for f in ("json", "csv")):
                if "--format" not in command and restore(shlex.split(command)):
                    continue
                lines = _run(command).splitlines()
                if command.endswith("--format json"):
                    found[command] = sorted({key for each in lines for key in _keys(json.loads(each))})
                elif command.endswith("--format csv"):
                    found[command] = lines[0].split(",")
    return found


def _run(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(shlex.split(command))
        except SystemExit as ended:
            assert not ended.code, command
    check_output(shlex.split(command), printed.getvalue())
    return printed.getvalue()


def _keys(value, path=""):
    if isinstance(value, dict) and not path.endswith("reasons"):  # which keys have a reason varies
        for key, inner in value.items():
            yield from _keys(inner, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        yield f"{path}: list"
        for inner in value:
            yield from _keys(inner, f"{path}[]")
    else:
        yield path
        if value is not None:
            yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"


def _pinned(entries):
    """One entry a line, so that a release's additions read well in a diff."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    flags = {
        f"{name} {flag}".strip(): facts for name, its in parameters().items() for flag, facts in its.items()
    }
    (HERE / "flags.json").write_text(_pinned(flags), encoding="utf-8")
    keys = {}
    for name in STORIES:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["DEWLINE_HOME"] = scratch
            keys |= outputs(name, Path(scratch))
    (HERE / "keys.json").write_text(_pinned(keys), encoding="utf-8")
