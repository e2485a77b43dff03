"""What the rig editor does, without its windows."""

import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from daq.analysis.commissioning import with_losses, with_wilson
from daq.drafting import interlocks, pages, questions, roles
from daq.drafting.boxes import Caution
from daq.drafting.channels import Channels
from daq.drafting.document import NAMED, get, put
from daq.drafting.draft import Draft
from daq.drafting.fluid_facts import examine
from daq.drafting.knobs import Knobs
from daq.drafting.pasting import paste
from daq.drafting.readings import readable
from daq.drafting.review import review
from daq.drafting.sheets import Instruments
from daq.drafting.us_units import in_us_units
from daq.errors import InputError
from daq.rig import RigError, SteadyLimit, bundled_rigs, load_rig, parse_rig
from daq.rig.schema import RigFile
from instruments.catalogue import models
from instruments.sensors import CURVES
from reduction.analysis.single_phase import Loss

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SHEETS = (Instruments(), Channels(), Knobs(), interlocks.Interlocks())
CHANNELS = SHEETS[1]


def draft_of(name):
    return Draft(load_rig(name if name in bundled_rigs() else EXAMPLES / f"{name}.toml").text)


def all_boxes(document):
    found = [box for page in (*pages.GUIDED, pages.RUNNING) for box in pages.page_boxes(document, page)]
    for sheet in SHEETS:
        for row in sheet.rows(document):
            found += [*sheet.cells(document, row), *sheet.details(document, row)]
    return found


def enter(draft, key, text):
    box = next(box for box in pages.page_boxes(draft.document, pages.page_of(key)) if box.key == key)
    draft.change(lambda document: box.enter(document, text))


def cell(draft, name, column, text, sheet=CHANNELS):
    column = sheet.columns.index(column)
    return draft.change(lambda document: sheet.enter(document, (sheet.group, name), column, text))


def leaves(value, key=()):
    if isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*key, name))
    else:
        yield key


def comments(text):
    return sorted(line.partition("#")[2] for line in text.splitlines() if "#" in line)


@pytest.mark.parametrize(
    "name", ["kim-cho-4.0", "koyama-co2", "minichannel", "ni-chassis", "rectangular-block", "double-pipe"]
)
def test_every_key_of_a_rig_has_a_box_whose_text_reads_back_as_the_same_value(name):
    draft = draft_of(name)
    boxes = all_boxes(draft.document)
    keys = {box.key for box in boxes if box.text or box.label == "Address"}  # a placeholder shows as none
    whole = {"accuracy", "components"}  # one box holds all of such a table
    for key in set(leaves(draft.document)) - {("format",)}:
        assert key in keys or (*key, "quantity") in keys or (*key, "value") in keys or key[-2] in whole, key
    copy = tomllib.loads(draft.text)
    for box in boxes:
        if box.style == "text" and box.text and box.label != "Name":
            box.enter(copy, box.text)
    assert copy == draft.document


def test_every_key_of_the_schema_of_each_driver_and_of_each_curve_has_a_box():
    document = tomllib.loads(load_rig("rectangular-block").text)
    document["constants"] = {"k": 1}
    for model in models():
        document["instruments"][model.name] = {"driver": model.name}
        document["channels"][f"on {model.name}"] = {"instrument": model.name}
        document["outputs"][f"of {model.name}"] = {"instrument": model.name}
    document["channels"] |= {name: {"sensor": {"curve": name}} for name in CURVES}
    document["channels"] |= {"typed": {}, "made": {"formula": ""}, "kept": {"calibration": {}}}
    document["interlocks"] += [{"trip_below": 1}]
    keys = {box.key[:depth] for box in all_boxes(document) for depth in range(1, 7)}
    for shape in ("round", "flat", "microfin"):
        keys |= {box.key for box in pages.page_boxes({"tube": {"shape": shape}}, pages.TUBE)}
    schema = RigFile.model_json_schema()
    names = {name for table in (schema, *schema["$defs"].values()) for name in table.get("properties", ())}
    of_records = {
        name
        for title in ("Accuracy", "Calibration")
        for name in schema["$defs"][f"{title}Table"]["properties"]
    }
    assert names - of_records - {part for key in keys for part in key} == {"format"}
    for model in models():
        assert {("instruments", model.name, each.name) for each in model.settings} <= keys
        assert {("channels", f"on {model.name}", "input", each.name) for each in model.inputs} <= keys
        assert {("outputs", f"of {model.name}", "output", each.name) for each in model.outputs} <= keys
    for name, kind in CURVES.items():
        assert {("channels", name, "sensor", each) for each in (*kind.required, *kind.optional)} <= keys


def test_a_change_touches_only_its_own_line_and_is_undone_and_done_again():
    draft = draft_of("kim-cho-4.0")
    before = draft.text
    enter(draft, ("tube", "wall_thickness"), "0.7")
    after = before.replace('wall_thickness = "0.5 mm"  # †', 'wall_thickness = "0.7 mm"  # †')
    assert draft.text == after != before
    draft.step(-1)
    assert draft.text == before and not draft.can_step(-1)
    draft.step(1)
    assert draft.text == after


def test_the_comment_that_heads_a_part_stays_with_it_when_the_table_before_it_comes_and_goes():
    draft = draft_of("inclined-tube")
    before = draft.text
    draft.change(lambda document: CHANNELS.duplicate(document, ("channels", "T_pw_out")))
    assert draft.text.index("[channels.T_pw_out_2]") < draft.text.index("# ---- Outputs")
    draft.change(lambda document: CHANNELS.remove(document, ("channels", "T_pw_out_2")))
    assert draft.text == before
    for index in (4, 0):
        draft.change(lambda document, index=index: put(document, ("interlocks", index), None))
    assert comments(draft.text) == comments(before) and len(draft.review.rig.interlocks) == 3


@pytest.mark.parametrize(
    "layout",
    [
        '[channels.T]  # mine\nunit = "K"\n[channels."T".sensor]\ncurve = "rtd"',
        '[channels]\nT = { unit = "K", sensor = { curve = "rtd" } }  # mine',
        '[channels]\nT.unit = "K"  # mine\nT.sensor.curve = "rtd"',
        'channels.T.unit = "K"  # mine\nchannels.T.sensor.curve = "rtd"',
        'channels = { T = { unit = "K", sensor = { curve = "rtd" } } }  # mine',
    ],
)
def test_any_layout_of_the_text_can_be_changed(layout):
    draft = Draft(f'description = "T is warm"\n{layout}\n[room]\ntemperature = "T"')
    cell(draft, "T", "Name", "T.room")
    draft.change(lambda document: put(document, ("channels", "T.room", "sensor", "r0"), 99.9))
    draft.change(lambda document: put(document, ("channels", "p"), {"unit": "bar"}))
    assert "# mine" in draft.text
    assert tomllib.loads(draft.text) == {
        "description": "T is warm",
        "channels": {"T.room": {"unit": "K", "sensor": {"curve": "rtd", "r0": 99.9}}, "p": {"unit": "bar"}},
        "room": {"temperature": "T.room"},
    }


@pytest.mark.parametrize("name", ["rectangular-block", "labjack-bench", "minichannel"])
def test_every_use_of_a_name_follows_when_all_are_renamed(name):
    document = tomllib.loads(load_rig(name).text)
    for group in NAMED:
        for each in list(document.get(group, ())):
            roles.rename(document, group, each, f"{each}-new")
    found = review(document, "")
    assert not found.faults and all(each.endswith("-new") for each in found.rig.channels)


def test_a_rename_keeps_the_entry_in_place_and_refuses_a_name_that_means_something_else():
    draft = draft_of("inclined-tube")
    before = draft.text
    cell(draft, "p_in", "Name", "PT-101")
    assert draft.text == before.replace('"p_in"', '"PT-101"').replace("channels.p_in]", "channels.PT-101]")
    for name, why in (("DP", "taken"), ("x_eq_in", "watches the result"), ("2 bar", "cannot be a name")):
        with pytest.raises(InputError, match=why):
            cell(draft, "PT-101", "Name", name)


def test_all_faults_are_found_at_once_and_none_follows_from_another():
    draft = draft_of("kim-cho-4.0")
    faults = {
        ("tube", "bore"): "4 kg",
        ("sections", 0, "annulus", "gap"): None,
        ("inlet", "temperature"): "nowhere",
        ("channels", "p_in", "sensor", "high"): None,
        ("channels", "p_in", "accuracy"): "3 K",
        ("channels", "T_w_in", "unit"): "furlongs per",
        ("channels", "T_w_out", "input", "channel"): 7,
        ("instruments", "scanner", "address"): "the grey one",
        ("outputs", "heater", "max"): None,
        ("outputs", "heater", "safe"): "1 K",
        ("interlocks", 0, "trip_above"): "5 m",
        ("acquisition", "intervall"): "1 s",
    }
    draft.change(lambda document: [put(document, key, value) for key, value in faults.items()])
    assert draft.review.rig is None and draft.review.faults.keys() == faults.keys()
    with pytest.raises(RigError) as refusal:
        parse_rig(draft.text, "the rig")
    assert draft.review.faults[refusal.value.key] == refusal.value.problem


@pytest.mark.parametrize("junk", ["x", [1], [{}]])
def test_a_table_of_the_wrong_kind_is_a_fault_and_the_pages_still_open(junk):
    document = tomllib.loads(questions.NEW_RIG) | dict.fromkeys(("tube", "sections", "interlocks"), junk)
    document |= {"instruments": {"a": junk}, "outputs": {"b": junk}, "constants": junk, "inlet": junk}
    document["channels"] |= {"c": junk, "d": dict.fromkeys(("unit", "sensor", "input", "instrument"), junk)}
    draft = Draft("")
    draft.change(lambda copy: copy.update(document))
    assert draft.review.faults and all_boxes(draft.document)


@pytest.mark.parametrize(
    "method", [questions.WALL, questions.ANNULUS, questions.NO_METHOD, questions.ADIABATIC]
)
def test_each_answer_makes_the_channels_that_it_needs_and_no_number(method):
    draft = Draft(questions.NEW_RIG)
    for key, text in {("fluid", "name"): "R32", ("sections", 0, "cooled_length"): "500"}.items():
        enter(draft, key, text)
    for key, text in {"bore": "8", "wall_thickness": "1", "conductivity": "390"}.items():
        enter(draft, ("tube", key), text)
    enter(draft, ("sections", 0, "method"), method)
    wilson = {("sections", 0, "annulus", key) for key in ("gap", "coefficient", "exponent")}
    for inlet in pages.page_boxes(draft.document, pages.INLET)[0].choices[
        :: 1 if method == questions.WALL else 4
    ]:
        enter(draft, ("inlet", "kind"), inlet)
        needed = wilson if method == questions.ANNULUS else set()
        if "energy meter" in inlet:
            needed = {("inlet", "energy_per_revolution")}
        assert draft.review.faults.keys() == needed
        assert draft.document["channels"].keys() == {name for _, _, name in roles.cast(draft.document)}


def test_a_first_steadiness_limit_is_added_to_the_usual_ones():
    draft = draft_of("three-sections")
    usual = draft.review.rig.steady_limits
    enter(draft, ("steadiness", "limits", "T_w_0"), "0.02")
    assert draft.review.rig.steady_limits == {**usual, "T_w_0": SteadyLimit(0.02, relative=False)}


def test_a_new_section_has_channels_and_wilson_constants_of_its_own():
    draft = draft_of("kim-cho-4.0")
    enter(draft, ("sections", "add"), "")
    first, second = draft.document["sections"]
    assert second["annulus"] == {} and second["cooled_length"] == first["cooled_length"]
    assert not set(first["coolant"].values()) & set(second["coolant"].values())
    assert {key[:3] for key in draft.review.faults} == {("sections", 1, "annulus")}


def test_numbers_that_were_set_for_another_fluid_are_marked_until_they_are_checked():
    draft = draft_of("kim-cho-4.0")
    enter(draft, ("fluid", "name"), "R-22")
    assert not draft.review.rig.warnings
    for fluid in ("R32", "R134a"):
        enter(draft, ("fluid", "name"), fluid)
    marked = {key[1]: text for key, text in draft.review.notes.items() if key[0] == "set_for"}
    assert marked.keys() == {"annulus", "interlocks", "control"}
    assert "set for R-22 in 4 mm, and this rig is R134a in 4 mm" in marked["annulus"]
    enter(draft, ("set_for", "control"), "")
    assert [text.split(":")[0] for text in parse_rig(draft.text, "").warnings] == [
        "set_for.annulus",
        "set_for.interlocks",
    ]
    typed = draft_of("kim-cho-4.0")
    typed.type(typed.text.replace('bore = "4.0 mm"', 'bore = "8 mm"'))
    typed.finish_typing()
    assert len(typed.review.rig.warnings) == 3


@pytest.mark.parametrize("simulated", [False, True])
def test_a_wilson_fit_clears_the_annulus_mark_unless_it_is_simulated(simulated):
    draft = draft_of("kim-cho-4.0")
    enter(draft, ("tube", "bore"), "8")
    law = SimpleNamespace(coefficient=0.03, exponent=0.8, reynolds_range=(1e3, 3e3), U_total=0.01)
    fitted = with_wilson(draft.review.rig, [SimpleNamespace(section=1, annulus=law)], simulated)
    assert any("Wilson" in warning for warning in fitted.warnings) == simulated


@pytest.mark.parametrize("place", ["annulus", "inlet", "coolant"])
def test_a_simulated_fit_is_warned_of_until_a_real_one_replaces_it(place):
    def fit(rig, simulated):
        if place == "annulus":
            law = SimpleNamespace(coefficient=0.03, exponent=0.8, reynolds_range=(1e3, 3e3), U_total=0.01)
            return with_wilson(rig, [SimpleNamespace(section=1, annulus=law)], simulated)
        loss = Loss(None if place == "inlet" else 1, 0.5, 0.1, 0.0 if simulated else 0.5)
        return with_losses(rig, [loss], simulated)

    practised = fit(draft_of("kim-cho-4.0").review.rig, True)
    (warning,) = practised.warnings
    assert f"{place}: " in warning and "fitted on the simulator" in warning
    notes = Draft(practised.text).review.notes
    (key,) = [key for key, text in notes.items() if "on the simulator" in text]
    assert get(tomllib.loads(practised.text), key)["simulated"]  # the editor points to its table
    real = fit(practised, False)
    assert real.arrangement == practised.arrangement and not real.warnings


def test_levels_follow_from_the_rating_the_fluid_and_the_transmitter():
    draft = draft_of("three-sections")  # R1234ze(E), with transmitters of 0 to 300 psig
    enter(draft, ("safety", "pressure_rating"), "20 bar")
    facts = examine(draft.text)
    pressure, flow, _ = interlocks.propose(draft.document, draft.review, facts)
    assert pressure.keys["trip_above"] == "246 psig"  # 1800 kPa, less an atmosphere
    assert flow.keys["trip_below"] == "1.25 g/s"  # 25 kg/m2/s in 50.27 mm2
    enter(draft, ("safety", "pressure_rating"), "100 bar")
    proposals = interlocks.propose(draft.document, draft.review, facts)
    assert proposals[0].keys["trip_above"] == "294 psig" and "range" in proposals[0].why
    draft.change(lambda document: interlocks.accept(proposals, document))
    assert [each.name for each in draft.review.rig.interlocks] == [each.name for each in proposals]


def test_a_duplicate_goes_to_the_next_terminal_that_the_driver_allows():
    draft = draft_of("three-sections")
    for name in ("T_top_1", "p_in"):
        draft.change(lambda document, name=name: CHANNELS.duplicate(document, ("channels", name)))
    channels = draft.document["channels"]
    assert channels["T_top_4"]["input"]["channel"] == 112 and channels["p_in_2"]["input"]["channel"] == 221
    draft.change(lambda document: CHANNELS.duplicate(document, ("channels", "m_r")))
    assert get(draft.document, ("channels", "m_r_2", "input", "register")) == 40013  # a float32 fills two
    assert "T_top_4" in draft.review.rig.arrangement.sections[0].method.channels


def test_new_sensors_fill_a_card_and_go_on_to_the_next():
    draft = draft_of("three-sections")  # 101 to 111 and 201 to 203 are taken
    lines = "\n".join(f"T{n}\t\tscanner\tdegC\tThermocouple K" for n in range(10))
    draft.change(lambda document: paste(CHANNELS, document, lines))
    terminals = [get(draft.document, ("channels", f"T{n}", "input", "channel")) for n in range(10)]
    assert terminals == [*range(112, 121), 204]


def test_a_spreadsheet_is_pasted_by_name_and_a_line_never_mixes_with_an_old_value():
    draft = draft_of("three-sections")
    sheet = (
        "Terminal\tName\tRead by\tSensor\tUnit\tRange or value\tAccuracy\n"
        "204\tT_room\tscanner\tPt100\t°C\t\t±0.15 + 0.2 %\n"
        "222\tdp_1\t\t4-20 mA\t\t-10 - 15 kPa\t0.1 % of 25\n"
    )
    draft.change(lambda document: paste(CHANNELS, document, sheet))
    room, drop = (draft.review.rig.channels[name] for name in ("T_room", "dp_1"))
    assert (room.to_si(138.5055), drop.to_si(12.0)) == pytest.approx((373.15, 2500))
    accuracies = draft.review.rig.arrangement.accuracies
    assert (accuracies["T_room"].absolute, accuracies["dp_1"].absolute) == pytest.approx((0.15, 25))
    before = draft.text
    with pytest.raises(InputError, match="Line 1 is left out: 'logger' is not one"):
        draft.change(lambda document: paste(CHANNELS, document, "T_room\tAir\tlogger"))
    assert draft.text == before


def test_a_labs_own_sheet_is_pasted_as_far_as_it_can_be_and_the_rest_is_named():
    draft = Draft(questions.NEW_RIG)
    draft.change(lambda document: SHEETS[0].add(document, "Keysight DAQ970A scanner"))
    sheet = (
        "Tag\tCh.\tType\tRange\tUncertainty\tCost\tMax (bar)\r\n"
        "p_in\t121\t4-20mA\t0-20 bar\t±0.25% FS\t300\t40\r\n"
        "9th\t122\r\n"
        "T r in\t103\tRTD\t\t0.1\r\n"
    )
    said = draft.change(lambda document: paste(CHANNELS, document, sheet))
    assert isinstance(said, Caution) and said.startswith("Pasted 2 lines. Not used: 'Cost', 'Max (bar)'.")
    assert "Line 3 is left out: '9th'" in said and "Line 4, Sensor is left empty: 'RTD'" in said
    channels = draft.document["channels"]
    assert channels["p_in"]["accuracy"] == {"of_full_scale": "0.25%", "full_scale": "20 bar"}
    assert (channels["T_r_in"]["input"], channels["T_r_in"]["accuracy"]) == ({"channel": 103}, "0.1 K")
    draft.change(lambda document: paste(CHANNELS, document, "Name\tType\tCh\tSpan\ndp\t4-20 mA\t121\t0-9"))
    assert "also p_in's" in draft.review.notes["channels", "dp", "input", "channel"]
    for text in ("0.1 % of span", "0.1 % BSL"):
        with pytest.raises(InputError, match="% of 100 K"):
            cell(draft, "T_r_in", "Accuracy", text)


@pytest.mark.parametrize(
    ("unit_shown", "text", "taken"),
    [(True, "0.315", "0.315 in"), (False, "8 mm", "8 mm"), (False, "0.315", None), (True, "1, 2 in", None)],
)
def test_under_us_units_a_plain_number_is_never_taken_as_metric(unit_shown, text, taken):
    document = tomllib.loads(questions.NEW_RIG)
    (bore,) = [box for box in pages.page_boxes(document, pages.TUBE) if box.key == ("tube", "bore")]
    box = in_us_units(bore, unit_shown=unit_shown)
    if taken is None:
        with pytest.raises(InputError, match="needs its unit too, such as in or mm"):
            box.enter(document, text)
    else:
        box.enter(document, text)
    assert document["tube"].get("bore") == taken


def test_a_pasted_channel_takes_over_a_role_from_the_one_that_was_made_for_it():
    draft = Draft(questions.NEW_RIG)
    draft.change(lambda document: paste(CHANNELS, document, "TT-4\tIn\t\tdegF"))
    used_as = CHANNELS.details(draft.document, ("channels", "TT-4"))[0]
    assert (used_as.text, used_as.choices) == ("Nothing", ["Refrigerant in"])
    draft.change(lambda document: used_as.enter(document, "Refrigerant in"))
    assert draft.document["sections"][0]["inlet_temperature"] == "TT-4" and "T_r_in" not in draft.text


@pytest.mark.parametrize(("name", "raw"), [("p_in", 12.0), ("dp_1", 3.0)])
def test_a_channel_reads_the_same_in_another_unit(name, raw):
    draft = draft_of("three-sections")
    before = draft.review.rig.channels[name].to_si(raw)
    assert "converted" in cell(draft, name, "Unit", "barg" if name == "p_in" else "kPa")
    assert draft.review.rig.channels[name].to_si(raw) == pytest.approx(before)


def test_a_knob_is_set_by_hand_or_by_an_instrument_and_keeps_no_level_of_another_kind():
    draft = draft_of("three-sections")
    cell(draft, "pump", "Set by", "By hand", SHEETS[2])
    assert draft.review.rig.outputs["pump"].instrument is None
    cell(draft, "pump", "Unit", "g/s", SHEETS[2])
    assert {key[2] for key in draft.review.faults} == {"max", "safe"}


def test_only_an_instrument_with_an_address_and_no_fault_may_be_opened_and_never_for_its_outputs():
    draft = draft_of("three-sections")
    assert readable(draft.review) is None

    def address(document):
        for name, port in (("meter", 1), ("wattmeter", 2), ("pump_drive", 3)):
            document["instruments"][name]["address"] = f"socket://127.0.0.1:{port}"
        document["instruments"]["meter"]["station"] = 999
        document["channels"]["speed"] = {"unit": "Hz", "instrument": "pump_drive", "input": "frequency"}

    draft.change(address)
    setups = readable(draft.review).instruments
    assert [(each.name, each.outputs) for each in setups] == [("wattmeter", {}), ("pump_drive", {})]
    draft.change(lambda document: put(document, ("outputs", "pump", "slew"), None))
    assert [each.name for each in readable(draft.review).instruments] == ["wattmeter"]
