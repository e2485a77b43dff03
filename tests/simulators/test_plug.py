"""A run that holds its own emulators reaches them without a socket, and hears the same as through one."""

from contextlib import closing

import pytest

from daq.remote import commands
from instruments.polling.instrument_set import InstrumentSet
from instruments.transports.ports import TcpPort
from tests.dewline.engines import stepped
from tests.instruments.rigging import TIMEOUT, Signals, instrument, served

METER = instrument("yokogawa-wt310", {"P": "power"}, timeout=60.0)


@pytest.mark.parametrize(("reply_time", "fault"), [(0.0, "lost:device"), (0.0, "drop:device"), (0.05, None)])
def test_a_reply_that_will_never_come_is_not_waited_for_but_a_slow_one_is(reply_time, fault):
    with (
        served([METER], Signals({"P": 120.0}), reply_time=reply_time) as (bench, wired),
        closing(InstrumentSet(wired, time_scale=0, plug=bench.plug)) as instruments,
    ):
        instruments.start()
        assert instruments.wait_ready(TIMEOUT)
        if fault:
            bench.inject(fault)
        assert instruments.scan(TIMEOUT)["P"].value == pytest.approx(120)
        assert any("asked again" in event for event in instruments.events()) == bool(fault)


@pytest.mark.parametrize(
    "fault", ["late", "lost", "truncated", "doubled", "garbled", "terminator", "impostor"]
)
def test_a_fault_gives_the_same_bytes_as_on_a_socket(fault):
    def heard(connect):
        with served([METER], Signals({"P": 120.0})) as (bench, (wired,)):
            bench.inject(f"{fault}:device")
            with closing(connect(bench, wired.address)) as port:
                port.write(b"*IDN?\n*OP")
                port.write(b"C?\n")
                data = port.read(TIMEOUT)
                while more := port.read(0.2):
                    data += more
                return data

    direct = heard(lambda bench, address: bench.plug(address))
    assert direct
    assert direct == heard(
        lambda _, address: TcpPort(f"socket://127.0.0.1:{address.split('::')[2]}", TIMEOUT)
    )


def test_a_reply_that_never_ends_trickles_in_until_the_fault_is_cleared():
    with served([METER], Signals({"P": 120.0})) as (bench, (wired,)):
        port = bench.plug(wired.address)
        bench.inject("hang:device")
        port.write(b"*IDN?\n")
        assert (port.read(TIMEOUT), port.read(TIMEOUT)) == (b"#", b"#")
        bench.clear_faults()
        port.write(b"*OPC?\n")
        assert (port.read(TIMEOUT) + port.read(TIMEOUT)).strip(b"#\r\n") == b"+1"


def test_ni_s_tasks_end_with_their_connection_though_its_thread_lives_on():
    with stepped("ni-chassis") as rig:
        rig.command(commands.Inject("impostor:pulses"))
        rig.scans(3)
        rig.command(commands.ClearFaults())
        assert rig.run.instrument_set.wait_ready(20)
