"""A learner's state in the file: read whole, and written as far as it has changed.

Each sample moves every entry of the readout's precision matrix, but by a rank-one update. So the
updates are logged, and each write also refreshes the stalest few parts of the matrix, which keeps
the log short without ever writing the matrix at once.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict

import numpy as np

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.input_layer import InputLayer
from clp_snn_ros.learning.inputs import MAX_DIM
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.learning.whitening import Doubles, Whitening
from clp_snn_ros.memory.lessons import checked_name
from clp_snn_ros.memory.storage.database import Database
from clp_snn_ros.memory.storage.format_2 import Row, to_blob, to_floats

PRESENT = 0  # The other states in a file are those that inherited lessons stand for.

_PART = 4096  # Values in one row of a readout's array.
_LOG_LENGTH = 256  # Updates after which every part of the precision has been refreshed.
_PRECISION = "precision"
_AS_IN_BASE = b""


def read_state(db: Database, number: int = PRESENT) -> LearnerState:
    with db.reading():
        [row] = db.rows("learners", "id = ?", number)
        _, base, dim, backbone, settings, steps, next_id, names, integers, count, *readout = row
        if not 0 < dim <= MAX_DIM:
            raise ValueError(f"it has {dim} features")
        old_weights, old_parts = _blobs(db, base)
        rows = list(db.rows("prototypes", "learner = ?", number))
        if len(rows) != count or any(row[1] != slot for slot, row in enumerate(rows)):
            raise ValueError("prototypes are missing")
        weights = b"".join(row[6] or old_weights[row[2]] for row in rows)
        table = np.array([row[2:6] for row in rows], np.int64).reshape(-1, 4)
        ids, owners, goodness, last_used = table.T.copy()
        state = LearnerState(
            settings=LearnerSettings(**json.loads(settings)),
            backbone=backbone,
            steps=steps,
            next_id=next_id,
            names=tuple(json.loads(names)),
            weights=to_floats(weights, count, dim),
            goodness=goodness,
            ids=ids,
            owners=owners,
            last_used=last_used,
            readout=_read_arrays(db, number, dim, json.loads(readout[0]), readout[1], old_parts),
            integer_names=tuple(json.loads(integers)),
        )
        check_state(state)
        return state


def check_state(state: LearnerState) -> None:
    """The compiled kernels trust their indices, so a file must not be able to bend them."""
    if len({checked_name(name) for name in state.names}) < len(state.names):
        raise ValueError("its names are not distinct")
    if not ((state.owners >= UNNAMED) & (state.owners < len(state.names))).all():
        raise ValueError("a prototype has a name that does not exist")
    if (state.goodness < 1).any() or not (0 <= state.steps < 2**62 and 0 <= state.next_id < 2**62):
        raise ValueError("a counter is out of range")
    if not np.isfinite(state.weights).all():
        raise ValueError("a prototype is not finite")
    if state.readout:
        (InputLayer if InputLayer.is_in(state) else LearnedReadout).from_state(state)


def write_state(db: Database, number: int, state: LearnerState, base: int = 0) -> None:
    """Write a whole state, except for the weights and arrays that the state `base` holds too."""
    old_weights, old_parts = _blobs(db, base)
    slots = np.arange(len(state.ids))
    columns = slots, state.ids, state.owners, state.goodness, state.last_used
    db.put("prototypes", _prototype_rows(number, columns, state.weights, old_weights))
    db.delete("prototypes", "learner = ? AND slot >= ?", number, len(slots))
    db.delete("readout", "learner = ?", number)
    for key, array in state.readout.items():
        for part in range(_parts(array)):
            data = _part(array, part).astype("<f8").tobytes()
            same = old_parts.get((key, part)) == data
            db.put("readout", [(number, key, part, 0, _AS_IN_BASE if same else data)])
    if number == PRESENT:
        db.delete("updates")
    facts = state.steps, state.next_id, state.names, state.integer_names, len(slots)
    db.put("learners", [_learner_row(number, base, state, *facts, state.readout, 0)])


def count_names(db: Database, number: int) -> int:
    with db.reading():
        [row] = db.rows("learners", "id = ?", number)
        return len(json.loads(row[7]))


def delete_state(db: Database, number: int) -> None:
    db.delete("learners", "id = ?", number)
    for table in ("prototypes", "readout"):
        db.delete(table, "learner = ?", number)


class Differences:
    """Follows a learner from the moment at which it equals the file's present state."""

    def __init__(self, db: Database, learner: Learner, arrays: Mapping[str, Doubles]) -> None:
        """`arrays` are the readout's, as the file holds them."""
        self.db, self._learner = db, learner
        [row] = db.rows("learners", "id = ?", PRESENT)
        self._base, self._updates = row[1], row[-1]
        self._stamps = _stamps(db, PRESENT)
        self._steps, self._slots = learner.steps, learner.slots.read()
        self._arrays = {key: array.copy() for key, array in arrays.items() if key != _PRECISION}
        self._whitening = learner.readout.whitening if learner.readout else None
        if self._whitening:
            self._whitening.updates = []

    @property
    def suffice(self) -> bool:
        """False if the learner has changed in a way that only writing it whole can follow."""
        readout = self._learner.readout
        return (
            len(self._learner) >= len(self._slots[0])
            and (readout.whitening if readout else None) is self._whitening
            and bool(readout) == bool(self._stamps)
        )

    def write(self) -> None:
        """If the transaction then fails, this object no longer knows what the file holds."""
        learner = self._learner
        arrays = learner.readout.arrays() if learner.readout else {}
        self._write_prototypes()
        for key, array in arrays.items():
            (self._write_precision if key == _PRECISION else self._write_array)(key, array)
        for key in self._arrays.keys() - arrays.keys():
            self.db.delete("readout", "learner = ? AND key = ?", PRESENT, key)
            del self._arrays[key]
        facts = learner.steps, learner.slots.next_id, tuple(learner.names), (), len(learner)
        row = _learner_row(PRESENT, self._base, learner, *facts, arrays, self._updates)
        self.db.put("learners", [row])

    def _write_prototypes(self) -> None:
        ids, owners, last_used = now = self._learner.slots.read()
        changed = last_used >= self._steps
        changed[len(self._slots[0]) :] = True
        for new, old in zip(now, self._slots, strict=True):
            changed[: len(old)] |= new[: len(old)] != old
        slots = np.flatnonzero(changed)
        weights, goodness = self._learner.backend.read(slots)
        columns = slots, ids[slots], owners[slots], goodness, last_used[slots]
        self.db.put("prototypes", _prototype_rows(PRESENT, columns, weights, {}))
        self._steps, self._slots = self._learner.steps, now

    def _write_array(self, key: str, array: Doubles) -> None:
        old = self._arrays.get(key, np.zeros(0))
        parts = [
            part
            for part in range(_parts(array))
            if not np.array_equal(_part(array, part), _part(old, part))
        ]
        self._put_parts(key, array, parts, 0)
        if array.shape == old.shape:
            for part in parts:
                _part(old, part)[:] = _part(array, part)
        else:
            surplus = "learner = ? AND key = ? AND part >= ?"
            self.db.delete("readout", surplus, PRESENT, key, _parts(array))
            self._arrays[key] = array.copy()

    def _write_precision(self, key: str, array: Doubles) -> None:
        if not (self._whitening and (updates := self._whitening.updates)):
            return
        self._whitening.updates = []
        first, self._updates = self._updates + 1, self._updates + len(updates)
        count = math.ceil(len(self._stamps) * len(updates) / _LOG_LENGTH)
        stalest = sorted(range(len(self._stamps)), key=self._stamps.__getitem__)[:count]
        self._put_parts(key, array, stalest, self._updates)
        for part in stalest:
            self._stamps[part] = self._updates
        needless = min(self._stamps)
        rows = (
            (number, float(gain), direction.astype("<f8").tobytes())
            for number, (direction, gain) in enumerate(updates, first)
            if number > needless
        )
        self.db.delete("updates", "id <= ?", needless)
        self.db.put("updates", rows)

    def _put_parts(self, key: str, array: Doubles, parts: Iterable[int], updates: int) -> None:
        rows = ((PRESENT, key, n, updates, _part(array, n).astype("<f8").tobytes()) for n in parts)
        self.db.put("readout", rows)


def _read_arrays(
    db: Database,
    number: int,
    dim: int,
    shapes: dict[str, list[int]],
    updates: int,
    old_parts: Mapping[tuple[str, int], bytes],
) -> dict[str, Doubles]:
    arrays = {}
    for key, shape in shapes.items():
        rows = db.rows("readout", "learner = ? AND key = ?", number, key)
        data = b"".join(row[4] or old_parts[key, row[2]] for row in rows)
        arrays[key] = np.frombuffer(data, "<f8").reshape(shape).astype(np.float64)
    if updates:
        arrays[_PRECISION] = _caught_up(db, arrays[_PRECISION], dim, _stamps(db, number), updates)
    return arrays


def _caught_up(db: Database, stored: Doubles, dim: int, stamps: list[int], updates: int) -> Doubles:
    """Apply to each part the updates after its stamp, with the arithmetic that learned them."""
    log = list(db.rows("updates"))
    if len(log) != updates - min(stamps) or stored.shape != (dim * (dim + 1) // 2,):
        raise ValueError("updates of the readout are missing")
    whitening = Whitening(stored, 0.0)
    for number, gain, direction in log:
        whitening.replay(np.frombuffer(direction, "<f8").reshape(dim).astype(np.float64), gain)
        for part in (part for part, stamp in enumerate(stamps) if stamp == number):
            _part(whitening.live_triangle(), part)[:] = _part(stored, part)
    return whitening.triangle()


def _stamps(db: Database, number: int) -> list[int]:
    """For each part of the precision, the number of the last update that it includes."""
    query = "SELECT updates FROM readout WHERE learner = ? AND key = ? ORDER BY part"
    return [stamp for (stamp,) in db.sql.execute(query, (number, _PRECISION))]


def _blobs(db: Database, base: int) -> tuple[dict[int, bytes], dict[tuple[str, int], bytes]]:
    """The weights of a state by prototype id, and the parts of its arrays."""
    if not base:
        return {}, {}
    with db.reading():
        return (
            {row[2]: row[6] for row in db.rows("prototypes", "learner = ?", base)},
            {(row[1], row[2]): row[4] for row in db.rows("readout", "learner = ?", base)},
        )


def _prototype_rows(
    number: int, columns: tuple[Ints, ...], weights: Floats, in_base: Mapping[int, bytes]
) -> Iterable[Row]:
    for row, vector in zip(np.column_stack(columns).tolist(), weights, strict=True):
        blob = to_blob(vector)
        yield number, *row, _AS_IN_BASE if in_base.get(row[1]) == blob else blob


def _learner_row(
    number: int,
    base: int,
    learner: Learner | LearnerState,
    steps: int,
    next_id: int,
    names: tuple[str, ...],
    integer_names: tuple[str, ...],
    prototypes: int,
    arrays: Mapping[str, Doubles],
    updates: int,
) -> Row:
    shapes = {key: array.shape for key, array in arrays.items()}
    return (
        *(number, base, learner.dim, learner.backbone, json.dumps(asdict(learner.settings))),
        *(int(steps), int(next_id), json.dumps(names), json.dumps(integer_names), prototypes),
        *(json.dumps(shapes), updates),
    )


def _parts(array: Doubles) -> int:
    return -(-array.size // _PART)


def _part(array: Doubles, part: int) -> Doubles:
    return array.reshape(-1)[part * _PART : (part + 1) * _PART]
