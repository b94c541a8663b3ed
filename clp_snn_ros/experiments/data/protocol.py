"""The paper's protocols: which frames are taught, in which order, and which are tested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from clp_snn_ros.experiments.data.datasets import Clip, Dataset, DatasetError, F, by_label

CLIP_FRAMES = 60  # The paper takes this many frames from the start of each clip,
OPENLORIS_TEST_FRAMES = 60  # and its authors test on this many of each class,
_TEST_SEED = 42  # drawn with this seed.


@dataclass(frozen=True)
class Protocol:
    """One shot is one random clip of each class. One pass is made, with frames in their order."""

    shots: int | None = None  # None: every clip.
    open_set: bool = False  # Teach half of the classes, and test on all.
    frames: int = CLIP_FRAMES
    test_frames: int | None = None  # For each class. None: all, but on OpenLORIS as its authors.

    def schedule(self, dataset: Dataset[F], seed: int) -> "Schedule[F]":
        random = np.random.RandomState(seed)  # Unlike Generator, the same in every NumPy.
        pool = by_label([self._cut(clip) for clip in dataset.train])
        shots = self._count_shots(pool)
        classes = list(pool)
        if not dataset.ordered:
            classes = _shuffled(classes, random)
            pool = {label: _shuffled(clips, random) for label, clips in pool.items()}
        if self.open_set:
            if len(classes) < 2:
                raise DatasetError("An open set takes two classes or more. Add a class.")
            classes = classes[: len(classes) // 2]

        if shots == 1:
            steps = [[pool[label][0]] for label in classes]
        else:
            orders = [classes, *(_shuffled(classes, random) for _ in range(1, shots))]
            rounds = (
                [pool[label][shot] for label in order if shot < len(pool[label])]
                for shot, order in enumerate(orders)
            )
            steps = [clips for clips in rounds if clips]
        test = self._test_set(dataset)
        return Schedule("class" if shots == 1 else "shot", classes, steps, test)

    def _cut(self, clip: Clip[F]) -> Clip[F]:
        return Clip(clip.label, clip.frames[: self.frames])

    def _count_shots(self, pool: dict[str, list[Clip[F]]]) -> int:
        if self.shots is None:
            return max(map(len, pool.values()))
        poorest = min(pool, key=lambda label: len(pool[label]))
        if (most := len(pool[poorest])) < self.shots:
            raise DatasetError(
                f"{self.shots} shots need {self.shots} training clips of every class, and "
                f"{poorest!r} has {most}. Use --shots {most} or --shots all."
            )
        return self.shots

    def _test_set(self, dataset: Dataset[F]) -> list[Clip[F]]:
        random = np.random.RandomState(_TEST_SEED)
        limit = self.test_frames or (OPENLORIS_TEST_FRAMES if dataset.openloris else None)
        test = []
        for label, clips in by_label([self._cut(clip) for clip in dataset.test]).items():
            frames = [frame for clip in clips for frame in clip.frames]
            if limit and len(frames) >= limit:
                frames = [frames[i] for i in sorted(random.choice(len(frames), limit, False))]
            test.append(Clip(label, frames))
        return test


@dataclass(frozen=True)
class Schedule(Generic[F]):
    """A protocol drawn with one seed. The classes seen so far are tested after each step."""

    unit: str  # What one step teaches: "class" or "shot".
    classes: Sequence[str]  # Those that are taught, in order of first teaching.
    steps: Sequence[Sequence[Clip[F]]]
    test: Sequence[Clip[F]]

    def training_frames(self) -> Iterator[tuple[F, str, int]]:
        """Each frame with its label and its step."""
        for step, clips in enumerate(self.steps):
            yield from ((frame, clip.label, step) for clip in clips for frame in clip.frames)

    def test_frames(self) -> Iterator[tuple[F, str]]:
        return ((frame, clip.label) for clip in self.test for frame in clip.frames)


def _shuffled(items: Sequence[F], random: np.random.RandomState) -> list[F]:
    return [items[i] for i in random.permutation(len(items))]
