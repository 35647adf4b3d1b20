"""Calling the libraries that read binary files."""

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


def optional(module: str, kind: str) -> ModuleType:
    """A library that only some kind of file needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        # A bare "pip" may be another Python's.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise ValueError(
            f"it is {kind}, which needs {module}; install it with "
            f"`{python} -m pip install {module}`."
        ) from None


@contextmanager
def opening(kind: str, remedy: str) -> Iterator[None]:
    """Around a library's reader, which a damaged file can make fail in many ways."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and objects
            yield
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} ({error}); {remedy}.") from None
