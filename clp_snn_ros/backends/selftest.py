"""A short proof that a backend works: it must answer and learn as `sim_int8` does."""

from typing import Any

import numpy as np

from clp_snn_ros.learning.backend import BackendError, Floats
from clp_snn_ros.learning.learner import Learner

_DIM, _OBJECTS, _SAMPLES = 64, 6, 36
_SETTINGS: dict[str, Any] = {"rule": "imprint", "readout": "winner", "capacity": 32}


def self_test(backend: str) -> str:
    """One line that says what was compared. The first difference raises `BackendError`."""
    peer = "spiking" if backend == "sim_int8" else "sim_int8"
    with (
        Learner(_DIM, backend=backend, **_SETTINGS) as tested,
        Learner(_DIM, backend=peer, **_SETTINGS) as reference,
    ):
        for step, (x, label) in enumerate(_stream(), start=1):
            got, expected = (
                (learner.predict_one(x).label, learner.learn_one(x, label).outcome.value)
                for learner in (tested, reference)
            )
            if got != expected:
                raise BackendError(
                    f"Self-test failed at sample {step}: the name and the outcome were {got} on "
                    f"{backend} and {expected} on {peer}. Do not rely on this backend."
                )
        if np.abs(tested.weights - reference.weights).max() > 1 / 256:  # Half an int8 step.
            raise BackendError(f"Self-test failed: {backend} learned other weights than {peer}.")
        return (
            f"{backend} and {peer} agree on all {_SAMPLES} signed samples "
            f"and on the {len(tested)} prototypes learned."
        )


def _stream() -> list[tuple[Floats, str]]:
    """Views of a few objects: most are near enough to be known, and every fifth is novel."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(_OBJECTS, _DIM))
    stream = []
    for step in range(_SAMPLES):
        spread = 2.0 if step >= _OBJECTS and step % 5 == 0 else 0.3
        x = centres[step % _OBJECTS] + spread * random.normal(size=_DIM)
        stream.append((x.astype(np.float32), f"object {step % _OBJECTS}"))
    return stream
