"""Keeps learning the same from run to run and from machine to machine."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def repeatably() -> Iterator[None]:
    """Threads would sum in an order that depends on the cores. Iterations are bounded on purpose."""
    from sklearn.exceptions import ConvergenceWarning

    with _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


@cache
def _thread_pools() -> Any:
    """Finds the libraries that are loaded, so it must follow the import of scikit-learn."""
    return ThreadpoolController()
