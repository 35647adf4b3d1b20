"""Trust the chapters, so that their stored sliders move: ``python -m tools.trust``.

It does what ``jupyter trust book/*.ipynb`` does in a shell that expands the star.
"""

from nbformat.sign import TrustNotebookApp

from .data import BOOK

if __name__ == "__main__":
    chapters = sorted(BOOK.glob("*.ipynb"))
    TrustNotebookApp.launch_instance([str(path) for path in chapters])
