from __future__ import annotations

import contextlib
import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal, Union

from .channel import Message
from .errors import Disconnected, Failsafe, PoseWarning, Refused
from .link import Link
from .text import read_text

Telemetry = Message
Frame = Literal["map", "body"]
Waypoint = Union[Iterable[float], Mapping[str, Any]]

ON_GROUND = ("waiting", "checking", "ready", "landed")
PASSING_BLOCKERS = ("no_reply", "no_state_stream", "no_frames", "slow_frames", "no_pose", "weak_pose", "settling")


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, for JSON."""
    return value.tolist() if hasattr(value, "tolist") else list(value)


class Drone:
    """Made by connect() or simulate(). Lengths are metres. A command that is not accepted raises Refused."""

    def __init__(self, socket: str, cleanup: contextlib.ExitStack) -> None:
        self._link = Link(socket)
        self._cleanup = cleanup.pop_all()
        self._has_flown = False

    def __enter__(self) -> Drone:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Lands first, if this program has flown it. One that only watches leaves the flight alone."""
        with self._cleanup, contextlib.closing(self._link), contextlib.suppress(Disconnected):
            if self._has_flown:
                self.land()

    @property
    def status(self) -> Telemetry:
        """The latest telemetry, with the fields of docs/telemetry.md."""
        return self._link.latest()

    @property
    def state(self) -> str:
        return str(self.status["state"])

    @property
    def position(self) -> tuple[float, float, float] | None:
        """In the map's frame. None while it is unknown."""
        place = self.status.get("position")
        return (place["x"], place["y"], place["z"]) if place else None

    @property
    def heading(self) -> float | None:
        """Degrees counter-clockwise from the map's +x."""
        return self.status.get("yaw_deg")

    yaw_deg = heading

    @property
    def battery(self) -> int | None:
        """Per cent."""
        return self.status.get("battery_percent")

    @property
    def markers(self) -> list[int]:
        """The ids of the mapped markers in view."""
        return [int(word) for word in self.status.get("vision", {}).get("marker_ids", "").split()]

    def telemetry(self) -> Iterator[Telemetry]:
        """Twenty a second, from now on. A reader that falls 10 s behind misses some."""
        return self._after(self.status)

    def takeoff(self, patience_s: float = 10.0) -> None:
        """Returns once it hovers, at about 0.8 m. It waits that long for checks that may pass by themselves."""
        accepted = self._launch({"command": "takeoff"}, patience_s)
        self._await(accepted, lambda t: "goal" in t)

    def goto(
        self,
        x: float,
        y: float,
        z: float,
        yaw_deg: float | None = None,
        speed: float | None = None,
        frame: Frame = "map",
        wait: bool = True,
    ) -> None:
        """In the body's frame x is forward, y left and z up from where it is, and yaw_deg is a turn to the left."""
        options = {key: float(value) for key, value in (("yaw_deg", yaw_deg), ("speed", speed)) if value is not None}
        self._fly({"command": "goto", "position": [float(x), float(y), float(z)], "frame": frame, **options})
        if wait:
            self.wait()

    def wait(self) -> None:
        """Until it hovers at the last goto's target. Raises Failsafe if the flight ends first."""
        self._await(self._ask({"command": "status"}), lambda t: bool(t.get("at_waypoint")))

    def set_velocity(self, x: float, y: float, z: float, yaw_rate_deg_s: float = 0.0, frame: Frame = "map") -> None:
        """In metres a second. It lapses after 0.5 s, so repeat it."""
        velocity = [float(x), float(y), float(z)]
        self._fly({"command": "velocity", "velocity": velocity, "yaw_rate_deg_s": float(yaw_rate_deg_s), "frame": frame})

    def fly(self, route: str | os.PathLike[str] | Iterable[Waypoint] | None = None, wait: bool = True, **keys: Any) -> None:
        """From the ground: takes off, flies a route and lands.

        `route` is a file, or a list of positions or of a route file's entries; by default the one that is loaded. A list
        takes the file's other keys, such as speed=0.5, as keywords.
        """
        request: Message = {"command": "start"}
        if isinstance(route, (str, os.PathLike)) or route is None:
            if keys:
                raise TypeError("only a list of waypoints takes a route's keys. Write them in the file.")
            if route is not None:
                request.update(route_name=os.fspath(route), route_text=read_text(route))
        else:
            entries = [entry if isinstance(entry, Mapping) else {"position": entry} for entry in route]
            text = json.dumps({**keys, "waypoints": entries}, default=plain, indent=1)
            request.update(route_name="a list from Python", route_text=text)
        accepted = self._launch(request, 10.0)
        if wait:
            self._await(accepted, lambda t: t["state"] == "landing" and t.get("reason") == "route_complete")
            self._await_ground(self.status)

    def hold(self) -> None:
        self._ask({"command": "hold"})

    def resume(self) -> None:
        self._ask({"command": "resume"})

    def land(self) -> None:
        """Where it is. Returns once it is down."""
        self._await_ground(self._ask({"command": "land"}))

    def stop_motors(self) -> None:
        """The drone falls."""
        self._ask({"command": "stop-motors"})

    def _ask(self, request: Message) -> Telemetry:
        answer = self._link.ask(request)
        if answer["bad_input"]:
            raise ValueError(answer["message"])
        if not answer["ok"]:
            raise Refused(answer["message"], answer["reason"])
        if "warning" in answer:
            warnings.warn(answer["warning"], PoseWarning, stacklevel=4)
        telemetry: Telemetry = answer["telemetry"]
        return telemetry

    def _fly(self, request: Message) -> Telemetry:
        had_flown, self._has_flown = self._has_flown, True  # Before it is sent, in case of Ctrl-C.
        try:
            return self._ask(request)
        except (Refused, ValueError):
            self._has_flown = had_flown
            raise

    def _launch(self, request: Message, patience_s: float) -> Telemetry:
        first = telemetry = self.status
        while telemetry.get("blocker") in PASSING_BLOCKERS and telemetry["timestamp"] < first["timestamp"] + patience_s:
            telemetry = self._link.after(telemetry)
        return self._fly(request)

    def _after(self, telemetry: Telemetry) -> Iterator[Telemetry]:
        while True:
            telemetry = self._link.after(telemetry)
            yield telemetry

    def _await(self, accepted: Telemetry, is_done: Callable[[Telemetry], bool]) -> None:
        for telemetry in self._after(accepted):
            if is_done(telemetry):
                return
            if telemetry["state"] in (*ON_GROUND, "landing"):
                raise Failsafe(telemetry.get("message", ""), telemetry.get("reason", ""))

    def _await_ground(self, since: Telemetry) -> None:
        for telemetry in self._after(since):
            if telemetry["state"] in ON_GROUND:
                self._has_flown = False
                return
            if telemetry["timestamp"] > since["timestamp"] + 60.0:  # The daemon has by then tried every way.
                raise Failsafe("the drone has not been seen to land.", telemetry.get("reason", ""))
