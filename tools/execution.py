"""A Sphinx extension that runs the chapters, when _config.yml forces that.

MyST-NB would run them one after the other, and knows neither that a false claim must
fail the build nor that a chapter may lack its recordings. It is left to render them.
The page of a chapter that did not run says that its outputs are the stored ones.
"""

from pathlib import Path

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError

from .data import chapter_lacks
from .refresh import ChapterError, run_chapters

_STORED = (
    "This chapter was not run when the page was built{reason}. Its figures and numbers "
    "are the stored outputs of an earlier run."
)


def _with_note(text: str) -> str:
    """A notebook's text, with a note under its title that it did not run."""
    notebook = nbformat.reads(text, as_version=4)
    reason = ", because its recordings were missing" if chapter_lacks(notebook) else ""
    note = _STORED.format(reason=reason)
    title, _, opening = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\n:::{{note}}\n{note}\n:::\n\n{opening}"
    return nbformat.writes(notebook)


def _take_over(app: Sphinx, config: Config) -> None:
    fresh: dict[Path, str] = {}

    def run(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
        paths = [Path(env.doc2path(name)) for name in sorted(env.found_docs)]
        chapters = [path for path in paths if path.suffix == ".ipynb"]
        try:
            for path, notebook in run_chapters(chapters):
                fresh[path] = nbformat.writes(notebook)
        except ChapterError as error:
            raise SphinxError(str(error)) from None
        # Sphinx would not notice a change in the package, or in a linked heading.
        docnames[:] = sorted(env.found_docs)

    def read(app: Sphinx, docname: str, source: list[str]) -> None:
        path = Path(app.env.doc2path(docname))
        if path.suffix == ".ipynb":
            source[0] = fresh.get(path) or _with_note(source[0])

    if config.nb_execution_mode == "force":
        config.nb_execution_mode = "off"
        app.connect("env-before-read-docs", run)
    if config.nb_execution_mode == "off":
        app.connect("source-read", read, priority=100)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("config-inited", _take_over)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
