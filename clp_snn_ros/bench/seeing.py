"""The backbone: against eager torch, and over a folder of files."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from skimage import data

from clp_snn_ros.bench.timing import Comparison, Timing, race, time_each
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.experiments.data.feature_cache import extract
from clp_snn_ros.installation.extras import has_torch
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.catalogue import find_model
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.pictures import Pixels, to_jpeg
from clp_snn_ros.vision.weights import eager_embedder


def camera_frames(count: int) -> list[Pixels]:
    """Different 640x480 cuts of one photograph."""
    scene = np.asarray(cv2.resize(data.coffee(), (800, 600)), np.uint8)  # type: ignore[no-untyped-call]
    corners = (divmod(number, 160) for number in range(count))
    return [scene[top : top + 480, left : left + 640].copy() for top, left in corners]


def against_torch(backbone: Backbone, frames: int) -> Iterator[Comparison]:
    if not has_torch():
        raise ClpSnnError("Eager torch is not installed. Install the extra [torch].")
    import torch

    torch.set_num_threads(backbone.threads)
    rivals = {"ours": backbone.embed, "torch": eager_embedder(find_model(backbone.name))}
    times = race(rivals, camera_frames(frames))
    what = f"Backbone.embed, {backbone.precision}, 640x480"
    yield Comparison(what, times["ours"], "the same model in eager torch", times["torch"])


def over_files(backbone: Backbone, frames: int) -> Iterator[Comparison]:
    """Both read, decode and embed each file, and `extract` caches it. Times are a round's mean."""
    extracting, embedding = [], []
    one_for_each_core = Backbone(backbone.name, threads=1)  # As `clp-snn experiment` has it.
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.jpg") for number in range(frames // 2)]
        for file, frame in zip(files, camera_frames(len(files)), strict=True):
            file.write_bytes(to_jpeg(frame, quality=95))
        for attempt in range(5):
            start = time.perf_counter()
            extract(files, one_for_each_core, cache=Path(folder, f"cache{attempt}"))
            extracting.append((time.perf_counter() - start) / len(files))
            looped = time_each(lambda file: backbone.embed(read_image(file)), files)
            embedding.append(sum(looped) / len(files))
    what, rival = "feature extraction, per JPEG file", "read_image and embed in a loop"
    yield Comparison(what, Timing.of(extracting), rival, Timing.of(embedding))
