"""What a lesson learns from one object in a still picture, in either mode and without ROS."""

from typing import NamedTuple, Protocol

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.compatibility import mode_of
from clp_snn_ros.memory.samples import NO_CUE
from clp_snn_ros.scene.boxes import Box, areas, as_box, check_box
from clp_snn_ros.scene.detector import Detector, Example
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.catalogue import CATALOGUE
from clp_snn_ros.vision.pictures import Pixels, bounds

_LEAST_OBJECTNESS = 0.3
_LEAST_SHARE = 0.02  # Of its picture, that the subject of a photograph covers.


class Describer(Protocol):
    dim: int
    threshold: float

    @property
    def identity(self) -> str: ...

    def study(self, rgb: Pixels, box: Box | None) -> Example:
        """Without a box, of what the picture is a picture of."""


class FeatureSettings(NamedTuple):
    """The extractor's parameters that decide what its features are."""

    mode: str = "frame"
    backbone: str = "dinov2_small"
    weights: str = ""
    precision: str = "auto"
    identity: str = ""  # Of a memory whose scene features, though older, are to be made.

    @classmethod
    def of(cls, identity: str) -> "FeatureSettings":
        """Those that a memory was taught with, as far as its backbone's identity tells."""
        model = identity.partition("+")[0]
        names = (name for name, known in CATALOGUE.items() if known.identity == model)
        return cls(mode_of(identity) or "frame", next(names, cls().backbone), identity=identity)

    def open(self) -> Describer:
        weights = self.weights or None
        if self.mode == "scene":
            detector = Detector(self.backbone, weights=weights, precision=self.precision)
            detector.follow(self.identity)
            return SceneDescriber(detector)
        return FrameDescriber(Backbone(self.backbone, weights=weights, precision=self.precision))


class FrameDescriber:
    def __init__(self, backbone: Backbone) -> None:
        self._backbone = backbone
        self.identity, self.dim, self.threshold = (
            backbone.identity,
            backbone.dim,
            backbone.threshold,
        )

    def study(self, rgb: Pixels, box: Box | None) -> Example:
        box = check_box(box or bounds(rgb, None), rgb.shape)
        left, top, right, bottom = map(round, box)
        views: Floats = self._backbone.embed(rgb[top:bottom, left:right])[None]
        return Example(box, views, NO_CUE)


class SceneDescriber:
    def __init__(self, detector: Detector) -> None:
        self.detector = detector
        self.dim, self.threshold = detector.dim, detector.threshold

    @property
    def identity(self) -> str:
        return self.detector.identity

    def study(self, rgb: Pixels, box: Box | None) -> Example:
        return self.detector.study(rgb, box or subject_of(self.detector, rgb))


def subject_of(detector: Detector, rgb: Pixels) -> Box:
    """The object that a photograph was taken of: sure, large and near the middle. If none stands
    out, as in a close-up, the whole picture."""
    height, width = rgb.shape[:2]
    found = detector.search(rgb, np.zeros((0, 0), np.float32), unknown=True)
    boxes = np.reshape([each.box for each in found], (-1, 4)) / (width, height, width, height)
    objectness = np.array([each.objectness for each in found])
    off_centre = np.linalg.norm((boxes[:, :2] + boxes[:, 2:]) / 2 - 0.5, axis=1)
    merit = objectness * np.sqrt(areas(boxes)) * (1 - off_centre)
    merit[(objectness < _LEAST_OBJECTNESS) | (areas(boxes) < _LEAST_SHARE)] = 0
    return found[merit.argmax()].box if merit.any() else as_box(bounds(rgb, None))
