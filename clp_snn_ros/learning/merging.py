"""Joining what two learners were taught."""

from dataclasses import replace

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import Names
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.learning.state import LearnerState


class MergeError(ClpSnnError, ValueError):
    """Two memories do not describe the same features."""


def merged(ours: LearnerState, theirs: LearnerState) -> LearnerState:
    if ours.dim != theirs.dim or ours.backbone != theirs.backbone:
        raise MergeError("The memories were taught with different backbones.")
    names = Names(ours.names)
    numbers = np.array(
        [names.add(n) if names.find(n) is None else names.find(n) for n in theirs.names], np.int64
    )
    named = np.flatnonzero(theirs.owners != UNNAMED)
    new = [i for i in named if not (ours.weights == theirs.weights[i]).all(axis=1).any()]
    return replace(
        ours,
        names=tuple(names.spellings),
        next_id=ours.next_id + len(new),
        weights=np.concatenate([ours.weights, theirs.weights[new]]),
        goodness=np.concatenate([ours.goodness, theirs.goodness[new]]),
        ids=np.concatenate([ours.ids, ours.next_id + np.arange(len(new))]),
        owners=np.concatenate([ours.owners, numbers[theirs.owners[new]]]),
        last_used=np.concatenate([ours.last_used, np.full(len(new), ours.steps)]),
        readout={},
    )
