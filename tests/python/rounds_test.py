"""Photos, scans and rounds from Python and the command line, against the real daemon and the simulator."""

import pathlib
import subprocess
import unittest
from unittest import mock

import tellonav
from tellonav.simulation import find_programs

ROUTE = pathlib.Path(__file__).resolve().parents[2] / "routes/store.yaml"
LABEL = {"text": "A-18", "position": [2.799, 0, 1.1], "rpy_deg": [90, 0, -90], "module": 0.012}
ROOM = {"min": [-2.3, -2, 0], "max": [2.8, 2, 2.5], "labels": [LABEL]}


class Rounds(unittest.TestCase):
    def setUp(self):
        write = tellonav.simulation.write_config

        def noting(*arguments):
            self.config = write(*arguments)
            return self.config
        with mock.patch("tellonav.simulation.write_config", side_effect=noting):
            self.drone = self.enterContext(tellonav.simulate(route=ROUTE, room=ROOM))

    def command(self, *words):
        return subprocess.run([find_programs() / "tellonav", *words, "--config", self.config], capture_output=True, text=True)

    def test_live_photos_and_scans(self):
        self.assertRaises(tellonav.Refused, self.drone.photo)
        self.drone.takeoff()
        self.drone.goto(1.2, 0, 1.1, yaw_deg=0, photo="middle")
        photo = self.drone.result()["photo"]
        self.assertEqual(pathlib.Path(photo["file"]).read_bytes()[:2], b"\xff\xd8")
        self.assertAlmostEqual(photo["position"][0], 1.24, delta=0.06)
        places = {label["text"]: label["position"] for label in self.drone.scan()}
        self.assertAlmostEqual(places["A-18"][0], 2.8, delta=0.05)
        self.assertRaises(ValueError, self.drone.photo, "two\nlines")
        self.drone.go_home()  # From the floor here, it would see too little to take off again.

        next(status for status in self.drone.telemetry() if "blocker" not in status)
        self.assertEqual(self.command("takeoff").returncode, 0)
        self.assertEqual(self.command("goto", "1.2", "0", "1.1", "--wait").returncode, 0)
        self.assertRegex(self.command("photo", "second").stdout, r"photo  /.*jpg")
        self.assertRegex(self.command("scan").stdout, r"label  x 2.[78].* A-18")
        self.drone.land()
        self.assertIn("1 photo and", self.command("results", "--out", self.config.parent / "out").stdout)

    def test_a_round_by_name_is_cut_short_and_resumed(self):
        self.assertIn("one of: ", self.command("start", "nowhere").stderr)
        self.assertRaisesRegex(tellonav.Refused, "resume", self.drone.resume_round)
        self.drone.fly("store", wait=False)
        next(status for status in self.drone.telemetry() if status.get("waypoint") == 3)
        self.drone.go_home()
        self.drone.resume_round()
        self.assertIn("2 photos and 1 label", self.command("results", "--out", self.config.parent / "out").stdout)
        self.assertRegex(self.command("flights").stdout, r"store +returned_home +round 1.*\n.*store +route_complete +round 1")


if __name__ == "__main__":
    unittest.main()
