"""What a Channel needs of a connection, and the one to a daemon on this computer."""

from __future__ import annotations

import contextlib
import os
import socket
from typing import Callable, Protocol

from .errors import Disconnected


class Stream(Protocol):
    def send(self, data: bytes, patience_s: float) -> None:
        """It raises nothing: the next receive() reports a failure. That also waits for at most `patience_s`."""

    def receive(self) -> bytes:
        """Empty once it is closed, or has been silent for too long."""

    def close(self) -> None:
        """It also ends another thread's receive()."""


OpenStream = Callable[[], Stream]


def cannot_open(path: str, is_forbidden: bool) -> Disconnected:
    if is_forbidden:
        return Disconnected(f"{path} is closed to this user. Join the group tellonav, and log in again.")
    return Disconnected(f"tellonavd is not running at {path}. Start it, or give config= or socket=.")


class LocalStream:
    def __init__(self, path: str) -> None:
        if not hasattr(socket, "AF_UNIX"):
            raise Disconnected('tellonavd does not run on this system. Reach the Pi\'s with ssh="user@host", or --ssh.')
        self._pid = os.getpid()
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(path)
        except OSError as error:
            self._socket.close()
            raise cannot_open(path, isinstance(error, PermissionError)) from error

    def send(self, data: bytes, patience_s: float) -> None:
        with contextlib.suppress(OSError):
            self._socket.settimeout(patience_s)
            self._socket.sendall(data)

    def receive(self) -> bytes:
        with contextlib.suppress(OSError):
            return self._socket.recv(1 << 18)
        return b""

    def close(self) -> None:
        if os.getpid() == self._pid:  # A shutdown in a forked process would end its parent's connection too.
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
