"""Camera frames in, feature vectors out. When it falls behind, the newest frame wins."""

import time
from typing import Any

from clp_snn_ros.msg import LessonsUnderWay
from clp_snn_ros.nodes.feature_extractor.extraction import Extraction
from clp_snn_ros.nodes.feature_extractor.frame_extraction import FrameExtraction
from clp_snn_ros.nodes.feature_extractor.targets import Targets
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.image_input import ImageInput, SerializedFrame
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.ros.under_way import RegionLock
from clp_snn_ros.vision.backbone import Backbone


class FeatureExtractor(ManagedNode[ExtractorSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("feature_extractor", ExtractorSettings, **options)
        self.region_lock = RegionLock(self.get_fully_qualified_name())

    def configure(self) -> None:
        s = self.settings
        model: Any = Backbone
        self.make_mode: Any = FrameExtraction
        if s.mode == "scene":  # Frame mode is spared these imports.
            from clp_snn_ros.nodes.feature_extractor.scene_extraction import SceneExtraction
            from clp_snn_ros.scene.detector import Detector

            model, self.make_mode = Detector, SceneExtraction
        self.backbone = model(
            s.backbone, weights=s.weights, precision=s.precision, threads=s.threads
        )

    def activate(self) -> None:
        self.mode: Extraction = self.make_mode(self, self.backbone)
        self.targets = Targets(self.mode)
        self.mode.start()
        self.listen(LessonsUnderWay, "lessons_under_way", self.region_lock.follow, qos.LATCHED)
        self.input = ImageInput(self, self.on_frame)
        self.while_active.callback(self.input.close)
        self.last_frame = time.monotonic()
        self.search = self.every(0.1, self.find_camera)

    def retune(self, settings: ExtractorSettings) -> None:
        if settings.region != self.settings.region:
            self.region_lock.check()

    def find_camera(self) -> None:
        self.input.refresh()
        if self.input.source:
            self.mode.refresh()
            self.search.cancel()

    def on_frame(self, data: bytes, kind: type) -> None:
        self.last_frame = time.monotonic()
        self.mode.on_frame(SerializedFrame(data, kind, self.last_frame))

    def tick(self) -> dict[str, object]:
        self.input.refresh()
        self.targets.refresh()
        if 0 < self.settings.camera_timeout < time.monotonic() - self.last_frame:
            self.health.complain(self.input.explain_silence())
        return {
            "mode": self.settings.mode,
            "image topic": self.input.source.topic if self.input.source else "",
            "backbone": self.backbone.identity,
            "precision": self.backbone.precision,
            "provider": self.backbone.provider,
            "dropped frames": self.mode.worker.dropped,
            "refused frames": self.mode.refused,
            **self.mode.refresh(),
        }
