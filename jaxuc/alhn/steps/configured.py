"""The step rule that a config names."""

from jaxuc.alhn.coupled.hopfield.neurons import HopfieldNetwork
from jaxuc.alhn.hourly.constant import ConstantSteps, auto_steps
from jaxuc.alhn.hourly.loop import StepRule
from jaxuc.alhn.hourly.neurons import Network
from jaxuc.alhn.steps.newton import NewtonSteps
from jaxuc.alhn.steps.optimisers import named_steps
from jaxuc.alhn.steps.supply import tabulate
from jaxuc.model.config import DispatchConfig


def configured_steps(network: Network | HopfieldNetwork, config: DispatchConfig) -> StepRule:
    """With `auto` steps, or the supply table, taken from this network."""
    if config.rule == "newton":
        return NewtonSteps(tabulate(network) if isinstance(network, Network) else None)
    given = (config.alpha, config.alpha_price)
    steps = ConstantSteps(*(auto if step == "auto" else step for step, auto in zip(given, auto_steps(network))))
    return named_steps(config.optimiser, dict(config.optimiser_options), *steps) if config.rule == "optax" else steps
