"""Download the hydrogel's traces: ``python -m tools.fetch_hydrogel``.

They are the measurements of Melchert, Blumenröther, Wollweber and Roth
(arXiv:1702.07603; BSD 3-Clause licence), as the curves of Figures 2 and 3 in the
article's PostScript file. That file goes to hydrogel/ in the data folder, and is all
that the phantom chapter reads. For other programs, a CSV file of each trace goes beside
it. The chapter has to run alone, so the code that reads the curves is in its cells.
"""

import re
import shutil

import nbformat
import numpy as np

from tools.data import ROOT, data_folder
from tools.download import download

COMMIT = "0089019006ed51bb21de537525e349f431a72587"
NAME = "OASignals_PVAH_v3.ps"
SOURCE = (
    f"https://raw.githubusercontent.com/omelchert/PCPI/{COMMIT}"
    f"/doc/article_OASignalsPVAH/article/{NAME}"
)
SHA256 = "f75f6fd4d509f37d6dd991113b97a0ec2e6bcfea62bb9c867c7d97193a926635"


def traces(postscript):
    """Each trace's name, times and pressure, by the cells tagged "postscript"."""
    names = {"np": np, "re": re}
    for cell in nbformat.read(ROOT / "book/phantom.ipynb", as_version=4).cells:
        if "postscript" in cell.metadata.get("tags", []):
            exec(cell.source, names)
    return names["curves"](postscript)


def write(postscript, folder):
    """Read all traces first, so that a failure leaves no half-filled folder."""
    found = list(traces(postscript))
    folder.mkdir(parents=True, exist_ok=True)
    for name, *columns in found:
        how = dict(delimiter=",", header="time (s),pressure (a.u.)", comments="")
        np.savetxt(folder / f"{name}.csv", np.c_[*columns], ["%.8e", "%.5g"], **how)
    return len(found)


def main():
    folder = data_folder() / "hydrogel"
    if (folder / NAME).exists() and (folder / "far-26.csv").exists():
        return print(f"The hydrogel's traces are in {folder} already.")
    if (folder.parent / NAME).exists():  # where some checkouts hold it
        folder.mkdir(exist_ok=True)
        shutil.copyfile(folder.parent / NAME, folder / NAME)
    download(SOURCE, SHA256, folder)
    count = write((folder / NAME).read_text(encoding="latin-1"), folder)
    print(f"{count} traces are in {folder}.")
    print("Credit Melchert, Blumenröther, Wollweber and Roth, arXiv:1702.07603.")


if __name__ == "__main__":
    main()
