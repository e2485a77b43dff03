import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from daq.rig import bundled_rigs, load_rig, parse_rig
from daq.rig.editing import edit_rig, edit_text, save_rig

TEXT = load_rig("kim-cho-4.0").text


@pytest.mark.parametrize("name", bundled_rigs())
def test_a_bundled_rig_holds_no_address(name):
    rig = load_rig(name)
    assert rig.placeholders == tuple(setup.name for setup in rig.instruments) != ()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('bore = "4.0 mm"', "bore = 4.0", ["tube.bore", "no unit", '"4 mm"']),
        ('bore = "4.0 mm"', 'bore = "-4 mm"', ["tube.bore", "greater than 0"]),
        ('bore = "4.0 mm"', 'boar = "4.0 mm"', ["tube.boar", "did you mean bore"]),
        ('shape = "round"', 'shape = "oval"', ["tube.shape", '"flat"']),
        ('mass_flow = "m_r"', 'mass_flow = "m_rr"', ["refrigerant.mass_flow", "did you mean m_r"]),
        ('power = "Q_pre"', 'power = "p_in"', ["inlet.power", "converts to W"]),
        ('gap = "1 mm"', 'gap = "1 kg"', ["sections[1].annulus.gap", "wrong kind"]),
        ('accuracy = "5 %"', "accuracy = 5", ["sections[1].annulus.accuracy", '"5 %"']),
        ('driver = "omega-px409"', 'driver = "omega"', ["instruments.dp_cell", "omega-px409"]),
        ('instrument = "coriolis"', 'instrument = "coriolus"', ["channels.m_r.instrument", "coriolis"]),
        ('safe = "0 W"', 'safe = "9 kW"', ["outputs.heater.safe", "between"]),
        ('watch = "m_w"', 'watch = "water"', ["interlocks[5].watch", "neither"]),
        ('void_model = "zivi"', 'void_model = "zivy"', ["friction.void_model", "zivi"]),
        ("format = 1", "format = 2", ["newer Dewline"]),
    ],
)
def test_a_mistake_is_named_with_its_line_and_cure(old, new, words):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(InputError) as refusal:
        parse_rig(TEXT.replace(old, new, 1), "ours.toml")
    for word in (f"ours.toml, line {line}:", *words):
        assert word in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({("outputs", "heater", "safe"): None}, "every output needs a safe state"),
        ({("outputs", "heater", "slew"): None}, "how fast"),
        ({("outputs", "heater", "resistance"): None}, "the device is set in V"),
        ({("fluid", "components"): {"R32": 0.5, "R125": 0.5}}, "basis"),
        ({("channels", "p_in", "unit"): "psig"}, "needs a barometer"),
        ({("channels", "T_w_in", "sensor"): None}, "add a `sensor`"),
        ({("channels", "DP"): {"unit": "Pa"}}, "too like channels.dp"),
        ({("sections", 0, "wall"): {"temperatures": ["T_amb"]}}, "either `annulus` or `wall`"),
        ({("steadiness", "window"): "5 s"}, "at least 10 scans"),
        ({("interlocks", 0, "warn_above"): "9 MPa"}, "before the trip"),
    ],
)
def test_a_rig_that_cannot_work_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        parse_rig(edit_text(TEXT, changes), "ours.toml")


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("bore = 4.0 mm", "in quotes"),
        ("bore = “4.0 mm”", "straight quotes"),
        ('bore =\u00a0"4.0 mm"', "ordinary space"),
        ("bore = 4,0", "decimal point"),
    ],
)
def test_a_slip_in_the_toml_comes_with_its_cure(line, cure):
    with pytest.raises(InputError, match=f"line .*{cure}"):
        parse_rig(TEXT.replace('bore = "4.0 mm"', line), "ours.toml")


def test_an_accuracy_is_read_as_a_data_sheet_gives_it():
    class_a = {"absolute": "0.15 K", "of_reading": "0.2 %"}
    rig = edit_rig(load_rig("yang-webb-plain"), {("channels", "T_w_in", "accuracy"): class_a})
    flow, rtd = (rig.arrangement.accuracies[name] for name in ("m_r", "T_w_in"))
    assert flow.absolute == pytest.approx(0.6e-3)
    assert rtd.absolute + rtd.of_reading * (373.15 - rtd.origin) == pytest.approx(0.35)


def test_a_lone_warnings_hysteresis_is_a_share_of_its_level_as_written():
    rig = edit_rig(
        load_rig("kim-cho-4.0"),
        {("interlocks", 1, "trip_above"): None, ("interlocks", 1, "warn_above"): "60 degC"},
    )
    assert rig.interlocks[1].hysteresis == pytest.approx(0.6)


def test_an_output_is_sent_in_its_devices_unit():
    assert load_rig("kim-cho-4.0").outputs["heater"].to_raw(450.0) == pytest.approx(90)  # √(450 W × 18 Ω)
    percent = {"unit": "%", "min": "0 %", "max": "100 %", "slew": "5 %/s", "safe": "25 %", "start": "25 %"}
    changes = {("outputs", "pump", key): value for key, value in percent.items()}
    rig = edit_rig(
        load_rig("kim-cho-4.0"), changes | {("outputs", "pump", "device_range"): ["10 Hz", "50 Hz"]}
    )
    assert rig.outputs["pump"].to_raw(0.25) == pytest.approx(20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_file_saved_by_a_windows_editor_loads(tmp_path, encoding):
    text = TEXT.replace("degC", "°C").replace("\n", "\r\n")
    (tmp_path / "rig.toml").write_bytes(text.encode(encoding, errors="replace"))
    assert load_rig(tmp_path / "rig.toml").outputs["water"].safe == pytest.approx(298.15)


def test_an_oversized_file_is_refused_unread(tmp_path):
    (tmp_path / "rig.toml").write_bytes(b"#" * 2_000_000)
    with pytest.raises(InputError, match="over 1 MB"):
        load_rig(tmp_path / "rig.toml")


def test_an_edit_changes_one_line_and_a_bundled_rig_is_never_written(tmp_path):
    rig = edit_rig(load_rig("kim-cho-4.0"), {("tube", "wall_thickness"): "0.6 mm"})
    with pytest.raises(InputError, match="dewline new"):
        save_rig(rig)
    save_rig(rig, tmp_path / "rig.toml")
    assert load_rig(tmp_path / "rig.toml").text == TEXT.replace('"0.5 mm"  # †', '"0.6 mm"  # †')


LINES = TEXT.splitlines()
VALUES = [
    "0",
    "-1",
    "nan",
    "inf",
    "1e400",
    "true",
    '""',
    '"x"',
    '"1e999 mm"',
    '"0 %"',
    "[]",
    "[1, 2]",
    "{}",
    "{a = 1}",
]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(
    st.sampled_from([n for n, line in enumerate(LINES) if " = " in line]),
    st.sampled_from([*VALUES, "1979-05-27", "9" * 400]) | st.text(max_size=8) | st.none(),
)
def test_any_one_bad_value_gives_a_rig_or_a_clear_error(number, value):
    line = [] if value is None else [f"{LINES[number].split(' = ')[0]} = {value}"]
    with contextlib.suppress(InputError):
        assert parse_rig("\n".join([*LINES[:number], *line, *LINES[number + 1 :]]), "ours.toml").channels


def test_a_format_1_rig_file_keeps_its_meaning(cases):
    """The fixture is never edited: it stands for the files that labs have."""
    rig = load_rig(cases.parent / "rig-v1.toml")
    assert (len(rig.instruments), len(rig.channels), len(rig.outputs), len(rig.interlocks)) == (10, 12, 5, 5)
    assert rig.arrangement.tube.bore == pytest.approx(0.004)
    assert rig.channels["T_w_in"].to_si(138.5055) == pytest.approx(373.15, abs=0.001)  # IEC 60751
    assert rig.channels["p_in"].to_si(12.0) == pytest.approx(1.75e6)


def test_a_bare_fraction_is_told_the_percentage_that_it_means():
    text = load_rig("kim-cho-4.0").text + '\n[coolant]\nname = "ethylene-glycol"\nmass_fraction = 0.3\n'
    with pytest.raises(InputError, match='write it like "30 %"'):
        parse_rig(text, "rig.toml")


@pytest.mark.parametrize("name", ["double-pipe.toml", "pipe-friction.toml"])
def test_two_readings_of_a_rig_with_dimensions_left_out_are_equal_field_by_field(name):
    one, other = (load_rig(Path(__file__).parents[2] / "docs/examples" / name).arrangement for _ in range(2))
    pairs = [(one.tube, other.tube), *zip(one.sections, other.sections, strict=True)]
    assert "nan" in repr(one) and one == other and hash(one.tube) == hash(other.tube)
    assert all(value == vars(twin)[key] for part, twin in pairs for key, value in vars(part).items())
