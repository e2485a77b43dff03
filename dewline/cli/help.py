"""Plain help, under headings. Typer's boxes leave 17 columns for words, and give each flag a value's type."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand, TyperGroup


class Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        rows = [
            (_heading(command, "Commands"), (name.ljust(width), (command.help or "").partition("\n\n")[0]))
            for name, command in self.commands.items()
        ]
        _write(formatter, rows)


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = [
            (_heading(each, f"{each.param_type_name.capitalize()}s"), record)
            for each in self.get_params(ctx)
            if (record := each.get_help_record(ctx))
        ]
        _write(formatter, sorted(rows, key=lambda row: row[0] != "Arguments"))


def _heading(item: object, usual: str) -> str:
    return getattr(item, "rich_help_panel", None) or usual


def _write(formatter: Any, rows: list[tuple[str, tuple[str, str]]]) -> None:
    for heading in dict.fromkeys(heading for heading, _ in rows):
        with formatter.section(heading):
            formatter.write_dl([row for its, row in rows if its == heading])
