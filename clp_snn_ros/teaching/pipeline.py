"""One camera's frames from boxes to questions. It needs neither pixels nor ROS."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import RecentSamples, Sample
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.detector import GIVEN, Candidate
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.neighbours import neighbours
from clp_snn_ros.scene.scene import Origin, Scene
from clp_snn_ros.scene.tracking import Track, Tracker
from clp_snn_ros.teaching.curiosity import Curiosity
from clp_snn_ros.teaching.filing import file_request
from clp_snn_ros.teaching.settings import AskingSettings, QuestionSettings

WINDOW = 3000


class Pipeline:
    """Names the boxes of each `Scene`, tracks them, and asks about those that stay unknown.

    The learner node has one for each camera, and so has an `Observer`.

    Args:
        smoothing: Looks that a track's name rests on. With 1, each search stands by itself.
        all_candidates: Report every box of a search, however unsure.
        track_ids, window: To share with the pipelines of other cameras.
    """

    scene: Scene  # The latest.

    def __init__(
        self,
        memory: Memory,
        *,
        smoothing: int = 5,
        all_candidates: bool = False,
        track_ids: Iterator[int] | None = None,
        window: RecentSamples | None = None,
    ) -> None:
        self.tracks: list[Track] = []
        self.tracker = Tracker(
            track_ids or itertools.count(1), smoothing, 0 if all_candidates else None
        )
        self._memory, self._all_candidates = memory, all_candidates
        self._window = window or RecentSamples(WINDOW)
        self._curiosity = Curiosity()
        self._samples: dict[int, Sample] = {}  # Of the boxes that are still being followed.
        self._tracked: list[Track] = []  # With ignored scenery.
        self._taught: object = None

    def update(
        self, scene: Scene, samples: Iterable[Sample] = (), *, unknown: bool = True
    ) -> list[Track]:
        """The objects in the next frame. Each of the scene's findings comes with its sample.

        Without `unknown`, a box that nobody has given is reported only if it has a name.
        """
        if (taught := (self._memory.version, self._memory.settings)) != self._taught:
            self._taught = taught
            self.reconsider()
        if scene.findings is not None:
            held = {sample.id: sample for sample in samples} | self._samples
            self._samples = {i: held[i] for i in scene.ids if i in held}
        self.scene, self._tracked = scene, self.tracker.update(scene, self._memory)
        if not (unknown or self._all_candidates):
            self._tracked = [t for t in self._tracked if t.label or t.origin != Origin.SEARCH]
        self.tracks = [
            t for t in self._tracked if t.label != BACKGROUND or t.origin != Origin.SEARCH
        ]
        for track in self.tracks:
            sample = self.sample(track)
            if not sample.track:
                sample.track, sample.beside = track.id, neighbours(track, self.tracks)
            self._window.add(sample)  # Again and again, as a settled track keeps it.
        return self.tracks

    def ask(self, pace: AskingSettings, limits: QuestionSettings) -> bool:
        """File views of the unknown tracks in the memory. True if one has a new question."""
        scene, in_view, is_news = self.scene, {track.id for track in self._tracked}, False
        for inquiry in self._curiosity.update(scene.time, scene.size, self._tracked, pace):
            samples = self._window.find(inquiry.sample_ids)
            if inquiry.track_id not in in_view and self._is_taught(samples):
                samples = []
            question_id = file_request(self._memory, samples, *inquiry[2:], limits)
            self._curiosity.answered(inquiry, question_id)
            is_news |= question_id not in (0, inquiry.question_id)
        return is_news

    def reconsider(self) -> None:
        """Name every track anew. A change to the lessons is noticed without this call."""
        self.tracker.reconsider(self._memory)

    def sample(self, track: Track) -> Sample:
        """The latest crop of one of the present tracks."""
        return self._samples[track.sample_id]

    def candidate(self, sample: Sample) -> Candidate:
        """A sample of this camera, as if its box had been given."""
        box = as_box(np.multiply(sample.box, self.scene.size * 2))
        return Candidate(box, GIVEN, sample.values, sample.cue)

    def _is_taught(self, samples: list[Sample]) -> bool:
        """An object that has left the view may have been taught since."""
        named = [name_each(self._memory, [self.candidate(one)])[0].label for one in samples]
        return 2 * named.count(None) < len(named)
