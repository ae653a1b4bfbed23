from __future__ import annotations

import os
from pathlib import Path


def read_text(path: str | os.PathLike[str]) -> str:
    """UTF-8 or UTF-16, as the daemon reads its files."""
    data = Path(path).read_bytes()
    return data.decode("utf-16" if b"\0" in data else "utf-8-sig", errors="replace").replace("\r\n", "\n")
