"""The npnp package against OpenCV's projections."""

import sys
import threading
import unittest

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
                     lambda a: np.asfortranarray(a[:, 0]), lambda a: a[::-1], lambda a: a.tolist()):
            for distortion in (D, D[None], D[:, None], [*D, *[0] * 9]):
                self.assert_true_pose(npnp.solve(form(points), form(pixels), K, distortion))
        self.assert_true_pose(npnp.solve(*scene(6, distortion=None), K, None))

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
