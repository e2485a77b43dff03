"""`dewline notices`."""

from __future__ import annotations

import getpass
import sys
from dataclasses import replace
from typing import Annotated

import typer

from daq.errors import InputError
from dewline.cli.output import plain, warn


def command(
    # Taken as text, because the parser would print an address that it refuses.
    numbers: Annotated[list[str] | None, typer.Argument(metavar="N", help="For --remove.")] = None,
    add: Annotated[
        bool, typer.Option("--add", help="Add an address. It is asked for, or read from standard input.")
    ] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the addresses N.")] = False,
    on: Annotated[bool | None, typer.Option("--on/--off", help="Switch notices on or off.")] = None,
    simulated: Annotated[
        bool | None, typer.Option("--simulated/--no-simulated", help="Whether simulated runs send too.")
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Send a test to each address.")] = False,
) -> None:
    """Get a message after a trip, a stall, a skipped row or a plan's end."""
    from daq.notices.sending import last_outcomes, new_address, send_test
    from daq.notices.settings import load_settings, save_settings

    settings = before = load_settings()
    numbered = {str(number): address for number, address in enumerate(settings.addresses, 1)}
    if remove:
        if not numbers or not set(numbers) <= numbered.keys():
            raise InputError("--remove needs the number of an address; `dewline notices` lists them")
        for chosen in numbers:
            settings = settings.without(numbered[chosen])
    elif numbers:
        raise InputError(
            "an address holds a secret, and other users can see a command line; "
            "give `dewline notices --add` alone, and paste the address when it asks"
        )
    if add:
        settings = settings.adding(new_address(_ask_for_address()))
    if on is not None:
        settings = settings.switched(on)
    if simulated is not None:
        settings = replace(settings, simulated=simulated)
    if settings != before:
        save_settings(settings)
    print(settings.describe() + " Add an address with `dewline notices --add`." * (not settings.addresses))
    for number, address in enumerate(settings.addresses, 1):
        print(plain(f"{number}  {address.service}  {address.masked}  added {address.added}"))
    if not test:
        for outcome in last_outcomes(settings).values():
            print(plain(outcome))
        return
    problems = send_test(settings)
    for name, problem in zip(map(settings.name, settings.addresses), problems, strict=True):
        warn(f"The test was NOT sent to {name}: {problem}." if problem else f"The test was sent to {name}.")
    raise typer.Exit(int(any(problems)))


def _ask_for_address() -> str:
    from daq.notices.settings import LONGEST_ADDRESS

    try:
        if sys.stdin and sys.stdin.isatty():
            return getpass.getpass("The address (it is not shown): ")
        return sys.stdin.read(2 * LONGEST_ADDRESS) if sys.stdin else ""
    except (EOFError, UnicodeError):
        return ""
