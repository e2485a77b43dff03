"""Reads the meaning of a rig file's key, which is the docstring under its field.

pydantic could collect these itself, but that would add a seventh of a second to every start.
"""

from __future__ import annotations

import ast
import inspect
import re
import sys
from functools import cache
from itertools import pairwise


def meaning(table: type, field: str) -> str:
    """The whole docstring, in Markdown. Empty if there is none."""
    found = (docstrings(base.__module__).get((base.__name__, field)) for base in _own_bases(table))
    return next(filter(None, found), "")


def hint(table: type, field: str) -> str:
    """The docstring's first paragraph, as plain text on one line."""
    first = " ".join(meaning(table, field).partition("\n\n")[0].split())
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", first).replace("`", "")


@cache
def docstrings(module: str) -> dict[tuple[str, str], str]:
    """The docstrings under a module's assignments, by class and name. At the top level the class is ""."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except OSError:  # it was installed without its source
        return {}
    bodies = {"": tree.body} | {each.name: each.body for each in tree.body if isinstance(each, ast.ClassDef)}
    found = {}
    for owner, body in bodies.items():
        for pair in pairwise(body):
            match pair:
                case (
                    ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                    ast.Expr(ast.Constant(str(text))),
                ):
                    found[owner, name] = inspect.cleandoc(text).strip()
    return found


def _own_bases(table: type) -> list[type]:
    return [base for base in table.__mro__ if base.__module__.startswith("daq.")]
