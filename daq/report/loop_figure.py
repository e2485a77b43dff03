"""A schematic of the loop, with each channel where the rig editor's sketch has it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from daq.drafting.roles import cast
from daq.report.drawing import WIDTH, Chart, plain
from daq.report.references import document
from daq.rig import Rig
from reduction.heat_sources import Stream

MOST_SECTIONS = 4
_MOST_NAMES = 4  # at one spot
_TOP, _BOTTOM, _LEFT, _RIGHT = 32.0, 6.0, 2.0, 98.0  # the loop's sides; the flow goes clockwise
_HALF = 2.6  # of a part's height
_LINE = 2.1  # of text
_ROOMY = 25  # a jacket this long has room for names between its arrows
_TEXT = 7  # points

Names = dict[tuple[int, str], list[str]]  # by section, or else 0, and spot


def loop_figure(rig: Rig, simulated: bool) -> Chart:
    arrangement, names = rig.arrangement, _names(rig)
    figure = Figure(figsize=(WIDTH, 3.7))
    axes = figure.add_axes((0, 0, 1, 0.93))
    axes.set(xlim=(0, 100), ylim=(-1, 47.5))
    axes.set_axis_off()
    axes.plot(
        [_LEFT, _LEFT, _RIGHT, _RIGHT, _LEFT], [_BOTTOM, _TOP, _TOP, _BOTTOM, _BOTTOM], "k", linewidth=1.6
    )
    for x, marker in ((_LEFT, "^"), (_RIGHT, "v")):
        axes.plot(x, (_TOP + _BOTTOM) / 2, "k" + marker, markersize=7)

    start = 6.0
    if arrangement.inlet.phase:
        start = 26.0
        _tap(axes, 7, _TOP, names[0, "feed"])
        _part(axes, 11, 25, _TOP, arrangement.inlet.title.capitalize())
        _label(
            axes,
            18,
            _TOP - _HALF - 1,
            [n for s in ("heater", "heater in", "heater out") for n in names[0, s]],
            down=True,
        )
    shown = arrangement.sections[:MOST_SECTIONS]
    width = (_RIGHT - 2 - start) / len(shown)
    for n, section in enumerate(shown, 1):
        left, right = start + (n - 0.80) * width, start + (n - 0.20) * width
        title = f"Section {n}" if len(arrangement.sections) > 1 else "Test section"
        _part(axes, left, right, _TOP, title, jacket=bool(section.source.channels))
        entry = [*(names[0, "entry"] if n == 1 else ()), *names[n, "entry"]]
        _tap(axes, left - 0.11 * width, _TOP, entry, down=len(shown) > 1)
        _tap(axes, right + 0.11 * width, _TOP, names[n, "exit"])
        _above(axes, left, right, names[n, "wall"], names[n, "taps"])
        stream = section.source if isinstance(section.source, Stream) else None
        ends = [stream.outlet_temperature, stream.inlet_temperature] if stream else []
        others = [name for name in names[n, "coolant"] if name not in ends]
        _coolant(axes, left, right, ends, others, bool(stream and stream.parallel))

    knobs = {output.knob for output in rig.outputs.values()}
    condenser = "Post-condenser" if arrangement.outlet else "Condenser"
    if arrangement.outlet or "condenser" in knobs:
        _part(axes, 72, 92, _BOTTOM, condenser)
        water = [name for spot in ("condenser", "condenser in", "condenser out") for name in names[0, spot]]
        _label(axes, 82, _BOTTOM - _HALF - 1, [", ".join(water)] * bool(water), down=True, longest=48)
    _tap(axes, 65, _BOTTOM, names[0, "drain"])
    pumped = "pump" in knobs and arrangement.inlet.phase == "liquid"
    _part(axes, 36, 58, _BOTTOM, "Pump" if pumped else "Rest of the loop", known=pumped)
    _part(axes, 10, 24, _BOTTOM, "Flow meter")
    _label(axes, 17, _BOTTOM - _HALF - 1, names[0, "meter"], down=True)
    if room := names[0, "room"]:
        axes.text(_LEFT, 45, plain(f"Room: {', '.join(room)}", 40), fontsize=_TEXT, family="monospace")
    caption = (
        "The loop as the rig file describes it, with its channels. It is not to scale, "
        "shows no inclination, and assumes the order along its lower side."
    )
    if len(arrangement.sections) > len(shown):
        caption += f" Only the first {len(shown)} of {len(arrangement.sections)} sections are drawn."
    return Chart("loop", caption, figure, simulated)


def _names(rig: Rig) -> Names:
    found: Names = defaultdict(list)
    for key, role, name in cast(document(rig)):
        section = int(key[1]) + 1 if key[0] == "sections" else 0
        if name in rig.channels and name not in found[section, role.spot]:
            found[section, role.spot].append(name)
    return found


def _part(
    axes: Axes, left: float, right: float, y: float, title: str, jacket: bool = False, known: bool = True
) -> None:
    look = {"facecolor": "0.88" if jacket else "white", "linestyle": "-" if known else "--"}
    axes.add_patch(Rectangle((left, y - _HALF), right - left, 2 * _HALF, edgecolor="k", zorder=3, **look))  # type: ignore[arg-type]
    axes.text((left + right) / 2, y, title, ha="center", va="center", fontsize=8, zorder=4)


def _label(
    axes: Axes, x: float, y: float, names: Sequence[str], down: bool = False, longest: int = 16
) -> None:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"and {len(names) - _MOST_NAMES + 1} more"]
    text = "\n".join(plain(name, longest) for name in names)
    axes.text(x, y, text, ha="center", va="top" if down else "bottom", fontsize=_TEXT, family="monospace")


def _tap(axes: Axes, x: float, y: float, names: Sequence[str], down: bool = False) -> None:
    """A place on the pipe where something is measured."""
    if names:
        end = y + (_HALF + 0.6) * (-1 if down else 1)
        axes.plot([x, x], [y, end], "k-o", linewidth=0.6, markevery=[0], markersize=3.5)
        _label(axes, x, end + (-0.3 if down else 0.3), names, down)


def _above(axes: Axes, left: float, right: float, wall: Sequence[str], taps: Sequence[str]) -> None:
    middle, top = (left + right) / 2, _TOP + _HALF + 1.7 + _LINE * _MOST_NAMES
    if wall:
        axes.plot(middle, _TOP + _HALF, "ko", markersize=3.5, zorder=4)
        _label(axes, middle, _TOP + _HALF + 1.1, wall)
    if taps:
        axes.plot(
            [left - 0.7, left - 0.7, right + 0.7, right + 0.7], [_TOP, top, top, _TOP], "k", linewidth=0.6
        )
        _label(axes, middle, top + 0.3, [", ".join(taps)], longest=24)


def _coolant(
    axes: Axes, left: float, right: float, ends: list[str], others: list[str], parallel: bool
) -> None:
    """`ends` is empty, or has the channels of the coolant's outlet and inlet. Each gets an arrow."""
    top, bottom = _TOP - _HALF, _TOP - _HALF - 6.5
    places = (left + 1.5, right - 1.5)[:: -1 if parallel else 1]
    for x, name, (tail, head) in zip(places, ends, ((top, bottom), (bottom, top)), strict=False):
        axes.annotate("", (x, head), (x, tail), arrowprops={"arrowstyle": "->", "linewidth": 0.8})
        _label(axes, x, bottom - 0.2, [name], down=True)
    below = ends and right - left < _ROOMY
    _label(axes, (left + right) / 2, bottom - 0.4 - _LINE if below else top - 1, others, down=True)
