import math
import re

import pytest
from pytest import approx

from daq.analysis.datasets import read_datasets
from daq.analysis.groups import file_groups
from daq.pipeline import Pipeline
from daq.records import Point, RawScan
from daq.replay.opening import open_recording
from daq.report.group_charts import group_charts
from daq.report.quality_charts import quality_charts
from daq.rig import load_rig, parse_rig
from daq.session.recorder import Recorder
from reduction.correlations import HEAT_TRANSFER
from reduction.reducer import Reducer
from tests.daq.campaign_files import LIQUID, SWEEP, readings, write_session
from tests.daq.recorded import recalibrated, record_two_points
from tests.daq.test_report import AWKWARD, Parsed
from tests.reduction.flows import flow

HEADER = "fluid,d [mm],G [kg/m2/s],x,T_sat [degC],h [W/m2/K],source"


def write_table(path, series, source="Lee"):
    """Each series is a fluid, a bore in mm, and the h of all its points."""
    rows = [f"{fluid},{d},300,{x},40,{h},{source}" for fluid, d, h in series for x in (0.2, 0.5, 0.8)]
    path.write_text("\n".join([HEADER, *rows, "R999,8,300,0.5,40,3000,", ""]), encoding="utf-8")
    return path


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "paper.csv", [("R134a", 8, 3000), ("R32", 8, 5000)], AWKWARD)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "run.db"
    write_session(
        path, load_rig("kim-cho-4.0"), [*SWEEP, LIQUID[0], (450.0, 0.5, 1e4)], noise=0.05, note='a,\n"b"'
    )
    with open_recording(path) as recording:
        recording.reject(8, "no")
    return path


def exported(dewline, folder, form, *arguments):
    path = folder / ("points.xlsx" if form == "xlsx" else "points.csv")
    if form == "points":
        path.write_text(dewline("points", *arguments, "--format", "csv").out, encoding="utf-8")
    else:
        assert dewline("export", *arguments, "--points", "--output", path).code == 0
    return path


def assert_same(lines, expected):
    assert expected
    for line, other in zip(lines, expected, strict=True):
        assert line == {key: approx(v, rel=1e-9) if isinstance(v, float) else v for key, v in other.items()}


@pytest.mark.parametrize("form", ["csv", "xlsx", "points"])
def test_an_export_gives_the_comparison_of_its_session(dewline, session, tmp_path, form):
    path = exported(dewline, tmp_path, form, session)
    outcome = dewline("compare", path, "--format", "json")
    assert_same(outcome.lines, dewline("compare", session, "--format", "json").lines)
    assert (outcome.lines[0]["count"], outcome.lines[0]["simulated"]) == (6, True)
    assert "): the point is rejected" in outcome.err and "Source" not in outcome.err
    against = ("--against", session, "--format", "json")
    assert_same(dewline("compare", path, *against).lines, dewline("compare", session, *against).lines)


def test_points_beside_their_earlier_values_read_back_as_they_are_now(dewline, tmp_path):
    run, corrected = record_two_points(tmp_path / "run.sqlite"), tmp_path / "corrected.toml"
    corrected.write_text(recalibrated("m_r", gain=102.0), encoding="utf-8")
    (back,) = read_datasets([exported(dewline, tmp_path, "points", run.path, "--rig", corrected)], None, None)
    captured = [point.results[0].values["G"] for point in run.points]
    assert [each.flow.G for each in back.measurements] == approx([1.02 * G for G in captured])
    assert back.omissions[0].startswith("4 rows left out (lines 3–4, 6–7): not a point")


@pytest.mark.parametrize("form", ["csv", "points"])
@pytest.mark.parametrize("rig", ["koyama-co2", "yan-lin", "yang-webb-microfin"])
def test_an_export_keeps_its_tube(dewline, cases, tmp_path, rig, form):
    file = (cases / f"{rig}.csv", "--rig", rig)
    path = exported(dewline, tmp_path, form, *file)
    (back,) = read_datasets([path], None, None)
    assert {each.flow.tube for each in back.measurements} == {load_rig(rig).arrangement.tube}
    assert_same(*(dewline("compare", *given, "--format", "json").lines for given in ([path], file)))


def test_an_export_keeps_each_points_blend_channel_and_inclination(dewline, tmp_path):
    rig = load_rig("kim-cho-4.0")
    text = rig.text.replace(
        'name = "R22"', 'name = "=mine"\ncomponents = { R32 = 0.5, R125 = 0.5 }\nbasis = "mass"'
    )
    text = text.replace('"round"', '"rectangular"').replace(
        'bore = "4.0 mm"', 'width = "4 mm"\nheight = "2 mm"\ncooled_sides = 3'
    )
    text = text.replace("[[sections]]", '[[sections]]\ninclination = "-30 deg"\ntap_lines = "liquid"')
    other = parse_rig(text, "other.toml")
    reducer = Reducer(rig.arrangement)
    channels = readings(reducer, *SWEEP[0])
    recorder = Recorder(tmp_path / "s.db", rig, simulated=False)
    for n, used in enumerate((rig, other), start=1):
        if used is other:
            recorder.rig_changed(n, used)
        recorder.record(Pipeline(rig, reducer).step(RawScan(n, n, None, {})))
        recorder.record(Point(n, n, n, channels, {}, reducer.scan(channels)))
    recorder.close()
    for dataset in read_datasets(
        [tmp_path / "s.db", exported(dewline, tmp_path, "csv", tmp_path / "s.db")], None, None
    ):
        assert [(m.flow.fluid, m.flow.tube, m.flow.inclination) for m in dataset.measurements] == [
            (rig.arrangement.fluid, rig.arrangement.tube, 0),
            (other.arrangement.fluid, other.arrangement.tube, approx(-math.pi / 6)),
        ]


def test_a_heat_flux_is_asked_for_and_said_to_be_assumed(dewline, tmp_path):
    h = HEAT_TRANSFER["chato"].predict(flow(300.0, 0.5, 5e3, fluid="R134a", celsius=40))
    (tmp_path / "t.csv").write_text(f"{HEADER}\nR134a,4,300,0.5,40,{h},\n", encoding="utf-8")
    arguments = ("compare", tmp_path / "t.csv", "--correlation", "chato", "--format", "json")
    without = dewline(*arguments)
    assert without.lines[0]["count"] == 0 and "needs a heat flux" in without.lines[0]["remarks"][0]
    needing = re.search(r"These need one.*?: (.*)\. Add", without.err)[1]
    assert "chato" in needing and "akers" not in needing and "koyama" not in needing
    stated = dewline(*arguments, "--heat-flux", "5 kW/m2")
    assert stated.lines[0]["mean_deviation"] == approx(0, abs=1e-9)
    assert "assumed at 1 of 1" in stated.lines[0]["remarks"][0] and "5 kW/m² is ASSUMED" in stated.err
    for text in ("5", "5 kW", "-5 kW/m2"):
        refused = dewline(*arguments, "--heat-flux", text)
        assert refused.code == 2 and "--heat-flux" in refused.err


def test_a_table_is_compared_together_with_a_session_and_a_logger_file(dewline, table, session, cases):
    for other in ([session], [cases / "kim-cho-4.0.csv", "--rig", "kim-cho-4.0"]):
        shah = dewline("compare", table, *other, "--correlation", "shah", "--format", "json")
        assert shah.lines[0]["count"] == 12 and "1 row left out (line 8)" in shah.err
    assert dewline("compare", table, session).out.startswith("SIMULATED data in part: run.db")
    alone = dewline("compare", table)
    assert not re.search("(?i)simulated|measured", alone.out) and "SIMULATED" not in alone.err
    assert "--heat-flux is not used" in dewline("compare", session, "--heat-flux", "5 kW/m2").err


def test_two_tubes_are_compared_fluid_by_fluid(dewline, table, tmp_path):
    other = write_table(tmp_path / "other.csv", [("R-32", 4, 5500), ("R134a", 4, 6000), ("R12", 4, 1000)])
    outcome = dewline("compare", other, "--against", table, "--format", "json")
    lines = outcome.lines
    assert "Points of R12, 4 mm left out" in outcome.err
    assert [(line["fluid"], line["h_ratio"]) for line in lines] == [
        ("R32", approx(1.1)),
        ("R134a", approx(2)),
    ]
    both = write_table(tmp_path / "both.csv", [("R32", 4, 5500), ("R32", 6, 5500)])
    assert "several tubes: R32, 4 mm; R32, 6 mm" in dewline("compare", both, "--against", table).err


def test_a_fit_shows_how_each_tube_lies_from_the_one_law(dewline, tmp_path):
    path = write_table(tmp_path / "t.csv", [("R134a", 8, 4000), ("R134a", 2, 4000)])  # Nu is in the ratio 4
    outcome = dewline("fit", path, "--groups", "x")
    assert re.search(r"-50\.0%  R134a, 8 mm.*\n.*\+100\.0%  R134a, 2 mm", outcome.out)
    assert "fitted to 2 combinations" in outcome.err
    assert dewline("fit", path, "--groups", "x,d", "--format", "json").lines[0]["n_d"] == approx(1)


def test_a_report_on_a_table_has_no_part_about_a_rig(dewline, tmp_path):
    table = write_table(tmp_path / "paper.csv", [("R134a", 8, 3000)], AWKWARD)
    assert dewline("report", table, "--heat-flux", "5 kW/m2", "-o", tmp_path / "out.html").code == 0
    page = Parsed(tmp_path / "out.html")
    for words in (AWKWARD, "ASSUMED", "'R999' is unknown", "line 5", "for R134a, 8 mm"):
        assert words in page.text
    assert "script" not in page.tags
    assert not re.search(
        r"(?i)\brigs?\b|wilson|measured|simulated|uncertaint|bars are", page.text.partition("Written")[2]
    )


def test_charts_keep_fluids_and_files_apart(table, session):
    paper, run = file_groups(list(read_datasets([table, session], None, None)))
    charts = list(quality_charts(paper, "h"))
    drawn = [(chart.title, set(chart.figure.axes[0].lines[0].get_ydata())) for chart in charts]
    assert drawn == [("R134a, 8 mm", {3}), ("R32, 8 mm", {5})] and not charts[0].simulated
    assert charts[0].figure.legends[0].texts[-1].get_text().endswith("not given")
    both = next(group_charts([paper, run])).figure
    legend = both.legends[0]
    assert both.get_suptitle() == "PARTLY SIMULATED DATA"
    assert [text.get_text() for text in legend.texts] == [
        "1: paper.csv\nR134a, 8 mm",
        "1: paper.csv\nR32, 8 mm",
        "2: kim-cho-4.0\nR22, 4 mm\n(simulated)",
    ]
