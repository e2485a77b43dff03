import csv
import io

import openpyxl
import pytest

from daq.analysis.datasets import read_datasets
from daq.files import short_names
from daq.rig import load_rig, parse_rig
from tests.daq.campaign_files import SWEEP, write_session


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
        (("export", *files, "--points", "-o", files[1]), "choose another name"),
        (("points", files[0], tmp_path / "none.sqlite", "--format", "json"), "none.sqlite"),
    ):
        outcome = dewline(*arguments)
        assert (outcome.code, outcome.out, words in outcome.err) == (2, "", True)


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    paths = [tmp_path / "mon/run.db", tmp_path / "tue/run.db", tmp_path / "tue/other.db"]
    assert short_names(paths) == ["mon/run.db", "tue/run.db", "other.db"]
