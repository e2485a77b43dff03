"""A program written against a release keeps working: flags, keys and columns are only ever added."""

import inspect
import json

import pytest

import dewline
from tests.released import surface

FLAGS, KEYS = (json.loads((surface.HERE / name).read_text("utf-8")) for name in ("flags.json", "keys.json"))


def test_every_released_flag_is_still_taken_in_the_same_way():
    now = {
        f"{command} {flag}".strip(): facts
        for command, flags in surface.parameters().items()
        for flag, facts in flags.items()
    }
    assert [flag for flag in FLAGS if flag not in now] == []
    for flag, then in FLAGS.items():
        assert (now[flag]["default"], now[flag]["switch"]) == (then["default"], then["switch"]), flag
        assert now[flag]["many"] >= then["many"], flag
        assert set(now[flag]["choices"]) >= set(then["choices"]), flag
    commands = {flag.split()[0] for flag in FLAGS}
    required = [flag for flag, facts in now.items() if facts["required"] and flag.split()[0] in commands]
    assert [flag for flag in required if not FLAGS.get(flag, {}).get("required")] == []


@pytest.mark.parametrize("story", surface.STORIES)
def test_every_released_key_and_column_is_still_printed(story, tmp_path, finished_runs, quick_plans):
    for command, now in surface.outputs(story, tmp_path, finished_runs.restore).items():
        assert KEYS[command], command
        assert [key for key in KEYS[command] if key not in now] == [], command
        if command.endswith("csv"):
            assert [column for column in now if column in KEYS[command]] == KEYS[command], command


def test_the_released_api_keeps_its_names_and_arguments():
    assert set(dewline.__all__) >= {"InputError", "Readings", "Results", "Rig", "load_rig", "read", "reduce"}
    inspect.signature(dewline.load_rig).bind(rig="")
    inspect.signature(dewline.reduce).bind(rig=None, channels={})
    inspect.signature(dewline.read).bind(path="", rig=None, date_order="", encoding="", decimal="", sheet="")
    rig = dewline.load_rig("kim-cho-4.0")
    readings = dewline.read(surface.HERE.parent / "data" / "cases" / "kim-cho-4.0.csv", rig)
    (results,) = dewline.reduce(rig, readings.channels)
    assert (rig.name, rig.channels["m_r"], readings.units["m_r"]) == ("kim-cho-4.0", "kg/s", "kg/s")
    assert (readings.t, readings.simulated, results.section) == (None, False, 1)
    assert results["h"] is results.values["h"]
    assert "h" not in results.reasons(0)
    assert not results.flags["negative_friction"][0]
