"""What the nodes do with one camera in scene mode, in one process and without ROS."""

import itertools
from dataclasses import dataclass

import numpy as np

from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.pictures import photograph
from clp_snn_ros.memory.samples import RecentSamples, Sample
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.neighbours import neighbours
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.searches import Search
from clp_snn_ros.scene.settings import FollowingSettings
from clp_snn_ros.scene.tracking import Track, Tracker
from clp_snn_ros.teaching.curiosity import Curiosity
from clp_snn_ros.teaching.filing import file_request
from clp_snn_ros.teaching.settings import AskingSettings, QuestionSettings
from clp_snn_ros.vision.pictures import Pixels, crop, sharpness

_WINDOW = 3000


@dataclass(frozen=True)
class ObserverSettings(FollowingSettings, AskingSettings, QuestionSettings):
    pass


class Observer:
    """A search's result is held back for `delay` frames, as it is on a live robot. A sample's
    `stamp_ns` is the time of its frame."""

    def __init__(
        self,
        detector: Detector,
        memory: Memory,
        settings: ObserverSettings | None = None,
        *,
        delay: int = 0,
    ) -> None:
        self.follower = Follower(itertools.count(1))
        self.tracker = Tracker(itertools.count(1))
        self.searches = 0
        self._detector, self._memory, self._delay = detector, memory, delay
        self._settings = settings or ObserverSettings()
        self._curiosity = Curiosity()
        self._window = RecentSamples(_WINDOW)
        self._under_way: Search | None = None
        memory.expect(detector.dim, detector.identity)

    def see(self, rgb: Pixels, time: float, depth: Depth | None = None) -> list[Track]:
        """The objects in the next frame. Questions about them are filed in the memory."""
        number = self.follower.see(rgb, time)
        self._merge_if_due(number)
        cues = np.array([*self._memory.cues().values()], np.float32)
        if search := self.follower.next_search(cues, self._settings):
            self._under_way = search
            self._merge_if_due(number)
        scene = self.follower.scene(depth)
        tracks = self.tracker.update(scene, self._memory)
        self._keep_samples(tracks)
        for request in self._curiosity.update(time, scene.size, tracks, self._settings):
            samples = self._window.find(request.sample_ids)
            question_id = file_request(self._memory, samples, *request[2:], self._settings)
            self._curiosity.answered(request, question_id)
        return tracks

    def _merge_if_due(self, number: int) -> None:
        search = self._under_way
        if search and number - search.number >= self._delay:
            self.follower.merge(search, search.run(self._detector))
            self._under_way, self._searched = None, search
            self._picture = photograph(search.rgb)[0]
            self.searches += 1

    def _keep_samples(self, tracks: list[Track]) -> None:
        by_sample = {track.sample_id: track for track in tracks}
        for sample_id, candidate, _ in self.tracker.fresh:
            shares = np.divide(candidate.box, self._searched.rgb.shape[1::-1] * 2)
            sample = Sample(sample_id, candidate.values, cue=candidate.cue, picture=self._picture)
            sample.box, sample.stamp_ns = tuple(shares.tolist()), round(self._searched.time * 1e9)
            part = crop(self._searched.rgb, [*shares[:2], *(shares[2:] - shares[:2])])
            sample.sharpness = sharpness(part)
            if track := by_sample.get(sample_id):
                sample.track, sample.beside = track.id, neighbours(track, tracks)
            self._window.add(sample)
