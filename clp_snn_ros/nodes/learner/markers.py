"""Detections as RViz shows them: a ball at each object's position, with its name above it."""

from anyascii import anyascii
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from clp_snn_ros.msg import Detection, Detections
from clp_snn_ros.vision.annotation import KNOWN_COLOUR, UNKNOWN_COLOUR

__all__ = ["MarkerArray", "marker_text", "to_markers"]

_SIZE = 0.05  # Metres, of the ball and of the letters.
_LIFETIME = 1  # Seconds after which the marker of an object that has left goes too.


def to_markers(detections: Detections) -> MarkerArray:
    markers = []
    for detection in detections.detections:
        if detection.has_position:
            place = detection.position
            above = Point(x=place.x, y=place.y - 1.5 * _SIZE, z=place.z)
            ball = _marker(detections, detection, "objects", Marker.SPHERE, place)
            name = _marker(detections, detection, "names", Marker.TEXT_VIEW_FACING, above)
            name.text = marker_text(detection.label)
            name.color = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
            markers += [ball, name]
    return MarkerArray(markers=markers)


def marker_text(name: str) -> str:
    """RViz draws no letters outside ASCII, so others are transliterated."""
    return str(anyascii(name)) or "?"


def _marker(frame: Detections, detection: Detection, group: str, kind: int, place: Point) -> Marker:
    red, green, blue = (c / 255 for c in (KNOWN_COLOUR if detection.label else UNKNOWN_COLOUR))
    marker = Marker(
        header=frame.header,
        ns=f"{frame.camera} {group}",
        id=detection.track_id % 2**31,
        type=kind,
        scale=Vector3(x=_SIZE, y=_SIZE, z=_SIZE),
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0),
        lifetime=Duration(sec=_LIFETIME),
    )
    marker.pose.position = place
    return marker
