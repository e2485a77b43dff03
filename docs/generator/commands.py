"""Each command and option, from what `--help` shows."""

import inspect
from collections.abc import Iterator
from enum import EnumType
from typing import Any, get_args

import typer

from dewline.cli.app import COMMANDS, app
from dewline.cli.exit_codes import EXIT_CODES
from docs.generator.markdown import code, link, prose, table

_READING = "Reading a logger file or table"  # the panel of options that many commands share


def page() -> Iterator[str]:
    top: Any = typer.main.get_command(app)
    commands = {name: top.commands[name] for names in COMMANDS.values() for name in names}
    yield "# Commands"
    yield f"`dewline`: {top.help} `--version` shows the version, and `COMMAND --help` shows what is below."
    index = ((link(code(name)), (each.help or "").partition("\n\n")[0]) for name, each in commands.items())
    yield table(("Command", "Does"), index, "the command's docstring")
    yield "## Exit codes"
    yield table(("Code", "Meaning"), ((str(number), text) for number, text in EXIT_CODES.items()))
    shared = {each.name: each for command in commands.values() for each in command.params if _reads(each)}
    yield from (f"## {_READING}", _options(list(shared.values())))
    for name, command in commands.items():
        own = [each for each in command.params if not (_reads(each) or getattr(each, "hidden", False))]
        yield from (f"## {code(name)}", prose(inspect.cleandoc(command.help)))
        if own:
            yield _options(own)
        if any(map(_reads, command.params)):
            yield f"It also takes the options for {link(_READING.lower())}."


def _reads(parameter: Any) -> bool:
    return getattr(parameter, "rich_help_panel", None) == _READING


def _options(parameters: list[Any]) -> str:
    rows = ((_spelling(each), _default(each), each.help or "") for each in parameters)
    return table(("Argument or option", "Default", "Meaning"), rows, "its `help`, in dewline/cli/")


def _spelling(parameter: Any) -> str:
    kind = parameter.type_descriptor.annotation
    choices = [each.value for each in list[Any](kind)] if isinstance(kind, EnumType) else get_args(kind)
    value = parameter.metavar or "|".join(each for each in choices if isinstance(each, str))
    if parameter.param_type_name == "argument":
        return code(value or parameter.name.upper())
    *others, last = [str(flag) for flag in parameter.opts + parameter.secondary_opts]
    spelt = code(*others, last if parameter.is_flag else f"{last} {value or 'VALUE'}")
    return spelt.replace("|", "` or `") + ", repeatable" * bool(parameter.multiple)


def _default(parameter: Any) -> str:
    default = getattr(parameter.default, "value", parameter.default)
    if parameter.required:
        return "needed"
    if default is None or default is False or default in ("", float("inf")):
        return ""
    return "on" if default is True else code(default)
