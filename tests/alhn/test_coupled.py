"""The linear algebra of the network across hours."""

import jax
import numpy as np
import pytest

from jaxuc.alhn.coupled import chain


@pytest.mark.parametrize(("hours", "rows"), [(1, 2), (2, 2), (7, 3)])
def test_the_schur_complement_equals_the_dense_one(x64, hours, rows):
    random, units = np.random.default_rng(hours), 4
    ground, link = random.uniform(0.1, 2, (2, hours, units))
    now, before = random.uniform(-2, 2, (2, hours, rows, units))
    link[0] = before[0] = 0
    this, last = np.eye(hours), np.eye(hours, k=-1)
    expected = np.zeros((hours * rows, hours * rows))
    for unit in range(units):
        ladder = np.diag(ground[:, unit]) + (this - last).T @ np.diag(link[:, unit]) @ (this - last)
        lines = (now[..., unit, None] * this[:, None] + before[..., unit, None] * last[:, None]).reshape(-1, hours)
        expected += lines @ np.linalg.solve(ladder, lines.T)
    found = jax.jit(lambda: chain.coupling(chain.factorise(ground, link), now, before))()
    np.testing.assert_allclose(found, expected, atol=1e-12)
