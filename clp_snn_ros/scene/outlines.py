"""Which pixels of a box belong to its object.

DINOv2 reads the box with a margin, and a small head turns its tokens and the colours into a mask.
The head knows nothing of what was taught. `experiments.pretraining.outlines` fits it.
"""

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import Box, check_box
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.graphs import FRAME_GRAPH, FRAME_LAYERS
from clp_snn_ros.scene.model_files import model_file
from clp_snn_ros.scene.tokens import PATCH, TokenReader
from clp_snn_ros.scene.vectors import product
from clp_snn_ros.vision.pictures import Pixels, check_rgb, resize
from clp_snn_ros.vision.runtime import Session

Mask = NDArray[np.bool_]

GRID = 8  # Patches along each side of the square that a box is stretched to.
SIDE = 64  # Pixels along each side of the head's picture, and of its answer.
LAYERS = (3, 6, 9)

# The backbone takes the time, so it reads a coarser grid. The colours give the detail back.
_READ = 6
_WIDEN = cv2.resize(np.eye(_READ, dtype=np.float32), (_READ, GRID))
_MARGIN = 0.125  # On each side, as a share of the box.


def outline(detector: Detector, rgb: Pixels, boxes: Iterable[Any]) -> list[Mask]:
    """For each box, an array of the picture's height and width that is true on the object."""
    rgb = check_rgb(rgb)
    checked = [check_box(box, rgb.shape) for box in boxes]
    if not checked:
        return []
    weights = None if detector.weights is None else os.fspath(detector.weights)
    reader, head = _networks(detector.name, weights, detector.precision)

    def one(box: Box) -> Mask:
        [logits] = head.run(head_inputs(reader, square(rgb, box)))
        return _pasted(logits.reshape(SIDE, SIDE), box, rgb.shape[:2])

    with ThreadPoolExecutor(detector.threads) as threads:
        return list(threads.map(one, checked))


def polygon(mask: Mask) -> Floats:
    """The corners (x, y) of the mask's largest part, to within a pixel."""
    contours, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not contours:
        return np.zeros((0, 2), np.float32)
    corners = cv2.approxPolyDP(max(contours, key=cv2.contourArea), 1.0, closed=True)
    return np.asarray(corners.reshape(-1, 2) + 0.5, np.float32)


def square(image: Pixels, box: Box) -> Pixels:
    """The box and its margin, stretched to the network's square."""
    side = GRID * PATCH
    corner, extent = _with_margin(box)
    start = np.maximum(np.floor(corner), 0).astype(int)
    stop = np.ceil(corner + extent).astype(int)
    part = image[start[1] : stop[1], start[0] : stop[0]]
    # A warp alone would skip most pixels of a large object.
    size = np.array(part.shape[1::-1])
    shrunk = np.maximum(np.round(size * np.minimum(side / extent, 1)), 1).astype(int)
    part = np.asarray(cv2.resize(part, shrunk.tolist(), interpolation=cv2.INTER_AREA))
    scale = shrunk / size
    return _sampled(part, (corner - start) * scale, extent * scale / side, (side, side))


def head_inputs(reader: TokenReader, picture: Pixels) -> dict[str, Any]:
    tokens = reader.read(picture, _READ**2)[1][:, :, [FRAME_LAYERS.index(n) for n in LAYERS]]
    spread = product(np.kron(_WIDEN, _WIDEN), tokens.reshape(_READ**2, -1))
    return {"tokens": spread[None], "pixels": resize(picture, SIDE, SIDE)[None]}


@cache
def _networks(backbone: str, weights: str | None, precision: str) -> tuple[TokenReader, Session]:
    """Loaded with the first outline. Each thread takes whole boxes."""
    reader = TokenReader(FRAME_GRAPH, backbone, weights=weights, precision=precision, threads=1)
    return reader, Session(model_file("outlines.onnx"), threads=1)


def _with_margin(box: Box) -> tuple[NDArray[Any], NDArray[Any]]:
    corner, extent = np.array(box[:2]), np.subtract(box[2:], box[:2])
    return corner - _MARGIN * extent, (1 + 2 * _MARGIN) * extent


def _sampled(image: NDArray[Any], corner: Any, step: Any, size: tuple[int, int]) -> NDArray[Any]:
    """A picture whose corner lies at this point of the image, with pixels of this size."""
    warp = np.column_stack([np.diag(step), corner + step / 2 - 0.5])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(image, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _pasted(logits: Floats, box: Box, shape: tuple[int, ...]) -> Mask:
    left, top, right, bottom = (math.floor(edge + 0.5) for edge in box)
    corner, extent = _with_margin(box)
    step = SIDE / extent
    inside = _sampled(logits, ((left, top) - corner) * step, step, (right - left, bottom - top))
    mask = np.zeros(shape, bool)
    # Whoever gave the box says that something is in it, so its likeliest tenth always counts.
    mask[top:bottom, left:right] = inside >= min(0.0, float(np.quantile(inside[::2, ::2], 0.9)))
    return mask
