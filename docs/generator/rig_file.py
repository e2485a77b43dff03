"""A row for each key of the rig file, from its schema."""

from collections.abc import Iterator, Sequence
from typing import get_args

from pydantic import BaseModel

from daq.drafting.roles import OR_A_VALUE, ROLES
from daq.rig.fields import QuantityText
from daq.rig.meanings import meaning
from daq.rig.schema import RigFile
from docs.generator.fields import Takes, listed
from docs.generator.markdown import code, link, one_line, table
from reduction.void import MODELS as VOID_MODELS

_INTRODUCTION = """\
[Describing a rig](../rig-file.md) shows how a file is put together. Under Takes, *channel* is the name of an
entry in `[channels]`. `"… mm"` is a number with any unit of that kind, in quotes. *With unit* is the same,
in a unit that suits the quantity. A key that is *needed* must be there if its table is."""
_NAMED_ELSEWHERE = {
    "friction.void_model": listed(list(VOID_MODELS)),
    **dict.fromkeys(("simulation.heat_transfer", "simulation.friction"), "[a name](correlations.md)"),
}


def page() -> Iterator[str]:
    yield from ("# Keys of the rig file", _INTRODUCTION)
    yield from _tables([RigFile], (), "")


def _tables(models: Sequence[type[BaseModel]], path: tuple[str, ...], heading: str) -> Iterator[str]:
    """One table of the file, and then those inside it. Several `models` are the shapes of a tube."""
    first = models[0]
    shared = [key for key in first.model_fields if len({meaning(each, key) for each in models}) == 1]
    if heading:
        yield f"{'#' * min(1 + sum(part != 'NAME' for part in path), 3)} {heading}"
    yield _rows(first, shared, path)
    for model in models if len(models) > 1 else ():
        own = [key for key in model.model_fields if key not in shared]
        yield f"With `shape` = {Takes.of(model.model_fields['shape'])}:"
        yield _rows(model, sorted(own, key=lambda key: key != "shape"), path)
    inner = {key: Takes.of(info) for model in models for key, info in model.model_fields.items()}
    for key, takes in inner.items():
        if takes.tables:
            yield from _tables(takes.tables, *_place(path, key, takes))


def _place(path: tuple[str, ...], key: str, takes: Takes) -> tuple[tuple[str, ...], str]:
    """The path and the heading of the table under this key."""
    path = (*path, key, "NAME") if takes.container is dict else (*path, key)
    name = ".".join(path)
    return path, code(f"[[{name}]]" if takes.container is list else f"[{name}]")


def _rows(model: type[BaseModel], keys: Sequence[str], path: tuple[str, ...]) -> str:
    rows = []
    for key in keys:
        info, dotted = model.model_fields[key], ".".join([*path, key])
        takes = Takes.of(info)
        if takes.tables:
            what = link(_place(path, key, takes)[1]) + " or text" * ("text" in takes.words)
        elif dotted in ROLES:
            what = "channels" if takes.container else "channel" + " or value" * (dotted in OR_A_VALUE)
        elif set(get_args(QuantityText)) <= set(get_args(info.annotation)):
            what = "with unit"
        else:
            what = _NAMED_ELSEWHERE.get(dotted, str(takes))
        rows.append((code(key), what, takes.default(info), one_line(meaning(model, key))))
    where = f"a docstring under its field in {model.__module__}.{model.__name__}"
    return table(("Key", "Takes", "Default", "Meaning"), rows, where)
