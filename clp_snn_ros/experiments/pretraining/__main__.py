"""Fit the two heads and the two linear maps of a scene, from public data. See docs/models.md."""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments.pretraining import box_head, crop_head, manifest, material, projections
from clp_snn_ros.experiments.pretraining.collage import Collage, Composer
from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.scene import colours
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.crops import CropReader
from clp_snn_ros.scene.detector import FRAME_PATCHES, with_colours
from clp_snn_ros.scene.graphs import CROP_GRAPH, FRAME_GRAPH
from clp_snn_ros.scene.proposals import Proposer
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.windows import PATCHES, window_of

_BACKBONE = "dinov2_small"
_GRIDS = FRAME_PATCHES, 160, FRAME_PATCHES, 260  # In turn. The coarse ones are for glances.
_BOXES_OF_A_SCENE = 10
_LEAST_OBJECTNESS = 0.15


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coco", type=Path, nargs="+", required=True, help="With outlines.")
    parser.add_argument("--clips", type=Path, required=True, help="Objects on a blue backdrop.")
    parser.add_argument("--products", type=Path, required=True, help="Objects on a white one.")
    parser.add_argument("--meshes", type=Path, help="Scanned objects, each in a folder.")
    parser.add_argument("--scenes", type=int, default=7200)
    parser.add_argument("--epochs", type=int, default=8)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)
    composer = material.composer_of(args.coco, args.clips, args.products, args.meshes)
    fit_boxes(composer, args.scenes, args.epochs, args.out)
    pooled, things = fit_crops(composer, args.scenes * 2 // 3, args.epochs, args.out)
    fit_maps(composer, args.scenes // 8, pooled, things, args.out)
    manifest.write(args.out)


def fit_boxes(composer: Composer, count: int, epochs: int, out: Path) -> None:
    frames = TokenReader(FRAME_GRAPH, _BACKBONE)
    scenes = zip(_scenes(composer, count, seed=1), itertools.cycle(_GRIDS))
    targets = (box_head.target_of(scene, frames, patches) for scene, patches in scenes)
    box_head.export(box_head.train([*filter(None, targets)], epochs), out / "boxes.onnx")


def fit_crops(composer: Composer, count: int, epochs: int, out: Path) -> tuple[Array, list[int]]:
    """Returns what the new head pools over each training crop, and the thing that it shows."""
    tokens, rng = TokenReader(CROP_GRAPH, _BACKBONE), np.random.default_rng(0)
    scenes = _scenes(composer, count, seed=2)
    seen = [each for scene in scenes for each in crop_head.crops_of(scene, tokens, rng)]
    crop_head.export(crop_head.train(seen, epochs), out / "crops.onnx")
    crops = CropReader(tokens, out / "crops.onnx")
    return np.stack([_pooled(crops, each) for each in seen]), [each.thing for each in seen]


def fit_maps(composer: Composer, count: int, pooled: Array, things: list[int], out: Path) -> None:
    sample = projections.fit_sample(pooled, things)
    projections.save(out / "sample.safetensors", sample=sample)
    pairs = _looks_and_crops(_scenes(composer, count, seed=3), out)
    patches, cropped = map(np.stack, zip(*pairs, strict=True))
    projections.save(out / "look.safetensors", look=projections.fit_look(patches, sample(cropped)))


def _scenes(composer: Composer, count: int, seed: int) -> Iterable[Collage]:
    count = max(count, 2)
    return tqdm(material.scenes(composer, count, seed), "scenes", count, disable=None)


def _pooled(crops: CropReader, sighting: crop_head.TrainingCrop) -> Array:
    rows, columns = np.array(sighting.small.shape[:2]) // 4
    counts = colours.patch_histograms(sighting.small, rows, columns)
    return crops.pool(sighting.tokens.float().numpy(), sighting.places.numpy(), counts).pooled


def _looks_and_crops(scenes: Iterable[Collage], out: Path) -> Iterator[tuple[Array, Array]]:
    """For some of each scene's boxes: their mean patch in the frame, and what their crop gives."""
    frames, proposer = TokenReader(FRAME_GRAPH, _BACKBONE), Proposer(out / "boxes.onnx")
    crops = CropReader(TokenReader(CROP_GRAPH, _BACKBONE), out / "crops.onnx")
    rng = np.random.default_rng(0)
    for scene in scenes:
        tokens = frames.read(scene.rgb, FRAME_PATCHES)[1]
        boxes, objectness, votes = proposer.propose(tokens, *scene.owners.shape[::-1])
        means = votes @ with_colours(scene.rgb, tokens)
        chosen = rng.permutation(np.flatnonzero(objectness > _LEAST_OBJECTNESS))
        for index in chosen[:_BOXES_OF_A_SCENE]:
            window = window_of(scene.rgb, as_box(boxes[index]))
            yield means[index], crops.read(window, PATCHES).pooled


if __name__ == "__main__":
    main()
