import numpy as np
import pytest

from pa_ssm.notebook import answer_key, check, claims, feedback, in_range


@pytest.fixture(autouse=True)
def as_a_reader(monkeypatch):
    monkeypatch.delenv("PA_SSM_STRICT", raising=False)
    monkeypatch.setattr(claims, "_changed", {})


def test_a_false_claim_is_a_note_for_a_reader(capsys):
    check(np.arange(3) < 3, "all is well")
    check(np.arange(3) < 2, "the peak is low")
    note = "Note: with these parameters it is not true that the peak is low.\n"
    assert capsys.readouterr().out == note


def test_a_false_claim_or_solution_fails_the_build(monkeypatch):
    monkeypatch.setenv("PA_SSM_STRICT", "1")
    with pytest.raises(AssertionError, match="the peak is low"):
        check(False, "the peak is low")
    with pytest.raises(AssertionError, match="too small"):
        feedback(1.0, answer_key(2.0))


@pytest.mark.parametrize("condition", [0.3, np.nan, "yes", np.arange(0) > 0])
def test_a_condition_that_cannot_fail_is_refused(condition):
    with pytest.raises(ValueError, match="pass a comparison"):
        check(condition, "all is well")


@pytest.mark.parametrize(
    ("right", "answer", "verdict"),
    [
        (77e-12, 76e-12, "Right."),
        (77e-12, 70e-12, "too small"),
        (77e-12, 77, "another unit"),
        (77e-12, -77e-12, "wrong sign"),
        (77e-12, np.nan, "finite real numbers"),
        (77e-12, "77", "finite real numbers"),
        (77e-12, ..., "No answer yet"),
        (77e-12, 80e-12, "too large"),
        (1.149, 1.1, "needs more digits"),
        (1.149, 1.2, "too large"),
        (0.148, 0.1, "too small"),
        ([0.548, 0.487], [0.5, 0.5], "small in number 1 of 2, and is too large in"),
        ([0.018, 0.286], [0.03, 0.4], "too large in every number"),
        ([0.018, 0.286], [0, 0.286], "too small in number 1 of 2"),
        ([1, 2, 3, 4], [-1, -2, 3, -4], "wrong sign in numbers 1, 2 and 4 of 4."),
        ([0, 50], [0.9, 50], "Right."),
        ([0, 50], [1.1, 50], "too large in number 1 of 2"),
        (0.77, 77, "a percentage for a fraction"),
        (77, 0.77, "a fraction for a percentage"),
        (0, 0.5, "too large"),
        ([77, 5], [77, ...], "No answer yet"),
        ([77, 5], np.array([77, 9]), "too large in number 2 of 2"),
        ([77, 5], 77, "2 are wanted"),
    ],
)
def test_feedback_judges_and_gives_nothing_away(right, answer, verdict, capsys):
    feedback(answer, answer_key(right), hint="variances add")
    said = capsys.readouterr().out
    assert verdict in said
    assert ("variances add" in said) == said.startswith("Not yet")
    assert "77" not in said


def test_each_entry_is_judged_by_its_own_size(capsys):
    rng = np.random.default_rng(0)
    for _ in range(100):
        right = rng.choice([-1, 1], 4) * 10 ** rng.uniform(-12, 12, 4)
        answer = right * (1 + rng.uniform(-0.019, 0.019, 4))
        feedback(answer, answer_key(right))
        assert capsys.readouterr().out == "Right.\n"


@pytest.mark.parametrize(
    ("factor", "name"),
    [(1.05, "is too"), (-1, "wrong sign"), (1e6, "another unit"), (100, "percentage")],
)
def test_one_slip_among_several_numbers_is_named_and_placed(factor, name, capsys):
    rng = np.random.default_rng(1)
    for place in rng.integers(4, size=50):
        right = rng.choice([-1, 1], 4) * 10 ** rng.uniform(-12, 12, 4)
        answer = right * (1 + rng.uniform(-0.019, 0.019, 4))
        answer[place] *= factor
        feedback(answer, answer_key(right))
        said = capsys.readouterr().out
        assert name in said
        assert said.endswith(f" in number {place + 1} of 4.\n")
        assert ", and " not in said


def test_a_guess_of_one_digit_is_never_called_close(capsys):
    for right in np.random.default_rng(2).uniform(0.1, 1, 100):
        feedback(round(right, 1), answer_key(right))
        assert "close" not in capsys.readouterr().out


def test_feedback_gives_no_verdict_while_a_parameter_is_changed(capsys):
    in_range("sigma", 0.05, 0.0, 1.0, "Pa", printed=0.03)
    in_range("width", 2.0, 1.0, 3.0, "s", printed=2.0)
    feedback(1.0, answer_key(2.0), hint="variances add")
    said = capsys.readouterr().out
    assert said.startswith("No verdict") and "sigma = 0.03" in said
    assert "width" not in said and "variances" not in said
    feedback(2.0, answer_key(2.0))
    in_range("sigma", 0.03, 0.0, 1.0, "Pa", printed=0.03)
    feedback(1.0, answer_key(2.0))
    assert capsys.readouterr().out.startswith("Right.\nNot yet")
