"""Bytes in and out of a serial port or a TCP socket, with every wait bounded."""

import select
import socket
import time
from contextlib import suppress
from typing import Protocol

import serial

from instruments.errors import PortError, unreachable
from instruments.settings import LineSettings
from instruments.transports.address import address_kind, host_and_port

_FTDI = 0x0403  # USB vendor number
_SERIAL_SLICE = 0.02  # s; a read returns on the first byte, so this only sets how exact a time-out is


class Port(Protocol):
    """Any method may raise OSError, which means that the port must be opened again."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, as soon as anything has; empty after `timeout` seconds, which may be 0."""

    def close(self) -> None: ...


def open_port(address: str, settings: LineSettings) -> Port:
    match address_kind(address):
        case "socket" | "tcp":
            return TcpPort(address, settings.timeout)
        case "usb-serial":
            return SerialPort(_find_adapter(address.partition(":")[2]), settings)
        case "visa":
            from instruments.transports.visa_port import VisaPort  # pyvisa takes 0.25 s to import

            return VisaPort(address, settings)
        case _:
            return SerialPort(address, settings)


class TcpPort:
    """pyserial's own socket:// handler leaves Nagle's delay on and sleeps when closing, so it is not used.

    The socket does not block: setting a time-out for every call would double the system calls of a query.
    """

    def __init__(self, address: str, timeout: float) -> None:
        self._timeout = timeout
        try:
            self._socket = socket.create_connection(host_and_port(address), timeout)
        except (OSError, UnicodeError) as error:
            raise unreachable(address, error) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)

    def write(self, data: bytes) -> None:
        try:
            sent = self._socket.send(data)
        except BlockingIOError:
            sent = 0
        if sent < len(data):
            self._socket.settimeout(self._timeout)
            try:
                self._socket.sendall(data[sent:])
            finally:
                self._socket.setblocking(False)

    def read(self, timeout: float) -> bytes:
        if not select.select([self._socket], [], [], timeout)[0]:
            return b""
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionResetError("closed by the instrument")
        return data

    def close(self) -> None:
        with self._socket, suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # which wakes another thread's read


class SerialPort:
    def __init__(self, device: str, settings: LineSettings) -> None:
        try:
            self._serial = serial.Serial(
                device,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                xonxoff=settings.flow_control == "xon-xoff",
                rtscts=settings.flow_control == "rts-cts",
                dsrdtr=settings.flow_control == "dtr-dsr",
                timeout=_SERIAL_SLICE,
                write_timeout=settings.timeout,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise PortError(
                f"cannot open the port {device} ({error}): check its name, that the adapter is plugged in, "
                "that no other program holds it, and your permission to use it"
            ) from error

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        data: bytes = self._serial.read(self._serial.in_waiting)
        while not data and time.monotonic() < deadline:
            data = self._serial.read(1)
            data += self._serial.read(self._serial.in_waiting)
        return data

    def close(self) -> None:
        self._serial.close()


def _same_ftdi(reported: str, wanted: str) -> bool:
    """FTDI's Windows driver adds a letter for each port: A, and up to D on an adapter with several."""
    return (reported[:-1] == wanted and reported[-1] in "ABCD") or reported + "A" == wanted


def _find_adapter(serial_number: str) -> str:
    """Looked up at every opening, because an adapter can come back under another name."""
    from serial.tools import list_ports

    adapters = [port for port in list_ports.comports() if port.serial_number]
    wanted = serial_number.upper()
    matches = [port for port in adapters if port.serial_number.upper() == wanted] or [
        port for port in adapters if _same_ftdi(port.serial_number.upper(), wanted) and port.vid == _FTDI
    ]
    found = [str(port.device) for port in matches]
    if len(found) == 1:
        return found[0]
    if found:
        raise PortError(
            f"the ports {', '.join(found)} share the serial number {serial_number}: name the port"
        )
    present = ", ".join(f"{port.serial_number} on {port.device}" for port in adapters) or "none"
    raise PortError(f"no USB adapter has the serial number {serial_number} (plugged in: {present})")
