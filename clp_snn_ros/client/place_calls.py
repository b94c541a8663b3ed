"""The calls of `Robot` that are about where things are, and how to grasp them."""

from array import array
from typing import Any

from clp_snn_ros.client.connection import RobotError, reply_of
from clp_snn_ros.client.scene_calls import SceneCalls
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.memory.lessons import checked_ids
from clp_snn_ros.msg import Place, Places
from clp_snn_ros.ros.extractors import PATIENCE
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.settings import absolute_name
from clp_snn_ros.srv import GetShape, RemovePlaces, Where

_UNITS = (("days", 86400), ("h", 3600), ("min", 60))


class PlaceCalls(SceneCalls):
    def where(self, name: str = "", *, gone: bool = False, pictures: bool = False) -> list[Place]:
        """Where an object, a group's members or all things are, the likeliest first.

        With `gone`, the places follow where one was and has been missed.
        """
        return list(self.places(name, gone=gone, pictures=pictures).places)

    def places(self, name: str = "", *, gone: bool = False, pictures: bool = False) -> Places:
        """The same with a header, which has the map's frame and the robot's present time."""
        name = clean_name(name) if name else ""
        return self._where(Where.Request(name=name, gone=bool(gone), pictures=bool(pictures)))

    def place_picture(self, place_id: int) -> bytes:
        """A JPEG of the thing at this place. It is empty if there is none."""
        [number] = checked_ids(place_id)
        places = self._where(Where.Request(id=number, pictures=True)).places
        return bytes(places[0].picture) if places else b""

    def remove_place(self, place_id: int) -> str:
        """Take an entry off the map. This cannot be undone."""
        return self._command(RemovePlaces, "remove_places", ids=array("Q", checked_ids(place_id)))

    def clear_places(self) -> str:
        """Take all entries off the map, as when the robot has a new one."""
        return self._command(RemovePlaces, "remove_places", all=True)

    def shape(self, track_id: int, camera: str = "") -> Any:
        """An object in view, to grasp by. The result has its `shape`, `mask` and `points`."""
        if not 0 < track_id < 2**64:
            raise RobotError("There is no such track. Take its id from the detections.")
        for name in [camera] if camera else self._cameras():
            client = self._client(GetShape, f"{absolute_name(name, 'node')}/get_shape")
            response = self._call(client, GetShape.Request(track_id=int(track_id)), PATIENCE)
            if response.success:
                break
        reply_of(response)
        return response

    def _where(self, request: Any) -> Places:
        try:
            response = self._call(self._client(Where, "where"), request)
        except RobotError as error:
            raise RobotError(f"{error} Only a robot in scene mode keeps places.") from None
        reply_of(response)
        return response.places


def in_words(place: Place, answer: Places) -> str:
    def ago(stamp: object) -> str:
        seconds = max(to_nanoseconds(answer.header.stamp) - to_nanoseconds(stamp), 0) / 1e9
        unit, length = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("s", 1))
        return f"{seconds / length:.0f} {unit} ago"

    p, size = place.position, place.size
    spot = f"({p.x:.2f}, {p.y:.2f}, {p.z:.2f}) in {answer.header.frame_id}"
    if place.gone:
        return f"{place.label}: was at {spot}, missed {ago(place.missed)} (place {place.id})"
    centimetres = " x ".join(f"{100 * side:.0f}" for side in (size.x, size.y, size.z))
    return (
        f"{place.label}: at {spot}, {centimetres} cm, {place.confidence:.0%} sure, "
        f"seen {ago(place.last_seen)} (place {place.id})"
    )
