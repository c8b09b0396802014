"""The benchmarks of qlss_bloqs. Run `python -m benchmarks` from the root of the checkout."""

import os

# Set before NumPy and Qualtran load, and inherited by every child. One thread makes CPU times
# comparable; the QDK, which Qualtran installs, reports usage unless told not to.
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    NUMBA_NUM_THREADS="1",
    QDK_PYTHON_TELEMETRY="none",
)
