"""The augmented Lagrange Hopfield network, in pure JAX. Use it inside `with jax.enable_x64(True):`."""

from jaxuc.alhn.cases.building import build_network
from jaxuc.alhn.cases.network import CaseNetwork
from jaxuc.alhn.cases.reading import CaseOptimum
from jaxuc.alhn.either import dynamics, energy, mean_start, neurons_of, output, run, running_cost, step
from jaxuc.alhn.hourly.constant import ConstantSteps, auto_steps
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.loop import Result, StepRule
from jaxuc.alhn.hourly.neurons import Network, State
from jaxuc.alhn.lab.implicit import Optimum, differentiable_dispatch, fixed_point
from jaxuc.alhn.lab.spectrum import Stability, jacobian, stability
from jaxuc.alhn.lab.tracing import Trace, sweep, trace
from jaxuc.alhn.lab.tuning import Tuned, tune_steps
from jaxuc.alhn.steps.newton import NewtonSteps
from jaxuc.alhn.steps.optimisers import OptaxSteps

__all__ = [
    "CaseNetwork",
    "CaseOptimum",
    "ConstantSteps",
    "Flow",
    "Network",
    "NewtonSteps",
    "OptaxSteps",
    "Optimum",
    "Result",
    "Stability",
    "State",
    "StepRule",
    "Trace",
    "Tuned",
    "auto_steps",
    "build_network",
    "differentiable_dispatch",
    "dynamics",
    "energy",
    "fixed_point",
    "jacobian",
    "mean_start",
    "neurons_of",
    "output",
    "run",
    "running_cost",
    "stability",
    "step",
    "sweep",
    "trace",
    "tune_steps",
]
