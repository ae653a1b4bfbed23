"""Many problems from one camera in one call, over threads."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, overload

import numpy as np

from ._npnp import Pose, solve, solve_table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# The columns of module.cpp's Record, and npnp::Status.
ROTATION, TRANSLATION, COST, LOWER_BOUND, STATUS = slice(0, 9), slice(9, 12), 12, 13, 14
STATUSES = ("certified", "uncertified", "degenerate")


class Poses(Sequence[Pose]):
    """A Pose for each problem, and their fields as arrays. A degenerate problem's R and t are NaN.

    Copying the input would add a third to the time of large problems. So a whole Pose, whose warnings need that input,
    is solved again when it is asked for.
    """

    def __init__(self, records: NDArray[np.float64], points: NDArray[np.float64], pixels: NDArray[np.float64],
                 starts: NDArray[np.intp], solve_one: Callable[[ArrayLike, ArrayLike], Pose]) -> None:
        self._records, self._points, self._pixels, self._starts = records, points, pixels, starts
        self._solve_one = solve_one

    def __len__(self) -> int:
        return len(self._records)

    @overload
    def __getitem__(self, index: int) -> Pose: ...

    @overload
    def __getitem__(self, index: slice) -> list[Pose]: ...

    def __getitem__(self, index: int | slice) -> Pose | list[Pose]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        rows = slice(*self._starts[chosen:chosen + 2])
        pose, record = self._solve_one(self._points[rows], self._pixels[rows]), self._records[chosen]
        # The tolerance lets a pickle from another processor pass.
        if pose.status != STATUSES[int(record[STATUS])] or (
                pose.t is not None and math.dist(pose.t, record[TRANSLATION]) > 1e-6 * math.hypot(*pose.t) + 1e-9):
            raise ValueError("the arrays have changed since solve_many. Take list(poses) first, or give it copies")
        return pose

    def __repr__(self) -> str:
        return f"<npnp.Poses, {np.count_nonzero(self.status == 'certified')} of {len(self)} certified>"

    def _where_solved(self, columns: slice) -> NDArray[np.float64]:
        return np.where(self._records[:, [STATUS]] == STATUSES.index("degenerate"), np.nan, self._records[:, columns])

    @property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES).take(self._records[:, STATUS].astype(int))

    @property
    def R(self) -> NDArray[np.float64]:
        return self._where_solved(ROTATION).reshape(-1, 3, 3)

    @property
    def t(self) -> NDArray[np.float64]:
        return self._where_solved(TRANSLATION)

    @property
    def cost(self) -> NDArray[np.float64]:
        return self._records[:, COST].copy()

    @property
    def lower_bound(self) -> NDArray[np.float64]:
        return self._records[:, LOWER_BOUND].copy()


def count_rows(shape: tuple[int, ...], width: int, name: str) -> int:
    lengths = [length for length in shape if length != 1]
    if 0 not in lengths and (len(shape) < 2 or len(lengths) > 2 or lengths[-1:] != [width]):
        raise ValueError(f"each problem's {name} must be of shape (N, {width}), and not {shape}")
    return int(np.prod(shape)) // width


def joined(problems: Iterable[ArrayLike], width: int, name: str) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """All the problems' rows in one array, and how many each has."""
    if isinstance(problems, np.ndarray) and problems.dtype != object:
        count = count_rows(problems.shape[1:], width, name)
        return problems.reshape(-1, width), np.full(len(problems), count)
    arrays = [np.asarray(problem, float) for problem in problems]
    counts = {shape: count_rows(shape, width, name) for shape in {array.shape for array in arrays}}
    rows = np.concatenate([np.empty(0), *arrays], axis=None).reshape(-1, width)
    return rows, np.array([counts[array.shape] for array in arrays], np.intp)


def solve_alone(camera: tuple[ArrayLike, ArrayLike | None], fisheye: bool, angular: bool, points: ArrayLike,
                pixels: ArrayLike) -> Pose:
    """A function of the module, and not a closure, so that Poses can be pickled."""
    return solve(points, pixels, *camera, fisheye=fisheye, angular=angular)


def solve_many(points: Iterable[ArrayLike], pixels: Iterable[ArrayLike], camera_matrix: ArrayLike,
               dist_coeffs: ArrayLike | None = None, *, fisheye: bool = False, angular: bool = False,
               threads: int | None = None) -> Poses:
    """Does what solve() does to each problem: arrays of shapes (B, N, 3) and (B, N, 2), or lists of arrays of any N.

    By default there is a thread for each processor that this process may use.
    """
    if threads is None:
        threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise ValueError("threads must be at least 1")
    all_points, counts = joined(points, 3, "points")
    all_pixels, pixel_counts = joined(pixels, 2, "pixels")
    if not np.array_equal(counts, pixel_counts):
        raise ValueError("points and pixels must be as many as each other, in every problem")
    starts = np.append(0, np.cumsum(counts))
    records = solve_table(all_points, all_pixels, starts, camera_matrix, dist_coeffs, fisheye, angular, threads)
    solve_one = partial(solve_alone, (camera_matrix, dist_coeffs), fisheye, angular)
    return Poses(records, all_points, all_pixels, starts, solve_one)
