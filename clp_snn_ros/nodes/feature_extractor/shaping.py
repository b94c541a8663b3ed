"""Outlines and shapes of the named objects. They are worked out here, where the pixels are."""

import time
from array import array
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup

from clp_snn_ros.msg import Detection, Detections, Shape, Shapes
from clp_snn_ros.nodes.feature_extractor.display import Display
from clp_snn_ros.nodes.feature_extractor.worker import NewestOnlyWorker
from clp_snn_ros.places.looks import clearance_of, picture_of
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import floats
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.place_messages import (
    Detection3DArray,
    cloud_message,
    plane_message,
    pose_message,
    size_message,
    to_detection_3d_array,
)
from clp_snn_ros.ros.pose_input import PoseInput
from clp_snn_ros.ros.settings import ExtractorSettings
from clp_snn_ros.ros.waiting import SideThread
from clp_snn_ros.scene import shapes
from clp_snn_ros.scene.boxes import LEAST_SIDE, BoxError, as_box
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.outlines import outline, polygon
from clp_snn_ros.scene.poses import Array, PoseError
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.scene import Scene
from clp_snn_ros.srv import GetShape
from clp_snn_ros.vision.pictures import Pixels

_AWAITED = 10  # Frames that wait for the learner's answer.
_SHORTEST_PAUSE = 0.4  # Seconds between two looks, as searches may be far cheaper than shapes.
_LONGEST_PAUSE = 1.0  # Seconds after which a still camera, which searches no more, looks again.
_STALE = 5.0  # Seconds after which the newest frame is nothing to grasp by.
_POSE_WAIT, _LOCKSTEP_POSE_WAIT = 0.5, 2.0


class _Pixels(NamedTuple):
    frame: int
    rgb: Pixels
    depth: Depth | None
    is_due: bool
    found: frozenset[int]  # The samples of the last search. Any other track may be stale.


class Shaping:
    """Nothing is worked out unless somebody subscribes, or the display draws it."""

    def __init__(
        self, node: ManagedNode[ExtractorSettings], detector: Detector, display: Display
    ) -> None:
        self._node, self._detector, self._display, s = node, detector, display, node.settings
        self._awaiting: deque[_Pixels] = deque(maxlen=_AWAITED)
        self._newest: tuple[Detections, _Pixels] | None = None
        self._found = frozenset[int]()
        self._looked = self._answered = -np.inf
        self._poses = PoseInput(node, s.map_frame, s.pose_topic) if s.map_frame else None
        if self._poses:
            node.while_active.callback(self._poses.close)
        self._shapes = node.output(Shapes, "shapes", qos.STREAM)
        self._theirs = Detection3DArray and node.output(
            Detection3DArray, "detections_3d", qos.STREAM
        )
        self._side, self._worker = SideThread(node), NewestOnlyWorker(self._publish)
        node.while_active.callback(self._worker.close)
        node.listen(Detections, "detections", self._on_detections, qos.STREAM)
        group = ReentrantCallbackGroup()
        service = node.create_service(GetShape, "~/get_shape", self._serve, callback_group=group)
        node.while_active.callback(node.destroy_service, service)

    def refresh(self) -> dict[str, object]:
        return {"poses from": self._poses.refresh()} if self._poses else {}

    def keep(self, frame: int, rgb: Pixels, depth: Depth | None, scene: Scene) -> None:
        """Hold a frame until the learner has named its objects."""
        if scene.findings is not None:
            self._found = frozenset(finding.id for finding in scene.findings)
        pause = _LONGEST_PAUSE if scene.findings is None else _SHORTEST_PAUSE
        is_due = self._node.settings.lockstep or abs(scene.time - self._looked) >= pause
        self._looked = scene.time if is_due else self._looked
        self._awaiting.append(_Pixels(frame, rgb, depth, is_due, self._found))

    def _on_detections(self, answer: Detections) -> None:
        for pixels in list(self._awaiting):
            if pixels.frame == answer.frame:
                self._newest, self._answered = (answer, pixels), time.monotonic()
                outputs = filter(None, (self._shapes, self._theirs))
                is_wanted = any(output.get_subscription_count() for output in outputs)
                if pixels.is_due and (is_wanted or self._display.is_annotating):
                    self._worker.offer(self._newest)

    def _publish(self, seen: tuple[Detections, _Pixels]) -> None:
        answer, pixels = seen
        message = Shapes(header=answer.header, frame=answer.frame, camera=answer.camera)
        try:
            pose = self._pose(answer, pixels)
            wanted = [d for d in answer.detections if d.picked or d.label]
            wanted = [d for d in wanted if d.picked or d.sample_id in pixels.found]
            message.shapes = [shape for shape, _ in self._measure(wanted, pixels, pose)]
            if pose is not None and pixels.depth:
                clearance = clearance_of(pixels.depth)
                fx, fy, cx, cy, *_ = clearance.intrinsics
                message.camera_pose = pose_message(pose[:3, 3], pose)
                message.clearance = plane_message(answer.header, clearance.image)
                message.camera_matrix = np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1])
                message.map_frame = self._node.settings.map_frame
        except Exception as error:  # Whatever is wrong with one frame, the stream goes on.
            self._node.health.complain(f"No shapes could be made: {error}")
        tracked = {detection.track_id for detection in answer.detections}
        kept = {track: one for track, one in self._display.outlines.items() if track in tracked}
        self._display.outlines = kept | {
            shape.track_id: np.reshape(shape.outline, (-1, 2)) for shape in message.shapes
        }
        self._shapes.publish(message)
        if self._theirs and self._theirs.get_subscription_count():
            self._theirs.publish(to_detection_3d_array(message))

    def _pose(self, answer: Detections, pixels: _Pixels) -> Array | None:
        if not self._poses:
            return None
        try:
            if pixels.depth is None:
                raise PoseError(
                    "The frames have no depth. Check depth_topic and camera_info_topic."
                )
            wait = _LOCKSTEP_POSE_WAIT if self._node.settings.lockstep else _POSE_WAIT
            return self._poses.at(answer.header, wait)
        except PoseError as error:
            self._node.health.complain(f"Nothing is put on the map. {error}")
            return None

    def _measure(
        self, detections: list[Detection], pixels: _Pixels, pose: Array | None
    ) -> list[tuple[Shape, shapes.Shape | None]]:
        limits = np.tile(pixels.rgb.shape[1::-1], 2)
        cut = [(detection, detection.box.clip(0, limits)) for detection in detections]
        boxes = [(d, as_box(box)) for d, box in cut if min(box[2:] - box[:2]) >= LEAST_SIDE]
        masks = outline(self._detector, pixels.rgb, [box for _, box in boxes])
        measured = []
        for (d, box), mask in zip(boxes, masks, strict=True):
            message = Shape(track_id=d.track_id, sample_id=d.sample_id, label=d.label, box=d.box)
            message.confidence = d.confidence
            message.outline = floats((polygon(mask) - d.box[:2]) / (d.box[2:] - d.box[:2]))
            up = None if pose is None else pose[2, :3]
            if shape := shapes.measure(mask, pixels.depth, up) if pixels.depth else None:
                message.has_size, message.quality = True, shape.quality
                message.pose = pose_message(shape.centre, shape.axes)
                message.size = size_message(shape.size)
                if pose is not None:
                    message.picture = array("B", picture_of(pixels.rgb, box))
            measured.append((message, shape))
        return measured

    async def _serve(self, request: Any, response: Any) -> Any:
        try:
            await self._side.run(self._get_shape, request.track_id, response)
            response.success = True
        except Exception as error:  # Whatever is wrong with one frame, the node goes on.
            response.message = str(error)
        return response

    def _get_shape(self, track_id: int, response: Any) -> None:
        if self._newest is None or time.monotonic() - self._answered > _STALE:
            raise BoxError("No frame has come lately. Check the camera and the learner.")
        answer, pixels = self._newest
        wanted = [detection for detection in answer.detections if detection.track_id == track_id]
        if wanted and pixels.depth is None:
            raise BoxError("The frames have no depth. Check depth_topic and camera_info_topic.")
        if not (measured := self._measure(wanted, pixels, self._pose(answer, pixels))):
            raise BoxError("That object is not in view any more.")
        [(response.shape, shape)] = measured
        if shape is None:
            raise BoxError("The depth image has holes where that object is.")
        response.mask = plane_message(answer.header, np.uint8(255) * shape.mask)
        response.points = cloud_message(answer.header, shape.points)
