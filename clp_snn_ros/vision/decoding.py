"""From a ROS image message, or an image file, to RGB pixels."""

import os
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from rosbags.image.image import ENCODINGMAP, convert_color

from clp_snn_ros.errors import suggest
from clp_snn_ros.vision.picture_files import MAX_FILE_PIXELS, decode_picture
from clp_snn_ros.vision.pictures import ImageError, Pixels, to_8_bits

__all__ = [
    "MAX_PIXELS",
    "ImageError",
    "decode",
    "decode_file",
    "encoding_of",
    "is_depth",
    "read_image",
]

MAX_PIXELS = 64_000_000  # Of a camera's frame. A file may have more.

# OpenCV's type names say nothing of colour, but a publisher that uses them means OpenCV's order.
_ALIASES = {
    "8uc1": "mono8",
    "8uc3": "bgr8",
    "8uc4": "bgra8",
    "16uc3": "bgr16",
    "16uc4": "bgra16",
    "yuy2": "yuyv",
}
_DEPTH = {"16uc1", "16sc1", "32sc1", "32fc1", "64fc1", "depth"}
_PLANAR = {"nv12", "nv21", "nv24"}
_BRIDGED = {"bgr8", "bgra8", "rgba8", "mono8"}
_MOTION_JPEG = {"mjpeg", "mjpg", "jpeg", "jpg", "png"}
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG\r\n\x1a\n")
_FIRST_SEGMENT = re.compile(rb"\xe0..(JFIF|AVI1)|\xe1..Exif|\xdb\0[\x43\x84]|\xc0\0\x11", re.DOTALL)


def decode(message: Any) -> Pixels:
    """The picture in a sensor_msgs Image or CompressedImage. It may be a view of the message."""
    encoding = encoding_of(message)
    if is_depth(message):
        raise ImageError(
            "This is a depth image, which shows no colour or texture. "
            "Choose the camera's colour or mono topic."
        )
    data = bytes_of(message.data)
    if hasattr(message, "format"):
        # compressed_image_transport marks so a file whose red and blue were stored swapped.
        swapped = "compressed rgb" in message.format.lower()
        return _decompress(data.tobytes(), MAX_PIXELS, encoding, swapped=swapped)
    if (rgb := _file_in_raw_frame(data, encoding)) is not None:
        return rgb
    check_size(message.width, message.height)
    if encoding in _PLANAR:
        return _convert(_planes(message, data, encoding), encoding.replace("24", "12"))
    if encoding not in ENCODINGMAP:
        raise ImageError(
            f"The encoding {message.encoding!r} is not known. {suggest(encoding, ENCODINGMAP)}"
        )
    return _convert(_rows(message, data, encoding), encoding.replace("16", "8"))


def read_image(path: str | os.PathLike[str]) -> Pixels:
    """The picture in a file: the same pixels as `decode` finds in a CompressedImage of it."""
    try:
        return decode_file(Path(path).read_bytes())
    except (ImageError, OSError) as error:
        raise ImageError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def decode_file(contents: bytes) -> Pixels:
    return _decompress(bytes(contents), MAX_FILE_PIXELS)


def encoding_of(message: Any) -> str:
    """The camera's encoding under its plain ROS name, such as bgr8 or bayer_rggb16."""
    stated = str(message.format if hasattr(message, "format") else message.encoding).lower()
    name = "depth" if "compresseddepth" in stated else stated.partition(";")[0].strip()
    return _ALIASES.get(name, name)


def is_depth(message: Any) -> bool:
    return encoding_of(message) in _DEPTH


def bytes_of(data: Any) -> Pixels:
    return np.array(data, np.uint8) if isinstance(data, list) else np.frombuffer(data, np.uint8)


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise ImageError(
            f"The image is {width}x{height}, and must have from 1 to {MAX_PIXELS:,} pixels. "
            "Set the camera to another resolution."
        )


def _rows(message: Any, data: Pixels, encoding: str) -> Pixels:
    """Height x width x channels of interleaved pixels. Of 16 bits, 8 are kept."""
    bits, _, _, channels = ENCODINGMAP[encoding]
    size = bits // 8
    rows = strided(data, message.height, message.width * channels * size, message.step)
    if size > 1:
        rows = np.ascontiguousarray(rows).view(f"{'>' if message.is_bigendian else '<'}u{size}")
    return to_8_bits(rows.reshape(message.height, message.width, channels))


def _planes(message: Any, data: Pixels, encoding: str) -> Pixels:
    """The rows of luma, and below them those of interleaved chroma at half the resolution."""
    height, width, step = message.height, message.width, message.step
    if step * height == len(data):  # Some drivers count the chroma into the step.
        step = width
    if encoding != "nv24":
        return strided(data, height + (height + 1) // 2, width, step)
    luma = strided(data, height, width, step)
    chroma = strided(data[height * max(step, width) :], height, 2 * width, 2 * step)
    halved = chroma.reshape(height, width, 2)[::2, ::2].reshape((height + 1) // 2, -1)
    return np.vstack([luma, halved[:, :width]])


def strided(data: Pixels, rows: int, length: int, step: int) -> Pixels:
    step = max(step, length)  # Some publishers leave it at 0, or count pixels.
    needed = (rows - 1) * step + length
    if len(data) < needed:
        raise ImageError(
            f"The frame is cut short: it has {len(data):,} bytes, and its size, step and "
            f"encoding call for {needed:,}. Check the camera's driver and cable."
        )
    return np.ndarray((rows, length), np.uint8, data, strides=(step, 1))


def _convert(pixels: Pixels, encoding: str) -> Pixels:
    convert = _cv_bridge() if encoding in _BRIDGED and "rclpy" in sys.modules else convert_color
    try:
        return np.asarray(convert(pixels, encoding, "rgb8"), np.uint8)
    except cv2.error:
        raise ImageError(
            f"The size of this frame is not possible in {encoding}. "
            "Set the camera to an even width and height."
        ) from None


@cache
def _cv_bridge() -> Callable[[Pixels, str, str], NDArray[Any]]:
    """cv_bridge's colour conversion, or the equal one of rosbags-image where that cannot run."""
    spec = find_spec("cv_bridge")
    compiled = spec and spec.origin and any(Path(spec.origin).parent.glob("boost/*.so"))
    if not spec or (compiled and not np.__version__.startswith("1.")):  # ROS builds for NumPy 1.
        return convert_color
    from cv_bridge.boost.cv_bridge_boost import cvtColor2

    return lambda pixels, source, target: cvtColor2(np.ascontiguousarray(pixels), source, target)


def _file_in_raw_frame(data: Pixels, encoding: str) -> Pixels | None:
    """Some USB drivers pass the camera's JPEG on under a raw encoding, padded to the raw size."""
    if encoding in _MOTION_JPEG:
        return _decompress(data.tobytes(), MAX_PIXELS)
    start = data[:32].tobytes()
    if not start.startswith(_SIGNATURES):
        return None
    try:
        return _decompress(data.tobytes(), MAX_PIXELS)
    except ImageError:
        # Bright pixels can spell the three bytes that open a JPEG, but not the segment after them.
        if start.startswith(b"\x89") or _FIRST_SEGMENT.match(start, 3):
            raise
        return None


def _decompress(
    contents: bytes, max_pixels: int, encoding: str = "", *, swapped: bool = False
) -> Pixels:
    pixels = decode_picture(contents, max_pixels)
    if pixels.ndim == 2:
        mosaic = encoding.startswith("bayer") and encoding in ENCODINGMAP
        return _convert(pixels, encoding.replace("16", "8") if mosaic else "mono8")
    return np.ascontiguousarray(pixels[..., ::-1]) if swapped else pixels
