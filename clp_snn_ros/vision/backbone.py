"""The frozen network that turns a picture into a feature vector."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import suggest
from clp_snn_ros.installation.paths import cache_directory, or_temporary
from clp_snn_ros.vision.catalogue import SIDE, BackboneError, Model, find_model
from clp_snn_ros.vision.pictures import Pixels, check_rgb, resize
from clp_snn_ros.vision.runtime import CPU, Inputs, Session, choose_provider

PRECISIONS = ("auto", "float32", "int8")


class Graph(NamedTuple):
    """One of the ONNX graphs that can be written from a model."""

    tag: str  # Sets its files apart from those of other graphs.
    version: int  # Raised when the graph changes, which has it exported anew.
    builder: str  # "module:function" that makes it from the model and a precision.
    older: tuple[int, ...] = ()  # Versions that still serve a robot which cannot export.


FEATURES = Graph("", 2, "clp_snn_ros.vision.export:features", older=(1,))

_announced: set[object] = set()  # A backbone may have several graphs, which a user need not know.


class OutOfMemoryError(BackboneError, MemoryError):
    """The model is sound, and may load at another time."""


class Backbone:
    """A pretrained network, exported on first use and run by ONNX Runtime.

    Args:
        name: dinov2_small, efficientnet_b0, resnet18, resnet50, or a local file or folder.
        weights: A local file or folder to use instead of the named network's published weights.
        precision: float32, int8 (DINOv2 only), or auto: int8 where it exists, unless a GPU does.
        threads: Processor threads for one frame. With 0, one for each core, up to four.

    Attributes:
        identity: Equal for two backbones whose features may share a memory.
        provider: What runs it: CPU, CUDA, MIGraphX or ROCM.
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
        blank = {"pixels": np.zeros((SIDE, SIDE, 3), np.uint8)}
        self._session = session = open_graph(
            FEATURES, name, weights=weights, precision=precision, threads=threads, trial=blank
        )
        self.name = os.fspath(name)
        self.identity, self.threshold = session.model.identity, session.model.threshold
        self.precision, self.provider = session.precision, session.provider
        self.threads = session.threads
        shape = session.trial_outputs[0].squeeze().shape
        if len(shape) != 1:
            raise BackboneError(
                f"{self.name} does not turn a 1x3x{SIDE}x{SIDE} image into one vector, but into "
                f"the shape {shape}. Export it again with the pooled features as its first output."
            )
        self.dim = int(shape[0])

    def embed(self, rgb: Pixels) -> NDArray[np.float32]:
        """The unit feature vector of a picture (uint8, height x width x 3, red first)."""
        return unit(self.infer(self.prepare(rgb)))

    @staticmethod
    def prepare(rgb: Pixels) -> Pixels:
        """The whole picture squeezed to the network's square, as in the paper."""
        return resize(check_rgb(rgb), SIDE, SIDE)

    def infer(self, prepared: Pixels) -> NDArray[np.float32]:
        """The feature vector of a prepared picture, not normalised. Threads may share it."""
        return self._session.run({"pixels": prepared})[0].ravel()


def unit(vector: NDArray[np.float32]) -> NDArray[np.float32]:
    """The vector scaled to length 1. A zero vector stays zero, for the learner to refuse."""
    length = np.sqrt(np.square(vector, dtype=np.float64).sum())
    return np.asarray(vector / (length or 1.0), np.float32)


class ModelSession(Session):
    """A session of a model's exported file, warmed up on a trial input."""

    def __init__(
        self, model: Model, file: Path, precision: str, provider: str, threads: int, trial: Inputs
    ) -> None:
        self.model, self.precision = model, precision
        try:
            super().__init__(
                file, threads=threads, provider=CPU if precision == "int8" else provider
            )
            self.trial_outputs = self.run(trial)
        except Exception as error:  # ONNX Runtime's errors have no common base.
            cause = " ".join(str(error).split()) or type(error).__name__
            if any(sign in cause for sign in ("MemoryError", "bad_alloc", "ailed to allocate")):
                raise OutOfMemoryError(
                    f"There is too little memory for {file} ({cause})."
                ) from error
            own = f" An ONNX file must turn a 1x3x{SIDE}x{SIDE} image into one vector."
            hint = own if model.library == "onnx" else ""
            raise BackboneError(f"{file} does not load ({cause}).{hint}") from error


def open_graph(
    graph: Graph,
    name: str | os.PathLike[str],
    *,
    weights: str | os.PathLike[str] | None = None,
    precision: str = "auto",
    threads: int = 0,
    trial: Inputs,
) -> ModelSession:
    """A graph of a backbone, from the cache, where it is exported on first use.

    Nothing is downloaded if another file in the cache can serve, and no file is ever deleted.
    """
    if threads < 0:
        raise BackboneError(f"threads cannot be {threads}. Give a number, or 0 to choose.")
    model = find_model(name, weights)
    provider, trouble = choose_provider()
    if trouble:
        print(trouble, file=sys.stderr)
    precisions = _acceptable_precisions(precision, model, gpu=provider != CPU)
    (file, best), *others = [
        (cached_file(model, p, graph._replace(version=version)), p)
        for p in precisions
        for version in (graph.version, *graph.older)
    ]
    spares = [(spare, p) for spare, p in others if spare.exists()]

    fault = ""
    if file.exists():
        try:
            return ModelSession(model, file, best, provider, threads, trial)
        except OutOfMemoryError:
            raise
        except BackboneError as error:  # It may be damaged, or written for another runtime.
            fault = f"{error} "
    try:
        _export(graph, name, weights, best, file, download=not spares)
    except BackboneError as error:
        if not spares:
            raise BackboneError(f"{fault}{error}") from None
        print(f"{fault}{file.name} cannot be made here. Using {spares[0][0]}.", file=sys.stderr)
        file, best = spares[0]
    return ModelSession(model, file, best, provider, threads, trial)


def cached_file(model: Model, precision: str, graph: Graph = FEATURES) -> Path:
    stem = "-".join(filter(None, [model.identity, graph.tag, precision, f"v{graph.version}"]))
    return or_temporary(cache_directory() / "models" / f"{stem}.onnx")


def _acceptable_precisions(wanted: str, model: Model, *, gpu: bool) -> list[str]:
    """The best first."""
    if wanted not in PRECISIONS:
        raise BackboneError(f"precision cannot be {wanted!r}. {suggest(wanted, PRECISIONS)}")
    if wanted == "int8" and not model.is_dinov2:
        raise BackboneError(f"{model.architecture} has no int8 form. Use the precision auto.")
    if wanted != "auto":
        return [wanted]
    if not model.is_dinov2:
        return ["float32"]
    return ["float32", "int8"] if gpu else ["int8", "float32"]


def _export(
    graph: Graph,
    name: str | os.PathLike[str],
    weights: str | os.PathLike[str] | None,
    precision: str,
    file: Path,
    *,
    download: bool,
) -> None:
    """In a process of its own, which takes torch and the weights with it when it ends."""
    if name not in _announced:
        _announced.add(name)
        print(f"Preparing the backbone {name}. This is done once.", file=sys.stderr)
    arguments = [
        name,
        weights or "",
        precision,
        file,
        graph.builder,
        "again" if file.exists() else "",
    ]
    offline = {} if download else {"HF_HUB_OFFLINE": "1"}
    result = subprocess.run(
        [sys.executable, "-m", "clp_snn_ros.vision.export", *arguments],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **offline},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    if result.returncode:
        raise BackboneError(
            result.stdout.strip()
            or f"The export of {name} ended with status {result.returncode}. "
            "See its messages above, and check that memory and disk are not full."
        )
