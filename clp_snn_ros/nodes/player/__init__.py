"""Plays a bag through the nodes in lockstep, and writes the report.

Each frame waits until the one before has been predicted and learned from, so nothing is dropped
and the result does not depend on the machine's speed.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from clp_snn_ros.bags.frame import BagError, Frame
from clp_snn_ros.bags.geometry import TOPICS, BagGeometry
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.replay_scoring import ReplayLog
from clp_snn_ros.experiments.scene_replay import SceneLog
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.msg import BoxLabels, Detections, Feature, Label, NamedBox, Prediction, Update
from clp_snn_ros.nodes.player.geometry_playback import MapPlayer
from clp_snn_ros.nodes.player.lockstep import LockstepNode, ReplayError
from clp_snn_ros.ros import parameters, qos
from clp_snn_ros.ros.messages import to_prediction
from clp_snn_ros.ros.scene_messages import to_track
from clp_snn_ros.ros.settings import PlayerSettings
from clp_snn_ros.srv import ExportMemory

__all__ = ["Player", "ReplayError"]

# The subscribers that each node must have found before a frame is sure to get through.
LINKS = {
    "feature_extractor": {"features": 3},
    "learner": {"prediction": 3, "update": 1},
    "supervisor": {"reward": 1},
}
SCENE_LINKS = {
    "feature_extractor": {"scene_features": 1, "examples": 1},
    "learner": {"detections": 2, "update": 1},
}


class Player(LockstepNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("player", **options)
        self.settings = parameters.declare(self, PlayerSettings)
        self.updates: list[Update] = []
        self.resources = ExitStack()

    def run(self) -> None:
        s = self.settings
        with self.resources, BagReader(s.bag, s.topic or None, s.labels or None) as bag:
            for note in bag.notes:
                self.get_logger().info(note)
            (self.play_scenes if s.mode == "scene" else self.play_frames)(bag)
        self.get_logger().info(f"The report is in {s.out}.")

    def play_frames(self, bag: BagReader) -> None:
        self.labels = self.create_publisher(Label, "label", qos.LESSONS)
        exporter = self.create_client(ExportMemory, "export_memory")
        for kind, topic in ((Feature, "features"), (Prediction, "prediction"), (Update, "update")):
            self.create_subscription(kind, topic, self.keep, qos.STREAM)
        self.link(LINKS, self.labels)
        settings = self.describe(bag)
        log = ReplayLog(bag.protocol, settings)
        open_step = None
        for frame in self.paced(bag, self.settings.rate):
            if open_step is not None and (frame.test or frame.step != open_step):
                log.end_step(open_step, self.call(exporter, ExportMemory.Request()).memory)
                open_step = None
            if self.play(frame, log) and frame.label and not frame.test:
                open_step = frame.step
        warnings = self.warnings(bag, Feature)
        feature = self.latest[Feature]
        settings["backbone"] = feature.backbone
        settings["threshold"] = settings["threshold"] or feature.threshold
        results = {"prototypes": self.latest[Update].prototypes, "warnings": warnings}
        log.write(Path(self.settings.out).expanduser(), results | {"notes": bag.notes})

    def play(self, frame: Frame, log: ReplayLog) -> bool:
        """Send one frame and its label, and wait for what the learner makes of both."""
        prediction = self.show(frame, Prediction)
        if prediction is None:
            log.add(frame, None, None)
            return False
        if frame.boxes:
            self.note("Played without its boxes, which need scene mode.")
        label = Label(header=prediction.header, sample_id=prediction.sample_id, step=frame.step)
        label.label, label.test = self.usable_label(frame), frame.test
        self.labels.publish(label)
        update = self.expect(Update, lambda u: u.sample_id == label.sample_id)
        feature = self.expect(Feature, lambda f: f.sample_id == label.sample_id)
        log.add(frame, to_prediction(prediction), np.frombuffer(feature.values, np.float32))
        if not frame.test:
            log.count_outcome(update.outcome)
            if update.reason:
                self.note(f"Not learned. {update.reason}")
        return True

    def play_scenes(self, bag: BagReader) -> None:
        self.labels = self.create_publisher(BoxLabels, "box_labels", qos.LESSONS)
        self.create_subscription(Detections, "detections", self.keep, qos.STREAM)
        self.create_subscription(Update, "update", self.updates.append, qos.LESSONS)
        self.link(SCENE_LINKS, self.labels)
        if bag.protocol.get("mode") == "scene":  # Photographs, to be searched as the study does.
            client = self.create_client(SetParameters, "feature_extractor/set_parameters")
            change = Parameter("find_unknown", value=False).to_parameter_msg()
            self.call(client, SetParameters.Request(parameters=[change]))
        log, mapper = SceneLog(bag, self.describe(bag)), self.mapper(bag)
        for frame in self.paced(bag, self.settings.rate):
            if answer := self.show(frame, Detections, mapper.prepare if mapper else None):
                if mapper:
                    mapper.follow(answer)
                tracks = [to_track(detection) for detection in answer.detections]
                log.add(frame, tracks, [] if frame.test else self.teach(frame, answer))
            else:
                log.add(frame, None, [])
        places = mapper.places() if mapper else None
        log.write(Path(self.settings.out).expanduser(), self.warnings(bag, Detections), places)

    def mapper(self, bag: BagReader) -> MapPlayer | None:
        s = self.settings
        if not s.map_frame:
            return None
        topics = {name: vars(s)[name] for name in TOPICS}
        geometry = self.resources.enter_context(
            BagGeometry(s.bag, bag.topic, s.map_frame, **topics)
        )
        return MapPlayer(self, geometry, bag.topic, s.map_frame)

    def teach(self, frame: Frame, answer: Detections) -> list[str]:
        """Teach the frame's boxes, and return the names that were learned."""
        if frame.label:
            self.note("Not learned. Its label has no box, which scene mode needs.")
        taught = []
        for name, box in frame.boxes or ():
            self.updates.clear()
            boxes = [NamedBox(label=name, box=box)]
            self.labels.publish(BoxLabels(header=answer.header, boxes=boxes, step=frame.step))
            self.wait(lambda: self.updates, "A box was not learned")
            if self.updates[0].outcome == "skipped":
                self.note(f"Not learned. {self.updates[0].reason}")
            else:
                taught.append(name)
        return taught

    def usable_label(self, frame: Frame) -> str:
        try:
            return clean_name(frame.label) if frame.label else ""
        except ClpSnnError as error:
            self.note(f"Played without its label. {error}")
            return ""

    def describe(self, bag: BagReader) -> dict[str, Any]:
        """The settings for the report: the bag's, and the learner's."""
        names = list(LearnerSettings.specs())
        client = self.create_client(GetParameters, "learner/get_parameters")
        values = self.call(client, GetParameters.Request(names=names)).values
        learner = dict(zip(names, map(parameter_value_to_python, values), strict=True))
        return {"bag": Path(self.settings.bag).name, "topic": bag.topic, **learner}

    def warnings(self, bag: BagReader, answer: type) -> list[str]:
        """What went wrong. If no frame got an answer of this type, that is an error."""
        problems = [f"{count} of the frames: {text}" for text, count in self.problems.items()]
        warnings = [*bag.warnings, *problems]
        if answer not in self.latest:
            raise BagError(f"No frame on {bag.topic} can be used. {' '.join(warnings)}")
        return warnings
