"""Scripts, video and frames against the real daemon and the simulator, in real time."""

import contextlib
import io
import math
import os
import re
import signal
import subprocess
import sys
import time
import unittest

import tellonav
from sdk_client import Tello
from sdk_support import EXAMPLES, launch, proxied
from tellonav.simulation import find_programs, free_ports

WATCH = """
import cv2, av, numpy
tello.do("streamon")
for name in ("av", "cv2"):
    if name == "av":
        with av.open("udp://@0.0.0.0:11111", timeout=(30, None)) as video:
            picture = next(video.decode(video=0)).to_ndarray(format="bgr24")
    else:
        picture = cv2.VideoCapture("udp://@0.0.0.0:11111").read()[1]
    found = cv2.aruco.detectMarkers(picture, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50))[1]
    print(picture.shape, len(found) >= 3)
tello.do("streamoff")
"""


class Flight(unittest.TestCase):
    def test_pyav_and_opencv_see_the_room_at_the_usual_address(self):
        result = launch(WATCH, "--simulate")
        self.assertEqual(result.stdout, "(720, 960, 3) True\n" * 2, result.stderr)

    def test_sticks_are_held_and_stop_ends_a_move_and_a_flip_recovers_and_silence_hovers(self):
        with contextlib.redirect_stderr(io.StringIO()), proxied() as (drone, tello):
            tello.do("takeoff", "jump 0 0 110 50 0 m1 m1", "flip l")
            self.assertLess(math.dist(drone.true_position, (0, 0, 1.1)), 0.07)
            tello.send("rc 30 0 0 20")
            next(t for t in drone.telemetry() if t["position"]["y"] < -0.7)
            self.assertLess(drone.true_heading, -20)
            for _ in range(500):
                tello.send("rc 0 0 0 0")
            next(t for t in drone.telemetry() if t.get("at_waypoint"))
            tello.do("speed 10")
            tello.send("up 100")
            next(t for t in drone.telemetry() if t["position"]["z"] > 1.25)
            self.assertEqual([tello.ask("stop"), tello.ask("rc 0 0 0 0")], ["ok", "error"])
            time.sleep(17)  # A Tello would have landed by now.
            self.assertEqual((drone.state, drone.true_position[2] < 1.5), ("flying", True))

    def test_tellonav_sdk_answers_only_its_client_and_lands_when_that_falls_silent(self):
        port, state_port, video_port, local_port = free_ports(4)
        command = [find_programs() / "tellonav", "sdk", "--simulate", "--fast", "--listen", f"127.0.0.1:{port}"]
        for client, reply in (("127.0.0.7", "timed out"), ("127.0.0.1", "ok")):
            flags = ["--client", client, "--state-port", str(state_port), "--video-port", str(video_port)]
            with subprocess.Popen([*command, *flags], stderr=subprocess.PIPE, text=True) as proxy:
                self.addCleanup(proxy.kill)
                self.assertIn("answering", proxy.stderr.readline())
                with contextlib.closing(Tello("127.0.0.1", port, *free_ports(2))) as tello:
                    self.assertEqual(tello.ask("command", 2), reply)
                    if reply == "ok":
                        tello.do("takeoff")
                    self.assertIn("has landed" if reply == "ok" else "ignoring 127.0.0.1", proxy.stderr.readline())
                proxy.send_signal(signal.SIGTERM)
            self.assertEqual(proxy.returncode, 0)

    def test_a_frame_has_its_pose_and_a_pixel_its_place(self):
        with tellonav.simulate(moving_marker=20) as drone:
            drone.takeoff()
            drone.goto(0, 0, 1.1, yaw_deg=0)
            frame = drone.frame(width=320, marker_size=0.15)
            self.assertLess(math.dist(frame.pose.position, drone.true_position), 0.12)
            self.assertLess(abs(frame.timestamp - drone.status["timestamp"]), 2)
            self.assertLess(math.dist(frame.markers[20].in_map.position, (1.5, 0.5 * math.sin(0.3 * frame.timestamp), 1.1)), 0.1)
            (fx, _, cx), (_, fy, cy), _ = frame.calibration.camera_matrix
            for wall in ((2.8, 0.5, 1.3), (2.8, -0.4, 0.9)):
                offset = [there - here for there, here in zip(wall, frame.pose.position)]
                x, y, z = (sum(row[axis] * part for row, part in zip(frame.pose.rotation, offset)) for axis in range(3))
                self.assertLess(math.dist(drone.locate((cx + fx * x / z, cy + fy * y / z), frame), wall), 0.03)
            self.assertRaisesRegex(ValueError, "not in the picture", drone.locate, (400, 10), frame)

    def test_the_examples_follow_a_marker_and_orbit_a_point(self):
        def numbers(name):
            output = subprocess.check_output([sys.executable, EXAMPLES / name], text=True, env=os.environ)
            return [[float(word) for word in re.findall(r"-?\d+\.\d+(?:e-\d+)?", line)] for line in output.splitlines()]

        offsets = numbers("follow.py")
        self.assertGreater(len(offsets), 50)
        self.assertLess(max(math.hypot(x - 1.2, y) for x, y in offsets[len(offsets) // 2:]), 0.3)
        (x, y, z), (at_x, at_y, _, heading) = numbers("orbit.py")
        self.assertAlmostEqual(z, 0)
        self.assertAlmostEqual(math.hypot(x - at_x, y - at_y), 0.9, delta=0.12)
        self.assertLess(abs(math.remainder(heading - math.degrees(math.atan2(y - at_y, x - at_x)), 360)), 12)


if __name__ == "__main__":
    unittest.main()
