"""Builds either package's wheel with the standard library alone, so that pip needs no index on a Tello's Wi-Fi.

pip runs it in the package's own folder. A package with a module.cpp has that compiled.
"""

from __future__ import annotations

import base64
import hashlib
import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

SYSTEM_PREFIXES = ["/usr/local", "/opt/homebrew", "/usr"]


def find_headers(name: str) -> Path | None:
    """The folder include/NAME, under $CMAKE_PREFIX_PATH, this Python's prefix or one of the system's."""
    prefixes = [*os.environ.get("CMAKE_PREFIX_PATH", "").split(os.pathsep), sys.prefix, sys.base_prefix, *SYSTEM_PREFIXES]
    folders = (Path(prefix, "include", name) for prefix in prefixes if prefix)
    return next((folder for folder in folders if folder.is_dir()), None)


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    needs_pybind11 = Path("module.cpp").exists() and not find_headers("pybind11")
    return ["pybind11"] if needs_pybind11 else []


def compile_module() -> bytes:
    source = Path("../..").resolve()
    if not (eigen := find_headers("eigen3")):
        sys.exit("npnp needs Eigen 3.4 and a C++20 compiler. On Debian: sudo apt install g++ libeigen3-dev python3-dev")
    folders = [str(source), sysconfig.get_paths()["include"], str(eigen)]
    if (pybind11 := importlib.util.find_spec("pybind11")) and pybind11.origin:
        folders.append(str(Path(pybind11.origin).parent / "include"))
    elif headers := find_headers("pybind11"):
        folders.append(str(headers.parent))
    solver = sorted(source.glob("npnp/*.cpp"))
    with tempfile.TemporaryDirectory() as folder:
        unit, module = Path(folder, "solver.cpp"), Path(folder, "module.so")
        unit.write_text("".join(f'#include "{path}"\n' for path in [*solver, source / "geometry/lens.cpp"]))
        flags = ["-std=c++20", "-O3", "-DNDEBUG", "-fno-math-errno", "-fvisibility=hidden", "-fPIC", "-shared"]
        if sys.platform == "darwin":
            flags += ["-undefined", "dynamic_lookup"]
        compiler = shlex.split(os.environ.get("CXX", "c++"))
        includes = [f"-I{path}" for path in folders]
        subprocess.run([*compiler, *flags, *includes, unit, "module.cpp", "-o", module], check=True)
        return module.read_bytes()


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None) -> str:
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    name = project["name"]
    paths = [path for path in sorted(Path(name).rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
    files = {path.as_posix(): path.read_bytes() for path in paths}
    tag = "py3-none-any"
    if Path("module.cpp").exists():
        files[f"{name}/_npnp{sysconfig.get_config_var('EXT_SUFFIX')}"] = compile_module()
        python = f"cp{sys.version_info.major}{sys.version_info.minor}"
        tag = f"{python}-{python}-{sysconfig.get_platform().replace('-', '_').replace('.', '_')}"

    fields = [("Metadata-Version", "2.1"), ("Name", name), ("Version", project["version"]), ("License", "MIT")]
    fields += [("Summary", project["description"]), ("Requires-Python", project["requires-python"])]
    fields += [("Requires-Dist", dependency) for dependency in project["dependencies"]]
    info = f"{name}-{project['version']}.dist-info"
    files[f"{info}/METADATA"] = "".join(f"{key}: {value}\n" for key, value in fields).encode()
    pure = str(tag.endswith("any")).lower()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: {name}\nRoot-Is-Purelib: {pure}\nTag: {tag}\n".encode()
    record = ""
    for path, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        record += f"{path},sha256={digest},{len(data)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    wheel = f"{name}-{project['version']}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in files.items():
            archive.writestr(path, data)
    return wheel
