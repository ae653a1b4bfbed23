"""npnp.solve against cv2.solvePnP with SQPnP, each called from Python on fresh problems of 12 points."""

import sys
import time

import cv2
import npnp
import numpy as np

from npnp_test import D, K

random = np.random.default_rng(1)
problems = []
for _ in range(2000):
    points = random.uniform(-1, 1, (12, 3))
    pixels = cv2.projectPoints(points, random.normal(size=3), np.array([0, 0, 4.0]), K, D)[0]
    problems.append((points, pixels + random.normal(0, 0.5, pixels.shape)))


def microseconds(solve):
    start = time.perf_counter()
    for points, pixels in problems:
        solve(points, pixels)
    return 1e6 * (time.perf_counter() - start) / len(problems)


rounds = [(microseconds(lambda p, x: npnp.solve(p, x, K, D)),
           microseconds(lambda p, x: cv2.solvePnP(p, x, K, D, flags=cv2.SOLVEPNP_SQPNP))) for _ in range(9)]
ours, theirs = np.min(rounds, axis=0)
print(f"12 points from Python: {ours:.1f} us, and OpenCV's SQPnP {theirs:.1f}: {theirs / ours:.1f}x. Wanted: 3x")
sys.exit(int(theirs < 3 * ours))
