"""The fitted files in `models`, each checked against the manifest there."""

import hashlib
import json
from functools import cache
from pathlib import Path

from safetensors.numpy import load_file

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.vectors import product
from clp_snn_ros.vision.catalogue import BackboneError

MODELS = Path(__file__).with_name("models")
MANIFEST = "manifest.json"


def hash_of(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def model_file(name: str) -> Path:
    """A file that differs would give samples which no memory of this identity can use."""
    file, manifest = MODELS / name, json.loads((MODELS / MANIFEST).read_bytes())
    if not file.is_file() or hash_of(file) != manifest[name]["sha256"]:
        raise BackboneError(
            f"{file} is not the file that {MANIFEST} lists. Install the package again, or if you "
            "have fitted it anew, copy the manifest that was written with it."
        )
    return file


def joint_hash(*names: str) -> str:
    return hashlib.sha256("".join(hash_of(model_file(n)) for n in names).encode()).hexdigest()[:8]


class Projection:
    """A fixed linear map. It reads as many of its input's first features as it was made for."""

    def __init__(self, file: Path, name: str) -> None:
        arrays = load_file(file)
        self._matrix: Floats = arrays[f"{name}.matrix"] * arrays[f"{name}.scale"]
        self._offset: Floats = arrays[f"{name}.offset"]
        self.dim: int = self._matrix.shape[1]

    def __call__(self, rows: Floats) -> Floats:
        mapped: Floats = product(rows[..., : len(self._matrix)], self._matrix) + self._offset
        return mapped
