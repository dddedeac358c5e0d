"""The command line. Exit 0: every scenario is feasible. 1: some are not. 2: bad input."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from jaxuc import __version__
from jaxuc.cli import check, report, solve, study
from jaxuc.cli.cache import use_cache
from jaxuc.cli.terminal import INTERRUPTED, complain, discard_output, exit_at_once, plain_warnings
from jaxuc.errors import InputError

_COMMANDS = {"solve": solve, "check": check, "study": study, "report": report}
_BAD_INPUT, _PIPE_CLOSED = 2, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. Given no `argv` it is the program, and keeps a cache."""
    code = _guarded(argv)
    if argv is None and code == INTERRUPTED:
        exit_at_once(code)
    return code


def _guarded(argv: Sequence[str] | None) -> int:
    try:
        with warnings.catch_warnings():
            plain_warnings()
            code = _run(argv)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        discard_output()
        return _PIPE_CLOSED
    except InputError as error:
        complain(f"error: {error}")
    except OSError as error:
        complain(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    except MemoryError:
        complain("error: out of memory; try fewer scenarios at a time")
    return _BAD_INPUT


def _run(argv: Sequence[str] | None) -> int:
    parser = _Parser(
        prog="jaxuc",
        description="Unit commitment on JAX. Try: jaxuc solve kazarlis10",
        epilog="Exit 0: every scenario is feasible. 1: some are not. 2: bad input.",
    )
    parser.add_argument("--version", action="version", version=f"jaxuc {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        command.add_arguments(commands.add_parser(name, help=command.__doc__, description=command.__doc__))
    try:
        arguments = parser.parse_args(argv)
    except SystemExit:  # after --help or --version
        return 0
    if argv is None and arguments.command in ("solve", "study"):  # the others need no JAX
        use_cache()
    return _COMMANDS[arguments.command].run(arguments)
