"""Speed and memory. `make bench` runs them all; `python -m benchmarks GROUP…` runs some."""

import os

# One core for each side of every comparison. This must be set before NumPy is imported.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
