"""Frame mode: one feature vector for the whole frame, or for the operator's region."""

from array import array
from typing import Any

from clp_snn_ros.msg import Feature, Prediction
from clp_snn_ros.nodes.feature_extractor.display import Display
from clp_snn_ros.nodes.feature_extractor.extraction import Extraction, FollowedBox, Job
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import floats
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.scene.boxes import Box, BoxError
from clp_snn_ros.teaching.describing import FrameDescriber
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.pictures import Pixels, crop, glance


class FrameExtraction(Extraction):
    def __init__(self, node: ManagedNode[ExtractorSettings], backbone: Backbone) -> None:
        super().__init__(node, FrameDescriber(backbone))
        self._backbone = backbone
        self._features = node.output(Feature, "features", qos.STREAM)
        self._display = Display(node, Prediction, "prediction")

    def refresh(self) -> dict[str, object]:
        self._display.refresh()
        return {}

    def look(self, job: Job, rgb: Pixels) -> None:
        frame, region = job.frame, self.node.settings.region
        seen = crop(rgb, region)
        thumbnail, sharpness = glance(seen)
        feature = Feature(
            header=frame.header,
            sample_id=frame.id,
            camera=self.camera,
            backbone=self._backbone.identity,
            threshold=self._backbone.threshold,
            values=floats(self._backbone.embed(seen)),
            sharpness=sharpness,
            thumbnail=array("B", thumbnail),
        )
        self.newest = frame, rgb
        self._display.keep(frame.id, rgb, region)
        self._features.publish(feature)
        self.node.health.handled(frame.arrived)
        self._display.show(frame.id, frame.header, rgb, region)

    def box_at(self, rgb: Pixels, point: Any) -> Box:
        raise BoxError("Only scene mode finds the object at a point. Give a box.")

    def pin(self, frame: SerializedFrame, rgb: Pixels, box: Box) -> FollowedBox:
        """Nothing is followed in this mode, so the box stays where it is."""
        return FollowedBox(lambda: (*(self.newest or (frame, rgb)), box), lambda: None)
