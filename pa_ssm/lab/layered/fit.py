"""`fit_layers`: check the arguments, find the best stack and judge it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import threads
from ...core import ForwardModel, Model, checks, messages
from ...core.messages import si
from ...estimation import diagnostics, digitizer
from ...estimation.diagnostics import Residuals
from ...estimation.model_errors import errors_of
from ...estimation.record import Record
from ...progress import progress
from . import errors, search
from .misfit import NUISANCE, Candidate
from .problem import LayerProblem, adjusted
from .stack import Stack

UNKNOWNS = ("gain", "baseline", *NUISANCE)
_MOST_LAYERS = 8
_POLISHED = 3  # minima of the search that are followed into the fine cells
_OTHER_BEAM = 0.4  # the logarithm of a factor on its size
_DARK = 0.01  # of the light; where less is left, depths may lie outside the record
_FAINTEST = 50.0  # the chi² that a stack must explain; one fitted to noise gets less


def fit_layers(
    model: ForwardModel,
    y: ArrayLike,
    i: ArrayLike,
    n_layers: int = 1,
    unknown: Iterable[str] = (),
    noise: ArrayLike | None = None,
) -> Stack:
    """Find where a few uniform layers lie and how much they absorb, with error bars.

    The layers touch each other, and the sample is clear above and below them. A clear
    gap counts as a layer. No starting values are needed, and the edges are not tied
    to the model's cells.

    Parameters
    ----------
    model : Model
        The set-up. Its depth must hold all the layers, with a margin on each side if
        the standoff is not exact.
    y : array_like, shape (n_samples,)
        The trace, in Pa, or in any unit if the gain is unknown.
    i : array_like
        The laser modulation. Pass a `Laser` itself, and not its ``i``, to have the
        photodiode's noise in the error bars.
    n_layers : int
        How many layers. The search is tested up to four, and allows eight.
    unknown : collection of str
        What else to fit.

        ``"gain"``
            mu is then read from the decay of the light alone, which needs the layers
            to absorb a good part of it. The polarity is fitted too.
        ``"baseline"``
            A constant in y. Otherwise y is taken to have had its baseline
            subtracted, with the error of a mean of 30 samples.
        ``"beam"``
            The size of the model's beam, within a factor of 10, keeping its shape.
        ``"blur"``
            A Gaussian smoothing, which stands for an unknown sensor or a rough face.
        ``"attenuation"``
            A factor of up to 10 on the loss of the sample's medium, whose law must be
            right. It is read from the rounding of the layers' edges, which a blur
            imitates, so know the sensor's response. A standoff without ``coupling``
            is of the same medium, and its loss is scaled too.
    noise : array_like, optional
        Samples with no sound in them, in the unit of y, from which the noise's colour
        is learnt. By default, the stretch of y before any sound can arrive. If the
        residual is more than that noise, all samples get the same weight instead.

    Returns
    -------
    Stack

    Warns
    -----
    ReliabilityWarning
        If the data cannot tell the gain from mu, or do not need one of the layers. If
        the trace is clipped or holds no signal. If mu is absurdly small, or too large
        for the sampling. If the record misses a part of the layers, or any depth above
        them: light that was absorbed there makes mu too low, or an unknown gain too
        high. And if the residual is more than noise: the error bars then count it as
        correlated noise, which a systematic error may still exceed.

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
    names = _unknowns(model, unknown)
    n_layers = checks.count("n_layers", n_layers)
    n_unknowns = 2 * n_layers + 1 + len(names)
    if n_layers > _MOST_LAYERS or 2 * n_unknowns > y.size:
        raise ValueError(
            f"n_layers = {n_layers} for n_samples = {y.size}; pass at most "
            f"{_MOST_LAYERS}, with twice as many samples as unknowns, or reconstruct."
        )
    if not np.ptp(y):
        raise ValueError("y is constant, so it holds no signal; check the channel.")
    problem = LayerProblem(Record.of(model, y[None], i, noise), names)
    other_laser = diagnostics.check_laser(model, i)
    clipped = bool(digitizer.warn_if_clipped((y - np.median(y[:30]))[None])[0])

    with threads.suited_to(1):
        found = _minima(problem, n_layers)
        residuals = _residuals(problem, found[0], n_unknowns)
        colour = problem.record.noise
        if residuals.more_than_noise[0] and colour and not colour.white:
            # The misfit has a colour of its own, which whitening may have magnified.
            problem = LayerProblem(replace(problem.record, noise=None), names)
            found = _minima(problem, n_layers)
        stack = _stack(problem, found, residuals, clipped)
    return replace(stack, flagged=stack.flagged or other_laser or clipped)


def _unknowns(model: ForwardModel, unknown: Iterable[str]) -> frozenset[str]:
    single = isinstance(unknown, str) or not isinstance(unknown, Iterable)
    names = [unknown] if single else list(unknown)
    if not all(isinstance(name, str) and name in UNKNOWNS for name in names):
        raise ValueError(
            f"unknown = {messages.brief(unknown)}; pass any of {UNKNOWNS}."
        )
    if "beam" in names and getattr(model, "beam", None) is None:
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


def _minima(problem: LayerProblem, n_layers: int) -> list[Candidate]:
    """Local minima in full detail, the best first.

    The search holds the nuisance parameters fixed. So it is repeated at their fitted
    values for as long as that helps, and then with a narrower and a wider beam.
    """
    changes = [0.0] + [-_OTHER_BEAM, _OTHER_BEAM] * ("beam" in problem.unknown)
    found: list[Candidate] = []
    lowest, nuisance = np.inf, np.zeros(3)
    for change in progress(changes, "layers"):
        while True:
            starts = problem.starts(n_layers, nuisance + np.array([change, 0, 0]))
            close = [c for c in starts[:_POLISHED] if c.cost <= 1.2 * starts[0].cost]
            found += map(problem.polish, close)
            found.sort(key=lambda candidate: candidate.cost)
            if found[0].cost >= 0.999 * lowest or problem.unknown.isdisjoint(NUISANCE):
                break
            found.insert(0, problem.misfit.descend(found[0], 1e-4))
            lowest, nuisance, change = found[0].cost, found[0].x[-3:], 0.0
    return found


def _least_noise(problem: LayerProblem) -> tuple[float, float]:
    """The level of the rounding, and of the model's own error, in the residual."""
    record = problem.record
    broadband = np.linalg.norm(record.whiten(np.eye(1, 99, 49)))
    own = replace(record, model=problem.model, traces=problem.signal[None]).model_error
    return broadband * record.rounding[0] / problem.unit, own[0] / problem.unit


def _residuals(problem: LayerProblem, best: Candidate, n_unknowns: int) -> Residuals:
    residual, (rounding, own) = problem.misfit.compare(best)[0], _least_noise(problem)
    shifts = float(np.linalg.norm(problem.shifts(best)))
    tolerance, noise = max(20 * own, 1e-3, 3 * shifts) ** 2, problem.record.noise
    allowed, dof = np.inf, max(residual.size - n_unknowns, 1)
    if noise is not None:
        # Whitened noise keeps its level, which is known as well as its samples tell.
        allowed = 1.5 * math.exp(8 * math.sqrt(1 / noise.n_learnt + 1 / residual.size))
        allowed = max(allowed * (noise.std / problem.unit) ** 2, 3 * rounding**2)
    large = best.cost > allowed * residual.size + tolerance
    return Residuals(residual[None], dof, 3 * rounding**2, tolerance, noise, large)


def _stack(
    problem: LayerProblem, found: list[Candidate], residuals: Residuals, clipped: bool
) -> Stack:
    best, unexplained = found[0], bool(residuals.more_than_noise[0])
    misfit, free_gain = problem.misfit, "gain" in problem.unknown
    residual, (rounding, own) = misfit.compare(best)[0], _least_noise(problem)
    variance = best.cost / float(residuals.dof)
    growth = errors.correlation_time(residual) if best.cost else 1.0
    if not (unexplained or growth > 1 + 10 / math.sqrt(residual.size)):
        growth = 1.0
    if noise := problem.record.noise:  # a learnt spectrum has an error of its own
        growth *= math.exp(4 * noise.spectrum_error)
    variance = growth * max(variance, rounding**2, own**2, 1e-24)
    stds = errors.standard_errors(misfit, found, variance, problem.shifts(best))
    of_edges, of_mu, (_, of_loss, _), of_gain, of_thickness, of_optical = stds
    left = problem.y - problem.fitted(best)
    baseline = float(problem.level(problem.record.whiten(left)))
    share = float(np.linalg.norm(left - baseline) / np.linalg.norm(problem.signal))
    needless = search.needless(misfit.with_fixed_beam, best, variance)

    if misfit.y @ misfit.y - best.cost < min(_FAINTEST * variance, best.cost):
        of_edges[:] = of_thickness[:] = of_mu[:] = of_optical[:] = of_gain[:] = np.inf
        flagged = True
        messages.warn(
            "No layers explain y: the best stack fits no better than it would fit "
            "noise. Check the channel, the polarity, the baseline, the standoff and t0"
            + ("." if free_gain else "; and the units of y, fluence and beta_over_cp.")
        )
    else:
        d = misfit.deposit(best)[None] / problem.depth
        faint = diagnostics.check_scale(d, np.array([not free_gain]))[0]
        flagged = _check_depths(problem, best, of_edges[-1]) or faint or unexplained
        fixed = " or ".join(repr(x) for x in UNKNOWNS if x not in problem.unknown)
        advice = (
            "The error bars have grown to match, but a systematic error may exceed "
            "them. If the noise is coloured, pass some as noise=. Try another number "
            f"of layers{fixed and f', or add {fixed} to unknown'}."
        )
        finding = f"The layers do not fit, by {share:.1%} of the trace"
        diagnostics.judge(problem.given, residuals, finding, advice, clipped or faint)
        if of_gain[0] == np.inf:
            messages.warn(
                "The data cannot tell the gain from mu: the trace does not show how "
                "fast the light decays. Too little is absorbed, or all of it in too "
                "thin a skin. Calibrate the gain, or change the concentration."
            )
        if needless:
            messages.warn(
                f"The data do not need layer {', '.join(str(k + 1) for k in needless)}"
                f"; n_layers = {best.mu.size - len(needless)} fits about as well."
            )
    fitted, loss = adjusted(problem.given, *best.x[-3:-1]), float(1 + best.x[-2])
    return Stack(
        edges=best.edges * problem.depth,
        edges_std=of_edges * problem.depth,
        mu=best.mu / problem.depth,
        mu_std=of_mu / problem.depth,
        thickness_std=of_thickness * problem.depth,
        gain=1 / best.scale,
        gain_std=float(of_gain[0] / abs(best.scale)) if free_gain else 0.0,
        baseline=baseline,
        beam=getattr(fitted, "beam", None),
        blur=math.sqrt(best.x[-1]) * problem.model.grid.dt,
        residual=left - baseline,
        misfit=share,
        flagged=bool(flagged or needless or of_gain[0] == np.inf),
        attenuation_scale=loss,
        attenuation_scale_std=of_loss if 3 * of_loss < max(loss, 0.5) else np.inf,
        medium=fitted.medium,
        optical_thickness_std=of_optical,
        needless=needless,
    )


def _check_depths(problem: LayerProblem, best: Candidate, of_bottom: float) -> bool:
    """Warn if the record misses depths that matter, or is too coarse for a decay.

    All depths above the layers matter, since they may have absorbed light.
    """
    model, in_record = problem.given, problem.record.in_record
    light = np.exp(-np.r_[0, np.cumsum(best.mu * np.diff(best.edges))])
    z = model.depth / problem.depth
    lit = np.interp(z, best.edges, light) > _DARK
    if missed := not in_record[lit & (z < best.edges[-1] + 2 * of_bottom)].all():
        diagnostics.check_gate(model, in_record)
    taken = -np.diff(light)
    mu = best.mu[taken >= 0.1 * taken.max()].max() / problem.depth
    if steep := mu * problem.model.grid.dz > errors_of(model).steepest_layer:
        messages.warn(
            f"The light decays too fast for the sampling: within {si(1 / mu, 'm', 2)}, "
            f"while the record resolves {si(problem.model.grid.dz, 'm', 2)}. So mu and "
            "its error bar may be wrong. Sample faster with a shorter pulse, or dilute "
            "the sample; and check the gain."
        )
    return bool(missed or steep)
