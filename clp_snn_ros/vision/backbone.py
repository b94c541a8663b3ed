"""The frozen network that turns a picture into a feature vector."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from clp_snn_ros.errors import suggest
from clp_snn_ros.installation.paths import cache_directory
from clp_snn_ros.vision import cores
from clp_snn_ros.vision.catalogue import SIDE, BackboneError, Model, find_model
from clp_snn_ros.vision.pictures import Pixels, check_rgb, resize

PRECISIONS = ("auto", "float32", "int8")

_GRAPH_VERSION = 1  # Raised when the exported graphs change, which retires the cached ones.
_GPU_PROVIDERS = ("CUDAExecutionProvider", "MIGraphXExecutionProvider", "ROCMExecutionProvider")
_MOST_THREADS = 4  # One frame is a small job, and a robot has other work for its cores.


class Backbone:
    """A pretrained network, exported on first use and run by ONNX Runtime.

    Args:
        name: dinov2_small, efficientnet_b0, resnet18, resnet50, or a local file or folder.
        weights: A local file or folder to use instead of the named network's published weights.
        precision: float32, int8 (DINOv2 only), or auto: int8 where it exists, unless a GPU does.
        threads: Processor threads for one frame. With 0, one for each core, up to four.

    Attributes:
        identity: Equal for two backbones whose features may share a memory.
        threshold: The cosine similarity from which this backbone's features count as familiar.
    """

    def __init__(
        self,
        name: str | os.PathLike[str] = "dinov2_small",
        *,
        weights: str | os.PathLike[str] | None = None,
        precision: str = "auto",
        threads: int = 0,
    ) -> None:
        if threads < 0:
            raise BackboneError(f"threads cannot be {threads}. Give a number, or 0 to choose.")
        model = find_model(name, weights)
        gpus = [gpu for gpu in _GPU_PROVIDERS if gpu in onnxruntime.get_available_providers()]
        self.name = os.fspath(name)
        self.identity = model.identity
        self.threshold = model.threshold
        self.precision = _choose_precision(precision, model, gpu=bool(gpus))
        self.threads = threads or min(len(cores.usable()), _MOST_THREADS)
        self._own_cores, *self._pool_cores = cores.share_out(self.threads) or [[]]

        file = cached_file(model, self.precision)
        providers = [*(gpus if self.precision == "float32" else []), "CPUExecutionProvider"]
        try:
            if file.exists():
                self.dim = self._start(file, providers)
                return
        except BackboneError:
            file.unlink(missing_ok=True)  # Damaged since it was exported.
        self._export(file, weights)
        self.dim = self._start(file, providers)

    def embed(self, rgb: Pixels) -> NDArray[np.float32]:
        """The unit feature vector of a picture (uint8, height x width x 3, red first)."""
        return unit(self.infer(self.prepare(rgb)))

    @staticmethod
    def prepare(rgb: Pixels) -> Pixels:
        """The whole picture squeezed to the network's square, as in the paper."""
        return resize(check_rgb(rgb), SIDE, SIDE)

    def infer(self, prepared: Pixels) -> NDArray[np.float32]:
        """The feature vector of a prepared picture, not normalised. Threads may share it."""
        with cores.confined_to(self._own_cores):
            feature: NDArray[np.float32] = self._session.run(None, {"pixels": prepared})[0]
        return feature.ravel()

    def _start(self, file: Path, providers: list[str]) -> int:
        """Load the graph and warm it up on one frame, which gives the length of its features."""
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = self.threads
        options.log_severity_level = 3
        # Threads stay awake between the operators of one frame, and sleep once it is done.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        if self._pool_cores:  # ONNX Runtime counts cores from 1.
            shares = ";".join(",".join(str(core + 1) for core in s) for s in self._pool_cores)
            options.add_session_config_entry("session.intra_op_thread_affinities", shares)
        try:
            self._session = onnxruntime.InferenceSession(file, options, providers=providers)
            feature = self._session.run(None, {"pixels": np.zeros((SIDE, SIDE, 3), np.uint8)})[0]
            (length,) = feature.squeeze().shape
        except Exception as error:  # ONNX Runtime's errors have no common base.
            raise BackboneError(
                f"{self.name} does not turn a 1x3x{SIDE}x{SIDE} image into one vector ({error}). "
                "Export it again with that input, and the pooled features as its first output."
            ) from error
        return int(length)

    def _export(self, file: Path, weights: str | os.PathLike[str] | None) -> None:
        print(f"Preparing the backbone {self.name}. This is done once.", file=sys.stderr)
        arguments = [self.name, os.fspath(weights or ""), self.precision, str(file)]
        result = subprocess.run(
            [sys.executable, "-m", "clp_snn_ros.vision.export", *arguments],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            stdout=subprocess.PIPE,
            text=True,
            check=False,
        )
        if result.returncode:
            raise BackboneError(
                result.stdout.strip()
                or f"The export of {self.name} ended with status {result.returncode}. "
                "See its messages above, and check that memory and disk are not full."
            )


def unit(vector: NDArray[np.float32]) -> NDArray[np.float32]:
    """The vector scaled to length 1. A zero vector stays zero, for the learner to refuse."""
    length = np.sqrt(np.square(vector, dtype=np.float64).sum())
    return np.asarray(vector / (length or 1.0), np.float32)


def cached_file(model: Model, precision: str) -> Path:
    return cache_directory() / "models" / f"{model.identity}-{precision}-v{_GRAPH_VERSION}.onnx"


def _choose_precision(wanted: str, model: Model, *, gpu: bool) -> str:
    if wanted not in PRECISIONS:
        raise BackboneError(f"precision cannot be {wanted!r}. {suggest(wanted, PRECISIONS)}")
    if wanted == "int8" and not model.is_dinov2:
        raise BackboneError(f"{model.architecture} has no int8 form. Use the precision auto.")
    if wanted == "auto":
        return "int8" if model.is_dinov2 and not gpu else "float32"
    return wanted
