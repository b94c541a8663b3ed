import numpy as np
import pytest
from sklearn import datasets
from sklearn.neighbors import NearestCentroid

from clp_snn_ros import Learner


def measurements():
    random, labels = np.random.default_rng(0), np.repeat(np.arange(5), 100)
    rows = random.normal(5, size=(5, 12))[labels] + 0.7 * random.normal(size=(500, 12))
    return rows * np.geomspace(1, 1000, 12), labels


@pytest.mark.parametrize("backend", ["sim", "sim_int8"])
@pytest.mark.parametrize("table", ["wine", "breast_cancer", "measurements"])
def test_columns_of_very_different_scales_do_as_well_as_the_nearest_mean(table, backend):
    load = getattr(datasets, f"load_{table}", lambda return_X_y: measurements())  # noqa: N803
    rows, labels = load(return_X_y=True)
    taught = 2 * np.argsort(labels[::2], kind="stable")
    learner = Learner(rows.shape[1], backend=backend)
    learner.learn_many(rows[taught], labels[taught])
    named = [answer.best_label for answer in learner.predict_many(rows[1::2])]
    baseline = NearestCentroid().fit(rows[taught], labels[taught]).score(rows[1::2], labels[1::2])
    assert np.mean(named == labels[1::2]) >= baseline
