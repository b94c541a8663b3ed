"""The memory as the learner node holds it: with the recent samples, and the node's parameters."""

import socket
from collections.abc import Callable, Sequence

import numpy as np

from clp_snn_ros.learning.learner import Outcome, Update
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.compatibility import rebuild_advice
from clp_snn_ros.memory.lessons import MAX_SIDES, most_unlike
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.samples import RecentSamples, Sample
from clp_snn_ros.msg import Example, Reward
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE, LearnerNodeSettings, default_memory_path


class Knowledge:
    """Whoever changes the memory calls `on_change`, which tells the other nodes."""

    def __init__(
        self, node: ManagedNode[LearnerNodeSettings], on_change: Callable[[], None]
    ) -> None:
        s = node.settings
        self._node, self.on_change = node, on_change
        self._threshold = LearnerSettings().threshold  # The backbone's, once a feature tells it.
        self.path = s.memory or default_memory_path(node.get_namespace())
        namespace = node.get_namespace().removesuffix(f"/{DEFAULT_NAMESPACE}").rstrip("/")
        robot, settings = (
            s.robot_name or socket.gethostname() + namespace,
            s.for_learner(self._threshold),
        )
        self.memory = Memory(self.path, settings, s, robot=robot, mode=s.mode)
        node.while_configured.callback(self.memory.close)
        self._check_mode(s.mode)
        self.memory.warm_up()
        if advice := rebuild_advice(self.memory.backbone):
            node.get_logger().warning(advice)
        self.window = RecentSamples(s.window)

    @property
    def prototypes(self) -> int:
        return 0 if self.memory.is_blank else len(self.memory.learner)

    def expect(self, dim: int, backbone: str, threshold: float) -> None:
        """Get ready for features of this kind, or refuse them."""
        self.memory.expect(dim, backbone)
        if threshold and threshold != self._threshold:
            self.memory.tune(self._node.settings.for_learner(threshold))
            self._threshold = threshold

    def tune(self, settings: LearnerNodeSettings) -> None:
        self.memory.tune(settings.for_learner(self._threshold))

    def require_learning(self) -> None:
        if not self._node.settings.learning:
            raise TeachingError("Learning is switched off. Set the learner's parameter learning.")

    def reward(self, reward: Reward) -> Update:
        """With a name, the learner judges its own answer. Without one, -1 says it was wrong."""
        rejected = reward.value < 0 and not reward.label
        sample = self.window.claim(
            reward.sample_id, labelled=bool(reward.label) or rejected, test=reward.test
        )
        sample.labelled = bool(reward.label)  # The right name may follow a "wrong".
        self.require_learning()
        if rejected:
            return self.memory.reject(sample)
        update = self.memory.reward(sample, reward.label)
        if update.recycled_from or (update.outcome is Outcome.FULL and reward.label):
            recycled = update.recycled_from
            what = (
                "Named prototypes are being recycled" if recycled else "No prototype can make way"
            )
            self._node.health.complain(f"The memory is full. {what}. Raise capacity.")
        return update

    def teach(self, name: str, samples: Sequence[Sample], request_id: str) -> str:
        self.require_learning()
        return self.memory.teach(samples, name, request_id)

    def add_lesson(
        self, name: str, examples: Sequence[Example], source: str, request_id: str, batch: str = ""
    ) -> str:
        """One lesson from all the examples. It keeps the pictures of those that differ most."""
        self.require_learning()
        first = examples[0]
        if first.fault:
            raise TeachingError(first.fault)
        if not first.dim or any(len(example.views) % first.dim for example in examples):
            raise TeachingError(f"An example's views are not {first.dim} numbers each.")
        self.expect(first.dim, first.backbone, first.threshold)
        views = np.concatenate([example.views for example in examples], dtype=np.float32)
        pictured = [example for example in examples if example.picture and example.views]
        looks = np.array([example.views[: first.dim] for example in pictured], np.float32)
        sides = [pictured[index] for index in most_unlike(looks, MAX_SIDES + 1)[1:]]
        self.memory.add_lesson(
            name,
            views.reshape(-1, first.dim),
            cue=np.sum([example.cue for example in examples], axis=0, dtype=np.float32),
            picture=first.picture.tobytes(),
            box=tuple(first.picture_box.tolist()),
            source=source,
            batch=batch,
            sides=[(side.picture.tobytes(), side.picture_box.tolist()) for side in sides],
            request_id=request_id,
        )
        reply = self.memory.reply_to(request_id)
        return reply.text if reply else ""

    def _check_mode(self, mode: str) -> None:
        if (taught_in := self.memory.mode) not in ("", mode):
            raise TeachingError(
                f"The memory {self.path} was taught in {taught_in} mode, and the learner is in "
                f"{mode} mode. Start it in {taught_in} mode, give it another memory, or carry the "
                f"lessons over with `clp-snn memory rebuild NEW_FILE --mode {mode}`."
            )
