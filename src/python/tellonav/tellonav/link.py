"""The two threads behind a Drone: one makes its requests, and one hears its telemetry."""

from __future__ import annotations

import collections
import contextlib
import queue
import threading
import time
from concurrent import futures
from concurrent.futures import Future

from .channel import Channel, Message
from .errors import Disconnected
from .streams import OpenStream

HEARTBEAT_S = 0.5  # The daemon gives up on a silent pilot.
MAX_BEHIND = 200  # Ten seconds.


class Link:
    """Only its own threads use the two lasting connections, so Ctrl-C cannot separate a request from its answer."""

    def __init__(self, open_stream: OpenStream) -> None:
        self._open_stream = open_stream
        self._commands = Channel(open_stream())
        self._stream = Channel(open_stream())
        self._stream.send({"command": "subscribe"})
        try:
            first = self._stream.receive()
            if not first["ok"]:
                raise Disconnected(first["message"])
        except Disconnected:
            self._commands.close()
            self._stream.close()
            raise
        self._heard: collections.deque[Message] = collections.deque([first["telemetry"]], maxlen=MAX_BEHIND)
        self._changed = threading.Condition()
        self._lost: Disconnected | None = None
        self._requests: queue.SimpleQueue[tuple[Message, Future[Message]]] = queue.SimpleQueue()
        for work in (self._make_requests, self._listen):
            threading.Thread(target=work, daemon=True).start()

    def ask(self, request: Message) -> Message:
        if self._lost:
            raise self._lost
        answer: Future[Message] = Future()
        self._requests.put((request, answer))
        while not futures.wait([answer], timeout=HEARTBEAT_S).done:
            if self._lost:  # Another thread may have closed the link just after the check above.
                raise self._lost
        return answer.result()

    def wait(self, task: int) -> Message:
        """The daemon's answer once that task has its result. It uses a connection of its own, so other threads can go on."""
        while True:
            try:
                with contextlib.closing(Channel(self._open_stream())) as channel:
                    answer = self._wait_on(channel, task)
            except Disconnected:  # The daemon closes a connection when it has too many. This raises if it is really gone.
                self.ask({"command": "status"})
                time.sleep(0.05)
                continue
            self.after({"seq": answer["telemetry"]["seq"] - 1})  # So that latest() is no older than the result.
            return answer

    def _wait_on(self, channel: Channel, task: int) -> Message:
        while not self._lost:
            channel.send({"command": "wait", "task": task})
            answer = channel.receive()
            if not answer["ok"] or answer.get("task", {}).get("state") not in (None, "queued", "running"):
                return answer
        raise self._lost

    def latest(self) -> Message:
        if self._lost:
            raise self._lost
        return self._heard[-1]

    def after(self, telemetry: Message) -> Message:
        """The next that is still kept."""
        with self._changed:
            self._changed.wait_for(lambda: bool(self.latest()["seq"] > telemetry["seq"]))
            return next(heard for heard in self._heard if heard["seq"] > telemetry["seq"])

    def close(self) -> None:
        self._lose(Disconnected("this drone's connection is closed."))
        self._commands.close()
        self._stream.close()

    def _lose(self, error: Disconnected) -> None:
        with self._changed:
            self._lost = self._lost or error
            self._changed.notify_all()

    def _make_requests(self) -> None:
        while not (self._lost and self._requests.empty()):
            try:
                request, answer = self._requests.get(timeout=HEARTBEAT_S)
            except queue.Empty:
                request, answer = {"command": "status"}, Future()
            try:
                self._commands.send(request)
                answer.set_result(self._commands.receive())
            except Disconnected as error:
                self._lose(error)
                answer.set_exception(error)
            except (TypeError, ValueError) as error:
                answer.set_exception(error)

    def _listen(self) -> None:
        try:
            while True:
                telemetry = self._stream.receive()
                with self._changed:
                    self._heard.append(telemetry)
                    self._changed.notify_all()
        except Disconnected as error:
            self._lose(error)
