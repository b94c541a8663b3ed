"""Joining what two learners were taught."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.names import Names
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.learning.state import LearnerState

_SAME_PROTOTYPE = 0.99  # A cosine that a copy reaches even after rounding to int8.


class MergeError(ClpSnnError, ValueError):
    """Two memories do not describe the same features, or do not fit into one."""


def merged(ours: LearnerState, theirs: LearnerState) -> LearnerState:
    """Our state with their named prototypes, less those that we hold already."""
    _check_features(ours, theirs)
    names = Names(ours.names)
    numbers = np.zeros(len(theirs.names), np.int64)
    new = np.zeros(len(theirs.ids), bool)
    shares = np.zeros(len(theirs.names))  # How much of each of their names is news to us.
    for their_number, name in enumerate(theirs.names):
        found = names.find(name)
        numbers[their_number] = number = names.add(name) if found is None else found
        slots = np.flatnonzero(theirs.owners == their_number)
        new[slots] = _unlike(theirs.weights[slots], ours.weights[ours.owners == number])
        if found is None:
            shares[their_number] = 1.0
        elif slots.size:
            shares[their_number] = np.average(new[slots], weights=theirs.goodness[slots])

    count = int(new.sum())
    kept = _make_room(ours, count)
    arrays = ours.readout
    if arrays and shares.any():
        readout = LearnedReadout.from_state(ours)
        readout.absorb(LearnedReadout.from_state(theirs), numbers, shares)
        arrays = readout.state()
    return replace(
        ours,
        names=tuple(names.spellings),
        integer_names=(
            *ours.integer_names,
            *(name for name in names.spellings[len(ours.names) :] if name in theirs.integer_names),
        ),
        next_id=ours.next_id + count,
        weights=np.concatenate([ours.weights[kept], theirs.weights[new]]),
        goodness=np.concatenate([ours.goodness[kept], theirs.goodness[new]]),
        ids=np.concatenate([ours.ids[kept], ours.next_id + np.arange(count)]),
        owners=np.concatenate([ours.owners[kept], numbers[theirs.owners[new]]]),
        last_used=np.concatenate([ours.last_used[kept], np.full(count, ours.steps)]),
        readout=arrays,
    )


def _check_features(ours: LearnerState, theirs: LearnerState) -> None:
    if ours.dim != theirs.dim or len({ours.backbone, theirs.backbone} - {""}) > 1:
        this, other = (
            f"{s.dim} features of {s.backbone or 'any backbone'}" for s in (ours, theirs)
        )
        raise MergeError(
            f"This memory holds {this}, and the other {other}. "
            "Only memories that were taught with the same backbone can be merged."
        )


def _unlike(candidates: Floats, held: Floats) -> NDArray[np.bool_]:
    lengths = np.outer(np.linalg.norm(candidates, axis=1), np.linalg.norm(held, axis=1))
    return np.asarray((candidates @ held.T < _SAME_PROTOTYPE * lengths).all(axis=1))


def _make_room(state: LearnerState, count: int) -> Ints:
    """The slots that stay when `count` prototypes arrive. The stalest unnamed ones make way."""
    excess = max(len(state.ids) + count - state.settings.capacity, 0)
    unnamed = np.flatnonzero(state.owners == UNNAMED)
    if excess > len(unnamed):
        raise MergeError(
            f"Together the memories hold {len(state.ids) - len(unnamed) + count} named prototypes, "
            f"and capacity is {state.settings.capacity}. Raise capacity."
        )
    stalest = unnamed[np.argsort(state.last_used[unnamed], kind="stable")]
    return np.delete(np.arange(len(state.ids)), stalest[:excess])
