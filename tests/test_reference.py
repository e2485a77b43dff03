"""The manual's reference is what the code says today, and explains all that it lists.

The `dewline` fixture and tests/released compare every command's JSON with it.
"""

import json

import pytest

from daq.rig import meanings, schema
from dewline.cli.app import COMMANDS
from docs.generator import pages, rig_file
from docs.generator.json_records import check_output, records
from docs.generator.markdown import NoMeaningError
from tests.released import surface


def test_the_committed_pages_are_fresh():
    committed = {path.name: path.read_text(encoding="utf-8") for path in pages.FOLDER.glob("*.md")}
    stale = sorted({name for name, _ in committed.items() ^ pages.pages().items()})
    assert not stale, f"Run `{pages.COMMAND}`, and commit docs/reference."


def test_a_key_with_no_meaning_stops_the_generator(monkeypatch):
    monkeypatch.delitem(meanings.docstrings(schema.__name__), ("SafetyTable", "grace"))
    with pytest.raises(NoMeaningError, match=r"`grace`.*SafetyTable"):
        list(rig_file.page())


def test_every_command_that_prints_json_has_its_keys_listed():
    flags = surface.parameters()
    printing = {name for names in COMMANDS.values() for name in names if "--format" in flags[name]}
    listed = {command.split()[0] for record in records().values() for command in record.printed_by}
    assert listed == printing, "Add a table to docs/generator/json_keys.toml."


@pytest.mark.parametrize(
    ("command", "line", "complaint"),
    [
        ("void", {"void": 1, "U_void": 0, "rho_l": 1, "rho_v": 1, "slip": 2}, "no row for 'slip'"),
        ("void", {"void": 1, "U_void": 0, "rho_l": 1}, "'rho_v', which was not printed"),
        ("reduce", {"section": 1, "reasons": {}, "flags": [], "profile": [{"Nu": 1}]}, "no row for 'Nu'"),
        ("new", {"path": ""}, "no table"),
    ],
)
def test_json_that_differs_from_the_manual_is_noticed(command, line, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_output([command], json.dumps(line))


def test_a_checks_record_has_the_keys_that_are_listed(dewline, tmp_path):
    dewline("check", tmp_path / "missing.toml", "--record", path := tmp_path / "record.json")
    assert list(records()["Record of a check"].differences(json.loads(path.read_bytes()))) == []
