"""`dewline report`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dewline.cli.datasets import FilesArgument, HeatFluxOption, files_and_rig, given_heat_flux
from dewline.cli.options import RigOption
from dewline.cli.output import plain
from dewline.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from daq.logger_files.options import ReadOptions


def command(
    files: FilesArgument,
    rig: RigOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="The page, or its folder. By default, FILE-report.html here.",
        ),
    ] = None,
    figures: Annotated[
        Literal["pdf", "svg"] | None, typer.Option(help="Also write each figure to a folder beside the page.")
    ] = None,
    correlation: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Add a slow correlation, such as wang-honda, to the quick ones."),
    ] = None,
    only: Annotated[
        bool, typer.Option("--only", help="Compare with no others than each --correlation.")
    ] = False,
    heat_flux: HeatFluxOption = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Write one self-contained HTML page of figures and tables from captured points, or a table of them."""
    from daq.report.writer import write_report

    sources, chosen = files_and_rig(files, rig)
    page = output or Path()
    if page.is_dir() or not page.suffix:
        page /= f"{sources[0].stem}-report.html"
    with ProgressDisplay() as progress:
        written = write_report(
            sources,
            page,
            rig=chosen,
            options=read_options,
            figures=figures,
            correlations=correlation or (),
            only=only,
            heat_flux=given_heat_flux(heat_flux),
            progress=progress,
        )
    for path in written:
        print(plain(str(path)))
