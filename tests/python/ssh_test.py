"""Programs on a laptop fly the real daemon and the simulator, through a stand-in for ssh.

The laptop is this Python, or the python.exe that $TELLONAV_WINDOWS_PYTHON names, under Wine.
"""

from __future__ import annotations

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
import unittest
from pathlib import Path
from unittest import mock

import tellonav
import wine_ssh

HERE = Path(__file__).resolve().parent
WINDOWS_PYTHON = os.environ.get("TELLONAV_WINDOWS_PYTHON")
PYTHON = ["wine", WINDOWS_PYTHON] if WINDOWS_PYTHON else [sys.executable]
PREAMBLE = "import os, sys, time, tellonav\nconnect = lambda: tellonav.connect(ssh='pi@up', socket=sys.argv[1])\n"
# As sshd does, it gives the last word to a shell, whose login script prints something.
SSH = """#!/bin/sh
echo $$ >"$0.pid"
while [ "$1" != -- ]; do shift; done
echo Welcome
case $2 in
  pi@up) eval "exec $3" ;;
  pi@bare) PATH=/nonexistent && eval "exec $3" ;;
esac
exit 255
"""


class Ssh(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.socket = self.folder / "Zoë's $socket"
        ssh = self.folder / "ssh"
        ssh.write_text(SSH.replace("echo Welcome", f"echo Welcome; PATH={shlex.quote(str(Path(sys.executable).parent))}"))
        ssh.chmod(0o755)
        shutil.copy(HERE / "sdk_client.py", self.folder)
        self.environment = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}", "PYTHONIOENCODING": "utf-8"}
        if WINDOWS_PYTHON:
            (self.folder / "bin").mkdir()
            (self.folder / "bin/ssh.bat").write_text(f'@"Z:{WINDOWS_PYTHON}" -B "Z:{HERE}/wine_ssh.py" %*\r\n')
            self.environment.update(WINEPATH=f"Z:{self.folder}/bin", WINE_SSH=self.enterContext(wine_ssh.serving(ssh)))
            del self.environment["PYTHONPATH"]  # It has installed the package.

    def simulate(self) -> tellonav.SimulatedDrone:
        with mock.patch("tellonav.simulation.write_config", wraps=tellonav.simulation.write_config) as write_config:
            drone = self.enterContext(tellonav.simulate())
        self.socket.symlink_to(write_config.call_args.args[0] / "control.sock")
        return drone

    def start(self, *words: str) -> subprocess.Popen[str]:
        pipe = subprocess.PIPE
        process = subprocess.Popen([*PYTHON, "-B", "-u", *words], cwd=self.folder, env=self.environment, encoding="utf-8",
                                   stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def start_script(self, script: str) -> subprocess.Popen[str]:
        (self.folder / "script.py").write_text(PREAMBLE + textwrap.dedent(script))
        return self.start("script.py", str(self.socket))

    def output_of(self, process: subprocess.Popen[str], status: int = 0) -> str:
        output, errors = process.communicate(timeout=120)
        self.assertEqual(process.returncode, status, output + errors)
        return output

    def expect_line(self, process: subprocess.Popen[str], line: str) -> None:
        assert process.stdout
        if process.stdout.readline().strip() != line:
            self.fail(process.communicate(timeout=30))

    def test_a_program_flies_while_it_reads_frames_and_lands_on_leaving(self) -> None:
        drone = self.simulate()
        platform, frames, size = json.loads(self.output_of(self.start_script("""
            import json
            with connect() as drone:
                drone.takeoff()
                task = drone.goto(0.7, -0.5, 1.1, yaw_deg=0, wait=False)
                frames = [(frame.width, len(set(frame.data))) for _, frame in zip(range(20), drone.frames())]
                whole = drone.frame(width=640, colour=False)
                drone.wait(task)
                for _ in range(40):  # More connections than the daemon keeps at once.
                    drone.frame(width=80)
            print(json.dumps([sys.platform, frames, len(whole.data)]))
            """)))
        self.assertEqual(platform, "win32" if WINDOWS_PYTHON else sys.platform)
        self.assertEqual([width for width, shades in frames if shades > 50], [320] * 20)
        self.assertEqual(size, 640 * 480)
        self.assertEqual(drone.state, "landed")
        for found, wanted in zip(drone.true_position, (0.7, -0.5, 0.0)):
            self.assertAlmostEqual(found, wanted, delta=0.25)

    def test_run_flies_an_sdk_script_and_has_its_exit_status(self) -> None:
        drone = self.simulate()
        before = drone.true_position
        (self.folder / "hop.py").write_text(textwrap.dedent("""
            import sys
            from sdk_client import Tello
            tello = Tello("127.0.0.9", timeout_s=30)
            tello.connect()
            print(tello.ask("x" * 5000))
            tello.do("takeoff", "forward 60")
            print(tello.state["h"] > 50)
            sys.exit(7)
            """))
        run = self.start("-m", "tellonav", "run", "--ssh", "pi@up", "--socket", str(self.socket), "hop.py")
        self.assertEqual(self.output_of(run, 7).split(), ["error", "True"])
        self.assertEqual(drone.state, "landed")
        self.assertAlmostEqual(drone.true_position[0] - before[0], 0.6, delta=0.25)

    def test_the_drone_lands_when_the_program_dies(self) -> None:
        drone = self.simulate()
        self.output_of(self.start_script("drone = connect()\ndrone.takeoff()\nos._exit(9)"), 9)
        deadline = time.monotonic() + 30
        while drone.state != "landed":
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.1)

    def test_ctrl_c_spares_ssh_so_that_the_program_can_land(self) -> None:
        self.simulate()
        process = self.start_script("""
            with connect() as drone:
                drone.takeoff()
                try:
                    print("up")
                    drone.goto(1.5, 1, 1.1, speed=0.1)
                except KeyboardInterrupt:
                    drone.land()
                    print(drone.state, drone.position[0] < 1)
            """)
        self.expect_line(process, "up")
        time.sleep(1)
        (os.kill if WINDOWS_PYTHON else os.killpg)(process.pid, signal.SIGINT)  # Wine has no console to share here.
        self.assertEqual(self.output_of(process), "landed True\n")

    def test_a_connection_that_ends_raises(self) -> None:
        self.simulate()
        process = self.start_script("""
            with connect() as drone:
                print(drone.state)
                try:
                    list(drone.telemetry())
                except tellonav.Disconnected as error:
                    print(error)
            """)
        self.expect_line(process, "ready")
        os.kill(int((self.folder / "ssh.pid").read_text()), signal.SIGKILL)
        self.assertEqual(self.output_of(process), "the ssh connection to pi@up has ended.\n")

    @unittest.skipIf(WINDOWS_PYTHON, "Windows has no fork")
    def test_a_forked_process_has_its_own_connection(self) -> None:
        self.simulate()
        output = self.output_of(self.start_script("""
            with connect() as drone:
                if os.fork() == 0:
                    print("child", drone.frame().width)
                    sys.exit()
                os.wait()
                print("parent", drone.frame().width)
            """))
        self.assertEqual(output, "child 320\nparent 320\n")

    def test_each_failure_to_connect_is_named(self) -> None:
        lines = self.output_of(self.start_script("""
            for host in "-oX", "pi@up", "pi@bare", None, "pi@no-ssh":
                if host == "pi@no-ssh":
                    os.environ["PATH"] = os.devnull
                try:
                    tellonav.connect(ssh=host, socket=sys.argv[1])
                except tellonav.Disconnected as error:
                    print(error)
            """)).splitlines()
        self.assertIn("ssh cannot reach -oX", lines[0])
        self.assertIn(f"not running at {self.socket}", lines[1])
        if not WINDOWS_PYTHON:  # Its stand-in does not pass on the exit status.
            self.assertIn("has no python3", lines[2])
        self.assertIn("does not run on this system" if WINDOWS_PYTHON else "not running", lines[3])
        self.assertIn("ssh is not on the PATH", lines[4])


if __name__ == "__main__":
    unittest.main()
