"""The compilation cache: JAX's own, made to mend itself, and beside it the shelf of `runtime.kernels`.

JAX writes an entry in place and never replaces one. So an entry that a full disk or a killed process cut short would
make every later run warn and compile again.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any

from jaxuc.errors import InputError
from jaxuc.runtime.shelf import Shelf

_shelf: Shelf | None = None
_passed_over: ContextVar[list[str] | None] = ContextVar("passed_over", default=None)


def cache_compilations(folder: str | os.PathLike[str] | None = None) -> None:
    """Keep compiled code on disk from now on, so that later processes start sooner. This changes JAX's settings.

    The default folder is the command line's: JAX_COMPILATION_CACHE_DIR if that is set (empty means no cache), or else
    `jaxuc` in XDG_CACHE_HOME or ~/.cache. An entry that cannot be read is compiled and stored afresh.
    """
    global _shelf
    if folder is None:
        folder = _default_folder()
    if not (place := os.fspath(folder)):
        return
    if "://" not in place:  # a bucket is for JAX alone to reach
        place = os.path.abspath(os.path.expanduser(place))
        try:
            os.makedirs(place, 0o700, exist_ok=True)
        except OSError as error:
            raise InputError(f"{place}: cannot keep compiled code there: {error.strerror}") from None
    _point_jax_at(place)
    _shelf = None if "://" in place else Shelf(Path(place, "kernels"))


def kernel_shelf() -> Shelf | None:
    """Where whole kernels are kept, once the cache is on."""
    return _shelf


@contextmanager
def compiling_afresh() -> Iterator[list[str]]:
    """Have JAX's cache miss inside the block. The list gains a key for each program that XLA then compiles."""
    keys: list[str] = []
    token = _passed_over.set(keys)
    try:
        yield keys
    finally:
        _passed_over.reset(token)


def _default_folder() -> str:
    usual = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "jaxuc")
    if (folder := os.environ.get("JAX_COMPILATION_CACHE_DIR", usual)) == usual and usual.startswith("~"):
        raise InputError("there is no home folder to keep compiled code in, so name a folder")
    return folder


def _point_jax_at(folder: str) -> None:
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    if jax.config.values["jax_compilation_cache_dir"] != folder:
        compilation_cache.set_cache_dir(folder)
        compilation_cache.reset_cache()  # JAX chooses its cache once, at its first compilation
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _mend_on_reading()


def _mend_on_reading() -> None:
    """Have JAX drop an entry that it fails to read, and so store a sound one. Have it heed `compiling_afresh` too.

    JAX has no public hook for this. Checking every file beforehand would cost more the fuller the cache is, and
    miss an entry that unpacks but does not load. If a later JAX lacks the function, its own warning remains.
    """
    import jax
    from jax._src import compilation_cache

    read = getattr(compilation_cache, "get_executable_and_time", None)
    if read is None or hasattr(read, "mends"):
        return

    @wraps(read)
    def read_or_drop(cache_key: str, *arguments: Any, **options: Any) -> Any:
        if (keys := _passed_over.get()) is not None:
            keys.append(cache_key)
            return None, None
        try:
            return read(cache_key, *arguments, **options)
        except Exception:
            with suppress(OSError):
                (Path(jax.config.values["jax_compilation_cache_dir"]) / f"{cache_key}-cache").unlink()
                return None, None
            raise

    read_or_drop.mends = True  # type: ignore[attr-defined]
    compilation_cache.get_executable_and_time = read_or_drop
