"""Connections to a Pi's daemon, over the standard input and output of one ssh.

Nothing listens on the laptop, so no other user of it can reach the daemon this way. relay.py is the other end.
"""

from __future__ import annotations

import contextlib
import inspect
import io
import itertools
import os
import queue
import shutil
import threading
import time
from collections.abc import Callable
from typing import cast

from . import relay
from .errors import Disconnected
from .processes import start_piped, stop
from .streams import Stream, cannot_open

POLL_S = 0.1  # On Windows, Ctrl-C does not interrupt a wait for a lock.
NO_SUCH_COMMAND = 127  # A shell's exit status.


class SshStream:
    def __init__(self, post: Callable[[int, bytes], None]) -> None:
        self._post = post
        self._pid = os.getpid()
        self._arrived: queue.SimpleQueue[bytes | Disconnected] = queue.SimpleQueue()
        self._patience_s = 0.0

    def deliver(self, item: bytes | Disconnected) -> None:
        """Empty bytes, or an error, end it."""
        self._arrived.put(item)

    def send(self, data: bytes, patience_s: float) -> None:
        self._patience_s = patience_s
        self._post(relay.DATA, data)

    def receive(self) -> bytes:
        deadline = time.monotonic() + self._patience_s
        while time.monotonic() < deadline:
            try:
                item = self._arrived.get(timeout=POLL_S)
            except queue.Empty:
                continue
            if isinstance(item, bytes) and item:
                return item
            self.deliver(item)  # For the next call.
            if isinstance(item, Disconnected):
                raise item
            break
        return b""

    def close(self) -> None:
        if os.getpid() == self._pid:
            self.deliver(b"")
            self._post(relay.CLOSE, b"")


class Session:
    """One run of ssh. Only its own threads use the pipes, so Ctrl-C cannot cut a packet in two."""

    def __init__(self, host: str, path: str) -> None:
        program = shutil.which("ssh")
        if not program:
            raise Disconnected("ssh is not on the PATH. Install the OpenSSH client.")
        source = inspect.getsource(relay).encode()
        command = f"python3 -I -S -c 'import sys; exec(sys.stdin.buffer.read({len(source)}))'"
        self._ssh = start_piped([program, "-T", "-o", "ControlPath=none", "--", host, command])
        self._host, self._path = host, path
        self._numbers = itertools.count()
        self._streams: dict[int, SshStream] = {}
        self._outgoing: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._outgoing.put(source)
        self._has_answered, self._has_ended = threading.Event(), threading.Event()
        threading.Thread(target=self._write, args=(self._ssh.stdin,), daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()
        with contextlib.ExitStack() as on_error:
            on_error.callback(self.close)
            self._wait_for_relay()
            on_error.pop_all()

    def open(self) -> Stream:
        number = next(self._numbers)
        stream = self._streams[number] = SshStream(lambda kind, body: self._outgoing.put(relay.packet(kind, number, body)))
        if self._has_ended.is_set():
            raise self._lost()
        self._outgoing.put(relay.packet(relay.OPEN, number, self._path.encode(errors="surrogateescape")))
        return stream

    def close(self) -> None:
        self._outgoing.put(b"")
        stop(self._ssh)

    def _wait_for_relay(self) -> None:
        """It has no time limit, since the user may be typing a password."""
        while not self._has_answered.wait(POLL_S):
            if (status := self._ssh.poll()) == NO_SUCH_COMMAND:
                raise Disconnected(f"{self._host} has no python3. Install it there: sudo apt install python3")
            if status is not None:
                raise Disconnected(f"ssh cannot reach {self._host}. See that `ssh {self._host}` works.")

    def _lost(self) -> Disconnected:
        return Disconnected(f"the ssh connection to {self._host} has ended.")

    def _write(self, pipe: io.RawIOBase) -> None:
        with contextlib.suppress(OSError), pipe:
            while data := self._outgoing.get():
                relay.write_all(pipe, data)

    def _read(self) -> None:
        with contextlib.suppress(OSError), cast(io.RawIOBase, self._ssh.stdout) as pipe:
            if any(line.endswith(relay.READY) for line in pipe):  # A login script may print something first.
                self._has_answered.set()
                for kind, number, body in relay.packets(pipe):
                    if kind == relay.DATA:
                        self._streams[number].deliver(body)
                    else:
                        self._streams.pop(number).deliver(cannot_open(self._path, body == relay.FORBIDDEN) if body else b"")
        self._has_ended.set()
        for stream in list(self._streams.values()):
            stream.deliver(self._lost())


class Tunnel:
    """A session's threads do not survive a fork, so a forked process starts an ssh of its own, which ends with it."""

    def __init__(self, host: str, path: str) -> None:
        self._host, self._path = host, path
        self._sessions = {os.getpid(): Session(host, path)}

    def open(self) -> Stream:
        pid = os.getpid()
        if pid not in self._sessions:
            session = Session(self._host, self._path)
            if self._sessions.setdefault(pid, session) is not session:  # Another thread was quicker.
                session.close()
        return self._sessions[pid].open()

    def close(self) -> None:
        if session := self._sessions.get(os.getpid()):
            session.close()
