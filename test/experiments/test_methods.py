from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge
from sklearn.neighbors import NearestCentroid
from sklearn.preprocessing import normalize

from clp_snn_ros.experiments.methods import METHODS
from clp_snn_ros.experiments.methods.clp import Clp, Deployed
from clp_snn_ros.experiments.methods.linear import FineTune, Perceptron, Replay
from clp_snn_ros.experiments.methods.means import FrozenSlda, Ncm, Slda
from clp_snn_ros.experiments.methods.method import Task
from clp_snn_ros.experiments.methods.ranpac import RanPac

TASK = Task(dim=12, classes=list("abcd"), threshold=0.75, capacity=50)
PLANE = replace(TASK, dim=2)


def clusters(count, spread, seed=0):
    """Four classes, taught one after another, that share one skewed covariance."""
    world = np.random.default_rng(0)
    centres, skew = world.normal(size=(4, 12)), world.normal(size=(12, 12))
    labels = np.repeat(range(4), count)
    noise = np.random.default_rng(seed + 1).normal(size=(len(labels), 12)) @ skew
    return normalize(centres[labels] + spread * noise).astype(np.float32), labels


def taught(method, samples, labels):
    for x, label in zip(np.array(samples, np.float32), labels, strict=True):
        method.learn(x, int(label))
    return method


@pytest.mark.parametrize("name", METHODS)
def test_every_method_learns_distinct_classes_and_names_only_those_seen(name):
    samples, labels = clusters(200, spread=0.02)
    turns = np.arange(600).reshape(3, 200).T.ravel()
    method = taught(METHODS[name].start(TASK), samples[turns], labels[turns])
    answers, scores = method.predict(samples)
    assert answers[:600].tolist() == labels[:600].tolist()
    assert set(answers[600:]) <= {0, 1, 2}
    assert scores[:600].mean() > scores[600:].mean()
    assert method.nbytes >= 3 * 12


def test_ncm_is_scikit_learns_nearest_centroid():
    train, test = clusters(50, spread=0.7), clusters(100, spread=0.7, seed=1)[0]
    expected = NearestCentroid().fit(*train).predict(test)
    np.testing.assert_array_equal(taught(Ncm(TASK), *train).predict(test)[0], expected)


def test_slda_approaches_scikit_learns_lda_where_ncm_does_not():
    train, test = clusters(1000, spread=0.7), clusters(200, spread=0.7, seed=1)[0]
    expected = LinearDiscriminantAnalysis().fit(*train).predict(test)
    assert np.mean(taught(Slda(TASK), *train).predict(test)[0] == expected) > 0.99
    assert np.mean(taught(Ncm(TASK), *train).predict(test)[0] == expected) < 0.9


def test_slda_scores_by_the_streaming_covariance_worked_by_hand():
    # The second sample lies (0, 2) from the mean: its scatter 4 has the weight 1/2, over 2 samples.
    slda = taught(Slda(PLANE), [[1, 0], [1, 2]], [0, 0])
    _, scores = slda.predict(np.array([[1, 4], [2, 1]], np.float32))
    assert scores == pytest.approx([-9 / 1, -1 / 1e-4], rel=1e-4)


def test_amortised_slda_inverts_once_a_period_and_keeps_its_means_fresh():
    slda = taught(Slda(PLANE, period=2), [[1, 0], [1, 2]], [0, 0])
    probe = np.array([[1, 5]], np.float32)
    slda.predict(probe)
    assert taught(slda, [[1, 4]], [0]).predict(probe)[1] == pytest.approx([-9 / 1], rel=1e-4)
    variance = (2 + 9 * 2 / 3) / 4
    scores = taught(slda, [[1, 2]], [0]).predict(probe)[1]
    assert scores == pytest.approx([-9 / variance], rel=1e-4)


def test_frozen_slda_is_the_mahalanobis_distance_under_a_covariance_of_ones():
    train, test = clusters(50, spread=0.7), clusters(20, spread=0.7, seed=1)[0]
    precision = np.linalg.inv((1 - 1e-4) * np.ones((12, 12)) + 1e-4 * np.eye(12))
    offsets = test[:, None] - NearestCentroid().fit(*train).centroids_
    distances = np.einsum("nkd,de,nke->nk", offsets, precision, offsets)
    labels, scores = taught(FrozenSlda(TASK), *train).predict(test)
    np.testing.assert_array_equal(labels, distances.argmin(axis=1))
    np.testing.assert_allclose(-scores, distances.min(axis=1), rtol=1e-4)


@pytest.mark.parametrize(("shots", "prototypes"), [(1, 2), (25, 1)])
def test_the_deployed_chip_clips_and_has_a_threshold_for_each_protocol(shots, prototypes):
    # Clipped, the three are at cosines of 1 and 0.6 from the first.
    samples = [[1, 0], [0.6, -0.8], [0.6, 0.8]]
    deployed = taught(Deployed(replace(PLANE, shots=shots)), samples, [0, 0, 0])
    assert deployed.prototypes == prototypes


def test_the_deployed_ramp_has_its_first_tick_from_0_952_and_not_from_0_973():
    # 0.708 + 10 x 0.0244. Two prototypes at 0.96 then outvote an exact match.
    task, axes = replace(TASK, dim=3), np.eye(3)
    samples = [0.96 * axes[0] + 0.28 * axes[1], axes[0], 0.96 * axes[0] + 0.28 * axes[2]]
    probe = np.float32([axes[0]])
    assert taught(Deployed(task), samples, [0, 1, 0]).predict(probe)[0] == [0]
    chip = METHODS["clp_snn_chip"].start(replace(task, threshold=0.708))
    assert taught(chip, samples, [0, 1, 0]).predict(probe)[0] == [1]


def test_ranpac_is_scikit_learns_ridge_however_often_it_is_asked():
    (samples, labels), test = clusters(100, spread=0.7), clusters(20, spread=0.7, seed=1)[0]
    ranpac = RanPac(TASK, width=200)
    for part in (slice(1), slice(1, 30), slice(30, None)):
        answers, scores = taught(ranpac, samples[part], labels[part]).predict(test)
    ridge = Ridge(100, fit_intercept=False).fit(ranpac.expand(samples), np.eye(4)[labels])
    expected = ridge.predict(ranpac.expand(test))
    np.testing.assert_array_equal(answers, expected.argmax(axis=1))
    np.testing.assert_allclose(scores, expected.max(axis=1), atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "shots", "rate"),
    [(FineTune, 1, 0.001), (FineTune, 25, 0.003), (Replay, 1, 0.001), (Replay, 25, 0.09)],
)
def test_the_softmax_baselines_descend_as_torch_does(kind, shots, rate):
    torch = pytest.importorskip("torch")
    samples, labels = clusters(12, spread=0.7)  # So few that Replay rehearses them all.
    samples *= 10
    layer = torch.nn.Linear(12, 4)
    layer.weight.data = torch.tensor(np.random.default_rng(0).normal(0, 0.01, (4, 13))[:, :12])
    layer.bias.data = torch.zeros(4, dtype=torch.float64)
    optimiser = torch.optim.SGD(layer.parameters(), lr=rate, momentum=0.9, weight_decay=1e-5)
    x, y = torch.tensor(samples).double(), torch.tensor(labels)
    for i in range(len(x)):
        batch = slice(0 if kind is Replay else i, i + 1)
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(layer(x[batch]), y[batch]).backward()
        optimiser.step()
    _, scores = taught(kind(replace(TASK, shots=shots)), samples, labels).predict(samples)
    np.testing.assert_allclose(scores, layer(x).detach().numpy().max(axis=1), atol=1e-4)


def test_replay_keeps_800_samples_and_with_them_the_first_class():
    samples, labels = clusters(1000, spread=0.3)
    replay, finetune = (taught(kind(TASK), 30 * samples, labels) for kind in (Replay, FineTune))
    assert replay.nbytes - finetune.nbytes == 800 * 12 * 4
    kept, lost = (np.mean(m.predict(30 * samples[:1000])[0] == 0) for m in (replay, finetune))
    assert kept > 0.9 > lost


def test_the_perceptron_moves_only_on_a_mistake():
    perceptron = taught(Perceptron(PLANE), [[1, 0], [0, 1], [2, 1], [1, 3]], [0, 1, 0, 0])
    # The weights are now (1, 0) + (1, 3) and (0, 1) - (1, 3).
    labels, scores = perceptron.predict(np.array([[1, 1], [-1, -1]], np.float32))
    assert (labels.tolist(), scores.tolist()) == ([0, 1], [5, 3])


def test_clp_renormalises_a_hit_and_allocates_on_a_miss():
    clp = taught(Clp(PLANE), [[1, 0], [0.8, 0.6], [0, -1]], [0, 0, 1])
    along = np.array([[1, 0]], np.float32)
    assert clp.predict(along)[1] == pytest.approx([1.8 / np.hypot(1.8, 0.6)])
    taught(clp, [[0.6, 0.8]], [1])  # The first prototype wins wrongly, at plasticity 1/2.
    punished = np.array([3, 1]) / np.sqrt(10) - [0.3, 0.4]
    assert clp.predict(along)[1] == pytest.approx([punished[0] / np.linalg.norm(punished)])
    assert clp.prototypes == 3
