"""Five laps of a 1 m square by SDK commands: through the proxy, and sent straight to the simulated Tello."""

import contextlib
import itertools
import math
import pathlib
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from sdk_client import Tello, TelloFailure
from sdk_support import proxied
from tellonav.simulation import example, find_programs, free_ports, true_pose, write_config

DRONES, LAPS = 100, 5
LOSS = "packet-loss@0"  # A fifth of the datagrams, each way.
CORNERS = [(1, 0), (1, 1), (0, 1), (0, 0)]


def fly_square(tello, pose, clock):
    """Each corner's distance from where it should be, and the time that its move took."""
    (x0, y0, z0), ((cosine, *_), (sine, *_), _) = pose()
    errors, times = [], []
    with contextlib.suppress(TelloFailure):
        tello.do("takeoff", "speed 50")
        for x, y in CORNERS * LAPS:
            sent_at = clock()
            tello.do("forward 100")
            times.append(clock() - sent_at)
            errors.append(math.dist(pose()[0][:2], (x0 + cosine * x - sine * y, y0 + sine * x + cosine * y)))
            tello.do("ccw 90")
        tello.do("land")
    return errors, times


def pose_in(trajectory):
    pose = true_pose(trajectory)
    return pose.position, pose.rotation


def through_the_proxy(seed):
    with proxied(fast=True, vary=True, seed=seed, faults=[LOSS]) as (drone, tello):
        return fly_square(tello, lambda: pose_in(drone._truth), lambda: drone.status["timestamp"])


def straight(seed, faults):
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        config = write_config(folder, example("config"), example("config/room.yaml"), None, None)
        port = int(config.read_text().split('"command_port": ')[1].split(",")[0])
        command = [find_programs() / "tellonav", "sim", "--serve", "--vary", f"--seed={seed}", f"--config={config}"]
        command += [f"--tum={folder}/truth", *faults]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as sim:
            sim.stderr.readline()
            with contextlib.closing(Tello("127.0.0.1", port, *free_ports(2))) as tello:
                while tello.ask("command", 1) != "ok":
                    pass
                time.sleep(1)
                tello.replies.clear()
                result = fly_square(tello, lambda: pose_in(folder / "truth"), time.monotonic)
            sim.kill()
    return result


def show(name, flights):
    whole = [errors for errors, _ in flights if len(errors) == 4 * LAPS]
    laps = [[100 * error for errors, _ in flights for error in errors[at:at + 4]] or [math.nan] for at in (0, 4 * LAPS - 4)]
    worst = 100 * max(error for errors, _ in flights for error in errors)
    print(f"  {name}: {len(whole)} of {len(flights)} finish; corners' median {statistics.median(laps[0]):.1f} cm on the first lap"
          f" and {statistics.median(laps[1]):.1f} on the last; worst {worst:.1f}")
    return len(whole) == len(flights) and worst <= 6


def ticks_until_the_sticks_move(drone, tello):
    """From a tick's telemetry, at which `rc` is sent, to the first tick that flies it."""
    tello.do("takeoff")
    ticks = []
    for trial in range(20):
        telemetry = drone.telemetry()
        before = next(t for t in telemetry if t.get("at_waypoint") and t["seq"] >= drone.status["seq"])
        tello.send(f"rc 0 0 {40 if trial % 2 == 0 else -40} 0")
        ticks.append(next(t for t in telemetry if t.get("task", {}).get("command") == "velocity")["seq"] - before["seq"])
        tello.send("rc 0 0 0 0")
        next(t for t in telemetry if "task" not in t)
    return ticks


print(f"\nSimulated: {DRONES} varied drones fly a square by SDK commands, {LAPS} laps")
with ThreadPoolExecutor(4) as pool:
    flown = list(pool.map(through_the_proxy, range(1, DRONES + 1)))
meets = show("through the proxy, with packet loss and true poses", flown)
seconds = sorted(each for _, times in flown for each in times)
share = sum(each <= 4 for each in seconds) / len(seconds)
print(f"  forward 100 at speed 50: median {statistics.median(seconds):.1f} s, {100 * share:.0f} % within 4 s,"
      f" worst {seconds[-1]:.1f}", flush=True)
with proxied() as pair:
    delays = ticks_until_the_sticks_move(*pair)
    first, *_, last = itertools.islice(pair[0].frames(), 301)
print(f"  rc is flown at the next tick in {delays.count(1)} of {len(delays)} trials; at worst {max(delays)} ticks later")
rate = 300 / (last.timestamp - first.timestamp)
print(f"  frames(): 301 of the camera's {last.index - first.index + 1}, at {rate:.1f} a second", flush=True)
with ThreadPoolExecutor(2 * DRONES) as pool:
    runs = [[pool.submit(straight, seed, faults) for seed in range(1, DRONES + 1)] for faults in ([f"--fault={LOSS}"], [])]
    for name, run in zip(("straight to the Tello, with packet loss", "straight to the Tello, with none"), runs):
        show(name, [flight.result() for flight in run])
sys.exit(0 if meets and seconds[-1] <= 4 and max(delays) == 1 else 1)
