"""The SDK proxy and the launcher, against the fast simulation."""

import contextlib
import io
import json
import math
import pathlib
import subprocess
import sys
import tempfile
import time
import unittest
from unittest import mock

import tellonav
from sdk_support import EXAMPLES, launch, proxied
from tellonav.simulation import find_programs

# A network namespace with nothing but its own loopback, which this turns on.
ISOLATED = ["unshare", "--user", "--map-root-user", "--net", sys.executable, "-c", """
import fcntl, os, socket, struct, sys
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 0x41))
os.execv(sys.argv[1], sys.argv[1:])
"""]


class Proxy(unittest.TestCase):
    def start(self, *commands, **options):
        self.messages = self.enterContext(contextlib.redirect_stderr(io.StringIO()))
        self.drone, self.tello = self.enterContext(proxied(fast=True, **options))
        self.tello.do(*commands)

    def assert_at(self, place, heading=None):
        self.assertLess(math.dist(self.drone.true_position, place), 0.07, self.drone.true_position)
        if heading is not None:
            self.assertLess(abs(math.remainder(self.drone.true_heading - heading, 360)), 6)

    def test_the_errors_of_many_moves_do_not_add_up(self):
        self.start("takeoff", "speed 50", vary=True, seed=6, faults=["packet-loss@0"])
        start = self.drone.status["goal"]
        self.tello.do(*["forward 100", "ccw 90"] * 12)
        self.assert_at((start["x"], start["y"], start["z"]))

    def test_every_move_goes_the_way_that_the_sdk_says(self):
        self.start("takeoff", "go 0 0 100 50 m1", "jump 0 0 100 50 0 m1 m1")
        for command, place, heading in (
            ("forward 50", (0.5, 0, 1), 0), ("left 30", (0.5, 0.3, 1), 0), ("up 40", (0.5, 0.3, 1.4), 0),
            ("cw 90", (0.5, 0.3, 1.4), -90), ("right 50", (0, 0.3, 1.4), -90), ("back 20", (0, 0.5, 1.4), -90),
            ("down 40", (0, 0.5, 1), -90), ("ccw 450", (0, 0.5, 1), 0), ("go 30 -50 20 60", (0.3, 0, 1.2), 0),
            ("flip f", (0.3, 0, 1.2), 0), ("curve 60 60 0 120 0 0 40", (1.5, 0, 1.2), 0), ("back 50", (1, 0, 1.2), 0),
            ("curve 60 60 120 0 120 120 40 m2", (1, 1.2, 1.2), 0), ("jump 20 0 80 50 90 m3 m4", (0, 1, 0.8), -90),
        ):
            with self.subTest(command):
                self.assertEqual(self.tello.ask(command, 30), "ok", self.messages.getvalue())
                self.assert_at(place, heading)
        self.tello.do("land")
        self.assertEqual(self.drone.state, "landed")

    def test_the_state_and_the_queries_have_the_forms_that_clients_parse(self):
        self.start("takeoff", pads={5: "12"})
        self.assertEqual(self.tello.state["mid"], -2)
        self.tello.do("mon", "mdirection 2", "go 30 -20 120 50 m3", "cw 45")
        state = self.tello.state
        for key, value in (("mid", 3), ("x", 30), ("y", -20), ("z", 120), ("h", 117), ("tof", 120), ("yaw", 45)):
            self.assertAlmostEqual(state[key], value, delta=0 if key == "mid" else 7, msg=key)
        self.assertLess(math.dist(self.tello.place()[:3], (1.3, 0.8, 1.2)), 0.07)
        numbers = {name: int(self.tello.ask(f"{name}?")) for name in ("speed", "battery", "time", "height", "temp", "baro")}
        self.assertEqual((numbers["speed"], numbers["battery"] > 60, numbers["time"] > 5), (50, True, True))
        self.assertAlmostEqual(int(self.tello.ask("tof?")[:-2]), 1200, delta=70)
        self.assertRegex(self.tello.ask("attitude?"), r"^pitch:-?\d+;roll:-?\d+;yaw:4\d;$")
        self.tello.do("go 150 0 100 80 m5")  # In front of a marker on the wall at x = 4.
        self.assert_at((2.5, -1.5, 1))

    def test_a_refusal_is_the_bare_word_and_its_cause_is_printed(self):
        self.start()
        self.assertEqual(self.tello.ask("forward 50"), "error")
        self.tello.do("takeoff", "forward 50")
        for command, cause in (
            ("back 500", "target_outside_fence"), ("forward 5", "from 20 to 500"), ("go 10 10 10 50", "under 20"),
            ("curve 20 20 0 40 0 0 30", "radius is 20 cm"), ("go 0 0 100 50 m7", "--pad 7=NAME"), ("flip x", "l, r, f or b"),
            ("wifi home secret", "own link"), ("setfps low", "own link"), ("dance", "not supported"), ("", "not supported"),
        ):
            self.assertEqual(self.tello.ask(command), "error", command)
            self.assertIn(cause, self.messages.getvalue())
        self.assertNotIn("secret", self.messages.getvalue())
        for unanswered in ("reboot", "rc 1 2", "rc 0 0 0 0", "emergency"):
            self.tello.send(unanswered)
        self.assertEqual(self.tello.ask("sdk?"), "30")
        next(t for t in self.drone.telemetry() if t["reason"] == "motors_stopped")

    def test_a_repeat_is_flown_once_and_other_moves_wait_their_turn(self):
        self.start("takeoff", "jump 0 0 100 50 0 m1 m1")
        self.drone.hold()  # So that the fast clock cannot finish the first move before the rest arrive.
        with mock.patch.object(self.drone, "goto", side_effect=self.when_resumed(self.drone.goto)):
            for command in ("forward 50", "forward 50", "left 50", "forward 50"):
                self.tello.send(command)
            self.assertEqual(self.tello.ask("sdk?"), "30")
            self.drone.resume()
            self.assertEqual([self.tello.ask("rc 0 0 0 0", 3) for _ in range(4)], ["ok", "ok", "ok", "timed out"])
        self.assert_at((1, 0.5, 1))

    def when_resumed(self, goto):
        def waiting(*arguments, **keywords):
            next(t for t in self.drone.telemetry() if t["state"] == "flying" and "hold" not in t["reason"])
            goto(*arguments, **keywords)
        next(t for t in self.drone.telemetry() if t["state"] == "holding")
        return waiting

    def test_a_move_that_fails_on_the_way_is_not_flown_again(self):
        self.start("takeoff")
        with mock.patch.object(self.drone, "goto", side_effect=tellonav.Failsafe("", "pose_lost")) as goto:
            self.assertEqual([self.tello.ask("forward 50") for _ in range(3)], ["error"] * 3)
        self.assertEqual(goto.call_count, 1)

    def test_no_reply_is_sent_when_a_repeat_may_be_on_its_way(self):
        with mock.patch("tellonav.sdk.move_queue.REPEAT_FROM_S", 0), mock.patch("tellonav.sdk.move_queue.REPEAT_UNTIL_S", 1):
            self.start()
            sent_at = time.monotonic()
            self.tello.do("speed 30")
        self.assertGreaterEqual(time.monotonic() - sent_at, 1)


class Launcher(unittest.TestCase):
    def test_the_usual_address_reaches_the_proxy(self):
        if subprocess.run([*ISOLATED, "/bin/true"], capture_output=True).returncode != 0:
            self.skipTest("this user may not make a network namespace")
        result = launch("tello.do('takeoff', 'up 50'); print(tello.state['h'])", "--simulate", "--fast",
                        host="192.168.10.1", prefix=ISOLATED)
        self.assertAlmostEqual(int(result.stdout or 0), 130, delta=6, msg=result.stderr)

    def test_a_script_that_ends_in_any_way_lands_and_gives_its_status(self):
        lingering = "threading.Thread(target=lambda: [time.sleep(0.05) for _ in iter(lambda: tello.state['h'] < 9, True)])"
        endings = {"sys.exit(7)": 7, "import os; os.kill(os.getpid(), 9)": 137, f"{lingering}.start(); 1 / 0": 1}
        for ending, status in endings.items():
            with self.subTest(ending), tempfile.TemporaryDirectory() as logs:
                result = launch(f"tello.do('takeoff'); {ending}", "--simulate", "--fast", "--logs", logs)
                self.assertEqual(result.returncode, status, result.stderr)
                self.assertEqual(self.report(*pathlib.Path(logs).glob("*.ulg"))[0]["reason"], "land_requested")

    def test_a_process_that_the_script_starts_is_redirected_and_a_second_drone_is_refused(self):
        result = launch(f"""
            import subprocess
            subprocess.run([sys.executable, "{EXAMPLES / 'sdk_square.py'}", sys.argv[1]], check=True)
            tello.udp.sendto(b"command", ("127.0.0.10", 8889))
        """, "--simulate", "--fast")
        self.assertIn("land -> ok", result.stdout)
        self.assertIn("tellonav flies one drone", result.stderr)

    def test_a_library_like_djitellopy_waits_longer_but_not_in_its_destructor(self):
        result = launch("""
            import types

            class Library:
                def send_command_with_return(self, command, timeout=7):
                    return tello.ask(command, timeout)

                def send_control_command(self, command, timeout=7):
                    print(command, timeout, self.send_command_with_return(command, timeout=timeout), flush=True)

                def send_command_without_return(self, command):
                    pass

                def __del__(self):
                    self.send_control_command("land")

            sys.modules["djitellopy"] = types.SimpleNamespace(Tello=Library)
            library = Library()
            library.send_control_command("command")
            library.send_control_command("takeoff")
        """, "--simulate", "--fast")
        self.assertEqual(result.stdout.splitlines()[:2], ["command 7 ok", "takeoff 120 ok"], result.stderr)
        self.assertNotIn("timed out", result.stdout)

    def test_bad_arguments_are_named(self):
        for flags, cause in ((["--fast"], "needs --simulate"), (["--simulate", "--fast", "--pad", "1=attic"], "no place"),
                             (["--simulate", "--fast", "--fault", "gremlins@1"], "gremlins")):
            result = launch("", *flags)
            self.assertTrue(result.returncode and cause in result.stderr and "Traceback" not in result.stderr, result.stderr)

    def report(self, *words):
        result = subprocess.run([find_programs() / "tellonav", "report", "--json", *words], capture_output=True, text=True)
        return [json.loads(line) for line in result.stdout.splitlines()]

    def test_a_class_is_marked_from_its_logs(self):
        with tempfile.TemporaryDirectory() as folder:
            for student in "ab":
                with tellonav.simulate(fast=True, logs=f"{folder}/{student}") as drone:
                    drone.takeoff()
                    with drone.labelled("<b>up</b>"):
                        drone.goto(0, 0, 1.3)
                    self.assertRaisesRegex(tellonav.Refused, "like centimetres", drone.goto, 50, 0, 120)
                    self.assertRaisesRegex(ValueError, "like centimetres", drone.goto, 0, 0, 1, speed=50)
                    drone.circle((0, 0.6, 1.3), 0.6)
                    drone.spline([(0.5, 0.2, 1.2), (1, 0, 1)])
                    drone.look_at((2, 1, 1))
                    self.assertAlmostEqual(drone.true_heading, 45, delta=8)
                    drone.go_home()
                    self.assertLess(math.hypot(*drone.true_position[:2]), 0.25)
            logs = sorted(pathlib.Path(folder).glob("*/*.ulg"))
            first, second = self.report(logs[0], f"{folder}/missing.ulg", logs[1], "--out", f"{folder}/pages")
            self.assertEqual([(each["command"], each["result"]) for each in first["commands"]], [
                ("takeoff", "done"), ("<b>up</b>", "done"), ("goto", "refused"), ("start", "done"), ("start", "done"),
                ("goto", "done"), ("home", "done")])
            self.assertEqual((first["completed"], first["commands"][1]["asked"]["position"]), (True, [0, 0, 1.3]))
            self.assertLess(first["commands"][3]["duration_s"], 12)
            self.assertNotEqual(first["page"], second["page"])
            self.assertIn("&#60;b&#62;up", pathlib.Path(second["page"]).read_text())
            self.assertTrue(logs[0].with_suffix(".tum").exists())


if __name__ == "__main__":
    unittest.main()
