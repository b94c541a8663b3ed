"""The training scenes, from public photographs and scans. The same folders give the same scenes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from clp_snn_ros.experiments.pretraining import cutouts, scans, vessels
from clp_snn_ros.experiments.pretraining.collage import Collage, Composer, Thing
from clp_snn_ros.experiments.pretraining.cutouts import Array

SIZES = (640, 480), (640, 480), (640, 360)

_VIEWS = 8
_REMADE = 3
_FAMILY = 3


def composer_of(coco: Sequence[Path], clips: Path, products: Path, meshes: Path | None) -> Composer:
    rng = np.random.default_rng(0)
    photos = cutouts.read_photos(coco)
    outlined = _with_twins([[cut] for cut in cutouts.cut_from_photos(photos)], rng)
    turning = defaultdict(list)
    for file in sorted(clips.rglob("*.jpg"))[::2]:
        turning[file.parent.name].append(cutouts.cut_from_backdrop(file))
    packs = [[cutouts.cut_from_backdrop(file)] for file in sorted(products.rglob("*.jpg"))]
    scanned: list[Thing] = []
    for file in sorted(meshes.rglob("textured.obj") if meshes else ()):
        surface = scans.read_scan(file.parent, rng)
        for each in (surface, *(scans.remade(surface, rng) for _ in range(_REMADE))):
            scanned.append([scans.view(each, rng) for _ in range(_VIEWS)])
    prints = [_middle(thing[0]) for thing in (*outlined, *packs, *packs)]
    made_up: list[Thing] = [
        [scans.view(surface, rng) for _ in range(_VIEWS)]
        for _ in range(len(photos) // _FAMILY + 1)
        for surface in vessels.family(_FAMILY, lambda: prints[rng.integers(len(prints))], rng)
    ]
    real = _with_twins([*turning.values(), *packs], rng)
    heaps = [outlined, outlined, scanned, scanned, real, made_up, made_up]
    return Composer(photos, [heap for heap in heaps if heap], seed=0)


def scenes(composer: Composer, count: int, seed: int) -> Iterator[Collage]:
    composer.rng = np.random.default_rng(seed)
    return (composer.scene(*SIZES[number % len(SIZES)]) for number in range(count))


def _middle(rgba: Array) -> Array:
    down, across = np.array(rgba.shape[:2]) // 6
    return rgba[down : len(rgba) - down, across : rgba.shape[1] - across, :3]


def _with_twins(things: Sequence[Thing], rng: np.random.Generator) -> list[Thing]:
    """Each colourful thing gets a look-alike, which differs only in hue."""
    twins: list[Thing] = []
    for thing in things:
        saturation = cv2.cvtColor(thing[0][..., :3], cv2.COLOR_RGB2HSV)[..., 1]
        if saturation[thing[0][..., 3] > 0].mean() > 90:
            turn = int(rng.integers(30, 150))
            twins.append([cutouts.recoloured(cut, turn) for cut in thing])
    return [*things, *twins]
