"""What every figure shares. Nothing here uses pyplot, so a report can be drawn in any thread."""

from __future__ import annotations

import io
import logging
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from reduction.analysis.measurements import Measurement

FigureFormat = Literal["pdf", "svg"]

# Okabe and Ito's, which colour-blind readers can tell apart, less their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
FILLS = ("full", "none", "left", "bottom", "right")  # of a marker
GUIDE = "#555555"  # lines that are not data
AXIS_LABELS = {
    "x": "Quality $x$",
    "h": "$h$ [kW/m²K]",
    "dpdz_friction": r"$(\mathrm{d}p/\mathrm{d}z)_f$ [kPa/m]",
}
KILO = 1e3  # h and the gradient are both drawn in thousands

WIDTH = 7.2  # inches: two columns of a journal

_ROW_GAP = 0.1  # inches above and below each row of panels, which keep a title clear of the ticks above

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ebebeb",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.major.pad": 5,
    "ytick.major.pad": 5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 0.9,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "dewline",  # the same data gives the same file
}
_NO_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
}


@dataclass(frozen=True)
class Chart:
    name: str  # for its file; never a user's text
    caption: str
    figure: Figure
    simulated: bool
    title: str = ""  # may be a user's text
    partly: bool = False  # only some of its series are simulated

    def __post_init__(self) -> None:
        """The mark and the title are inside the figure, so that they go wherever the figure is pasted."""
        title = plain(self.title, 70)
        if self.simulated:
            mark = "PARTLY " * self.partly + "SIMULATED DATA" + (title and f": {title}")
            self.figure.suptitle(mark, color="#b00020", fontweight="bold", fontsize=10)
        elif title:
            self.figure.suptitle(title, fontweight="bold", fontsize=10)

    def render(self, format: FigureFormat) -> bytes:
        return render(self.figure, format)


def render(figure: Figure, format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=format, metadata=_NO_METADATA.get(format), dpi=200)
    figure.set_layout_engine("none")  # a second format keeps this layout, and is quicker for it
    return content.getvalue()


@contextmanager
def house_style() -> Iterator[None]:
    """Sets aside a user's matplotlibrc, which might send their text through TeX."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the dates in matplotlib's fonts
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def panels(count: int, columns: int = 2, height: float = 2.7) -> tuple[Figure, list[Axes]]:
    """`height` is that of a row of panels; a lone panel gets more."""
    rows = math.ceil(count / columns)
    whole = 4.0 if count == 1 else rows * height + 0.5 + (rows - 1) * _ROW_GAP
    layout = ConstrainedLayoutEngine(h_pad=_ROW_GAP) if rows > 1 else ConstrainedLayoutEngine()
    figure = Figure(figsize=(WIDTH, whole), layout=layout)
    grid = figure.add_gridspec(rows, min(count, columns))
    return figure, [figure.add_subplot(grid[place]) for place in range(count)]


def label_edges(axes: Sequence[Axes], x_label: str, y_label: str) -> None:
    """Only the lowest panel of each column and the first of each row."""
    grid = axes[0].get_gridspec()
    columns = grid.ncols if grid else 1
    for each in axes[-columns:]:
        each.set_xlabel(x_label)
    for each in axes[::columns]:
        each.set_ylabel(y_label)


def plain(text: str, longest: int = 28) -> str:
    """A user's text as a label: one short line, in which a dollar sign starts no formula."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(line) > longest:
        line = line[: longest - 1] + "…"
    return line.replace("$", r"\$")


def style(colour: int, marker: int | None = None) -> dict[str, Any]:
    """Series differ in shape, and beyond the shapes in fill, so that none is told by colour alone."""
    return {
        "color": COLOURS[colour % len(COLOURS)],
        "marker": MARKERS[(colour if marker is None else marker) % len(MARKERS)],
        "fillstyle": FILLS[colour // len(MARKERS) % len(FILLS)],
        "linestyle": "",
    }


def scatter(axes: Axes, rows: Sequence[tuple[float, float, float, float]], **look: Any) -> None:
    """Each row is (x, y, limit of x, limit of y). A limit that is NaN gets no bar.

    The view is fitted to the markers, so that one wild limit does not flatten the rest.
    """
    if not rows:
        return
    x, y, x_limit, y_limit = zip(*rows, strict=True)
    view = axes.dataLim.frozen()
    axes.errorbar(x, y, y_limit, x_limit, elinewidth=0.6, markeredgewidth=0.8, **look)
    axes.dataLim.set(view)
    axes.update_datalim(list(zip(x, y, strict=True)))
    modest = [(value, limit) for value, limit in zip(y, y_limit, strict=True) if limit < 0.6 * value]
    axes.update_datalim([(x[0], value + side * limit) for value, limit in modest for side in (-1, 1)])


def bars_caption(measurements: Iterable[Measurement], quantity: str, of: str = "") -> str:
    """A caption's sentence on error bars, if there are any."""
    if not any(each.uncertainty(quantity) > 0 for each in measurements):
        return ""
    return f" Bars are the 95 % uncertainties of {of} alone." if of else " Bars are 95 % uncertainties."


def key(label: str, **look: Any) -> Line2D:
    return Line2D([], [], label=label, **look)


def legend(figure: Figure, keys: Sequence[Artist], below: bool = False) -> None:
    """Outside the axes, where it can cover no data."""
    place: Any = "outside lower center" if below else "outside right center"
    figure.legend(keys, [str(each.get_label()) for each in keys], loc=place, ncols=len(keys) if below else 1)


def logarithmic(axes: Axes) -> None:
    """Both axes, with plain numbers. Call it once all is drawn: it widens a narrow view to hold ticks."""
    axes.set(xscale="log", yscale="log")
    axes.autoscale_view()
    for axis, view in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axis.get_view_interval()
        spare = math.sqrt(max(1.0, 4 * low / high))
        view(low / spare, high * spare)
        decades = math.log10(high / low)
        multiples = (1, 2, 3, 5, 7) if decades < 1.2 else (1, 2, 5) if decades < 2.5 else (1,)
        axis.set_major_locator(LogLocator(subs=multiples))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace(",", " ")))
        axis.set_minor_formatter(NullFormatter())
