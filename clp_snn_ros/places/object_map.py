"""Which entry each sighting belongs to, and which entries a look should have shown."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

from clp_snn_ros.places.jumps import Jumps
from clp_snn_ros.places.looks import Extent, MapLook, MapSighting, Visibility, visibility
from clp_snn_ros.places.place import MapEntry
from clp_snn_ros.scene.poses import Array

MAX_PLACES = 20_000
MAX_DOUBTFUL = 200  # Entries that are not believed, kept in case more looks bear them out.
MAX_GONE = 8  # For each name.
MAX_RANGE = 6.0  # Metres. Depth from farther away places nothing.

_CELL = 3.0  # Metres along a side of the index's squares.
_DISPROVED = 0.1  # Share of hits below which an entry is dropped.
_POOR = 0.1  # Quality below which a sighting's position may be twice as far off.
_SURE_AT_ONCE = 0.7  # Confidence from which one sighting is an answer, for want of a better.
_MAY_HAVE_MOVED = 0.6


class ObjectMap:
    """Attributes:
    changed: The ids of the entries that were altered or dropped. Whoever stores them clears it.
    """

    def __init__(self, entries: Iterable[MapEntry] = ()) -> None:
        self.entries: dict[int, MapEntry] = {}
        self.changed: set[int] = set()
        self._cells: dict[tuple[int, int], dict[int, MapEntry]] = defaultdict(dict)
        self._cell_of: dict[int, tuple[int, int]] = {}
        self._doubtful: dict[int, MapEntry] = {}
        self._jumps = Jumps()
        for entry in sorted(entries, key=lambda entry: entry.latest):
            self._file(entry)
        self.changed.clear()
        self._looks = max((entry.latest for entry in self.entries.values()), default=0)
        self._ids = itertools.count(max(self.entries, default=0) + 1)

    def update(self, look: MapLook) -> list[MapEntry]:
        """Returns the entries that were sighted."""
        self._looks += 1
        camera = look.pose[:3, 3]
        near = self._near(camera)
        ahead = list(itertools.compress(near, look.faces([e.extent.centre for e in near])))
        shown = dict(zip(ahead, visibility(look, [entry.extent for entry in ahead]), strict=True))
        sightings = [s for s in look.sightings if math.dist(s.extent.centre, camera) <= MAX_RANGE]
        sighted = self._match(sightings, near, camera)
        for entry, sighting in sighted.items():
            entry.sight(sighting, look, self._looks, shown.get(entry, Visibility.UNSEEN))
            self._file(entry)
        for pair in itertools.permutations(sighted, 2):
            pair[0].paired |= _may_be_one(*pair, camera)
        for entry, shows in shown.items():
            if shows is not Visibility.UNSEEN and entry.is_present and entry not in sighted:
                self._miss(entry, look, shows, sighted)
        for entry in sighted:
            self._jumps.note(entry, [other for other in near if other.label == entry.label])
        for entry in self._jumps.displaced():
            if entry.id in self.entries:
                entry.displaced = True
                self._file(entry)
        self._bound()
        return list(sighted)

    def remove(self, entry: MapEntry) -> None:
        self._unfile(entry)
        del self.entries[entry.id]

    def ranked(self, labels: Iterable[str] | None, *, gone: bool) -> list[tuple[MapEntry, float]]:
        """The answers for these names or for all, with their confidence, the likeliest first."""
        wanted, by_label = None if labels is None else set(labels), defaultdict(list)
        for entry in self.entries.values():
            if entry.label and not entry.displaced and (wanted is None or entry.label in wanted):
                by_label[entry.label].append(entry)
        answers = []
        for entries in by_label.values():
            present = [entry for entry in entries if entry.is_present and entry.is_believed]
            newest = max((entry.arrived for entry in present), default=0)
            # A namesake that has turned up since may be this very thing.
            answers += [
                (entry, entry.confidence * (_MAY_HAVE_MOVED if entry.latest < newest else 1))
                for entry in present or _best_guess(entries)
            ]
            if gone:
                answers += [(e, 0.0) for e in entries if e.is_believed and not e.is_present]
        return sorted(answers, key=lambda pair: (-pair[1], -pair[0].latest))

    def _near(self, camera: Array) -> list[MapEntry]:
        (x, y), reach = _cell(camera), math.ceil(MAX_RANGE / _CELL)
        cells = itertools.product(range(x - reach, x + reach + 1), range(y - reach, y + reach + 1))
        return [e for cell in cells for e in self._cells.get(cell, {}).values() if e.label]

    def _match(
        self, sightings: list[MapSighting], near: list[MapEntry], camera: Array
    ) -> dict[MapEntry, MapSighting]:
        """Closest pairs first, and each entry once, so that two cups side by side stay two."""
        pairs = [
            (distance + 0.05 * (not entry.is_present), index, entry.id, entry)
            for index, sighting in enumerate(sightings)
            for entry in near
            if entry.label == sighting.label
            and (distance := math.dist(entry.extent.centre, sighting.extent.centre))
            < _gate(entry.extent, sighting.extent, camera) * (1 + (sighting.quality < _POOR))
        ]
        waiting, matched = dict(enumerate(sightings)), dict[MapEntry, MapSighting]()
        for _, index, _, entry in sorted(pairs):
            if index in waiting and entry not in matched:
                matched[entry] = waiting.pop(index)
        for sighting in waiting.values():
            # A second box on a part of the same thing is no second thing.
            namesakes = (one for one in matched.values() if one.label == sighting.label)
            if not any(sighting.extent.overlaps(one.extent) for one in namesakes):
                matched[MapEntry(next(self._ids), sighting.label)] = sighting
        return matched

    def _miss(
        self,
        entry: MapEntry,
        look: MapLook,
        shows: Visibility,
        sighted: dict[MapEntry, MapSighting],
    ) -> None:
        others = [other for other in sighted if entry.extent.overlaps(other.extent)]
        suspects = others if entry.paired else sighted
        if twin := next(
            (one for one in suspects if _may_be_one(entry, one, look.pose[:3, 3])), None
        ):
            twin.absorb(entry)
            self._file(twin)
            self.remove(entry)
            return
        is_taken = any(entry.extent.is_like(other.extent) for other in others)
        if not entry.miss(look, shows, is_taken=is_taken):
            return
        self._file(entry)
        # What another name has taken over from the start was a wrong name, and not a thing.
        was_wrong = is_taken and all(other.hits > entry.hits for other in others)
        if entry.share < _DISPROVED or was_wrong or not (entry.is_present or entry.is_believed):
            self.remove(entry)
        elif not entry.is_present:
            self._forget_oldest_gone(entry.label)

    def _forget_oldest_gone(self, label: str | None) -> None:
        gone = [e for e in self.entries.values() if e.label == label and e.missed is not None]
        for entry in sorted(gone, key=lambda entry: entry.latest)[:-MAX_GONE]:
            self.remove(entry)

    def _bound(self) -> None:
        while len(self._doubtful) > MAX_DOUBTFUL:
            self.remove(next(iter(self._doubtful.values())))
        while len(self.entries) > MAX_PLACES:
            self.remove(min(self.entries.values(), key=lambda e: (e.is_present, e.latest)))

    def _file(self, entry: MapEntry) -> None:
        self._unfile(entry)
        cell = self._cell_of[entry.id] = _cell(entry.extent.centre)
        self.entries[entry.id] = self._cells[cell][entry.id] = entry
        if entry.displaced or not entry.is_believed:
            self._doubtful[entry.id] = entry

    def _unfile(self, entry: MapEntry) -> None:
        self.changed.add(entry.id)
        self._doubtful.pop(entry.id, None)
        if cell := self._cell_of.pop(entry.id, None):
            del self._cells[cell][entry.id]
            if not self._cells[cell]:
                del self._cells[cell]


def _cell(position: Array) -> tuple[int, int]:
    return math.floor(position[0] / _CELL), math.floor(position[1] / _CELL)


def _gate(first: Extent, second: Extent, camera: Array) -> float:
    """How far apart two sightings of one thing may lie, given the errors of pose and depth."""
    longest = max(*first.size, *second.size)
    return float(0.5 * longest + 0.04 + 0.03 * math.dist(camera, second.centre))


def _may_be_one(first: MapEntry, second: MapEntry, camera: Array) -> bool:
    apart = math.dist(first.extent.centre, second.extent.centre)
    return first.label == second.label and apart < _gate(first.extent, second.extent, camera)


def _best_guess(entries: list[MapEntry]) -> list[MapEntry]:
    """The latest single sighting that was sure, and that no look has put in doubt."""
    single = [entry for entry in entries if entry.is_present and entry.naming >= _SURE_AT_ONCE]
    undoubted = [entry for entry in single if entry.misses < 1 and not entry.absences]
    return sorted(undoubted, key=lambda entry: entry.latest)[-1:]
