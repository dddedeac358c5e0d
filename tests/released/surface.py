"""Describing the public surface of the installed jaxuc, and what one description has broken of another.

Run with a release installed, it prints that release's record: `python tests/released/surface.py`.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
from unittest import mock

import jaxuc
from jaxuc import alhn, cli

REQUIRED = "required"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
OPERATORS = ("__getitem__", "__len__", "__iter__", "__call__")


def arguments(function):
    """[name, kind, default] of each argument, in order."""
    return [
        [name, given.kind.name, REQUIRED if given.default is given.empty else repr(given.default)]
        for name, given in inspect.signature(function).parameters.items()
    ]


def _class(kind):
    names = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = list(getattr(kind, "_fields", names))
    own = {name for base in kind.__mro__ if base.__module__.startswith("jaxuc") for name in vars(base)}
    members = sorted(name for name in own if not name.startswith("_") or name in OPERATORS)
    record = {
        "bases": [base.__name__ for base in kind.__mro__ if base.__module__ == "builtins"],
        "fields": names,
        "members": members,
        "methods": {name: arguments(getattr(kind, name)) for name in members if callable(getattr(kind, name))},
    }
    return record | ({"arguments": arguments(kind)} if names else {})


def _commands():
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        cli.main([])
    top = parse.call_args.args[0]
    commands = next(action.choices for action in top._actions if action.dest == "command")
    for name, parser in {"": top, **commands}.items():
        flags = {
            flag: {
                "values": action.nargs,
                "default": repr(action.default),
                "required": action.required,
                "choices": list(action.choices or ()),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        places = [action.dest for action in parser._actions if not action.option_strings]
        yield f"$ jaxuc {name}".strip(), {"flags": flags, "fields": places}


def describe():
    """Every public name, the classes that users reach through them, and every command."""
    case, config = jaxuc.kazarlis(), jaxuc.read_config()
    things = {f"{module.__name__}.{name}": getattr(module, name) for module in (jaxuc, alhn) for name in module.__all__}
    things |= {"Case.fleet": type(case.fleet), "Case.renewables": type(case.renewables)}
    things |= {"Case.fleet.segments": type(case.fleet.segments)}
    things |= {f"Config.{name}": type(section) for name, section in vars(config).items()}
    record = {name: _class(thing) for name, thing in things.items() if inspect.isclass(thing)}
    for name, thing in things.items():
        if name not in record and type(thing).__module__ not in ("typing", "types"):  # an alias has no arguments
            record[name] = {"arguments": arguments(thing)}
    return record | dict(_commands())


def _broken_arguments(old, new):
    places = [[name for name, kind, _ in side if kind in POSITIONAL] for side in (old, new)]
    if places[1][: len(places[0])] != places[0]:
        yield f"the positional arguments were {places[0]}"
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        kind_now, default_now = now.pop(name, (None, None))
        if kind_now != kind or default not in (REQUIRED, default_now):
            yield f"argument {name} was {kind}, {default}"
    for name, (kind, default) in now.items():
        if default == REQUIRED and not kind.startswith("VAR_"):
            yield f"the new argument {name} is required"


def _broken_flags(old, new):
    for flag, was in old.items():
        now = new.get(flag)
        if now is None or {**now, "choices": was["choices"]} != was or not {*was["choices"]} <= {*now["choices"]}:
            yield f"{flag} was {was}"
    yield from (f"the new {flag} is required" for flag in new.keys() - old.keys() if new[flag]["required"])


def _broken(old, new):
    fields = old.get("fields", [])
    # Code unpacks a tuple, so even a field added at its end is a break.
    if new.get("fields", [])[: None if "tuple" in old.get("bases", ()) else len(fields)] != fields:
        yield f"the fields were {fields}"
    for part in ("bases", "members"):
        yield from (f"{name} is gone" for name in old.get(part, ()) if name not in new.get(part, ()))
    yield from _broken_arguments(old.get("arguments", []), new.get("arguments", []))
    for method, was in old.get("methods", {}).items():
        yield from (f"{method}: {fault}" for fault in _broken_arguments(was, new.get("methods", {}).get(method, [])))
    yield from _broken_flags(old.get("flags", {}), new.get("flags", {}))


def breaks(old, new):
    """What a program written against `old` would miss in `new`. Optional additions break nothing."""
    return [
        f"{name}: {fault}"
        for name, was in old.items()
        for fault in (_broken(was, new[name]) if name in new else ["is gone"])
    ]


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items()) + "\n}")
