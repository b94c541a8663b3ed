"""`Places`: shown a walk through the rooms, it says where each taught thing is."""

import math
import time as clock
from collections.abc import Iterable
from numbers import Real
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike

from clp_snn_ros.places.looks import Extent, MapLook, MapSighting, clearance_of, picture_of
from clp_snn_ros.places.place import Place
from clp_snn_ros.places.stored_map import PlaceError, StoredMap
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.outlines import outline
from clp_snn_ros.scene.poses import check_pose
from clp_snn_ros.scene.position import Depth
from clp_snn_ros.scene.shapes import measure
from clp_snn_ros.vision.pictures import Pixels, check_rgb
from clp_snn_ros.wording import plural

_MAPS: WeakKeyDictionary[Finder, StoredMap] = WeakKeyDictionary()  # A finder has one map.


class Places:
    """A map with one entry for each real thing that the finder has named.

    It is kept in the finder's memory, so `finder.save` stores it.
    """

    def __init__(self, finder: Finder) -> None:
        self.finder = finder

    def see(
        self,
        rgb: Pixels,
        depth: ArrayLike,
        camera_matrix: ArrayLike,
        pose: ArrayLike,
        time: float | None = None,
    ) -> None:
        """Search one frame, and bring the map up to date. Bad input changes nothing.

        Args:
            depth: Aligned with `rgb`, as uint16 millimetres or float metres.
            camera_matrix: 3x3, in the pixels of `rgb`.
            pose: 4x4, from the camera's optical frame to a map whose z is up.
            time: In seconds. By default the Unix time of now.
        """
        rgb, pose = check_rgb(rgb), check_pose(pose)
        checked = Depth.from_matrix(depth, camera_matrix, (rgb.shape[1], len(rgb)))
        time = clock.time() if time is None else time
        if not isinstance(time, Real) or not math.isfinite(time):
            raise PlaceError(f"The time is a finite number of seconds, not {time!r:.40}.")
        detector, found = self.finder.detector, self.finder.find(rgb)
        boxes = [detection.box for detection in found]
        masks, candidates = outline(detector, rgb, boxes), detector.describe(rgb, boxes)
        sightings = []
        for detection, mask, candidate in zip(found, masks, candidates, strict=True):
            if detection.label and (shape := measure(mask, checked, pose[2, :3])):
                extent = Extent.seen(pose, shape.centre, shape.size, shape.axes)
                seen = extent, shape.quality, candidate.values, picture_of(rgb, detection.box)
                sightings.append(MapSighting(detection.label, detection.confidence, *seen))
        self._map.update(MapLook(float(time), pose, clearance_of(checked), sightings))

    def where(self, name: str | None = None, *, gone: bool = False) -> list[Place]:
        """Where an object, a group's members or all things are, the likeliest first.

        With `gone`, the places follow where one was and has been missed.
        """
        return self._map.where(name, gone=gone)

    def remove(self, places: Place | int | Iterable[Place | int]) -> None:
        """Take entries off the map, by themselves or by their ids. This cannot be undone."""
        given = places if isinstance(places, Iterable) else [places]
        self._map.remove([one.id if isinstance(one, Place) else one for one in given])

    def clear(self) -> None:
        """Take all entries off the map, as when the robot has a new one."""
        self._map.clear()

    def __repr__(self) -> str:
        return f"<Places: {plural(len(self.where()), 'thing')}>"

    @property
    def _map(self) -> StoredMap:
        memory = self.finder.memory
        with memory.lock:
            if self.finder not in _MAPS or _MAPS[self.finder].memory is not memory:
                _MAPS[self.finder] = StoredMap(memory)
            return _MAPS[self.finder]
