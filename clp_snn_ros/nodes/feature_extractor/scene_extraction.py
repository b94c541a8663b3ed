"""Scene mode: boxes are followed through every frame, while searches run beside the stream."""

import math
import threading
import time
from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from clp_snn_ros.msg import Detections, SceneFeatures
from clp_snn_ros.nodes.feature_extractor.attention import AttentionInput
from clp_snn_ros.nodes.feature_extractor.box_input import BoxInput
from clp_snn_ros.nodes.feature_extractor.cues import CueInput
from clp_snn_ros.nodes.feature_extractor.depth import DepthInput
from clp_snn_ros.nodes.feature_extractor.display import Display
from clp_snn_ros.nodes.feature_extractor.extraction import Extraction, FollowedBox, Job
from clp_snn_ros.nodes.feature_extractor.recent_frames import StreamClock
from clp_snn_ros.nodes.feature_extractor.shaping import Shaping
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import unique_ids
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.scene_messages import finding_message, scene_message
from clp_snn_ros.ros.settings import WHOLE_FRAME, ExtractorSettings
from clp_snn_ros.scene.boxes import Box, BoxError, as_box, check_box
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.scene import MAX_OBJECTS, Origin
from clp_snn_ros.scene.searches import Search
from clp_snn_ros.teaching.describing import SceneDescriber
from clp_snn_ros.vision.pictures import Pixels, bounds

_LONGEST_PAUSE = 30.0  # Seconds that a frame waits for its own search.


class _SearchJob(NamedTuple):
    search: Search
    frame: SerializedFrame
    region: tuple[float, ...]  # The operator's box, which is described with each search.
    detector_ids: Sequence[str] = ()


class SceneExtraction(Extraction):
    history = (3.0, 256.0)

    def __init__(self, node: ManagedNode[ExtractorSettings], detector: Detector) -> None:
        super().__init__(node, SceneDescriber(detector))
        self._detector = detector
        self._follower, self._clock = Follower(unique_ids()), StreamClock()
        self._lock = threading.Lock()  # Keeps the follower in step with `newest` and `_found`.
        self._found: dict[str, Any] = {}  # The last search's fields of a message.
        self._features = ""  # Its identity. The detector may have followed a memory since.
        self._region = node.settings.region
        self._searches, self._search_time = 0, 0.0
        self._arrived, self._period = -math.inf, math.inf
        self._go_on = threading.Event()
        self._scenes = node.output(SceneFeatures, "scene_features", qos.STREAM)
        self._display = Display(node, Detections, "detections")
        self._shaping = Shaping(node, detector, self._display)
        self._cues = CueInput(node, detector)
        self._attention = AttentionInput(node, self._follower)
        self._depth = DepthInput(node)
        self._boxes = BoxInput(node, self.frames, lambda job: self.worker.offer(job))

    def start(self) -> None:
        super().start()
        self.node.while_active.callback(self._cues.stop_asking)
        self.node.while_active.callback(self._attention.stop_waiting)
        self.node.while_active.callback(self._go_on.set)

    def on_frame(self, frame: SerializedFrame) -> None:
        self._arrived, self._period = frame.arrived, frame.arrived - self._arrived
        if self._boxes.is_there:
            self.frames.add(frame)  # It is looked at once its boxes have come.
        else:
            super().on_frame(frame)
        self._go_on.set()

    def refresh(self) -> dict[str, object]:
        self._display.refresh()
        self._boxes.refresh(self._arrived)
        return {
            "boxes from": "detector" if self._boxes.is_there else "search",
            "depth topic": self._depth.refresh(),
            "searches": self._searches,
            "search time (ms)": f"{1e3 * self._search_time:.0f}",
            **self._shaping.refresh(),
        }

    def look(self, job: Job, rgb: Pixels) -> None:
        frame, region = job.frame, self.node.settings.region
        with self._lock:
            frame.number = self._follower.see(rgb, self._clock.at(frame))
            self.newest = frame, rgb
        if job.boxes is None:
            self._search_if_due(frame, region)
        else:
            self._describe(job, rgb, region)
        self._follower.refit(self._detector)
        depth = self._depth.nearest(frame.header, (rgb.shape[1], len(rgb)))
        with self._lock:
            scene, found = self._attention.scene(frame.id, depth), self._found
            features = self._features or self._detector.identity
        message = scene_message(scene, **({} if scene.findings is None else found))
        message.header, message.frame, message.camera = frame.header, frame.id, self.camera
        message.backbone, message.threshold = features, self._detector.threshold
        message.region, message.find_unknown = np.array(region), self.node.settings.find_unknown
        self._display.keep(frame.id, rgb, region)
        self._shaping.keep(frame.id, rgb, depth, scene)
        self._scenes.publish(message)
        self.node.health.handled(frame.arrived)
        self._display.show(frame.id, frame.header, rgb, region)

    def box_at(self, rgb: Pixels, point: Any) -> Box:
        return self._detector.box_at(rgb, point)

    def pin(self, frame: SerializedFrame, rgb: Pixels, box: Box) -> FollowedBox:
        pin = self._follower.pin(box, frame.number, rgb)

        def now() -> tuple[SerializedFrame, Pixels, Box | None]:
            with self._lock:
                return *(self.newest or (frame, rgb)), self._follower.pinned(pin)

        return FollowedBox(now, lambda: self._follower.unpin(pin))

    def _search_if_due(self, frame: SerializedFrame, region: tuple[float, ...]) -> None:
        settings = self.node.settings
        cues = self._cues.ask() if settings.lockstep else self._cues.latest
        if settings.lockstep:
            self._attention.wait()
        force, self._region = settings.lockstep or region != self._region, region
        if not (search := self._follower.next_search(cues, settings, force=force)):
            return
        if settings.lockstep:
            self._run(_SearchJob(search, frame, region))
            return
        self._go_on.clear()
        self.side.start(self._run_aside, _SearchJob(search, frame, region))
        # A camera that is slower than the search loses nothing if its frame waits for it.
        if self._period > 2 * self._search_time and self._arrived == frame.arrived:
            self._go_on.wait(_LONGEST_PAUSE)

    def _describe(self, job: Job, rgb: Pixels, region: tuple[float, ...]) -> None:
        ids, boxes = [], []
        for detector_id, box in job.boxes or ():
            try:
                boxes.append(check_box(box, rgb.shape))
                ids.append(detector_id)
            except BoxError as error:
                self.node.health.complain(f"Passing over a detector's box. {error}")
        if len(boxes) > MAX_OBJECTS:
            self.node.health.complain(f"Only a detector's first {MAX_OBJECTS} boxes are named.")
        self._attention.wait(self._search_time / 2)  # The answer may spare most of the crops.
        search = self._follower.describing(job.frame.number, rgb, boxes)
        self._run(_SearchJob(search, job.frame, region, ids))

    def _run_aside(self, task: _SearchJob) -> None:
        try:
            self._run(task)
        except Exception as error:  # Whatever is wrong with one frame, the stream goes on.
            self._follower.abandon(task.search)
            self.node.health.complain(f"A search failed: {error}")
        self._go_on.set()

    def _run(self, task: _SearchJob) -> None:
        started, search, rgb = time.monotonic(), task.search, task.search.rgb
        if task.region != WHOLE_FRAME:
            operators = as_box(bounds(rgb, task.region)), Origin.OPERATOR
            search = replace(search, given=(*search.given, operators))
        features = self._detector.identity
        found, ids = search.run(self._detector), iter(task.detector_ids)
        samples = search.samples(found)
        findings = [
            finding_message(one.finding, sample.sharpness, next(ids, ""))
            for one, sample in zip(found, samples, strict=True)
        ]
        header, picture = task.frame.header, array("B", samples[0].picture if samples else b"")
        with self._lock:
            self._follower.merge(task.search, found)
            self._found = {"findings": findings, "searched_header": header, "picture": picture}
            self._features = features
        self._searches, self._search_time = self._searches + 1, time.monotonic() - started
