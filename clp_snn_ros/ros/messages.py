"""The learner's answers and inventory as messages."""

from array import array

from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

import clp_snn_ros.msg as msg
from clp_snn_ros.learning.learner import Prediction
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.questions import Question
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
    revision = memory.revision
    return msg.Inventory(
        objects=[
            msg.KnownObject(
                name=name,
                prototypes=count,
                pictures=[picture.id for picture in memory.pictures.get(name, ())],
            )
            for name, count in memory.objects.items()
        ],
        questions=[_novel_concept(q) for q in sorted(memory.questions, key=lambda q: q.id)],
        undo=revision.change if revision else "",
        revision=revision.id if revision else 0,
    )


def public(name: str | None) -> str:
    """A name as messages carry it: empty for none, and for ignored background."""
    return "" if name is None or name == BACKGROUND else name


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
