"""The map of objects as a memory keeps it. Each entry hangs on a lesson, and takes its name."""

from collections.abc import Iterable

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.lessons import checked_ids
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.places.looks import MapLook
from clp_snn_ros.places.object_map import ObjectMap
from clp_snn_ros.places.place import MapEntry, Place
from clp_snn_ros.scene.detector import GIVEN, Candidate
from clp_snn_ros.scene.naming import name_each
from clp_snn_ros.scene.vectors import product, unit


class PlaceError(ClpSnnError, ValueError):
    """There is no such place, or a look cannot be used."""


class StoredMap:
    """Attributes:
    version: Differs whenever an answer may have changed.
    """

    def __init__(self, memory: Memory) -> None:
        self.memory, self.version = memory, 0
        self._map = ObjectMap()
        self._rows_version: int | None = None
        self._lessons_version: int | None = None
        self._newest_lesson = 0

    def update(self, look: MapLook) -> None:
        with self.memory.lock:
            self.follow()
            known = self.memory.objects
            look = look._replace(sightings=[s for s in look.sightings if s.label in known])
            for entry in self._map.update(look):
                entry.taught = self._newest_lesson
                if entry.label and self.memory.name_of(entry.lesson) != entry.label:
                    self._tie(entry, entry.label)
            self._store()

    def where(self, name: str | None = None, *, gone: bool = False) -> list[Place]:
        with self.memory.lock:
            self.follow()
            labels = None if name is None else self.memory.members(clean_name(name))
            return [entry.to_place(sure) for entry, sure in self._map.ranked(labels, gone=gone)]

    def require_known(self, name: str) -> None:
        if not any(member in self.memory.objects for member in self.memory.members(name)):
            raise PlaceError(f"No object or group is called “{clean_name(name)}”. Teach it first.")

    def remove(self, ids: int | Iterable[int]) -> int:
        """Returns how many went. If one is not there, none does."""
        with self.memory.lock:
            self.follow()
            numbers = checked_ids(ids)
            if missing := [number for number in numbers if number not in self._map.entries]:
                raise PlaceError(f"There is no place {missing[0]}. It may have been removed.")
            for number in numbers:
                self._map.remove(self._map.entries[number])
            self._store()
            return len(numbers)

    def clear(self) -> None:
        with self.memory.lock:
            self.follow()
            self.remove(list(self._map.entries))

    def follow(self) -> None:
        """Catch up with what others have done to the memory."""
        memory = self.memory
        if self._rows_version != memory.places.version:
            self._map = ObjectMap(map(MapEntry.from_row, memory.places.rows()))
            self._rows_version, self._lessons_version = memory.places.version, None
        if self._lessons_version != memory.version:
            self._lessons_version = memory.version
            self._name_anew()
            self.version += 1

    def _name_anew(self) -> None:
        """A rename or a move shows in an entry's lesson. A correction may be a new lesson, so the
        network is asked again about each entry that is most like one taught since it was seen."""
        entries, lessons = list(self._map.entries.values()), self.memory.lessons()
        names = {number: self.memory.name_of(number) for number in {e.lesson for e in entries}}
        standing = {lesson.id for lesson in lessons}
        for entry in entries:
            entry.label = names[entry.lesson]
            if entry.label and entry.lesson not in standing:  # Or erasing that would take it along.
                self._tie(entry, entry.label)
        self._store()
        self._newest_lesson = max((lesson.id for lesson in lessons), default=0)
        older = [
            entry
            for entry in entries
            if entry.label and entry.taught < self._newest_lesson
            if entry.sample.shape == lessons[0].centre.shape
        ]
        if not older:
            return
        centres = unit(np.stack([lesson.centre for lesson in lessons]))
        nearest = product(np.stack([entry.sample for entry in older]), centres.T).argmax(axis=1)
        for entry, lesson in zip(older, (lessons[index] for index in nearest), strict=True):
            if lesson.id > entry.taught and lesson.name != entry.label:
                candidate = Candidate((0, 0, 1, 1), GIVEN, entry.sample, entry.sample)
                if name_each(self.memory, [candidate])[0].label == lesson.name:
                    entry.label = None if lesson.name == BACKGROUND else lesson.name

    def _tie(self, entry: MapEntry, name: str) -> None:
        view = entry.sample if entry.sample.size == self.memory.learner.dim else None
        entry.lesson = self.memory.nearest_lesson(name, view)
        self._map.changed.add(entry.id)

    def _store(self) -> None:
        changed, entries, table = self._map.changed, self._map.entries, self.memory.places
        if not changed:
            return
        table.remove([number for number in changed if number not in entries])
        for number in changed & entries.keys():
            table.put(entries[number].to_row())
        changed.clear()
        self.version += 1
