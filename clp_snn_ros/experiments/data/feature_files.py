"""The features that the paper's authors publish (doi:10.5281/zenodo.20492557)."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.experiments.data.datasets import Clip, Dataset, DatasetError
from clp_snn_ros.experiments.data.protocol import CLIP_FRAMES
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.inputs import MAX_DIM

_TRAINING_FILE = re.compile(r"X_train_(\d+)_shot_(\d+)\.(?:npy|pt)")


@dataclass(frozen=True)
class FeatureFiles:
    """A training file for each seed, and one test file. Each X file has a y file beside it."""

    training: dict[int, Path]
    test: Path

    @classmethod
    def find(cls, root: Path, shots: int | None) -> "FeatureFiles | None":
        """The smallest set of files with enough shots, or None if `root` holds no such files."""
        places = [root, *sorted(root.glob("*shot/")), *sorted(root.glob("*/*shot/"))]
        by_shots: dict[int, dict[int, Path]] = {}
        for file in (file for place in places for file in sorted(place.glob("X_train_*"))):
            if match := _TRAINING_FILE.fullmatch(file.name):
                by_shots.setdefault(int(match[1]), {}).setdefault(int(match[2]), file)
        if not by_shots:
            return None
        most = max(by_shots)
        if (shots or most) > most:
            raise DatasetError(f"The files in {root} hold {most} shots. Use --shots {most}.")
        training = by_shots[min(n for n in by_shots if n >= (shots or most))]
        folder = next(iter(training.values())).parent
        for test in (
            f / f"X_test.{kind}" for f in (folder, folder.parent) for kind in ("npy", "pt")
        ):
            if test.is_file():
                return cls(dict(sorted(training.items())), test)
        raise DatasetError(f"{root} lacks X_test.npy. Download it and y_test.npy into that folder.")

    def read(self, seed: int) -> tuple[Dataset[int], Floats]:
        """The clips, whose frames are rows of the features returned with them."""
        (train, taught), (test, tested) = _read_pair(self.training[seed]), _read_pair(self.test)
        if train.shape[1] != test.shape[1]:
            raise DatasetError(
                f"{self.training[seed]} has {train.shape[1]} features and {self.test} has "
                f"{test.shape[1]}. Use files from one backbone."
            )
        # The files mark no clips: one ends where the label changes, or after 60 frames.
        edges = [0, *np.flatnonzero(np.diff(taught)) + 1, len(taught)]
        clips = [
            Clip(str(taught[start]), range(start, min(start + CLIP_FRAMES, end)))
            for first, end in pairwise(edges)
            for start in range(first, end, CLIP_FRAMES)
        ]
        stills = [Clip(str(tested[i]), [len(train) + i]) for i in tested.argsort(kind="stable")]
        dataset = Dataset(clips, stills, openloris=True, ordered=True)
        return dataset, np.concatenate([train, test], dtype=np.float32)


def _read_pair(file: Path) -> tuple[NDArray[Any], Ints]:
    label_file = file.with_name(f"y{file.name[1:]}")
    features, labels = _read_array(file), _read_array(label_file).ravel()
    if features.ndim != 2 or not features.size or features.shape[1] > MAX_DIM:
        raise DatasetError(
            f"{file} has the shape {features.shape}. It must have a row for each frame, of up "
            f"to {MAX_DIM} features."
        )
    if len(labels) != len(features) or (labels % 1).any():
        raise DatasetError(
            f"{label_file} must have a whole number for each of the {len(features)} rows of "
            f"{file.name}. Download both again."
        )
    if (faulty := np.flatnonzero(~(np.isfinite(features).all(1) & features.any(1)))).size:
        raise DatasetError(f"Row {faulty[0]} of {file} is zero or not finite. Download it again.")
    return features, labels.astype(np.int64)


def _read_array(file: Path) -> NDArray[Any]:
    """Numbers only: neither loader is allowed to run pickled code."""
    if not file.is_file():
        raise DatasetError(f"{file} is missing. Download it into that folder.")
    try:
        if file.suffix == ".pt":
            import torch

            array = torch.load(file, map_location="cpu", weights_only=True).detach().numpy()
        else:
            array = np.load(file, mmap_mode="r", allow_pickle=False)
        if array.dtype.kind in "fiu":
            return np.asarray(array)
    except ImportError:
        raise DatasetError(f"Reading {file} takes PyTorch. Install torch.") from None
    except Exception:  # The loaders' errors have no common base, and advise unsafe loading.
        pass
    raise DatasetError(f"{file} is not a whole, plain array of numbers. Download it again.")
