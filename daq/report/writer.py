"""The report: what goes into it, in what order, and its files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from itertools import chain
from pathlib import Path

from daq.analysis.datasets import RigDataset, labelled, read_datasets
from daq.analysis.groups import FileGroup, file_groups
from daq.campaign.repeats import Repeats, find_repeats
from daq.dataset import Dataset
from daq.errors import InputError
from daq.files import check_writable, write_whole
from daq.logger_files.options import ReadOptions
from daq.point_tables.table import PointTable
from daq.replay.recording import Progress, quiet
from daq.report.apparatus import apparatus
from daq.report.calibrations import calibrations
from daq.report.cautions import cautions, in_doubt
from daq.report.commissioning import wilson_plots
from daq.report.data_reduction import data_reduction
from daq.report.drawing import Chart, FigureFormat, house_style
from daq.report.energy_balance import energy_balance
from daq.report.group_charts import group_charts
from daq.report.page import Item, Page
from daq.report.parity import parity
from daq.report.profiles import profile_charts
from daq.report.provenance import origin, point_tables
from daq.report.quality_charts import quality_charts
from daq.report.repeatability import repeatability
from daq.report.steadiness import steadiness
from daq.report.tabulated import contents_of, rows_of, table_origin
from daq.report.uncertainty import uncertainty
from daq.rig import Rig
from reduction.analysis.comparison import CORRELATIONS, Agreement, compare, known_names
from reduction.correlations import Correlation

_MOST_NAMED = 6  # files, on the first page

Part = tuple[str, Iterable[Item]]  # a title, and items made lazily: one figure is in memory at a time


def write_report(
    files: Sequence[Path],
    output: Path,
    *,
    rig: Rig | None = None,
    options: ReadOptions | None = None,
    figures: FigureFormat | None = None,
    correlations: Sequence[str] = (),
    only: bool = False,
    heat_flux: float | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Returns the page and then each figure's file. Nothing is written until all is drawn.

    `correlations` names slow ones, to join the quick ones wherever they apply. With `only`, they are all
    that are compared, and one that applies to no point is passed over.
    `heat_flux` is for the rows of a table of points that have none.
    `progress` may raise to stop the work.
    """
    _check_output(output, files)
    figures_folder = output.with_name(f"{output.stem}-figures")
    if figures:
        check_writable(figures_folder / f"figure.{figures}")
    names = known_names(correlations)
    progress = progress or quiet
    datasets = []
    progress("Reading files", 0, len(files))
    for dataset in read_datasets(files, rig, options, progress, heat_flux=heat_flux):
        datasets.append(dataset)
        progress("Reading files", len(datasets), len(files))

    groups = file_groups(labelled(datasets))
    compared = [_compared(group, names, only, progress) for group in groups]
    for name in () if only else names:
        if not any(each.name == name for agreements in compared for each in agreements):
            raise InputError(
                f"{name} applies to none of these points: it is for another kind of tube, or they lack what "
                "it predicts. Leave it out."
            )
    repeats = {group.number: find_repeats(group.with_rig) for group in groups}
    page = _front(groups, repeats)
    contents: dict[Path, bytes] = {}
    with house_style():
        parts = list(_parts(groups, compared, repeats, only))
        for done, (title, items) in enumerate(parts):
            page.heading(title)
            for item in items:
                progress("Drawing the report", done, len(parts))
                page.add(item)
                if figures and isinstance(item, Chart):
                    name = f"{page.figures:02d}-{item.name}.{figures}"
                    contents[figures_folder / name] = item.render(figures)
    contents = {output: page.html().encode("utf-8", "replace"), **contents}
    for path, content in contents.items():
        write_whole(path, content)
    progress("Drawing the report", len(parts), len(parts))
    return list(contents)


def _check_output(output: Path, files: Sequence[Path]) -> None:
    """The suffix keeps a slip of the hand from replacing a session or a rig file."""
    if output.suffix.lower() not in (".html", ".htm") or output.is_dir():
        raise InputError(f"{output}: a report is an HTML page. Give it a file name that ends in .html.")
    if output.resolve() in {file.resolve() for file in files}:
        raise InputError(f"{output} is one of the files to report on. Give the report another name.")
    check_writable(output)


def _applying(group: FileGroup) -> dict[str, Correlation]:
    """The correlations that are made for one of its tubes, and predict something that it has."""
    return {
        name: correlation
        for quantity, registry in CORRELATIONS.items()
        for tubes in [{each.flow.tube for each in group.measurements if each.has(quantity)}]
        for name, correlation in registry.items()
        if any(map(correlation.applies_to, tubes))
    }


def _compared(group: FileGroup, names: Sequence[str], only: bool, progress: Progress) -> list[Agreement]:
    if not only:
        return compare(group.measurements, also=names, progress=progress)
    chosen = [name for name in names if name in _applying(group)]
    return compare(group.measurements, chosen, progress=progress) if chosen else []


def _front(groups: Sequence[FileGroup], repeats: Mapping[int, list[Repeats]]) -> Page:
    datasets = [dataset for group in groups for dataset in group.datasets]
    page = Page("Condensation test report" + f": {groups[0].name}" * (len(groups) == 1))
    if simulated := [dataset for dataset in datasets if dataset.simulated]:
        which = f": {_files(simulated)}" * (len(simulated) < len(datasets))
        page.lead(f"SIMULATED DATA, from a model and not from a rig{which}.", simulated=True)
    points = sum(dataset.count for dataset in datasets)
    times = sorted(t for group in groups for dataset in group.with_rig for t in dataset.clock.values())
    days = " to ".join(dict.fromkeys(f"{t:%Y-%m-%d}" for t in times[:1] + times[-1:]))
    page.lead(
        f"{points} point{'s' * (points != 1)} from {_files(datasets)}{days and f', dated {days}'}. "
        f"Written on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC by Dewline {metadata.version('dewline')} with "
        f"CoolProp {metadata.version('coolprop')}.{_zone(datasets)}"
    )
    page.cautions(
        [
            f"{_title(group, groups)}{text}"
            for group in groups
            for text in cautions(group, repeats[group.number])
        ]
    )
    return page


def _files(datasets: Sequence[Dataset]) -> str:
    return (
        ", ".join(each.label for each in datasets)
        if len(datasets) <= _MOST_NAMED
        else f"{len(datasets)} files"
    )


def _zone(datasets: Sequence[Dataset]) -> str:
    timed = [each for each in datasets if isinstance(each, RigDataset) and 0 in each.clock]
    offsets = dict.fromkeys(f"UTC{each.clock[0].astimezone():%z}" for each in timed if each.is_session)
    said = f" Times of day are local ({' or '.join(offsets)})." * bool(offsets)
    return said + " A logger file's times are by its own clock." * any(not each.is_session for each in timed)


def _title(group: FileGroup, groups: Sequence[FileGroup]) -> str:
    """What tells a group's parts from the others'."""
    kind = "Rig" if group.with_rig else "Data set"
    return f"{kind} {group.number}, {group.name}: " * (len(groups) > 1)


def _parts(
    groups: Sequence[FileGroup],
    compared: Sequence[list[Agreement]],
    repeats: Mapping[int, list[Repeats]],
    only: bool,
) -> Iterator[Part]:
    for group, agreements in zip(groups, compared, strict=True):
        for title, items in _own_parts(group, agreements, repeats[group.number], only):
            yield _title(group, groups) + title, items
    if any(group.measurements for group in groups):
        charts = _or(group_charts(groups), "The property model lacks the viscosities that these need.")
        yield "Dimensionless groups and flow regimes", charts
    tables = [each for group in groups for each in group.datasets if isinstance(each, PointTable)]
    recorded = [group for group in groups if group.with_rig]
    if any(dataset.count for group in groups for dataset in group.datasets):
        yield "The points", chain(*map(point_tables, recorded), map(rows_of, tables))
    yield "Where the data came from", chain(*map(origin, recorded), *map(table_origin, tables))


def _own_parts(
    group: FileGroup, agreements: list[Agreement], repeats: list[Repeats], only: bool
) -> Iterator[Part]:
    if group.with_rig:
        yield "Apparatus", apparatus(group)
        yield "Calibrations, zeroes and matches", calibrations(group)
        yield "Data reduction", data_reduction(group)
        yield "Steadiness", steadiness(group)
    if group.points:
        if (first := next(plots := wilson_plots(group), None)) is not None:
            yield "Wilson plot", chain([first], plots)
        yield "Energy balance", energy_balance(group)
        yield "Uncertainty", uncertainty(group)
        yield "Repeatability", repeatability(group, repeats)
    yield "Results", _results(group, repeats)
    if agreements:
        yield (
            "Against correlations",
            chain(parity(group, agreements), _on_the_comparison(group, agreements, only)),
        )


def _on_the_comparison(group: FileGroup, agreements: Sequence[Agreement], only: bool) -> Iterator[str]:
    if group.simulated and group.with_rig:
        yield "The simulator itself uses a correlation, so agreement here says nothing about a real tube."
    left = {name: each for name, each in _applying(group).items() if all(a.name != name for a in agreements)}
    if left and only:
        yield (
            "These apply too, but were not chosen for this report: "
            f"{'; '.join(each.title for each in left.values())}."
        )
    for name in () if only else left:
        yield f"One more model applies, but is slow. “dewline report --correlation {name}” adds it."


def _results(group: FileGroup, repeats: list[Repeats]) -> Iterator[Item]:
    first = group.datasets[0]
    if isinstance(first, PointTable):
        yield from contents_of(first)
    for dataset in group.with_rig:
        yield from profile_charts(dataset)
    if not group.measurements:
        yield "There is no point in two-phase flow to draw. “dewline points” captures points from a session."
        return
    samples = sum(len(result.samples) for _, point in group.points for result in point.results)
    if (rest := samples - len(group.measurements)) > 0:
        yield f"Results that are in no figure, as not two-phase or invalid: {rest}."
    doubted = in_doubt(group, repeats)
    for key, what in (("h", "heat transfer coefficient"), ("dpdz_friction", "friction gradient")):
        lacking = sum(not each.has(key) for each in group.measurements)
        yield from quality_charts(group, key, doubted)
        if 0 < lacking < len(group.measurements):
            yield f"Results left out because the {what} is invalid or not above zero: {lacking}."
        elif lacking and group.with_rig:
            yield f"No point has a valid {what}."


def _or(items: Iterable[Item], otherwise: str) -> Iterator[Item]:
    empty = True
    for item in items:
        empty = False
        yield item
    if empty:
        yield otherwise
