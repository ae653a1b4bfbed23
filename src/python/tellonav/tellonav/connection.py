"""Finding the daemon's socket, here or through ssh."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from .drone import Drone
from .errors import Disconnected
from .text import read_text

USUAL_CONFIG = "/etc/tellonav/tellonav.yaml"
USUAL_SOCKET = "/run/tellonav/control.sock"
FRAME_WIDTH_OVER_SSH = 320


def socket_named_by(config: Path) -> str:
    text = re.sub(r"(?m)^\s*#.*$", "", read_text(config))
    found = re.search(r"""(?m)(?:^|[{,])\s*"?control_socket"?\s*:\s*(?:"(.*?)"|'(.*?)'|(.+?)\s*(?:\s#|[,}]|$))""", text)
    return str(config.parent / (found[1] or found[2] or found[3])) if found else USUAL_SOCKET


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.communicate(timeout=15)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


def temporary_folder(cleanup: contextlib.ExitStack) -> Path:
    """Unlike a TemporaryDirectory, it is not removed when a forked process exits."""
    folder = tempfile.mkdtemp(prefix="tellonav-")
    cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def forward(host: str, remote: str, cleanup: contextlib.ExitStack) -> str:
    local = str(temporary_folder(cleanup) / "control.sock")
    # `cat` ends the ssh connection when this program ends, however it does. Ctrl-C must not: the landing goes through it.
    ssh = subprocess.Popen(
        ["ssh", "-T", "-o", "ExitOnForwardFailure=yes", "-o", "ControlPath=none", "-L", f"{local}:{remote}", "--", host, "cat"],
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    cleanup.callback(stop, ssh)
    while not os.path.exists(local):
        if ssh.poll() is not None:
            raise Disconnected(f"ssh cannot reach {host}. See that `ssh {host}` works.")
        time.sleep(0.05)
    time.sleep(0.05)  # It listens just after it has made the file.
    return local


def connect(
    config: str | os.PathLike[str] | None = None,
    *,
    socket: str | os.PathLike[str] | None = None,
    ssh: str | None = None,
) -> Drone:
    """The daemon on this computer, or with `ssh="user@host"` on a Pi. There, `socket` is a path on the Pi.

    By default the configuration is $TELLONAV_CONFIG, or the installed one.
    """
    if socket is None and config is None and ssh is None:
        config = os.environ.get("TELLONAV_CONFIG") or (USUAL_CONFIG if os.path.exists(USUAL_CONFIG) else None)
    if socket is None:
        socket = socket_named_by(Path(config)) if config is not None else USUAL_SOCKET
    with contextlib.ExitStack() as cleanup:
        path = os.fspath(socket)
        drone = Drone(forward(ssh, path, cleanup), cleanup, FRAME_WIDTH_OVER_SSH) if ssh else Drone(path, cleanup)
    return drone
