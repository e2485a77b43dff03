"""Finds running engines, and talks to one: commands go out, and messages come in."""

from __future__ import annotations

import contextlib
import itertools
import json
import socket
import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from daq.errors import InputError
from daq.home import home_folder
from daq.remote import wire
from daq.remote.commands import Command, Stop
from daq.remote.messages import MESSAGES, Ended, Hello, Lost, Message, is_expendable
from daq.remote.wire import Reply

_MOST_UNREAD = 20_000  # messages; beyond it scans and statuses are dropped


@dataclass(frozen=True)
class Endpoint:
    """How to reach a running engine. It is kept in a file that only its user can read."""

    pid: int
    port: int
    key: str = field(repr=False)
    rig: str
    session: str


def running_engines() -> list[Endpoint]:
    """Lists this user's engines, the newest first."""
    from filelock import FileLock, Timeout

    found = []
    for path in home_folder("engines").glob("*.json"):
        try:
            with FileLock(path.with_suffix(".lock"), timeout=0):
                path.unlink(missing_ok=True)  # its engine was killed
        except Timeout:
            with contextlib.suppress(OSError, ValueError, TypeError):
                found.append((path.stat().st_mtime, Endpoint(**json.loads(path.read_text("utf-8")))))
    return [endpoint for _, endpoint in sorted(found, key=lambda entry: -entry[0])]


class EngineClient:
    """A console's connection to one engine.

    It owns the socket and the thread that reads it, and may be used from any thread. Messages are
    validated and kept in order, and the last one is `Ended` or `Lost`. A command that is still unanswered
    when the connection ends fails with InputError.
    """

    def __init__(self, connection: socket.socket, key: str) -> None:
        self._socket, self._stream = connection, connection.makefile("rb")
        self._lock, self._sending = threading.Lock(), threading.Lock()
        self.ending: Ended | None = None  # once `stop` has returned
        self._unread: deque[Message] = deque()
        self._replies: dict[int, tuple[Future[Any], type]] = {}  # by id, with the type that each will have
        self._numbers = itertools.count(1)
        self._open = True
        connection.sendall(wire.encode(key=key))
        hello = wire.receive(self._stream)
        if hello is None:
            raise ConnectionError("it refused the key")
        self.hello = wire.validate(Hello, hello.get("hello"))
        connection.settimeout(None)
        self._listener = threading.Thread(target=self._listen, name="engine client", daemon=True)
        self._listener.start()

    @classmethod
    def connect(cls, endpoint: Endpoint) -> EngineClient:
        try:
            connection = socket.create_connection((wire.HOST, endpoint.port), timeout=30)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return cls(connection, endpoint.key)
        except (OSError, ValueError) as error:
            raise InputError(f"the engine of {endpoint.rig} does not answer ({error}); try again") from None

    def send(self, command: Command[Reply]) -> Future[Reply]:
        """Sends a command without waiting. The future fails with InputError on a refusal or a lost engine."""
        reply: Future[Reply] = Future()
        with self._lock:
            if not self._open:
                reply.set_exception(InputError("the engine has gone"))
                return reply
            number = next(self._numbers)
            self._replies[number] = reply, command.reply_type
        with self._sending, contextlib.suppress(OSError):  # the listener fails the reply
            self._socket.sendall(wire.encode(id=number, command=command.wire_name, arguments=command))
        return reply

    def request(self, command: Command[Reply]) -> Reply:
        """Sends a command and waits for its reply."""
        try:
            return self.send(command).result(timeout=30)
        except TimeoutError:
            raise InputError(f"the engine has not answered {command.wire_name}") from None

    def poll(self) -> list[Message]:
        """Gives the messages that have arrived since the last call."""
        with self._lock:
            messages, self._unread = list(self._unread), deque()
        return messages

    def stop(self) -> bool:
        """Ends the run and waits for that. Says whether every output was confirmed safe."""
        self.request(Stop())
        self._listener.join()
        self.ending = next((message for message in self.poll() if isinstance(message, Ended)), None)
        return self.ending is not None and self.ending.safe

    def close(self) -> None:
        """Disconnects. The engine goes on running."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _listen(self) -> None:
        ended = False
        with self._socket, self._stream, contextlib.suppress(OSError, ValueError, KeyError):
            while (parts := wire.receive(self._stream)) is not None:
                if "id" in parts:
                    self._take_answer(parts)
                    continue
                message = wire.validate(MESSAGES[parts["kind"]], parts["message"])
                ended = ended or isinstance(message, Ended)
                with self._lock:
                    if len(self._unread) < _MOST_UNREAD or not is_expendable(message):
                        self._unread.append(message)
        with self._lock:
            self._open = False
            unanswered, self._replies = self._replies, {}
            if not ended:
                self._unread.append(Lost())
        for reply, _ in unanswered.values():
            reply.set_exception(InputError("the engine has gone"))

    def _take_answer(self, parts: dict[str, Any]) -> None:
        with self._lock:
            reply, kind = self._replies.pop(parts["id"])
        try:
            reply.set_result(wire.reply_in(parts, kind))
        except InputError as refusal:
            reply.set_exception(refusal)
