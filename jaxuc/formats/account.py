"""A reader's account of how it took a file, for `jaxuc inspect`. If nobody listens, telling costs nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_account: ContextVar[list[tuple[str, str]] | None] = ContextVar("account", default=None)


def tell(topic: str, fact: str) -> None:
    """Add a line, such as ("Used", "'PMax MW' as p_max")."""
    if (lines := _account.get()) is not None:
        lines.append((topic, fact))


@contextmanager
def taking_account() -> Iterator[list[tuple[str, str]]]:
    """Collect what the readers tell meanwhile."""
    lines: list[tuple[str, str]] = []
    token = _account.set(lines)
    try:
        yield lines
    finally:
        _account.reset(token)
