"""One entry of the map: the evidence for a thing at one spot, and the belief that follows."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.place_table import PlaceRow
from clp_snn_ros.places.looks import Extent, MapLook, MapSighting, Visibility
from clp_snn_ros.scene.poses import Array

_VIEWS = 9  # That an entry's extent is the median of.
_MEMORY = 20.0  # Most that its hits count for, so that later looks can still outweigh them.
_NEW_VIEWPOINT = 0.08  # Metres. A camera that stands still repeats itself, and proves nothing.
_LONG_STARE = 5.0  # Seconds, after which a still camera's look at a flat thing counts again.
_FAMILIAR = math.cos(math.radians(35))
_PLAIN_RANGE = 3.5  # Metres, up to which a depth image is trusted to show a place empty.
_LEAST_SHARE = 0.3  # Of the fair looks that must name a thing for it to be believed.
_LEAST_UNNAMED = 4.0
_POSE_ERROR = 0.03

_STORED = (
    *("first_seen", "last_seen", "missed", "arrived", "latest", "sightings", "hits", "misses"),
    *("unnamed", "absences", "blocked", "naming", "porous", "displaced", "merit", "picture_id"),
    *("taught", "paired"),
)


@dataclass(frozen=True, eq=False)
class Place:
    """Where one real thing is, or was. Lengths are metres in the map, and times are seconds."""

    label: str
    position: Array  # Its centre.
    size: Array  # Length, width and height.
    yaw: float  # From the map's x axis to its length, in radians.
    confidence: float  # That it is there, from 0 to 1.
    first_seen: float
    last_seen: float
    missed: float | None  # When the place was found empty.
    seen_from: Array = field(repr=False)  # Where the camera was when it last saw the thing.
    picture: bytes = field(repr=False)  # A small JPEG, or empty.
    picture_id: int = field(repr=False)  # Changes whenever the picture does.
    id: int

    @property
    def gone(self) -> bool:
        return self.missed is not None


@dataclass(eq=False)
class MapEntry:
    """`arrived` and `latest` count looks, since clocks get set back."""

    id: int
    label: str | None  # None while its object is forgotten or ignored.
    lesson: int = 0  # Which ties it to its object in the memory.
    taught: int = 0  # The newest lesson of all when it was last named.
    first_seen: float = 0.0
    last_seen: float = 0.0
    missed: float | None = None
    arrived: int = 0
    latest: int = 0
    sightings: int = 0
    hits: float = 0.0  # Viewpoints from which it was named,
    misses: float = 0.0  # and those from which it should have been.
    unnamed: float = 0.0  # Such misses since the last sighting.
    absences: int = 0  # Looks since then that showed the place empty, or taken by another thing,
    blocked: int = 0  # and those in which it was hidden from where it had been seen.
    naming: float = 0.0  # The mean confidence in its name.
    porous: bool = False  # Depth has passed through it while it was there, as through a chair.
    paired: bool = False  # It has been seen with a namesake close by, so the two are not one.
    displaced: bool = False  # The localisation has jumped, and another entry stands for it.
    merit: float = 0.0  # Of the sighting that gave the picture and the sample.
    picture_id: int = 0
    picture: bytes = b""
    sample: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    # A row for each: centre, size, yaw, weight and the camera's position. The newest is last.
    views: Array = field(default_factory=lambda: np.zeros((0, 11)))
    extent: Extent = field(init=False)
    _counted: tuple[Array, float] = field(default=(np.full(3, np.inf), 0.0), init=False)

    @property
    def share(self) -> float:
        return self.hits / (self.hits + self.misses)

    @property
    def is_believed(self) -> bool:
        """Whether a thing of this name is there, or once was."""
        return self.sightings > 1 and self.share >= _LEAST_SHARE

    @property
    def is_present(self) -> bool:
        return self.missed is None and not self.displaced

    @property
    def confidence(self) -> float:
        if not self.is_present:
            return 0.0
        evidence = 1 - (1 - 0.7 * self.naming) ** (self.hits + (self.sightings > 1) / 2)
        return float(min(evidence, 0.99) * min(1, 0.25 + self.share) * 0.5**self.absences)

    def sight(self, sighting: MapSighting, look: MapLook, number: int, shows: Visibility) -> None:
        """`shows` is what the depth image had where the thing was believed to be."""
        camera = look.pose[:3, 3]
        if not self.sightings or not self.is_present:
            self.first_seen, self.arrived = look.time, number
        if shows is Visibility.EMPTY:
            step = math.dist(sighting.extent.centre, self.extent.centre)
            if step > self.extent.size[1] / 2 + _POSE_ERROR:
                self.views[:, 7] *= 0.2  # It has been nudged, so the old views are out of date.
            else:
                self.porous = True
        elif shows is Visibility.FILLED:
            self.porous = False
        self.sightings += 1
        self.naming += (sighting.confidence - self.naming) / min(self.sightings, _MEMORY)
        if self._is_news(look, _LONG_STARE) or not self.hits:
            self.hits += 1
            fading = min(_MEMORY / self.hits, 1)
            self.hits, self.misses = self.hits * fading, self.misses * fading
        self.last_seen, self.latest, self.missed, self.displaced = look.time, number, None, False
        self.unnamed = self.absences = self.blocked = 0

        weight = sighting.quality / (1 + math.dist(camera, sighting.extent.centre) ** 2)
        self.views[:, 7] *= 0.95
        if len(self.views) >= _VIEWS:
            self.views = np.delete(self.views, self.views[:, 7].argmin(), axis=0)
        self.views = np.vstack([self.views, np.hstack([*sighting.extent, weight, camera])])
        self._fuse()
        self.merit *= 0.98
        if (merit := weight * sighting.confidence) > 1.2 * self.merit or not self.sample.size:
            self.merit, self.sample, self.picture = merit, sighting.sample, sighting.picture
            self.picture_id = number

    def miss(self, look: MapLook, shows: Visibility, *, is_taken: bool) -> bool:
        """Weigh a look that did not name it. Returns whether that changed anything."""
        sight = look.pose[:3, 3] - self.extent.centre
        earlier = self.views[:, 8:] - self.extent.centre
        distance, distances = np.linalg.norm(sight), np.linalg.norm(earlier, axis=1)
        is_near = distance <= 1.15 * distances.max()
        is_familiar = (earlier @ sight >= _FAMILIAR * distances * distance).any()
        if shows is Visibility.UNSEEN or not (is_near or distance <= _PLAIN_RANGE):
            return False
        if shows is Visibility.HIDDEN:
            self.blocked += bool(is_familiar)
            return False
        if is_taken or (shows is Visibility.EMPTY and not self.porous):
            self.absences += 1
            # Another name may be the wrong one, and one pose may be a glitch.
            if self.absences >= (4 if is_taken else 2):
                self.missed = look.time
            return True
        self.absences = 0
        is_blind = shows is not Visibility.FILLED  # Only its name tells whether it is there.
        if not is_near or not self._is_news(look, _LONG_STARE if is_blind else math.inf):
            return False
        weight = 1.0 if is_familiar else 0.25
        self.misses += weight
        self.unnamed += weight
        earlier_share = self.hits / (self.hits + max(self.misses - self.unnamed, 0) + 1)
        if is_blind and self.hits > 2 and self.unnamed >= _LEAST_UNNAMED / earlier_share:
            self.missed, self.misses = look.time, max(self.misses - self.unnamed, 0)
        return True

    def absorb(self, other: "MapEntry") -> None:
        """Take over the evidence of a second entry for the same thing."""
        views = np.vstack([other.views, self.views])
        self.views = views[np.sort(np.argsort(views[:, 7])[-_VIEWS:])]
        self.first_seen = min(self.first_seen, other.first_seen)
        self.sightings, self.hits = self.sightings + other.sightings, self.hits + other.hits
        self._fuse()

    def to_place(self, confidence: float) -> Place:
        centre, size, yaw = self.extent
        return Place(
            *(self.label or "", centre.copy(), size.copy(), yaw, confidence, self.first_seen),
            *(self.last_seen, self.missed, self.views[-1, 8:].copy(), self.picture),
            *(self.picture_id if self.picture else 0, self.id),
        )

    def to_row(self) -> PlaceRow:
        facts: dict[str, Any] = {name: getattr(self, name) for name in _STORED}
        data = self.views.astype("<f8").tobytes() + self.sample.astype("<f2").tobytes()
        facts["views"] = len(self.views)
        return PlaceRow(self.id, self.lesson, facts, data, self.picture)

    @classmethod
    def from_row(cls, row: PlaceRow) -> "MapEntry":
        entry = cls(row.id, None, row.lesson, **{name: row.facts[name] for name in _STORED})
        views = np.frombuffer(row.data, "<f8", 11 * row.facts["views"])
        entry.views, entry.picture = views.reshape(-1, 11).copy(), row.picture
        entry.sample = np.frombuffer(row.data[views.nbytes :], "<f2").astype(np.float32)
        entry._fuse()
        return entry

    def _is_news(self, look: MapLook, patience: float) -> bool:
        """Whether the camera has moved, or so many seconds have passed, since a look counted."""
        position, time = self._counted
        has_moved = math.dist(position, look.pose[:3, 3]) >= _NEW_VIEWPOINT
        if is_news := has_moved or abs(look.time - time) >= patience:
            self._counted = look.pose[:3, 3].copy(), look.time
        return is_news

    def _fuse(self) -> None:
        """Weighted medians, which a view of half the thing does not pull aside."""
        values, yaws, weights = self.views[:, :6], self.views[:, 6], self.views[:, 7]
        order = values.argsort(axis=0)
        middle = (weights[order].cumsum(axis=0) >= weights.sum() / 2).argmax(axis=0)
        medians = values[order[middle, range(6)], range(6)]
        yaw = np.angle(weights @ np.exp(2j * yaws)) / 2 % np.pi
        self.extent = Extent(medians[:3], medians[3:], float(yaw))
