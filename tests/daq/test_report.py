import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from daq.analysis.datasets import read_datasets
from daq.analysis.groups import file_groups
from daq.errors import InputError
from daq.export.rounding import with_uncertainty
from daq.pipeline import Pipeline
from daq.records import Event, Point, RawScan
from daq.replay.opening import open_recording
from daq.report.drawing import house_style, style
from daq.report.group_charts import group_charts
from daq.report.quality_charts import quality_charts
from daq.report.settings import MASS_FLUX, sort_by
from daq.report.writer import write_report
from daq.rig import load_rig, parse_rig
from daq.session.recorder import Recorder
from reduction.reducer import Reducer
from tests.daq.campaign_files import LIQUID, SWEEP, WILSON, readings, write_session
from tests.reduction.flows import flow, measurement

AWKWARD = r"<script>alert(1)</script> $\nosuch{ $ --> 凝縮 & co"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.links, self.text = path.read_text(encoding="utf-8"), set(), [], ""
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def rig():
    return load_rig("kim-cho-4.0")


@pytest.fixture(scope="module")
def full(tmp_path_factory, rig):
    """A report on two simulated rigs, one of them awkwardly named, with the calls to its progress."""
    folder = tmp_path_factory.mktemp("report")
    text = re.sub(r"(?m)^name = .*", lambda _: f"name = '{AWKWARD}'", rig.text, count=1)
    conditions = [*SWEEP, (300.0, 0.5, 1.6e4), (300.0, 0.5, 1e4, 35.0), *WILSON, *LIQUID, (450.0, 0.5, 1e4)]
    first = write_session(
        folder / "a&b.db",
        parse_rig(text, "odd.toml"),
        conditions,
        note=AWKWARD,
        events=[Event(1, "note", AWKWARD)],
    )
    with open_recording(first) as recording:
        recording.reject(len(conditions), "<b>valve</b> left open")
    second = write_session(folder / "wide.db", load_rig("kim-cho-7.5"), SWEEP[:1])
    calls = []
    written = write_report(
        [first, second], folder / "out.html", figures="svg", progress=lambda *call: calls.append(call)
    )
    return Parsed(written[0]), written[1:], calls


def test_it_holds_every_figure_and_table(full):
    page, figures, _ = full
    assert {path.stem[3:] for path in figures} == {
        *(
            f"{y}-by-{z}"
            for y in ("h", "friction")
            for z in ("mass-flux", "heat-flux", "saturation-temperature")
        ),
        *(
            "parity-heat-transfer",
            "parity-friction",
            "budget",
            "wilson-section-1",
            "single-phase",
            "loop",
            "repeats",
        ),
        *("nusselt", "multiplier", "flow-map-breber", "flow-map-taitel-dukler"),
    }
    assert page.source.count("<svg") == len(figures)
    for words in (
        "Range and uncertainty",
        "Root sum of squares",
        "Recorded with",
        "Dittus–Boelter",
        "misprinted",
    ):
        assert words in page.text


def test_its_tables_hold_the_known_answers(full):
    page, _, _ = full
    assert re.search(r"300\.0 ± 1\.5</td><td>0\.500\d ± [^W]*?<td>16(2[34]|20) ± ", page.source)
    assert re.search(r"The annulus, by this fit</td><td>0\.027\d* ± [\d.]+</td><td>0\.8[01]", page.source)


def test_it_says_that_r22s_viscosity_is_corrected(full):
    assert "viscosity is corrected to the fit in the VDI Heat Atlas" in full[0].text


def test_every_figure_is_marked_as_simulated(full):
    for path in full[1]:
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
        assert "SIMULATED" in path.read_text(encoding="utf-8")


def test_it_loads_nothing_and_users_text_stays_text(full):
    page, _, _ = full
    assert page.links and all(link.startswith("#") for link in page.links)
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert AWKWARD in page.text and "<b>valve</b> left open" in page.text


def test_a_rejected_point_is_in_no_figure(full):
    by_mass_flux = next(path for path in full[1] if "h-by-mass" in path.name).read_text(encoding="utf-8")
    assert "= 580 kg" in by_mass_flux and "= 450 kg" not in by_mass_flux


def test_progress_runs_to_its_end(full):
    drawing = [(done, total) for work, done, total in full[2] if work == "Drawing the report"]
    assert len(drawing) > 10 and drawing == sorted(drawing) and drawing[-1][0] == drawing[-1][1]


def test_a_session_without_points_still_says_where_it_came_from(tmp_path, rig):
    (path,) = write_report([write_session(tmp_path / "empty.db", rig, [])], tmp_path / "out.html")
    page = Parsed(path)
    assert (
        "no point in two-phase flow" in page.text
        and "empty.db" in page.text
        and page.source.count("<svg") == 1
    )


def test_a_rig_without_a_pressure_drop_has_no_friction_figures(tmp_path, rig):
    sections = (replace(rig.arrangement.sections[0], pressure_drop=None),)
    without = replace(rig, arrangement=replace(rig.arrangement, sections=sections))
    (group,) = file_groups(
        list(read_datasets([write_session(tmp_path / "s.db", without, SWEEP)], None, None))
    )
    assert not list(quality_charts(group, "dpdz_friction"))
    assert "multiplier" not in [chart.name for chart in group_charts([group])]


def test_a_flow_maps_caption_says_when_points_are_outside_its_scope(tmp_path, rig):
    (level,) = read_datasets([write_session(tmp_path / "s.db", rig, SWEEP[:1])], None, None)
    tilted = tuple(replace(each, flow=replace(each.flow, inclination=0.5)) for each in level.measurements)
    for dataset, warned in ((level, 0), (replace(level, measurements=tilted), 2)):
        captions = [chart.caption for chart in group_charts(file_groups([dataset]))]
        assert sum("it is for horizontal flow" in caption for caption in captions) == warned


def test_simulated_and_measured_points_of_one_rig_are_kept_apart(tmp_path, rig):
    files = [write_session(tmp_path / f"{n}.db", rig, SWEEP[:1], simulated=n == 1) for n in range(3)]
    found = file_groups(list(read_datasets(files, None, None)))
    assert [(len(each.datasets), each.simulated) for each in found] == [(2, False), (1, True)]


def test_each_point_keeps_the_tube_that_it_was_reduced_with(tmp_path, rig):
    recorder = Recorder(tmp_path / "s.db", rig, simulated=True)
    for n, used in enumerate((rig, load_rig("kim-cho-7.5")), start=1):
        if used is not rig:
            recorder.rig_changed(n, used)
        reducer = Reducer(used.arrangement)
        channels = readings(reducer, *SWEEP[0])
        recorder.record(Pipeline(used, reducer).step(RawScan(n, n, None, {})))
        recorder.record(Point(n, n, n, channels, {}, reducer.scan(channels)))
    recorder.close()
    (dataset,) = read_datasets([tmp_path / "s.db"], None, None)
    assert [each.flow.d for each in dataset.measurements] == pytest.approx([4e-3, 7.5e-3])


def test_a_glide_is_remarked_on(tmp_path, rig):
    blend = parse_rig(rig.text.replace('"R22"', '"R407C"'), "blend.toml")
    (dataset,) = read_datasets([write_session(tmp_path / "s.db", blend, SWEEP[:1])], None, None)
    assert any("glides by" in remark for remark in dataset.remarks)


def test_many_points_are_all_drawn_with_bars_and_clear_of_the_legend(tmp_path, rig):
    conditions = [
        (150.0 + 2.2 * i, 0.2 + i % 7 / 10, 5e3 + i % 11 * 1e3, 25.0 + i % 13 * 2) for i in range(300)
    ]
    (group,) = file_groups(
        list(read_datasets([write_session(tmp_path / "s.db", rig, conditions)], None, None))
    )
    with house_style():
        chart = next(quality_charts(group, "h"))
        assert chart.render("pdf").startswith(b"%PDF")
    series = [bars for axes in chart.figure.axes for bars in axes.containers]
    assert sum(len(bars.lines[0].get_xdata()) for bars in series) == 300
    assert all(bars.has_xerr and bars.has_yerr for bars in series)
    legend = chart.figure.legends[0].get_window_extent()
    assert not any(legend.overlaps(axes.get_window_extent()) for axes in chart.figure.axes)


def test_series_differ_in_grey_and_titles_are_clear_of_the_panel_above(tmp_path, rig):
    conditions = [(G, 0.5, q, T) for G in (300.0, 580.0) for q in (5e3, 1.6e4) for T in (35.0, 40.0, 45.0)]
    (group,) = file_groups(
        list(read_datasets([write_session(tmp_path / "s.db", rig, conditions)], None, None))
    )
    with house_style():
        overview, effect, _ = (chart.figure for chart in quality_charts(group, "h"))
        effect.draw_without_rendering()
    lines = [bars.lines[0] for bars in overview.axes[0].containers]
    assert len({(line.get_marker(), line.get_fillstyle()) for line in lines}) == len(lines) == 4
    for above, below in zip(effect.axes[:3], effect.axes[3:], strict=True):
        points = (above.get_tightbbox().y0 - below.title.get_window_extent().y1) * 72 / effect.dpi
        assert points > 9  # a line of text


def test_no_two_of_many_series_differ_in_colour_alone():
    assert len({(style(n)["marker"], style(n)["fillstyle"]) for n in range(24)}) == 24


def test_too_many_settings_merge_into_labelled_ranges():
    by = sort_by(MASS_FLUX, [measurement(flow(G * e)) for G in range(100, 901, 100) for e in (1.0, 1.001)])
    assert by.labels[0] == "$G$ = 100 kg/m²s" and by.labels[-1] == "$G$ = 800–901 kg/m²s"


def test_stopping_it_or_a_slip_in_its_name_replaces_nothing(tmp_path, rig):
    session, page = write_session(tmp_path / "s.db", rig, SWEEP), tmp_path / "out.html"
    page.write_text("earlier", encoding="utf-8")

    def stop(work, done, total):
        if work == "Drawing the report":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_report([session], page, progress=stop)
    assert page.read_text(encoding="utf-8") == "earlier"
    with pytest.raises(InputError, match=r"ends in \.html"):
        write_report([session], session)
    with pytest.raises(InputError, match="cannot be written"):
        write_report([write_session(tmp_path / "empty.db", rig, [])], page / "inside.html")


@pytest.mark.parametrize("in_the_way", ["out", "out/page-figures"])
def test_an_unwritable_place_is_refused_before_any_work(tmp_path, rig, in_the_way):
    session, work = write_session(tmp_path / "s.db", rig, SWEEP), []
    (tmp_path / in_the_way).parent.mkdir(exist_ok=True)
    (tmp_path / in_the_way).touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_report([session], tmp_path / "out/page.html", figures="svg", progress=lambda *s: work.append(s))
    assert work == []


@pytest.mark.parametrize(
    ("value", "limit", "text"),
    [
        (0.50234, 0.0081, "0.5023 ± 0.0081"),
        (1561.4, 110.2, "1560 ± 110"),
        (-0.0004, 0.0996, "0.00 ± 0.10"),
        (float("nan"), 1, "–"),
        (2.5, float("nan"), "2.500"),
    ],
)
def test_a_value_is_rounded_to_its_limit(value, limit, text):
    assert with_uncertainty(value, limit) == text
