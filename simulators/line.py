"""One emulated line: its devices, the faults of the wire, and a loopback port that leads to it."""

import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from simulators.emulator import Emulator
from simulators.faults import ActiveFaults
from simulators.modbus_emulator import ModbusEmulator
from simulators.plug import Plug, Steps

_MAX_REQUEST = 65536  # bytes
_TRICKLE = 0.02  # s between the bytes of a reply that never ends


class Line:
    """Passes each request to the devices on one line. Every reply takes `reply_time` seconds."""

    def __init__(self, devices: Sequence[Emulator], faults: ActiveFaults, reply_time: float = 0.0) -> None:
        self.devices = devices
        self._faults = faults
        self._reply_time = reply_time
        self.turn = threading.Lock()
        """Held while a device of this line acts."""
        self._held = b""
        self._stopping = threading.Event()
        self._listener: socket.socket | None = None
        self._acceptor = threading.Thread(target=self._accept, name="emulator", daemon=True)
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._plugs: list[Plug] = []
        self._cut: set[socket.socket] = set()

    def listen(self) -> int:
        """Start serving on loopback, and return the port."""
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=64)
        self._acceptor.start()
        return int(self._listener.getsockname()[1])

    def serve(self, receive: Callable[[], bytes], send: Callable[[bytes], object]) -> None:
        """Answer one client until `receive` returns nothing."""
        buffer = bytearray()
        if greeting := self.devices[0].greeting():
            send(greeting)
        while data := receive():
            for step in self._hear(threading.current_thread().is_alive, buffer, data):
                if isinstance(step, bytes):
                    send(step)
                elif self._stopping.wait(step):
                    return

    def plug(self) -> Plug:
        """A connection for a client in this process."""
        plug: Plug = Plug(
            self.devices[0].greeting(), partial(self._hear, lambda: not plug.closed, bytearray())
        )
        with self.turn:
            self._plugs = [*(old for old in self._plugs if not old.closed), plug]
        return plug

    def tick(self, silence: float = 0.0) -> None:
        """Let the watchdogs act, as if a further `silence` seconds had passed with no request."""
        with self.turn:
            for device in self.devices:
                device.hear_nothing(silence)
                device.tick()

    def cut(self, restart: Emulator | None = None) -> None:
        """Drop every connection, and perhaps switch one device off and on."""
        with self.turn:
            for client in list(self._clients):
                self._cut.add(client)
                with suppress(OSError):
                    client.shutdown(socket.SHUT_RDWR)
            for plug in self._plugs:
                plug.close()
            if restart:
                restart.power_up()

    def stop(self) -> None:
        self._stopping.set()
        if self._listener is None:
            return
        with suppress(OSError):  # closing a listener does not wake its thread on every system
            socket.create_connection(self._listener.getsockname(), 1).close()
        self._acceptor.join(2)
        self._listener.close()
        threads = list(self._clients.values())
        self.cut()
        for thread in threads:
            thread.join(2)

    def _hear(self, connected: Callable[[], bool], buffer: bytearray, data: bytes) -> Steps:
        buffer += data
        while buffer and (request := self.devices[0].split(buffer)) is not None:
            if self._held:
                held, self._held = self._held, b""
                yield held
            for device in self.devices:
                yield from self._answer(device, request, connected)
        if len(buffer) > _MAX_REQUEST:
            buffer.clear()

    def _answer(self, device: Emulator, request: bytes, connected: Callable[[], bool]) -> Steps:
        name, faults = device.instrument.name, self._faults
        if faults.has("silent", name):
            return
        with self.turn:
            device.client_connected = connected
            reply = device.impersonate(request) if faults.has("impostor", name) else device.respond(request)
            if reply:
                device.carry(len(request) + len(reply))
            seconds = device.time_taken() + (self._reply_time if reply else 0.0)
        if seconds:  # not in its turn, so that watchdogs and panels still act
            yield seconds
        if reply and faults:
            if faults.has("slow", name):
                yield 1.5 * device.settings.get("timeout", 1.0)
            while faults.has("hang", name):
                yield from (_TRICKLE, b"#")
                reply = b""
            reply = reply and self._spoil(device, reply)
        if reply:
            yield reply

    def _spoil(self, device: Emulator, reply: bytes) -> bytes:
        name, faults = device.instrument.name, self._faults
        if faults.take("late", name):
            self._held += reply
            return b""
        match faults.mishap(name):
            case "lost":
                return b""
            case "truncated":
                return reply[: len(reply) // 2]
            case "doubled":
                return reply * 2
            case "garbled":
                return self._garble(device, reply)
        if faults.has("terminator", name):
            if isinstance(device, ModbusEmulator):
                return reply[:-1]
            return reply.replace(b"\r", b"").replace(b"\n", b"") + (b"\r" if b"\n" in reply else b"\n")
        return reply

    def _garble(self, device: Emulator, reply: bytes) -> bytes:
        """Flip the top bit of one byte. TCP guards its data, so there it is a byte of the header."""
        over_tcp = isinstance(device, ModbusEmulator) and device.framing == "tcp"
        at = self._faults.chance(device.instrument.name).randrange(7 if over_tcp else len(reply))
        return reply[:at] + bytes([reply[at] ^ 0x80]) + reply[at + 1 :]

    def _accept(self) -> None:
        assert self._listener is not None
        while not self._stopping.is_set():
            try:
                client, _ = self._listener.accept()
            except OSError:
                self._stopping.wait(0.05)
                continue
            thread = threading.Thread(target=self._talk, args=(client,), name="emulator", daemon=True)
            self._clients[client] = thread
            thread.start()

    def _talk(self, client: socket.socket) -> None:
        def receive() -> bytes:
            data = client.recv(4096)
            return b"" if client in self._cut else data  # on Windows, a read that is under way goes on

        try:
            with client, suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.serve(receive, client.sendall)
        finally:
            self._cut.discard(client)
            del self._clients[client]
