"""A connection on which the daemon gives frames."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Generator, Sequence

from .channel import Channel, Message, checked
from .errors import Error
from .frame import Frame, Vector
from .streams import Stream

STALE_S = 0.15  # A frame that was asked for longer ago than this is no longer the newest.


class Camera:
    def __init__(self, stream: Stream) -> None:
        self._channel = Channel(stream)
        with contextlib.ExitStack() as on_error:
            on_error.callback(self.close)
            self._channel.send({"command": "camera"})
            answer = self._channel.receive()
            if answer["bad_input"]:
                raise Error(answer["message"])
            checked(answer)
            on_error.pop_all()

    def close(self) -> None:
        self._channel.close()

    def frame(self, request: Message) -> Frame:
        self._channel.send(request)
        header = checked(self._channel.receive())
        return Frame(header, self._channel.receive_bytes(header["bytes"]))

    def frames(self, request: Message) -> Generator[Frame, None, None]:
        """It asks for each frame while the one before is still on its way, so that a slow link is kept busy."""
        self._channel.send(request)
        is_stale = False
        while True:
            header = checked(self._channel.receive())
            self._channel.send(request)
            frame = Frame(header, self._channel.receive_bytes(header["bytes"]))
            given_at = time.monotonic()
            if not is_stale:
                yield frame
            is_stale = time.monotonic() - given_at > STALE_S

    def locate(self, pixel: Sequence[float], frame: Frame) -> Vector | None:
        column, row = ((float(value) + 0.5) * frame.header["factor"] - 0.5 for value in pixel)
        if frame.pose is None:
            return None
        self._channel.send({"command": "locate", "pixel": [column, row], **{k: frame.header[k] for k in ("pose", "camera_size")}})
        position = checked(self._channel.receive()).get("position")
        return (position[0], position[1], position[2]) if position else None
