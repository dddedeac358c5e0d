"""The linear algebra of the network across hours."""

import jax
import numpy as np
import pytest

from jaxuc.alhn.coupled import chain


@pytest.mark.parametrize(("hours", "rows"), [(1, 2), (2, 2), (7, 3), (29, 2)])
def test_the_schur_complement_equals_the_dense_one(x64, hours, rows):
    random, units = np.random.default_rng(hours), 4
    ground, link = random.uniform(0.1, 2, (2, hours, units))
    now, before = random.uniform(-2, 2, (2, hours, rows, units))
    link *= random.choice([0, 1e-9, 1, 30], link.shape, p=[0.05, 0.05, 0.1, 0.8])
    link[0] = before[0] = 0
    this, last = np.eye(hours), np.eye(hours, k=-1)
    expected = np.zeros((hours * rows, hours * rows))
    for unit in range(units):
        ladder = np.diag(ground[:, unit]) + (this - last).T @ np.diag(link[:, unit]) @ (this - last)
        lines = (now[..., unit, None] * this[:, None] + before[..., unit, None] * last[:, None]).reshape(-1, hours)
        expected += lines @ np.linalg.solve(ladder, lines.T)
    found = jax.jit(lambda *ladder: chain.coupling(chain.factorise(*ladder), now, before))(ground, link)
    np.testing.assert_allclose(np.tril(found), np.tril(expected), atol=1e-12)
