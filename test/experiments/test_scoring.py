import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from clp_snn_ros.experiments.scoring import Retention, auroc, deviation, mean

NAN = float("nan")


def test_retention_and_forgetting_match_a_hand_calculation():
    # Class 2 has no test frame, and class 3 is never taught.
    retention = Retention(np.array([0, 0, 0, 0, 1, 1, 3]), classes=3)
    for seen, answers in enumerate([[0, 0, 0, 9], [0, 0, 0, 0, 1, 1], [0, 2, 2, 2, 1, 2]], 1):
        retention.test(seen, np.array(answers).take)
    expected = [[0.75, NAN, NAN], [1, 1, NAN], [0.25, 0.5, NAN]]
    np.testing.assert_array_equal(retention.matrix, expected)
    assert retention.accuracy == pytest.approx([3 / 4, 1, 2 / 6])
    assert retention.forgetting == pytest.approx([0, 0, (0.75 + 0.5) / 2])
    assert retention.summary()["average_accuracy"] == pytest.approx((3 / 4 + 1 + 2 / 6) / 3)


def test_a_step_with_nothing_to_test_has_no_accuracy():
    retention = Retention(np.array([1]), classes=2)
    retention.test(1, pytest.fail)
    retention.test(2, lambda rows: [1])
    np.testing.assert_array_equal(retention.accuracy, [NAN, 1])


def test_auroc_agrees_with_scikit_learn_also_on_ties():
    random = np.random.default_rng(0)
    familiar, unfamiliar = random.integers(2, 9, 70), random.integers(0, 6, 30)
    expected = roc_auc_score([1] * 70 + [0] * 30, [*familiar, *unfamiliar])
    assert auroc(familiar, unfamiliar) == pytest.approx(expected)


def test_mean_and_deviation_pass_over_what_is_missing():
    runs = [[1, NAN, NAN], [3, 5, NAN]]
    np.testing.assert_array_equal(mean(runs), [2, 5, NAN])
    np.testing.assert_array_equal(deviation(runs), [1, 0, NAN])
