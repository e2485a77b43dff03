"""All of a rig's instruments, polled side by side."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future

from instruments.catalogue import group_by_link, validate
from instruments.errors import Refused
from instruments.polling.device import Device, InstrumentState
from instruments.polling.link_worker import LinkWorker
from instruments.polling.schedule import LONGEST_REST
from instruments.polling.watchdog_order import WatchdogOrder
from instruments.polling.write_queue import WriteRequest
from instruments.reading import Reading
from instruments.setup import InstrumentSetup
from instruments.transports.ports import Port
from instruments.transports.trace import Trace
from instruments.transports.transport import TransportContext

__all__ = ["InstrumentSet", "InstrumentState"]

CLOSING_TIME = 2.0  # s at most
_HANG_CHECK_INTERVAL = 0.25  # s between looks for a hung link


class InstrumentSet:
    """Reads and writes all of a rig's instruments. Values are raw, in each driver's units.

    It owns a LinkWorker for each link, and the thread that looks for hung ones. It guarantees that:

    - building it does no I/O, and neither connecting nor closing changes an output;
    - every reading is a finite number or has a reason, and is new in one scan only;
    - a link that is slow, silent or hung delays no write on another link, and no scan beyond its time-out.

    `time_scale` multiplies the instruments' pacing (0 at top simulation speed), but never a time-out.
    """

    def __init__(
        self,
        setups: Iterable[InstrumentSetup],
        *,
        time_scale: float = 1.0,
        trace: Trace | None = None,
        plug: Callable[[str], Port] | None = None,
    ) -> None:
        setups = tuple(setups)
        validate(setups)
        context = TransportContext(time_scale=time_scale, plug=plug)
        self._events: deque[str] = deque(maxlen=1000)
        self._workers = [LinkWorker(group, self._events, context, trace) for group in group_by_link(setups)]
        self._worker_of = {output: worker for worker in self._workers for output in worker.device_of}
        self._closed = threading.Event()
        self._hang_checker = threading.Thread(target=self._check_for_hangs, name="hang checker", daemon=True)

    def start(self) -> None:
        for worker in self._workers:
            worker.start()
        self._hang_checker.start()

    def wait_ready(self, timeout: float) -> bool:
        """Whether every instrument has been identified and read within the time."""
        return self._wait(lambda device: device.fault is None, timeout)

    def wait_tried(self, timeout: float) -> bool:
        """Whether every instrument has either been read or failed twice within the time."""
        return self._wait(lambda device: device.fault is None or device.failures > 1, timeout)

    def scan(self, timeout: float, next_in: float | None = None) -> dict[str, Reading]:
        """A reading for every channel, and every output's read-back under the output's name.

        Returns when each link that is in order has answered, or at the time-out. A link that has not gives
        its last readings, marked as held, until they are stale. If the next scan is announced, `next_in`
        seconds from now, a slow or paced link is polled ahead of it, and is not waited for.
        """
        start = time.monotonic()
        for worker in self._workers:
            worker.ask_for_poll(timeout)
        for worker in self._workers:
            worker.await_poll(start + timeout, may_hold=next_in is not None)
        readings = {name: it for worker in self._workers for name, it in worker.readings(start).items()}
        if next_in is not None:
            for worker in self._workers:
                worker.ask_ahead(start + next_in)
        return readings

    def prepare_first_scan(self) -> float:
        """Polls slow links ahead, if what they read on connecting is old. Gives the seconds that it takes."""
        now, slow = time.monotonic(), [worker for worker in self._workers if worker.schedule.lags]
        ages = (now - device.read_at for worker in slow for device in worker.devices if device.fault is None)
        if max(ages, default=0.0) < LONGEST_REST / 2:
            return 0.0
        lead = max(worker.schedule.lead for worker in slow)
        for worker in slow:
            worker.ask_ahead(now + lead)
        return lead

    def write(self, output: str, value: float, *, urgent: bool = False) -> Future[float]:
        """Resolves to the value read back, or fails with a LinkError if that differs or cannot be had.

        A request that is still queued is replaced by the next, and shares its outcome. An ordinary request is
        dropped if the instrument is lost. `urgent` is for safe values: it goes before everything else, even
        during a back-off, is always sent, and is tried twice. It starts nothing: for an output that is
        stopped it fails with Stopped, unless the value is zero or the output is a heat source.
        """
        future: Future[float] = Future()
        future.set_running_or_notify_cancel()
        if math.isfinite(value):
            self._worker_of[output].queue_write(WriteRequest(output, float(value), urgent, [future]))
        else:
            future.set_exception(Refused(f"{output} cannot be set to {value}"))
        return future

    def tolerance(self, output: str, value: float) -> float:
        """How far a read-back may be from `value` and still agree, by its driver. It does no I/O."""
        return self._worker_of[output].tolerance(output, value)

    def arm_watchdogs(self, orders: Mapping[str, WatchdogOrder] | None = None) -> None:
        """From now on, keep each named instrument's watchdog as ordered. With no orders, arm them all."""
        devices = {device.name: device for worker in self._workers for device in worker.devices}
        if orders is None:
            orders = dict.fromkeys(devices, WatchdogOrder())
        for worker in self._workers:
            worker.arm_watchdogs(orders, lambda name: devices[name].guards_itself)

    def states(self) -> dict[str, InstrumentState]:
        return {name: state for worker in self._workers for name, state in worker.states().items()}

    def events(self) -> list[str]:
        """Connections, failures and recoveries since the last call."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def close(self) -> None:
        """Changes no output, but lets urgent writes that are queued go out first."""
        deadline = time.monotonic() + CLOSING_TIME
        self._closed.set()
        for worker in self._workers:
            worker.begin_closing()
        for worker in self._workers:
            worker.finish_closing(deadline)
        if self._hang_checker.is_alive():
            self._hang_checker.join(_HANG_CHECK_INTERVAL)

    def _wait(self, is_done: Callable[[Device], bool], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        return all(worker.await_devices(is_done, deadline) for worker in self._workers)

    def _check_for_hangs(self) -> None:
        while not self._closed.wait(_HANG_CHECK_INTERVAL):
            for worker in self._workers:
                worker.replace_if_hung()
