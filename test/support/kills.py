"""Killing a process at random moments while it edits a memory."""

import multiprocessing
import os
import random
import signal
import time
from contextlib import closing
from pathlib import Path

from clp_snn_ros.memory.memory import Memory
from support.memories import assert_same_knowledge, open_memory, views

STANDING = 6  # Lessons. With so few, most of the time goes into writing.


def kill_while(work, seconds):
    """Run `work(acknowledge)`, and kill it so long after its first word. Returns its words."""
    reader, writer = os.pipe()
    process = multiprocessing.get_context("fork").Process(
        target=work, args=(lambda: os.write(writer, b"."),)
    )
    process.start()
    os.close(writer)
    with os.fdopen(reader, "rb") as words:
        assert words.read(1)
        time.sleep(seconds)
        os.kill(process.pid, signal.SIGKILL)
        process.join()
        return 1 + len(words.read())


def edit(memory, number):
    """The request with this number: in turn a lesson, a move and a drop."""
    turn, kind = divmod(number, 3)
    lesson = STANDING + turn + 1
    if kind == 0:
        rows = views(lesson % 9, 3, start=lesson)
        memory.add_lesson(f"thing {lesson % 4}", rows, request_id=str(number))
    elif kind == 1:
        memory.move(lesson - 2, f"moved {lesson % 3}", str(number))
    else:
        memory.drop(lesson - STANDING, str(number))


def survive_kills(path, kills):
    """Check the file after each kill against a memory that was never killed."""
    rng, acknowledged, cut_short = random.Random(0), 0, 0

    def work(acknowledge):
        with open_memory(path) as memory:
            for number in range(acknowledged, 10**9):  # It repeats the request that was in flight.
                edit(memory, number)
                acknowledge()

    with open_memory() as steady:
        for thing in range(STANDING):
            steady.add_lesson(f"thing {thing}", views(thing, 3))
        steady.save_as(path)
        steady.warm_up()
        for _ in range(kills):
            first, acknowledged = (
                acknowledged,
                acknowledged + kill_while(work, rng.uniform(0, 0.03)),
            )
            cut_short += Path(f"{path}-journal").exists()
            with closing(Memory.copy_of(path)) as survivor:
                in_flight = bool(survivor.reply_to(str(acknowledged)))
                for number in range(first, acknowledged + in_flight):
                    edit(steady, number)
                lessons = [[(x.id, x.name) for x in m.lessons()] for m in (survivor, steady)]
                assert lessons[0] == lessons[1]
                assert_same_knowledge(survivor.learner, steady.learner)
    return acknowledged, cut_short
