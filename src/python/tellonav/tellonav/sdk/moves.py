"""The SDK's commands that move the drone, as the daemon's tasks."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import statistics
from collections.abc import Sequence

from ..drone import Drone
from ..errors import Refused
from ..frame import Vector
from .geometry import LevelFrame, arc, scaled, wrapped
from .pads import Pads

STEPS = {"forward": (1, 0, 0), "back": (-1, 0, 0), "left": (0, 1, 0), "right": (0, -1, 0), "up": (0, 0, 1), "down": (0, 0, -1)}
FLIPS = {"f": "forward", "b": "back", "l": "left", "r": "right"}
VERBS = {*STEPS, "takeoff", "land", "cw", "ccw", "go", "curve", "jump", "flip", "speed"}
TAKE_OFF_M = 0.8
TOLERANCE_M = 0.035
STANDING_TICKS = 8

Range = tuple[int, int]
COORDINATES = [(-500, 500)] * 3


def numbers(words: Sequence[str], ranges: Sequence[Range]) -> list[float]:
    if len(words) != len(ranges):
        raise ValueError(f"it takes {len(ranges)} number{'s' * (len(ranges) != 1)}.")
    for word, (least, most) in zip(words, ranges):
        if not re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", word) or not least <= float(word) <= most:
            raise ValueError(f"{word!r} must be a number from {least} to {most}.")
    return [float(word) for word in words]


def metres(centimetres: Sequence[float]) -> Vector:
    return centimetres[0] / 100, centimetres[1] / 100, centimetres[2] / 100


class Moves:
    def __init__(self, drone: Drone, pads: Pads) -> None:
        self._drone = drone
        self._pads = pads
        self.speed_cm_s = 50.0

    def fly(self, verb: str, words: list[str]) -> None:
        """Returns when it is done. Raises ValueError, or one of the package's errors."""
        if verb in STEPS:
            self._step(scaled(STEPS[verb], numbers(words, [(20, 500)])[0] / 100), self.speed_cm_s)
        elif verb in ("cw", "ccw"):
            self._turn(numbers(words, [(1, 3600)])[0] * (1 if verb == "ccw" else -1))
        elif verb == "speed":
            (self.speed_cm_s,) = numbers(words, [(10, 100)])
        elif verb == "flip":
            if len(words) != 1 or words[0] not in FLIPS:
                raise ValueError("it takes l, r, f or b.")
            self._drone.flip(FLIPS[words[0]], tolerance=self._tolerance())
        elif verb == "land":
            self._drone.land()
        else:
            {"takeoff": self._take_off, "go": self._go, "curve": self._curve, "jump": self._jump}[verb](words)

    def _tolerance(self) -> float:
        """Wider where the pose is too uncertain for the drone ever to seem that near."""
        return min(0.15, max(TOLERANCE_M, float(self._drone.status.get("position_sigma_m", 0.0))))

    def _here(self) -> LevelFrame:
        """The last move's target, if the drone is still there."""
        status = self._drone.status
        place, yaw = ("goal", "goal_yaw_deg") if status.get("at_waypoint") and "goal" in status else ("position", "yaw_deg")
        if place not in status:
            raise Refused("The drone does not know where it is.", "pose_lost")
        return LevelFrame((status[place]["x"], status[place]["y"], status[place]["z"]), status[yaw])

    def _standing_place(self) -> LevelFrame | None:
        """The mean of several poses, since the error of this one would be in every move."""
        seen = [status for status in itertools.islice(self._drone.telemetry(), STANDING_TICKS) if "position" in status]
        if not seen:
            return None
        x, y, z = (statistics.mean(status["position"][axis] for status in seen) for axis in "xyz")
        first = seen[0]["yaw_deg"]
        return LevelFrame((x, y, z), first + statistics.mean(wrapped(status["yaw_deg"] - first) for status in seen))

    def _take_off(self, words: list[str]) -> None:
        """It ends exactly above where it stood, so that the drift of the take-off is in no later move."""
        numbers(words, [])
        stood = self._standing_place()
        self._drone.takeoff()
        if stood:
            with contextlib.suppress(Refused):
                self._goto(stood.to_map((0, 0, TAKE_OFF_M)), 50, stood.yaw_deg)

    def _goto(self, target: Vector, speed_cm_s: float, yaw_deg: float) -> None:
        self._drone.goto(*target, yaw_deg=wrapped(yaw_deg), speed=speed_cm_s / 100, tolerance=self._tolerance())

    def _step(self, step: Vector, speed_cm_s: float, turn_deg: float = 0.0) -> None:
        self._drone.goto(*step, yaw_deg=turn_deg, speed=speed_cm_s / 100, frame="body", tolerance=self._tolerance())

    def _turn(self, angle_deg: float) -> None:
        parts = math.ceil(abs(angle_deg) / 360)
        for _ in range(parts):
            self._step((0, 0, 0), self.speed_cm_s, angle_deg / parts)

    def _go(self, words: list[str]) -> None:
        has_pad = len(words) == 5
        *target, speed = numbers(words[:4] if has_pad else words, [*COORDINATES, (10, 100)])
        if all(abs(value) < 20 for value in target):
            raise ValueError("x, y and z may not all be under 20.")
        if has_pad:
            here = self._here()
            self._goto(self._pads.named(words[4], here.origin).to_map(metres(target)), speed, here.yaw_deg)
        else:
            self._step(metres(target), speed)

    def _curve(self, words: list[str]) -> None:
        has_pad = len(words) == 8
        *points, speed = numbers(words[:7] if has_pad else words, [*COORDINATES, *COORDINATES, (10, 60)])
        here = self._here()
        frame = self._pads.named(words[7], here.origin) if has_pad else here
        path = arc(here.origin, frame.to_map(metres(points[:3])), frame.to_map(metres(points[3:])))
        if self._drone.state != "flying":  # Or the route would take off.
            raise Refused("The drone is not hovering. Take off first.", "not_live")
        self._drone.fly([here.origin, {"spline": path, "yaw_deg": here.yaw_deg}], land=False, speed=speed / 100, tolerance=0.05)

    def _jump(self, words: list[str]) -> None:
        if len(words) != 7:
            raise ValueError("it takes x, y, z, the speed, the yaw and two pads.")
        x, y, z, speed, yaw = numbers(words[:5], [*COORDINATES, (10, 100), (-360, 360)])
        here = self._here()
        first, second = (self._pads.named(word, here.origin) for word in words[5:])
        self._goto(first.to_map(metres((x, y, z))), speed, here.yaw_deg)
        self._goto(second.to_map((0, 0, z / 100)), speed, second.yaw_deg - yaw)
