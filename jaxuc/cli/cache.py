"""The command line's compilation cache."""

import os
from contextlib import suppress
from pathlib import Path


def keep_compilations() -> None:
    """Have JAX, once it is imported, keep compiled code in the user's cache folder. The user's own settings win."""
    with suppress(OSError, RuntimeError):  # without a home to write in, every run compiles
        if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxuc"
            folder.mkdir(0o700, parents=True, exist_ok=True)
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
