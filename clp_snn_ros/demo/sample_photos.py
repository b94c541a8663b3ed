"""Real photographs that scikit-image ships, seen through a simulated hand-held camera."""

import math
from collections.abc import Iterator
from functools import cache
from importlib import resources

import cv2
import numpy as np

from clp_snn_ros.bags.writer import Shot
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import Pixels, to_jpeg

ORIGIN = (
    "The pictures are real photographs from scikit-image, one for each object. The camera's "
    "motion, light and noise are simulated, which is easier than new views of real objects."
)
TAUGHT = {
    "cat": "chelsea.png",
    "coffee": "coffee.png",
    "rocket": "rocket.jpg",
    "motorcycle": "motorcycle_left.png",
    "astronaut": "astronaut.png",
}
NEVER_TAUGHT = {"coins": "coins.png"}
FRAMES = 12
WIDTH, HEIGHT = 480, 360


def shots() -> Iterator[Shot]:
    """Each object is taught in turn. Then all are tested, along a wider path of the camera."""
    for step, name in enumerate(TAUGHT):
        for rgb in film(name, FRAMES, seed=step):
            yield Shot(to_jpeg(rgb), name, step=step)
    for number, name in enumerate(TAUGHT | NEVER_TAUGHT):
        for rgb in film(name, FRAMES, seed=100 + number, sway=1.6):
            yield Shot(to_jpeg(rgb), name, test=True, step=len(TAUGHT) - 1)


def film(name: str, frames: int, *, seed: int, sway: float = 1.0) -> Iterator[Pixels]:
    """One slow loop of panning, rolling and zooming, while the light drifts."""
    whole = photograph((TAUGHT | NEVER_TAUGHT)[name])
    height, width = whole.shape[:2]
    random = np.random.default_rng(seed)
    phases = random.uniform(0, math.tau, 5)
    for frame in range(frames):
        pan, tilt, roll, zoom, light = sway * np.sin(phases + math.tau * frame / frames)
        scale = max(WIDTH / width, HEIGHT / height) * (1.25 + 0.1 * zoom)
        view = cv2.getRotationMatrix2D((width / 2, height / 2), 6 * roll, scale)
        view[:, 2] += (
            WIDTH * (0.5 + 0.05 * pan) - width / 2,
            HEIGHT * (0.5 + 0.05 * tilt) - height / 2,
        )
        seen = cv2.warpAffine(whole, view, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
        noise = 2 * random.standard_normal((HEIGHT, WIDTH, 1), np.float32)
        yield np.clip(seen * np.float32(1 + 0.12 * light) + noise, 0, 255).astype(np.uint8)


@cache
def photograph(file: str) -> Pixels:
    return decode_file((resources.files("skimage") / "data" / file).read_bytes())
