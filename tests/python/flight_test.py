"""The tellonav package against the real daemon and the simulator, in real time."""

import gc
import json
import math
import multiprocessing
import os
import pathlib
import signal
import socket
import subprocess
import sys
import threading
import time
import unittest
from unittest import mock

import tellonav
from tellonav.simulation import find_programs

EXAMPLES = pathlib.Path(__file__).resolve().parents[2] / "src/python/examples"
PILOT = """
import sys, tellonav
with tellonav.connect(config=sys.argv[1]) as drone:
    drone.takeoff()
    print("up", flush=True)
    for _ in drone.telemetry():
        drone.set_velocity(0.05, 0, 0)
"""


class Flight(unittest.TestCase):
    def simulate(self, **options):
        with mock.patch("tellonav.simulation.write_config", side_effect=self.note_config(tellonav.simulation.write_config)):
            return self.enterContext(tellonav.simulate(**options))

    def note_config(self, write):
        def noting(*arguments):
            self.config = write(*arguments)
            return self.config
        return noting

    def command(self, *words):
        return subprocess.run([find_programs() / "tellonav", *words, "--config", self.config], capture_output=True, text=True)

    def start_pilot(self):
        pilot = self.enterContext(subprocess.Popen([sys.executable, "-c", PILOT, self.config], stdout=subprocess.PIPE,
                                                   stderr=subprocess.DEVNULL))
        self.addCleanup(pilot.kill)
        self.assertEqual(pilot.stdout.readline(), b"up\n")
        return pilot

    def test_the_examples(self):
        for name, place in (("square", (-0.4, -0.4)), ("approach", (0.8, None)), ("circle", (0.6, 0))):
            output = subprocess.check_output([sys.executable, EXAMPLES / f"{name}.py"], text=True)
            found = output.splitlines()[-1].split("(")[1].split(",")
            for text, wanted in zip(found, place):
                self.assertTrue(wanted is None or abs(float(text) - wanted) < 0.12, output)

    def test_refusals_warnings_and_a_failsafe_raise_with_their_reasons(self):
        drone = self.simulate(faults=["battery-low@14"])
        with self.assertRaisesRegex(tellonav.Refused, "not_live"):
            drone.goto(0, 0, 1)
        drone.takeoff()
        with self.assertRaisesRegex(tellonav.Refused, "outside the route's fence"):
            drone.goto(9, 0, 1)
        self.assertRaises(ValueError, drone.set_velocity, 40, 0, 0)
        self.assertRaises(ValueError, drone.goto, float("nan"), 0, 1)
        with self.assertWarns(tellonav.PoseWarning):
            drone.goto(0, 0, 1, yaw_deg=180, wait=False)
        with self.assertRaises(tellonav.Failsafe) as raised:
            drone.goto(1, 0, 1, yaw_deg=0, speed=0.05)
        self.assertEqual(raised.exception.reason, "battery_low")
        next(t for t in drone.telemetry() if t["state"] == "landed")
        with self.assertRaisesRegex(tellonav.Refused, "battery_low"):
            drone.goto(0, 0, 1)

    def test_takeoff_and_fly_ask_again_if_a_check_fails_just_after_it_passed(self):
        drone = self.simulate()
        settling, battery = tellonav.Refused("", "settling"), tellonav.Refused("", "battery_too_low")
        for launch in (drone.takeoff, drone.fly):
            with mock.patch.object(drone, "_move", side_effect=[settling, 7, battery, 8]):
                self.assertEqual(launch(wait=False), 7)
                self.assertRaisesRegex(tellonav.Refused, "battery_too_low", launch)
        with mock.patch.object(drone, "_move", side_effect=settling):
            self.assertRaisesRegex(tellonav.Refused, "settling", drone.takeoff, 0.2)

    def test_a_route_obeys_the_rooms_fence_and_tasks_can_be_queued(self):
        drone = self.simulate()
        with self.assertRaisesRegex(tellonav.Refused, "target_outside_fence.*waypoint 2 is 2 m outside"):
            drone.fly([(-0.5, -0.5, 1.1), (4, -0.5, 1.1)])
        drone.takeoff(wait=False)
        wide = {"min": [-9, -9, 0], "max": [9, 9, 3]}
        route = drone.fly([(0.3, 0, 1)], fence=wide, land=False, queue=True, wait=False)
        drone.goto(0.3, 0, 0, frame="body", queue=True)
        drone.wait(route)
        self.assertLess(math.dist(drone.position, (0.6, 0, 1)), 0.12)
        self.assertRaisesRegex(tellonav.Refused, "target_outside_fence", drone.goto, 4, 0, 1)
        with self.assertWarnsRegex(tellonav.FlightWarning, "above the floor"):
            low = drone.goto(0.6, 0, 0.02, wait=False)
        drone.goto(0.6, 0, 1, wait=False)
        self.assertRaisesRegex(tellonav.Failsafe, "replaced", drone.wait, low)
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(self.config.parent / "control.sock"))
            client.sendall(b'{"command": "goto", "position": [0, 0, 1], "sped": 0.1, "yaw": 3}\n')
            warning = json.loads(client.makefile().readline())["warning"]
        self.assertRegex(warning, "'sped' is ignored. Did you mean 'speed'.*'yaw' is ignored. Did you mean 'yaw_deg'")

    def test_a_script_that_was_suspended_is_not_told_that_it_arrived(self):
        watcher = self.simulate()
        script = "import sys, tellonav\nd = tellonav.connect(sys.argv[1])\nd.takeoff()\nd.goto(1.6, 0, 1, speed=0.2)"
        pilot = self.enterContext(subprocess.Popen([sys.executable, "-c", script, self.config], stderr=subprocess.PIPE))
        self.addCleanup(pilot.kill)
        next(t for t in watcher.telemetry() if t.get("task", {}).get("command") == "goto")
        pilot.send_signal(signal.SIGSTOP)
        next(t for t in watcher.telemetry() if "task" not in t)
        pilot.send_signal(signal.SIGCONT)
        self.assertIn(b"Failsafe: pilot_lost", pilot.communicate()[1])

    def test_ctrl_c_stops_a_move_and_a_dropped_drone_gives_way_and_close_spares_anothers_flight(self):
        first = self.simulate()
        first.takeoff()
        first.land()
        dropped = tellonav.connect(self.config)
        dropped.takeoff()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        with self.assertRaises(KeyboardInterrupt):
            dropped.goto(-1.6, 0, 1.1)
        time.sleep(3)
        self.assertGreater(dropped.position[0], -0.9)
        with tellonav.connect(self.config) as second:
            self.assertRaisesRegex(tellonav.Refused, "other_pilot", second.goto, 0, 0, 1)
            del dropped
            gc.collect()
            time.sleep(0.5)
            second.goto(0, 0, 1)
            with tellonav.connect(self.config) as third:
                self.assertRaisesRegex(tellonav.Refused, "other_pilot", third.goto, 0, 0, 1)
            self.assertEqual(second.state, "flying")
            watched = first.telemetry()
        self.assertEqual(next(t for t in watched if t["state"] == "landed")["reason"], "land_requested")

    def test_it_survives_the_thread_that_made_it_and_a_forked_process_can_land_it(self):
        made = []
        thread = threading.Thread(target=lambda: made.append(tellonav.simulate()))
        thread.start()
        thread.join()
        with made[0] as drone:
            drone.takeoff()
            child = multiprocessing.get_context("fork").Process(target=drone.land)
            child.start()
            child.join(60)
            self.assertEqual(child.exitcode, 0)
            time.sleep(0.5)  # Its own telemetry may be a tick behind the child's.
            self.assertEqual(drone.state, "landed")

    def test_one_program_flies_and_ctrl_c_or_its_death_lands(self):
        watcher = self.simulate()
        for number, reason in ((signal.SIGINT, "land_requested"), (signal.SIGKILL, "pilot_lost"), (signal.SIGSTOP, "pilot_lost")):
            pilot = self.start_pilot()
            self.assertIn("Another program", self.command("goto", "0", "0", "1").stderr)
            pilot.send_signal(number)
            landed = next(t for t in watcher.telemetry() if t["state"] == "landed")
            self.assertEqual(landed["reason"], reason)

    def test_the_command_line_flies_through_a_flood_and_the_log_replays(self):
        watcher = self.simulate()
        self.assertEqual(self.command("takeoff").returncode, 0)
        stop = threading.Event()
        self.addCleanup(stop.set)
        for line in (b'{"command": "status", "keep_open": true}\n' * 100, b'{"command": "subscribe"}\n', b"[" * 500000 + b"\n"):
            threading.Thread(target=self.flood, args=(line, stop)).start()
        flown = self.command("goto", "-0.5", "0.3", "1.2", "--yaw", "-10", "--wait")
        self.assertEqual(flown.returncode, 0, flown.stderr)
        self.assertLess(sum(abs(a - b) for a, b in zip(watcher.position, (-0.5, 0.3, 1.2))), 0.15)
        self.assertEqual(self.command("goto", "0", "0", "9").returncode, 1)
        watcher.land()
        stop.set()
        time.sleep(1)
        log = self.config.parent / "state/logs/flight-000001.ulg"
        subprocess.run([find_programs() / "tellonav", "replay", log], check=True, stdout=subprocess.DEVNULL)

    def flood(self, line, stop):
        """It never reads."""
        while not stop.is_set():
            with socket.socket(socket.AF_UNIX) as client:
                client.settimeout(0.5)
                try:
                    client.connect(str(self.config.parent / "control.sock"))
                    while not stop.is_set():
                        client.sendall(line)
                except OSError:
                    time.sleep(0.01)


if __name__ == "__main__":
    unittest.main()
