"""From a ROS image message that holds depth, raw or compressed, to its values."""

import io
import struct
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.vision.decoding import bytes_of, check_size, encoding_of, strided
from clp_snn_ros.vision.picture_files import read_header
from clp_snn_ros.vision.pictures import ImageError

_KINDS = {
    "16uc1": "u2",
    "mono16": "u2",
    "16sc1": "i2",
    "32sc1": "i4",
    "32fc1": "f4",
    "64fc1": "f8",
}
_PNG = b"\x89PNG\r\n\x1a\n"
_CONFIG = struct.Struct("<4xff")  # What compressedDepth puts first: two numbers that scale floats.
_DAMAGED = "The compressed depth image is damaged. Check its source."


class DepthError(ClpSnnError, ValueError):
    """A depth image or a camera's calibration cannot be used."""


def decode_depth(message: Any) -> NDArray[Any]:
    """The values in an Image or a CompressedImage: uint16 for integers, or else floats."""
    try:
        data = bytes_of(message.data)
        if hasattr(message, "format"):
            return _decompress(data.tobytes(), message.format.lower())
        if data[: len(_PNG)].tobytes() == _PNG:
            return _from_file(data.tobytes())
        return _from_rows(message, data)
    except ImageError as error:
        raise DepthError(f"The depth image cannot be read. {error}") from None


def _from_rows(message: Any, data: NDArray[np.uint8]) -> NDArray[Any]:
    if (encoding := encoding_of(message)) not in _KINDS:
        raise DepthError(
            f"A depth image must be 16UC1 or 32FC1, not {message.encoding!r}. Check the topic."
        )
    check_size(message.width, message.height)
    kind = np.dtype(_KINDS[encoding])
    rows = strided(data, message.height, message.width * kind.itemsize, message.step)
    stored = np.ascontiguousarray(rows).view(
        kind.newbyteorder(">" if message.is_bigendian else "<")
    )
    if kind.kind == "i":
        return np.where((stored > 0) & (stored.astype(np.int64) < 2**16), stored, 0).astype("u2")
    return stored.astype(kind, copy=False)


def _decompress(data: bytes, stated: str) -> NDArray[Any]:
    if "rvl" in stated:
        values = _from_rvl(data[_CONFIG.size :])
    elif data[_CONFIG.size :].startswith(_PNG):
        values = _from_file(data[_CONFIG.size :])
    else:  # The `compressed` transport sends a plain file.
        return _from_file(data)
    if not stated.startswith("32fc1"):
        return values
    scale, offset = _CONFIG.unpack_from(data)  # Floats are sent as quantised inverse depth.
    with np.errstate(all="ignore"):
        return np.where(values > 0, scale / (values.astype(np.float32) - offset), np.nan)


def _from_file(contents: bytes) -> NDArray[Any]:
    check_size(*read_header(io.BytesIO(contents))[:2])
    values = cv2.imdecode(np.frombuffer(contents, np.uint8), cv2.IMREAD_UNCHANGED)
    if values is None:
        raise DepthError(_DAMAGED)
    if values.ndim != 2 or values.dtype not in (np.uint16, np.float32):
        raise DepthError(
            "The depth image was compressed as a picture, which loses its distances. "
            "Give the raw topic, or the one that ends in /compressedDepth."
        )
    return values


def _from_rvl(data: bytes) -> NDArray[np.uint16]:
    """Wilson's RVL: a count of holes, a count of readings, their differences, and so on."""
    if len(data) < 12:
        raise DepthError(_DAMAGED)
    width, height = struct.unpack_from("<II", data)
    check_size(width, height)
    numbers = _variable_length_numbers(np.frombuffer(data, "<u4", len(data) // 4 - 2, 8))
    is_reading, is_difference = np.zeros(width * height, bool), np.zeros(len(numbers), bool)
    pixel = at = 0
    while pixel < width * height and at + 2 <= len(numbers):
        holes, count = numbers[at : at + 2].tolist()
        is_reading[pixel + holes : pixel + holes + count] = True
        is_difference[at + 2 : at + 2 + count] = True
        pixel, at = pixel + holes + count, at + 2 + count
    if pixel != width * height or at > len(numbers):
        raise DepthError(_DAMAGED)
    zigzag, values = numbers[is_difference], np.zeros(width * height, np.uint16)
    values[is_reading] = np.cumsum((zigzag >> 1) ^ -(zigzag & 1))
    return values.reshape(height, width)


def _variable_length_numbers(words: NDArray[Any]) -> NDArray[np.int64]:
    """Each nibble has three bits of a number, the lowest first, and one that says more follow."""
    nibbles = (words[:, None] >> np.arange(28, -1, -4, dtype=np.uint32) & 15).ravel()
    is_first = np.r_[True, nibbles[:-1] < 8]
    starts = np.flatnonzero(is_first)
    place = np.minimum(np.arange(len(nibbles)) - starts[np.cumsum(is_first) - 1], 10)
    return np.asarray(np.add.reduceat((nibbles & 7).astype(np.int64) << 3 * place, starts))
