"""Memories of the synthetic vectors, and ways to compare them."""

import resource
from contextlib import closing, contextmanager

import numpy as np

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.settings import LessonSettings, QuestionSettings
from support.vectors import DIM, samples, view


def open_memory(path=":memory:", limits=None, dim=DIM, robot="", backbone="toy", **settings):
    limits = limits and LessonSettings(**limits)
    memory = Memory(path, LearnerSettings(**settings), limits, robot=robot)
    memory.expect(dim, backbone)
    return closing(memory)


def views(thing, count=6, start=0):
    return np.stack([view(thing, start + n) for n in range(count)])


def name_of(memory, thing):
    return memory.learner.predict_one(view(thing, 999)).label


def labels(memory):
    return {lesson.id: lesson.name for lesson in memory.lessons()}


def change_called(memory, start):
    """The id of the first change whose description starts so."""
    return next(change.id for change in memory.history if change.description.startswith(start))


def see(memory, thing, room=20, **fields):
    """What the nodes do with a steady view that has no label."""
    frames = samples(thing, **fields)
    for frame in frames:
        memory.reward(frame, "")
    return memory.ask(frames, 0, QuestionSettings(max_questions=room))


def assert_same_knowledge(ours, theirs):
    """Of two learners, bit for bit. The prototypes' ids may differ."""
    assert ours.names == theirs.names
    np.testing.assert_array_equal(ours.weights, theirs.weights)
    np.testing.assert_equal(ours.state().readout, theirs.state().readout)


@contextmanager
def no_file_larger_than(size):
    """A disk that fills up."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
