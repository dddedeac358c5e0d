"""XLA's options for the large kernels. Other devices than a CPU ignore them."""

import os

COMPILER_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,  # a third faster with AVX-512
    "xla_cpu_parallel_codegen_split_count": min(os.cpu_count() or 1, 32),  # more parts than cores only add overhead
}
