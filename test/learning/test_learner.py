import subprocess
import sys

import numpy as np
import pytest

from clp_snn_ros.learning.draws import rounding_draw, tie_draw
from clp_snn_ros.learning.inputs import SampleError
from clp_snn_ros.learning.learner import Learner, Outcome
from clp_snn_ros.learning.names import NamingError
from clp_snn_ros.settings import SettingError

AXES = np.eye(8)
both_readouts = pytest.mark.parametrize("readout", ["winner", "learned"])


def stream(count, dim=12, seed=0):
    """Overlapping clusters, so that there are hits, misses and novel samples."""
    random = np.random.default_rng(seed)
    centres = random.normal(size=dim) + 0.6 * random.normal(size=(5, dim))
    labels = random.integers(5, size=count)
    samples = centres[labels] + 0.5 * random.normal(size=(count, dim))
    return [
        (x / np.linalg.norm(x), f"object {label}") for x, label in zip(samples, labels, strict=True)
    ]


def teach(learner, samples):
    return [learner.learn_one(x, label) for x, label in samples]


def snapshot(learner):
    state = learner.state()
    arrays = state.weights, state.goodness, state.ids, state.owners, state.last_used
    return state.names, state.steps, [a.tobytes() for a in (*arrays, *state.readout.values())]


def algorithm_1(samples, rule):
    weights, goodness, names = [], [], []
    for x, label in samples:
        y = [w @ x for w in weights]
        k = int(np.argmax(y)) if y and max(y) >= 0.75 else None
        if k is None or (names[k] != label and rule != "paper"):
            weights.append(x)
            goodness.append(1)
            names.append(label)
        elif rule != "imprint":
            reward = 1 if names[k] == label else -1
            goodness[k] = max(1, goodness[k] + reward)
            weights[k] = weights[k] + reward / goodness[k] * (x - y[k] * weights[k])
    return np.array(weights)


@both_readouts
@pytest.mark.parametrize("rule", ["adaptive", "paper", "imprint"])
def test_prototypes_follow_a_plain_transcription_of_the_algorithm(rule, readout):
    samples = stream(60)
    learner = Learner(12, rule=rule, readout=readout)
    teach(learner, samples)
    np.testing.assert_allclose(learner.weights, algorithm_1(samples, rule), atol=1e-4)


def test_the_papers_rule_matches_steps_worked_by_hand():
    learner = Learner(2, rule="paper", readout="winner")
    learner.learn_one([1, 0], "a")
    assert learner.learn_one([0.8, 0.6], "a").outcome is Outcome.REWARDED
    np.testing.assert_allclose(learner.weights, [[1, 0.3]], atol=1e-6)  # y = 0.8, alpha = 1/2
    assert learner.learn_one([1, 0], "b").outcome is Outcome.PUNISHED
    np.testing.assert_allclose(learner.weights, [[1, 0.6]], atol=1e-6)  # y = 1, alpha = 1
    assert learner.names == {"a": 1}


@both_readouts
def test_an_object_is_unknown_until_it_is_taught(readout):
    learner = Learner(8, readout=readout)
    assert learner.predict_one(AXES[0])[:2] == (None, None)
    learner.learn_one(AXES[0])
    assert learner.predict_one(AXES[0])[:2] == (None, None)
    assert learner.learn_one(AXES[0], "mug").outcome is Outcome.NAMED
    assert learner.predict_one(5 * AXES[0]).label == "mug"
    assert learner.predict_one(AXES[1])[:2] == (None, "mug")


def test_an_unnamed_winner_is_unknown_and_the_best_label_is_the_nearest_named():
    learner = Learner(2, readout="winner")
    teach(learner, [([1, 0], "a"), ([-1, 0], "b"), ([0, 1], None)])
    prediction = learner.predict_one([0.6, 0.8])
    assert prediction == (None, "a", *map(pytest.approx, (0.6, 0.6, 0.8)), 2)


@pytest.mark.parametrize(("adapt_named", "second"), [(False, 0), (True, 0.3)])
def test_frames_without_a_label_move_a_named_prototype_only_if_allowed(adapt_named, second):
    learner = Learner(2, adapt_named=adapt_named)
    teach(learner, [([1, 0], "a"), ([0.8, 0.6], None)])
    np.testing.assert_allclose(learner.weights, [[1, second]], atol=1e-6)


def test_simultaneous_winners_are_settled_by_majority_and_then_by_the_seed():
    def winners(names):
        for seed in range(12):
            learner = Learner(4, readout="winner", threshold=0.5, seed=seed)
            teach(learner, zip(np.eye(4), names, strict=False))
            yield learner.predict_one([1, 1, 1, 0]).label

    assert set(winners("abb")) == {"b"}
    assert set(winners("abc")) == {"a", "b", "c"}


def test_draws_are_those_of_splitmix64():
    assert (tie_draw(0, 0), rounding_draw(0, 0)) == (0xE220A839, 0x7B1DCDAF)


def test_when_full_the_stalest_unnamed_prototype_goes_first():
    learner = Learner(8, capacity=3)
    teach(learner, [(AXES[0], "a"), (AXES[1], None), (AXES[2], None), (AXES[1], None)])
    assert learner.learn_one(AXES[3], "b") == (Outcome.RECYCLED, 3, None)
    np.testing.assert_array_equal(learner.weights, AXES[[0, 1, 3]])


@both_readouts
def test_when_full_no_name_loses_its_last_prototype(readout):
    learner = Learner(8, capacity=3, readout=readout)
    teach(learner, zip(AXES, "abb", strict=False))
    assert learner.learn_one(AXES[3]).outcome is Outcome.FULL
    assert learner.learn_one(AXES[3], "c") == (Outcome.RECYCLED, 3, "b")
    before = snapshot(learner)
    assert learner.learn_one(AXES[4], "d").outcome is Outcome.FULL
    assert snapshot(learner) == before
    assert learner.names == {"a": 1, "b": 1, "c": 1}


@pytest.mark.parametrize(
    "x",
    [[0, 0], [1, np.nan], [np.inf, 1], [1], np.eye(2), [1, [2]], "ab", None, [1j, 1], ["1", "2"]],
)
def test_a_bad_vector_is_refused_and_changes_nothing(x):
    learner = Learner(2)
    learner.learn_one([1, 0], "a")
    before = snapshot(learner)
    with pytest.raises(SampleError):
        learner.learn_one(x, "b")
    with pytest.raises(SampleError):
        learner.predict_one(x)
    assert snapshot(learner) == before


@pytest.mark.parametrize(
    "x",
    [
        (3, 4),
        [[3, 4]],
        np.array([[3, 4]], np.float32),
        [3e300, 4e300],
        [3e-300, 4e-300],
        np.array([3e37, 4e37], np.float32),
        np.array([3, 4], ">f4"),
        np.array([3, 0, 4], np.float32)[::2],
        np.frombuffer(np.array([3, 4], np.float32).tobytes(), np.float32),
    ],
)
def test_any_real_vector_is_taken_by_its_direction(x):
    learner = Learner(2)
    learner.learn_one(x)
    np.testing.assert_allclose(learner.weights, [[0.6, 0.8]], atol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "",
        " ",
        "\u200b",
        "a\x00b",
        "\u202eab",
        "x" * 101,
        b"a",
        3.0,
        True,
        10**5000,
        np.ones(2),
        [3],
    ],
    ids=lambda name: type(name).__name__,
)
def test_a_bad_name_is_refused_and_changes_nothing(name):
    learner = Learner(2)
    with pytest.raises(NamingError):
        learner.learn_one([1, 0], name)
    assert len(learner) == 0


def test_spellings_of_one_name_are_one_object():
    learner = Learner(8)
    teach(learner, zip(AXES, ["Tasse  Grün", "tasse grün ", "TASSE GRU\u0308N"], strict=False))
    assert learner.names == {"Tasse Grün": 3}


@both_readouts
def test_rename_merge_and_forget(readout):
    learner = Learner(8, readout=readout)
    teach(learner, zip(AXES, "abcd", strict=False))
    learner.rename("a", "A")
    learner.rename("b", "d")
    assert [learner.predict_one(x).label for x in AXES[:4]] == ["A", "d", "c", "d"]
    learner.forget("c")
    assert [learner.predict_one(x).label for x in AXES[:4]] == ["A", "d", None, "d"]
    assert learner.names == {"A": 1, "d": 2}
    with pytest.raises(NamingError, match="No object is called 'c'"):
        learner.forget("c")


@both_readouts
def test_a_late_answer_names_the_prototypes_that_are_still_there(readout):
    learner = Learner(8, capacity=3, readout=readout)
    ids = [learner.learn_one(x).prototype for x in AXES[:3]]
    learner.learn_one(AXES[3], "mug")
    learner.name_prototypes(ids[:2], "mug")
    near = AXES[:3] + 0.3 * AXES[7]
    assert [learner.predict_one(x).label for x in near] == [None, "mug", None]


@both_readouts
@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
def test_saving_loading_and_predicting_do_not_change_what_follows(tmp_path, backend, readout):
    samples = stream(300, dim=37)
    steady, disturbed = (Learner(37, backend=backend, readout=readout) for _ in range(2))
    updates = teach(steady, samples)
    for step, (x, label) in enumerate(samples):
        if step % 100 == 50:
            disturbed.save(tmp_path / "memory")
            disturbed = Learner.load(tmp_path / "memory")
        if step % 3 == 0:
            disturbed.state()
        if step % 5 == 0:
            disturbed.predict_one(-x)
        assert disturbed.learn_one(x, label) == updates[step]
    assert snapshot(disturbed) == snapshot(steady)
    assert disturbed.predict_one(samples[0][0]) == steady.predict_one(samples[0][0])


def test_restoring_undoes_teaching_and_hands_out_no_id_twice():
    learner = Learner(8)
    learner.learn_one(AXES[0], "a")
    state, before = learner.state(), snapshot(learner)
    learner.learn_one(AXES[1], "b")
    learner.restore(state)
    assert snapshot(learner) == before
    assert learner.learn_one(AXES[2]).prototype == 2
    with pytest.raises(SettingError, match="8 features"):
        Learner(4).restore(state)


def test_only_live_settings_can_be_tuned():
    learner = Learner(2, readout="winner")
    learner.learn_one([1, 0], "a")
    assert learner.predict_one([0.8, 0.6]).label == "a"
    learner.tune(threshold=0.9)
    assert learner.predict_one([0.8, 0.6]).label is None
    with pytest.raises(SettingError, match="capacity cannot change"):
        learner.tune(capacity=5)


def test_importing_the_learner_loads_neither_torch_nor_rclpy():
    code = "import sys; from clp_snn_ros import Learner; print({'torch', 'rclpy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
