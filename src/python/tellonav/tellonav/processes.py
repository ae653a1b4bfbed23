"""Starting and stopping the programs that work for this one."""

from __future__ import annotations

import subprocess
import sys


def start_piped(command: list[str]) -> subprocess.Popen[bytes]:
    """With unbuffered pipes for its input and output. Ctrl-C does not reach it, yet it can ask for a password."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        flags, command = 0, ["/bin/sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
    return subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(timeout=15)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
