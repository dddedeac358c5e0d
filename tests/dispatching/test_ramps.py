"""The dispatch across hours, on a CPU and as an accelerator would run it."""

import jax
import numpy as np

import jaxuc
from jaxuc.alhn.coupled.interior import run_coupled
from jaxuc.dispatching.coupled.layout import STEPS, Layout
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.runtime import devices

SLOW = {"name": "slow", "p_min": 0, "p_max": 200, "b": 10, "initial_status": 1, "ramp_up": 20, "ramp_down": 20}
PEAKER = {"name": "peaker", "p_min": 0, "p_max": 200, "b": 50, "initial_status": 1}
RAMPED = jaxuc.read_case({"demand": [150, 50, 90], "units": [SLOW, PEAKER]})


def test_dispatch_looks_ahead_and_prices_the_ramp():
    result = jaxuc.dispatch(RAMPED, np.ones((3, 2)))
    np.testing.assert_allclose(result.power, [[70, 80], [50, 0], [70, 20]], atol=1e-3)
    np.testing.assert_allclose(result.price, [50, -70, 50], atol=1e-3)


def test_the_vmapped_path_for_accelerators_agrees(monkeypatch):
    loads = RAMPED.demand * np.array([[1], [0.5], [1.2]])
    one_by_one = jaxuc.dispatch(RAMPED, np.ones((3, 2)), loads)
    monkeypatch.setattr(devices, "on_cpu", lambda: False)
    np.testing.assert_allclose(jaxuc.dispatch(RAMPED, np.ones((3, 2)), loads).power, one_by_one.power, atol=1e-4)


def test_the_coupled_loop_lowers_for_cuda_with_no_host_call(x64):
    network = Layout(system_of(RAMPED, pose(RAMPED)[0]).pick(0), np.ones((3, 2), bool)).network(STEPS)
    text = jax.export.export(jax.jit(run_coupled), platforms=["cuda"])(network, 10.0).mlir_module()
    assert "stablehlo.while" in text
    assert "python" not in "".join(line for line in text.splitlines() if "custom_call" in line)
