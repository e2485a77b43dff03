import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from instruments.catalogue import models, raw_units, validate
from instruments.errors import SetupError
from simulators.bench import Bench
from simulators.faults import FaultError
from tests.instruments.rigging import Signals, emulated, instrument, values

DOCS = Path(__file__).parents[2] / "docs"
FLOAT = {"address": 0, "type": "float32", "unit": "bar", "byte_order": "ABCD"}
QUERY = {"query": "A?", "unit": "V"}


def scanner(*inputs):
    return instrument(
        "keysight-34970a", {f"c{n}": {"channel": at, "measure": it} for n, (at, it) in enumerate(inputs)}
    )


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (instrument("julaboo"), r"^instruments\.device\.driver: .*Did you mean julabo"),
        (instrument("julabo", address="the bath"), r"^instruments\.device\.address: "),
        (instrument("julabo", address="socket://host"), r"^instruments\.device\.address: .*port"),
        (instrument("julabo", address="tcp://host:502"), r"Use socket://"),
        (instrument("julabo", bauds=9600), r"^instruments\.device\.bauds: .*Did you mean baud"),
        (instrument("julabo", timeout=float("inf")), r"^instruments\.device\.timeout: "),
        (instrument("julabo", baud="9600"), r"^instruments\.device\.baud: "),
        (instrument("julabo", {"T": "power"}), r"^channels\.T\.input\.quantity: .*temperature"),
        (instrument("micro-motion", {}, {"heat": "voltage"}), r"^outputs\.heat\.instrument: .*no outputs"),
        (instrument("micro-motion", station=0), r"broadcast"),
        (scanner((101, "thermocouple")), r"^channels\.c0\.input: .*type"),
        (scanner((101, "milliamps")), r"21 and 22"),
        (scanner((101, "ohms-4w"), (111, "volts")), r"111 free"),
        (scanner((115, "rtd")), r"sense pair"),
        (scanner((101, "ohms"), (101, "volts")), r"^channels\.c1\.input: .*already"),
        (
            instrument("modbus", {"p": {"address": 0, "type": "float32", "unit": "bar"}}),
            r"input\.byte_order: ",
        ),
        (instrument("modbus", {"p": {"address": 0, "unit": "bar"}}), r"input\.type: is missing"),
        (instrument("modbus", {"p": FLOAT | {"register": 1}}), r"either address"),
        (instrument("modbus", {"p": FLOAT | {"registr": 1}}), r"Did you mean register"),
        (instrument("modbus", {"p": FLOAT | {"address": 65535}}), r"runs past"),
        (instrument("modbus", {}, {"p": FLOAT | {"table": "input"}}), r"cannot be written"),
        (instrument("text", {"U": QUERY | {"query": "A?;OUTP ON"}}), r"input\.query: must be one command"),
        (instrument("text", {"U": QUERY | {"query": "A?\nOUTP ON"}}), r"one command"),
        (instrument("text", {"U": QUERY}, setup=["REM\rOUTP ON"]), r"one command"),
        (instrument("text", {"U": QUERY}, decimal=","), r"also the separator"),
        (instrument("text", {}, {"U": QUERY | {"command": "VOLT"}}), r"\{value\}"),
        (instrument("text", {}, {"U": {"command": "VOLT {value}", "unit": "V"}}), r"query: is missing"),
        (
            instrument("text", {"I": QUERY | {"field": 2}}, {"U": QUERY | {"command": "V {value}"}}),
            r"fields = 2",
        ),
        (instrument("text", {f"c{n}": QUERY for n in range(1001)}), r"1000 channels"),
    ],
)
def test_a_bad_setup_names_its_key_and_the_fix(setup, message):
    with pytest.raises(SetupError, match=message):
        validate([setup])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (
            instrument("micro-motion", name="b", address="com3", station=2, baud=19200),
            r"^instruments\.b\.baud: ",
        ),
        (
            instrument("modbus", {"p": FLOAT}, name="b", address="COM3", station=2),
            r"^instruments\.b\.parity: ",
        ),
        (instrument("micro-motion", name="b", address="COM3"), r"both are station 1"),
        (instrument("julabo", name="b", address="COM3", station=2), r"cannot share"),
    ],
)
def test_conflicts_on_a_shared_line_are_refused(second, message):
    with pytest.raises(SetupError, match=message):
        validate([instrument("micro-motion", name="a", address="COM3"), second])


@pytest.mark.parametrize(
    "driver", ["delta-ms300", "eurotherm-3200", "julabo", "keysight-n5700", "lauda", "tdk-genesys"]
)
def test_two_outputs_cannot_share_an_instruments_only_one(driver):
    with pytest.raises(SetupError, match=r"^outputs\.b\.instrument: device has one output, and a "):
        validate([instrument(driver, {}, {"a": {}, "b": {}})])


def test_raw_units_cover_channels_and_outputs():
    assert raw_units(instrument("keysight-n5700", {"I": "current"}, {"heat": "voltage"})) == {
        "I": "A",
        "heat": "V",
    }
    assert raw_units(scanner((121, "milliamps"), (101, "rtd"))) == {"c0": "mA", "c1": "degC"}


def test_every_driver_is_documented_with_help_for_each_key():
    manual = (DOCS / "reference" / "drivers.md").read_text(encoding="utf-8")
    for model in models():
        assert f"`{model.name}`" in manual
        assert all(key.description for key in (*model.settings, *model.inputs, *model.outputs)), model.name


def test_validating_imports_neither_pyvisa_nor_pymodbus():
    code = """
        import sys
        from instruments.catalogue import validate
        from instruments.setup import InstrumentSetup
        validate([InstrumentSetup("a", "micro-motion", "COM1")])
        validate([InstrumentSetup("b", "julabo", "ASRL2::INSTR")])
        sys.exit(bool({"pyvisa", "pymodbus", "numpy"} & set(sys.modules)))
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(code)], check=True)


def test_the_documented_driver_works_as_another_packages_entry_point(tmp_path, monkeypatch):
    blocks = (DOCS / "adding-a-driver.md").read_text(encoding="utf-8").split("```python\n")[1:]
    (tmp_path / "acme_lab.py").write_text("".join(it.partition("```")[0] for it in blocks), encoding="utf-8")
    (info := tmp_path / "acme_lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-lab\nVersion: 1\n", encoding="utf-8")
    drivers = "[dewline.drivers]\nacme-p1 = acme_lab:MODEL\nbroken = acme_lab:MISSING\n"
    (info / "entry_points.txt").write_text(drivers, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    setup = instrument("acme-p1", {"p": "pressure"})

    assert {"acme-p1", "broken"} & {model.name for model in models()} == {"acme-p1"}
    with pytest.raises(SetupError, match="would not load"):
        validate([instrument("broken")])
    with pytest.raises(FaultError, match="no emulator"):
        Bench([setup], Signals())
    emulators = "[dewline.emulators]\nacme-p1 = acme_lab:AcmeEmulator\n"
    (info / "entry_points.txt").write_text(drivers + emulators, encoding="utf-8")
    with emulated([setup], Signals({"p": 2.5})) as (instruments, _):
        assert values(instruments) == {"p": 2.5}
