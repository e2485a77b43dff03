"""The pages of the reference. Each module's `page` gives its blocks of Markdown, the title first."""

from pathlib import Path

from docs.generator import (
    bundled,
    commands,
    correlations,
    data_files,
    drivers,
    json_page,
    results,
    rig_file,
    sensors,
    session_tables,
    simulator,
)

FOLDER = Path(__file__).parents[1] / "reference"
COMMAND = "python -m docs.generator"
_PAGES = {
    "commands.md": commands.page,
    "json.md": json_page.page,
    "rig-file.md": rig_file.page,
    "drivers.md": drivers.page,
    "sensors.md": sensors.page,
    "results.md": results.page,
    "correlations.md": correlations.page,
    "data-files.md": data_files.page,
    "session-tables.md": session_tables.page,
    "bundled.md": bundled.page,
    "simulator.md": simulator.page,
}


def pages() -> dict[str, str]:
    """Each page's text, by the name of its file."""
    footer = f"*`{COMMAND}` writes this page from the code. To change it, change the code.*"
    return {name: "\n\n".join([*map(_plain_heading, page()), footer]) + "\n" for name, page in _PAGES.items()}


def _plain_heading(block: str) -> str:
    """The console's Help shows code in a heading as small as any other text."""
    return block.replace("`", "") if block.startswith("#") else block
