"""Flies a client's moves in order, and gives each exactly one reply."""

from __future__ import annotations

import collections
import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..drone import Drone
from ..errors import Error
from .moves import Moves
from .sticks import Sticks

MAX_WAITING = 100
# DJITelloPy repeats a command after 7 s. A repeat that crossed its reply would look like a new move, so no reply is sent
# in this time after the command was last heard.
REPEAT_FROM_S, REPEAT_UNTIL_S = 6.8, 7.4
# It also repeats a command that has failed, at once and twice. Part of that move may have been flown already.
REPEATS_OF_A_FAILURE = 2
REPEAT_OF_A_FAILURE_S = 1.0

Address = tuple[str, int]


@dataclass
class Move:
    text: str
    client: Address
    heard_at: float = field(default_factory=time.monotonic)
    is_abandoned: bool = False


class MoveQueue:
    def __init__(self, drone: Drone, moves: Moves, sticks: Sticks, reply: Callable[[Address, str, str], None]) -> None:
        """`reply` takes the client, the command, and why it failed. That is empty if it did not."""
        self._drone = drone
        self._moves = moves
        self._sticks = sticks
        self._reply = reply
        self._changed = threading.Condition()
        self._pending: collections.deque[Move] = collections.deque()  # The first is being flown.
        self._failures: list[Move] = []  # One for each repeat that is still expected.
        self.finished_at = time.monotonic()
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return bool(self._pending)

    def add(self, move: Move) -> None:
        with self._changed:
            self._failures = [failure for failure in self._failures if move.heard_at - failure.heard_at < REPEAT_OF_A_FAILURE_S]
            last = self._pending[-1] if self._pending else None
            if failure := next((f for f in self._failures if (f.text, f.client) == (move.text, move.client)), None):
                self._failures.remove(failure)
                self._reply(move.client, "", "repeated")
            elif last and (last.text, last.client) == (move.text, move.client) and not last.is_abandoned:
                last.heard_at = move.heard_at
            elif len(self._pending) >= MAX_WAITING:
                self._reply(move.client, move.text, "too many commands are waiting.")
            else:
                self._failures.clear()
                if move.text == "land":
                    self.abandon()
                if not move.text.startswith("speed"):
                    self._sticks.centre()
                self._pending.append(move)
            self._changed.notify_all()

    def abandon(self) -> None:
        """Stops the move that is being flown, and fails those that wait. A landing goes on."""
        with self._changed:
            for move in self._pending:
                move.is_abandoned = move.text != "land"
            self._changed.notify_all()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pending)
                move = self._pending[0]
            with self._sticks:
                failure = self._fly(move)
            with self._changed:
                while REPEAT_FROM_S < (age := time.monotonic() - move.heard_at) < REPEAT_UNTIL_S and not move.is_abandoned:
                    self._changed.wait(REPEAT_UNTIL_S - age)
                self._pending.popleft()
                move.heard_at = self.finished_at = time.monotonic()
                self._failures += [move] * (REPEATS_OF_A_FAILURE if failure and move.text != "land" else 0)
                self._reply(move.client, move.text, failure)

    def _fly(self, move: Move) -> str:
        """Returns why it failed. Another thread flies it, so that this one can cancel it at whatever step it is."""
        failures = ["a later command has stopped it."]

        def fly() -> None:
            verb, *words = move.text.split()
            try:
                with self._drone.labelled(move.text):
                    self._moves.fly(verb, words)
                failures[0] = ""
            except (Error, ValueError) as error:
                failures[0] = failures[0] if move.is_abandoned else str(error)

        if not move.is_abandoned:
            flight = threading.Thread(target=fly, daemon=True)
            flight.start()
            while flight.is_alive():
                if move.is_abandoned:
                    with contextlib.suppress(Error):
                        self._drone.cancel()
                flight.join(0.02)
        return failures[0]
