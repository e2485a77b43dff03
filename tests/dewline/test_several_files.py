import csv
import io
from datetime import datetime

import openpyxl
import pytest

from daq.analysis.datasets import read_datasets
from daq.files import short_names
from daq.rig import load_rig, parse_rig
from daq.rig.editing import edit_rig
from tests.daq.campaign_files import SWEEP, write_session
from tests.daq.test_report_parts import NOON, write_day


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A simulated session, and one that is not, of another tube and with one more channel."""
    folder = tmp_path_factory.mktemp("days")
    text = load_rig("kim-cho-7.5").text + '\n[channels.T_extra]\nunit = "degC"\n'
    return (
        write_session(folder / "a.sqlite", load_rig("kim-cho-4.0"), SWEEP[:2]),
        write_session(folder / "b.sqlite", parse_rig(text, "b.toml"), SWEEP[2:3], simulated=False),
    )


def table(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out, newline="")))


@pytest.mark.parametrize("command", [("points",), ("export", "--points")])
def test_each_line_is_that_of_its_file_alone_and_names_it(dewline, files, command):
    twice = files[0].parent / ".." / files[0].parent.name / files[0].name
    together = dewline(*command, *files, twice, "--format", "json")
    alone = [
        {"file": str(f)} | line for f in files for line in dewline(*command, f, "--format", "json").lines
    ]
    assert together.lines == alone and [line["simulated"] for line in alone] == [True, True, False]
    assert "counted once" in together.err
    rows = table(dewline(*command, *files, "--format", "csv"))
    own = [{"file": str(f)} | row for f in files for row in table(dewline(*command, f, "--format", "csv"))]
    assert rows == [dict.fromkeys(rows[0], "") | row for row in own]
    shown = dewline(*command, *files).out.splitlines()
    assert [line.split()[1] for line in shown if ".sqlite" not in line] == ["simulated"]


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_a_joined_export_reads_back_with_each_tube_and_stays_marked(dewline, files, tmp_path, name):
    assert dewline("export", *files, "--points", "-o", tmp_path / name).code == 0
    (back,) = read_datasets([tmp_path / name], None, None)
    assert [each.flow.d for each in back.measurements] == pytest.approx([4e-3, 4e-3, 7.5e-3])
    assert back.simulated
    if name.endswith("xlsx"):
        about = list(openpyxl.load_workbook(tmp_path / name)["About"].values)
        assert [row[0] for row in about if row[1] == "SIMULATED"] == [str(files[0])]
        assert [row[0] for row in about if row[1] == "h"] == [None]


def test_what_needs_one_file_is_refused_and_a_bad_file_prints_nothing(dewline, files, tmp_path):
    for arguments, words in (
        (("points", *files, "--reject", 1, "--reason", "air"), "one session at a time"),
        (("export", *files), "add --points"),
        (("export", *files, "--points", "-o", files[1]), "drop --rig and --points"),
        (("points", files[0], tmp_path / "none.sqlite", "--format", "json"), "none.sqlite"),
    ):
        outcome = dewline(*arguments)
        assert (outcome.code, outcome.out, words in outcome.err) == (2, "", True)


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    paths = [tmp_path / "mon/run.db", tmp_path / "tue/run.db", tmp_path / "tue/other.db"]
    assert short_names(paths) == ["mon/run.db", "tue/run.db", "other.db"]


def test_the_latex_table_is_rounded_marked_and_keeps_a_note_as_text(dewline, files, tmp_path):
    note = "50% & $x_1^2$ \\input{a} é 凝"
    session = write_session(tmp_path / "run_1.sqlite", load_rig("kim-cho-4.0"), SWEEP[:3], note=note)
    assert dewline("points", session, "--reject", 3, "--reason", "air").code == 0
    assert dewline("export", session, files[1], "-o", tmp_path / "t.tex").code == 0
    simulated, other = (tmp_path / "t.tex").read_text(encoding="ascii").split(r"\begin{longtable}")[1:]
    assert simulated.count("SIMULATED") == 2 and "SIMULATED" not in other  # also on each later page
    assert simulated.count(r"& $300.0 \pm 1.5$ &") == 2 and "rejected points left out: 1" in simulated
    assert (
        r"50\% \& \$x\_\allowbreak{}1\textasciicircum{}2\$ \textbackslash{}input\{a\} \'{e} {[}U+51DD"
        in simulated
    )


def test_points_at_another_inclination_get_a_table_or_a_remark_of_their_own(dewline, files, tmp_path):
    level = load_rig("kim-cho-4.0")
    upright = edit_rig(
        level, {("sections", 0, "inclination"): "90 deg", ("sections", 0, "tap_lines"): "liquid"}
    )
    turned = write_day(tmp_path / "turned.sqlite", 0, [(level, 1.0), (upright, 1.0)])
    assert dewline("export", files[0], turned, "-o", tmp_path / "t.tex").code == 0
    first, second = (tmp_path / "t.tex").read_text(encoding="ascii").split(r"\begin{longtable}")[1:]
    assert "at an inclination" not in first and second.count("at an inclination of 0") == 1


def test_a_gauge_output_is_exported_as_gauge(dewline, tmp_path):
    regulator = {"unit": "barg", "min": "0 barg", "max": "20 barg", "safe": "10 barg"}
    rig = edit_rig(load_rig("kim-cho-4.0"), {("outputs", "regulator"): regulator})
    exported = dewline("export", write_session(tmp_path / "a.sqlite", rig, SWEEP[:1]), "--format", "csv")
    assert "regulator setpoint [Pa(g)]" in exported.out


def test_the_short_workbook_is_in_the_rig_files_units_with_clock_times(dewline, tmp_path):
    us = edit_rig(
        load_rig("kim-cho-4.0"), {("channels", "T_pre_in", "unit"): "degF", ("channels", "dp", "unit"): "psi"}
    )
    session = write_day(tmp_path / "us.sqlite", 0, [(us, 1.0)])
    assert dewline("export", session, "--short", "-o", tmp_path / "s.xlsx").code == 0
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert book.sheetnames == ["SIMULATED Points", "About"]
    row = dict(zip(*book.worksheets[0].values, strict=True))
    (point,) = dewline("points", session, "--format", "json").lines
    si = point["results"][0]
    assert row["clock"] == datetime.fromtimestamp(NOON + 1)
    assert (row["T_sat [°F]"], row["T_pre_in mean [°F]"]) == pytest.approx((113, 50), abs=0.01)
    assert row["U_T_sat [Δ°F]"] == pytest.approx(1.8 * si["U_T_sat"])
    assert row["h [Btu/h·ft²°F]"] == pytest.approx(si["h"] / 5.6783, rel=1e-4)
    assert row["dpdz_friction [psi/ft]"] == pytest.approx(si["dpdz_friction"] * 0.3048 / 6894.76, rel=1e-4)
    for arguments in (("--short",), ("--short", "-o", tmp_path / "s.csv")):
        assert ".xlsx" in dewline("export", session, *arguments).err
