"""Places and markers of the map that stand in for mission pads."""

from __future__ import annotations

import math
import re

from ..channel import Message
from ..frame import Vector
from .geometry import LevelFrame

ABOVE_A_PAD_M = 0.6  # A guess at how far to the side a Tello sees one.


def frame_of_place(place: Message, floor_z: float) -> LevelFrame:
    x, y, _ = place["position"]
    return LevelFrame((x, y, floor_z), place.get("yaw_deg", 0.0))


def frame_of_marker(marker: Message, floor_z: float) -> LevelFrame:
    """One that lies flat is a pad whose x points to its top. Any other has a pad on the floor below, facing the same way."""
    x, y, z = marker["position"]
    tilt = marker["normal"][2]
    forward = marker["up" if abs(tilt) > 0.7 else "normal"]
    return LevelFrame((x, y, z if tilt > 0.7 else floor_z), math.degrees(math.atan2(forward[1], forward[0])))


class Pads:
    def __init__(self, room: Message, chosen: dict[int, str]) -> None:
        """`room` is a Drone's map. `chosen` names the place or marker of some pads. Raises ValueError."""
        named = {str(marker["id"]): frame_of_marker(marker, room["floor_z"]) for marker in room["markers"]}
        named.update({name: frame_of_place(place, room["floor_z"]) for name, place in room["places"].items()})
        self._frames: dict[int, LevelFrame] = {}
        self._last_named: int | None = None
        for number in range(1, 9):
            if number in chosen and chosen[number] not in named:
                raise ValueError(f"--pad: the map has no place and no marker {chosen[number]!r}.")
            names = [name for name in (chosen.get(number), f"m{number}", f"pad{number}", str(number)) if name in named]
            if names and names[0]:
                self._frames[number] = named[names[0]]

    def named(self, word: str, position: Vector) -> LevelFrame:
        """`word` is as in a command: m1 to m8, or m-1 or m-2 for the nearest. Raises ValueError."""
        if not re.fullmatch(r"m([1-8]|-1|-2)", word):
            raise ValueError("a pad is m1 to m8, m-1 or m-2.")
        number = self._nearest(position) if "-" in word else int(word[1:])
        if number not in self._frames:
            name = "m1" if "-" in word else word
            raise ValueError(f"nothing stands in for that pad. Add a place {name} to the map, or give --pad {name[1:]}=NAME.")
        self._last_named = number
        return self._frames[number]

    def in_view(self, position: Vector) -> tuple[int, LevelFrame] | None:
        """The pad that the drone is above or, failing that, the one that a command last named."""
        number = self._nearest(position)
        if number not in self._frames or math.dist(self._frames[number].origin[:2], position[:2]) > ABOVE_A_PAD_M:
            number = self._last_named or 0
        return (number, self._frames[number]) if number else None

    def _nearest(self, position: Vector) -> int:
        return min(self._frames, key=lambda number: math.dist(self._frames[number].origin[:2], position[:2]), default=0)
