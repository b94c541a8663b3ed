"""Where things were seen, as rows in the memory's file. `Places` gives them their meaning."""

from collections.abc import Iterable
from threading import RLock

from clp_snn_ros.locking import synchronized
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.ledger import PlaceRow
from clp_snn_ros.memory.store import Store

__all__ = ["PlaceRow", "PlaceTable"]

_SAVE_DELAY = 1.0


@synchronized
class PlaceTable:
    """It is in backups, and is neither exported nor shared."""

    def __init__(self, store: Store, lock: "RLock") -> None:
        self._store, self.lock = store, lock

    @property
    def version(self) -> int:
        """It differs whenever the memory itself has altered rows, as by erasing or restoring."""
        return self._store.ledger.places_version

    def rows(self) -> list[PlaceRow]:
        return list(self._store.ledger.places.values())

    def put(self, row: PlaceRow) -> None:
        if row.lesson not in self._store.ledger.lessons:
            raise TeachingError(f"There is no lesson {row.lesson} for a place to belong to.")
        self._store.ledger.put_place(row)
        self._store.save_within(_SAVE_DELAY)

    def remove(self, ids: Iterable[int]) -> None:
        for number in ids:
            self._store.ledger.remove_place(number)
            self._store.save_within(_SAVE_DELAY)
