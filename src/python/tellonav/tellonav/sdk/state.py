"""The state stream and the queries, from the daemon's telemetry."""

from __future__ import annotations

from ..drone import Telemetry
from .geometry import LevelFrame, turned, wrapped
from .pads import Pads

NO_PAD = {"mid": -1, "x": -100, "y": -100, "z": -100, "mpry": "0,0,0"}
PADS_OFF = {"mid": -2, "x": -200, "y": -200, "z": -200, "mpry": "0,0,0"}
RANGE_ON_THE_FLOOR_M = 0.1
# The daemon has no reading for those without a field.
QUERIES = {
    "battery?": "{bat}",
    "time?": "{time}",
    "height?": "{h}",
    "temp?": "{temph}",
    "baro?": "{baro:.0f}",
    "tof?": "{tof}0mm",
    "attitude?": "pitch:{pitch};roll:{roll};yaw:{yaw};",
    "acceleration?": "agx:{agx};agy:{agy};agz:{agz};",
    "wifi?": "90",
    "sdk?": "30",
    "sn?": "TELLONAV",
    "hardware?": "TELLO",
    "active?": "ok",
}


class State:
    def __init__(self, pads: Pads) -> None:
        self._pads = pads
        self._start: LevelFrame | None = None  # The zero of the yaw and the velocities, and of the height.
        self._last = LevelFrame((0.0, 0.0, 0.0), 0.0)
        self.detects_pads = False

    def fields(self, status: Telemetry) -> dict[str, object]:
        """While the position is unknown, they keep the last one."""
        if place := status.get("position"):
            self._last = LevelFrame((place["x"], place["y"], place["z"]), status["yaw_deg"])
            if not self._start or status["state"] in ("ready", "landed"):
                self._start = LevelFrame(self._last.origin, (self._start or self._last).yaw_deg)
        here, start = self._last, self._start or self._last
        velocity = status.get("velocity", dict.fromkeys("xyz", 0.0))
        forward, left, up = turned((velocity["x"], velocity["y"], velocity["z"]), -start.yaw_deg)
        height_m = here.origin[2] - start.origin[2]
        return {
            **(self._pad_fields() if self.detects_pads else PADS_OFF),
            "pitch": -status.get("pitch_deg", 0),
            "roll": status.get("roll_deg", 0),
            "yaw": round(wrapped(start.yaw_deg - here.yaw_deg)),
            "vgx": round(10 * forward),
            "vgy": round(-10 * left),
            "vgz": round(-10 * up),
            "templ": status.get("temperature_c", 0),
            "temph": status.get("temperature_c", 0),
            "tof": round(100 * status.get("range_m", max(height_m, RANGE_ON_THE_FLOOR_M))),
            "h": round(100 * height_m),
            "bat": status.get("battery_percent", 0),
            "baro": round(here.origin[2], 2),
            "time": status.get("motor_time_s", 0),
            "agx": 0.0,
            "agy": 0.0,
            "agz": -1000.0,
            **{f"map_{axis}": f"{value:.3f}" for axis, value in zip("xyz", here.origin)},
            "map_yaw": f"{here.yaw_deg:.1f}",
            "located": int(place is not None),
        }

    def line(self, status: Telemetry) -> str:
        return "".join(f"{key}:{value};" for key, value in self.fields(status).items()) + "\r\n"

    def _pad_fields(self) -> dict[str, object]:
        seen = self._pads.in_view(self._last.origin)
        if not seen:
            return NO_PAD
        number, pad = seen
        x, y, z = (round(100 * value) for value in pad.from_map(self._last.origin))
        x, y, z = (-101 if value == NO_PAD["x"] else value for value in (x, y, z))  # Some scripts take -100 for no pad.
        return {"mid": number, "x": x, "y": y, "z": z, "mpry": f"0,0,{round(wrapped(pad.yaw_deg - self._last.yaw_deg))}"}
