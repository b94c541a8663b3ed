"""The two graphs that a scene needs. They are built in the process that exports them."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from clp_snn_ros.vision.backbone import Graph
from clp_snn_ros.vision.catalogue import CATALOGUE, BackboneError, Model, find_model

if TYPE_CHECKING:
    import onnx

# A whole frame has twelve times the patches of a crop, and boxes do not need the last layers.
FRAME_LAYERS = (3, 6, 9)
CROP_LAYERS = (3, 6, 9, 12)

FRAME_GRAPH = Graph(tag="scene", version=2, builder=f"{__name__}:build_for_frames", older=(1,))
CROP_GRAPH = Graph(tag="crop", version=2, builder=f"{__name__}:build_for_crops", older=(1,))


def check_backbone(name: str | os.PathLike[str], weights: str | os.PathLike[str] | None) -> Model:
    """The files in `models` were made for the tokens of one network, with one set of weights."""
    model = find_model(name, weights)
    if model.identity != CATALOGUE["dinov2_small"].identity:
        raise BackboneError(
            "Scenes need the backbone dinov2_small with its published weights, "
            f"not {weights or name}. Use that, or the mode frame."
        )
    return model


def build_for_frames(model: Model, precision: str) -> "onnx.ModelProto":
    return _build(model, precision, FRAME_LAYERS)


def build_for_crops(model: Model, precision: str) -> "onnx.ModelProto":
    return _build(model, precision, CROP_LAYERS)


def _build(model: Model, precision: str, layers: Sequence[int]) -> "onnx.ModelProto":
    from clp_snn_ros.vision import dinov2
    from clp_snn_ros.vision.weights import dinov2_arrays

    arrays, int8 = dinov2_arrays(model), precision == "int8"
    return dinov2.build_tokens(model.config, arrays, model.pixels, int8=int8, layers=layers)
