"""Fit the two heads and the two linear maps of a scene, from public data. See docs/models.md."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from clp_snn_ros.experiments.pretraining import box_head, crop_head, manifest, material, projections
from clp_snn_ros.experiments.pretraining.collage import Collage
from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.scene import colours
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.crops import CropReader
from clp_snn_ros.scene.detector import FRAME_PATCHES, with_colours
from clp_snn_ros.scene.graphs import CROP_GRAPH, FRAME_GRAPH
from clp_snn_ros.scene.proposals import Proposer
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.windows import PATCHES, window_of

_BOXES_OF_A_SCENE = 10
_LEAST_OBJECTNESS = 0.15


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coco", type=Path, nargs="+", required=True, help="With outlines.")
    parser.add_argument("--clips", type=Path, required=True, help="Objects on a blue backdrop.")
    parser.add_argument("--products", type=Path, required=True, help="Objects on a white one.")
    parser.add_argument("--meshes", type=Path, help="Scanned objects, each in a folder.")
    parser.add_argument("--scenes", type=int, default=4200)
    parser.add_argument("--epochs", type=int, default=8)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)
    composer = material.composer_of(args.coco, args.clips, args.products, args.meshes)
    frames, tokens = (TokenReader(graph, "dinov2_small") for graph in (FRAME_GRAPH, CROP_GRAPH))

    def scenes(share: float, seed: int) -> Iterable[Collage]:
        count = max(round(share * args.scenes), 2)
        return tqdm(material.scenes(composer, count, seed), "scenes", count, disable=None)

    targets = (box_head.target_of(scene, frames, FRAME_PATCHES) for scene in scenes(1, seed=1))
    box_head.export(box_head.train([*filter(None, targets)], args.epochs), args.out / "boxes.onnx")

    rng = np.random.default_rng(0)
    seen = [each for s in scenes(19 / 21, seed=2) for each in crop_head.crops_of(s, tokens, rng)]
    head = crop_head.train(seen, max(args.epochs * 5 // 8, 1))
    crop_head.export(head, args.out / "crops.onnx")

    crops = CropReader(tokens, args.out / "crops.onnx")
    pooled = np.stack([_pooled(crops, each) for each in seen])
    sample = projections.fit_sample(pooled, [each.thing for each in seen])
    projections.save(args.out / "sample.safetensors", sample=sample)

    proposer = Proposer(args.out / "boxes.onnx")
    pairs = _looks_and_crops(scenes(1 / 6, seed=3), frames, proposer, crops)
    patches, cropped = map(np.stack, zip(*pairs, strict=True))
    look = projections.fit_look(patches, sample(cropped))
    projections.save(args.out / "look.safetensors", look=look)
    manifest.write(args.out)


def _pooled(crops: CropReader, sighting: crop_head.TrainingCrop) -> Array:
    rows, columns = np.array(sighting.small.shape[:2]) // 4
    counts = colours.patch_histograms(sighting.small, rows, columns)
    return crops.pool(sighting.tokens.float().numpy(), sighting.places.numpy(), counts).pooled


def _looks_and_crops(
    scenes: Iterable[Collage], frames: TokenReader, proposer: Proposer, crops: CropReader
) -> Iterator[tuple[Array, Array]]:
    """For some of each scene's boxes: their mean patch in the frame, and what their crop gives."""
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
