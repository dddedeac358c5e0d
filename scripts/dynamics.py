"""Draw the Hopfield-Lagrange dynamics as PNG files, and print the figures behind them."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np
import optax
from benchmarks.hourly import bisect
from coupling import coupling, present
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from workloads import perturbed

import jaxuc
from jaxuc import alhn

AnyNetwork = alhn.Network | alhn.CaseNetwork
Drawing = tuple[Callable[[Figure], None], tuple[float, float]]  # and its size in inches


def committed(case: jaxuc.Case) -> AnyNetwork:
    """The dispatch of a case under its `fast` commitment."""
    schedule = jaxuc.solve(case, config="fast")
    if schedule.status != "feasible":
        raise jaxuc.InputError(f"there is no schedule to study: {schedule.message}")
    return alhn.build_network(case, schedule.commitment)


def papers_network(case: jaxuc.Case) -> alhn.Network:
    """The same, for a case like the paper's."""
    network = committed(case)
    assert isinstance(network, alhn.Network)
    return network


def network_of(units: int) -> alhn.Network:
    """That of the replicated system."""
    return papers_network(jaxuc.kazarlis(units))


def nudged(network: AnyNetwork) -> alhn.State:
    """A state near the fixed point."""
    state = alhn.fixed_point(network)
    return state._replace(inputs=state.inputs + np.random.default_rng(0).normal(0, 1e-4, state.inputs.shape))


def trajectories(figure: Figure, network: AnyNetwork) -> None:
    hour = min(9, len(network.demand) - 1)
    path = alhn.trace(network, alhn.auto_steps(network), 900)
    state = alhn.fixed_point(network)
    settled = alhn.energy(network, alhn.output(network, state.inputs), state.price)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    panels[0].plot(path.energy - settled)
    panels[0].set(ylabel="energy above its final value", yscale="symlog")
    panels[1].semilogy(np.abs(path.imbalance).reshape(len(path.energy), -1).max(1))
    panels[1].set(ylabel="largest imbalance, MW")
    panels[2].plot(np.atleast_3d(path.price)[..., 0], linewidth=0.7)
    panels[2].set(ylabel="price in each hour", xlabel="iteration")
    panels[3].plot(path.power[:, hour], linewidth=0.9)
    panels[3].set(ylabel=f"outputs in hour {hour + 1}, MW", xlabel="iteration")
    print(f"the energy rose in {np.mean(np.diff(path.energy) > 1e-6):.0%} of the first 900 steps")


def convergence_map(figure: Figure) -> None:
    for axes, units in zip(figure.subplots(1, 2), (10, 100)):
        network = network_of(units)
        auto, state = alhn.auto_steps(network), alhn.fixed_point(network)
        alphas, prices = auto.alpha * np.geomspace(0.25, 5, 14), auto.alpha_price * np.geomspace(0.1, 60, 12)
        runs = alhn.sweep(network, alphas[None], prices[:, None], max_iterations=5000, start=nudged(network))
        counts = np.where(runs.converged, runs.iterations, np.nan)
        axes.set_facecolor("0.85")
        figure.colorbar(axes.pcolormesh(alphas, prices, counts, norm=LogNorm()), label="iterations")
        limits = axes.get_xlim(), axes.get_ylim()
        predict = jax.jit(alhn.stability)
        rays = (alhn.ConstantSteps(auto.alpha, auto.alpha_price * ratio) for ratio in np.geomspace(0.02, 300, 30))
        axes.plot(
            *np.transpose([predict(network, ray, state).largest for ray in rays]), "r", label="predicted boundary"
        )
        axes.plot(*auto, "w*", markersize=11, markeredgecolor="k", label="auto")
        axes.set(xscale="log", yscale="log", xlabel="α", ylabel="α_λ", title=f"{units} units")
        axes.set(xlim=(alphas[0], limits[0][1]), ylim=(prices[0], limits[1][1]))
        axes.xaxis.set_minor_formatter("")
        axes.legend(loc="lower left")
        scales = np.geomspace(0.8, 1.25, 19)
        edge = predict(network, auto, state).largest
        runs = alhn.sweep(
            network, edge.alpha * scales, edge.alpha_price * scales, max_iterations=5000, start=nudged(network)
        )
        last = scales[np.asarray(runs.converged)].max()
        print(f"{units} units: runs converge up to {last:.3f} of the predicted steps, on a grid of 2.5 %")


def hopfield_bias(figure: Figure) -> None:
    case, slopes = perturbed(100), np.geomspace(0.1, 1000, 25)
    network = papers_network(case)
    exact = bisect(case.fleet, np.asarray(network.span > 0), case.demand, tolerance=1e-9)
    found = jax.vmap(lambda slope: alhn.differentiable_dispatch(network._replace(slope=slope)))(slopes)
    excess = found.cost - alhn.running_cost(network, jax.numpy.asarray(exact))
    axes = figure.subplots()
    axes.loglog(slopes, excess, "o-", label="cost above the exact dispatch")
    axes.loglog(slopes, np.abs(found.power - exact[None]).max((1, 2)), "s-", label="largest output error, MW")
    axes.axvline(100, color="0.5", linestyle=":", label="the paper's σ")
    axes.set(xlabel="σ", title="100 different units")
    axes.legend()
    print(f"at σ = {slopes[18]:.0f} the bias in cost is {excess[18]:.3g} in {found.cost[18]:,.0f}")


def iterations_by_size(figure: Figure) -> None:
    sizes, counts = (10, 30, 100, 300, 1000), []
    for units in sizes:
        network = network_of(units)
        tuned, auto = alhn.tune_steps(network), alhn.auto_steps(network)
        momentum = alhn.OptaxSteps(optax.sgd(auto.alpha, momentum=0.5), optax.sgd(auto.alpha_price / 2))
        runs = [
            alhn.run(network, rule, max_iterations=3 * tuned.auto_iterations) for rule in (momentum, alhn.NewtonSteps())
        ]
        counts.append(
            [tuned.auto_iterations, tuned.iterations, *(int(r.iterations) if r.converged else np.nan for r in runs)]
        )
        print(f"{units} units: iterations for auto, tuned, momentum and Newton:", *counts[-1])
    axes = figure.subplots()
    axes.loglog(sizes, counts, "o-", label=["constant, auto", "constant, tuned", "optax.sgd, momentum 0.5", "Newton"])
    axes.set(xlabel="units", ylabel="iterations")
    axes.legend()


def drawings_of(case: str | None) -> dict[str, Drawing]:
    """By file name: those of a case, or without one those of the manual."""
    network = committed(jaxuc.read_case(case or "harbour3"))
    drawings: dict[str, Drawing] = {
        "trajectories": (partial(trajectories, network=network if case else network_of(10)), (9, 5))
    }
    if isinstance(network, alhn.CaseNetwork) and present(network):
        drawings["coupling"] = partial(coupling, network=network), (1 + 3 * len(present(network)), 5)
    if case is None:
        drawings["convergence_map"] = convergence_map, (10, 4)
        drawings["hopfield_bias"] = hopfield_bias, (6, 3.6)
        drawings["iterations_by_size"] = iterations_by_size, (6, 3.6)
    return drawings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", help="a case file or a built-in name (default: the manual's figures)")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True)
    options = parser.parse_args()
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        with jax.enable_x64(True):
            for name, (draw, size) in drawings_of(options.case).items():
                figure = Figure(figsize=size, layout="constrained")
                draw(figure)
                figure.savefig(options.out / f"{name}.png", dpi=100)
    except OSError as error:
        parser.exit(2, f"error: {options.out}: {error.strerror}\n")
    except jaxuc.InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
