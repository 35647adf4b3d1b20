"""Where the outside recordings are, and whether a chapter has those that it needs.

A chapter names its file or folder in the metadata "needs_data" of its first cell.
"""

import os
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BOOK = ROOT / "book"
SOLUTIONS = ROOT / "solutions"


def data_folder() -> Path:
    """The folder that PA_SSM_DATA names, or else data/ in the checkout."""
    return Path(os.environ.get("PA_SSM_DATA") or ROOT / "data").resolve()


def required() -> bool:
    """Whether something missing is an error, as in CI, and no reason to skip."""
    return os.environ.get("PA_SSM_REQUIRE_ALL", "") not in ("", "0")


def lacks(name: str | None) -> str:
    """A sentence if the named recordings are missing, and otherwise an empty string."""
    if name is None:
        return ""
    path = data_folder() / name
    if path.is_file() or any(path.glob("*")):
        return ""
    return f"needs {path}; run make data, or set PA_SSM_DATA"


def needed_by(notebook: dict[str, Any]) -> str | None:
    """The file or folder of recordings that a notebook asks for, if any."""
    return notebook["cells"][0]["metadata"].get("needs_data")


def chapter_lacks(notebook: dict[str, Any]) -> str:
    """As `lacks`, for the recordings that a notebook asks for."""
    return lacks(needed_by(notebook))
