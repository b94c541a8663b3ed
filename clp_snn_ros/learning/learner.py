"""The learner: Algorithm 1 of the paper around any backend, with names and a readout."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.backend import Floats, open_backend
from clp_snn_ros.learning.draws import rounding_draw, tie_draw
from clp_snn_ros.learning.evidence import confidence_of, score_of
from clp_snn_ros.learning.merging import merged
from clp_snn_ros.learning.names import BACKGROUND, Names, NamingError
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.results import Outcome, Prediction, Update
from clp_snn_ros.learning.samples import MAX_DIM, normalise
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED, Slots
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.settings import SettingError, Spec

__all__ = ["Learner", "Outcome", "Prediction", "Update"]

# Like a backend, the file format plugs in by name, so this layer depends on none above it.
_FILES = "clp_snn_ros.memory.file"

# The usual outcomes with their rewards. Looking a member up in an Enum is slow.
_REWARDED, _KEPT = (Outcome.REWARDED, 1), (Outcome.KEPT, 0)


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
        winner = self._settle(fired) if fired else None
        prototype = None if winner is None else self._slots.ids.item(winner)
        if self._readout and self.settings.readout == "learned" and self._names.spellings:
            best, known, score, confidence = self._read_learned(self._readout)
        else:
            best, known, score = self._read_winner(winner, nearest, similarity)
            confidence = 0.0 if best == UNNAMED else min(max(score, 0.0), 1.0)
        name = None if best == UNNAMED else self._names.spellings[best]
        return Prediction(name if known else None, name, score, confidence, similarity, prototype)

    def _read_learned(self, readout: LearnedReadout) -> tuple[int, bool, float, float]:
        similarities, background = self.backend.similarities(), self._names.find(BACKGROUND)
        best, evidence = readout.predict(self._x, similarities, self._slots, background)
        confidence = confidence_of(evidence, self.settings.threshold)
        return best, confidence >= self.settings.min_confidence, score_of(evidence), confidence

    def _read_winner(
        self, winner: int | None, nearest: int, score: float
    ) -> tuple[int, bool, float]:
        """The winner's name, or else that of the nearest named prototype, and that one's score."""
        owners = self._slots.owners[: len(self)]
        if nearest < 0 or (owners.item(nearest) == UNNAMED and owners.max() == UNNAMED):
            return UNNAMED, False, score
        if owners.item(nearest) == UNNAMED:
            named = np.where(owners == UNNAMED, -np.inf, self.backend.similarities())
            nearest, score = int(named.argmax()), float(named.max())
        if winner is None or owners.item(winner) == UNNAMED:
            return owners.item(nearest), False, score
        return owners.item(winner), True, score

    def learn_one(self, x: ArrayLike, label: str | None = None) -> Update:
        """Learn from a sample; without a label, unsupervised. Bad input changes nothing."""
        found = UNNAMED if label is None else self._names.find(label)
        name = len(self._names.spellings) if found is None else found
        normalise(x, self._x)
        fired = self.backend.compete(self._x)[0]
        update = self._adapt(self._settle(fired), name) if fired else self._allocate(name)
        if label is not None:
            if found is None:
                if update.outcome is Outcome.FULL:
                    return update
                if update.outcome is not Outcome.PUNISHED or self._readout:
                    self._names.add(label)
            if self._readout:
                self._readout.learn(self._x, name)
        self.steps += 1
        return update

    def _settle(self, fired: Sequence[int]) -> int:
        """The winner. Simultaneous spikes are settled by majority vote, then by a seeded draw."""
        if len(fired) == 1:
            return fired[0]
        tied = self._slots.majority(fired)
        draw: int = tie_draw(self.settings.seed, self.steps)
        return tied[draw % len(tied)]

    def _adapt(self, winner: int, name: int) -> Update:
        slots, settings = self._slots, self.settings
        owner = slots.owners.item(winner)
        if owner == name or (name == UNNAMED and settings.adapt_named):
            outcome, reward = _KEPT if settings.rule == "imprint" else _REWARDED
        elif name == UNNAMED:
            return Update(Outcome.KEPT, slots.ids.item(winner))
        elif owner == UNNAMED:
            outcome, reward = Outcome.NAMED, int(settings.rule != "imprint")
            slots.owners[winner] = name
        elif settings.rule == "paper":
            outcome, reward = Outcome.PUNISHED, -1
        else:
            return self._allocate(name)
        if reward:
            self.backend.reinforce(winner, reward, rounding_draw(settings.seed, self.steps))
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
        if self._readout and chosen.any():
            self._readout.learn_prototypes(self.backend.read()[0][chosen], owners[chosen])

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
        if state.dim != self.dim:
            raise SettingError(f"The memory is for {state.dim} features, not for {self.dim}.")
        # A readout that is stored but not in use goes on learning, so that it does not go stale.
        wanted = state.readout or self.settings.readout == "learned"
        readout = LearnedReadout.from_state(state) if wanted else None
        self.backend.write(state.weights, state.goodness)
        self._slots.write(state.ids, state.owners, state.last_used)
        # An id that was handed out after `state` was taken must not be handed out again.
        self._slots.next_id = max(self._slots.next_id, state.next_id)
        self._names, self._readout, self.steps = Names(state.names), readout, state.steps

    def absorb(self, state: LearnerState) -> None:
        """Add what another learner was taught. Objects of the same name become one."""
        self.restore(merged(self.state(), state))

    @classmethod
    def from_state(cls, state: LearnerState, **changes: Any) -> "Learner":
        learner = cls(state.dim, backbone=state.backbone, **asdict(state.settings) | changes)
        try:
            learner.restore(state)
        except BaseException:
            learner.close()
            raise
        return learner

    def save(self, path: str | PathLike[str]) -> None:
        """Write a memory file. Pictures and questions that it already holds are kept."""
        import_module(_FILES).save_state(path, self.state())

    @classmethod
    def load(cls, path: str | PathLike[str], **changes: Any) -> "Learner":
        """Read a memory file. Keywords replace stored settings, as in `backend="lava"`."""
        return cls.from_state(import_module(_FILES).load_state(path), **changes)

    def close(self) -> None:
        """Stop the backend's worker, if it has one."""
        self.backend.close()

    def __enter__(self) -> "Learner":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
