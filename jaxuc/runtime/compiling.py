"""XLA's options for the large kernels. Other devices than a CPU ignore them."""

import os
from functools import cache
from typing import Any

COMPILER_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,  # a third faster with AVX-512
    "xla_cpu_parallel_codegen_split_count": min(os.cpu_count() or 1, 32),  # more parts than cores only add overhead
}

# These reach into XLA's passes for a CPU, which a later release may rename.
_FOR_MANY_LOOPS = {
    "xla_cpu_use_fusion_emitters": False,  # the older emitters make loops that are as fast, in half the time
    "xla_llvm_disable_expensive_passes": True,  # they gain nothing on such simple loops
    "xla_disable_hlo_passes": "cse_barrier_expander",  # so that an `optimization_barrier` also stops fusion
}


@cache
def options_for_many_loops() -> dict[str, Any]:
    """For a kernel of hundreds of small loops on a CPU, and only there. The usual ones if this XLA refuses them."""
    import jax

    options = COMPILER_OPTIONS | _FOR_MANY_LOOPS
    try:
        jax.jit(jax.lax.optimization_barrier, compiler_options=options)(0)
    except jax.errors.JaxRuntimeError:
        return COMPILER_OPTIONS
    return options
