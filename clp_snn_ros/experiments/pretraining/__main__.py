"""Make `boxes.onnx` and `projections.safetensors` from public photographs. See docs/finding.md."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from tqdm import tqdm

from clp_snn_ros.experiments.pretraining import box_head, collage, projections
from clp_snn_ros.experiments.pretraining.collage import Array, Collage, Composer
from clp_snn_ros.scene import crops
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.graphs import CROP_GRAPH, FRAME_GRAPH
from clp_snn_ros.scene.proposals import Proposer
from clp_snn_ros.scene.tokens import PATCH, TokenReader

_SIZES = ((364, 280), (364, 280), (448, 336), (448, 252))
_SIGHTINGS = 5


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coco", type=Path, nargs="+", required=True, help="With outlines.")
    parser.add_argument("--clips", type=Path, required=True, help="Objects on a blue backdrop.")
    parser.add_argument("--products", type=Path, required=True, help="Objects on a white one.")
    parser.add_argument("--scenes", type=int, default=2500)
    parser.add_argument("--epochs", type=int, default=6)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)

    photos = collage.read_photos(args.coco)
    outlined = list(collage.cut_from_photos(photos))
    files = sorted(args.clips.rglob("*.jpg"))
    turning = [collage.cut_from_backdrop(file) for file in files]
    products = [collage.cut_from_backdrop(file) for file in sorted(args.products.rglob("*.jpg"))]
    composer = Composer(photos, [outlined] * 3 + [turning[::4], products], seed=0)
    frames, close_ups = (TokenReader(g, "dinov2_small") for g in (FRAME_GRAPH, CROP_GRAPH))

    def pool(crop: Array) -> Array:
        return crops.pool(crop, *close_ups.read(crop, crops.CROP_PATCHES))

    scenes = [composer.scene(*_SIZES[n % len(_SIZES)]) for n in range(args.scenes)]
    tokens = [
        frames.read(scene.rgb, scene.owners.size // PATCH**2)[1].astype(np.float16)
        for scene in tqdm(scenes, "scenes", disable=None)
    ]
    lessons = [
        (torch.from_numpy(patches).flatten(2), target)
        for patches, scene in zip(tokens, scenes, strict=True)
        if (target := box_head.target_of(scene.owners, scene.interests))
    ]
    head = box_head.train(lessons, args.epochs, lambda _: print("One more epoch is done."))
    box_head.export(head, args.out / "boxes.onnx")

    seen = [(file.parent.name, cut) for file, cut in zip(files, turning, strict=True)][::2]
    seen += _stills(composer, outlined, products, args.scenes // 5)
    pooled = [pool(composer.sighting(cut)) for _, cut in tqdm(seen, "crops", disable=None)]
    sample = projections.fit_sample(np.stack(pooled), [name for name, _ in seen])
    proposer = Proposer(args.out / "boxes.onnx")
    some = list(zip(scenes, tokens, strict=True))[: args.scenes // 5]
    pairs = [(mean, pool(crop)) for pair in some for mean, crop in _boxes(proposer, *pair)]
    means, cropped = map(np.stack, zip(*pairs, strict=True))
    look = projections.fit_look(means, cropped, sample)
    rarity = projections.fit_rarity(sample(cropped))
    projections.save(args.out / "projections.safetensors", sample=sample, look=look, rarity=rarity)


def _stills(
    composer: Composer, outlined: list[Array], products: list[Array], count: int
) -> Iterator[tuple[str, Array]]:
    """Cut-outs, each several times. Some colourful ones get a twin that differs only in hue."""
    chosen = [outlined[index] for index in composer.rng.permutation(len(outlined))[:count]]
    vessels = [composer.vessel() for _ in range(count // 8)]
    for number, cut in enumerate(chosen + products + vessels):
        yield from [(str(number), cut)] * _SIGHTINGS
        saturation = cv2.cvtColor(cut[..., :3], cv2.COLOR_RGB2HSV)[..., 1]
        if number % 2 and saturation[cut[..., 3] > 0].mean() > 90:
            twin = collage.recoloured(cut, int(composer.rng.integers(40, 140)))
            yield from [(f"{number} recoloured", twin)] * _SIGHTINGS


def _boxes(proposer: Proposer, scene: Collage, tokens: Array) -> Iterator[tuple[Array, Array]]:
    """The mean tokens and the crop of each of a scene's best boxes."""
    found = proposer.propose(tokens.astype(np.float32), *scene.owners.shape[::-1])
    for box, objectness, votes in list(zip(*found, strict=True))[:6]:
        if objectness > 0.25:
            yield votes @ tokens.reshape(len(votes), -1), crops.cut(scene.rgb, as_box(box))


if __name__ == "__main__":
    main()
