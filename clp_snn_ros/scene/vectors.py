"""Arithmetic on rows of features."""

import threading
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from clp_snn_ros.learning.backend import Floats

_ONE_AT_A_TIME = threading.Lock()


def unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, 1e-12), np.float32)


def product(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """`left @ right` on this thread. BLAS's own would go on spinning, and slow the network."""
    with _ONE_AT_A_TIME, _libraries().limit(limits=1, user_api="blas"):
        return np.asarray(left @ right)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
