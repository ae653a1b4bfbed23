"""The UDP side: it hears the client's commands, and sends replies, the state and the video."""

from __future__ import annotations

import contextlib
import select
import socket
import sys
import time
import warnings
from dataclasses import dataclass, field

from ..drone import Drone
from ..errors import Disconnected, Error
from .move_queue import Address, Move, MoveQueue
from .moves import VERBS, Moves, numbers
from .pads import Pads
from .state import QUERIES, State
from .sticks import Sticks
from .video import Video

STATE_PERIOD_S = 0.1
USUAL_STATE_PORT, USUAL_VIDEO_PORT = 8890, 11111
UNANSWERED = ("rc", "emergency", "reboot")  # A reply would be taken for the next command's.
CUT_THE_LINK = ("wifi", "ap", "reboot", "setbitrate", "setresolution", "setfps", "downvision")
DO_NOTHING = ("command", "keepalive", "mdirection 0", "mdirection 1", "mdirection 2", "downvision 0", "motoroff")


def report(message: str) -> None:
    with contextlib.suppress(OSError):
        print(f"tellonav: {message}", file=sys.stderr, flush=True)


@dataclass
class Client:
    hosts: list[str]  # Only these are answered.
    state_port: int
    video_ports: list[int] = field(default_factory=list)


class Proxy:
    def __init__(self, drone: Drone, pads: Pads, udp: socket.socket, client: Client) -> None:
        self._drone = drone
        self._udp = udp
        self._client = client
        self._host: str | None = None  # Of the first `command`.
        self._state_port, self._video_ports = client.state_port, client.video_ports
        self._state = State(pads)
        self._moves = Moves(drone, pads)
        self._sticks = Sticks(drone, report)
        self._queue = MoveQueue(drone, self._moves, self._sticks, self._reply)
        self._video = Video(drone, self._send_video, report)
        self._state_due = self._heard_at = time.monotonic()
        self._last_problem = ""
        self._flight_reason = ""
        warnings.showwarning = lambda message, *_, **__: report(f"warning: {message}")

    @property
    def silent_s(self) -> float:
        """Since the client was last heard, or last had to wait."""
        return 0.0 if self._queue.is_busy else time.monotonic() - max(self._heard_at, self._queue.finished_at)

    def step(self) -> bool:
        """Handles one command, or waits a moment for one. Returns whether one came."""
        if time.monotonic() >= self._state_due:
            self._state_due = time.monotonic() + STATE_PERIOD_S
            self._send_state()
            self._report_failsafe()
        if not select.select([self._udp], [], [], max(0.0, self._state_due - time.monotonic()))[0]:
            return False
        with contextlib.suppress(ConnectionError):
            datagram, sender = self._udp.recvfrom(65535)  # Windows raises an error if it does not fit.
            if sender[0] in self._client.hosts:
                self._heard_at = time.monotonic()
                self._handle(" ".join(datagram[:2048].decode("ascii", "replace").split()), sender)
            else:
                self._report_once(f"ignoring {sender[0]}. To let it fly the drone, give --client {sender[0]}.")
        return True

    def stop_moving(self) -> None:
        self._sticks.centre()
        self._queue.abandon()

    def close(self) -> None:
        self._video.stop()
        self.stop_moving()
        while self._queue.is_busy:
            time.sleep(0.02)

    def _handle(self, text: str, sender: Address) -> None:
        verb, *words = text.split() or [""]
        if verb in VERBS:
            return self._queue.add(Move(text, sender))
        try:
            answer = self._carry_out(text, verb, words, sender)
        except (Error, ValueError) as error:
            if verb in UNANSWERED:
                return self._report_once(f"{verb}: {error}")
            return self._reply(sender, verb if verb in CUT_THE_LINK else text, str(error))  # Some hold a password.
        if verb not in UNANSWERED:
            self._send(answer.encode(), sender)

    def _carry_out(self, text: str, verb: str, words: list[str], sender: Address) -> str:
        if text in QUERIES:
            return QUERIES[text].format(**self._state.fields(self._drone.status))
        if text == "speed?":
            return f"{self._moves.speed_cm_s:.0f}"
        if text == "command":
            self._host, self._state_due = sender[0], 0.0
        elif verb == "rc":
            self._sticks.set(words)
        elif text == "emergency":
            self._drone.stop_motors()
            self.stop_moving()
        elif text == "stop":
            self.stop_moving()
        elif text in ("mon", "moff"):
            self._state.detects_pads = text == "mon"
            self._send_state()
        elif text in ("streamon", "streamoff"):
            (self._video.start if text == "streamon" else self._video.stop)()
        elif verb == "port":
            state, video = map(int, numbers(words, [(1025, 65535)] * 2))
            self._state_port = self._client.state_port if state == USUAL_STATE_PORT else state
            self._video_ports = self._client.video_ports if video == USUAL_VIDEO_PORT else [video]
        elif text not in DO_NOTHING:
            raise ValueError("it would cut the daemon's own link or video." if verb in CUT_THE_LINK else "it is not supported.")
        return "ok"

    def _reply(self, client: Address, command: str, failure: str) -> None:
        """A failure is the bare word, since tello_ros knows no other, and DJITelloPy finds `ok` in many."""
        if failure and command:
            report(f"{command[:80]!r} failed: {failure}")
        self._send_state()  # So that a script reads where the move has ended.
        self._send(b"error" if failure else b"ok", client)

    def _report_once(self, problem: str) -> None:
        if problem != self._last_problem:
            report(problem)
        self._last_problem = problem

    def _report_failsafe(self) -> None:
        with contextlib.suppress(Disconnected):
            status = self._drone.status
            reason = status.get("reason", "") if status["state"] == "landing" else ""
            if reason not in ("", self._flight_reason, "land_requested", "motors_stopped"):
                report(f"the drone is landing: {reason}: {status['message']}")
            self._flight_reason = reason

    def _send_state(self) -> None:
        """As from a real Tello, none comes while the drone is unheard."""
        with contextlib.suppress(Disconnected):
            status = self._drone.status
            if self._host and status.get("link_age_s", 1e9) < 2.0:
                self._send(self._state.line(status).encode(), (self._host, self._state_port))

    def _send_video(self, datagram: bytes) -> None:
        for port in self._video_ports:
            self._send(datagram, (self._host or self._client.hosts[0], port))

    def _send(self, datagram: bytes, to: Address) -> None:
        with contextlib.suppress(OSError):
            self._udp.sendto(datagram, to)
