"""One connection to the control socket: lines of JSON."""

from __future__ import annotations

import json
from typing import Any

from .errors import Disconnected, FlightEnded, Refused
from .streams import Stream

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
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._received = b""

    def send(self, message: Message) -> None:
        line = json.dumps({**message, "keep_open": True}, allow_nan=False).encode() + b"\n"
        self._stream.send(line, ROUTE_PATIENCE_S if message["command"] == "start" else PATIENCE_S)

    def receive(self) -> Message:
        while b"\n" not in self._received and (chunk := self._stream.receive()):
            self._received += chunk
        line, _, self._received = self._received.partition(b"\n")
        try:
            message: Message = json.loads(line)
        except ValueError as error:
            raise Disconnected("tellonavd does not answer. Is it running, and may this user open its socket?") from error
        return message

    def receive_bytes(self, count: int) -> bytes:
        """Those that follow a frame's line."""
        parts, missing = [self._received], count - len(self._received)
        while missing > 0:
            if not (chunk := self._stream.receive()):
                raise Disconnected("tellonavd stopped in the middle of a frame.")
            parts.append(chunk)
            missing -= len(chunk)
        data = b"".join(parts)
        self._received = data[count:]
        return data[:count]

    def close(self) -> None:
        self._stream.close()
