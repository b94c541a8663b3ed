"""One camera's scenes, from the extractor's message to named objects and their samples."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Detections, Prediction, SceneFeatures
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.messages import public
from clp_snn_ros.ros.scene_messages import detection_message, to_scene
from clp_snn_ros.ros.settings import WHOLE_FRAME, LearnerNodeSettings
from clp_snn_ros.scene.boxes import Box, as_box
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.neighbours import neighbours
from clp_snn_ros.scene.scene import Finding, Origin
from clp_snn_ros.scene.tracking import Track, Tracker, most_prominent

_MAX_IGNORED = 256
_RESTART = 2**32  # An extractor counts its ids up from a random start, so such a jump is a new one.


class Stream:
    def __init__(
        self, knowledge: Knowledge, track_ids: Iterator[int], settings: LearnerNodeSettings
    ) -> None:
        self.tracks: list[Track] = []
        # Tracks of given boxes that are background. In the detections they look unknown.
        self.ignored: deque[int] = deque(maxlen=_MAX_IGNORED)
        self.frame = SceneFeatures()
        self._knowledge, self._memory = knowledge, knowledge.memory
        self._tracker = Tracker(
            track_ids, settings.smoothing, 0 if settings.all_candidates else None
        )
        self._keeps_all = settings.all_candidates
        # These three hold what is still being followed, by sample id.
        self._found: dict[int, tuple[Finding, Sample]] = {}
        self._detector_ids: dict[int, str] = {}
        self._answers: dict[int, dict[str, object]] = {}

    def update(self, frame: SceneFeatures) -> None:
        scene = to_scene(frame)
        if abs(frame.frame - self.frame.frame) > _RESTART:  # Its first frame may have been lost.
            scene = scene._replace(cut=True)
        for finding in scene.findings or ():
            self._knowledge.expect(len(finding.candidate.values), frame.backbone, frame.threshold)
        self.frame, self.tracks = frame, self._tracker.update(scene, self._memory)
        if not frame.find_unknown and not self._keeps_all:
            self.tracks = [t for t in self.tracks if t.label or t.origin != Origin.SEARCH]
        if scene.findings is not None:
            self._take_in(scene.findings, set(scene.ids))
        for track in self.tracks:
            if track.label == BACKGROUND and track.id not in self.ignored:
                self.ignored.append(track.id)
            sample = self._found[track.sample_id][1]
            if not sample.track:
                sample.track = track.id
                sample.beside = neighbours(track, self.tracks)
            self._knowledge.window.add(sample)  # Again and again, as a still camera keeps it.

    def reconsider(self) -> None:
        self._tracker.reconsider(self._memory)
        self._answers.clear()
        self.ignored.clear()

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
        return most_prominent(self.tracks, (self.frame.width, self.frame.height))

    def picked(self, box: Box) -> Track | None:
        """The track of a box that an operator has given. It may have moved since."""
        given = [track for track in self.tracks if track.origin == Origin.OPERATOR]
        return min(given, key=lambda track: math.dist(track.box, box), default=None)

    def detections(self) -> Detections:
        frame, ids = self.frame, self._detector_ids
        return Detections(
            header=frame.header,
            frame=frame.frame,
            camera=frame.camera,
            width=frame.width,
            height=frame.height,
            time=frame.time,
            detections=[detection_message(t, ids.get(t.sample_id, "")) for t in self.tracks],
        )

    def prediction(self) -> Prediction:
        """From here on, the frame's id stands for the crop that the prediction is about."""
        frame, track = self.frame, self.focus()
        about = {"header": frame.header, "sample_id": frame.frame, "camera": frame.camera}
        if track is None:
            return Prediction(**about, prototype=-1)
        finding, sample = self._found[track.sample_id]
        self._knowledge.window.add(replace(sample, id=frame.frame))
        if track.sample_id not in self._answers:
            self._answers = {track.sample_id: self._answer(finding)}
        return Prediction(
            **about,
            **self._answers[track.sample_id],
            label=public(track.label),
            best_label=public(track.best_label),
            ignored=track.label == BACKGROUND,
            confidence=float(track.confidence),
        )

    def _answer(self, finding: Finding) -> dict[str, object]:
        """The fields of a prediction that are about one crop alone."""
        guess = self._memory.learner.predict_one(finding.candidate.values)
        [alone] = name_each(self._memory, [finding.candidate])
        return {
            "frame_label": public(alone.label),
            "novel": alone.label is None,
            "score": float(guess.score),
            "similarity": float(guess.similarity),
            "prototype": -1 if guess.prototype is None else guess.prototype,
        }

    def _take_in(self, findings: tuple[Finding, ...], followed: set[int]) -> None:
        frame = self.frame
        header, picture = frame.searched_header, frame.picture.tobytes()
        self._found = {i: pair for i, pair in self._found.items() if i in followed}
        self._detector_ids = {one.sample_id: one.detector_id for one in frame.findings}
        for finding, message in zip(findings, frame.findings, strict=True):
            sample = Sample(
                id=finding.id,
                values=finding.candidate.values,
                camera=frame.camera,
                frame_id=header.frame_id,
                stamp_ns=to_nanoseconds(header.stamp),
                sharpness=message.sharpness,
                cue=finding.candidate.cue,
                picture=picture,
                box=as_box(message.box / np.tile((frame.width, frame.height), 2)),
            )
            self._found.setdefault(finding.id, (finding, sample))
