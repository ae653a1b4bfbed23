"""The SDK's `rc`, as a velocity in the body frame."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable

from ..drone import Drone
from ..errors import Disconnected, Error
from .moves import numbers

REPEAT_S = 0.2  # A Tello holds its sticks, but the daemon's velocity lapses.
FULL_STICK_M_S = 1.0
FULL_STICK_DEG_S = 100.0
MAX_SPEED_M_S = 1.49
CENTRED = (0.0, 0.0, 0.0, 0.0)


class Sticks:
    """Its thread sends only the newest, however fast they come. They do nothing while a move is flown."""

    def __init__(self, drone: Drone, report: Callable[[str], None]) -> None:
        self._drone = drone
        self._report = report
        self._changed = threading.Event()
        self._sticks: tuple[float, ...] = CENTRED
        self._sent: tuple[float, ...] = CENTRED
        self._refusal = ""
        self._in_use = threading.Lock()
        threading.Thread(target=self._run, daemon=True).start()

    def set(self, words: list[str]) -> None:
        """Right, forward, up and clockwise. Raises ValueError."""
        sticks = tuple(value / 100 for value in numbers(words, [(-100, 100)] * 4))
        if sticks != self._sticks:
            self._sticks = sticks
            self._changed.set()

    def centre(self) -> None:
        self.set(["0"] * 4)

    def __enter__(self) -> None:
        """For as long as a move is flown."""
        self._in_use.acquire()
        self._sent = CENTRED

    def __exit__(self, *exception: object) -> None:
        self._in_use.release()

    def _run(self) -> None:
        while True:
            self._changed.wait(REPEAT_S)
            with self._in_use:
                self._changed.clear()
                try:
                    self._send(self._sticks)
                except Disconnected:
                    return
                except Error as error:
                    if self._refusal != error.reason:
                        self._report(f"rc: {error}")
                    self._refusal = error.reason

    def _send(self, sticks: tuple[float, ...]) -> None:
        if sticks == self._sent == CENTRED:
            return
        self._sent = right, forward, up, clockwise = sticks
        scale = min(FULL_STICK_M_S, MAX_SPEED_M_S / max(math.hypot(right, forward, up), 0.01))
        with self._drone.labelled("rc"):
            self._drone.set_velocity(scale * forward, -scale * right, scale * up, -FULL_STICK_DEG_S * clockwise, frame="body")
        self._refusal = ""
