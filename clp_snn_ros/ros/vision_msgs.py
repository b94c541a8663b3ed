"""Detections as `vision_msgs` has them. That package is used where it can be imported."""

import math
from typing import Any

from geometry_msgs.msg import Point

from clp_snn_ros.msg import Detections
from clp_snn_ros.ros.detectors import boxes_of

try:
    import vision_msgs.msg as installed
except ImportError:
    installed = None

__all__ = ["Detection2DArray", "boxes_of", "installed", "to_detection_2d_array"]

Detection2DArray = installed and installed.Detection2DArray
_NOWHERE = Point(x=math.nan, y=math.nan, z=math.nan)  # The origin would be a place.


def to_detection_2d_array(detections: Detections, types: Any = installed) -> Any:
    """An unknown object has no hypothesis."""
    array = types.Detection2DArray(header=detections.header)
    for ours in detections.detections:
        theirs = types.Detection2D(header=array.header, id=ours.detector_id or str(ours.track_id))
        left, top, right, bottom = ours.box.tolist()
        centre = theirs.bbox.center.position
        centre.x, centre.y = (left + right) / 2, (top + bottom) / 2
        theirs.bbox.size_x, theirs.bbox.size_y = right - left, bottom - top
        if ours.label:
            result = types.ObjectHypothesisWithPose()
            result.hypothesis.class_id, result.hypothesis.score = ours.label, ours.confidence
            result.pose.pose.position = ours.position if ours.has_position else _NOWHERE
            theirs.results = [result]
        array.detections.append(theirs)
    return array
