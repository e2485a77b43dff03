"""Breaks the safety code one line at a time, and counts the breaks that the tests catch.

Each mutant is one small change to a copy of the checkout. The tests then run in a fork of a process that has
the slow libraries loaded, which makes a few hundred mutants take minutes. So this needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import ast
import contextlib
import copy
import gc
import importlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from daq.rig import load_rig
from dewline.simulation import Simulation

ROOT = Path(__file__).parent.parent
# The code, and the tests that are tried on it, the quickest first.
TARGETS = {
    "daq/safety/actuators.py": ["tests/safety/test_actuators.py"],
    "daq/safety/alarms.py": ["tests/safety/test_levels.py"],
    "daq/safety/audit.py": ["tests/safety/test_levels.py", "tests/safety/test_contactor.py"],
    "daq/safety/claims.py": ["tests/safety/test_switch_off.py"],
    "daq/safety/guardian.py": ["tests/safety/test_switch_off.py"],
    "daq/safety/heartbeat.py": ["tests/safety/test_switch_off.py"],
    "daq/safety/shutdown.py": ["tests/safety/test_switch_off.py"],
    "daq/safety/interlocks.py": ["tests/safety/test_levels.py"],
    "daq/safety/power_meter.py": ["tests/safety/test_levels.py"],
    "daq/safety/supervisor.py": ["tests/safety/test_supervisor.py", "tests/safety/test_contactor.py"],
    "daq/safety/watchdogs.py": ["tests/safety/test_watchdogs.py", "tests/safety/test_contactor.py"],
    "daq/safety/computer.py": ["tests/safety/test_computer.py"],
    "daq/engine/run.py": ["tests/safety/test_engine.py"],
    "daq/engine/loop.py": ["tests/safety/test_engine.py"],
}
# Of the engine, only the functions whose job is safety.
_ONLY = {
    "run.py": ("beat", "tripped_and_cold", "arm", "safe_stop", "_cut_heat_and_go_manual", "_guard", "_steer"),
    "loop.py": ("_receive", "_end"),
}
_PRELOADED = ("CoolProp.CoolProp", "pytest", "pint", "pydantic", "pyvisa", "scipy.optimize", "ht", "fluids")
_SLOWEST = 3  # times as long as the tests take, and 10 s more; a mutant that makes them hang is caught

_SWAPS = {
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}


def variants(node):
    """Each way to break this one node."""
    changed = copy.deepcopy(node)
    if isinstance(node, ast.Compare) and type(node.ops[0]) in _SWAPS:
        changed.ops[0] = _SWAPS[type(node.ops[0])]()
        yield changed
    elif isinstance(node, ast.BoolOp | ast.BinOp) and type(node.op) in _SWAPS:
        changed.op = _SWAPS[type(node.op)]()
        yield changed
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield node.operand
    elif isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield ast.Constant(not node.value)
    elif isinstance(node, ast.Name) and node.id in _OPPOSITES:
        yield ast.Name(_OPPOSITES[node.id], ast.Load())
    elif isinstance(node, ast.Raise | ast.AugAssign | ast.Continue) or _acts(node):
        yield ast.Pass()
    if isinstance(node, ast.BoolOp):  # each condition left out in turn
        for n in range(len(node.values)):
            rest = node.values[:n] + node.values[n + 1 :]
            yield ast.BoolOp(node.op, rest) if rest[1:] else rest[0]


def _acts(node):
    """A call, or an assignment to an object: without it the code still runs."""
    if isinstance(node, ast.Assign):
        return isinstance(node.targets[0], ast.Attribute | ast.Subscript)
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)


def mutants(path):
    """Yields each mutant's line, its description and its whole source. Only functions' bodies are changed."""
    source = path.read_text(encoding="utf-8")
    tree, lines = ast.parse(source), source.encode().splitlines(keepends=True)
    functions = [each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef)]
    functions = [each for each in functions if each.name in _ONLY.get(path.name, [each.name])]
    nodes = {id(n): n for function in functions for line in function.body for n in ast.walk(line)}
    in_text = {id(n) for each in nodes.values() if isinstance(each, ast.JoinedStr) for n in ast.walk(each)}
    for node in (node for key, node in nodes.items() if key not in in_text):
        for changed in variants(node):
            text = ast.unparse(changed) if isinstance(changed, ast.stmt) else f"({ast.unparse(changed)})"
            before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
            after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
            yield node.lineno, f"{ast.unparse(node)}  →  {text}", before + text.encode() + after


def tests_pass(tests, timeout):
    if (child := os.fork()) == 0:
        os.setsid()
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        options = ["-xq", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]
        os._exit(sys.modules["pytest"].main([*options, *tests]))
    deadline, status = time.monotonic() + timeout, None
    while status is None and time.monotonic() < deadline:
        time.sleep(0.02)
        ended, found = os.waitpid(child, os.WNOHANG)
        status = found if ended else None
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child, signal.SIGKILL)
    if status is None:
        os.waitpid(child, 0)
    return status == 0


def warm_up():
    """Does once what every test run would do, short of importing the code that is to be broken."""
    Simulation(load_rig("kim-cho-4.0"), 1)
    loaded = {Path(module.__file__) for module in sys.modules.values() if getattr(module, "__file__", None)}
    if early := loaded & {ROOT / file for file in TARGETS}:
        sys.exit(f"{early} is imported before it is broken, so nothing can be judged")
    gc.freeze()


def survey(files):
    """In the copy of the checkout, which is the current folder."""
    for name in _PRELOADED:
        importlib.import_module(name)
    warm_up()
    total = survived = 0
    for file in files:
        path, tests = Path(file), TARGETS[file]
        original, found = path.read_bytes(), list(mutants(path))
        began = time.monotonic()
        if not tests_pass(tests, 600):
            sys.exit(f"{' '.join(tests)} fail with no mutant, so nothing can be judged")
        alive, timeout = 0, _SLOWEST * (time.monotonic() - began) + 10
        for line, change, source in found:
            path.write_bytes(source)
            if tests_pass(tests, timeout):
                alive += 1
                print(f"  survived  {file}:{line}  {change}", flush=True)
        path.write_bytes(original)
        print(f"{file}: {len(found) - alive} of {len(found)} caught", flush=True)
        total, survived = total + len(found), survived + alive
    gc.unfreeze()
    print(f"{total - survived} of {total} mutants caught: {1 - survived / total:.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="by default, all the safety code")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.here:
        return survey(given.files or TARGETS)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*", "docs"))
        environment = os.environ | {"PYTHONPATH": folder, "PYTHONDONTWRITEBYTECODE": "1"}
        for stale in Path(folder, "daq").glob("*/__pycache__"):
            if any(Path(folder, file).parent == stale.parent for file in TARGETS):
                shutil.rmtree(stale)
        command = [sys.executable, "-m", "benchmarks.safety_mutants", "--here", *given.files]
        sys.exit(subprocess.run(command, cwd=folder, env=environment, check=False).returncode)


if __name__ == "__main__":
    main()
