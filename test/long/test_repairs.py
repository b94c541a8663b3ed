"""A robot that was taught wrongly and mended, against one that never was. Run with -s."""

import random
from contextlib import closing

import numpy as np
import pytest

from clp_snn_ros import Backbone, Finder
from clp_snn_ros.experiments.data.datasets import read_clips
from clp_snn_ros.experiments.data.feature_cache import extract
from clp_snn_ros.experiments.detection import ap50, lessons_of, tally, teaching_and_tests
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.lessons import unit
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import LessonSettings

pytestmark = [pytest.mark.long, pytest.mark.timeout(3600)]

MISTAKES = 16


@pytest.fixture(scope="module")
def eth80(test_data):
    clips, backbone = read_clips(test_data / "eth80", "object"), Backbone(threads=1)
    return [
        [(unit(extract(clip.frames, backbone)), clip.label) for clip in split]
        for split in (clips.train, clips.test)
    ]


def robot(clips, **limits):
    """As in the nodes, each frame is learned without a label before it is taught."""
    memory = Memory(":memory:", LearnerSettings(), LessonSettings(**limits))
    memory.expect(clips[0][0].shape[1], "")
    for rows, name in clips:
        frames = [Sample(number, row) for number, row in enumerate(rows)]
        for frame in frames:
            memory.reward(frame, "")
        memory.teach(frames, name)
    return closing(memory)


def scores(memory, tests):
    """The percentages whose best name is right, and that are also given it."""
    pairs = [(g, name) for rows, name in tests for g in memory.learner.predict_many(rows)]
    return 100 * np.mean([(g.best_label == name, g.label == name) for g, name in pairs], axis=0)


@pytest.mark.parametrize("repair", ["drop", "move"])
@pytest.mark.parametrize("seed", range(3))
def test_on_eth80_a_mended_robot_is_within_a_point_of_one_never_taught_wrongly(eth80, seed, repair):
    rng, (clips, tests) = random.Random(seed), eth80
    clips = rng.sample(clips, len(clips))
    wrong = {
        number: rng.choice([name for _, name in clips if name != clips[number][1]])
        for number in rng.sample(range(len(clips) // 2), MISTAKES)
    }
    taught = [(rows, wrong.get(number, name)) for number, (rows, name) in enumerate(clips)]
    right = [clip for number, clip in enumerate(clips) if repair == "move" or number not in wrong]
    with robot(taught) as mended, robot(right) as never_wrong:
        before = scores(mended, tests)
        if repair == "drop":
            mended.drop(number + 1 for number in wrong)
        for number in wrong if repair == "move" else ():
            mended.move(number + 1, clips[number][1])
        after, wanted = scores(mended, tests), scores(never_wrong, tests)
    print(f"\n{repair}: {before.round(1)} became {after.round(1)}, against {wanted.round(1)}")
    assert np.abs(after - wanted).max() <= 1 < (wanted - before).max()


def test_on_eth80_a_repair_from_thinned_lessons_still_names_most_frames(eth80):
    clips, tests = eth80
    half = sum(len(rows) for rows, _ in clips) // 2
    with robot([(clips[0][0], "wrong"), *clips], max_lessons=half, max_views=half) as mended:
        mended.drop(1)
        after = scores(mended, tests)
    with robot(clips) as never_wrong:
        wanted = scores(never_wrong, tests)
    print(f"\nWith half of the views: {after.round(1)}, against {wanted.round(1)}")
    assert after[0] > wanted[0] - 3


@pytest.mark.parametrize("repair", ["drop", "move"])
def test_on_drinks_a_mended_finder_is_within_a_point_of_one_never_taught_wrongly(test_data, repair):
    teaching, tests = teaching_and_tests(test_data / "scenes" / "drinks")
    shown, photographs = lessons_of(teaching), tests.photographs[::5]
    mended = Finder(threads=1)
    never_wrong, wrong = Finder(detector=mended.detector), {}
    for number, (photograph, name, box) in enumerate(shown):
        rgb = photograph.read()
        if is_wrong := number in (1, 2, 3):
            wrong[mended.teach(rgb, shown[-1].name, box)] = name
        else:
            mended.teach(rgb, name, box)
        if repair == "move" or not is_wrong:
            never_wrong.teach(rgb, name, box)

    def score(finder):
        truths = [photograph.objects for photograph in photographs]
        found = [finder.find(photograph.read(), min_confidence=0) for photograph in photographs]
        sure = [[d for d in each if d.confidence >= 0.5] for each in found]
        return 100 * np.array([ap50(truths, found), tally(truths, sure).f1])

    before = score(mended)
    for lesson, name in wrong.items():
        mended.drop(lesson) if repair == "drop" else mended.move(lesson, name)
    after, wanted = score(mended), score(never_wrong)
    print(f"\n{repair}: {before.round(1)} became {after.round(1)}, against {wanted.round(1)}")
    assert np.abs(after - wanted).max() <= 1
