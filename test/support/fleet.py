"""Robots that share their lessons over a simulated link."""

from contextlib import suppress

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from support.memories import views
from support.vectors import view

NAMES = ["a", "A", "b", "c", "d", "e"]
THINGS = 12


class LostError(Exception):
    pass


def finish(coroutine):
    """Run one that never waits."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        return end.value
    raise AssertionError("it waited")


class Member:
    """Does with a memory what the learner node does, and counts the bytes that it takes."""

    def __init__(self, memory, is_lost=lambda: False):
        self.memory, self.peering, self.is_lost, self.bytes = memory, memory.peering(), is_lost, 0

    def hear(self, peer, announcement):
        self.bytes += len(announcement)
        self._take(self.peering.hear(announcement, self._asking(peer)))

    def compare(self, peer):
        self._take(self.peering.compare(peer.memory.robot, self._asking(peer)))

    def _take(self, gathering):
        with suppress(LostError):
            if parcel := finish(gathering):
                self.memory.receive(parcel)

    def _asking(self, peer):
        async def ask(question):
            answer = peer.peering.answer(question)
            self.bytes += len(question) + len(answer)
            if self.is_lost():
                raise LostError
            return answer

        return ask


def change_at_random(memory, rng):
    """Returns whether the memory took the command."""
    standing, name = [lesson.id for lesson in memory.lessons()] or [1], rng.choice(NAMES)
    known = list(memory.objects) or [name]
    rows = views(rng.randrange(THINGS), 2, start=rng.randrange(10**6))
    commands = [
        *[lambda: memory.add_lesson(name, rows)] * 4,
        lambda: memory.add_lesson(None, rows),
        lambda: memory.correct(name, rows),
        *[lambda: memory.drop(rng.choice(standing))] * 2,
        lambda: memory.move(rng.choice(standing), rng.choice([name, name, BACKGROUND])),
        lambda: memory.rename(rng.choice(known), name, merge=True),
        lambda: memory.forget(rng.choice(known)),
        lambda: memory.group(rng.choice("xy"), rng.sample(known, 1), add=rng.random() < 0.7),
        lambda: memory.erase(lessons=[rng.choice(standing)]),
        lambda: memory.erase(),
        lambda: memory.take_back(rng.choice([0, *(change.id for change in memory.history)])),
        *(memory.undo, memory.redo),
    ]
    try:
        rng.choice(commands)()
    except ClpSnnError:
        return False
    return True


def holdings(memory):
    """All in which robots that have exchanged everything must agree."""
    lessons = sorted((x.digest, x.name, x.robot, x.centre.tobytes()) for x in memory.lessons())
    guesses = memory.learner.predict_many(np.stack([view(thing, 10**7) for thing in range(THINGS)]))
    return (
        lessons,
        memory.groups(),
        [(guess.label, guess.best_label, round(guess.score, 3)) for guess in guesses],
    )
