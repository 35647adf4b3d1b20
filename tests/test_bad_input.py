"""Every argument of every public function, replaced in turn by something awkward."""

import copy
import dataclasses
import inspect
import re
import warnings

import numpy as np
import pytest

import pa_ssm as pa

MEDIUM, GRID = pa.Medium(1500.0, 77e-12), pa.Grid(3e-6, 1e-9, 4, 40)
MODEL = pa.Model(MEDIUM, GRID, 3e-2)
FACTS = {"dt": 1e-9, "n_samples": 40, "depth": 9e-6, "fluence": 3e-2, "standoff": 3e-6}
BATH = pa.Model.for_measurement(MEDIUM, **FACTS)
# Whole numbers, so that lists and integer arrays can hold the same values.
MU, LIGHT = np.array([1e3, 4e3, 2e3, 1e3]), np.array([0.0, 1, 3, 3, 1])
Y = np.round(MODEL.simulate(MU, 100 * LIGHT, noise_std=1.0, rng=0))
SENSOR = pa.Trace(BATH.simulate(np.full(6, 1e3), LIGHT), 1e-9)
DIODE = pa.Trace(np.r_[0, 0, LIGHT, 0], 1e-9, -2e-9)
EXAMPLE = pa.paper.example1()
LIMITS = {"model": MODEL, "length": 6, "band_limit": pa.BandLimit(1, 1, 0.5)}
LIMITS |= {"peak": 1.0, "bandwidth": 4e8, "stopband_level": 0.5, "cells_per_layer": 1}
NOISY = {"example": EXAMPLE, "i": LIGHT, "variance": 1e-4}
FIT = {"model": MODEL, "y": Y, "i": 100 * LIGHT}
SILENCE = np.round(10 * np.random.default_rng(1).standard_normal(400))
GEOMETRY = dict(t0=2e-9, dz=3e-6, mode="forward", surface="free", coupling=MEDIUM)
LOSS = dict(sound_speed=1500.0, db_per_cm=1.0, frequency=1e7, beta_over_cp=5e-8)
SLAB = np.round(
    BATH.simulate(np.array([0, 4e3, 4e3, 4e3, 0, 0]), 100 * LIGHT, 1.0, rng=0)
)
STACK = dict(model=BATH, y=SLAB, i=100 * LIGHT)
PRIOR = dict(noise_std=1.0, prior_std=1e3, prior_length=6e-6)

CALLS = [
    (pa.Medium, dict(sound_speed=1500.0, relaxation_time=1e-12, beta_over_cp=1.0)),
    (pa.Medium, dict(sound_speed=1500.0, relaxation_time=0.0, density=1e3)),
    (pa.Medium.from_attenuation, dict(**LOSS, density=1e3)),
    (pa.Medium.power_law, dict(**LOSS, exponent=1.5, density=1e3)),
    (pa.Beam, dict(top=1e-3, edge=1e-4)),
    (pa.Beam.gaussian, dict(radius=1e-3)),
    (pa.Beam.flat_top, dict(radius=1e-3, edge=1e-4)),
    (pa.Beam.gaussian(2.0).irradiance, dict(r=LIGHT)),
    (pa.Grid, dict(dz=3e-6, dt=1e-9, n_cells=4, n_samples=40)),
    (
        pa.Model,
        dict(medium=MEDIUM, grid=GRID, fluence=1.0, front_padding=1, back_padding=1),
    ),
    (pa.Model.for_measurement, dict(medium=MEDIUM, **FACTS, response=LIGHT)),
    (pa.Model.for_measurement, dict(medium=MEDIUM, **FACTS, **GEOMETRY)),
    (
        pa.Model.for_measurement,
        dict(medium=MEDIUM, **FACTS, beam=pa.Beam.gaussian(1e-4), aperture=5e-5),
    ),
    (MODEL.deposit, dict(mu=MU)),
    (MODEL.absorption, dict(d=MU)),
    (MODEL.matrix, dict(i=LIGHT)),
    (MODEL.matrix_as_printed, dict(i=LIGHT)),
    (MODEL.operator, dict(i=LIGHT)),
    (MODEL.state_space, dict(mu=MU)),
    (MODEL.simulate, dict(mu=MU, i=LIGHT, noise_std=1.0, process_noise_std=1.0, rng=0)),
    (pa.pulse, dict(length=9, std=2.0)),
    (pa.chirp, dict(length=9, start=0.1, stop=0.2)),
    (pa.exact_trace, dict(medium=MEDIUM, mu=lambda z: 1e3, i=LIGHT, **FACTS)),
    (pa.analyze, dict(model=MODEL, mu=MU, tolerance=1e-12)),
    (pa.reconstruct, dict(**FIT, method="smooth", rule="evidence", noise_std=1.0)),
    (pa.reconstruct, dict(**FIT, method="layers")),
    (pa.reconstruct, dict(**FIT, method="blue")),
    (pa.reconstruct, dict(**FIT, method="nonnegative", parameter=1e-6)),
    (pa.reconstruct(**FIT).mu_interval, dict(level=0.9)),
    (pa.reconstruct(**FIT).mu_bounds, dict(top=3e-6, bottom=9e-6, level=0.9)),
    (pa.reconstruct, dict(**FIT, noise=10 * SILENCE, gain_std=0.02)),
    (pa.reconstruct, dict(**FIT, delay_std=1e-9, speed_std=0.01)),
    (pa.fit_layers, dict(**STACK, gain_std=0.03, delay_std=1e-10, speed_std=0.01)),
    (pa.compensate, dict(traces=Y, dt=1e-9, medium=MEDIUM, t0=2e-9, i=LIGHT)),
    (pa.reconstruct(**FIT).draw, dict(n=2, rng=0)),
    (pa.BandLimit, dict(n_high=2, n_zeros=2, epsilon=0.1)),
    (pa.BandLimit().frequencies, dict(length=9)),
    (pa.BandLimit(2).bins, dict(length=9)),
    (pa.BandLimit().spectrum, dict(i=LIGHT)),
    (pa.design_cost, dict(model=MODEL, i=LIGHT, cells_per_layer=1)),
    (pa.design_excitation, dict(**LIMITS, energy=1.0, starts=1, rng=0)),
    (pa.design_excitation, dict(model=MODEL, length=5, starts=1, initial=LIGHT)),
    (pa.design_excitation, dict(model=MODEL, length=5, starts=1, dose=1.0, rng=0)),
    (pa.design_lower_bound, dict(model=MODEL, length=5, energy=1.0, iterations=5)),
    (pa.design_lower_bound, dict(**LIMITS, dose=1.0, iterations=5)),
    (pa.design_cost, dict(model=MODEL, i=LIGHT, **PRIOR)),
    (pa.design_excitation, dict(model=MODEL, length=5, starts=1, rng=0, **PRIOR)),
    (pa.design_lower_bound, dict(model=MODEL, length=5, iterations=5, **PRIOR)),
    (pa.fit_layers, dict(**STACK, n_layers=1, unknown=("baseline",), noise=SILENCE)),
    (pa.Trace, dict(values=Y, dt=1e-9, t0=0.0)),
    (SENSOR.before, dict(fired_at=3e-9)),
    (SENSOR.pressure, dict(gain=2.0, fired_at=3e-9, baseline=0.0)),
    (pa.calibrate, dict(model=BATH, trace=SENSOR, i=LIGHT, mu=1e3, fired_at=0.0)),
    (pa.calibrate, dict(model=BATH, trace=SENSOR, i=LIGHT, mu=1e3, response_length=3)),
    (pa.calibrate(BATH, SENSOR, LIGHT, 1e3, response_length=3).draw, dict(n=2, rng=0)),
    (
        pa.laser_from_photodiode,
        dict(trace=DIODE, energy=1e-3, area=1e-4, fired_at=0.0, baseline=0.0),
    ),
    (pa.compensate, dict(traces=Y, dt=1e-9, medium=MEDIUM)),
    (pa.paper.snr, NOISY),
    (pa.paper.noisy_traces, dict(**NOISY, runs=2, rng=0)),
    (pa.paper.study, dict(**NOISY, method="tikhonov", rule="gcv", runs=2, rng=0)),
]


# Results, which no user builds; what has tests of its own; and labels.
NOT_BUILT = {"Calibration", "Design", "Laser", "Reconstruction", "Report", "Stack"}
ELSEWHERE = {"read_trace", "plot", "save", "wavenumber", "from_response"}
SLABS = {"window", "backing"}  # an empty list is valid; lab/test_slabs.py has the rest
LABELS = {"self", "name", "assumed", "unit", "delay"}


def arguments(kind=object):
    return pytest.mark.parametrize(
        ("function", "good", "name"),
        [
            pytest.param(function, good, name, id=f"{function.__qualname__}-{name}")
            for function, good in CALLS
            for name in good
            if isinstance(good[name], kind)
        ],
    )


def numbers(result):
    """All the numbers in a result, in one array."""
    if isinstance(result, pa.Model):
        result = [result.depth, result.matrix([1.0])]
    elif isinstance(result, pa.Stack):  # an infinite error is an answer, but NaN is not
        errors = np.minimum(np.r_[result.edges_std, result.mu_std], 1e300)
        result = [result.edges, result.mu, result.gain, errors]
    elif dataclasses.is_dataclass(result):
        result = [v for k, v in vars(result).items() if not k.startswith("_")]
    elif hasattr(result, "rmatvec"):
        result = result @ np.eye(result.shape[1])
    elif hasattr(result, "B"):
        result = [result.A, result.B]
    if isinstance(result, list | tuple):
        return np.concatenate([np.empty(0), *map(numbers, result)])
    return (
        np.empty(0)
        if result is None or isinstance(result, str)
        else np.ravel(result).astype(complex)
    )


def attempt(function, good, name, value):
    """The result's numbers and the warnings, once the argument is seen unchanged."""
    before = copy.deepcopy(value)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pa.ReliabilityWarning)
            result = function(**good | {name: value})
            said = [str(w.message) for w in caught]
            return numbers(result), " ".join([*said, *getattr(result, "warnings", ())])
    finally:
        if isinstance(value, np.ndarray):
            np.testing.assert_array_equal(value, before)
            assert value.flags.writeable


def public_callables():
    for name in pa.__all__:
        thing = getattr(pa, name)
        if inspect.isclass(thing) and not issubclass(thing, Warning):
            methods = inspect.getmembers(thing, inspect.isroutine)
            yield from (method for key, method in methods if not key.startswith("_"))
            yield from [thing] * (name not in NOT_BUILT)
        elif inspect.isfunction(thing):
            yield thing


def test_no_public_argument_is_left_out():
    tried = {(function.__qualname__, name) for function, good in CALLS for name in good}
    tried.add(("reconstruct", "rng"))  # sampling is slow; see test_hierarchical.py
    public = {
        (function.__qualname__, name)
        for function in public_callables()
        for name in inspect.signature(function).parameters
        if function.__name__ not in ELSEWHERE and name not in LABELS | SLABS
    }
    missing = sorted(public - tried)
    assert not missing, f"add calls with {missing} to CALLS"


@pytest.mark.parametrize(("function", "good"), CALLS)
def test_the_unchanged_call_gives_finite_numbers(function, good):
    """Without this, a function that refuses everything would pass the tests below."""
    found, _ = attempt(function, good, *next(iter(good.items())))
    assert found.size and np.isfinite(found).all()


@arguments(float)
def test_a_nearby_value_is_accepted(function, good, name):
    assert np.isfinite(attempt(function, good, name, 0.99 * good[name])[0]).all()


@arguments()
def test_nonsense_is_refused_by_name(function, good, name):
    values = [np.nan, np.inf, 1j, "text", [], {}, [[1.0], [1.0, 2.0]]]
    if isinstance(array := good[name], np.ndarray):
        values += [np.r_[array[1:], bad] for bad in (np.nan, -np.inf, 1j)]
        values += [1.0, array[:0], np.empty((0, array.size))]
    if name == "r":
        values = [x for x in values if not np.isscalar(x) or x != 1]  # one will do
    if name == "rng":
        values.remove([])  # which NumPy takes as a seed
    if name == "unknown":
        values = [x for x in values if x not in ([], {})]  # nothing is unknown
    for value in values:
        with pytest.raises(ValueError, match=rf"^{name}\b"):
            attempt(function, good, name, value)


@arguments(np.ndarray)
def test_lists_and_integers_are_as_good_as_floats(function, good, name):
    array = good[name]
    expected, _ = attempt(function, good, name, array.copy())
    strided = np.repeat(array, 2)[::2]
    for value in (array.tolist(), array.astype(np.int16), np.float32(array), strided):
        found, _ = attempt(function, good, name, value)
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@arguments((np.ndarray, float, int))
def test_odd_values_give_finite_numbers_or_a_remedy(function, good, name):
    x = good[name]
    values = [0 * x, -x, 10**9 * x, 1e-9 * x, 10**30 * x, 1e-30 * x]
    values += [1e49, 1e-49, 1e300, 1e-300]
    if isinstance(x, np.ndarray):
        values += [x[:1].copy(), np.tile(x, 20), x[:, None].copy(), np.array([x, x])]
        values += [1e250 * x, 1e-250 * x]
    if name == "iterations":
        values = [0, -1, 0.5]
    for value in values:
        try:
            found, caught = attempt(function, good, name, value)
        except ValueError as error:
            assert re.search(r"(;|\? Then) \w+ .*\.$", str(error)), (value, error)
        else:
            # Only a warning that speaks of them excuses numbers that are not finite.
            excused = re.search(r"\b(NaN|inf|infinite|undefined)\b", caught)
            assert np.isfinite(found).all() or excused, (value, caught)
