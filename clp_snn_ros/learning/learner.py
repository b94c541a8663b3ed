"""The learner: Algorithm 1 of the paper around any backend, with names and a readout."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from os import PathLike
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.answering import Responses
from clp_snn_ros.learning.backend import Floats, open_backend
from clp_snn_ros.learning.draws import rounding_draw, tie_draw
from clp_snn_ros.learning.evidence import SAME_VECTOR, SAME_VIEW, confidence_of, score_of
from clp_snn_ros.learning.input_layer import InputLayer
from clp_snn_ros.learning.inputs import MAX_DIM, checked_rows, normalise
from clp_snn_ros.learning.merging import merged
from clp_snn_ros.learning.names import BACKGROUND, Name, Names, NamingError
from clp_snn_ros.learning.readout import LearnedReadout
from clp_snn_ros.learning.results import Contest, Outcome, Prediction, Update
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.learning.slots import UNNAMED, Slots
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.locking import synchronized
from clp_snn_ros.settings import SettingError, Spec
from clp_snn_ros.wording import plural

__all__ = ["Learner", "Outcome", "Prediction", "Update"]

# Like a backend, the file format plugs in by name, so this layer depends on none above it.
_FILES = "clp_snn_ros.memory.storage.file"
_WHITENED = "clp_snn_ros.learning.whitened"

# The usual outcomes with their rewards. Looking a member up in an Enum is slow.
_REWARDED, _KEPT = (Outcome.REWARDED, 1), (Outcome.KEPT, 0)


@synchronized
class Learner:
    """Learns from one feature vector at a time. `LearnerSettings` explains the keywords.

    Threads may share it: each call holds its `lock`.
    """

    def __init__(
        self,
        dim: int,
        *,
        backbone: str = "",
        backend: str = LearnerSettings.backend,
        rule: str = LearnerSettings.rule,
        readout: str = LearnerSettings.readout,
        threshold: float = LearnerSettings.threshold,
        min_confidence: float = LearnerSettings.min_confidence,
        capacity: int = LearnerSettings.capacity,
        adapt_named: bool = LearnerSettings.adapt_named,
        inhibition: str = LearnerSettings.inhibition,
        seed: int = LearnerSettings.seed,
        **misspelt: object,
    ) -> None:
        LearnerSettings.check_names(list(misspelt))
        self.lock = RLock()
        self.settings = LearnerSettings(
            backend,
            rule,
            readout,
            threshold,
            min_confidence,
            capacity,
            adapt_named,
            inhibition,
            seed,
        )
        self.dim: int = Spec(1, "", within=(1, MAX_DIM)).check("dim", dim)
        self.backbone = backbone
        self.steps = 0
        self._x = np.zeros(self.dim, np.float32)
        self._names = Names()
        self.slots = Slots(self.settings.capacity)
        self.readout = LearnedReadout(self.dim) if self.settings.readout == "learned" else None
        self.backend = open_backend(self.dim, self.settings)
        self._responses = Responses(self.backend, self.slots, coarse=self.settings.backend != "sim")

    def __new__(cls, *_: Any, **settings: Any) -> "Learner":
        is_whitened = cls is Learner and settings.get("readout") == "whitened"
        return super().__new__(import_module(_WHITENED).WhitenedLearner if is_whitened else cls)

    def predict_one(self, x: ArrayLike) -> Prediction:
        """Name a sample. Nothing changes."""
        normalise(x, self._x)
        fired, nearest, similarity = self.backend.compete(self._x)
        winner = self._settle(fired) if fired else None
        prototype = None if winner is None else self.slots.ids.item(winner)
        best, known, score = self._responses.read_winner(winner, nearest, similarity)
        if self.readout and self.settings.readout == "learned" and self._names.spellings:
            best, evidence = self._responses.read_learned(
                self._x, self.readout, self.settings, self._names.find(BACKGROUND), (best, score)
            )
            score, confidence = score_of(evidence), confidence_of(evidence, self.settings.threshold)
            known = confidence >= self.settings.min_confidence
        else:
            confidence = 0.0 if best == UNNAMED else min(max(score, 0.0), 1.0)
        name = None if best == UNNAMED else self._names.spellings[best]
        return Prediction(name if known else None, name, score, confidence, similarity, prototype)

    def contest(self, x: ArrayLike) -> Contest:
        """`predict_one`, with the name whose prototype comes second."""
        prediction = self.predict_one(x)
        best = UNNAMED if prediction.best_label is None else self._names.find(prediction.best_label)
        return Contest(prediction, *self._runner_up(best), prediction.score - self.firing_level)

    def _runner_up(self, best: int | None) -> tuple[Name | None, float]:
        owners = self.slots.owners[: self.slots.count]
        if not (others := np.flatnonzero((owners != best) & (owners != UNNAMED))).size:
            return None, 0.0
        scores = self.backend.similarities()[others]
        return self._names.spellings[owners[others[scores.argmax()]]], float(scores.max())

    def predict_many(self, samples: ArrayLike) -> list[Prediction]:
        """`predict_one` for each row."""
        return [self.predict_one(x) for x in checked_rows(samples, self.dim)]

    def learn_one(self, x: ArrayLike, label: Name | None = None) -> Update:
        """Learn from a sample; without a label, unsupervised. Bad input changes nothing."""
        return self._learn(x, label, None)

    def learn_many(
        self, samples: ArrayLike, labels: Iterable[Name | None] | str | int | None = None
    ) -> list[Update]:
        """`learn_one` for each row, with its own label or one for all, if all of them are good."""
        rows = checked_rows(samples, self.dim)
        pairs = zip(rows, self._names.checked(labels, len(rows)), strict=True)
        return [self.learn_one(x, label) for x, label in pairs]

    def learn_lesson(self, views: ArrayLike, label: Name) -> None:
        """Learn several views of one object, as a memory does with a lesson."""
        for view in checked_rows(views, self.dim):
            self.correct(view, label)

    def correct(self, x: ArrayLike, label: Name, *, same_view: float = SAME_VIEW) -> Update:
        """Learn a sample, and overrule what other names were taught about the same view.

        That is all within a cosine of `same_view`. The default suits an image backbone's features.
        """
        self._names.find(label)
        same_view = Spec(SAME_VIEW, "", within=(0.5, 1.0)).check("same_view", same_view)
        return self._learn(x, label, min(same_view, SAME_VECTOR))

    def reject(self, x: ArrayLike) -> Update:
        """Learn that the answer for a sample was wrong, without the right name: a reward of -1."""
        normalise(x, self._x)
        fired = self.backend.compete(self._x)[0]
        winner = self._settle(fired) if fired else None
        if winner is not None and self.slots.owners[winner] == UNNAMED:
            update = Update(Outcome.KEPT, self.slots.ids.item(winner))
        elif winner is not None and self.settings.rule == "paper":
            update = self._reinforce(winner, Outcome.PUNISHED, -1)
        else:
            update = self._allocate(UNNAMED)
        if self.readout:
            ids, owners, _ = self.slots.read()
            unnamed = set(ids[owners == UNNAMED].tolist())
            self.readout.rejected = unnamed & {*self.readout.rejected, update.prototype}
        self.steps += 1
        return update

    def _learn(self, x: ArrayLike, label: Name | None, same_view: float | None) -> Update:
        found = UNNAMED if label is None else self._names.find(label)
        name = len(self._names.spellings) if found is None else found
        normalise(x, self._x)
        fired, nearest, similarity = self.backend.compete(self._x)
        winner = self._settle(fired) if fired else None
        readout, rival, overruled = None if label is None else self.readout, UNNAMED, None
        if same_view is not None:
            overruled = self._responses.named_within(same_view)
        elif readout and not self._follows(readout, nearest, name, similarity):
            rival = self._responses.read_winner(winner, nearest, similarity)[0]
        has_rejected = readout and readout.rejected
        cleared = self._responses.nearest_unnamed(self.settings.threshold) if has_rejected else ()

        update = self._allocate(name) if winner is None else self._adapt(winner, name)
        if found is None:
            if update.outcome is Outcome.FULL:
                return update
            if update.outcome is not Outcome.PUNISHED or readout or overruled is not None:
                self._names.add(label)
        if overruled is not None:
            self.slots.owners[overruled] = name
        if readout:
            readout.rejected.difference_update(cleared)
            readout.learn(self._x, name, rival, same_view or SAME_VECTOR)
        self.steps += 1
        return update

    def _follows(self, readout: LearnedReadout, nearest: int, name: int, similarity: float) -> bool:
        """Whether the sample is the next frame of a film, which no prototype gets wrong."""
        is_fresh = nearest >= 0 and self.slots.last_used.item(nearest) == self.steps - 1
        return is_fresh and readout.is_repeat(self._x, name, similarity)

    def _settle(self, fired: Sequence[int]) -> int:
        """The winner. Simultaneous spikes are settled by majority vote, then by a seeded draw."""
        if len(fired) == 1:
            return fired[0]
        tied = self.slots.majority(fired)
        draw: int = tie_draw(self.settings.seed, self.steps)
        return tied[draw % len(tied)]

    def _adapt(self, winner: int, name: int) -> Update:
        slots, settings = self.slots, self.settings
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
        return self._reinforce(winner, outcome, reward)

    def _reinforce(self, winner: int, outcome: Outcome, reward: int) -> Update:
        if reward:
            self.backend.reinforce(winner, reward, rounding_draw(self.settings.seed, self.steps))
        self.slots.last_used[winner] = self.steps
        return Update(outcome, self.slots.ids.item(winner))

    def _allocate(self, name: int) -> Update:
        slots = self.slots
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
        return self.slots.count

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        defaults = asdict(LearnerSettings()) | {"backbone": ""}
        given = {"backbone": self.backbone} | asdict(self.settings)
        keywords = "".join(f", {k}={v!r}" for k, v in given.items() if v != defaults[k])
        holds = f"{plural(len(self._names.spellings), 'name')}, {plural(len(self), 'prototype')}"
        return f"<{type(self).__name__}(dim={self.dim}{keywords}) with {holds}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and pickles go through the state, since a backend may hold a process."""
        return self.from_state, (self.state(),)

    @property
    def firing_level(self) -> float:
        """The similarity from which a prototype fires."""
        return self.settings.threshold

    @property
    def weights(self) -> Floats:
        """Allocated prototypes x dim, in order of allocation."""
        return self.backend.read()[0][np.argsort(self.slots.ids[: len(self)])]

    @property
    def names(self) -> dict[Name, int]:
        """Each known name with its number of prototypes, in order of first teaching."""
        counts = Counter(self.slots.owners[: len(self)].tolist())
        return {name: counts[number] for number, name in enumerate(self._names.spellings)}

    def spelling(self, name: Name) -> Name | None:
        """A name as it is stored, or None if it is not known."""
        number = self._names.find(name)
        return None if number is None else self._names.spellings[number]

    def tune(
        self,
        *,
        threshold: float | None = None,
        min_confidence: float | None = None,
        adapt_named: bool | None = None,
        **changes: Any,
    ) -> None:
        """Change these settings. Others may be given too, if with the values that they have."""
        live = {
            "threshold": threshold,
            "min_confidence": min_confidence,
            "adapt_named": adapt_named,
        }
        changes |= {name: value for name, value in live.items() if value is not None}
        LearnerSettings.check_names(list(changes))
        settings = replace(self.settings, **changes)
        for name, spec in settings.specs().items():
            if not spec.live and getattr(settings, name) != getattr(self.settings, name):
                raise SettingError(f"{name} cannot change in a running learner.")
        self.backend.set_threshold(settings.threshold)
        self.settings = settings

    def name_prototypes(self, ids: Iterable[int], name: Name) -> None:
        """Give a known name to those of these prototypes that still exist and have none."""
        owners = self.slots.owners[: len(self)]
        chosen = np.isin(self.slots.ids[: len(self)], list(ids)) & (owners == UNNAMED)
        owners[chosen] = self._number(name)
        if self.readout and chosen.any():
            weights, _ = self.backend.read(np.flatnonzero(chosen))
            self.readout.learn_prototypes(weights, owners[chosen])

    def rename(self, name: Name, new_name: Name) -> None:
        """Rename an object. If the new name is another's, the two become one."""
        source, target = self._number(name), self._names.find(new_name)
        if target is None or target == source:
            self._names.respell(source, new_name)
            return
        owners = self.slots.owners[: len(self)]
        owners[owners == source] = target
        if self.readout:
            self.readout.merge(source, target)
        self._drop_name(source)

    def forget(self, name: Name) -> None:
        """Drop an object with its prototypes."""
        number = self._number(name)
        self._remove(self.slots.owners[: len(self)] == number)
        if self.readout:
            self.readout.forget(number)
        self._drop_name(number)

    def _remove(self, gone: NDArray[np.bool_]) -> None:
        weights, goodness = self.backend.read()
        self.backend.write(weights[~gone], goodness[~gone])
        self.slots.write(*(column[~gone] for column in self.slots.read()))

    def _number(self, name: Name) -> int:
        number = self._names.find(name)
        if number is None:
            known = (str(n) for n in self._names.spellings if n != BACKGROUND)
            raise NamingError(f"No object is called {name!r}. {suggest(str(name), known)}")
        return number

    def _drop_name(self, number: int) -> None:
        owners = self.slots.owners[: len(self)]
        owners[owners > number] -= 1
        self._names.remove(number)

    def state(self) -> LearnerState:
        names, integer_names = self._names.as_text()
        return LearnerState(
            self.settings,
            self.backbone,
            self.steps,
            self.slots.next_id,
            names,
            *self.backend.read(),
            *self.slots.read(),
            self.readout.state() if self.readout else {},
            integer_names,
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
        readout = self._readout_in(state)
        self.backend.write(state.weights, state.goodness)
        self.slots.write(state.ids, state.owners, state.last_used)
        # An id that was handed out after `state` was taken must not be handed out again.
        self.slots.next_id = max(self.slots.next_id, state.next_id)
        self._names = Names(state.names, state.integer_names)
        self.readout, self.steps = readout, state.steps

    def _readout_in(self, state: LearnerState) -> LearnedReadout | None:
        """One that is stored but not in use goes on learning, so that it does not go stale."""
        state = replace(state, readout={}) if InputLayer.is_in(state) else state
        wanted = state.readout or self.settings.readout == "learned"
        return LearnedReadout.from_state(state) if wanted else None

    def absorb(self, state: LearnerState) -> None:
        """Add what another learner was taught. Objects of the same name become one."""
        theirs = replace(state, readout={}) if InputLayer.is_in(state) else state
        self.restore(merged(self.state(), theirs))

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


# So that `help` shows the keywords, and not those of `__new__`.
Learner.__new__.__wrapped__ = Learner.__init__  # type: ignore[attr-defined]
