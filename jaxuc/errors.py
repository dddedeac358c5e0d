"""What jaxuc raises, or warns of, when its input is at fault."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MANY, _FEW = 80, 10  # of more than many names, a message lists a few


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input that was accepted after a harmless correction."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, known: Iterable[str], stem: str = "") -> InputError:
    """The error for a name that is not one of `known`. The nearest to it, or to its `stem`, is suggested."""
    spelt = {option.lower(): option for option in known}
    near = get_close_matches((stem or str(name)).lower(), spelt, n=1)
    options = list(spelt.values())
    if len(options) > _MANY:
        options[_FEW:] = [f"or {len(options) - _FEW:,} more"]
    hint = f"did you mean {spelt[near[0]]!r}?" if near else f"expected one of {', '.join(options)}"
    return InputError(f"unknown {what} {name!r}; {hint}")


def printable(text: str) -> str:
    """A user's text with control characters spelled as escapes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
