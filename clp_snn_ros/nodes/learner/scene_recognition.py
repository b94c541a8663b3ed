"""Scene mode: the objects in each frame are tracked and named, and the search gets its cues."""

import time
from typing import Any

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Cues, Detections, SceneFeatures
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.nodes.learner.markers import MarkerArray, to_markers
from clp_snn_ros.nodes.learner.recognition import Recognition
from clp_snn_ros.nodes.learner.stream import Stream
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.frames import unique_ids
from clp_snn_ros.ros.scene_messages import cues_message
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.ros.vision_msgs import Detection2DArray, to_detection_2d_array
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.srv import AskAbout, GetCues
from clp_snn_ros.teaching.filing import file_request
from clp_snn_ros.vision.annotation import boxed_in_surroundings
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import to_jpeg

_PICTURED = 4  # The sharpest views, of which a new question shows one.


class SceneRecognition(Recognition):
    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        super().__init__(node, knowledge)
        self._streams: dict[str, Stream] = {}
        self._track_ids = unique_ids()
        self._taught: object = None
        self._detections = node.output(Detections, "detections", qos.STREAM)
        self._cues = node.output(Cues, "cues", qos.LATCHED)
        self._other_forms = [(node.output(MarkerArray, "markers", qos.STREAM), to_markers)]
        if Detection2DArray:
            theirs = node.output(Detection2DArray, "detections_2d", qos.STREAM)
            self._other_forms.append((theirs, to_detection_2d_array))
        node.listen(SceneFeatures, "scene_features", self._on_scene, qos.STREAM)
        node.serve(GetCues, "get_cues", lambda *_: GetCues.Response(cues=self._present_cues()))
        node.serve(AskAbout, "ask_about", self._ask_about)

    def refresh(self) -> None:
        taught = self.memory.version, self.memory.settings
        if taught != self._taught:
            self._taught = taught
            self._cues.publish(self._present_cues())
            self.reconsider()

    def reconsider(self) -> None:
        for stream in self._streams.values():
            stream.reconsider()

    def locate(self, camera: str, track_id: int) -> tuple[str, int, Box]:
        for name, stream in self._streams.items():
            if camera not in ("", name):
                continue
            if track_id:
                box = next((track.box for track in stream.tracks if track.id == track_id), None)
            else:
                box = stream.region or (focus.box if (focus := stream.focus()) else None)
            if box:
                return name, stream.frame.frame, box
        if track_id:
            raise LessonError(f"Track {track_id} is not in view. Point the object out again.")
        raise LessonError("No object stands out in this view. Give a box or a point.")

    def track_at(self, camera: str, box: Box) -> int:
        track = self._streams[camera].picked(box) if camera in self._streams else None
        return track.id if track else 0

    def _on_scene(self, frame: SceneFeatures) -> None:
        arrived = time.monotonic()
        if frame.camera not in self._streams:
            stream = Stream(self.knowledge, self._track_ids, self.node.settings)
            self._streams[frame.camera] = stream
        stream = self._streams[frame.camera]
        stream.update(frame)
        prediction, detections = stream.prediction(), stream.detections()
        self._detections.publish(detections)
        self.predictions.publish(prediction)
        self.count(frame.camera, frame.frame, arrived)
        for publisher, convert in self._other_forms:
            if publisher.get_subscription_count():
                publisher.publish(convert(detections))

    def _present_cues(self) -> Cues:
        cues = self.memory.cues()
        return cues_message(self.memory.backbone, cues, np.array([*cues.values()], np.float32))

    def _ask_about(self, request: Any, response: Any) -> Any:
        samples, settings = self.knowledge.window.find(request.sample_ids), self.node.settings
        ignored = {track for stream in self._streams.values() for track in stream.ignored}
        if not settings.learning or any(sample.track in ignored for sample in samples):
            return response
        try:
            if request.may_open:
                for sample in sorted(samples, key=lambda one: -one.sharpness)[:_PICTURED]:
                    sample.thumbnail = _boxed(sample)
            response.question_id = file_request(
                self.memory, samples, request.question_id, request.apart, request.may_open, settings
            )
            self.memory.save(only_if_due=True)  # A question that was shown outlasts a crash.
        except ClpSnnError as error:
            self.node.health.complain(str(error), error=True)
        if response.question_id not in (0, request.question_id):
            self.knowledge.on_change()
        return response


def _boxed(sample: Sample) -> bytes:
    if not sample.picture:
        return b""
    rgb = decode_file(sample.picture)
    box = np.multiply(sample.box, rgb.shape[1::-1] * 2).tolist()
    return to_jpeg(boxed_in_surroundings(rgb, box))
