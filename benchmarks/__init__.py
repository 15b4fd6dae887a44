"""Benchmarks. Each prints Markdown tables, with the peers measured beside Thalweg in the same run."""

import os

# Before NumPy loads: every solver gets one thread.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
