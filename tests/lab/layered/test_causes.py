"""A misfit's warning names the fault that was put in, and not all the others."""

import numpy as np
import pytest
from scipy import ndimage

import pa_ssm as pa
from tests.support.bench import LIGHT
from tests.support.layers import build, noisy, sound

K = np.arange(500)
CAUSES = ["pick-up", "blur", "within the sample", "backing", "baseline", "interference"]


def faulty(cause):
    y = sound(build(), [2e-4, 5e-4], 2e3)
    if cause == "within the sample":
        return sound(build(), [2e-4, 5e-4, 8e-4], [2e3, 3e3])
    return {
        "pick-up": y + 0.3 * y.max() * np.exp(-K / 4) * np.cos(K / 4),
        "blur": ndimage.gaussian_filter1d(y, 5),
        "backing": y - 0.3 * np.roll(y, 170),
        "baseline": y + 0.2 * y.max(),
        "interference": y + 0.05 * y.max() * np.sin(K / 3),
    }[cause]


@pytest.mark.parametrize("cause", CAUSES)
def test_the_fault_is_named(cause):
    unknown = ["baseline"] * (cause == "interference")
    silence = np.random.default_rng(1).normal(0, faulty(cause).max() / 100, 500)
    with pytest.warns(pa.ReliabilityWarning, match="do not fit") as caught:
        pa.fit_layers(build(), noisy(faulty(cause)), LIGHT, 1, unknown, silence)
    (message,) = (str(each.message) for each in caught)
    assert [each for each in CAUSES if each in message] == [cause]
