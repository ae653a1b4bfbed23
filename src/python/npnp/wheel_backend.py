"""pip wants the build backend in the package's own folder. Both packages use the one in the folder above."""

import runpy
from pathlib import Path

backend = runpy.run_path(str(Path(__file__).resolve().parents[1] / "wheel_backend.py"))
get_requires_for_build_wheel = backend["get_requires_for_build_wheel"]
build_wheel = backend["build_wheel"]
