"""The form's steps outside a kernel, and the files of its results."""

import numpy as np
import pytest

from pa_ssm.notebook.form import Form, Stop, free_stem, if_noise, save_results

ORIGIN = "file: shot.csv\n"


def table(path):
    path.write_text("1,2\n")


def test_a_changed_value_sends_the_steps_back_to_the_first():
    variables = {"reading": {}}
    form = Form(variables, ["reading"])
    for number in 1, 2, 3, 2, 3:
        form.step(number)
    variables["reading"]["unit"] = "mV"
    with pytest.raises(Stop, match="Step 1 has not finished"):
        form.step(3)


def test_a_step_that_runs_again_outdates_the_later_ones():
    form = Form({"depth": 1}, ["depth"])
    for number in 1, 2, 3, 1:
        form.step(number)
    with pytest.raises(Stop, match="Step 2 has not finished"):
        form.step(3)


def test_a_note_is_replaced_unless_somebody_has_added_to_it(tmp_path):
    note = tmp_path / "shot-source.txt"
    for text in "first", "second":
        save_results(tmp_path, "shot", ORIGIN, text, {})
    assert list(tmp_path.iterdir()) == [note]

    edited = note.read_text() + "The lid was off.\n"
    note.write_text(edited)
    assert free_stem(tmp_path, "shot", ORIGIN) == "shot"
    assert free_stem(tmp_path, "shot", "file: other/shot.csv\n") == "shot-2"
    save_results(tmp_path, "shot", ORIGIN, "third", {})
    assert "third" in note.read_text()
    assert (tmp_path / "shot-source.kept-1.txt").read_text() == edited


def test_a_table_of_an_earlier_form_is_set_aside(tmp_path):
    save_results(tmp_path, "shot", ORIGIN, "", {"profile": table})
    save_results(tmp_path, "shot", ORIGIN, "", {"profile": None})
    assert [p.name for p in tmp_path.glob("*.csv")] == ["shot-profile.kept-1.csv"]


def test_after_a_failure_no_note_vouches_for_the_tables(tmp_path):
    def full_disk(path):
        raise OSError("No space left")

    save_results(tmp_path, "shot", ORIGIN, "gain = 1", {"a": table, "b": table})
    with pytest.raises(OSError, match="No space"):
        save_results(tmp_path, "shot", ORIGIN, "gain = 2", {"a": table, "b": full_disk})
    note = (tmp_path / "shot-source.txt").read_text()
    assert "gain" not in note
    assert "did not write all" in note


def test_only_a_long_and_steady_silence_serves_as_noise():
    steady = np.random.default_rng(0).normal(size=400)
    bursts = steady * np.where(np.arange(400) % 200 < 30, 100, 1)
    assert if_noise(steady) is steady
    for samples in steady[:0], steady[:50], np.ones(400), bursts:
        assert if_noise(samples) is None
