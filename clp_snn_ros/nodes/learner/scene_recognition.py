"""Scene mode: the objects in each frame are tracked and named, and the search gets its cues."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from std_msgs.msg import Float64

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.msg import Attention, Cues, Detections, SceneFeatures
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.nodes.learner.markers import MarkerArray, to_markers
from clp_snn_ros.nodes.learner.recognition import Recognition
from clp_snn_ros.nodes.learner.stream import Stream
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import unique_ids
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.messages import lesson_message, public
from clp_snn_ros.ros.scene_messages import ATTENTION_QOS, attention_message, cues_message
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.ros.vision_msgs import Detection2DArray, to_detection_2d_array
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.explanation import explain
from clp_snn_ros.srv import AskAbout, Explain, GetCues
from clp_snn_ros.teaching.filing import file_request
from clp_snn_ros.teaching.pipeline import Pipeline
from clp_snn_ros.teaching.settings import AskingSettings


class SceneRecognition(Recognition):
    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        super().__init__(node, knowledge)
        self.listeners: list[Callable[[SceneFeatures, Pipeline], None]] = []  # Of each frame.
        self._streams: dict[str, Stream] = {}
        self._track_ids = unique_ids()
        self._taught: object = None
        self._pace: AskingSettings | None = None
        self._pace_topic = node.resolve_topic_name("question_interval")
        self._detections = node.output(Detections, "detections", qos.STREAM)
        self._attention = node.output(Attention, "attention", ATTENTION_QOS)
        self._cues = node.output(Cues, "cues", qos.LATCHED)
        self._other_forms = [(node.output(MarkerArray, "markers", qos.STREAM), to_markers)]
        if Detection2DArray:
            theirs = node.output(Detection2DArray, "detections_2d", qos.STREAM)
            self._other_forms.append((theirs, to_detection_2d_array))
        node.listen(SceneFeatures, "scene_features", self._on_scene, qos.STREAM)
        node.listen(Float64, "question_interval", self._set_pace, qos.LATCHED)
        node.serve(GetCues, "get_cues", lambda *_: GetCues.Response(cues=self._present_cues()))
        node.serve(Explain, "explain", self._explain)
        node.serve(AskAbout, "ask_about", self._ask_about)

    def refresh(self) -> None:
        taught = self.memory.version, self.memory.settings
        if taught != self._taught:
            self._taught = taught
            self._cues.publish(self._present_cues())

    def reconsider(self) -> None:
        for stream in self._streams.values():
            stream.pipeline.reconsider()

    def locate(self, camera: str, track_id: int) -> tuple[str, int, Box]:
        for name, stream in self._streams.items():
            if camera not in ("", name):
                continue
            if track_id:
                box = next((t.box for t in stream.pipeline.tracks if t.id == track_id), None)
            else:
                box = stream.region or (focus.box if (focus := stream.focus()) else None)
            if box:
                return name, stream.frame.frame, box
        if track_id:
            raise LessonError("That object is not in view any more. Point it out again.")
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
        self._attention.publish(attention_message(stream.pipeline.tracker.attention(), frame))
        prediction, detections = stream.prediction(), stream.detections()
        self._detections.publish(detections)
        self.predictions.publish(prediction)
        self.count(frame.camera, frame.frame, arrived)
        for publisher, convert in self._other_forms:
            if publisher.get_subscription_count():
                publisher.publish(convert(detections))
        for listener in self.listeners:
            listener(frame, stream.pipeline)
        self._ask(stream.pipeline)

    def _present_cues(self) -> Cues:
        cues = self.memory.cues()
        return cues_message(self.memory.backbone, cues, np.array([*cues.values()], np.float32))

    def _explain(self, request: Any, response: Any) -> Any:
        try:
            candidate, response.looks = self._look_at(request.track_id, request.sample_id)
            why = explain(self.memory, candidate)
        except ClpSnnError as error:
            response.message = str(error)
            return response
        response.success, response.ignored = True, why.label == BACKGROUND
        response.label, response.confidence = public(why.label), float(why.confidence)
        response.prototype = -1 if why.prototype is None else why.prototype
        response.runner_up = public(why.runner_up)
        response.runner_up_confidence = float(why.runner_up_confidence)
        if why.lesson:
            response.lesson = lesson_message(why.lesson)
        return response

    def _look_at(self, track_id: int, sample_id: int) -> tuple[Candidate, int]:
        """The crop that speaks most for a track's name, with the number of its looks."""
        for stream in self._streams.values():
            if tracklet := stream.pipeline.tracker.tracklet(track_id):
                return tracklet.best_look.finding.candidate, len(tracklet.looks)
        for sample in self.knowledge.window.find([sample_id]):
            return self._streams[sample.camera].pipeline.candidate(sample), 0
        raise LessonError("That object is not in view any more.")

    def _set_pace(self, interval: Float64) -> None:
        self._pace = AskingSettings(question_interval=interval.data)

    def _ask(self, pipeline: Pipeline) -> None:
        """Questions are raised only while a novelty reporter is there to announce them."""
        settings = self.node.settings
        if not (self._pace and settings.learning and self.node.count_publishers(self._pace_topic)):
            return
        if pipeline.ask(self._pace, settings):
            self._announce()

    def _ask_about(self, request: Any, response: Any) -> Any:
        """For a node of the robot's own that chooses what to ask about."""
        samples, settings = self.knowledge.window.find(request.sample_ids), self.node.settings
        if not settings.learning:
            return response
        try:
            response.question_id = file_request(
                self.memory, samples, request.question_id, request.apart, request.may_open, settings
            )
            if response.question_id not in (0, request.question_id):
                self._announce()
        except ClpSnnError as error:
            self.node.health.complain(str(error), error=True)
        return response

    def _announce(self) -> None:
        self.memory.save(only_if_due=True)  # A question that was shown outlasts a crash.
        self.knowledge.on_change()
