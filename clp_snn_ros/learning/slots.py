"""The host's table of which prototype sits in which slot, and whose name it carries."""

from collections.abc import Sequence

import numpy as np

from clp_snn_ros.learning.backend import Ints

UNNAMED = -1


class Slots:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.count = 0
        self.next_id = 0
        self.ids = np.zeros(capacity, np.int64)
        self.owners = np.zeros(capacity, np.int64)
        self.last_used = np.zeros(capacity, np.int64)

    def vacancy(self, *, named: bool) -> int | None:
        """The slot for a new prototype, or None if nothing may make way for it.

        When all are taken, the unnamed prototype that has gone unused longest makes way. Failing
        that, a named newcomer takes the stalest slot of the name that has most, never its last.
        """
        if self.count < self.capacity:
            return self.count
        candidates = np.flatnonzero(self.owners == UNNAMED)
        if not candidates.size and named:
            shares = np.bincount(self.owners)
            candidates = np.flatnonzero(shares[self.owners] == max(shares.max(), 2))
        return int(candidates[self.last_used[candidates].argmin()]) if candidates.size else None

    def majority(self, slots: Sequence[int]) -> Sequence[int]:
        """Those of these slots whose name is the most frequent among them."""
        owners = list(map(self.owners.item, slots))
        if owners.count(owners[0]) == len(owners):
            return slots
        votes = dict.fromkeys(owners, 0)
        for owner in owners:
            votes[owner] += 1
        most = max(votes.values())
        return [slot for slot, owner in zip(slots, owners, strict=True) if votes[owner] == most]

    def occupy(self, slot: int, owner: int, step: int) -> None:
        self.ids[slot], self.owners[slot], self.last_used[slot] = self.next_id, owner, step
        self.next_id += 1
        self.count = max(self.count, slot + 1)

    def read(self) -> tuple[Ints, Ints, Ints]:
        taken = slice(self.count)
        return self.ids[taken].copy(), self.owners[taken].copy(), self.last_used[taken].copy()

    def write(self, ids: Ints, owners: Ints, last_used: Ints) -> None:
        self.count = len(ids)
        taken = slice(self.count)
        self.ids[taken], self.owners[taken], self.last_used[taken] = ids, owners, last_used
