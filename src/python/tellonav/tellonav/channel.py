"""One connection to the control socket: lines of JSON."""

from __future__ import annotations

import contextlib
import json
import os
import socket
from typing import Any

from .errors import Disconnected, FlightEnded, Refused

Message = dict[str, Any]
PATIENCE_S = 10.0
ROUTE_PATIENCE_S = 60.0  # A Pi takes long to read a large route.


def checked(answer: Message) -> Message:
    if answer.get("bad_input"):
        raise ValueError(answer["message"])
    if answer["ok"]:
        return answer
    flight = answer.get("telemetry", {})
    has_ended = flight.get("state") in ("landing", "landed") and flight.get("reason") == answer["reason"]
    raise (FlightEnded if has_ended else Refused)(answer["message"], answer["reason"])


class Channel:
    def __init__(self, path: str) -> None:
        self._pid = os.getpid()
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(path)
        except OSError as error:
            self._socket.close()
            if isinstance(error, PermissionError):
                raise Disconnected(f"{path} is closed to this user. Join the group tellonav, and log in again.") from error
            raise Disconnected(f"tellonavd is not running at {path}. Start it, or give config= or socket=.") from error
        self._received = b""

    def send(self, message: Message) -> None:
        line = json.dumps({**message, "keep_open": True}, allow_nan=False).encode() + b"\n"
        with contextlib.suppress(OSError):  # The next receive() reports it.
            self._socket.settimeout(ROUTE_PATIENCE_S if message["command"] == "start" else PATIENCE_S)
            self._socket.sendall(line)

    def receive(self) -> Message:
        try:
            while b"\n" not in self._received and (chunk := self._socket.recv(65536)):
                self._received += chunk
            line, _, self._received = self._received.partition(b"\n")
            message: Message = json.loads(line)
        except (OSError, ValueError) as error:
            raise Disconnected("tellonavd does not answer. Is it running, and may this user open its socket?") from error
        return message

    def receive_bytes(self, count: int) -> bytes:
        """Those that follow a frame's line."""
        parts, missing = [self._received[:count]], max(0, count - len(self._received))
        self._received = self._received[count:]
        with contextlib.suppress(OSError):
            while missing and (chunk := self._socket.recv(missing)):
                parts.append(chunk)
                missing -= len(chunk)
        if missing:
            raise Disconnected("tellonavd stopped in the middle of a frame.")
        return b"".join(parts)

    def close(self) -> None:
        if os.getpid() == self._pid:  # A shutdown in a forked process would end its parent's connection too.
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
