"""What the nodes do with one camera in scene mode, in one process and without ROS."""

import itertools
from dataclasses import dataclass

import numpy as np

from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.following import Follower
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.searches import Search
from clp_snn_ros.scene.settings import FollowingSettings
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.teaching.pipeline import Pipeline
from clp_snn_ros.teaching.settings import AskingSettings, QuestionSettings
from clp_snn_ros.vision.pictures import Pixels


@dataclass(frozen=True)
class ObserverSettings(FollowingSettings, AskingSettings, QuestionSettings):
    pass


class Observer:
    """Hands each frame to a `Follower`, and that one's scene to a `Pipeline`, as the nodes do.

    Args:
        scout, memory: A `Finder`'s `detector` and `memory`.
        delay: Frames for which a search's result is held back, as it is on a live robot.
        lockstep: Search every frame, as a replay does.
        smoothing: As for `Pipeline`.
    """

    def __init__(
        self,
        scout: Detector,
        memory: Memory,
        settings: ObserverSettings | None = None,
        *,
        delay: int = 0,
        lockstep: bool = False,
        smoothing: int = 5,
    ) -> None:
        self.follower = Follower(itertools.count(1))
        self.pipeline = Pipeline(memory, smoothing=smoothing)
        self.tracker = self.pipeline.tracker
        self.searches = 0
        self._detector, self._memory = scout, memory
        self._delay, self._lockstep = 0 if lockstep else delay, lockstep
        self._settings = settings or ObserverSettings()
        self._under_way: Search | None = None
        self._samples: list[Sample] = []
        memory.expect(scout.dim, scout.identity)

    def see(self, rgb: Pixels, time: float, depth: Depth | None = None) -> list[Track]:
        """The objects in the next frame. Questions about them are filed in the memory, with
        `time` as their stamp."""
        number, settings = self.follower.see(rgb, time), self._settings
        self._merge_if_due(number)
        cues = np.array([*self._memory.cues().values()], np.float32)
        if search := self.follower.next_search(cues, settings, force=self._lockstep):
            self._under_way = search
            self._merge_if_due(number)
        self.follower.refit(self._detector)
        scene = self.follower.scene(depth)
        tracks = self.pipeline.update(scene, self._samples, unknown=settings.find_unknown)
        self.follower.attend(self.tracker.attention())
        self.pipeline.ask(settings, settings)
        return tracks

    def _merge_if_due(self, number: int) -> None:
        search = self._under_way
        if search and number - search.number >= self._delay:
            self.follower.merge(search, found := search.run(self._detector))
            self._samples, self._under_way = search.samples(found), None
            self.searches += 1
