"""The training scenes, from public photographs and scans. The same folders give the same scenes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from clp_snn_ros.experiments.pretraining import cutouts, scans
from clp_snn_ros.experiments.pretraining.collage import Collage, Composer, Thing

SIZES = (640, 480), (640, 480), (640, 360)

_VIEWS = 8
_REMADE = 3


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
    heaps = [outlined, outlined, scanned, scanned, _with_twins([*turning.values(), *packs], rng)]
    return Composer(photos, [heap for heap in heaps if heap], seed=0)


def scenes(composer: Composer, count: int, seed: int) -> Iterator[Collage]:
    composer.rng = np.random.default_rng(seed)
    return (composer.scene(*SIZES[number % len(SIZES)]) for number in range(count))


def _with_twins(things: Sequence[Thing], rng: np.random.Generator) -> list[Thing]:
    """Each colourful thing gets a look-alike, which differs only in hue."""
    twins: list[Thing] = []
    for thing in things:
        saturation = cv2.cvtColor(thing[0][..., :3], cv2.COLOR_RGB2HSV)[..., 1]
        if saturation[thing[0][..., 3] > 0].mean() > 90:
            turn = int(rng.integers(30, 150))
            twins.append([cutouts.recoloured(cut, turn) for cut in thing])
    return [*things, *twins]
