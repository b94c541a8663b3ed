"""The altered copies of an object that a lesson teaches, so that one picture goes further."""

import math

import cv2
import numpy as np

from clp_snn_ros.scene.boxes import Box, Boxes, as_box
from clp_snn_ros.scene.windows import DETAILED_PATCHES, PATCHES, Window, has_detail, window_of
from clp_snn_ros.vision.pictures import Pixels, resize

_LONGEST_SIDE = 400  # A larger object is scaled down first, so that a lesson's time is bounded.
_SURROUNDINGS = 2.0  # What a turn may bring into view, as a share of the box's sides.


def altered(rgb: Pixels, box: Box) -> list[tuple[Window, int]]:
    """The object, and the same as if from afar, tilted, lying, boxed otherwise or in other light.

    Each comes with the number of patches to see it in. Three are detailed, as a closer look is.
    """
    whole = window_of(rgb, box, margin=_SURROUNDINGS)
    whole = _scaled(whole, _LONGEST_SIDE / _sides(box).max())
    plain = window_of(whole.rgb, whole.box)
    windows = [
        plain,
        _from_afar(plain, 32),
        _from_afar(_turned(whole, 25), 64),
        _from_afar(_turned(whole, -25), 64),
        _turned(whole, 0, growth=0.85),
        _from_afar(_turned(whole, 0, growth=1.15, squash=0.7), 48),
        _turned(whole, 90),
        _turned(whole, -90),
        _mirrored(_lit(plain, (1.25, 1.15, 1.0), 0.8)),
        _lit(_from_afar(plain, 48), (0.75, 0.85, 0.95), 1.1),
    ]
    detailed = (0, 4, 8) if has_detail(box)[0] else ()
    return [(w, DETAILED_PATCHES if n in detailed else PATCHES) for n, w in enumerate(windows)]


def _sides(box: Box) -> Boxes:
    return np.asarray(np.subtract(box[2:], box[:2]))


def _scaled(window: Window, scale: float) -> Window:
    if scale >= 1:
        return window
    old = np.array(window.rgb.shape[1::-1])
    width, height = new = np.ceil(old * scale).astype(int).tolist()
    box = as_box(window.box * np.tile(new / old, 2))
    return Window(resize(window.rgb, width, height), box, (0, 0))


def _from_afar(window: Window, side: int) -> Window:
    return _scaled(window, side / math.sqrt(_sides(window.box).prod()))


def _turned(window: Window, degrees: float, growth: float = 1, squash: float = 1) -> Window:
    middle = np.add(window.box[:2], window.box[2:]) / 2
    turn = cv2.getRotationMatrix2D(middle.tolist(), degrees, 1)
    extent = growth * np.linalg.norm(turn[:, :2] * _sides(window.box), axis=1)  # Of its ellipse.
    turn[:, 2] += 0.75 * extent - middle
    turn[1] *= squash
    extent = np.maximum(extent * (1, squash), 1)
    size = np.ceil(1.5 * extent).astype(int).tolist()
    pixels = cv2.warpAffine(window.rgb, turn, size, borderMode=cv2.BORDER_REPLICATE)
    return window_of(np.asarray(pixels, np.uint8), as_box([*0.25 * extent, *1.25 * extent]))


def _mirrored(window: Window) -> Window:
    (left, top, right, bottom), width = window.box, window.rgb.shape[1]
    return Window(window.rgb[:, ::-1], (width - right, top, width - left, bottom), (0, 0))


def _lit(window: Window, gains: tuple[float, float, float], gamma: float) -> Window:
    lit = 255 * ((window.rgb / 255) ** gamma * gains).clip(0, 1)
    return window._replace(rgb=np.asarray(lit, np.uint8))
