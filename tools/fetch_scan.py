"""Download the scan that tools/scan.py reads: ``python -m tools.fetch_scan``.

It goes to msot-scan/ in the folder that PA_SSM_DATA names, or else in data/. Files
that are already there with the right checksum are not fetched again.
"""

from pathlib import Path

from tools.data import data_folder
from tools.download import download

COMMIT = "1843d4f53811e10b051a457ee89295832714036b"
SOURCE = (
    f"https://raw.githubusercontent.com/BohndiekLab/patato/{COMMIT}"
    "/tests/test_data_ithera/Scan_9/"
)
SHA256 = {
    "Scan_9.bin": "3aa8917b0fe23109af31f67342ee6235eb8c09788ab02ba79ac0dc888f574dd7",
    "Scan_9.irf": "07ceae4562cffb1dade727e96768f066fd0f595accb0c6476fc6545dea82a961",
    "Scan_9.msot": "0532cf985977d4c4f7ce83bba7301f3bd5d709ba8bbe11231cc47e9d4be163dd",
}


def scan_folder() -> Path:
    """Where the scan is, or will be."""
    return data_folder() / "msot-scan"


def main() -> None:
    folder = scan_folder()
    for name, checksum in SHA256.items():
        download(SOURCE + name, checksum, folder)
    print(f"The scan is in {folder}.")
    print("It is Thomas Else's, under the MIT licence: see book/scan/NOTICE.txt.")


if __name__ == "__main__":
    main()
