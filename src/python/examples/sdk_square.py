"""A square in the Tello's own text SDK, with nothing of tellonav in it. Run it with

    python3 -m tellonav run --simulate sdk_square.py DRONE_ADDRESS

Under the launcher any address will do, since the packets go to the proxy.
"""

import socket
import sys

with socket.socket(type=socket.SOCK_DGRAM) as udp:
    udp.settimeout(30)
    for command in ["command", "takeoff", "speed 50", *["forward 100", "ccw 90"] * 4, "battery?", "land"]:
        udp.sendto(command.encode(), (sys.argv[1], 8889))
        reply = udp.recv(1024).decode(errors="replace")
        print(command, "->", reply, flush=True)
        if reply.startswith("error"):
            sys.exit(1)
