"""The only process that imports apprise. It checks or sends to one address, and ends.

A line of JSON comes on standard input, and one goes back. It answers in its own words only: apprise's log and
exceptions can quote the address.
"""

from __future__ import annotations

import json
import logging
import os
import re
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from daq.processes import take_pipes

_DESKTOP = {"macosx", "windows", "dbus", "glib", "gnome", "blink1"}  # plugins that use a program or a device
_TEMPLATE = re.compile(r"[?&;]\s*template\s*=", re.IGNORECASE)  # a file, sent in place of the message
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|\[?::1\]?", re.IGNORECASE)
_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_NICENESS = 5  # loading apprise takes a second of CPU, and the engine comes first


def main() -> None:
    requests, answers = take_pipes()
    with open(os.devnull, "wb") as nothing:
        for stream in (1, 2):
            os.dup2(nothing.fileno(), stream)
    if hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(_NICENESS)
    answers.write(json.dumps(answer(**json.loads(requests.readline()))).encode() + b"\n")
    os._exit(0)  # a thread may still be waiting for the server


def answer(url: str, message: dict[str, str] | None, timeout: float) -> dict[str, str]:
    """Gives the `service`, or the `problem`. With no message, it only checks the address."""
    try:
        import apprise
    except ImportError:
        return {"problem": "apprise is not installed; start Dewline once with scripts/run"}
    asset = apprise.AppriseAsset(
        app_id="Dewline",
        app_desc="Dewline",
        async_mode=False,
        interpret_emojis=False,
        http_redirects=False,  # a redirected POST arrives as a GET, without the message
        pgp_autogen=False,
        pem_autogen=False,
    )
    if _TEMPLATE.search(unquote(url)):
        return {"problem": "a template would replace the notice's text; leave `template=` out"}
    server: Any = None
    with suppress(Exception):  # a plugin's parser may raise anything
        server = apprise.Apprise.instantiate(url, asset=asset)
    if server is None:
        return {
            "problem": "apprise cannot use it; compare it with the form that apprise gives for the service"
        }
    if type(server).__module__.split(".")[2] in _DESKTOP:
        return {"problem": "it would only show on this computer; use a mail, chat or push service"}
    if message is not None:
        server.retry, server.optional = 0, False  # the outbox retries, and a failure must show
        server.overflow_mode = apprise.OverflowMode.TRUNCATE
        if server.notify_format == apprise.NotifyFormat.MARKDOWN:  # apprise escapes text for HTML only
            html = type(server).notify_format == apprise.NotifyFormat.HTML
            server.notify_format = apprise.NotifyFormat.HTML if html else apprise.NotifyFormat.TEXT
        if _LOOPBACK.fullmatch(str(server.host)):  # a proxy would get the secret, and reach its own computer
            os.environ["no_proxy"] = os.environ["NO_PROXY"] = "*"
        if problem := _send(apprise.Apprise(server, asset=asset), message, timeout):
            return {"problem": problem}
    return {"service": str(server.service_name)}


def _send(sender: Any, message: dict[str, str], timeout: float) -> str | None:
    """apprise's own time-outs are for each read, so a server that trickles would hold it for ever."""
    cause, sent = _Cause(), threading.Event()

    def send() -> None:
        with suppress(Exception):
            if sender.notify(message["body"], message["title"], message["tone"], body_format="text"):
                sent.set()

    logging.getLogger("apprise").addHandler(cause)
    thread = threading.Thread(target=send, daemon=True)
    thread.start()
    thread.join(timeout)
    logging.getLogger("apprise").removeHandler(cause)
    if sent.is_set():
        return None
    return f"the server did not finish its answer in {timeout:g} s" if thread.is_alive() else cause.words


class _Cause(logging.Handler):
    """Finds in apprise's warnings why a message failed."""

    words = "the service did not take it; check the address and the network"

    def emit(self, record: logging.LogRecord) -> None:
        if status := _STATUS.search(record.getMessage()):
            self.words = f"the server answered with error {status[1]}; check the address"
        elif "connection error" in record.getMessage().lower():
            self.words = "the server cannot be reached, or does not answer; check the network"


if __name__ == "__main__":
    main()
