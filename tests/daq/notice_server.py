"""A server on loopback that takes notices, or misbehaves."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "s3cret-t0ken"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, manner = self.server, self.path.split("/")[1]
        server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        if manner == "hang":
            server.closing.wait(120)
        elif manner == "trickle":
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 100000\r\n\r\n")
                while not server.closing.wait(0.05):
                    self.wfile.write(b".")
        else:
            self.send_response({"refuse": 403, "redirect": 302}.get(manner, 200))
            self.send_header("Location", "/take")
            self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class _Server(ThreadingHTTPServer):
    def address(self, manner="take"):
        return f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{manner}/{SECRET}"


@contextmanager
def notice_server():
    with _Server(("127.0.0.1", 0), _Handler) as server:
        server.received, server.closing = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
