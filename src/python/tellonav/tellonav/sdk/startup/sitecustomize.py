"""Sends a script's Tello packets to the proxy.

The launcher puts this folder on PYTHONPATH, so Python runs this file before the script, and in each Python process that
the script starts. Whatever is sent to the SDK's port on any host goes to the proxy, and seems to be answered by that host.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import importlib.machinery
import importlib.util
import inspect
import os
import re
import socket
import sys
from collections.abc import Callable
from typing import Any

LOOPBACK = "127.0.0.1"
COMMAND_PORT, STATE_PORT, VIDEO_PORT = 8889, 8890, 11111
SAMPLE_PORT = 9000  # The maker's sample script binds it, and so does the daemon.
PATIENCE_S = 120


class Redirection:
    def __init__(self, command_port: int, state_port: int, video_port: int) -> None:
        self._proxy = (LOOPBACK, command_port)
        self._local_ports = {COMMAND_PORT: 0, STATE_PORT: state_port, VIDEO_PORT: video_port}
        self._drone: tuple[str, int] | None = None

    def install(self) -> None:
        for name in ("bind", "connect", "connect_ex", "sendto", "sendmsg", "recvfrom", "recvfrom_into", "recvmsg"):
            call: Any = self._bind if name == "bind" else self._receive if name.startswith("recv") else self._send
            if hasattr(socket.socket, name):  # Windows has no sendmsg or recvmsg.
                setattr(socket.socket, name, self._for_udp(getattr(socket.socket, name), call))
        report = sys.excepthook

        def land_and_report(*exception: Any) -> None:
            """Other threads may keep the process alive."""
            if self._drone:
                with socket.socket(type=socket.SOCK_DGRAM) as udp:
                    udp.sendto(b"land", self._drone)
            report(*exception)

        sys.excepthook = land_and_report
        atexit.register(stop_waiting_for_replies)

    @staticmethod
    def _for_udp(method: Callable[..., Any], call: Callable[..., Any]) -> Callable[..., Any]:
        def replacement(udp: socket.socket, *arguments: Any, **keywords: Any) -> Any:
            original = functools.partial(method, udp, **keywords)
            is_udp = udp.family == socket.AF_INET and udp.type == socket.SOCK_DGRAM
            return call(original, *arguments) if is_udp else original(*arguments)

        return replacement

    def _bind(self, bind: Callable[..., None], address: tuple[str, int]) -> None:
        if address[1] in self._local_ports:
            return bind((LOOPBACK, self._local_ports[address[1]]))
        try:
            bind(address)
        except OSError:
            if address[1] != SAMPLE_PORT:
                raise
            bind((LOOPBACK, 0))

    def _send(self, send: Callable[..., Any], *arguments: Any) -> Any:
        *rest, address = arguments
        is_address = isinstance(address, tuple) and len(address) == 2
        if not is_address or not (address[1] == COMMAND_PORT or address == self._drone or rest[:1] == [b"command"]):
            return send(*arguments)
        if self._drone not in (None, address):
            raise OSError(f"tellonav flies one drone, and this script talks to two: {self._drone} and {address}.")
        self._drone = address
        if rest[:1] in ([b"command"], [b"streamon"]):
            lengthen_timeouts()
            self._redirect_video()
        return send(*rest, self._proxy)

    def _receive(self, receive: Callable[..., Any], *arguments: Any) -> Any:
        *rest, sender = receive(*arguments)
        return (*rest, self._drone if sender == self._proxy and self._drone else sender)

    def _redirect_video(self) -> None:
        """PyAV and OpenCV open their sockets themselves."""

        def moved(value: Any) -> Any:
            if not isinstance(value, str):
                return value
            return re.sub(rf"^udp://[^/?]*:{VIDEO_PORT}\b", f"udp://@{LOOPBACK}:{self._local_ports[VIDEO_PORT]}", value)

        def with_moved_address(open_video: Callable[..., Any], defaults: dict[str, Any]) -> Callable[..., Any]:
            def redirected(*arguments: Any, **keywords: Any) -> Any:
                if any(moved(value) != value for value in (*arguments, *keywords.values()) if isinstance(value, str)):
                    keywords = {**defaults, **keywords}
                return open_video(*map(moved, arguments), **{key: moved(value) for key, value in keywords.items()})

            return redirected

        # Left alone, PyAV would study the stream for all of the 5 s that DJITelloPy gives it.
        brief_study: dict[str, Any] = {"options": {"analyzeduration": "500000"}}
        for module, name, defaults in (("av", "open", brief_study), ("cv2", "VideoCapture", dict[str, Any]())):
            open_video = getattr(sys.modules.get(module), name, None)
            if open_video and getattr(open_video, "__name__", "") != "redirected":
                setattr(sys.modules[module], name, with_moved_address(open_video, defaults))


def library_class() -> Any:
    return getattr(sys.modules.get("djitellopy"), "Tello", None)


def stop_waiting_for_replies() -> None:
    """DJITelloPy's destructor sends `land` and `streamoff` after Python has stopped the thread that hears their replies."""

    def send(tello: Any, command: str, timeout: int = 0) -> str:
        tello.send_command_without_return(command)
        return "ok"

    if library_class():
        library_class().send_command_with_return = send


def lengthen_timeouts() -> None:
    """DJITelloPy gives up on a move after 21 s, in which an exact move may not have ended. Its 7 s is a default argument."""
    tello = library_class()
    with contextlib.suppress(AttributeError):
        tello.TAKEOFF_TIMEOUT = PATIENCE_S
        for method in (tello.send_command_with_return, tello.send_control_command):
            if inspect.unwrap(method).__defaults__ == (7,):
                inspect.unwrap(method).__defaults__ = (PATIENCE_S,)


def run_the_hidden_sitecustomize() -> None:
    others = [folder for folder in sys.path if os.path.abspath(folder) != os.path.dirname(os.path.abspath(__file__))]
    spec = importlib.machinery.PathFinder.find_spec("sitecustomize", others)
    if spec and spec.loader:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


if ports := os.environ.get("TELLONAV_SDK_PORTS"):
    Redirection(*map(int, ports.split())).install()
    run_the_hidden_sitecustomize()
