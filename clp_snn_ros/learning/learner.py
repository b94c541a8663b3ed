"""The learner: Algorithm 1 of the paper around any backend, with names and a readout."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from enum import Enum
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.backend import Floats, open_backend
from clp_snn_ros.learning.merging import merged
from clp_snn_ros.learning.names import BACKGROUND, Names, NamingError
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.samples import MAX_DIM, normalise
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED, Slots
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.settings import SettingError, Spec

_MASK = 2**64 - 1


class Prediction(NamedTuple):
    label: str | None  # None when the object is unknown.
    best_label: str | None  # The best name with no threshold; None until something is named.
    score: float  # Higher is more familiar.
    confidence: float  # From 0 to 1.
    similarity: float  # Of the nearest prototype, named or not.
    prototype: int | None  # Id of the winner; None when the sample is novel to the network.


class Outcome(str, Enum):
    """What a sample did to the prototypes."""

    ALLOCATED = "allocated"  # It became a prototype in a free slot,
    RECYCLED = "recycled"  # or in the slot of another.
    REWARDED = "rewarded"
    PUNISHED = "punished"
    NAMED = "named"  # An unnamed winner took the label.
    KEPT = "kept"  # The winner stays as it is.
    FULL = "full"  # It needed a prototype, and none could make way.


class Update(NamedTuple):
    outcome: Outcome
    prototype: int | None  # Id of the prototype concerned.
    recycled_from: str | None = None  # The name that gave up a prototype, if one did.


class Learner:
    """Learns from one feature vector at a time. The keywords are those of `LearnerSettings`."""

    def __init__(self, dim: int, *, backbone: str = "", **settings: Any) -> None:
        LearnerSettings.check_names(list(settings))
        self.settings = LearnerSettings(**settings)
        self.dim: int = Spec(1, "", within=(1, MAX_DIM)).check("dim", dim)
        self.backbone = backbone
        self.steps = 0
        self._x = np.zeros(self.dim, np.float32)
        self._names = Names()
        self._slots = Slots(self.settings.capacity)
        self._readout = LearnedReadout(self.dim) if self.settings.readout == "learned" else None
        self.backend = open_backend(self.dim, self.settings)

    def predict_one(self, x: ArrayLike) -> Prediction:
        """Name a sample. Nothing changes."""
        normalise(x, self._x)
        fired, nearest, similarity = self.backend.compete(self._x)
        winner = self._settle(fired)
        prototype = None if winner is None else self._slots.ids.item(winner)
        names = self._names.spellings
        if not names:
            return Prediction(None, None, similarity, 0.0, similarity, prototype)

        owners, score = self._slots.owners, similarity
        best = owners.item(nearest if winner is None else winner)
        known = winner is not None and best != UNNAMED
        if best == UNNAMED or owners.item(nearest) == UNNAMED:
            named = np.where(owners[: len(self)] == UNNAMED, -np.inf, self.backend.similarities())
            score = float(named.max())
            best = best if known else owners.item(named.argmax())
        confidence = min(max(score, 0.0), 1.0)
        if self._readout and self.settings.readout == "learned":
            best, score, confidence = self._readout.predict(self._x, score, self.settings.threshold)
            known = confidence >= self.settings.min_confidence
        label = names[best] if known else None
        return Prediction(label, names[best], score, confidence, similarity, prototype)

    def learn_one(self, x: ArrayLike, label: str | None = None) -> Update:
        """Learn from a sample; without a label, unsupervised. Bad input changes nothing."""
        name = UNNAMED if label is None else self._names.find(label)
        normalise(x, self._x)
        is_new = name is None
        if name is None:
            name = len(self._names.spellings)
        fired, _, _ = self.backend.compete(self._x)
        update = self._adapt(self._settle(fired), name)
        if label is not None:
            if is_new:
                if update.outcome is Outcome.FULL:
                    return update
                if update.outcome is not Outcome.PUNISHED or self._readout:
                    self._names.add(label)
            if self._readout:
                self._readout.learn(self._x, name)
        self.steps += 1
        return update

    def _settle(self, fired: Sequence[int]) -> int | None:
        """The winner. Simultaneous spikes are settled by majority vote, then by a seeded draw."""
        if len(fired) < 2:
            return fired[0] if fired else None
        owners = self._slots.owners[fired].tolist()
        votes = Counter(owners)
        most = max(votes.values())
        tied = [slot for slot, owner in zip(fired, owners, strict=True) if votes[owner] == most]
        return tied[(self._draw() >> 32) % len(tied)]

    def _adapt(self, winner: int | None, name: int) -> Update:
        if winner is None:
            return self._allocate(name)
        slots, rule = self._slots, self.settings.rule
        owner = slots.owners.item(winner)
        if owner == name:
            outcome = Outcome.REWARDED
        elif name == UNNAMED:
            outcome = Outcome.REWARDED if self.settings.adapt_named else Outcome.KEPT
        elif owner == UNNAMED:
            outcome, slots.owners[winner] = Outcome.NAMED, name
        elif rule == "paper":
            outcome = Outcome.PUNISHED
        else:
            return self._allocate(name)

        if rule == "imprint" and outcome is Outcome.REWARDED:
            outcome = Outcome.KEPT
        if rule != "imprint" and outcome is not Outcome.KEPT:
            reward = -1 if outcome is Outcome.PUNISHED else 1
            self.backend.reinforce(winner, reward, self._draw() & 0xFFFFFFFF)
        slots.last_used[winner] = self.steps
        return Update(outcome, slots.ids.item(winner))

    def _allocate(self, name: int) -> Update:
        slots = self._slots
        slot = slots.vacancy(named=name != UNNAMED)
        if slot is None:
            return Update(Outcome.FULL, None)
        update = Update(Outcome.ALLOCATED, slots.next_id)
        if slot < slots.count:
            owner = slots.owners.item(slot)
            loser = None if owner == UNNAMED else self._names.spellings[owner]
            update = Update(Outcome.RECYCLED, slots.next_id, loser)
        self.backend.imprint(slot)
        slots.occupy(slot, name, self.steps)
        return update

    def _draw(self) -> int:
        """64 random bits (SplitMix64) from the seed and the step: no generator to save."""
        z = ((self.settings.seed << 32) + self.steps + 1) * 0x9E3779B97F4A7C15 & _MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
        return z ^ z >> 31

    def __len__(self) -> int:
        return self._slots.count

    def __bool__(self) -> bool:
        return True

    @property
    def weights(self) -> Floats:
        """Allocated prototypes x dim, in order of allocation."""
        return self.backend.read()[0][np.argsort(self._slots.ids[: len(self)])]

    @property
    def names(self) -> dict[str, int]:
        """Each known name with its number of prototypes, in order of first teaching."""
        counts = Counter(self._slots.owners[: len(self)].tolist())
        return {name: counts[number] for number, name in enumerate(self._names.spellings)}

    def spelling(self, name: str) -> str | None:
        """A name as it is stored, or None if it is not known."""
        number = self._names.find(name)
        return None if number is None else self._names.spellings[number]

    def tune(self, **changes: Any) -> None:
        """Change settings that are marked live, such as the threshold."""
        LearnerSettings.check_names(list(changes))
        settings = replace(self.settings, **changes)
        for name, spec in settings.specs().items():
            if not spec.live and getattr(settings, name) != getattr(self.settings, name):
                raise SettingError(f"{name} cannot change in a running learner.")
        self.backend.set_threshold(settings.threshold)
        self.settings = settings

    def name_prototypes(self, ids: Iterable[int], name: str) -> None:
        """Give a known name to those of these prototypes that still exist and have none."""
        owners = self._slots.owners[: len(self)]
        chosen = np.isin(self._slots.ids[: len(self)], list(ids)) & (owners == UNNAMED)
        owners[chosen] = self._number(name)

    def rename(self, name: str, new_name: str) -> None:
        """Rename an object. If the new name is another's, the two become one."""
        source, target = self._number(name), self._names.find(new_name)
        if target is None or target == source:
            self._names.respell(source, new_name)
            return
        owners = self._slots.owners[: len(self)]
        owners[owners == source] = target
        if self._readout:
            self._readout.merge(source, target)
        self._drop_name(source)

    def forget(self, name: str) -> None:
        """Drop an object with its prototypes."""
        number = self._number(name)
        columns = self._slots.read()
        keep = columns[1] != number
        self.backend.write(*(column[keep] for column in self.backend.read()))
        self._slots.write(*(column[keep] for column in columns))
        if self._readout:
            self._readout.forget(number)
        self._drop_name(number)

    def _number(self, name: str) -> int:
        number = self._names.find(name)
        if number is None:
            known = (n for n in self._names.spellings if n != BACKGROUND)
            raise NamingError(f"No object is called {name!r}. {suggest(name, known)}")
        return number

    def _drop_name(self, number: int) -> None:
        owners = self._slots.owners[: len(self)]
        owners[owners > number] -= 1
        self._names.remove(number)

    def state(self) -> LearnerState:
        return LearnerState(
            self.settings,
            self.backbone,
            self.steps,
            self._slots.next_id,
            tuple(self._names.spellings),
            *self.backend.read(),
            *self._slots.read(),
            self._readout.state() if self._readout else {},
        )

    def restore(self, state: LearnerState) -> None:
        """Take over what `state` knows, keeping this learner's own settings."""
        if len(state.ids) > self.settings.capacity:
            raise SettingError(
                f"The memory holds {len(state.ids)} prototypes, and capacity is "
                f"{self.settings.capacity}. Raise capacity."
            )
        self.backend.write(state.weights, state.goodness)
        self._slots.write(state.ids, state.owners, state.last_used)
        # An id that was handed out after `state` was taken must not be handed out again.
        self._slots.next_id = max(self._slots.next_id, state.next_id)
        self._names, self.steps = Names(state.names), state.steps
        # A readout that is stored but not in use goes on learning, so that it does not go stale.
        wanted = state.readout or self.settings.readout == "learned"
        self._readout = LearnedReadout.from_state(state) if wanted else None

    def absorb(self, state: LearnerState) -> None:
        """Add what another learner was taught. Objects of the same name become one."""
        self.restore(merged(self.state(), state))

    @classmethod
    def from_state(cls, state: LearnerState, **changes: Any) -> "Learner":
        learner = cls(state.dim, backbone=state.backbone, **asdict(state.settings) | changes)
        learner.restore(state)
        return learner

    def save(self, path: str | PathLike[str]) -> None:
        """Write a memory file. Pictures and questions that it already holds are kept."""
        from clp_snn_ros.teaching.memory_file import save_state

        save_state(path, self.state())

    @classmethod
    def load(cls, path: str | PathLike[str], **changes: Any) -> "Learner":
        """Read a memory file. Keywords replace stored settings, as in `backend="lava"`."""
        from clp_snn_ros.teaching.memory_file import load_state

        return cls.from_state(load_state(path), **changes)

    def close(self) -> None:
        """Stop the backend's worker, if it has one."""
        self.backend.close()

    def __enter__(self) -> "Learner":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
