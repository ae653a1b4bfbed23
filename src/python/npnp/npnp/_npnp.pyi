from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Pose:
    def __init__(self, record: ArrayLike, rows: ArrayLike, /) -> None: ...
    @property
    def status(self) -> Literal["certified", "uncertified", "degenerate"]: ...
    @property
    def reason(self) -> str | None: ...
    @property
    def warnings(self) -> list[Literal["ambiguous", "beyond_lens"]]: ...
    @property
    def other_poses(self) -> list[Pose]: ...
    @property
    def R(self) -> NDArray[np.float64] | None: ...
    @property
    def t(self) -> NDArray[np.float64] | None: ...
    @property
    def rvec(self) -> NDArray[np.float64] | None: ...
    @property
    def tvec(self) -> NDArray[np.float64] | None: ...
    @property
    def newton_steps(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def lower_bound(self) -> float: ...
    @property
    def inliers(self) -> NDArray[np.int32] | None: ...

def solve(
    points: ArrayLike,
    pixels: ArrayLike,
    camera_matrix: ArrayLike,
    dist_coeffs: ArrayLike | None = None,
    *,
    fisheye: bool = False,
    angular: bool = False,
    method: Literal["npnp", "barrier", "paper"] = "npnp",
) -> Pose: ...
def solve_table(
    points: ArrayLike,
    pixels: ArrayLike,
    starts: ArrayLike,
    camera_matrix: ArrayLike,
    dist_coeffs: ArrayLike | None,
    fisheye: bool,
    angular: bool,
    threads: int,
    /,
) -> NDArray[np.float64]: ...
def solve_robust(
    points: ArrayLike,
    pixels: ArrayLike,
    camera_matrix: ArrayLike,
    dist_coeffs: ArrayLike | None = None,
    *,
    fisheye: bool = False,
    max_error_px: float = 4.0,
    confidence: float = 0.999,
    max_samples: int = 2000,
    seed: int = 1,
) -> Pose: ...
