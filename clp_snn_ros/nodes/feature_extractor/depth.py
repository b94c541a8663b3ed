"""Depth for the extractor's frames. What is wrong with it goes to the diagnostics."""

from std_msgs.msg import Header

from clp_snn_ros.ros.depth_camera import DepthCamera
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.scene.position import Depth, DepthError

# Seconds that a frame waits for its depth image, which may be a little behind it.
_WAIT, _LOCKSTEP_WAIT = 0.02, 1.0


class DepthInput:
    def __init__(self, node: ManagedNode[ExtractorSettings]) -> None:
        self._node = node
        self._camera = DepthCamera(node, node.resolve_topic_name("image"))
        self._was_asked_for = self._camera.images.topic != node.resolve_topic_name(
            "depth", only_expand=True
        )
        node.while_active.callback(self._camera.close)

    def refresh(self) -> str:
        """Follow the publishers as they are now. Returns the topic in use."""
        self._camera.refresh()
        source = self._camera.images.source
        return source.topic if source else ""

    def nearest(self, header: Header, size: tuple[int, int]) -> Depth | None:
        """The depth at the moment of the frame with this header, width and height."""
        settings, images = self._node.settings, self._camera.images
        try:
            if images.is_offered:
                self._camera.wait_for(header, _LOCKSTEP_WAIT if settings.lockstep else _WAIT)
                return self._camera.at(header, size, settings)
            if self._was_asked_for:
                raise DepthError(f"Nobody publishes depth images on {images.topic}.")
        except (DepthError, RuntimeError) as error:
            self._node.health.complain(f"Detections have no position. {error}")
        return None
