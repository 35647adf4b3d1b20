"""Which laws of attenuation count as causal."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pa_ssm as pa
from pa_ssm.attenuation import causal

C = 1500.0
WATER = pa.Medium.water()


def medium(law):
    class Own(pa.Medium):
        def wavenumber(self, s):
            return law(np.asarray(s) + 0j)

    return Own(C, 0.0, 5e-8)


CAUSAL = {
    "lossless": lambda s: s / C,
    "a constant loss": lambda s: s / C + 100,
    "relaxation": lambda s: s / C / np.sqrt(1 + 0.02 * s / (1e8 + s)),
    "a square root": lambda s: s / C + 1e-2 * np.sqrt(s),
    "a sharp resonance": lambda s: s / C * (1 + 1e12 / (1e14 + 1e4 * s + s**2)),
    "round-off at low frequencies": lambda s: (1 - np.exp(-1e-12 * s)) / 1e-12 / C,
    "overflow": lambda s: s / C + np.sinh(1e-8 * s) / np.cosh(1e-8 * s),
}
NOT_CAUSAL = {
    "a linear loss without dispersion": lambda s: s / C + 1e-5 * abs(s),
    "the same in the frequency": lambda s: s / C + 1e-5 * abs(s.imag),
    "as weak as water's": lambda s: s / C + 6e-16 * abs(s) ** 2,
    "a power of s / 1j": lambda s: s / C + 1e-9 * (s / 1j) ** 1.5,
    "a table": lambda s: s / C + np.interp(abs(s.imag), [0, 1e7, 1e8], [0, 50, 900]),
    "relaxation backwards in time": lambda s: s / C * (1 + 0.01 * s / (s - 3e7)),
}


@pytest.mark.parametrize("name", CAUSAL)
def test_a_causal_law_is_accepted(name):
    own = medium(CAUSAL[name])
    assert causal("medium", own) is own


@given(st.floats(0.05, 2), st.floats(0, 30), st.floats(1e6, 1e8))
def test_every_power_law_is_accepted(exponent, db_per_cm, frequency):
    tissue = pa.Medium.power_law(C, db_per_cm / 10, frequency, exponent, 1.0)
    assert causal("medium", tissue) is tissue


@pytest.mark.parametrize("name", NOT_CAUSAL)
def test_a_law_that_is_not_causal_is_refused(name):
    with pytest.raises(ValueError, match=r"^liquid has .* not causal. Own"):
        causal("liquid", medium(NOT_CAUSAL[name]))


FACTS = dict(dt=2e-9, n_samples=100, depth=1e-4, fluence=1e9, standoff=1e-4)
USES = {
    "exact_trace": lambda own: pa.exact_trace(own, np.ones_like, [1.0], **FACTS),
    "compensate": lambda own: pa.compensate(pa.pulse(100, 5.0), 2e-9, own),
    "a sample": lambda own: bench(own),
    "a sample that is put in later": lambda own: replace(bench(), medium=own),
    "a coupling liquid": lambda own: bench(coupling=own),
    "a window": lambda own: bench(window=[(own, 1e-4)]),
    "a slab of a backing": lambda own: bench(backing=[(own, 1e-4), "free"]),
    "the end of a backing": lambda own: bench(backing=[own]),
}


def bench(sample=WATER, **options):
    return pa.Model.for_measurement(sample, **FACTS, **options)


@pytest.mark.parametrize("use", USES)
def test_whatever_takes_a_medium_refuses_it(use):
    with pytest.raises(ValueError, match="not causal"):
        USES[use](medium(NOT_CAUSAL["a linear loss without dispersion"]))
