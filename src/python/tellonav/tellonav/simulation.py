"""A simulated Tello with a daemon of its own, all on loopback."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import IO

from .drone import Drone
from .errors import Disconnected, Error
from .frame import Pose, Vector
from .processes import stop

START_PATIENCE_S = 30.0


def find_programs() -> Path:
    """Those of the build that holds this package, or else those on the PATH, or those installed beside this Python."""
    if sys.platform != "linux":
        raise Error('the simulator runs only on Linux. Reach a Pi with ssh="user@host", or --ssh.')
    folders = [str(Path(__file__).parent.parent.parent / "bin"), os.environ.get("PATH", ""), str(Path(sys.prefix, "bin"))]
    found = shutil.which("tellonavd", path=os.pathsep.join(folders))
    if not found:
        raise Error("tellonavd is not on the PATH. Run ./dev build, and add build/bin to it.")
    return Path(found).resolve().parent


def example(name: str) -> Path:
    """One of the files that come with the programs, such as "config/classroom.yaml"."""
    return find_programs().parent / "share/tellonav" / name


def temporary_folder(cleanup: contextlib.ExitStack) -> Path:
    """Unlike a TemporaryDirectory, it is not removed when a forked process exits."""
    folder = tempfile.mkdtemp(prefix="tellonav-")
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        ports = [each.getsockname()[1] for each in sockets]
    return ports


def write_config(
    folder: Path, examples: Path, map_file: Path, route: Path | None, telemetry_port: int | None, room: object = None
) -> Path:
    if route is None:
        route = folder / "route.yaml"
        fence = {"min": [-2, -1.7, 0], "max": [2, 1.7, 2.2]}
        route.write_text(json.dumps({"fence": fence, "waypoints": [{"position": [0, 0, 1.1], "yaw_deg": 0}]}))
    calibration = str(examples / "sim_camera.yaml")
    command_port, local_port, state_port = free_ports(3)
    config: dict[str, object] = {
        "camera": {"source": "y4m", "path": "frames.y4m", "fps": 30, "latency_s": 0.04, "calibration": calibration},
        "map": str(map_file),
        "route": str(route),
        "tello": {"host": "127.0.0.1", "command_port": command_port, "local_port": local_port, "state_port": state_port},
        "state_dir": "state",
        "control_socket": "control.sock",
    }
    if room:
        config["simulated_room"] = room
    if telemetry_port:
        config["telemetry"] = {"host": "127.0.0.1", "port": telemetry_port}
    os.mkfifo(folder / "frames.y4m")
    path = folder / "tellonav.yaml"
    path.write_text(json.dumps(config, ensure_ascii=False), encoding="utf-8")
    return path


def start_tied(command: list[str], log: IO[bytes]) -> subprocess.Popen[bytes]:
    """Starts a process that ends when this program does. Ctrl-C does not reach it, since it may have a landing to do."""
    tied = ["setpriv", "--pdeathsig", "TERM"] if shutil.which("setpriv") else []
    started: Future[subprocess.Popen[bytes]] = Future()

    # Linux sends that signal when the thread that started the process ends. So this thread lives as long as the process.
    def parent() -> None:
        try:
            process = subprocess.Popen([*tied, *command], stdout=log, stderr=log, start_new_session=True)
        except OSError as error:
            started.set_exception(error)
            return
        started.set_result(process)
        process.wait()

    threading.Thread(target=parent, daemon=True).start()
    return started.result()


def keep_logs(folder: Path, destination: Path) -> None:
    """It overwrites nothing. Each log gets the true poses beside it."""
    names = (destination / f"flight-{number:06}.ulg" for number in itertools.count(1))
    for log in sorted(folder.rglob("*.ulg"), key=lambda path: (len(path.name), path.name)):
        kept = next(name for name in names if not name.exists() and not name.with_suffix(".tum").exists())
        shutil.copyfile(log, kept)
        shutil.copyfile(folder / "truth.tum", kept.with_suffix(".tum"))


def true_pose(trajectory: Path) -> Pose:
    """From the last whole line of a TUM trajectory that is still being written."""
    with open(trajectory, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 400))
        _, x, y, z, qx, qy, qz, qw = map(float, file.read().split(b"\n")[-2].split())
    return Pose((x, y, z), (qx, qy, qz, qw))


class SimulatedDrone(Drone):
    """It also knows where it really is."""

    def __init__(self, folder: Path, cleanup: contextlib.ExitStack) -> None:
        super().__init__(str(folder / "control.sock"), cleanup)
        self._truth = folder / "truth.tum"

    @property
    def true_position(self) -> Vector:
        return true_pose(self._truth).position

    @property
    def true_heading(self) -> float:
        rotation = true_pose(self._truth).rotation
        return math.degrees(math.atan2(rotation[1][0], rotation[0][0]))


def simulate(
    *,
    map: str | os.PathLike[str] | None = None,
    route: str | os.PathLike[str] | None = None,
    seed: int = 1,
    faults: Iterable[str] = (),
    telemetry_port: int | None = None,
    logs: str | os.PathLike[str] | None = None,
    fast: bool = False,
    vary: bool = False,
    moving_marker: int | None = None,
    room: dict[str, object] | None = None,
) -> SimulatedDrone:
    """A drone that is ready to fly, in real time. Closing it ends the simulation.

    By default it stands near the middle of the example room, whose fence is 4 x 3.4 x 2.2 m. With a `route` it has that
    one's fence, and stands near its first waypoint. `faults` are as for `tellonav sim --fault`. With `telemetry_port=9870`,
    `tellonav ground` shows the flight. `logs` is a folder that keeps each flight's log, once the drone is closed. A `fast`
    one has no camera, and flies each task as fast as it can be computed. `vary` and `moving_marker` are as for `tellonav sim`.
    `room` is a configuration's `simulated_room`, with its furniture and labels.
    """
    programs = find_programs()
    examples = example("config")
    with contextlib.ExitStack() as cleanup:
        folder = temporary_folder(cleanup)
        map_file = Path(map).resolve() if map else examples / "room.yaml"
        config = write_config(folder, examples, map_file, Path(route).resolve() if route else None, telemetry_port, room)
        log = cleanup.enter_context(open(folder / "messages", "wb"))
        if logs is not None:
            os.makedirs(logs, exist_ok=True)
            cleanup.callback(keep_logs, folder, Path(logs).resolve())
        simulator = [str(programs / "tellonav"), "sim", "--serve", f"--seed={seed}", f"--tum={folder / 'truth.tum'}"]
        simulator += [f"--fault={fault}" for fault in faults] + ["--vary"] * vary
        simulator += [f"--moving-marker={moving_marker}"] * (moving_marker is not None)
        fast_simulator = [*simulator, "--fast", *[f"--out={folder}"] * (logs is not None)]
        processes = []
        for command in [fast_simulator] if fast else [simulator, [str(programs / "tellonavd")]]:
            processes.append(start_tied([*command, "--config", str(config)], log))
            cleanup.callback(stop, processes[-1])

        deadline = time.monotonic() + START_PATIENCE_S
        while all(process.poll() is None for process in processes) and time.monotonic() < deadline:
            with contextlib.suppress(Disconnected):
                drone = SimulatedDrone(folder, cleanup)
                break
            time.sleep(0.05)
        else:
            raise Error("the simulation did not start:\n" + (folder / "messages").read_text(errors="replace"))
    for telemetry in drone.telemetry():
        if telemetry["state"] == "ready" or telemetry["timestamp"] > 10.0:
            break
    return drone
