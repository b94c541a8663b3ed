"""Making a lesson, and teaching it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.learning.slots import UNNAMED
from clp_snn_ros.memory import repairs
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.lessons import (
    MAX_VIEWS,
    Lesson,
    Moves,
    centre_of,
    checked_box,
    checked_name,
    checked_time,
    digest_of,
    thinned,
    unit,
)
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import NO_CUE, WHOLE_PICTURE, Sample, best_shown, summed
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.memory.storage.format_2 import to_blob
from clp_snn_ros.memory.store import Store
from clp_snn_ros.wording import plural

MAX_CUE_LENGTH = 2**16
MAX_SOURCE_LENGTH = 200

# A lesson overrules an ignored one if this share of its views shows what was ignored. A few may do
# so by chance, as when the desk is in view before the object is lifted.
_OVERRULING_SHARE = 0.3
_VIEWS_JUDGED = 10
_SAME_CROP = 0.6  # Cosine between the means of crops that show one object from different sides.

Recorder = Callable[[str, Moves, Sequence[int]], object]  # As `Ledger.record`.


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
    if picture and not thumbnail and store.ledger.limits.keep_pictures:
        from clp_snn_ros.memory.pictures import with_thumbnail  # Frames need no OpenCV here.

        picture, thumbnail = with_thumbnail(picture, box)
    return replace(
        material,
        views=thinned(views),
        thumbnail=thumbnail,
        picture=picture,
        box=box,
        time_ns=checked_time(material.time_ns or time.time_ns()),
    )


def keep(store: Store, material: Material, name: str, *, streamed: bool = False) -> Lesson:
    """Enter checked material in the ledger."""
    ledger = store.ledger
    thumbnail, picture = map(ledger.add_picture, (material.thumbnail, material.picture))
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
        picture_bytes=len(material.picture) if picture else 0,
        box=checked_box(material.box) if picture else WHOLE_PICTURE,
        cue=material.cue,
        centre=centre_of(material.views),
        streamed=streamed,
    )
    return ledger.put(lesson, material.views)


def teach(
    store: Store,
    material: Material,
    name: str,
    words: str,
    closing: Sequence[int] = (),
    record: Recorder | None = None,
) -> tuple[Lesson, str]:
    """Teach a lesson as one change. `words` describe it, with {name} for the name as stored."""
    name, material = checked_name(name), checked(store, material)
    overruled = [] if name == BACKGROUND else _overruled(store, material.views)
    if name != BACKGROUND and material.cue.size:
        overruled += _ignored_before_it_was_known(store, material.views, name)
    overruled = sorted(set(overruled))
    moves = dict(repairs.relabel(store, dict.fromkeys(overruled))) if overruled else {}

    store.edit()
    learner, views = store.learner, material.views
    for view in views:
        learner.correct(view, name)
    if (spelling := learner.spelling(name)) is None:
        raise repairs.no_room()
    if material.prototypes:
        adopted = thinned(_unnamed_weights(store, material.prototypes), MAX_VIEWS - len(views))
        material = replace(material, views=np.concatenate([views, adopted]))
        learner.name_prototypes(material.prototypes, spelling)

    lesson = keep(store, material, spelling)
    closed = list(
        dict.fromkeys([*closing, *settled_questions(store, unit(views), material.tracks)])
    )
    store.ledger.close_questions(closed)
    description = words.replace("{name}", spelling)
    if overruled:
        description += f", in place of {plural(len(overruled), 'ignored view')}"
    (record or store.ledger.record)(description, moves | {lesson.id: (None, spelling)}, closed)
    return lesson, description


def settled_questions(store: Store, taught: Floats, tracks: Sequence[int] = ()) -> list[int]:
    """Those whose every view is known now that these have been taught."""

    def is_settled(question: Question) -> bool:
        if tracks and question.tracks:  # Another track may be a look-alike that stood beside it.
            return not set(tracks).isdisjoint(question.tracks)
        near = (question.views @ taught.T >= store.settings.threshold).any()
        return bool(near) and all(store.learner.predict_one(x).label for x in question.views)

    return [question.id for question in store.ledger.open_questions if is_settled(question)]


def _overruled(store: Store, views: Floats) -> list[int]:
    """The ignored lessons that show the very object of these views."""
    ignored = [lesson for lesson in store.ledger.live if lesson.name == BACKGROUND]
    if not ignored:
        return []
    views, threshold = unit(thinned(views, _VIEWS_JUDGED)), store.settings.threshold
    is_background = [store.learner.predict_one(view).label == BACKGROUND for view in views]
    # As near as would join a question, or as the learner itself takes for the ignored thing.
    joining = 1 - QuestionSettings().join_distance * (1 - threshold)
    needed = np.where(is_background, threshold, joining)

    def is_shown(lesson: Lesson) -> bool:
        if not lesson.inherited and (views @ unit(lesson.centre)).max() < 2 * threshold - 1:
            return False  # Too far off to be worth reading its views.
        nearest = (views @ unit(store.ledger.views(lesson)).T).max(axis=1, initial=-1.0)
        return bool((nearest >= needed).mean() >= _OVERRULING_SHARE)

    return [lesson.id for lesson in ignored if is_shown(lesson)]


def _ignored_before_it_was_known(store: Store, views: Floats, name: str) -> list[int]:
    """Crops hold no shared backdrop, so in a scene a looser likeness shows the same object.

    What was ignored after the object's first lesson was told apart from it on purpose.
    """
    spelling, live = store.learner.spelling(name), store.ledger.live
    own = [lesson for lesson in live if lesson.name == spelling]
    mean = unit(np.sum([centre_of(views), *(lesson.centre for lesson in own)], axis=0))
    earlier = (x for x in live if x.name == BACKGROUND and not (own and own[0].id < x.id))
    return [lesson.id for lesson in earlier if unit(lesson.centre) @ mean >= _SAME_CROP]


def _unnamed_weights(store: Store, prototypes: Sequence[int]) -> Floats:
    ids, owners, _ = store.learner.slots.read()
    slots = np.flatnonzero(np.isin(ids, prototypes) & (owners == UNNAMED))
    weights = store.learner.backend.read(slots)[0]
    return weights[weights.any(axis=1)]
