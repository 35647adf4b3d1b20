"""`fit_layers`: check the arguments, find the best stack and judge it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import threads
from ...core import ForwardModel, Model, checks, messages
from ...estimation import diagnostics, digitizer
from ...estimation.record import Record
from ...estimation.setup_errors import SetupErrors
from ..padding import without_padding
from .diagnosis import diagnose
from .problem import UNKNOWNS, LayerProblem, require_memory
from .report import to_stack
from .stack import Stack
from .timing import solve_with_timing
from .variants import as_trial, beam_of

_MOST_LAYERS = 8


def fit_layers(
    model: ForwardModel,
    y: ArrayLike,
    i: ArrayLike,
    n_layers: int = 1,
    unknown: Iterable[str] = (),
    noise: ArrayLike | None = None,
    *,
    gain_std: float = 0.0,
    delay_std: float = 0.0,
    speed_std: float = 0.0,
) -> Stack:
    """Find where a few uniform layers lie and how much they absorb, with error bars.

    The layers touch each other, and the region is clear above and below them. A clear
    gap counts as a layer. No starting values are needed, and the edges are not tied
    to the model's cells.

    Unless a backing or forward mode ends a measurement's sample, it may go on absorbing
    below the region. A last layer that reaches the region's end then has no thickness.

    Parameters
    ----------
    model : Model
        The set-up. Leave a margin below a layer whose thickness you want.
    y : array_like, shape (n_samples,)
        The trace, in Pa, or in any unit if the gain is unknown. A constant stretch
        at either end of a noisy trace is padding, and is left out.
    i : array_like
        The laser modulation. Pass a `Laser` itself, and not its ``i``, to have the
        photodiode's noise in the error bars.
    n_layers : int
        How many layers. The search is tested up to four, and allows eight.
    unknown : collection of str
        What else to fit.

        ``"gain"``
            mu is then read from the decay of the light alone, which needs the layers
            to absorb a good part of it, and to be uniform: see
            `Stack.gradient_shift`. The polarity is fitted too.
        ``"baseline"``
            A constant in y. Otherwise y is taken to have had its baseline
            subtracted, with the error of a mean of 30 samples.
        ``"beam"``
            The size of the model's beam, within a factor of 10, keeping its shape.
        ``"blur"``
            A Gaussian smoothing, which stands for an unknown sensor or a rough face.
        ``"attenuation"``
            A factor on the loss of the sample's medium, whose law must be right. It
            is read from the rounding of the layers' edges, which a blur imitates, so
            know the sensor's response. A standoff without ``coupling`` is of the
            same medium, and its loss is scaled too.
    noise : array_like, optional
        Samples with no sound in them, in the unit of y, from which the noise's colour
        is learnt. By default, the stretch of y before any sound can arrive. If the
        residual is more than that noise, all samples get the same weight instead.
    gain_std : float
        The relative standard error of the gain and the fluence together, such as 0.03.
        The gain is then fitted, with this error as its prior.
    delay_std : float
        The standard error, in s, of the time at which the sound arrives. It enters the
        errors of the edges, but not that of a thickness.
    speed_std : float
        The relative standard error of the speed of sound, all the way from the sample
        to the sensor.

    Returns
    -------
    Stack

    Warns
    -----
    ReliabilityWarning
        If the data cannot tell the gain from mu, or do not need one of the layers. If
        the trace is clipped, holds no signal, or contradicts ``gain_std``. If mu is
        absurdly small, or too large for the sampling. If the record misses a part of
        the layers, or any depth above them: light that was absorbed there makes mu too
        low, or an unknown gain too high. And if the residual is more than noise: the
        error bars then count it as correlated noise, which a systematic error may
        still exceed.

    Examples
    --------
    A cuvette of dye, and a sensor that was never calibrated:

    >>> import numpy as np
    >>> import pa_ssm as pa
    >>> model = pa.Model.for_measurement(
    ...     pa.Medium.water(), dt=4e-9, n_samples=400, depth=2e-3, fluence=1e9
    ... )
    >>> mu, i = np.where(abs(model.depth - 1e-3) < 5e-4, 2e3, 0), pa.pulse(20, 2.0)
    >>> volts = model.simulate(mu, i, noise_std=10.0, rng=0) / 2e5
    >>> stack = pa.fit_layers(model, volts, i, unknown=["gain"])
    >>> print(f"{stack.thickness[0] * 1e3:.1f} mm of {stack.mu[0] / 100:.0f} /cm")
    1.0 mm of 20 /cm
    """
    checks.instance("model", model, Model)
    y = checks.moderate("y", y)
    y = checks.along_last_axis("y", y, model.grid.n_samples, "n_samples")
    checks.moderate("i", i)
    setup = SetupErrors(gain_std, delay_std, speed_std)
    setup.check_against(model)
    names = _unknowns(model, unknown, setup)
    model, samples = without_padding(as_trial(model), y)
    measured = y[samples]
    n_layers = _n_layers(n_layers, len(names), measured.size)
    if not np.ptp(y):
        raise ValueError("y is constant, so it holds no signal; check the channel.")
    require_memory(model)

    problem = LayerProblem(Record.of(model, measured[None], i, noise), names, setup)
    other_laser = diagnostics.check_laser(model, i)
    level = np.median(measured[: digitizer.ENOUGH_FOR_NOISE])
    clipped = bool(digitizer.warn_if_clipped((measured - level)[None])[0])

    with threads.suited_to(1):
        timed = solve_with_timing(problem, n_layers)
        first = timed.solution
        colour = problem.record.noise
        if not first.fits and colour is not None and not colour.white:
            # The misfit has a colour of its own, which whitening may have magnified.
            plain = replace(problem, record=replace(problem.record, noise=None))
            timed = solve_with_timing(plain, n_layers)
            timed = replace(timed, solution=replace(timed.solution, failed=True))
        stack = to_stack(problem, timed, samples.start, y.size)
        doubtful = diagnose(problem, stack, timed.solution, first, clipped)
    return replace(stack, flagged=doubtful or other_laser or clipped)


def _n_layers(n_layers: int, n_others: int, n_samples: int) -> int:
    n_layers = checks.count("n_layers", n_layers)
    n_unknowns = 2 * n_layers + 1 + n_others
    if n_layers > _MOST_LAYERS or 2 * n_unknowns > n_samples:
        raise ValueError(
            f"n_layers = {n_layers} for n_samples = {n_samples}; pass at most "
            f"{_MOST_LAYERS}, with twice as many samples as unknowns, or reconstruct."
        )
    return n_layers


def _unknowns(
    model: ForwardModel, unknown: Iterable[str], setup: SetupErrors
) -> frozenset[str]:
    single = isinstance(unknown, str) or not isinstance(unknown, Iterable)
    names = [unknown] if single else list(unknown)
    if not all(isinstance(name, str) and name in UNKNOWNS for name in names):
        raise ValueError(
            f"unknown = {messages.brief(unknown)}; pass any of {UNKNOWNS}."
        )
    if "gain" in names and setup.gain_std:
        raise ValueError(
            f"gain_std = {setup.gain_std:g} is the error of a known gain, but unknown "
            "holds 'gain'; leave out one of the two."
        )
    if "beam" in names and beam_of(model) is None:
        raise ValueError(
            "unknown holds 'beam', but the model has a plane wave; give it a beam of "
            "about the right size, such as beam=pa.Beam.gaussian(1e-3)."
        )
    if "attenuation" in names and model.medium.wavenumber(1j / model.grid.dt).real <= 0:
        raise ValueError(
            "unknown holds 'attenuation', but the medium has no loss to scale; give it "
            "a first guess, with Medium.power_law or Medium.from_attenuation."
        )
    return frozenset(map(str, names))
