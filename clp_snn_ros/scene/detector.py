"""The half of finding that sees pixels. It holds nothing that was taught."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene import colours, scene1, views
from clp_snn_ros.scene.boxes import LEAST_SIDE, Box, BoxError, areas, as_box, check_box, check_point
from clp_snn_ros.scene.crops import Crop, CropReader, cut
from clp_snn_ros.scene.features import SCENE1, features_for
from clp_snn_ros.scene.graphs import CROP_GRAPH, FRAME_GRAPH, check_backbone
from clp_snn_ros.scene.model_files import model_file
from clp_snn_ros.scene.proposals import Proposer
from clp_snn_ros.scene.shortlist import Survey, shortlist
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.vectors import product, unit
from clp_snn_ros.scene.windows import DETAILED_PATCHES, PATCHES, Window, has_detail, window_of
from clp_snn_ros.vision.pictures import Pixels, check_rgb

__all__ = ["MAX_CANDIDATES", "Candidate", "Detector", "Example", "Survey"]

MAX_CANDIDATES = 32
FRAME_PATCHES = 480
GLANCE_PATCHES = 130
COARSE_PATCHES = 42  # Of a crop that gives only a box.
POINTING_PATCHES = 768  # A click may mean a small thing, and nobody minds the time.
GIVEN = 1.0  # The objectness of a box that somebody else has chosen.

_THRESHOLD = 0.75
_LEAST_TO_POINT_AT = 0.05
_LIKELY, _DOUBT = 0.55, 0.1  # Cosine to the nearest cue, and its lead over the next.
_MOST_DOUBTS = 2
_LEEWAY = 2 / 640  # What people leave round an object in its box, as a share of the picture's side.

T = TypeVar("T")


class Candidate(NamedTuple):
    box: Box
    objectness: float  # From 0 to 1.
    values: Floats  # The sample for the learner.
    cue: Floats  # What the search would look for, if this were taught. Cues add up.


class Example(NamedTuple):
    box: Box
    views: Floats  # The crop and altered copies of it, as samples for the learner.
    cue: Floats


class Detector:
    """Finds boxes in a picture, and turns each into a sample. Threads may share it.

    The arguments and the attributes are those of `Backbone`.
    """

    def __init__(
        self,
        backbone: str | os.PathLike[str] = "dinov2_small",
        *,
        weights: str | os.PathLike[str] | None = None,
        precision: str = "auto",
        threads: int = 0,
    ) -> None:
        options = {"weights": weights, "precision": precision}
        self.name, self.weights = os.fspath(backbone), weights
        self._backbone = check_backbone(backbone, weights).identity
        self.threshold = _THRESHOLD
        self.features = features_for()
        self._frames = TokenReader(FRAME_GRAPH, self.name, threads=threads, **options)
        self._proposer = Proposer(model_file("boxes.onnx"))
        # A crop is too small a job to share, so each thread takes whole crops.
        tokens = TokenReader(CROP_GRAPH, self.name, threads=1, **options)
        self.crops = CropReader(tokens, model_file("crops.onnx"))
        session = self._frames.session
        self.precision, self.provider = session.precision, session.provider
        self.threads = session.threads

    @property
    def identity(self) -> str:
        return f"{self._backbone}+{self.features.name}"

    @property
    def dim(self) -> int:
        return self.features.sample.dim

    def follow(self, identity: str) -> None:
        """Make samples for a memory of this identity, if its features are known."""
        self.features = features_for(identity)

    def search(self, rgb: Pixels, cues: Floats, *, unknown: bool = False) -> list[Candidate]:
        """What may be one of the objects with these cues, and if asked, any other object."""
        found = self.embed(rgb, self.propose(rgb, cues, unknown=unknown))
        return self.look_closer(check_rgb(rgb), found, cues)

    def propose(
        self,
        rgb: Pixels,
        cues: Floats,
        *,
        unknown: bool = False,
        region: Box | None = None,
        glance: bool = False,
    ) -> list[tuple[Box, float]]:
        """The first half of a search: boxes with their objectness.

        A region is seen closer up. A glance takes a quarter of the time, and misses small things.
        """
        rgb = check_rgb(rgb)
        if region:
            corner = np.array([int(region[0]), int(region[1])] * 2)
            found = self.propose(cut(rgb, region), cues, unknown=unknown, glance=glance)
            return [(as_box(box + corner), objectness) for box, objectness in found]
        if not (len(cues) or unknown):
            return []
        survey = self.survey(rgb, GLANCE_PATCHES if glance else FRAME_PATCHES)
        return shortlist(survey, cues, unknown=unknown)[:MAX_CANDIDATES]

    def embed(self, rgb: Pixels, boxes: Sequence[tuple[Box, float]]) -> list[Candidate]:
        """The second half of a search: each box is fitted to its object, which gives a sample."""
        return self._each(lambda proposal: self._candidate(rgb, *proposal), boxes)

    def fit(self, rgb: Pixels, boxes: Sequence[Box]) -> list[tuple[Box, float]]:
        """Each box as a coarse crop would correct it, with how well that holds one object."""
        crops = self._each(lambda box: self._fitted(rgb, box, COARSE_PATCHES), boxes)
        return [(box, crop.fit) for box, crop in crops]

    def describe(self, rgb: Pixels, boxes: Iterable[Any]) -> list[Candidate]:
        """A sample for each box, which stays as it is."""
        rgb = check_rgb(rgb)
        checked = [check_box(box, rgb.shape) for box in boxes]
        samples = self._each(self._sample, [window_of(rgb, box) for box in checked])
        return [Candidate(box, GIVEN, x, x) for box, x in zip(checked, samples, strict=True)]

    def look_closer(self, rgb: Pixels, found: Sequence[Candidate], cues: Floats) -> list[Candidate]:
        """The same candidates. Large ones that look like two names get a second, detailed crop."""
        found = list(found)
        if len(cues) < 2 or not found or self.features.name == SCENE1:
            return found
        likeness = product(np.stack([each.values for each in found]), unit(cues).T)
        second, best = np.sort(likeness)[:, -2:].T
        doubtful = (best >= _LIKELY) & (best - second < _DOUBT) & has_detail([x.box for x in found])
        chosen = [index for index in np.argsort(-best).tolist() if doubtful[index]][:_MOST_DOUBTS]
        windows = [window_of(rgb, found[index].box) for index in chosen]
        details = self._each(lambda window: self._sample(window, DETAILED_PATCHES), windows)
        for index, detail in zip(chosen, details, strict=True):
            values = unit(found[index].values + detail)
            found[index] = found[index]._replace(values=values, cue=values)
        return found

    def study(self, rgb: Pixels, box: Any) -> Example:
        rgb = check_rgb(rgb)
        box = check_box(box, rgb.shape)
        samples = np.stack(self._each(lambda view: self._sample(*view), views.altered(rgb, box)))
        return Example(box, samples, samples.mean(axis=0))

    def box_at(self, rgb: Pixels, point: Any) -> Box:
        """The box of the object at this point. Of two that hold it, the smaller is in front."""
        rgb = check_rgb(rgb)
        x, y = check_point(point, rgb.shape)
        boxes, objectness, *_ = self.survey(rgb, POINTING_PATCHES)
        off_centre = np.abs(2 * np.array([x, y]) - boxes[:, :2] - boxes[:, 2:])
        off_centre = (off_centre / (boxes[:, 2:] - boxes[:, :2])).max(axis=1)
        claims = objectness * (off_centre <= 1) * (1 - off_centre**2 / 2)
        if claims.max(initial=0) < _LEAST_TO_POINT_AT:
            raise BoxError(f"No object stands out at ({x:g}, {y:g}). Draw a box round it.")
        return as_box(boxes[(claims * areas(boxes) ** -0.1).argmax()])

    def survey(self, rgb: Pixels, patch_count: int = FRAME_PATCHES) -> Survey:
        """One pass of the network over a whole picture."""
        _, patches = self._frames.read(rgb, patch_count)
        size = rgb.shape[1], len(rgb)
        boxes, objectness, votes = self._proposer.propose(patches, *size)
        looks = self.features.look(with_colours(rgb, patches))
        patch_looks = looks.reshape(*patches.shape[:2], -1)
        return Survey(boxes, objectness, unit(product(votes, looks)), patch_looks, size)

    def read(self, window: Window, patch_count: int) -> Crop:
        """One pass of the network over a crop."""
        return self.crops.read(window, patch_count)

    def _candidate(self, rgb: Pixels, proposed: Box, objectness: float) -> Candidate:
        box, crop = self._fitted(rgb, proposed, PATCHES)
        if self.features.name == SCENE1:
            values = self._sample(window_of(rgb, box))
        else:
            values = unit(self.features.sample(crop.pooled))
        return Candidate(box, float(np.sqrt(objectness * crop.fit)), values, values)

    def _fitted(self, rgb: Pixels, proposed: Box, patch_count: int) -> tuple[Box, Crop]:
        window, size = window_of(rgb, proposed), rgb.shape[1::-1]
        crop = self.read(window, patch_count)
        fitted = window.to_picture(crop.box) + _LEEWAY * max(size) * np.array([-1, -1, 1, 1])
        fitted = fitted.clip(0, size * 2)
        return as_box(fitted) if (fitted[2:] - fitted[:2]).min() >= LEAST_SIDE else proposed, crop

    def _sample(self, window: Window, patch_count: int = PATCHES) -> Floats:
        if (features := self.features).name == SCENE1:
            pooled = scene1.pool(cut(window.rgb, window.box), self.crops.tokens)
        else:
            pooled = self.read(window, patch_count).pooled
        return unit(features.sample(pooled))

    def _each(self, work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        if min(len(items), self.threads) <= 1:
            return list(map(work, items))
        with ThreadPoolExecutor(self.threads) as threads:
            return list(threads.map(work, items))


def with_colours(rgb: Pixels, patches: Floats) -> Floats:
    """A row for each patch: its tokens, scaled to about unit length for each layer, and colours."""
    rows, columns, _, features = patches.shape
    counts = colours.patch_histograms(rgb, rows, columns, side=3)
    tokens = patches.reshape(rows * columns, -1) * np.float32(features**-0.5)
    return np.hstack([tokens, colours.as_features(counts)])
