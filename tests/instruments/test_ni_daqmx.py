"""The NI-DAQmx driver and NI's real package, on the stand-in for NI's C library."""

import ctypes
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest
from nidaqmx import DaqError, _lib
from nidaqmx.errors import DaqNotFoundError
from nidaqmx.stream_readers import CounterReader

from instruments.catalogue import find_model, raw_units, validate
from instruments.errors import LinkError, PortError, Refused, SetupError, WrongInstrument
from instruments.read_back import NOT_SET
from instruments.transports import daqmx, daqmx_stand_in
from instruments.transports.transport import TransportContext
from simulators.emulators import ni_daqmx
from simulators.emulators.ni_tasks import DaqmxError
from tests.instruments.rigging import TIMEOUT, Signals, emulated, instrument, running, served, until

COUNTER = {"channel": "ctr0", "measure": "frequency", "range": (5, 1000)}
KNOBS = {"heater": {"channel": "ao0"}, "pump": {"channel": "ao1"}}


def ai(number, measure, **keys):
    return {"channel": f"ai{number}", "measure": measure, **keys}


def couple(number, **keys):
    return ai(number, "thermocouple", type="T", **keys)


def module(inputs=None, outputs=None, **keys):
    return instrument("ni-daqmx", inputs, outputs, **{"timeout": TIMEOUT, **keys})


@contextmanager
def opened(setup):
    model = find_model("ni-daqmx")
    link = model.transport(setup, TransportContext(time_scale=0))
    try:
        yield model.driver(setup, link)
    finally:
        link.close()


@contextmanager
def connected(setup, signals):
    """Yields the driver and the bench."""
    with served([setup], signals) as (bench, (wired,)), opened(wired) as driver:
        driver.connect()
        yield driver, bench


def polled(driver):
    return {name: reading.reason or reading.value for name, reading in driver.poll().items()}


@pytest.fixture
def no_ni_driver(monkeypatch):
    """Keeps the tests off the real library, on a computer that has it."""

    def fail():
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(_lib.lib_importer, "_import_lib", fail)


pytestmark = pytest.mark.usefixtures("no_ni_driver")


# ---- Inputs


@pytest.mark.parametrize(
    ("wiring", "value", "unit", "step", "model"),
    [
        (ai(3, "volts"), -7.25, "V", 20.8 / 2**16, "9205"),
        (ai(3, "volts", range=(0, 0.15), terminals="rse"), 0.1234, "V", 0.416 / 2**16, "9205"),
        (ai(0, "volts", range=(-0.05, 0.05)), 0.004096, "V", 0.156 / 2**24, "9213"),
        (ai(7, "milliamps"), 12.345, "mA", 21.56 / 2**16, "9203"),
        (ai(1, "ohms-4w"), 138.5055, "ohm", 500 / 2**24, "9217"),
        (ai(1, "ohms", range=(0, 9000)), 2252.0, "ohm", 1e4 / 2**24, "9219"),
        (ai(2, "rtd", wires=3), 41.5, "degC", 1e-4, "9217"),
        (ai(2, "rtd", r0=1000.0), -12.5, "degC", 1e-4, "9226"),
        (couple(15), 63.2, "degC", 3e-4, "9213"),
        (COUNTER | {"source": "PFI1"}, 333.3, "Hz", 2e-3, "9411"),
    ],
)
def test_each_measure_comes_in_the_scanners_unit_to_within_the_converters_steps(
    wiring, value, unit, step, model
):
    with connected(setup := module({"a": wiring}), Signals({"a": value})) as (driver, _):
        assert driver.connect() == f"NI {model} (emulated), serial 01A2B300"
        found = polled(driver)["a"]
    assert found == pytest.approx(value, abs=4 * step) and found != value
    assert raw_units(setup) == {"a": unit}


def test_a_modules_channels_share_one_task_and_each_poll_converts_afresh():
    inputs = {"a": ai(2, "ohms-4w"), "b": ai(0, "ohms-4w"), "a_again": ai(2, "ohms-4w")}
    signals = Signals({"a_again": 102.0, "b": 100.0})
    with connected(module(inputs), signals) as (driver, _):
        assert polled(driver) == pytest.approx({"a": 102, "b": 100, "a_again": 102}, abs=1e-3)
        signals.values["b"] = 110.0
        assert polled(driver)["b"] == pytest.approx(110, abs=1e-3)


@pytest.mark.parametrize(
    ("wiring", "fault", "value", "reason"),
    [
        (couple(0), "open:a", 20.0, "the thermocouple is open"),
        (couple(0), None, 320.0, "top of the input's range"),
        (ai(0, "rtd"), "open:a", 20.0, "top of the input's range"),
        (ai(0, "ohms-4w"), "open:a", 100.0, "500 ohm is at or beyond the top"),
        (ai(0, "ohms-4w"), None, 0.0, "bottom of the input's range"),
        (ai(0, "milliamps"), "open:a", 12.0, "bottom of the input's range"),
        (ai(0, "milliamps"), None, 30.0, "top of the input's range"),
        (ai(0, "volts", range=(0, 0.9)), None, 2.0, "1.04 V is at or beyond the top"),
        (ai(0, "volts", range=(0, 0.07)), "open:a", 0.01, "top of the input's range"),  # clips inside it
        (COUNTER, None, 5000.0, "above the input's range"),
    ],
)
def test_an_open_or_clipped_input_is_invalid(wiring, fault, value, reason):
    with connected(module({"a": wiring}), Signals({"a": value})) as (driver, bench):
        if fault:
            bench.inject(fault)
        assert reason in polled(driver)["a"]


def test_an_open_thermocouple_is_invalid_even_if_its_number_is_plausible(monkeypatch):
    monkeypatch.setattr(ni_daqmx, "convert", lambda *_: 25.0)
    with connected(module({"a": couple(1), "b": couple(10)}), Signals({"a": 1, "b": 1})) as (driver, bench):
        bench.inject("open:b")
        assert polled(driver) == {"a": 25.0, "b": "the thermocouple is open"}
        bench.clear_faults()
        assert polled(driver) == {"a": 25.0, "b": 25.0}


def test_a_module_that_cannot_tell_an_open_thermocouple_still_has_it_out_of_range():
    inputs = {"a": couple(0), "b": ai(1, "rtd")}  # a 9219
    with connected(module(inputs), Signals({"a": 30.0, "b": 40.0})) as (driver, bench):
        bench.inject("open:a")
        found = polled(driver)
    assert "top of the input's range" in found["a"] and found["b"] == pytest.approx(40, abs=0.01)


def test_a_counter_reads_zero_as_soon_as_its_pulses_stop_or_fall_below_its_range():
    signals = Signals({"flow": 0.0, "other": 50.0})
    with connected(module({"flow": COUNTER, "other": COUNTER | {"channel": "ctr1"}}), signals) as (driver, _):
        for hertz, read in ((200, 200), (0, 0), (100, 100), (4.5, 0), (5.5, 5.5), (1, 0)):
            signals.values["flow"] = hertz
            assert polled(driver) == pytest.approx({"flow": read, "other": 50}, rel=1e-5)


@pytest.mark.parametrize(
    ("inputs", "settings", "seconds"),
    [
        ([ai(n, "rtd") for n in range(4)], {}, 0.8),  # NI 9144 User Guide, as are the next two
        ([ai(n, "rtd") for n in range(4)], {"adc_timing": "high-speed"}, 0.01),
        ([couple(n) for n in range(16)], {}, 0.99),
        ([ai(0, "milliamps")], {"adc_timing": "high-speed"}, 1e-5),
        ([ai(0, "rtd", module=1), couple(0, module=2)], {}, 0.2),
    ],
)
def test_a_slow_module_is_given_its_time_to_convert_beyond_the_time_out(inputs, settings, seconds):
    named = {f"c{index}": wiring for index, wiring in enumerate(inputs)}
    with connected(module(named, **settings), Signals(dict.fromkeys(named, 10.0))) as (driver, bench):
        driver.settings = driver.settings.model_copy(update={"timeout": 0.01})
        bench.emulators["device"].take_time = (taken := []).append
        assert polled(driver) == pytest.approx(dict.fromkeys(named, 10), abs=0.01)
    assert taken == [pytest.approx(seconds)]


def test_a_fourth_input_module_finds_no_timing_engine_unless_the_chassis_is_one_instrument():
    signals = Signals({f"c{slot}": float(slot) for slot in range(1, 5)})
    apart = [module({f"c{n}": ai(0, "volts")}, name=f"m{n}", address=f"cDAQ1Mod{n}") for n in range(1, 5)]
    with served(apart, signals) as (_, wired), ExitStack() as stack:
        drivers = [stack.enter_context(opened(setup)) for setup in wired]
        for driver in drivers:
            driver.connect()
        for driver in drivers[:3]:
            driver.poll()
        with pytest.raises(LinkError, match=r"one instrument, with the key `module`.*-50103"):
            drivers[3].poll()
    whole = module({f"c{n}": ai(0, "volts", module=n) for n in range(1, 5)}, address="cDAQ1")
    with connected(whole, signals) as (driver, _):
        assert polled(driver) == pytest.approx(signals.values, abs=0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (ai(9, "ohms-4w"), r"cannot measure ohms-4w on Simulated/ai9: check the channel.*does not exist"),
        (ai(0, "ohms"), r"AI.ResistanceCfg \(-200077\)"),
        (ai(0, "rtd", excitation=2.5), "AI.Excit.Val"),
        (ai(0, "volts"), "no range for volts"),
        (couple(0), "-200431"),
        (ai(0, "rtd", module=3), "no module in slot 3"),
    ],
)
def test_what_the_fitted_module_cannot_do_is_told_in_one_line(asked, message):
    with (
        served([module({"a": ai(0, "rtd")})], Signals({"a": 1.0})) as (_, (wired,)),
        opened(replace(wired, inputs={"a": asked})) as driver,
        pytest.raises(LinkError, match=message) as failure,
    ):
        driver.connect()
        driver.poll()
    assert "\n" not in str(failure.value)


def test_a_reading_that_comes_with_a_warning_is_not_believed():
    def warn(*_):
        raise DaqmxError(200004, "The input is overloaded.")

    with connected(module({"a": ai(0, "volts")}), Signals({"a": 1.0})) as (driver, bench):
        bench.emulators["device"].ReadAnalogF64 = warn
        with pytest.raises(LinkError, match=r"overloaded \(200004\)"):
            driver.poll()


# ---- Outputs


def test_connecting_polling_and_closing_touch_no_output_and_claim_no_value():
    outputs = KNOBS | {"relay": {"channel": "port0/line3", "inverted": True}}  # its line floats
    signals = Signals({"a": 1.0}, {"heater": 7.0})
    with connected(module({"a": ai(0, "volts")}, outputs), signals) as (driver, _):
        signals.history.clear()
        assert {name: it for name, it in driver.poll().items() if name != "a"} == dict.fromkeys(
            outputs, NOT_SET
        )
    assert signals.history == [] and signals.outputs == {"heater": 7.0, "pump": 0.0, "relay": 0.0}


@pytest.mark.parametrize(("unit", "value"), [("V", 2.5), ("mA", 12.0)])
def test_a_write_moves_only_its_own_channel_and_outlasts_the_program(unit, value):
    signals = Signals({}, {"pump": 4.0})
    with connected(module({}, {name: it | {"unit": unit} for name, it in KNOBS.items()}), signals) as (
        driver,
        _,
    ):
        assert driver.write("heater", value) == value and driver.unit("heater") == unit
        assert polled(driver) == {"heater": value, "pump": NOT_SET.reason}
    assert signals.outputs == pytest.approx({"heater": value, "pump": 4.0}, abs=4e-4)


def test_an_analogue_read_back_is_true_even_after_another_program_has_moved_the_output():
    with connected(module({}, KNOBS), Signals()) as (driver, bench):
        driver.write("heater", 0.0)
        bench.at_panel("heater", 9.0)
        assert polled(driver)["heater"] == bench.device_output("heater") == 0.0


@pytest.mark.parametrize("fault", ["reset", "drop"])
def test_after_a_lost_chassis_no_value_is_claimed_or_sent_again(fault):
    signals = Signals()
    with emulated([module({}, KNOBS)], signals) as (instruments, bench):
        instruments.write("heater", 5.0).result(TIMEOUT)
        bench.inject(f"{fault}:device")
        signals.history.clear()
        until(lambda: instruments.scan(TIMEOUT)["heater"].reason == NOT_SET.reason)
        assert signals.history == []
        assert instruments.write("heater", 5.0).result(TIMEOUT) == 5.0
        assert signals.outputs["heater"] == pytest.approx(5.0, abs=1e-3)


def test_a_value_beyond_the_module_is_refused_and_the_one_before_is_not_sent_again():
    with connected(module({}, KNOBS), Signals()) as (driver, _):
        driver.write("heater", 5.0)
        with pytest.raises(Refused, match=r"cannot set ao0 to 12: .*device_range.*-200561"):
            driver.write("heater", 12.0)
        assert driver.poll()["heater"] == NOT_SET


@pytest.mark.parametrize("inverted", [False, True])
def test_a_line_is_a_switch_that_is_really_read_back(inverted):
    outputs = {"relay": {"channel": "port0/line1", "inverted": inverted}, "valve": {"channel": "port0/line2"}}
    signals = Signals({}, {"valve": 1.0})
    with connected(module({}, outputs), signals) as (driver, bench):
        assert driver.is_switch("relay") and driver.unit("relay") == ""
        for value in (1.0, 0.0):
            assert driver.write("relay", value) == value
            assert signals.outputs == {"relay": value, "valve": 1.0}
        bench.at_panel("relay", 1.0)
        assert polled(driver)["relay"] == 1.0
        bench.inject("stuck:relay")
        assert driver.write("relay", 0.0) == 1.0
        with pytest.raises(Refused, match="takes 1 or 0"):
            driver.write("relay", 0.5)


def test_another_process_can_switch_off_while_the_first_still_has_its_tasks():
    signals = Signals({"a": 1.0})
    setup = module({"a": ai(0, "volts")}, KNOBS | {"relay": {"channel": "port0/line0"}})
    with served([setup], signals) as (_, (wired,)), opened(wired) as first, opened(wired) as second:
        first.connect()
        first.poll()
        first.write("heater", 5.0)
        first.write("relay", 1.0)
        second.connect()
        with pytest.raises(LinkError, match="-50103"):  # the inputs are taken, which stops no write
            second.poll()
        assert second.write("heater", 0.0) == second.write("relay", 0.0) == 0.0
    assert signals.outputs["heater"] == signals.outputs["relay"] == 0.0


def test_a_hung_input_module_holds_up_no_switch_off_in_its_chassis_and_is_given_up():
    setups = [
        module({"U": ai(0, "volts")}, name="inputs", address="cDAQ1Mod1"),
        module({}, KNOBS, name="knobs", address="cDAQ1Mod2"),
    ]
    signals = Signals({"U": 2.0}, {"heater": 5.0})
    with emulated(setups, signals, time_scale=1) as (instruments, bench):
        (worker,) = (it for it in instruments._workers if not it.device_of)
        thread = worker._thread
        bench.inject("hang:inputs")
        until(lambda: "stale" in (instruments.scan(0.01)["U"].reason or ""))
        assert instruments.write("heater", 0.0, urgent=True).result(TIMEOUT) == signals.outputs["heater"] == 0
        signals.values["U"] = 3.0
        bench.clear_faults()  # the call goes on waiting for the rest of its reply
        worker._deadline._due = 0.0
        until(lambda: instruments.scan(0.01)["U"].value == pytest.approx(3, abs=0.01))
        assert any("NI-DAQmx has hung" in event for event in instruments.events())
        until(lambda: not thread.is_alive())


# ---- The package, the library and the stand-in


def reason_of(setup):
    with running([setup], ready=False) as instruments:
        assert instruments.wait_tried(TIMEOUT)
        return instruments.states()["device"].detail


def test_a_missing_driver_has_one_message_even_while_a_simulation_runs():
    with emulated([module({"a": ai(0, "volts")})], Signals({"a": 1.0})):
        reason = reason_of(module({"a": ai(0, "volts")}, address="Dev1"))
    assert reason.startswith("NI's driver NI-DAQmx is not installed on this computer. Install it")


def test_a_missing_package_has_one_message(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("nidaqmx")]:
        monkeypatch.setitem(sys.modules, name, None)
    assert reason_of(module({}, KNOBS, address="Dev1")).endswith("python -m pip install nidaqmx")


@contextmanager
def installed_as_nis_library(address, monkeypatch):
    """Puts a stand-in where the package keeps the real library, which a device's name then reaches."""
    library = daqmx_stand_in.StandIn(address, TIMEOUT, TransportContext())
    for name, value in vars(library.importer).items():
        monkeypatch.setattr(_lib.lib_importer, f"_{name}", value)
    try:
        yield
    finally:
        library.close()
        daqmx._load_library.cache_clear()


def test_real_and_simulated_devices_in_one_process_each_reach_their_own_library(monkeypatch):
    real, simulated, setup = Signals(), Signals(), module({}, KNOBS)
    with (
        served([setup], real) as (_, (hardware,)),
        installed_as_nis_library(hardware.address, monkeypatch),
        running([replace(setup, address="Simulated")]) as real_rig,
        emulated([setup], simulated) as (simulated_rig, _),
    ):
        real_rig.write("heater", 1.0).result(TIMEOUT)
        simulated_rig.write("heater", 2.0).result(TIMEOUT)
        assert (real.outputs["heater"], simulated.outputs["heater"]) == pytest.approx((1, 2), abs=1e-3)
        with opened(replace(setup, address="Dev7")) as absent, pytest.raises(PortError, match="NI MAX lists"):
            absent.connect()


def test_a_simulated_device_of_ni_max_is_refused():
    with connected(module({}, KNOBS), Signals()) as (driver, bench):
        bench.emulators["device"].GetDeviceAttribute = lambda *_: {2: True}
        with pytest.raises(WrongInstrument, match="readings are made up"):
            driver.connect()


def test_the_stand_in_has_the_traps_that_the_driver_avoids():
    relay = {"relay": {"channel": "port0/line9", "inverted": True}}
    signals = Signals({"flow": 100.0})
    with connected(module({"flow": COUNTER}, relay), signals) as (driver, _):
        counter, line, first, second = (driver.link.new_task() for _ in range(4))
        counter.ci_channels.add_ci_freq_chan("Simulated/ctr0")
        counter.start()
        CounterReader(counter.in_stream).read_one_sample_double()
        signals.values["flow"] = 0.0
        assert CounterReader(counter.in_stream).read_one_sample_double() == 100.0
        line.do_channels.add_do_chan("Simulated/port0/line9")
        line.start()
        assert signals.outputs["relay"] == 1.0
        first.ai_channels.add_ai_voltage_chan("Simulated/ai0")
        second.ai_channels.add_ai_voltage_chan("Simulated/ai1")
        first.start()
        with pytest.raises(DaqError, match="reserved"):
            second.start()
        with pytest.raises((TypeError, ctypes.ArgumentError)):
            second.ai_channels.add_ai_voltage_chan("Simulated/ai2", min_val="low")


def test_a_rig_is_checked_without_importing_nis_package():
    code = (
        "import sys; from daq.rig import load_rig; import simulators.bench; load_rig('ni-chassis');"
        "sys.exit('nidaqmx' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (module(address="cDAQ1Mod1/ai0"), r"device\.address: .* not the name of an NI device"),
        (module(address="simulated-daqmx://10.0.0.1:80"), "not the name of an NI device"),
        (module({"a": {"channel": "ai0:3", "measure": "volts"}}), "needs a channel such as ai0"),
        (module({"a": ai(0, "frequency")}), "needs a channel such as ctr0"),
        (module({"a": COUNTER | {"range": (0, 100)}}), "a frequency needs its range"),
        (module({"a": COUNTER | {"source": "PFI0,PFI1"}}), "a terminal such as PFI0"),
        (module({"a": ai(0, "thermocouple")}), "needs its type"),
        (module({"a": ai(0, "volts", wires=4)}), "wires is for ohms or rtd"),
        (module({"a": ai(0, "volts", range=(1, 0))}), "lowest value first"),
        (module({"a": ai(0, "volts"), "b": {"channel": "AI0", "measure": "rtd"}}), "b.input: a already uses"),
        (module({}, {"a": {"channel": "port0"}}), "such as ao0 or port0/line0"),
        (module({}, {"a": {"channel": "ao0", "inverted": True}}), "inverted is not for ao0"),
        (module({}, {"a": {"channel": "ao0"}, "b": {"channel": "ao0"}}), "b.output: a already sets ao0"),
        (module({"a": ai(0, "rtd", module=1)}, KNOBS), "an instrument of its own"),
    ],
)
def test_bad_wiring_is_refused_before_any_call(setup, message):
    with pytest.raises(SetupError, match=message):
        validate([setup])
