"""Both packages install with pip from a git URL, with no index, and run away from the checkout."""

import os
import pathlib
import shutil
import subprocess
import sys
import tempfile
import unittest

TOP = pathlib.Path(__file__).resolve().parents[2]
USE = """
import npnp, tellonav, tellonav.sdk.startup.sitecustomize
assert "venv" in npnp.__file__ and "venv" in tellonav.__file__
points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 2]]
print(npnp.solve(points, [[0, 0], [50, 0], [0, 50], [25, 25]], [[100, 0, 0], [0, 100, 0], [0, 0, 1]]).t.round(3)[2])
"""


class Install(unittest.TestCase):
    def test_the_source_has_no_symbolic_link(self):
        """Git on Windows checks one out as a text file."""
        self.assertEqual([path for path in (TOP / "src/python").rglob("*") if path.is_symlink()], [])

    def test_from_a_git_url(self):
        with tempfile.TemporaryDirectory() as folder:
            def run(*command):
                environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
                return subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout

            shutil.copytree(TOP / "src", f"{folder}/repository/src")
            for words in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm all"):
                run("git", "-C", "repository", *words.split())
            run(sys.executable, "-m", "venv", "--system-site-packages", "venv")  # For NumPy.
            urls = [f"git+file://{folder}/repository#subdirectory=src/python/{name}" for name in ("tellonav", "npnp")]
            run("venv/bin/pip", "install", "--quiet", "--no-index", "--no-cache-dir", *urls)
            shutil.rmtree(f"{folder}/repository")
            self.assertEqual(run("venv/bin/python", "-c", USE), "2.0\n")


if __name__ == "__main__":
    unittest.main()
