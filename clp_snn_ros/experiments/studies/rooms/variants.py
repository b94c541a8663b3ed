"""The `Finder` with one part changed or switched off."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from clp_snn_ros.experiments.studies.rooms.labelled_room import Room
from clp_snn_ros.experiments.studies.scenes.trials import RememberingDetector
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.results import Contest, Prediction
from clp_snn_ros.learning.whitening import Whitening
from clp_snn_ros.scene.boxes import Box
from clp_snn_ros.scene.confidence import Calibration
from clp_snn_ros.scene.crops import CropReader
from clp_snn_ros.scene.detector import Candidate, Detector, Example
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.model_files import model_file
from clp_snn_ros.scene.naming import Detection, detections_of, evidence_of
from clp_snn_ros.scene.shortlist import REGION_OBJECTNESS
from clp_snn_ros.scene.vectors import unit
from clp_snn_ros.vision.pictures import Pixels

_MEANS_CUT_OFF = 0.5

Variant = Callable[[Room, Calibration], Finder]


class Recalibrated(Finder):
    def __init__(self, calibration: Calibration, **settings: Any) -> None:
        super().__init__(**settings)
        self._calibration = calibration

    def _contest(self, sample: Floats) -> Contest:
        return self.learner.contest(sample)

    def _name(self, candidates: Sequence[Candidate]) -> list[Detection]:
        if not candidates or not self.names:
            return super()._name(candidates)
        contests = [self._contest(candidate.values) for candidate in candidates]
        evidence = evidence_of(contests, candidates, self.learner.firing_level)
        chances = self._calibration(evidence).tolist()
        return detections_of(contests, candidates, chances, self.memory.settings.min_confidence)


class _ClassMeans(Recalibrated):
    def _contest(self, sample: Floats) -> Contest:
        cosine, name = max((float(unit(c) @ sample), n) for n, c in self.memory.cues().items())
        lead = cosine - _MEANS_CUT_OFF
        score = lead + self.learner.firing_level
        return Contest(Prediction(name, name, score, 0, cosine, 0), None, -1, lead)


class _WithoutRivals(Recalibrated):
    def _contest(self, sample: Floats) -> Contest:
        contest = super()._contest(sample)
        return contest._replace(lead=contest.prediction.score - self.learner.firing_level)


class _WithoutMask(CropReader):
    def weigh(self, mask: Floats, inside: Floats) -> Floats:
        return inside.astype(np.float32)


def _taught(kind: type[Recalibrated] = Recalibrated, **settings: Any) -> Variant:
    return lambda room, fit: room.taught(room.lessons(), partial(kind, fit), **settings)


def _seeing(change: Callable[[Detector], dict[str, Any]]) -> Variant:
    """With a detector in which these attributes are replaced."""

    def variant(room: Room, calibration: Calibration) -> Finder:
        other = copy.copy(room)
        other.detector = copy.copy(room.detector)
        vars(other.detector).update(change(room.detector))
        return _taught()(other, calibration)

    return variant


def _without_input_layer(room: Room, calibration: Calibration) -> Finder:
    finder = _taught()(room, calibration)
    state, blank = finder.learner.state(), Whitening.empty(finder.learner.dim).triangle()
    finder.learner.restore(replace(state, readout=state.readout | {"precision": blank}))
    return finder


def _scrambled(room: Room, calibration: Calibration) -> Finder:
    finder = _taught()(room, calibration)
    weights = np.random.default_rng(0).permuted((state := finder.learner.state()).weights, axis=1)
    finder.learner.restore(replace(state, weights=weights))
    return finder


def _without_mask(detector: Detector) -> dict[str, Any]:
    blank = RememberingDetector()
    blank.crops = _WithoutMask(detector.crops.tokens, model_file("crops.onnx"))
    return {"read": blank.read}


def _without_fitting(detector: Detector) -> dict[str, Any]:
    def embed(rgb: Pixels, boxes: Sequence[tuple[Box, float]]) -> list[Candidate]:
        pairs = zip(detector.embed(rgb, boxes), boxes, strict=True)
        return [candidate._replace(box=box) for candidate, (box, _) in pairs]

    return {"embed": embed}


def _without_regions(detector: Detector) -> dict[str, Any]:
    def propose(*arguments: Any, **options: Any) -> list[tuple[Box, float]]:
        found = detector.propose(*arguments, **options)
        return [each for each in found if each[1] != REGION_OBJECTNESS]

    return {"propose": propose}


def _without_copies(detector: Detector) -> dict[str, Any]:
    def study(rgb: Pixels, box: Any) -> Example:
        box, views, _ = detector.study(rgb, box)
        return Example(box, views[:1].repeat(len(views), axis=0), views[0])

    return {"study": study}


VARIANTS: dict[str, Variant] = {
    "on sim_int8": _taught(backend="sim_int8"),
    "on spiking": _taught(backend="spiking"),
    "the chip's rule: imprint, on sim_int8": _taught(backend="sim_int8", rule="imprint"),
    "the paper's plain winner": _taught(readout="winner"),
    "class means": _taught(_ClassMeans),
    "with scrambled weights": _scrambled,
    "without the input layer": _without_input_layer,
    "without the other names' pull": _taught(_WithoutRivals),
    "without comparing boxes": lambda room, fit: _taught()(
        room, fit._replace(name_behind=0, box_behind=0)
    ),
    "without altered copies": _seeing(_without_copies),
    "without the mask": _seeing(_without_mask),
    "without fitting boxes": _seeing(_without_fitting),
    "without boxes from patches": _seeing(_without_regions),
    "without the closer look": _seeing(lambda _: {"look_closer": lambda rgb, found, cues: found}),
}
