"""Windows, backings and a sample's own face, against finite differences in time."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pa_ssm as pa
from tests.support import slabs
from tests.support.slabs import DT, FILM, GLASS, LIGHT, SKIN, STEEL, WATER

N, STANDOFF = 600, 3e-4


@dataclass(frozen=True)
class Damped(pa.Medium):
    """The pressure decays at this rate: a law that is neither Stokes' nor a power."""

    rate: float = 0.0

    def wavenumber(self, s):
        return np.sqrt(s * (s + self.rate)) / self.sound_speed


def medium(speed, density, rate=0.0):
    return (
        Damped(speed, 0, 1, density, rate) if rate else pa.Medium(speed, 0, 1, density)
    )


def pair(slab):
    return medium(*slab[:2], *slab[3:]), slab[2]


def both(sample, edges, mu, window=(), backing=(), end=None, mode="backward", **more):
    """The model, and the independent trace."""
    absorbed, depth = slabs.beer(edges, mu), sample[2]
    seen = absorbed if mode == "backward" else lambda x: -absorbed(depth - x)
    stack = [(*WATER, STANDOFF), *window, sample, *backing]
    y = slabs.trace(stack, 1 + len(window), seen, N, end, steps=8)
    behind = [pair(slab) for slab in backing]
    behind = [*behind, end] if end else [*behind[:-1], *(m for m, _ in behind[-1:])]
    model = pa.Model.for_measurement(
        pair(sample)[0], DT, N, depth, 1.0, STANDOFF, coupling=medium(*WATER),
        window=[pair(slab) for slab in window], backing=behind, mode=mode, **more,
    )  # fmt: skip
    return model, y


def error(model, y, edges, mu):
    faces = np.arange(model.grid.n_cells + 1) * model.grid.dz
    d = np.diff(slabs.beer(edges, mu)(faces)) / model.grid.dz
    return np.abs(model.matrix(LIGHT) @ d - y).max() / np.abs(y).max()


DYE, COVER, OUTSIDE = (*WATER, 2e-4), (*GLASS, 1.7e-4), (*WATER, 1e-4)
SAMPLES = {
    "skin": ((*SKIN, 8.1e-4), [97.2e-6, 194.4e-6, 486e-6, 680.4e-6], [3e3, 0, 5e3]),
    "dish": (DYE, [0, 2e-4], [2e3], [], [(*GLASS, 1e-4)]),
    "cuvette": (DYE, [0, 2e-4], [2e3], [COVER], [(*GLASS, 1e-3), OUTSIDE]),
    "film": ((*FILM, 1.5e-4), [0, 1.5e-4], [5e3], [], [(*STEEL, 1e-4)]),
}
sample = cache(lambda name: both(*SAMPLES[name]))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_real_sample_has_the_trace_of_finite_differences(name):
    assert error(*sample(name), *SAMPLES[name][1:3]) < 0.01


@pytest.mark.parametrize("end", [None, "free", "rigid"])
@pytest.mark.parametrize("mode", ["backward", "forward"])
def test_lossy_slabs_in_both_modes(mode, end):
    window, backing = [(*FILM, 1e-4, 4e6), COVER], [(*SKIN, 9e-5, 6e6), (*STEEL, 3e-4)]
    layer = [0, 1.5e-4], [5e3]
    found = both((*FILM, 1.5e-4, 2e6), *layer, window, backing, end, mode)
    assert error(*found, *layer) < 0.01


@pytest.mark.parametrize("name", SAMPLES)
def test_both_fits_come_within_three_percent(name):
    (model, y), (_, edges, mu, *_) = sample(name), SAMPLES[name]
    y = y + y.max() / 200 * np.random.default_rng(0).standard_normal(N)
    stack, fit = (
        pa.fit_layers(model, y, LIGHT, len(mu)),
        pa.reconstruct(model, y, LIGHT),
    )
    for k in np.flatnonzero(mu):
        inside = (model.depth > edges[k] + 2e-5) & (model.depth < edges[k + 1] - 2e-5)
        assert [stack.mu[k], fit.mu[inside].mean()] == pytest.approx([mu[k]] * 2, 0.03)


def test_calibration_and_design_work_in_a_cuvette():
    model, y = sample("cuvette")
    volts = pa.Trace(y / 2e5, DT)
    assert pa.calibrate(model, volts, LIGHT, 2e3).gain == pytest.approx(2e5, rel=0.01)
    design = pa.design_excitation(model, 12, cells_per_layer=4, starts=2, rng=0)
    H = np.add.reduceat(model.matrix(design.signal), range(0, 65, 4), axis=1)
    assert design.cost == pytest.approx(np.trace(np.linalg.inv(H.T @ H)))
    assert (
        pa.design_lower_bound(model, 12, cells_per_layer=4, iterations=50) < design.cost
    )


@pytest.mark.parametrize("fit", [pa.fit_layers, pa.reconstruct])
def test_a_misfit_names_an_overlooked_echo(fit):
    # An upright echo would pass for an absorber below the region, so it is inverted.
    model, y = both(DYE, [0, 2e-4], [2e3], end="free")
    y = y + y.max() / 200 * np.random.default_rng(0).standard_normal(N)
    with pytest.warns(pa.ReliabilityWarning, match="not fit.*echo"):
        fit(replace(model, backing=()), y, LIGHT)


def bench(sample=None, **options):
    sample = sample or pa.Medium.water()
    return pa.Model.for_measurement(sample, DT, 300, 1.5e-4, 1.0, 1e-4, **options)


@settings(max_examples=10)
@given(st.floats(1e-5, 3e-4), st.floats(0.1, 0.9), st.floats(-2e-8, 1e-7))
def test_a_slab_cut_in_two_is_the_same_slab(h, share, t0):
    fat = pa.Medium.power_law(1470, 0.6, 1e6, 1.3, 1.0, density=920.0)
    parts = [(fat, share * h), (fat, (1 - share) * h)]
    whole, cut = (
        bench(window=x, backing=[*x, "free"], t0=t0).matrix(LIGHT)
        for x in ([(fat, h)], parts)
    )
    assert_allclose(cut, whole, atol=1e-5 * whole.max())


@pytest.mark.parametrize("beam", [None, pa.Beam.gaussian(3e-4)])
def test_a_bare_backing_is_the_surface(beam):
    options = dict(mode="forward", beam=beam)
    backed, named = bench(backing=["free"], **options), bench(surface="free", **options)
    assert np.array_equal(backed.matrix(LIGHT), named.matrix(LIGHT))


def test_without_a_density_the_sample_is_matched_to_its_liquid():
    water, skin = medium(*WATER), medium(*SKIN)
    plain = bench(replace(skin, density=None), coupling=water).matrix(LIGHT)
    passed = 2 * 1482 * 998 / (1482 * 998 + 1620 * 1110)
    reflecting = bench(skin, coupling=water).matrix(LIGHT)
    assert_allclose(reflecting, passed * plain, atol=1e-9 * plain.max())
    oil = pa.Medium(1400.0, 0.0)
    bare = bench(replace(pa.Medium.water(), density=None), coupling=oil)
    assert np.array_equal(bench(coupling=oil).matrix(LIGHT), bare.matrix(LIGHT))


glass, light = medium(*GLASS), pa.Medium(1500.0, 0.0)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (dict(window=[(glass, 1e-4)], beam=pa.Beam.gaussian(1e-3)), "beam and window"),
        (dict(backing=[glass], beam=pa.Beam.gaussian(1e-3)), "beam and backing"),
        (dict(backing=["free"], surface="free", mode="forward"), "no backing"),
        (dict(window=[(light, 1e-4)]), "window has density = None"),
        (dict(backing=[medium(5600.0, 2.5)]), "backing has density = 2.5"),
        (dict(sample=light, backing=[glass]), "medium has density = None"),
        (dict(sample=medium(*SKIN), coupling=light), "coupling has density = None"),
        (dict(window=(glass, 1e-4)), "pass a list of"),
        (dict(backing=[(glass, 1e-4)]), "ends in a Medium"),
        (dict(backing="free"), "pass a list of"),
        (dict(window=[(glass, 0)]), r"thickness in window\[0\]"),
        (dict(window=[(1e-4, glass)]), "pass a pa.Medium"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(options, named):
    with pytest.raises(ValueError, match=named):
        bench(**options)
