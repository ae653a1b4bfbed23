"""npnp.solve against cv2.solvePnP with SQPnP, each called from Python on fresh problems of 12 points, and
npnp.solve_many against a C++ loop over npnp::solve."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
all_met = theirs >= 3 * ours

LOOP = """
#include "npnp/npnp.h"
extern "C" void solve_each(const npnp::Correspondence* rows, int problems, int size) {
  for (int i = 0; i < problems; ++i) npnp::solve({rows + i * size, rows + (i + 1) * size});
}
"""
with tempfile.TemporaryDirectory() as folder:
    subprocess.run(["c++", "-std=c++20", "-O2", "-shared", "-fPIC", "-I/usr/include/eigen3", "-I",
                    Path(__file__).parents[2] / "src", "-xc++", "-", "-xnone",
                    Path(npnp.__file__).parents[2] / "src/npnp/libnpnp.a", "-o", f"{folder}/loop.so"],
                   input=LOOP, text=True, check=True)
    solve_each = ctypes.CDLL(f"{folder}/loop.so").solve_each


def processor_seconds(job):
    """Of all threads together, so its inverse is the rate on each core."""
    start = time.process_time()
    job()
    return time.process_time() - start


cores = len(os.sched_getaffinity(0))
for size, count in ((6, 4000), (12, 4000), (48, 2000), (200, 1000)):
    points = random.uniform(-1, 1, (count, size, 3))
    turns = np.array([cv2.Rodrigues(random.normal(size=3))[0] for _ in range(count)])
    rays = points @ turns + [0, 0, 4]
    rays = rays / rays[..., 2:] + random.normal(0, 1e-3, rays.shape) * [1, 1, 0]
    rows = np.concatenate([points, rays, np.ones((count, size, 1))], axis=2)
    pixels = (rays @ K.T)[..., :2].copy()
    distorted = cv2.projectPoints(rays.reshape(-1, 3), np.zeros(3), np.zeros(3), K, D)[0].reshape(pixels.shape)
    jobs = (lambda: solve_each(ctypes.c_void_p(rows.ctypes.data), count, size),
            lambda: npnp.solve_many(points, pixels, K, threads=1),
            lambda: npnp.solve_many(points, pixels, K),
            lambda: npnp.solve_many(points, distorted, K, D))
    loop, *many = np.min([[processor_seconds(job) for job in jobs] for _ in range(25)], axis=0)
    one, each, undistorting = loop / np.array(many)
    print(f"solve_many, {size} points: {one:.0%} of the C++ rate ({1e6 * loop / count:.2f} us) on one thread, "
          f"{each:.0%} on each of {cores}. Wanted: 80%. Removing distortion too, which C++ does not: {undistorting:.0%}")
    all_met &= min(one, each) >= 0.8
sys.exit(int(not all_met))
