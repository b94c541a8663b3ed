"""The memory is always what the changes that its history lists as standing would give."""

import random
from contextlib import closing

import numpy as np
import pytest
from support.memories import assert_same_knowledge, labels, open_memory, see, views
from support.vectors import DIM

from clp_snn_ros import Learner
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory

NAMES = "abcde"


class Model:
    """Each lesson wears a sticker. Teaching and moving put on a new one, and renaming writes over
    all that bear the old name. It replays every change from the start, whenever it is asked."""

    def __init__(self):
        self.changes, self.undone, self.gone, self.stickers = {}, set(), set(), []

    def replayed(self):
        text, worn, stands = dict(enumerate(self.stickers)), {}, {}
        for number, steps in self.changes.items():
            for step, subject, value in steps:
                if step == "teach":
                    worn[subject], stands[subject] = value, number not in self.undone
                elif number not in self.undone:
                    {"write": text, "wear": worn, "stand": stands}[step][subject] = value
        return text, {n: (text[worn[n]], stands[n]) for n in worn if n not in self.gone}

    def labels(self):
        return {n: name for n, (name, stands) in self.replayed()[1].items() if stands}

    def sticker(self, name):
        self.stickers.append(name)
        return len(self.stickers) - 1

    def called(self, name):
        return [n for n, (its, _) in self.replayed()[1].items() if its == name]

    def teaching(self, lesson, name):
        return [("teach", lesson, self.sticker(name))]

    def moving(self, lessons, name):
        return [("wear", lesson, self.sticker(name)) for lesson in lessons]

    def renaming(self, old, new):
        if new != old and new in self.labels().values():
            return self.moving(self.called(old), new)
        return [("write", n, new) for n, text in self.replayed()[0].items() if text == old]


def standing(lessons, value):
    return [("stand", lesson, value) for lesson in lessons]


def one_command(memory, model, rng, thing):
    """Give both a random command. Returns the steps that it adds to the latest change, if any."""
    name, known = rng.choice(NAMES), rng.choice(list(memory.objects) or ["a"])
    lesson, change = (
        rng.choice(list(labels(memory)) or [1]),
        rng.choice([0, *(c.id for c in memory.history)]),
    )
    held = [x.id for x in (*memory.lessons(), *memory.dropped())]
    match rng.randrange(19):
        case 0 | 1 | 2:
            return model.teaching(memory.add_lesson(name, views(thing, 2)), name)
        case 3 | 4:
            return model.teaching(memory.add_lesson(name, views(thing, 2), batch="upload"), name)
        case 5:
            memory.answer(see(memory, thing, count=2).id, name)
            return model.teaching(max(labels(memory)), name)
        case 6:
            done = memory.correct(name, memory.views(lesson))
            return model.moving(done.moved, name) + model.teaching(done.lesson, name)
        case 7:
            memory.drop(lesson)
            return standing([lesson], False)
        case 8:
            memory.move(lesson, name)
            return model.moving([lesson], name)
        case 9 | 10:
            memory.rename(known, name, merge=True)
            return model.renaming(known, name)
        case 11:
            memory.forget(known)
            return standing([n for n in model.called(known) if n in held], False)
        case 12:
            memory.bring_back(lesson := rng.choice(held or [1]))
            return standing([lesson], True)
        case 13:
            memory.group(rng.choice("xy"), [known], add=rng.random() < 0.5)
        case 14:
            memory.erase(lessons=[lesson := rng.choice(held or [1])])
            model.gone.add(lesson)
        case 15 | 16:
            memory.take_back(change)
        case 17:
            memory.undo()
        case 18:
            memory.redo(rng.choice([0, *(c.id for c in memory.history if c.undone)]))
    return []


@pytest.mark.parametrize(
    ("seed", "depth", "limit"),
    [
        *[(0, 50, 1000), (1, 4, 1000), (2, 8, 10)],
        *(
            pytest.param(n, n % 9 + 2, n % 3 * 20 + 10, marks=pytest.mark.long)
            for n in range(3, 15)
        ),
    ],
)
def test_any_sequence_of_commands_gives_what_a_plain_model_of_the_history_does(
    seed, depth, limit, monkeypatch
):
    monkeypatch.setattr("clp_snn_ros.memory.history.UNDO_DEPTH", depth)
    rng, model, refused = random.Random(seed), Model(), 0
    with open_memory(limits={"max_lessons": limit}) as first:
        memory = Memory.copy_of(first.backup())
    for step in range(150):
        try:
            if steps := one_command(memory, model, rng, thing=100 + step):
                model.changes.setdefault(memory.revision.id, []).extend(steps)
        except ClpSnnError:
            refused += 1
        for change in memory.history:
            (model.undone.add if change.undone else model.undone.discard)(change.id)
        if step % 25 == 0:  # A restart.
            with closing(memory):
                memory = Memory.copy_of(memory.backup())

        expected = model.labels()
        for lesson in expected.keys() - labels(memory).keys():  # Past the limit, it is joined.
            assert any(host.parts for host in memory.lessons(expected.pop(lesson)))
            model.gone.add(lesson)
        assert labels(memory) == expected, step
        assert set(memory.objects) == set(expected.values()) - {BACKGROUND}
        assert {name for names in memory.groups().values() for name in names} <= {*memory.objects}
    assert refused < 55

    with closing(memory):
        memory.add_lesson("last", views(0)), memory.drop(memory.lessons()[0].id)
        fresh = Learner(DIM)
        for lesson in memory.lessons():
            for view in memory.views(lesson.id):
                fresh.correct(view, lesson.name)
        assert_same_knowledge(memory.learner, fresh)
        assert np.unique(memory.learner.state().ids).size == len(fresh)
