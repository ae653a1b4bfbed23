"""What a Drone owns: a link in each process that uses it, and the programs that were started for it."""

from __future__ import annotations

import contextlib
import os

from .camera import Camera
from .errors import Disconnected
from .link import Link
from .streams import OpenStream


class Resources:
    """It has no reference to its Drone, so a Drone that is dropped can be collected, and can close this."""

    def __init__(self, open_stream: OpenStream, cleanup: contextlib.ExitStack) -> None:
        self._open_stream = open_stream
        self._links = {os.getpid(): Link(open_stream)}
        self._owner_pid = os.getpid()
        self._cleanup = cleanup.pop_all()
        self._is_closed = False

    @property
    def link(self) -> Link:
        """A link's threads do not survive a fork, so a forked process makes its own. To the daemon it is another program."""
        pid = os.getpid()
        if pid not in self._links:
            if self._is_closed:
                raise Disconnected("this drone's connection is closed.")
            link = Link(self._open_stream)
            if self._links.setdefault(pid, link) is not link:  # Another thread was quicker.
                link.close()
        return self._links[pid]

    def camera(self) -> contextlib.closing[Camera]:
        if self._is_closed:
            raise Disconnected("this drone's connection is closed.")
        return contextlib.closing(Camera(self._open_stream()))

    def close(self) -> None:
        """In a forked process, this leaves the parent's link and programs alone."""
        self._is_closed = True
        if link := self._links.get(os.getpid()):
            link.close()
        if os.getpid() == self._owner_pid:
            self._cleanup.close()
