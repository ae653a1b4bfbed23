from __future__ import annotations

import math
from dataclasses import dataclass

from ..frame import Vector

ARC_STEP_RAD = math.radians(10)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def add(a: Vector, b: Vector, times: float = 1.0) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def scaled(a: Vector, times: float) -> Vector:
    return add((0.0, 0.0, 0.0), a, times)


def turned(a: Vector, angle_deg: float) -> Vector:
    cosine, sine = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]


def wrapped(angle_deg: float) -> float:
    return math.remainder(angle_deg, 360.0)


@dataclass(frozen=True)
class LevelFrame:
    """A drone's or a pad's: x forward, y left and z up."""

    origin: Vector
    yaw_deg: float

    def to_map(self, point: Vector) -> Vector:
        return add(self.origin, turned(point, self.yaw_deg))

    def from_map(self, point: Vector) -> Vector:
        return turned(add(point, self.origin, -1), -self.yaw_deg)


def arc(start: Vector, through: Vector, end: Vector) -> list[Vector]:
    """Points on the circle through those three, from just after the first to the last. Raises ValueError."""
    a, b = add(through, start, -1), add(end, start, -1)
    normal = cross(a, b)
    if dot(normal, normal) < 1e-12:
        raise ValueError("the curve's points are on one line.")
    to_centre = scaled(cross(add(scaled(b, dot(a, a)), a, -dot(b, b)), normal), 0.5 / dot(normal, normal))
    radius = math.hypot(*to_centre)
    if not 0.495 <= radius <= 10.0:
        raise ValueError(f"the curve's radius is {100 * radius:.0f} cm, and must be from 50 to 1000.")
    centre, first = add(start, to_centre), scaled(to_centre, -1)
    ahead = cross(scaled(normal, 1 / math.hypot(*normal)), first)
    last = add(end, centre, -1)
    sweep = math.atan2(dot(last, ahead), dot(last, first)) % math.tau
    steps = max(3, math.ceil(sweep / ARC_STEP_RAD))
    angles = (sweep * step / steps for step in range(1, steps + 1))
    return [add(add(centre, first, math.cos(angle)), ahead, math.sin(angle)) for angle in angles]
