class Error(Exception):
    """`reason` is a key, such as "battery_low", where the daemon gave one."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(f"{reason}: {message}" if reason else message)
        self.reason = reason


class Refused(Error):
    """The daemon did not accept a command, and nothing has changed."""


class Failsafe(Error):
    """A command was accepted, but it failed, or was cancelled or replaced, before it was done."""


class FlightEnded(Refused, Failsafe):
    """A command was refused because a failsafe had ended the flight since the command before."""


class Disconnected(Error, ConnectionError):
    """The daemon cannot be reached. If this program was flying, the drone stops and lands."""


class FlightWarning(UserWarning):
    """A command was accepted, but it may not work, as with a target that is very near the fence."""


class PoseWarning(FlightWarning):
    """From that target too few landmarks are in view."""
