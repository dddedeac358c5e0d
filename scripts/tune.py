"""Tune the paper's constant steps for a case, and write them as a config."""

import argparse
import sys

import jax

import jaxuc
from jaxuc import alhn

MOST_ITERATIONS = 200_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="a case file, or a built-in name")
    parser.add_argument("--out", required=True, help="the YAML file to write")
    options = parser.parse_args()
    try:
        case = jaxuc.read_case(options.case)
        schedule = jaxuc.solve(case, config="fast")
        if schedule.status != "feasible":
            parser.exit(1, f"no schedule to tune on: {schedule.message}\n")
        if case.joins_hours:
            print("Tuning across hours, which can take minutes", file=sys.stderr)
        with jax.enable_x64(True):
            tuned = alhn.tune_steps(alhn.build_network(case, schedule.commitment), MOST_ITERATIONS)
        if tuned.iterations == MOST_ITERATIONS:
            parser.exit(1, f"none of the steps tried converged in {MOST_ITERATIONS:,} iterations\n")
        config = jaxuc.read_config("paper").changed("dispatch", **tuned.steps._asdict())
        if case.joins_hours:
            config = config.changed("dispatch", across_hours="hopfield").changed("commitment", repair=True)
        jaxuc.write_config(config, options.out)
    except jaxuc.InputError as error:
        parser.exit(2, f"error: {error}\n")
    print(f"alpha {tuned.steps.alpha:.3g}, alpha_price {tuned.steps.alpha_price:.3g}:", end=" ")
    auto = f"{tuned.auto_iterations:,}{' or more' * (tuned.auto_iterations == MOST_ITERATIONS)}"
    print(f"{tuned.iterations:,} iterations, against {auto} for auto. Wrote {options.out}")


if __name__ == "__main__":
    main()
