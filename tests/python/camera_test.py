"""Frames from the real daemon, which plays a colour video and has no drone."""

import contextlib
import itertools
import json
import pathlib
import socket
import subprocess
import tempfile
import time
import unittest

import numpy as np

import tellonav
from tellonav.simulation import example, find_programs, write_config

RED, BLUE = (200, 30, 40), (20, 60, 220)


class Camera(unittest.TestCase):
    def start(self, pixel_format):
        folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        config = write_config(folder, example("config"), example("config/room.yaml"), None, None)
        picture = np.empty((480, 640, 3), np.uint8)
        picture[:], picture[:120, :160] = BLUE, RED
        (folder / "picture.ppm").write_bytes(b"P6 640 480 255\n" + picture.tobytes())
        video = f"ffmpeg -v quiet -y -re -loop 1 -r 30 -i picture.ppm -pix_fmt {pixel_format} frames.y4m".split()
        for command in (video, [find_programs() / "tellonavd", "--config", config]):
            process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self.enterContext(process)
            self.addCleanup(process.kill)
        self.socket = str(folder / "control.sock")
        for _ in range(400):
            with contextlib.suppress(tellonav.Disconnected):
                drone = self.enterContext(tellonav.connect(config))
                next(t for t in drone.telemetry() if "vision" in t)
                return drone
            time.sleep(0.05)

    def test_numpy_wraps_a_frame_in_its_colours_at_any_size(self):
        for pixel_format, width in (("yuv420p", None), ("yuv420p", 320), ("yuv422p", 250), ("yuv444p", None)):
            with self.subTest(pixel_format=pixel_format, width=width):
                frame = self.start(pixel_format).frame(width=width)
                pixels = np.asarray(frame)
                self.assertEqual(pixels.shape, {None: (480, 640, 3), 320: (240, 320, 3), 250: (160, 212, 3)}[width])
                np.testing.assert_allclose([pixels[frame.height // 5, frame.width // 5], pixels[-1, -1]], [RED, BLUE], atol=4)
                self.assertAlmostEqual(frame.calibration.camera_matrix[0][2], frame.width / 2, delta=3)
                self.assertIsNone(frame.pose)
                pixels[0, 0] = 0  # It can be drawn on.
                self.doCleanups()

    def test_a_slow_reader_gets_the_newest_and_one_that_never_reads_holds_nothing_up(self):
        drone = self.start("gray")
        with socket.socket(socket.AF_UNIX) as stuck:
            stuck.connect(self.socket)
            stuck.sendall(b'{"command":"camera"}\n')
            self.assertTrue(json.loads(stuck.recv(4096))["ok"])
            stuck.sendall(b'{"command":"frame"}\n' * 20)
            for frame in itertools.islice(drone.frames(), 3):
                self.assertEqual(np.asarray(frame).shape, (480, 640))
                self.assertGreaterEqual(frame.index, getattr(self, "seen", 0))
                time.sleep(0.5)
                self.seen = drone.status["vision"]["frame"]
        self.assertGreater(self.seen, 10)

    def test_bad_requests_and_too_many_readers_are_refused(self):
        drone = self.start("gray")
        self.assertRaisesRegex(ValueError, "at least 16", drone.frame, width=3)
        self.assertRaisesRegex(ValueError, "in metres", drone.frame, marker_size=15)
        self.assertIsNone(drone.locate((1, 1)))
        readers = [self.enterContext(contextlib.closing(drone.frames())) for _ in range(7)]
        with self.assertRaisesRegex(tellonav.Refused, "Too many"):
            for reader in readers:
                next(reader)


if __name__ == "__main__":
    unittest.main()
