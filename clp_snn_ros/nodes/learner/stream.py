"""One camera's messages, into its `Pipeline` and out again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.msg import Detections, Prediction, SceneFeatures
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.ros.messages import public
from clp_snn_ros.ros.scene_messages import detection_message, to_samples, to_scene
from clp_snn_ros.ros.settings import WHOLE_FRAME, LearnerNodeSettings
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.scene import Origin
from clp_snn_ros.scene.tracking import Track, most_prominent
from clp_snn_ros.teaching.pipeline import Pipeline

_RESTART = 2**32  # An extractor counts its ids up from a random start, so such a jump is a new one.


class Stream:
    def __init__(
        self, knowledge: Knowledge, track_ids: Iterator[int], settings: LearnerNodeSettings
    ) -> None:
        self.pipeline = Pipeline(
            knowledge.memory,
            smoothing=settings.smoothing,
            all_candidates=settings.all_candidates,
            track_ids=track_ids,
            window=knowledge.window,
        )
        self.frame = SceneFeatures()
        self._knowledge = knowledge
        self._detector_ids: dict[int, str] = {}  # By sample id.
        self._guess: tuple[object, dict[str, object]] = None, {}

    def update(self, frame: SceneFeatures) -> None:
        scene = to_scene(frame)
        if abs(frame.frame - self.frame.frame) > _RESTART:  # Its first frame may have been lost.
            scene = scene._replace(cut=True)
        for finding in scene.findings or ():
            self._knowledge.expect(len(finding.candidate.values), frame.backbone, frame.threshold)
        if frame.searched:
            self._detector_ids = {one.sample_id: one.detector_id for one in frame.findings}
        self.pipeline.update(scene, to_samples(frame), unknown=frame.find_unknown)
        self.frame = frame

    @property
    def region(self) -> Box | None:
        """The operator's box in pixels, if there is one."""
        if tuple(self.frame.region) == WHOLE_FRAME:
            return None
        corner, size = np.reshape(self.frame.region, (2, 2)) * (self.frame.width, self.frame.height)
        return as_box([*corner, *(corner + size)])

    def focus(self) -> Track | None:
        """The object that `prediction` is about."""
        if region := self.region:
            return self.picked(region)
        return most_prominent(self.pipeline.tracks, (self.frame.width, self.frame.height))

    def picked(self, box: Box) -> Track | None:
        """The track of a box that an operator has given. It may have moved since."""
        given = [track for track in self.pipeline.tracks if track.origin == Origin.OPERATOR]
        return min(given, key=lambda track: math.dist(track.box, box), default=None)

    def detections(self) -> Detections:
        frame, ids, tracks = self.frame, self._detector_ids, self.pipeline.tracks
        return Detections(
            header=frame.header,
            frame=frame.frame,
            camera=frame.camera,
            width=frame.width,
            height=frame.height,
            time=frame.time,
            detections=[detection_message(t, ids.get(t.sample_id, "")) for t in tracks],
        )

    def prediction(self) -> Prediction:
        """From here on, the frame's id stands for the crop that the prediction is about."""
        frame, track = self.frame, self.focus()
        about = {"header": frame.header, "sample_id": frame.frame, "camera": frame.camera}
        if track is None:
            return Prediction(**about, prototype=-1)
        self._knowledge.window.add(replace(self.pipeline.sample(track), id=frame.frame))
        return Prediction(
            **about,
            **self._about_crop(track),
            label=public(track.label),
            best_label=public(track.best_label),
            ignored=track.label == BACKGROUND,
            confidence=float(track.confidence),
        )

    def _about_crop(self, track: Track) -> dict[str, object]:
        """The fields of a prediction that are about the latest crop alone."""
        tracklet = self.pipeline.tracker.tracklet(track.id)
        assert tracklet
        finding, alone, _ = tracklet.looks[-1]
        if alone is not self._guess[0]:
            guess = self._knowledge.memory.learner.predict_one(finding.candidate.values)
            fields: dict[str, object] = {
                "frame_label": public(alone.label),
                "novel": alone.label is None,
                "score": float(guess.score),
                "similarity": float(guess.similarity),
                "prototype": -1 if guess.prototype is None else guess.prototype,
            }
            self._guess = alone, fields
        return self._guess[1]
