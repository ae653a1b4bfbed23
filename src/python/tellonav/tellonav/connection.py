"""Finding the daemon's socket, here or through ssh."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path

from .drone import Drone
from .ssh import Tunnel
from .text import read_text

USUAL_CONFIG = "/etc/tellonav/tellonav.yaml"
USUAL_SOCKET = "/run/tellonav/control.sock"
FRAME_WIDTH_OVER_SSH = 320


def socket_named_by(config: Path) -> str:
    text = re.sub(r"(?m)^\s*#.*$", "", read_text(config))
    found = re.search(r"""(?m)(?:^|[{,])\s*"?control_socket"?\s*:\s*(?:"(.*?)"|'(.*?)'|(.+?)\s*(?:\s#|[,}]|$))""", text)
    name = (found[1] or found[2] or found[3]) if found else USUAL_SOCKET
    return name if name.startswith("/") else str(config.parent / name)  # Windows would add a drive.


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
        if ssh:
            tunnel = cleanup.enter_context(contextlib.closing(Tunnel(ssh, Path(socket).as_posix())))
            drone = Drone(tunnel.open, cleanup, FRAME_WIDTH_OVER_SSH)
        else:
            drone = Drone(os.fspath(socket), cleanup)
    return drone
