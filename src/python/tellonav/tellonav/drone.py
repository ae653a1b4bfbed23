from __future__ import annotations

import contextlib
import functools
import json
import os
import re
import threading
import time
import warnings
import weakref
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar, Union

from .channel import Message, checked
from .errors import Disconnected, Error, Failsafe, FlightWarning, PoseWarning, Refused
from .frame import Frame, Vector
from .link import Link
from .resources import Resources
from .streams import LocalStream, OpenStream
from .text import read_text

Telemetry = Message
Axes = Literal["map", "world", "body"]
OnFailure = Literal["retry", "skip", "home"]
AnyDrone = TypeVar("AnyDrone", bound="Drone")
Waypoint = Union[Iterable[float], Mapping[str, Any]]

PASSING_BLOCKERS = ("no_reply", "no_state_stream", "no_frames", "slow_frames", "no_pose", "weak_pose", "settling")
PATIENCE_S = 10.0  # A guess: several times what a daemon needs to connect and get a steady pose.


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, for JSON."""
    return value.tolist() if hasattr(value, "tolist") else list(value)


class Drone:
    """Made by connect() or simulate(). Lengths are metres. A command that is not accepted raises Refused.

    Each command that moves the drone is a task. With `wait=False` it returns the task's id, for wait() and cancel(). With
    `queue=True` it runs after the earlier tasks, instead of replacing them. Ctrl-C while it waits stops the drone.
    """

    def __init__(self, socket: str | OpenStream, cleanup: contextlib.ExitStack, frame_width: int = 10000) -> None:
        if isinstance(socket, str):
            socket = functools.partial(LocalStream, socket)
        self._resources = Resources(socket, cleanup)
        self._release = weakref.finalize(self, self._resources.close)
        self._last_task: dict[int, int | None] = {}  # Of each process that has asked to move the drone.
        self._frame_width = frame_width
        self._labels = threading.local()

    def __enter__(self: AnyDrone) -> AnyDrone:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Lands first, if the flight is this program's. It leaves another program's flight alone."""
        try:
            if self._release.alive:
                self.land_own_flight()
        finally:
            self._release()

    def land_own_flight(self) -> bool:
        """Lands, if this program was the last to move the drone. Returns whether it did."""
        if os.getpid() in self._last_task:
            with contextlib.suppress(Disconnected, Refused):
                self._wait_for(self._task_of(self._ask({"command": "land", "only_own_flight": True})))
                return True
        return False

    @property
    def _link(self) -> Link:
        return self._resources.link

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

    @property
    def map(self) -> Message:
        """The `fence`, `floor_z`, `places` and `markers` of the daemon's map."""
        return dict(self._ask({"command": "map"})["map"])

    def frame(self, *, width: int | None = None, colour: bool = True, marker_size: float = 0.0) -> Frame:
        """The camera's next picture, shrunk by a whole factor to at most `width`.

        With `marker_size` in metres, its `markers` are those in view that are not in the map.
        """
        with self._resources.camera() as camera:
            return camera.frame(self._frame_request(width, colour, marker_size))

    def frames(self, *, width: int | None = None, colour: bool = True, marker_size: float = 0.0) -> Generator[Frame, None, None]:
        """As frame(), over and over. A slow reader misses pictures, and does not fall behind."""
        with self._resources.camera() as camera:
            yield from camera.frames(self._frame_request(width, colour, marker_size))

    def locate(self, pixel: Sequence[float], frame: Frame | None = None) -> Vector | None:
        """The place in the room that a frame shows at that column and row. By default it is the next frame.

        None if the frame has no pose, or if the map knows of no surface there.
        """
        with self._resources.camera() as camera:
            return camera.locate(pixel, frame or camera.frame(self._frame_request(None, False, 0.0)))

    def telemetry(self) -> Iterator[Telemetry]:
        """Twenty a second, from now on. A reader that falls 10 s behind misses some."""
        return self._after(self.status)

    def takeoff(self, patience_s: float = PATIENCE_S, *, wait: bool = True, queue: bool = False) -> int | None:
        """Returns once it hovers, at about 0.8 m. It waits `patience_s` for checks that may pass by themselves."""
        return self._launch({"command": "takeoff"}, patience_s, wait, queue)

    def goto(
        self,
        x: float | str,
        y: float | None = None,
        z: float | None = None,
        yaw_deg: float | None = None,
        speed: float | None = None,
        frame: Axes = "map",
        wait: bool = True,
        *,
        queue: bool = False,
        look_at: Iterable[float] | None = None,
        tolerance: float | None = None,
        photo: str | None = None,
        scan: bool = False,
        on_failure: OnFailure = "retry",
    ) -> int | None:
        """Flies to x, y, z, or to a place that the map names. It finds its way round the map's obstacles.

        In the body frame, x is forward, y left and z up from where it is, and yaw_deg is a turn to the left.
        `look_at` is a point in the map to face instead. `tolerance` is how near counts as there.
        `photo` and `scan` are as at a route's waypoint. result() gives what they brought back.
        """
        numbers = {"yaw_deg": yaw_deg, "speed": speed, "tolerance": tolerance}
        request: Message = {key: float(value) for key, value in numbers.items() if value is not None}
        if look_at is not None:
            request["look_at"] = [float(value) for value in look_at]
        if y is not None and z is not None:
            request["position"] = [float(x), float(y), float(z)]
        elif isinstance(x, str) and y is None and z is None:
            request["place"] = x
        else:
            raise TypeError("goto takes x, y and z, or the name of a place.")
        if photo is not None or scan:
            request.update({} if photo is None else {"photo": photo}, scan=bool(scan), on_failure=on_failure)
        return self._move({"command": "goto", "frame": frame, **request}, wait, queue)

    def photo(self, name: str = "photo", *, on_failure: OnFailure = "retry") -> Message:
        """From a hover: stores a photo, and returns its `name`, its `file` on the daemon's computer and the camera's pose."""
        return dict(self.result(self._move({"command": "photo", "name": name, "on_failure": on_failure}, False, True))["photo"])

    def scan(self, *, on_failure: OnFailure = "retry") -> list[Message]:
        """From a hover: the labels in view, each with its `text`, `format`, `position` and `position_sigma_m`."""
        return list(self.result(self._move({"command": "scan", "on_failure": on_failure}, False, True))["labels"])

    def result(self, task: int | None = None) -> Message:
        """As wait(), for one of this program's tasks. It returns the result, with the `photo` and `labels` of the latest."""
        task = task or self._last_task.get(os.getpid())
        if not task:
            raise Error("this program has started no task.")
        with self._cancel_on_interrupt(True):
            return self._wait_for(task)

    def look_at(self, point: Iterable[float], *, wait: bool = True, queue: bool = False) -> int | None:
        """Turns on the spot to face that point of the map."""
        return self.goto(0, 0, 0, frame="body", look_at=point, wait=wait, queue=queue)

    def circle(
        self,
        centre: Iterable[float],
        radius: float,
        *,
        turns: float = 1.0,
        clockwise: bool = False,
        look_at: Iterable[float] | None = None,
        speed: float | None = None,
        wait: bool = True,
    ) -> int | None:
        """From a hover: flies to the nearest point of a level circle, goes round it without a stop, and hovers."""
        circle = {"centre": centre, "radius": radius, "turns": turns, "clockwise": bool(clockwise)}
        return self._fly_curve({"circle": circle, "look_at": look_at, "speed": speed}, wait)

    def spline(
        self,
        points: Iterable[Iterable[float]],
        *,
        look_at: Iterable[float] | None = None,
        speed: float | None = None,
        wait: bool = True,
    ) -> int | None:
        """From a hover: flies a smooth curve through those points, and hovers at the last."""
        return self._fly_curve({"spline": points, "look_at": look_at, "speed": speed}, wait)

    def flip(self, direction: str, *, tolerance: float | None = None, wait: bool = True, queue: bool = False) -> int | None:
        """The Tello's own flip: forward, back, left or right. It needs room, and then flies back to where it was."""
        return self._move({"command": "flip", "direction": direction, "tolerance": tolerance}, wait, queue)

    @contextlib.contextmanager
    def labelled(self, label: str) -> Iterator[None]:
        """The flight's log and report give this name to the tasks that this thread starts meanwhile."""
        before = getattr(self._labels, "text", "")
        self._labels.text = label.encode()[:48].decode(errors="ignore")
        try:
            yield
        finally:
            self._labels.text = before

    def set_velocity(self, x: float, y: float, z: float, yaw_rate_deg_s: float = 0.0, frame: Axes = "map") -> None:
        """In metres a second. It lapses after 0.5 s, so repeat it."""
        velocity = [float(x), float(y), float(z)]
        request = {"command": "velocity", "velocity": velocity, "yaw_rate_deg_s": float(yaw_rate_deg_s), "frame": frame}
        self._move(request, wait=False, queue=False)

    def fly(
        self,
        route: str | os.PathLike[str] | Iterable[Waypoint] | None = None,
        wait: bool = True,
        *,
        land: bool = True,
        queue: bool = False,
        **keys: Any,
    ) -> int | None:
        """Flies a route, from the ground or from a hover. At its end it lands, or with `land=False` it hovers.

        `route` is a file, the name of a route beside the daemon's own, or a list of positions, names of places or a route
        file's entries. By default it is the route that is loaded. A list takes the file's other keys, such as speed=0.5, as
        keywords.
        """
        request: Message = {"command": "start", "land": bool(land)}
        if isinstance(route, (str, os.PathLike)) or route is None:
            if keys:
                raise TypeError("only a list of waypoints takes a route's keys. Write them in the file.")
            if isinstance(route, str) and re.fullmatch(r"[^./\\]+", route) and not os.path.isfile(route):
                request["route"] = route
            elif route is not None:
                request.update(route_name=os.fspath(route), route_text=read_text(route))
        else:
            entries = [e if isinstance(e, Mapping) else {"place" if isinstance(e, str) else "position": e} for e in route]
            text = json.dumps({**keys, "waypoints": entries}, default=plain, indent=1, ensure_ascii=False)
            request.update(route_name="a list from Python", route_text=text)
        return self._launch(request, PATIENCE_S, wait, queue)

    def resume_round(self, *, wait: bool = True) -> int | None:
        """Flies the rest of the round that was cut short, from its first unfinished stop."""
        return self._launch({"command": "start", "resume": True}, PATIENCE_S, wait, False)

    def go_home(self, *, wait: bool = True, queue: bool = False) -> int | None:
        """Flies back to where it took off, round any obstacles, and lands there."""
        return self._move({"command": "home"}, wait, queue)

    def land(self, *, wait: bool = True, queue: bool = False) -> int | None:
        """Lands where it is, or beside any furniture that is under it. Any program may ask for this, and nothing cancels it."""
        task = self._task_of(self._ask({"command": "land", "queue": bool(queue)}))
        if os.getpid() in self._last_task:
            self._last_task[os.getpid()] = task
        if wait:
            with self._cancel_on_interrupt(bool(queue)):
                self._wait_for(task)
        return None if wait else task

    def wait(self, task: int | None = None) -> None:
        """Waits until a task is done, and raises Failsafe if it has any other result.

        By default that is this program's latest task or, if it has had none, the one that is running.
        """
        own = self._last_task.get(os.getpid())
        task = task or own or self._ask({"command": "status"})["telemetry"].get("task", {}).get("id")
        if task:
            with self._cancel_on_interrupt(own is not None):
                self._wait_for(task)

    def cancel(self, task: int | None = None) -> None:
        """Cancels that task and those queued after it; by default, all. The drone stops and hovers."""
        self._ask({"command": "cancel", "task": task})

    def hold(self) -> None:
        self._ask({"command": "hold"})

    def resume(self) -> None:
        self._ask({"command": "resume"})

    def stop_motors(self) -> None:
        """The drone falls."""
        self._ask({"command": "stop-motors"})

    def _frame_request(self, width: int | None, colour: bool, marker_size: float) -> Message:
        return {"command": "frame", "width": int(width or self._frame_width), "colour": bool(colour), "marker_size": marker_size}

    def _fly_curve(self, entry: Message, wait: bool) -> int | None:
        status = self._ask({"command": "status"})["telemetry"]
        start = status.get("goal" if status.get("at_waypoint") else "position")
        if not start or status["state"] != "flying":
            raise Refused("A curve starts from a hover. Take off first.", "not_live")
        curve = {key: value for key, value in entry.items() if value is not None}
        return self.fly([[start[axis] for axis in "xyz"], curve], wait, land=False, speed=curve.pop("speed", 0.4))

    def _ask(self, request: Message) -> Message:
        if getattr(self._labels, "text", "") and "queue" in request:
            request = {**request, "label": self._labels.text}
        answer = checked(self._link.ask(request))
        for warning in answer.get("warnings", ()):
            warnings.warn(warning["message"], PoseWarning if warning["key"] == "weak_pose" else FlightWarning, stacklevel=4)
        return answer

    @staticmethod
    def _task_of(answer: Message) -> int:
        if "task" not in answer:
            raise Error("tellonavd is older than this package. Upgrade it.")
        return int(answer["task"]["id"])

    def _move(self, request: Message, wait: bool, queue: bool) -> int | None:
        self._last_task.setdefault(os.getpid(), None)  # Before it is sent, in case of Ctrl-C.
        with self._cancel_on_interrupt(True):
            task = self._last_task[os.getpid()] = self._task_of(self._ask({**request, "queue": bool(queue)}))
            if wait:
                self._wait_for(task)
        return None if wait else task

    def _launch(self, request: Message, patience_s: float, wait: bool, queue: bool) -> int | None:
        """As _move(), for a task that may have to take off. It waits for the checks that may pass by themselves."""
        deadline = time.monotonic() + patience_s
        while True:
            telemetry = self.status
            while telemetry.get("blocker") in PASSING_BLOCKERS and time.monotonic() < deadline:
                telemetry = self._link.after(telemetry)
            try:
                return self._move(request, wait, queue)
            except Refused as refusal:  # A check can fail again just after the telemetry said that it passed.
                if refusal.reason not in PASSING_BLOCKERS or time.monotonic() >= deadline:
                    raise
                self._link.after(self.status)

    @contextlib.contextmanager
    def _cancel_on_interrupt(self, is_own: bool) -> Iterator[None]:
        try:
            yield
        except (Error, ValueError, TypeError, Warning):
            raise
        except BaseException:  # Ctrl-C, or whatever else a signal handler raises.
            if is_own:
                with contextlib.suppress(Error):
                    self.cancel()
            raise

    def _wait_for(self, task: int) -> Message:
        result: Message = checked(self._link.wait(task))["task"]
        if result["state"] != "done":
            raise (Refused if result["state"] == "refused" else Failsafe)(result["message"], result["reason"])
        return result

    def _after(self, telemetry: Telemetry) -> Iterator[Telemetry]:
        while True:
            telemetry = self._link.after(telemetry)
            yield telemetry
