"""The map of objects as RViz shows it: a box for each thing, with its name above it."""

import math

from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from clp_snn_ros.msg import Places
from clp_snn_ros.nodes.learner.markers import marker_text
from clp_snn_ros.vision.annotation import KNOWN_COLOUR

__all__ = ["MarkerArray", "place_markers"]

_LETTERS = 0.06  # Metres.
_MOST = 1000  # RViz labours under more.


def place_markers(places: Places) -> MarkerArray:
    """The likeliest of those that are there. They replace all earlier ones."""
    header = Header(frame_id=places.header.frame_id)  # Without a stamp, RViz takes the latest tf.
    red, green, blue = (value / 255 for value in KNOWN_COLOUR)
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for place in places.places[:_MOST]:
        if place.gone:
            break
        at, turn = place.position, Quaternion(z=math.sin(place.yaw / 2), w=math.cos(place.yaw / 2))
        box, name = (
            Marker(header=header, ns=ns, id=place.id % 2**31) for ns in ("things", "names")
        )
        box.type, box.pose, box.scale = Marker.CUBE, Pose(position=at, orientation=turn), place.size
        box.color = ColorRGBA(r=red, g=green, b=blue, a=0.3 + 0.6 * place.confidence)
        name.type, name.text = Marker.TEXT_VIEW_FACING, marker_text(place.label)
        name.pose.position = Point(x=at.x, y=at.y, z=at.z + place.size.z / 2 + _LETTERS)
        name.scale, name.color = Vector3(z=_LETTERS), ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
        markers += [box, name]
    return MarkerArray(markers=markers)
