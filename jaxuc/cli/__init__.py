"""The command line. Exit 0: every scenario is feasible. 1: some are not. 2: bad input."""

import argparse
import gc
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from jaxuc import __version__
from jaxuc.cli import check, commit, convert, inspect, report, solve, study
from jaxuc.cli.abbreviations import spelled_out
from jaxuc.cli.terminal import INTERRUPTED, complain, discard_output, exit_at_once, plain_warnings
from jaxuc.errors import InputError
from jaxuc.runtime.cache import cache_compilations

_COMMANDS = {
    "solve": solve,
    "check": check,
    "study": study,
    "commit": commit,
    "report": report,
    "inspect": inspect,
    "convert": convert,
}
_BAD_INPUT, _PIPE_CLOSED = 2, 141
# Importing JAX makes very many objects that all stay. At Python's usual 700, the collector keeps searching them.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. Given no `argv` it is the program, and keeps a cache."""
    if argv is not None:
        return _guarded(argv)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = _guarded(None)
    if code == INTERRUPTED:
        exit_at_once(code)
    gc.freeze()  # spares the interpreter a last search for cycles, which the end of the process frees anyway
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
        arguments = parser.parse_args(spelled_out(sys.argv[1:] if argv is None else argv))
    except SystemExit:  # after --help or --version
        return 0
    if argv is None and arguments.command in ("solve", "study", "commit"):  # the others need no JAX
        with suppress(InputError):  # without a folder to write in, every run compiles
            cache_compilations()
    return _COMMANDS[arguments.command].run(arguments)
