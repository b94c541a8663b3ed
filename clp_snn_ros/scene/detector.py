"""The half of finding that sees pixels. It holds nothing that was taught."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene import closer, crops
from clp_snn_ros.scene.boxes import Box, BoxError, areas, as_box, check_box, check_point
from clp_snn_ros.scene.graphs import CROP_GRAPH, FRAME_GRAPH, check_backbone
from clp_snn_ros.scene.proposals import Proposer
from clp_snn_ros.scene.shortlist import Survey, shortlist
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.vectors import product, unit
from clp_snn_ros.vision.pictures import Pixels, check_rgb

__all__ = ["MAX_CANDIDATES", "Candidate", "Detector", "Example", "Survey"]

MAX_CANDIDATES = 32
FRAME_PATCHES = 480
GLANCE_PATCHES = 160
POINTING_PATCHES = 768  # A click may mean a small thing, and nobody minds the time.
GIVEN = 1.0  # The objectness of a box that somebody else has chosen.

_FEATURES = "scene1"  # Changes with anything that makes old samples unlike new ones.
_THRESHOLD = 0.75
_LEAST_TO_POINT_AT = 0.05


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
        self.identity = f"{check_backbone(backbone, weights).identity}+{_FEATURES}"
        self.threshold = _THRESHOLD
        self._frames = TokenReader(FRAME_GRAPH, self.name, threads=threads, **options)
        # A crop is too small a job to share, so each thread takes whole crops.
        self._crops = TokenReader(CROP_GRAPH, self.name, threads=1, **options)
        self._proposer = Proposer()
        self._sample, self._look = crops.Projection("sample"), crops.Projection("look")
        self.dim = self._sample.dim
        session = self._frames.session
        self.precision, self.provider = session.precision, session.provider
        self.threads = session.threads

    def search(self, rgb: Pixels, cues: Floats, *, unknown: bool = False) -> list[Candidate]:
        """What may be one of the objects with these cues, and if asked, any other object."""
        return self.embed(rgb, self.propose(rgb, cues, unknown=unknown))

    def propose(
        self,
        rgb: Pixels,
        cues: Floats,
        *,
        unknown: bool = False,
        region: Box | None = None,
        glance: bool = False,
    ) -> list[tuple[Box, float]]:
        """The first half of a search: boxes with their objectness. A region is seen closer up.
        A glance takes about a quarter of the time, and misses small things."""
        rgb = check_rgb(rgb)
        if region:
            corner = np.array([int(region[0]), int(region[1])] * 2)
            found = self.propose(crops.cut(rgb, region), cues, unknown=unknown, glance=glance)
            return [(as_box(box + corner), objectness) for box, objectness in found]
        if not (len(cues) or unknown):
            return []
        survey = self.survey(rgb, GLANCE_PATCHES if glance else FRAME_PATCHES)
        if len(cues) and not glance and (close_up := closer.plan(survey, cues)):
            close = self.survey(crops.cut(rgb, close_up.region), close_up.patches)
            survey = closer.refine(survey, close_up.region, close)
        return shortlist(survey, cues, unknown=unknown)[:MAX_CANDIDATES]

    def describe(self, rgb: Pixels, boxes: Iterable[Any]) -> list[Candidate]:
        rgb = check_rgb(rgb)
        return self.embed(rgb, [(check_box(box, rgb.shape), GIVEN) for box in boxes])

    def study(self, rgb: Pixels, box: Any) -> Example:
        rgb = check_rgb(rgb)
        box = check_box(box, rgb.shape)
        views = np.stack(self._samples(crops.altered(rgb, box)))
        return Example(box, views, views.mean(axis=0))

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
        looks = self._look(patches.reshape(votes.shape[1], -1))
        patch_looks = looks.reshape(*patches.shape[:2], -1)
        return Survey(boxes, objectness, unit(product(votes, looks)), patch_looks, size)

    def pool(self, crop: Pixels) -> Floats:
        """One pass of the network over a crop."""
        return crops.pool(crop, *self._crops.read(crop, crops.CROP_PATCHES))

    def embed(self, rgb: Pixels, boxes: Sequence[tuple[Box, float]]) -> list[Candidate]:
        """The second half of a search: a sample for each box."""
        samples = self._samples([crops.cut(rgb, box) for box, _ in boxes])
        return [Candidate(*box, values, values) for box, values in zip(boxes, samples, strict=True)]

    def _samples(self, pictures: Sequence[Pixels]) -> list[Floats]:
        with ThreadPoolExecutor(self.threads) as threads:
            return [unit(self._sample(pooled)) for pooled in threads.map(self.pool, pictures)]
