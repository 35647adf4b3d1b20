"""A Sphinx extension that lets a book opened from disk download its own sources.

A browser shows a local file instead of saving it, and refuses to fetch one. It does run
a local script, so each source gets a twin that hands its text to book/_static/book.js.
"""

import json
from pathlib import Path

from sphinx.application import Sphinx


def _write_twins(app: Sphinx, error: Exception | None) -> None:
    sources = Path(app.outdir, "_sources")
    for path in [*sources.rglob("*.ipynb"), *sources.rglob("*.md")]:
        arguments = json.dumps([path.name, path.read_bytes().decode()])
        path.with_name(f"{path.name}.js").write_text(f"saveSource(...{arguments});\n")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("build-finished", _write_twins)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
