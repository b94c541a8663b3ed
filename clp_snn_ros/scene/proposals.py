"""Where objects may be, whatever they are: each patch names a box, and the boxes vote."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import LEAST_SIDE, Boxes, overlaps
from clp_snn_ros.vision.runtime import Session

_MOST = 64
_SAME_OBJECT = 0.5  # Overlap from which two patches' boxes count as one.
_AGREEING = 0.6  # Overlap from which they are averaged.
_LEAST_SCORE = 0.08


class Proposals(NamedTuple):
    """The most object-like comes first."""

    boxes: Boxes
    objectness: Floats
    votes: Floats  # boxes x patches. Each row sums to 1.


class Proposer:
    """Runs the head that `experiments.pretraining` makes for frames."""

    def __init__(self, file: Path) -> None:
        self._head = Session(file, threads=1)

    def propose(self, patches: Floats, width: int, height: int) -> Proposals:
        """From the tokens (rows x columns x layers x features) of a picture of this size."""
        rows, columns = patches.shape[:2]
        grid = np.array([columns, rows])
        places = np.mgrid[:rows, :columns].reshape(2, -1)[::-1].T
        sides, scores = self._head.run(
            {
                "tokens": patches.reshape(rows, columns, -1),
                "places": (places - grid / 2).astype(np.float32),
            }
        )
        corners = np.hstack([places + 0.5 - sides[:, :2], places + 0.5 + sides[:, 2:]])
        boxes = (corners / np.tile(grid, 2)).clip(0, 1) * (width, height, width, height)
        objectness, fit = scores.T
        usable = (boxes[:, 2:] - boxes[:, :2]).min(axis=1) >= LEAST_SIDE
        return _vote(boxes, objectness, np.sqrt(objectness) * fit * usable)


def _vote(boxes: Boxes, objectness: Floats, scores: Floats) -> Proposals:
    waiting = scores.copy()
    votes = []
    leaders: list[int] = []
    while len(leaders) < _MOST and waiting.max() > _LEAST_SCORE:
        leaders.append(int(waiting.argmax()))
        agreement = overlaps(boxes[leaders[-1]], boxes)[0]
        weights = np.where(agreement > _AGREEING, scores * agreement, 0)
        votes.append(weights / weights.sum())
        waiting[agreement > _SAME_OBJECT] = 0
    shares = np.array(votes, np.float32).reshape(len(votes), len(boxes))
    voted = (shares @ boxes).clip(0, boxes.max(axis=0))  # Rounding must not leave the picture.
    return Proposals(voted, objectness[leaders], shares)
