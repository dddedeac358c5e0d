"""JAX's compilation cache, made to mend itself.

JAX writes an entry in place and never replaces one. So an entry that a full disk or a killed process cut short would
make every later run warn and compile again.
"""

import os
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any


def keep_compilations(folder: str | os.PathLike[str]) -> None:
    """Keep all compiled code in this folder from now on. An entry that cannot be read is compiled and stored afresh."""
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    if jax.config.values["jax_compilation_cache_dir"] != os.fspath(folder):
        compilation_cache.set_cache_dir(os.fspath(folder))
        compilation_cache.reset_cache()  # JAX chooses its cache once, at its first compilation
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _mend_on_reading()


def _mend_on_reading() -> None:
    """Have JAX drop an entry that it fails to read, and so store a sound one.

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
        try:
            return read(cache_key, *arguments, **options)
        except Exception:
            with suppress(OSError):
                (Path(jax.config.values["jax_compilation_cache_dir"]) / f"{cache_key}-cache").unlink()
                return None, None
            raise

    read_or_drop.mends = True  # type: ignore[attr-defined]
    compilation_cache.get_executable_and_time = read_or_drop
