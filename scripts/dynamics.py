"""Draw the Hopfield-Lagrange dynamics as PNG files, and print the figures behind them."""

import argparse
from pathlib import Path

import jax
import numpy as np
import optax
from benchmarks.hourly import bisect
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from workloads import perturbed

import jaxuc
from jaxuc import alhn


def network_of(units: int) -> alhn.Network:
    """The dispatch of the replicated system under its `fast` commitment."""
    case = jaxuc.kazarlis(units)
    return alhn.build_network(case, jaxuc.solve(case, config="fast").commitment)


def nudged(network: alhn.Network) -> alhn.State:
    """A state near the fixed point."""
    state = alhn.fixed_point(network)
    return state._replace(inputs=state.inputs + np.random.default_rng(0).normal(0, 1e-4, state.inputs.shape))


def trajectories(figure: Figure) -> None:
    network, hour = network_of(10), 9
    path = alhn.trace(network, alhn.auto_steps(network), 900)
    state = alhn.fixed_point(network)
    settled = alhn.energy(network, alhn.output(network, state.inputs), state.price)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    panels[0].plot(path.energy - settled)
    panels[0].set(ylabel="energy above its final value", yscale="symlog")
    panels[1].semilogy(np.abs(path.imbalance).max(1))
    panels[1].set(ylabel="largest imbalance, MW")
    panels[2].plot(path.price, linewidth=0.7)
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
    network = alhn.build_network(case, jaxuc.solve(case, config="fast").commitment)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True)
    folder = parser.parse_args().out
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.exit(2, f"error: {folder}: {error.strerror}\n")
    for draw, size in (
        (trajectories, (9, 5)),
        (convergence_map, (10, 4)),
        (hopfield_bias, (6, 3.6)),
        (iterations_by_size, (6, 3.6)),
    ):
        figure = Figure(figsize=size, layout="constrained")
        with jax.enable_x64(True):
            draw(figure)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=100)


if __name__ == "__main__":
    main()
