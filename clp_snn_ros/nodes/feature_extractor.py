"""Camera frames in, feature vectors out. When it falls behind, the newest frame wins."""

import itertools
import secrets
import time
from array import array
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message

from clp_snn_ros.msg import Feature
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.display import Display
from clp_snn_ros.ros.image_input import ImageInput
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.ros.worker import NewestOnlyWorker
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import crop, glance


class Arrival(NamedTuple):
    data: bytes
    kind: type
    time: float


class FeatureExtractor(ManagedNode[ExtractorSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("feature_extractor", ExtractorSettings, **options)
        self.camera = self.get_fully_qualified_name()
        # Unique across cameras and restarts, and small enough for JavaScript.
        self.sample_ids = itertools.count(1 + secrets.randbits(52))
        self.refused = 0

    def configure(self) -> None:
        s = self.settings
        self.backbone = Backbone(
            s.backbone, weights=s.weights, precision=s.precision, threads=s.threads
        )

    def activate(self) -> None:
        self.features = self.output(Feature, "features", qos.STREAM)
        self.display = Display(self)
        self.worker = NewestOnlyWorker(self.extract)
        self.while_active.callback(self.worker.close)
        self.input = ImageInput(self, self.on_frame)
        self.while_active.callback(self.input.close)
        self.last_frame = time.monotonic()
        self.search = self.every(0.1, self.find_camera)

    def find_camera(self) -> None:
        self.input.refresh()
        if self.input.source:
            self.search.cancel()

    def on_frame(self, data: bytes, kind: type) -> None:
        self.last_frame = time.monotonic()
        self.worker.offer(Arrival(data, kind, self.last_frame))

    def extract(self, arrival: Arrival) -> None:
        try:
            image = deserialize_message(arrival.data, arrival.kind)
            rgb, region = decode(image), self.settings.region
            seen = crop(rgb, region)
            thumbnail, sharpness = glance(seen)
            feature = Feature(
                header=image.header,
                sample_id=next(self.sample_ids),
                camera=self.camera,
                backbone=self.backbone.identity,
                threshold=self.backbone.threshold,
                values=array("f", self.backbone.embed(seen).tobytes()),
                sharpness=sharpness,
                thumbnail=array("B", thumbnail),
            )
            self.display.keep(feature, rgb, region)
            self.features.publish(feature)
            self.health.handled(arrival.time)
            self.display.show(feature, rgb, region, self.settings.view_rate)
        except Exception as error:  # Whatever is wrong with one frame, the stream goes on.
            self.refused += 1
            self.health.complain(f"Skipping frames from {self.input.topic}: {error}")

    def tick(self) -> dict[str, object]:
        self.input.refresh()
        self.display.refresh()
        if 0 < self.settings.camera_timeout < time.monotonic() - self.last_frame:
            self.health.complain(self.input.explain_silence())
        return {
            "image topic": self.input.source.topic if self.input.source else "",
            "backbone": self.backbone.identity,
            "precision": self.backbone.precision,
            "dropped frames": self.worker.dropped,
            "refused frames": self.refused,
        }
