"""Newton-PnP: the camera pose that fits points and their pixels best, with a proof. It takes what cv2.solvePnP does."""

from ._npnp import Pose, solve, solve_robust
from .many import Poses, solve_many

__all__ = ["Pose", "Poses", "solve", "solve_many", "solve_robust"]
