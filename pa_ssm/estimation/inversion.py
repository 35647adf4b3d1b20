"""`reconstruct`: check the arguments, and pass the traces from one step to the next."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import threads
from ..core import ForwardModel, Model, checks, messages
from ..core.checks import Array, Seed
from . import diagnostics, digitizer, extent, posterior
from .description import describe
from .estimate import estimate
from .estimators import Estimator, Method, look_up
from .fitting import Fit, fit
from .laser import laser_noise
from .record import Record
from .result import Reconstruction, cropped
from .review import review
from .setup_errors import SetupErrors
from .size import require_memory
from .solution import Task
from .uncertainty import Normal, Sampled

#: Sound may come this many standard errors of the timing before the model has it.
_EARLIEST = 3


def reconstruct(
    model: ForwardModel,
    y: ArrayLike,
    i: ArrayLike,
    method: Method | None = None,
    rule: str | None = None,
    parameter: float | None = None,
    noise_std: float | None = None,
    noise: ArrayLike | None = None,
    gain_std: float = 0.0,
    delay_std: float = 0.0,
    speed_std: float = 0.0,
    rng: Seed = 0,
) -> Reconstruction:
    """Estimate the absorption profile from a pressure trace.

    Parameters
    ----------
    model : Model
        The medium, the grid and the light.
    y : array_like, shape (..., n_samples)
        The trace, in Pa. The traces of a batch share the factorizations, and each
        gets its own parameter. A constant stretch at either end of a noisy record is
        padding, and is left out.
    i : array_like
        The laser modulation. Pass a `Laser` itself, and not its ``i``, to have the
        photodiode's noise in the error bars.
    method : str or callable, optional
        By default "hierarchical" for a model of a measurement, and "smooth" for the
        paper's `Model` or if ``rule`` or ``parameter`` is given.

        ``"hierarchical"``
            The posterior mean under a prior of steps and thin sheets, from a Gibbs
            sampler. Its error bars are quantiles of the draws.
        ``"smooth"``
            The most probable d >= 0 under a stationary Matérn prior. It is the fast
            choice for large batches. Its error bars assume a smooth sample.
        ``"layers"``
            Total variation, for layers of constant mu >= 0 with sharp edges.
        ``"blue"``
            Least squares, the best linear unbiased estimator. It has error bars.
        ``"tsvd"``, ``"dsvd"``, ``"tikhonov"``
            The paper's filters on the singular values s of H: the first few are kept,
            or each is weighted by s / (s + omega), or by s² / (s² + omega²).
        ``"nonnegative"``
            Tikhonov with d >= 0, and with the omega that the rule gives Tikhonov.
        a function
            ``method(H, y)`` returns d for one trace. Its result has no error bars.

        The first three let a measured sample absorb below the model's cells, unless a
        backing or forward mode ends it. The others take it to end with them.

        With a model of a measurement, H and y are weighted before any method sees
        them, for the error of the baseline. That moves Tikhonov's estimate by up to
        14% against ``core.tikhonov(model.matrix(i), y)``. With any model, they are
        whitened if the noise is coloured.
    rule : str, optional
        How the parameter is chosen.

        ``"evidence"``
            The largest marginal likelihood. It is the default, and the only rule of
            "smooth" and of "hierarchical", whose pilot is a "smooth" fit. For the
            paper's methods the prior is white, and TSVD keeps the singular values above
            omega. "layers" uses Schwarz's approximation.
        ``"gcv"``
            Generalized cross-validation.
        ``"discrepancy"``
            A residual as long as the noise. It needs ``noise_std``.
        ``"lcurve"``
            The paper's choice, for the paper's methods: the point of largest
            curvature for omega between the least and the largest singular value.
    parameter : float, optional
        In place of a rule. For TSVD, how many singular values to keep. For "layers",
        the weight in ``sum((y - H d)**2) + parameter * sum(abs(diff(mu)))``, in
        Pa² m, of which large jumps are charged only a part. Otherwise omega, in the
        units of H (Pa m); for "smooth" that is the noise's standard deviation over the
        prior's. "hierarchical" has none.
    noise_std : float, optional
        sigma_w, in Pa, if it is known. It serves "evidence", "discrepancy" and the
        error bars, and the residual is checked against it.
    noise : array_like, optional
        Samples with no sound in them, such as ``trace.before(fired_at)``. Only their
        colour is used, so any unit will do. By default it is learnt from the stretch of
        y before the first sound, if that has 30 samples or more, and is otherwise
        white. It is also white if that stretch is so loud that it may hold sound. The
        traces of a batch share one colour.
    gain_std : float
        The relative standard error of the gain and the fluence together, such as 0.05.
    delay_std : float
        The standard error of the delay from the sample to the record, in s.
    speed_std : float
        The relative standard error of the speed of sound on that whole path. These
        three widen the error bars.
    rng : int or numpy.random.Generator
        The seed of "hierarchical". Each trace of a batch gets the same random numbers,
        so its result does not depend on its place in the batch.

    Returns
    -------
    Reconstruction

    Warns
    -----
    ReliabilityWarning
        If the trace is clipped or the model does not fit it, if the record
        misses some cells, if the L-curve has no corner, if d -> mu breaks
        down, if mu is absurdly small or too large for the cells, or if the chains
        disagree. The result's ``flagged`` says which traces are meant.

    Examples
    --------
    >>> import pa_ssm as pa
    >>> ex = pa.paper.example1()
    >>> y = ex.model.simulate(ex.mu, ex.pulse, noise_std=1e-3, rng=0)
    >>> fit = pa.reconstruct(ex.model, y, ex.pulse)
    >>> print(f"{fit.mu[4] / 1e3:.0f} /mm at {fit.depth[4] * 1e6:.0f} µm")
    36 /mm at 12 µm
    """
    checks.instance("model", model, Model)
    y = checks.along_last_axis("y", y, model.grid.n_samples, "n_samples")
    if method is None:
        tuned = rule is not None or parameter is not None
        method = "smooth" if tuned else model.default_method
    estimator = look_up(method)
    rule, parameter = estimator.settings(rule, parameter)
    noise_std = _checked_noise_std(noise_std, rule)
    seed = _seed(rng, estimator)
    setup = SetupErrors(gain_std, delay_std, speed_std)
    setup.check_against(model)

    traces = y.reshape(-1, model.grid.n_samples)
    measured = digitizer.recorded(traces)
    cells = extent.closed(model)
    if estimator.widens:
        early = _EARLIEST * float(setup.of_arrival(model.travel_time.min()))
        cells = extent.widened(model, checks.array("i", i), measured, early)
    require_memory(model, cells, len(traces), estimator, laser_noise(i) is not None)

    with threads.suited_to(cells.model.grid.n_cells):
        record = Record.within(cells, traces, i, noise, measured)
        problem = record.problem
        given = None
        if noise_std is not None:  # kept where its square is a floating-point number
            given = np.clip(noise_std / problem.trace_unit, 1e-100, 1e100)
        task = Task(problem, record, rule, estimator.scaled(parameter, problem), given)
        return _result(model, fit(task, estimator), setup, seed, y.shape[:-1])


def _checked_noise_std(noise_std: float | None, rule: str | None) -> float | None:
    if noise_std is not None:
        return checks.positive("noise_std", noise_std)
    if rule == "discrepancy":
        raise ValueError(
            "rule = 'discrepancy' needs the noise level; pass noise_std, in Pa, or "
            "leave out rule."
        )
    return None


def _seed(rng: Seed, estimator: Estimator) -> int:
    """One whole number, from which the sampler can start again for each trace."""
    generator = checks.generator(rng)
    seed = rng if isinstance(rng, int | np.integer) else generator.integers(1, 2**32)
    if seed and not estimator.sampled:
        raise ValueError(
            f"rng = {messages.brief(rng)}, but method = {estimator.name!r} draws no "
            "random numbers; leave out rng, or pass method='hierarchical'."
        )
    return int(seed)


def _result(
    model: ForwardModel,
    fitted: Fit,
    setup: SetupErrors,
    seed: int,
    batch: tuple[int, ...],
) -> Reconstruction:
    """Judge the fit, sample if the method does, and turn the deposit into mu."""
    flagged = review(fitted, model)
    chains = posterior.sample(fitted, seed) if fitted.estimator.sampled else None
    profile = estimate(fitted, setup, model, chains)
    errors: Normal | Sampled = Normal(profile)
    r_hat: Array | None = None
    if chains is not None:
        errors = Sampled.of(profile, chains, seed)
        r_hat = chains.r_hat[:, profile.region]
        flagged |= diagnostics.check_chains(r_hat, skip=flagged | profile.flagged)
    description = describe(model, profile, chains, seed)
    return cropped(model, errors, batch, flagged, r_hat, description)
