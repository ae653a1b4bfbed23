"""python3 -m tellonav run SCRIPT, and python3 -m tellonav sdk."""

from __future__ import annotations

import argparse
import os
import socket
import sys

from .connection import connect
from .drone import Drone
from .errors import Error
from .sdk.launcher import run_script, serve
from .sdk.pads import Pads
from .simulation import example, simulate


def ip_address(text: str) -> str:
    try:
        return socket.gethostbyname(text)
    except (OSError, UnicodeError):
        raise argparse.ArgumentTypeError(f"cannot find the computer {text!r}. Give its IPv4 address.") from None


def host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise argparse.ArgumentTypeError("give HOST:PORT, such as 127.0.0.1:8889.")
    return ip_address(host), int(port)


def pad(text: str) -> tuple[int, str]:
    number, _, name = text.partition("=")
    if number not in list("12345678") or not name:
        raise argparse.ArgumentTypeError("give a pad from 1 to 8, and a place or a marker's id, such as 1=door or 2=17.")
    return int(number), name


def add_drone_options(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--config", metavar="FILE", help="the daemon's configuration (default: the installed one)")
    which.add_argument("--ssh", metavar="USER@HOST", help="fly through the daemon on that Pi")
    which.add_argument("--simulate", action="store_true", help="fly a simulated drone")
    parser.add_argument("--socket", metavar="PATH", help="the daemon's control socket. With --ssh, it is a path on the Pi")
    parser.add_argument("--pad", type=pad, action="append", default=[], metavar="N=NAME", help="let that stand in for pad N")
    simulation = parser.add_argument_group("with --simulate")
    simulation.add_argument("--fast", action="store_true", help="fly the moves faster than real time. There is no video")
    simulation.add_argument("--map", metavar="FILE", help="a map of markers (default: the classroom, 6 x 5 x 2.7 m)")
    simulation.add_argument("--seed", type=int, metavar="N", help="chooses the drift and the noise")
    simulation.add_argument("--vary", action="store_true", help="let the seed choose the drone's dynamics and quirks too")
    simulation.add_argument("--fault", action="append", default=[], metavar="NAME@SECONDS", help="as for tellonav sim")
    simulation.add_argument("--logs", metavar="DIR", help="keep the flight logs and the true poses here")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 -m tellonav", description="Flies programs that speak the Tello's text SDK.")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="run an unedited Python script, such as one for DJITelloPy")
    add_drone_options(run)
    run.add_argument("script", metavar="SCRIPT")
    run.add_argument("words", nargs=argparse.REMAINDER, metavar="ARGS")
    sdk = commands.add_parser("sdk", prog="tellonav sdk", help="answer a client in any language, until Ctrl-C")
    add_drone_options(sdk)
    sdk.add_argument("--listen", type=host_and_port, required=True, metavar="HOST:PORT", help="where the client sends commands")
    sdk.add_argument("--client", type=ip_address, metavar="HOST", help="the only computer that is answered (default: this one)")
    sdk.add_argument("--state-port", type=int, default=8890, metavar="N", help="the client's (default: 8890)")
    sdk.add_argument("--video-port", type=int, default=11111, metavar="N", help="the client's (default: 11111)")
    arguments = parser.parse_args()
    for flag in ("fast", "map", "seed", "vary", "fault", "logs"):
        if getattr(arguments, flag) and not arguments.simulate:
            parser.error(f"--{flag} needs --simulate.")
    if arguments.socket and (arguments.simulate or arguments.config):
        parser.error("--socket cannot go with --simulate or --config.")
    if arguments.command == "run" and not os.path.exists(arguments.script):
        parser.error(f"{arguments.script}: there is no such script.")
    if arguments.command == "sdk":
        if not arguments.client and not arguments.listen[0].startswith("127."):
            parser.error("name the computer that may fly the drone, with --client HOST.")
        if not all(0 < port < 65536 for port in (arguments.state_port, arguments.video_port)):
            parser.error("a port is a number from 1 to 65535.")
    return arguments


def open_drone(arguments: argparse.Namespace) -> Drone:
    if not arguments.simulate:
        return connect(arguments.config, socket=arguments.socket, ssh=arguments.ssh)
    return simulate(
        map=arguments.map or example("config/classroom.yaml"),
        route=example("routes/origin.yaml"),
        seed=1 if arguments.seed is None else arguments.seed,
        faults=arguments.fault,
        logs=arguments.logs,
        fast=arguments.fast,
        vary=arguments.vary,
    )


def main() -> int:
    arguments = parse_arguments()
    try:
        with open_drone(arguments) as drone:
            pads = Pads(drone.map, dict(arguments.pad))
            if arguments.command == "run":
                return run_script(drone, pads, [arguments.script, *arguments.words])
            return serve(drone, pads, arguments.listen, arguments.client, arguments.state_port, arguments.video_port)
    except (Error, ValueError, OSError) as error:
        print(f"tellonav: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
