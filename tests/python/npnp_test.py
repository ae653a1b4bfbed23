"""The npnp package against OpenCV's projections."""

import copy
import json
import pickle
import subprocess
import sys
import threading
import unittest
from pathlib import Path

import cv2
import npnp
import numpy as np

K = np.array([[520.0, 0, 320], [0, 515, 240], [0, 0, 1]])
D = np.array([-0.2, 0.05, 0.001, -0.002, 0.01])
RVEC, TVEC = np.array([[0.2], [-0.3], [0.1]]), np.array([[0.1], [-0.2], [4.0]])


def scene(count, project=cv2.projectPoints, distortion=D):
    points = np.random.default_rng(1).uniform(-1, 1, (count, 1, 3))
    return points, project(points, RVEC, TVEC, K, distortion)[0]


class Solve(unittest.TestCase):
    def assert_true_pose(self, pose, within=1e-4):
        self.assertEqual(pose.status, "certified")
        np.testing.assert_allclose(pose.rvec, RVEC, atol=within)
        np.testing.assert_allclose(pose.tvec, TVEC, atol=within)
        np.testing.assert_allclose(pose.R, cv2.Rodrigues(RVEC)[0], atol=within)
        self.assertLessEqual(pose.lower_bound, pose.cost)

    def test_every_shape_and_type_that_opencv_takes(self):
        points, pixels = scene(12)
        for form in (lambda a: a, lambda a: a[:, 0], lambda a: a.transpose(1, 0, 2), lambda a: a.astype("f4"),
                     lambda a: np.asfortranarray(a[:, 0]), lambda a: a[::-1], lambda a: a.tolist(),
                     lambda a: a.transpose(0, 2, 1), lambda a: a[None], cv2.UMat):
            for distortion in (D, D[None], D[:, None], [*D, *[0] * 9]):
                self.assert_true_pose(npnp.solve(form(points), form(pixels), K, distortion))
        self.assert_true_pose(npnp.solve(*scene(6, distortion=None), K, None))
        for nothing in (0, [], np.zeros((5, 1))):
            self.assert_true_pose(npnp.solve(*scene(6, distortion=None), K[:, :, None], nothing))

    def test_a_tilted_sensor(self):
        distortion = np.array([*D, *[0] * 7, 0.05, -0.08])
        self.assert_true_pose(npnp.solve(*scene(12, distortion=distortion), K, distortion))

    def test_a_pixel_beyond_the_lens_is_left_out_and_named(self):
        folding = np.array([0.1, 0, 0, 0, -1.5])
        points, pixels = scene(12, distortion=folding)
        self.assertEqual(npnp.solve(points, pixels, K, folding).warnings, [])
        pixels[2] = 0
        for pose in (npnp.solve(points, pixels, K, folding), npnp.solve_robust(points, pixels, K, folding),
                     npnp.solve_many([points], [pixels], K, folding)[0]):
            self.assert_true_pose(pose)
            self.assertEqual((pose.warnings, pose.inliers.tolist()), (["beyond_lens"], [0, 1, *range(3, 12)]))
        self.assertRegex(npnp.solve(points[:3], pixels[:3], K, folding).reason, "leaving out 1 .* distortion")
        pixels[2] = np.nan
        self.assertRegex(npnp.solve(points, pixels, K, folding).reason, "not finite")

    def test_ambiguous_poses_are_those_that_the_command_line_flags(self):
        random = np.random.default_rng(3)
        problems = []
        for i in range(60):
            points = np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0.0]])[:3 + (i % 5 > 0)] * (0.02 + 0.01 * i)
            pixels = cv2.projectPoints(points, random.normal(0, 0.4, 3), TVEC, np.eye(3), None)[0][:, 0]
            problems.append((points, pixels + random.normal(0, 4e-4, pixels.shape)))
        rows = [",".join(map(str, [i, *row])) for i, problem in enumerate(problems) for row in np.hstack(problem)]
        printed = subprocess.run([Path(npnp.__file__).parents[2] / "bin/tellonav", "pnp", "-"], capture_output=True,
                                 input="\n".join(["problem,X,Y,Z,x,y", *rows]), text=True, check=True).stdout
        poses = [npnp.solve(*problem, np.eye(3)) for problem in problems]
        for pose, line in zip(poses, map(json.loads, printed.splitlines()), strict=True):
            self.assertEqual(pose.warnings, line.get("warnings", []))
            np.testing.assert_allclose([other.t for other in pose.other_poses],
                                       [other["t"] for other in line.get("other_poses", [])], atol=1e-4)
        self.assertIn("ambiguous", repr(poses[1]))
        self.assertEqual(poses[-1].warnings, [])
        self.assertEqual(npnp.solve_robust(*problems[6], np.eye(3), max_error_px=0.004).warnings, ["ambiguous"])

    def test_every_kind_of_pose_can_be_pickled_and_copied(self):
        points, pixels = scene(12)
        fields = [name for name in dir(npnp.Pose) if not name.startswith("_")]
        copiers = [copy.copy, copy.deepcopy, *(lambda p, n=n: pickle.loads(pickle.dumps(p, n)) for n in range(6))]
        for pose in (npnp.solve(points, pixels, K, D), npnp.solve(points[:3], pixels[:3], K, D),
                     npnp.solve([], [], K), npnp.solve_robust(points, pixels, K, D)):
            for copier in copiers:
                self.assertEqual([repr(getattr(copier(pose), name)) for name in fields],
                                 [repr(getattr(pose, name)) for name in fields])
        self.assert_true_pose(pickle.loads(pickle.dumps(npnp.solve_many([points], [pixels], K, D)))[0])

    def test_wholly_wrong_matches_give_no_pose(self):
        random = np.random.default_rng(4)
        for _ in range(20):
            pose = npnp.solve_robust(random.uniform(-2, 2, (150, 3)), random.uniform(0, 480, (150, 2)), K, D)
            self.assertEqual((pose.status, len(pose.inliers)), ("degenerate", 0))
            self.assertIn("chance", pose.reason)

    def test_many_problems_give_what_each_gives_alone(self):
        random = np.random.default_rng(5)
        points, pixels = scene(12)
        points, pixels = np.tile(points, (300, 1, 1, 1)), pixels + random.normal(0, 1, (300, 12, 1, 2))
        points[7] = 1
        ragged = [[problem[:2 + i % 11] for i, problem in enumerate(each)] for each in (points, pixels)]
        for given, threads, angular in (((points, pixels), 1, False), ((points, pixels), 3, True), (ragged, 2, False)):
            many = npnp.solve_many(*given, K, D, threads=threads, angular=angular)
            alone = [npnp.solve(*problem, K, D, angular=angular) for problem in zip(*given)]
            self.assertEqual(list(map(repr, many)), list(map(repr, alone)))
            for name in ("status", "cost", "lower_bound"):
                self.assertEqual(getattr(many, name).tolist(), [getattr(pose, name) for pose in alone])
            np.testing.assert_array_equal(many.R[-1], alone[-1].R)
            np.testing.assert_array_equal(many.t[-1], many[-2:][1].t)
            self.assertTrue(np.isnan(many.t[7]).all())
        many = npnp.solve_many(points, pixels, K, D)
        pixels[0] += 5
        self.assertRaisesRegex(ValueError, "have changed", lambda: many[0])
        self.assertEqual(len(npnp.solve_many([], [], K)), 0)
        for given in ((points, pixels[1:]), (points[0, :, 0], pixels[0]), (pixels, pixels), (ragged[0], pixels)):
            self.assertRaises(ValueError, npnp.solve_many, *given, K)

    def test_the_three_methods_of_the_papers_comparison_agree(self):
        poses = [npnp.solve(*scene(12), K, D, method=method) for method in ("npnp", "barrier", "paper")]
        for pose in poses:
            np.testing.assert_allclose(pose.tvec, TVEC, atol=1e-2)
        self.assertLess(poses[0].newton_steps, poses[2].newton_steps)
        self.assertRaisesRegex(ValueError, "method", npnp.solve, *scene(12), K, method="epnp")

    def test_a_fisheye(self):
        self.assert_true_pose(npnp.solve(*scene(12, cv2.fisheye.projectPoints, D[:4]), K, D[:4], fisheye=True))

    def test_bad_shapes_raise_and_bad_geometry_is_named(self):
        points, pixels = scene(12)
        for arguments in ((pixels, pixels, K), (points, pixels[1:], K), (points, pixels, K[:2]), (points, pixels, K.T),
                          (points, pixels, K, D[:3]), (points, pixels, K, np.zeros((2, 2))), ("text", pixels, K),
                          (None, pixels, K)):
            self.assertRaises(ValueError, npnp.solve, *arguments)
        pose = npnp.solve(points[:2], pixels[:2], K)
        self.assertEqual((pose.status, pose.R), ("degenerate", None))
        self.assertTrue(pose.reason)

    def test_outliers_are_left_out(self):
        points, pixels = scene(60)
        pixels[::3] += 40 * np.random.default_rng(2).choice([-1, 1], (20, 1, 2))
        pixels[3] = np.nan
        pose = npnp.solve_robust(points, pixels, K, D)
        self.assert_true_pose(pose)
        self.assertEqual(pose.inliers.tolist(), [i for i in range(60) if i % 3])

    def test_other_threads_run_meanwhile(self):
        points, pixels = scene(100000)
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)  # Now only a call that lets go of the GIL lets this thread on.
        done = []
        solver = threading.Thread(target=lambda: done.extend(npnp.solve(points, pixels, K, D) for _ in range(20)))
        solver.start()
        self.assertLess(len(done), 20)
        solver.join()


if __name__ == "__main__":
    unittest.main()
