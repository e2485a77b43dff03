"""Gathers the commands, and turns their errors into exit codes."""

from __future__ import annotations

import errno
import importlib
import os
import sys
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Annotated

import typer

from daq.errors import BAD_INPUT
from dewline.cli.exit_codes import EXIT_CODES
from dewline.cli.help import Command, Commands
from dewline.cli.options import with_read_options
from dewline.cli.output import warn
from dewline.desktop import prepare_process

COMMANDS = {
    "Run a rig": ("run", "attach", "console", "plan", "simulate", "notices"),
    "Set one up": ("new", "check", "drivers", "calibrate", "commission", "wilson", "tune", "shortcut"),
    "Work with data": ("replay", "reduce", "steady", "points", "campaign", "export", "report"),
    "Compare with theory": ("compare", "fit", "void", "microfin"),
}

app = typer.Typer(cls=Commands, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for panel, names in COMMANDS.items():
    for name in names:
        module = importlib.import_module(f"dewline.cli.commands.{name}")
        app.command(name, cls=Command, rich_help_panel=panel)(with_read_options(module.command))


_EPILOG = "\n\n".join(f"Exit code {number}: {meaning}." for number, meaning in EXIT_CODES.items())


@app.callback(invoke_without_command=True, epilog=_EPILOG)
def _top_level(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Runs in-tube condensation test rigs. With no command, a simulated rig works through a short plan."""
    if version:
        print(f"dewline {metadata.version('dewline')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from dewline.cli.commands.run import demonstrate

        demonstrate()


@cache
def _command_line() -> Callable[..., object]:
    """Typer would read every command's signature again at each call."""
    return typer.main.get_command(app)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 for success, 2 for bad input and 1 for any other failure."""
    prepare_process()
    try:
        try:
            _command_line()(arguments, prog_name="dewline")
        finally:
            sys.stdout.flush()
    except BAD_INPUT as error:
        warn(f"dewline: {error}")
        sys.exit(2)
    except OSError as error:
        if _reader_has_gone(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            warn(f"dewline: {error}")
        sys.exit(1)


def _reader_has_gone(error: OSError) -> bool:
    """Whether the program that reads our output has seen enough, as `head` does. Windows calls it EINVAL."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None:
        return not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)
