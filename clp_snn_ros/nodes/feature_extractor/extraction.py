"""What the two modes of the extractor have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from clp_snn_ros.nodes.feature_extractor.recent_frames import RecentFrames
from clp_snn_ros.nodes.feature_extractor.worker import NewestOnlyWorker
from clp_snn_ros.ros.frames import unique_ids
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.ros.waiting import SideThread
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.teaching.describing import Describer
from clp_snn_ros.vision.pictures import Pixels


class Job(NamedTuple):
    frame: SerializedFrame
    boxes: list[tuple[str, Box]] | None = None  # A detector's, each with its id.


class FollowedBox(NamedTuple):
    """An operator's box that is being followed."""

    now: Callable[
        [], tuple[SerializedFrame, Pixels, Box | None]
    ]  # The newest frame; None while it is lost.
    release: Callable[[], None]


class Extraction(ABC):
    """Looks at the newest frame on a thread of its own. Searches and lessons run on another."""

    history = (1.0, 32.0)  # Seconds and megabytes of frames to hold.

    def __init__(self, node: ManagedNode[ExtractorSettings], describer: Describer) -> None:
        self.node = node
        self.camera: str = node.get_fully_qualified_name()
        self.describer = describer
        self.frames = RecentFrames(*self.history)
        self.newest: tuple[SerializedFrame, Pixels] | None = None
        self.refused = 0
        self._frame_ids = unique_ids()
        self._topic = node.resolve_topic_name("image")

    def start(self) -> None:
        """Last, so that the threads stop before what they publish on is destroyed."""
        self.side = SideThread(self.node)
        self.worker = NewestOnlyWorker(self._work)
        self.node.while_active.callback(self.worker.close)

    def on_frame(self, frame: SerializedFrame) -> None:
        self.worker.offer(Job(frame))
        self.frames.add(frame)

    @abstractmethod
    def refresh(self) -> dict[str, object]:
        """Called once a second. Returns values for the diagnostics."""

    @abstractmethod
    def look(self, job: Job, rgb: Pixels) -> None:
        """Publish what the learner needs to know of a frame."""

    @abstractmethod
    def box_at(self, rgb: Pixels, point: Any) -> Box: ...

    @abstractmethod
    def pin(self, frame: SerializedFrame, rgb: Pixels, box: Box) -> FollowedBox: ...

    def _work(self, job: Job) -> None:
        try:
            rgb = job.frame.decode()
            job.frame.id = next(self._frame_ids)
            self.look(job, rgb)
        except Exception as error:  # Whatever is wrong with one frame, the stream goes on.
            self.refused += 1
            self.node.health.complain(f"Skipping frames from {self._topic}: {error}")
