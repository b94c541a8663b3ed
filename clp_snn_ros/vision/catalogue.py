"""Which model a backbone's name, file or folder stands for, found without loading it."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError, suggest

SIDE = 224

_WEIGHT_FILES = ("model.safetensors", "pytorch_model.bin")


class BackboneError(ClpSnnError):
    """A backbone cannot be found, fetched or run."""


@dataclass(frozen=True)
class Normalisation:
    """Mean and deviation of red, green and blue from 0 to 1. The defaults are ImageNet's."""

    mean: tuple[float, ...] = (0.485, 0.456, 0.406)
    deviation: tuple[float, ...] = (0.229, 0.224, 0.225)

    def affine(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Gain and offset that turn 8-bit pixels into the model's input."""
        mean, deviation = np.array([self.mean, self.deviation], np.float32)
        return 1 / (255 * deviation), -mean / deviation


@dataclass(frozen=True)
class Model:
    """A network and its weights, which are in the file `weights`, or else are the published ones.

    `digest` is the start of the SHA-256 of the weights, and `hub` a repository and a revision.
    """

    architecture: str
    library: Literal["transformers", "timm", "torchvision", "onnx"]
    digest: str
    threshold: float = 0.75
    config: Mapping[str, Any] = field(default_factory=dict)
    pixels: Normalisation = Normalisation()
    hub: tuple[str, str] | None = None
    weights: Path | None = None

    @property
    def identity(self) -> str:
        recipe = f"{self.digest} {SIDE} {self.pixels.mean} {self.pixels.deviation}"
        return f"{self.architecture}-{hashlib.sha256(recipe.encode()).hexdigest()[:10]}"

    @property
    def is_dinov2(self) -> bool:
        """Whether `dinov2.build` can write its graph, which alone has an int8 form."""
        return (
            self.architecture == "dinov2"
            and not self.config.get("use_swiglu_ffn")
            and self.config.get("qkv_bias", True)
            and self.config.get("hidden_act", "gelu") == "gelu"
            and SIDE % self.config.get("patch_size", 14) == 0
        )


CATALOGUE = {
    "dinov2_small": Model(
        "dinov2",
        "transformers",
        digest="ae1e99fc",
        hub=("facebook/dinov2-small", "ed25f3a31f01632728cabb09d1542f84ab7b0056"),
        config={
            "hidden_size": 384,
            "image_size": 518,
            "layer_norm_eps": 1e-6,
            "num_attention_heads": 6,
            "num_hidden_layers": 12,
            "patch_size": 14,
        },
    ),
    "efficientnet_b0": Model("efficientnet_b0", "torchvision", digest="7f5810bc"),
    "resnet18": Model(
        "resnet18",
        "timm",
        digest="80c49dee",
        threshold=0.84,
        hub=("timm/resnet18.a1_in1k", "491b427b45c94c7fb0e78b5474cc919aff584bbf"),
    ),
    "resnet50": Model(
        "resnet50",
        "timm",
        digest="773525d5",
        threshold=0.78,
        hub=("timm/resnet50.a1_in1k", "767268603ca0cb0bfe326fa87277f19c419566ef"),
    ),
}


def find_model(
    name: str | os.PathLike[str], weights: str | os.PathLike[str] | None = None
) -> Model:
    """The model for a name in the catalogue, with or without local weights, or for a path."""
    name = os.fspath(name)
    if name in CATALOGUE:
        if not weights:
            return CATALOGUE[name]
        file = _weights_file(Path(weights).expanduser())
        return replace(CATALOGUE[name], weights=file, digest=_digest(file))
    path = Path(name).expanduser()
    if not name or not (path.exists() or os.sep in name):
        raise BackboneError(
            f"{name!r} is neither a backbone nor a file. {suggest(name, CATALOGUE)}"
        )
    if weights:
        raise BackboneError(f"Give either the path {name} as the backbone or weights, not both.")
    return _local_model(_weights_file(path))


def _local_model(file: Path) -> Model:
    digest = _digest(file)
    if file.suffix == ".onnx":
        return Model("onnx", "onnx", digest, weights=file)
    for known in CATALOGUE.values():
        if known.digest == digest:
            return replace(known, weights=file)

    config = _read_json(file.with_name("config.json"))
    if "architecture" in config:
        stated = config.get("pretrained_cfg", config)
        pixels = _normalisation(stated.get("mean"), stated.get("std"))
        model = Model(config["architecture"], "timm", digest, pixels=pixels)
    elif "model_type" in config:
        stated = _read_json(file.with_name("preprocessor_config.json"))
        pixels = _normalisation(stated.get("image_mean"), stated.get("image_std"))
        model = Model(config["model_type"], "transformers", digest, config=config, pixels=pixels)
    elif named := [known for name, known in CATALOGUE.items() if name in file.name]:
        model = replace(named[0], digest=digest)
    else:
        raise BackboneError(
            f"Nothing says which network {file} is for. Put its config.json beside it, or choose "
            f"one of {', '.join(CATALOGUE)} as the backbone and give this file as its weights."
        )
    threshold = CATALOGUE.get(model.architecture, model).threshold
    return replace(model, weights=file, threshold=threshold)


def _weights_file(path: Path) -> Path:
    if not path.exists():
        raise BackboneError(f"There are no weights at {path}. Check the path.")
    if not path.is_dir():
        return path.absolute()
    for name in _WEIGHT_FILES:
        if (path / name).is_file():
            return (path / name).absolute()
    raise BackboneError(f"{path} holds no {' or '.join(_WEIGHT_FILES)}. Name the weights file.")


def _digest(file: Path) -> str:
    digest = hashlib.sha256()
    with file.open("rb") as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:8]


def _read_json(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes())) if file.exists() else {}
    except (ValueError, TypeError) as error:
        raise BackboneError(f"{file} is not a JSON object ({error}). Copy it again.") from None


def _normalisation(mean: list[float] | None, deviation: list[float] | None) -> Normalisation:
    return Normalisation(tuple(mean), tuple(deviation)) if mean and deviation else Normalisation()
