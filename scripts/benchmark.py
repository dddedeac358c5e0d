"""Time jaxuc beside its peers, on JAX's default device. Run it on an idle machine."""

import argparse
from importlib import import_module

import jax

from jaxuc.runtime.threads import core_count

SUITES = (
    "hourly",
    "ramped",
    "hopfield",
    "small",
    "tight",
    "mixed",
    "storage",
    "meshed",
    "quality",
    "race",
    "scaling",
    "guided",
    "grids",
    "long_study",
    "studies",
    "adequacy",
    "commit",
    "startup",
    "reading",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: hourly)")
    suites = parser.parse_args().suites or ["hourly"]
    if unknown := set(suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()!r}; expected any of {', '.join(SUITES)}")
    print(f"JAX {jax.__version__} on {jax.devices()[0].device_kind}, {core_count()} cores")
    for name in suites:
        suite = import_module(f"benchmarks.{name}")
        print(f"\n{suite.__doc__}")
        suite.run()


if __name__ == "__main__":
    main()
