"""Download one file of measured data, and verify it."""

import sys
from pathlib import Path

import pooch


def download(address: str, sha256: str, folder: Path) -> None:
    """Put a file into a folder, unless it is there already with this checksum."""
    name = address.rpartition("/")[2]
    try:
        pooch.retrieve(address, f"sha256:{sha256}", name, folder)
    except (OSError, ValueError) as error:  # no connection, or a wrong checksum
        sys.exit(
            f"Could not fetch {name}: {error}\nTry again, or copy it from {address} "
            f"to {folder}. The book builds without it."
        )
