"""The Pi's end of an ssh connection: it carries any number of connections to the control socket over standard input and output.

The laptop sends this file to the Pi's python3, so it imports nothing of the package, and the two ends always match.
After the line READY, each packet is a header (kind, connection number, size) and that many bytes.
"""

from __future__ import annotations

import contextlib
import io
import socket
import struct
import sys
import threading
from collections.abc import Iterator

READY = b"tellonav relay\n"
HEADER = struct.Struct("!BII")
OPEN, DATA, CLOSE = range(3)  # OPEN holds the socket's path. A CLOSE that answers it holds one of the next two.
FORBIDDEN, ABSENT = b"forbidden", b"absent"
CHUNK_BYTES = 16384  # So that an answer need not wait for the whole of a frame.


def packet(kind: int, number: int, body: bytes = b"") -> bytes:
    return HEADER.pack(kind, number, len(body)) + body


def read_exactly(pipe: io.RawIOBase, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (chunk := pipe.read(count - len(data))):
            raise EOFError
        data += chunk
    return data


def write_all(pipe: io.RawIOBase, data: bytes) -> None:
    while data:
        data = data[pipe.write(data):]


def packets(pipe: io.RawIOBase) -> Iterator[tuple[int, int, bytes]]:
    with contextlib.suppress(EOFError, OSError):
        while True:
            kind, number, size = HEADER.unpack(read_exactly(pipe, HEADER.size))
            yield kind, number, read_exactly(pipe, size)


class Relay:
    def __init__(self, output: io.RawIOBase) -> None:
        self._output = output
        self._output_lock = threading.Lock()
        self._connections: dict[int, socket.socket] = {}

    def serve(self, source: io.RawIOBase) -> None:
        """Until the laptop's program ends. The daemon then sees its connections close, and lands."""
        write_all(self._output, READY)
        for kind, number, body in packets(source):
            if kind == OPEN:
                self._open(number, body)
                continue
            with contextlib.suppress(KeyError, OSError):  # The daemon has closed it, which _pass_back reports.
                if kind == DATA:
                    self._connections[number].sendall(body)
                else:
                    self._connections[number].shutdown(socket.SHUT_RDWR)

    def _open(self, number: int, path: bytes) -> None:
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.connect(path)
        except OSError as error:
            connection.close()
            return self._send(CLOSE, number, FORBIDDEN if isinstance(error, PermissionError) else ABSENT)
        self._connections[number] = connection
        threading.Thread(target=self._pass_back, args=(number, connection), daemon=True).start()

    def _pass_back(self, number: int, connection: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while chunk := connection.recv(CHUNK_BYTES):
                self._send(DATA, number, chunk)
        del self._connections[number]  # It closes once serve() too has let go of it, so its descriptor is not reused early.
        self._send(CLOSE, number)

    def _send(self, kind: int, number: int, body: bytes = b"") -> None:
        with self._output_lock, contextlib.suppress(OSError):
            write_all(self._output, packet(kind, number, body))


if __name__ == "__main__":
    Relay(io.FileIO(sys.stdout.fileno(), "w", closefd=False)).serve(io.FileIO(sys.stdin.fileno(), closefd=False))
