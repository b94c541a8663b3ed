"""The learner's answers, inventory, lessons and history as messages."""

from array import array
from collections.abc import Mapping, Sequence
from functools import lru_cache

from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

import clp_snn_ros.msg as msg
from clp_snn_ros.learning.learner import Prediction
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.hints import Hint
from clp_snn_ros.memory.lessons import Lesson
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.memory.samples import WHOLE_PICTURE
from clp_snn_ros.ros.frames import from_nanoseconds


def prediction_message(
    feature: msg.Feature, guess: Prediction, shown: str | None
) -> msg.Prediction:
    return msg.Prediction(
        header=feature.header,
        sample_id=feature.sample_id,
        camera=feature.camera,
        label=public(shown),
        frame_label=public(guess.label),
        best_label=public(guess.best_label),
        novel=guess.label is None,
        ignored=shown == BACKGROUND,
        score=float(guess.score),
        confidence=float(guess.confidence),
        similarity=float(guess.similarity),
        prototype=-1 if guess.prototype is None else guess.prototype,
    )


def to_prediction(message: msg.Prediction) -> Prediction:
    return Prediction(
        label=message.frame_label or None,
        best_label=message.best_label or None,
        score=message.score,
        confidence=message.confidence,
        similarity=message.similarity,
        prototype=None if message.prototype < 0 else message.prototype,
    )


def inventory_message(memory: Memory) -> msg.Inventory:
    revision, albums = memory.revision, memory.albums
    return msg.Inventory(
        objects=[_known(name, n, albums.get(name, ())) for name, n in memory.objects.items()],
        questions=[_novel_concept(q) for q in sorted(memory.questions, key=lambda q: q.id)],
        undo=revision.change if revision else "",
        revision=revision.id if revision else 0,
    )


def history_message(memory: Memory) -> msg.History:
    lessons, undo, redo = memory.lessons(), memory.revision, memory.redoable
    return msg.History(
        changes=[_change(c.id, c.time_ns, c.description, bool(c.undone)) for c in memory.history],
        undo=undo.id if undo else 0,
        redo=redo.id if redo else 0,
        version=memory.version,
        lessons=len(lessons),
        ignored=sum(lesson.name == BACKGROUND for lesson in lessons),
        forgotten=[
            msg.ForgottenObject(
                name=gone.name,
                time=from_nanoseconds(gone.time_ns),
                lessons=gone.lessons,
                thumbnail=gone.thumbnail,
                revision=gone.revision,
            )
            for gone in memory.forgotten
        ],
        questions=[_detail(q) for q in sorted(memory.questions, key=lambda q: q.id)],
        lapsed_questions=memory.lapsed,
        backbone=memory.backbone,
        keeps_pictures=memory.limits.keep_pictures,
    )


def groups_message(groups: Mapping[str, Sequence[str]]) -> msg.Groups:
    pairs = [(group, member) for group, members in groups.items() for member in members]
    return msg.Groups(groups=[pair[0] for pair in pairs], members=[pair[1] for pair in pairs])


def to_groups(message: msg.Groups) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for group, member in zip(message.groups, message.members, strict=False):
        groups.setdefault(group, []).append(member)
    return groups


def lesson_message(lesson: Lesson) -> msg.Lesson:
    return msg.Lesson(
        id=lesson.id,
        name=public(lesson.name),
        ignored=lesson.name == BACKGROUND,
        time=from_nanoseconds(lesson.time_ns),
        source=lesson.source,
        views=lesson.views,
        thumbnail=lesson.thumbnail,
        picture=lesson.picture,
        box=lesson.box,
        inherited=lesson.inherited,
    )


def hint_message(hint: Hint) -> msg.Hint:
    return msg.Hint(**hint._asdict())


def public(name: str | None) -> str:
    """A name as messages carry it: empty for none, and for ignored background."""
    return "" if name is None or name == BACKGROUND else name


# Building a message is slow, and a lesson changes one of thousands. Nothing edits these.
@lru_cache(8192)
def _known(name: str, prototypes: int, pictures: tuple[int, ...]) -> msg.KnownObject:
    return msg.KnownObject(name=name, prototypes=prototypes, pictures=pictures)


@lru_cache(512)
def _change(number: int, time_ns: int, words: str, undone: bool) -> msg.Change:
    return msg.Change(id=number, time=from_nanoseconds(time_ns), description=words, undone=undone)


def _detail(question: Question) -> msg.QuestionDetail:
    return msg.QuestionDetail(
        id=question.id,
        picture=question.picture_id,
        box=question.box if question.picture else WHOLE_PICTURE,
        tracks=question.tracks,
        usefulness=float(question.usefulness),
    )


def _novel_concept(question: Question) -> msg.NovelConcept:
    header = Header(frame_id=question.frame_id, stamp=from_nanoseconds(question.stamp_ns))
    return msg.NovelConcept(
        header=header,
        id=question.id,
        camera=question.camera,
        thumbnail=CompressedImage(
            header=header, format="jpeg", data=array("B", question.thumbnail)
        ),
        best_label=public(question.best_label),
        sightings=question.sightings,
        asked=from_nanoseconds(question.asked_ns),
    )
