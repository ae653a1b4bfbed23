"""A picture from the drone's camera, and what is known about it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

from .channel import Message
from .errors import Error

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Pose:
    """A point p of the thing itself is at rotation @ p + position."""

    position: Vector
    quaternion_xyzw: tuple[float, float, float, float]

    @classmethod
    def of(cls, message: Message) -> Pose:
        (x, y, z), (qx, qy, qz, qw) = message["position"], message["quaternion_xyzw"]
        return cls((x, y, z), (qx, qy, qz, qw))

    @property
    def rotation(self) -> tuple[Vector, Vector, Vector]:
        x, y, z, w = self.quaternion_xyzw
        return (
            (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
            (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
            (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
        )


@dataclass(frozen=True)
class Calibration:
    """As OpenCV and npnp.solve take it, for the frame's own size."""

    camera_matrix: list[list[float]]
    dist_coeffs: list[float]
    fisheye: bool


@dataclass(frozen=True)
class Marker:
    """One that is not in the map. Its x is to its right, y to its top, and z out of its face."""

    corners: list[list[float]]
    in_camera: Pose
    in_map: Pose | None


class Frame:
    """numpy.asarray(frame) is its pixels: rows by columns, and by red, green and blue if it has colour."""

    def __init__(self, header: Message, data: bytes) -> None:
        self.header = header
        self.data = data  # As it was sent, in the format that ffmpeg calls header["format"].
        self.width: int = header["width"]
        self.height: int = header["height"]
        self.index: int = header["index"]
        self.timestamp: float = header["timestamp"]  # The middle of the exposure, on the telemetry's clock.
        self.has_colour: bool = header["format"] != "gray"
        self.pose = Pose.of(header["pose"]) if "pose" in header else None  # The camera's: x right, y down, z ahead.
        self.calibration = Calibration(**header["calibration"]) if "calibration" in header else None
        self.markers = {
            seen["id"]: Marker(seen["corners"], Pose.of(seen["in_camera"]), Pose.of(seen["in_map"]) if "in_map" in seen else None)
            for seen in header.get("markers", ())
        }

    @property
    def grey(self) -> memoryview:
        """Rows by columns. It needs no NumPy."""
        return memoryview(self.data)[: self.width * self.height].cast("B", (self.height, self.width))

    @functools.cached_property
    def pixels(self) -> memoryview:
        """A buffer of its own, which you may draw on."""
        if self.has_colour:
            return self._rgb()
        return memoryview(bytearray(self.data)).cast("B", (self.height, self.width))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy

        return numpy.array(self.pixels, dtype) if copy else numpy.asarray(self.pixels, dtype)

    def _rgb(self) -> memoryview:
        """By ITU-R BT.601, in 64ths."""
        try:
            import numpy
        except ImportError as error:
            raise Error("colour needs NumPy. Install it, or use the frame's `grey`.") from error
        planes = numpy.frombuffer(self.data, numpy.uint8).astype(numpy.int32)
        luma = planes[: self.width * self.height].reshape(self.height // 2, 2, self.width)
        blue, red = planes[luma.size:].reshape(2, self.height // 2, 1, -1).repeat(2, axis=3) - 128
        if self.header["format"] == "yuvj420p":
            luma, parts = 64 * luma + 32, (90 * red, -22 * blue - 46 * red, 113 * blue)
        else:
            luma, parts = (149 * (luma - 16) >> 1) + 32, (102 * red, -25 * blue - 52 * red, 129 * blue)
        rgb = numpy.empty((*luma.shape, 3), numpy.uint8)
        for channel, part in enumerate(parts):
            rgb[..., channel] = ((luma + part) >> 6).clip(0, 255)
        return rgb.reshape(self.height, self.width, 3).data
