import pytest
from support.vectors import samples

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.samples import RecentSamples
from clp_snn_ros.teaching.supervision import PATIENCE, Guess, Stamp, Supervision, Truth


class Stream(Supervision):
    """Collects the labelled verdicts as (sample id, label, value)."""

    def __init__(self, **options):
        super().__init__(**options)
        self.taught, self.unsupervised = [], []

    def frame(self, sample_id, stamp, now=0.0, camera="/head"):
        self.note(self.on_guess(Guess(sample_id, camera, Stamp("", stamp), "Mug"), now))

    def label(self, name, stamp=0, sample_id=0):
        self.note(self.on_label(Truth(name), sample_id, Stamp("", stamp), 0.0))

    def note(self, verdict):
        if verdict and verdict.truth.label:
            self.taught.append((verdict.sample_id, verdict.truth.label, verdict.value))
        elif verdict:
            self.unsupervised.append(verdict.sample_id)


def test_a_label_finds_its_frame_whichever_comes_first():
    stream = Stream()
    stream.label("mug ", stamp=10)
    stream.frame(1, 10)
    stream.frame(2, 20)
    stream.frame(3, 30)
    stream.label("keys", stamp=20)
    assert stream.taught == [(1, "mug", 1), (2, "keys", -1)]
    assert stream.unsupervised == [2, 3]


def test_in_replay_no_frame_is_rewarded_before_its_label():
    stream = Stream(wait_for_labels=True)
    stream.frame(1, 0)
    stream.label("keys", sample_id=2)
    assert stream.taught == stream.unsupervised == []
    stream.label("", sample_id=1)
    stream.frame(2, 0)
    assert (stream.unsupervised, stream.taught) == ([1], [(2, "keys", -1)])


@pytest.mark.parametrize("stamps", [[0], [10, 10], [10, 10, 10, 20]])
def test_a_stamp_that_is_zero_or_stands_still_ties_no_label_but_a_sample_id_does(stamps):
    stream = Stream()
    for sample_id, stamp in enumerate(stamps, 1):
        stream.frame(sample_id, stamp)
    with pytest.raises(ClpSnnError, match="sample_id"):
        stream.label("mug", stamp=stamps[0])
    stream.label("mug", stamp=stamps[0], sample_id=1)
    assert stream.taught == [(1, "mug", 1)]


def test_two_cameras_with_one_header_tie_no_label():
    stream = Stream()
    stream.frame(1, 10, camera="/left")
    stream.frame(2, 10, camera="/right")
    with pytest.raises(ClpSnnError, match="several frames"):
        stream.label("mug", stamp=10)


def test_in_a_looping_bag_a_label_goes_to_the_frame_of_this_round():
    stream = Stream()
    for sample_id, stamp in enumerate([10, 20, 30, 10], 1):
        stream.frame(sample_id, stamp)
    stream.label("mug", stamp=10)
    stream.label("keys", stamp=20)
    stream.frame(5, 20)
    assert stream.taught == [(4, "mug", 1), (5, "keys", -1)]


def test_a_label_whose_frame_was_dropped_does_not_wait_for_a_later_one():
    stream = Stream()
    stream.label("mug", stamp=10)
    stream.frame(1, 10, now=PATIENCE + 1)
    assert stream.taught == []


def test_two_different_labels_for_one_header_cancel_out():
    stream = Stream()
    stream.label("mug", stamp=10)
    with pytest.raises(ClpSnnError, match="different labels"):
        stream.label("keys", stamp=10)
    stream.frame(1, 10)
    assert stream.taught == []


def test_a_sample_is_learned_once_without_a_label_and_once_with():
    window, [sample] = RecentSamples(5), samples(0, 1)
    window.add(sample)
    for labelled in (False, True):
        assert window.claim(sample.id, labelled=labelled, test=False) is sample
        with pytest.raises(ClpSnnError, match="already"):
            window.claim(sample.id, labelled=labelled, test=False)


def test_a_test_frame_is_never_learned_even_if_a_label_follows():
    window, [sample] = RecentSamples(5), samples(0, 1)
    window.add(sample)
    for test in (True, False):
        with pytest.raises(ClpSnnError, match="test frame"):
            window.claim(sample.id, labelled=True, test=test)


def test_the_window_lets_go_of_the_oldest_samples():
    window, frames = RecentSamples(2), samples(0, 3)
    for frame in frames:
        window.add(frame)
    assert [found.id for found in window.find(f.id for f in frames)] == [f.id for f in frames[1:]]


@pytest.mark.parametrize("wait_for_labels", [False, True])
def test_in_a_scene_only_labels_teach_and_they_may_be_about_any_crop(wait_for_labels):
    stream = Stream(wait_for_labels=wait_for_labels, labels_only=True)
    stream.frame(1, stamp=10)
    stream.label("pen", sample_id=77)
    assert (stream.taught, stream.unsupervised) == ([(77, "pen", 0)], [])
