"""Make `outlines.onnx` from public photographs. See docs/places.md."""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from tqdm import tqdm

from clp_snn_ros.experiments.pretraining import cutouts, outline_head
from clp_snn_ros.experiments.pretraining.collage import Composer
from clp_snn_ros.experiments.pretraining.cutouts import Array, Photo
from clp_snn_ros.experiments.pretraining.outline_head import TOKEN_STEP, Squares
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.graphs import FRAME_GRAPH
from clp_snn_ros.scene.outlines import GRID, SIDE, head_inputs, square
from clp_snn_ros.scene.tokens import TokenReader

Pair = tuple[Array, Array]  # A picture, and a mask that is 255 on one of its objects.

_LEAST_PIXELS = 500
_HELD_OUT = 12  # Every so many photographs, one is kept to judge the head by.


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coco", type=Path, nargs="+", required=True, help="With outlines.")
    parser.add_argument("--clips", type=Path, required=True, help="Objects on a blue backdrop.")
    parser.add_argument("--products", type=Path, required=True, help="Objects on a white one.")
    parser.add_argument("--boxes", type=int, default=20000)
    parser.add_argument("--epochs", type=int, default=7)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)

    photos = cutouts.read_photos(args.coco)
    held_out = photos[::_HELD_OUT]
    del photos[::_HELD_OUT]
    outlined = list(cutouts.cut_from_photos(photos))
    turning = [cutouts.cut_from_backdrop(f) for f in sorted(args.clips.rglob("*.jpg"))[::7]]
    products = [cutouts.cut_from_backdrop(f) for f in sorted(args.products.rglob("*.jpg"))]
    heaps = [[[cut] for cut in cuts] for cuts in (outlined, turning, products)]
    composer = Composer(photos, [heaps[index] for index in (0, 0, 0, 1, 1, 2)], seed=0)
    reader = TokenReader(FRAME_GRAPH, "dinov2_small", threads=torch.get_num_threads())

    plain = [_tightly(*pair) for pair in _photographed(held_out)]
    trial = _squares(reader, plain, len(plain))
    pairs = itertools.chain.from_iterable(zip(_again(photos), _pasted(composer), strict=True))
    lessons = _squares(reader, (_varied(composer, *pair) for pair in pairs), args.boxes)
    head = outline_head.train(
        lessons,
        args.epochs,
        lambda head: print(f"Held out: {outline_head.overlap(head, trial):.1%}", flush=True),
    )
    outline_head.export(head, args.out / "outlines.onnx")


def _photographed(photos: Sequence[Photo]) -> Iterator[Pair]:
    """Of people and furniture, only the largest in each photograph."""
    for rgb, outlines in photos:
        fixtures = [outline for outline in outlines if outline.interest < 1]
        for outline in [outline for outline in outlines if outline.interest == 1] + fixtures[:1]:
            corners = [((p - 0.5) * 8).round().astype(np.int32) for p in outline.polygons]
            mask = cv2.fillPoly(np.zeros(rgb.shape[:2], np.uint8), corners, (255,), shift=3)
            if cv2.countNonZero(mask) >= _LEAST_PIXELS:
                yield rgb, mask


def _again(photos: Sequence[Photo]) -> Iterator[Pair]:
    while True:
        yield from _photographed(photos)


def _pasted(composer: Composer) -> Iterator[Pair]:
    """A cut-out in the middle of others, which may lie behind it or hide a part."""
    rng, size = composer.rng, 192
    while True:
        scene, side = composer.backdrop(size, size), rng.uniform(40, 100)
        behind, number = rng.integers(0, 3), 0
        for turn in range(behind + 1 + (rng.random() < 0.3)):
            rgba = composer.pick(composer.things[thing := composer.thing()])
            if rng.random() < 0.25:  # Many things are of one colour, and only their shading varies.
                shade = rgba[..., :3].mean(axis=2, keepdims=True) / 255
                rgba = np.dstack([(0.5 + shade / 2) * rng.uniform(10, 255, 3), rgba[..., 3]])
            posed = composer.pose(rgba.astype(np.uint8), side, rng.normal(0, rng.choice([5, 60])))
            bearing = rng.uniform(0, 2 * np.pi)
            away = (turn != behind) * side * rng.uniform(0.6, 1)
            middle = size / 2 + away * np.array([np.cos(bearing), np.sin(bearing)])
            composer.paste(
                scene, thing, posed, *(middle - np.array(posed.shape[1::-1]) / 2).astype(int)
            )
            number = len(scene.interests) if turn == behind else number
        mask = np.uint8(255) * (scene.owners == number)
        if cv2.countNonZero(mask) >= _LEAST_PIXELS:
            yield scene.rgb, mask


def _tightly(rgb: Array, mask: Array, slack: Array | float = 0.0) -> Pair:
    """The squares of the mask's own box, whose edges are off by these shares."""
    left, top, width, height = cv2.boundingRect(mask)
    edges = np.array([left, top, left + width, top + height])
    box = as_box(edges + np.array([width, height] * 2) * slack)
    return square(rgb, box), square(mask, box)


def _varied(composer: Composer, rgb: Array, mask: Array) -> Pair:
    """Tilted or mirrored, boxed as loosely as a search does, and taken by a poor camera."""
    rng, size = composer.rng, mask.shape[::-1]
    if rng.random() < 0.5:
        left, top, width, height = cv2.boundingRect(mask)
        turn = cv2.getRotationMatrix2D((left + width / 2, top + height / 2), rng.normal(0, 25), 1)
        rgb = cv2.warpAffine(rgb, turn, size, borderMode=cv2.BORDER_REPLICATE)
        mask = cv2.warpAffine(mask, turn, size)
    slack = rng.normal([-0.3, -0.3, 0.3, 0.3], 1) * rng.choice([0.01, 0.05])
    rgb, mask = _tightly(rgb, mask, slack)
    if rng.random() < 0.5:
        rgb, mask = rgb[:, ::-1], mask[:, ::-1]
    return composer.degrade(rgb), np.ascontiguousarray(mask)


def _squares(reader: TokenReader, pairs: Iterable[Pair], count: int) -> Squares:
    features = head_inputs(reader, np.zeros((SIDE, SIDE, 3), np.uint8))["tokens"].shape[-1]
    tokens = np.zeros((count, GRID**2, features), np.int8)
    pixels, masks = np.zeros((count, SIDE, SIDE, 3), np.uint8), np.zeros((count, SIDE, SIDE), "u1")
    for index, (rgb, mask) in zip(tqdm(range(count), "boxes", disable=None), pairs, strict=False):
        inputs = head_inputs(reader, rgb)
        tokens[index] = (inputs["tokens"][0] / TOKEN_STEP).round().clip(-127, 127)
        pixels[index] = inputs["pixels"][0]
        masks[index] = cv2.resize(mask, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    return Squares(*map(torch.from_numpy, (tokens, pixels, masks)))


if __name__ == "__main__":
    main()
