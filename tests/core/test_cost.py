"""J against its definition, and its gradient against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pa_ssm as pa
from pa_ssm.core.cost import cost_and_gradient, flash_matrices

MEDIUM = pa.Medium(1500.0, 77e-12)
MODELS = {
    "paper": pa.Model(MEDIUM, pa.Grid(3e-6, 1e-9, 5, 30), 3e-2),
    "late record": pa.Model.for_measurement(MEDIUM, 1e-9, 30, 9e-6, 3e-2, t0=2e-9),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_cost_and_its_gradient(name):
    model = MODELS[name]

    def cost(i):
        H = model.matrix(i)
        return np.trace(np.linalg.inv(H.T @ H))

    i = np.random.default_rng(0).random(6)
    J, gradient = cost_and_gradient(i, flash_matrices(model, i.size))
    assert pytest.approx(cost(i), rel=1e-8) == J
    differences = [(cost(i + h) - cost(i - h)) / 2e-4 for h in 1e-4 * np.eye(6)]
    assert_allclose(gradient, differences, atol=1e-4 * np.abs(gradient).max())
