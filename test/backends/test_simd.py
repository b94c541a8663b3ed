import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features

from clp_snn_ros.learning.backend import open_backend
from clp_snn_ros.learning.settings import LearnerSettings


def unit(vectors):
    return np.float32(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


@pytest.mark.parametrize("name", ["sim", "sim_int8"])
@given(rows=st.integers(1, 14), dim=st.integers(1, 200), seed=st.integers(0, 99))
def test_sums_equal_numpys_in_both_directions_for_any_shape(name, rows, dim, seed):
    random = np.random.default_rng(seed)
    weights = np.float32(random.integers(-128, 128, (rows, dim)) / 128)
    x = np.float32(random.integers(-128, 128, dim) / 128)  # On this grid float32 is exact too.
    backend = open_backend(dim, LearnerSettings(backend=name))
    backend.write(weights, np.ones(rows, np.int64))
    for _ in range(2):
        backend.compete(x)
        np.testing.assert_array_equal(backend.similarities(), weights.astype(np.float64) @ x)


_ON_ANOTHER_PROCESSOR = """
import numpy as np
from clp_snn_ros.backends import int8
from clp_snn_ros.learning.settings import LearnerSettings
weights = np.float32(np.random.default_rng(0).integers(-128, 128, (9, 130)) / 128)
backend = int8.Int8Backend(130, LearnerSettings())
backend.write(weights, np.ones(9, np.int64))
backend.compete(weights[0])
assert (backend.similarities() == weights @ weights[0]).all()
print(*int8._compete.inspect_asm().values())
"""


# The portable kernel, and those of lesser processors that this one can run too.
_KERNELS = [("", "")] + [
    (features, instruction)
    for features, instruction in [("+avx2", "vpmaddwd"), ("+avxvnni", "vpdpbusd")]
    if get_host_cpu_features().get(features[1:])
]


@pytest.mark.parametrize(("features", "instruction"), _KERNELS)
def test_other_processors_get_exact_sums_from_their_own_kernel(features, instruction, tmp_path):
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    assembly = subprocess.check_output(
        [sys.executable, "-c", _ON_ANOTHER_PROCESSOR],
        env=os.environ | target | {"NUMBA_CACHE_DIR": str(tmp_path)},
        text=True,
    )
    assert instruction in assembly
    assert "zmm" not in assembly


@pytest.mark.parametrize("name", ["sim", "sim_int8", "spiking"])
def test_memory_follows_the_prototypes_and_not_the_capacity(name):
    weights = unit(np.random.default_rng(0).normal(size=(30_000, 64)))
    warm = open_backend(64, LearnerSettings(backend=name))  # Compiling takes memory of its own.
    warm.compete(weights[0])
    warm.imprint(0)
    tracemalloc.start()
    try:
        backend = open_backend(64, LearnerSettings(backend=name, capacity=1_000_000))
        assert tracemalloc.get_traced_memory()[1] < 100_000
        backend.write(weights, np.ones(len(weights), np.int64))
        assert list(backend.compete(-weights[7])[0]) == []
        backend.imprint(30_000)
        assert list(backend.compete(-weights[7])[0]) == [30_000]
        assert list(backend.compete(weights[29_999])[0]) == [29_999]
        assert tracemalloc.get_traced_memory()[1] < 5 * weights.nbytes
    finally:
        tracemalloc.stop()
