"""What a reviewer asks of a report: accuracies, calibrations, changes of the rig, balances and repeats."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from benchmarks.bare_rig import make_plant
from daq.analysis.datasets import read_datasets
from daq.analysis.groups import file_groups
from daq.campaign.repeats import find_repeats
from daq.pipeline import Pipeline
from daq.records import Adjustment, Point, RawScan
from daq.report.accuracies import accuracies
from daq.report.calibrations import calibrations
from daq.report.cautions import cautions, in_doubt
from daq.report.data_reduction import data_reduction
from daq.report.energy_balance import energy_balance
from daq.report.page import Equation, Equations, Page, ReportTable
from daq.report.repeatability import repeatability
from daq.report.rig_changes import rig_changes
from daq.rig import load_rig, parse_rig
from daq.rig.editing import edit_rig
from daq.session.recorder import Recorder
from reduction.reducer import Reducer
from tests.daq.campaign_files import readings

NOON = datetime(2025, 3, 4, 12, tzinfo=UTC).timestamp()
CALIBRATION = {
    "date": "2025-03-01T09:30:00",
    "reference": "Fluke <1524>",
    "reference_accuracy": "0.01 K",
    "uncertainty": "0.02 K",
    "raw_unit": "ohm",
    "unit": "degC",
    "points": [[103.9, 10.0, 0.004], [119.4, 50.0, -0.006]],
}


def write_day(path, day, steps, zero=False):
    """Each step is a rig, and the factor on h of a point at one condition."""
    recorder, rig = Recorder(path, steps[0][0], simulated=True), steps[0][0]
    for n, (used, factor) in enumerate(steps, start=1):
        if used is not rig:
            recorder.rig_changed(n, rig := used)
        reducer = Reducer(rig.arrangement)
        channels = readings(reducer, 300.0, 0.5, 1e4, factor=factor)
        recorder.record(Pipeline(rig, reducer).step(RawScan(n, n, NOON + 86_400 * day + n, {})))
        recorder.record(Point(n, n, n, channels, {"m_r": 1e-6 * day}, reducer.scan(channels)))
    if zero:
        recorder.record(Adjustment(1, len(steps), len(steps), "zero", {"dp": -12.0}))
    recorder.close()
    return path


def write_days(folder):
    first = load_rig("kim-cho-4.0")
    first = edit_rig(first, {("channels", "m_w", "accuracy"): None})
    probe = re.search(r"\[channels\.T_w_in\].*?input = (.*?)\nsensor = (.*?)\n", first.text, re.DOTALL)
    record = "".join(f"{key} = {value!r}\n" for key, value in CALIBRATION.items())
    record = f"\n[channels.T_w_in.calibration]\n{record}input = {probe[1]}\nsensor = {probe[2]}\n"
    later = parse_rig(
        first.text.replace("coefficient = 0.0274", "coefficient = 0.028") + record, "later.toml"
    )
    return [
        write_day(folder / "tue.sqlite", 1, [(first, 1.0), (later, 0.6)], zero=True),
        write_day(folder / "mon.sqlite", 0, [(first, 1.0), (first, 1.005)]),
    ]


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    return write_days(tmp_path_factory.mktemp("days"))


@pytest.fixture(scope="module")
def group(days):
    (found,) = file_groups(list(read_datasets(days, None, None)))
    return found


def rows(items):
    return [row for item in items if isinstance(item, ReportTable) for row in item.rows]


def test_inputs_without_an_accuracy_are_named(group):
    table, channels, constants = accuracies(group)
    stated = {row[0]: row[-1] for row in table.rows}
    assert (stated["m_w"], stated["m_r"]) == ("NONE GIVEN", "±0.5 % of reading")
    assert "No accuracy is given for m_w." in channels
    assert "the annulus ±5 % of its h" in constants and "exact: the tube's bore" in constants


def test_a_change_of_the_rig_names_its_points_and_gives_only_the_equation_that_differs(group):
    assert [each.label for each in group.datasets] == ["mon.sqlite", "tue.sqlite"]
    assert rows(rig_changes(group))[0] == [
        "point 2 of tue.sqlite",
        "sections.1.annulus.coefficient",
        "0.0274",
        "0.028",
    ]
    *usual, said, changed = data_reduction(group)
    assert "point 2 of tue.sqlite" in said and ["0.028·Re" in each.text for each in changed.rows] == [True]
    assert any("0.0274·Re" in each.text for block in usual[1:] for each in block.rows)


def test_each_calibration_and_zero_has_its_date_and_what_is_unknown_is_said(group):
    items = list(calibrations(group))
    calibration, zero = rows(items)
    assert calibration[:3] == ["T_w_in", "2025-03-01", "Fluke <1524>, ±0.01 K"]
    assert (calibration[4], calibration[-1]) == ("0.0060 K", "point 2 of tue.sqlite")
    assert zero[0] == f"{datetime.fromtimestamp(NOON + 86_402):%Y-%m-%d %H:%M}" and zero[3] == "dp -0.012 kPa"
    words = " ".join(item for item in items if isinstance(item, str))
    assert "T_w_in (at points 1, 2 of mon.sqlite; point 1 of tue.sqlite)" in words
    assert "no thermometers were matched in mon.sqlite" in words


def test_repeats_that_disagree_are_told_on_the_first_page_and_by_points(group, days, dewline):
    found = find_repeats(group.datasets)
    parts = repeatability(group, found)
    assert "agree: 0" in next(parts) and next(parts).rows[0][-1] == "DISAGREE"
    assert "tue.sqlite point 2" in next(parts)
    assert next(cautions(group, found)).startswith("Repeats disagree at 1 of 1")
    assert in_doubt(group, found) == [group.measurements[-1]]
    assert "Repeats disagree at G 300" in dewline("points", *days).err


def test_a_balance_that_nothing_checks_is_said_to_be_unchecked(group):
    assert "do not check the energy balance" in next(energy_balance(group))


def test_the_imbalance_is_a_share_of_the_heat_that_the_refrigerant_gave_up(group):
    rig = load_rig("inclined-tube")
    plant = make_plant(rig, noise=0.0, lag_scale=0.1)
    plant.advance(100.0)
    channels, said = {name: plant.measure(name) for name in rig.channels}, []
    for factor in (1.0, 1.1):  # both water meters read high
        high = channels | {name: factor * channels[name] for name in ("m_w", "m_post")}
        point = Point(1, 0, 0, high, {}, Reducer(rig.arrangement).scan(high))
        dataset = replace(group.datasets[0], rig=rig, rigs={1: rig}, points=(point,))
        said.append(next(energy_balance(file_groups([dataset])[0])))
    means = [float(re.search(r"Its mean is (\S+) %", each)[1].replace("−", "-")) for each in said]
    assert means == pytest.approx([0, 10], abs=0.5)
    assert "at 1 of 1" in said[0] and "at 0 of 1" in said[1]


def test_a_formulas_text_stays_text_in_an_equation():
    page = Page("")
    page.add(Equations("", [Equation("<b>", "T_{w} = `a_{1} <i> ^{2}`")]))
    assert (
        "&lt;b&gt;" in page.html()
        and "<i>T</i><sub>w</sub> = <code>a_{1} &lt;i&gt; ^{2}</code>" in page.html()
    )
