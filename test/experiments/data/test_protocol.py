from dataclasses import replace

import pytest

from clp_snn_ros.experiments.data.datasets import Clip, Dataset, DatasetError
from clp_snn_ros.experiments.data.protocol import Protocol


def clips(counts, frames=100):
    return [
        Clip(label, [(label, clip, frame) for frame in range(frames)])
        for label, count in counts.items()
        for clip in range(count)
    ]


DATA = Dataset(clips({"a": 3, "b": 3, "c": 3, "d": 2}), clips(dict.fromkeys("abcd", 2)))


def test_one_shot_teaches_the_first_60_frames_of_one_class_in_each_step():
    schedule = Protocol(shots=1).schedule(DATA, seed=0)
    assert sorted(schedule.classes) == list("abcd")
    taught = [(label, step, frame[2]) for frame, label, step in schedule.training_frames()]
    assert taught == [(c, step, i) for step, c in enumerate(schedule.classes) for i in range(60)]


def test_each_shot_is_one_new_clip_of_every_class_that_has_one_left():
    steps = Protocol().schedule(DATA, seed=0).steps
    assert ["".join(sorted(clip.label for clip in step)) for step in steps] == [
        "abcd",
        "abcd",
        "abc",
    ]
    assert len({clip.frames[0] for step in steps for clip in step}) == 11


def test_the_seed_draws_the_order_and_the_clips_but_not_the_test_set():
    data = replace(DATA, openloris=True)
    draws = [Protocol(shots=1).schedule(data, seed) for seed in (0, 0, 1, 2, 3)]
    assert draws[0] == draws[1]
    assert len({tuple(draw.classes) for draw in draws}) > 1
    assert len({step[0].frames[0] for draw in draws for step in draw.steps}) > 4
    assert all(draw.test == draws[0].test for draw in draws)


@pytest.mark.parametrize(
    ("openloris", "asked", "expected"), [(False, None, 120), (True, None, 60), (True, 7, 7)]
)
def test_only_openloris_has_its_test_set_balanced_unasked(openloris, asked, expected):
    test = Protocol(test_frames=asked).schedule(replace(DATA, openloris=openloris), 0).test
    assert [len(set(clip.frames)) for clip in test] == [expected] * 4


def test_an_open_set_teaches_half_and_tests_all():
    schedule = Protocol(open_set=True).schedule(DATA, seed=0)
    assert len({label for _, label, _ in schedule.training_frames()}) == 2
    assert {label for _, label in schedule.test_frames()} == set("abcd")


def test_asking_for_more_shots_than_exist_names_the_class_that_lacks_them():
    with pytest.raises(DatasetError, match=r"'d' has 2\. Use --shots 2 or --shots all"):
        Protocol(shots=3).schedule(DATA, seed=0)
