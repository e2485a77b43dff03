"""`dewline attach`."""

from __future__ import annotations

from typing import Annotated

import typer

from daq.errors import InputError


def command(
    pid: Annotated[
        int | None, typer.Argument(help="The engine's process id, if several are running.")
    ] = None,
    stop: Annotated[bool, typer.Option("--stop", help="Open no window: end the run safely.")] = False,
) -> None:
    """Open a console on the running engine."""
    from daq.remote.client import EngineClient, running_engines

    engines = [engine for engine in running_engines() if pid in (None, engine.pid)]
    if not engines:
        raise InputError(f"no engine{f' {pid}' if pid else ''} is running; start one with `dewline run`")
    if len(engines) > 1:
        listed = ", ".join(f"{engine.pid} ({engine.rig})" for engine in engines)
        raise InputError(f"several engines are running; give the process id of one: {listed}")
    client = EngineClient.connect(engines[0])
    if not stop:
        from dewline.desktop import open_console

        raise typer.Exit(open_console(client=client))
    safe = client.stop()
    left_on = client.ending.left_on if client.ending else ""
    if not safe:
        raise OSError(f"the outputs are NOT known to be safe; see to them by hand, now. {left_on}".strip())
    print(f"The run has ended{'' if left_on else ' safely'}. Its session is {engines[0].session}")
    if left_on:
        print(left_on)
