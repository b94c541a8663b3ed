"""The map of objects on the robot: shapes come in, and places go out."""

import time
from collections import OrderedDict
from typing import Any

import numpy as np
from std_msgs.msg import Header

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.msg import Places, Shape, Shapes
from clp_snn_ros.nodes.learner.knowledge import Knowledge
from clp_snn_ros.nodes.learner.place_markers import MarkerArray, place_markers
from clp_snn_ros.places.looks import Extent, MapLook, MapSighting
from clp_snn_ros.places.place import Place
from clp_snn_ros.places.stored_map import PlaceError, StoredMap
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.managed_node import ManagedNode
from clp_snn_ros.ros.place_messages import place_message, to_pose, to_vector
from clp_snn_ros.ros.settings import LearnerNodeSettings
from clp_snn_ros.scene.poses import Array
from clp_snn_ros.scene.position import Depth, depth_image
from clp_snn_ros.srv import RemovePlaces, Where
from clp_snn_ros.wording import plural

_BUSY = 0.05  # Most of its time that the learner spends on publishing a large map.
_REMEMBERED_REQUESTS = 100


class Mapping:
    """Without `map_frame` it only says so to those who ask."""

    def __init__(self, node: ManagedNode[LearnerNodeSettings], knowledge: Knowledge) -> None:
        self._node, self._knowledge = node, knowledge
        self._frame = node.settings.map_frame.lstrip("/")
        self._map = StoredMap(knowledge.memory)
        self._looks, self._published, self._rest_until = 0, -1, 0.0
        self._replies: OrderedDict[str, str] = OrderedDict()
        node.serve(Where, "where", self._where)
        node.serve(RemovePlaces, "remove_places", self._remove)
        if self._frame:
            self._places = node.output(Places, "places", qos.LATCHED)
            self._markers = node.output(MarkerArray, "place_markers", qos.LATCHED)
            node.listen(Shapes, "shapes", self._on_shapes, qos.STREAM)
            self.refresh()

    def refresh(self) -> dict[str, object]:
        """Publish the map if it has changed. Returns values for the diagnostics."""
        if not self._frame:
            return {}
        self._map.follow()
        if (
            self._published != self._map.version
            and (started := time.monotonic()) > self._rest_until
        ):
            places = self._message(self._map.where(gone=True))
            self._places.publish(places)
            self._markers.publish(place_markers(places))
            self._published = self._map.version
            self._rest_until = started + (time.monotonic() - started) / _BUSY
        return {"looks for the map": self._looks}

    def _on_shapes(self, message: Shapes) -> None:
        if not message.map_frame:
            return
        self._looks += 1
        if message.map_frame.lstrip("/") != self._frame:
            raise PlaceError(f"{message.camera} has another map_frame than {self._frame!r}.")
        pose, image = to_pose(message.camera_pose), depth_image(message.clearance)
        clearance = Depth.from_matrix(image, message.camera_matrix, image.shape[::-1])
        sightings = [self._sighting(s, pose) for s in message.shapes if s.has_size and s.label]
        self._map.update(
            MapLook(to_nanoseconds(message.header.stamp) / 1e9, pose, clearance, sightings)
        )

    def _sighting(self, shape: Shape, camera: Array) -> MapSighting:
        pose, size = to_pose(shape.pose), to_vector(shape.size)
        if not ((size > 0) & (size < np.inf)).all() or not 0 < shape.quality <= 1:
            raise PlaceError("A shape has no size, or no quality.")
        samples = self._knowledge.window.find([shape.sample_id])
        return MapSighting(
            shape.label,
            shape.confidence,
            Extent.seen(camera, pose[:3, 3], size, pose[:3, :3]),
            shape.quality,
            samples[0].values if samples else np.zeros(0, np.float32),
            shape.picture.tobytes(),
        )

    def _where(self, request: Any, response: Any) -> Any:
        try:
            self._require_map()
            if request.id:
                places = [place for place in self._map.where(gone=True) if place.id == request.id]
            else:
                if request.name:
                    self._map.require_known(request.name)
                places = self._map.where(request.name or None, gone=request.gone)
            response.places, response.success = self._message(places, request.pictures), True
        except ClpSnnError as error:
            response.message = str(error)
        return response

    def _remove(self, request: Any, response: Any) -> Any:
        try:
            self._require_map()
            response.message = self._replies.get(request.request_id) or self._removed(request)
            response.success = True
        except ClpSnnError as error:
            response.message = str(error)
        return response

    def _removed(self, request: Any) -> str:
        if request.all:
            self._map.clear()
            reply = "Done: remove all places."
        else:
            reply = f"Done: remove {plural(self._map.remove(request.ids), 'place')}."
        self._knowledge.memory.save()
        self.refresh()
        if request.request_id:
            self._replies[request.request_id] = reply
            if len(self._replies) > _REMEMBERED_REQUESTS:
                self._replies.popitem(last=False)
        return reply

    def _require_map(self) -> None:
        if not self._frame:
            raise PlaceError("The robot keeps no map of objects. Start it with map_frame.")

    def _message(self, places: list[Place], pictures: bool = False) -> Places:
        header = Header(frame_id=self._frame, stamp=self._node.get_clock().now().to_msg())
        return Places(header=header, places=[place_message(p, picture=pictures) for p in places])
