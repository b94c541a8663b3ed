"""Finds the question that a track's views belong to."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.questions import question_about_same_object
from clp_snn_ros.memory.samples import Sample, best_shown
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.vision.annotation import boxed_in_surroundings
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import to_jpeg

# An object comes back from another side and at another size, which a held-up one does not. That
# neighbours are kept apart makes the longer reach safe.
_WIDER = 2.5


def file_request(
    memory: Memory,
    samples: Sequence[Sample],
    question_id: int,
    apart: Collection[int],
    may_open: bool,
    settings: QuestionSettings,
) -> int:
    """The id of the question that took the samples of a `curiosity.Inquiry`, or 0."""
    if not samples:
        return 0
    if all(question.id != question_id for question in memory.questions):
        if any(q.id in apart and samples[0].track in q.tracks for q in memory.questions):
            samples = [replace(sample, track=0) for sample in samples]  # Or it would go back there.
        rivals = [question for question in memory.questions if question.id not in apart]
        reach = _WIDER * settings.join_distance * (1 - memory.settings.threshold)
        same = question_about_same_object(rivals, samples, reach)
        if same is None and not may_open:
            return 0
        question_id = same.id if same else 0
        if same is None and (shown := best_shown(samples)).picture:
            shown.thumbnail = _boxed(shown)
    question = memory.ask(samples, question_id, settings, join=False)
    return question.id if question else 0


def _boxed(sample: Sample) -> bytes:
    rgb = decode_file(sample.picture)
    box = np.multiply(sample.box, rgb.shape[1::-1] * 2).tolist()
    return to_jpeg(boxed_in_surroundings(rgb, box))
