"""A row for each key of each command's JSON."""

import re
from collections.abc import Iterator
from itertools import groupby

from docs.generator.json_records import SOURCE, records
from docs.generator.markdown import code, link, table

_INTRODUCTION = """\
`--format json` prints one object on each line. Numbers are in SI, and an invalid one is `null`. `U_KEY` is
the 95 % uncertainty of `KEY`, in the same unit. A key with † is not always there. Later releases may add
keys. The tests compare this page with what the commands print."""


def page() -> Iterator[str]:
    yield from ("# JSON keys", _INTRODUCTION)
    printed: dict[str, list[str]] = {}
    for record in records().values():
        for command in record.printed_by:
            printed.setdefault(command, []).append(link(record.title))
    yield table(("Command", "Prints"), ((code(name), ", ".join(printed[name])) for name in sorted(printed)))
    for record in records().values():
        rows = (
            (
                ", ".join(code(key.name) + " †" * (not key.always) for key in keys),
                re.sub(r"\{(.*?)\}", lambda found: link(records()[found[1]].title), meaning),
            )
            for meaning, keys in groupby(record.keys, lambda key: key.meaning)
        )
        yield from (f"## {record.title}", table(("Key", "Meaning"), rows, f"docs/generator/{SOURCE.name}"))
