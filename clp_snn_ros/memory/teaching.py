"""Making a lesson, and teaching it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.memory import batches, entries, repairs
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.facts import DROPPED
from clp_snn_ros.memory.history import Moves
from clp_snn_ros.memory.lessons import (
    MAX_SIDES,
    MAX_VIEWS,
    Lesson,
    centre_of,
    checked_box,
    checked_line,
    checked_name,
    checked_time,
    digest_of,
    quoted,
    thinned,
    unit,
)
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE, Sample, best_shown, summed
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.memory.storage.format_2 import to_blob
from clp_snn_ros.memory.store import Store, no_room
from clp_snn_ros.wording import plural

MAX_CUE_LENGTH = 2**16
MAX_SOURCE_LENGTH = 200

# A lesson overrules an ignored one if this share of its views shows what was ignored. A few may do
# so by chance, as when the desk is in view before the object is lifted.
_OVERRULING_SHARE = 0.3
_VIEWS_JUDGED = 10
_ROUNDING = 1e-5  # Between two runs of a backbone on one picture.
SAME_CROP = 0.6  # Cosine between the means of crops that show one object from different sides.

Recorder = Callable[[str, Moves, Sequence[int]], object]  # As `History.record`.
Side = tuple[bytes, Sequence[float]]  # A further picture, and the object's box in it.


@dataclass(frozen=True)
class Material:
    """What a lesson is made of."""

    views: Floats
    source: str
    cue: Floats = field(default_factory=lambda: NO_CUE)
    thumbnail: bytes = b""
    picture: bytes = b""
    box: Sequence[float] | None = None
    time_ns: int = 0
    prototypes: Sequence[int] = ()  # Unnamed ones that have learned from the object.
    tracks: Sequence[int] = ()
    file_name: str = ""
    sides: Sequence[Side] = ()

    @classmethod
    def of(cls, samples: Sequence[Sample], source: str) -> "Material":
        shown, cue = best_shown(samples), summed([sample.cue for sample in samples])
        views = np.stack([sample.values for sample in samples])
        tracks = [sample.track for sample in samples if sample.track]
        return cls(views, source, cue, shown.thumbnail, shown.picture, shown.box, tracks=tracks)


def checked(store: Store, material: Material) -> Material:
    """The material as it is kept, or an error that says what is wrong with it."""
    views, cue, dim = material.views, material.cue, store.learner.dim
    if views.ndim != 2 or views.shape[1] != dim or not len(views):
        raise LessonError(f"A lesson needs rows of {dim} features, not the shape {views.shape}.")
    if not (np.isfinite(views).all() and views.any(axis=1).all()):
        raise LessonError("One of the lesson's views is zero or not finite.")
    if cue.ndim != 1 or cue.size > MAX_CUE_LENGTH or not np.isfinite(cue).all():
        raise LessonError(f"A cue is one row of at most {MAX_CUE_LENGTH} finite numbers.")
    if cue.size:
        held = (lesson.cue for lesson in store.ledger.lessons.values() if lesson.cue.size)
        summed([cue, next(held, NO_CUE)])
    if len(material.source) > MAX_SOURCE_LENGTH or not material.source.isprintable():
        raise LessonError(f"A source is one line of at most {MAX_SOURCE_LENGTH} characters.")
    box, picture, thumbnail = checked_box(material.box), material.picture, material.thumbnail
    if len(material.sides) > MAX_SIDES:
        raise LessonError(f"A lesson keeps at most {MAX_SIDES} pictures beside its own.")
    sides = [(jpeg, checked_box(its)) for jpeg, its in material.sides if jpeg and picture]
    if picture and not thumbnail and store.ledger.limits.keep_pictures:
        from clp_snn_ros.memory.lesson_pictures import with_thumbnail  # Frames need no OpenCV here.

        picture, thumbnail = with_thumbnail(picture, box)
        sides = [(with_thumbnail(*side)[0], side[1]) for side in sides]
    return replace(
        material,
        views=thinned(views),
        thumbnail=thumbnail,
        picture=picture,
        box=box,
        time_ns=checked_time(material.time_ns or time.time_ns()),
        file_name=checked_line(material.file_name),
        sides=sides,
    )


def keep(store: Store, material: Material, name: str, *, streamed: bool = False) -> Lesson:
    """Enter checked material in the ledger."""
    ledger = store.ledger
    thumbnail, picture = map(ledger.add_picture, (material.thumbnail, material.picture))
    sides = material.sides if picture else ()
    frames = material.picture, *(jpeg for jpeg, _ in sides)
    lesson = Lesson(
        id=0,
        digest=digest_of(to_blob(material.views), str(material.time_ns).encode()),
        name=name,
        dropped=False,
        time_ns=material.time_ns,
        source=material.source,
        threshold=store.learner.settings.threshold,
        views=0,
        album=(thumbnail,) if thumbnail else (),
        picture=picture or thumbnail,
        picture_bytes=sum(map(len, frames)) if picture else 0,
        box=checked_box(material.box) if picture else WHOLE_PICTURE,
        cue=material.cue,
        centre=centre_of(material.views),
        streamed=streamed,
        robot=ledger.robot,
        file_name=material.file_name,
        sides=tuple((ledger.add_picture(jpeg), tuple(box)) for jpeg, box in sides),
    )
    return entries.enter(ledger, lesson, material.views)


def taught_already(store: Store, material: Material, name: str) -> Lesson | None:
    """The latest lesson that was made from these very views, if it has this name."""
    centre, live = centre_of(material.views), store.ledger.live
    near = (x for x in reversed(live) if abs(x.centre[0] - centre[0]) < _ROUNDING)
    same = (x for x in near if not (x.inherited or x.streamed) and x.cue.size == material.cue.size)
    lesson = next((x for x in same if np.abs(x.centre - centre).max() < _ROUNDING), None)
    return lesson if lesson and lesson.name == store.learner.spelling(name) else None


def teach(
    store: Store,
    material: Material,
    name: str,
    words: str,
    closing: Sequence[int] = (),
    record: Recorder | None = None,
    *,
    moved: Sequence[Lesson] = (),
    replaced: Sequence[Lesson] = (),
) -> tuple[Lesson, str]:
    """Teach checked material as one change, in which `moved` lessons take its name too.

    `words` describe the change, with {name} for the name as it is stored.
    """
    ledger, name = store.ledger, checked_name(name)
    name = store.learner.spelling(name) or name
    overruled = [] if name == BACKGROUND else _overruled(store, material, name)
    overruled = [lesson for lesson in overruled if lesson not in moved]
    drops = repairs.states([*overruled, *replaced], DROPPED)
    if moved:
        moves = repairs.relabel(store, list(moved), name, drops)
    else:
        moves = repairs.enact(store, drops) if drops else {}

    store.edit()
    learner, views = store.learner, material.views
    learner.learn_lesson(views, name)
    if (spelling := learner.spelling(name)) is None:
        raise no_room()
    if material.prototypes:
        adopted = thinned(_unnamed_weights(store, material.prototypes), MAX_VIEWS - len(views))
        material = replace(material, views=np.concatenate([views, adopted]))
        learner.name_prototypes(material.prototypes, spelling)

    lesson = keep(store, material, spelling)
    closed = list(
        dict.fromkeys([*closing, *settled_questions(store, unit(views), material.tracks)])
    )
    ledger.close_questions(closed)
    description = words.replace("{name}", quoted(spelling))
    if moved:
        description += f", and move {repairs.in_words(list(moved))} to it"
    if overruled:
        description += f", in place of {plural(len(overruled), 'ignored view')}"
    record = record or partial(batches.record, ledger, "")
    record(description, {**moves, **entries.taught(lesson)}, closed)
    return lesson, description


def settled_questions(store: Store, taught: Floats, tracks: Sequence[int] = ()) -> list[int]:
    """Those whose every view is known now that these have been taught."""

    def is_settled(question: Question) -> bool:
        if tracks and question.tracks:  # Another track may be a look-alike that stood beside it.
            return not set(tracks).isdisjoint(question.tracks)
        near = (question.views @ taught.T >= store.settings.threshold).any()
        return bool(near) and all(store.learner.predict_one(x).label for x in question.views)

    return [question.id for question in store.ledger.open_questions if is_settled(question)]


def shows_ignored(
    views: Floats, ignored: Lesson, its_views: Callable[[Lesson], Floats], needed: Floats | float
) -> bool:
    """Whether enough of these views are within a cosine of `needed` of an ignored lesson's."""
    views = unit(thinned(views, _VIEWS_JUDGED))
    if not ignored.inherited and (views @ unit(ignored.centre)).max() < 2 * np.min(needed) - 1:
        return False  # Too far off to be worth reading its views.
    nearest = (views @ unit(its_views(ignored)).T).max(axis=1, initial=-1.0)
    return bool((nearest >= needed).mean() >= _OVERRULING_SHARE)


def _overruled(store: Store, material: Material, name: str) -> list[Lesson]:
    """The ignored lessons that show the very object of this material."""
    ledger, threshold = store.ledger, store.settings.threshold
    if not (ignored := [lesson for lesson in ledger.live if lesson.name == BACKGROUND]):
        return []
    views = thinned(material.views, _VIEWS_JUDGED)
    is_background = [store.learner.predict_one(view).label == BACKGROUND for view in views]
    # As near as would join a question, or as the learner itself takes for the ignored thing.
    joining = 1 - QuestionSettings().join_distance * (1 - threshold)
    needed = np.where(is_background, threshold, joining).astype(np.float32)

    # Crops hold no shared backdrop, so in a scene a looser likeness shows the same object. But
    # what was ignored after the object's first lesson was told apart from it on purpose.
    own = [lesson for lesson in ledger.live if lesson.name == name]
    mean = unit(np.sum([centre_of(material.views), *(lesson.centre for lesson in own)], axis=0))

    def is_same_crop(lesson: Lesson) -> bool:
        is_earlier = material.cue.size and not (own and own[0].id < lesson.id)
        return bool(is_earlier and unit(lesson.centre) @ mean >= SAME_CROP)

    return [x for x in ignored if is_same_crop(x) or shows_ignored(views, x, ledger.views, needed)]


def _unnamed_weights(store: Store, prototypes: Sequence[int]) -> Floats:
    ids, owners, _ = store.learner.slots.read()
    slots = np.flatnonzero(np.isin(ids, prototypes) & (owners == UNNAMED))
    weights = store.learner.backend.read(slots)[0]
    return weights[weights.any(axis=1)]
