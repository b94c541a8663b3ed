"""From what the prototypes and the readout say about the latest sample, to a name."""

from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Backend, Floats
from clp_snn_ros.learning.evidence import SAME_VECTOR, SAME_VIEW, cotangent, matches_of, taught_as
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.scales import nearest_in_scale
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED, Slots


class Responses(NamedTuple):
    """A learner's prototypes, as the latest `compete` has left them."""

    backend: Backend
    slots: Slots
    coarse: bool  # Its similarities come from int8.

    def read_winner(
        self, winner: int | None, nearest: int, score: float
    ) -> tuple[int, bool, float]:
        """The winner's name, or else that of the nearest named prototype, and that one's score.

        Between the two stands whether the name is the winner's.
        """
        owners = self.slots.owners[: self.slots.count]
        if nearest < 0 or (owners.item(nearest) == UNNAMED and owners.max() == UNNAMED):
            return UNNAMED, False, score
        if owners.item(nearest) == UNNAMED:
            named = np.where(owners == UNNAMED, -np.inf, self.backend.similarities())
            nearest, score = int(named.argmax()), float(named.max())
        if winner is None or owners.item(winner) == UNNAMED:
            return owners.item(nearest), False, score
        return owners.item(winner), True, score

    def read_learned(
        self,
        x: Floats,
        readout: LearnedReadout,
        settings: LearnerSettings,
        background: int | None,
        winners_answer: tuple[int, float],
    ) -> tuple[int, float]:
        """The readout's name and its evidence, or the winner's where that has proved better."""
        (winner, score), similarities, copy = winners_answer, self.backend.similarities(), None
        # Under the paper's rule a name may have no prototype, and only the readout knows it.
        defers = readout.trails and winner != UNNAMED and settings.rule != "paper"
        if defers or self.coarse:
            copy = taught_as(x, similarities, self.backend, self.slots, self.coarse)
        if defers:
            exact = None if self.coarse else (self.backend, self.slots)
            scaled = nearest_in_scale(x, readout, exact)
            best = winner if copy is None or copy == UNNAMED else copy
            # In int8, rows that differ only in their small columns all look like copies.
            if scaled is not None and (self.coarse or copy == UNNAMED):
                best = scaled
            evidence = cotangent(min(score, 1.0))
        else:
            best, evidence = readout.predict(x, similarities, self.slots, background, copy)
        if readout.rejected and readout.rejected & self.nearest_unnamed(settings.threshold):
            return best, 0.0
        return best, evidence

    def nearest_unnamed(self, threshold: float) -> set[int]:
        """Ids of the unnamed prototypes that match as well as any prototype does."""
        matches = matches_of(self.backend.similarities())
        blur = 1 - (SAME_VIEW if self.coarse else SAME_VECTOR)
        near = matches >= max(matches.max(initial=0.0) - blur, threshold)
        ids, owners, _ = self.slots.read()
        return set(ids[near & (owners == UNNAMED)].tolist())

    def named_within(self, cosine: float) -> list[int]:
        """The slots of the named prototypes that match this closely."""
        named = self.slots.owners[: self.slots.count] != UNNAMED
        near = matches_of(self.backend.similarities()) >= cosine
        return [int(slot) for slot in np.flatnonzero(named & near)]
