"""What ``make data`` asks for. tests/book/test_scan.py tests the download itself."""

import hashlib
import runpy

import pooch
import pytest

from tools import fetch_hydrogel, fetch_plates, fetch_scan


@pytest.fixture
def asked(monkeypatch):
    """The downloads that were asked for. None is made."""
    calls = []
    monkeypatch.setattr(pooch, "retrieve", lambda *arguments: calls.append(arguments))
    return calls


def test_make_data_fetches_every_set(monkeypatch):
    fetched = []
    for module in fetch_hydrogel, fetch_plates, fetch_scan:
        monkeypatch.setattr(module, "main", lambda m=module: fetched.append(m))
    runpy.run_module("tools.fetch", run_name="__main__")
    assert set(fetched) == {fetch_hydrogel, fetch_plates, fetch_scan}


def test_the_plates_come_with_their_licence(asked, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PA_SSM_DATA", str(tmp_path))
    fetch_plates.main()
    addresses, _, names, folders = zip(*asked, strict=True)
    assert all(f"/{fetch_plates.COMMIT}/" in address for address in addresses)
    assert (names[0], names[-1]) == ("LICENSE", "VW100thin.mat")
    assert set(folders) == {tmp_path.resolve() / "plates"}
    assert "Margerit" in capsys.readouterr().out


def test_the_checksums_are_those_of_the_plates(asked, outside_data):
    folder = outside_data("plates")
    fetch_plates.main()
    assert len(asked) == 5
    for _, checksum, name, _ in asked:
        digest = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        assert checksum == f"sha256:{digest}"
