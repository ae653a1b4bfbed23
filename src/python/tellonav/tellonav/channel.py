"""One connection to the control socket: lines of JSON."""

from __future__ import annotations

import contextlib
import json
import socket
from typing import Any

from .errors import Disconnected

Message = dict[str, Any]
PATIENCE_S = 10.0


class Channel:
    def __init__(self, path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(path)
        except OSError as error:
            self._socket.close()
            if isinstance(error, PermissionError):
                raise Disconnected(f"{path} is closed to this user. Join the group tellonav, and log in again.") from error
            raise Disconnected(f"tellonavd is not running at {path}. Start it, or give config= or socket=.") from error
        self._socket.settimeout(PATIENCE_S)
        self._lines = self._socket.makefile("rb")

    def send(self, message: Message) -> None:
        line = json.dumps({**message, "keep_open": True}, allow_nan=False).encode() + b"\n"
        with contextlib.suppress(OSError):  # The next receive() tells.
            self._socket.sendall(line)

    def receive(self) -> Message:
        try:
            message: Message = json.loads(self._lines.readline())
        except (OSError, ValueError) as error:
            raise Disconnected("tellonavd does not answer. Is it running, and may this user open its socket?") from error
        return message

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._lines.close()
        self._socket.close()
