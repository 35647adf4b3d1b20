"""Laser modulations, each of unit energy: sum(i²) = 1 (Equation 61)."""

from __future__ import annotations

import numpy as np

from . import checks, memory
from .checks import Array


def _sample_numbers(length: int) -> Array:
    length = checks.count("length", length)
    memory.require(f"A signal of length = {length}", 4 * length, "shorten it")
    return np.arange(length, dtype=float)


def pulse(length: int, std: float) -> Array:
    """A Gaussian pulse in the middle of ``length`` samples, with unit energy.

    i[k] is proportional to exp(-(k - middle)² / (2 std²)). It is our reading of the
    short pulse of Section 7.1.

    Parameters
    ----------
    length : int
        Number of samples, N_i.
    std : float
        Standard deviation, in samples.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> pa.pulse(5, std=1.0).round(2)
    array([0.1 , 0.46, 0.75, 0.46, 0.1 ])
    """
    k = _sample_numbers(length)
    if checks.positive("std", std) < 0.1:
        raise ValueError(
            f"std = {std:g} is far below one sample; pass the width in samples, that "
            "is seconds / dt, or use i = [1.0] for an impulse."
        )
    shape = np.exp(-0.5 * ((k - k.mean()) / std) ** 2)
    return shape / np.linalg.norm(shape)


def chirp(length: int, start: float, stop: float) -> Array:
    """The linear sweep 1 - cos(phase), with unit energy.

    The phase is 2 pi k (start + (stop - start) k / (2 N_i)). It is our reading of the
    chirp of Section 7.2.

    Parameters
    ----------
    length : int
        Number of samples, N_i.
    start, stop : float
        Frequency at the beginning and at the end, in cycles per sample.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> pa.chirp(5, start=0.25, stop=0.25).round(2)
    array([0.  , 0.41, 0.82, 0.41, 0.  ])
    """
    k = _sample_numbers(checks.count("length", length, least=2))
    for name, value in (("start", start), ("stop", stop)):
        if checks.positive(name, value, or_zero=True) > 0.5:
            raise ValueError(
                f"{name} = {value:g} is above the Nyquist frequency; pass cycles per "
                "sample, that is hertz * dt, between 0 and 0.5."
            )
    shape = 1 - np.cos(2 * np.pi * k * (start + (stop - start) * k / (2 * k.size)))
    if not shape.any():
        raise ValueError(
            f"start = {start:g} and stop = {stop:g} give no light; raise one of them."
        )
    return shape / np.linalg.norm(shape)
