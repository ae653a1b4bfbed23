"""The daemon's frames as a Tello's video: raw H.264 of 960 x 720 at 30 frames a second, which ffmpeg encodes."""

from __future__ import annotations

import contextlib
import itertools
import shutil
import struct
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO

from ..drone import Drone
from ..errors import Error
from ..frame import Frame

FRAME_RATE = 30
DATAGRAM_BYTES = 1460
# AVI is used only because it gives each frame's length, so that a frame can be sent without waiting for the next.
ENCODING = (
    "-vf scale=960:720:flags=fast_bilinear -pix_fmt yuv420p -c:v libx264 -preset ultrafast -tune zerolatency -threads 1 -g 15"
    " -crf 23 -maxrate 4M -bufsize 400k -flush_packets 1 -f avi -"
)


def encoded_frames(avi: IO[bytes]) -> Iterator[bytes]:
    while len(header := avi.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        body = avi.read(4 if name in (b"RIFF", b"LIST") else size + size % 2)
        if name == b"00dc" and size:
            yield body[:size]


class Video:
    def __init__(self, drone: Drone, send: Callable[[bytes], None], report: Callable[[str], None]) -> None:
        self._drone = drone
        self._send = send
        self._report = report
        self._stopped = threading.Event()
        self._stopped.set()

    def start(self) -> None:
        """A script that only turns the video on, and never looks at it, flies even if there is none."""
        if not shutil.which("ffmpeg"):
            self._report("streamon: there will be no video, because ffmpeg is not installed.")
        elif self._stopped.is_set():
            self._stopped = threading.Event()
            threading.Thread(target=self._run, args=(self._stopped,), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _run(self, stopped: threading.Event) -> None:
        try:
            with contextlib.closing(self._drone.frames()) as frames:
                self._encode(next(frames), frames, stopped)
        except (Error, OSError) as error:
            if not stopped.is_set():
                self._report(f"streamon: there is no video. {error}")
        stopped.set()

    def _encode(self, first: Frame, rest: Iterator[Frame], stopped: threading.Event) -> None:
        source = f"-f rawvideo -pix_fmt {first.header['format']} -s {first.width}x{first.height} -r {FRAME_RATE}"
        command = f"ffmpeg -v error {source} -probesize 32 -i - {ENCODING}".split()
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as encoder:
            assert encoder.stdin and encoder.stdout
            sender = threading.Thread(target=self._send_frames, args=(encoder.stdout, stopped), daemon=True)
            sender.start()
            try:
                due = time.monotonic()
                for frame in itertools.takewhile(lambda _: not stopped.is_set(), itertools.chain([first], rest)):
                    # A slower camera's frames are repeated, since decoders wait for a number of them before they start.
                    copies = min(4, max(1, round((time.monotonic() - due) * FRAME_RATE + 0.5)))
                    due = max(due + copies / FRAME_RATE, time.monotonic() - 0.1)
                    encoder.stdin.write(frame.data * copies)
                    encoder.stdin.flush()
            finally:
                encoder.kill()
                sender.join()

    def _send_frames(self, avi: IO[bytes], stopped: threading.Event) -> None:
        for frame in encoded_frames(avi):
            frame += b"\0" * (len(frame) % DATAGRAM_BYTES == 0)  # A short datagram ends a frame.
            for start in range(0, 0 if stopped.is_set() else len(frame), DATAGRAM_BYTES):
                self._send(frame[start:start + DATAGRAM_BYTES])
