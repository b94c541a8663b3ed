"""The learner as a scikit-learn classifier. Nothing else in the package needs scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets, unique_labels
from sklearn.utils.validation import check_is_fitted, validate_data

from clp_snn_ros.learning.learner import Learner
from clp_snn_ros.learning.results import Prediction
from clp_snn_ros.learning.settings import LearnerSettings

_FLOATS = [np.float64, np.float32]


class ClpSnnClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Learns the rows one at a time, in their order. `LearnerSettings` explains the parameters.

    Labels stay exactly as they are given: `learner_` knows each by its index in `taught_`.
    """

    def __init__(
        self,
        *,
        backend: str = LearnerSettings.backend,
        rule: str = LearnerSettings.rule,
        readout: str = LearnerSettings.readout,
        threshold: float = LearnerSettings.threshold,
        capacity: int = LearnerSettings.capacity,
        inhibition: str = LearnerSettings.inhibition,
        seed: int = LearnerSettings.seed,
    ) -> None:
        self.backend = backend
        self.rule = rule
        self.readout = readout
        self.threshold = threshold
        self.capacity = capacity
        self.inhibition = inhibition
        self.seed = seed

    def fit(self, X: ArrayLike, y: ArrayLike) -> "ClpSnnClassifier":  # noqa: N803
        """Start afresh, and learn these samples."""
        return self._learn(X, y, None, afresh=True)

    def partial_fit(
        self,
        X: ArrayLike,  # noqa: N803
        y: ArrayLike,
        classes: ArrayLike | None = None,
    ) -> "ClpSnnClassifier":
        """Learn these samples too. A new class may come at any time, so `classes` is optional."""
        return self._learn(X, y, classes, afresh=not hasattr(self, "learner_"))

    def predict(self, X: ArrayLike) -> NDArray[Any]:  # noqa: N803
        """The best class for each row, however unfamiliar the row is."""
        labels = [self.taught_[int(answer.best_label or 0)] for answer in self._answers(X)]
        return np.array(labels, self.classes_.dtype)

    def score_samples(self, X: ArrayLike) -> NDArray[np.float64]:  # noqa: N803
        """How familiar each row is. Under `threshold`, the learner would answer unknown."""
        return np.array([answer.score for answer in self._answers(X)], np.float64)

    def _learn(
        self, samples: ArrayLike, y: ArrayLike, classes: ArrayLike | None, *, afresh: bool
    ) -> "ClpSnnClassifier":
        rows, labels = validate_data(self, samples, y, reset=afresh, dtype=_FLOATS)
        check_classification_targets(labels)
        known = [labels, *([] if afresh else [self.classes_])]
        known += [] if classes is None else [np.asarray(classes)]
        unique_labels(*known)  # Refuses numbers mixed with text.
        if afresh:
            learner = Learner(rows.shape[1] + 1, **self.get_params())
            if hasattr(self, "learner_"):
                self.learner_.close()
            self.learner_: Learner = learner
            self.taught_: list[Any] = []
        self.classes_: NDArray[Any] = np.unique(np.concatenate(known))
        self.taught_ = list(dict.fromkeys([*self.taught_, *labels.tolist()]))
        numbers = {label: number for number, label in enumerate(self.taught_)}
        self.learner_.learn_many(_with_direction(rows), [numbers[k] for k in labels.tolist()])
        return self

    def _answers(self, samples: ArrayLike) -> list[Prediction]:
        check_is_fitted(self, "learner_")
        rows = validate_data(self, samples, reset=False, dtype=_FLOATS)
        return self.learner_.predict_many(_with_direction(rows))


def _with_direction(rows: NDArray[Any]) -> NDArray[Any]:
    """One more feature, which gives the rows of zeros a direction of their own."""
    return np.column_stack([rows, ~rows.any(axis=1)])
