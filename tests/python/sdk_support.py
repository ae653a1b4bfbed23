"""Runs scripts under the launcher, and a proxy in this process."""

import contextlib
import os
import pathlib
import socket
import subprocess
import sys
import tempfile
import textwrap
import threading

import tellonav
from sdk_client import Tello
from tellonav.sdk.pads import Pads
from tellonav.sdk.proxy import Client, Proxy
from tellonav.simulation import example, free_ports

HERE = pathlib.Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "src/python/examples"
PREAMBLE = "import sys, time\nfrom sdk_client import *\ntello = Tello(sys.argv[1])\ntello.connect()\n"


def launch(script, *flags, host="127.0.0.9", prefix=()):
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "script.py")
        path.write_text(PREAMBLE + textwrap.dedent(script))
        environment = {**os.environ, "PYTHONPATH": f"{os.environ['PYTHONPATH']}:{HERE}"}
        command = [*prefix, sys.executable, "-B", "-m", "tellonav", "run", *map(str, flags), path, host]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)


@contextlib.contextmanager
def proxied(pads=None, **options):
    """A simulated drone in the classroom, and a connected client of its proxy."""
    with contextlib.ExitStack() as stack:
        room = {"map": example("config/classroom.yaml"), "route": example("routes/origin.yaml")}
        drone = stack.enter_context(tellonav.simulate(**room, **options))
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind(("127.0.0.1", 0))
        state_port, local_port = free_ports(2)
        proxy = Proxy(drone, Pads(drone.map, pads or {}), udp, Client(["127.0.0.1"], state_port))
        stopped = threading.Event()

        def serve():
            while not stopped.is_set():
                proxy.step()

        server = threading.Thread(target=serve)
        server.start()
        for step in (proxy.close, server.join, stopped.set):
            stack.callback(step)
        tello = stack.enter_context(contextlib.closing(Tello(*udp.getsockname(), local_port, state_port)))
        tello.connect()
        yield drone, tello
