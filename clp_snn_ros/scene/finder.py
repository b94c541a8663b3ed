"""`Finder`: shown a thing a few times, it finds that thing elsewhere, among others."""

import copy
import logging
import os
import socket
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.compatibility import rebuild_advice
from clp_snn_ros.memory.correcting import Correction
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.lesson_pictures import in_pixels, photograph
from clp_snn_ros.memory.lessons import Ids, Lesson
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.memory.storage.database import IN_MEMORY
from clp_snn_ros.scene.boxes import BoxError
from clp_snn_ros.scene.detector import Candidate, Detector
from clp_snn_ros.scene.explanation import Explanation, explain
from clp_snn_ros.scene.naming import Detection, name_each, select
from clp_snn_ros.scene.outlines import Mask, outline
from clp_snn_ros.scene.readiness import Readiness, check
from clp_snn_ros.scene.shapes import Shape, shapes
from clp_snn_ros.vision.pictures import Pixels, check_rgb
from clp_snn_ros.wording import plural

_DEFAULTS = LearnerSettings()
_SEEING = ("backbone", "weights", "precision", "threads", "detector", "scout")


class Finder:
    """Learns objects from boxes in pictures, one lesson at a time, and finds them in others.

    Threads may share it. `finder.memory` has the rest of what a robot's memory can do.

    Args:
        backend, rule, seed, capacity, settings: As for `Learner`.
        min_confidence: From this confidence on, a detection has its name.
        keep_pictures: Keep each lesson's picture, for operators and for rebuilding.
        robot_name: The name that its lessons bear on other robots. By default the host's.
        backbone, weights, precision, threads: As for `Backbone`.
        detector: One to share with other finders, in place of those four.
        scout: An earlier name for `detector`.
    """

    def __init__(
        self,
        backbone: str | os.PathLike[str] = "dinov2_small",
        *,
        backend: str = _DEFAULTS.backend,
        rule: str = _DEFAULTS.rule,
        seed: int = _DEFAULTS.seed,
        capacity: int = _DEFAULTS.capacity,
        min_confidence: float = _DEFAULTS.min_confidence,
        keep_pictures: bool = True,
        robot_name: str = "",
        weights: str | os.PathLike[str] | None = None,
        precision: str = "auto",
        threads: int = 0,
        detector: Detector | None = None,
        scout: Detector | None = None,
        **settings: Any,
    ) -> None:
        LearnerSettings.check_names(list(settings))
        chosen = LearnerSettings(
            backend=backend,
            rule=rule,
            seed=seed,
            capacity=capacity,
            min_confidence=min_confidence,
            **settings,
        )
        self.detector = (
            detector
            or scout
            or Detector(backbone, weights=weights, precision=precision, threads=threads)
        )
        limits = LessonSettings(keep_pictures=keep_pictures)
        self.memory = Memory(IN_MEMORY, chosen, limits, robot=robot_name)
        self.memory.expect(self.detector.dim, self.detector.identity)

    def teach(
        self,
        rgb: Pixels,
        name: str,
        box: Sequence[float] | None = None,
        *,
        point: Sequence[float] | None = None,
    ) -> int:
        """Teach the object in a box (left, top, right, bottom) or at a point (x, y), in pixels.

        Returns the lesson's id. Bad input changes nothing.
        """
        return self.memory.add_lesson(clean_name(name), **self._study(rgb, box, point))

    def ignore(
        self,
        rgb: Pixels,
        box: Sequence[float] | None = None,
        *,
        point: Sequence[float] | None = None,
    ) -> int:
        """Teach that something is scenery, and not to be reported. Returns the lesson's id."""
        return self.memory.add_lesson(None, **self._study(rgb, box, point))

    def correct(
        self,
        rgb: Pixels,
        name: str | None,
        box: Sequence[float] | None = None,
        *,
        point: Sequence[float] | None = None,
        ask: bool = False,
        lessons: Ids | None = None,
    ) -> Correction:
        """Teach an object, and move the lessons that give it another name. None ignores it.

        One `undo` takes it all back. The result lists the lessons that were `moved`, and the
        `doubtful` ones that may show a look-alike.

        Args:
            ask: Change nothing if there are doubtful lessons.
            lessons: Move just these.
        """
        label = None if name is None else clean_name(name)
        return self.memory.correct(label, **self._study(rgb, box, point), ask=ask, lessons=lessons)

    def redraw(self, lesson: int, box: Sequence[float]) -> int:
        """Give a lesson another box, in shares of its picture. Returns the new lesson's id."""
        found = self.memory.details(lesson)
        if not (picture := found and self.memory.picture(found[0].picture)):
            raise TeachingError(f"There is no lesson {lesson} with a picture.")
        example = self.detector.study(*in_pixels(picture, box))
        return self.memory.redraw(lesson, example.views, box, cue=example.cue)

    def find(
        self,
        rgb: Pixels,
        *,
        boxes: Iterable[Sequence[float]] | None = None,
        unknown: bool = False,
        min_confidence: float | None = None,
    ) -> list[Detection]:
        """The taught objects in this picture, surest first. Nothing changes.

        Args:
            boxes: Search nothing, and answer for each of these boxes, in their order.
            unknown: Add the objects that nobody has taught, most object-like first.
            min_confidence: Another cut-off. With 0, every candidate has its best name as label.
        """
        least = self.memory.settings.min_confidence
        if min_confidence is not None:
            least = _DEFAULTS.specs()["min_confidence"].check("min_confidence", min_confidence)
        if boxes is not None:
            return [_public(detection, least) for detection in self._name(self._given(rgb, boxes))]
        candidates = self.detector.search(rgb, self._cues(), unknown=unknown)
        named = self._name(candidates)
        return [
            _public(named[index], least)
            for index in select(candidates, named, unknown=unknown, min_confidence=least)
            if named[index].label != BACKGROUND
            and (unknown or named[index].best_label != BACKGROUND)
        ]

    def outline(self, rgb: Pixels, boxes: Iterable[Sequence[float]]) -> list[Mask]:
        """For each box, an array of the picture's height and width that is true on its object."""
        return outline(self.detector, rgb, boxes)

    def shapes(
        self,
        rgb: Pixels,
        boxes: Iterable[Sequence[float]],
        depth: ArrayLike,
        camera_matrix: ArrayLike,
        pose: ArrayLike | None = None,
    ) -> list[Shape | None]:
        """For each box its object's own points, centre and size, or None without depth there.

        The other arguments are as for `Places.see`. The pose only tells which way is up.
        """
        return shapes(self.detector, rgb, boxes, depth, camera_matrix, pose)

    def explain(self, rgb: Pixels, box: Sequence[float]) -> Explanation:
        """Why this box gets its name: the prototype that won, the runner-up, the nearest lesson."""
        return explain(self.memory, *self._given(rgb, [box]))

    def drop(self, lesson: int | Iterable[int]) -> None:
        """Make it as if this lesson had never been taught."""
        self.memory.drop(lesson)

    def move(self, lesson: int | Iterable[int], name: str) -> None:
        """Make it as if this lesson had been taught under this name."""
        self.memory.move(lesson, clean_name(name))

    def forget(self, name: str) -> None:
        self.memory.forget(name)

    def rename(self, name: str, new_name: str, *, merge: bool = False) -> None:
        """With `merge`, the new name may be another object's, which makes the two one."""
        self.memory.rename(name, new_name, merge=merge)

    def group(self, name: str, members: Sequence[str], *, add: bool = False) -> None:
        """Make these objects a group, or `add` them to it. With none, the group is dissolved."""
        self.memory.group(name, members, add=add)

    def groups(self) -> dict[str, list[str]]:
        """Each group with the names of its objects."""
        return self.memory.groups()

    def undo(self) -> str:
        """Take back the latest change, and say which that was."""
        return self.memory.undo()

    def check(self) -> list[Readiness]:
        """How ready each object is, what it is taken for and what to do; the weakest first."""
        return check(self.memory)

    def lessons(self, name: str | None = None) -> list[Lesson]:
        """The lessons of one object or of all, oldest first."""
        return self.memory.lessons(name)

    @property
    def scout(self) -> Detector:
        """An earlier name for `detector`."""
        return self.detector

    @property
    def names(self) -> list[str]:
        return list(self.memory.objects)

    @property
    def learner(self) -> Learner:
        """The prototype network, for which each crop is a sample."""
        return self.memory.learner

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the memory file that the nodes use, all or nothing."""
        self.memory.save_as(path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **changes: Any) -> "Finder":
        """Read a memory file, which stays as it is. Keywords replace the stored settings."""
        seeing = {key: changes.pop(key) for key in _SEEING if key in changes}
        robot = changes.pop("robot_name", "") or socket.gethostname()
        memory = Memory.copy_of(path, robot=robot, **changes)
        try:
            finder = cls(**seeing)
            if finder.detector.identity != memory.backbone:  # Others may share the detector.
                finder.detector = copy.copy(finder.detector)
                finder.detector.follow(memory.backbone)
            memory.expect(finder.detector.dim, finder.detector.identity)
        except BaseException:
            memory.close()
            raise
        finder.close()
        finder.memory = memory
        if advice := rebuild_advice(memory.backbone):
            logging.getLogger(__name__).warning(advice)
        return finder

    def close(self) -> None:
        """Stop the backend's worker, if it has one."""
        self.memory.close()

    def __enter__(self) -> "Finder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        lessons, backend = len(self.lessons()), self.memory.settings.backend
        return (
            f"<Finder: {plural(len(self.names), 'object')}, {plural(lessons, 'lesson')}, {backend}>"
        )

    def _cues(self) -> Floats:
        cues = [cue for name, cue in self.memory.cues().items() if name != BACKGROUND]
        return np.array(cues, np.float32)

    def _given(self, rgb: Pixels, boxes: Iterable[Sequence[float]]) -> list[Candidate]:
        found = self.detector.describe(rgb, boxes)
        return self.detector.look_closer(check_rgb(rgb), found, self._cues())

    def _name(self, candidates: Sequence[Candidate]) -> list[Detection]:
        with self.memory.lock:
            return name_each(self.memory, candidates)

    def _study(self, rgb: Pixels, box: Any, point: Any) -> dict[str, Any]:
        """What a lesson is made of."""
        rgb = check_rgb(rgb)
        if (box is None) == (point is None):
            raise BoxError("Give either box=(left, top, right, bottom) or point=(x, y), in pixels.")
        example = self.detector.study(rgb, self.detector.box_at(rgb, point) if box is None else box)
        picture, shares = photograph(rgb, example.box)
        return {"views": example.views, "cue": example.cue, "picture": picture, "box": shares}


def _public(detection: Detection, least: float) -> Detection:
    """With this cut-off, and with ignored scenery as nameless."""
    if detection.best_label == BACKGROUND:
        return Detection(None, None, 0.0, detection.box)
    return detection._replace(label=detection.best_label if detection.confidence >= least else None)
