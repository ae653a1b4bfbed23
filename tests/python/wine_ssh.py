"""Stands in for ssh under Wine, which cannot give its pipes to a Linux program. A loopback connection carries them instead."""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import socket
import socketserver
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def serving(linux_ssh: Path) -> Iterator[str]:
    """On Linux: runs that program for each connection. It gives the value for $WINE_SSH."""
    secret = secrets.token_hex()

    class Handler(socketserver.StreamRequestHandler):
        rbufsize = 0

        def handle(self) -> None:
            given, *words = json.loads(self.rfile.readline())
            if secrets.compare_digest(given, secret):
                subprocess.run([linux_ssh, *words], stdin=self.request, stdout=self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"{server.server_address[1]} {secret}"
        finally:
            server.shutdown()


def main() -> None:
    """On Windows."""
    port, secret = os.environ["WINE_SSH"].split()
    connection = socket.create_connection(("127.0.0.1", int(port)))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.sendall(json.dumps([secret, *sys.argv[1:]]).encode() + b"\n")

    def pass_input() -> None:
        with contextlib.suppress(OSError):
            while data := os.read(0, 65536):
                connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)

    threading.Thread(target=pass_input, daemon=True).start()
    with contextlib.suppress(OSError):
        while data := connection.recv(65536):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
    os._exit(255)


if __name__ == "__main__":
    main()
