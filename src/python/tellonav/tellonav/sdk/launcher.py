"""Runs the proxy: for a Python script that it starts, or for any client."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from ..drone import Drone
from ..errors import Error
from ..simulation import free_ports
from .move_queue import Address
from .pads import Pads
from .proxy import USUAL_VIDEO_PORT, Client, Proxy, report

LOOPBACK = "127.0.0.1"
MAX_SILENCE_S = 15.0  # As for a real Tello.


def is_free(host: str, port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
        probe.bind((host, port))
        return True
    return False


def is_in_the_foreground() -> bool:
    """Then the terminal sends Ctrl-C to the script too."""
    if sys.platform == "win32":
        return True
    with contextlib.suppress(OSError), open("/dev/tty", "rb") as terminal:
        return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return False


def run_script(drone: Drone, pads: Pads, words: list[str]) -> int:
    """The script has a process of its own, so that nothing it does can hold up the proxy. Returns its exit status."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind((LOOPBACK, 0))
        state_port, video_port = free_ports(2)
        # A player that the script starts, such as ffplay, listens on the usual port.
        video_ports = [video_port, *[USUAL_VIDEO_PORT] * is_free("", USUAL_VIDEO_PORT)]
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parent / "startup"), os.environ.get("PYTHONPATH")])),
            "TELLONAV_SDK_PORTS": f"{udp.getsockname()[1]} {state_port} {video_port}",
        }
        with contextlib.closing(Proxy(drone, pads, udp, Client([LOOPBACK], state_port, video_ports))) as proxy:
            script = subprocess.Popen([sys.executable, "--", *words], env=environment)
            signals: list[int] = []
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda number, _: signals.append(number))
            while proxy.step() or script.poll() is None:
                if signals:
                    proxy.stop_moving()
                    if (caught := signals.pop()) != signal.SIGINT or not is_in_the_foreground():
                        script.send_signal(caught)
    return script.returncode if script.returncode >= 0 else 128 - script.returncode


def serve(drone: Drone, pads: Pads, listen: Address, client_host: str | None, state_port: int, video_port: int) -> int:
    """Until SIGINT or SIGTERM."""
    hosts = [client_host] if client_host else [LOOPBACK, listen[0]]
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        try:
            udp.bind(listen)
        except OSError as error:
            raise Error(f"cannot listen on {listen[0]}:{listen[1]}: {error.strerror}. Choose another --listen.") from error
        # The daemon would take the proxy's state and video for the drone's, if that too is on this computer.
        for flag, port in (("--state-port", state_port), ("--video-port", video_port)):
            if hosts[0].startswith("127.") and not is_free(hosts[0], port):
                report(f"UDP port {port} is in use. Unless it is the client that has it, give both another with {flag}.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        report(f"answering {hosts[0]} on {listen[0]}:{listen[1]}.")
        with contextlib.closing(Proxy(drone, pads, udp, Client(hosts, state_port, [video_port]))) as proxy:
            with contextlib.suppress(KeyboardInterrupt):
                while True:
                    proxy.step()
                    if drone.state == "flying" and proxy.silent_s > MAX_SILENCE_S:
                        proxy.stop_moving()
                        if drone.land_own_flight():
                            report(f"the client was silent for {MAX_SILENCE_S:.0f} s, so the drone has landed.")
    return 0
