"""How many questions a stream of unknown objects raises, and how many mix two objects up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from statistics import fmean

import numpy as np

from clp_snn_ros.experiments.data.datasets import Clip, read_clips
from clp_snn_ros.experiments.data.feature_cache import extract
from clp_snn_ros.experiments.reports.page import Section, Table, percent, write_report
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.storage.file import IN_MEMORY
from clp_snn_ros.teaching.settings import QuestionSettings, SightingSettings
from clp_snn_ros.teaching.sightings import Sightings
from clp_snn_ros.vision.backbone import Backbone, unit
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.pictures import glance

FRAME_NS = 10**8  # Ten frames a second.
SEEDS = range(5)
STRICT_JOIN_DISTANCE = 0.2
SUMMARY = "Clips of unknown objects, shuffled and played as one stream, with nobody answering."


def play(
    clips: Iterable[Clip[Sample]], threshold: float, limits: QuestionSettings
) -> dict[str, float]:
    """Run the reporter's and the learner's logic over the clips."""
    tracker, settings, numbers = Sightings(), SightingSettings(), count(1)
    truth: dict[int, tuple[Sample, str]] = {}
    shown: dict[int, set[str]] = defaultdict(set)  # The objects in each question.
    with closing(Memory(IN_MEMORY, LearnerSettings(threshold=threshold))) as memory:
        for clip in clips:
            for frame, number in zip(clip.frames, numbers, strict=False):
                sample = replace(frame, id=number, stamp_ns=number * FRAME_NS)
                truth[number] = sample, clip.label
                memory.expect(len(sample.values), "")
                sighting = tracker.update(sample, True, threshold, settings)
                if sighting and (batch := [truth[i] for i in sighting.take_batch()]):
                    samples = [sample for sample, _ in batch]
                    question = memory.ask(samples, sighting.question_id, limits)
                    sighting.question_id = question.id if question else 0
                    shown[sighting.question_id].update(label for _, label in batch)
    objects = len({label for _, label in truth.values()})
    mixed = {label for labels in shown.values() if len(labels) > 1 for label in labels}
    return {
        "objects": objects,
        "questions_per_object": len(shown) / objects,
        "objects_merged": len(mixed) / objects,
        "objects_missed": 1 - len(set().union(*shown.values())) / objects,
    }


def measure(
    clips: Sequence[Clip[Sample]], threshold: float, join_distance: float
) -> dict[str, dict[str, float]]:
    limits = QuestionSettings(max_questions=1000, join_distance=join_distance)
    categories = defaultdict(list)
    for label in dict.fromkeys(clip.label for clip in clips):
        categories[label.rpartition("_")[0] or label].append(label)
    runs = defaultdict(list)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        stream = [clips[i] for i in rng.permutation(len(clips))]
        first = list({clip.label: clip for clip in stream}.values())
        few = {rng.choice(labels) for labels in categories.values()}
        for which, chosen in (("one clip", first), ("all clips", stream)):
            one_each = (clip for clip in chosen if clip.label in few)
            runs[f"one object of each category, {which}"].append(play(one_each, threshold, limits))
            runs[f"all objects, {which}"].append(play(chosen, threshold, limits))
    return {
        case: {key: fmean(run[key] for run in results) for key in results[0]}
        for case, results in sorted(runs.items(), reverse=True)
    }


def as_samples(clips: Sequence[Clip[Path]], backbone: Backbone) -> list[Clip[Sample]]:
    features = iter(extract([path for clip in clips for path in clip.frames], backbone))

    def sample(path: Path) -> Sample:
        thumbnail, sharpness = glance(read_image(path))
        return Sample(0, unit(next(features)), thumbnail=thumbnail, sharpness=sharpness)

    return [Clip(clip.label, [sample(path) for path in clip.frames]) for clip in clips]


def run(folder: Path, out: Path, backbone: str) -> str:
    """Write the report, and return its table as text."""
    dataset, model = read_clips(folder, "object"), Backbone(backbone, threads=1)
    clips = as_samples([*dataset.train, *dataset.test], model)
    joins = QuestionSettings().join_distance, STRICT_JOIN_DISTANCE
    results = {str(join): measure(clips, model.threshold, join) for join in joins}
    header = ["join_distance", "stream", "questions per object", "wrongly merged", "never asked"]
    rows = [
        [join, case, f"{r['questions_per_object']:.2f}"]
        + [percent(r[key]) for key in ("objects_merged", "objects_missed")]
        for join, cases in results.items()
        for case, r in cases.items()
    ]
    settings = {"data": folder, "backbone": model.identity, "seeds": list(SEEDS)}
    sections = [Section("Questions", [Table(header, rows, text_columns=2)])]
    write_report(out, "Study: questions", SUMMARY, sections, {"questions": results}, settings)
    return "\n".join(" | ".join(row) for row in [header, *rows])
