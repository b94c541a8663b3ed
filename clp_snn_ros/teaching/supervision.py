"""The supervisor's job: pair each label with the frame that it is about, and judge the guess."""

from collections import OrderedDict
from typing import Any, NamedTuple

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import clean_name, name_key

MAX_WAITING = 4096
PATIENCE = 5.0  # Seconds that a label waits for the frame with its header.


class SupervisionError(ClpSnnError):
    """A label cannot be tied to one frame."""


class Stamp(NamedTuple):
    frame_id: str
    nanoseconds: int


class Truth(NamedTuple):
    label: str = ""
    test: bool = False


class Guess(NamedTuple):
    sample_id: int
    camera: str
    stamp: Stamp
    best_label: str


class Verdict(NamedTuple):
    sample_id: int
    stamp: Stamp
    truth: Truth
    value: int


class Supervision:
    """Labels may come before or after their frames' predictions.

    A prediction without a label is passed on at once for unsupervised learning, unless every
    frame is known to get a label (`wait_for_labels`) or only labels teach (`labels_only`).
    A label that could be meant for more than one frame is refused, since a wrong reward does more
    harm than none.
    """

    def __init__(self, *, wait_for_labels: bool = False, labels_only: bool = False) -> None:
        self._wait_for_labels = wait_for_labels
        self._labels_only = labels_only
        self._unlabelled: OrderedDict[int, Guess] = OrderedDict()
        self._early: OrderedDict[int | Stamp, tuple[Truth, float]] = OrderedDict()
        self._by_stamp: OrderedDict[Stamp, list[int]] = OrderedDict()
        self._latest: dict[str, Stamp] = {}
        self._stuck: dict[str, Stamp] = {}

    def on_guess(self, guess: Guess, now: float) -> Verdict | None:
        self._follow_clock(guess)
        early = self._early.pop(guess.sample_id, None)
        if not early and (waiting := self._early.pop(guess.stamp, None)):
            usable = now - waiting[1] <= PATIENCE and guess.stamp not in self._stuck.values()
            early = waiting if usable or waiting[0].test else None
        if early:
            return _judge(guess, early[0])
        self._unlabelled[guess.sample_id] = guess
        self._by_stamp[guess.stamp] = [*self._by_stamp.get(guess.stamp, [])[-1:], guess.sample_id]
        _trim(self._unlabelled)
        _trim(self._by_stamp)
        return None if self._wait_for_labels or self._labels_only else _judge(guess, Truth())

    def on_label(self, truth: Truth, sample_id: int, stamp: Stamp, now: float) -> Verdict | None:
        if truth.label:
            truth = truth._replace(label=clean_name(truth.label))
        sample_id = sample_id or self._frame_with(stamp)
        if guess := self._unlabelled.pop(sample_id, None):
            return _judge(guess, truth)
        if sample_id and (self._labels_only or not self._wait_for_labels):
            return Verdict(sample_id, stamp, truth, 0)  # The learner may still know the frame.

        rival = self._early.pop(sample_id or stamp, None)
        if rival and rival[0] != truth and now - rival[1] <= PATIENCE:
            raise SupervisionError("Two different labels carry one header. Set their sample_id.")
        self._early[sample_id or stamp] = truth, now
        _trim(self._early)
        return None

    def _frame_with(self, stamp: Stamp) -> int:
        matches = [i for i in self._by_stamp.get(stamp, []) if i in self._unlabelled]
        if len(matches) > 1 or not stamp.nanoseconds or stamp in self._stuck.values():
            raise SupervisionError(
                "A label's stamp is zero, or shared by several frames. "
                "Set its sample_id to that of the frame's prediction."
            )
        return matches[0] if matches else 0

    def _follow_clock(self, guess: Guess) -> None:
        previous, self._latest[guess.camera] = self._latest.get(guess.camera), guess.stamp
        if previous == guess.stamp:
            self._stuck[guess.camera] = guess.stamp
        elif previous and guess.stamp.nanoseconds < previous.nanoseconds:
            # Time went back, as in a looping bag: from now on, old stamps mean new frames.
            self._by_stamp.clear()


def _judge(guess: Guess, truth: Truth) -> Verdict:
    right = name_key(guess.best_label) == name_key(truth.label)
    return Verdict(guess.sample_id, guess.stamp, truth, (1 if right else -1) if truth.label else 0)


def _trim(entries: OrderedDict[Any, Any]) -> None:
    if len(entries) > MAX_WAITING:
        entries.popitem(last=False)
