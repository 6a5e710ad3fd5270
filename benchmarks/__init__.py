"""Speed and memory. `make bench` runs them all; `python -m benchmarks GROUP…` runs some."""

import os
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # the plain references

# One core for each side of every comparison. This must be set before NumPy is imported.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
