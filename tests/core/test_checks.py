from fractions import Fraction

import numpy as np
import pytest

from pa_ssm.core import checks, memory, messages


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "empty"),
        (3.0, r"shape \(\)"),
        (None, "real numbers"),
        (["1", "2"], "real numbers"),
        ([[1], [1, 2]], "real numbers"),
        ([1j], "complex"),
        ([[0, 1], [np.inf, 2]], r"x\[1, 0\] = inf"),
        (np.ma.masked_equal([1, 2], 2), "masked"),
    ],
)
def test_bad_arrays_are_named(value, message):
    with pytest.raises(ValueError, match=message):
        checks.array("x", value, batch=True)


@pytest.mark.parametrize(
    "value", [(1, 2), range(1, 3), np.uint8([1, 2]), [Fraction(1), Fraction(2)]]
)
def test_ordinary_sequences_become_floats(value):
    result = checks.array("x", value)
    assert result.dtype == float
    assert result.tolist() == [1, 2]


@pytest.mark.parametrize("value", [True, "3", None, [3], np.nan, 2.5, 0])
def test_bad_counts_are_named(value):
    with pytest.raises(ValueError, match=r"^n = "):
        checks.count("n", value)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3e-6, "3 µm"),
        (0.9999e-3, "1 mm"),
        (0, "0 m"),
        (-1250, "-1.25 km"),
        (12, "12 m"),
    ],
)
def test_quantities_get_a_prefix(value, text):
    assert messages.si(value, "m") == text


def test_the_memory_limit_follows_the_environment(monkeypatch):
    with pytest.raises(ValueError, match="about 16 GB of memory, and the limit is 8"):
        memory.require("It", 2e9, "shrink it")
    monkeypatch.setenv("PA_SSM_MAX_GB", "20")
    memory.require("It", 2e9, "shrink it")
    monkeypatch.setenv("PA_SSM_MAX_GB", "lots")
    with pytest.raises(ValueError, match="PA_SSM_MAX_GB = 'lots'"):
        memory.require("It", 1, "shrink it")
