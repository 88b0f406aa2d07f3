"""Keep scikit-learn's compiled learners from starting processes, which inside QGIS can be copies of QGIS."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLE = "OMP_NUM_THREADS"
_LOCK = threading.Lock()


@contextmanager
def without_helpers() -> Iterator[None]:
    """Fit on one OpenMP thread.

    Without the variable, scikit-learn runs a program to count cores. With several threads, it opens
    a joblib pool, which starts a tracker process on macOS. threadpoolctl would itself run ldconfig.
    """
    from sklearn.utils import _openmp_helpers

    library = ctypes.CDLL(_openmp_helpers.__file__)
    # Windows does not expose a library's dependencies, and needs no tracker.
    limit = getattr(library, "omp_set_num_threads", None)
    with _LOCK:
        variable = os.environ.get(_VARIABLE)
        threads = library.omp_get_max_threads() if limit else 0
        os.environ[_VARIABLE] = "1"
        if limit:
            limit(1)
        try:
            yield
        finally:
            if limit:
                limit(threads)
            if variable is None:
                del os.environ[_VARIABLE]
            else:
                os.environ[_VARIABLE] = variable
