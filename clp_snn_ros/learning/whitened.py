"""The learner with the readout 'whitened': the prototype that wins gives the name.

Its prototypes learn in the features' own space by the paper's rule, each from its own name's
samples alone. They compete behind an `InputLayer`. docs/readout.md explains why.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.draws import rounding_draw
from clp_snn_ros.learning.input_layer import InputLayer
from clp_snn_ros.learning.inputs import checked_rows, normalise
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.merging import merged
from clp_snn_ros.learning.names import BACKGROUND, Name, Names
from clp_snn_ros.learning.results import Contest, Outcome, Prediction, Update
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.learning.state import LearnerState
from clp_snn_ros.learning.whitening import Whitening
from clp_snn_ros.locking import synchronized

_LEVEL = 0.335  # The activation at which a prototype fires, as a share of `threshold`.
# An untaught look-alike excites all its kin, so the other names' activations count against a name:
# their mean, and the root of their sum of squares, which many unlike names do not water down.
_MEAN_WEIGHT, _LENGTH_WEIGHT = 1.25, 0.3
_USUAL_RIVAL = 0.06  # What stands in for them while there is no other name.
_STEEPNESS = 9.0  # Of the confidence, in log-odds for one unit of activation.

_SAMPLES_OF_A_STEP = 10
# The rule forgets at the rate y = w.x. Inputs of this length keep that near 1, as in a mean.
_LENGTH = 1.2
# A name gets a further prototype below this cosine to those that it has.
_ANOTHER_SIDE = 0.15
_ANOTHER_THING = 0.55  # Scenery is many things.


@synchronized
class WhitenedLearner(Learner):
    """What `Learner(readout="whitened")` makes."""

    readout: InputLayer  # type: ignore[assignment]

    def __init__(self, dim: int, **settings: Any) -> None:
        super().__init__(dim, **settings)
        self.readout, self._has_gains = InputLayer(self.dim), False
        self.backend.set_threshold(self.firing_level)

    @property
    def firing_level(self) -> float:
        return _LEVEL * self.settings.threshold

    def predict_one(self, x: ArrayLike) -> Prediction:
        return self.contest(x).prediction

    def contest(self, x: ArrayLike) -> Contest:
        normalise(x, self._x)
        winner, nearest, most = self._compete()
        best, fired, score = self._responses.read_winner(winner, nearest, most)
        prototype = None if winner is None else self.slots.ids.item(winner)
        if best == UNNAMED:
            return Contest(Prediction(None, None, score, 0.0, most, prototype), None, 0.0, -1.0)
        runner_up, second = self._runner_up(best)
        # Only an unnamed prototype can be more active: that of a view whose answer was wrong.
        against = most if most > score else self._pull_of_others(best)
        lead = score - against - self.firing_level
        confidence = (1 + math.tanh(_STEEPNESS * lead / 2)) / 2
        name = self._names.spellings[best]
        label = name if fired and confidence >= self.settings.min_confidence else None
        prediction = Prediction(label, name, score, confidence, most, prototype)
        return Contest(prediction, runner_up, second, lead)

    def learn_lesson(self, views: ArrayLike, label: Name) -> None:
        """The prototype takes one step for the mean of every ten views, which spares it the
        rounding of many small steps."""
        rows = _unit(checked_rows(views, self.dim))
        self._names.find(label)
        for start in range(0, len(rows), _SAMPLES_OF_A_STEP):
            self._teach(rows[start : start + _SAMPLES_OF_A_STEP], label)

    def reject(self, x: ArrayLike) -> Update:
        """An unnamed prototype then wins for this view."""
        normalise(x, self._x)
        self._present(self._x)
        update, self._has_gains = self._allocate(UNNAMED), False
        self.steps += 1
        return update

    def has_heard(self, lessons: Mapping[Name, Sequence[Floats]]) -> bool:
        """Whether each name was taught just so many views, which `unlearn` needs."""
        numbers = {self._names.find(name): sum(map(len, rows)) for name, rows in lessons.items()}
        return all(
            n is not None and self.readout.counts[n] == count for n, count in numbers.items()
        )

    def unlearn(self, lessons: Mapping[Name, Sequence[Floats]]) -> None:
        """Make it as if these names had never been taught, given all their views in order."""
        for name, rows in lessons.items():
            self.readout.hear(_unit(np.vstack(rows)), self._number(name), -1)
            self.forget(name)

    def in_order_of(self, names: Iterable[Name]) -> LearnerState:
        """The state, with these names first."""
        first = [number for name in names if (number := self._names.find(name)) is not None]
        state = self.state()
        order = np.array([*dict.fromkeys([*first, *range(len(state.names))])], int)
        return replace(
            state,
            names=tuple(state.names[number] for number in order),
            owners=np.append(np.argsort(order), UNNAMED)[state.owners],
            readout=state.readout | {"counts": state.readout["counts"][order]},
        )

    def name_prototypes(self, ids: Any, name: Name) -> None:
        """Unnamed prototypes are only those of rejected views, and stay so."""
        self._number(name)

    def forget(self, name: Name) -> None:
        """Drop an object with its prototypes. `unlearn` also takes it out of the input layer."""
        number = self._number(name)
        self._remove(self.slots.owners[: len(self)] == number)
        self._drop_name(number)
        if not self._names.spellings:
            self.readout = InputLayer(self.dim)

    def tune(self, **changes: Any) -> None:
        super().tune(**changes)
        self.backend.set_threshold(self.firing_level)

    def absorb(self, state: LearnerState) -> None:
        ours, theirs = self.readout, InputLayer.from_state(state)
        joined = merged(replace(self.state(), readout={}), state)
        if len(joined.ids) > len(self):
            layer, names = InputLayer(self.dim), Names(joined.names)
            layer.whitening = Whitening.from_gram(ours.whitening.gram() + theirs.whitening.gram())
            layer.counts = np.pad(ours.counts, (0, len(joined.names) - len(ours.counts)))
            np.add.at(layer.counts, np.array([*map(names.find, state.names)], int), theirs.counts)
            self.restore(replace(joined, readout=layer.state()))

    def _readout_in(self, state: LearnerState) -> Any:
        self._has_gains = False
        return InputLayer.from_state(state)

    def _learn(self, x: ArrayLike, label: Name | None, same_view: float | None) -> Update:
        """Without a label nothing is learned: a prototype of one view would outshine a name's."""
        normalise(x, self._x)
        if label is not None:
            return self._teach(self._x[None].copy(), label)
        return Update(Outcome.KEPT, self.predict_one(x).prototype)

    def _teach(self, rows: Floats, label: Name) -> Update:
        found = self._names.find(label)
        name = len(self._names.spellings) if found is None else found
        mean = _unit(rows.sum(axis=0)) if rows.sum(axis=0).any() else rows[0]
        self._take_back_rejections(rows)
        own = np.flatnonzero(self.slots.owners[: len(self)] == name)
        slot = self._nearest(own, mean, label)
        self._present(_LENGTH * mean)
        if slot is None:
            update, self._has_gains = self._allocate(name), False
            if update.outcome is Outcome.FULL:
                return update
        elif self.settings.rule == "imprint":
            update = Update(Outcome.KEPT, self.slots.ids.item(slot))
        else:
            # The draw does not depend on what other names were taught in between.
            draw = rounding_draw(self.settings.seed, int(self.readout.counts[name]))
            self.backend.reinforce(slot, 1, draw)
            self.slots.last_used[slot] = self.steps
            update = Update(Outcome.REWARDED, self.slots.ids.item(slot))
        if found is None:
            self._names.add(label)
        self.readout.hear(rows, name)
        self.steps, self._has_gains = self.steps + 1, False
        return update

    def _nearest(self, own: Ints, mean: Floats, label: Name) -> int | None:
        """The one of a name's prototypes that is rewarded, or None if it needs another."""
        if not own.size:
            return None
        cosines = _unit(self.backend.read(own)[0]) @ mean
        least = _ANOTHER_THING if label == BACKGROUND else _ANOTHER_SIDE
        least = self.settings.threshold if self.settings.rule == "imprint" else least
        return int(own[cosines.argmax()]) if cosines.max() >= least else None

    def _take_back_rejections(self, rows: Floats) -> None:
        unnamed = np.flatnonzero(self.slots.owners[: len(self)] == UNNAMED)
        if unnamed.size:
            cosines = (_unit(self.backend.read(unnamed)[0]) @ rows.T).max(axis=1)
            if (taught := unnamed[cosines >= self.settings.threshold]).size:
                self._remove(np.isin(np.arange(len(self)), taught))
                self._has_gains = False

    def _present(self, x: Floats) -> None:
        """Leave the traces of a sample that has not passed the input layer, to learn from."""
        if not self._has_gains:  # Any will do, as the traces are taken before them.
            self.backend.set_gains(np.zeros(len(self), np.float32))
        self.backend.compete(x)

    def _compete(self) -> tuple[int | None, int, float]:
        """The winner if any fires, and the most active prototype with its activation."""
        if not self._has_gains:
            weights, goodness = self.backend.read()
            self.backend.set_gains(self.readout.gains(weights, self._shares(goodness)))
            self._has_gains = True
        fired, nearest, activation = self.backend.compete(self.readout.apply(self._x))
        if len(fired) > 1:  # On the same tick, the larger activation wins.
            return (
                fired[int(self.backend.similarities()[list(fired)].argmax())],
                nearest,
                activation,
            )
        return (fired[0] if fired else None), nearest, activation

    def _pull_of_others(self, name: int) -> float:
        """Over the other objects, each by its most active prototype and as no less than 0."""
        most = np.zeros(len(self._names.spellings) + 1)  # The last is that of the unnamed.
        np.maximum.at(most, self.slots.owners[: len(self)], self.backend.similarities())
        scenery = self._names.find(BACKGROUND)
        others = np.delete(most, [name, UNNAMED, UNNAMED if scenery is None else scenery])
        others = others if others.size else np.array([_USUAL_RIVAL])
        return float(_MEAN_WEIGHT * others.mean() + _LENGTH_WEIGHT * np.linalg.norm(others))

    def _shares(self, goodness: Ints) -> Floats:
        """About how many samples each prototype stands for."""
        owners = self.slots.owners[: len(self)]
        counts = np.append(1, self.readout.counts)[owners + 1]
        return np.asarray(counts * goodness / np.bincount(owners + 1, goodness)[owners + 1])

    def _drop_name(self, number: int) -> None:
        super()._drop_name(number)
        self.readout.counts, self._has_gains = np.delete(self.readout.counts, number), False


def _unit(rows: Any) -> Floats:
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.maximum(lengths, 1e-30), np.float32)
