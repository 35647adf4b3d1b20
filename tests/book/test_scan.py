"""The measured scan: its download, its processing, and the results in book/scan."""

import functools
import hashlib
import http.server
import inspect
import json
import threading

import numpy as np
import pytest
from PIL import Image

from book.tomography import back_project
from tests.support.chapters import read
from tools import fetch_scan, scan

FILES = {"Scan_9.bin": bytes(range(256)), "Scan_9.msot": b"<scan/>\r\n"}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Points the download at a local server; gives its folder and its requests."""
    folder, requests = tmp_path / "served", []
    folder.mkdir()
    for name, content in FILES.items():
        (folder / name).write_bytes(content)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *args):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        sums = {k: hashlib.sha256(v).hexdigest() for k, v in FILES.items()}
        address = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setattr(fetch_scan, "SOURCE", address)
        monkeypatch.setattr(fetch_scan, "SHA256", sums)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PA_SSM_DATA", str(tmp_path / "data"))
        yield folder, requests
        server.shutdown()


def downloaded():
    return {path.name: path.read_bytes() for path in fetch_scan.scan_folder().iterdir()}


def test_download_fetches_only_what_is_missing_or_damaged(served, tmp_path, capsys):
    _, requests = served
    fetch_scan.main()
    assert downloaded() == FILES
    assert str(tmp_path / "data" / "msot-scan") in capsys.readouterr().out

    requests.clear()
    (fetch_scan.scan_folder() / "Scan_9.msot").write_text("damaged")
    fetch_scan.main()
    assert downloaded() == FILES
    assert requests == ["/Scan_9.msot"]


def test_download_keeps_no_file_with_a_wrong_checksum(served):
    (served[0] / "Scan_9.bin").write_text("something else")
    with pytest.raises(SystemExit, match=r"Could not fetch Scan_9\.bin: SHA256"):
        fetch_scan.main()
    assert downloaded() == {}


def test_download_says_what_to_do_about_a_missing_file(served):
    (served[0] / "Scan_9.msot").unlink()
    with pytest.raises(SystemExit, match=r"(?s)Scan_9\.msot: 404.*copy it from"):
        fetch_scan.main()


def test_the_default_folder_is_in_the_checkout(monkeypatch, request):
    monkeypatch.delenv("PA_SSM_DATA", raising=False)
    assert fetch_scan.scan_folder() == request.config.rootpath / "data" / "msot-scan"


def test_the_script_says_how_to_get_the_scan(monkeypatch, tmp_path):
    monkeypatch.setenv("PA_SSM_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="make data"):
        scan.main()


def test_a_ring_of_detectors_gives_back_a_gaussian_ball():
    size, step, centre = 2e-4, 4e-5, np.array([1e-3, -2e-3])
    angles = np.linspace(0, 2 * np.pi, 128, endpoint=False)
    detectors = 0.02 * np.c_[np.cos(angles), np.sin(angles)]
    distance = np.linalg.norm(detectors - centre, axis=1, keepdims=True)
    ahead = distance - step * np.arange(800)
    traces = ahead / (2 * distance) * np.exp(-0.5 * (ahead / size) ** 2)

    u = np.linspace(-4, 4, 33)
    x, z = centre[0] + size * u, centre[1] + size * u[:, None]
    image = back_project(traces, detectors, x, z, step)
    expected = size / np.sqrt(2 * np.pi) * np.exp(-0.5 * (u**2 + u[:, None] ** 2))
    np.testing.assert_allclose(image, expected, atol=0.02 * expected.max())


def test_the_scan_is_imaged_by_the_function_that_the_chapter_shows():
    sources = [cell.source for cell in read("images").cells]
    assert inspect.getsource(back_project).strip() in sources


def test_deconvolution_undoes_a_response_within_the_band():
    t = (np.arange(2030) - 1000) * scan.DT
    pulse = np.exp(-0.5 * (t / 4e-7) ** 2) * np.sin(2 * np.pi * 3e6 * t)
    response = [0.1, 0.5, 0.3, -0.3]
    recorded = np.convolve(pulse, response)[:2030] + 30000
    np.testing.assert_allclose(
        scan.deconvolve(recorded[None], response)[0], pulse, atol=2e-3
    )


def test_the_pinned_checksums_are_those_of_the_scan(outside_data):
    folder = outside_data("msot-scan")
    for name, checksum in fetch_scan.SHA256.items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == checksum


@pytest.mark.slow
def test_the_committed_results_come_from_the_scan(outside_data, monkeypatch, tmp_path):
    monkeypatch.setenv("PA_SSM_DATA", str(outside_data("msot-scan").parent))
    committed = scan.RESULTS
    monkeypatch.setattr(scan, "RESULTS", tmp_path)
    scan.main()

    stale = "book/scan is out of date; run python -m tools.scan"
    for name in ("image.png", "change.png"):
        new, old = (np.array(Image.open(f / name), int) for f in (tmp_path, committed))
        assert np.abs(new - old).max() <= 1, stale
    new, old = (
        json.loads((f / "figures.json").read_text()) for f in (tmp_path, committed)
    )
    assert new.keys() == old.keys(), stale
    for name in new:
        assert new[name] == pytest.approx(old[name], abs=3e-5), stale
