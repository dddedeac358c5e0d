"""`jax.jit` for the large kernels, which a later process loads without tracing them again.

JAX's own cache is keyed by the lowered program, so even a hit pays for tracing and lowering. Here the key is all that
decides that program: the kernel's name, its arguments' types, jaxuc's source, the libraries, settings and device.
"""

import hashlib
import inspect
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import cache, update_wrapper
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jaxlib import xla_client

from jaxuc.runtime.cache import compiling_afresh, kernel_shelf
from jaxuc.runtime.shelf import Shelf


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


# Taken as the kernels are imported, so that an upgrade under a running process does not lend old code a new key.
_SOURCE = _source_digest()
_IDLE_SETTING = re.compile("cache|default_device|_log_|_logging_")  # these change no code


class KeptJit:
    """Stands in for `jax.jit(function, **options)`, and is just that until `cache_compilations` is called.

    `name` stands for the function in the key. So it must be unique in jaxuc, and tell all that a closure holds.
    """

    def __init__(
        self, function: Callable[..., Any], name: str, static_argnames: str | Sequence[str] = (), **options: Any
    ) -> None:
        update_wrapper(self, function)
        names = [static_argnames] if isinstance(static_argnames, str) else list(static_argnames)
        self._jitted = jax.jit(function, static_argnames=names or None, **options)
        self._identity = name, options
        places = [place for place, each in enumerate(inspect.signature(function).parameters) if each in names]
        self._static = {*names, *places}
        self._loaded: dict[Hashable, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def __getattr__(self, name: str) -> Any:
        """`lower`, `trace` and the rest are the jitted function's."""
        return getattr(self._jitted, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        shelf = kernel_shelf()
        if shelf is None or not _has_one_device():
            return self._jitted(*arguments, **keywords)
        static = tuple(item for item in (*enumerate(arguments), *keywords.items()) if item[0] in self._static)
        traced = [value for place, value in enumerate(arguments) if place not in self._static]
        traced_keywords = {name: value for name, value in keywords.items() if name not in self._static}
        leaves, tree = jax.tree.flatten((traced, traced_keywords))
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return self._jitted(*arguments, **keywords)
        signature = static, tree, tuple(map(jax.typeof, leaves)), jax.enable_x64.value
        if signature not in self._loaded:
            with self._lock:  # the other cores wait for one compilation, and do not repeat it
                if signature not in self._loaded:
                    key = repr((self._identity, signature, _surroundings()))
                    self._loaded[signature] = _load(shelf, key) or _compile(
                        shelf, key, self._jitted.lower(*arguments, **keywords)
                    )
        return self._loaded[signature](*traced, **traced_keywords)


def _has_one_device() -> bool:
    """An executable belongs to one device. Where there is a choice, `jax.jit` makes it."""
    devices = jax.devices()
    return len(devices) == 1 and jax.default_device.value in (None, devices[0])


def _load(shelf: Shelf, key: str) -> jax.stages.Compiled | None:
    with suppress(Exception):  # whatever keeps it from loading, compiling afresh mends
        if (content := shelf.get(key)) is not None:
            calls_lapack, executable = pickle.loads(content)
            if calls_lapack:
                _link_lapack()
            return deserialize_and_load(*executable)
    return None


def _link_lapack() -> None:
    """JAX links all of LAPACK when it first lowers a call to it. Until then a loaded kernel would crash."""
    jax.jit(jax.lax.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), "float32"))


def _compile(shelf: Shelf, key: str, lowered: jax.stages.Lowered) -> jax.stages.Compiled:
    """Only what XLA has just compiled is shelved. What it has loaded serialises too, but then fails when it is run."""
    libraries = set(re.findall(r"custom_call @\"?([^\W_]*)", lowered.as_text()))
    # Lowering a call to another library may set it up in ways that loading would not. And an object that the key knows
    # only by its address may be another in the next process.
    if libraries - {"lapack"} or " at 0x" in key:
        return lowered.compile()
    with compiling_afresh() as fresh:
        compiled = lowered.compile()
    if fresh:
        with suppress(Exception):  # not every executable can be serialised
            shelf.put(key, pickle.dumps(("lapack" in libraries, serialize(compiled))))
    return compiled


def _surroundings() -> tuple[object, ...]:
    """All but the call that can change a kernel's machine code."""
    settings = sorted(item for item in jax.config.values.items() if not _IDLE_SETTING.search(item[0]))
    return _SOURCE, _installation(), settings, os.environ.get("XLA_FLAGS")


@cache
def _installation() -> tuple[object, ...]:
    (device,) = jax.devices()
    libraries = [version(name) for name in ("jax", "jaxlib", "numpy", "optax")]
    hardware = xla_client.get_topology_for_devices([device]).fingerprint()  # as in JAX's own key
    return sys.version, libraries, device.client.platform_version, device.device_kind, hardware
