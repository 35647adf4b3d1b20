"""Run the chapters and the homework's solutions, and store their outputs for nbval."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from .data import BOOK, SOLUTIONS, chapter_lacks, data_folder, required
from .page_cells import tagged

_MOST_KERNELS = 4  # at a time


class ChapterError(Exception):
    """A chapter failed, or lacks recordings that are required."""


def refresh(notebook: nbformat.NotebookNode, folder: Path, **variables: str) -> None:
    """Run a notebook in ``folder``, and keep nothing that depends on the machine.

    The keywords are environment variables for its kernel.
    """
    NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=600,
        startup_timeout=300,
        record_timing=False,
        coalesce_streams=True,
        store_widget_state=False,
        resources={"metadata": {"path": folder}},
    ).execute(env=os.environ | {"PA_SSM_DATA": str(data_folder())} | variables)
    notebook.metadata = {
        "kernelspec": {
            "display_name": "Python 3",
            "language": "python",
            "name": "python3",
        },
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        # What the page folds away, JupyterLab folds too.
        if cell.source == "#### Solution":
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        cell.metadata.pop("jupyter", None)
        if tagged(cell, "hide-input"):
            cell.metadata["jupyter"] = {"source_hidden": True}


def _run(path: Path) -> nbformat.NotebookNode | None:
    """The notebook with fresh outputs, or None if it lacks its recordings."""
    notebook = nbformat.read(path, as_version=4)
    name = f"{path.resolve().parent.name}/{path.name}"
    if reason := chapter_lacks(notebook):
        if required():
            raise ChapterError(f"{name} {reason}")
        print(f"{name} keeps its stored outputs: it {reason}", flush=True)
        return None
    threads = os.environ.get("OMP_NUM_THREADS", "1")
    try:
        refresh(notebook, path.parent, PA_SSM_STRICT="1", OMP_NUM_THREADS=threads)
    except CellExecutionError as error:
        raise ChapterError(f"{name} failed. {error}") from None
    print(f"ran {name}", flush=True)
    return notebook


def run_chapters(paths: Iterable[Path]) -> Iterator[tuple[Path, nbformat.NotebookNode]]:
    """Run chapters side by side, with a false claim as an error, and yield them.

    One that lacks its recordings is left out. All failures are raised at the end.
    """
    failures = []
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
        runs = {path: pool.submit(_run, path) for path in paths}
        try:
            for path, run in runs.items():
                try:
                    if (notebook := run.result()) is not None:
                        yield path, notebook
                except ChapterError as error:
                    failures.append(str(error))
        finally:  # after Ctrl+C, start no more of them
            pool.shutdown(cancel_futures=True)
    if failures:
        raise ChapterError("\n".join(failures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", type=Path, help="default: all")
    every = sorted([*BOOK.glob("*.ipynb"), *SOLUTIONS.glob("*.ipynb")])
    paths = parser.parse_args().chapters or every
    for path in paths:
        if not (path.is_file() and path.suffix == ".ipynb"):
            parser.error(f"{path} is no notebook; name one like book/stokes.ipynb")
    try:
        for path, notebook in run_chapters(paths):
            nbformat.write(notebook, path)
    except ChapterError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
