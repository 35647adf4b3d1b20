"""No save loses a file that it did not write."""

import errno
import os
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pa_ssm as pa
from pa_ssm import tabular

RAW = b"time (s),CH1 (V)\r\n0,1\r\n\xff"
LINES = ["a,b", "1,2"]
PULSE = pa.pulse(15, 2.0)


@pytest.fixture(scope="module")
def results():
    model = pa.Model.for_measurement(pa.Medium.water(), 4e-9, 120, 3e-4, 1e9)
    y = model.simulate(2e3 * (abs(model.depth - 1.5e-4) < 6e-5), PULSE, 50.0, rng=0)
    return {
        "profile": pa.reconstruct(model, y, PULSE, "smooth"),
        "stack": pa.fit_layers(model, y, PULSE),
        "design": pa.design_excitation(model, 5, cells_per_layer=5, starts=1, rng=0),
    }


@pytest.mark.parametrize("kind", ["profile", "stack", "design"])
def test_a_raw_record_is_kept_under_a_new_name(results, kind, tmp_path):
    path = tmp_path / "shot.csv"
    for k in 1, 2:
        path.write_bytes(RAW * k)
        with pytest.warns(pa.ReliabilityWarning, match=rf"shot\.kept-{k}\.csv"):
            results[kind].save(path)
    for k in 1, 2:
        assert (tmp_path / f"shot.kept-{k}.csv").read_bytes() == RAW * k
    assert np.loadtxt(path, delimiter=",", skiprows=1).size


@pytest.mark.parametrize("kind", ["profile", "stack", "design"])
def test_a_like_result_an_empty_file_and_overwrite_need_no_copy(
    results, kind, tmp_path
):
    path = tmp_path / "out.csv"
    path.touch()
    results[kind].save(path)
    results[kind].save(path)
    path.write_bytes(RAW)
    results[kind].save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]


def test_one_kind_of_result_does_not_replace_another(results, tmp_path):
    path = tmp_path / "out.csv"
    results["profile"].save(path)
    profile = path.read_bytes()
    with pytest.warns(pa.ReliabilityWarning, match="kept"):
        results["stack"].save(path)
    assert (tmp_path / "out.kept-1.csv").read_bytes() == profile


@pytest.mark.parametrize(
    "old",
    ["a,b,note\n1,2,dye\n", "a,b\n1,2,dye\n", "a,b\n1,2\n3,4,5\n", "a,b std\n1,2\n",
     "a,b\n1,2\n# shot 7\n", "a,b\n1,=A2*2\n", "a\n1\n", "a,b\n1,2\na,b\n3,4\n"],
)  # fmt: skip
def test_whatever_the_user_has_added_is_kept(tmp_path, old):
    path = tmp_path / "out.csv"
    path.write_text(old)
    with pytest.warns(pa.ReliabilityWarning, match="kept"):
        tabular.save(path, LINES, False)
    assert (tmp_path / "out.kept-1.csv").read_text() == old
    assert path.read_text().splitlines() == LINES


def test_a_bare_column_is_never_taken_for_a_result(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("0\n7\n")
    with pytest.warns(pa.ReliabilityWarning, match="kept"):
        tabular.save(path, ["0", "1"], False)


@given(st.lists(st.floats(), min_size=1, max_size=5))
def test_every_number_that_is_written_is_recognized(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("saved") / "out.csv"
    for _ in range(2):
        tabular.save(path, tabular.csv_lines({"a": values, "b": True}), False)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.filterwarnings("ignore::pa_ssm.ReliabilityWarning")
@pytest.mark.parametrize("old", [RAW, b"a,b\n7,8\n"])
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_failed_save_changes_nothing(tmp_path, monkeypatch, old, overwrite, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_bytes(old)
    monkeypatch.setattr(step, fail)
    with pytest.raises(OSError, match=r"No space.*out\.csv"):
        tabular.save(path, LINES, overwrite)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == old


def test_the_warning_as_an_error_changes_nothing(tmp_path):
    path = tmp_path / "out.csv"
    path.write_bytes(RAW)
    with warnings.catch_warnings(action="error"), pytest.raises(pa.ReliabilityWarning):
        tabular.save(path, LINES, False)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == RAW


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_a_replaced_file_keeps_its_mode_and_its_link(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(mode=0o600)
    link.symlink_to(path)
    tabular.save(link, LINES, False)
    assert link.is_symlink()
    assert path.read_text().splitlines() == LINES
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_missing_folder_and_a_folder_as_target(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"out\.csv"):
        tabular.save(tmp_path / "absent" / "out.csv", LINES, False)
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(OSError, match="not a regular file"):
        tabular.save(tmp_path / "folder.csv", LINES, True)


def test_the_layers_file_carries_the_misfit_and_the_flag(results, tmp_path):
    stack, path = results["stack"], tmp_path / "layers.csv"
    assert not stack.flagged
    replace(stack, flagged=True).save(path)
    header, row = (line.split(",") for line in path.read_text().splitlines())
    assert header[7:10] == ["mu std (1/m)", "misfit", "flagged"]
    assert [float(x) for x in row[8:10]] == pytest.approx([stack.misfit, 1])


def test_a_record_whose_header_begins_like_ours_is_kept(results, tmp_path):
    path = tmp_path / "shot.csv"
    path.write_text("time (s),modulation,pressure (Pa)\n0,1,2\n")
    with pytest.warns(pa.ReliabilityWarning, match="kept"):
        results["design"].save(path)
