"""Resizing, cropping, thumbnails and sharpness, for RGB pictures."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError

Pixels = NDArray[np.uint8]

THUMBNAIL_SIDE = 160

_JPEG_QUALITY = 80
_JPEG_SIDE = 65_500
_NARROW = 2**14  # 16-bit samples that span no more than this come from a sensor with fewer bits.
_REACH = 5  # The pixels over which a blurred edge is given to rise.
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
# The share of its rise that an edge makes in one pixel, at a sharpness of 0, 0.5 and 1.
_STEEPNESS = (0.15, 0.26, 0.5)


class ImageError(ClpSnnError, ValueError):
    """A frame or a file cannot be used as a picture."""


def check_rgb(rgb: Pixels) -> Pixels:
    """The picture as an array, if it is 8-bit RGB and not empty."""
    array = np.asarray(rgb)
    if array.dtype != np.uint8 or array.ndim != 3 or array.shape[2] != 3 or not array.size:
        raise ImageError(
            f"A picture must be uint8, height x width x 3, not {array.dtype} of shape "
            f"{array.shape}. Convert it to 8-bit RGB."
        )
    return array


def to_8_bits(samples: NDArray[Any]) -> Pixels:
    """Samples of any depth as a viewer shows them.

    16 bits give their high byte, and floats from 0 to 1 are scaled to 255. Samples that use only a
    band of their range, as those of a thermal or a 12-bit camera, are stretched from black to
    white. The thousandth at either end is left out of that, for the sake of dead pixels.
    """
    if samples.dtype == np.uint8:
        return samples
    step = max(1, max(samples.shape[:2]) // 256) | 1  # Odd, to meet every cell of a Bayer mosaic.
    some = np.atleast_3d(samples)[::step, ::step, :3]
    some = some[np.isfinite(some)]
    low, high = np.quantile(some, (0.001, 0.999)) if some.size else (0.0, 0.0)
    if samples.dtype.kind == "f":
        if low >= 0 and high <= 1 and not 0 < high - low <= _NARROW / 2**16:
            low, high = 0.0, 1.0
    elif low >= 0 and high < 2**16 and not 0 < high - low <= _NARROW:
        whole = samples if samples.dtype.itemsize == 2 else samples.clip(0, 2**16 - 1)
        return np.asarray(whole >> 8, np.uint8)
    with np.errstate(all="ignore"):
        scaled = (samples.astype(np.float32) - np.float32(low)) * np.float32(
            255 / (high - low or 1)
        )
    return np.asarray(np.nan_to_num(scaled, copy=False).clip(0, 255).round(), np.uint8)


def resize(rgb: Pixels, width: int, height: int) -> Pixels:
    """Resample in steps of at most a half, which is as free of aliasing as area averaging is,
    and stays on OpenCV's vectorised paths."""
    while rgb.shape[:2] != (height, width):
        size = max(width, rgb.shape[1] // 2), max(height, rgb.shape[0] // 2)
        rgb = np.asarray(cv2.resize(rgb, size, interpolation=cv2.INTER_LINEAR), np.uint8)
    return np.ascontiguousarray(rgb)


def shrink(rgb: Pixels, max_side: int) -> Pixels:
    """The picture in its own proportions, with no side longer than `max_side`."""
    height, width = rgb.shape[:2]
    scale = min(1.0, max_side / max(height, width))
    return resize(rgb, max(1, round(width * scale)), max(1, round(height * scale)))


def bounds(rgb: Pixels, region: Sequence[float] | None) -> tuple[int, int, int, int]:
    """Left, top, right and bottom in pixels of a region: left, top, width and height as shares.

    A region is cut to the picture and keeps at least one pixel. One without area is the whole.
    """
    height, width = rgb.shape[:2]
    if region is None or not len(region):
        return 0, 0, width, height
    if len(region) != 4 or not np.isfinite(region).all():
        raise ImageError(f"A region is left, top, width and height from 0 to 1, not {region}.")
    x, y, across, down = map(float, region)
    if across <= 0 or down <= 0:
        return 0, 0, width, height
    (left, right), (top, bottom) = _span(x, across, width), _span(y, down, height)
    return left, top, right, bottom


def _span(start: float, length: float, size: int) -> tuple[int, int]:
    first = min(max(round(start * size), 0), size - 1)
    return first, min(max(round((start + length) * size), first + 1), size)


def crop(rgb: Pixels, region: Sequence[float] | None) -> Pixels:
    """A view of the region, as `bounds` reads it."""
    left, top, right, bottom = bounds(rgb, region)
    return rgb[top:bottom, left:right]


def to_jpeg(rgb: Pixels, max_side: int | None = None, quality: int = _JPEG_QUALITY) -> bytes:
    rgb = shrink(rgb, max_side) if max_side else rgb
    if max(rgb.shape) > _JPEG_SIDE:
        raise ImageError(f"A JPEG's sides may have {_JPEG_SIDE:,} pixels. Scale the picture down.")
    bgr = cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def glance(rgb: Pixels) -> tuple[bytes, float]:
    """A JPEG thumbnail and the `sharpness`, from one downscale."""
    small = shrink(rgb, THUMBNAIL_SIDE)
    return to_jpeg(small), sharpness(small)


def sharpness(rgb: Pixels) -> float:
    """From 0 to 1, and under 0.5 for a frame that is blank or blurred by about 1% of its size.

    A sharp edge rises as much over one pixel as over several, and a blurred one does not. The
    two rises are compared at the strongest edges of a thumbnail, so that resolution, contrast and
    plain areas do not count, and along the worst of four directions, which finds motion blur.
    """
    grey = cv2.cvtColor(shrink(rgb, THUMBNAIL_SIDE), cv2.COLOR_RGB2GRAY)
    if min(grey.shape) <= _REACH:
        return 0.0
    # Shading and upright edges cancel in this filter, which leaves about 5 deviations of noise.
    noise = cv2.norm(cv2.Sobel(grey, cv2.CV_16S, 2, 2), cv2.NORM_L1) / grey.size
    fourth_powers = np.maximum(np.arange(256, dtype=np.float32) - (1 + 0.75 * noise), 0) ** 4

    def rise(down: int, across: int) -> float:
        """The 4-norm of the differences between pixels so far apart, beyond the noise."""
        (height, width), left, right = grey.shape, max(0, -across), max(0, across)
        differences = cv2.absdiff(
            grey[down:, right : width - left], grey[: height - down, left : width - right]
        )
        return float(cv2.sumElems(cv2.LUT(differences, fourth_powers))[0] ** 0.25)

    steepness = 1.0
    for down, across in _DIRECTIONS:
        wide = rise(_REACH * down, _REACH * across)
        if wide < 10 + 2 * noise:  # No edge this way: the frame is blank, or swept into streaks.
            return 0.0
        steepness = min(steepness, rise(down, across) / wide)
    return float(np.interp(steepness, _STEEPNESS, (0, 0.5, 1)))
