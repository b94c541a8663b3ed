"""Fetching a model's weights, and loading them into the library that published them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.installation.paths import or_temporary, user_cache
from clp_snn_ros.vision.catalogue import BackboneError, Model


def fetch(model: Model) -> Path:
    """The weights file, downloaded into its library's cache unless it is there or local."""
    if model.weights:
        return model.weights
    try:
        return _fetch_from_hub(*model.hub) if model.hub else _fetch_from_torchvision(model)
    except ImportError:
        raise
    except Exception as error:  # Each HTTP client has errors of its own.
        raise BackboneError(
            f"The weights of {model.architecture} could not be downloaded ({error}). Connect "
            "this machine once, or copy the file to it and give its path as the weights."
        ) from error


def _fetch_from_hub(repository: str, revision: str) -> Path:
    """A revision never changes, so the hub is not asked about a file that is in its cache."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_XET_TELEMETRY_ENABLED", "0")
    if not os.environ.get("HF_HOME"):
        os.environ["HF_HOME"] = str(or_temporary(user_cache() / "huggingface"))
    from huggingface_hub import hf_hub_download

    return Path(hf_hub_download(repository, "model.safetensors", revision=revision))


def _fetch_from_torchvision(model: Model) -> Path:
    import torch
    from torchvision.models import get_model_weights

    url = get_model_weights(model.architecture).IMAGENET1K_V1.url
    file = Path(torch.hub.get_dir(), "checkpoints", url.rpartition("/")[2])
    if not file.exists():
        if os.environ.get("HF_HUB_OFFLINE") == "1":
            raise ConnectionError("HF_HUB_OFFLINE is set")
        file.parent.mkdir(parents=True, exist_ok=True)
        torch.hub.download_url_to_file(url, str(file), hash_prefix=model.digest)
    return file


def read_arrays(file: Path) -> dict[str, NDArray[np.float32]]:
    """A checkpoint as arrays. One in the safetensors format is read without torch."""
    if file.suffix == ".safetensors":
        from safetensors.numpy import load_file

        return {name: array.astype(np.float32) for name, array in load_file(file).items()}
    return {name: tensor.float().numpy() for name, tensor in _read_tensors(file).items()}


def dinov2_arrays(model: Model) -> dict[str, NDArray[np.float32]]:
    """The checkpoint of a DINOv2, also of one that was saved with a head."""
    return {name.removeprefix("dinov2."): a for name, a in read_arrays(fetch(model)).items()}


def _read_tensors(file: Path) -> dict[str, Any]:
    import torch
    from safetensors.torch import load_file

    if file.suffix == ".safetensors":
        return load_file(file)
    checkpoint = torch.load(file, map_location="cpu", weights_only=True)
    return dict(checkpoint.get("state_dict", checkpoint))


def load_network(model: Model) -> Any:
    """The torch module from a normalised batch of images to their features."""
    if model.library == "onnx":
        raise BackboneError("An ONNX file has no torch model. Choose another backbone.")
    tensors = _read_tensors(fetch(model))
    if model.library == "transformers":
        return _from_transformers(model, tensors).eval()

    import torch

    if model.library == "timm":
        import timm

        network = timm.create_model(model.architecture, num_classes=0)
    else:
        from torchvision.models import get_model

        network = get_model(model.architecture)
        network.classifier = torch.nn.Identity()
    _require_all(network.load_state_dict(tensors, strict=False).missing_keys)
    return network.eval()


def _from_transformers(model: Model, tensors: dict[str, Any]) -> Any:
    import torch
    import transformers

    class PooledOutput(torch.nn.Module):
        def __init__(self, network: Any) -> None:
            super().__init__()
            self.network = network

        def forward(self, images: Any) -> Any:
            """A transformer's class token, or the mean of a convolutional network's last map."""
            hidden = self.network(images).last_hidden_state
            return hidden[:, 0] if hidden.ndim == 3 else hidden.mean((2, 3))

    library: Any = transformers
    library.logging.set_verbosity_error()
    library.logging.disable_progress_bar()
    config = library.CONFIG_MAPPING[model.architecture].from_dict(dict(model.config))
    network, loading = library.MODEL_MAPPING[type(config)].from_pretrained(
        None, config=config, state_dict=tensors, output_loading_info=True
    )
    _require_all([key for key in loading["missing_keys"] if not key.startswith("pooler.")])
    return PooledOutput(network.float())


def _require_all(missing: list[str]) -> None:
    if missing:
        raise ValueError(f"{len(missing)} tensors are missing, such as {min(missing)}")


def eager_embedder(model: Model) -> Callable[[NDArray[np.uint8]], NDArray[np.float32]]:
    """`Backbone.embed` done by the model's own library in eager torch, to compare against."""
    import torch

    from clp_snn_ros.vision.backbone import Backbone, unit

    network = load_network(model)
    gain, offset = model.pixels.affine()

    def embed(rgb: NDArray[np.uint8]) -> NDArray[np.float32]:
        image = torch.from_numpy(Backbone.prepare(rgb) * gain + offset).permute(2, 0, 1)
        with torch.inference_mode():
            return unit(network(image[None])[0].numpy())

    return embed
