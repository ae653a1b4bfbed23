"""Fly a Tello by its position, through the tellonav daemon.

    with tellonav.simulate() as drone:    # or tellonav.connect(ssh="pi@drone.local")
        drone.takeoff()
        drone.goto(0.7, -0.5, 1.1)
        drone.land()
"""

from .connection import connect
from .drone import Drone, Telemetry
from .errors import Disconnected, Error, Failsafe, FlightEnded, FlightWarning, PoseWarning, Refused
from .frame import Frame
from .simulation import SimulatedDrone, simulate

__all__ = [
    "Disconnected",
    "Drone",
    "Error",
    "Failsafe",
    "FlightEnded",
    "FlightWarning",
    "Frame",
    "PoseWarning",
    "Refused",
    "SimulatedDrone",
    "Telemetry",
    "connect",
    "simulate",
]
