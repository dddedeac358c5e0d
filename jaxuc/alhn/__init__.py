"""The augmented Lagrange Hopfield network, in pure JAX. Use it inside `with jax.enable_x64(True):`."""

from jaxuc.alhn.constant import ConstantSteps, auto_steps, mean_start
from jaxuc.alhn.flow import Flow, dynamics, energy, running_cost
from jaxuc.alhn.loop import Result, StepRule, run, step
from jaxuc.alhn.neurons import Network, State, build_network, output
from jaxuc.alhn.newton import NewtonSteps

__all__ = [
    "ConstantSteps",
    "Flow",
    "Network",
    "NewtonSteps",
    "Result",
    "State",
    "StepRule",
    "auto_steps",
    "build_network",
    "dynamics",
    "energy",
    "mean_start",
    "output",
    "run",
    "running_cost",
    "step",
]
