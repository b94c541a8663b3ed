"""The kinds of sample that a scene can be turned into. A memory holds one kind."""

from functools import cache
from typing import NamedTuple

from clp_snn_ros.scene.model_files import Projection, joint_hash, model_file

SCENE1 = "scene1"


class Features(NamedTuple):
    name: str  # What follows the backbone in an identity.
    sample: Projection  # From what is pooled over a crop.
    look: Projection  # From a frame's patches to a guess at that sample.


@cache
def features_for(identity: str = "") -> Features:
    """Those of a memory with this identity, if they are still known, and else the present ones."""
    if identity.endswith(f"+{SCENE1}"):
        file = model_file("scene1.safetensors")
        return Features(SCENE1, Projection(file, "sample"), Projection(file, "look"))
    return Features(
        f"scene-{joint_hash('crops.onnx', 'sample.safetensors')}",
        Projection(model_file("sample.safetensors"), "sample"),
        Projection(model_file("look.safetensors"), "look"),
    )
