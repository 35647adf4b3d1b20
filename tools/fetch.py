"""Download all the measured data, as ``make data`` does: ``python -m tools.fetch``."""

from . import fetch_hydrogel, fetch_plates, fetch_scan

if __name__ == "__main__":
    fetch_plates.main()
    fetch_hydrogel.main()
    fetch_scan.main()
