"""A coolant's profile, a post-condenser and formulas in tables, exports and reports."""

import csv
import io

import pytest

from benchmarks.bare_rig import make_plant
from daq.rig import load_rig


def readings_file(folder, name):
    """Two settled states of the simulated plant, each a row and so a point."""
    rig = load_rig(name)
    plant = make_plant(rig, noise=0.0, lag_scale=0.1)
    read = [channel for channel in rig.channels.values() if not channel.source.computed]
    lines = [",".join(f"{channel.name} [{channel.si_unit}]" for channel in read)]
    for colder in (0, 1):
        plant.set_knob("coolant", rig.outputs["water"].start - colder)
        plant.advance(100.0)
        lines.append(",".join(repr(plant.measure(channel.name)) for channel in read))
    (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / f"{name}.csv"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    return {
        name: readings_file(folder, name) for name in ("minichannel", "inclined-tube", "rectangular-block")
    }


def table(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_every_table_gives_the_same_local_results(dewline, files):
    path, rig = files["minichannel"], ("--rig", "minichannel", "--format", "csv")
    first, _ = dewline("reduce", "minichannel", path, "--format", "json").lines
    place = first["profile"][3]
    assert (place["z"], first["h"], first["profile"][0]["reasons"]["x"]) == (
        0.12,
        None,
        "superheated vapour at this place",
    )
    for rows in (
        table(dewline("reduce", "minichannel", path, "--format", "csv")),
        table(dewline("points", path, *rig)),
        table(dewline("export", path, "--points", *rig)),
    ):
        assert [row["z [m]"] for row in rows[:3]] == ["", "0.0", "0.04"]
        assert float(rows[4]["h [W/m2/K]"]) == pytest.approx(place["h"])
    scan, _ = table(dewline("export", path, *rig))
    assert float(scan["U_h at 120 mm [W/m2/K]"]) == pytest.approx(place["U_h"])
    assert "x at 0 mm: superheated" in scan["reasons"]


def test_each_local_h_is_a_point_to_compare_and_an_export_reads_back(dewline, files, tmp_path):
    path, rig = files["minichannel"], ("--rig", "minichannel")
    assert dewline("export", path, "--points", *rig, "-o", tmp_path / "points.csv").code == 0
    ours, again = (
        next(
            line
            for line in dewline("compare", *given, "--format", "json").lines
            if line["correlation"] == "shah"
        )
        for given in ((path, *rig), (tmp_path / "points.csv",))
    )
    assert ours["count"] == again["count"] == 10
    assert ours["mean_deviation"] == pytest.approx(again["mean_deviation"])


def test_closure_is_exported_only_by_a_rig_that_has_it(dewline, files):
    rows = {
        name: table(dewline("export", path, "--rig", name, "--format", "csv")) for name, path in files.items()
    }
    assert [name for name in rows if "U_closure" in rows[name][0]] == ["inclined-tube"]
    assert abs(float(rows["inclined-tube"][0]["closure"])) < 0.002
    block = rows["rectangular-block"][0]
    assert float(block["Q_block [W]"]) == pytest.approx(float(block["Q [W]"]))


def test_the_report_draws_the_profile(dewline, files, tmp_path):
    assert (
        dewline("report", files["minichannel"], "--rig", "minichannel", "-o", tmp_path / "r.html").code == 0
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in (
        "Local results along the tube",
        "polynomial of degree 3",
        "Residual [K]",
        " mm, of minichannel",
    ):
        assert words in page


def test_the_report_describes_each_method(files):
    from daq.analysis.datasets import read_recording
    from daq.report.apparatus import describe_rig
    from daq.report.uncertainty import formula_table

    assert "rises at 30°. Its static head (Rouhani" in describe_rig(load_rig("inclined-tube"))
    block = load_rig("rectangular-block")
    assert "3 cooled sides" in describe_rig(block)
    dataset = read_recording(files["rectangular-block"], block, None)
    (formulas,) = formula_table(dataset, dataset.points[0])
    assert formulas.rows[0][:2] == ["dT_block", "T_a - T_b"]
    assert "± 0.042 K" in formulas.rows[0][2]  # two thermometers of 0.03 K
