class Error(Exception):
    """`reason` is a key, such as "battery_low", where the daemon gave one."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(f"{reason}: {message}" if reason else message)
        self.reason = reason


class Refused(Error):
    """The daemon did not accept a command, and nothing has changed."""


class Failsafe(Error):
    """A command was accepted, but the flight ended before it was done."""


class Disconnected(Error, ConnectionError):
    """The daemon cannot be reached. If this program was flying, the drone stops and lands."""


class PoseWarning(UserWarning):
    """From that target too few landmarks are in view."""
