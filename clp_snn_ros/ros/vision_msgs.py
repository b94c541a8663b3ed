"""Detections as `vision_msgs` has them. That package is used where it can be imported."""

import math
from typing import Any

from clp_snn_ros.msg import Detections
from clp_snn_ros.scene.boxes import Box

try:
    from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose
except ImportError:
    Detection2DArray = None

__all__ = ["Detection2DArray", "boxes_of", "to_detection_2d_array"]


def boxes_of(array: Any) -> list[tuple[str, Box]]:
    """Each detection's id and box. A box that is turned gives the upright one around it."""
    return [(detection.id, _upright(detection.bbox)) for detection in array.detections]


def to_detection_2d_array(detections: Detections) -> Any:
    """An unknown object has no hypothesis."""
    array = Detection2DArray(header=detections.header)
    for ours in detections.detections:
        theirs = Detection2D(header=detections.header, id=ours.detector_id or str(ours.track_id))
        left, top, right, bottom = ours.box.tolist()
        centre = theirs.bbox.center.position
        centre.x, centre.y = (left + right) / 2, (top + bottom) / 2
        theirs.bbox.size_x, theirs.bbox.size_y = right - left, bottom - top
        if ours.label:
            result = ObjectHypothesisWithPose()
            result.hypothesis.class_id, result.hypothesis.score = ours.label, ours.confidence
            result.pose.pose.position = ours.position
            theirs.results = [result]
        array.detections.append(theirs)
    return array


def _upright(box: Any) -> Box:
    centre, angle = box.center.position, box.center.theta
    cos, sin = (abs(math.cos(angle)), abs(math.sin(angle))) if math.isfinite(angle) else (1, 0)
    across, down = cos * box.size_x + sin * box.size_y, sin * box.size_x + cos * box.size_y
    return centre.x - across / 2, centre.y - down / 2, centre.x + across / 2, centre.y + down / 2
