import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq import units
from daq.errors import InputError
from daq.units import conversion, is_plainly_unit, is_unit, parse_quantity


@pytest.mark.parametrize(
    ("text", "like", "si"),
    [
        ("4.0 mm", "m", 0.004),
        ("25 C", "K", 298.15),
        ("25°C", "K", 298.15),
        ("212 °F", "K", 373.15),
        ("1 psi", "Pa", 6894.757),
        ("1 inH2O", "Pa", 249.0889),
        ("2 mbar", "Pa", 200),
        ("25 Grad C", "K", 298.15),
        ("5 gr/s", "kg/s", 0.005),
        ("3600 Kg/hr", "kg/s", 1),
        ("2 Mpa", "Pa", 2e6),
        ("1 kg/cm2", "Pa", 98066.5),
        ("1 mmAq", "Pa", 9.80665),
        ("4 MV", "V", 0.004),
        ("1 mPa s", "Pa s", 0.001),
        ("2 MPa", "Pa", 2e6),
        ("3600 kg/h", "kg/s", 1),
        ("1 lbm/hr", "kg/s", 0.45359237 / 3600),
        ("60 l/min", "m3/s", 1e-3),
        ("1 gpm", "m3/s", 6.30902e-5),
        ("300 kg/m²s", "kg/m2/s", 300),
        ("300 kg m-2 s-1", "kg/m2/s", 300),
        ("300 kg/(m^2·s)", "kg/m2/s", 300),
        ("1.5 kW/m2K", "W/m2/K", 1500),
        ("1 W/m2-K", "W/m2/K", 1),
        ("1 Btu/h/ft2/degF", "W/m2/K", 5.678263),
        ("390 W/mK", "W/m/K", 390),
        ("390 W/m°C", "W/m/K", 390),
        ("6 degC/min", "K/s", 0.1),
        ("1200 rpm", "Hz", 20),
        ("5 kΩ", "ohm", 5000),
        ("12 mA", "A", 0.012),
        ("21.6 Wh", "J", 77760),
        ("30 deg", "", math.pi / 6),
        ("5 %", "", 0.05),
    ],
)
def test_lab_spellings_convert(text, like, si):
    assert parse_quantity(text, like) == pytest.approx(si, rel=1e-5)


@pytest.mark.parametrize(
    ("spellings", "usual"),
    [
        ("*C|* C|deg.C|deg . C|ºC|⁰C|o C|-C|(°C)|C°|degree C|Degree Celsius|centigrade|Â°C|?C|°С|℃", "degC"),
        ("*F|deg.F|oF|degree F|deg-F", "degF"),
        ("deg.K|degree K|*K", "K"),
        ("deg C/min|*C/min|deg.C/min", "K/min"),
        ("W/m2 deg C|W/(m2 *C)|W/m2.°C", "W/m2/K"),
        ("bar.g|bar*g|Bar G|bar [g]", "barg"),
        ("p.s.i.g.|psi.g", "psig"),
        ("k Pa|K Pa", "kPa"),
        ("m V|mV DC|mV (dc)", "mV"),
        ("r/min|rev/min|r.p.m.", "1/min"),
        ("rps", "Hz"),
        ("Δ°F|delta degF", "delta_degF"),
    ],
)
def test_a_loose_spelling_means_what_a_lab_means_by_it(spellings, usual):
    assert {text: conversion(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), conversion(usual)
    )


@pytest.mark.parametrize(
    "text", ["C1", "K1", "m m", "c m", "C C", "K*K/K", "*V", ".A", "-s", "g s", "OK", "of"]
)
def test_a_spelling_that_merely_parses_is_not_a_unit(text):
    with pytest.raises(InputError, match="not a known unit"):
        conversion(text)


def test_a_difference_has_no_offset():
    assert parse_quantity("0.9 degF", "K", difference=True) == pytest.approx(0.5)


def test_a_unit_can_say_that_it_is_gauge():
    assert [conversion(unit).gauge for unit in ("psig", "bar(g)", "psia", "kPa")] == [True, True, False, None]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("4", "no unit"),
        ("4 kg", "wrong kind"),
        ("4,5 mm", "comma"),
        ("mm", "not a number"),
        ("9 9**9**9", "known"),
    ],
)
def test_a_doubtful_quantity_is_refused(text, fault):
    with pytest.raises(InputError, match=fault):
        parse_quantity(text, "mm")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("kgmsWKC°%/*^-·.() 1234", max_size=12) | st.text(max_size=60))
def test_any_text_is_a_unit_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert 0 < conversion(text).scale < math.inf


@pytest.mark.parametrize(
    ("unit", "scale", "gauge"),
    [("bar(ü)", 1e5, True), ("mbar(g)", 100, True), ("hPa(a)", 100, False), ("kPad", 1e3, None)],
)
def test_a_pressure_unit_says_what_it_is_measured_from(unit, scale, gauge):
    found = conversion(unit)
    assert (found.si_unit, found.scale, found.gauge) == ("Pa", pytest.approx(scale), gauge)


@pytest.mark.parametrize("word", ["Grad K", "GW"])
def test_a_word_is_not_read_as_a_unit_with_an_outlandish_prefix(word):
    with pytest.raises(InputError, match="not a known unit"):
        conversion(word)


FOOT, POUND, BTU, WATER = 0.3048, 0.45359237, 1055.056, 9806.65  # in m, kg and J; Pa for each metre of water


@pytest.mark.parametrize(
    ("spellings", "scale", "like"),
    [
        (
            "kg/H|KG/HR|㎏/h|кг/ч|千克/小时|公斤/时|kg/時間|kilograms per hour|kg_per_hour|kg h-1",
            1 / 3600,
            "kg/s",
        ),
        ("kg s-1|kg·s⁻¹|kgs-1|KG/S|кг/с|КГ/С|kg / sec.", 1, "kg/s"),
        ("grams per second|G/S|г/с", 1e-3, "kg/s"),
        ("t/h|T/h|т/ч", 1 / 3.6, "kg/s"),
        ("lbm/hr|LB/HR|pounds per hour", POUND / 3600, "kg/s"),
        (
            "l/m|L/M|ℓ/min|л/мин|litres per minute|Liter pro Minute|リットル毎分|升每分钟|Lmin-1",
            1 / 60e3,
            "m3/s",
        ),
        ("ML/MIN|㎖/min|cc/min|ml/m", 1 / 60e6, "m3/s"),
        ("CMH|M3/H|㎥/h|м³/ч|cubic metres per hour|立方米每小时", 1 / 3600, "m3/s"),
        ("cfm|CFM|cubic feet per minute", FOOT**3 / 60, "m3/s"),
        ("кПа|КПа|кПa|㎪|ｋＰａ|千帕|キロパスカル|kilopascals", 1e3, "Pa"),
        ("mH2O|mWS|m.c.a.|м вод. ст.|metres of water", WATER, "Pa"),
        ("mmWS|mmCE|mm H₂O|mmH20|мм вод.ст.", WATER / 1e3, "Pa"),
        ("ftH2O|feet of water|ft w.g.", WATER * FOOT, "Pa"),
        ("мм рт. ст.|mm of mercury|毫米汞柱", 133.3224, "Pa"),
        ("lb/in2|pounds per square inch", 6894.757, "Pa"),
        ("кгс/см2|kg/cm²", 98066.5, "Pa"),
        (
            "W/(m²·K)|W/M2K|Wm-2K-1|W·m⁻²·K⁻¹|Вт/(м2·К)|Вт/м2К|watts per square metre kelvin|W/(m2/K)",
            1,
            "W/m2/K",
        ),
        ("kW/mK|kW/(mK)|кВт/мК", 1e3, "W/m/K"),
        ("kJ/kgK|KJ/KG/K|кДж/(кг·°С)", 1e3, "J/kg/K"),
        ("Btu/lbF|Btu/lbm-R", BTU / POUND * 1.8, "J/kg/K"),
        ("KG/M2S|kg/sm2|kgm-2s-1|kg/m$^2$s|kg/m^{2}s|kg/mÂ²s", 1, "kg/m2/s"),
        ("Btu/hr|BTU/HR|Btuh", BTU / 3600, "W"),
        ("mPas|cP|mPa·s", 1e-3, "Pa s"),
        ("Pas|kg/ms|Ns/m2", 1, "Pa s"),
        ("ms-1|M/S|㎧", 1, "m/s"),
        ("Nm|N-m", 1, "J"),
        ("uV/(W/m2)", 1e-6, "V m2/W"),
        ("Volt DC|DC Volts|DCV|В|V AC rms", 1, "V"),
        ("Amp DC|amperes|А", 1, "A"),
        ("uV|µV|мкВ|microvolts", 1e-6, "V"),
        ("mΩ|mohm|mOhm|мОм", 1e-3, "ohm"),
        ("MΩ|Mohm|MOhm|МОм", 1e6, "ohm"),
        ("Percent|per cent|%RH|% r.H.|％|㌫", 0.01, ""),
        ("revolutions per minute|об/мин|min⁻¹", 1 / 60, "Hz"),
    ],
)
def test_units_in_other_scripts_cases_and_words(spellings, scale, like):
    found = {text: parse_quantity(f"1 {text}", like) for text in spellings.split("|")}
    assert found == pytest.approx(dict.fromkeys(found, scale), rel=1e-5)


def test_celsius_keeps_its_zero_in_every_script():
    spellings = "ﾟC|゜C|°С|оС|град. С|摄氏度|度C|degrees Celsius|Grad Celsius|DEG C|degrés Celsius|$^\\circ$C"
    found = {text: parse_quantity(f"35 {text}", "K") for text in spellings.split("|")}
    assert found == pytest.approx(dict.fromkeys(found, 308.15))


def test_any_pressure_unit_can_be_marked():
    spellings = ("кПа (изб)", "pounds per square inch gauge", "mH2O(g)", "kilopascals absolute")
    assert [conversion(text).gauge for text in spellings] == [True, True, True, False]


@pytest.mark.parametrize(
    "texts",
    [
        "Inlet|Average|Date|point|cycle|mass|unit|section|Page|Force|In|時間|度|$",  # words
        "T|P|H|dT|dP|cp|UA|L/D|N/A|V2|T2|A-1|m_water|m water|m_H2O|kg/s in",  # quantities and channels
        "T/°C|T/K|t/s|t/min|S/N|A/C|mm/dd",
        "mw|MOHM|mS|ton|ton/h",  # two meanings
        "SLPM|slpm|sccm|Nm3/h|nm3/h|NM3/H|Sm3/h|NL/min|Nl/min|ln/min|нм3/ч|m3/h(N)|m3N/h|L/min (N)",  # of gas
    ],
)
def test_what_has_no_sure_meaning_is_no_unit(texts):
    assert [text for text in texts.split("|") if is_unit(text)] == []


def test_a_standard_flow_is_refused_with_the_reason():
    with pytest.raises(InputError, match="amount of gas"):
        conversion("Nm³/h")


def test_a_word_is_a_unit_only_where_one_is_expected():
    assert parse_quantity("1 in", "m") == 0.0254
    assert list(filter(is_plainly_unit, ["in", "Min", "A", "t", "count", "min", "kPa", "%"])) == [
        "min",
        "kPa",
        "%",
    ]


@pytest.mark.parametrize("unit", units._USUAL)
def test_a_unit_that_is_known_without_pint_is_what_pint_says(unit):
    found = units.conversion(unit)
    assert (found.scale, found.offset, found.si_unit) == units._ask_pint(unit, unit)
