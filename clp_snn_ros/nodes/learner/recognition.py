"""What the two modes of the learner have in common."""

import time
from collections.abc import Callable

from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Prediction
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.scene.boxes import Box

TOPICS = {"frame": "features", "scene": "scene_features"}

_LIVE = 3.0  # Seconds since its last frame for which a camera counts as live.
_RESTART = 10**6  # Frame ids that are further apart come from different runs of an extractor.


class Recognition:
    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        self.node, self.knowledge, self.memory = node, knowledge, knowledge.memory
        self.predictions = node.output(Prediction, "prediction", qos.STREAM)
        self.watchers: list[Callable[[Sample], None]] = []  # Each gets every frame's sample.
        self.dropped = 0
        self._last: dict[str, tuple[int, float]] = {}

    def live_cameras(self) -> list[str]:
        now = time.monotonic()
        return sorted(camera for camera, (_, at) in self._last.items() if now - at < _LIVE)

    def refresh(self) -> None:
        """The lessons or the settings may have changed."""

    def reconsider(self) -> None:
        """The learner has changed, so names that are held may be out of date."""

    def locate(self, camera: str, track_id: int) -> tuple[str, int, Box] | None:
        """The camera, frame and box of this track, or with 0 of what `prediction` is about.
        None if that is all that the camera looks at."""
        return None

    def track_at(self, camera: str, box: Box) -> int:
        """The track of a box that an operator has picked, or 0."""
        return 0

    def check_extractors(self) -> None:
        mine = self.node.settings.mode
        for mode, topic in TOPICS.items():
            if mode != mine and self.node.count_publishers(self.node.resolve_topic_name(topic)):
                self.node.health.complain(
                    f"An extractor is in {mode} mode, and the learner in {mine} mode. "
                    "Give all nodes the same mode.",
                    error=True,
                )

    def count(self, camera: str, frame_id: int, arrived: float) -> None:
        """A frame has been answered."""
        self.node.health.handled(arrived)
        before = self._last.get(camera, (0, 0.0))[0]
        self.dropped += frame_id - before - 1 if same_run(before, frame_id) else 0
        self._last[camera] = frame_id, arrived


def same_run(earlier: int, later: int) -> bool:
    """Whether two frames come from one run of an extractor, in this order."""
    return 0 < later - earlier < _RESTART
