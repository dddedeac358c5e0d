"""The command line's compilation cache."""

import os
from contextlib import suppress
from pathlib import Path

from jaxuc.runtime.cache import keep_compilations


def use_cache() -> None:
    """Keep compiled code in the folder that the user has given JAX, or else in the user's cache folder."""
    with suppress(OSError, RuntimeError):  # without a home to write in, every run compiles
        folder = os.environ.get("JAX_COMPILATION_CACHE_DIR")
        if folder is None:
            folder = str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxuc")
            os.makedirs(folder, 0o700, exist_ok=True)
        if folder:
            keep_compilations(folder)
